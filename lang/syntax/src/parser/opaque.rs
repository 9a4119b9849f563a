//! Syntax that a library defines. We know its outline alone, so ordinary mistakes beside it are still refused.

use std::collections::HashSet;

use super::stmt::compound_op;
use super::{Parse, Parser};
use crate::ast::{ExprKind, Ident, Opaque};
use crate::lexer::{Kind, Token, is_name_byte};

/// Keeps the look-ahead short.
const MAX_HEADER_WORDS: usize = 8;

impl Parser<'_> {
    /// At `word ...:` above a block, perhaps after decorators, where the language has no such statement or item.
    pub(super) fn at_opaque_block(&mut self) -> bool {
        let at = self.at;
        let end = self.end;
        self.skip_decorator_lines();
        let next = self.peek_at(1);
        let is_assignment = matches!(next, Kind::Eq | Kind::Comma) || compound_op(next).is_some();
        let found =
            !is_assignment && next != Kind::Def && !self.at_tests() && self.at_opaque_value();
        self.at = at;
        self.end = end;
        found
    }

    /// At `word ...:` above a block, where no `match`, `if`, `loop` or `race` explains the colon.
    pub(super) fn at_opaque_value(&self) -> bool {
        if self.peek() != Kind::Name {
            return false;
        }
        let mut ahead = 1;
        loop {
            match self.peek_at(ahead) {
                Kind::Colon => return self.peek_at(ahead + 1) == Kind::Newline,
                Kind::Match | Kind::If | Kind::Loop | Kind::For | Kind::Eq | Kind::Invalid => {
                    return false;
                }
                kind if kind.is_layout() => return false,
                kind if kind.opens() => match self.closing_bracket(ahead) {
                    Some(close) => ahead = close,
                    None => return false,
                },
                _ => {}
            }
            ahead += 1;
        }
    }

    fn skip_decorator_lines(&mut self) {
        while self.peek() == Kind::At {
            self.skip_line();
        }
    }

    pub(super) fn opaque_block(&mut self) -> Box<Opaque> {
        let first = self.at;
        self.skip_decorator_lines();
        self.skip_line();
        self.opaque_since(first)
    }

    /// At `.column`, or at `word ... {`.
    pub(super) fn at_opaque_expr(&self) -> bool {
        if self.peek() == Kind::Dot {
            return self.peek_at(1).is_word();
        }
        let header = self.tokens[self.at..]
            .iter()
            .take_while(|token| matches!(token.kind, Kind::Name | Kind::Str));
        self.peek_at(header.take(MAX_HEADER_WORDS).count()) == Kind::LBrace
    }

    pub(super) fn opaque_expr(&mut self) -> Parse<ExprKind> {
        let first = self.at;
        let mut last = 1;
        if self.peek() != Kind::Dot {
            while self.peek_at(last) != Kind::LBrace {
                last += 1;
            }
            last = self
                .closing_bracket(last)
                .ok_or_else(|| self.expected("a block that ends in `}`"))?;
        }
        self.at += last;
        self.bump();
        Ok(ExprKind::Opaque(self.opaque_since(first)))
    }

    pub(super) fn opaque_since(&self, first: usize) -> Box<Opaque> {
        let mut opaque = Opaque {
            text: String::new(),
            names: Vec::new(),
        };
        let mut seen = HashSet::new();
        for &Token { kind, span } in &self.tokens[first..self.at] {
            let text = &self.text[span.range()];
            match kind {
                Kind::Newline if opaque.text.ends_with('\n') => {}
                Kind::Newline => opaque.text.push('\n'),
                Kind::Indent => opaque.text.push_str("\\{ "),
                Kind::Dedent => opaque.text.push_str("\\} "),
                _ => opaque.text.extend([text, " "]),
            }
            if matches!(kind, Kind::Name | Kind::FString) {
                // Any word of an f-string may be a name in one of its placeholders.
                let words = text.split(|character: char| {
                    !character.is_ascii() || !is_name_byte(character as u8)
                });
                let unseen = words.filter(|word| !word.is_empty() && seen.insert(*word));
                opaque.names.extend(unseen.map(|word| Ident {
                    name: word.into(),
                    span,
                }));
            }
        }
        Box::new(opaque)
    }
}
