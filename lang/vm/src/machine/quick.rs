//! Ops that are too common for `step`, whose size makes it slow to enter, and too large to be inline in the loop.

use incan_check::ir::BinaryOp;

use super::Machine;
use super::fiber::Registers;
use crate::bytecode::{Comparator, Operand, Reg};
use crate::{Outcome, Panic, Value};

impl Machine {
    /// Gives whether to jump.
    #[inline(never)]
    pub(super) fn compare_operands(
        &mut self,
        test: Comparator,
        regs: Registers,
        a: Operand,
        b: Operand,
    ) -> Outcome<bool> {
        let holds = match (regs.peek(a), regs.peek(b)) {
            (Value::Float(a), Value::Float(b)) if let Some(order) = a.partial_cmp(b) => {
                return Ok(test.jumps_on(order));
            }
            (a, b) => self.compare(test.op, a, b)?,
        };
        regs.release(a);
        regs.release(b);
        Ok(holds == test.when)
    }

    /// Gives whether a loop over a string was at an ASCII character that has been made before.
    #[inline(always)]
    pub(super) fn next_character(&self, regs: Registers, dst: Reg, state: Reg) -> bool {
        if let (Value::Str(text), Value::Int(position)) =
            (regs.get(state), regs.get_mut(state.plus(1)))
            && let Some(&byte) = text.as_bytes().get(*position as usize)
            && let Some(character @ Value::Str(_)) = self.characters.get(usize::from(byte))
        {
            *position += 1;
            regs.set(dst, character.clone());
            return true;
        }
        false
    }

    /// Gives whether there was an item.
    #[inline(never)]
    pub(super) fn next_into(&mut self, regs: Registers, dst: Reg, state: Reg) -> Outcome<bool> {
        let Value::Int(position) = regs.get_mut(state.plus(1)) else {
            return Err(Panic::internal("a loop lost its place"));
        };
        Ok(self
            .next_of(regs.get_mut(state), position)?
            .map(|item| regs.set(dst, item))
            .is_some())
    }

    #[inline(never)]
    pub(super) fn index_operands(
        &mut self,
        regs: Registers,
        dst: Reg,
        src: Operand,
        index: Operand,
    ) -> Outcome<()> {
        let item = match regs.peek(src) {
            Value::Dict(entries) if let Some(item) = entries.get(regs.peek(index)) => item.clone(),
            container => self.index(container, regs.peek(index))?,
        };
        regs.release(index);
        regs.finish(dst, item, src);
        Ok(())
    }

    #[inline(never)]
    pub(super) fn set_operands(
        &mut self,
        regs: Registers,
        container: Reg,
        index: Operand,
        src: Operand,
    ) -> Outcome<()> {
        let (value, index) = (regs.value(src), regs.value(index));
        self.set_index(regs.get_mut(container), index, value)
    }

    #[inline(never)]
    pub(super) fn contains_operand(
        &mut self,
        regs: Registers,
        container: Operand,
        item: Operand,
    ) -> Outcome<bool> {
        let found = match regs.peek(container) {
            Value::Dict(entries) => entries.contains_key(regs.peek(item)),
            other => self.contains(other, regs.peek(item))?,
        };
        regs.release(item);
        regs.release(container);
        Ok(found)
    }

    /// `dst = a op b`. A string or list that is about to be overwritten grows in place.
    pub(super) fn operate(
        &mut self,
        op: BinaryOp,
        regs: Registers,
        dst: Reg,
        a: Operand,
        b: Value,
    ) -> Outcome<()> {
        if op == BinaryOp::Add
            && (a.is_owned() || a.reg() == dst)
            && crate::ops::append(regs.get_mut(a.reg()), &b)?
        {
            if a.reg() != dst {
                regs.set(dst, regs.value(a));
            }
            return Ok(());
        }
        regs.finish(dst, self.binary(op, regs.peek(a), &b)?, a);
        Ok(())
    }
}
