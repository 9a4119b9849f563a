//! From the groups that run a mutant's place to its status.

use incan_report::{MutantStatus, TestNumber};

use crate::baseline::Baseline;
use crate::code::Units;
use crate::group::{GroupId, GroupIndex};
use crate::history::{Catch, Record};
use crate::trial::{Budget, Ending, Halt, Trials};

/// Most mutants fall to their first group, so that one goes alone. Each later batch is this many times the last.
const BATCH_GROWTH: usize = 4;

pub(crate) struct Verdict {
    pub status: MutantStatus,
    pub reason: Option<String>,
    pub caught_by: Option<TestNumber>,
    pub is_cached: bool,
}

impl Verdict {
    pub(crate) fn untried(status: MutantStatus, reason: Option<&str>) -> Self {
        Self {
            status,
            reason: reason.map(str::to_owned),
            caught_by: None,
            is_cached: false,
        }
    }

    fn caught(test: TestNumber, is_timeout: bool) -> Self {
        let status = match is_timeout {
            true => MutantStatus::Timeout,
            false => MutantStatus::Killed,
        };
        Self {
            caught_by: Some(test),
            ..Self::untried(status, None)
        }
    }
}

/// Judges the mutants of one definition, one after another.
pub(crate) struct Judge<'a, 't> {
    pub index: &'a GroupIndex<'a>,
    /// For each group. `None` for one that runs none of the campaign's files.
    pub baselines: &'a [Option<Baseline>],
    pub trials: &'a mut Trials<'t>,
    /// The definition's.
    pub name: &'a str,
    /// The groups that have caught its mutants, the latest last.
    pub catchers: Vec<GroupId>,
}

impl Judge<'_, '_> {
    /// Runs those of `covering` that `record` does not speak for, and brings it up to date. `units` makes the mutant's
    /// code, and is called only if anything must run.
    pub(crate) fn judge(
        &mut self,
        covering: &[GroupId],
        record: &mut Record,
        units: impl FnOnce() -> Units,
    ) -> Result<Verdict, Halt> {
        let mut open = covering.to_vec();
        open.retain(|&id| self.budget(id).is_some());
        let left_out = covering.len() - open.len();
        if open.is_empty() {
            let reason = "only tests that are left out run it";
            return Ok(Verdict::untried(MutantStatus::Ignored, Some(reason)));
        }
        if let Some(verdict) = self.recall_catch(&open, record) {
            return Ok(verdict);
        }
        let index = self.index;
        let known = std::mem::take(&mut record.passed);
        open.retain(|&id| {
            let key = index.get(id).key;
            let passed = key.filter(|key| known.binary_search(key).is_ok());
            record.passed.extend(passed);
            passed.is_none()
        });
        let is_cached = open.is_empty();
        let mut verdict = None;
        if !is_cached {
            index.sort_by_promise(&mut open, self.name, &self.catchers);
            self.trials.set_mutant(units());
            verdict = self.run(&open, record)?;
        }
        record.passed.sort_unstable();
        let reason = (left_out > 0).then_some("tests that are left out run it too");
        Ok(verdict.unwrap_or(Verdict {
            is_cached,
            ..Verdict::untried(MutantStatus::Survived, reason)
        }))
    }

    fn budget(&self, id: GroupId) -> Option<Budget> {
        self.baselines[id.0].as_ref()?.budget()
    }

    fn recall_catch(&mut self, usable: &[GroupId], record: &Record) -> Option<Verdict> {
        let catch = record.catch?;
        let is_catcher = |&id: &GroupId| self.index.get(id).key == Some(catch.group);
        let id = usable.iter().copied().find(is_catcher)?;
        let test = *self.index.get(id).tests.get(catch.turn)?;
        self.catchers.push(id);
        Some(Verdict {
            is_cached: true,
            ..Verdict::caught(test, catch.is_timeout)
        })
    }

    /// `None` if every group passes.
    fn run(&mut self, mut open: &[GroupId], record: &mut Record) -> Result<Option<Verdict>, Halt> {
        let mut stopped = None;
        let mut size = 1;
        while let Some((batch, budget)) = self.next_batch(open, size) {
            let groups = Vec::from_iter(batch.iter().map(|&id| self.index.get(id)));
            let trials = self.trials.run(&groups, budget)?;
            open = &open[trials.len()..];
            size = size.saturating_mul(BATCH_GROWTH);
            for ((&id, group), trial) in batch.iter().zip(groups).zip(trials) {
                let key = group.key.filter(|_| trial.is_repeatable);
                let (test, is_timeout) = match trial.ending {
                    Ending::Failed(test) => (test, false),
                    Ending::OverBudget(test) => (test, true),
                    Ending::Passed => {
                        record.passed.extend(key);
                        continue;
                    }
                    // Another group may still fail it fairly.
                    Ending::Stopped(reason) => {
                        stopped.get_or_insert(format!("it {reason}"));
                        continue;
                    }
                };
                let turn = group.tests.iter().position(|&member| member == test);
                record.catch = key.zip(turn).map(|(group, turn)| Catch {
                    group,
                    turn,
                    is_timeout,
                });
                self.catchers.push(id);
                return Ok(Some(Verdict::caught(test, is_timeout)));
            }
        }
        Ok(stopped.map(|reason| Verdict::untried(MutantStatus::Stopped, Some(&reason))))
    }

    /// At most `size` of the first groups, which have one limit of steps; and their budget.
    fn next_batch<'g>(&self, open: &'g [GroupId], size: usize) -> Option<(&'g [GroupId], Budget)> {
        let mut budget = self.budget(*open.first()?)?;
        let mut count = 0;
        for next in open.iter().take(size).map_while(|&id| self.budget(id)) {
            if next.steps != budget.steps {
                break;
            }
            budget.time = budget.time.max(next.time);
            count += 1;
        }
        Some((&open[..count], budget))
    }
}
