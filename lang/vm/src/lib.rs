//! The embedded engine: checked code to register bytecode, and the machine that runs it.
//!
//! Invariants:
//! - [`lower`] sees one definition and nothing else, so a [`Unit`] is valid for as long as its definition is.
//! - A [`Machine`] reaches the world only through its [`Host`], and other code only through its [`Loader`]. It knows
//!   nothing of tests, caches or source text.
//! - Types are hints. Every instruction looks at the values that it gets, so a wrong type is an error and never
//!   undefined behaviour. Register numbers and jumps are checked once, when a unit is loaded.
//! - Nothing that a program does takes the process down. It fails that one call with a [`Panic`].
//! - A run is deterministic, but for what the host answers.

#![deny(unsafe_code)]

mod builtins;
mod bytecode;
mod footprint;
pub mod heap;
mod host;
mod limits;
mod lower;
#[expect(unsafe_code, reason = "registers are read without bounds checks")]
mod machine;
mod natives;
mod ops;
mod panic;
mod process;
mod tasks;
#[expect(unsafe_code, reason = "a value is copied as two words")]
mod value;

pub use bytecode::Unit;
pub use footprint::{Footprint, Mark};
pub use host::{
    DiskUsage, FileKind, FsChange, Host, HostError, HostFile, HostResult, HostTemp, Links,
    LockKind, Metadata, OpenMode, Stream, TempRequest, permitted,
};
pub use limits::{
    MAX_ALLOCATION_BYTES, MAX_CALL_DEPTH, MAX_HEAP_BYTES, MAX_NESTED_RUNS, check_allocation,
    with_stack,
};
pub use lower::{Fork, Site, lower, lower_marked, lower_metered};
pub use machine::{Closure, Loader, Machine, Parked, Statics, Teardown};
pub use natives::{Args, Native, Natives};
pub use ops::Iter;
pub use panic::{
    Comparison, LocalValue, Outcome, Panic, PanicDetails, PanicKind, Part, TraceEntry,
};
pub use process::{HostProcess, ProcessRequest, Processes};
pub use tasks::Future;
pub use value::{Decimal, Dict, Fields, Handle, Record, Set, Text, TypeInfo, Value, Wide};
