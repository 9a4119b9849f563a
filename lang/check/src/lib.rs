//! Names and types: a syntax tree to checked code.
//!
//! Invariants:
//! - No I/O: other modules come through [`Modules`].
//! - Checking a module reads only the [surface](ParsedModule::surface) of others, so modules check in any order.
//!   Each such read is [noted](with_consulted).
//! - It never refuses a program that the toolchain accepts. Where it cannot know a type, the engine decides.
//! - What the engine cannot run is named in the [`Summary`], per definition, before anything runs.

#![forbid(unsafe_code)]

mod body;
mod checker;
mod declarations;
mod diagnostics;
mod fingerprint;
mod generated_rust;
mod handles;
mod id;
pub mod integer;
pub mod ir;
mod ir_walk;
mod items;
mod literal;
mod module;
mod output;
mod project;
mod protocol;
mod refusals;
mod resolve;
mod summary;
mod surface;
mod testing;
mod ty;
mod written;

pub use declarations::{
    Constant, ConstantArgument, ConstantKind, DeclaredFunction, DeclaredParam, TestDeclarations,
    TestScope, TestingCall,
};
pub use fingerprint::{Fingerprint, Fingerprinter};
pub use handles::is_immutable_handle;
pub use id::{DefId, INITIALIZER_NAME, ModuleId, PRELUDE_PATH};
pub use items::{check_item, check_module};
pub use literal::{Float, Literal, VariantLiteral};
pub use module::{Import, ImportPath, ImportRoot, ImportTarget, Modules, ParsedModule};
pub use project::Project;
pub use protocol::Protocol;
pub use summary::{
    DefKind, Deferred, Definition, Effects, Interop, Summary, Unsupported, UnsupportedKind,
};
pub use surface::{Consulted, Part, PartKey, Surface, with_consulted};
pub use ty::{FloatKind, FunctionTy, IntKind, NamedTy, Ty};

#[derive(Debug, Default)]
pub struct Checked {
    pub summary: Summary,
    /// In the order of `summary.definitions`. It must not run if the summary has an error.
    pub code: Vec<ir::Definition>,
}
