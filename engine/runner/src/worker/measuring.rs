//! Carrying out a run's [`Regime`] on the machine.

use super::Executor;
use crate::Regime;

impl Executor {
    pub(super) fn begin_regime(&mut self, regime: Regime) {
        let limit = match regime {
            Regime::Contained { step_limit } => step_limit,
            Regime::Plain | Regime::Footprints => None,
        };
        self.machine.limit_steps(limit.unwrap_or(u64::MAX));
        if regime == Regime::Footprints {
            // What ran under another regime is nobody's.
            self.machine.take_footprint();
        }
    }

    /// Moves what the machine has measured into the current recording.
    pub(super) fn update_measures(&mut self) {
        match self.settings.regime {
            Regime::Plain => {}
            Regime::Footprints => {
                let footprint = self.machine.take_footprint();
                let measured = &mut self.host().view.recording.measured;
                measured.footprint.add_all(&footprint);
            }
            Regime::Contained { step_limit: None } => {
                // This makes the next case pay for its consts and initializers, as it will when it runs alone.
                self.machine.take_footprint();
                let steps = self.machine.take_steps();
                self.host().view.recording.measured.steps += steps;
            }
            Regime::Contained {
                step_limit: Some(limit),
            } => {
                let steps = self.machine.take_steps();
                self.host().view.recording.measured.is_out_of_steps |= steps >= limit;
            }
        }
    }
}
