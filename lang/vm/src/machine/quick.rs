//! Ops that are too common for `step`, whose size makes it slow to enter, and too large to be inline in the loop.

use std::rc::Rc;

use incan_check::ir::BinaryOp;

use super::Machine;
use super::registers::Registers;
use crate::bytecode::{Comparator, Link, Operand, Reg};
use crate::value::position_in;
use crate::{Dict, Fields, Outcome, Panic, Record, Text, Value};

impl Machine {
    /// Gives whether to jump.
    #[inline(never)]
    pub(super) fn compare_operands(
        &mut self,
        test: Comparator,
        mut regs: Registers<'_>,
        a: Operand,
        b: Operand,
    ) -> Outcome<bool> {
        let holds = match (regs.peek(a), regs.peek(b), test.op) {
            (Value::Float(a), Value::Float(b), BinaryOp::Less) => a < b,
            (Value::Float(a), Value::Float(b), BinaryOp::LessOrEqual) => a <= b,
            (Value::Float(a), Value::Float(b), BinaryOp::Greater) => a > b,
            (Value::Float(a), Value::Float(b), BinaryOp::GreaterOrEqual) => a >= b,
            (Value::Str(a), Value::Str(b), BinaryOp::Equal) => Text::same(a, b),
            (Value::Str(a), Value::Str(b), BinaryOp::NotEqual) => !Text::same(a, b),
            (a, b, op) => self.compare(op, a, b)?,
        };
        regs.release(a);
        regs.release(b);
        Ok(holds == test.when)
    }

    /// Gives whether to jump.
    #[inline(never)]
    pub(super) fn compare_with_int(
        &mut self,
        test: Comparator,
        mut regs: Registers<'_>,
        a: Operand,
        b: i32,
    ) -> Outcome<bool> {
        Ok(self.compare(test.op, &regs.value(a), &b.into())? == test.when)
    }

    /// A loop's next item, if it is an element of a list or an ASCII character that has been made before.
    #[inline(always)]
    pub(super) fn item_at_hand<'a>(&'a self, source: &'a Value, at: usize) -> Option<&'a Value> {
        match source {
            Value::List(items) => items.get(at),
            Value::Str(text) => {
                let character = self
                    .characters
                    .get(usize::from(*text.as_bytes().get(at)?))?;
                matches!(character, Value::Str(_)).then_some(character)
            }
            _ => None,
        }
    }

    /// Gives whether there was an item.
    #[inline(never)]
    pub(super) fn next_into(
        &mut self,
        mut regs: Registers<'_>,
        dst: Reg,
        state: Reg,
    ) -> Outcome<bool> {
        let [source, Value::Int(position)] = regs.run(state, 2) else {
            return Err(Panic::internal("a loop lost its place"));
        };
        let Some(item) = self.next_of(source, position)? else {
            return Ok(false);
        };
        regs.set(dst, item);
        Ok(true)
    }

    /// The position of a key in a dict.
    #[inline(always)]
    fn find_entry(&mut self, entries: &Dict, key: &Value) -> Option<usize> {
        let is_last =
            entries
                .get_index(self.last_entry)
                .is_some_and(|(last, _)| match (last, key) {
                    (Value::Int(last), Value::Int(key)) => last == key,
                    (Value::Str(last), Value::Str(key)) => Text::same(last, key),
                    _ => false,
                });
        if !is_last {
            self.last_entry = position_in(entries, key)?;
        }
        Some(self.last_entry)
    }

    #[inline(never)]
    pub(super) fn index_operands(
        &mut self,
        mut regs: Registers<'_>,
        dst: Reg,
        src: Operand,
        index: Operand,
    ) -> Outcome<()> {
        let item = match regs.peek(src) {
            Value::Dict(entries) if let Some(at) = self.find_entry(entries, regs.peek(index)) => {
                entries[at].clone()
            }
            container => self.index(container, regs.peek(index))?,
        };
        regs.release(index);
        regs.finish(dst, item, src);
        Ok(())
    }

    #[inline(never)]
    pub(super) fn set_operand(
        &mut self,
        mut regs: Registers<'_>,
        container: Reg,
        index: Operand,
        value: Value,
    ) -> Outcome<()> {
        let index = regs.value(index);
        let container = regs.get_mut(container);
        if let Value::Dict(entries) = container
            && let Some(entries) = Rc::get_mut(entries)
            && let Some(at) = self.find_entry(entries, &index)
        {
            entries[at].assign(value);
            index.discard();
            return Ok(());
        }
        self.set_index(container, index, value)
    }

    #[inline(never)]
    pub(super) fn contains_operand(
        &mut self,
        mut regs: Registers<'_>,
        container: Operand,
        item: Operand,
    ) -> Outcome<bool> {
        let found = match regs.peek(container) {
            Value::Dict(entries) => self.find_entry(entries, regs.peek(item)).is_some(),
            other => self.contains(other, regs.peek(item))?,
        };
        regs.release(item);
        regs.release(container);
        Ok(found)
    }

    #[inline(never)]
    pub(super) fn make_record(
        &mut self,
        mut regs: Registers<'_>,
        dst: Reg,
        first: Reg,
        count: u16,
        ty: Link,
        variant: u32,
    ) -> Outcome<()> {
        let record = if count == 0 {
            self.program.bare_variant(ty, variant)?
        } else {
            Record::value(
                self.program.ty(ty)?,
                variant,
                take_fields(regs.run(first, count.into())),
            )
        };
        regs.set(dst, record);
        Ok(())
    }

    /// `dst = a op b`. A string or list that is about to be overwritten grows in place.
    pub(super) fn operate(
        &mut self,
        op: BinaryOp,
        mut regs: Registers<'_>,
        dst: Reg,
        a: Operand,
        b: Value,
    ) -> Outcome<()> {
        if op == BinaryOp::Add
            && (a.is_owned() || a.reg() == dst)
            && crate::ops::append(regs.get_mut(a.reg()), &b)?
        {
            if a.reg() != dst {
                regs.copy(dst, a);
            }
            return Ok(());
        }
        let result = self.binary(op, regs.peek(a), &b)?;
        regs.finish(dst, result, a);
        Ok(())
    }
}

/// Moves a run of registers into fields. Most runs fit inline, where filling a whole array is quicker than pushing.
#[inline(always)]
pub(super) fn take_fields(run: &mut [Value]) -> Fields {
    let len = run.len();
    if len > 4 {
        return run.iter_mut().map(Value::take).collect();
    }
    let mut take = |at: usize| run.get_mut(at).map_or(Value::Unit, Value::take);
    Fields::from_buf_and_len([take(0), take(1), take(2), take(3)], len)
}
