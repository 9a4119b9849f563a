use std::collections::BTreeMap;

use incan_report::{RunRequest, Selection};

use crate::pass::CaseKey;
use crate::testing::with_plan;

fn ids(files: &str, selection: Selection) -> Vec<String> {
    with_plan(
        files,
        RunRequest {
            selection,
            ..RunRequest::default()
        },
        |_, plan| {
            plan.cases()
                .map(|(id, _)| plan.case(id).id(&plan[id.file].id_path))
                .collect()
        },
    )
}

fn keys(files: &str) -> BTreeMap<String, CaseKey> {
    with_plan(files, RunRequest::default(), |_, plan| {
        plan.cases()
            .map(|(id, planned)| (plan.case(id).test.name.to_string(), planned.key))
            .collect()
    })
}

fn changed_keys(files: &str, old: &str, new: &str) -> Vec<String> {
    assert!(files.contains(old));
    let before = keys(files);
    let after = keys(&files.replace(old, new));
    after
        .into_iter()
        .filter(|(name, key)| before.get(name) != Some(key))
        .map(|(name, _)| name)
        .collect()
}

/// The names of the tests that share statics, a line for each set.
fn sharing(files: &str) -> Vec<String> {
    with_plan(files, RunRequest::default(), |_, plan| {
        let mut sets: BTreeMap<_, Vec<&str>> = BTreeMap::new();
        for (id, planned) in plan.cases() {
            if let Some(statics) = planned.statics {
                sets.entry((id.file, statics.0))
                    .or_default()
                    .push(&plan.case(id).test.name);
            }
        }
        sets.into_values().map(|names| names.join(" ")).collect()
    })
}

const SUITE: &str = r#"
--- src/maths.incn
pub def double(n: int) -> int:
    return n + n

module tests:
    static primes: list[int] = [2, 3]

    def test_inline() -> None:
        assert double(2) == 4

    def test_primes() -> None:
        assert len(primes) == 2
--- tests/helper.incn
def test_not_collected() -> None:
    pass
--- tests/test_it.incn
from std.testing import parametrize, slow
from maths import double

@parametrize("n", [1, 2])
def test_double(n: int) -> None:
    assert double(n) > n

@slow
def test_long() -> None:
    pass

def test_apart() -> None:
    pass
"#;

#[test]
fn cases_are_collected_by_path_and_then_by_source() {
    assert_eq!(
        ids(SUITE, Selection::default()),
        [
            "src/maths.incn::tests::test_inline",
            "src/maths.incn::tests::test_primes",
            "tests/test_it.incn::file::test_double[0]",
            "tests/test_it.incn::file::test_double[1]",
            "tests/test_it.incn::file::test_apart",
        ]
    );
    let selection = Selection {
        keyword: Some("long".into()),
        slow: true,
        ..Selection::default()
    };
    assert_eq!(
        ids(SUITE, selection),
        ["tests/test_it.incn::file::test_long"]
    );
}

#[test]
fn an_edit_changes_the_keys_of_the_tests_that_reach_it() {
    assert_eq!(
        changed_keys(SUITE, "n + n", "2 * n"),
        ["test_double", "test_inline"]
    );
    assert_eq!(changed_keys(SUITE, "n + n", "n + n  # twice"), [""; 0]);
}

const COUNTER: &str = "
--- tests/test_it.incn
static count: int = 0
static limit: int = 9

def test_writes() -> None:
    count += 1

def test_apart() -> None:
    assert limit == 9

def test_reads() -> None:
    assert count < limit
";

#[test]
fn only_a_static_that_is_written_joins_cases_and_their_keys() {
    assert_eq!(sharing(SUITE), [""; 0]);
    assert_eq!(sharing(COUNTER), ["test_writes test_reads"]);
    assert_eq!(
        changed_keys(COUNTER, "+= 1", "+= 2"),
        ["test_reads", "test_writes"]
    );
}

#[test]
fn with_fresh_statics_only_a_file_with_a_shared_fixture_shares_them() {
    let manifest = "--- loaf.toml\n[project]\nname = \"a\"\nversion = \"0.1.0\"\n";
    assert_eq!(sharing(&format!("{COUNTER}{manifest}")), [""; 0]);
    let fixture = "\n@fixture(scope=\"module\")\ndef one() -> int:\n    return 1\n\ndef test_uses(one: int) -> None:\n    pass\n";
    let with_import = COUNTER.replace(
        "static count",
        "from std.testing import fixture\n\nstatic count",
    );
    assert_eq!(
        sharing(&format!("{with_import}{fixture}{manifest}")),
        ["test_writes test_reads"]
    );
}

const REGISTRY: &str = "
--- src/registry.incn
pub static names: list[str] = []

pub def register(func: (int) -> int) -> (int) -> int:
    names.append(func.__name__)
    return func
--- src/one.incn
from registry import register

@register
pub def first(n: int) -> int:
    return n
--- src/two.incn
from registry import register

@register
pub def second(n: int) -> int:
    return n
--- tests/test_it.incn
from one import first
from two import second
from registry import names

def test_loads() -> None:
    first(1)

def test_lists() -> None:
    assert len(names) == 1

def test_loads_later() -> None:
    second(1)
";

#[test]
fn a_registrys_reader_is_joined_with_the_earlier_cases_that_fill_it() {
    assert_eq!(sharing(REGISTRY), ["test_loads test_lists"]);
    assert_eq!(
        sharing(&REGISTRY.replace("len(names) == 1", "True")),
        [""; 0]
    );
}

#[test]
fn sorting_imports_changes_no_key() {
    let imports = "from one import first\nfrom two import second\n";
    assert_eq!(
        changed_keys(
            REGISTRY,
            imports,
            "from two import second\nfrom one import first\n"
        ),
        [""; 0]
    );
}
