//! Cases that meet in statics, and in modules that register themselves, get the verdicts of a full run.

use super::NOTHING;
use crate::support::Project;

const FILE: &str = "tests/test_it.incn";

fn with_plugin(tests: &str) -> Project {
    let project = Project::new(
        r#"
        --- src/registry.incn
        pub static names: list[str] = []

        pub def register(func: (int) -> int) -> (int) -> int:
            names.append(func.__name__)
            return func

        --- src/plugin.incn
        from registry import register

        @register
        pub def double(n: int) -> int:
            return n * 2
        "#,
    );
    project.add(tests);
    project
}

#[test]
fn a_module_that_an_earlier_case_loaded_stays_registered() {
    let project = with_plugin(
        r#"
        --- tests/test_it.incn
        from plugin import double
        from registry import names

        def test_doubles() -> None:
            assert double(1) == 2

        def test_is_listed() -> None:
            assert len(names) == 1
        "#,
    );
    project.cold_and_cached("").passes();
    project.replace(FILE, "double(1) == 2", "1 + 1 == 2");
    let run = project.checked_against_full_run("");
    assert_eq!(run.failed(), ["test_is_listed"]);
}

#[test]
fn what_a_shared_fixture_loads_is_loaded_for_each_of_its_users() {
    let project = with_plugin(
        r#"
        --- tests/test_it.incn
        from std.testing import fixture
        from plugin import double
        from registry import names

        @fixture(scope="module")
        def loaded() -> int:
            return double(1)

        def test_first(loaded: int) -> None:
            assert len(names) == 1

        def test_second(loaded: int) -> None:
            assert len(names) == 1
        "#,
    );
    project.cold_and_cached("-j 1").passes();
}

#[test]
fn a_session_fixture_does_not_carry_one_files_statics_to_another() {
    let project = Project::new(
        r#"
        --- src/tax.incn
        static rate: int = 20

        pub def set_rate(percent: int) -> None:
            rate = percent

        pub def gross(net: int) -> int:
            return net + net * rate // 100

        --- tests/conftest.incn
        from std.testing import fixture
        from tax import gross

        @fixture(scope="session")
        def price() -> int:
            return gross(100)

        --- tests/test_a.incn
        from tax import set_rate

        def test_sets_the_rate() -> None:
            set_rate(20)

        def test_is_taxed(price: int) -> None:
            assert price > 100

        --- tests/test_b.incn
        def test_standard_price(price: int) -> None:
            assert price == 120
        "#,
    );
    project.json("-j 1").passes();
    project.replace("tests/test_a.incn", "set_rate(20)", "set_rate(9)");
    project.checked_against_full_run("-j 1").passes();
}

#[test]
fn a_static_that_no_case_changes_joins_none() {
    let project = Project::new(
        r#"
        --- src/maths.incn
        from std.regex import Regex

        static digits: Regex = Regex("[0-9]+").unwrap()

        pub def double(n: int) -> int:
            return n + n

        module tests:
            static primes: list[int] = [2, 3]

            def test_double() -> None:
                assert double(primes[0]) == 4 and digits.is_match("4")

            def test_primes() -> None:
                assert len(primes) == 2 and digits.is_match("2")
        "#,
    );
    project.json("").passes();
    project.replace("src/maths.incn", "n + n", "2 * n");
    assert_eq!(project.json("").passes().ran(), ["test_double"]);
}

#[test]
fn sorting_imports_reruns_nothing() {
    let imports = [
        "from registry import names\n",
        "from plugin import double\n",
    ];
    let test = "def test_it() -> None:\n    assert double(1) == 2 and len(names) == 1\n";
    let project = with_plugin("");
    project.write(FILE, format!("{}{}{test}", imports[0], imports[1]));
    project.json("").passes();
    project.write(FILE, format!("{}{}{test}", imports[1], imports[0]));
    assert_eq!(project.json("").passes().ran(), NOTHING);
}

#[test]
fn adding_a_method_that_the_machine_looks_up_by_name_reruns_the_types_users() {
    let project = Project::new(
        r#"
        --- tests/test_it.incn
        class Bag:
            items: list[int]

            def len(self) -> int:
                return 2

        def size[T](value: T) -> int:
            return len(value)

        def test_size() -> None:
            assert size(Bag(items=[])) == 2
        "#,
    );
    project.json("").passes().never_says("TST099");
    project.replace(FILE, "return 2", "return 3");
    assert_eq!(project.checked_against_full_run("").failed(), ["test_size"]);
}
