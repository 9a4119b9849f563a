//! Pairing the records of a call with the tests of a file.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use crate::transcript::Record;
use crate::{Test, TestFile};

/// Those of `records` that speak of `file`. `root` is the folder that the toolchain was called in.
pub(crate) fn records_of<'r>(
    file: &TestFile,
    root: &Path,
    records: &'r [Record],
) -> Vec<&'r Record> {
    let resolve = |path: &Path| {
        root.join(path)
            .canonicalize()
            .unwrap_or_else(|_| root.join(path))
    };
    let ours = resolve(&file.path);
    let mut spellings: HashMap<&str, bool> = HashMap::new();
    let is_ours = |record: &&'r Record| {
        let path = Path::new(&record.file);
        path.file_name() == file.path.file_name()
            && *spellings
                .entry(&record.file)
                .or_insert_with(|| resolve(path) == ours)
    };
    records.iter().filter(is_ours).collect()
}

/// The record of each test that has one, by the test's position in the file.
pub(crate) fn by_test<'r>(file: &TestFile, records: &[&'r Record]) -> BTreeMap<usize, &'r Record> {
    let mut printed: HashMap<&str, Vec<&Record>> = HashMap::new();
    for record in records {
        printed
            .entry(function(&record.name))
            .or_default()
            .push(record);
    }
    let mut expected: HashMap<&str, Vec<usize>> = HashMap::new();
    for (position, test) in file.tests.iter().enumerate() {
        expected
            .entry(function(&test.name))
            .or_default()
            .push(position);
    }
    expected
        .into_iter()
        .flat_map(|(name, cases)| {
            match_cases(
                &file.tests,
                &cases,
                printed.remove(name).unwrap_or_default(),
            )
        })
        .collect()
}

/// A case's name without its id: `test_add` for `test_add[1-2]`.
pub(crate) fn function(name: &str) -> &str {
    name.split_once('[').map_or(name, |(function, _)| function)
}

/// Pairs the cases of one function with its records: by name, or by order where only the spelling differs.
fn match_cases<'a>(
    tests: &[Test],
    cases: &[usize],
    records: Vec<&'a Record>,
) -> Vec<(usize, &'a Record)> {
    let mut by_name: HashMap<&str, Vec<&Record>> = HashMap::new();
    for record in records.iter().rev() {
        by_name.entry(&record.name).or_default().push(record);
    }
    let named = |&case: &usize| Some((case, by_name.get_mut(tests[case].name.as_str())?.pop()?));
    let matched: Vec<_> = cases.iter().filter_map(named).collect();
    let in_order: Vec<_> = cases.iter().copied().zip(records.iter().copied()).collect();
    let order_agrees = |&(case, record): &(usize, &Record)| {
        cases
            .binary_search(&case)
            .is_ok_and(|place| std::ptr::eq(records[place], record))
    };
    if records.len() == cases.len() && matched.iter().all(order_agrees) {
        in_order
    } else {
        matched
    }
}
