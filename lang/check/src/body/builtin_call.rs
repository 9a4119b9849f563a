//! The builtin functions whose types no signature can state.

use incan_syntax::ast::{self, ArgKind};
use incan_syntax::{Change, Diagnostic, Span};

use super::builtins::BuiltinFunction;
use super::dropped_arguments::Shortened;
use super::width_tags::{has_tags, tag_pattern};
use super::{CallSite, NO_HINT, Operand};
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{self, Expr, ExprKind, Pattern, Wrapper};
use crate::resolve::{Ability, FunctionRef, Symbol};
use crate::{Ty, UnsupportedKind};

/// A call that is not a call of any function.
#[derive(Clone, Copy)]
pub(crate) enum Intrinsic {
    Wrap(Wrapper),
    IsInstance,
}

/// Whether the expression is these names, joined by dots.
fn is_path(written: &ast::Expr, names: &[&str]) -> bool {
    match (&written.kind, names) {
        (ast::ExprKind::Name(name), [only]) => name == only,
        (ast::ExprKind::Field(base, name), [rest @ .., last]) => {
            name.name == last && is_path(base, rest)
        }
        _ => false,
    }
}

impl<'a> Checker<'a> {
    pub(crate) fn intrinsic(&mut self, callee: &ast::Expr) -> Option<Intrinsic> {
        if is_path(callee, &["std", "builtins", "isinstance"])
            && self.has(Change::QualifiedIsInstance)
        {
            return Some(Intrinsic::IsInstance);
        }
        let ast::ExprKind::Name(name) = &callee.kind else {
            return None;
        };
        let intrinsic = if name == "isinstance" {
            Intrinsic::IsInstance
        } else {
            Intrinsic::Wrap(wrapper_named(name)?)
        };
        (self.frames.find_variable(name).is_none() && self.resolver.own_symbol(name).is_none())
            .then_some(intrinsic)
    }

    pub(crate) fn call_intrinsic(&mut self, intrinsic: Intrinsic, mut site: CallSite<'a>) -> Expr {
        let wanted = if matches!(intrinsic, Intrinsic::IsInstance) {
            2
        } else {
            1
        };
        if site.args.len() != wanted
            || site
                .args
                .iter()
                .any(|arg| !matches!(arg.kind, ArgKind::Positional))
        {
            self.error(
                code::ARGUMENTS,
                format!("this takes exactly {wanted} positional argument(s)"),
                site.span,
            );
            return self.refused(site);
        }
        let first = site.args.remove(0).value;
        let built = match intrinsic {
            Intrinsic::Wrap(wrapper) => self.wrap(wrapper, first, &site.hint),
            Intrinsic::IsInstance => self.instance_test(first, site.args.remove(0).value),
        };
        Expr {
            span: site.span,
            ..built
        }
    }

    fn wrap(&mut self, wrapper: Wrapper, payload: Operand<'a>, hint: &Ty) -> Expr {
        let hint = match (wrapper, hint) {
            (Wrapper::Ok | Wrapper::Err, Ty::Option(item)) => item,
            _ => hint,
        };
        let (wanted, other) = match (wrapper, hint) {
            (Wrapper::Some, Ty::Option(item)) => (&**item, NO_HINT),
            (Wrapper::Ok, Ty::Result(ok, err)) => (&**ok, &**err),
            (Wrapper::Err, Ty::Result(ok, err)) => (&**err, &**ok),
            _ => (NO_HINT, NO_HINT),
        };
        let payload = self.operand(payload, wanted);
        self.refuse_holding(&payload);
        let payload = self.adapt(payload, wanted);
        let held = if self.resolver.fits(&payload.ty, wanted) {
            wanted.merge(&payload.ty)
        } else {
            payload.ty.clone()
        };
        let ty = match wrapper {
            Wrapper::Some => Ty::option(held),
            Wrapper::Ok => Ty::result(held, other.clone()),
            Wrapper::Err => Ty::result(other.clone(), held),
        };
        payload.wrapped(wrapper, ty)
    }

    fn instance_test(&mut self, value: Operand<'a>, kind: Operand<'a>) -> Expr {
        let value = self.operand(value, NO_HINT);
        let span = kind.span();
        let named = if let Operand::Written(written) = kind {
            self.type_path(written)
        } else {
            None
        };
        let Some(ty) =
            named.filter(|ty| !matches!(ty, Ty::Unknown | Ty::Param(_)) && !has_tags(&value.ty))
        else {
            let kind = self.operand(kind, NO_HINT);
            return Expr::block(
                vec![
                    value,
                    kind,
                    self.unsupported(UnsupportedKind::Construct, "this `isinstance`", span),
                ],
                span,
            );
        };
        let pattern = instance_pattern(&value.ty, ty, Pattern::Wildcard);
        value.inside(
            |value| ExprKind::Matches(value, Box::new(pattern)),
            Ty::Bool,
        )
    }

    /// Calls a function of the prelude with arguments that need no checking. An unknown `ty` takes the declared one.
    pub(crate) fn call_prelude(&mut self, name: &str, args: Vec<Expr>, ty: Ty, span: Span) -> Expr {
        let Some(Symbol::Function(function)) = self.resolver.prelude_item(name) else {
            return self.unsupported(
                UnsupportedKind::Construct,
                &format!("the builtin `{name}`"),
                span,
            );
        };
        let callable = self.function_callable(function, span);
        let call = self.bind(callable, None, CallSite::of_values(args, span));
        Expr {
            ty: ty.merge(&call.ty),
            ..call
        }
    }

    /// `int(x)`, `set(xs)`, `dict()` and the like.
    pub(crate) fn convert_builtin(&mut self, ty: &Ty, mut site: CallSite<'a>) -> Expr {
        if *ty == Ty::INT {
            self.drop_extra_arguments(Shortened::function("int"), "int", &mut site);
        }
        let span = site.span;
        let ty = ty.merge(&site.hint);
        let mut args = self.stray_arguments(site.args);
        let (helper, ty) = match (&ty, &args[..]) {
            (Ty::List(_), []) => return Expr::new(ExprKind::List(Vec::new()), ty, span),
            (Ty::Set(_), []) => return Expr::new(ExprKind::Set(Vec::new()), ty, span),
            (Ty::Dict(..), []) => return Expr::new(ExprKind::Dict(Vec::new()), ty, span),
            (Ty::List(_) | Ty::Set(_) | Ty::Dict(..), [source])
                if self.has(Change::ConversionsAreChecked) && !may_convert(&source.ty, &ty) =>
            {
                let message = format!("`{ty}` cannot be made from `{}`", source.ty);
                self.type_error(Diagnostic::error(code::ARGUMENTS, message, span));
                return Expr::broken(span);
            }
            (Ty::List(_), [source]) => ("_list", Ty::list(self.item_type(source)).merge(&ty)),
            (Ty::Set(_), [source]) => {
                let ty = Ty::set(self.item_type(source)).merge(&ty);
                self.require_keys(&ty, span);
                ("_set", ty)
            }
            (Ty::Dict(..), [source]) => ("_dict", ty.merge(source.ty.thawed())),
            (&Ty::INT, [_]) => ("_int", ty),
            (&Ty::FLOAT, [_]) => ("_float", ty),
            (Ty::Bool, [_]) => ("_bool", ty),
            (Ty::Str, [value]) => {
                if !self.has(Change::MendedCodeGeneration) {
                    self.warn_unless_convertible_to_text(value);
                }
                self.require_text(value);
                ("_str", ty)
            }
            (Ty::Int(_) | Ty::Float(_), [number]) if self.in_library() && number.ty.is_number() => {
                return args
                    .remove(0)
                    .inside(|number| ExprKind::Convert(ir::Conversion::Cast, number), ty);
            }
            (Ty::Unknown | Ty::Param(_), _) => {
                args.push(self.unsupported(
                    UnsupportedKind::Construct,
                    "constructing a type that is not known",
                    span,
                ));
                return Expr::block(args, span);
            }
            _ => {
                self.type_error(Diagnostic::error(
                    code::ARGUMENTS,
                    format!("`{ty}` cannot be made from these arguments"),
                    span,
                ));
                return Expr::broken(span);
            }
        };
        self.call_prelude(helper, args, ty, span)
    }

    pub(crate) fn call_builtin(
        &mut self,
        function: FunctionRef<'a>,
        mut site: CallSite<'a>,
    ) -> Expr {
        let span = site.span;
        self.drop_extra_arguments(
            Shortened::function(function.name()),
            function.name(),
            &mut site,
        );
        let callable = self.function_callable(function, span);
        let Some(builtin) = BuiltinFunction::named(function.name()) else {
            return self.bind(callable, None, site);
        };
        if builtin == BuiltinFunction::Zip
            && site.args.len() != 2
            && self.has(Change::ConversionsAreChecked)
        {
            self.error(
                code::ARGUMENTS,
                "`zip` takes two arguments, written out",
                span,
            );
            return self.refused(site);
        }
        if matches!(builtin, BuiltinFunction::Min | BuiltinFunction::Max)
            && site.args.len() > 1
            && callable.signature.params.len() == 1
        {
            let name = function.name();
            let diagnostic =
                Diagnostic::error(code::ARGUMENTS, format!("`{name}` takes one list"), span);
            self.type_error(diagnostic.with_note(format!("write `{name}([a, b])`")));
            return self.refused(site);
        }
        let mut values = Vec::new();
        for arg in &mut site.args {
            let value = self.operand(arg.value.clone(), NO_HINT);
            // Of the other builtins' arguments only the types count.
            let shown = matches!(builtin, BuiltinFunction::Print | BuiltinFunction::Println)
                && matches!(value.ty, Ty::Iterator(_));
            values.push(if shown {
                value.clone()
            } else {
                Expr {
                    ty: value.ty.clone(),
                    ..Expr::unit(value.span)
                }
            });
            arg.value = Operand::Checked(value);
        }
        let ty = match (builtin, &values[..]) {
            (BuiltinFunction::Len, [value]) if matches!(value.ty, Ty::Named(_)) => {
                let receiver = self.operand(site.args.remove(0).value, NO_HINT);
                return self.call_method(
                    receiver,
                    &ast::Ident {
                        name: "__len__".into(),
                        span,
                    },
                    site,
                );
            }
            (BuiltinFunction::Range, [range]) if matches!(range.ty, Ty::Iterator(_)) => {
                return self.operand(site.args.remove(0).value, NO_HINT);
            }
            _ => self.builtin_result(builtin, function.name(), &values, span),
        };
        let call = self.bind(callable, None, site);
        Expr {
            ty: ty.merge(&call.ty),
            ..call
        }
    }

    fn builtin_result(
        &mut self,
        builtin: BuiltinFunction,
        name: &str,
        values: &[Expr],
        span: Span,
    ) -> Ty {
        match (builtin, values) {
            (BuiltinFunction::Abs, [number]) => number.ty.clone(),
            (BuiltinFunction::Len, [value])
                if value.ty.is_scalar() || matches!(value.ty, Ty::Option(_) | Ty::Result(..)) =>
            {
                self.type_error(Diagnostic::error(
                    code::TYPE_MISMATCH,
                    format!("`{}` has no length", value.ty),
                    value.span,
                ));
                Ty::INT
            }
            (BuiltinFunction::Range, bounds) => {
                for bound in bounds
                    .iter()
                    .filter(|bound| !matches!(bound.ty, Ty::Int(_) | Ty::Unknown | Ty::Param(_)))
                {
                    self.mismatch(bound.clone(), &Ty::INT);
                }
                Ty::iterator(Ty::INT)
            }
            (BuiltinFunction::Enumerate, [source]) => {
                Ty::iterator(Ty::Tuple([Ty::INT, self.item_type(source)].into()))
            }
            (BuiltinFunction::Zip, [left, right]) => Ty::iterator(Ty::Tuple(
                [self.item_type(left), self.item_type(right)].into(),
            )),
            (BuiltinFunction::Sum, [source]) => match self.item_type(source) {
                Ty::Bool => Ty::INT,
                item @ Ty::Float(_) => {
                    self.warn_not_compiled(
                        "`sum` takes only integers",
                        "use `items.iter().sum()`, or a loop",
                        span,
                    );
                    item
                }
                item => item,
            },
            (BuiltinFunction::Min | BuiltinFunction::Max | BuiltinFunction::Sorted, [source]) => {
                let item = self.item_type(source).thawed().clone();
                if builtin == BuiltinFunction::Sorted && self.has(Change::SortsOrderedTypes) {
                    if let Some(part) = self
                        .resolver
                        .part_without(Ability::Ord, &item)
                        .filter(|_| item != Ty::FLOAT)
                    {
                        self.type_error(Diagnostic::error(
                            code::TRAIT,
                            format!("`sorted` needs `Ord`, which `{part}` lacks"),
                            span,
                        ));
                    }
                } else if !(item.is_number()
                    || matches!(item, Ty::Bool | Ty::Str | Ty::Unknown)
                    || self.in_library())
                {
                    let message = format!(
                        "`{name}` takes a list of numbers, strings or bools, not of `{item}`"
                    );
                    self.type_error(Diagnostic::error(code::TYPE_MISMATCH, message, span));
                }
                if builtin == BuiltinFunction::Sorted {
                    Ty::list(item)
                } else {
                    item
                }
            }
            (BuiltinFunction::Print | BuiltinFunction::Println, values) => {
                values.iter().for_each(|value| self.require_text(value));
                Ty::Unit
            }
            _ => Ty::Unknown,
        }
    }
}

/// Whether Incan 0.6 may make a collection from a value of the type `source`.
fn may_convert(source: &Ty, collection: &Ty) -> bool {
    match collection {
        Ty::Dict(..) => matches!(source.thawed(), Ty::Dict(..) | Ty::Unknown | Ty::Never),
        _ => !matches!(source, Ty::Tuple(_)),
    }
}

pub(super) fn wrapper_named(name: &str) -> Option<Wrapper> {
    match name {
        "Some" => Some(Wrapper::Some),
        "Ok" => Some(Wrapper::Ok),
        "Err" => Some(Wrapper::Err),
        _ => None,
    }
}

/// Matches a value of type `member` in a subject, which may hold it inside a `Some`.
pub(super) fn instance_pattern(subject: &Ty, member: Ty, inner: Pattern) -> Pattern {
    let pattern = match member {
        Ty::Int(kind) if has_tags(subject) => tag_pattern(kind, inner),
        _ => Pattern::Instance(member, Box::new(inner)),
    };
    if matches!(subject, Ty::Option(_)) {
        Pattern::Wrapped(Wrapper::Some, Box::new(pattern))
    } else {
        pattern
    }
}
