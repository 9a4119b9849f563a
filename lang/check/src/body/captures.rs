//! Where Incan 0.6 lets a closure that captures variables go.
//!
//! A function type holds a plain function. The compiler makes an exception only where it sees all the code that the
//! closure reaches: in a private function of the same module.

use incan_syntax::{Change, Span, ast};

use super::{Callable, Target};
use crate::checker::Checker;
use crate::ir::{Expr, ExprKind, ParamKind, TypeKind};
use crate::resolve::{Declaration, FunctionRef};
use crate::{ModuleId, Ty};

/// Its callbacks have function types on the toolchain too. Most of the library's have bounds there, which take any closure.
const RESULT: ModuleId = ModuleId::constant("std.result");

/// Whether the compiler may give the function's own function types to a closure.
fn may_be_specialized(function: &ast::Function) -> bool {
    let signature = &function.signature;
    let is_exported =
        signature.receiver.is_none() && signature.visibility == ast::Visibility::Public;
    !is_exported
        && !signature.is_async
        && !signature.is_generator
        && signature.type_params.is_empty()
}

fn captures_self(value: &Expr) -> bool {
    let ExprKind::Closure(closure) = &value.kind else {
        return false;
    };
    let locals = &closure.function.locals;
    closure
        .captures
        .iter()
        .any(|capture| locals[capture.inner.0 as usize].name == "self")
}

impl<'a> Checker<'a> {
    pub(super) fn is_capturing_closure(&mut self, value: &Expr) -> bool {
        match &value.kind {
            ExprKind::Closure(closure) => {
                let locals = &closure.function.locals;
                closure
                    .captures
                    .iter()
                    .any(|capture| !locals[capture.inner.0 as usize].name.starts_with('<'))
            }
            // A local partial, after its presets.
            ExprKind::Block(items) => {
                matches!(items.last(), Some(Expr { kind: ExprKind::Closure(closure), .. }) if !closure.captures.is_empty())
            }
            ExprKind::Local(local) => self.frame().facts_of(*local).holds_capturing_closure,
            _ => false,
        }
    }

    fn is_restricted(&mut self, value: &Expr) -> bool {
        self.has(Change::ClosuresAsFunctions) && self.is_capturing_closure(value)
    }

    fn refuse_closure(&mut self, what: &str, span: Span) {
        let message = format!("a closure that captures variables cannot be {what}");
        let cure = "pass what it captures as arguments, or use a loop or a comprehension";
        self.refuse(message, cure, span);
    }

    /// Checks a value that a collection, a field or an iterator keeps.
    pub(super) fn require_storable(&mut self, value: &Expr) {
        self.refuse_holding(value);
        if self.is_restricted(value) {
            self.refuse_closure("stored, or given to an iterator", value.span);
        }
    }

    /// Checks the new value of a variable that exists.
    pub(super) fn require_reassignable(&mut self, place: &Expr, value: &Expr) {
        if self.is_restricted(value) || self.is_restricted(place) {
            self.refuse_closure("in a variable that is assigned again", value.span);
        }
    }

    /// Checks the argument for the parameter at this position.
    pub(super) fn require_passable(
        &mut self,
        value: &Expr,
        callee: &Callable<'a>,
        position: usize,
    ) {
        if !matches!(callee.signature.params[position].ty, Ty::Function(_))
            || !self.is_restricted(value)
        {
            return;
        }
        let name = &callee.signature.name;
        let param = &callee.signature.params[position];
        let what = match (&callee.target, callee.declaration) {
            (Target::Function(function), _) if function.module == RESULT => {
                return self.require_plain_function(value, name);
            }
            (_, Some(function)) if function.home.module.is_embedded() => return,
            (Target::Function(_), Some(_)) if param.shared || param.kind != ParamKind::Plain => {
                "passed for a `mut` or rest parameter".to_owned()
            }
            (_, Some(function)) if self.may_be_overridden(function) => {
                format!(
                    "passed to `{name}`, which belongs to a trait or to a class with a parent or a child"
                )
            }
            (Target::Value(_), None) => "passed to a function value".to_owned(),
            (Target::Function(_), Some(function)) => match self.facts_of_nearby(function) {
                Some(body) if may_be_specialized(function.ast) => {
                    if !body.kept_params.contains(&position) {
                        return;
                    }
                    format!("passed to `{name}`, which does more than call it")
                }
                Some(_) => {
                    format!("passed to `{name}`, which is `pub`, generic, async or a generator")
                }
                None if function.home.module.id == self.home().module.id => {
                    format!("passed to `{name}`, which has a decorator")
                }
                None => format!("passed to `{name}`, which is in another module"),
            },
            _ => return,
        };
        self.refuse_closure(&what, value.span);
    }

    /// Whether it is a method that a trait declares, or one of a class that extends or is extended.
    fn may_be_overridden(&mut self, function: FunctionRef<'a>) -> bool {
        let Some(ast) = function.owner else {
            return false;
        };
        let Some(owner) = self.resolver.type_info(Declaration {
            home: function.home,
            ast,
        }) else {
            return false;
        };
        let parent_of = |decl: &'a ast::TypeDecl| match &decl.kind {
            ast::TypeDeclKind::Class { base } => base.as_ref(),
            _ => None,
        };
        let is_child = |item: &'a ast::Item| matches!(&item.kind, ast::ItemKind::Type(decl) if parent_of(decl).is_some_and(|parent| parent.name == ast.name.name));
        owner.kind == TypeKind::Trait
            || parent_of(ast).is_some()
            || self.trait_declares(&owner, function.name())
            || (function.home.module.id == self.home().module.id
                && function.home.items().iter().any(is_child))
    }

    /// Checks the callback for a function of the standard library.
    pub(super) fn require_plain_function(&mut self, value: &Expr, callee: &str) {
        if self.is_restricted(value) {
            self.refuse_closure(
                &format!("passed to the standard library's `{callee}`"),
                value.span,
            );
        }
    }

    /// Checks the value of an arm of a `match`.
    pub(super) fn require_selectable(&mut self, value: &Expr) {
        if self.is_restricted(value) {
            self.refuse_closure("the value of an arm", value.span);
        }
    }

    /// Checks the value of a `return`.
    pub(super) fn require_returnable(&mut self, value: &Expr, declared: &Ty) {
        self.require_owned_source(value);
        self.require_copyable_entry(value);
        if self.is_muted() || !matches!(declared, Ty::Function(_)) {
            return;
        }
        let is_restricted = self.is_restricted(value);
        if is_restricted
            && self
                .function
                .is_some_and(|function| !may_be_specialized(function))
        {
            return self.refuse_closure(
                "returned by a function that is `pub`, generic or async",
                value.span,
            );
        }
        if is_restricted && captures_self(value) {
            return self.refuse_closure("returned if it reads `self`", value.span);
        }
        let frame = self.frame();
        let earlier = frame.returned_function.replace(ReturnedFunction {
            captures: is_restricted,
        });
        if earlier.is_some_and(|earlier| earlier.captures || is_restricted) {
            self.refuse_closure("returned by a function with several `return`s", value.span);
        }
    }
}

/// What the last `return` of a function value gave.
#[derive(Clone, Copy)]
pub(crate) struct ReturnedFunction {
    captures: bool,
}
