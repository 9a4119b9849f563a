//! How each group fares on the unmutated program, under the conditions that mutants run in.

use std::time::Duration;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::group::{Group, GroupKey};
use crate::trial::{Budget, Ending, Halt, Trial, Trials};

/// A mutant may take this many times the steps and the time of the original,
const FACTOR: u32 = 10;
/// and this many more steps,
const SPARE_STEPS: u64 = 200_000;
/// and this much more time.
const SPARE_TIME: Duration = Duration::from_secs(5);

/// For the unmutated program. It only ends a case that waits for another, which a trial does not run beside it.
const UNMUTATED: Budget = Budget {
    steps: None,
    time: Duration::from_secs(300),
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Baseline {
    Passes {
        steps: u64,
        duration: Duration,
    },
    /// It can tell nothing of a mutant. The words follow "it".
    LeftOut(String),
}

/// The baselines of a project's groups, from run to run.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Baselines(pub(crate) FxHashMap<GroupKey, Baseline>);

impl Baseline {
    fn of(trial: Trial) -> Self {
        match trial.ending {
            Ending::Passed => Self::Passes {
                steps: trial.steps,
                duration: trial.duration,
            },
            Ending::Stopped(reason) => Self::LeftOut(reason),
            Ending::Failed(_) | Ending::OverBudget(_) => {
                Self::LeftOut("did not pass again, by itself".to_owned())
            }
        }
    }

    /// One for each group, and whether it may be kept.
    pub(crate) fn measure(
        trials: &mut Trials<'_>,
        groups: &[&Group<'_>],
    ) -> Result<Vec<Measured>, Halt> {
        let mut measured = Vec::new();
        while measured.len() < groups.len() {
            let ran = trials.run(&groups[measured.len()..], UNMUTATED)?;
            measured.extend(ran.into_iter().map(|trial| Measured {
                is_repeatable: trial.is_repeatable,
                baseline: Self::of(trial),
            }));
        }
        Ok(measured)
    }

    /// `None` for a group that is left out.
    pub(crate) fn budget(&self) -> Option<Budget> {
        let Self::Passes { steps, duration } = *self else {
            return None;
        };
        let steps = steps
            .saturating_mul(FACTOR.into())
            .saturating_add(SPARE_STEPS);
        Some(Budget {
            // Rounded, so that most groups have the same limit and can run in one batch.
            steps: Some(steps.checked_next_power_of_two().unwrap_or(u64::MAX)),
            time: duration.saturating_mul(FACTOR).saturating_add(SPARE_TIME),
        })
    }
}

pub(crate) struct Measured {
    pub baseline: Baseline,
    pub is_repeatable: bool,
}
