//! What a client asks of a run, what the run reports, and how a failure is drawn.
//!
//! - Everything here is plain data that crosses the daemon's socket. It holds no engine type and no handle.
//! - A [`Diagnostic`] is self-contained: drawing it reads no file.
//! - Text is stored as the program produced it. It is made harmless where it is drawn, never before.
//! - The types are encoded with bincode, so no field may be skipped, flattened or untagged.

#![forbid(unsafe_code)]

mod code;
mod coverage;
mod diagnostic;
mod event;
mod mutants;
mod output_budget;
mod place;
mod record;
mod render;
mod request;
pub mod style;
pub mod text;

pub use code::Code;
pub use coverage::{
    Branch, BranchKind, Coverage, EditCoverage, EditedFile, EditedLine, FileCoverage,
    FunctionCoverage, LineCoverage, Ratio,
};
pub use diagnostic::{
    Comparison, Diagnostic, Excerpt, Frame, Label, Location, Operand, Severity, Sides,
};
pub use event::{
    CacheInfo, Change, ChangeKind, Confirmation, ConfirmationStage, Counts, Ending, Event,
    Filtered, Plan, Resent, SlowCase, Spoken, Summary,
};
pub use mutants::{Mutant, MutantDiff, MutantStatus, MutantTest, Mutants, MutatedFile, TestNumber};
pub use output_budget::OutputBudget;
pub use place::IndexedSource;
pub use record::{Engine, Outcome, Parameter, Record};
pub use render::{Renderer, relative};
pub use request::{
    Action, Detail, EngineChoice, Execution, Measures, PackageFeatures, Pick, Remote, RunRequest,
    Selection, Shard, WatchCommand, Workspace,
};
