//! A file's bytes to its text.

use crate::diagnostic::code;
use crate::{Diagnostic, Span};

/// The size of the largest source file.
pub const MAX_SOURCE_BYTES: usize = 32 << 20;

/// Decodes a source file: UTF-8, with or without a byte-order mark. CRLF becomes LF.
///
/// An error's span is empty and at the start, since there is no text to point into; its message gives the place.
pub fn decode(bytes: &[u8]) -> Result<String, Diagnostic> {
    check_size(bytes.len())?;
    if let Some(encoding) = wide_encoding(bytes) {
        return Err(wrong_encoding(format!(
            "this file is encoded as {encoding}, but Incan source must be UTF-8"
        )));
    }
    let bytes = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
    match std::str::from_utf8(bytes) {
        Ok(text) if !text.contains('\n') && text.trim_end().contains('\r') => {
            let message = "the lines of this file end in a carriage return alone, which Incan reads as a space";
            Err(Diagnostic::error(code::ENCODING, message, Span::default())
                .with_note("save it with LF or CRLF"))
        }
        Ok(text) if text.contains('\r') => Ok(text.replace("\r\n", "\n")),
        Ok(text) => Ok(text.to_owned()),
        Err(error) => Err(not_utf8(bytes, error.valid_up_to())),
    }
}

pub(crate) fn check_size(bytes: usize) -> Result<(), Diagnostic> {
    if bytes <= MAX_SOURCE_BYTES {
        return Ok(());
    }
    let message = format!(
        "this file is larger than the limit of {} MiB for a source file",
        MAX_SOURCE_BYTES >> 20
    );
    Err(Diagnostic::error(code::LIMIT, message, Span::default())
        .with_note("split it, or load its data at run time"))
}

/// Without a byte-order mark, the zero bytes beside the first ASCII characters tell.
fn wide_encoding(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0xFF, 0xFE, 0, 0, ..]
        | [0, 0, 0xFE, 0xFF, ..]
        | [1..=127, 0, 0, 0, ..]
        | [0, 0, 0, 1..=127, ..] => Some("UTF-32"),
        [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [1..=127, 0, _, 0, ..] | [0, 1..=127, 0, _, ..] => {
            Some("UTF-16")
        }
        _ => None,
    }
}

fn not_utf8(bytes: &[u8], at: usize) -> Diagnostic {
    let line = bytes[..at].iter().filter(|&&byte| byte == b'\n').count() + 1;
    let guess = if bytes.contains(&0) {
        "binary data"
    } else {
        "Latin-1 or Windows-1252"
    };
    wrong_encoding(format!(
        "this file is not UTF-8: byte 0x{:02X} on line {line} suggests {guess}",
        bytes[at]
    ))
}

fn wrong_encoding(message: String) -> Diagnostic {
    Diagnostic::error(code::ENCODING, message, Span::default()).with_note("save the file as UTF-8")
}

/// An error for each bidirectional control, with which text can be shown in another order than it is read.
pub(crate) fn bidi_controls(text: &str) -> impl Iterator<Item = Diagnostic> {
    let is_control = |character: char| matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let searched = if text.is_ascii() { "" } else { text };
    searched.match_indices(is_control).map(|(at, control)| {
        let span = Span::new(at as u32, (at + control.len()) as u32);
        let note = format!(
            "remove it, or in a string write `{}`",
            control.escape_unicode()
        );
        Diagnostic::error(
            code::ENCODING,
            "a bidirectional control character is written raw",
            span,
        )
        .with_note(note)
    })
}
