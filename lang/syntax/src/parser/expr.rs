//! Operators, calls, fields and subscripts.

use super::{Parse, Parser};
use crate::Change;
use crate::ast::{Arg, ArgKind, BinaryOp, Call, Expr, ExprKind, Slice, TypeExpr, UnaryOp};
use crate::lexer::{Kind, literal};

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Any,
    Or,
    And,
    Comparison,
    Range,
    BitOr,
    BitXor,
    BitAnd,
    Shift,
    Sum,
    Product,
    Power,
}

#[derive(Clone, Copy)]
enum Infix {
    Binary(BinaryOp),
    Range { inclusive: bool },
}

impl Parser<'_> {
    pub(super) fn node(&self, kind: ExprKind, start: u32) -> Expr {
        Expr {
            kind,
            span: self.span_from(start),
            parenthesized: false,
        }
    }

    pub(super) fn expr(&mut self) -> Parse<Expr> {
        self.expr_above(Level::Any)
    }

    /// Parses an expression whose operators all bind tighter than `floor`.
    fn expr_above(&mut self, floor: Level) -> Parse<Expr> {
        let outer_depth = self.begin_chain();
        let mut left = if self.peek() == Kind::Not && floor <= Level::And {
            self.prefixed(UnaryOp::Not, Level::And)
        } else {
            self.unary()
        }?;
        while let Some((infix, level)) = self.infix()
            && level > floor
        {
            left = match floor {
                Level::Any => self.operation(left, infix, level),
                // An operation within an operand, as in `a + b * c`, is as good as bracketed.
                _ => self.nested(|parser| parser.operation(left, infix, level)),
            }?;
        }
        self.end_chain(outer_depth);
        Ok(left)
    }

    fn prefixed(&mut self, op: UnaryOp, floor: Level) -> Parse<Expr> {
        let start = self.bump().start;
        let operand = self.nested(|parser| parser.expr_above(floor))?;
        Ok(self.node(ExprKind::Unary(op, Box::new(operand)), start))
    }

    fn operation(&mut self, left: Expr, infix: Infix, level: Level) -> Parse<Expr> {
        let operator = self.bump();
        if matches!(infix, Infix::Binary(BinaryOp::NotIn | BinaryOp::IsNot)) {
            self.bump();
        }
        if level == Level::Range
            && matches!(left.kind, ExprKind::Range { .. })
            && !left.parenthesized
        {
            return Err(self.error("a range has only two ends", operator));
        }
        let right = match level {
            Level::Power => self.expr_above(Level::Product),
            _ => self.expr_above(level),
        };
        let start = left.span.start;
        let left = Box::new(left);
        let right = Box::new(right?);
        self.add_link()?;
        let kind = match infix {
            Infix::Binary(op) => ExprKind::Binary(op, left, right),
            Infix::Range { inclusive } => ExprKind::Range {
                start: left,
                end: right,
                inclusive,
            },
        };
        Ok(self.node(kind, start))
    }

    fn infix(&self) -> Option<(Infix, Level)> {
        let (op, level) = match self.peek() {
            Kind::DotDot => return Some((Infix::Range { inclusive: false }, Level::Range)),
            Kind::DotDotEq => return Some((Infix::Range { inclusive: true }, Level::Range)),
            Kind::Or => (BinaryOp::Or, Level::Or),
            Kind::And => (BinaryOp::And, Level::And),
            Kind::PipeForward => (BinaryOp::PipeForward, Level::Comparison),
            Kind::PipeBackward => (BinaryOp::PipeBackward, Level::Comparison),
            Kind::EqEq => (BinaryOp::Eq, Level::Comparison),
            Kind::NotEq => (BinaryOp::NotEq, Level::Comparison),
            Kind::Lt => (BinaryOp::Lt, Level::Comparison),
            Kind::LtEq => (BinaryOp::LtEq, Level::Comparison),
            Kind::Gt => (BinaryOp::Gt, Level::Comparison),
            Kind::GtEq => (BinaryOp::GtEq, Level::Comparison),
            Kind::In => (BinaryOp::In, Level::Comparison),
            Kind::Not if self.peek_at(1) == Kind::In => (BinaryOp::NotIn, Level::Comparison),
            Kind::Is if self.peek_at(1) == Kind::Not => (BinaryOp::IsNot, Level::Comparison),
            Kind::Is => (BinaryOp::Is, Level::Comparison),
            Kind::Pipe => (BinaryOp::BitOr, Level::BitOr),
            Kind::Caret => (BinaryOp::BitXor, Level::BitXor),
            Kind::Amp => (BinaryOp::BitAnd, Level::BitAnd),
            Kind::Shl => (BinaryOp::Shl, Level::Shift),
            Kind::Shr => (BinaryOp::Shr, Level::Shift),
            Kind::Plus => (BinaryOp::Add, Level::Sum),
            Kind::Minus => (BinaryOp::Sub, Level::Sum),
            Kind::Star => (BinaryOp::Mul, Level::Product),
            Kind::Slash => (BinaryOp::Div, Level::Product),
            Kind::SlashSlash => (BinaryOp::FloorDiv, Level::Product),
            Kind::Percent => (BinaryOp::Mod, Level::Product),
            Kind::At => (BinaryOp::MatMul, Level::Product),
            Kind::StarStar => (BinaryOp::Pow, Level::Power),
            _ => return None,
        };
        Some((Infix::Binary(op), level))
    }

    fn unary(&mut self) -> Parse<Expr> {
        match self.peek() {
            // A power binds tighter, as it does in the compiled program: `-2 ** 2` is -4.
            Kind::Minus => self.prefixed(UnaryOp::Neg, Level::Product),
            Kind::Tilde => self.prefixed(UnaryOp::Invert, Level::Product),
            Kind::Name if self.dialect.asynchronous && self.is_word("await") => self.awaited(),
            _ => self.postfix(),
        }
    }

    fn awaited(&mut self) -> Parse<Expr> {
        let start = self.bump().start;
        let operand = self.nested(Self::unary)?;
        Ok(self.node(ExprKind::Await(Box::new(operand)), start))
    }

    pub(super) fn postfix(&mut self) -> Parse<Expr> {
        let mut expr = self.atom()?;
        let mut indents = 0;
        while self.peek() != Kind::Newline || self.continue_chain(&mut indents) {
            let suffix = match self.peek() {
                Kind::Dot => Self::field,
                Kind::LParen => Self::call,
                Kind::LBracket => Self::subscript,
                Kind::Question => Self::propagation,
                _ => break,
            };
            let start = expr.span.start;
            let kind = suffix(self, expr)?;
            self.add_link()?;
            expr = self.node(kind, start);
        }
        Ok(expr)
    }

    /// At the end of a line, moves on to an indented `.method()`, or else out of the block of those.
    fn continue_chain(&mut self, indents: &mut u32) -> bool {
        if self.peek_at(1) == Kind::Indent && self.peek_at(2) == Kind::Dot {
            *indents += 1;
            self.at += 2;
            return true;
        }
        if *indents == 0 {
            return false;
        }
        if self.peek_at(1) == Kind::Dot {
            self.at += 1;
            return true;
        }
        let newlines = self.tokens[self.at..]
            .iter()
            .take_while(|token| token.kind == Kind::Newline)
            .count();
        if self.peek_at(newlines) == Kind::Dedent {
            self.at += newlines + 1;
        }
        false
    }

    fn propagation(&mut self, operand: Expr) -> Parse<ExprKind> {
        self.bump();
        Ok(ExprKind::Try(Box::new(operand)))
    }

    fn field(&mut self, target: Expr) -> Parse<ExprKind> {
        self.bump();
        if self.peek() != Kind::Int {
            return Ok(ExprKind::Field(
                Box::new(target),
                self.any_word("a field or method name")?,
            ));
        }
        let index = literal::integer(self.token_text()).and_then(|index| u32::try_from(index).ok());
        self.bump();
        Ok(ExprKind::TupleField(
            Box::new(target),
            index.unwrap_or(u32::MAX),
        ))
    }

    fn call(&mut self, callee: Expr) -> Parse<ExprKind> {
        let type_args = self.call_type_args()?;
        Ok(ExprKind::Call(Box::new(Call {
            callee,
            type_args,
            args: self.args()?,
        })))
    }

    fn at_call_type_args(&self) -> bool {
        self.peek() == Kind::LBracket
            && self
                .closing_bracket(0)
                .is_some_and(|at| self.peek_at(at + 1) == Kind::LParen)
    }

    pub(super) fn call_type_args(&mut self) -> Parse<Vec<TypeExpr>> {
        if !self.at_call_type_args() {
            return Ok(Vec::new());
        }
        self.bump();
        self.list(Kind::RBracket, Self::type_expr)
    }

    pub(super) fn args(&mut self) -> Parse<Vec<Arg>> {
        self.expect(Kind::LParen, "before the arguments")?;
        self.nested(|parser| parser.list(Kind::RParen, Self::arg))
    }

    pub(super) fn arg(&mut self) -> Parse<Arg> {
        let kind = if self.peek_at(1) == Kind::Eq && self.peek().is_word() {
            let name = self.take_ident();
            self.bump();
            ArgKind::Keyword(name)
        } else if self.eat(Kind::Star) {
            ArgKind::Spread
        } else if self.eat(Kind::StarStar) {
            ArgKind::KeywordSpread
        } else {
            ArgKind::Positional
        };
        Ok(Arg {
            kind,
            value: self.expr()?,
        })
    }

    pub(super) fn require_keyword_args(&mut self, args: &[Arg]) -> Parse<()> {
        match args
            .iter()
            .find(|arg| !matches!(arg.kind, ArgKind::Keyword(_)))
        {
            Some(arg) => Err(self.error("a partial takes only keyword arguments", arg.value.span)),
            None => Ok(()),
        }
    }

    fn subscript(&mut self, target: Expr) -> Parse<ExprKind> {
        let is_named = matches!(
            target.kind,
            ExprKind::Name(_) | ExprKind::Field(..) | ExprKind::TupleField(..)
        );
        if is_named && !target.parenthesized && self.at_call_type_args() {
            return self.call(target);
        }
        self.bump();
        let kind = match self.slice_bound()? {
            start if self.eat(Kind::Colon) => self.slice(target, start)?,
            start if self.at_joined_colons() => {
                self.bump();
                let step = self.slice_bound()?;
                ExprKind::Slice(Box::new(Slice {
                    target,
                    start,
                    end: None,
                    step,
                }))
            }
            Some(index) => ExprKind::Index(Box::new(target), Box::new(index)),
            None => return Err(self.expected("an index")),
        };
        self.expect(Kind::RBracket, "after the index")?;
        Ok(kind)
    }

    fn slice(&mut self, target: Expr, start: Option<Expr>) -> Parse<ExprKind> {
        let end = self.slice_bound()?;
        let step = if self.eat(Kind::Colon) {
            self.slice_bound()?
        } else {
            None
        };
        Ok(ExprKind::Slice(Box::new(Slice {
            target,
            start,
            end,
            step,
        })))
    }

    fn at_joined_colons(&self) -> bool {
        self.peek() == Kind::ColonColon && self.has(Change::JoinedSliceColons)
    }

    fn slice_bound(&mut self) -> Parse<Option<Expr>> {
        if matches!(self.peek(), Kind::Colon | Kind::RBracket) || self.at_joined_colons() {
            Ok(None)
        } else {
            self.nested(Self::expr).map(Some)
        }
    }
}
