//! Parameters of a function type. Where a body passes one a variable that it still needs, the toolchain changes the
//! parameter's type to take a reference, and then mends neither the other calls nor all of the callers.

use incan_syntax::{Name, Span, ast};

use super::Walker;
use super::value::{Form, Immutable, Value, VariableId};
use crate::resolve::FunctionRef;
use crate::{DefId, Ty};

/// An argument of a call of such a parameter, of a type that Rust does not copy.
pub(super) struct CallbackArgument {
    callback: VariableId,
    position: usize,
    span: Span,
    /// The variable that it is, if it is one.
    variable: Option<VariableId>,
    /// How many accesses come before the end of the call.
    accesses: usize,
    is_in_loop: bool,
}

/// A parameter of a function type that takes a reference in the generated Rust.
pub(super) struct LendingCallback {
    function: DefId,
    name: Name,
    /// Which of its own parameters is the reference.
    position: usize,
}

impl<'a> Walker<'_, 'a> {
    /// Walks the arguments of a call of a variable.
    pub(super) fn call_variable(&mut self, callback: VariableId, call: &'a ast::Call) {
        let is_parameter = self.variables[callback.0].immutable == Some(Immutable::Parameter);
        for (position, arg) in call.args.iter().enumerate() {
            let given = self.expr(&arg.value);
            if !is_parameter
                || (self.is_copied(&given.ty) != Some(false) && !matches!(given.ty, Ty::Param(_)))
            {
                self.store(&given, &Ty::Unknown);
                continue;
            }
            self.callback_arguments.push(CallbackArgument {
                callback,
                position,
                span: given.span,
                variable: given.variable(),
                accesses: self.accesses.len(),
                is_in_loop: self.loops > 0,
            });
        }
    }

    /// Runs at the end of a function, when it is known which variables are read again.
    pub(super) fn warn_of_mixed_callbacks(&mut self) {
        let (lent, owned): (Vec<_>, Vec<_>) = std::mem::take(&mut self.callback_arguments)
            .into_iter()
            .partition(|given| {
                given.variable.is_some_and(|variable| {
                    given.is_in_loop
                        || self.accesses[given.accesses..]
                            .iter()
                            .any(|access| access.place.variable == variable)
                })
            });
        for given in &lent {
            let name = self.variables[given.callback.0].name;
            self.checker
                .generated
                .lending_callbacks
                .push(LendingCallback {
                    function: self.function,
                    name: name.into(),
                    position: given.position,
                });
            if owned
                .iter()
                .any(|other| (other.callback, other.position) == (given.callback, given.position))
            {
                self.warn(
                    format!("it lends this value to `{name}`, which another call gives one to own"),
                    "pass a copy that has no name, as `[value][0]`",
                    given.span,
                );
            }
        }
    }

    /// A function that is passed by name gets an adapter for such a parameter, unless it takes a number or a bool.
    pub(super) fn need_adapter(
        &mut self,
        function: FunctionRef<'a>,
        parameter: &str,
        given: &Value<'a>,
    ) {
        let (Ty::Function(passed), Form::Owned) = (&given.ty, given.form) else {
            return;
        };
        let lacks_adapter = self
            .checker
            .generated
            .lending_callbacks
            .iter()
            .any(|callback| {
                callback.name == parameter
                    && callback.function == function.id()
                    && passed
                        .params
                        .get(callback.position)
                        .is_some_and(Ty::is_scalar)
            });
        if lacks_adapter {
            self.warn(
                format!("`{}` lends its values to `{parameter}`, and this function takes a number or a bool", function.name()),
                format!("in `{}`, pass `{parameter}` a copy that has no name, as `items[i]` or `[value][0]`", function.name()),
                given.span,
            );
        }
    }
}
