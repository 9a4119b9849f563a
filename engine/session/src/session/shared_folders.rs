//! Cases that may meet in the temporary folder of a module or session fixture.
//!
//! The folder is gone once its fixture is, so a reader cannot run after the fact, as one of a project's file does.
//! It runs beside any earlier case that has the means to write there.

use incan_runner::Probe;
use incan_stdlib::changes_files;
use incan_suite::{Provider, Scope};
use rustc_hash::{FxHashMap, FxHashSet};

use super::execute::{Place, places};
use super::plan::{FilePlan, Planned, State};
use super::writes::{known_passes, name, wake};
use crate::catalog::{Program, TestFile};
use crate::ledger::Pass;

/// One value of a shared fixture.
#[derive(PartialEq, Eq, Hash)]
struct Instance {
    identity: u64,
    /// Among the catalog's. `None` for a session fixture.
    file: Option<usize>,
}

pub(super) fn reads_shared_folder(pass: &Pass) -> bool {
    pass.reads()
        .is_some_and(|reads| reads.probes().any(|probe| *probe == Probe::SharedFolder))
}

pub(super) fn wake_folder_readers(plans: &mut [FilePlan], files: &[TestFile], program: &Program) {
    let is_reader = |planned: &Planned| {
        planned.state == State::Cached && planned.pass.iter().any(reads_shared_folder)
    };
    let readers = places(plans, is_reader);
    if readers.is_empty() {
        return;
    }
    let mut first_writers = FxHashMap::default();
    for writer in places(plans, Planned::is_due) {
        let mut open = instances(writer, plans, files);
        open.retain(|instance| !first_writers.contains_key(instance));
        if !open.is_empty() && can_write(writer, plans, files, program) {
            first_writers.extend(open.into_iter().map(|instance| (instance, writer)));
        }
    }
    for reader in readers {
        let mut writers = instances(reader, plans, files)
            .into_iter()
            .filter_map(|used| first_writers.get(&used));
        if let Some(&writer) = writers.find(|&&writer| writer < reader) {
            let writer = name(writer, plans, files);
            wake(
                reader,
                format!("it reads {}, where {writer} may write", Probe::SharedFolder),
                plans,
                files,
            );
        }
    }
}

/// The due cases that may write where one of `readers` is known to read later, and so must stay ahead of it.
pub(super) fn folder_feeders(
    readers: &FxHashSet<Place>,
    due: &[Place],
    plans: &[FilePlan],
    files: &[TestFile],
    program: &Program,
) -> Vec<Place> {
    let mut last_readers: FxHashMap<Instance, Place> = FxHashMap::default();
    for &reader in readers
        .iter()
        .filter(|&&reader| known_passes(reader, plans, files).any(reads_shared_folder))
    {
        for instance in instances(reader, plans, files) {
            last_readers
                .entry(instance)
                .and_modify(|last| *last = reader.max(*last))
                .or_insert(reader);
        }
    }
    let feeds = |&writer: &Place| {
        let is_read_later = |used| {
            last_readers
                .get(&used)
                .is_some_and(|&reader| writer < reader)
        };
        instances(writer, plans, files)
            .into_iter()
            .any(is_read_later)
            && can_write(writer, plans, files, program)
    };
    due.iter()
        .copied()
        .filter(|_| !last_readers.is_empty())
        .filter(feeds)
        .collect()
}

fn instances(place: Place, plans: &[FilePlan], files: &[TestFile]) -> Vec<Instance> {
    let file = plans[place.plan].file;
    let fixtures = &files[file]
        .collection
        .case(place.planned(plans).position)
        .test
        .plan
        .fixtures;
    let shared = fixtures
        .iter()
        .filter(|fixture| fixture.scope != Scope::Function);
    shared
        .map(|fixture| Instance {
            identity: fixture.identity,
            file: (fixture.scope == Scope::Module).then_some(file),
        })
        .collect()
}

/// Whether the test, or a fixture of its own, reaches anything that changes files.
fn can_write(place: Place, plans: &[FilePlan], files: &[TestFile], program: &Program) -> bool {
    let file = &files[plans[place.plan].file];
    let case = file.collection.case(place.planned(plans).position);
    let own = case
        .test
        .plan
        .fixtures
        .iter()
        .filter_map(|fixture| match fixture.provider {
            Provider::Function { def, .. } if fixture.scope == Scope::Function => Some(def),
            _ => None,
        });
    let implied = file.reach[case.case.test as usize].implied.roots();
    program
        .reached(own.chain([case.test.plan.function]).chain(implied))
        .iter()
        .any(|found| changes_files(found.id))
}
