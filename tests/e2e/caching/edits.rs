//! Edits that must make a test run again, and edits that must not.

use std::fs::{self, File};
use std::time::SystemTime;

use super::{NOTHING, SHOP, commit, git, warm};
use crate::support::{Project, dedent};

/// `test_it` asserts `claim` of the names in `library`. The edit makes that false; the bystander must not run.
#[track_caller]
fn is_reached(library: &str, names: &str, claim: &str, [old, new]: [&str; 2]) {
    let project = Project::with_daemon("");
    project.write("src/library.incn", dedent(library));
    let tests = format!(
        "def test_it() -> None:\n    assert {claim}\n\ndef test_bystander() -> None:\n    assert True\n"
    );
    project.write(
        "tests/test_it.incn",
        format!("from library import {names}\n\n{tests}"),
    );
    project.json("").passes().never_says("TST099");
    project.replace("src/library.incn", old, new);
    let run = project.json("").fails();
    assert_eq!(
        (run.ran(), run.failed()),
        (vec!["test_it".to_owned()], vec!["test_it".to_owned()]),
        "{run}"
    );
}

#[test]
fn a_const_behind_a_const() {
    is_reached(
        "const BASE: int = 2\npub const LIMIT: int = BASE * 2\n",
        "LIMIT",
        "LIMIT == 4",
        ["= 2", "= 3"],
    );
}

#[test]
fn a_static() {
    let library = "static level: int = 1\n\npub def get() -> int:\n    return level\n";
    is_reached(library, "get", "get() == 1", ["= 1", "= 2"]);
}

#[test]
fn a_static_initializer_that_nothing_reads() {
    let library = "
        static unread: int = divide(1)

        def divide(n: int) -> int:
            return 10 // n

        pub def one() -> int:
            return 1
    ";
    is_reached(library, "one", "one() == 1", ["10 // n", "10 // (n - 1)"]);
}

#[test]
fn a_default_argument() {
    is_reached(
        "pub def f(n: int = 1) -> int:\n    return n\n",
        "f",
        "f() == 1",
        ["= 1", "= 2"],
    );
}

#[test]
fn a_field_default() {
    let library = "pub model Box:\n    pub size: int = 1\n\npub def size() -> int:\n    made = Box()\n    return made.size\n";
    is_reached(library, "size", "size() == 1", ["= 1", "= 2"]);
}

#[test]
fn the_order_of_fields() {
    let library = "
        @derive(Eq, Ord)
        model Pair:
            a: int
            b: int

        pub def less() -> bool:
            x = Pair(a=1, b=2)
            y = Pair(a=2, b=1)
            return x < y
    ";
    is_reached(
        library,
        "less",
        "less()",
        ["a: int\n    b: int", "b: int\n    a: int"],
    );
}

#[test]
fn a_derive() {
    let project = warm(
        "
        --- tests/test_it.incn
        @derive(Eq)
        model Point:
            x: int

        def test_it() -> None:
            point = Point(x=1)
            assert point.x == 1
        ",
    );
    project.replace("tests/test_it.incn", "(Eq)", "(Eq, Clone)");
    assert_eq!(project.json("").passes().ran(), ["test_it"]);
}

#[test]
fn an_enum_value() {
    is_reached(
        "pub enum Code(int):\n    Fine = 200\n",
        "Code",
        "Code.Fine.value() == 200",
        ["200", "201"],
    );
}

#[test]
fn a_new_enum_variant() {
    let library = "
        enum Code(int):
            Fine = 200

        pub def is_known(n: int) -> bool:
            if let Some(_) = Code.from_value(n):
                return True
            return False
    ";
    is_reached(
        library,
        "is_known",
        "is_known(410) == False",
        ["= 200", "= 200\n    Gone = 410"],
    );
}

#[test]
fn a_dunder_method() {
    let library = r#"
        model Name:
            text: str

            def __str__(self) -> str:
                return "one"

        pub def show() -> str:
            name = Name(text="")
            return f"{name}"
    "#;
    is_reached(
        library,
        "show",
        r#"show() == "one""#,
        [r#""one""#, r#""two""#],
    );
}

const TRAITS: &str = "
    trait Sized:
        def base(self) -> int: ...

        def size(self) -> int:
            return self.base() + 1

    model Cup with Sized:
        n: int

        def base(self) -> int:
            return 10

    def measure[T with Sized](thing: T) -> int:
        return thing.size()

    pub def cup() -> int:
        return measure(Cup(n=0))
";

#[test]
fn a_trait_default() {
    is_reached(TRAITS, "cup", "cup() == 11", ["+ 1", "+ 2"]);
}

#[test]
fn a_trait_method_behind_a_generic() {
    is_reached(TRAITS, "cup", "cup() == 11", ["return 10", "return 20"]);
}

#[test]
fn an_override_that_is_added() {
    is_reached(
        TRAITS,
        "cup",
        "cup() == 11",
        [
            "return 10",
            "return 10\n\n    def size(self) -> int:\n        return 0",
        ],
    );
}

const CLASSES: &str = r#"
    class Animal:
        pub legs: int

        def sound(self) -> str:
            return "..."

        def greet(self) -> str:
            return self.sound() + "!"

    class Dog extends Animal:
        def sound(self) -> str:
            return "woof"

        def fetch(self) -> int:
            return 1

    pub def greeting() -> str:
        dog = Dog(legs=4)
        return dog.greet()
"#;

#[test]
fn a_base_class() {
    is_reached(
        CLASSES,
        "greeting",
        r#"greeting() == "woof!""#,
        [r#""!""#, r#""?""#],
    );
}

#[test]
fn an_override_that_only_the_base_class_calls() {
    is_reached(
        CLASSES,
        "greeting",
        r#"greeting() == "woof!""#,
        ["woof", "yap"],
    );
}

#[test]
fn an_override_that_is_removed() {
    let method = "def sound(self) -> str:\n        return \"woof\"";
    is_reached(
        CLASSES,
        "greeting",
        r#"greeting() == "woof!""#,
        [method, ""],
    );
}

#[test]
fn a_decorator() {
    let library = "
        def zero(n: int) -> int:
            return 0

        def wrap(func: (int) -> int) -> (int) -> int:
            return func

        @wrap
        pub def same(n: int) -> int:
            return n
    ";
    is_reached(
        library,
        "same",
        "same(1) == 1",
        ["return func", "return zero"],
    );
}

#[test]
fn a_closure_and_a_function_passed_as_a_value() {
    let library = "
        def apply(step: (int) -> int, n: int) -> int:
            return step(n)

        def negate(n: int) -> int:
            return -n

        pub def both() -> int:
            return apply(negate, apply((n) => n + 1, 1))
    ";
    is_reached(library, "both", "both() == -2", ["return -n", "return n"]);
    is_reached(library, "both", "both() == -2", ["n + 1", "n + 2"]);
}

#[test]
fn a_function_in_a_cycle() {
    let library = "
        pub def even(n: int) -> bool:
            if n == 0:
                return True
            return odd(n - 1)

        def odd(n: int) -> bool:
            if n == 0:
                return False
            return even(n - 1)
    ";
    is_reached(
        library,
        "even",
        "even(3) == False",
        ["return False", "return True"],
    );
}

#[test]
fn a_definition_that_shadows_a_builtin() {
    let library = "pub def size() -> int:\n    return abs(-1)\n";
    is_reached(
        library,
        "size",
        "size() == 1",
        [
            "pub def",
            "def abs(n: int) -> int:\n    return n\n\npub def",
        ],
    );
}

#[test]
fn a_redirected_import() {
    let project = warm(SHOP);
    project.write("src/duty.incn", "pub def rate() -> int:\n    return 5\n");
    project.replace("src/cart.incn", "from tax", "from duty");
    assert_eq!(project.json("").fails().ran(), ["test_total"]);
}

#[test]
fn a_deleted_or_renamed_module_fails_the_run() {
    let project = warm(SHOP);
    project.rename("src/tax.incn", "src/vat.incn");
    assert_eq!(
        project
            .json("")
            .fails()
            .stderr_has("src/cart.incn:1:")
            .records()
            .len(),
        0
    );
    project.rename("src/vat.incn", "src/tax.incn");
    assert_eq!(project.json("").passes().ran(), NOTHING);
    project.remove("src/cart.incn");
    project
        .json("")
        .fails()
        .stderr_has("tests/test_shop.incn:1:");
}

#[test]
fn an_error_that_no_test_reaches_fails_the_run_cached_or_not() {
    let project = warm(SHOP);
    project.append(
        "src/tax.incn",
        "\ndef unused() -> int:\n    return \"text\"\n",
    );
    project.json("").fails().stderr_has("src/tax.incn:8:");
    project.incan("daemon stop").passes();
    project.test("").fails().stderr_has("src/tax.incn:8:");
}

#[test]
fn a_changed_signature_is_checked_against_its_callers() {
    let project = warm(SHOP);
    project.replace("src/tax.incn", "rate()", "rate(year: int)");
    project.json("").fails().stderr_has("src/cart.incn:4:");
}

const FIXTURES: &str = "
    --- tests/conftest.incn
    from std.testing import fixture

    @fixture
    def base() -> int:
        return 1

    --- tests/inner/test_inner.incn
    def test_inner(base: int) -> None:
        assert base == 1

    --- tests/test_outer.incn
    def test_outer(base: int) -> None:
        assert base == 1
";

#[test]
fn a_nearer_conftest() {
    let project = warm(FIXTURES);
    project.write(
        "tests/inner/conftest.incn",
        project
            .read("tests/conftest.incn")
            .replace("return 1", "return 2"),
    );
    assert_eq!(project.json("").fails().ran(), ["test_inner"]);
    project.remove("tests/inner/conftest.incn");
    assert_eq!(project.json("").passes().ran(), NOTHING);
}

#[test]
fn a_new_autouse_fixture() {
    let project = warm(FIXTURES);
    project.append(
        "tests/conftest.incn",
        "\n@fixture\ndef unused() -> int:\n    return 0\n",
    );
    assert_eq!(project.json("").passes().ran(), NOTHING);
    project.append(
        "tests/conftest.incn",
        "\n@fixture(autouse=true)\ndef guard() -> None:\n    assert False\n",
    );
    assert_eq!(
        project.json("").fails().failed(),
        ["test_inner", "test_outer"]
    );
}

#[test]
fn code_that_registers_itself_is_an_input_of_the_registry() {
    let project = warm(
        r#"
        --- src/registry.incn
        static names: list[str] = []

        pub def register(func: () -> int) -> () -> int:
            names.append("plugin")
            return func

        pub def count() -> int:
            return len(names)

        pub def unrelated() -> int:
            return 0

        --- src/plugin.incn
        from registry import register

        @register
        pub def plugin() -> int:
            return 1

        --- tests/test_it.incn
        from registry import count, unrelated
        from plugin import plugin

        def test_count() -> None:
            assert count() >= 0

        def test_unrelated() -> None:
            assert unrelated() == 0
        "#,
    );
    project.append(
        "src/plugin.incn",
        "\n@register\ndef another() -> int:\n    return 2\n",
    );
    assert_eq!(project.json("").passes().ran(), ["test_count"]);
}

#[test]
fn what_no_program_can_observe_runs_nothing() {
    let project = warm(SHOP);
    let unchanged = |edit: &str| assert_eq!(project.json("").passes().ran(), NOTHING, "{edit}");
    project.replace(
        "src/tax.incn",
        "return 20",
        "# The standard rate.\n\n    return   (20)  # percent",
    );
    unchanged("comments and layout");
    project.replace(
        "src/cart.incn",
        "-> int:\n",
        "-> int:\n    \"\"\"With tax.\"\"\"\n",
    );
    unchanged("a docstring");
    project.write(
        "tests/test_shop.incn",
        project.read("tests/test_shop.incn").replace('\n', "\r\n"),
    );
    unchanged("CRLF");
    File::options()
        .append(true)
        .open(project.path("src/tax.incn"))
        .unwrap()
        .set_modified(SystemTime::now())
        .unwrap();
    unchanged("touch");
    project.write(
        "src/tax.incn",
        "pub def label() -> str:\n    return 'VAT'\n\npub def rate() -> int:\n    return 20\n",
    );
    unchanged("reordered definitions");
    project.append(
        "src/tax.incn",
        "\npub def reduced() -> int:\n    return 5\n",
    );
    project.write("src/other.incn", "pub def rate() -> int:\n    return 0\n");
    unchanged("new definitions");
}

#[test]
fn an_edit_spares_the_tests_that_cannot_reach_it() {
    let project = warm(SHOP);
    project.replace("src/tax.incn", "\"VAT\"", "\"V\" + \"AT\"");
    assert_eq!(project.json("").passes().ran(), ["test_label"]);
    project.replace("tests/test_shop.incn", "1 + 1", "1 * 2");
    assert_eq!(project.json("").passes().ran(), ["test_alone"]);
}

#[test]
fn an_ordinary_method_that_nothing_calls_is_not_reached() {
    let project = Project::with_daemon("");
    project.write("src/pets.incn", dedent(CLASSES));
    project.write(
        "tests/test_it.incn",
        "from pets import greeting\n\ndef test_it() -> None:\n    assert greeting() != \"\"\n",
    );
    project.json("").passes();
    project.replace("src/pets.incn", "return 1", "return 2");
    assert_eq!(project.json("").passes().ran(), NOTHING);
}

#[test]
fn a_new_parameter_case_runs_alone_wherever_it_is_put() {
    let project = warm(
        r#"
        --- tests/test_it.incn
        from std.testing import parametrize

        @parametrize("n", [2, 3])
        def test_it(n: int) -> None:
            assert n > 0
        "#,
    );
    project.replace("tests/test_it.incn", "[2, 3]", "[1, 2, 3]");
    assert_eq!(project.json("").passes().ran(), ["test_it[0]"]);
}

#[test]
fn a_branch_switched_and_back_runs_nothing() {
    let project = warm(SHOP);
    commit(&project);
    git(&project, "switch -q -c other");
    project.replace("src/tax.incn", "20", "10 + 10");
    commit(&project);
    assert_eq!(project.json("").passes().ran(), ["test_total"]);
    for branch in ["main", "other"] {
        git(&project, &format!("switch -q {branch}"));
        assert_eq!(project.json("").passes().ran(), NOTHING);
    }
}

#[test]
fn a_moved_checkout_and_another_id_root_run_nothing() {
    let project = warm(SHOP);
    assert_eq!(project.json("tests").passes().ran(), NOTHING);
    project.incan("daemon stop").passes();
    let moved = Project::new("");
    fs::remove_dir_all(moved.root()).unwrap();
    fs::rename(project.root(), moved.root()).unwrap();
    assert_eq!(moved.json("").passes().cached().len(), 3);
}

#[test]
fn locations_follow_the_current_text() {
    let project = Project::with_daemon(SHOP);
    project.replace("src/tax.incn", "return 20", "return 20 // int(\"0\")");
    let line = || project.json("").fails().record("test_total")["diagnostic"]["line"].clone();
    assert_eq!(line(), 2);
    project.write(
        "src/tax.incn",
        format!("# One.\n# Two.\n{}", project.read("src/tax.incn")),
    );
    assert_eq!(line(), 4);
}
