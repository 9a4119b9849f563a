//! Finding a simpler input that still fails: one with fewer choices, or else smaller ones.

use rustc_hash::FxHashSet;

use super::choices::Choices;
use super::generate::Generator;
use super::{Subject, Trial};
use crate::Failure;

/// A count rather than a time, so that the result is the same on every machine.
const MAX_RUNS: usize = 2000;

pub(super) struct Shrinker<'a> {
    subject: &'a mut dyn Subject,
    generator: &'a mut Generator,
    best: Trial,
    tried: FxHashSet<Vec<u128>>,
    runs_left: usize,
}

impl<'a> Shrinker<'a> {
    pub(super) fn new(
        subject: &'a mut dyn Subject,
        generator: &'a mut Generator,
        failing: Trial,
    ) -> Self {
        let runs_left = if is_interrupted(&failing.result.failures) {
            0
        } else {
            MAX_RUNS
        };
        Self {
            subject,
            generator,
            best: failing,
            tried: FxHashSet::default(),
            runs_left,
        }
    }

    pub(super) fn run(mut self) -> Trial {
        while self.runs_left > 0 {
            let before = self.taken().to_vec();
            self.simplify_values();
            self.delete_elements();
            self.lower_choices();
            if self.taken() == before {
                break;
            }
        }
        self.best
    }

    fn taken(&self) -> &[u128] {
        &self.best.choices.taken
    }

    /// Makes `candidate` the best input, if it is simpler and fails.
    fn consider(&mut self, candidate: Vec<u128>) -> bool {
        if self.runs_left == 0 {
            return false;
        }
        let mut choices = Choices::replay(candidate);
        let Ok(values) = self.generator.build(self.subject.machine(), &mut choices) else {
            return false;
        };
        let is_simpler =
            (choices.taken.len(), choices.taken.as_slice()) < (self.taken().len(), self.taken());
        if !is_simpler || !self.tried.insert(choices.taken.clone()) {
            return false;
        }
        self.runs_left -= 1;
        let result = self.subject.try_input(&values);
        if is_interrupted(&result.failures) {
            self.runs_left = 0;
            return false;
        }
        let fails = !result.failures.is_empty();
        if fails {
            self.best = Trial {
                choices,
                values,
                result,
            };
        }
        fails
    }

    fn consider_replacing(&mut self, range: std::ops::Range<usize>, with: &[u128]) -> bool {
        self.consider(
            [
                &self.taken()[..range.start],
                with,
                &self.taken()[range.end..],
            ]
            .concat(),
        )
    }

    /// Puts in each value's place, outer ones first, its first choice as 0 or a value of its type from inside it.
    fn simplify_values(&mut self) {
        let mut remaining = self.best.choices.values.len();
        while let Some(at) = remaining.min(self.best.choices.values.len()).checked_sub(1) {
            remaining = at;
            let (ty, outer) = self.best.choices.values[at].clone();
            let inner = self.best.choices.values[..at]
                .iter()
                .filter(|(other, inner)| *other == ty && inner.start >= outer.start);
            let mut replacements = vec![vec![0]];
            replacements.extend(inner.map(|(_, inner)| self.taken()[inner.clone()].to_vec()));
            if outer.len() > 2 {
                replacements
                    .iter()
                    .any(|replacement| self.consider_replacing(outer.clone(), replacement));
            }
        }
    }

    fn delete_elements(&mut self) {
        let mut remaining = self.best.choices.elements.len();
        while let Some(at) = remaining
            .min(self.best.choices.elements.len())
            .checked_sub(1)
        {
            remaining = at;
            self.consider_replacing(self.best.choices.elements[at].clone(), &[]);
        }
    }

    /// Equal values move together first, since the failure may rest on their being equal.
    fn lower_choices(&mut self) {
        let mut at = 0;
        while at < self.taken().len() {
            let twins = self.twins(at);
            if twins.len() > 1 {
                self.lower(&twins);
            }
            self.lower(&[at]);
            at += 1;
        }
    }

    /// The choice at `at`, and the same choice in each value that equals the innermost one that holds it.
    fn twins(&self, at: usize) -> Vec<usize> {
        let (values, taken) = (&self.best.choices.values, self.taken());
        let Some((ty, holder)) = values.iter().find(|(_, range)| range.contains(&at)) else {
            return Vec::new();
        };
        let equal = values
            .iter()
            .filter(|(other, range)| other == ty && taken[range.clone()] == taken[holder.clone()]);
        equal
            .map(|(_, range)| range.start + at - holder.start)
            .collect()
    }

    /// Finds the least number that still fails at all of `places`: doubling from 0, then halving the gap.
    fn lower(&mut self, places: &[usize]) {
        let Some(&(mut failing)) = self.taken().get(places[0]) else {
            return;
        };
        let (mut lowest, mut is_doubling) = (0_u128, true);
        while lowest < failing {
            let middle = lowest + (failing - lowest) / 2;
            let guess = if is_doubling {
                middle.min(lowest.saturating_sub(1).saturating_mul(2).max(lowest))
            } else {
                middle
            };
            let mut candidate = self.taken().to_vec();
            let length = candidate.len();
            places
                .iter()
                .filter(|&&place| place < length)
                .for_each(|&place| candidate[place] = guess);
            if !self.consider(candidate) {
                lowest = guess + 1;
            } else if self.taken().len() == length {
                (failing, is_doubling) = (guess, false);
            } else {
                return;
            }
        }
    }
}

fn is_interrupted(failures: &[Failure]) -> bool {
    failures.iter().any(Failure::is_interruption)
}
