//! Writing into a variable through fields and indices. Each container on the way is copied only if it is shared.

use std::cell::RefCell;
use std::rc::Rc;

use super::Machine;
use super::methods::member_position;
use super::registers::Registers;
use crate::bytecode::{Link, Operand, Place, Root, Step};
use crate::{Outcome, Panic, Value, ops};

impl Machine {
    #[inline]
    pub(super) fn static_value(&mut self, link: Link) -> Outcome<&mut Value> {
        match self.program.state(link) {
            Value::Absent => Err(Panic::runtime(
                "a static was used before it was set, or while a method was changing it",
            )),
            value => Ok(value),
        }
    }

    /// Gives `change` the value at the end of `steps`, or `None` if one of them is computed and so cannot be written.
    #[inline]
    fn change<R>(
        &mut self,
        regs: &mut Registers<'_>,
        root: Root,
        steps: &[Step],
        change: impl FnOnce(&mut Value) -> R,
    ) -> Outcome<Option<R>> {
        let mut borrowed;
        let (mut value, others) = match root {
            Root::Register(root) => regs.split(root.reg()),
            Root::Cell(reg) => {
                borrowed = cell(regs.get(reg))?.borrow_mut();
                (&mut *borrowed, regs.all())
            }
            Root::Static(link) if steps.is_empty() => (self.program.state(link), regs.all()),
            Root::Static(link) => (self.static_value(link)?, regs.all()),
        };
        for step in steps {
            let next = match step {
                Step::Field(index) => Some(ops::field_mut(value, *index)?),
                Step::Member(name) => member_position(value, name)
                    .map(|at| ops::field_mut(value, at))
                    .transpose()?,
                Step::Index(index) => match others.peek(*index) {
                    Some(index) => ops::item_mut(value, index)?,
                    // A value is no index into itself.
                    None => None,
                },
            };
            let Some(next) = next else { return Ok(None) };
            value = next;
        }
        Ok(Some(change(value)))
    }

    pub(super) fn borrow(
        &mut self,
        regs: &mut Registers<'_>,
        place: &Place,
        take: bool,
    ) -> Outcome {
        if take
            && let Some(value) = self.change(regs, place.root, &place.steps, |value| {
                std::mem::replace(value, Value::Absent)
            })?
        {
            return match (value, place.root) {
                (Value::Absent, Root::Static(link)) => self.static_value(link).cloned(),
                (value, _) => Ok(value),
            };
        }
        let mut value = match place.root {
            Root::Register(root) => regs.peek(root).clone(),
            Root::Cell(reg) => cell(regs.get(reg))?.borrow().clone(),
            Root::Static(link) => self.static_value(link)?.clone(),
        };
        for step in &place.steps {
            value = match step {
                Step::Field(index) => ops::field(&value, *index)?.clone(),
                Step::Member(name) => self.member(&value, name)?,
                Step::Index(index) => self.index(&value, regs.peek(*index))?,
            };
        }
        Ok(value)
    }

    pub(super) fn put_back(
        &mut self,
        mut regs: Registers<'_>,
        place: &Place,
        src: Operand,
    ) -> Outcome<()> {
        let value = regs.value(src);
        let regs = &mut regs;
        self.change(regs, place.root, &place.steps, |target| {
            target.assign(value)
        })?;
        release(regs, place);
        Ok(())
    }

    pub(super) fn push_to(
        &mut self,
        mut regs: Registers<'_>,
        place: &Place,
        src: Operand,
    ) -> Outcome<()> {
        let item = regs.value(src);
        let regs = &mut regs;
        self.change(regs, place.root, &place.steps, |list| ops::push(list, item))?
            .transpose()?;
        release(regs, place);
        Ok(())
    }

    #[inline(never)]
    pub(super) fn store(
        &mut self,
        mut regs: Registers<'_>,
        place: &Place,
        src: Operand,
    ) -> Outcome<()> {
        let value = regs.value(src);
        let regs = &mut regs;
        if let Some(target) = unshared_target(regs, place) {
            target.assign(value);
            release(regs, place);
            return Ok(());
        }
        self.store_anywhere(regs, place, value)
    }

    #[inline(never)]
    fn store_anywhere(
        &mut self,
        regs: &mut Registers<'_>,
        place: &Place,
        value: Value,
    ) -> Outcome<()> {
        let stored = match (place.root, place.steps.split_last()) {
            (root, Some((Step::Index(index), steps))) => {
                // Out of its place, the container can be given to a `__setitem__`.
                let index = regs.peek(*index).clone();
                let Some(mut container) = self.change(regs, root, steps, Value::take)? else {
                    return Err(unwritable());
                };
                let outcome = self.set_index(&mut container, index, value);
                let stored = self.change(regs, root, steps, |home| home.assign(container))?;
                outcome?;
                stored
            }
            (root, _) => {
                if let Root::Static(link) = root
                    && matches!(self.program.state(link), Value::Absent)
                    && self.program.touched.last() != Some(&link)
                {
                    self.program.touched.push(link);
                }
                self.change(regs, root, &place.steps, |target| target.assign(value))?
            }
        };
        release(regs, place);
        stored.ok_or_else(unwritable)
    }
}

/// The usual place: in a variable, through fields and list elements that nothing shares.
#[inline(always)]
fn unshared_target<'a>(regs: &'a mut Registers<'_>, place: &Place) -> Option<&'a mut Value> {
    let Root::Register(root) = place.root else {
        return None;
    };
    let (root, others) = regs.split(root.reg());
    place
        .steps
        .iter()
        .try_fold(root, |value, step| match (step, value) {
            (Step::Field(index), Value::Record(record)) => {
                Rc::get_mut(record)?.fields.get_mut(*index as usize)
            }
            (Step::Index(index), Value::List(items)) => match others.peek(*index)? {
                Value::Int(at) => Rc::get_mut(items)?.get_mut(*at as usize),
                _ => None,
            },
            _ => None,
        })
}

pub(super) fn cell(register: &Value) -> Outcome<&RefCell<Value>> {
    match register {
        Value::Cell(cell) => Ok(cell),
        _ => Err(Panic::internal("a captured variable has no cell")),
    }
}

#[inline(always)]
fn release(regs: &mut Registers<'_>, place: &Place) {
    if let Root::Register(root) = place.root {
        regs.release(root);
    }
    for step in &place.steps {
        if let Step::Index(index) = step {
            regs.release(*index);
        }
    }
}

fn unwritable() -> Panic {
    Panic::unsupported(
        "an assignment through a property, a `__getitem__` or a field that does not exist",
    )
}
