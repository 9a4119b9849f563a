//! Numbers and strings: where each ends, and the value that a valid one spells.

use std::borrow::Cow;

use super::{Kind, Lexer, is_name_byte};
use crate::Name;

impl Lexer<'_> {
    pub(super) fn number(&mut self, start: usize) -> Kind {
        let is_digit = |byte: u8| byte.is_ascii_digit() || byte == b'_';
        if let [b'0', b'x' | b'o' | b'b' | b'X' | b'O' | b'B', digit, ..] =
            self.text.as_bytes()[start..]
            && digit.is_ascii_hexdigit()
        {
            return self.radix_number(start);
        }
        let mut kind = Kind::Int;
        self.skip_while(is_digit);
        if self.byte(0) == Some(b'.') && self.byte(1).is_some_and(|byte| byte.is_ascii_digit()) {
            kind = Kind::Float;
            self.at += 1;
            self.skip_while(is_digit);
        }
        if self.eat(b'e') || self.eat(b'E') {
            kind = Kind::Float;
            let _sign = self.eat(b'+') || self.eat(b'-');
            if !self.byte(0).is_some_and(|byte| byte.is_ascii_digit()) {
                return self.invalid(start, "this number's exponent has no digits", None);
            }
            self.skip_while(|byte| byte.is_ascii_digit());
        }
        if self.eat(b'd') {
            return Kind::Decimal;
        }
        if kind == Kind::Int && integer(&self.text[start..self.at]).is_none() {
            return self.invalid(start, "this integer does not fit in 128 bits", None);
        }
        kind
    }

    #[cold]
    fn radix_number(&mut self, start: usize) -> Kind {
        self.skip_while(is_name_byte);
        let radix = match self.text.as_bytes()[start + 1].to_ascii_lowercase() {
            b'x' => 16,
            b'o' => 8,
            _ => 2,
        };
        let value = u128::from_str_radix(&digits(&self.text[start + 2..self.at]), radix);
        let note = value.ok().map(|value| format!("write `{value}`"));
        self.invalid(
            start,
            "Incan has only decimal integer literals",
            note.as_deref(),
        )
    }

    pub(super) fn string(&mut self, start: usize, quote: u8) -> Kind {
        let is_triple = self.byte(0) == Some(quote) && self.byte(1) == Some(quote);
        self.at += if is_triple { 2 } else { 0 };
        loop {
            self.skip_while(|byte| byte != quote && byte != b'\\' && (is_triple || byte != b'\n'));
            if self.eat(b'\\') {
                self.skip_escaped();
            } else if !self.eat(quote) {
                return self.unterminated(start, is_triple);
            } else if !is_triple || (self.eat(quote) && self.eat(quote)) {
                return Kind::Str;
            }
        }
    }

    pub(super) fn byte_string(&mut self, start: usize) -> Kind {
        let quote = self.text.as_bytes()[self.at];
        self.at += 1;
        let mut problem = None;
        loop {
            self.skip_while(|byte| byte != quote && byte != b'\\' && byte != b'\n');
            if self.eat(b'\\') {
                if self.byte(0) == Some(b'x')
                    && hex_byte(&self.text.as_bytes()[self.at + 1..]).is_none()
                {
                    problem = Some("`\\x` must be followed by two hexadecimal digits");
                }
                self.skip_escaped();
            } else if self.eat(quote) {
                break;
            } else {
                return self.unterminated(start, false);
            }
        }
        if !self.text[start..self.at].is_ascii() {
            problem = Some("a byte string holds only ASCII characters and `\\xNN` escapes");
        }
        problem.map_or(Kind::Bytes, |message| self.invalid(start, message, None))
    }

    pub(super) fn f_string(&mut self, start: usize) -> Kind {
        let quote = self.text.as_bytes()[self.at];
        self.at += 1;
        if self.byte(0) == Some(quote) && self.byte(1) == Some(quote) {
            self.string(start, quote);
            return self.invalid(
                start,
                "an f-string cannot be triple-quoted",
                Some("write line breaks as `\\n`"),
            );
        }
        let mut kind = Kind::FString;
        loop {
            self.skip_while(|byte| byte != quote && !matches!(byte, b'\\' | b'\n' | b'{' | b'}'));
            let brace = self.at;
            if self.eat(b'\\') {
                self.skip_escaped();
            } else if self.eat(b'{') {
                if self.eat(b'{') {
                    continue;
                }
                let Some(length) = placeholder_length(&self.text[self.at..]) else {
                    self.invalid(brace, "this `{` in an f-string is never closed", None);
                    self.skip_while(|byte| byte != quote && byte != b'\n');
                    self.eat(quote);
                    return Kind::Invalid;
                };
                self.at += length + 1;
            } else if self.eat(b'}') {
                if !self.eat(b'}') {
                    kind = self.invalid(brace, "this `}` in an f-string closes nothing", None);
                }
            } else if self.eat(quote) {
                return kind;
            } else {
                return self.unterminated(start, false);
            }
        }
    }

    fn skip_escaped(&mut self) {
        self.at += self.text[self.at..]
            .chars()
            .next()
            .map_or(0, char::len_utf8);
    }

    fn unterminated(&mut self, start: usize, is_triple: bool) -> Kind {
        let note = (!is_triple).then_some("only a plain string in triple quotes can span lines");
        // The string has taken the line's closing brackets with it.
        self.brackets.clear();
        self.invalid(start, "this string is never closed", note)
    }
}

/// How far the `}` is that ends an f-string's placeholder. As on the toolchain, braces in nested strings count.
pub fn placeholder_length(after_brace: &str) -> Option<usize> {
    let mut depth = 1_u32;
    after_brace.bytes().position(|byte| {
        depth = depth + u32::from(byte == b'{') - u32::from(byte == b'}');
        depth == 0
    })
}

pub fn digits(number: &str) -> Cow<'_, str> {
    if number.contains('_') {
        number.replace('_', "").into()
    } else {
        number.into()
    }
}

pub fn integer(number: &str) -> Option<u128> {
    let mut digits = number.bytes().filter(u8::is_ascii_digit);
    digits.try_fold(0_u128, |value, digit| {
        value.checked_mul(10)?.checked_add(u128::from(digit - b'0'))
    })
}

/// The value of a [`Kind::Str`] token.
pub fn string(token: &str) -> Name {
    let quote = token.as_bytes()[0];
    let quotes = if token.len() >= 6 && token.as_bytes()[1..3] == [quote; 2] {
        3
    } else {
        1
    };
    unescape(&token[quotes..token.len() - quotes], quote)
}

/// An unknown escape keeps its backslash.
pub fn unescape(mut text: &str, quote: u8) -> Name {
    if !text.contains('\\') {
        return text.into();
    }
    let mut value = Name::with_capacity(text.len());
    while let Some((before, after)) = text.split_once('\\') {
        value.push_str(before);
        let known = after
            .bytes()
            .next()
            .and_then(|byte| simple_escape(byte, quote));
        value.push(known.map_or('\\', char::from));
        text = &after[usize::from(known.is_some())..];
    }
    value.push_str(text);
    value
}

/// The value of a [`Kind::Bytes`] token.
pub fn bytes(token: &str) -> Vec<u8> {
    let quote = token.as_bytes()[1];
    let mut rest = &token.as_bytes()[2..token.len() - 1];
    let mut value = Vec::with_capacity(rest.len());
    while let [first, after @ ..] = rest {
        let escape = match (first, after) {
            (b'\\', [b'0', ..]) => Some((0, 1)),
            (b'\\', [b'x', hex @ ..]) => hex_byte(hex).map(|byte| (byte, 3)),
            (b'\\', [next, ..]) => simple_escape(*next, quote).map(|byte| (byte, 1)),
            _ => None,
        };
        let (byte, skipped) = escape.unwrap_or((*first, 0));
        value.push(byte);
        rest = &after[skipped..];
    }
    value
}

fn simple_escape(byte: u8, quote: u8) -> Option<u8> {
    match byte {
        b'n' => Some(b'\n'),
        b't' => Some(b'\t'),
        b'r' => Some(b'\r'),
        _ => (byte == b'\\' || byte == quote).then_some(byte),
    }
}

fn hex_byte(text: &[u8]) -> Option<u8> {
    u8::from_str_radix(std::str::from_utf8(text.get(..2)?).ok()?, 16).ok()
}
