//! A stack of calls. A test, a task, a generator and a native's callback each run on one of their own.

use std::rc::Rc;

use super::link::Code;
use crate::bytecode::{ArgumentSet, Op, Reg};
use crate::limits::too_deep;
use crate::{MAX_CALL_DEPTH, Outcome, Value, check_allocation, with_stack};

#[derive(Default)]
pub(crate) struct Fiber {
    /// Long enough for the registers of every frame. It never shrinks.
    pub(super) stack: Vec<Value>,
    pub(super) frames: Vec<Frame>,
    /// How many frames fit without a look at their capacity or at the limit of depth.
    frame_room: usize,
    /// It stopped at an `Await`, which is to be tried again.
    pub(super) is_waiting: bool,
}

/// Why a fiber stopped.
pub(crate) enum Exit {
    Return(Value),
    Yield(Value),
    Pending,
}

pub(super) struct Frame {
    pub code: Rc<Code>,
    /// The next op of `code`. That of the running frame is out of date while the dispatch loop holds its own.
    pub pc: *const Op,
    pub base: u32,
    pub link: Linkage,
}

/// What a caller expects back.
#[derive(Default)]
pub(super) struct Linkage {
    /// The position in the stack that gets the result.
    pub result: u32,
    /// The parameters to leave in their registers.
    pub lent: ArgumentSet,
    /// Of lent arguments that binding moved.
    pub homes: Option<Box<Homes>>,
}

/// For each, its position in the stack as a parameter, and where the caller will look for it.
#[derive(Default)]
pub(super) struct Homes(pub Vec<(usize, usize)>);

impl Fiber {
    pub(crate) fn is_finished(&self) -> bool {
        self.frames.is_empty()
    }

    /// Makes the stack at least this long.
    #[inline(always)]
    pub(super) fn reserve(&mut self, len: usize) -> Outcome<()> {
        if len > self.stack.len() {
            self.grow(len)
        } else {
            Ok(())
        }
    }

    #[cold]
    fn grow(&mut self, len: usize) -> Outcome<()> {
        check_allocation::<Value>(len).map_err(|_| too_deep(self.frames.len()))?;
        self.stack.resize(len, Value::Unit);
        Ok(())
    }

    /// Starts a call whose arguments are at `base`.
    #[inline(always)]
    pub(super) fn push(&mut self, code: Rc<Code>, base: usize, link: Linkage) -> Outcome<()> {
        if !self.has_room(&code, base) {
            self.deepen()?;
            self.reserve(base + usize::from(code.registers))?;
        }
        // SAFETY: there is room now.
        unsafe { self.push_unchecked(code, base, link) };
        Ok(())
    }

    /// Whether a frame of this code fits at `base`, without growing anything.
    #[inline(always)]
    pub(super) fn has_room(&self, code: &Code, base: usize) -> bool {
        self.frames.len() < self.frame_room
            && base + usize::from(code.registers) <= self.stack.len()
    }

    /// # Safety
    /// [`Self::has_room`] must hold.
    #[inline(always)]
    pub(super) unsafe fn push_unchecked(
        &mut self,
        code: Rc<Code>,
        base: usize,
        link: Linkage,
    ) -> *mut Frame {
        let depth = self.frames.len();
        // Field by field, because copying a frame that was just built stalls the processor.
        // SAFETY: there is room for one more frame, and each of its fields is written.
        unsafe {
            let frame = self.frames.as_mut_ptr().add(depth);
            (&raw mut (*frame).pc).write(code.ops.as_ptr());
            (&raw mut (*frame).code).write(code);
            (&raw mut (*frame).base).write(base as u32);
            (&raw mut (*frame).link.result).write(link.result);
            (&raw mut (*frame).link.lent).write(link.lent);
            (&raw mut (*frame).link.homes).write(link.homes);
            self.frames.set_len(depth + 1);
            frame
        }
    }

    #[cold]
    fn deepen(&mut self) -> Outcome<()> {
        if self.frames.len() >= MAX_CALL_DEPTH {
            return Err(too_deep(MAX_CALL_DEPTH));
        }
        self.frames.reserve(1);
        self.frame_room = self.frames.capacity().min(MAX_CALL_DEPTH);
        Ok(())
    }

    /// Returns the value in `src` from the innermost call, of whose registers only the first `live` may hold anything.
    /// Gives the value if that was the last call.
    #[inline(never)]
    pub(super) fn finish_call(&mut self, src: Reg, live: u16) -> Option<Value> {
        let Frame { base, link, .. } = self.frames.pop()?;
        let base = base as usize;
        let value = self.stack[base + src.index()].clone();
        let result = self.release(base, live.into(), link);
        if self.is_finished() {
            return Some(value);
        }
        self.stack[result].assign(value);
        None
    }

    /// Ends the innermost call.
    #[inline(never)]
    pub(super) fn pop(&mut self) {
        if let Some(Frame {
            code, base, link, ..
        }) = self.frames.pop()
        {
            self.release(base as usize, usize::from(code.registers), link);
        }
    }

    /// Empties the registers of a call, but for what was lent to it. Gives the position that its result goes to.
    #[inline(always)]
    pub(super) fn release(&mut self, base: usize, count: usize, link: Linkage) -> usize {
        if let Some(homes) = link.homes {
            self.send_home(&homes);
        }
        clear_but(&mut self.stack[base..base + count], link.lent);
        link.result as usize
    }

    #[cold]
    fn send_home(&mut self, homes: &Homes) {
        for &(parameter, home) in &homes.0 {
            self.stack[home] = self.stack[parameter].take();
        }
    }
}

/// Last first, as the compiled program drops its variables.
#[inline(always)]
pub(super) fn clear_but(registers: &mut [Value], lent: ArgumentSet) {
    for (at, register) in registers.iter_mut().enumerate().rev() {
        if !register.is_inline() && !lent.contains(at) {
            register.clear();
        }
    }
}

impl Frame {
    /// The position of the op that it is at.
    pub(super) fn position(&self) -> usize {
        ((self.pc.addr() - self.code.ops.as_ptr().addr()) / size_of::<Op>()).saturating_sub(1)
    }
}

/// Generators that hold each other can nest to any depth.
impl Drop for Fiber {
    fn drop(&mut self) {
        with_stack(|| while self.stack.pop().is_some() {});
    }
}
