//! Parameters of a function type. Where a body passes one a variable that it still needs, the toolchain changes the
//! parameter's type to take a reference, and then mends neither the other calls nor all of the callers.

use incan_syntax::Span;
use incan_syntax::ast::{self, ExprKind};

use super::Walker;
use super::value::{Form, Immutable, Value, VariableId};
use crate::body::binary_op;
use crate::resolve::FunctionRef;
use crate::surface::takes_function;
use crate::written::for_each_descendant;
use crate::{Ty, ir};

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
            if owned
                .iter()
                .any(|other| (other.callback, other.position) == (given.callback, given.position))
            {
                self.warn(
                    format!("it lends this value to `{name}`, which another call gives one to own"),
                    "pass a copy that has no name, as `[value][0]`; a type parameter needs `with Clone`",
                    given.span,
                );
            }
        }
    }

    /// The positions of the arguments that `function` lends to its parameter at `callback`.
    fn lent_positions(&mut self, function: FunctionRef<'a>, callback: usize) -> Vec<usize> {
        // The body of another module's function is in its surface only where it is spelled as taking a function.
        let is_readable =
            function.home.module.id == self.function.module || takes_function(function.ast);
        let facts = (is_readable && !function.home.module.is_embedded())
            .then(|| self.checker.facts_of_body(function))
            .flatten();
        let loans = facts.iter().flat_map(|facts| &facts.loans);
        loans
            .filter(|loan| loan.callback == callback)
            .map(|loan| loan.position)
            .collect()
    }

    /// A function that is passed by name gets an adapter for such a parameter, but only within the module, and not if
    /// it takes a number or a bool.
    pub(super) fn need_adapter(
        &mut self,
        function: FunctionRef<'a>,
        callback: usize,
        given: &Value<'a>,
    ) {
        let (Ty::Function(passed), Form::Owned) = (&given.ty, given.form) else {
            return;
        };
        let is_imported = function.home.module.id != self.function.module;
        let lacks_adapter = |&position: &usize| {
            is_imported || passed.params.get(position).is_some_and(Ty::is_scalar)
        };
        if given.place.is_none()
            && self
                .lent_positions(function, callback)
                .iter()
                .any(lacks_adapter)
        {
            self.warn_of_loan(function, callback, given.span);
        }
    }

    /// A closure gets the reference as it is, which neither an operator nor a function takes.
    pub(super) fn need_tolerant_closure(
        &mut self,
        function: FunctionRef<'a>,
        callback: usize,
        params: &[ast::Ident],
        body: &'a ast::Expr,
    ) {
        for position in self.lent_positions(function, callback) {
            let is_lent = |operand: &ast::Expr| matches!((&operand.kind, params.get(position)), (ExprKind::Name(name), Some(param)) if *name == param.name);
            let mut needs_value = false;
            for_each_descendant(body, &mut |part| {
                needs_value |= match &part.kind {
                    ExprKind::Binary(op, left, right) => {
                        binary_op(*op).is_some_and(ir::BinaryOp::compares)
                            && is_lent(left) != is_lent(right)
                            && self.type_of(left).is_scalar()
                    }
                    ExprKind::Call(call) => {
                        call.args.iter().any(|arg| is_lent(&arg.value))
                            && matches!(call.callee.kind, ExprKind::Name(_))
                            && self.is_declared_call(part)
                    }
                    _ => false,
                };
            });
            if needs_value {
                self.warn_of_loan(function, callback, body.span);
            }
        }
    }

    fn warn_of_loan(&mut self, function: FunctionRef<'a>, callback: usize, span: Span) {
        let name = function.name();
        let parameter = &function.ast.signature.params[callback].name.name;
        self.warn(
            format!("`{name}` lends its values to `{parameter}`, and this function needs to own them"),
            format!("in `{name}`, pass `{parameter}` a copy that has no name, as `items[i]`; a type parameter needs `with Clone`"),
            span,
        );
    }
}
