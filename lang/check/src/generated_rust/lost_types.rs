//! Values whose type the toolchain loses, for one of the reasons in [`Loss`]. Its checker refuses most operators on
//! them, and what it accepts is written as Rust's own, unconverted.

use incan_syntax::ast::{self, BinaryOp, PatternKind, TypeKind};

use super::Walker;
use super::typing::{Loss, Tuples, Typing};
use super::value::{Form, Value};
use crate::Ty;
use crate::resolve::Symbol;

impl<'a> Walker<'_, 'a> {
    /// As [`Tuples::of`], for an annotation in this module, which may name an alias.
    pub(super) fn tuples_in(&mut self, annotation: &ast::TypeExpr) -> Tuples {
        match (Tuples::of(annotation), &annotation.kind) {
            (Tuples::Unknown, TypeKind::Named(named)) => match &named.args[..] {
                [.., item] => self.tuples_in(item),
                [] => match self.checker.resolver.own_symbol(&named.name.name) {
                    Some(Symbol::TypeAlias(alias)) => Tuples::of(&alias.ast.target),
                    _ => Tuples::Unknown,
                },
            },
            (found, _) => found,
        }
    }

    /// Those of a value that a declaration in any module gives a type.
    pub(super) fn declared_tuples(
        &mut self,
        ty: &Ty,
        annotation: &ast::TypeExpr,
        module: crate::ModuleId,
    ) -> Tuples {
        if !ty.any(&mut |part| matches!(part, Ty::Tuple(_))) {
            Tuples::Unknown
        } else if module == self.checker.home().module.id {
            self.tuples_in(annotation)
        } else if self
            .checker
            .resolver
            .modules
            .module(module)
            .is_some_and(|module| !module.is_embedded())
        {
            Tuples::of(annotation)
        } else {
            Tuples::Unknown
        }
    }

    /// Those of a field, which has the type `ty`.
    pub(super) fn field_tuples(&mut self, owner: &ast::Expr, name: &ast::Ident, ty: &Ty) -> Tuples {
        if !ty.any(&mut |part| matches!(part, Ty::Tuple(_))) {
            return Tuples::Unknown;
        }
        let Some(info) = self.checker.resolver.info_of(&self.type_of(owner)) else {
            return Tuples::Unknown;
        };
        match info
            .decl
            .ast
            .fields
            .iter()
            .find(|field| field.name.name == name.name)
        {
            Some(field) => self.declared_tuples(ty, &field.ty, info.id.module),
            None => Tuples::Unknown,
        }
    }

    /// A value that Rust cannot use in `construct` unless the toolchain knows its type.
    pub(super) fn need_known_type(&mut self, value: &Value<'a>, construct: &str) {
        if let Typing::Lost(loss) = value.typing {
            self.warn(
                format!(
                    "it knows no type for `{}`, which {construct} needs",
                    self.quote(value)
                ),
                loss.cure(),
                value.span,
            );
        }
    }

    /// A collection that is indexed. rustc must know its items by then, and the toolchain its keys to convert a literal.
    pub(super) fn need_typed_items(&mut self, collection: &Value<'a>, index: &Value<'a>) {
        let is_unfilled = collection
            .variable()
            .is_some_and(|variable| self.variables[variable.0].is_unfilled);
        let lacks_keys = index.form == Form::Literal
            && collection.form == Form::Owned
            && collection.typing == Typing::ItemsLost(Loss::Undeclared);
        if is_unfilled || lacks_keys {
            self.need_known_type(
                &Value {
                    typing: Typing::Lost(Loss::Undeclared),
                    ..collection.clone()
                },
                "an index",
            );
        }
    }

    /// A value that the toolchain's checker refuses in `construct` unless it knows its type.
    pub(super) fn need_checked_type(&mut self, value: &Value<'a>, construct: &str) {
        if let Typing::Lost(loss) | Typing::ItemsLost(loss) = value.typing {
            self.refuse(
                format!(
                    "the toolchain knows no type for `{}`, which {construct} needs",
                    self.quote(value)
                ),
                loss.cure(),
                value.span,
            );
        }
    }

    /// An operand of no known type is taken to have that of the other, if the other is a number.
    pub(super) fn need_known_operands(
        &mut self,
        op: BinaryOp,
        left: &Value<'a>,
        right: &Value<'a>,
    ) {
        let (lost, other) = match (left.typing, right.typing) {
            (Typing::Lost(_), _) => (left, right),
            (_, Typing::Lost(_)) => (right, left),
            _ => return,
        };
        let construct = format!("`{}`", op.symbol());
        let is_float =
            |value: &Value| matches!(value.ty, Ty::Float(_)) && value.form != Form::WholeNumber;
        let is_mixed =
            lost.ty.is_number() && other.ty.is_number() && is_float(lost) != is_float(other);
        let is_uncompiled = match op {
            BinaryOp::And | BinaryOp::Or | BinaryOp::Is | BinaryOp::IsNot => false,
            BinaryOp::In | BinaryOp::NotIn => {
                if right.typing.is_lost() || right.is_text() {
                    self.need_checked_type(lost, &construct);
                } else if lost.is_text() && !matches!(right.ty, Ty::Dict(..)) {
                    self.take(lost);
                }
                false
            }
            // Rust compares a `&String` with a literal only for equality, and with a `String` not at all.
            BinaryOp::Eq | BinaryOp::NotEq if lost.is_text() => {
                lost.form == Form::Borrowed && other.form == Form::Owned
            }
            BinaryOp::Lt | BinaryOp::LtEq | BinaryOp::Gt | BinaryOp::GtEq if lost.is_text() => {
                lost.form != other.form
            }
            BinaryOp::Eq
            | BinaryOp::NotEq
            | BinaryOp::Lt
            | BinaryOp::LtEq
            | BinaryOp::Gt
            | BinaryOp::GtEq => is_mixed,
            _ if other.typing.is_lost()
                || !(other.ty.is_number()
                    || matches!(other.ty, Ty::Named(_) | Ty::Param(_) | Ty::Unknown)) =>
            {
                return self.need_checked_type(lost, &construct);
            }
            BinaryOp::Div if lost.typing == Typing::Lost(Loss::ConstElement) => is_mixed,
            BinaryOp::Div | BinaryOp::Pow => is_mixed || lost.ty == Ty::INT,
            _ => is_mixed,
        };
        if is_uncompiled {
            self.need_known_type(lost, &construct);
        }
    }

    /// `name op= value`, which the toolchain's checker lets pass.
    pub(super) fn excuse_update(&mut self, left: &mut Value<'a>, right: &mut Value<'a>) {
        if left.is_text() && right.form == Form::Owned {
            self.need_known_type(right, "`+=`");
        }
        if !left.ty.is_number() || left.typing.is_lost() {
            left.typing = Typing::Unsure;
            right.typing = Typing::Unsure;
        }
    }

    /// The toolchain's checker declares none of the names in a pattern for a `tuple[...]`.
    pub(super) fn need_plain_tuple(&mut self, pattern: &ast::Pattern, tuples: Tuples) {
        match &pattern.kind {
            _ if tuples != Tuples::Generic => {}
            PatternKind::Constructor { args, .. } => args.iter().for_each(|arg| self.need_plain_tuple(&arg.pattern, tuples)),
            PatternKind::Tuple(parts) if parts.iter().any(|part| matches!(&part.kind, PatternKind::Binding(name) if !name.starts_with('_'))) => {
                self.refuse("a pattern cannot name the parts of a `tuple[...]`", Loss::Unpacked.cure(), pattern.span);
            }
            _ => {}
        }
    }

    /// `pair.0`.
    pub(super) fn need_numbered_fields(&mut self, base: &ast::Expr, tuples: Tuples) {
        if tuples == Tuples::Generic && matches!(self.checker.expr_types.of(base), Ty::Tuple(_)) {
            self.refuse(
                "a `tuple[...]` has no numbered fields",
                "use an index, as `pair[0]`",
                base.span,
            );
        }
    }
}
