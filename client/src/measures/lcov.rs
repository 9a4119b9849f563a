//! Coverage as an LCOV tracefile, in the records that every version of lcov reads.

use std::fmt::Write;

use incan_report::text::one_line;
use incan_report::{Coverage, FileCoverage, Ratio};

pub(super) fn text(coverage: &Coverage) -> String {
    let mut out = String::new();
    // genhtml refuses a record that has no line.
    for file in coverage.files.iter().filter(|file| !file.lines.is_empty()) {
        let _ = record(file, &mut out);
    }
    out
}

fn record(file: &FileCoverage, out: &mut String) -> std::fmt::Result {
    writeln!(out, "TN:\nSF:{}", one_line(&file.path))?;
    let names = distinct_names(file);
    for (function, name) in file.functions.iter().zip(&names) {
        writeln!(out, "FN:{},{name}", function.line)?;
    }
    for (function, name) in file.functions.iter().zip(&names) {
        writeln!(out, "FNDA:{},{name}", function.cases)?;
    }
    let called: Ratio = file
        .functions
        .iter()
        .map(|function| function.cases > 0)
        .collect();
    writeln!(out, "FNF:{}\nFNH:{}", called.whole, called.part)?;

    for line in &file.lines {
        for (block, fork) in line.forks.iter().enumerate() {
            for (way, branch) in fork.iter().enumerate() {
                // A dash says that the fork itself was never reached.
                let taken = match line.has_run() {
                    true => branch.cases.to_string(),
                    false => "-".to_owned(),
                };
                writeln!(out, "BRDA:{},{block},{way},{taken}", line.number)?;
            }
        }
    }
    let branches = file.branches_taken();
    writeln!(out, "BRF:{}\nBRH:{}", branches.whole, branches.part)?;

    for line in &file.lines {
        writeln!(out, "DA:{},{}", line.number, line.cases)?;
    }
    let lines = file.lines_run();
    writeln!(out, "LF:{}\nLH:{}\nend_of_record", lines.whole, lines.part)
}

/// A name for each function. Overloads share theirs, and the format knows a function by its name alone.
fn distinct_names(file: &FileCoverage) -> Vec<String> {
    let mut seen = std::collections::HashMap::<&str, u32>::new();
    let mut names = Vec::new();
    for function in &file.functions {
        let count = seen.entry(&function.name).or_default();
        *count += 1;
        names.push(match *count {
            1 => function.name.clone(),
            count => format!("{}#{count}", function.name),
        });
    }
    names
}
