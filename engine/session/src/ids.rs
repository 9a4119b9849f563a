//! The ids by which the steps of a run name its members, files, tests and cases.

use incan_suite::CaseRef;

/// A selected project, by its place among the layout's members.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct MemberId(pub usize);

/// A file of one run's plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct FileId(pub u32);

/// A case of one run's plan. Ids are ordered as the cases were collected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct CaseId {
    pub file: FileId,
    /// Its place among the file's selected cases.
    pub turn: u32,
}

/// A test function within its file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TestId(pub u32);

impl TestId {
    pub(crate) fn of(case: CaseRef<'_>) -> Self {
        Self(case.case.test)
    }
}

/// The cases of one file that share their statics, named by the first one's position in the file's collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct StaticsId(pub usize);
