//! Finishing a run whose daemon died, without reporting anything twice.

use incan_report::{Counts, Diagnostic, Event, Outcome, Record};
use rustc_hash::FxHashSet;

/// What the client has been told of the run so far.
#[derive(Default)]
pub(super) struct Reported {
    started: bool,
    planned: bool,
    diagnostics: Vec<Diagnostic>,
    ids: FxHashSet<String>,
    /// Passes that were counted, and not named.
    nameless: u32,
    counts: Counts,
    is_resumed: bool,
}

impl Reported {
    pub(super) fn note(&mut self, event: &Event) {
        match event {
            Event::Started { .. } => self.started = true,
            Event::Planned(_) => self.planned = true,
            Event::Diagnostics(diagnostics) => self.diagnostics.extend_from_slice(diagnostics),
            Event::Listed(ids) => self.ids.extend(ids.iter().cloned()),
            Event::Records(records) => {
                for record in records {
                    self.ids.insert(record.id.clone());
                    self.counts.add(record);
                }
            }
            &Event::Passes { ran, cached } => {
                self.nameless += ran + cached;
                self.counts.add_passes(ran, cached);
            }
            _ => {}
        }
        self.is_resumed = self.counts.total() > 0;
    }

    /// Whether any result was reported. The second attempt must then give a record for every case.
    pub(super) fn has_results(&self) -> bool {
        self.is_resumed
    }

    /// What is new in an event of the second attempt.
    pub(super) fn remainder(&mut self, mut event: Event) -> Option<Event> {
        match &mut event {
            Event::Started { .. } if self.started => return None,
            Event::Planned(_) | Event::Language(_) | Event::Filtered(_) if self.planned => {
                return None;
            }
            Event::Diagnostics(diagnostics) => {
                diagnostics.retain(|one| !self.diagnostics.contains(one))
            }
            Event::Listed(ids) => ids.retain(|id| !self.ids.contains(id)),
            Event::Records(records) if self.is_resumed => {
                records.retain(|record| self.is_new(record));
                records.iter().for_each(|record| self.counts.add(record));
            }
            Event::Finished(summary) if self.is_resumed => {
                // A case that passed unnamed and now fails is counted as the failure alone.
                self.counts.passed -= self.nameless;
                summary.counts = self.counts;
            }
            _ => {}
        }
        Some(event)
    }

    fn is_new(&mut self, record: &Record) -> bool {
        if self.ids.contains(&record.id) {
            return false;
        }
        let was_counted =
            self.nameless > 0 && record.outcome == Outcome::Passed && record.diagnostics.is_empty();
        self.nameless -= u32::from(was_counted);
        !was_counted
    }
}
