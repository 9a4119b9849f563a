//! The cache bends none of the runner's rules.

use super::{NOTHING, SHOP, warm};
use crate::support::Project;

const COUNTER: &str = "
    --- tests/test_it.incn
    static count: int = 0

    def test_first() -> None:
        count += 1

    def test_apart() -> None:
        assert True

    def test_second() -> None:
        assert count == 1
";

#[test]
fn cases_that_share_a_written_static_go_stale_together() {
    let project = warm(COUNTER);
    assert_eq!(project.json("").passes().ran(), NOTHING);
    project.replace("tests/test_it.incn", "count == 1", "count >= 1");
    assert_eq!(
        project.json("").passes().ran(),
        ["test_first", "test_second"]
    );
    project.replace("tests/test_it.incn", "+= 1", "-= 1");
    assert_eq!(project.json("").fails().failed(), ["test_second"]);
    assert_eq!(
        project.json("--failed").fails().ran(),
        ["test_first", "test_second"]
    );
}

#[test]
fn a_member_that_is_selected_alone_does_not_get_its_groups_pass() {
    let project = warm(COUNTER);
    assert_eq!(
        project.checked_against_all("-k second").fails().ran(),
        ["test_second"]
    );
    assert_eq!(project.json("").passes().ran(), NOTHING);
}

#[test]
fn a_shared_fixture_is_set_up_only_for_a_case_that_runs() {
    let project = warm(
        r#"
        --- tests/test_it.incn
        from std.testing import fixture

        @fixture(scope="session")
        def server() -> int:
            write_file("started", "").unwrap()
            return 1

        def test_user(server: int) -> None:
            assert server == 1

        def test_other() -> None:
            assert True
        "#,
    );
    project.remove("started");
    project.replace("tests/test_it.incn", "True", "1 == 1");
    assert_eq!(project.json("").passes().ran(), ["test_other"]);
    assert!(!project.path("started").exists());
}

#[test]
fn a_case_whose_teardown_failed_is_not_cached() {
    for scope in ["function", "module", "session"] {
        let fixture = format!(
            "@fixture(scope=\"{scope}\")\ndef thing() -> int:\n    yield 1\n    assert False\n"
        );
        let project = Project::with_daemon("");
        let test = "def test_it(thing: int) -> None:\n    assert thing == 1\n";
        project.write(
            "tests/test_it.incn",
            format!("from std.testing import fixture\n\n{fixture}\n{test}"),
        );
        project.test("").fails();
        project.test("").fails();
        assert_eq!(project.json("").fails().cached(), NOTHING, "{scope}");
    }
}

#[test]
fn a_pass_that_took_longer_than_the_timeout_is_not_reused() {
    let project = warm(
        "
        --- tests/test_it.incn
        from std.async.time import sleep_ms

        async def test_it() -> None:
            await sleep_ms(200)
        ",
    );
    assert_eq!(project.json("--timeout 1h").passes().ran(), NOTHING);
    project.test("").passes();
    project.test("--timeout 20ms").fails();
    assert_eq!(project.json("").passes().ran(), NOTHING);
}

#[test]
fn marks_and_flags_apply_to_each_run_afresh() {
    let project = Project::with_daemon(
        r#"
        --- tests/test_it.incn
        from std.testing import feature, skipif, xfail

        @xfail("known")
        def test_fixed() -> None:
            assert True

        @skipif(feature("fast"), "too slow")
        def test_optional() -> None:
            assert True
        "#,
    );
    assert_eq!(
        project.cold_and_cached("").fails().outcome("test_fixed"),
        "xpassed"
    );
    assert_eq!(project.json("--run-xfail").passes().ran(), NOTHING);
    project.test("--run-xfail").passes();
    project.test("").fails();
    assert_eq!(
        project
            .checked_against_all("--run-xfail --feature fast")
            .passes()
            .outcome("test_optional"),
        "skipped"
    );
}

#[test]
fn a_filtered_or_stopped_run_says_nothing_of_the_rest() {
    let project = warm(SHOP);
    project.replace("src/tax.incn", "20", "21");
    project.replace("src/tax.incn", "VAT", "GST");
    project.test("-k alone").passes();
    assert_eq!(
        project.json("-x -j 1").fails().outcomes(),
        ["test_total failed"]
    );
    assert_eq!(
        project.json("").fails().failed(),
        ["test_label", "test_total"]
    );
}

#[test]
fn one_worker_keeps_the_collection_order_with_failures_first() {
    let project = warm(SHOP);
    let order = || {
        project
            .json("-j 1")
            .ids()
            .iter()
            .map(|id| id.rsplit('_').next().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    project.replace("src/tax.incn", "VAT", "GST");
    assert_eq!(order(), ["total", "label", "alone"]);
    assert_eq!(order(), ["label", "total", "alone"]);
}

#[test]
fn warnings_are_repeated_from_the_cache_unless_silenced() {
    let project = Project::with_daemon(
        "
        --- tests/test_it.incn
        def neither(a: bool, b: bool) -> bool:
            return not (a and b)

        def test_it() -> None:
            assert neither(True, False)
        ",
    );
    for _ in 0..2 {
        project
            .test("")
            .passes()
            .stderr_has("tests/test_it.incn:2:");
        project
            .test("")
            .passes()
            .stderr_has("tests/test_it.incn:2:");
        project.incan("daemon stop").passes();
    }
    project.append("incan.toml", "\n[tool.incan-test]\nwarnings = false\n");
    project.test("").passes().stderr_is_empty();
}

#[test]
fn what_a_decorated_function_writes_groups_its_tests() {
    let project = warm(
        "
        --- tests/test_it.incn
        static count: int = 0

        def keep(func: () -> None) -> () -> None:
            return func

        @keep
        def bump() -> None:
            count += 1

        def test_first() -> None:
            bump()

        def test_second() -> None:
            assert count == 1
        ",
    );
    project.replace("tests/test_it.incn", "count == 1", "count >= 1");
    assert_eq!(
        project.json("").passes().ran(),
        ["test_first", "test_second"]
    );
}
