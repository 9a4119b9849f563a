//! The methods of builtin types that Incan 0.6 adds or restricts, and that the prelude cannot declare.

use incan_syntax::ast::{self, ArgKind};
use incan_syntax::{Change, Diagnostic};

use super::arguments::Argument;
use super::builtins::BuiltinMethod;
use super::{CallSite, NO_HINT, Operand};
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{BinaryOp, Call, Expr, ExprKind, FormatPart};
use crate::resolve::Ability;
use crate::{DefId, IntKind, ModuleId, Ty, UnsupportedKind};

/// A method of the integers that says what an overflow does, such as `checked_add`.
struct Overflowing {
    is_checked: bool,
    is_power: bool,
}

impl Overflowing {
    fn named(name: &str) -> Option<Self> {
        let (policy, operation) = name.split_once('_')?;
        let exists = matches!(policy, "checked" | "wrapping" | "saturating")
            && matches!(operation, "add" | "sub" | "mul" | "pow");
        exists.then_some(Self {
            is_checked: policy == "checked",
            is_power: operation == "pow",
        })
    }
}

fn comparison_named(name: &str) -> Option<BinaryOp> {
    use BinaryOp::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
    let stem = name.strip_prefix("__")?.strip_suffix("__")?;
    [Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual]
        .into_iter()
        .find(|op| op.dunder_stem() == stem)
}

fn is_dict_lookup(value: &Expr) -> bool {
    const DICT_GET: DefId = DefId::prelude("dict.get");
    matches!(&value.kind, ExprKind::Call(call) if matches!(**call, Call::Bound { function: DICT_GET, .. }))
}

/// What [`Checker::call_builtin_method`] made of a call.
pub(super) enum Builtin<'a> {
    Call(Expr),
    /// It is an ordinary call of a method.
    Declared(Expr, CallSite<'a>),
}

impl<'a> Checker<'a> {
    pub(super) fn call_builtin_method(
        &mut self,
        receiver: Expr,
        name: &ast::Ident,
        mut site: CallSite<'a>,
    ) -> Builtin<'a> {
        let span = site.span;
        let builtin = BuiltinMethod::named(&name.name);
        self.require_positional_arguments(&receiver.ty, builtin, &site);
        self.require_known_labels(&receiver, builtin, &site);
        let takes_one =
            matches!(&site.args[..], [only] if matches!(only.kind, ArgKind::Positional));
        if let Some(method) = Overflowing::named(&name.name)
            && matches!(receiver.ty, Ty::Int(_))
            && takes_one
            && self.has(Change::OverflowHelpers)
        {
            let ty = receiver.ty.clone();
            let wanted = if method.is_power {
                Ty::Int(IntKind::U32)
            } else {
                ty.clone()
            };
            let operand = self.operand(site.args.remove(0).value, &wanted);
            let operand = self.coerce(operand, &wanted);
            let args = vec![
                Expr::text(&name.name, span),
                self.type_value(ty.clone(), span),
                receiver,
                operand,
            ];
            let result = if method.is_checked {
                Ty::option(ty)
            } else {
                ty
            };
            return Builtin::Call(self.call_prelude("_overflowing", args, result, span));
        }
        if self.has(Change::DundersOfDerives) && !self.declares_dunder(&receiver.ty, &name.name) {
            if let Some(op) = comparison_named(&name.name)
                .filter(|&op| takes_one && self.compares_by(op, &receiver.ty))
            {
                let other = self.operand(site.args.remove(0).value, &receiver.ty);
                let other = self.coerce(other, &receiver.ty);
                return Builtin::Call(Expr::new(
                    ExprKind::Binary(op, Box::new(receiver), Box::new(other)),
                    Ty::Bool,
                    span,
                ));
            }
            if builtin == Some(BuiltinMethod::Str)
                && site.args.is_empty()
                && matches!(receiver.ty, Ty::Param(_))
            {
                self.require_text(&receiver);
                return Builtin::Call(Expr::new(
                    ExprKind::Format(vec![FormatPart::Display(receiver)]),
                    Ty::Str,
                    span,
                ));
            }
        }
        Builtin::Call(match (builtin, receiver.ty.thawed()) {
            (Some(BuiltinMethod::Get), Ty::Dict(..))
                if site.args.len() == 2 && self.has(Change::GetUsesItsDefault) =>
            {
                let with_default = ast::Ident {
                    name: "_get_or".into(),
                    span: name.span,
                };
                self.call_method(receiver, &with_default, site)
            }
            (Some(BuiltinMethod::Copied | BuiltinMethod::Cloned), _)
                if is_dict_lookup(&receiver) && self.has(Change::GetUsesItsDefault) =>
            {
                let message = format!("`get` gives the value itself: leave out `.{}()`", name.name);
                self.report(Diagnostic::error(code::UNKNOWN_MEMBER, message, name.span));
                receiver
            }
            (Some(BuiltinMethod::AsMut), Ty::Option(_)) if self.has(Change::ChangesInPlace) => {
                let what = "`Option.as_mut()` other than as the subject of a pattern";
                Expr::block(
                    vec![
                        receiver,
                        self.unsupported(UnsupportedKind::Construct, what, span),
                    ],
                    span,
                )
            }
            _ => return Builtin::Declared(receiver, site),
        })
    }

    /// Whether the type has a method of this name. In Incan 0.6 a bound from `std.derives` gives none: it is the
    /// builtin trait, which numbers and derives meet without methods.
    pub(super) fn declares_dunder(&mut self, ty: &Ty, name: &str) -> bool {
        const BUILTIN_TRAITS: [ModuleId; 2] = [
            ModuleId::constant("std.derives.comparison"),
            ModuleId::constant("std.derives.string"),
        ];
        let is_bound = matches!(ty, Ty::Param(param) if self.resolver.context.type_param(param).is_some())
            && self.has(Change::DundersOfDerives);
        let methods = self.resolver.methods(ty, name);
        methods
            .iter()
            .any(|method| !(is_bound && BUILTIN_TRAITS.contains(&method.function.home.module.id)))
    }

    /// Whether a derive or a bound gives the type this operator.
    fn compares_by(&mut self, op: BinaryOp, ty: &Ty) -> bool {
        let ability = if op.orders() {
            Ability::PartialOrd
        } else {
            Ability::PartialEq
        };
        matches!(ty, Ty::Named(_) | Ty::Param(_))
            && self.resolver.part_without(ability, ty).is_none()
    }

    fn require_positional_arguments(
        &mut self,
        receiver: &Ty,
        method: Option<BuiltinMethod>,
        site: &CallSite<'a>,
    ) {
        let is_builtin = matches!(
            receiver.thawed(),
            Ty::Str | Ty::List(_) | Ty::Dict(..) | Ty::Set(_)
        );
        if !is_builtin
            || method == Some(BuiltinMethod::Encode)
            || !self.has(Change::PositionalBuiltinMethods)
        {
            return;
        }
        for arg in &site.args {
            if let ArgKind::Keyword(keyword) = &arg.kind {
                let message =
                    format!("the methods of `{receiver}` take their arguments by position");
                self.error(code::ARGUMENTS, message, keyword.span);
            }
        }
    }

    /// Refuses a literal that names an encoding or an error policy which `encode` and `decode` do not have.
    fn require_known_labels(
        &mut self,
        receiver: &Expr,
        method: Option<BuiltinMethod>,
        site: &CallSite<'a>,
    ) {
        let converts = matches!(
            (method, receiver.ty.thawed()),
            (Some(BuiltinMethod::Encode), Ty::Str) | (Some(BuiltinMethod::Decode), Ty::Bytes)
        );
        if !converts || !self.has(Change::TextEncoding) {
            return;
        }
        let is_call = |label: &Argument<'a>| {
            matches!(
                label.value,
                Operand::Written(ast::Expr {
                    kind: ast::ExprKind::Call(_),
                    ..
                })
            )
        };
        if matches!(receiver.kind, ExprKind::Call(_)) && site.args.iter().any(is_call) {
            // The toolchain computes the labels first.
            let what = "a computed encoding for a computed text";
            self.note_unsupported(UnsupportedKind::Construct, what, site.span);
        }
        for (at, arg) in site.args.iter().enumerate() {
            let Operand::Written(ast::Expr {
                kind: ast::ExprKind::Literal(ast::Literal::Str(label)),
                span,
                ..
            }) = arg.value
            else {
                continue;
            };
            let is_policy = match &arg.kind {
                ArgKind::Keyword(keyword) => keyword.name == "errors",
                _ => at == 1,
            };
            if is_policy && !matches!(label.as_str(), "strict" | "replace") {
                self.error(
                    code::ARGUMENTS,
                    "`errors` is \"strict\" or \"replace\"",
                    *span,
                );
            } else if !is_policy
                && !matches!(label.to_lowercase().as_str(), "utf-8" | "utf_8" | "utf8")
            {
                self.error(code::ARGUMENTS, "the only encoding is \"utf-8\"", *span);
            }
        }
    }

    /// What a `match`, `if let` or `while let` looks at. `option.as_mut()` there is the option itself, as a place.
    pub(super) fn subject(&mut self, written: &'a ast::Expr) -> Expr {
        if let ast::ExprKind::Call(call) = &written.kind
            && let ast::ExprKind::Field(base, name) = &call.callee.kind
            && BuiltinMethod::named(&name.name) == Some(BuiltinMethod::AsMut)
            && call.args.is_empty()
            && self.has(Change::ChangesInPlace)
            && self.scratch(|checker| matches!(checker.expr(base, NO_HINT).ty, Ty::Option(_)))
        {
            return self.expr(base, NO_HINT);
        }
        let subject = self.expr(written, NO_HINT);
        self.with_sides_settled(subject)
    }
}
