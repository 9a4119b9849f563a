//! The definitions made so far, and what the next one depends on.

use std::hash::Hash;

use incan_syntax::Span;

use crate::{
    Checked, DefId, DefKind, Definition, Effects, Fingerprinter, Interop, Summary,
    TestDeclarations, Unsupported, UnsupportedKind, ir,
};

/// What the definition being checked depends on, beyond what its code shows.
#[derive(Default)]
pub(crate) struct Needs {
    pub effects: Effects,
    pub references: Vec<DefId>,
    /// The initializers of the modules whose statics it uses.
    pub initializers: Vec<DefId>,
}

impl Needs {
    pub fn add_unsupported(&mut self, kind: UnsupportedKind, what: &str, span: Span) {
        // Reports quote it as a whole.
        let what = what.replace('`', "");
        let noted = &mut self.effects.unsupported;
        if !noted.iter().any(|known| known.what == what) {
            noted.push(Unsupported {
                kind,
                what: what.into(),
                span,
            });
        }
    }
}

/// A module's result, as it grows.
#[derive(Default)]
pub(crate) struct Output {
    pub definitions: Vec<Definition>,
    pub tests: TestDeclarations,
    pub interop: Interop,
    code: Vec<ir::Definition>,
    hasher: Fingerprinter,
}

impl Output {
    /// Fingerprints a definition and adds it. `syntax` is the part of the tree that it came from.
    pub fn add(
        &mut self,
        definition: ir::Definition,
        kind: DefKind,
        span: Span,
        syntax: impl Hash,
        needs: Needs,
    ) {
        let mut effects = needs.effects;
        effects.sort();

        syntax.hash(&mut self.hasher);
        // Only checked code gives edges: in the tree, a wide integer literal would pass for an id.
        self.hasher.take_mentioned();
        (&definition.code, needs.references).hash(&mut self.hasher);
        for unsupported in &effects.unsupported {
            unsupported.what.hash(&mut self.hasher);
        }
        let mut references = self.hasher.take_mentioned();
        references.retain(|&other| other != definition.id);

        self.definitions.push(Definition {
            id: definition.id,
            name: definition.name.clone(),
            kind,
            span,
            fingerprint: self.hasher.take_fingerprint(),
            references,
            effects: (effects != Effects::default()).then(|| Box::new(effects)),
        });
        self.code.push(definition);
    }

    /// The result, still without its diagnostics.
    pub fn finish(self) -> Checked {
        let summary = Summary {
            definitions: self.definitions,
            tests: self.tests,
            interop: self.interop,
            ..Summary::default()
        };
        Checked {
            summary,
            code: self.code,
        }
    }
}
