//! A toolchain test's key holds all that says which Rust is meant, and what Rust or a library's syntax may call.

use super::*;

/// Each edit must make `test_one` run once more, and be selected by `--since`. Each of `harmless` must not.
#[track_caller]
fn assert_in_key(project: &Project, edits: &[[&str; 3]], harmless: &[[&str; 3]]) {
    let git = |args: &str| Run::of(project.command("git", args)).passes();
    let commit = || {
        git("add -A");
        git("-c user.name=Test -c user.email=test@example.com commit -qm step");
    };
    git("init -q");
    project.json("").passes();
    for (edits, expected) in [(edits, &["test_one"][..]), (harmless, &[])] {
        for [file, old, new] in edits {
            commit();
            project.replace(file, old, new);
            let selected = project.list("--since HEAD");
            assert_eq!(selected.len(), expected.len(), "{old} -> {new}");
            assert_eq!(project.json("").passes().ran(), expected, "{old} -> {new}");
        }
    }
}

#[test]
fn the_rust_that_a_name_means() {
    let (project, _toolchain) = project(
        r#"
        --- src/kinds.incn
        rust.module("helpers::kinds")

        pub from rust::semver import Prerelease as Tag
        from rust::std::io import Write
        from rust::std::io import Read
        from rust::url import Url as RustUrl

        pub type Address = rusttype RustUrl
        pub type Hidden = Tag

        def unused() -> int:
            return 1

        --- tests/test_parse.incn
        from rust::semver import Version as Parsed
        from rust::serde_json import from_str
        from kinds import Tag, Address, Hidden

        #> pass test_one
        def test_one() -> None:
            parsed: Parsed = from_str("1").unwrap()
            tag: Tag = from_str("2").unwrap()
            address: Address = from_str("3").unwrap()
            hidden: Hidden = from_str("4").unwrap()
        "#,
    );
    let kinds = "src/kinds.incn";
    assert_in_key(
        &project,
        &[
            ["tests/test_parse.incn", "Version as", "VersionReq as"],
            [kinds, "Prerelease as", "BuildMetadata as"],
            [kinds, "io import Write", "fmt import Write"],
            [kinds, "Url as", "Host as"],
            [kinds, "Hidden = Tag", "Hidden = RustUrl"],
            [kinds, "helpers::kinds", "helpers::others"],
        ],
        &[
            [kinds, "return 1", "return 2"],
            [
                kinds,
                "from rust::std::fmt import Write\nfrom rust::std::io import Read",
                "from rust::std::io import Read\nfrom rust::std::fmt import Write",
            ],
        ],
    );
}

#[test]
fn handlers_and_methods_that_rust_calls() {
    let (project, _toolchain) = project(
        r#"
        --- src/site.incn
        from std.web import App, route
        from rust::std::hash import Hasher

        def greeting() -> str:
            return "hello"

        @route("/hello")
        def hello() -> str:
            return greeting()

        pub model Summer with Hasher:
            def finish(self) -> int:
                return 10

        def unused() -> int:
            return 1

        pub def serve(summer: Summer) -> None:
            App.run(port=0)

        --- tests/test_site.incn
        from site import serve, Summer

        #> pass test_one
        def test_one() -> None:
            serve(Summer())
        "#,
    );
    let site = "src/site.incn";
    assert_in_key(
        &project,
        &[
            [site, "\"hello\"", "\"bye\""],
            [site, "/hello", "/bye"],
            [site, "@route(\"/bye\")\n", ""],
            [site, "return 10", "return 20"],
        ],
        &[[site, "return 1\n", "return 2\n"]],
    );
}

#[test]
fn all_that_a_library_with_syntax_exports() {
    let (project, _toolchain) = project(
        r#"
        --- ql/incan.toml
        [project]
        name = "ql"
        version = "0.1.0"

        --- ql/src/lib.incn
        pub from ops import greater as gt

        --- ql/src/ops.incn
        pub def greater(left: int, right: int) -> bool:
            return left > right

        pub def less(left: int, right: int) -> bool:
            return left < right

        --- src/limits.incn
        pub def unused() -> int:
            return 1

        --- tests/test_orders.incn
        import pub::ql
        from limits import unused

        #> pass test_one
        def test_one() -> None:
            orders = [1, 9]
            large = query { FROM orders WHERE .amount > 5 }
        "#,
    );
    project.append("incan.toml", "[dependencies]\nql = { path = \"ql\" }\n");
    assert_in_key(
        &project,
        &[
            ["ql/src/ops.incn", "left > right", "left >= right"],
            ["ql/src/lib.incn", "greater as", "less as"],
        ],
        &[["src/limits.incn", "return 1", "return 2"]],
    );
}
