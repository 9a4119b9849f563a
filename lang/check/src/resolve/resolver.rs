//! The resolver's state: where it stands, and what it has looked up so far.

use std::mem;
use std::rc::Rc;

use incan_syntax::{Change, Diagnostic, Span, ast};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Context, Home, Signature, Symbol, TypeInfo, TypeRef};
use crate::diagnostics::Diagnostics;
use crate::{DefId, ImportTarget, Modules, ParsedModule, Ty, Unsupported};

/// The part of the checker that answers what a name means and how types relate. It knows nothing of function bodies.
pub(crate) struct Resolver<'a> {
    pub modules: &'a dyn Modules,
    pub context: Context<'a>,
    pub resolved: Resolved<'a>,
    pub underway: Underway,
    /// The names that mean nothing, and the imports that fail.
    pub diagnostics: Diagnostics,
    /// Whether the current definition uses a stand-in for Rust, whose real types we do not know.
    pub touches_rust: bool,
    /// What the current definition uses that only the toolchain can check.
    pub left_to_toolchain: Option<Unsupported>,
}

/// What has been looked up so far.
#[derive(Default)]
pub(crate) struct Resolved<'a> {
    /// What each imported name means, by the import's address and the position in its list.
    pub(super) imported: FxHashMap<(*const ast::Import, u32), Symbol<'a>>,
    pub(super) aliases: FxHashMap<*const ast::TypeAlias, Ty>,
    pub(super) targets: FxHashMap<*const ast::Import, ImportTarget>,
    pub(super) declarations: FxHashMap<DefId, TypeRef<'a>>,
    pub(super) types: FxHashMap<DefId, Rc<TypeInfo<'a>>>,
    pub(super) signatures: FxHashMap<*const ast::Function, Rc<Signature>>,
    /// The types of consts, statics and decorated functions.
    pub value_types: FxHashMap<DefId, Ty>,
    /// The decorated functions that their decorators leave in place.
    pub unreplaced: FxHashSet<*const ast::Function>,
    pub(super) opaque_parts: FxHashMap<Ty, Option<Ty>>,
    pub(super) prelude: Option<&'a ParsedModule>,
}

impl Resolved<'_> {
    /// Whether a definition that checked code has mentioned is a type.
    pub(crate) fn is_type(&self, def: DefId) -> bool {
        self.declarations.contains_key(&def)
    }
}

/// The aliases, imports and types being resolved, so that a cycle ends.
#[derive(Default)]
pub(crate) struct Underway(Vec<DefId>);

impl Underway {
    /// Starts on `id`. False if that is already under way, or the chain is too long for the stack.
    pub(crate) fn enter(&mut self, id: DefId) -> bool {
        const LONGEST_CHAIN: usize = 500;
        let allowed = self.0.len() <= LONGEST_CHAIN && !self.0.contains(&id);
        if allowed {
            self.0.push(id);
        }
        allowed
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn leave(&mut self) {
        self.0.pop();
    }
}

/// What [`Resolver::mute`] set aside.
pub(crate) struct BeforeMuting {
    muted: bool,
    touches_rust: bool,
    left_to_toolchain: Option<Unsupported>,
}

impl<'a> Resolver<'a> {
    pub(crate) fn new(module: &'a ParsedModule, modules: &'a dyn Modules) -> Self {
        Self {
            modules,
            context: Context::at(Home {
                module,
                inline: false,
            }),
            resolved: Resolved::default(),
            underway: Underway::default(),
            diagnostics: Diagnostics::default(),
            touches_rust: false,
            left_to_toolchain: None,
        }
    }

    /// Whether the code is in our own library, which may do things that users cannot.
    pub(crate) fn in_library(&self) -> bool {
        self.context.home.module.is_embedded()
    }

    /// Whether a change to the language holds for the code being read. Our own library is written by 0.5's rules.
    pub(crate) fn has(&self, change: Change) -> bool {
        self.context.home.module.language.has(change) && !self.in_library()
    }

    pub(super) fn report(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.add(self.context.home, diagnostic);
    }

    pub(super) fn error(&mut self, code: &str, message: impl Into<String>, span: Span) {
        self.report(Diagnostic::error(code, message, span));
    }

    /// Stops reporting, until [`Self::restore`].
    pub(crate) fn mute(&mut self) -> BeforeMuting {
        BeforeMuting {
            muted: mem::replace(&mut self.diagnostics.muted, true),
            touches_rust: mem::take(&mut self.touches_rust),
            left_to_toolchain: self.left_to_toolchain.take(),
        }
    }

    pub(crate) fn restore(&mut self, before: BeforeMuting) {
        self.diagnostics.muted = before.muted;
        self.touches_rust = before.touches_rust;
        self.left_to_toolchain = before.left_to_toolchain;
    }

    /// Runs `work` for its result alone: nothing is reported.
    pub(super) fn scratch<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.mute();
        let result = work(self);
        self.restore(before);
        result
    }

    /// Reads another declaration, whose faults are reported where it is checked.
    pub(super) fn peek<T>(&mut self, context: Context<'a>, work: impl FnOnce(&mut Self) -> T) -> T {
        let context = mem::replace(&mut self.context, context);
        let result = self.scratch(work);
        self.context = context;
        result
    }

    /// Runs `work`, unless it is already running for `id`, or too many such steps are.
    pub(super) fn guarded<T>(&mut self, id: DefId, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        if !self.underway.enter(id) {
            return None;
        }
        let result = work(self);
        self.underway.leave();
        Some(result)
    }
}
