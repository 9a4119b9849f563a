//! Methods that are left out. The toolchain copies a parent's methods into each child, and writes only those methods of
//! a private class that it sees called on that class. It takes the calls on `self` in a copy for calls on the parent.

use incan_syntax::ast::{self, Visibility};
use incan_syntax::{Name, Span};

use super::Walker;
use super::value::Value;
use crate::checker::Checker;
use crate::resolve::FunctionRef;
use crate::{DefId, Ty};

/// A call of a method of one of the module's own classes.
pub(super) struct MethodCall {
    /// The function that it is in, if it is on `self`.
    from_self_in: Option<DefId>,
    receiver: DefId,
    name: Name,
    /// Set if the receiver is a private class that inherits the method.
    inherited: Option<Inherited>,
}

struct Inherited {
    method: DefId,
    child: Name,
    span: Span,
}

impl<'a> Walker<'_, 'a> {
    pub(super) fn note_method_call(
        &mut self,
        receiver: &Value<'a>,
        method: FunctionRef<'a>,
        span: Span,
    ) {
        let Ty::Named(named) = &receiver.ty else {
            return;
        };
        if named.def.module != self.checker.home().module.id {
            return;
        }
        let Some(info) = self
            .checker
            .resolver
            .info_of(&receiver.ty)
            .filter(|info| info.kind == crate::ir::TypeKind::Class)
        else {
            return;
        };
        let class = info.decl.ast;
        let is_inherited = method.owner.is_some_and(|owner| {
            !std::ptr::eq(owner, class) && !matches!(owner.kind, ast::TypeDeclKind::Trait)
        });
        let call = MethodCall {
            from_self_in: (self.quote(receiver) == "self").then_some(self.function),
            receiver: named.def,
            name: method.name().clone(),
            inherited: (is_inherited && class.visibility == Visibility::Private).then(|| {
                Inherited {
                    method: method.id(),
                    child: info.name().clone(),
                    span,
                }
            }),
        };
        self.checker.generated.method_calls.push(call);
    }
}

impl Checker<'_> {
    /// Runs at the end of a block, when all of its calls have been seen.
    pub(crate) fn warn_of_dropped_methods(&mut self) {
        let mut calls = std::mem::take(&mut self.generated.method_calls);
        for at in 0..calls.len() {
            let Some(inherited) = calls[at].inherited.take() else {
                continue;
            };
            let is_kept = |name: &Name| {
                calls
                    .iter()
                    .any(|call| call.receiver == calls[at].receiver && call.name == *name)
            };
            if let Some(dropped) = calls
                .iter()
                .find(|call| call.from_self_in == Some(inherited.method) && !is_kept(&call.name))
            {
                self.warn_not_compiled(
                    format!(
                        "it leaves `{}` out of `{}`, though this method calls it",
                        dropped.name, inherited.child
                    ),
                    &format!("declare `{}` with `pub`", inherited.child),
                    inherited.span,
                );
            }
        }
        self.generated.method_calls = calls;
    }
}
