//! The checker of one module: a resolver, the open function bodies, the diagnostics and the output.

use std::hash::Hash;
use std::mem;
use std::rc::Rc;

use incan_syntax::{Change, Diagnostic, Name, Span, ast};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::body::Frames;
use crate::diagnostics::Diagnostics;
use crate::generated_rust;
use crate::items::{BodyFacts, Mention};
use crate::output::{Needs, Output};
use crate::resolve::{Context, Home, Resolver, Symbol};
use crate::written::ExprTypes;
use crate::{Checked, DefId, DefKind, Fingerprint, Modules, ParsedModule, UnsupportedKind, ir};

pub(crate) struct Checker<'a> {
    pub resolver: Resolver<'a>,
    pub frames: Frames,
    pub needs: Needs,
    /// The initializers of the blocks around the code being checked, where they have one.
    pub initializers: Vec<DefId>,
    /// The uses of statics and functions, in a module that has an initializer.
    pub mentions: Vec<Mention>,
    pub output: Output,
    /// The function whose body is being checked.
    pub function: Option<&'a ast::Function>,
    pub expr_types: ExprTypes,
    /// The facts of each function whose body was read for a call of it.
    pub body_facts: FxHashMap<DefId, Rc<BodyFacts>>,
    pub generated: generated_rust::Findings,
    /// The registry and the key of each entry so far.
    pub registry_keys: FxHashSet<Fingerprint>,
    diagnostics: Diagnostics,
}

impl<'a> Checker<'a> {
    pub(crate) fn new(module: &'a ParsedModule, modules: &'a dyn Modules) -> Self {
        Self {
            resolver: Resolver::new(module, modules),
            frames: Frames::default(),
            needs: Needs::default(),
            initializers: Vec::new(),
            mentions: Vec::new(),
            output: Output::default(),
            function: None,
            expr_types: ExprTypes::default(),
            body_facts: FxHashMap::default(),
            generated: generated_rust::Findings::default(),
            registry_keys: FxHashSet::default(),
            diagnostics: Diagnostics::default(),
        }
    }

    pub(crate) fn finish(self) -> Checked {
        let mut checked = self.output.finish();
        self.resolver.diagnostics.move_into(&mut checked.summary);
        self.diagnostics.move_into(&mut checked.summary);
        checked
    }

    /// The block that the code being checked stands in.
    pub(crate) fn home(&self) -> Home<'a> {
        self.resolver.context.home
    }

    /// Whether the code is in our own library, which may do things that users cannot.
    pub(crate) fn in_library(&self) -> bool {
        self.resolver.in_library()
    }

    /// Whether a change to the language holds for the code being checked.
    pub(crate) fn has(&self, change: Change) -> bool {
        self.resolver.has(change)
    }

    /// Whether code is being checked only for its type.
    pub(crate) fn is_muted(&self) -> bool {
        self.diagnostics.muted
    }

    pub(crate) fn report(&mut self, diagnostic: Diagnostic) {
        if self.resolver.left_to_toolchain.is_none() {
            self.diagnostics.add(self.home(), diagnostic);
        }
    }

    pub(crate) fn error(&mut self, code: &str, message: impl Into<String>, span: Span) {
        self.report(Diagnostic::error(code, message, span));
    }

    /// Reports an error that rests on inferred types. Near Rust those may be wrong, so the toolchain decides.
    pub(crate) fn type_error(&mut self, diagnostic: Diagnostic) {
        if self.resolver.touches_rust {
            self.note_unsupported(
                UnsupportedKind::Foreign,
                "a value from a `rust::` import",
                diagnostic.span,
            );
        } else {
            self.report(diagnostic);
        }
    }

    pub(crate) fn note_unsupported(&mut self, kind: UnsupportedKind, what: &str, span: Span) {
        self.needs.add_unsupported(kind, what, span);
    }

    /// What a name means at module level. The report of an unknown one may suggest a variable.
    pub(crate) fn symbol_or_report(&mut self, name: &ast::Ident) -> Option<Symbol<'a>> {
        self.resolver.symbol_or_suggest(name, self.frames.names())
    }

    /// Runs `work` for its result alone: nothing is reported, and nothing becomes a dependency.
    pub(crate) fn scratch<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let needs = mem::take(&mut self.needs);
        let muted = mem::replace(&mut self.diagnostics.muted, true);
        let resolver = self.resolver.mute();
        let result = work(self);
        self.resolver.restore(resolver);
        self.diagnostics.muted = muted;
        self.needs = needs;
        result
    }

    /// Runs `work` on code whose faults are reported elsewhere, and tells whether it has an error.
    pub(crate) fn unreported<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (T, bool) {
        let own = mem::take(&mut self.diagnostics);
        let of_names = mem::take(&mut self.resolver.diagnostics);
        let result = work(self);
        let has_errors = self.diagnostics.has_errors() || self.resolver.diagnostics.has_errors();
        self.diagnostics = own;
        self.resolver.diagnostics = of_names;
        (result, has_errors)
    }

    /// Reads another declaration, with its names and none of the current function's. Its faults are reported where it
    /// is checked.
    pub(crate) fn peek<T>(&mut self, context: Context<'a>, work: impl FnOnce(&mut Self) -> T) -> T {
        let context = mem::replace(&mut self.resolver.context, context);
        let frames = mem::take(&mut self.frames);
        let result = self.scratch(work);
        self.frames = frames;
        self.resolver.context = context;
        result
    }

    /// Runs `work`, unless it is already running for `id`, or too many such steps are.
    pub(crate) fn guarded<T>(&mut self, id: DefId, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        if !self.resolver.underway.enter(id) {
            return None;
        }
        let result = work(self);
        self.resolver.underway.leave();
        Some(result)
    }

    /// Gives the needs noted since the last definition, and starts afresh for the next.
    pub(crate) fn take_needs(&mut self) -> Needs {
        self.resolver.touches_rust = false;
        if let Some(unchecked) = self.resolver.left_to_toolchain.take() {
            self.note_unsupported(unchecked.kind, &unchecked.what, unchecked.span);
        }
        mem::take(&mut self.needs)
    }

    /// Adds a definition, with the needs noted since the last one. `syntax` is the part of the tree that it came from.
    pub(crate) fn define(
        &mut self,
        name: Name,
        kind: DefKind,
        span: Span,
        syntax: impl Hash,
        code: ir::Code,
    ) -> DefId {
        let id = DefId::new(self.home().module.id, &name);
        let needs = self.take_needs();
        self.output
            .add(ir::Definition { id, name, code }, kind, span, syntax, needs);
        id
    }
}
