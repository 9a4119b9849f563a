//! Collection and selection: from a file's test declarations to cases, and from cases to those that a run wants.
//!
//! - Nothing here does I/O. Declarations and text go in, and values come out.
//! - A [`Collection`] depends on its file and its conftests alone, never on a run's flags, so it can be stored.
//!   Conditions stay unevaluated in it until a run supplies its [`Probes`].
//! - A case's [`inputs`](CaseRef::inputs) hold no path, no index and nothing of its neighbours.
//! - Collection never stops at an error: it reports all that it can find.

#![forbid(unsafe_code)]

mod arguments;
mod case;
mod collect;
mod collection;
mod condition;
mod expression;
mod fixtures;
mod golden;
mod keyword;
mod layout;
mod literal;
mod marks;
mod near_miss;
mod parametrize;
mod picks;
mod plan;
mod problem;
mod random;
mod select;

pub use case::{CaseRef, Expectation};
pub use collect::{SourceFile, collect};
pub use collection::{Case, Collection, Context, Test};
pub use condition::Probes;
pub use expression::{MarkerExpression, MarkerExpressionError};
pub use golden::{
    EXPECTED_DIAGNOSTICS, EXPECTED_STDOUT, Golden, GoldenFile, UnreadableExpectation,
    collect_golden, golden_text, is_golden_companion,
};
pub use keyword::Spelling;
pub use layout::{FileRole, conftest_paths};
pub use marks::parse_duration;
pub use near_miss::{Suspect, misnamed_files, misspelled_test_file, uncollected_tests};
pub use parametrize::MAX_CASES_PER_TEST;
pub use picks::function_at_line;
pub use plan::{Argument, Builtin, Fixture, Injection, Plan, Provider, Scope};
pub use problem::Problem;
pub use random::Random;
pub use select::{Selector, Surroundings, in_shard, shuffle};
