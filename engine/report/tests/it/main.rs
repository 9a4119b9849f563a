//! How diagnostics and failures are drawn.

use std::ops::Range;
use std::path::Path;

use incan_report::{
    Code, Diagnostic, Frame, Location, Outcome, Parameter, Record, Renderer, relative, text,
};
use insta::assert_snapshot;

const SOURCE: &str = "\
from cart import total

def test_total() -> None:
    cart = fill(3)
    assert total(cart) == expected
";

fn span(source: &str, part: &str) -> Range<u32> {
    let start = source.rfind(part).unwrap() as u32;
    start..start + part.len() as u32
}

fn assertion() -> Diagnostic {
    let condition = span(SOURCE, "total(cart) == expected");
    Diagnostic::error(Code::Assertion, "assertion failed").at(
        "tests/test_cart.incn",
        SOURCE,
        condition,
    )
}

fn draw(diagnostic: &Diagnostic) -> String {
    Renderer::default().diagnostic(diagnostic)
}

fn draw_whole(diagnostic: &Diagnostic) -> String {
    let mut renderer = Renderer::default();
    renderer.verbose = true;
    renderer.diagnostic(diagnostic)
}

fn compare(left: &str, right: &str) -> String {
    draw(&Diagnostic::error(Code::Assertion, "assertion failed").compared(left, right))
}

fn frame(function: &str, line: u32) -> Frame {
    Frame {
        function: function.into(),
        location: Location {
            file: "src/cart.incn".into(),
            line,
            column: 5,
        },
    }
}

#[test]
fn an_assertion_shows_its_sides_and_parts() {
    let diagnostic = assertion()
        .operand(span(SOURCE, "cart"), "Cart { items: 3 }")
        .operand(span(SOURCE, "total(cart)"), "13")
        .operand(span(SOURCE, "expected"), "12")
        .compared("13", "12");
    assert_snapshot!(draw(&diagnostic));
}

#[test]
fn collections_and_models_are_diffed_by_element() {
    let order = |price| {
        format!(
            r#"Order {{ id: 7, note: "a, b]", lines: [Line {{ sku: "tea", price: 450 }}, Line {{ sku: "mug", price: {price} }}] }}"#
        )
    };
    let pairs = [
        compare(
            "[1, 2, 3, 4, 5, 6, 7, 8, 9]",
            "[1, 2, 3, 4, 5, 60, 7, 8, 9, 10]",
        ),
        compare(r#"{"b": 2, "a": 1, "c": 3}"#, r#"{"a": 1, "b": 5, "c": 3}"#),
        compare(&order(1200), &order(1250)),
        compare("[]", "[1]"),
        compare("Some(1)", "None"),
    ];
    assert_snapshot!(pairs.join("\n\n"));
}

#[test]
fn strings_point_at_their_difference() {
    let long = |middle| format!("\"{}{middle}{}\"", "ab ".repeat(500), " yz".repeat(500));
    let pairs = [
        compare(r#""日本語 colour""#, r#""日本語 color""#),
        compare(r#""one\ntwo\nthree\n""#, r#""one\ntwo \nthree\n""#),
        compare(&long("left"), &long("right")),
        draw(
            &Diagnostic::error(Code::GoldenMismatch, "the output differs")
                .expected_text("a\nb\n", "a\nc\nd"),
        ),
    ];
    assert_snapshot!(pairs.join("\n\n"));
}

#[test]
fn huge_values_are_cut_unless_verbose() {
    let list = |odd| {
        format!(
            "{:?}",
            (0..100_000)
                .map(|n| if n == 70_000 { odd } else { n })
                .collect::<Vec<_>>()
        )
    };
    let diagnostic = assertion().compared(list(-1), list(-2));
    assert_snapshot!(draw(&diagnostic));
    let whole = draw_whole(&diagnostic);
    assert!(whole.contains(&list(-1)) && whole.contains(&list(-2)) && !whole.contains("-v"));
}

#[test]
fn a_diff_of_everything_stays_short() {
    let list = |step| format!("{:?}", (0..20_000).map(|n| n * step).collect::<Vec<_>>());
    assert!(compare(&list(2), &list(3)).lines().count() < 80);
    let deep = |core| format!("{}{core}{}", "[".repeat(50_000), "]".repeat(50_000));
    assert!(compare(&deep(1), &deep(2)).len() < 2000);
}

#[test]
fn a_long_call_chain_keeps_its_ends() {
    let mut diagnostic = assertion();
    diagnostic
        .calls
        .extend(std::iter::repeat_n(frame("descend", 2), 5000));
    diagnostic
        .calls
        .extend((0..40).map(|n| frame(["even", "odd"][n % 2], 9)));
    diagnostic.calls.push(frame("test_total", 20));
    assert_snapshot!(draw(&diagnostic));
}

#[test]
fn a_collection_error_is_named_and_placed() {
    let diagnostic = Diagnostic::error(Code::UnknownFixture, "no fixture is named `cart`")
        .at("tests/test_cart.incn", SOURCE, span(SOURCE, "cart"))
        .label(span(SOURCE, "cart"), "needed here")
        .label(span(SOURCE, "fill"), "made here")
        .label(span(SOURCE, "from"), "a label outside the excerpt")
        .note("a note")
        .help("did you mean `card`?");
    assert_snapshot!(draw(&diagnostic));
}

#[test]
fn no_span_of_any_source_panics_or_moves_the_place() {
    let source = "é = 1\r\n\r\n\t日本\u{9b}\x1b\n\nlast\n";
    for start in 0..source.len() as u32 + 3 {
        for end in 0..source.len() as u32 + 3 {
            let diagnostic = Diagnostic::error("E1", "wrong").at("a.incn", source, start..end);
            let drawn = draw(&diagnostic);
            let place = diagnostic.location.unwrap().to_string();
            assert!(
                drawn.contains(&place),
                "{start}..{end} is at {place}:\n{drawn}"
            );
        }
    }
}

#[test]
fn nothing_from_a_test_can_drive_the_terminal() {
    let nasty = "\x1b[2J\x1b]0;title\x07\0\r\u{9b}\u{202e}";
    let source = format!("assert \"{nasty}\"");
    let mut diagnostic = Diagnostic::error(nasty, format!("{nasty}\n{nasty}"))
        .at(nasty, &source, 0..source.len() as u32)
        .label(0..3, nasty)
        .operand(7..source.len() as u32, nasty)
        .compared(format!("[{nasty}]"), format!("[{nasty}, 1]"))
        .note(nasty)
        .help(nasty);
    diagnostic.calls.push(frame(nasty, 1));
    let record = Record {
        parameters: vec![Parameter {
            name: "text".into(),
            value: nasty.into(),
        }],
        diagnostics: vec![diagnostic],
        output: nasty.into(),
        ..Record::default()
    };
    let drawn = Renderer::default().case(&record);
    assert!(
        !drawn.contains(|c| c != '\n' && text::is_unprintable(c)),
        "{drawn:?}"
    );
}

#[test]
fn a_case_shows_parameters_errors_and_output() {
    let record = Record {
        file: "tests/test_cart.incn".into(),
        line: 3,
        parameters: vec![Parameter {
            name: "count".into(),
            value: "3".into(),
        }],
        diagnostics: vec![
            assertion().compared("13", "12"),
            Diagnostic::error(Code::FixtureTeardown, "db is locked"),
        ],
        output: "filling\n\ndone".into(),
        ..Record::default()
    };
    assert_snapshot!(Renderer::default().case(&record));
    assert_eq!(
        record.message(false).unwrap(),
        "assertion failed\nleft: 13\nright: 12\ndb is locked"
    );
}

#[test]
fn long_output_keeps_its_ends() {
    let drawn = Renderer::default().output(
        &(1..=1000)
            .map(|n| format!("line {n}\n"))
            .collect::<String>(),
    );
    assert!(
        drawn.contains("│ line 20\n  … 920 more lines\n  │ line 941\n"),
        "{drawn}"
    );
}

#[test]
fn an_unexpected_pass_explains_itself() {
    let record = Record {
        outcome: Outcome::XPassed,
        reason: Some("bug 7".into()),
        ..Record::default()
    };
    assert_eq!(record.causes()[0].code, "TST025");
    assert_eq!(
        record.message(false).unwrap(),
        "passed, but was expected to fail: bug 7"
    );
}

#[test]
fn paths_are_shown_from_the_current_folder() {
    let from = |base| relative(Path::new("/work/shop/src/a.incn"), Path::new(base));
    assert_eq!(from("/work/shop"), Path::new("src/a.incn"));
    assert_eq!(from("/work"), Path::new("shop/src/a.incn"));
    assert_eq!(from("/work/shop/tests"), Path::new("../src/a.incn"));
    assert_eq!(from("/home/me"), Path::new("/work/shop/src/a.incn"));
}

#[test]
fn every_code_is_in_the_manual_once() {
    let manual = include_str!("../../../../docs/diagnostics.md");
    for code in Code::ALL.iter().map(|code| code.as_str()) {
        assert_eq!(manual.matches(&format!("| {code} |")).count(), 1, "{code}");
    }
    assert_eq!(manual.matches("| TST").count(), Code::ALL.len());
}
