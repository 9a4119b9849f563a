//! The inside of an f-string.

use std::mem;

use super::{Dialect, Failed, Parse, Parser};
use crate::Span;
use crate::ast::{ExprKind, FStringPart};
use crate::lexer::{self, Kind, literal};

impl Parser<'_> {
    pub(super) fn f_string(&mut self) -> Parse<ExprKind> {
        let span = self.span();
        let bytes = self.text.as_bytes();
        let end = span.end as usize - 1;
        let quote = bytes[end];
        let mut parts = Vec::new();
        let mut text_start = span.start as usize + 2;
        let mut at = text_start;
        while at < end {
            match bytes[at..] {
                [b'\\', ..] | [b'{', b'{', ..] => at += 2,
                [b'{', ..] => {
                    parts.extend(text_part(&self.text[text_start..at], quote));
                    let close =
                        at + 1 + literal::placeholder_length(&self.text[at + 1..end]).unwrap_or(0);
                    parts.push(self.placeholder(Span::new(at as u32 + 1, close as u32))?);
                    at = close + 1;
                    text_start = at;
                }
                _ => at += 1,
            }
        }
        parts.extend(text_part(&self.text[text_start..end], quote));
        self.bump();
        Ok(ExprKind::FString(parts))
    }

    /// The toolchain takes the expression that a placeholder starts with, and ignores the rest unless that is `:?`.
    fn placeholder(&mut self, span: Span) -> Parse<FStringPart> {
        let source = &self.text[span.range()];
        if source.is_empty() || source.starts_with([' ', '\t']) {
            return Err(self.error("expected an expression directly after `{`", span));
        }
        let (tokens, errors) = (self.tokens.len(), self.errors.len());
        lexer::lex(self.text, span, &mut self.tokens, &mut self.errors);
        let resume = mem::replace(&mut self.at, tokens);
        let dialect = mem::take::<Dialect>(&mut self.dialect);
        let value = if self.errors.len() == errors {
            self.expr()
        } else {
            Err(self.explain_conversion(errors))
        };
        let debug = self.peek() == Kind::Colon
            && source
                .rsplit(':')
                .next()
                .is_some_and(|spec| spec.trim() == "?");
        self.tokens.truncate(tokens);
        self.at = resume;
        self.dialect = dialect;
        Ok(FStringPart::Value {
            value: value?,
            debug,
        })
    }

    fn explain_conversion(&mut self, error: usize) -> Failed {
        let error = &mut self.errors[error];
        if ["!r", "!s"]
            .iter()
            .any(|conversion| self.text[error.span.start as usize..].starts_with(conversion))
        {
            error.notes = vec!["for a value's debug form, write `{value:?}`".to_owned()];
        }
        Failed
    }
}

/// The toolchain doubles every brace of the text, which only shows on one after a backslash: the others are doubled.
fn text_part(source: &str, quote: u8) -> Option<FStringPart> {
    let mut text = literal::unescape(source, quote);
    if source.contains('\\') && source.contains(['{', '}']) {
        let mut doubled = String::with_capacity(source.len() + 2);
        let mut characters = source.chars();
        while let Some(character) = characters.next() {
            doubled.push(character);
            if character == '\\'
                && let Some(escaped) = characters.next()
            {
                doubled.extend(std::iter::repeat_n(
                    escaped,
                    if matches!(escaped, '{' | '}') { 2 } else { 1 },
                ));
            }
        }
        text = literal::unescape(&doubled, quote);
    }
    (!text.is_empty()).then_some(FStringPart::Text(text))
}
