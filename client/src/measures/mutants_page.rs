//! Mutants as one HTML page: an index of the files, and each file with the mutants that were not caught at their lines.

use std::fmt::{self, Write};

use incan_report::text::{number, plural};
use incan_report::{Mutant, MutantStatus, Mutants, MutatedFile};
use incan_syntax::LineIndex;

use super::mutants_table::{COLUMNS, notes};
use super::page::{CLOSE_FILE, Escaped, file_link, headline, open_file, page, ratio_cells};

/// Of the tests that run a mutant, so many are named.
const NAMED_TESTS: usize = 20;

pub(super) fn html(mutants: &Mutants) -> String {
    page("Mutation testing", |out| {
        *out += &headline(mutants.score(), "mutants were caught");
        for note in notes(mutants, true) {
            writeln!(out, "<p class=\"fair\">{}</p>", Escaped(&note))?;
        }
        let files = Vec::from_iter(mutants.files.iter().filter(|file| !file.mutants.is_empty()));
        index(out, &files)?;
        *out += "<p class=\"note\">Beside each line is how many of its mutants were caught. The others follow it.</p>\n";
        (files.iter().enumerate())
            .try_for_each(|(position, file)| listing(out, mutants, position, file))
    })
}

fn index(out: &mut String, files: &[&MutatedFile]) -> fmt::Result {
    let headings = COLUMNS
        .map(|status| format!("<th>{}</th>", status.in_words()))
        .concat();
    writeln!(
        out,
        "<table class=\"index\">\n<thead><tr><th>File</th>{headings}<th>score</th><td></td></tr></thead>\n<tbody>"
    )?;
    for (position, file) in files.iter().enumerate() {
        let counts = COLUMNS
            .map(|status| format!("<td>{}</td>", file.count(status)))
            .concat();
        writeln!(
            out,
            "<tr>{}{counts}{}</tr>",
            file_link(position, &file.path),
            ratio_cells(file.score())
        )?;
    }
    writeln!(out, "</tbody>\n</table>")
}

fn listing(
    out: &mut String,
    mutants: &Mutants,
    position: usize,
    file: &MutatedFile,
) -> fmt::Result {
    let score = file.score();
    let summary = format!("{} of {} caught", score.part, plural(score.whole, "mutant"));
    open_file(out, position, &file.path, &summary)?;
    let lines = LineIndex::new(&file.source);
    let mut later = &file.mutants[..];
    for (number, text) in (1..).zip(file.source.lines()) {
        let here = later.partition_point(|mutant| lines.line(mutant.span.start) <= number);
        let (own, rest) = later.split_at(here);
        later = rest;
        line(out, mutants, file, number, text, own)?;
    }
    out.write_str(CLOSE_FILE)
}

fn line(
    out: &mut String,
    mutants: &Mutants,
    file: &MutatedFile,
    number: u32,
    text: &str,
    own: &[Mutant],
) -> fmt::Result {
    let verdicts = || own.iter().map(|mutant| mutant.status.is_caught());
    let caught = verdicts()
        .filter(|&is_caught| is_caught == Some(true))
        .count();
    let class = match caught {
        _ if own.is_empty() => "",
        _ if verdicts().any(|is_caught| is_caught == Some(false)) => " class=\"missed\"",
        all if all == own.len() => " class=\"run\"",
        _ => " class=\"partial\"",
    };
    let tally = if own.is_empty() {
        String::new()
    } else {
        format!("{caught}/{}", own.len())
    };
    writeln!(
        out,
        "<tr{class}><td>{number}</td><td>{tally}</td><td>{}</td></tr>",
        Escaped(text)
    )?;
    if caught < own.len() {
        *out += "<tr><td></td><td></td><td>";
        for mutant in own
            .iter()
            .filter(|mutant| mutant.status.is_caught() != Some(true))
        {
            uncaught(out, mutants, file, mutant)?;
        }
        *out += "</td></tr>\n";
    }
    Ok(())
}

/// A survivor is shown open, and any other folded.
fn uncaught(
    out: &mut String,
    mutants: &Mutants,
    file: &MutatedFile,
    mutant: &Mutant,
) -> fmt::Result {
    let (open, grade) = match mutant.status {
        MutantStatus::Survived => (" open", "poor"),
        _ => ("", "fair"),
    };
    write!(
        out,
        "<details class=\"mutant\"{open}><summary><b class=\"{grade}\">{}</b> {}</summary>",
        mutant.status.in_words(),
        Escaped(&mutant.mutator)
    )?;
    let diff = mutant.diff(&file.source);
    let [before, removed, added, after] =
        [diff.before, diff.removed, diff.added, diff.after].map(Escaped);
    write!(
        out,
        "<pre>-{before}<del>{removed}</del>{after}\n+{before}<ins>{added}</ins>{after}</pre>"
    )?;
    if !mutant.covered_by.is_empty() {
        let named = mutant.covered_by.iter().take(NAMED_TESTS);
        let ids = Vec::from_iter(named.map(|&test| mutants.test(test).id.as_str()));
        write!(out, "<p>Run by {}", Escaped(&ids.join(", ")))?;
        if mutant.covered_by.len() > ids.len() {
            write!(
                out,
                " and {} more",
                number(mutant.covered_by.len() - ids.len())
            )?;
        }
        *out += "</p>";
    }
    if let Some(reason) = &mutant.reason {
        write!(out, "<p>Note: {}</p>", Escaped(reason))?;
    }
    out.write_str("</details>")
}
