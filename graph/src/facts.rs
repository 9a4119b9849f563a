//! What a definition, or anything that it reaches, does that an edge cannot express.
//!
//! Each fact gets a number, so that a set of facts is a few words of bits however many definitions lie behind it.

use std::sync::Arc;

use incan_check::DefId;
use incan_syntax::Name;
use rustc_hash::FxHashMap;

use crate::need::Need;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Fact {
    /// It uses a module that has this initializer.
    Loads(DefId),
    /// It calls a method of this name on a value of unknown type.
    Dispatches(Name),
    Reads(DefId),
    /// One of the statics that it reads may hold a function.
    ReadsFunctions,
    Writes(DefId),
    /// The embedded engine cannot run this definition, above all for this reason.
    Unsupported(DefId, Need),
    /// It makes a function value, and this holds of whoever calls that.
    Defers(FactId),
}

impl Fact {
    pub(crate) fn loaded(&self) -> Option<DefId> {
        match *self {
            Self::Loads(def) => Some(def),
            _ => None,
        }
    }

    pub(crate) fn read(&self) -> Option<DefId> {
        match *self {
            Self::Reads(def) => Some(def),
            _ => None,
        }
    }

    pub(crate) fn written(&self) -> Option<DefId> {
        match *self {
            Self::Writes(def) => Some(def),
            _ => None,
        }
    }

    pub(crate) fn unsupported(&self) -> Option<DefId> {
        match *self {
            Self::Unsupported(def, _) => Some(def),
            _ => None,
        }
    }

    pub(crate) fn need(&self) -> Option<&Need> {
        match self {
            Self::Unsupported(_, need) => Some(need),
            _ => None,
        }
    }
}

/// A fact's number in one [`FactTable`]. It depends on the order of edits, so no key may hold it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct FactId(u32);

/// Every fact that a program has had. It grows only with the distinct names that its files have ever held.
#[derive(Default)]
pub(crate) struct FactTable {
    facts: Vec<Fact>,
    ids: FxHashMap<Fact, FactId>,
}

impl FactTable {
    pub(crate) fn intern(&mut self, fact: Fact) -> FactId {
        *self.ids.entry(fact).or_insert_with_key(|fact| {
            self.facts.push(fact.clone());
            FactId(self.facts.len() as u32 - 1)
        })
    }

    pub(crate) fn get(&self, id: FactId) -> &Fact {
        &self.facts[id.0 as usize]
    }

    /// Whether any definition has ever called a method of this name on a value of unknown type.
    pub(crate) fn is_dispatched(&self, method: &Name) -> bool {
        self.ids.contains_key(&Fact::Dispatches(method.clone()))
    }

    /// The fact that `id` holds later. `None` if it does not bear on which statics a test shares.
    pub(crate) fn deferred(&mut self, id: FactId) -> Option<FactId> {
        matches!(
            self.get(id),
            Fact::Dispatches(_) | Fact::Reads(_) | Fact::Writes(_)
        )
        .then(|| self.intern(Fact::Defers(id)))
    }
}

/// The members of a set among the 64 numbers from `64 * index`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Block {
    index: u32,
    bits: u64,
}

impl Block {
    fn of(id: FactId) -> Self {
        Self {
            index: id.0 / u64::BITS,
            bits: 1 << (id.0 % u64::BITS),
        }
    }

    fn ids(mut self) -> impl Iterator<Item = FactId> {
        std::iter::from_fn(move || {
            let lowest = (self.bits != 0).then(|| self.bits.trailing_zeros())?;
            self.bits &= self.bits - 1;
            Some(FactId(self.index * u64::BITS + lowest))
        })
    }
}

/// A set of facts: its blocks that are not empty, in order. Callers mostly have the same facts as one of their
/// callees, and then share its storage.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Facts(Option<Arc<[Block]>>);

impl Facts {
    fn from_blocks(mut blocks: Vec<Block>) -> Self {
        blocks.sort_by_key(|block| block.index);
        blocks.dedup_by(|later, earlier| {
            let is_same = later.index == earlier.index;
            if is_same {
                earlier.bits |= later.bits;
            }
            is_same
        });
        Self((!blocks.is_empty()).then(|| blocks.into()))
    }

    fn blocks(&self) -> &[Block] {
        self.0.as_deref().unwrap_or_default()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = FactId> {
        self.blocks().iter().flat_map(|block| block.ids())
    }

    pub(crate) fn add_all(&mut self, other: &Self) {
        if self.contains_all(other) {
            return;
        }
        *self = if other.contains_all(self) {
            other.clone()
        } else {
            Self::from_blocks([self.blocks(), other.blocks()].concat())
        };
    }

    fn contains_all(&self, other: &Self) -> bool {
        let mut own = self.blocks().iter();
        std::ptr::eq(self.blocks(), other.blocks())
            || other.blocks().iter().all(|wanted| {
                own.find(|block| block.index >= wanted.index)
                    .is_some_and(|block| {
                        block.index == wanted.index && wanted.bits & !block.bits == 0
                    })
            })
    }
}

impl FromIterator<FactId> for Facts {
    fn from_iter<I: IntoIterator<Item = FactId>>(ids: I) -> Self {
        Self::from_blocks(ids.into_iter().map(Block::of).collect())
    }
}

/// A set of facts that grows, and remembers the order in which they came.
#[derive(Clone, Default)]
pub(crate) struct FoundFacts {
    blocks: FxHashMap<u32, u64>,
    in_order: Vec<FactId>,
}

impl FoundFacts {
    pub(crate) fn add(&mut self, id: FactId) {
        self.add_block(Block::of(id));
    }

    pub(crate) fn add_all(&mut self, facts: &Facts) {
        for &block in facts.blocks() {
            self.add_block(block);
        }
    }

    pub(crate) fn in_order(&self) -> &[FactId] {
        &self.in_order
    }

    fn add_block(&mut self, block: Block) {
        let known = self.blocks.entry(block.index).or_default();
        let new = Block {
            bits: block.bits & !*known,
            ..block
        };
        *known |= block.bits;
        self.in_order.extend(new.ids());
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn a_union_holds_the_members_of_both_sets() {
        let sets: [&[u32]; 7] = [
            &[],
            &[0],
            &[63, 0],
            &[64],
            &[0, 64, 65, 1000],
            &[1000, 1001],
            &[128, 63, 63],
        ];
        let facts = |ids: &[u32]| ids.iter().copied().map(FactId).collect::<Facts>();
        for left in sets {
            for right in sets {
                let both = [left, right].concat();
                let mut union = facts(left);
                union.add_all(&facts(right));
                assert!(
                    union
                        .iter()
                        .map(|id| id.0)
                        .eq(BTreeSet::from_iter(both.clone()))
                );
                assert_eq!(union, facts(&both), "equal sets have one form");
            }
        }
    }
}
