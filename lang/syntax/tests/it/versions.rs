//! Syntax that one version has and another lacks.

use incan_syntax::ast::{ExprKind, FStringPart, Literal, StmtKind};
use incan_syntax::{Language, parse_as};

use crate::{functions, in_function};

/// The versions that parse the text without an error.
fn accepting(text: &str) -> Vec<Language> {
    let accepts = |&language: &Language| parse_as(text, language).errors.is_empty();
    Language::ALL.into_iter().filter(accepts).collect()
}

#[track_caller]
fn accepted_from(first: Language, text: &str) {
    let expected: Vec<_> = Language::ALL
        .into_iter()
        .filter(|&language| language >= first)
        .collect();
    assert_eq!(accepting(text), expected, "{text}");
}

#[track_caller]
fn refused_from(first: Language, text: &str) {
    let expected: Vec<_> = Language::ALL
        .into_iter()
        .filter(|&language| language < first)
        .collect();
    assert_eq!(accepting(text), expected, "{text}");
}

fn value(source: &str, language: Language) -> ExprKind {
    let parsed = parse_as(&in_function(&format!("x = {source}")), language);
    assert_eq!(parsed.errors, []);
    match &functions(&parsed.module)[0].body.as_ref().unwrap()[0].kind {
        StmtKind::Bind { value, .. } => value.kind.clone(),
        other => panic!("{other:?}"),
    }
}

/// A string's value, or an f-string's with `_` for each placeholder.
fn text(source: &str, language: Language) -> String {
    match value(source, language) {
        ExprKind::Literal(Literal::Str(text)) => text.into(),
        ExprKind::FString(parts) => parts
            .iter()
            .map(|part| match part {
                FStringPart::Text(text) => text.as_str(),
                FStringPart::Value { .. } => "_",
            })
            .collect(),
        other => panic!("{other:?}"),
    }
}

#[test]
fn new_in_dev6() {
    for statement in [
        "a, b = b, a",
        "xs[0], p.y = 1, 2",
        "x = xs[::2]",
        "x = xs[1::-1]",
        "x = g(42u16, 1.5f32, 1e3f64)",
        "match x:\n    Some(n) if n > 1 => pass",
        "match x:\n    _ if (a or b) => pass",
        "match x:\n    _ if a and all((n) => n) and (b, c) == (1, 2) => pass",
        "g: (mut list[int], int) -> None = h",
    ] {
        accepted_from(Language::Dev6, &in_function(statement));
    }
    for item in [
        "from ...db import open\n",
        "model M:\n    @staticmethod\n    def f(mut xs: list[int]) -> None:\n        pass\n",
        "pub capability refund:\n    description = \"Pays back\"\n",
    ] {
        accepted_from(Language::Dev6, item);
    }
}

#[test]
fn new_in_dev9() {
    for item in [
        "class C:\n    pub def f(self) -> None:\n        pass\n",
        "enum E:\n    A\n    pub async def f(self) -> None:\n        await g()\n",
        "def f(v: Borrowed[P]) -> Borrowed[str] from v.name:\n    return v.name\n",
        "trait T:\n    def f(self) -> Borrowed[str] from self\n",
        "model M:\n    a [renamed_from=[\"b\", \"c\"], canonical=false]: int\n",
        "model M:\n    a [made_private { since=\"0.6\", replacement=M.b }]: int\n",
        "def f() -> None:\n    match x:\n        shapes.Shape.Dot => pass\n",
    ] {
        accepted_from(Language::Dev9, item);
    }
}

#[test]
fn refused_in_later_versions() {
    refused_from(Language::Dev6, &in_function("x = f\"{price:.2f}\""));
    refused_from(Language::Dev6, &in_function("x: int = y = 1"));
    refused_from(Language::Dev6, "import python \"numpy\"\n");
    refused_from(Language::Dev9, &in_function("await = 1"));
    refused_from(Language::Dev9, "def async() -> None:\n    pass\n");
    refused_from(Language::Dev9, "rust.module(\"a::b\")\n");
    refused_from(Language::Dev9, "@rust.extern\ndef f() -> None:\n    ...\n");
    refused_from(Language::Dev9, "# a \u{202e} b\n");
    for escape in ["{}", "{d800}", "{110000}", "{0000041}", "{4g}", "{41"] {
        refused_from(
            Language::Dev9,
            &in_function(&format!("x = \"\\u{escape}\"")),
        );
    }
}

#[test]
fn the_async_module_keeps_its_name() {
    let text = "from std import async\nasync def f() -> None:\n    await async.sleep(0.1)\n";
    assert_eq!(parse_as(text, Language::Dev9).errors, []);
}

#[test]
fn braces_and_escapes_in_text() {
    assert_eq!(text(r#"f"{{{a}}} }}""#, Language::V0_5_1), "{{_}} }}");
    assert_eq!(text(r#"f"{{{a}}} }}""#, Language::Dev6), "{_} }");
    assert_eq!(text(r#""\u{e9}""#, Language::Dev8), r"\u{e9}");
    assert_eq!(
        text(r#""\u{e9}\\u{e9}\u00e9""#, Language::Dev9),
        r"é\u{e9}\u00e9"
    );
    assert_eq!(text(r#"f"\u{7b}{a}\u{1f642}}}""#, Language::Dev9), "{_🙂}");
}

#[test]
fn a_suffix_names_the_type_of_its_number() {
    let shown = |source| format!("{:?}", value(source, Language::Dev6));
    assert_eq!(shown("1_000u16"), r#"Suffixed(Int(1000), "u16")"#);
    assert_eq!(shown("2f32"), r#"Suffixed(Float(Float(2.0)), "f32")"#);
    assert!(accepting(&in_function("x = g(1.5u8)")).is_empty());
}
