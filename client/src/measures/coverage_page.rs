//! Coverage as one HTML page: an index of the files, and each file with its lines marked.

use std::fmt::{self, Write};

use incan_report::{Coverage, FileCoverage, LineCoverage, Ratio};

use super::coverage_table::unmeasured_note;
use super::page::{CLOSE_FILE, Escaped, file_link, headline, open_file, page, ratio_cells};

pub(super) fn html(coverage: &Coverage) -> String {
    page("Coverage", |out| {
        *out += &headline(coverage.lines(), "lines ran");
        *out += &headline(coverage.branches(), "branches were taken");
        if coverage.unmeasured > 0 {
            writeln!(
                out,
                "<p class=\"fair\">{}.</p>",
                unmeasured_note(coverage.unmeasured)
            )?;
        }
        let files = Vec::from_iter(coverage.files.iter().filter(|file| !file.lines.is_empty()));
        index(out, &files)?;
        *out +=
            "<p class=\"note\">Beside each line of code is the number of tests that ran it.</p>\n";
        (files.iter().enumerate()).try_for_each(|(position, file)| listing(out, position, file))
    })
}

fn index(out: &mut String, files: &[&FileCoverage]) -> fmt::Result {
    *out += "<table class=\"index\">\n<thead><tr><th>File</th><th>Lines</th><td colspan=\"2\"></td>\
             <th>Branches</th><td colspan=\"2\"></td></tr></thead>\n<tbody>\n";
    let cells = |ratio: Ratio| {
        format!(
            "<td>{}/{}</td>{}",
            ratio.part,
            ratio.whole,
            ratio_cells(ratio)
        )
    };
    for (position, file) in files.iter().enumerate() {
        let link = file_link(position, &file.path);
        writeln!(
            out,
            "<tr>{link}{}{}</tr>",
            cells(file.lines_run()),
            cells(file.branches_taken())
        )?;
    }
    writeln!(out, "</tbody>\n</table>")
}

fn listing(out: &mut String, position: usize, file: &FileCoverage) -> fmt::Result {
    let summary = format!(
        "{} of lines, {} of branches",
        file.lines_run(),
        file.branches_taken()
    );
    open_file(out, position, &file.path, &summary)?;
    let mut counted = file.lines.iter().peekable();
    for (number, text) in (1..).zip(file.source.lines()) {
        let line = counted.next_if(|line| line.number == number);
        let class = match line {
            Some(line) if !line.has_run() => " class=\"missed\"",
            Some(line) if !line.branches_taken().is_full() => " class=\"partial\"",
            Some(_) => " class=\"run\"",
            None if file.excluded.iter().any(|lines| lines.contains(&number)) => {
                " class=\"excluded\""
            }
            None => "",
        };
        writeln!(
            out,
            "<tr{class}><td>{number}</td><td>{}</td><td>{}{}</td></tr>",
            line.map(|line| format!("{}×", line.cases))
                .unwrap_or_default(),
            Escaped(text),
            line.and_then(remark).unwrap_or_default()
        )?;
    }
    out.write_str(CLOSE_FILE)
}

/// Names the branches that a line which ran did not take.
fn remark(line: &LineCoverage) -> Option<String> {
    let missed = line.branches().filter(|branch| branch.cases == 0);
    let words = Vec::from_iter(missed.map(|branch| branch.kind.when_missed()));
    (line.has_run() && !words.is_empty()).then(|| format!("<em>{}</em>", words.join(", ")))
}
