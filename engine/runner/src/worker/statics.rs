//! Whose statics the machine holds. A case starts with fresh ones, unless it goes on with those of its group.

use std::cell::RefCell;
use std::rc::Rc;

use incan_vm::{Parked, Statics};
use rustc_hash::FxHashMap;

use super::Executor;
use crate::host::ScratchFolder;
use crate::host::{Recording, View};
use crate::protocol::Membership;

/// Where statics go when their last case has ended, if a shared fixture's teardown will need them.
pub(super) type Stash = Rc<RefCell<Option<Statics>>>;

#[derive(Default)]
pub(super) struct StaticsOwners {
    /// The group whose statics the machine holds, while it has members left.
    current: Option<u32>,
    /// For the statics that the machine holds.
    pub stash: Option<Stash>,
    /// What the earlier members of the current group read, and so may have left in a static.
    pub reads: Recording,
    /// A tentative member of the current group has stopped, so nobody knows what the later ones would find.
    pub has_stopped: bool,
    /// The groups that wait while other cases take their turns.
    parked: FxHashMap<u32, ParkedGroup>,
}

struct ParkedGroup {
    state: Parked,
    stash: Option<Stash>,
    reads: Recording,
    /// A static may hold one of the temporary files in it.
    private_folder: Option<ScratchFolder>,
}

impl Executor {
    /// Gives the machine the statics that a case must find.
    pub(super) fn enter_statics(&mut self, membership: Option<Membership>) {
        let group = membership.map(|membership| membership.group);
        if group.is_none() || group != self.statics.current {
            self.leave_statics();
            if let Some(parked) = group.and_then(|group| self.statics.parked.remove(&group)) {
                self.resume(parked);
            }
        }
        self.statics.current = membership
            .filter(|membership| !membership.is_last)
            .and(group);
    }

    /// For a case that has ended.
    pub(super) fn note_group_reads(&mut self, recording: &Recording) {
        if self.statics.current.is_some() {
            self.statics.reads.absorb(recording);
        }
    }

    /// Leaves nothing of the last case in sight. Its statics are kept if its group goes on.
    pub(super) fn leave_statics(&mut self) {
        if let Some(group) = self.statics.current.take() {
            let parked = ParkedGroup {
                state: self.machine.park(),
                stash: self.statics.stash.take(),
                reads: std::mem::take(&mut self.statics.reads),
                private_folder: self.host().view.own.private_folder.take(),
            };
            self.statics.parked.insert(group, parked);
        }
        self.reset_statics();
        self.statics.reads = Recording::default();
        self.statics.has_stopped = false;
        self.host().view = View::default();
    }

    /// Ends every group, also those whose last members will not run.
    pub(super) fn end_groups(&mut self) {
        self.statics.current = None;
        self.leave_statics();
        for parked in std::mem::take(&mut self.statics.parked).into_values() {
            self.resume(parked);
            self.leave_statics();
        }
    }

    fn resume(&mut self, parked: ParkedGroup) {
        self.machine.resume(parked.state);
        self.statics.stash = parked.stash;
        self.statics.reads = parked.reads;
        self.host().view.own.private_folder = parked.private_folder;
    }

    pub(super) fn reset_statics(&mut self) {
        if let Some(stash) = self.statics.stash.take() {
            stash.replace(Some(self.machine.take_statics()));
        }
        self.machine.reset_statics();
    }
}
