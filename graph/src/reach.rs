//! All that a test can reach: its references, and what only its file's imports can tell.

mod imported;
mod search;
mod views;

use std::hash::Hash;
use std::sync::Arc;

use incan_check::{DefId, Fingerprint, Fingerprinter, ModuleId};
use incan_syntax::Name;
use rustc_hash::FxHashSet;

use crate::Program;
use crate::facts::{Fact, Facts};
use views::View;
pub(crate) use views::Views;

#[derive(Clone, Debug, Default)]
pub struct Reach {
    /// Changes exactly when some definition within reach does.
    pub key: Fingerprint,
    pub implied: Arc<Implied>,
}

/// What follows from the definitions within reach, beyond their references. Every list is sorted.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub struct Implied {
    /// Those of the modules that it uses, and those that write a static which it reads.
    pub initializers: Vec<DefId>,
    /// Every method that a call on a value of unknown type could mean.
    pub methods: Vec<DefId>,
    /// The statics that it may read, and change, after the initializers have run.
    pub reads: Vec<DefId>,
    pub writes: Vec<DefId>,
    /// The statics of other modules that the initializers which it may start read, and change: a registry that a
    /// decorator fills. The test file's own initializer is left out, since every test starts it first.
    pub loading_reads: Vec<DefId>,
    pub loading_writes: Vec<DefId>,
    /// The definitions that the embedded engine cannot run.
    pub unsupported: Vec<DefId>,
    /// Of all that those need the toolchain for, what tells the user most: an import's path, or a few words.
    pub first_need: Option<Name>,
}

impl Implied {
    /// The definitions that are reached though nothing refers to them.
    pub fn roots(&self) -> impl Iterator<Item = DefId> {
        self.initializers.iter().chain(&self.methods).copied()
    }

    fn has_any_root(&self, among: &FxHashSet<DefId>) -> bool {
        if among.len() >= self.initializers.len() + self.methods.len() {
            return self.roots().any(|root| among.contains(&root));
        }
        among.iter().any(|def| {
            self.initializers.binary_search(def).is_ok() || self.methods.binary_search(def).is_ok()
        })
    }
}

/// The program as one test file sees it.
pub struct Scope<'a, Code> {
    program: &'a Program<Code>,
    modules: &'a [ModuleId],
    /// Most tests never need it.
    view: Option<Arc<View>>,
    /// What the tests imply that use no initializer and no call by name, and so need no view.
    plain: Option<(Facts, Arc<Implied>)>,
    hasher: Fingerprinter,
}

impl<Code> Program<Code> {
    /// `modules` are a test file and its conftests.
    pub fn scope<'a>(&'a self, modules: &'a [ModuleId]) -> Scope<'a, Code> {
        Scope {
            program: self,
            modules,
            view: None,
            plain: None,
            hasher: Fingerprinter::default(),
        }
    }

    /// A number that grows whenever one of `modules` is checked again, or their [scope](Self::scope) may give another
    /// reach than it last did for their own definitions. `None` if none of them is loaded.
    pub fn scope_version(&self, modules: &[ModuleId]) -> Option<u64> {
        let loaded = modules.iter().filter_map(|&id| self.module(id));
        loaded.map(|module| module.scope_version).max()
    }
}

impl<Code> Scope<'_, Code> {
    /// The order of `roots` is part of the key.
    pub fn reach(&mut self, roots: &[DefId]) -> Reach {
        let mut facts = Facts::default();
        for &root in roots {
            let node = self.program.node(root);
            (root, node.map(|node| node.key)).hash(&mut self.hasher);
            if let Some(node) = node {
                facts.add_all(&node.facts);
            }
        }
        let implied = if self.depends_on_imports(&facts) {
            let view = self
                .view
                .get_or_insert_with(|| self.program.views.of(self.modules, self.program));
            let implied = view.imply(facts, self.program);
            implied.key.hash(&mut self.hasher);
            implied.implied
        } else {
            self.plain.take_if(|(known, _)| *known != facts);
            let (_, implied) = self.plain.get_or_insert_with(|| {
                let implied = search::imply_without_imports(&facts, self.program);
                (facts, Arc::new(implied))
            });
            Arc::clone(implied)
        };
        Reach {
            key: self.hasher.take_fingerprint(),
            implied,
        }
    }

    fn depends_on_imports(&self, facts: &Facts) -> bool {
        let table = &self.program.facts;
        !facts.is_empty()
            && facts
                .iter()
                .any(|id| !matches!(table.get(id), Fact::Unsupported(..)))
    }
}
