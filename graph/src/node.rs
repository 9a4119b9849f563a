//! A definition's node in the graph, and which nodes an update has outdated.

use incan_check::{DefId, Definition, Fingerprint, ModuleId};

use crate::Moment;
use crate::facts::Facts;
use crate::need::Need;

/// What is known of all that a definition reaches. The members of a cycle share theirs.
#[derive(Clone, Debug, Default)]
pub(crate) struct Node {
    pub key: Fingerprint,
    pub facts: Facts,
    /// When it got this key, or this process first computed it.
    pub since: Moment,
}

/// What an update has done to definitions. One that changed is in both lists.
#[derive(Default)]
pub(crate) struct Replacements {
    pub removed: Vec<Definition>,
    pub added: Vec<DefId>,
}

impl Replacements {
    /// The module of each of the definitions.
    pub(crate) fn modules(&self) -> impl Iterator<Item = ModuleId> {
        let removed = self.removed.iter().map(|old| old.id.module);
        removed.chain(self.added.iter().map(|def| def.module))
    }
}

/// Whether two versions of a definition give the same node. Positions in the text do not count.
pub(crate) fn is_keyed_alike(old: &Definition, new: &Definition) -> bool {
    fn effects(definition: &Definition) -> Option<impl PartialEq> {
        let effects = definition.effects.as_ref()?;
        Some((
            &effects.dynamic_methods,
            &effects.written_statics,
            Need::first_of(definition),
            &effects.deferred,
            effects.holds_functions,
        ))
    }
    old.fingerprint == new.fingerprint
        && old.kind == new.kind
        && old.references == new.references
        && effects(old) == effects(new)
}
