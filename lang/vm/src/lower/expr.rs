//! Expressions that compute a value.

use std::num::NonZeroU32;

use incan_check::ir::{
    BinaryOp, Closure, Conversion, DictEntry, Expr, ExprKind, FormatPart, Slice, TypeBinding,
    Wrapper,
};
use incan_check::{DefId, IntKind, Literal, Ty};
use incan_syntax::Span;

use super::builder::{Builder, push};
use super::lower_function;
use super::shapes::{bound_call, is_frozen_collection, is_simple};
use crate::bytecode::{Constant, Immediate, Numeric, Op, Operand, Piece, Reg};

const SUM: DefId = DefId::prelude("Iterator.sum");

/// A longer list literal is built by appending, so that its length costs no registers.
const LONGEST_RUN: usize = 32;

impl<'a> Builder<'a> {
    /// Computes `expr` into `dst`. If that is a local, which `expr` may read, only the last op writes it.
    pub(super) fn value_into(&mut self, expr: &'a Expr, dst: Reg) {
        if let Some(probe) = self.evaluate_probe(expr) {
            return self.copy(dst, probe.borrowed(), expr.span);
        }
        self.nested(|this| this.compute(expr, dst));
    }

    /// Where an op can read `expr`, until the next [`Self::free`].
    pub(super) fn operand(&mut self, expr: &'a Expr) -> Operand {
        if let Some(probe) = self.evaluate_probe(expr) {
            return probe.borrowed();
        }
        match &expr.kind {
            ExprKind::Local(local) if !self.is_boxed(*local) => self.use_local(*local).borrowed(),
            _ => self.owned_operand(expr),
        }
    }

    pub(super) fn owned_operand(&mut self, expr: &'a Expr) -> Operand {
        let temp = self.temp();
        self.value_into(expr, temp);
        temp.owned()
    }

    /// An operand whose value the op keeps, so that the last use of a handle gives it away.
    pub(super) fn stored_operand(&mut self, expr: &'a Expr) -> Operand {
        match &expr.kind {
            ExprKind::Local(local) if self.may_hold_handle(*local) => self.owned_operand(expr),
            _ => self.operand(expr),
        }
    }

    /// Computes each into the next temporary, and gives the first of them.
    pub(super) fn run_of(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) -> Reg {
        let first = self.temps(0);
        for expr in exprs {
            self.owned_operand(expr);
        }
        first
    }

    /// Builds a value in several steps, none of which may disturb a local.
    pub(super) fn build(&mut self, dst: Reg, span: Span, steps: impl FnOnce(&mut Self, Reg)) {
        let scratch = if self.is_temp(dst) { dst } else { self.temp() };
        steps(self, scratch);
        self.copy(dst, scratch.owned(), span);
    }

    fn compute(&mut self, expr: &'a Expr, dst: Reg) {
        if !matches!(
            expr.kind,
            ExprKind::Block(_) | ExprKind::If { .. } | ExprKind::Return(_)
        ) {
            self.note_type(&expr.ty);
        }
        let span = expr.span;
        let op = match &expr.kind {
            ExprKind::Literal(literal) => return self.literal(literal, dst, span),
            ExprKind::Local(local) if self.is_boxed(*local) => Op::LoadCell {
                dst,
                cell: self.use_local(*local),
            },
            ExprKind::Local(local) => return self.copy_local(*local, dst, span),
            ExprKind::Static(def) => Op::LoadStatic {
                dst,
                from: self.link(*def),
            },
            ExprKind::Const(def) => Op::LoadConst {
                dst,
                from: self.link(*def),
            },
            ExprKind::Function(def) => Op::LoadFunction {
                dst,
                function: self.link(*def),
            },
            ExprKind::Closure(closure) => self.closure(closure, dst, span),
            ExprKind::Type { ty, bindings } => return self.type_value(ty, bindings, dst, span),
            ExprKind::TypeOf(value) => Op::TypeOf {
                dst,
                src: self.operand(value),
            },

            ExprKind::Tuple(items) => Op::Tuple {
                dst,
                first: self.run_of(items),
                count: items.len() as u16,
            },
            ExprKind::List(items) => return self.list(items, dst, span),
            ExprKind::Set(items) => {
                let list = self.temp();
                self.list(items, list, span);
                Op::ToSet {
                    dst,
                    src: list.owned(),
                }
            }
            ExprKind::Dict(entries) => {
                return self.build(dst, span, |this, dict| this.dict(entries, dict, span));
            }
            ExprKind::Record { def, fields } => self.record(*def, 0, fields, dst),
            ExprKind::Variant {
                def,
                index,
                payload,
            } => self.record(*def, *index, payload, dst),
            ExprKind::Wrap(wrapper, value) => Op::Wrap {
                wrapper: *wrapper,
                dst,
                src: self.stored_operand(value),
            },
            ExprKind::Range {
                start,
                end,
                inclusive,
            } => Op::Range {
                inclusive: *inclusive,
                dst,
                start: self.operand(start),
                end: self.operand(end),
            },
            ExprKind::Format(parts) => self.format(parts, dst),

            ExprKind::Field(base, index) => Op::Field {
                dst,
                src: self.operand(base),
                index: *index,
            },
            ExprKind::Member(base, name) => Op::Member {
                dst,
                src: self.operand(base),
                name: self.name(name),
            },
            ExprKind::Index(base, index) => Op::Index {
                dst,
                src: self.operand(base),
                index: self.operand(index),
            },
            ExprKind::Slice(slice) => self.slice(slice, dst, span),
            ExprKind::Payload(value) => Op::Payload {
                dst,
                src: self.operand(value),
            },
            ExprKind::Copy(value) | ExprKind::Lend(value) | ExprKind::Spread(value) => {
                return self.value_into(value, dst);
            }

            ExprKind::Unary(op, value) => {
                let kind = narrow_kind(&expr.ty)
                    .or(narrow_kind(&value.ty))
                    .unwrap_or(IntKind::I64);
                Op::Unary {
                    op: *op,
                    kind,
                    dst,
                    src: self.operand(value),
                }
            }
            ExprKind::Binary(op, left, right) => {
                let a = self.operand(left);
                self.binary(*op, &expr.ty, dst, a, right)
            }
            ExprKind::Convert(conversion, value) => self.convert(*conversion, &expr.ty, dst, value),
            ExprKind::And(..) | ExprKind::Or(..) | ExprKind::Matches(..) => {
                return self.truth(expr, dst);
            }
            // The sum of nothing is a zero that knows no type.
            ExprKind::Call(call)
                if matches!(expr.ty, Ty::Float(_) | Ty::Named(_))
                    && bound_call(expr, SUM).is_some() =>
            {
                self.call(call, Some(dst), false, span);
                Op::Coerce {
                    reg: dst,
                    ty: self.constant(Constant::Type(expr.ty.clone())),
                }
            }
            ExprKind::Call(call) => return self.call(call, Some(dst), false, span),
            ExprKind::Yield(value) => Op::Yield {
                dst,
                src: self.stored_operand(value),
            },
            ExprKind::Unsupported(what) => return self.unsupported(what, span),
            _ => return self.control(expr, Some(dst)),
        };
        self.emit(op, span);
    }

    pub(super) fn literal(&mut self, literal: &Literal, dst: Reg, span: Span) {
        let op = match literal {
            Literal::Unit => Op::Immediate {
                dst,
                value: Immediate::Unit,
            },
            Literal::None => Op::Immediate {
                dst,
                value: Immediate::None,
            },
            Literal::Bool(flag) => Op::Immediate {
                dst,
                value: if *flag {
                    Immediate::True
                } else {
                    Immediate::False
                },
            },
            Literal::Int(value) => Op::Int { dst, value: *value },
            Literal::Float(value) => Op::Float {
                dst,
                value: value.0,
            },
            other => Op::Constant {
                dst,
                constant: self.constant(Constant::Literal(other.clone())),
            },
        };
        self.emit(op, span);
    }

    /// The op for `a op right`, where `ty` is the type of the result.
    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        ty: &Ty,
        dst: Reg,
        a: Operand,
        right: &'a Expr,
    ) -> Op {
        if let Some(kind) = narrow_kind(ty) {
            return Op::Sized {
                op,
                kind,
                dst,
                a,
                b: self.operand(right),
            };
        }
        if let Some(b) = self.int_literal(right) {
            let divisor = u32::try_from(b).ok().and_then(NonZeroU32::new);
            return match op {
                BinaryOp::Add => Op::AddInt { dst, a, b },
                BinaryOp::Subtract => Op::SubtractInt { dst, a, b },
                BinaryOp::Multiply => Op::MultiplyInt { dst, a, b },
                BinaryOp::Modulo if let Some(b) = divisor => Op::ModuloInt { dst, a, b },
                BinaryOp::FloorDivide if let Some(b) = divisor => Op::FloorDivideInt { dst, a, b },
                _ => Op::BinaryInt { op, dst, a, b },
            };
        }
        let b = self.operand(right);
        match op {
            BinaryOp::Add => Op::Add { dst, a, b },
            BinaryOp::Subtract => Op::Subtract { dst, a, b },
            BinaryOp::Multiply => Op::Multiply { dst, a, b },
            BinaryOp::Divide => Op::Divide { dst, a, b },
            _ => Op::Binary { op, dst, a, b },
        }
    }

    /// A number that can go into an op, as no assertion wants it in a register.
    pub(super) fn int_literal(&self, expr: &Expr) -> Option<i64> {
        match expr.kind {
            ExprKind::Literal(Literal::Int(value)) if !self.is_probed(expr) => Some(value),
            _ => None,
        }
    }

    fn convert(&mut self, conversion: Conversion, ty: &Ty, dst: Reg, value: &'a Expr) -> Op {
        let src = self.operand(value);
        match if let Ty::Option(inner) = ty {
            inner
        } else {
            ty
        } {
            Ty::Int(kind) => Op::Convert {
                conversion,
                to: Numeric::Int(*kind),
                dst,
                src,
            },
            Ty::Float(kind) => Op::Convert {
                conversion,
                to: Numeric::Float(*kind),
                dst,
                src,
            },
            Ty::Decimal { .. } if conversion == Conversion::Checked => Op::Wrap {
                wrapper: Wrapper::Some,
                dst,
                src,
            },
            _ if conversion == Conversion::Cast => Op::Copy { dst, src },
            _ => Op::Unsupported {
                what: self.name("a resize to a type that it cannot infer"),
            },
        }
    }

    fn truth(&mut self, condition: &'a Expr, dst: Reg) {
        let otherwise = self.label();
        let end = self.label();
        self.branch(condition, false, otherwise);
        self.immediate(dst, Immediate::True, condition.span);
        self.emit(Op::Jump { to: end }, condition.span);
        self.place_label(otherwise);
        self.immediate(dst, Immediate::False, condition.span);
        self.place_label(end);
    }

    fn closure(&mut self, closure: &Closure, dst: Reg, span: Span) -> Op {
        let first = self.temps(closure.captures.len());
        for (at, capture) in closure.captures.iter().enumerate() {
            let dst = first.plus(at);
            let outer = self.use_local(capture.outer);
            let op = match (
                self.is_boxed(capture.outer),
                closure.function.locals[capture.inner.0 as usize].boxed,
            ) {
                (true, false) => Op::LoadCell { dst, cell: outer },
                (false, true) => Op::MakeCell {
                    dst,
                    src: outer.borrowed(),
                },
                _ => Op::Copy {
                    dst,
                    src: outer.borrowed(),
                },
            };
            self.emit(op, span);
        }
        let code = crate::with_stack(|| {
            lower_function(&closure.function, &closure.captures, self.links, self.gauge)
        });
        Op::Closure {
            dst,
            first,
            closure: push(&mut self.tables.closures, code),
        }
    }

    fn type_value(&mut self, ty: &Ty, bindings: &'a [TypeBinding], dst: Reg, span: Span) {
        if let (Ty::Param(name), [binding]) = (ty, bindings)
            && **name == binding.param
        {
            return self.value_into(&binding.value, dst);
        }
        // Each parameter gets a name that no program can write, lest one binding's type capture the next binding.
        let hidden = |name: &str| format!("<{name}>");
        let ty = ty.replace(&mut |part| match part {
            Ty::Param(name) if bindings.iter().any(|binding| binding.param == **name) => {
                Some(Ty::param(&hidden(name)))
            }
            _ => None,
        });
        self.build(dst, span, |this, scratch| {
            let constant = this.constant(Constant::Type(ty));
            this.emit(
                Op::Constant {
                    dst: scratch,
                    constant,
                },
                span,
            );
            for binding in bindings {
                let src = this.operand(&binding.value);
                let name = this.name(&hidden(&binding.param));
                this.emit(
                    Op::BindType {
                        ty: scratch,
                        name,
                        src,
                    },
                    span,
                );
            }
        });
    }

    fn list(&mut self, items: &'a [Expr], dst: Reg, span: Span) {
        let is_spread = |item: &Expr| matches!(item.kind, ExprKind::Spread(_));
        let (head, rest) = items.split_at(
            items
                .iter()
                .take(LONGEST_RUN)
                .take_while(|item| !is_spread(item))
                .count(),
        );
        if rest.is_empty() {
            let first = self.run_of(head);
            return self.emit(
                Op::List {
                    dst,
                    first,
                    count: head.len() as u16,
                },
                span,
            );
        }
        self.build(dst, span, |this, list| {
            this.list(head, list, span);
            for item in rest {
                let mark = this.mark();
                let src = this.stored_operand(item);
                this.emit(
                    if is_spread(item) {
                        Op::Extend { list, src }
                    } else {
                        Op::Push { list, src }
                    },
                    item.span,
                );
                this.free(mark);
            }
        });
    }

    fn dict(&mut self, entries: &'a [DictEntry], dict: Reg, span: Span) {
        self.emit(Op::Dict { dst: dict }, span);
        for entry in entries {
            let mark = self.mark();
            let op = match entry {
                DictEntry::Pair { key, value } => Op::SetIndex {
                    container: dict,
                    index: self.operand(key),
                    src: self.stored_operand(value),
                },
                DictEntry::Spread(entries) => Op::Merge {
                    dict,
                    src: self.operand(entries),
                },
            };
            self.emit(op, span);
            self.free(mark);
        }
    }

    fn record(&mut self, def: DefId, variant: u32, fields: &'a [Expr], dst: Reg) -> Op {
        Op::Record {
            dst,
            first: self.run_of(fields),
            count: fields.len() as u16,
            ty: self.link(def),
            variant,
        }
    }

    pub(super) fn format(&mut self, parts: &'a [FormatPart], dst: Reg) -> Op {
        // A later part may change a local that an earlier one shows.
        let calls_something = parts.iter().any(|part| match part {
            FormatPart::Text(_) => false,
            FormatPart::Display(value) | FormatPart::Debug(value) => !is_simple(value),
        });
        let mut operand = |value: &'a Expr| match value.kind {
            ExprKind::Local(local) if calls_something && !self.may_hold_handle(local) => {
                self.owned_operand(value)
            }
            _ => self.operand(value),
        };
        let pieces = parts.iter().map(|part| match part {
            FormatPart::Text(text) => Piece::Text(text.clone()),
            FormatPart::Display(value) if is_frozen_collection(&value.ty) => {
                Piece::Frozen(operand(value))
            }
            FormatPart::Display(value) => Piece::Display(operand(value)),
            FormatPart::Debug(value) => Piece::Debug(operand(value)),
        });
        let pieces = pieces.collect();
        Op::Format {
            dst,
            format: push(&mut self.tables.formats, pieces),
        }
    }

    fn slice(&mut self, slice: &'a Slice, dst: Reg, span: Span) -> Op {
        let first = self.run_of([&slice.base]);
        for bound in [&slice.start, &slice.end, &slice.step] {
            let reg = self.temp();
            match bound {
                Some(bound) => self.value_into(bound, reg),
                None => self.immediate(reg, Immediate::None, span),
            }
        }
        Op::Slice { dst, first }
    }
}

/// The kind of an integer type that does not overflow as `int` does.
fn narrow_kind(ty: &Ty) -> Option<IntKind> {
    match ty {
        Ty::Int(IntKind::I64 | IntKind::Isize) => None,
        Ty::Int(kind) => Some(*kind),
        _ => None,
    }
}
