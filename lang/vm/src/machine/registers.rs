//! The registers of one call.

use std::marker::PhantomData;

use crate::Value;
use crate::bytecode::{Operand, Reg};

/// A borrow of a frame's registers that is one pointer wide, and checks no bounds.
///
/// Every [`Reg`] given to it must come from the code of its frame, where loading has checked it.
pub(super) struct Registers<'frame> {
    first: *mut Value,
    #[cfg(debug_assertions)]
    len: usize,
    borrow: PhantomData<&'frame mut [Value]>,
}

/// The registers of a frame, but for one that may be borrowed to be changed.
pub(super) struct OtherRegisters<'a> {
    all: &'a Registers<'a>,
    except: Option<Reg>,
}

impl<'frame> Registers<'frame> {
    /// `frame` has one value for each register of the code that will use them.
    #[inline(always)]
    pub(super) fn new(frame: &'frame mut [Value]) -> Self {
        Self {
            #[cfg(debug_assertions)]
            len: frame.len(),
            first: frame.as_mut_ptr(),
            borrow: PhantomData,
        }
    }

    #[inline(always)]
    fn pointer(&self, first: Reg, _count: usize) -> *mut Value {
        #[cfg(debug_assertions)]
        assert!(first.index() + _count <= self.len);
        // SAFETY: the register is in the frame, or an empty run starts just past it.
        unsafe { self.first.cast::<u64>().add(first.words()).cast() }
    }

    #[inline(always)]
    pub(super) fn get(&self, reg: Reg) -> &Value {
        // SAFETY: the register is in the frame, which `self` borrows.
        unsafe { &*self.pointer(reg, 1) }
    }

    #[inline(always)]
    pub(super) fn get_mut(&mut self, reg: Reg) -> &mut Value {
        // SAFETY: the register is in the frame, which `self` borrows alone.
        unsafe { &mut *self.pointer(reg, 1) }
    }

    #[inline(always)]
    pub(super) fn run(&mut self, first: Reg, count: usize) -> &mut [Value] {
        // SAFETY: the run is in the frame, which `self` borrows alone.
        unsafe { std::slice::from_raw_parts_mut(self.pointer(first, count), count) }
    }

    /// One register to change, and the others to look at.
    #[inline(always)]
    pub(super) fn split(&mut self, reg: Reg) -> (&mut Value, OtherRegisters<'_>) {
        // SAFETY: as for `get_mut`; the others never give this register.
        let value = unsafe { &mut *self.pointer(reg, 1) };
        (
            value,
            OtherRegisters {
                all: self,
                except: Some(reg),
            },
        )
    }

    #[inline(always)]
    pub(super) fn all(&self) -> OtherRegisters<'_> {
        OtherRegisters {
            all: self,
            except: None,
        }
    }

    #[inline(always)]
    pub(super) fn set(&mut self, reg: Reg, value: Value) {
        self.get_mut(reg).assign(value);
    }

    /// Looks at an operand. The op must `release` it afterwards.
    #[inline(always)]
    pub(super) fn peek(&self, operand: Operand) -> &Value {
        self.get(operand.reg())
    }

    #[inline(always)]
    pub(super) fn release(&mut self, operand: Operand) {
        if operand.is_owned() {
            self.get_mut(operand.reg()).clear_pointer();
        }
    }

    /// Moves or copies an operand out.
    #[inline(always)]
    pub(super) fn value(&mut self, operand: Operand) -> Value {
        let value = self.get_mut(operand.reg());
        if !value.is_inline() && operand.is_owned() {
            value.take()
        } else {
            value.clone()
        }
    }

    #[inline(always)]
    pub(super) fn copy(&mut self, dst: Reg, src: Operand) {
        let value = self.value(src);
        self.set(dst, value);
    }

    /// Ends an op that has looked at `operand`.
    #[inline(always)]
    pub(super) fn finish(&mut self, dst: Reg, result: Value, operand: Operand) {
        self.release(operand);
        self.set(dst, result);
    }
}

impl<'a> OtherRegisters<'a> {
    /// `None` for the register that is being changed.
    #[inline(always)]
    pub(super) fn peek(&self, operand: Operand) -> Option<&'a Value> {
        (self.except != Some(operand.reg())).then(|| self.all.peek(operand))
    }
}
