//! Whatever the text, there is no panic and every span is sound.

use incan_syntax::ast::Module;
use incan_syntax::{Span, parse};

use crate::{TOUR, valid};

/// Every span in the tree, read from its debug form.
fn spans(module: &Module) -> Vec<Span> {
    let dump = format!("{module:#?}");
    let lines: Vec<_> = dump.lines().collect();
    let number = |line: &str| {
        line.trim_matches(|character: char| !character.is_ascii_digit())
            .parse()
            .unwrap()
    };
    let starts = lines
        .windows(3)
        .filter(|window| window[0].trim_start() == "span: Span {");
    starts
        .map(|window| Span::new(number(window[1]), number(window[2])))
        .collect()
}

#[test]
fn spans_hold_their_node_and_no_layout() {
    for span in spans(&valid(TOUR)) {
        let text = &TOUR[span.range()];
        assert!(!text.is_empty() && text == text.trim(), "{text:?}");
    }
}

#[test]
fn spans_are_nested_and_in_order() {
    let module = valid(TOUR);
    let functions = crate::functions(&module);
    let function = functions.last().unwrap();
    let body = function.body.as_ref().unwrap();
    assert!(
        body.windows(2)
            .all(|pair| pair[0].span.end < pair[1].span.start)
    );
    assert!(
        body.iter()
            .all(|statement| function.span.contains(statement.span))
    );
    for item in &module.items {
        let inner = spans(&Module {
            items: vec![item.clone()],
            rust_module: None,
        });
        assert!(
            inner.iter().all(|&span| item.span.contains(span)),
            "{}",
            &TOUR[item.span.range()]
        );
    }
}

#[test]
fn mutated_programs_never_panic() {
    const PIECES: &[&str] = &[
        "(",
        ")",
        "[",
        "]",
        "{",
        "}",
        "\"",
        "'",
        "f\"",
        "b'",
        "\"\"\"",
        "\\",
        "\n",
        "\n    ",
        "\t",
        ":",
        ",",
        ".",
        "@",
        "é",
        "\0",
        "\r",
        "#",
        "0x",
        "1e",
        "=",
        "=>",
        " if ",
        " def ",
        "\\x",
        "{{",
        "\nimport pub::a\n",
    ];
    let mut state = 0x9E37_79B9_7F4A_7C15_u64;
    let mut below = |limit: usize| {
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) as usize % limit
    };
    for _ in 0..2000 {
        let mut text = TOUR.to_owned();
        for _ in 0..=below(8) {
            let start = text.floor_char_boundary(below(text.len() + 1));
            let end = text.floor_char_boundary(start + [0, 1, 5, 40, 4000][below(5)] * below(2));
            text.replace_range(start..end, PIECES[below(PIECES.len())]);
        }
        for error in parse(&text).errors {
            assert!(
                text.get(error.span.range()).is_some(),
                "{error:?} in\n{text}"
            );
        }
    }
}
