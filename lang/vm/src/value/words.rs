//! Copying, moving and overwriting a value as its two words.
//!
//! Derived code switches on every variant, and moves a value with one wide load that stalls on the two narrow stores
//! which made it. These few functions are most of what the machine does, so they avoid both.

use std::mem::{ManuallyDrop, MaybeUninit, transmute};
use std::rc::Rc;

use super::Value;

/// The position of the first variant that holds a pointer.
const FIRST_POINTER_TAG: u64 = 7;

const fn tag_of(value: &Value) -> u64 {
    // SAFETY: `repr(u64)` puts the tag first.
    unsafe { *std::ptr::from_ref(value).cast() }
}

// All that this file assumes of a value's layout. The one exception is where an `Rc` keeps its counts: a test pins that.
const _: () = {
    assert!(size_of::<*const ()>() == size_of::<u64>());
    assert!(size_of::<Value>() == size_of::<Words>() && align_of::<Value>() == align_of::<Words>());
    // The variants before the first pointer are these, in this order, and hold nothing to drop.
    let inline: &[Value] = &[
        Value::Unit,
        Value::None,
        Value::Absent,
        Value::Bool(false),
        Value::Int(0),
        Value::Float(0.0),
        Value::Float32(0.0),
    ];
    assert!(inline.len() as u64 == FIRST_POINTER_TAG);
    let mut at = 0;
    while at < inline.len() {
        assert!(tag_of(&inline[at]) == at as u64);
        at += 1;
    }
};

/// Compiles only while every other variant is one thin `Rc`.
const _: fn(&Value) = |value| {
    fn thin<T: Sized>(_: &Rc<T>) {}
    match value {
        Value::Unit
        | Value::None
        | Value::Absent
        | Value::Bool(_)
        | Value::Int(_)
        | Value::Float(_)
        | Value::Float32(_) => {}
        Value::Str(held) => thin(held),
        Value::Bytes(held) => thin(held),
        Value::List(held) => thin(held),
        Value::Dict(held) => thin(held),
        Value::Set(held) => thin(held),
        Value::Tuple(held) => thin(held),
        Value::Record(held) => thin(held),
        Value::Wide(held) => thin(held),
        Value::Function(held) => thin(held),
        Value::Type(held) => thin(held),
        Value::Iterator(held) => thin(held),
        Value::Future(held) => thin(held),
        Value::Handle(held) => thin(held),
        Value::Cell(held) => thin(held),
        Value::Some(held) | Value::Ok(held) | Value::Err(held) => thin(held),
        Value::Decimal(held) | Value::NumericDecimal(held) => thin(held),
    }
};

/// The layout that `repr(u64)` gives a [`Value`].
#[derive(Clone, Copy)]
#[repr(C)]
struct Words {
    tag: u64,
    payload: MaybeUninit<*const ()>,
}

impl Words {
    #[inline(always)]
    fn of(value: &Value) -> Self {
        let words = std::ptr::from_ref(value).cast::<Self>();
        // SAFETY: the layouts are the same, and the payload may be uninitialized.
        unsafe {
            Self {
                tag: (*words).tag,
                payload: (*words).payload,
            }
        }
    }

    /// The reference count of a value that is not inline, to be changed but never to reach zero through this.
    ///
    /// # Safety
    /// The value must not be inline, and must be alive.
    #[inline(always)]
    unsafe fn counted(self) -> ManuallyDrop<Rc<()>> {
        // SAFETY: each such variant holds one thin `Rc`, which points at its counts whatever it holds. A test pins this.
        unsafe { transmute(self.payload) }
    }

    /// # Safety
    /// These must be the words of a value, and own the reference that it holds.
    #[inline(always)]
    unsafe fn into_value(self) -> Value {
        // SAFETY: the caller's promise.
        unsafe { transmute(self) }
    }

    /// # Safety
    /// As for `into_value`.
    #[inline(always)]
    unsafe fn release(self) {
        #[inline(never)]
        unsafe fn destroy(words: Words) {
            // SAFETY: the caller's promise.
            drop(unsafe { words.into_value() });
        }
        if self.tag >= FIRST_POINTER_TAG {
            // SAFETY: it is not inline, and the last reference is dropped as its own type.
            unsafe {
                let counted = self.counted();
                if Rc::strong_count(&counted) > 1 {
                    drop(ManuallyDrop::into_inner(counted))
                } else {
                    destroy(self)
                }
            }
        }
    }
}

impl Value {
    /// Whether it owns nothing.
    #[inline(always)]
    pub(crate) fn is_inline(&self) -> bool {
        Words::of(self).tag < FIRST_POINTER_TAG
    }

    /// Where what it owns is, unless it is inline.
    #[inline]
    pub(crate) fn address(&self) -> Option<usize> {
        // SAFETY: the payload of a value that is not inline is a pointer.
        (!self.is_inline()).then(|| unsafe { Words::of(self).payload.assume_init() }.addr())
    }

    /// Whether the two are the same allocation, or else the same bits.
    pub(crate) fn is_identical(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Bool(a), Self::Bool(b)) => a == b,
            (Self::Int(a), Self::Int(b)) => a == b,
            (Self::Float(a), Self::Float(b)) => a.to_bits() == b.to_bits(),
            (Self::Float32(a), Self::Float32(b)) => a.to_bits() == b.to_bits(),
            _ => Words::of(self).tag == Words::of(other).tag && self.address() == other.address(),
        }
    }

    /// As `*self = value`.
    #[inline(always)]
    pub(crate) fn assign(&mut self, value: Value) {
        let old = Words::of(self);
        let new = Words::of(&ManuallyDrop::new(value));
        let words = std::ptr::from_mut(self).cast::<Words>();
        // SAFETY: `self` takes over the new value's reference, and the old one is released once.
        unsafe {
            (*words).tag = new.tag;
            (*words).payload = new.payload;
            old.release();
        }
    }

    /// As `*self = Value::Unit`.
    #[inline(always)]
    pub(crate) fn clear(&mut self) {
        self.take().discard();
    }

    /// Lets go of what it owns, and leaves a number or the like as it is.
    #[inline(always)]
    pub(crate) fn clear_pointer(&mut self) {
        if !self.is_inline() {
            self.clear();
        }
    }

    /// As `drop`.
    #[inline(always)]
    pub(crate) fn discard(self) {
        // SAFETY: the words take over its reference.
        unsafe { Words::of(&ManuallyDrop::new(self)).release() }
    }

    /// Moves the value out and leaves `Unit`.
    #[inline(always)]
    pub fn take(&mut self) -> Value {
        let old = Words::of(self);
        // SAFETY: `Unit` is the first variant and has no payload, so the old value's reference moves to the result.
        unsafe {
            (*std::ptr::from_mut(self).cast::<Words>()).tag = 0;
            old.into_value()
        }
    }
}

impl Clone for Value {
    #[inline(always)]
    fn clone(&self) -> Self {
        let words = Words::of(self);
        // SAFETY: the copy owns the reference that is counted here, if there is one.
        unsafe {
            if words.tag >= FIRST_POINTER_TAG {
                std::mem::forget(Rc::clone(&words.counted()));
            }
            words.into_value()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Wide;

    #[test]
    fn only_scalars_are_inline() {
        assert!(Value::Float32(1.0).is_inline());
        assert!(!Value::from("text").is_inline());
    }

    #[test]
    fn references_are_counted_whatever_the_alignment_of_what_they_hold() {
        fn check<T>(held: T, variant: fn(Rc<T>) -> Value) {
            let held = Rc::new(held);
            let mut first = variant(Rc::clone(&held));
            let mut second = first.clone();
            assert_eq!((Rc::strong_count(&held), Rc::weak_count(&held)), (3, 0));
            first.assign(second.take());
            assert_eq!((Rc::strong_count(&held), second), (2, Value::Unit));
            let watcher = Rc::downgrade(&held);
            drop(held);
            first.clear();
            assert!(watcher.upgrade().is_none());
        }
        check(vec![Value::Int(1)], Value::List);
        check(Wide::Signed(1), Value::Wide);
    }
}
