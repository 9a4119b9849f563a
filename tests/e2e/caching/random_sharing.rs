//! Random edits to a suite whose cases affect each other. After each, a run must give the outcomes of a full run, and
//! `--since` must select every case that an edit broke.

mod suite;

use std::collections::BTreeSet;

use super::{Dice, commit, rounds};
use crate::support::{Project, Run};
use suite::Suite;

/// A new suite takes over after this many edits, so that no run depends on one lucky start.
const EDITS_PER_SUITE: usize = 100;

#[derive(Default)]
struct Counts {
    results: usize,
    cached: usize,
}

#[test]
fn every_run_of_cases_that_share_state_gives_the_outcomes_of_a_full_run() {
    let mut dice = Dice::new();
    let mut counts = Counts::default();
    let edits = rounds("INCAN_TEST_RANDOM_EDITS", 20);
    for first in (0..edits).step_by(EDITS_PER_SUITE) {
        edit_one_suite(
            first..edits.min(first + EDITS_PER_SUITE),
            &mut dice,
            &mut counts,
        );
    }
    let Counts { results, cached } = counts;
    println!("{cached} of {results} results came from the cache");
    assert!(cached > results / 5);
}

fn edit_one_suite(rounds: std::ops::Range<usize>, dice: &mut Dice, counts: &mut Counts) {
    let project = Project::with_daemon("");
    let mut suite = Suite::new(dice);
    let mut failing: Option<Run> = None;
    for round in rounds {
        let asks_since = dice.below(5) == 0;
        let at_revision = asks_since.then(|| {
            suite.save(&project);
            project.write("revision.txt", round.to_string());
            commit(&project);
            project.full_run()
        });
        let edit = if let Some(run) = failing.filter(|_| dice.below(3) > 0) {
            suite.mend(&run);
            "the failures mended".to_owned()
        } else {
            suite.edit(dice, &project)
        };
        suite.save(&project);
        if dice.below(16) == 0 {
            project.incan("daemon stop").passes();
        }
        let jobs = ["-j 1", "-j 2", "-j 3"][dice.below(3)];
        println!("edit {round}: {edit}; {jobs}; since: {asks_since}");

        let full = project.full_run();
        assert!(!full.records().is_empty(), "{}{full}", suite.listing());

        let (run, is_right) = match &at_revision {
            Some(at_revision) => {
                let run = since(&project, jobs, dice.below(2) == 0);
                let is_right = selects_what_broke(&run, at_revision, &full);
                (run, is_right)
            }
            None => {
                let run = project.json(jobs);
                counts.results += run.records().len();
                counts.cached += run.cached().len();
                let is_right = run.code == full.code && run.outcomes() == full.outcomes();
                (run, is_right)
            }
        };
        assert!(is_right, "{}{full}\n{run}", suite.listing());
        run.never_says("TST099");
        failing = Some(full).filter(|full| full.code != 0);
    }
}

fn since(project: &Project, jobs: &str, has_empty_store: bool) -> Run {
    let mut command = project.test_command(&format!("--format json --since HEAD {jobs}"));
    if has_empty_store {
        let store = project.outside("empty-store");
        let _ = std::fs::remove_dir_all(&store);
        command
            .arg("--no-daemon")
            .env("INCAN_TEST_CACHE_DIR", store);
    }
    Run::of(command)
}

/// Whether each selected case has its outcome of the full run, and each new failure is among them.
fn selects_what_broke(since: &Run, at_revision: &Run, full: &Run) -> bool {
    let outcomes = |run: &Run| BTreeSet::from_iter(run.outcomes());
    let selected = outcomes(since);
    let now = outcomes(full);
    let before = outcomes(at_revision);
    let mut broken = now
        .difference(&before)
        .filter(|outcome| outcome.ends_with(" failed"));
    let hides_no_error = since.code != 0 || full.code == 0 || at_revision.code != 0;
    hides_no_error && selected.is_subset(&now) && broken.all(|outcome| selected.contains(outcome))
}
