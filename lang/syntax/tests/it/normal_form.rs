//! What a tree's hash ignores, and what it does not.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use crate::{in_function, valid};

fn hash(text: &str) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(valid(text))
}

#[test]
fn presentation_is_ignored() {
    let plain = "model A:\n    x: list[int]\ndef f(a: int) -> None:\n    g(a + 1000 * 2, \"it\", true).h()\n";
    let dressed = "'''About.'''\n# A comment\nmodel A:\n\t\"About.\"\n\tx: (list[int])\n\n\nfn f(\n  a: int,\n) -> None:\n  \
                   \"\"\"About.\"\"\"\n  g((a) + (1_000 * 2), 'it', True,)  # why\n     .h()";
    assert_eq!(hash(plain), hash(dressed));
    assert_eq!(
        hash(&in_function("\"One.\"")),
        hash(&in_function("\"Another.\""))
    );
}

#[test]
fn meaning_is_not() {
    for (one, other) in [
        ("x = (a + b) * c", "x = a + b * c"),
        ("x = (-a) ** 2", "x = -a ** 2"),
        ("x = 1", "x = 1.0"),
        ("x = 1.0d", "x = 1.00d"),
        ("x = 1", "let x = 1"),
        ("x = (a,)", "x = (a)"),
        ("x = a.b()", "x = (a.b)()"),
        ("x = f\"{a}\"", "x = f\"{a:?}\""),
        ("x = [\"ab\", \"c\"]", "x = [\"a\", \"bc\"]"),
        ("if a:\n    b()\nc()", "if a:\n    b()\n    c()"),
        ("x = if a:\n    \"b\"", "x = if a:\n    \"c\""),
    ] {
        assert_ne!(hash(&in_function(one)), hash(&in_function(other)), "{one}");
    }
    assert_ne!(
        hash("def f() -> str:\n    \"a\"\n"),
        hash("def f() -> str:\n    \"b\"\n")
    );
}

#[test]
fn library_syntax_is_normalized_too() {
    let hash = |body| hash(&format!("import pub::kit\n{}", in_function(body)));
    assert_eq!(
        hash("query:\n    a > 1\n    b"),
        hash("query:  # why\n  a>1\n\n  b\n")
    );
    assert_ne!(
        hash("query:\n    a:\n        b\n    c"),
        hash("query:\n    a:\n        b\n        c")
    );
}
