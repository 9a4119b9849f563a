//! A stack of calls. A test, a task, a generator and a native's callback each run on one of their own.

use std::rc::Rc;

use super::link::Code;
use crate::bytecode::{ArgumentSet, Op, Operand, Reg};
use crate::limits::too_deep;
use crate::{MAX_CALL_DEPTH, Outcome, Value, check_allocation, with_stack};

#[derive(Default)]
pub(crate) struct Fiber {
    /// Long enough for the registers of every frame.
    pub(super) stack: Vec<Value>,
    pub(super) frames: Vec<Frame>,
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
    pub fn is_finished(&self) -> bool {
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
        let depth = self.frames.len();
        if depth >= self.frames.capacity().min(MAX_CALL_DEPTH) {
            self.deepen()?;
        }
        self.reserve(base + usize::from(code.registers))?;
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
        }
        Ok(())
    }

    #[cold]
    fn deepen(&mut self) -> Outcome<()> {
        if self.frames.len() >= MAX_CALL_DEPTH {
            return Err(too_deep(MAX_CALL_DEPTH));
        }
        self.frames.reserve(1);
        Ok(())
    }

    /// Ends the innermost call, of whose registers only the first `live` may hold anything. Gives the value in `src`,
    /// and the position that it goes to.
    #[inline(always)]
    pub(super) fn finish_call(
        &mut self,
        regs: Registers,
        src: Reg,
        live: usize,
    ) -> Option<(Value, usize)> {
        let frame = self.frames.last()?;
        if frame.link.homes.is_some() {
            return Some((regs.get(src).clone(), self.pop()?));
        }
        let (lent, result) = (frame.link.lent, frame.link.result as usize);
        let value = regs.value(if lent == ArgumentSet::EMPTY {
            src.owned()
        } else {
            src.borrowed()
        });
        clear_but(regs.run(Reg::new(0), live), lent);
        // SAFETY: without homes the frame owns only its code, and it is gone before that is dropped.
        unsafe {
            let code = std::ptr::read(&frame.code);
            self.frames.set_len(self.frames.len() - 1);
            drop(code);
        }
        Some((value, result))
    }

    /// Ends the innermost call, and gives the position that its result goes to.
    #[inline(never)]
    pub(super) fn pop(&mut self) -> Option<usize> {
        let Frame {
            code, base, link, ..
        } = self.frames.pop()?;
        Some(self.release(base as usize, usize::from(code.registers), link))
    }

    /// Empties the registers of a call, but for what was lent to it.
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

    /// Those of the frame at `base`.
    ///
    /// # Safety
    /// The result must not be used once the stack has grown or that frame has ended, and only with its code's registers.
    #[inline(always)]
    pub(super) unsafe fn registers(&mut self, base: usize) -> Registers {
        Registers {
            // SAFETY: `push` made room for the frame.
            first: unsafe { self.stack.as_mut_ptr().add(base) },
            #[cfg(debug_assertions)]
            len: self.stack.len() - base,
        }
    }
}

/// Last first, as the compiled program drops its variables.
#[inline(always)]
fn clear_but(registers: &mut [Value], lent: ArgumentSet) {
    for (at, register) in registers.iter_mut().enumerate().rev() {
        if !register.is_inline() && !lent.contains(at) {
            register.clear();
        }
    }
}

impl Frame {
    /// The position of the op that it is at.
    pub fn position(&self) -> usize {
        ((self.pc.addr() - self.code.ops.as_ptr().addr()) / size_of::<Op>()).saturating_sub(1)
    }
}

/// Generators that hold each other can nest to any depth.
impl Drop for Fiber {
    fn drop(&mut self) {
        with_stack(|| while self.stack.pop().is_some() {});
    }
}

/// Unchecked access to a frame's registers. Two operands may be the same register, so an op reads or takes all that it
/// needs before it asks for `get_mut` or `set`.
#[derive(Clone, Copy)]
pub(super) struct Registers {
    first: *mut Value,
    #[cfg(debug_assertions)]
    len: usize,
}

impl Registers {
    #[inline(always)]
    fn pointer(self, reg: Reg) -> *mut Value {
        #[cfg(debug_assertions)]
        assert!(reg.index() < self.len);
        // SAFETY: lowering counts every register that it uses, and the frame has room for that many.
        unsafe { self.first.cast::<u64>().add(reg.words()).cast() }
    }

    #[inline(always)]
    pub fn get<'a>(self, reg: Reg) -> &'a Value {
        // SAFETY: see `pointer`, and the type's rule on aliasing.
        unsafe { &*self.pointer(reg) }
    }

    #[inline(always)]
    pub fn get_mut<'a>(self, reg: Reg) -> &'a mut Value {
        // SAFETY: see `pointer`, and the type's rule on aliasing.
        unsafe { &mut *self.pointer(reg) }
    }

    #[inline(always)]
    pub fn run<'a>(self, first: Reg, count: usize) -> &'a mut [Value] {
        #[cfg(debug_assertions)]
        assert!(first.index() + count <= self.len);
        // SAFETY: as for `get_mut`; an empty run may start just past the frame.
        unsafe { std::slice::from_raw_parts_mut(self.first.add(first.index()), count) }
    }

    #[inline(always)]
    pub fn set(self, reg: Reg, value: Value) {
        self.get_mut(reg).assign(value);
    }

    /// Looks at an operand. The op must `release` it afterwards.
    #[inline(always)]
    pub fn peek<'a>(self, operand: Operand) -> &'a Value {
        self.get(operand.reg())
    }

    #[inline(always)]
    pub fn release(self, operand: Operand) {
        if operand.is_owned() {
            self.get_mut(operand.reg()).clear_pointer();
        }
    }

    /// Moves or copies an operand out.
    #[inline(always)]
    pub fn value(self, operand: Operand) -> Value {
        let value = self.get_mut(operand.reg());
        if !value.is_inline() && operand.is_owned() {
            value.take()
        } else {
            value.clone()
        }
    }

    /// Ends an op that has looked at `operand`.
    #[inline(always)]
    pub fn finish(self, dst: Reg, result: Value, operand: Operand) {
        self.release(operand);
        self.set(dst, result);
    }
}
