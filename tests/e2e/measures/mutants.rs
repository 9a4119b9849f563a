//! `--mutants` and its reports.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use serde_json::Value;

use super::commit;
use crate::support::{Project, Run};

const STOCK: &str = r#"
    --- src/stock.incn
    pub const LOW: int = 5

    pub def is_low(count: int) -> bool:
        return count < LOW

    pub def steps_to_zero(start: int) -> int:
        mut left = start
        mut steps = 0
        while left != 0:
            left -= 1
            steps += 1
        return steps

    pub def label() -> str:
        return "<script>é"

    --- tests/test_stock.incn
    from stock import is_low, steps_to_zero

    def test_is_low() -> None:
        assert is_low(1)
        assert not is_low(9)

    def test_steps() -> None:
        assert steps_to_zero(3) == 3
"#;

/// A mutant of the JSON report.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Mutant {
    pub file: String,
    /// Its file, mutated.
    pub text: String,
    /// The first line that it changes, as it leaves it, without indentation.
    pub line: String,
    pub status: String,
    pub reason: String,
}

/// A run with a JSON report, and its mutants by id.
pub(super) fn mutate(project: &Project, args: &str) -> (Run, BTreeMap<String, Mutant>) {
    let report = project.outside("mutants.json");
    let run = project
        .json(&format!("--mutants-report {} {args}", report.display()))
        .passes();
    let report: Value = serde_json::from_slice(&std::fs::read(report).unwrap()).unwrap();
    let mut mutants = BTreeMap::new();
    for (file, entry) in report["files"].as_object().unwrap() {
        let source = project.read(file);
        assert_eq!(entry["source"], source);
        for mutant in entry["mutants"].as_array().unwrap() {
            let text_of = |field: &str| mutant[field].as_str().unwrap_or_default().to_owned();
            let [start, end] =
                ["start", "end"].map(|end| offset(&source, &mutant["location"][end]));
            let text = format!(
                "{}{}{}",
                &source[..start],
                text_of("replacement"),
                &source[end..]
            );
            let line = text
                .lines()
                .nth(source[..start].matches('\n').count())
                .unwrap();
            let found = Mutant {
                file: file.clone(),
                line: line.trim().to_owned(),
                status: text_of("status"),
                reason: text_of("statusReason"),
                text,
            };
            assert_eq!(mutants.insert(text_of("id"), found), None);
        }
    }
    (run, mutants)
}

fn offset(source: &str, position: &Value) -> usize {
    let [line, column] =
        ["line", "column"].map(|field| position[field].as_u64().unwrap() as usize - 1);
    let start: usize = source.split_inclusive('\n').take(line).map(str::len).sum();
    start
        + source[start..]
            .chars()
            .take(column)
            .map(char::len_utf8)
            .sum::<usize>()
}

#[track_caller]
pub(super) fn leaving<'a>(mutants: &'a BTreeMap<String, Mutant>, line: &str) -> &'a Mutant {
    let found = mutants.values().find(|mutant| mutant.line == line);
    found.unwrap_or_else(|| panic!("no mutant leaves {line:?}: {mutants:#?}"))
}

/// How many mutants had to run against some test.
fn tried(run: &Run) -> u64 {
    let figures = &run.json_lines().pop().unwrap()["run"]["mutants"];
    let [total, not_covered, cached] =
        ["total", "not_covered", "cached"].map(|name| figures[name].as_u64().unwrap());
    total - not_covered - cached
}

#[test]
fn each_mutant_gets_its_status_and_no_file_changes() {
    let project = Project::new(STOCK);
    let before = project.read("src/stock.incn");
    let (_, mutants) = mutate(&project, "");
    let statuses = [
        ("pub const LOW: int = 6", "Survived"),
        ("return count <= LOW", "Survived"),
        ("return count >= LOW", "Killed"),
        ("return true", "Killed"),
        ("left += 1", "Timeout"),
        ("while false:", "Killed"),
        ("return \"\"", "NoCoverage"),
    ];
    for (line, status) in statuses {
        assert_eq!(leaving(&mutants, line).status, status, "{line}");
    }
    assert_eq!(project.read("src/stock.incn"), before);
}

#[test]
fn a_survivor_is_shown_as_a_diff_with_the_tests_that_ran_it() {
    let project = Project::new(STOCK);
    let survivor = "\
SURVIVED src/stock.incn:4:18 in is_low
  - return count < LOW
  + return count <= LOW
  run by tests/test_stock.incn::file::test_is_low
";
    project
        .test("--mutants --mutants-report m.html")
        .passes()
        .stdout_has(survivor)
        .stderr_is_empty();
    let page = project.read("m.html");
    assert!(page.contains("<ins>&lt;=</ins>"));
    assert!(page.contains("&lt;script&gt;é") && !page.contains("<script"));

    project.test("--mutants-min 50").passes();
    project
        .test("--mutants-min 100")
        .fails()
        .stderr_has("below the 100% of --mutants-min");
}

/// `INCAN_TEST_SEED` picks the sample.
#[test]
fn a_sample_written_to_disk_gets_the_same_statuses_from_the_suite() {
    const OF_EACH_STATUS: usize = 8;
    let seed = std::env::var("INCAN_TEST_SEED").unwrap_or_default();
    let draw = |id: &String| {
        let mut hasher = DefaultHasher::new();
        (&seed, id).hash(&mut hasher);
        hasher.finish()
    };
    let projects: [fn() -> Project; 2] =
        [|| Project::copy_of("fixtures/shop"), || Project::new(STOCK)];
    for make in projects {
        let mut mutants = Vec::from_iter(mutate(&make(), "").1);
        mutants.sort_by_key(|(id, _)| draw(id));
        let copy = make().using_daemon();
        let mut taken: BTreeMap<&str, usize> = BTreeMap::new();
        for (id, mutant) in &mutants {
            let count = taken.entry(&mutant.status).or_default();
            *count += 1;
            if *count > OF_EACH_STATUS {
                continue;
            }
            let original = copy.read(&mutant.file);
            copy.write(&mutant.file, &mutant.text);
            let timeout = if mutant.status == "Timeout" {
                "--timeout 200ms"
            } else {
                ""
            };
            let run = copy.json(&format!("--all {timeout}"));
            assert!(
                !run.records().is_empty(),
                "{id} does not compile: {}",
                run.stderr
            );
            let has_timed_out = run
                .records()
                .iter()
                .any(|record| record["diagnostic"]["code"] == "TST023");
            match mutant.status.as_str() {
                "Killed" => assert!(!run.failed().is_empty(), "{mutant:?}"),
                "Timeout" => assert!(has_timed_out, "{mutant:?}"),
                "Survived" | "NoCoverage" => drop(run.passes()),
                other => panic!("{id} is {other}"),
            }
            copy.write(&mutant.file, original);
        }
        assert!(taken["Killed"] > 0 && taken["Survived"] > 0);
    }
}

#[test]
fn only_the_mutants_that_an_edit_or_a_new_test_can_affect_run_again() {
    for project in [Project::new(STOCK), Project::with_daemon(STOCK)] {
        let (run, first) = mutate(&project, "");
        assert!(tried(&run) > 10);
        let (run, again) = mutate(&project, "");
        assert_eq!((tried(&run), &again), (0, &first));

        project.replace("src/stock.incn", "pub const", "# Moved down.\n\npub const");
        assert_eq!(tried(&mutate(&project, "").0), 0);

        // It runs the two survivors, and no mutant that is caught already.
        project.append(
            "tests/test_stock.incn",
            "\ndef test_edge() -> None:\n    assert not is_low(5)\n",
        );
        let (run, mutants) = mutate(&project, "");
        assert_eq!(tried(&run), 2);
        assert_eq!(leaving(&mutants, "return count <= LOW").status, "Killed");
        assert_eq!(leaving(&mutants, "pub const LOW: int = 6").status, "Killed");

        // A catch does not outlive the assertion that made it.
        project.replace("tests/test_stock.incn", "assert not is_low(5)", "is_low(5)");
        let (_, cached) = mutate(&project, "");
        assert_eq!(leaving(&cached, "return count <= LOW").status, "Survived");
        project.test("--cache-clear").passes();
        assert_eq!(cached, mutate(&project, "").1);
    }
}

#[test]
fn a_status_follows_the_files_that_a_test_or_only_its_mutant_reads() {
    let project = Project::new(
        r#"
        --- src/pick.incn
        from std.fs import Path

        pub def size(wants_spare: bool) -> int:
            if wants_spare:
                return len(Path("spare.txt").read_bytes().unwrap())
            return len(Path("main.txt").read_bytes().unwrap())

        --- tests/test_pick.incn
        from pick import size

        def test_size() -> None:
            assert size(false) == 2
        "#,
    );
    project.write("main.txt", "ab");
    for (spare, status) in [("cd", "Survived"), ("cde", "Killed"), ("ef", "Survived")] {
        project.write("spare.txt", spare);
        assert_eq!(leaving(&mutate(&project, "").1, "if true:").status, status);
    }
}

#[test]
fn cases_that_share_a_static_run_together_and_a_const_of_their_cases_is_not_tried() {
    let project = Project::new(
        r#"
        --- src/counter.incn
        pub const START: int = 3
        static count: int = 0

        pub def bump() -> None:
            count += 1

        pub def current() -> int:
            return count

        --- tests/test_counter.incn
        from counter import START, bump, current
        from std.testing import parametrize

        def test_bumps() -> None:
            bump()

        def test_sees_it() -> None:
            assert current() == 1

        @parametrize("n", [START])
        def test_start(n: int) -> None:
            assert n == 3
        "#,
    );
    let (_, mutants) = mutate(&project, "");
    assert_eq!(leaving(&mutants, "count -= 1").status, "Killed");
    assert_eq!(leaving(&mutants, "static count: int = 1").status, "Killed");
    assert_eq!(
        leaving(&mutants, "pub const START: int = 4").status,
        "Ignored"
    );
}

#[test]
fn only_mutants_that_type_check_and_that_no_comment_forbids_count() {
    let project = Project::new(
        r#"
        --- src/text.incn
        pub def joined(a: str, b: str) -> str:
            both = a + b
            println("joining")  # pragma: no mutate
            return both

        module tests:
            def test_joined() -> None:
                assert joined("a", "b") == "ab"
        "#,
    );
    let lines = mutate(&project, "")
        .1
        .into_values()
        .map(|mutant| mutant.line);
    assert_eq!(Vec::from_iter(lines), ["return \"\""]);
}

#[test]
fn since_takes_the_definitions_that_changed_and_shards_divide_the_rest() {
    let project = Project::new(STOCK);
    let (_, all) = mutate(&project, "");
    let shards = [1, 2, 3].map(|shard| mutate(&project, &format!("--shard {shard}/3")).1);
    assert!(shards.iter().all(|shard| !shard.is_empty()));
    assert_eq!(shards.iter().map(BTreeMap::len).sum::<usize>(), all.len());
    assert_eq!(BTreeMap::from_iter(shards.into_iter().flatten()), all);

    commit(&project);
    assert!(mutate(&project, "--since HEAD").1.is_empty());
    project.replace("src/stock.incn", "count < LOW", "LOW > count");
    project.replace(
        "src/stock.incn",
        "mut left",
        "# Only a comment.\n    mut left",
    );
    project.write("src/new.incn", "pub def one() -> int:\n    return 1\n");
    let (_, changed) = mutate(&project, "--since HEAD");
    let mut lines = Vec::from_iter(changed.values().map(|mutant| mutant.line.as_str()));
    lines.sort_unstable();
    assert_eq!(
        lines,
        [
            "return 2",
            "return LOW <= count",
            "return LOW >= count",
            "return false",
            "return true"
        ]
    );
    assert_eq!(leaving(&changed, "return LOW <= count").status, "Killed");
}

#[test]
fn a_failing_suite_is_reported_and_not_scored() {
    let project = Project::new(STOCK);
    project.replace("tests/test_stock.incn", "== 3", "== 4");
    project
        .test("--mutants-report m.json")
        .fails()
        .stdout_has("1 failed")
        .stderr_has("no mutant was tried")
        .never_says("caught");
    assert!(!project.path("m.json").exists());
}
