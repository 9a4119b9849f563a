//! Which cases belong to `--shard K/N`.
//!
//! Each machine works out the whole split by itself, so it rests only on the sources and the request: never on stored
//! traces, durations or what is installed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use incan_check::{Fingerprint, ModuleId};
use incan_report::Shard;
use rustc_hash::FxHashMap;

use crate::catalog::TestFile;

/// 2^64 divided by the golden ratio. Any run of its multiples is spread evenly over the range of `u64`.
const GOLDEN_STEP: u64 = 0x9e37_79b9_7f4a_7c15;

/// Cases of one file that go to the same shard.
pub(crate) struct Lot<'f> {
    pub file: &'f TestFile,
    /// Their places in the file's collection, in order. There is at least one.
    pub positions: Vec<usize>,
    pub uses_toolchain: bool,
}

/// The cases of one shard.
pub(crate) struct Share {
    /// For each file, the cases' places in its collection, in order.
    positions: FxHashMap<ModuleId, Vec<usize>>,
    /// Changes whenever a case joins or leaves, which an edit to any file can bring about.
    pub fingerprint: Fingerprint,
}

impl Lot<'_> {
    /// Its place in an order that mixes the files, so that each shard gets a part of a slow one.
    fn rank(&self) -> u64 {
        let step = GOLDEN_STEP.wrapping_mul(self.positions[0] as u64);
        let Fingerprint(hash) = Fingerprint::of(&self.file.path);
        let start = u64::from_le_bytes(std::array::from_fn(|at| hash[at]));
        start.wrapping_add(step)
    }

    fn is_heavy(&self) -> bool {
        self.uses_toolchain || self.positions.len() > 1
    }
}

impl Share {
    /// `lots` hold every selected case once, in collection order.
    pub(crate) fn of(shard: Shard, mut lots: Vec<Lot<'_>>) -> Self {
        lots.sort_by_cached_key(|lot| (Reverse(lot.positions.len()), !lot.is_heavy(), lot.rank()));
        let heavy = lots.partition_point(Lot::is_heavy);
        let sizes: Vec<usize> = lots.iter().map(|lot| lot.positions.len()).collect();
        let mut owners = deal(&sizes, shard.count);
        // Each shard takes its number of single cases as one stretch of the order. A new test then moves one case at
        // each boundary at most, so the others keep their results in that shard's restored cache.
        owners[heavy..].sort_unstable();

        let mut positions: FxHashMap<ModuleId, Vec<usize>> = FxHashMap::default();
        let mut contents = Vec::new();
        for (lot, owner) in lots.iter().zip(owners) {
            if owner == shard.index {
                let own = positions.entry(lot.file.module()).or_default();
                own.extend(&lot.positions);
                contents.push((lot.file.module(), &lot.positions));
            }
        }
        for own in positions.values_mut() {
            own.sort_unstable();
        }
        Self {
            positions,
            fingerprint: Fingerprint::of(&contents),
        }
    }

    pub(crate) fn holds(&self, file: &TestFile, position: usize) -> bool {
        self.positions
            .get(&file.module())
            .is_some_and(|own| own.binary_search(&position).is_ok())
    }
}

/// Gives each lot, of these sizes, to the shard that has the fewest cases so far. Shards count from 1.
fn deal(sizes: &[usize], shards: u32) -> Vec<u32> {
    let needed = (1..=shards.max(1)).take(sizes.len());
    let mut loads: BinaryHeap<_> = needed.map(|shard| Reverse((0, shard))).collect();
    let mut owners = Vec::with_capacity(sizes.len());
    for size in sizes {
        if let Some(Reverse((load, shard))) = loads.pop() {
            loads.push(Reverse((load + size, shard)));
            owners.push(shard);
        }
    }
    owners
}

#[cfg(test)]
mod tests {
    use incan_report::{EngineChoice, RunRequest};

    use super::*;
    use crate::testing::with_plan;

    fn file(name: &str, tests: usize) -> String {
        let test = |number| format!("def test_{name}{number}() -> None:\n    pass\n\n");
        let tests: String = (0..tests).map(test).collect();
        format!("\n--- tests/test_{name}.incn\n{tests}")
    }

    /// The names of each shard's tests.
    fn split(files: &str, count: u32, engine: EngineChoice) -> Vec<Vec<String>> {
        let names = |index| {
            let mut request = RunRequest::default();
            request.selection.shard = Some(Shard { index, count });
            request.execution.engine = engine;
            with_plan(&format!("--- \n{files}"), request, |_, plan| {
                let cases = plan.cases().map(|(id, _)| plan.case(id));
                cases.map(|case| case.test.name.to_string()).collect()
            })
        };
        (1..=count).map(names).collect()
    }

    fn sizes(shards: &[Vec<String>]) -> Vec<usize> {
        shards.iter().map(Vec::len).collect()
    }

    #[test]
    fn shards_are_even_whatever_the_files_hold() {
        for lengths in [&[1; 8][..], &[1, 2, 3, 5, 8], &[17], &[1, 1]] {
            let files = lengths.iter().enumerate();
            let files: String = files.map(|(at, &n)| file(&format!("m{at}_"), n)).collect();
            let total: usize = lengths.iter().sum();
            for count in 1..=5 {
                let shards = split(&files, count, EngineChoice::Auto);
                let even = total / count as usize..=total.div_ceil(count as usize);
                assert!(sizes(&shards).iter().all(|size| even.contains(size)));
                let mut all = shards.concat();
                all.sort();
                all.dedup();
                assert_eq!(all.len(), total);
            }
        }
    }

    #[test]
    fn single_cases_make_up_for_a_group() {
        let counter = "
--- tests/test_counter.incn
from std.testing import skip

static count: int = 0

def test_one() -> None:
    count += 1

@skip(\"on this machine\")
def test_two() -> None:
    count += 1

def test_three() -> None:
    assert count > 0
";
        let shards = split(&(file("a", 6) + counter), 3, EngineChoice::Auto);
        assert_eq!(shards[0], ["test_one", "test_two", "test_three"]);
        assert_eq!(sizes(&shards), [3, 3, 3]);
    }

    #[test]
    fn a_files_toolchain_tests_are_one_lot() {
        let files = [file("a", 2), file("b", 4), file("c", 1), file("d", 1)].concat();
        for engine in [EngineChoice::Toolchain, EngineChoice::Both] {
            let shards = split(&files, 2, engine);
            assert_eq!(shards[0], ["test_b0", "test_b1", "test_b2", "test_b3"]);
            assert_eq!(sizes(&shards), [4, 4]);
        }
    }

    #[test]
    fn a_new_test_moves_few_others() {
        let files = [file("b", 40), file("c", 30), file("d", 30)].concat();
        let before = split(&files, 4, EngineChoice::Auto);
        let after = split(&(file("a", 1) + &files), 4, EngineChoice::Auto);
        let left = |(old, new): (&Vec<String>, &Vec<String>)| {
            old.iter().filter(|name| !new.contains(name)).count()
        };
        assert!(before.iter().zip(&after).map(left).sum::<usize>() <= 3);
    }

    #[test]
    fn more_shards_than_cases_cost_nothing() {
        assert_eq!(deal(&[2, 1], u32::MAX), [1, 2]);
        assert_eq!(deal(&[], 3), [0; 0]);
    }
}
