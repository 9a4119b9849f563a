//! Mistakes in a manifest, and what is none.

use std::time::Duration;

use super::*;

fn loaf(text: &str) -> Tree {
    Tree::new(&format!("--- loaf.toml\n{text}"))
}

#[test]
fn a_mistake_is_an_error_with_its_place() {
    for (text, expected) in [
        ("[project\n", "loaf.toml:1:9"),
        (
            "project = 3",
            "1:11: invalid type: integer `3`, expected a table",
        ),
        ("[build]\nsource-root = 1", "loaf.toml:2:15"),
        (
            "[dependencies]\nx = \"1\"",
            "2:1: `x` has no `path` or `loaf`",
        ),
        ("[dependencies]\nx.git = \"u\"", "2:1: `x` has no `path`"),
        ("[dependencies]\nx.path = 1", "2:1: `path` of `x` must be"),
        (
            "[dependencies]\nx.path = \"x\"",
            "2:1: there is no library `x`",
        ),
        (
            "[dependencies]\nx.workspace = true",
            "2:1: `x` is not declared",
        ),
        (
            "[project.features]\ndefault = \"a\"",
            "2:1: the feature `default` must",
        ),
        (
            "[project.features]\ndefault = [\"a\"]",
            "2:1: the feature `a` is asked for",
        ),
        (
            "[project.features]\ndefault = [\"a/b\"]",
            "2:1: `a` is not under",
        ),
        (
            "[project.features]\na = [\"b\"]\nb.includes = [\"a\"]",
            "2:1: features include each other: a -> b -> a",
        ),
        (
            "[workspace]\nmembers = [\"a\"]",
            "2:12: the member `a` has no loaf.toml",
        ),
        ("[tool.incan-test]\ntimeout = 0", "2:11: `timeout` must be"),
        (
            "[tool.incan-test]\nexclude = [\"[\"]",
            "2:11: `exclude` must be",
        ),
    ] {
        assert_has(&loaf(text).error(), expected);
    }
}

#[test]
fn a_pasted_character_is_named() {
    for (text, expected) in [
        (
            "name = \u{201C}a\u{201D}",
            "1:8: this is a curly quote (U+201C)",
        ),
        ("name = \"a\u{201D}", "1:10: this is a curly quote (U+201D)"),
        (
            "a = [\"\u{201C}\",\u{A0}\"b\"]",
            "1:10: this is not a plain space (U+00A0)",
        ),
        ("[tool.incan\u{2013}test]", "1:12: this is a dash (U+2013)"),
        (
            "a = 1\u{200B}",
            "1:6: this is an invisible character (U+200B)",
        ),
    ] {
        assert_has(&loaf(text).error(), expected);
    }
    let error = loaf("a = # \u{201C}quoted\u{201D}").error();
    assert!(!error.contains("curly"), "{error}");
}

#[test]
fn a_near_miss_of_our_table_is_warned_of() {
    for table in [
        "tool.incan_test",
        "tool.incan.test",
        "tool.incan-tests",
        "tools.incan-test",
        "tool.Incan-Test",
        "incan-test",
    ] {
        let warnings = loaf(&format!("[{table}]\nwarnings = false"))
            .layout()
            .warnings;
        assert_eq!(warnings.len(), 1, "{table}");
        assert_has(&describe(&warnings[0]), &format!("[{table}] is not read"));
    }
}

#[test]
fn tables_that_are_not_ours_do_no_harm() {
    let tree = loaf(
        r#"
        [tool.incan.metadata]
        model-bundles = []
        [tool.incan-lint]
        [tool.other]
        timeout = false
        [envs.test.scripts]
        unit = ["incan", "test"]
        [[interop.c.targets]]
        [future]
        [tool.incan-test]
        timeout = 1.5
        "#,
    );
    let layout = tree.layout();
    assert_eq!(layout.warnings, []);
    assert_eq!(layout.settings.timeout, Some(Duration::from_millis(1500)));
}
