//! Writing into a variable through fields and indices. Each container on the way is copied only if it is shared.

use std::cell::RefCell;
use std::rc::Rc;

use super::Machine;
use super::fiber::Registers;
use super::methods::member_position;
use crate::bytecode::{Link, Place, Reg, Root, Step};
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
        regs: Registers,
        root: Root,
        steps: &[Step],
        change: impl FnOnce(&mut Value) -> R,
    ) -> Outcome<Option<R>> {
        let mut borrowed;
        let mut value = match root {
            Root::Register(root) => regs.get_mut(root.reg()),
            Root::Cell(reg) => {
                borrowed = cell(regs, reg)?.borrow_mut();
                &mut *borrowed
            }
            Root::Static(link) if steps.is_empty() => self.program.state(link),
            Root::Static(link) => self.static_value(link)?,
        };
        for step in steps {
            let next = match step {
                Step::Field(index) => Some(ops::field_mut(value, *index)?),
                Step::Member(name) => member_position(value, name)
                    .map(|at| ops::field_mut(value, at))
                    .transpose()?,
                // A value is no index into itself, and must not be looked at while it is being changed.
                Step::Index(index) if matches!(root, Root::Register(root) if root.reg() == index.reg()) => {
                    None
                }
                Step::Index(index) => ops::item_mut(value, regs.peek(*index))?,
            };
            let Some(next) = next else { return Ok(None) };
            value = next;
        }
        Ok(Some(change(value)))
    }

    pub(super) fn borrow(&mut self, regs: Registers, place: &Place, take: bool) -> Outcome {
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
            Root::Cell(reg) => cell(regs, reg)?.borrow().clone(),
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

    pub(super) fn put_back(&mut self, regs: Registers, place: &Place, value: Value) -> Outcome<()> {
        self.change(regs, place.root, &place.steps, |target| {
            target.assign(value)
        })?;
        release(regs, place);
        Ok(())
    }

    pub(super) fn push_to(&mut self, regs: Registers, place: &Place, item: Value) -> Outcome<()> {
        self.change(regs, place.root, &place.steps, |list| ops::push(list, item))?
            .transpose()?;
        release(regs, place);
        Ok(())
    }

    #[inline(never)]
    pub(super) fn store(&mut self, regs: Registers, place: &Place, value: Value) -> Outcome<()> {
        if let Some(target) = unshared_target(regs, place) {
            target.assign(value);
            release(regs, place);
            return Ok(());
        }
        self.store_anywhere(regs, place, value)
    }

    #[inline(never)]
    fn store_anywhere(&mut self, regs: Registers, place: &Place, value: Value) -> Outcome<()> {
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
fn unshared_target<'a>(regs: Registers, place: &Place) -> Option<&'a mut Value> {
    let Root::Register(root) = place.root else {
        return None;
    };
    place
        .steps
        .iter()
        .try_fold(regs.get_mut(root.reg()), |value, step| {
            match (step, value) {
                (Step::Field(index), Value::Record(record)) => {
                    Rc::get_mut(record)?.fields.get_mut(*index as usize)
                }
                (Step::Index(index), Value::List(items)) if index.reg() != root.reg() => {
                    match regs.peek(*index) {
                        Value::Int(at) => Rc::get_mut(items)?.get_mut(*at as usize),
                        _ => None,
                    }
                }
                _ => None,
            }
        })
}

pub(super) fn cell<'a>(regs: Registers, reg: Reg) -> Outcome<&'a RefCell<Value>> {
    match regs.get(reg) {
        Value::Cell(cell) => Ok(cell),
        _ => Err(Panic::internal("a captured variable has no cell")),
    }
}

#[inline(always)]
fn release(regs: Registers, place: &Place) {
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
