//! All that a test can reach: its references, and what only its file's imports can tell.

use std::cell::OnceCell;
use std::hash::Hash;
use std::sync::Arc;

use incan_check::{DefId, Fingerprint, Fingerprinter, ModuleId};
use incan_syntax::Name;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Program;
use crate::facts::{Fact, Facts};

#[derive(Clone, Debug, Default)]
pub struct Reach {
    /// Changes exactly when some definition within reach does.
    pub key: Fingerprint,
    pub implied: Arc<Implied>,
}

/// What follows from the definitions within reach, beyond their references. Every list is sorted.
#[derive(Debug, Default)]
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
    key: Fingerprint,
}

impl Implied {
    /// The definitions that are reached though nothing refers to them.
    pub fn roots(&self) -> impl Iterator<Item = DefId> {
        self.initializers.iter().chain(&self.methods).copied()
    }
}

/// The program as one test file sees it.
pub struct Scope<'a, Code> {
    program: &'a Program<Code>,
    modules: &'a [ModuleId],
    /// Most tests never need it.
    imported: OnceCell<Imported<'a>>,
    known: FxHashMap<Facts, Arc<Implied>>,
    hasher: Fingerprinter,
}

#[derive(Default)]
struct Imported<'a> {
    methods: FxHashMap<&'a str, Vec<DefId>>,
    initializers: Vec<DefId>,
}

/// A search for everything that some facts imply.
#[derive(Clone, Default)]
struct Search {
    facts: FxHashSet<Fact>,
    pending: Vec<Fact>,
    methods: Vec<DefId>,
}

impl<Code> Program<Code> {
    /// `modules` are a test file and its conftests.
    pub fn scope<'a>(&'a self, modules: &'a [ModuleId]) -> Scope<'a, Code> {
        let (known, hasher) = Default::default();
        Scope {
            program: self,
            modules,
            imported: OnceCell::new(),
            known,
            hasher,
        }
    }
}

impl<'a, Code> Scope<'a, Code> {
    /// The order of `roots` is part of the key.
    pub fn reach(&mut self, roots: &[DefId]) -> Reach {
        let mut facts = Facts::default();
        for &root in roots {
            let node = self.program.node(root);
            (root, node.map(|node| node.key)).hash(&mut self.hasher);
            node.iter().for_each(|node| facts.extend(&node.facts));
        }
        let implied = self.known.get(&facts).cloned().unwrap_or_else(|| {
            let implied = Arc::new(self.imply(&facts));
            self.known.insert(facts, Arc::clone(&implied));
            implied
        });
        implied.key.hash(&mut self.hasher);
        Reach {
            key: self.hasher.take_fingerprint(),
            implied,
        }
    }

    fn imported(&self) -> &Imported<'a> {
        self.imported.get_or_init(|| {
            let mut imported = Imported::default();
            for module in self.program.closure(self.modules) {
                module
                    .methods()
                    .for_each(|(name, def)| imported.methods.entry(name).or_default().push(def));
                imported.initializers.extend(module.initializer());
                if self.modules.contains(&module.id()) {
                    imported.initializers.extend(module.inline_initializer());
                }
            }
            imported.initializers.sort_unstable();
            imported
        })
    }

    fn imply(&self, facts: &Facts) -> Implied {
        let mut implied = Implied::default();
        if facts.as_slice().is_empty() {
            return implied;
        }
        let mut search = Search::default();
        search.add(facts.as_slice());
        self.follow_dispatches(&mut search);
        let mut after_loading = search.clone();

        self.note_loading(&search, &mut implied);
        implied.initializers = self.follow_initializers(&mut search);
        self.follow_stored_functions(&mut after_loading, &search);
        (implied.reads, implied.writes) = (after_loading.reads(), after_loading.writes());
        implied.unsupported = search.select(|fact| {
            if let Fact::Unsupported(def) = fact {
                Some(*def)
            } else {
                None
            }
        });
        implied.methods = search.methods;
        implied.methods.sort_unstable();
        let keys = implied
            .roots()
            .map(|def| (def, self.program.node(def).map(|node| node.key)));
        implied.key = Fingerprint::of(&keys.collect::<Vec<_>>());
        implied
    }

    fn facts(&self, def: DefId) -> &'a [Fact] {
        self.program
            .node(def)
            .map_or(&[], |node| node.facts.as_slice())
    }

    fn methods(&self, name: &Name) -> &[DefId] {
        self.imported()
            .methods
            .get(name.as_str())
            .map_or(&[], Vec::as_slice)
    }

    fn follow_dispatches(&self, search: &mut Search) {
        while let Some(fact) = search.pending.pop() {
            if let Fact::Dispatches(name) = fact {
                for &method in self.methods(&name) {
                    search.methods.push(method);
                    search.add(self.facts(method));
                }
            }
        }
    }

    fn follow_initializers(&self, search: &mut Search) -> Vec<DefId> {
        if !search
            .facts
            .iter()
            .any(|fact| matches!(fact, Fact::Loads(_)))
        {
            return Vec::new();
        }
        let all = &self.imported().initializers;
        let mut waiting: Vec<(DefId, Vec<DefId>)> = all
            .iter()
            .map(|&def| (def, self.search_from(def).writes()))
            .collect();
        loop {
            let is_needed = |(def, written): &mut (DefId, Vec<DefId>)| {
                search.facts.contains(&Fact::Loads(*def))
                    || written
                        .iter()
                        .any(|&written| search.facts.contains(&Fact::Reads(written)))
            };
            let needed: Vec<_> = waiting.extract_if(.., is_needed).collect();
            if needed.is_empty() {
                return all
                    .iter()
                    .copied()
                    .filter(|&def| search.facts.contains(&Fact::Loads(def)))
                    .collect();
            }
            needed
                .iter()
                .for_each(|(def, _)| search.add(self.facts(*def)));
            self.follow_dispatches(search);
        }
    }

    /// The reader of a static that holds functions may call any of which an initializer made a value.
    fn follow_stored_functions(&self, search: &mut Search, with_initializers: &Search) {
        let effects = |def: DefId| self.program.definition(def)?.effects.as_ref();
        if search
            .reads()
            .into_iter()
            .filter_map(effects)
            .any(|effects| effects.holds_functions)
        {
            for fact in &with_initializers.facts {
                if let Fact::Defers(later) = fact {
                    search.add(std::slice::from_ref(later));
                }
            }
            self.follow_dispatches(search);
        }
    }

    /// Notes what the initializers that a search leads to do to the statics of other modules.
    fn note_loading(&self, search: &Search, implied: &mut Implied) {
        let mut pending = search.loads();
        let mut seen: FxHashSet<DefId> = pending.iter().copied().collect();
        while let Some(initializer) = pending.pop() {
            let loading = self.search_from(initializer);
            pending.extend(
                loading
                    .loads()
                    .into_iter()
                    .filter(|&next| seen.insert(next)),
            );
            if self.modules.last() != Some(&initializer.module) {
                let is_foreign = |def: &DefId| def.module != initializer.module;
                implied
                    .loading_reads
                    .extend(loading.reads().into_iter().filter(is_foreign));
                implied
                    .loading_writes
                    .extend(loading.writes().into_iter().filter(is_foreign));
            }
        }
        for statics in [&mut implied.loading_reads, &mut implied.loading_writes] {
            statics.sort_unstable();
            statics.dedup();
        }
    }

    fn search_from(&self, def: DefId) -> Search {
        let mut search = Search::default();
        search.add(self.facts(def));
        self.follow_dispatches(&mut search);
        search
    }
}

impl Search {
    fn add(&mut self, facts: &[Fact]) {
        self.pending.extend(
            facts
                .iter()
                .filter(|&fact| self.facts.insert(fact.clone()))
                .cloned(),
        );
    }

    fn loads(&self) -> Vec<DefId> {
        self.select(|fact| {
            if let Fact::Loads(def) = fact {
                Some(*def)
            } else {
                None
            }
        })
    }

    fn reads(&self) -> Vec<DefId> {
        self.select(|fact| {
            if let Fact::Reads(def) = fact {
                Some(*def)
            } else {
                None
            }
        })
    }

    fn writes(&self) -> Vec<DefId> {
        self.select(|fact| {
            if let Fact::Writes(def) = fact {
                Some(*def)
            } else {
                None
            }
        })
    }

    fn select(&self, pick: impl Fn(&Fact) -> Option<DefId>) -> Vec<DefId> {
        let mut defs: Vec<DefId> = self.facts.iter().filter_map(pick).collect();
        defs.sort_unstable();
        defs
    }
}
