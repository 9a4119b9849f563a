//! Which cases affect each other. It is the one rule for files, statics and shared fixtures.
//!
//! Two cases conflict if one writes what the other reads. Cases that only write the same thing do not, since no verdict
//! can tell. Conflicts join cases in two ways: into *groups*, whose verdicts depend on each other, and into
//! *sequences*, which must not run at once or out of order. This module sees only values: no disk and no plan.

#[cfg(test)]
mod tests;
mod writes;

use std::collections::{BTreeMap, BTreeSet};

use incan_runner::{Extent, FixtureKey};
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::ids::CaseId;
use writes::ChannelId;
pub(crate) use writes::{Actor, Resource, Writes};

/// Which writers can change what a read finds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dependence {
    /// Those that come before the reader.
    Earlier,
    /// All of them, because the read does not happen at the reader's own turn.
    Any,
    /// Only one that runs at the same time, because the reader wrote the thing itself just before.
    Concurrent,
}

#[derive(Clone, Debug)]
pub(crate) struct Read {
    pub reader: Actor,
    pub resource: Resource,
    pub extent: Extent,
    pub dependence: Dependence,
}

#[derive(Debug, Default)]
pub(crate) struct Conflicts {
    pub writes: Writes,
    pub reads: Vec<Read>,
    /// The cases that use each shared fixture.
    pub users: BTreeMap<FixtureKey, BTreeSet<CaseId>>,
    /// Pairs of cases that are known to belong together.
    pub bonds: Vec<[CaseId; 2]>,
}

/// Sets of two or more cases, each in collection order.
#[derive(Debug, Default)]
pub(crate) struct Partition {
    pub sets: Vec<Vec<CaseId>>,
    /// A conflict of each case that has one of its own, to explain why it is in its set.
    pub links: FxHashMap<CaseId, Link>,
}

impl Partition {
    /// These sets and `others`, with any that share a case made one.
    pub(crate) fn joined_with(&self, others: impl Iterator<Item = Vec<CaseId>>) -> Self {
        let mut conflicts = Conflicts::default();
        for set in self.sets.iter().cloned().chain(others) {
            conflicts.bond(&set);
        }
        conflicts.groups()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Link {
    pub writer: Actor,
    pub reader: Actor,
    pub resource: Resource,
}

impl Conflicts {
    /// Bonds each of these cases to the next.
    pub(crate) fn bond(&mut self, cases: &[CaseId]) {
        self.bonds
            .extend(cases.windows(2).map(|pair| [pair[0], pair[1]]));
    }

    /// The cases whose verdicts depend on each other. A group runs whole, or not at all.
    pub(crate) fn groups(&self) -> Partition {
        let mut readers: BTreeMap<ChannelId, Vec<&Read>> = BTreeMap::new();
        let mut users_within = FxHashMap::default();
        for read in &self.reads {
            if read.dependence == Dependence::Concurrent && matches!(read.reader, Actor::Case(_)) {
                continue;
            }
            let channels = self.writes.affecting(&read.resource, read.extent);
            if !self.is_prepared_for(read.reader, &channels, &mut users_within) {
                for channel in channels {
                    readers.entry(channel).or_default().push(read);
                }
            }
        }
        let mut sets = Sets::default();
        for (channel, readers) in readers {
            let channel = self.writes.channel(channel);
            // Every writer before the last reader affects that one, and the first writer affects every later reader.
            // Joining just those pairs gives the same sets as joining all would.
            let Some(&first_writer) = channel.writers.first() else {
                continue;
            };
            let Some(last_read) = readers.iter().max_by_key(|read| Turn::of_read(read)) else {
                continue;
            };
            for read in readers
                .iter()
                .filter(|read| Turn::of_write(first_writer) < Turn::of_read(read))
            {
                sets.link(first_writer, read.reader, &channel.resource);
            }
            for &writer in channel
                .writers
                .iter()
                .filter(|&&writer| Turn::of_write(writer) < Turn::of_read(last_read))
            {
                sets.link(writer, last_read.reader, &channel.resource);
            }
        }
        self.finish(sets, |_| true)
    }

    /// The cases, of those that `runs` picks, that must run in one worker and in order.
    pub(crate) fn sequences(&self, runs: impl Fn(CaseId) -> bool) -> Partition {
        let users = self
            .users
            .iter()
            .filter(|(_, users)| users.iter().any(|&user| runs(user)));
        let fixtures: FxHashSet<FixtureKey> = users.map(|(&fixture, _)| fixture).collect();
        let takes_part = |actor: &Actor| match actor {
            Actor::Fixture(fixture) => fixtures.contains(fixture),
            Actor::Case(case) => runs(*case),
        };
        let mut sets = Sets::default();
        // For each channel that is read, one of its writers. All the others are joined with its first reader.
        let mut hubs: BTreeMap<ChannelId, Option<Actor>> = BTreeMap::new();
        for read in self.reads.iter().filter(|read| takes_part(&read.reader)) {
            for id in self.writes.affecting(&read.resource, read.extent) {
                let channel = self.writes.channel(id);
                let hub = hubs.entry(id).or_insert_with(|| {
                    let mut hub = None;
                    for &writer in channel.writers.iter().filter(|writer| takes_part(writer)) {
                        sets.link(writer, read.reader, &channel.resource);
                        hub = Some(writer);
                    }
                    hub
                });
                if let Some(writer) = *hub {
                    sets.link(writer, read.reader, &channel.resource);
                }
            }
        }
        self.finish(sets, runs)
    }

    /// Whether the only writer is a fixture that is set up before the reader whenever that runs. Then the reader finds
    /// the same whichever other cases run. `users_within` remembers which fixtures are used only with which.
    fn is_prepared_for(
        &self,
        reader: Actor,
        channels: &[ChannelId],
        users_within: &mut FxHashMap<[FixtureKey; 2], bool>,
    ) -> bool {
        let mut writers = channels
            .iter()
            .flat_map(|&id| &self.writes.channel(id).writers);
        let Some(&Actor::Fixture(fixture)) = writers.next() else {
            return false;
        };
        let Some(users) = self.users.get(&fixture) else {
            return false;
        };
        writers.all(|&writer| writer == Actor::Fixture(fixture))
            && match reader {
                Actor::Case(case) => users.contains(&case),
                Actor::Fixture(other) => {
                    *users_within.entry([other, fixture]).or_insert_with(|| {
                        self.users
                            .get(&other)
                            .is_some_and(|others| others.is_subset(users))
                    })
                }
            }
    }

    /// Adds the bonds, and the users of each fixture that has a conflict.
    fn finish(&self, mut sets: Sets, includes: impl Fn(CaseId) -> bool) -> Partition {
        for (&fixture, users) in &self.users {
            if sets.numbers.contains_key(&Actor::Fixture(fixture)) {
                for &user in users.iter().filter(|&&user| includes(user)) {
                    sets.join(Actor::Fixture(fixture), Actor::Case(user));
                }
            }
        }
        // A bond passes through a case that is not included.
        for &[first, second] in &self.bonds {
            sets.join(Actor::Case(first), Actor::Case(second));
        }
        let mut members: BTreeMap<usize, Vec<CaseId>> = BTreeMap::new();
        for (actor, &number) in &sets.numbers {
            if let Actor::Case(case) = *actor
                && includes(case)
            {
                members
                    .entry(sets.union.find_mut(number))
                    .or_default()
                    .push(case);
            }
        }
        let mut found: Vec<Vec<CaseId>> =
            members.into_values().filter(|set| set.len() > 1).collect();
        for set in &mut found {
            set.sort_unstable();
        }
        found.sort_unstable();
        Partition {
            sets: found,
            links: sets.links,
        }
    }
}

/// When something happens in a full run.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    BeforeAll,
    Of(CaseId),
    AfterAll,
}

impl Turn {
    fn of_write(writer: Actor) -> Self {
        match writer {
            Actor::Fixture(_) => Self::BeforeAll,
            Actor::Case(case) => Self::Of(case),
        }
    }

    fn of_read(read: &Read) -> Self {
        match read.reader {
            Actor::Case(case) if read.dependence != Dependence::Any => Self::Of(case),
            _ => Self::AfterAll,
        }
    }
}

/// Actors, as they are being joined.
#[derive(Default)]
struct Sets {
    numbers: FxHashMap<Actor, usize>,
    union: UnionFind<usize>,
    links: FxHashMap<CaseId, Link>,
}

impl Sets {
    fn join(&mut self, first: Actor, second: Actor) {
        let [first, second] = [first, second].map(|actor| {
            *self
                .numbers
                .entry(actor)
                .or_insert_with(|| self.union.new_set())
        });
        self.union.union(first, second);
    }

    fn link(&mut self, writer: Actor, reader: Actor, resource: &Resource) {
        self.join(writer, reader);
        for actor in [writer, reader].into_iter().filter(|_| writer != reader) {
            if let Actor::Case(case) = actor {
                self.links.entry(case).or_insert_with(|| Link {
                    writer,
                    reader,
                    resource: resource.clone(),
                });
            }
        }
    }
}
