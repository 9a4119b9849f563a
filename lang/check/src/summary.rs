//! What is worth keeping of a checked module: enough to key and collect its tests without parsing it again.

use incan_syntax::{Diagnostic, Name, Span};
use serde::{Deserialize, Serialize};

use crate::{DefId, Fingerprint, TestDeclarations};

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Summary {
    /// Syntax errors, type errors and warnings, in source order, but for those of the next field.
    pub diagnostics: Vec<Diagnostic>,
    /// The diagnostics inside `module tests:`. They count only when this file's own tests are collected.
    pub inline_diagnostics: Vec<Diagnostic>,
    pub definitions: Vec<Definition>,
    pub tests: TestDeclarations,
    pub interop: Interop,
}

/// What bears on any test that imports a module and runs on the toolchain, though no reference leads to it.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Interop {
    /// A hash of all that says which Rust a name means: imports, of traits too, aliases, and `rust.module(...)`.
    pub declarations: Option<Fingerprint>,
    /// The definitions that code which we cannot see may use: handlers under a foreign decorator, and `rusttype`s.
    pub exposed: Vec<DefId>,
    /// Such syntax expands to calls of anything that the library has.
    pub uses_library_syntax: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Definition {
    pub id: DefId,
    /// `total`, `Cart.total`, `tests.test_total` in an inline block. The checker's own have a `#`, or are `<init>`.
    pub name: Name,
    pub kind: DefKind,
    /// The span of its name.
    pub span: Span,
    /// A hash of its normalized syntax tree and its checked code, which holds what each name resolves to. The decorators of
    /// `std.testing` are left out.
    pub fingerprint: Fingerprint,
    /// The definitions that it uses: sorted, without itself.
    pub references: Vec<DefId>,
    /// Absent when it would be empty.
    pub effects: Option<Box<Effects>>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum DefKind {
    Function,
    /// With the name that it is called by. A property and a method alias too.
    Method(Name),
    Type,
    Const,
    Static,
    /// Sets the module's statics and applies its decorators. What it reaches writes statics before any test does.
    Initializer,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Effects {
    /// Methods and members named on values of unknown type: it reaches every method of these names.
    pub dynamic_methods: Vec<Name>,
    /// The statics that it may change. Those that it reads are among its references.
    pub written_statics: Vec<DefId>,
    pub unsupported: Vec<Unsupported>,
    pub deferred: Deferred,
    /// It is a static whose readers may call what was put in it.
    pub holds_functions: bool,
}

/// The part of a definition that is in its closures and function values, and so can run after it has returned.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Deferred {
    pub references: Vec<DefId>,
    pub dynamic_methods: Vec<Name>,
    pub written_statics: Vec<DefId>,
}

impl Effects {
    pub(crate) fn sort(&mut self) {
        fn as_set<T: Ord>(items: &mut Vec<T>) {
            items.sort_unstable();
            items.dedup();
        }
        as_set(&mut self.dynamic_methods);
        as_set(&mut self.written_statics);
        as_set(&mut self.deferred.references);
        as_set(&mut self.deferred.dynamic_methods);
        as_set(&mut self.deferred.written_statics);
    }
}

/// Something that the embedded engine cannot run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Unsupported {
    pub kind: UnsupportedKind,
    /// The import (`rust::regex::Regex`, `std.web.App`), or the construct in a few words.
    pub what: Name,
    pub span: Span,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum UnsupportedKind {
    /// Code that we cannot see, which may do anything: Rust, C, Python, or a library without source.
    Foreign,
    /// A part of the standard library or of the language.
    Construct,
}
