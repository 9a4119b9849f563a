//! Calling a value's methods from Rust.
//!
//! The machine and its natives go by a [`Protocol`], since the cache must know of every method that they may look for.
//! The functions that take any name are for the machine's users; a lint keeps them out of both crates.

use incan_check::{Protocol, Ty};

use super::Machine;
use crate::bytecode::ArgumentSet;
use crate::{Outcome, Value};

impl Machine {
    /// Whether the value is of a declared type that has this method.
    #[inline]
    pub fn has_protocol(&mut self, value: &Value, protocol: Protocol<'_>) -> Outcome<bool> {
        Ok(self
            .own_type(value)?
            .is_some_and(|ty| ty.has_protocol(protocol)))
    }

    /// Calls a method. If it takes `mut self`, its changes are in `receiver` afterwards.
    pub fn call_protocol(
        &mut self,
        receiver: &mut Value,
        protocol: Protocol<'_>,
        args: impl IntoIterator<Item = Value>,
    ) -> Outcome {
        self.call_named(receiver, &protocol.name(), args)
    }

    pub fn call_static_protocol(
        &mut self,
        ty: &Ty,
        protocol: Protocol<'_>,
        args: impl IntoIterator<Item = Value>,
    ) -> Outcome {
        self.call_protocol(&mut ty.clone().into(), protocol, args)
    }

    /// Calls a method, if the value is of a declared type that has it.
    pub fn try_protocol(
        &mut self,
        receiver: &Value,
        protocol: Protocol<'_>,
        args: impl IntoIterator<Item = Value>,
    ) -> Outcome<Option<Value>> {
        if !self.has_protocol(receiver, protocol)? {
            return Ok(None);
        }
        self.call_protocol(&mut receiver.clone(), protocol, args)
            .map(Some)
    }

    /// Calls a method that the program or the machine's user has named.
    pub(super) fn call_named(
        &mut self,
        receiver: &mut Value,
        name: &str,
        args: impl IntoIterator<Item = Value>,
    ) -> Outcome {
        self.call_nested(
            receiver,
            ArgumentSet::FIRST,
            args,
            |machine, fiber, call| machine.start_method(fiber, name, None, call),
        )
    }
}

#[expect(
    clippy::disallowed_methods,
    reason = "these are the functions that the lint is about"
)]
impl Machine {
    /// As [`Self::has_protocol`], for a method of any name.
    pub fn has_own_method(&mut self, value: &Value, name: &str) -> Outcome<bool> {
        Ok(self.own_type(value)?.is_some_and(|ty| ty.has_method(name)))
    }

    /// As [`Self::call_protocol`], for a method of any name.
    pub fn call_method(
        &mut self,
        receiver: &mut Value,
        name: &str,
        args: impl IntoIterator<Item = Value>,
    ) -> Outcome {
        self.call_named(receiver, name, args)
    }

    /// As [`Self::call_static_protocol`], for a method of any name.
    pub fn call_static(
        &mut self,
        ty: &Ty,
        name: &str,
        args: impl IntoIterator<Item = Value>,
    ) -> Outcome {
        self.call_named(&mut ty.clone().into(), name, args)
    }

    /// As [`Self::try_protocol`], for a method of any name.
    pub fn call_own_method(
        &mut self,
        receiver: &Value,
        name: &str,
        args: impl IntoIterator<Item = Value>,
    ) -> Outcome<Option<Value>> {
        if !self.has_own_method(receiver, name)? {
            return Ok(None);
        }
        self.call_named(&mut receiver.clone(), name, args).map(Some)
    }
}
