//! What one file contributes to the suite.

use incan_check::{DefId, Fingerprint, Literal};
use incan_syntax::{Name, Span};
use serde::{Deserialize, Serialize};

use crate::marks::Marks;
use crate::{CaseRef, Golden, Plan, Problem};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Collection {
    pub context: Context,
    pub tests: Vec<Test>,
    /// In collection order.
    pub cases: Vec<Case>,
    /// Errors and warnings. Those in a conftest appear again for each file under it.
    pub problems: Vec<Problem>,
    /// Errors only under `--strict-markers`.
    pub unregistered_markers: Vec<Problem>,
    /// `TEST_MARKERS`, of the file and of its conftests.
    pub registered_markers: Vec<Name>,
    pub golden: Option<Box<Golden>>,
}

impl Collection {
    pub fn case(&self, position: usize) -> CaseRef<'_> {
        let case = &self.cases[position];
        CaseRef {
            collection: self,
            test: &self.tests[case.test as usize],
            case,
            position,
        }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = CaseRef<'_>> {
        (0..self.cases.len()).map(|position| self.case(position))
    }

    /// Makes `feature(name)` hold for these names in every condition.
    pub fn assume_features(&mut self, features: &[Name]) {
        let of_tests = self.tests.iter_mut().map(|test| &mut test.marks);
        let of_cases = self
            .cases
            .iter_mut()
            .filter_map(|case| case.marks.as_deref_mut());
        for marks in of_tests.chain(of_cases) {
            for guard in marks.skips.iter_mut().chain(&mut marks.xfails) {
                guard.condition.assume_features(features);
            }
        }
    }

    pub fn has_errors(&self) -> bool {
        self.problems
            .iter()
            .any(|problem| problem.diagnostic.is_error())
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Context {
    #[default]
    File,
    Inline,
    Golden,
}

impl Context {
    /// As an id spells it.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::File => "file",
            Self::Inline => "tests",
            Self::Golden => "golden",
        }
    }
}

/// A test function, with all that its cases have in common.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Test {
    pub name: Name,
    /// Of the name.
    pub span: Span,
    pub plan: Plan,
    pub(crate) marks: Marks,
}

impl Test {
    /// The definitions that running any of its cases starts from: the function, then its fixtures.
    pub fn needs(&self) -> impl Iterator<Item = DefId> {
        self.plan.needs()
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Case {
    /// Its place in [`Collection::tests`].
    pub test: u32,
    /// What stands between the id's brackets.
    pub id: Option<Name>,
    /// The same in the toolchain's spelling, which is made of values.
    pub toolchain_id: Option<Name>,
    /// One for each [`Argument::Given`](crate::Argument::Given) of the plan. `None` is generated.
    pub values: Vec<Option<Literal>>,
    /// Those of `case(..., marks=[...])`.
    pub(crate) marks: Option<Box<Marks>>,
    pub(crate) inputs: Fingerprint,
}
