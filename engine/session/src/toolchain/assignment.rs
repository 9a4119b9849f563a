//! A file's plan as the driver takes it.

use incan_suite::{Expectation, Scope};
use incan_toolchain::{Assignment, Test, TestFile};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::catalog::Program;
use crate::context::Context;
use crate::needs::Needs;
use crate::plan::FilePlan;

/// It wants the due cases, and those that share their statics. Any other may run along, so all count for what the file
/// may run beside.
pub(super) fn of(plan: &FilePlan<'_>, context: &Context<'_>, program: &Program) -> Assignment {
    let file = plan.file;
    let cases = || file.collection.iter();
    let mut exits = FxHashMap::default();
    let tests = cases().map(|case| Test {
        name: case.toolchain_name(),
        wanted: false,
        can_exit: *exits
            .entry(case.case.test)
            .or_insert_with(|| Needs::of(file, case, program).can_exit()),
    });
    let mut tests: Vec<Test> = tests.collect();
    let due = plan.cases.iter().filter(|planned| planned.is_due());
    let due_statics: FxHashSet<_> = due.filter_map(|planned| planned.statics).collect();
    for planned in &plan.cases {
        let is_needed = planned
            .statics
            .is_some_and(|statics| due_statics.contains(&statics));
        tests[planned.position].wanted = planned.is_due() || is_needed;
    }

    let writes_statics = file
        .reach
        .iter()
        .any(|reach| !reach.implied.writes.is_empty() || !reach.implied.loading_writes.is_empty());
    let uses_session_fixtures = cases().any(|case| case.test.plan.uses_scope(Scope::Session));
    Assignment {
        file: TestFile {
            path: file.member_path().as_str().into(),
            tests,
        },
        is_serial: cases().any(|case| case.is_serial()),
        resources: cases()
            .flat_map(|case| case.resources())
            .map(ToString::to_string)
            .collect(),
        needs_own_process: writes_statics || uses_session_fixtures,
        may_retry: cases()
            .filter(|&case| context.expectation(case) == Expectation::Pass)
            .map(|case| case.position)
            .collect(),
    }
}
