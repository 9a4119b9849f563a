//! Lowered code, kept as the frames that carry it, and which of it each worker holds.

use incan_check::{DefId, ModuleId};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::protocol::{Order, PackedUnit, push_frame};
use crate::supervisor::Supervisor;

#[derive(Default)]
pub(super) struct Units {
    entries: Vec<UnitSlot>,
    places: FxHashMap<DefId, u32>,
    by_module: FxHashMap<ModuleId, Vec<u32>>,
    /// Counts invalidations.
    epoch: u32,
    pending: Vec<u32>,
}

struct UnitSlot {
    def: DefId,
    lowered: Option<Lowered>,
}

struct Lowered {
    frame: Box<[u8]>,
    links: Box<[u32]>,
    /// When it was lowered.
    epoch: u32,
}

/// What one worker holds.
#[derive(Default)]
pub(super) struct Stock {
    /// For each entry, the last epoch in which the worker was known to hold it and all that it links to.
    verified: Vec<Option<u32>>,
    stale_modules: FxHashSet<ModuleId>,
}

impl Stock {
    pub(super) fn forget(&mut self, module: ModuleId) {
        if !self.verified.is_empty() {
            self.stale_modules.insert(module);
        }
    }

    /// Must come before the units of a batch.
    pub(super) fn push_forgotten(&mut self, out: &mut Vec<u8>) {
        self.stale_modules
            .drain()
            .for_each(|module| push_frame(out, &Order::Forget(module)));
    }
}

impl Units {
    /// Whether anything of the module had been lowered.
    pub(super) fn invalidate(&mut self, module: ModuleId) -> bool {
        let mut had_any = false;
        for &place in self.by_module.get(&module).into_iter().flatten() {
            had_any |= self.entries[place as usize].lowered.take().is_some();
        }
        self.epoch += 1;
        had_any
    }

    /// Appends the units that `root` reaches and the worker lacks.
    pub(super) fn supply(
        &mut self,
        root: DefId,
        stock: &mut Stock,
        supervisor: &mut dyn Supervisor,
        out: &mut Vec<u8>,
    ) {
        let root = self.place(root);
        self.pending.push(root);
        while let Some(place) = self.pending.pop() {
            let place = place as usize;
            if stock.verified.len() <= place {
                stock
                    .verified
                    .resize(self.entries.len().next_power_of_two(), None);
            }
            if stock.verified[place] == Some(self.epoch) {
                continue;
            }
            if self.entries[place].lowered.is_none() {
                self.entries[place].lowered = self.lower(self.entries[place].def, supervisor);
            }
            let Some(lowered) = &self.entries[place].lowered else {
                continue;
            };
            if stock.verified[place]
                .replace(self.epoch)
                .is_none_or(|held_since| held_since < lowered.epoch)
            {
                out.extend_from_slice(&lowered.frame);
            }
            self.pending.extend(&lowered.links);
        }
    }

    fn lower(&mut self, def: DefId, supervisor: &mut dyn Supervisor) -> Option<Lowered> {
        let PackedUnit { frame, links } = supervisor.lower(def)?;
        let links = links.iter().map(|&link| self.place(link)).collect();
        Some(Lowered {
            frame,
            links,
            epoch: self.epoch,
        })
    }

    fn place(&mut self, def: DefId) -> u32 {
        *self.places.entry(def).or_insert_with(|| {
            let place = self.entries.len() as u32;
            self.entries.push(UnitSlot { def, lowered: None });
            self.by_module.entry(def.module).or_default().push(place);
            place
        })
    }
}
