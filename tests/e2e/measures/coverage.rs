//! `--coverage` and its reports.

use std::collections::BTreeMap;

use crate::support::{Project, Run, Terminal};

const GRADES: &str = r#"
    --- src/grades.incn
    pub def letter(score: int) -> str:
        if score >= 90:
            return "A"
        elif score >= 50:
            return "B"
        return "F"

    pub def total(scores: list[int]) -> int:
        mut sum = 0
        for score in scores:
            sum += score
        return sum

    module tests:
        def test_total() -> None:
            assert total([1, 2]) == 3

    --- src/unused.incn
    pub def nobody() -> str:
        return "<script>alert(1)</script>"

    --- tests/test_grades.incn
    from grades import letter

    def test_top() -> None:
        assert letter(95) == "A"

    def test_pass() -> None:
        assert letter(60) == "B"
"#;

/// A run with an LCOV report, and that report.
fn measure(project: &Project, args: &str) -> (Run, String) {
    let run = project.json(&format!("--coverage-report out/lcov.info {args}"));
    assert!(
        project.path("out/lcov.info").exists(),
        "no report: {}",
        run.stderr
    );
    (run, project.read("out/lcov.info"))
}

/// By file and by `DA:line` or `BRDA:line,fork,way`, how many cases ran it.
fn counts(lcov: &str) -> BTreeMap<(String, String), u32> {
    let mut counts = BTreeMap::new();
    let mut file = "";
    for line in lcov.lines() {
        file = line.strip_prefix("SF:").unwrap_or(file);
        if line.starts_with("DA:") || line.starts_with("BRDA:") {
            let (place, count) = line.rsplit_once(',').unwrap();
            counts.insert(
                (file.to_owned(), place.to_owned()),
                count.parse().unwrap_or(0),
            );
        }
    }
    counts
}

/// Holds a file's coverage to its own comments: `# 2` for a line that two cases run, `# 2: 0 2` with its branches.
#[track_caller]
fn assert_as_commented(project: &Project, file: &str, lcov: &str) {
    let mut expected = BTreeMap::new();
    for (number, line) in (1..).zip(project.read(file).lines()) {
        let Some((_, comment)) = line
            .split_once("  # ")
            .filter(|(_, text)| !text.contains("pragma"))
        else {
            continue;
        };
        let (cases, ways) = comment.split_once(':').unwrap_or((comment, ""));
        expected.insert(format!("DA:{number}"), cases.parse::<u32>().unwrap());
        for (way, cases) in ways.split_whitespace().enumerate() {
            expected.insert(format!("BRDA:{number},0,{way}"), cases.parse().unwrap());
        }
    }
    let own = counts(lcov)
        .into_iter()
        .filter(|((path, _), _)| path == file);
    let found: BTreeMap<_, _> = own.map(|((_, place), cases)| (place, cases)).collect();
    assert_eq!(found, expected);
}

#[test]
fn the_table_names_what_was_missed_in_every_module_and_no_test_code() {
    let run = Project::new(GRADES)
        .test("--coverage")
        .passes()
        .stderr_is_empty();
    let table = "\
coverage         lines          branches          missed
src/grades.incn    8/9  88.8%       5/6  83.3%  4 (never false), 6
src/unused.incn    0/1   0.0%       0/0      -  2
total             8/10  80.0%       5/6  83.3%
";
    let words = |text: &str| Vec::from_iter(text.split_whitespace()).join(" ");
    assert!(words(&run.stdout).contains(&words(table)), "{}", run.stdout);
}

#[test]
fn each_kind_of_statement_and_fork_is_counted() {
    let files = r#"
        --- src/kinds.incn
        const LIMIT: int = 3

        @derive(Eq, Clone)
        pub model Box:
            pub size: int

            def doubled(self) -> int:
                """Not a statement."""
                return self.size * 2  # 1

        pub def loops(items: list[int]) -> int:
            mut n = 0  # 2
            while n < LIMIT:  # 2: 2 2
                n += 1  # 2
            for item in items:  # 2: 1 1
                if item < 0:  # 1: 1 1
                    break  # 1
                pass  # 1
            squares = [  # 2
                item * item for item in items if item > 100
            ]
            return n + len(squares)  # 2

        pub def arms(value: Option[int]) -> int:
            if let Some(n) = value:  # 1: 1 0
                println(n)  # 1
            match value:  # 1: 0 1 0
                case Some(n) if n > 9:
                    return 9  # 0
                case Some(n):
                    return n  # 1
                case None:
                    return 0  # 0

        pub def copies(a: int, b: int) -> int:
            c = a  # 1
            d = b  # 1
            e = c  # 1
            return d // e  # 1

        pub def cut_short(n: int) -> int:
            half = 10 // n  # 1
            return half  # 0

        pub def left_out(n: int) -> int:
            if n < 0:  # pragma: no cover
                return 0
            match n:  # 1: 1 0
                1 => return 1  # 1
                2 => return 2  # pragma: no cover
                _ => return 3  # 0

        pub def debugging() -> None:  # pragma: no cover
            println("never")

        --- tests/test_kinds.incn
        from kinds import Box, arms, copies, cut_short, left_out, loops

        def test_empty() -> None:
            assert loops([]) == 3

        def test_rest() -> None:
            assert loops([1, -1]) == 3
            assert Box(size=2).doubled() == 4
            assert arms(Some(1)) == 1
            assert copies(2, 6) == 3
            assert cut_short(0) raises ZeroDivisionError
            assert left_out(1) == 1
    "#;
    for manifest in ["incan.toml", "loaf.toml"] {
        let project = Project::new(files);
        if manifest != "incan.toml" {
            project.rename("incan.toml", manifest);
            project.replace("src/kinds.incn", "def doubled", "pub def doubled");
        }
        let (run, lcov) = measure(&project, "");
        run.passes();
        assert_as_commented(&project, "src/kinds.incn", &lcov);
    }
}

#[test]
fn what_consts_initializers_and_shared_fixtures_run_counts_for_each_of_their_users() {
    let project = Project::new(
        r#"
        --- src/setup.incn
        def first() -> int:
            return 1  # 3

        pub static START: int = first()

        pub def opened() -> int:
            return START  # 2

        pub def closed() -> None:
            pass  # 2

        --- tests/test_setup.incn
        from setup import START, closed, opened
        from std.testing import fixture

        @fixture(scope="module")
        def shared() -> int:
            yield opened()
            closed()

        def test_a(shared: int) -> None:
            assert shared == 1

        def test_b(shared: int) -> None:
            assert shared == 1

        def test_c() -> None:
            assert START == 1
        "#,
    );
    for args in ["-j 1", "--all -j 3", ""] {
        let (run, lcov) = measure(&project, args);
        run.passes();
        assert_as_commented(&project, "src/setup.incn", &lcov);
    }
}

#[test]
fn after_each_edit_only_its_tests_run_and_the_report_is_that_of_a_full_run() {
    for project in [Project::new(GRADES), Project::with_daemon(GRADES)] {
        measure(&project, "").0.passes();
        let edits = [
            (
                "pub def letter",
                "# Moved down.\n\n\npub def letter",
                &[][..],
            ),
            ("return \"F\"", "return (\n        \"F\"\n    )", &[]),
            (
                "mut sum = 0",
                "mut sum = 0\n    if sum > 0:\n        return 0",
                &["test_total"],
            ),
            ("return 0", "return 0  # pragma: no cover", &[]),
        ];
        for (old, new, ran) in edits {
            let before = project.read("out/lcov.info");
            project.replace("src/grades.incn", old, new);
            let (run, cached) = measure(&project, "");
            assert_eq!(run.passes().ran(), ran);
            assert_ne!(cached, before);
            assert_eq!(cached, measure(&project, "--all").1);
        }
    }
}

#[test]
fn a_pass_with_coverage_stands_in_for_a_plain_one_but_not_the_reverse() {
    let project = Project::with_daemon(GRADES);
    project.json("-k test_top").passes();
    let (run, first) = measure(&project, "");
    assert_eq!(run.ran().len(), 3);
    assert_eq!(
        run.record("test_top")["why"],
        "its cached pass was made without coverage"
    );
    assert!(project.json("").passes().ran().is_empty());

    project.json("--all").passes();
    let (run, again) = measure(&project, "");
    assert!(run.ran().is_empty());
    assert_eq!(again, first);
}

#[test]
fn a_failing_test_counts_as_far_as_it_ran() {
    let project = Project::new(GRADES);
    project.append(
        "tests/test_grades.incn",
        "\ndef test_wrong() -> None:\n    assert letter(1) == \"E\"\n",
    );
    let (run, lcov) = measure(&project, "");
    run.fails();
    assert!(lcov.contains("DA:6,1\n"), "{lcov}");
}

#[test]
fn the_reports_of_shards_add_up_to_that_of_the_whole() {
    let project = Project::copy_of("fixtures/shop");
    let mut merged = BTreeMap::new();
    for shard in 1..=3 {
        for (place, cases) in counts(&measure(&project, &format!("--shard {shard}/3")).1) {
            *merged.entry(place).or_default() += cases;
        }
    }
    assert!(merged.len() > 30);
    assert_eq!(merged, counts(&measure(&project, "--all").1));
}

#[test]
fn the_minimum_fails_the_run_and_json_stays_json() {
    let project = Project::new(GRADES);
    project.test("--coverage-min 80").passes();
    let run = project.json("--coverage-min 80.1").fails();
    let run = run.stderr_has("line coverage is 80.0%, below the 80.1% of --coverage-min");
    let summary = run.json_lines().pop().unwrap();
    assert_eq!(summary["run"]["ok"], false);
    assert_eq!(summary["run"]["coverage"]["lines_run"], 8);
    assert_eq!(summary["run"]["coverage"]["branches"], 6);
}

#[test]
fn wrong_flags_and_unwritable_reports_are_named() {
    let project = Project::new(GRADES);
    project
        .test("--coverage-report out.txt")
        .exits(2)
        .stderr_has(".info, .lcov, .xml, .html");
    project
        .test("--mutants-report out.xml")
        .exits(2)
        .stderr_has(".json, .html");
    for minimum in ["101", "-1", "NaN", "most"] {
        project
            .test(&format!("--coverage-min {minimum}"))
            .exits(2)
            .stderr_has("from 0 to 100");
    }
    project.test("--coverage --list").exits(2);
    project.test("--mutants --affected").exits(2);
    project
        .test("--coverage-report incan.toml/lcov.info")
        .fails()
        .stderr_has("cannot write the report incan.toml/lcov.info");
}

#[test]
fn cobertura_and_the_page_tell_the_same_and_keep_source_as_text() {
    let mut project = Project::new(GRADES);
    project.cd("tests");
    project
        .test(".. --coverage-report ../c.xml --coverage-report ../c.html")
        .passes();

    let text = project.read("c.xml");
    let xml = roxmltree::Document::parse(&text).unwrap();
    assert_eq!(xml.root_element().attribute("lines-covered"), Some("8"));
    let class = xml
        .descendants()
        .find(|node| node.attribute("filename") == Some("src/grades.incn"));
    let line = class
        .unwrap()
        .descendants()
        .find(|node| node.attribute("number") == Some("4"));
    assert_eq!(
        line.unwrap().attribute("condition-coverage"),
        Some("50% (1/2)")
    );

    let page = project.read("c.html");
    assert!(page.contains("&lt;script&gt;alert(1)") && !page.contains("<script"));
    assert_eq!(page.matches("<tr class=\"missed\">").count(), 2);
    assert!(page.contains("<em>never false</em>"));
}

#[test]
fn what_cannot_be_measured_is_said() {
    let project = Project::new(GRADES);
    project.add(
        r#"
        --- src/broken.incn
        pub def wrong() -> int:
            return missing

        --- tests/test_native.incn
        from rust::fastrand import bool as coin

        def test_coin() -> None:
            coin()
        "#,
    );
    project
        .test("--coverage --engine embedded")
        .passes()
        .stdout_has("1 test needs the toolchain, which gives no coverage")
        .stdout_has("8/11")
        .stderr_has("src/broken.incn has errors");
    project
        .test("--engine embedded")
        .passes()
        .never_says("broken");
}

#[test]
fn code_that_only_the_toolchain_can_run_is_missed_and_code_that_is_switched_off_is_not() {
    let project = Project::new(
        r#"
        --- src/shapes.incn
        from rust::geo import Shape

        pub def sides(shape: Shape) -> int:
            match shape:  # 0: 0 0
                case Shape.Polygon(count):
                    return count  # 0
                case _:
                    return 0  # 0

        pub def first_even(start: int) -> int:
            mut n = start  # 1
            while true:  # 1
                if n % 2 == 0:  # 1: 1 1
                    return n  # 1
                n += 1  # 1

        when feature("extra"):
            pub def extra() -> int:
                return 1

        module tests:
            def test_even() -> None:
                assert first_even(1) == 2
        "#,
    );
    project.append("incan.toml", "\n[project.features]\nextra = []\n");
    let (run, lcov) = measure(&project, "");
    run.passes();
    assert_as_commented(&project, "src/shapes.incn", &lcov);
}

#[test]
fn a_key_of_the_dashboard_shows_the_lines_of_the_last_edit_that_no_test_ran() {
    let project = Project::with_daemon(GRADES);
    let save = |path: &str, old: &str, new: &str| {
        let draft = project.outside("draft");
        std::fs::write(&draft, project.read(path).replacen(old, new, 1)).unwrap();
        std::fs::rename(draft, project.path(path)).unwrap();
    };
    let mut terminal = Terminal::start(project.test_command("--watch"), 100, 36);
    terminal.wait_for(&["3 passed", "q quit"]);
    save(
        "src/grades.incn",
        "    return \"F\"",
        "    elif score < 0:\n        return \"?\"\n    return \"F\"",
    );
    terminal.wait_for(&["2 ran · 1 cached"]);

    terminal.press("e");
    terminal.wait_for(&[
        "no test ran 2 of its 2 lines",
        "src/grades.incn:7  return \"?\"",
    ]);

    let test = "def test_odd() -> None:\n    assert letter(-1) == \"?\"\n\ndef test_top";
    save("tests/test_grades.incn", "def test_top", test);
    terminal.wait_for(&["tests ran all that it wrote: 2 lines"]);

    terminal.press("e");
    terminal.wait_until("the pane is gone", |screen| !screen.contains("Last edit"));
}
