//! Patterns, as tests and loads.

use incan_check::Literal;
use incan_check::ir::{Expr, ExprKind, Pattern};
use incan_syntax::Span;

use super::builder::Builder;
use crate::bytecode::{Comparator, Constant, Op, Operand, Reg, Target};

impl<'a> Builder<'a> {
    /// A `let`.
    pub(super) fn bind(&mut self, pattern: &Pattern, value: &'a Expr) {
        match (pattern, &value.kind) {
            (Pattern::Bind(local), _) => {
                self.value_into(value, self.register_of(*local));
                self.declare(*local, value.span);
            }
            (Pattern::Tuple(patterns), ExprKind::Tuple(values))
                if patterns.len() == values.len() =>
            {
                patterns
                    .iter()
                    .zip(values)
                    .for_each(|(pattern, value)| self.bind(pattern, value));
            }
            (Pattern::Wildcard, _) => self.effect(value),
            _ => {
                let src = self.stored_operand(value);
                self.irrefutable(pattern, src, value.span);
            }
        }
    }

    /// A pattern that has no alternative to fall back on.
    pub(super) fn irrefutable(&mut self, pattern: &Pattern, src: Operand, span: Span) {
        let mismatch = self.label();
        let end = self.label();
        if matches!(pattern, Pattern::Bind(_) | Pattern::Wildcard) {
            return self.pattern(pattern, src, mismatch, span);
        }
        self.pattern(pattern, src.borrowed(), mismatch, span);
        self.release(src, span);
        self.emit(Op::Jump { to: end }, span);
        self.place_label(mismatch);
        self.emit(Op::NoMatch { subject: src.reg() }, span);
        self.place_label(end);
    }

    fn release(&mut self, src: Operand, span: Span) {
        if src.is_owned() {
            self.emit(Op::Clear { reg: src.reg() }, span);
        }
    }

    /// Goes on with the bindings set, or jumps to `otherwise`. Either way an owned `src` is emptied.
    pub(super) fn pattern(
        &mut self,
        pattern: &Pattern,
        src: Operand,
        otherwise: Target,
        span: Span,
    ) {
        match pattern {
            Pattern::Wildcard => self.release(src, span),
            Pattern::Bind(local) => {
                self.copy(self.register_of(*local), src, span);
                self.declare(*local, span);
            }
            Pattern::Literal(literal) => self.literal_pattern(literal, src, otherwise, span),
            Pattern::Wrapped(wrapper, inner) => {
                self.part(inner, otherwise, span, |dst| Op::Unwrap {
                    wrapper: *wrapper,
                    dst,
                    src,
                    otherwise,
                });
            }
            _ if src.is_owned() => {
                let mismatch = self.label();
                let end = self.label();
                self.pattern(pattern, src.borrowed(), mismatch, span);
                self.release(src, span);
                self.emit(Op::Jump { to: end }, span);
                self.place_label(mismatch);
                self.release(src, span);
                self.emit(Op::Jump { to: otherwise }, span);
                self.place_label(end);
            }
            Pattern::Tuple(items) => {
                self.emit(
                    Op::TestTuple {
                        src,
                        len: items.len() as u32,
                        otherwise,
                    },
                    span,
                );
                self.fields(items, src, otherwise, span);
            }
            Pattern::Variant {
                def,
                payload: fields,
                ..
            }
            | Pattern::Record { def, fields } => {
                let index = if let Pattern::Variant { index, .. } = pattern {
                    *index
                } else {
                    0
                };
                let ty = self.link(*def);
                self.emit(
                    Op::TestVariant {
                        src,
                        ty,
                        index,
                        otherwise,
                    },
                    span,
                );
                self.fields(fields, src, otherwise, span);
            }
            Pattern::Instance(ty, inner) => {
                let dst = self.temp();
                let ty = self.constant(Constant::Type(ty.clone()));
                self.emit(
                    Op::IsInstance {
                        dst,
                        src: src.reg(),
                        ty,
                    },
                    span,
                );
                self.emit(
                    Op::JumpIf {
                        when: false,
                        src: dst.owned(),
                        to: otherwise,
                    },
                    span,
                );
                self.pattern(inner, src, otherwise, span);
            }
            Pattern::Or(alternatives) => {
                let matched = self.label();
                for alternative in alternatives {
                    let next = self.label();
                    let mark = self.mark();
                    self.pattern(alternative, src, next, span);
                    self.free(mark);
                    self.emit(Op::Jump { to: matched }, span);
                    self.place_label(next);
                }
                self.emit(Op::Jump { to: otherwise }, span);
                self.place_label(matched);
            }
        }
    }

    fn literal_pattern(&mut self, literal: &Literal, a: Operand, to: Target, span: Span) {
        let test = Comparator::equal(false);
        let op = match literal {
            Literal::None | Literal::Unit => Op::JumpIfNone {
                when: false,
                src: a,
                to,
            },
            Literal::Str(text) => Op::JumpIfText {
                when: false,
                src: a,
                text: self.name(text),
                to,
            },
            Literal::Int(value) if i32::try_from(*value).is_ok() => Op::CompareInt {
                test,
                a,
                b: *value as i32,
                to,
            },
            _ => {
                let expected = self.temp();
                self.literal(literal, expected, span);
                Op::Compare {
                    test,
                    a,
                    b: expected.owned(),
                    to,
                }
            }
        };
        self.emit(op, span);
    }

    fn fields(&mut self, patterns: &[Pattern], src: Operand, otherwise: Target, span: Span) {
        for (index, pattern) in patterns
            .iter()
            .enumerate()
            .filter(|(_, pattern)| !matches!(pattern, Pattern::Wildcard))
        {
            self.part(pattern, otherwise, span, |dst| Op::Field {
                dst,
                src,
                index: index as u32,
            });
        }
    }

    /// Matches a part of the subject, which `load` puts in a register.
    fn part(
        &mut self,
        pattern: &Pattern,
        otherwise: Target,
        span: Span,
        load: impl FnOnce(Reg) -> Op,
    ) {
        let mark = self.mark();
        let dst = if let Pattern::Bind(local) = pattern {
            self.register_of(*local)
        } else {
            self.temp()
        };
        self.emit(load(dst), span);
        self.pattern(pattern, dst.owned(), otherwise, span);
        self.free(mark);
    }
}
