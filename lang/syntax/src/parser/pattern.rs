//! Patterns.

use super::{Parse, Parser};
use crate::Change;
use crate::ast::{Ident, Pattern, PatternArg, PatternKind};
use crate::lexer::Kind;

impl Parser<'_> {
    pub(super) fn pattern(&mut self) -> Parse<Pattern> {
        let start = self.start();
        let first = self.nested(Self::pattern_atom)?;
        if !self.eat(Kind::Pipe) {
            return Ok(first);
        }
        let mut alternatives =
            self.separated(Kind::Pipe, |parser| parser.nested(Self::pattern_atom))?;
        alternatives.insert(0, first);
        Ok(Pattern {
            kind: PatternKind::Or(alternatives),
            span: self.span_from(start),
        })
    }

    fn pattern_atom(&mut self) -> Parse<Pattern> {
        let start = self.start();
        let kind = match self.peek() {
            Kind::LParen => self.tuple_pattern()?,
            Kind::Name if matches!(self.peek_at(1), Kind::Dot | Kind::LParen) => {
                self.constructor_pattern()?
            }
            Kind::Name => return Ok(name_pattern(self.take_ident())),
            Kind::Minus => {
                let note = "compare in a guard: `case n if n == -1:`";
                return Err(self.error_with(
                    "a pattern cannot be a negative number",
                    self.span(),
                    note,
                ));
            }
            _ => PatternKind::Literal(self.literal().ok_or_else(|| self.expected("a pattern"))?),
        };
        Ok(Pattern {
            kind,
            span: self.span_from(start),
        })
    }

    fn tuple_pattern(&mut self) -> Parse<PatternKind> {
        self.bump();
        let mut elements = Vec::new();
        if self.peek() != Kind::RParen {
            let first = self.pattern()?;
            if self.eat(Kind::RParen) {
                return Ok(first.kind);
            }
            if self.eat(Kind::Comma) && self.peek() != Kind::RParen {
                elements = self.separated(Kind::Comma, Self::pattern)?;
            }
            elements.insert(0, first);
        }
        self.close_list(Kind::RParen)?;
        Ok(PatternKind::Tuple(elements))
    }

    fn constructor_pattern(&mut self) -> Parse<PatternKind> {
        let mut name = self.take_ident();
        let mut modules = Vec::new();
        while (modules.is_empty() || self.has(Change::ModulesInPatterns)) && self.eat(Kind::Dot) {
            let next = self.ident_or(Kind::None, "a variant")?;
            modules.push(std::mem::replace(&mut name, next));
        }
        let qualifier = modules.pop();
        let mut args = Vec::new();
        if self.eat(Kind::LParen) {
            if self.peek() != Kind::RParen {
                args = self.separated(Kind::Comma, Self::pattern_arg)?;
            }
            self.close_list(Kind::RParen)?;
        }
        Ok(PatternKind::Constructor {
            modules,
            qualifier,
            name,
            args,
        })
    }

    fn pattern_arg(&mut self) -> Parse<PatternArg> {
        let field =
            (self.peek().is_word() && self.peek_at(1) == Kind::Eq).then(|| self.take_ident());
        if field.is_some() {
            self.bump();
        }
        Ok(PatternArg {
            field,
            pattern: self.pattern()?,
        })
    }

    /// The names after `for`, and the `in` after them.
    pub(super) fn loop_pattern(&mut self) -> Parse<Pattern> {
        if self.peek() == Kind::LParen {
            return Err(self.expected_with(
                "a loop variable",
                "write the names without parentheses: `for a, b in`",
            ));
        }
        let start = self.start();
        let mut names = self.separated(Kind::Comma, |parser| {
            parser.ident("a loop variable").map(name_pattern)
        })?;
        let span = self.span_from(start);
        self.expect(Kind::In, "after the loop variable")?;
        Ok(if names.len() == 1 {
            names.remove(0)
        } else {
            Pattern {
                kind: PatternKind::Tuple(names),
                span,
            }
        })
    }
}

pub(super) fn name_pattern(Ident { name, span }: Ident) -> Pattern {
    Pattern {
        kind: if name == "_" {
            PatternKind::Wildcard
        } else {
            PatternKind::Binding(name)
        },
        span,
    }
}

pub(super) fn has_alternatives(pattern: &Pattern) -> bool {
    match &pattern.kind {
        PatternKind::Or(_) => true,
        PatternKind::Tuple(elements) => elements.iter().any(has_alternatives),
        PatternKind::Constructor { args, .. } => {
            args.iter().any(|arg| has_alternatives(&arg.pattern))
        }
        PatternKind::Wildcard | PatternKind::Binding(_) | PatternKind::Literal(_) => false,
    }
}
