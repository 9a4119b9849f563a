//! What became of each mutant.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::Ratio;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mutants {
    /// Every module under the source root, by path.
    pub files: Vec<MutatedFile>,
    /// The cases that mutants refer to, in collection order.
    pub tests: Vec<MutantTest>,
    /// How many selected cases take no part, since they need the toolchain.
    pub unmeasured: u32,
}

impl Mutants {
    pub fn all(&self) -> impl Iterator<Item = &Mutant> {
        self.files.iter().flat_map(|file| &file.mutants)
    }

    pub fn score(&self) -> Ratio {
        self.files.iter().map(MutatedFile::score).sum()
    }

    pub fn test(&self, test: TestNumber) -> &MutantTest {
        &self.tests[test.0 as usize]
    }
}

/// A position in [`Mutants::tests`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct TestNumber(pub u32);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MutantTest {
    pub id: String,
    /// From the run's root.
    pub file: String,
    /// Why it ran no mutant, in words that follow "it".
    pub left_out: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct MutatedFile {
    /// From the run's root.
    pub path: String,
    pub source: String,
    /// In source order.
    pub mutants: Vec<Mutant>,
}

impl MutatedFile {
    /// The mutants that were caught, of those that could be judged.
    pub fn score(&self) -> Ratio {
        let statuses = self.mutants.iter().map(|mutant| mutant.status);
        statuses.filter_map(MutantStatus::is_caught).collect()
    }

    pub fn count(&self, status: MutantStatus) -> usize {
        let mutants = self.mutants.iter();
        mutants.filter(|mutant| mutant.status == status).count()
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mutant {
    /// Tells it from the others of its file, whichever of them a run takes.
    pub number: u32,
    /// The kind of change, such as `ArithmeticOperator`.
    pub mutator: String,
    /// The definition that it is in: `total`, `Cart.total`.
    pub definition: String,
    /// The bytes of the source that `replacement` takes the place of.
    pub span: Range<u32>,
    pub replacement: String,
    pub status: MutantStatus,
    /// More on the status, as a sentence without its full stop.
    pub reason: Option<String>,
    /// The cases that run its place.
    pub covered_by: Vec<TestNumber>,
    pub caught_by: Option<TestNumber>,
    /// Its status came from earlier runs alone.
    pub is_cached: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum MutantStatus {
    /// A case failed.
    Killed,
    /// A case went past its budget.
    Timeout,
    Survived,
    /// No case runs its place.
    NoCoverage,
    /// It was stopped before it could do harm, or met what the engine cannot run; and no other case failed.
    Stopped,
    /// It could not be tried.
    Ignored,
}

impl MutantStatus {
    /// `None` if it is no part of the score.
    pub fn is_caught(self) -> Option<bool> {
        match self {
            Self::Killed | Self::Timeout => Some(true),
            Self::Survived | Self::NoCoverage => Some(false),
            Self::Stopped | Self::Ignored => None,
        }
    }

    pub fn in_words(self) -> &'static str {
        match self {
            Self::Killed => "killed",
            Self::Timeout => "timed out",
            Self::Survived => "survived",
            Self::NoCoverage => "not covered",
            Self::Stopped => "stopped",
            Self::Ignored => "not tried",
        }
    }
}

/// The whole lines that a mutant changes, before and after.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MutantDiff<'a> {
    /// The text of the first line up to the change.
    pub before: &'a str,
    pub removed: &'a str,
    pub added: &'a str,
    /// The rest of the last line.
    pub after: &'a str,
}

impl Mutant {
    pub fn diff<'a>(&'a self, source: &'a str) -> MutantDiff<'a> {
        let (head, rest) = source.split_at(self.span.start as usize);
        let (removed, tail) = rest.split_at(self.span.len());
        MutantDiff {
            before: head.rsplit('\n').next().unwrap_or_default(),
            removed,
            added: &self.replacement,
            after: tail.split('\n').next().unwrap_or_default(),
        }
    }
}
