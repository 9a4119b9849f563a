//! What is refused, where, and what is left of the tree.

use incan_syntax::{LineIndex, parse};

use crate::{functions, in_function};

/// The text must have one error, at `line`, whose message or note holds `words`.
#[track_caller]
fn refused(text: &str, line: u32, words: &str) {
    let errors = parse(text).errors;
    let [error] = errors.as_slice() else {
        panic!("{text}\n{errors:#?}")
    };
    let said = format!("{} {}", error.message, error.notes.join(" "));
    assert!(said.contains(words), "{text}\n{said}");
    assert_eq!(
        LineIndex::new(text).line(error.span.start),
        line,
        "{text}\n{said}"
    );
}

#[test]
fn python_habits_get_advice() {
    for (statement, words) in [
        ("x = xs[::2]", "xs[: :2]"),
        ("x = a if c else b", "no `a if c else b`"),
        ("g(a if c else b)", "no `a if c else b`"),
        ("x = 0xff", "`255`"),
        ("x = [a for b in c for a in b]", "one `for`"),
        ("x = {a for a in b}", "set comprehension"),
        ("x = sum(a for a in b)", "parentheses of its own"),
        ("x = lambda a: a", "closure"),
        ("raise ValueError(1)", "return Err"),
        ("try:\n    pass", "errors are values"),
        ("with open(p) as f:\n    pass", "no `with`"),
        ("x = await g()", "std.async"),
        ("x = f\"{a!r}\"", "{value:?}"),
        ("x = f\"{ a }\"", "directly after"),
        ("x = f\"\"\"a\"\"\"", "triple-quoted"),
        ("x **= 2", "x = x ** n"),
        ("x = a && b", "`and`"),
        ("return a, b", "needs parentheses"),
        ("(a, b) = pair", "drop the parentheses"),
        ("for (a, b) in pairs:\n    pass", "without parentheses"),
        ("if a: pass", "its own line"),
        ("if a = 1:\n    pass", "`==`"),
        ("x = 1; y = 2", "its own line"),
        ("type = 1", "found `type`"),
        ("größe = 1", "ASCII"),
        ("def g() -> None:\n    pass", "top level"),
    ] {
        refused(&in_function(statement), 2, words);
    }
}

#[test]
fn mistakes_are_placed_on_their_line() {
    for (lines, line, words) in [
        ("x = \"a\ny = 1", 2, "never closed"),
        ("g(\"a)\ny = 1", 2, "never closed"),
        (
            "x = g(1,\n    2\ny = [\n    1,\n]",
            2,
            "`(` is never closed",
        ),
        ("x = (1))", 2, "closes nothing"),
        ("x = 1e", 2, "exponent"),
        ("x = b\"é\"", 2, "ASCII"),
        ("x = b\"\\xg\"", 2, "hexadecimal"),
        ("x = f\"{a\"", 2, "never closed"),
        ("x = 340282366920938463463374607431768211456", 2, "128 bits"),
        ("x = 1..2..3", 2, "two ends"),
        ("if a\n    pass\nelse:\n    pass", 2, "expected `:`"),
        ("if a:\npass", 3, "indented block"),
        ("if a:\n    b = 1\n  c = 2", 4, "matches no enclosing block"),
        (
            "if let Some(a) = b:\n    pass\nelse:\n    pass",
            4,
            "`if let`",
        ),
        ("match a:\n    n if n > 0 => 1\n    _ => 2", 3, "guard"),
        ("match a:\n    -1 => 1", 3, "negative"),
        ("assert a is Some(1)", 2, "one name"),
        ("g() = 1", 2, "assigned to"),
    ] {
        refused(&in_function(lines), line, words);
    }
}

#[test]
fn declarations_are_held_to_the_grammar() {
    for (text, line, words) in [
        ("def f(n) -> int:\n    return n\n", 1, "needs a type"),
        ("def f():\n    pass\n", 1, "-> None"),
        ("def f() -> None: ...\n", 1, "its own line"),
        ("async def f() -> None:\n    pass\n", 1, "std.async"),
        (
            "module tests:\n    import std.async\nasync def f() -> None:\n    pass\n",
            3,
            "std.async",
        ),
        (
            "class A:\n    pub def f(self) -> None:\n        pass\n",
            2,
            "cannot be `pub`",
        ),
        ("class A(B):\n    x: int\n", 1, "extends"),
        ("model A:\n    pass\n", 2, "docstring"),
        ("enum A:\n    B = 1\n", 2, "enum Name(int)"),
        ("enum A(str):\n    B = 1\n", 2, "a string"),
        ("LIMIT = 1\n", 1, "`const`"),
        ("print(1)\n", 1, "belong in a function"),
        ("static n = 1\n", 1, "needs a type"),
        ("from a import *\n", 1, "list the names"),
        ("from .a import b\n", 1, "no dot"),
        ("pub import a\n", 1, "pub from"),
        (
            "module tests:\n    pass\nmodule tests:\n    pass\n",
            3,
            "only one",
        ),
    ] {
        refused(text, line, words);
    }
}

#[test]
fn a_half_edited_file_keeps_its_other_functions_and_statements() {
    let text = "def a() -> None:\n    x = (1 +\n    y = 2\n\n@skip\ndef b( -> None:\n    pass\n\n\
                def c() -> None:\n    z = * 3\n    return\n";
    let parsed = parse(text);
    let index = LineIndex::new(text);
    assert_eq!(
        parsed
            .errors
            .iter()
            .map(|error| index.line(error.span.start))
            .collect::<Vec<_>>(),
        [2, 6, 10]
    );
    let functions = functions(&parsed.module);
    let kept = functions.iter().map(|function| {
        (
            function.signature.name.as_str(),
            function.body.as_ref().unwrap().len(),
        )
    });
    assert_eq!(kept.collect::<Vec<_>>(), [("a", 1), ("c", 1)]);
}
