//! The state of checking one module, and how its findings are recorded.

use std::hash::Hash;
use std::mem;

use incan_syntax::{Diagnostic, Name, Span};

use crate::body::Frame;
use crate::items::Mention;
use crate::resolve::{Context, Home, Resolved};
use crate::{
    Checked, DefId, DefKind, Definition, Effects, Fingerprinter, Modules, ParsedModule,
    Unsupported, UnsupportedKind, ir,
};

/// The codes of the checker's diagnostics.
pub(crate) mod code {
    pub const ARGUMENTS: &str = "arguments";
    pub const CONTROL_FLOW: &str = "control-flow";
    pub const DECLARATION: &str = "declaration";
    pub const IMMUTABLE: &str = "immutable";
    pub const IMPORT: &str = "import";
    pub const NON_EXHAUSTIVE: &str = "non-exhaustive";
    pub const PRIVATE: &str = "private";
    pub const TRAIT: &str = "trait";
    pub const TYPE_MISMATCH: &str = "type-mismatch";
    pub const UNKNOWN_MEMBER: &str = "unknown-member";
    pub const UNKNOWN_NAME: &str = "unknown-name";
    /// A warning: the toolchain compiles this to something else.
    pub const MISCOMPILED: &str = "miscompiled";
    /// A warning: the toolchain's checker accepts this, and then rustc refuses it.
    pub const NOT_COMPILED: &str = "not-compiled";
}

pub(crate) struct Checker<'a> {
    pub modules: &'a dyn Modules,
    pub context: Context<'a>,
    pub resolved: Resolved<'a>,
    /// The function being checked, and above it the closures that are open in it.
    pub frames: Vec<Frame>,
    pub needs: Needs,
    /// Of the blocks around the code being checked, where they have one.
    pub initializers: Vec<DefId>,
    /// Of statics and functions, in a module that has an initializer.
    pub mentions: Vec<Mention>,
    /// Whether code is being checked only for its type.
    pub muted: bool,
    pub output: Checked,
    hasher: Fingerprinter,
}

/// What the definition being checked depends on, beyond what its code shows.
#[derive(Default)]
pub(crate) struct Needs {
    pub effects: Effects,
    pub references: Vec<DefId>,
    /// Those of the modules whose statics it uses.
    pub initializers: Vec<DefId>,
    /// It uses a stand-in for Rust, whose real types we do not know, so our complaints may be wrong.
    pub touches_rust: bool,
}

impl<'a> Checker<'a> {
    pub fn new(module: &'a ParsedModule, modules: &'a dyn Modules) -> Self {
        Self {
            modules,
            context: Context::at(Home {
                module,
                inline: false,
            }),
            resolved: Resolved::default(),
            frames: Vec::new(),
            needs: Needs::default(),
            initializers: Vec::new(),
            mentions: Vec::new(),
            muted: false,
            output: Checked::default(),
            hasher: Fingerprinter::default(),
        }
    }

    /// Our own library may do things that users cannot.
    pub fn in_library(&self) -> bool {
        self.context.home.module.is_embedded()
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        if self.muted || (self.in_library() && !diagnostic.is_error()) {
            return;
        }
        let summary = &mut self.output.summary;
        if self.context.home.inline {
            &mut summary.inline_diagnostics
        } else {
            &mut summary.diagnostics
        }
        .push(diagnostic);
    }

    pub fn error(&mut self, code: &str, message: impl Into<String>, span: Span) {
        self.report(Diagnostic::error(code, message, span));
    }

    /// An error that rests on inferred types.
    pub fn type_error(&mut self, diagnostic: Diagnostic) {
        if self.needs.touches_rust {
            self.note_unsupported(
                UnsupportedKind::Foreign,
                "a value from a `rust::` import",
                diagnostic.span,
            );
        } else {
            self.report(diagnostic);
        }
    }

    pub fn note_unsupported(&mut self, kind: UnsupportedKind, what: &str, span: Span) {
        // Reports quote it as a whole.
        let what = what.replace('`', "");
        let noted = &mut self.needs.effects.unsupported;
        if !noted.iter().any(|known| known.what == what) {
            noted.push(Unsupported {
                kind,
                what: what.into(),
                span,
            });
        }
    }

    /// Runs `work` for its result alone: nothing is reported, and nothing becomes a dependency.
    pub fn scratch<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (needs, muted) = (
            mem::take(&mut self.needs),
            mem::replace(&mut self.muted, true),
        );
        let result = work(self);
        (self.needs, self.muted) = (needs, muted);
        result
    }

    /// Runs `work` with the names of another declaration, and none of the current function's.
    pub fn within<T>(&mut self, context: Context<'a>, work: impl FnOnce(&mut Self) -> T) -> T {
        let (context, frames) = (
            mem::replace(&mut self.context, context),
            mem::take(&mut self.frames),
        );
        let result = work(self);
        (self.context, self.frames) = (context, frames);
        result
    }

    /// Reads another declaration, whose faults are reported where it is checked.
    pub fn peek<T>(&mut self, context: Context<'a>, work: impl FnOnce(&mut Self) -> T) -> T {
        self.scratch(|checker| checker.within(context, work))
    }

    /// Adds a definition, with the needs noted since the last one. `syntax` is the part of the tree that it came from.
    pub fn define(
        &mut self,
        name: Name,
        kind: DefKind,
        span: Span,
        syntax: impl Hash,
        code: ir::Code,
    ) -> DefId {
        let id = DefId::new(self.context.home.module.id, &name);
        let Needs {
            mut effects,
            references,
            ..
        } = mem::take(&mut self.needs);
        effects.sort();

        syntax.hash(&mut self.hasher);
        self.hasher.take_mentioned();
        (&code, references).hash(&mut self.hasher);
        effects
            .unsupported
            .iter()
            .for_each(|unsupported| unsupported.what.hash(&mut self.hasher));
        let mut references = self.hasher.take_mentioned();
        references.retain(|&other| other != id);

        self.output.summary.definitions.push(Definition {
            id,
            name: name.clone(),
            kind,
            span,
            fingerprint: self.hasher.take_fingerprint(),
            references,
            effects: (effects != Effects::default()).then(|| Box::new(effects)),
        });
        self.output.code.push(ir::Definition { id, name, code });
        id
    }
}

/// Adds the nearest of `candidates` to `name` as a suggestion, if one is near.
pub(crate) fn suggest<'n>(
    diagnostic: Diagnostic,
    name: &str,
    candidates: impl Iterator<Item = &'n str>,
) -> Diagnostic {
    let public = candidates.filter(|candidate| !candidate.starts_with('_'));
    incan_syntax::did_you_mean(name, public)
        .into_iter()
        .fold(diagnostic, Diagnostic::with_note)
}
