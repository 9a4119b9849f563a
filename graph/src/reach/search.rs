//! From a test's facts to all that they imply, among the initializers and methods that its file imports.

use incan_check::DefId;
use incan_syntax::Name;
use rustc_hash::FxHashMap;

use super::Implied;
use super::imported::Imported;
use crate::Program;
use crate::facts::{Fact, FactId, Facts, FoundFacts};

/// What the imported initializers do, each with the methods that it may call by name.
pub(super) struct Initializers {
    /// For each static, the facts of all those that write it.
    writers: FxHashMap<DefId, Facts>,
    each: FxHashMap<DefId, Initializer>,
}

struct Initializer {
    facts: Facts,
    /// The initializers that it starts, and what it does to the statics of other modules.
    outward: Facts,
}

struct Search<'a, Code> {
    program: &'a Program<Code>,
    imported: &'a Imported,
    found: FoundFacts,
    /// How many of the found facts have been looked at for calls by name.
    dispatched: usize,
    methods: Vec<DefId>,
}

impl Initializers {
    pub(super) fn of<Code>(imported: &Imported, program: &Program<Code>) -> Self {
        let mut writers: FxHashMap<DefId, FoundFacts> = FxHashMap::default();
        let mut each = FxHashMap::default();
        for &initializer in &imported.initializers {
            let mut search = Search::new(imported, program);
            let own = program.node(initializer).map(|node| node.facts.clone());
            let own = own.unwrap_or_default();
            search.found.add_all(&own);
            search.follow_dispatches();
            for (_, fact) in facts(&search.found, program) {
                if let Fact::Writes(written) = fact {
                    writers.entry(*written).or_default().add_all(&own);
                }
            }
            let is_own = imported.own_module == Some(initializer.module);
            let outward = facts(&search.found, program).filter(|(_, fact)| match fact {
                Fact::Loads(_) => true,
                Fact::Reads(def) | Fact::Writes(def) => !is_own && def.module != initializer.module,
                _ => false,
            });
            let outward = outward.map(|(id, _)| id).collect();
            each.insert(
                initializer,
                Initializer {
                    facts: own,
                    outward,
                },
            );
        }
        let writers = writers
            .into_iter()
            .map(|(written, found)| (written, found.in_order().iter().copied().collect()));
        Self {
            writers: writers.collect(),
            each,
        }
    }

    /// What the initializers that `found` starts, and those that they start, do to the statics of other modules.
    fn loading<Code>(&self, found: &FoundFacts, program: &Program<Code>) -> FoundFacts {
        let mut loading = FoundFacts::default();
        for (id, _) in facts(found, program).filter(|(_, fact)| matches!(fact, Fact::Loads(_))) {
            loading.add(id);
        }
        let mut next = 0;
        while let Some(&id) = loading.in_order().get(next) {
            next += 1;
            if let Fact::Loads(initializer) = program.facts.get(id)
                && let Some(started) = self.each.get(initializer)
            {
                loading.add_all(&started.outward);
            }
        }
        loading
    }
}

pub(super) fn imply<Code>(
    own: &Facts,
    imported: &Imported,
    initializers: &Initializers,
    program: &Program<Code>,
) -> Implied {
    let mut running = Search::new(imported, program);
    running.found.add_all(own);
    running.follow_dispatches();
    let loading = initializers.loading(&running.found, program);

    let mut whole = running.fork();
    whole.follow_initializers(initializers);
    running.follow_stored_functions(&whole.found);

    let mut started = select(&whole.found, program, Fact::loaded);
    started.retain(|def| initializers.each.contains_key(def));
    whole.methods.sort_unstable();
    Implied {
        initializers: started,
        reads: select(&running.found, program, Fact::read),
        writes: select(&running.found, program, Fact::written),
        loading_reads: select(&loading, program, Fact::read),
        loading_writes: select(&loading, program, Fact::written),
        unsupported: select(&whole.found, program, Fact::unsupported),
        first_need: first_need(&whole.found, program),
        methods: whole.methods,
    }
}

/// For facts that say no more than what the embedded engine cannot run.
pub(super) fn imply_without_imports<Code>(own: &Facts, program: &Program<Code>) -> Implied {
    let mut found = FoundFacts::default();
    found.add_all(own);
    Implied {
        unsupported: select(&found, program, Fact::unsupported),
        first_need: first_need(&found, program),
        ..Implied::default()
    }
}

impl<'a, Code> Search<'a, Code> {
    fn new(imported: &'a Imported, program: &'a Program<Code>) -> Self {
        Self {
            program,
            imported,
            found: FoundFacts::default(),
            dispatched: 0,
            methods: Vec::new(),
        }
    }

    fn fork(&self) -> Self {
        Self {
            found: self.found.clone(),
            methods: self.methods.clone(),
            ..*self
        }
    }

    fn add_definition(&mut self, def: DefId) {
        if let Some(node) = self.program.node(def) {
            self.found.add_all(&node.facts);
        }
    }

    /// A call by name may mean any imported method of that name.
    fn follow_dispatches(&mut self) {
        let program = self.program;
        while let Some(&id) = self.found.in_order().get(self.dispatched) {
            self.dispatched += 1;
            let Fact::Dispatches(name) = program.facts.get(id) else {
                continue;
            };
            for &method in program.index.methods(name) {
                if self.imported.has(method.module) {
                    self.methods.push(method);
                    self.add_definition(method);
                }
            }
        }
    }

    /// Adds the initializers of the modules that are used, and those that write a static which is read.
    fn follow_initializers(&mut self, initializers: &Initializers) {
        let program = self.program;
        let mut next = 0;
        while let Some(&id) = self.found.in_order().get(next) {
            next += 1;
            let brought = match program.facts.get(id) {
                Fact::Loads(def) => initializers.each.get(def).map(|loaded| &loaded.facts),
                Fact::Reads(read) => initializers.writers.get(read),
                _ => None,
            };
            if let Some(facts) = brought {
                self.found.add_all(facts);
            }
            self.follow_dispatches();
        }
    }

    /// The reader of a static that holds functions may call any of which an initializer made a value.
    fn follow_stored_functions(&mut self, with_initializers: &FoundFacts) {
        if facts(&self.found, self.program).any(|(_, fact)| *fact == Fact::ReadsFunctions) {
            for (_, fact) in facts(with_initializers, self.program) {
                if let Fact::Defers(later) = fact {
                    self.found.add(*later);
                }
            }
            self.follow_dispatches();
        }
    }
}

fn facts<'a, Code>(
    found: &'a FoundFacts,
    program: &'a Program<Code>,
) -> impl Iterator<Item = (FactId, &'a Fact)> {
    found
        .in_order()
        .iter()
        .map(|&id| (id, program.facts.get(id)))
}

fn first_need<Code>(found: &FoundFacts, program: &Program<Code>) -> Option<Name> {
    let needs = facts(found, program).filter_map(|(_, fact)| fact.need());
    needs.min().map(|need| need.what.clone())
}

/// The definitions that `pick` finds in these facts, sorted.
fn select<Code>(
    found: &FoundFacts,
    program: &Program<Code>,
    pick: impl Fn(&Fact) -> Option<DefId>,
) -> Vec<DefId> {
    let mut defs: Vec<DefId> = facts(found, program)
        .filter_map(|(_, fact)| pick(fact))
        .collect();
    defs.sort_unstable();
    defs
}
