//! Expressions that hold blocks: `match`, `if`, `loop` and `race for`.

use super::{Parse, Parser};
use crate::Change;
use crate::ast::{ArmBody, Expr, ExprKind, IfExpr, MatchArm, Race, RaceArm, Stmt, StmtKind};
use crate::lexer::Kind;

impl Parser<'_> {
    pub(super) fn match_expr(&mut self) -> Parse<ExprKind> {
        self.bump();
        let subject = Box::new(self.expr()?);
        let mut arms = Vec::new();
        self.block_of("after the value to match", |parser| {
            parser.match_arm().map(|arm| arms.push(arm))
        })?;
        Ok(ExprKind::Match(subject, arms))
    }

    fn match_arm(&mut self) -> Parse<MatchArm> {
        let start = self.start();
        let is_case = self.eat(Kind::Case);
        let pattern = self.pattern()?;
        if !is_case && self.peek() == Kind::If && !self.has(Change::GuardedArrowArms) {
            let note = "write `case pattern if condition:`";
            return Err(self.error_with("an arm with `=>` cannot have a guard", self.span(), note));
        }
        let guard = if self.eat(Kind::If) {
            Some(self.guard(is_case)?)
        } else {
            None
        };
        self.expect(
            if is_case { Kind::Colon } else { Kind::FatArrow },
            "after the pattern",
        )?;
        let body = if self.peek() == Kind::Newline {
            ArmBody::Block(self.statements()?)
        } else {
            match self.inline_statement()? {
                Stmt {
                    kind: StmtKind::Expr(value),
                    ..
                } if !is_case => ArmBody::Value(value),
                statement => ArmBody::Block(vec![statement]),
            }
        };
        Ok(MatchArm {
            pattern,
            guard,
            body,
            span: self.span_from(start),
        })
    }

    /// In `_ if (a or b) => x`, the arrow is the arm's and makes no closure.
    fn guard(&mut self, is_case: bool) -> Parse<Expr> {
        let arrow = if is_case { None } else { self.arrow_of_arm() };
        let outer = std::mem::replace(&mut self.arm_arrow, arrow);
        let guard = self.expr();
        self.arm_arrow = outer;
        guard
    }

    /// The position of the first `=>` outside brackets on this line.
    fn arrow_of_arm(&self) -> Option<usize> {
        let mut ahead = 0;
        loop {
            match self.peek_at(ahead) {
                Kind::FatArrow => return Some(self.at + ahead),
                kind if kind.is_layout() => return None,
                kind if kind.opens() => ahead = self.closing_bracket(ahead)?,
                _ => {}
            }
            ahead += 1;
        }
    }

    /// Whether a token is the `=>` of a closure.
    pub(super) fn is_closure_arrow(&self, ahead: usize) -> bool {
        self.peek_at(ahead) == Kind::FatArrow && self.arm_arrow != Some(self.at + ahead)
    }

    pub(super) fn if_expr(&mut self) -> Parse<ExprKind> {
        self.bump();
        let condition = self.expr()?;
        let then_body = self.block("after the condition")?;
        if self.peek() == Kind::Elif {
            let note = "nest another `if` under `else:`";
            return Err(self.error_with(
                "an `if` that is used as a value cannot have `elif`",
                self.span(),
                note,
            ));
        }
        Ok(ExprKind::If(Box::new(IfExpr {
            condition,
            then_body,
            else_body: self.else_block()?,
        })))
    }

    pub(super) fn loop_expr(&mut self) -> Parse<ExprKind> {
        self.loop_block().map(ExprKind::Loop)
    }

    pub(super) fn loop_block(&mut self) -> Parse<Vec<Stmt>> {
        let keyword = self.bump();
        if [0, 1, 2].map(|ahead| self.peek_at(ahead)) == [Kind::Colon, Kind::Newline, Kind::Newline]
        {
            return Err(self.error("the line after `loop:` cannot be blank", keyword));
        }
        self.block("after `loop`")
    }

    pub(super) fn at_race(&self) -> bool {
        self.dialect.asynchronous && self.peek_at(1) == Kind::For && self.is_word("race")
    }

    pub(super) fn race(&mut self) -> Parse<ExprKind> {
        self.at += 2;
        let binding = self.ident("one name for the winner's value")?;
        let mut arms = Vec::new();
        self.block_of("after the name", |parser| {
            parser.race_arm().map(|arm| arms.push(arm))
        })?;
        Ok(ExprKind::Race(Box::new(Race { binding, arms })))
    }

    fn race_arm(&mut self) -> Parse<RaceArm> {
        if !self.eat_word("await") {
            return Err(
                self.expected_with("`await`", "each arm of a race is `await task => result`")
            );
        }
        let awaitable = self.expr()?;
        if !self.eat(Kind::FatArrow) {
            return Err(self.expected_with("`=>`", "an arm of a race has no guard"));
        }
        let body = match self.peek() {
            Kind::Newline => ArmBody::Block(self.statements()?),
            _ => ArmBody::Value(self.expr()?),
        };
        Ok(RaceArm { awaitable, body })
    }
}
