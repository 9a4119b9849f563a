//! Cases that talk through files: one writes what a later one reads.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use incan_runner::{Probe, ReadSet};
use rustc_hash::FxHashSet;

use super::Context;
use super::execute::{Place, places};
use super::lookup::complete_groups;
use super::plan::{FilePlan, State};
use crate::catalog::TestFile;
use crate::ledger::{CaseName, Last, LastVerdict, Pass};

/// The absolute paths that each case changed.
pub(super) type Writes = BTreeMap<Place, Vec<PathBuf>>;

/// For after cases have run: a cached case runs too if an earlier one wrote what it read.
pub(super) fn wake_readers(
    writes: &Writes,
    plans: &mut [FilePlan],
    files: &[TestFile],
    context: &Context<'_>,
) {
    for reader in places(plans, |planned| {
        !writes.is_empty() && planned.state == State::Cached
    }) {
        let Some(reads) = reader.planned(plans).pass.as_ref().and_then(Pass::reads) else {
            continue;
        };
        let root = context.member_root(files[plans[reader.plan].file].member);
        let first = writes_before(reader, writes, reads, &root).next();
        if let Some((writer, probe)) = first {
            let reason = format!(
                "{} -> {probe}: written by {}",
                name(reader, plans, files),
                name(writer, plans, files)
            );
            wake(reader, reason, plans, files);
        }
    }
}

/// For before cases run. A cached case writes nothing, so it runs if a later case that is known to read its output
/// could find something other than a full run would leave there.
pub(super) fn wake_writers(plans: &mut [FilePlan], files: &[TestFile], context: &Context<'_>) {
    let writers = places(plans, |planned| {
        planned.state == State::Cached
            && planned
                .pass
                .as_ref()
                .is_some_and(|pass| !pass.written().is_empty())
    });
    let root = |place: Place, plans: &[FilePlan]| {
        context.member_root(files[plans[place.plan].file].member)
    };
    let outputs = |writer: Place| {
        let written = writer.planned(plans).pass.iter().flat_map(Pass::written);
        (
            writer,
            written.map(|path| root(writer, plans).join(path)).collect(),
        )
    };
    let mut writes: Writes = writers.into_iter().map(outputs).collect();
    // Its output may be that of another version of it.
    let is_revived = |place: Place, plans: &[FilePlan]| {
        last(place, plans, files).is_none_or(|last| last.key != place.planned(plans).key)
    };
    let any_revived = writes.keys().any(|&writer| is_revived(writer, plans));
    // Backwards, as a writer that runs may be a reader too.
    for reader in places(plans, |planned| {
        !writes.is_empty() && planned.state != State::Skipped
    })
    .into_iter()
    .rev()
    {
        let (planned, last) = (reader.planned(plans), last(reader, plans, files));
        let is_in_doubt =
            planned.is_due() || last.is_some_and(|last| last.verdict != LastVerdict::Passed);
        if !is_in_doubt && !any_revived {
            continue;
        }
        let mut needed = BTreeMap::new();
        for reads in known_passes(reader, plans, files).filter_map(Pass::reads) {
            for (writer, probe) in writes_before(reader, &writes, reads, &root(reader, plans)) {
                if is_in_doubt || is_revived(writer, plans) {
                    needed.insert(
                        writer,
                        format!(
                            "it writes {probe}, which {} reads",
                            name(reader, plans, files)
                        ),
                    );
                }
            }
        }
        for (writer, reason) in needed {
            writes.remove(&writer);
            wake(writer, reason, plans, files);
        }
    }
}

/// The due cases that are known to write what one of `readers` reads later, and so must stay ahead of it. One that
/// reads the file as well, as a log is added to, shares it rather than makes it.
pub(super) fn feeders(
    readers: &FxHashSet<Place>,
    due: &[Place],
    plans: &[FilePlan],
    files: &[TestFile],
    context: &Context<'_>,
) -> Vec<Place> {
    let root = |place: Place| context.member_root(files[plans[place.plan].file].member);
    let reads = |place: Place| known_passes(place, plans, files).filter_map(Pass::reads);
    let mut writes = Writes::new();
    for &writer in due.iter().filter(|_| !readers.is_empty()) {
        for path in known_passes(writer, plans, files)
            .flat_map(Pass::written)
            .map(|path| root(writer).join(path))
        {
            if !reads(writer).any(|reads| reads.touches(&root(writer), &path).is_some()) {
                writes.entry(writer).or_default().push(path);
            }
        }
    }
    let mut found = Vec::new();
    for &reader in readers.iter().filter(|_| !writes.is_empty()) {
        for reads in reads(reader) {
            found.extend(
                writes_before(reader, &writes, reads, &root(reader)).map(|(writer, _)| writer),
            );
        }
    }
    found
}

/// Those of the case as it is, and as it was when it last had a result. They need not be valid.
pub(super) fn known_passes<'a>(
    place: Place,
    plans: &'a [FilePlan],
    files: &[TestFile],
) -> impl Iterator<Item = &'a Pass> + use<'a> {
    let keys = [place.planned(plans).key]
        .into_iter()
        .chain(last(place, plans, files).map(|last| last.key));
    keys.flat_map(move |key| plans[place.plan].ledger.passes(key))
}

fn writes_before<'a>(
    reader: Place,
    writes: &'a Writes,
    reads: &'a ReadSet,
    root: &'a Path,
) -> impl Iterator<Item = (Place, &'a Probe)> {
    let earlier = writes.range(..reader);
    earlier.filter_map(move |(writer, paths)| {
        Some((
            *writer,
            paths.iter().find_map(|path| reads.touches(root, path))?,
        ))
    })
}

fn last(place: Place, plans: &[FilePlan], files: &[TestFile]) -> Option<Last> {
    let plan = &plans[place.plan];
    plan.ledger
        .last(CaseName::of(
            files[plan.file]
                .collection
                .case(place.planned(plans).position),
        ))
        .copied()
}

pub(super) fn name<'a>(place: Place, plans: &[FilePlan], files: &'a [TestFile]) -> &'a str {
    &files[plans[place.plan].file]
        .collection
        .case(place.planned(plans).position)
        .test
        .name
}

pub(super) fn wake(place: Place, reason: String, plans: &mut [FilePlan], files: &[TestFile]) {
    let plan = &mut plans[place.plan];
    let planned = &mut plan.cases[place.at];
    (planned.state, planned.reason) = (State::Due { has_pass: false }, Some(reason.into()));
    complete_groups(plan, &files[plan.file]);
}
