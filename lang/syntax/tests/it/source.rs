//! Files as people save them.

use incan_syntax::{LineIndex, Position, decode};

use crate::{TOUR, valid};

#[test]
fn a_byte_order_mark_and_crlf_change_nothing() {
    let saved = format!("\u{FEFF}{}", TOUR.replace('\n', "\r\n"));
    assert_eq!(decode(saved.as_bytes()).unwrap(), TOUR);
}

#[test]
fn tabs_and_a_missing_last_newline_are_accepted() {
    valid(TOUR.replace("    ", "\t").trim_end());
    valid("trait A:\n\tdef f(self) -> int\n    def g(self) -> int");
    assert!(valid("").items.is_empty());
}

#[test]
fn other_encodings_are_named() {
    let units = || "# é\n".encode_utf16();
    let little: Vec<u8> = units().flat_map(u16::to_le_bytes).collect();
    let big: Vec<u8> = units().flat_map(u16::to_be_bytes).collect();
    for (bytes, words) in [
        ([&[0xFF, 0xFE], little.as_slice()].concat(), "UTF-16"),
        (little, "UTF-16"),
        (big, "UTF-16"),
        (b"\xFF\xFE\0\0#\0\0\0".to_vec(), "UTF-32"),
        (b"# About\rconst A = 1\r".to_vec(), "carriage return"),
        (b"\n# caf\xE9\n".to_vec(), "0xE9 on line 2 suggests Latin-1"),
    ] {
        let message = decode(&bytes).unwrap_err().message;
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn columns_count_characters() {
    let text = "a\n名前 = 1\n";
    let index = LineIndex::new(text);
    assert_eq!(index.position(text, 9), Position { line: 2, column: 4 });
    assert_eq!(index.position(text, 999), Position { line: 3, column: 1 });
    assert_eq!(
        index.line_span(text, 2).map(|span| &text[span.range()]),
        Some("名前 = 1")
    );
}
