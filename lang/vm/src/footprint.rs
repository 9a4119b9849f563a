//! The sites that some code has run.

use incan_check::DefId;
use serde::{Deserialize, Serialize};

/// One [site](crate::Site) of one definition.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Mark {
    pub def: DefId,
    pub site: u32,
}

/// A set of marks. It holds no position, so it stays true while its definitions only move.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Footprint(Vec<Block>);

/// The marks among the 64 sites of a definition from `64 * index`. A footprint has its blocks in order, and none empty.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
struct Block {
    def: DefId,
    index: u32,
    bits: u64,
}

impl Block {
    fn of(mark: Mark) -> Self {
        Self {
            def: mark.def,
            index: mark.site / u64::BITS,
            bits: 1 << (mark.site % u64::BITS),
        }
    }

    fn key(&self) -> (DefId, u32) {
        (self.def, self.index)
    }

    fn marks(mut self) -> impl Iterator<Item = Mark> {
        std::iter::from_fn(move || {
            let lowest = (self.bits != 0).then(|| self.bits.trailing_zeros())?;
            self.bits &= self.bits - 1;
            Some(Mark {
                def: self.def,
                site: self.index * u64::BITS + lowest,
            })
        })
    }
}

impl Footprint {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, mark: Mark) -> bool {
        let wanted = Block::of(mark);
        self.0
            .binary_search_by_key(&wanted.key(), Block::key)
            .is_ok_and(|at| self.0[at].bits & wanted.bits != 0)
    }

    pub fn marks(&self) -> impl Iterator<Item = Mark> {
        self.0.iter().flat_map(|block| block.marks())
    }

    /// The definitions that ran, each once.
    pub fn definitions(&self) -> impl Iterator<Item = DefId> {
        self.0
            .chunk_by(|a, b| a.def == b.def)
            .map(|blocks| blocks[0].def)
    }

    pub fn add_all(&mut self, other: &Self) {
        if !other.is_empty() {
            self.0.extend(&other.0);
            self.normalize();
        }
    }

    fn normalize(&mut self) {
        self.0.sort_unstable_by_key(Block::key);
        self.0.dedup_by(|later, earlier| {
            let is_same = later.key() == earlier.key();
            if is_same {
                earlier.bits |= later.bits;
            }
            is_same
        });
        self.0.shrink_to_fit();
    }
}

impl FromIterator<Mark> for Footprint {
    fn from_iter<I: IntoIterator<Item = Mark>>(marks: I) -> Self {
        let mut footprint = Self(marks.into_iter().map(Block::of).collect());
        footprint.normalize();
        footprint
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mark(name: &str, site: u32) -> Mark {
        Mark {
            def: DefId::prelude(name),
            site,
        }
    }

    #[test]
    fn a_union_holds_each_mark_of_both_once() {
        let left = [mark("a", 0), mark("a", 64), mark("b", 63)];
        let right = [mark("a", 64), mark("a", 1), mark("c", 200)];
        let mut union = Footprint::from_iter(left);
        union.add_all(&Footprint::from_iter(right));

        assert_eq!(union, left.into_iter().chain(right).collect());
        assert_eq!(union.marks().count(), 5);
        assert_eq!(union.definitions().count(), 3);
        assert!(left.iter().chain(&right).all(|&one| union.contains(one)));
        assert!(!union.contains(mark("b", 0)));
        assert!(!union.contains(mark("c", 8)));
    }
}
