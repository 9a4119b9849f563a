//! The one renderer of compile errors, collection errors, warnings and failures.

mod case;
mod diff;
mod layout;
mod message;
mod summary;

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt::Display;
use std::ops::Range;
use std::path::{Component, Path, PathBuf};

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Snippet};
use anstyle::Style;

use crate::text::{self, harmless, one_line};
use crate::{Code, Diagnostic, Excerpt, Frame, Location, Operand, Parameter, Severity, style};

const VALUE_CHARS: usize = 200;
const MESSAGE_CHARS: usize = 4000;
const OPERANDS: usize = 12;
const LOCALS: usize = 12;
const LOCAL_CHARS: usize = 80;
/// Of a long call chain, this many frames are kept at each end.
const FRAMES: usize = 6;

/// How diagnostics and results are drawn. The text is safe on a terminal: the only escapes in it are the renderer's own styles.
#[derive(Clone, Debug)]
pub struct Renderer {
    pub color: bool,
    /// Cut nothing.
    pub verbose: bool,
    /// Spend no line on context or spacing.
    pub compact: bool,
    /// In columns. Source lines are trimmed to it.
    pub width: usize,
    /// What the user does to set `verbose`, as advice names it.
    pub verbose_switch: &'static str,
    root: PathBuf,
    cwd: PathBuf,
}

impl Default for Renderer {
    fn default() -> Self {
        Self {
            color: false,
            verbose: false,
            compact: false,
            width: 140,
            verbose_switch: "-v",
            root: PathBuf::new(),
            cwd: PathBuf::new(),
        }
    }
}

impl Renderer {
    /// Shows the files of a run in `root` as paths from `cwd`, so that a terminal or an editor can open them.
    pub fn show_paths_from(&mut self, cwd: &Path, root: &Path) {
        self.cwd = cwd.to_owned();
        self.root = root.to_owned();
    }

    pub fn paint(&self, style: Style, text: impl Display) -> String {
        if self.color {
            format!("{style}{text}{style:#}")
        } else {
            text.to_string()
        }
    }

    /// A run's file, as the user would type it.
    pub fn path(&self, file: &str) -> String {
        one_line(&relative(&self.root.join(file), &self.cwd).to_string_lossy()).into_owned()
    }

    /// A diagnostic in full, with no newline at the end.
    pub fn diagnostic(&self, diagnostic: &Diagnostic) -> String {
        let cutter = Cutter::new(self.verbose);
        let level = match diagnostic.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let message = harmless(&cutter.cut(&diagnostic.message, MESSAGE_CHARS)).into_owned();
        let (headline, rest) = message.split_once('\n').unwrap_or((&message, ""));
        let is_collection = diagnostic.is_error() && Code::is_collection(&diagnostic.code);
        let category = if is_collection {
            "TestCollectionError: "
        } else {
            ""
        };
        let title = level
            .primary_title(format!("{category}{headline}"))
            .id(one_line(&diagnostic.code));

        let mut group = Group::with_title(title);
        let excerpt = diagnostic
            .excerpt
            .as_ref()
            .filter(|excerpt| within(excerpt, &excerpt.span).is_some());
        if let Some(location) = &diagnostic.location {
            let path = self.path(&location.file);
            let origin = Origin::path(path.clone())
                .line(location.line as usize)
                .char_column(location.column as usize);
            group = match excerpt {
                // The crate would count the column from the start of the excerpt.
                Some(excerpt) if excerpt.begins_mid_line(location) => group
                    .element(origin)
                    .element(snippet(diagnostic, excerpt, self.compact)),
                Some(excerpt) => {
                    group.element(snippet(diagnostic, excerpt, self.compact).path(path))
                }
                None => group.element(origin),
            };
        }

        let mut details = vec![rest.trim_end().to_owned()];
        details.extend(
            diagnostic
                .comparison
                .iter()
                .flat_map(|comparison| diff::compare(self, &cutter, comparison)),
        );
        details.push(self.operands(diagnostic, &cutter));
        details.push(self.locals(diagnostic, &cutter));
        details.push(self.calls(&diagnostic.calls, &cutter));
        details.retain(|detail| !detail.is_empty());
        group = group.elements(
            details
                .into_iter()
                .map(|detail| Level::NOTE.no_name().message(detail)),
        );

        let far_labels = diagnostic
            .labels
            .iter()
            .filter(|label| excerpt.and_then(|e| within(e, &label.span)).is_none());
        for note in far_labels.map(|label| &label.text).chain(&diagnostic.notes) {
            group = group.element(
                Level::NOTE.message(harmless(&cutter.cut(note, MESSAGE_CHARS)).into_owned()),
            );
        }
        if cutter.has_cut() {
            group = group.element(Level::NOTE.message(self.cut_notice()));
        }
        if let Some(help) = &diagnostic.help {
            group = group.element(Level::HELP.message(harmless(help)));
        }

        let renderer = if self.color {
            annotate_snippets::Renderer::styled()
        } else {
            annotate_snippets::Renderer::plain()
        };
        let drawn = renderer.term_width(self.width.max(40)).render(&[group]);
        if !self.compact && diagnostic.location.is_some() {
            return drawn;
        }
        // Carets under a whole line point at nothing.
        let spare = if excerpt.is_some_and(is_whole_line) {
            "| ^"
        } else {
            "| "
        };
        drawn
            .lines()
            .filter(|line| !holds_only(line, spare))
            .collect::<Vec<_>>()
            .join("\n")
    }

    /// `where total(cart) = 13`
    fn operands(&self, diagnostic: &Diagnostic, cutter: &Cutter) -> String {
        let mut lines = Vec::new();
        for (source, value) in cutter.keep(informative_operands(diagnostic), OPERANDS) {
            let lead = if lines.is_empty() {
                self.paint(style::STRONG, "where")
            } else {
                " ".repeat(5)
            };
            let value = self.paint(style::ACCENT, one_line(&cutter.cut(value, VALUE_CHARS)));
            lines.push(format!(
                "{lead} {} = {value}",
                one_line(&text::cut(&source, 60))
            ));
        }
        lines.join("\n")
    }

    /// `locals: i = 3`, for the variables that the assertion's own parts do not show. They are context, so a long
    /// one is cut without a notice.
    fn locals(&self, diagnostic: &Diagnostic, cutter: &Cutter) -> String {
        let is_operand = |local: &Parameter| {
            diagnostic.operands.iter().any(|operand| {
                let source = (diagnostic.excerpt.as_ref())
                    .and_then(|excerpt| excerpt.text.get(within(excerpt, &operand.span)?));
                source == Some(&local.name) && operand.value == local.value
            })
        };
        let locals = diagnostic.locals.iter().filter(|local| !is_operand(local));
        let limit = if self.verbose {
            usize::MAX
        } else {
            LOCAL_CHARS
        };
        let mut lines = Vec::new();
        for local in cutter.keep(locals.collect(), LOCALS) {
            let lead = if lines.is_empty() {
                self.paint(style::STRONG, "locals:")
            } else {
                " ".repeat("locals:".len())
            };
            let value = self.paint(style::ACCENT, one_line(&text::cut(&local.value, limit)));
            lines.push(format!("{lead} {} = {value}", one_line(&local.name)));
        }
        lines.join("\n")
    }

    fn cut_notice(&self) -> String {
        format!("cut for length; {} shows more", self.verbose_switch)
    }

    fn calls(&self, calls: &[Frame], cutter: &Cutter) -> String {
        let runs: Vec<_> = calls.chunk_by(|a, b| a == b).collect();
        let hidden = if runs.len() > 2 * FRAMES && cutter.must_cut() {
            FRAMES..runs.len() - FRAMES
        } else {
            0..0
        };
        let mut lines = Vec::new();
        for (index, run) in runs.iter().enumerate() {
            if !hidden.contains(&index) {
                let lead = if index == 0 { "in" } else { "called from" };
                let function = self.paint(style::STRONG, one_line(&run[0].function));
                let repeats = if run.len() > 1 {
                    format!(" ({} times)", text::number(run.len()))
                } else {
                    "".into()
                };
                lines.push(format!(
                    "{lead} {function}, at {}{repeats}",
                    self.place(&run[0].location)
                ));
            } else if index == hidden.start {
                let count: usize = runs[hidden.clone()].iter().map(|run| run.len()).sum();
                lines.push(format!("… {}", text::plural(count, "more call")));
            }
        }
        lines.join("\n")
    }

    fn place(&self, location: &Location) -> String {
        format!(
            "{}:{}:{}",
            self.path(&location.file),
            location.line,
            location.column
        )
    }
}

fn is_whole_line(excerpt: &Excerpt) -> bool {
    within(excerpt, &excerpt.span)
        .is_some_and(|span| excerpt.text.lines().last().map(str::trim) == Some(&excerpt.text[span]))
}

/// Whether a drawn line is the gutter's rule and nothing but `characters`.
fn holds_only(line: &str, characters: &str) -> bool {
    let mut pieces = line.split('\x1b');
    let first = pieces.next().unwrap_or_default();
    let unstyled = pieces
        .filter_map(|piece| piece.split_once('m'))
        .map(|(_style, text)| text);
    let text: String = [first].into_iter().chain(unstyled).collect();
    text.trim_start().starts_with('|') && text.chars().all(|c| characters.contains(c))
}

fn snippet<'a>(
    diagnostic: &'a Diagnostic,
    excerpt: &'a Excerpt,
    compact: bool,
) -> Snippet<'a, annotate_snippets::Annotation<'a>> {
    let mut annotations = Vec::new();
    let own_label = diagnostic
        .labels
        .iter()
        .find(|label| label.span == excerpt.span);
    if let Some(span) = within(excerpt, &excerpt.span) {
        annotations.push(
            AnnotationKind::Primary
                .span(span)
                .label(own_label.map(|label| one_line(&label.text))),
        );
    }
    for label in diagnostic
        .labels
        .iter()
        .filter(|label| Some(*label) != own_label)
    {
        let span = within(excerpt, &label.span);
        annotations.extend(span.map(|span| {
            AnnotationKind::Context
                .span(span)
                .label(one_line(&label.text))
        }));
    }
    // The crate replaces the ASCII controls. The others get a stand-in of the same length, so that spans still fit.
    let source: String = (excerpt.text.chars())
        .map(|c| match c.len_utf8() {
            2 if text::is_unprintable(c) => '¿',
            3 if text::is_unprintable(c) => char::REPLACEMENT_CHARACTER,
            _ => c,
        })
        // Or an empty last line would not count as one.
        .chain(['\n'])
        .collect();
    let folds = compact || source.lines().nth(12).is_some();
    Snippet::source(source)
        .line_start(excerpt.first_line as usize)
        .fold(folds)
        .annotations(annotations)
}

/// A span of the file as a range of the excerpt's text, if it lies there.
fn within(excerpt: &Excerpt, span: &Range<u32>) -> Option<Range<usize>> {
    let range = span.start.checked_sub(excerpt.offset)? as usize
        ..span.end.checked_sub(excerpt.offset)? as usize;
    excerpt.text.get(range.clone()).map(|_| range)
}

/// The source and value of each operand that says something new: not a literal, a repeat or a compared side.
fn informative_operands(diagnostic: &Diagnostic) -> Vec<(String, &str)> {
    let Some(excerpt) = &diagnostic.excerpt else {
        return Vec::new();
    };
    let mut operands: Vec<_> = diagnostic.operands.iter().collect();
    let is_inside = |inner: &Operand, outer: &Operand| {
        inner.span != outer.span
            && outer.span.start <= inner.span.start
            && inner.span.end <= outer.span.end
    };
    for side in diagnostic
        .comparison
        .iter()
        .flat_map(|comparison| [&comparison.right, &comparison.left])
    {
        let is_side = |operand: &&Operand| {
            operand.value == *side
                && !diagnostic
                    .operands
                    .iter()
                    .any(|outer| is_inside(operand, outer))
        };
        if let Some(index) = operands.iter().rposition(is_side) {
            operands.remove(index);
        }
    }
    let mut informative = Vec::new();
    for operand in operands {
        let Some(range) = within(excerpt, &operand.span) else {
            continue;
        };
        let source = excerpt.text[range]
            .lines()
            .map(str::trim)
            .collect::<Vec<_>>()
            .join(" ");
        let value = operand.value.as_str();
        let is_repeat = informative
            .iter()
            .any(|(known, its_value)| *known == source && *its_value == value);
        if source != value && !is_repeat {
            informative.push((source, value));
        }
    }
    informative
}

/// The way from the folder `base` to `path`. Both are absolute, or both relative.
pub fn relative(path: &Path, base: &Path) -> PathBuf {
    let shared = path
        .components()
        .zip(base.components())
        .take_while(|(a, b)| a == b)
        .count();
    let ups = base.components().count() - shared;
    if path.is_absolute() && shared <= 1 && ups > 0 {
        return path.to_owned();
    }
    std::iter::repeat_n(Component::ParentDir, ups)
        .chain(path.components().skip(shared))
        .collect()
}

/// Shortens things unless the user asked for everything, and remembers whether it did.
struct Cutter {
    verbose: bool,
    has_cut: Cell<bool>,
}

impl Cutter {
    fn new(verbose: bool) -> Self {
        Self {
            verbose,
            has_cut: Cell::new(false),
        }
    }

    /// Whether to cut something that is too long. It remembers a yes.
    fn must_cut(&self) -> bool {
        self.has_cut.set(!self.verbose);
        !self.verbose
    }

    fn has_cut(&self) -> bool {
        self.has_cut.get()
    }

    fn cut<'a>(&self, text: &'a str, limit: usize) -> Cow<'a, str> {
        if text.chars().nth(limit).is_some() && self.must_cut() {
            text::cut(text, limit)
        } else {
            text.into()
        }
    }

    fn keep<T>(&self, mut items: Vec<T>, limit: usize) -> Vec<T> {
        if items.len() > limit && self.must_cut() {
            items.truncate(limit);
        }
        items
    }
}
