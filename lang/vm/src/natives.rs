//! Functions of the standard library that are written in Rust.

use std::any::Any;
use std::cell::RefMut;

use incan_check::Ty;
use rustc_hash::FxHashMap;

use crate::{Dict, Machine, Outcome, Record, Value};

/// The body of a `@native` function: `|_, args| Ok(args.float(0)?.sqrt().into())`.
///
/// Through the machine it reaches the [`Host`](crate::Host), types, and Incan code.
pub type Native = fn(&mut Machine, Args<'_>) -> Outcome;

/// Natives by qualified name: `std.math.sqrt`, `std.regex.Regex.find`.
#[derive(Clone)]
pub struct Natives(FxHashMap<&'static str, Native>);

impl Natives {
    /// Those of `std.builtins`, `std.testing` and `std.async`, which are part of the engine.
    pub fn core() -> Self {
        let mut natives = Self(FxHashMap::with_capacity_and_hasher(512, Default::default()));
        crate::builtins::register(&mut natives);
        crate::tasks::register(&mut natives);
        natives
    }

    pub fn add(&mut self, name: &'static str, native: Native) {
        let earlier = self.0.insert(name, native);
        debug_assert!(earlier.is_none(), "two natives are named {name}");
    }

    pub fn get(&self, name: &str) -> Option<Native> {
        self.0.get(name).copied()
    }

    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.0.keys().copied()
    }
}

/// One value per declared parameter, defaults filled in: the receiver first and the type arguments last.
///
/// What a native leaves in a `mut` parameter is what its caller sees afterwards.
pub struct Args<'a>(pub &'a mut [Value]);

impl Args<'_> {
    #[inline]
    pub fn get(&self, at: usize) -> &Value {
        &self.0[at]
    }

    #[inline]
    pub fn get_mut(&mut self, at: usize) -> &mut Value {
        &mut self.0[at]
    }

    /// Moves an argument out, to save a copy. Not for a `mut` parameter.
    #[inline]
    pub fn take(&mut self, at: usize) -> Value {
        self.0[at].take()
    }

    pub fn bool(&self, at: usize) -> Outcome<bool> {
        self.get(at).as_bool()
    }

    #[inline]
    pub fn int(&self, at: usize) -> Outcome<i64> {
        self.get(at).as_int()
    }

    #[inline]
    pub fn float(&self, at: usize) -> Outcome<f64> {
        self.get(at).as_float()
    }

    #[inline]
    pub fn str(&self, at: usize) -> Outcome<&str> {
        self.get(at).as_str()
    }

    pub fn bytes(&self, at: usize) -> Outcome<&[u8]> {
        self.get(at).as_bytes()
    }

    #[inline]
    pub fn list(&self, at: usize) -> Outcome<&[Value]> {
        self.get(at).as_list()
    }

    pub fn dict(&self, at: usize) -> Outcome<&Dict> {
        self.get(at).as_dict()
    }

    pub fn option(&self, at: usize) -> Option<&Value> {
        self.get(at).as_option()
    }

    pub fn record(&self, at: usize) -> Outcome<&Record> {
        self.get(at).as_record()
    }

    pub fn ty(&self, at: usize) -> Outcome<&Ty> {
        self.get(at).as_type()
    }

    pub fn handle<T: Any>(&self, at: usize) -> Outcome<RefMut<'_, T>> {
        self.get(at).as_handle()
    }
}
