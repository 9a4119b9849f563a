//! Which lines and branches a run's tests ran.

use std::fmt;
use std::iter::Sum;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

/// A part of a whole: lines that ran, or mutants that were caught.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ratio {
    pub part: u32,
    pub whole: u32,
}

impl Ratio {
    /// Of nothing, nothing is lacking: that is 100.
    pub fn percent(self) -> f64 {
        match self.whole {
            0 => 100.0,
            whole => f64::from(self.part) * 100.0 / f64::from(whole),
        }
    }

    pub fn is_full(self) -> bool {
        self.part == self.whole
    }
}

/// `87.5%`. It is rounded down, so that only a full ratio reads `100.0%`.
impl fmt::Display for Ratio {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tenths = (u64::from(self.part) * 1000)
            .checked_div(self.whole.into())
            .unwrap_or(1000);
        f.pad(&format!("{}.{}%", tenths / 10, tenths % 10))
    }
}

impl FromIterator<bool> for Ratio {
    fn from_iter<I: IntoIterator<Item = bool>>(items: I) -> Self {
        let one = |is_in_part| Self {
            part: u32::from(is_in_part),
            whole: 1,
        };
        items.into_iter().map(one).sum()
    }
}

impl Sum for Ratio {
    fn sum<I: Iterator<Item = Self>>(ratios: I) -> Self {
        ratios.fold(Self::default(), |total, next| Self {
            part: total.part + next.part,
            whole: total.whole + next.whole,
        })
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Coverage {
    /// Every module under the source root, by path.
    pub files: Vec<FileCoverage>,
    /// How many selected cases tell nothing, since they need the toolchain.
    pub unmeasured: u32,
}

impl Coverage {
    pub fn lines(&self) -> Ratio {
        self.files.iter().map(FileCoverage::lines_run).sum()
    }

    pub fn branches(&self) -> Ratio {
        self.files.iter().map(FileCoverage::branches_taken).sum()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileCoverage {
    /// From the run's root.
    pub path: String,
    pub source: String,
    /// Those on which a statement starts, in order.
    pub lines: Vec<LineCoverage>,
    /// In source order.
    pub functions: Vec<FunctionCoverage>,
    /// The lines that comments leave out.
    pub excluded: Vec<RangeInclusive<u32>>,
}

impl FileCoverage {
    pub fn lines_run(&self) -> Ratio {
        self.lines.iter().map(LineCoverage::has_run).collect()
    }

    pub fn branches_taken(&self) -> Ratio {
        self.lines.iter().map(LineCoverage::branches_taken).sum()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct LineCoverage {
    /// From 1.
    pub number: u32,
    /// How many cases ran it.
    pub cases: u32,
    /// For each `if`, loop or `match` of the line, the branches that it can take.
    pub forks: Vec<Vec<Branch>>,
}

impl LineCoverage {
    pub fn has_run(&self) -> bool {
        self.cases > 0
    }

    pub fn branches(&self) -> impl Iterator<Item = &Branch> {
        self.forks.iter().flatten()
    }

    pub fn branches_taken(&self) -> Ratio {
        self.branches().map(|branch| branch.cases > 0).collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Branch {
    pub kind: BranchKind,
    /// How many cases took it.
    pub cases: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum BranchKind {
    True,
    False,
    /// Into a loop's body.
    Round,
    /// Out of a loop, other than by `break` or `return`.
    End,
    /// Into the arm of a `match` that is at this line.
    Arm(u32),
}

impl BranchKind {
    /// What it means that no case took it.
    pub fn when_missed(self) -> String {
        match self {
            Self::True => "never true".to_owned(),
            Self::False => "never false".to_owned(),
            Self::Round => "never entered".to_owned(),
            Self::End => "never ran to its end".to_owned(),
            Self::Arm(line) => format!("never matched line {line}"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FunctionCoverage {
    /// `total`, `Cart.total`
    pub name: String,
    /// That of its first statement. Some readers take a function's line for a line of code.
    pub line: u32,
    /// How many cases called it.
    pub cases: u32,
}

/// The lines of code that the last edit of a source file wrote.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct EditCoverage {
    /// Empty if no source file has been edited.
    pub files: Vec<EditedFile>,
    /// As in [`Coverage`].
    pub unmeasured: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct EditedFile {
    pub path: String,
    pub lines: Vec<EditedLine>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct EditedLine {
    pub number: u32,
    pub text: String,
    pub has_run: bool,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_full_ratio_reads_as_a_hundred() {
        let text = |part, whole| Ratio { part, whole }.to_string();
        assert_eq!(text(9_999, 10_000), "99.9%");
        assert_eq!(text(2, 3), "66.6%");
        assert_eq!(text(0, 7), "0.0%");
        assert_eq!([text(7, 7), text(0, 0)], ["100.0%", "100.0%"]);
    }
}
