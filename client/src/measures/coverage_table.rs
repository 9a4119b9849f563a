//! Coverage on the console.

use incan_report::text::{number, plural};
use incan_report::{Coverage, FileCoverage, LineCoverage, Ratio, Renderer, style};

use super::table::{Cell, Table};

/// With more files than this, those that are wholly covered are only counted.
const LISTED_FILES: usize = 30;
/// However narrow the terminal, a row has this much room for its missed lines.
const LEAST_ROOM: usize = 24;

/// With `fits_width`, a row's missed lines are cut short at the terminal's edge.
pub(crate) fn coverage_text(coverage: &Coverage, renderer: &Renderer, fits_width: bool) -> String {
    let is_full =
        |file: &FileCoverage| file.lines_run().is_full() && file.branches_taken().is_full();
    let mut files = Vec::from_iter(coverage.files.iter().filter(|file| !file.lines.is_empty()));
    let with_code = files.len();
    if with_code > LISTED_FILES && !renderer.verbose {
        files.retain(|file| !is_full(file));
    }

    let mut table = Table::new(&["coverage", "lines", "", "branches", ""]);
    for file in &files {
        let name = Cell::plain(renderer.path(&file.path));
        table.add(row(name, file.lines_run(), file.branches_taken()));
    }
    let total = Cell::new(style::STRONG, "total");
    table.add(row(total, coverage.lines(), coverage.branches()));

    let room = match fits_width && !renderer.verbose {
        true => renderer
            .width
            .saturating_sub(table.width() + 3)
            .max(LEAST_ROOM),
        false => usize::MAX,
    };
    let remarks = [renderer.paint(style::STRONG, "missed")]
        .into_iter()
        .chain(files.iter().map(|file| within(&gaps(file), room)))
        .chain([String::new()]);
    let mut out = String::new();
    for (line, remark) in table.lines(renderer).into_iter().zip(remarks) {
        out += format!("{line}  {remark}").trim_end();
        out.push('\n');
    }
    if files.len() < with_code {
        let hidden = plural(with_code - files.len(), "file");
        out += &format!(
            "{hidden} with nothing missed; {} lists them\n",
            renderer.verbose_switch
        );
    }
    if coverage.unmeasured > 0 {
        let label = renderer.paint(style::CAUTION.bold(), "note");
        out += &format!("{label}: {}\n", unmeasured_note(coverage.unmeasured));
    }
    out
}

pub(super) fn unmeasured_note(cases: u32) -> String {
    match cases {
        1 => "1 test needs the toolchain, which gives no coverage; what only it runs counts as missed".to_owned(),
        _ => format!(
            "{} tests need the toolchain, which gives no coverage; what only they run counts as missed",
            number(cases)
        ),
    }
}

fn row(name: Cell, lines: Ratio, branches: Ratio) -> [Cell; 5] {
    let fraction =
        |ratio: Ratio| Cell::plain(format!("{}/{}", number(ratio.part), number(ratio.whole)));
    [
        name,
        fraction(lines),
        Cell::percent(lines),
        fraction(branches),
        Cell::percent(branches),
    ]
}

/// `12`, `20-24`, `31 (never false)`: stretches of lines that did not run, and branches that those do not explain.
fn gaps(file: &FileCoverage) -> Vec<String> {
    let mut gaps = Vec::new();
    let mut stretches = file
        .lines
        .chunk_by(|a, b| !a.has_run() && !b.has_run())
        .peekable();
    while let Some(stretch) = stretches.next() {
        match stretch {
            [line] if line.has_run() => {
                let next = stretches.peek().map(|stretch| &stretch[0]);
                gaps.extend(missed_branches(file, line, next));
            }
            [line] => gaps.push(line.number.to_string()),
            [first, .., last] => gaps.push(format!("{}-{}", first.number, last.number)),
            [] => {}
        }
    }
    gaps
}

/// `next` is the line of code after `line`.
fn missed_branches(
    file: &FileCoverage,
    line: &LineCoverage,
    next: Option<&LineCoverage>,
) -> Option<String> {
    use incan_report::BranchKind::{Arm, End, False, Round, True};
    let is_missed = |line: Option<&LineCoverage>| line.is_some_and(|line| !line.has_run());
    let first_from = |number| file.lines.iter().find(|line| line.number >= number);
    let missed = line.branches().filter(|branch| branch.cases == 0);
    let unexplained = missed.filter(|branch| match branch.kind {
        True | Round => !is_missed(next),
        Arm(number) => !is_missed(first_from(number)),
        False | End => true,
    });
    let words = Vec::from_iter(unexplained.map(|branch| branch.kind.when_missed()));
    (!words.is_empty()).then(|| format!("{} ({})", line.number, words.join(", ")))
}

/// As many of the gaps as fit.
fn within(gaps: &[String], room: usize) -> String {
    let mut text = String::new();
    for gap in gaps {
        if !text.is_empty() {
            text += ", ";
            if text.len() + gap.len() + ", …".chars().count() > room {
                return text + "…";
            }
        }
        text += gap;
    }
    text
}
