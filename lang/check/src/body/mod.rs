//! Checking statements and expressions, which turns them into [`crate::ir`].
//!
//! Each expression is checked with a *hint*: the type that its place expects, or `Ty::Unknown`. A hint shapes literals
//! and guides inference, but never causes an error; `expect` does that.

mod arguments;
mod assignment;
mod binding;
mod builtin_call;
mod builtin_methods;
mod builtins;
mod call;
mod captures;
mod changes;
mod closure;
mod coercion;
mod collection;
mod control;
mod copies;
mod coverage;
mod dropped_arguments;
mod expression;
mod frame;
mod generics;
mod later_uses;
mod library_defaults;
mod library_syntax;
mod local_facts;
mod member;
mod method_call;
mod not_compiled;
mod open_sides;
mod operator;
mod overload;
mod partial;
mod parts;
mod pattern;
mod pitfalls;
mod place;
mod rfc_shorthand;
mod statement;
mod static_alias;
mod strictness;
mod variable;
mod variable_stack;
mod width_tags;

pub(crate) use arguments::{CallSite, Operand};
pub(crate) use binding::unbound_arguments;
pub(crate) use builtins::{BuiltinFunction, BuiltinMethod};
pub(crate) use call::{Callable, Target};
pub(crate) use changes::Treatment;
pub(crate) use expression::plain_literal;
pub(crate) use frame::{Frame, Frames};
pub(crate) use generics::has_as_key;
use incan_syntax::Span;
pub(crate) use member::Path;
pub(crate) use variable::Role;

pub(crate) use operator::binary_op;

use crate::ir::{self, Expr, ExprKind};
use crate::{DefId, Literal, Ty};

pub(crate) const NO_HINT: &Ty = &Ty::Unknown;

impl ir::Param {
    pub(crate) fn plain(name: incan_syntax::Name) -> Self {
        Self {
            name,
            kind: ir::ParamKind::Plain,
            shared: false,
            default: None,
        }
    }
}

impl Expr {
    pub(crate) fn new(kind: ExprKind, ty: Ty, span: Span) -> Self {
        Self { kind, ty, span }
    }

    pub(crate) fn statement(kind: ExprKind, span: Span) -> Self {
        Self::new(kind, Ty::Unit, span)
    }

    pub(crate) fn unit(span: Span) -> Self {
        Self::statement(ExprKind::Literal(Literal::Unit), span)
    }

    pub(crate) fn text(text: &str, span: Span) -> Self {
        Self::new(ExprKind::Literal(Literal::Str(text.into())), Ty::Str, span)
    }

    /// Stands where an error was reported.
    pub(crate) fn broken(span: Span) -> Self {
        Self::new(
            ExprKind::Unsupported("code with an error".into()),
            Ty::Unknown,
            span,
        )
    }

    pub(crate) fn block(items: Vec<Expr>, span: Span) -> Self {
        let ty = items.last().map_or(Ty::Unit, |last| last.ty.clone());
        Self::new(ExprKind::Block(items), ty, span)
    }

    pub(crate) fn call(call: ir::Call, ty: Ty, span: Span) -> Self {
        Self::new(ExprKind::Call(Box::new(call)), ty, span)
    }

    pub(crate) fn call_of(function: DefId, args: Vec<Expr>, ty: Ty, span: Span) -> Self {
        Self::call(
            ir::Call::Bound {
                function,
                args: args.into_iter().map(Some).collect(),
            },
            ty,
            span,
        )
    }

    pub(crate) fn binding(pattern: ir::Pattern, value: Expr, span: Span) -> Self {
        Self::statement(ExprKind::Let(Box::new(pattern), Box::new(value)), span)
    }

    pub(crate) fn assign(place: Expr, value: Expr, span: Span) -> Self {
        Self::statement(
            ExprKind::Assign {
                place: Box::new(place),
                value: Box::new(value),
            },
            span,
        )
    }

    pub(crate) fn branch(
        condition: Expr,
        then: Expr,
        otherwise: Option<Expr>,
        ty: Ty,
        span: Span,
    ) -> Self {
        let kind = ExprKind::If {
            condition: Box::new(condition),
            then: Box::new(then),
            otherwise: otherwise.map(Box::new),
        };
        Self::new(kind, ty, span)
    }

    /// A node around this one, at the same place.
    pub(crate) fn inside(self, kind: impl FnOnce(Box<Expr>) -> ExprKind, ty: Ty) -> Self {
        let span = self.span;
        Self::new(kind(Box::new(self)), ty, span)
    }

    pub(crate) fn wrapped(self, wrapper: ir::Wrapper, ty: Ty) -> Self {
        self.inside(|value| ExprKind::Wrap(wrapper, value), ty)
    }
}
