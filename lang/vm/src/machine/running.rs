//! A fiber while the dispatch loop runs it.

use std::rc::Rc;

use super::fiber::{Fiber, Frame, Linkage, clear_but};
use super::link::Code;
use super::registers::Registers;
use crate::Value;
use crate::bytecode::{ArgumentSet, Op, Reg, Target};

/// A fiber that has a frame, with pointers to what the innermost one uses all the time.
///
/// Every method is inline and none lets its address escape, so the fields live in the processor's registers. As for
/// [`Registers`], every register and target given to it must come from the current op.
pub(super) struct Running<'fiber> {
    fiber: &'fiber mut Fiber,
    frame: *mut Frame,
    /// The next op. The frame's own is out of date until this is saved.
    pc: *const Op,
    registers: *mut Value,
}

impl<'fiber> Running<'fiber> {
    /// `None` if the fiber has finished.
    #[inline(always)]
    pub(super) fn new(fiber: &'fiber mut Fiber) -> Option<Self> {
        let depth = fiber.frames.len().checked_sub(1)?;
        // SAFETY: that is the last frame, and the stack has room for its registers.
        unsafe {
            let frame = fiber.frames.as_mut_ptr().add(depth);
            let registers = fiber.stack.as_mut_ptr().add((*frame).base as usize);
            Some(Self {
                fiber,
                frame,
                pc: (*frame).pc,
                registers,
            })
        }
    }

    /// Gives the fiber back, to go on later after the current op.
    #[inline(always)]
    pub(super) fn suspend(self) -> &'fiber mut Fiber {
        // SAFETY: the frame is alive, since only this has had the fiber.
        unsafe { (*self.frame).pc = self.pc };
        self.fiber
    }

    #[inline(always)]
    pub(super) fn advance(&mut self) {
        self.pc = self.pc.wrapping_add(1);
    }

    #[inline(always)]
    pub(super) fn jump(&mut self, target: Target) {
        self.pc = self.pc.wrapping_offset(target.0 as isize);
    }

    /// The op that it has advanced over, with the code and the registers of its call.
    #[inline(always)]
    pub(super) fn current(&mut self) -> (&Op, &Code, Registers<'_>) {
        // SAFETY: the frame holds its code, control stays inside that, and the stack has room for its registers.
        unsafe {
            let code: &Code = &(*self.frame).code;
            let registers = std::slice::from_raw_parts_mut(self.registers, code.registers.into());
            (&*self.pc.sub(1), code, Registers::new(registers))
        }
    }

    /// Where the current call's registers start in the stack.
    #[inline(always)]
    pub(super) fn base(&self) -> usize {
        // SAFETY: the frame is alive.
        unsafe { (*self.frame).base as usize }
    }

    /// Starts a call whose parameters are in place from `first` on. Gives false, and does nothing, if the fiber would
    /// have to grow.
    #[inline(always)]
    pub(super) fn try_call(
        &mut self,
        callee: &Rc<Code>,
        first: Reg,
        dst: Reg,
        lent: ArgumentSet,
    ) -> bool {
        let base = self.base() + first.index();
        if !self.fiber.has_room(callee, base) {
            return false;
        }
        let link = Linkage {
            result: (self.base() + dst.index()) as u32,
            lent,
            homes: None,
        };
        // SAFETY: the frame is alive, and there is room for the new one and its registers.
        unsafe {
            (*self.frame).pc = self.pc;
            self.pc = callee.ops.as_ptr();
            self.registers = self.registers.add(first.index());
            self.frame = self.fiber.push_unchecked(Rc::clone(callee), base, link);
        }
        true
    }

    /// Returns the value in `src` to the caller. Only the first `live` registers may hold anything. Gives false, and
    /// does nothing, if there is no caller on this fiber or it has lent arguments that were moved.
    #[inline(always)]
    pub(super) fn try_return(&mut self, src: Reg, live: u16) -> bool {
        let depth = self.fiber.frames.len() - 1;
        // SAFETY: the frame is alive.
        let link = unsafe { &(*self.frame).link };
        if depth == 0 || link.homes.is_some() {
            return false;
        }
        let Linkage { result, lent, .. } = *link;
        let (_, _, mut regs) = self.current();
        let value = regs.value(if lent == ArgumentSet::EMPTY {
            src.owned()
        } else {
            src.borrowed()
        });
        clear_but(regs.run(Reg::new(0), live.into()), lent);
        // SAFETY: without homes the frame owns only its code, and it is gone before that is dropped. The caller's frame
        // is the one before it, and has the result's position among its registers.
        unsafe {
            self.fiber.frames.set_len(depth);
            std::ptr::drop_in_place(&raw mut (*self.frame).code);
            self.frame = self.frame.sub(1);
            self.pc = (*self.frame).pc;
            let stack = self.fiber.stack.as_mut_ptr();
            self.registers = stack.add(self.base());
            (*stack.add(result as usize)).assign(value);
        }
        true
    }
}
