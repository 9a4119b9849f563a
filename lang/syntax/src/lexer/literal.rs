//! Numbers and strings: where each ends, and the value that a valid one spells.

use std::borrow::Cow;

use super::{Kind, Lexer, is_name_byte};
use crate::{Change, Language, Name};

/// The types that can be written after a number.
const SUFFIXES: [&str; 14] = [
    "i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32", "u64", "u128", "usize", "f32",
    "f64",
];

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
        self.suffix(kind, start).unwrap_or(kind)
    }

    /// Reads the type after a number of this kind, if one is there.
    fn suffix(&mut self, number: Kind, start: usize) -> Option<Kind> {
        let rest = &self.text[self.at..];
        let word = &rest[..rest.bytes().take_while(|&byte| is_name_byte(byte)).count()];
        if !self.language.has(Change::LiteralSuffixes) || !SUFFIXES.contains(&word) {
            return None;
        }
        self.at += word.len();
        Some(if number == Kind::Float && !word.starts_with('f') {
            self.invalid(
                start,
                format!("a float cannot have the suffix `{word}`"),
                None,
            )
        } else {
            Kind::Suffixed
        })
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
        let mut kind = Kind::Str;
        loop {
            self.skip_while(|byte| byte != quote && byte != b'\\' && (is_triple || byte != b'\n'));
            if self.eat(b'\\') {
                kind = self.text_escape(kind);
            } else if !self.eat(quote) {
                return self.unterminated(start, is_triple);
            } else if !is_triple || (self.eat(quote) && self.eat(quote)) {
                return kind;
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
                kind = self.text_escape(kind);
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

    /// Moves past what follows a backslash in a token of text. Gives that token's kind, or [`Kind::Invalid`].
    fn text_escape(&mut self, kind: Kind) -> Kind {
        let backslash = self.at - 1;
        let rest = &self.text[self.at..];
        if !(self.language.has(Change::UnicodeEscapes) && rest.starts_with("u{")) {
            self.skip_escaped();
            return kind;
        }
        if let Some(escape) = unicode_escape(rest, self.language) {
            self.at += escape.length;
            return kind;
        }
        self.at += 2;
        self.skip_while(is_name_byte);
        self.eat(b'}');
        let note = "write one to six hexadecimal digits of a Unicode scalar, as in `\\u{e9}`";
        self.invalid(backslash, "this Unicode escape is malformed", Some(note))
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
pub(crate) fn placeholder_length(after_brace: &str) -> Option<usize> {
    let mut depth = 1_u32;
    after_brace.bytes().position(|byte| {
        depth = depth + u32::from(byte == b'{') - u32::from(byte == b'}');
        depth == 0
    })
}

pub(crate) fn digits(number: &str) -> Cow<'_, str> {
    if number.contains('_') {
        number.replace('_', "").into()
    } else {
        number.into()
    }
}

pub(crate) fn integer(number: &str) -> Option<u128> {
    let mut digits = number.bytes().filter(u8::is_ascii_digit);
    digits.try_fold(0_u128, |value, digit| {
        value.checked_mul(10)?.checked_add(u128::from(digit - b'0'))
    })
}

/// The number and the suffix of a [`Kind::Suffixed`] token.
pub(crate) fn split_suffix(token: &str) -> (&str, &str) {
    token.split_at(token.find(['i', 'u', 'f']).unwrap_or(token.len()))
}

/// What an escape stands for.
pub(crate) struct Escape {
    pub character: char,
    /// In bytes, without the backslash.
    pub length: usize,
}

/// The `u{e9}` that this text starts with, if the language has such escapes.
pub(crate) fn unicode_escape(after_backslash: &str, language: Language) -> Option<Escape> {
    let rest = after_backslash
        .strip_prefix("u{")
        .filter(|_| language.has(Change::UnicodeEscapes))?;
    let count = rest.bytes().take_while(u8::is_ascii_hexdigit).count();
    if count > 6 || !rest[count..].starts_with('}') {
        return None;
    }
    Some(Escape {
        character: char::from_u32(u32::from_str_radix(&rest[..count], 16).ok()?)?,
        length: count + "u{}".len(),
    })
}

/// The value of a [`Kind::Str`] token.
pub(crate) fn string(token: &str, language: Language) -> Name {
    let quote = token.as_bytes()[0];
    let quotes = if token.len() >= 6 && token.as_bytes()[1..3] == [quote; 2] {
        3
    } else {
        1
    };
    unescape(&token[quotes..token.len() - quotes], quote, language)
}

/// An unknown escape keeps its backslash.
pub(crate) fn unescape(mut text: &str, quote: u8, language: Language) -> Name {
    if !text.contains('\\') {
        return text.into();
    }
    let mut value = Name::with_capacity(text.len());
    while let Some((before, after)) = text.split_once('\\') {
        value.push_str(before);
        let simple = after
            .bytes()
            .next()
            .and_then(|byte| simple_escape(byte, quote));
        let escape = match simple {
            Some(byte) => Escape {
                character: byte.into(),
                length: 1,
            },
            None => unicode_escape(after, language).unwrap_or(Escape {
                character: '\\',
                length: 0,
            }),
        };
        value.push(escape.character);
        text = &after[escape.length..];
    }
    value.push_str(text);
    value
}

/// The value of a [`Kind::Bytes`] token.
pub(crate) fn bytes(token: &str) -> Vec<u8> {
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
