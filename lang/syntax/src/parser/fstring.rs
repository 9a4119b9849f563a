//! The inside of an f-string.

use std::mem;
use std::ops::Range;

use super::{Dialect, Failed, Parse, Parser};
use crate::ast::{ExprKind, FStringPart};
use crate::lexer::{self, Kind, literal};
use crate::{Change, Name, Span};

impl Parser<'_> {
    pub(super) fn f_string(&mut self) -> Parse<ExprKind> {
        let span = self.span();
        let bytes = self.text.as_bytes();
        let end = span.end as usize - 1;
        let quote = bytes[end];
        let mut parts = Vec::new();
        let mut text = Name::default();
        let mut text_start = span.start as usize + 2;
        let mut at = text_start;
        let single_braces = self.has(Change::SingleBraces);
        while at < end {
            match bytes[at..] {
                [b'\\', ..] => {
                    let unicode = literal::unicode_escape(&self.text[at + 1..], self.language);
                    at += 1 + unicode.map_or(1, |escape| escape.length);
                }
                [b'{', b'{', ..] | [b'}', b'}', ..] if single_braces => {
                    text.push_str(&self.plain_text(text_start..at + 1, quote));
                    at += 2;
                    text_start = at;
                }
                [b'{', b'{', ..] => at += 2,
                [b'{', ..] => {
                    text.push_str(&self.plain_text(text_start..at, quote));
                    parts.extend(text_part(mem::take(&mut text)));
                    let close =
                        at + 1 + literal::placeholder_length(&self.text[at + 1..end]).unwrap_or(0);
                    parts.push(self.placeholder(Span::new(at as u32 + 1, close as u32))?);
                    at = close + 1;
                    text_start = at;
                }
                _ => at += 1,
            }
        }
        text.push_str(&self.plain_text(text_start..end, quote));
        parts.extend(text_part(text));
        self.bump();
        Ok(ExprKind::FString(parts))
    }

    /// The value of a stretch that has no placeholder.
    fn plain_text(&self, range: Range<usize>, quote: u8) -> Name {
        let source = &self.text[range];
        if !self.has(Change::SingleBraces) && source.contains('\\') {
            return literal::unescape(&double_escaped_braces(source), quote, self.language);
        }
        literal::unescape(source, quote, self.language)
    }

    /// Incan 0.5 takes the expression that a placeholder starts with, and ignores the rest unless that is `:?`.
    fn placeholder(&mut self, span: Span) -> Parse<FStringPart> {
        let source = &self.text[span.range()];
        if source.is_empty() || source.starts_with([' ', '\t']) {
            return Err(self.error("expected an expression directly after `{`", span));
        }
        let tokens = self.tokens.len();
        let errors = self.errors.len();
        lexer::lex(
            self.text,
            span,
            self.language,
            &mut self.tokens,
            &mut self.errors,
        );
        let resume = mem::replace(&mut self.at, tokens);
        let dialect = mem::take::<Dialect>(&mut self.dialect);
        self.dialect.asynchronous = self.has(Change::AsyncWithoutImport);
        let mut value = if self.errors.len() == errors {
            self.expr()
        } else {
            Err(self.explain_conversion(errors))
        };
        let debug = self.peek() == Kind::Colon
            && source
                .rsplit(':')
                .next()
                .is_some_and(|spec| spec.trim() == "?");
        if value.is_ok() && self.peek() == Kind::Colon && !debug && self.has(Change::NoFormatSpecs)
        {
            let spec = Span::new(self.start(), span.end);
            value = Err(self.error("the only format spec is `:?`", spec));
        }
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

fn text_part(text: Name) -> Option<FStringPart> {
    (!text.is_empty()).then_some(FStringPart::Text(text))
}

/// Incan 0.5 doubles every brace of the text, which only shows on one after a backslash: the others are doubled.
fn double_escaped_braces(source: &str) -> String {
    let mut doubled = String::with_capacity(source.len() + 2);
    let mut characters = source.chars();
    while let Some(character) = characters.next() {
        doubled.push(character);
        if character == '\\'
            && let Some(escaped) = characters.next()
        {
            let count = if matches!(escaped, '{' | '}') { 2 } else { 1 };
            doubled.extend(std::iter::repeat_n(escaped, count));
        }
    }
    doubled
}
