//! Showing a case as failed while the toolchain disagrees with its pass.

use incan_report::{Confirmation, Ending, Outcome, Record, Summary};

use super::{Phase, Results};

impl Results {
    pub(super) fn confirm(&mut self, confirmation: Confirmation) {
        self.lift_disputes();
        self.confirmation = confirmation;
        if matches!(&self.phase, Phase::Finished(summary) if summary.ending != Ending::Refused) {
            self.impose_disputes();
        }
    }

    /// Puts the toolchain's failures in the place of the passes, and counts them in the verdict.
    pub(super) fn impose_disputes(&mut self) {
        for dispute in self.confirmation.disputes.clone() {
            let case = self
                .files
                .get(&dispute.file)
                .and_then(|file| file.cases.get(&dispute.id));
            if case.is_some_and(|case| {
                matches!(case.record.outcome, Outcome::Passed | Outcome::XFailed)
            }) {
                let pass = self.swap(dispute);
                self.overruled.extend(pass);
            }
        }
    }

    /// Brings back the records of the embedded engine.
    pub(super) fn lift_disputes(&mut self) {
        for pass in std::mem::take(&mut self.overruled) {
            self.swap(pass);
        }
    }

    /// Replaces the record of a case, and gives the one that it had.
    fn swap(&mut self, record: Record) -> Option<Record> {
        let file = self.files.get_mut(&record.file)?;
        let case = file.cases.get_mut(&record.id)?;
        let outcome = record.outcome;
        let old = std::mem::replace(&mut case.record, record);
        file.is_sorted = false;
        let current = match &mut self.phase {
            Phase::Finished(summary) => Some(summary),
            _ => None,
        };
        for Summary { counts, .. } in current.into_iter().chain(&mut self.last_verdict) {
            let before = counts.of(old.outcome);
            *before = before.saturating_sub(1);
            *counts.of(outcome) += 1;
        }
        Some(old)
    }
}
