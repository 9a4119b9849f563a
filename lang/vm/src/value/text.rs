//! Strings.

use std::cell::Cell;
use std::hash::BuildHasher;
use std::ops::Deref;
use std::rc::Rc;

use compact_str::CompactString;
use rustc_hash::FxBuildHasher;

use crate::{Outcome, check_allocation};

#[derive(Clone)]
pub struct Text {
    text: CompactString,
    /// Zero until it is asked for.
    hash: Cell<u32>,
    ascii: bool,
}

impl Text {
    #[inline]
    pub(crate) fn new(text: CompactString) -> Self {
        Self {
            ascii: text.is_ascii(),
            hash: Cell::new(0),
            text,
        }
    }

    /// If so, a character's position is its byte offset.
    #[inline]
    pub(crate) fn is_ascii(&self) -> bool {
        self.ascii
    }

    /// Equality, which is often decided without looking at the characters.
    #[inline(always)]
    pub(crate) fn same(a: &Rc<Self>, b: &Rc<Self>) -> bool {
        let a_hash = a.hash.get();
        let b_hash = b.hash.get();
        Rc::ptr_eq(a, b)
            || ((a_hash == b_hash || a_hash == 0 || b_hash == 0)
                && a.len() == b.len()
                && a.same_characters(b))
    }

    #[inline(never)]
    fn same_characters(&self, other: &Self) -> bool {
        self.text == other.text
    }

    #[inline]
    pub(crate) fn append(&mut self, other: &Text) -> Outcome<()> {
        check_allocation::<u8>(self.len() + other.len())?;
        self.text.push_str(other);
        self.ascii &= other.ascii;
        self.hash.set(0);
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn cached_hash(&self) -> u32 {
        if self.hash.get() == 0 {
            self.compute_hash()
        } else {
            self.hash.get()
        }
    }

    #[inline(never)]
    fn compute_hash(&self) -> u32 {
        self.hash
            .set((FxBuildHasher.hash_one(self.as_bytes()) as u32).max(1));
        self.hash.get()
    }
}

impl Deref for Text {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        &self.text
    }
}
