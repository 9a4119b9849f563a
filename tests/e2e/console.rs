//! What people read: lines, dots, failures and the progress bar.

use insta::assert_snapshot;

use crate::support::{INCAN, Project, Run, Terminal};

const OUTCOMES: &str = r#"
    --- tests/test_outcomes.incn
    from std.testing import parametrize, skip, xfail

    def test_passes() -> None:
        println("said by a pass")

    @parametrize("word, size", [("tea", 3), ("pot", 4)])
    def test_size(word: str, size: int) -> None:
        println(f"measuring {word}")
        assert len(word) == size

    @skip("not today")
    def test_skipped() -> None:
        pass

    @xfail("known")
    def test_xfails() -> None:
        assert false

    @xfail("outdated")
    def test_xpasses() -> None:
        pass
"#;

/// Fails until it has left its file behind.
pub(crate) const FLAKY: &str = r#"
    --- tests/test_flaky.incn
    from std.fs import Path

    def test_warms_up() -> None:
        was_warm = Path("warm").exists()
        Path("warm").write_text("", "utf-8", "strict", None).unwrap()
        assert was_warm, "still cold"
"#;

/// Standard output, with `TIME` for each duration.
fn timeless(run: &Run) -> String {
    let is_time = |word: &str| {
        word.trim_end_matches(['m', 's']).parse::<f64>().is_ok() && word.ends_with('s')
    };
    let words = run.stdout.split_inclusive([' ', '(', ')', '\n']);
    words
        .map(|word| word.split_at(word.trim_end_matches([' ', '(', ')', '\n']).len()))
        .map(|(word, gap)| format!("{}{gap}", if is_time(word) { "TIME" } else { word }))
        .collect()
}

/// What a run of one test file prints after its list of results.
fn failures(tests: &str) -> String {
    let output = timeless(&Project::new(tests).test("-j 1").fails());
    output.split_once("\n\n").unwrap().1.to_owned()
}

#[test]
fn every_outcome_as_lines() {
    let project = Project::new(OUTCOMES);
    let output = timeless(
        &project
            .test("-j 1")
            .fails()
            .stderr_is_empty()
            .never_says("said by a pass"),
    );
    assert_snapshot!(output);
}

#[test]
fn every_outcome_as_dots() {
    let run = Project::new(OUTCOMES)
        .test("-j 1 --format dots")
        .fails()
        .stdout_has("measuring pot");
    let mut dots: Vec<_> = run.stdout.lines().next().unwrap().chars().collect();
    dots.sort_unstable();
    assert_eq!(String::from_iter(dots), "..FXsx");
    assert!(timeless(&run).ends_with(
        "1 failed, 1 xpassed, 2 passed, 1 skipped, 1 xfailed in TIME (5 ran, 0 cached)\n"
    ));
}

#[test]
fn the_last_line_says_how_many_ran_and_how_many_were_cached() {
    let project = Project::new(OUTCOMES);
    project.test("-k test_passes").passes();
    assert_eq!(
        timeless(&project.test("-k test_passes")),
        "1 passed in TIME (0 ran, 1 cached); 5 left out by -k\n"
    );
    assert_eq!(
        timeless(&project.test("-k test_passes --format dots")),
        ".\n\n1 passed in TIME (0 ran, 1 cached); 5 left out by -k\n"
    );
    project
        .test("-k test_passes -v")
        .stdout_has("PASS  tests/test_outcomes.incn::file::test_passes (cached)");
}

#[test]
fn many_passes_get_no_line_each() {
    let project = Project::new("");
    project.write(
        "tests/test_many.incn",
        String::from_iter((0..1200).map(|n| format!("def test_{n}() -> None:\n    pass\n"))),
    );
    assert_eq!(
        timeless(&project.test("")),
        "1,200 passed in TIME (1,200 ran, 0 cached)\n"
    );
}

#[test]
fn assertions_show_their_parts_and_diffs() {
    assert_snapshot!(failures(
        r#"
        --- tests/test_values.incn
        from std.testing import assert_eq

        @derive(Eq)
        model Order:
            id: int
            customer: str
            prices: list[int]

        def total(prices: list[int]) -> int:
            return sum(prices)

        def test_parts() -> None:
            prices = [450, 780]
            limit = 1000
            assert len(prices) == 2 and total(prices) < limit

        def test_list() -> None:
            assert_eq([n * n for n in range(8)], [0, 1, 4, 9, 15, 25, 36, 49])

        def test_dict() -> None:
            stock = {"tea": 3, "pot": 1}
            assert stock == {"pot": 1, "tea": 2}, "stock is off"

        def test_model() -> None:
            made = Order(id=7, customer="Ada", prices=[450])
            wanted = Order(id=7, customer="Ada L.", prices=[450])
            assert made == wanted

        def test_text() -> None:
            receipt = "tea 4.50\ntax 0.23\ntotal 4.73"
            assert receipt == "tea 4.50\ntax 0.22\ntotal 4.73"
        "#
    ));
}

#[test]
fn a_failure_in_a_helper_shows_the_calls() {
    assert_snapshot!(failures(
        r#"
        --- src/prices.incn
        pub def cheapest(prices: list[int]) -> int:
            return sorted(prices)[0]

        --- tests/test_helpers.incn
        from prices import cheapest

        def check_positive(n: int) -> None:
            assert n > 0

        def test_helper() -> None:
            check_positive(cheapest([3, -1]))

        def test_panic() -> None:
            prices: list[int] = []
            cheapest(prices)
        "#
    ));
}

#[test]
fn golden_property_hermetic_and_fixture_failures() {
    assert_snapshot!(failures(
        r#"
        --- tests/fixtures/greeting/input.incn
        def main() -> None:
            println("Hello,")
            println("word")

        --- tests/fixtures/greeting/expected.stdout
        Hello,
        world

        --- tests/test_kinds.incn
        from std.fs import Path
        from std.testing import fixture, mark

        @fixture
        def port() -> int:
            return int("eighty")

        def test_setup(port: int) -> None:
            pass

        @mark("property")
        def test_small(x: int) -> None:
            assert x < 100

        @mark("hermetic")
        def test_peeks() -> None:
            assert Path("incan.toml").exists()
        "#
    ));
}

#[test]
fn compile_and_collection_errors_go_to_stderr() {
    let project = Project::new(
        r#"
        --- tests/test_errors.incn
        from std.testing import fixture

        @fixture
        def database() -> int:
            return 1

        def test_typo(databse: int) -> None:
            pass
        "#,
    );
    let collection = project.test("").fails();
    assert_eq!(collection.stdout, "1 error, so no test ran\n");
    project.replace(
        "tests/test_errors.incn",
        "databse: int) -> None:\n    pass",
        ") -> None:\n    count: int = \"three\"",
    );
    assert_snapshot!(collection.stderr + &project.test("").fails().stderr);
}

#[test]
fn a_huge_value_is_whole_only_under_verbose() {
    let project = Project::new(
        "
        --- tests/test_huge.incn
        def test_huge() -> None:
            assert [n for n in range(5000)] == [n for n in range(5001)]
        ",
    );
    assert!(
        project
            .test("")
            .fails()
            .stdout_has("-v shows more")
            .stdout
            .len()
            < 2000
    );
    project
        .test("-v")
        .fails()
        .stdout_has("2499, 2500, 2501")
        .never_says("-v shows");
}

#[test]
fn the_rerun_command_runs_just_that_case_from_where_it_was_printed() {
    let mut project = Project::new(
        r#"
        --- tests/sub dir/test_slow.incn
        from std.testing import parametrize, slow

        @slow
        @parametrize("n", [1, 2])
        def test_n(n: int) -> None:
            assert n == 1
        "#,
    );
    for (folder, args) in [
        ("", ""),
        ("", "'tests/sub dir'"),
        ("tests", ""),
        ("..", "project/tests"),
    ] {
        project.cd(folder);
        let run = project.test(&format!("--slow {args}")).fails();
        let command = run
            .stdout
            .lines()
            .find_map(|line| line.strip_prefix("rerun: incan "))
            .unwrap();
        let mut shell = project.command("sh", "-c");
        shell
            .arg(format!("\"$0\" {command} --no-daemon --format json"))
            .arg(INCAN);
        assert_eq!(Run::of(shell).outcomes(), ["test_n[1] failed"], "{command}");

        let place = run
            .stdout
            .lines()
            .find_map(|line| line.trim().strip_prefix("--> "))
            .unwrap();
        assert!(
            project
                .path(folder)
                .join(place.split(':').next().unwrap())
                .is_file(),
            "{place} from {folder:?}"
        );
    }
}

#[test]
fn why_durations_and_the_shuffle_seed_are_printed() {
    let project = Project::copy_of("fixtures/shop");
    project.test("").passes();
    project.replace("src/tax.incn", "return 20", "return 10 + 10");
    project.test("--why").passes().stdout_has(
        "test_each_line_is_taxed -> cart.Cart.taxes -> tax.tax_on -> tax.rate: changed",
    );

    let run = project.test("--durations 3").passes();
    let slowest = run.stdout.split_once("slowest 3 tests:\n").unwrap().1;
    assert_eq!(
        slowest.lines().filter(|line| line.contains("::")).count(),
        3
    );

    project
        .test("--shuffle --seed 12345")
        .passes()
        .stdout_has("shuffle seed: 12345");
    let run = project.json("--shuffle -j 1");
    assert_eq!(
        project
            .json(&format!(
                "--shuffle -j 1 --seed {}",
                run.summary()["shuffle_seed"]
            ))
            .ids(),
        run.ids()
    );
}

#[test]
fn a_flaky_pass_is_told_apart() {
    let project = Project::new(FLAKY);
    let run = project
        .test("--retries 2")
        .passes()
        .stdout_has("FLAKY")
        .stdout_has("passed on attempt 2");
    run.stdout_has("still cold")
        .stdout_has("1 passed (1 flaky) in");
}

#[test]
fn a_test_that_no_engine_can_run_says_why() {
    let project = Project::new(
        "
        --- tests/test_crate.incn
        from rust::rand import random

        def test_rolls() -> None:
            random()
        ",
    );
    project
        .test("")
        .fails()
        .stdout_has("error[TST070]: 1 test cannot run")
        .stdout_has("rand");
    project
        .test("--engine embedded")
        .passes()
        .stdout_has("warning[TST070]");
}

#[test]
fn colour_is_for_terminals_and_never_under_no_color() {
    let mut project = Project::new(OUTCOMES);
    project.test("").never_says("\x1b");
    let has_color = |project: &Project| {
        let mut terminal = Terminal::start(project.test_command(""), 100, 60);
        assert_eq!(terminal.finish(), 1);
        assert!(terminal.text().contains("1 failed"));
        ["\x1b[3", "\x1b[9"]
            .iter()
            .any(|color| String::from_utf8_lossy(&terminal.transcript).contains(color))
    };
    assert!(has_color(&project));
    project.set_env("NO_COLOR", "1");
    assert!(!has_color(&project));
}

#[test]
fn a_long_run_has_a_progress_bar_on_a_terminal_but_not_under_ci() {
    let mut project = Project::new(
        "
        --- tests/test_spin.incn
        def test_quick() -> None:
            pass

        def test_spins() -> None:
            while true:
                pass
        ",
    );
    let mut terminal = Terminal::start(project.test_command(""), 80, 24);
    terminal.wait_for(&["░", "/2 ran"]);
    terminal.press("\x03");
    assert_eq!(terminal.finish(), 130);
    assert!(
        !terminal.text().contains('░'),
        "the bar is erased:\n{}",
        terminal.text()
    );

    project.set_env("CI", "true");
    let mut terminal = Terminal::start(project.test_command("--timeout 600ms"), 80, 24);
    assert_eq!(terminal.finish(), 1);
    assert!(!String::from_utf8_lossy(&terminal.transcript).contains('░'));
}

#[test]
fn the_sample_project_passes_with_one_test_of_each_kind() {
    let mut project = Project::copy_of("fixtures/shop");
    project.cd("..");
    let run = project.cold_and_cached("shop").passes().stderr_is_empty();
    assert_eq!(run.summary()["passed"], 18);
    assert_eq!(
        run.outcome("tests/fixtures/receipt::golden::main"),
        "passed"
    );
    assert_eq!(
        run.record("test_a_saved_receipt_reads_back")["markers"][0],
        "hermetic"
    );
    assert!(
        run.records()
            .iter()
            .any(|record| record["markers"][0] == "property")
    );
    assert_eq!(project.json("shop").ran(), [""; 0]);
}
