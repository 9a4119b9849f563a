//! `-k`, `--list`, `--shuffle`, `--shard`, and what is reported of a selection.

use super::*;

const MATH: &str = r#"
    from std.testing import parametrize
    from probe import note

    @parametrize("a, b", [(1, 2), (3, 4), (5, 6)])
    def test_add(a: int, b: int) -> None:
        note(f"add {a}")

    def test_add_all() -> None:
        note("all")

    @parametrize("n", [1, 2, 3, 4, 5, 6])
    def test_sub(n: int) -> None:
        note(f"sub {n}")
"#;

#[test]
pub(super) fn keyword_matches_the_stable_id() {
    let project = one_file(MATH);
    let selected = |args: &str| {
        names(
            project
                .cold_and_cached(&format!("-j 1 {args}"))
                .passes()
                .ids(),
        )
    };
    assert_eq!(
        selected("-k add"),
        ["test_add[0]", "test_add[1]", "test_add[2]", "test_add_all"]
    );
    assert_eq!(selected("-k it.incn::file::test_add[1]"), ["test_add[1]"]);
    assert_eq!(
        selected("-k test_sub[1]"),
        ["test_sub[1]"],
        "the RFC's spelling comes first"
    );
    assert_eq!(
        selected("-k test_add[3-4]"),
        ["test_add[1]"],
        "then the toolchain's"
    );
    assert!(selected("-k ADD").is_empty());
    assert_eq!(selected("--exact -k test_add").len(), 3);
    assert_eq!(
        selected("--exact -k tests/test_it.incn::file::test_add[2]"),
        ["test_add[2]"]
    );
    assert!(selected("--exact -k test_ad").is_empty());
}

#[test]
fn a_filtered_run_says_nothing_of_the_cases_that_it_left_out() {
    let project = one_file(MATH);
    project.json("-k sub").passes();
    assert_eq!(
        project.json("").ran(),
        ["test_add[0]", "test_add[1]", "test_add[2]", "test_add_all"]
    );
}

#[test]
pub(super) fn list_applies_the_filters_and_runs_nothing() {
    let project = one_file(MATH);
    assert_eq!(
        project.list("-k all"),
        ["tests/test_it.incn::file::test_add_all"]
    );
    assert!(journal(&project).is_empty());
    assert_eq!(project.json("-j 1").ids(), project.list(""));
}

#[test]
pub(super) fn a_seed_gives_one_shuffled_order() {
    let project = one_file(MATH);
    let order = |args: &str| {
        let run = project.test(&format!("-j 1 {args}")).passes();
        (journal(&project), run)
    };
    let (mut plain, _) = order("");
    let (mut shuffled, run) = order("--shuffle --seed 123");
    run.stdout_has("123");
    assert_eq!(order("--shuffle --seed 123").0, shuffled);
    assert_ne!(order("--shuffle --seed 124").0, shuffled);
    assert_ne!(plain, shuffled);
    plain.sort();
    shuffled.sort();
    assert_eq!(plain, shuffled);

    let seed = project.json("-j 1 --shuffle").summary()["shuffle_seed"].to_string();
    assert_eq!(
        journal(&project),
        order(&format!("--shuffle --seed {seed}")).0
    );
}

#[test]
pub(super) fn durations_names_the_slowest_cases() {
    let project = one_file(
        "from probe import pause\n\ndef test_quick() -> None:\n    pass\n\ndef test_sleepy() -> None:\n    pause(500)\n",
    );
    for _ in ["cold", "cached"] {
        let run = project.test("--durations 1").passes();
        let (_, slowest) = run.stdout.split_once("slowest").unwrap();
        assert!(
            slowest.contains("tests/test_it.incn::file::test_sleepy")
                && !slowest.contains("test_quick"),
            "{run}"
        );
    }
}

#[test]
pub(super) fn reports_are_the_same_from_the_cache() {
    let project = one_file(MATH);
    project.append(
        "tests/test_it.incn",
        "\n@parametrize(\"n\", [7])\ndef test_fails(n: int) -> None:\n    assert n == 0\n",
    );
    let untimed = |path: &str| {
        let xml = project.read(path);
        xml.split(' ')
            .filter(|word| !word.starts_with("time"))
            .collect::<Vec<_>>()
            .join(" ")
    };
    let cold = project.json("--junit reports/cold.xml").fails();
    project
        .json("--junit reports/cached.xml")
        .agrees_with(&cold);
    assert_eq!(untimed("reports/cold.xml"), untimed("reports/cached.xml"));
    assert!(untimed("reports/cold.xml").contains("test_fails[0]"));
    for record in cold.records() {
        assert_eq!(record["schema_version"], "incan.test.v1");
        assert_eq!(record["file"], "tests/test_it.incn");
        assert!(
            record["duration_ms"].is_number() && record.get("case_id").is_some(),
            "{record}"
        );
    }
}

#[test]
fn every_case_is_in_exactly_one_shard_whatever_is_cached() {
    let project = one_file(MATH);
    project.add(
        "
        --- tests/test_counter.incn
        static count: int = 0

        def test_one() -> None:
            count += 1

        def test_two() -> None:
            count += 1

        def test_three() -> None:
            assert count == 2
        ",
    );
    let shards = || {
        [1, 2, 3].map(|index| {
            project
                .json(&format!("-j 1 --shard {index}/3"))
                .passes()
                .outcomes()
        })
    };
    let cold = shards();
    assert_eq!(shards(), cold);
    assert!(cold.iter().all(|shard| shard.len() >= 3), "{cold:?}");
    let mut together = cold.concat();
    together.sort();
    assert_eq!(together, project.json("--all").outcomes());
}

#[test]
fn small_files_give_even_shards_and_a_daemon_follows_a_case_that_moves() {
    let project = Project::with_daemon("");
    for count in 1..=9 {
        let test = format!("def test_{count}() -> None:\n    pass\n");
        project.write(&format!("tests/test_m{count}.incn"), test);
        // The console needs no records, so a file that has not changed may just be counted.
        let shard = project.test("--shard 2/4").passes();
        let sizes = [1, 2, 3, 4].map(|index| project.list(&format!("--shard {index}/4")).len());
        assert_eq!(sizes, [3, 2, 1, 0].map(|extra| (count + extra) / 4));
        if sizes[1] > 0 {
            shard.stdout_has(&format!("{} passed", sizes[1]));
        }
    }
}
