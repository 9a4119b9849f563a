//! Methods that are left out. The toolchain copies a parent's methods into each child, and writes only those methods of
//! a private class that it sees called on that class. It takes the calls on `self` in a copy for calls on the parent.

use incan_syntax::ast::{self, Visibility};
use incan_syntax::{Name, Span};

use super::Walker;
use super::typing::{Loss, Typing};
use super::value::{Immutable, Value};
use crate::checker::Checker;

use crate::resolve::{FunctionRef, Symbol};
use crate::{DefId, Ty};

/// A call of a method of one of the module's own types, on a value whose type the toolchain knows.
pub(super) struct MethodCall {
    /// The function that it is in, if it is on `self`.
    from_self_in: Option<DefId>,
    receiver: DefId,
    name: Name,
    /// Set if the receiver is a private class that inherits the method.
    inherited: Option<Inherited>,
}

/// A call of `new` on a private model that derives `Validate`. The toolchain does not see that it calls `validate`.
pub(super) struct Validation {
    model: DefId,
    span: Span,
}

/// A call of a method on a value whose type the toolchain has lost, so that it does not see the call.
pub(super) struct UnseenCall {
    name: Name,
    loss: Loss,
    span: Span,
}

struct Inherited {
    method: DefId,
    child: Name,
    span: Span,
}

impl<'a> Walker<'_, 'a> {
    /// A child gets no copy of the methods of a parent in another module.
    pub(super) fn need_copied_method(
        &mut self,
        receiver: &Ty,
        method: FunctionRef<'a>,
        span: Span,
    ) {
        if let (Ty::Named(child), Some(parent)) = (receiver, method.owner)
            && matches!(parent.kind, ast::TypeDeclKind::Class { .. })
            && child.def.module != method.home.module.id
            && !method.home.module.is_embedded()
        {
            self.warn(
                format!(
                    "`{receiver}` inherits no methods from `{}`, which is in another module",
                    parent.name.name
                ),
                "declare both classes in one module, or hold the parent in a field",
                span,
            );
        }
    }

    /// `Type.method(...)`.
    pub(super) fn note_static_call(&mut self, owner: &'a ast::Expr, name: &ast::Ident) {
        let ast::ExprKind::Name(owner) = &owner.kind else {
            return;
        };
        let Some(Symbol::Type(decl)) = self.checker.resolver.own_symbol(owner) else {
            return;
        };
        let Some(info) = self.checker.resolver.type_info(decl) else {
            return;
        };
        if name.name == "new"
            && decl.ast.visibility == Visibility::Private
            && info.derives_any(&["Validate"])
        {
            self.checker.generated.validations.push(Validation {
                model: info.id,
                span: name.span,
            });
        } else if info.base.is_some()
            && let [method] = &self.checker.resolver.methods(&info.ty, &name.name)[..]
        {
            self.need_copied_method(&info.ty, method.function, name.span);
        }
    }

    /// Why the toolchain does not see what a call on the receiver calls. It follows a tuple that a statement unpacks, but
    /// not one that a loop does.
    fn loss_of_receiver(&self, receiver: &Value<'a>) -> Option<Loss> {
        let is_item = receiver
            .variable()
            .is_some_and(|variable| self.variables[variable.0].immutable == Some(Immutable::Item));
        match receiver.typing {
            Typing::Lost(Loss::Unpacked) if is_item => Some(Loss::Unpacked),
            Typing::Lost(Loss::Undeclared) => Some(Loss::Undeclared),
            _ => None,
        }
    }

    pub(super) fn note_unseen_call(&mut self, receiver: &Value<'a>, method: &ast::Ident) {
        if let Some(loss) = self.loss_of_receiver(receiver) {
            self.checker.generated.unseen_calls.push(UnseenCall {
                name: method.name.clone(),
                loss,
                span: method.span,
            });
        }
    }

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
            .filter(|_| self.loss_of_receiver(receiver).is_none())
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
        for Validation { model, span } in std::mem::take(&mut self.generated.validations) {
            if !calls
                .iter()
                .any(|call| call.receiver == model && call.name == "validate")
            {
                self.warn_not_compiled(
                    "it leaves `validate` out of a private model, though `new` calls it",
                    "declare the model and its fields with `pub`",
                    span,
                );
            }
        }
        for UnseenCall { name, loss, span } in std::mem::take(&mut self.generated.unseen_calls) {
            if calls.iter().all(|call| call.name != name) && self.is_private_method(&name) {
                self.warn_not_compiled(
                    format!("it knows no type for this receiver, and so leaves `{name}` out"),
                    loss.cure(),
                    span,
                );
            }
        }
        self.generated.method_calls = calls;
    }

    /// Whether the block's types declare a method of this name, and each of those is private and adopts no trait.
    fn is_private_method(&self, name: &Name) -> bool {
        let mut owners = self
            .home()
            .items()
            .iter()
            .filter_map(|item| match &item.kind {
                ast::ItemKind::Type(decl)
                    if decl
                        .methods
                        .iter()
                        .any(|method| method.signature.name.name == *name) =>
                {
                    Some(decl)
                }
                _ => None,
            })
            .peekable();
        owners.peek().is_some()
            && owners.all(|owner| {
                owner.visibility == Visibility::Private
                    && owner.traits.is_empty()
                    && !matches!(owner.kind, ast::TypeDeclKind::Trait)
            })
    }
}
