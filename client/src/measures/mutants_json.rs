//! Mutants in version 2 of mutation-testing-report-schema, which Stryker's viewers and dashboard read.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use incan_report::{Mutant, MutantStatus, Mutants, MutatedFile, TestNumber};
use incan_syntax::{LineIndex, Position};
use serde::Serialize;

use super::table::FAIR;

/// `root` is where the files' paths start.
pub(super) fn document(mutants: &Mutants, root: &Path) -> io::Result<Vec<u8>> {
    let test_ids = Vec::from_iter((0..mutants.tests.len()).map(|number| number.to_string()));
    let mut test_files: BTreeMap<&str, TestFile<'_>> = BTreeMap::new();
    for (test, id) in mutants.tests.iter().zip(&test_ids) {
        let file = test_files.entry(&test.file).or_default();
        file.tests.push(Test { id, name: &test.id });
    }
    let files = mutants.files.iter();
    let report = Report {
        schema_version: "2",
        thresholds: Thresholds {
            high: 100,
            low: FAIR as u32,
        },
        project_root: root.to_string_lossy().into_owned(),
        framework: Framework {
            name: "incan test",
            version: env!("CARGO_PKG_VERSION"),
        },
        files: files
            .map(|file| (&*file.path, File::new(file, &test_ids)))
            .collect(),
        test_files,
    };
    let mut bytes = serde_json::to_vec(&report)?;
    bytes.push(b'\n');
    Ok(bytes)
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Report<'a> {
    schema_version: &'static str,
    thresholds: Thresholds,
    project_root: String,
    framework: Framework,
    files: BTreeMap<&'a str, File<'a>>,
    test_files: BTreeMap<&'a str, TestFile<'a>>,
}

/// The scores from which a viewer draws a file as good, and as fair.
#[derive(Serialize)]
struct Thresholds {
    high: u32,
    low: u32,
}

#[derive(Serialize)]
struct Framework {
    name: &'static str,
    version: &'static str,
}

#[derive(Default, Serialize)]
struct TestFile<'a> {
    tests: Vec<Test<'a>>,
}

/// Its id is a short one, since mutants repeat it many times.
#[derive(Serialize)]
struct Test<'a> {
    id: &'a str,
    name: &'a str,
}

#[derive(Serialize)]
struct File<'a> {
    language: &'static str,
    source: &'a str,
    mutants: Vec<Entry<'a>>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Entry<'a> {
    id: String,
    mutator_name: &'a str,
    description: String,
    location: Location,
    replacement: &'a str,
    status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    status_reason: Option<&'a str>,
    covered_by: Vec<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    killed_by: Option<[&'a str; 1]>,
}

/// The end is excluded.
#[derive(Serialize)]
struct Location {
    start: Position,
    end: Position,
}

impl<'a> File<'a> {
    fn new(file: &'a MutatedFile, test_ids: &'a [String]) -> Self {
        let lines = LineIndex::new(&file.source);
        let id_of = |test: &TestNumber| test_ids[test.0 as usize].as_str();
        let entry = |mutant: &'a Mutant| Entry {
            id: format!("{}#{}", file.path, mutant.number),
            mutator_name: &mutant.mutator,
            description: format!("in {}", mutant.definition),
            location: Location {
                start: lines.position(&file.source, mutant.span.start),
                end: lines.position(&file.source, mutant.span.end),
            },
            replacement: &mutant.replacement,
            status: match mutant.status {
                MutantStatus::Killed => "Killed",
                MutantStatus::Timeout => "Timeout",
                MutantStatus::Survived => "Survived",
                MutantStatus::NoCoverage => "NoCoverage",
                MutantStatus::Stopped => "RuntimeError",
                MutantStatus::Ignored => "Ignored",
            },
            status_reason: mutant.reason.as_deref(),
            covered_by: mutant.covered_by.iter().map(id_of).collect(),
            killed_by: mutant.caught_by.as_ref().map(|test| [id_of(test)]),
        };
        Self {
            language: "incan",
            source: &file.source,
            mutants: file.mutants.iter().map(entry).collect(),
        }
    }
}
