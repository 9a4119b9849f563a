//! Mutants on the console: the survivors, what was left out, and a table.

use std::collections::BTreeMap;

use incan_report::text::{harmless, number, one_line, plural};
use incan_report::{Mutant, MutantStatus, Mutants, MutatedFile, Ratio, Renderer, style};
use incan_syntax::LineIndex;

use super::table::{Cell, Table};

/// On a terminal, more survivors than this would only scroll the first ones away.
const SHOWN_SURVIVORS: usize = 25;
/// Of a list of tests, so many are named.
const NAMED_TESTS: usize = 3;
/// Of the lines that a mutant takes away, so many are shown.
const SHOWN_LINES: usize = 4;

/// The statuses that have a column each.
pub(super) const COLUMNS: [MutantStatus; 4] = [
    MutantStatus::Killed,
    MutantStatus::Timeout,
    MutantStatus::Survived,
    MutantStatus::NoCoverage,
];

/// With `is_brief`, only the first survivors are shown.
pub(crate) fn mutants_text(mutants: &Mutants, renderer: &Renderer, is_brief: bool) -> String {
    let limit = if is_brief && !renderer.verbose {
        SHOWN_SURVIVORS
    } else {
        usize::MAX
    };
    let mut paragraphs = Vec::new();
    let mut hidden = 0_usize;
    for file in &mutants.files {
        let lines = LineIndex::new(&file.source);
        let is_shown = |mutant: &&Mutant| match mutant.status {
            MutantStatus::Survived => true,
            MutantStatus::Killed | MutantStatus::Timeout => false,
            MutantStatus::NoCoverage | MutantStatus::Stopped | MutantStatus::Ignored => {
                renderer.verbose
            }
        };
        for mutant in file.mutants.iter().filter(is_shown) {
            if paragraphs.len() < limit {
                paragraphs.push(survivor(mutants, file, &lines, mutant, renderer));
            } else {
                hidden += 1;
            }
        }
    }
    if hidden > 0 {
        paragraphs.push(format!(
            "… and {}; -v shows them all\n",
            plural(hidden, "more survivor")
        ));
    }
    let label = renderer.paint(style::CAUTION.bold(), "note");
    let notes = notes(mutants, renderer.verbose).into_iter();
    let notes: String = notes
        .map(|note| format!("{label}: {}\n", one_line(&note)))
        .collect();
    paragraphs.push(table(mutants, renderer) + &notes + &score_line(mutants, renderer));
    paragraphs.join("\n")
}

fn survivor(
    mutants: &Mutants,
    file: &MutatedFile,
    lines: &LineIndex,
    mutant: &Mutant,
    renderer: &Renderer,
) -> String {
    let place = lines.position(&file.source, mutant.span.start);
    let mut out = format!(
        "{} {}:{}:{} in {}\n",
        renderer.paint(style::BAD.bold(), mutant.status.in_words().to_uppercase()),
        renderer.path(&file.path),
        place.line,
        place.column,
        renderer.paint(style::STRONG, one_line(&mutant.definition))
    );
    let diff = mutant.diff(&file.source);
    let before = diff.before.trim_start();
    let indent = &diff.before[..diff.before.len() - before.len()];
    for (sign, colour, changed) in [
        ('-', style::BAD, diff.removed),
        ('+', style::GOOD, diff.added),
    ] {
        let text = format!("{before}{changed}{}", diff.after);
        for (count, line) in harmless(&text).lines().enumerate().take(SHOWN_LINES + 1) {
            let line = if count == SHOWN_LINES {
                "…"
            } else {
                line.strip_prefix(indent).unwrap_or(line)
            };
            out += &format!("  {}\n", renderer.paint(colour, format!("{sign} {line}")));
        }
    }
    let tests = mutant
        .covered_by
        .iter()
        .map(|&test| mutants.test(test).id.as_str());
    let run_by = (tests.len() > 0).then(|| format!("run by {}", some_of(tests, renderer.verbose)));
    for remark in run_by.iter().chain(&mutant.reason) {
        out += &format!("  {}\n", renderer.paint(style::FAINT, one_line(remark)));
    }
    out
}

/// `a, b, c and 4 more`
fn some_of<'a>(names: impl ExactSizeIterator<Item = &'a str>, names_all: bool) -> String {
    let count = names.len();
    let named = if names_all {
        count
    } else {
        count.min(NAMED_TESTS)
    };
    let list = Vec::from_iter(names.take(named)).join(", ");
    match count - named {
        0 => list,
        more => format!("{list} and {} more", number(more)),
    }
}

fn table(mutants: &Mutants, renderer: &Renderer) -> String {
    let files = Vec::from_iter(mutants.files.iter().filter(|file| !file.mutants.is_empty()));
    if files.is_empty() {
        return String::new();
    }
    let headings = ["mutants"]
        .into_iter()
        .chain(COLUMNS.map(MutantStatus::in_words))
        .chain(["score"]);
    let mut table = Table::new(&Vec::from_iter(headings));
    let mut add = |name: Cell, files: &[&MutatedFile]| {
        let count = |status| {
            Cell::plain(number(
                files.iter().map(|file| file.count(status)).sum::<usize>(),
            ))
        };
        let score: Ratio = files.iter().map(|file| file.score()).sum();
        table.add(
            [name]
                .into_iter()
                .chain(COLUMNS.map(count))
                .chain([Cell::percent(score)]),
        );
    };
    for &file in &files {
        add(Cell::plain(renderer.path(&file.path)), &[file]);
    }
    add(Cell::new(style::STRONG, "total"), &files);
    table.lines(renderer).join("\n") + "\n"
}

/// A sentence for each thing that the score leaves out.
pub(super) fn notes(mutants: &Mutants, names_all: bool) -> Vec<String> {
    let mut notes = Vec::new();
    if mutants.unmeasured > 0 {
        notes.push(format!(
            "{} left out for needing the toolchain",
            plural(mutants.unmeasured, "test")
        ));
    }
    let mut left_out: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for test in &mutants.tests {
        if let Some(reason) = &test.left_out {
            left_out.entry(reason).or_default().push(&test.id);
        }
    }
    for (reason, tests) in left_out {
        let subject = if tests.len() == 1 { "it" } else { "each" };
        notes.push(format!(
            "left out {}: {subject} {reason}",
            some_of(tests.into_iter(), names_all)
        ));
    }
    let mut unjudged: BTreeMap<&str, usize> = BTreeMap::new();
    for mutant in mutants.all() {
        let reason = match mutant.status {
            MutantStatus::Ignored => mutant.reason.as_deref().unwrap_or_default(),
            MutantStatus::Stopped => "stopped before a verdict; -v says why",
            _ => continue,
        };
        *unjudged.entry(reason).or_default() += 1;
    }
    for (reason, count) in unjudged {
        notes.push(format!("{} not scored: {reason}", plural(count, "mutant")));
    }
    notes
}

/// `caught 40 of 44 mutants, 90.9% (3 tried, 39 from the cache)`
fn score_line(mutants: &Mutants, renderer: &Renderer) -> String {
    let score = mutants.score();
    if score.whole == 0 {
        return "no mutants to score\n".to_owned();
    }
    let was_tried = |mutant: &&Mutant| {
        !matches!(
            mutant.status,
            MutantStatus::NoCoverage | MutantStatus::Ignored
        )
    };
    let cached: Ratio = mutants
        .all()
        .filter(was_tried)
        .map(|mutant| mutant.is_cached)
        .collect();
    let caught = format!(
        "caught {} of {}, {score}",
        number(score.part),
        plural(score.whole, "mutant")
    );
    let colour = if score.is_full() {
        style::GOOD
    } else {
        style::STRONG
    };
    format!(
        "{} ({} tried, {} from the cache)\n",
        renderer.paint(colour, caught),
        number(cached.whole - cached.part),
        number(cached.part)
    )
}
