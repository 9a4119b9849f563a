//! The numbers that an input is built from.

use std::collections::VecDeque;
use std::ops::Range;

use incan_check::Ty;
use incan_suite::Random;

/// What kind of values a fresh input leans to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mood {
    Simplest,
    Highest,
    Lowest,
    Any,
}

impl Mood {
    /// The extremes are tried first, so that no seed can miss them.
    pub(super) fn of_input(number: u32) -> Self {
        [Self::Simplest, Self::Highest, Self::Lowest]
            .get(number as usize)
            .copied()
            .unwrap_or(Self::Any)
    }
}

pub(super) struct Choices {
    pub taken: Vec<u128>,
    /// Where each value of the input lies in `taken`, inner ones first.
    pub values: Vec<(Ty, Range<usize>)>,
    /// Where each element of a collection lies. The sequence makes sense without it.
    pub elements: Vec<Range<usize>>,
    /// The choices to make next.
    pub script: VecDeque<u128>,
    /// Decides once the script has run out. Without it, every further choice is 0.
    pub random: Option<Random>,
    pub mood: Mood,
}

impl Choices {
    pub(super) fn fresh(random: Random, mood: Mood) -> Self {
        Self {
            random: Some(random),
            mood,
            ..Self::replay(Vec::new())
        }
    }

    pub(super) fn replay(script: Vec<u128>) -> Self {
        let (taken, values, elements) = Default::default();
        Self {
            taken,
            values,
            elements,
            script: script.into(),
            random: None,
            mood: Mood::Simplest,
        }
    }

    /// Asks `decide` what to choose next, unless that is settled already.
    pub(super) fn propose<T: Default>(&mut self, decide: impl FnOnce(&mut Random, Mood) -> T) -> T {
        match &mut self.random {
            Some(random) if self.script.is_empty() && self.mood != Mood::Simplest => {
                decide(random, self.mood)
            }
            _ => T::default(),
        }
    }

    /// The next choice, at most `max`: the script's, or else `proposal`.
    pub(super) fn take(&mut self, max: u128, proposal: u128) -> u128 {
        let choice = self.script.pop_front().unwrap_or(proposal).min(max);
        self.taken.push(choice);
        choice
    }

    pub(super) fn take_flag(&mut self, proposal: bool) -> bool {
        self.take(1, proposal.into()) == 1
    }

    /// Forgets every choice from `start` on.
    pub(super) fn rewind(&mut self, start: usize) {
        self.taken.truncate(start);
        self.values.retain(|(_, range)| range.end <= start);
        self.elements.retain(|range| range.end <= start);
        self.script.clear();
        self.mood = Mood::Any;
    }

    /// Sometimes repeats an earlier value of this type, since chance alone would seldom make two equal.
    pub(super) fn maybe_repeat(&mut self, ty: &Ty) {
        let earlier = self
            .values
            .iter()
            .filter(|(other, _)| other == ty)
            .map(|(_, range)| range.clone());
        let Some(random) = self
            .random
            .as_mut()
            .filter(|_| self.script.is_empty() && self.mood == Mood::Any)
        else {
            return;
        };
        if random.below(8) == 0
            && let Some(range) = earlier.clone().nth(random.below(earlier.count()))
        {
            self.script.extend(&self.taken[range]);
        }
    }
}
