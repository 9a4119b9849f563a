//! Text to tokens, with indentation made explicit.
//!
//! Text that is no token is reported here and becomes [`Kind::Invalid`], at which the parser fails in silence.

pub(crate) mod literal;
mod token;

pub(crate) use token::{Kind, Token};

use crate::diagnostic::code;
use crate::{Diagnostic, Language, Span};

const TAB_WIDTH: u32 = 4;

/// Appends the tokens of `span`, the last of which is [`Kind::End`].
pub(crate) fn lex(
    text: &str,
    span: Span,
    language: Language,
    tokens: &mut Vec<Token>,
    errors: &mut Vec<Diagnostic>,
) {
    let before = (tokens.len(), errors.len());
    let unclosed = Lexer::new(text, span, language, tokens, errors, &[]).run();
    if !unclosed.is_empty() {
        // An unclosed bracket swallows the rest of the file. Knowing which they are, end each with its statement.
        tokens.truncate(before.0);
        errors.truncate(before.1);
        Lexer::new(text, span, language, tokens, errors, &unclosed).run();
    }
}

struct Lexer<'a> {
    /// The file's text, up to the end of what is to be read.
    text: &'a str,
    language: Language,
    at: usize,
    tokens: &'a mut Vec<Token>,
    errors: &'a mut Vec<Diagnostic>,
    /// The widths of the open blocks.
    indents: Vec<u32>,
    /// The offsets of the open brackets.
    brackets: Vec<usize>,
    /// The offsets, ascending, of brackets that are known never to close.
    unclosed: &'a [usize],
}

impl<'a> Lexer<'a> {
    fn new(
        text: &'a str,
        span: Span,
        language: Language,
        tokens: &'a mut Vec<Token>,
        errors: &'a mut Vec<Diagnostic>,
        unclosed: &'a [usize],
    ) -> Self {
        let text = &text[..span.end as usize];
        Self {
            text,
            language,
            at: span.start as usize,
            tokens,
            errors,
            indents: Vec::new(),
            brackets: Vec::new(),
            unclosed,
        }
    }

    /// Returns the brackets that were open at the end.
    fn run(mut self) -> Vec<usize> {
        self.start_line();
        while let Some(byte) = self.byte(0) {
            let start = self.at;
            self.at += 1;
            let kind = match byte {
                b' ' | b'\t' | b'\r' => continue,
                b'#' => {
                    self.skip_while(|byte| byte != b'\n');
                    continue;
                }
                b'\n' => {
                    self.end_line(start);
                    continue;
                }
                b'"' | b'\'' => self.string(start, byte),
                b'f' if matches!(self.byte(0), Some(b'"' | b'\'')) => self.f_string(start),
                b'b' if matches!(self.byte(0), Some(b'"' | b'\'')) => self.byte_string(start),
                b'a'..=b'z' | b'A'..=b'Z' | b'_' => {
                    self.skip_while(is_name_byte);
                    Kind::of_word(&self.text[start..self.at])
                }
                b'0'..=b'9' => self.number(start),
                _ => self.symbol(start, byte),
            };
            self.push(kind, start);
        }
        let open = self.brackets.clone();
        self.abandon_brackets();
        self.push(Kind::Newline, self.at);
        while self.indents.pop().is_some() {
            self.push(Kind::Dedent, self.at);
        }
        self.push(Kind::End, self.at);
        open
    }

    fn byte(&self, ahead: usize) -> Option<u8> {
        self.text.as_bytes().get(self.at + ahead).copied()
    }

    fn eat(&mut self, byte: u8) -> bool {
        let found = self.byte(0) == Some(byte);
        self.at += usize::from(found);
        found
    }

    fn skip_while(&mut self, wanted: impl Fn(u8) -> bool) {
        let rest = &self.text.as_bytes()[self.at..];
        self.at += rest
            .iter()
            .position(|&byte| !wanted(byte))
            .unwrap_or(rest.len());
    }

    fn span_from(&self, start: usize) -> Span {
        Span::new(start as u32, self.at as u32)
    }

    fn push(&mut self, kind: Kind, start: usize) {
        self.tokens.push(Token {
            kind,
            span: self.span_from(start),
        });
    }

    #[cold]
    fn invalid(&mut self, start: usize, message: impl Into<String>, note: Option<&str>) -> Kind {
        let mut error = Diagnostic::error(code::SYNTAX, message, self.span_from(start));
        error.notes.extend(note.map(str::to_owned));
        self.errors.push(error);
        Kind::Invalid
    }

    fn end_line(&mut self, start: usize) {
        if let Some(outermost) = self.brackets.first() {
            if self.unclosed.binary_search(outermost).is_err() || !self.next_line_starts_statement()
            {
                return;
            }
            self.at = start;
            self.abandon_brackets();
            self.at += 1;
        }
        self.tokens.push(Token {
            kind: Kind::Newline,
            span: Span::new(start as u32, start as u32),
        });
        self.start_line();
    }

    fn next_line_starts_statement(&self) -> bool {
        let (width, length) = indentation(&self.text.as_bytes()[self.at..]);
        width <= self.indent()
            && !matches!(self.byte(length), Some(b'\n' | b'#' | b')' | b']' | b'}'))
    }

    fn abandon_brackets(&mut self) {
        if let Some(&at) = self.brackets.last() {
            let message = format!("this `{}` is never closed", &self.text[at..=at]);
            self.errors.push(Diagnostic::error(
                code::SYNTAX,
                message,
                Span::new(at as u32, at as u32 + 1),
            ));
            self.brackets.clear();
            self.push(Kind::Invalid, self.at);
        }
    }

    fn indent(&self) -> u32 {
        self.indents.last().copied().unwrap_or(0)
    }

    /// Reads on to the next line of code. A blank line is a token, as on the toolchain, where it ends a method chain.
    fn start_line(&mut self) {
        loop {
            let start = self.at;
            let (width, length) = indentation(&self.text.as_bytes()[start..]);
            self.at += length;
            match self.byte(0) {
                None => return,
                Some(b'#') => self.skip_while(|byte| byte != b'\n'),
                Some(b'\n') => self.push(Kind::Newline, self.at),
                Some(_) => return self.indent_to(width, start),
            }
            self.eat(b'\n');
        }
    }

    fn indent_to(&mut self, width: u32, line_start: usize) {
        if width > self.indent() {
            self.indents.push(width);
            return self.push(Kind::Indent, self.at);
        }
        while width < self.indent() {
            let outer = self.indents.iter().rev().nth(1).copied().unwrap_or(0);
            if width > outer {
                let message = format!(
                    "this line is indented by {width}, which matches no enclosing block: expected {outer} or {}",
                    self.indent()
                );
                let has_tab = self.text[line_start..self.at].contains('\t');
                self.invalid(
                    line_start,
                    message,
                    has_tab.then_some("a tab counts as 4 spaces"),
                );
                return self.push(Kind::Invalid, self.at);
            }
            self.indents.pop();
            self.push(Kind::Dedent, self.at);
        }
    }

    fn symbol(&mut self, start: usize, byte: u8) -> Kind {
        match byte {
            b'(' => self.open(start, Kind::LParen),
            b'[' => self.open(start, Kind::LBracket),
            b'{' => self.open(start, Kind::LBrace),
            b')' => self.close(start, Kind::RParen),
            b']' => self.close(start, Kind::RBracket),
            b'}' => self.close(start, Kind::RBrace),
            b',' => Kind::Comma,
            b'?' => Kind::Question,
            b'~' => Kind::Tilde,
            b':' if self.eat(b':') => Kind::ColonColon,
            b':' => Kind::Colon,
            b'.' if !self.eat(b'.') => Kind::Dot,
            b'.' if self.eat(b'.') => Kind::Ellipsis,
            b'.' => self.or_with_eq(Kind::DotDot, Kind::DotDotEq),
            b'=' if self.eat(b'>') => Kind::FatArrow,
            b'=' => self.or_with_eq(Kind::Eq, Kind::EqEq),
            b'!' if self.eat(b'=') => Kind::NotEq,
            b'+' => self.or_with_eq(Kind::Plus, Kind::PlusEq),
            b'-' if self.eat(b'>') => Kind::Arrow,
            b'-' => self.or_with_eq(Kind::Minus, Kind::MinusEq),
            b'*' if self.eat(b'*') => Kind::StarStar,
            b'*' => self.or_with_eq(Kind::Star, Kind::StarEq),
            b'/' if self.eat(b'/') => self.or_with_eq(Kind::SlashSlash, Kind::SlashSlashEq),
            b'/' => self.or_with_eq(Kind::Slash, Kind::SlashEq),
            b'%' => self.or_with_eq(Kind::Percent, Kind::PercentEq),
            b'@' => self.or_with_eq(Kind::At, Kind::AtEq),
            b'&' => self.or_with_eq(Kind::Amp, Kind::AmpEq),
            b'^' => self.or_with_eq(Kind::Caret, Kind::CaretEq),
            b'|' if self.eat(b'>') => Kind::PipeForward,
            b'|' => self.or_with_eq(Kind::Pipe, Kind::PipeEq),
            b'<' if self.eat(b'<') => self.or_with_eq(Kind::Shl, Kind::ShlEq),
            b'<' if self.eat(b'|') => Kind::PipeBackward,
            b'<' => self.or_with_eq(Kind::Lt, Kind::LtEq),
            b'>' if self.eat(b'>') => self.or_with_eq(Kind::Shr, Kind::ShrEq),
            b'>' => self.or_with_eq(Kind::Gt, Kind::GtEq),
            _ => self.stray_character(start),
        }
    }

    fn or_with_eq(&mut self, alone: Kind, with_eq: Kind) -> Kind {
        if self.eat(b'=') { with_eq } else { alone }
    }

    fn open(&mut self, start: usize, kind: Kind) -> Kind {
        self.brackets.push(start);
        kind
    }

    fn close(&mut self, start: usize, kind: Kind) -> Kind {
        match self.brackets.pop() {
            Some(_) => kind,
            None => self.invalid(
                start,
                format!("this {} closes nothing", kind.describe()),
                None,
            ),
        }
    }

    /// Reports the first, and skips the rest of the line: what follows is seldom worth a second error.
    #[cold]
    fn stray_character(&mut self, start: usize) -> Kind {
        let character = self.text[start..].chars().next().unwrap_or_default();
        self.at = start + character.len_utf8();
        let note = match character {
            '!' => Some("negate with `not`"),
            ';' => Some("put each statement on its own line"),
            '\\' => Some("to continue on the next line, put the expression in parentheses"),
            '\u{2018}' | '\u{2019}' | '\u{201C}' | '\u{201D}' => {
                Some("strings take straight quotes")
            }
            _ if character.is_whitespace() => {
                Some("this looks like a space, but is another character")
            }
            _ if character.is_alphabetic() => {
                Some("names are made of ASCII letters, digits and `_`")
            }
            _ => None,
        };
        let shown = if character.is_ascii_graphic() {
            format!("`{character}`")
        } else {
            format!(
                "`{}` (U+{:04X})",
                character.escape_debug(),
                u32::from(character)
            )
        };
        self.invalid(start, format!("unexpected character {shown}"), note);
        self.skip_while(|byte| !b"\n()[]{}\"'#".contains(&byte));
        Kind::Invalid
    }
}

pub(crate) fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// The width of a line's leading whitespace, and its length in bytes.
fn indentation(line: &[u8]) -> (u32, usize) {
    let mut width = 0;
    for (length, byte) in line.iter().enumerate() {
        match byte {
            b' ' => width += 1,
            b'\t' => width += TAB_WIDTH,
            b'\r' => {}
            _ => return (width, length),
        }
    }
    (width, line.len())
}
