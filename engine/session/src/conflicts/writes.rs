//! An index of who writes where, and which of those writes can alter the answer to a read.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;
use std::path::{Path, PathBuf};

use incan_check::DefId;
use incan_runner::{Extent, FixtureKey, WriteKind};
use rustc_hash::FxHashMap;

use crate::ids::CaseId;

/// Whoever leaves a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Actor {
    /// A shared fixture's setup and teardown. They come before and after its users, whichever of them run.
    Fixture(FixtureKey),
    Case(CaseId),
}

/// Something through which one case can affect another.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Resource {
    /// Absolute, without dots.
    Path(PathBuf),
    FixtureFolder(FixtureKey),
    FixtureValue(FixtureKey),
    Static(DefId),
    /// A static, as the loading of other modules fills it.
    Registry(DefId),
}

/// All the writes of one kind to one resource.
#[derive(Debug)]
pub(crate) struct Channel {
    pub resource: Resource,
    kind: WriteKind,
    pub writers: BTreeSet<Actor>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ChannelId(usize);

#[derive(Debug, Default)]
pub(crate) struct Writes {
    channels: Vec<Channel>,
    /// Paths sort by their components, so all that is under a folder follows it.
    by_path: BTreeMap<PathBuf, Vec<ChannelId>>,
    by_other: FxHashMap<Resource, Vec<ChannelId>>,
}

impl Writes {
    pub(crate) fn is_empty(&self) -> bool {
        self.channels.is_empty()
    }

    pub(crate) fn channel(&self, id: ChannelId) -> &Channel {
        &self.channels[id.0]
    }

    pub(crate) fn add(&mut self, writer: Actor, resource: Resource, kind: WriteKind) {
        let known = match &resource {
            Resource::Path(path) => self.by_path.entry(path.clone()).or_default(),
            other => self.by_other.entry(other.clone()).or_default(),
        };
        let id = known
            .iter()
            .copied()
            .find(|id| self.channels[id.0].kind == kind)
            .unwrap_or_else(|| {
                let id = ChannelId(self.channels.len());
                self.channels.push(Channel {
                    resource,
                    kind,
                    writers: BTreeSet::new(),
                });
                known.push(id);
                id
            });
        self.channels[id.0].writers.insert(writer);
    }

    /// The writes that can alter what a look at `resource` finds.
    pub(crate) fn affecting(&self, resource: &Resource, extent: Extent) -> Vec<ChannelId> {
        let Resource::Path(path) = resource else {
            return self.by_other.get(resource).cloned().unwrap_or_default();
        };
        let mut found = Vec::new();
        let mut take = |ids: &[ChannelId], relation: Relation| {
            found.extend(
                ids.iter()
                    .filter(|id| affects(self.channels[id.0].kind, relation, extent)),
            );
        };
        for above in path.ancestors() {
            if let Some(ids) = self.by_path.get(above) {
                take(
                    ids,
                    if above == path {
                        Relation::Same
                    } else {
                        Relation::Above
                    },
                );
            }
        }
        if matches!(extent, Extent::Listing | Extent::Tree) {
            let later = self
                .by_path
                .range::<Path, _>((Bound::Excluded(&**path), Bound::Unbounded));
            for (below, ids) in later.take_while(|(below, _)| below.starts_with(path)) {
                take(
                    ids,
                    if below.parent() == Some(path) {
                        Relation::Child
                    } else {
                        Relation::Deeper
                    },
                );
            }
        }
        found
    }
}

/// Where a write lies, seen from the path that is read.
#[derive(Clone, Copy, PartialEq)]
enum Relation {
    Above,
    Same,
    Child,
    Deeper,
}

fn affects(kind: WriteKind, relation: Relation, extent: Extent) -> bool {
    match (extent, relation) {
        // Two cases can make sure of one folder, or write one file, in either order and both succeed.
        (Extent::Creatable, _) => kind != WriteKind::Ensure,
        (Extent::Writable, Relation::Same) => {
            !matches!(kind, WriteKind::Replace | WriteKind::Patch)
        }
        (_, Relation::Above | Relation::Same) | (Extent::Tree, _) => true,
        (Extent::Listing, Relation::Child) => kind != WriteKind::Attributes,
        _ => false,
    }
}
