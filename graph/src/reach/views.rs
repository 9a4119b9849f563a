//! What has been worked out about tests' imports, kept until an update touches it.
//!
//! Test files that import the same initializers and methods, as those behind one facade do, share one view. Within a
//! view, tests with the same facts share one search, and equal results share one value and one key.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use incan_check::{DefId, Fingerprint, ModuleId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::imported::Imported;
use super::search::{self, Initializers};
use super::{Implied, Reach};
use crate::Program;
use crate::facts::Facts;
use crate::keys::Rekeyed;

pub(super) struct View {
    imported: Arc<Imported>,
    initializers: OnceLock<Initializers>,
    answers: Mutex<Answers>,
}

#[derive(Default)]
struct Answers {
    by_facts: FxHashMap<Facts, Arc<Answer>>,
    by_value: FxHashMap<Arc<Implied>, Arc<Answer>>,
}

struct Answer {
    implied: Arc<Implied>,
    /// Of the keys of its roots. `None` when one of them may have changed.
    key: Mutex<Option<Fingerprint>>,
}

/// Behind a lock, because test files are looked at in parallel.
#[derive(Default)]
pub(crate) struct Views(Mutex<Tables>);

#[derive(Default)]
struct Tables {
    by_scope: FxHashMap<Box<[ModuleId]>, Arc<View>>,
    by_imports: FxHashMap<Arc<Imported>, Arc<View>>,
    /// By [`Imported::deciding`]. It spares each file behind one facade a search of all the modules.
    by_named: FxHashMap<Vec<ModuleId>, Arc<View>>,
}

impl Views {
    pub(super) fn of<Code>(&self, scope: &[ModuleId], program: &Program<Code>) -> Arc<View> {
        if let Some(view) = lock(&self.0).by_scope.get(scope) {
            return Arc::clone(view);
        }
        let named = Imported::deciding(scope, program);
        let known = named
            .as_ref()
            .and_then(|named| lock(&self.0).by_named.get(named).cloned());
        let view = known.unwrap_or_else(|| self.of_imported(Imported::by(scope, program)));
        let mut tables = lock(&self.0);
        tables.by_scope.insert(scope.into(), Arc::clone(&view));
        tables
            .by_named
            .extend(named.map(|named| (named, Arc::clone(&view))));
        view
    }

    fn of_imported(&self, imported: Imported) -> Arc<View> {
        let mut tables = lock(&self.0);
        let view = tables
            .by_imports
            .entry(Arc::new(imported))
            .or_insert_with_key(|imported| {
                Arc::new(View {
                    imported: Arc::clone(imported),
                    initializers: OnceLock::new(),
                    answers: Mutex::default(),
                })
            });
        Arc::clone(view)
    }

    /// Forgets what an update has outdated, and gives the test files that it was known for. `reimported` are the
    /// modules whose imports, however indirect, include another module or one of `rekeyed.implied_facts`.
    pub(crate) fn invalidate(
        &mut self,
        rekeyed: &Rekeyed,
        reimported: &FxHashSet<ModuleId>,
    ) -> Vec<ModuleId> {
        let mut affected = Vec::new();
        if rekeyed.implied_keys.is_empty() && reimported.is_empty() {
            return affected;
        }
        let mut tables = lock(&self.0);
        if !reimported.is_empty() {
            tables.by_named.clear();
        }
        let mut with_new_keys = FxHashSet::default();
        tables.by_imports.retain(|imported, view| {
            if imported.has_any(&rekeyed.implied_keys) {
                view.forget_keys(&rekeyed.implied_definitions);
                with_new_keys.insert(Arc::as_ptr(view));
            }
            !imported.has_any(&rekeyed.implied_facts)
        });
        tables.by_scope.retain(|scope, view| {
            let is_outdated = scope.iter().any(|id| reimported.contains(id));
            if is_outdated || with_new_keys.contains(&Arc::as_ptr(view)) {
                affected.extend(scope.last());
            }
            !is_outdated
        });
        affected
    }

    /// Drops the views that no scope has, and the answers that no caller holds.
    pub(crate) fn tidy(&mut self) {
        let mut tables = lock(&self.0);
        tables.by_named.clear();
        tables.by_imports.retain(|_, view| {
            // An answer and `by_value` hold one count each.
            let is_held = |answer: &Answer| Arc::strong_count(&answer.implied) > 2;
            let mut answers = lock(&view.answers);
            answers.by_facts.retain(|_, answer| is_held(answer));
            answers.by_value.retain(|_, answer| is_held(answer));
            Arc::strong_count(view) > 1
        });
    }
}

impl View {
    /// What these facts imply here, with a key that covers that alone.
    pub(super) fn imply<Code>(&self, facts: Facts, program: &Program<Code>) -> Reach {
        let known = lock(&self.answers).by_facts.get(&facts).cloned();
        let answer = known.unwrap_or_else(|| self.search(facts, program));
        let key = *lock(&answer.key).get_or_insert_with(|| {
            let keys = answer
                .implied
                .roots()
                .map(|def| (def, program.node(def).map(|node| node.key)));
            Fingerprint::of(&keys.collect::<Vec<_>>())
        });
        Reach {
            key,
            implied: Arc::clone(&answer.implied),
        }
    }

    fn search<Code>(&self, facts: Facts, program: &Program<Code>) -> Arc<Answer> {
        let initializers = self
            .initializers
            .get_or_init(|| Initializers::of(&self.imported, program));
        let implied = Arc::new(search::imply(&facts, &self.imported, initializers, program));
        let mut answers = lock(&self.answers);
        let answer = answers
            .by_value
            .entry(implied)
            .or_insert_with_key(|implied| {
                Arc::new(Answer {
                    implied: Arc::clone(implied),
                    key: Mutex::default(),
                })
            });
        let answer = Arc::clone(answer);
        answers.by_facts.insert(facts, Arc::clone(&answer));
        answer
    }

    fn forget_keys(&self, rekeyed: &FxHashSet<DefId>) {
        for answer in lock(&self.answers).by_value.values() {
            lock(&answer.key).take_if(|_| answer.implied.has_any_root(rekeyed));
        }
    }
}

/// Nothing here is left half changed by a panic.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
