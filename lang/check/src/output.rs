//! The definitions made so far, and what the next one depends on.

use std::hash::Hash;

use incan_syntax::Span;

use crate::{
    Checked, DefId, DefKind, Definition, Effects, Fingerprinter, Interop, Summary,
    TestDeclarations, Ty, Unsupported, UnsupportedKind, ir,
};

/// What the definition being checked depends on, beyond what its code shows.
#[derive(Default)]
pub(crate) struct Needs {
    pub effects: Effects,
    pub references: Vec<DefId>,
    /// The initializers of the modules whose statics it uses.
    pub initializers: Vec<DefId>,
    /// Something that the engine cannot run is noted, and no expression of the code stops the engine there.
    has_unmarked: bool,
}

impl Needs {
    /// Notes what the engine cannot run. It will not enter the definition.
    pub(crate) fn add_unsupported(&mut self, kind: UnsupportedKind, what: &str, span: Span) {
        self.has_unmarked = true;
        self.add_stop(kind, what, span);
    }

    /// Notes what an [`ExprKind::Unsupported`](ir::ExprKind) stands for. The engine may run the code up to it.
    pub(crate) fn add_stop(&mut self, kind: UnsupportedKind, what: &str, span: Span) {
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
    pub(crate) fn add(
        &mut self,
        mut definition: ir::Definition,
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
        if needs.has_unmarked {
            stop_on_entry(&mut definition.code, &effects.unsupported);
        }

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
    pub(crate) fn finish(self) -> Checked {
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

/// Makes a call of the function stop the engine, in the name of one of `needs`.
fn stop_on_entry(code: &mut ir::Code, needs: &[Unsupported]) {
    // An import's path tells the user more than a few words do.
    let need = needs.iter().min_by_key(|need| need.what.contains(' '));
    if let (ir::Code::Function(function), Some(need)) = (code, need) {
        let stop = ir::ExprKind::Unsupported(need.what.clone());
        function.body = ir::Body::Code(ir::Expr::new(stop, Ty::Unknown, need.span));
    }
}
