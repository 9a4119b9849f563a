//! All that is known about the selection.

use std::borrow::Cow;

use incan_report::text::{duration, harmless, number, one_line, plural};
use incan_report::{Engine, Outcome, Record, Renderer, style};
use ratatui::Frame;
use ratatui::layout::{Rect, Size};
use ratatui::style::Stylize;
use ratatui::text::{Line, Text};
use ratatui::widgets::Borders;
use unicode_width::UnicodeWidthStr;

use super::lines::{cut_start, styled, wrap};
use super::search::{Direction, Search};
use crate::app::App;
use crate::keys::Motion;
use crate::results::{File, Freshness, Results};
use crate::tree::{Anchor, Row};

/// Of a file's failures or a run's diagnostics, this many are drawn.
const SHOWN: usize = 50;

/// The details pane. Its text is kept between frames, since a diff can be dear.
#[derive(Default)]
pub(crate) struct Detail {
    lines: Vec<Line<'static>>,
    /// The selection that `lines` describe.
    anchor: Anchor,
    /// The size that `lines` were made for, while they are up to date.
    size: Option<Size>,
    top: usize,
    height: usize,
    search: Search,
    /// The next frame is to bring the current match into view.
    seeks_match: bool,
}

impl Detail {
    pub(crate) fn invalidate(&mut self) {
        self.size = None;
    }

    pub(crate) fn scroll(&mut self, motion: Motion) {
        self.top = motion.apply(self.top, self.height.saturating_sub(1), self.last_top());
    }

    /// Begins a search, or ends one if `text` is empty.
    pub(crate) fn search(&mut self, text: &str) {
        self.search = Search::new(text);
        self.seeks_match = true;
        self.invalidate();
    }

    pub(crate) fn is_searching(&self) -> bool {
        self.search.is_active()
    }

    pub(crate) fn go_to_match(&mut self, direction: Direction) {
        self.search.step(direction);
        self.seeks_match = true;
    }

    /// Wraps `text` to `width`, and looks through it.
    fn set_text(&mut self, text: &str, width: usize) {
        self.lines.clear();
        self.search.forget_matches();
        for line in styled(text) {
            let rows = wrap(line, width);
            self.search.scan(self.lines.len(), &rows);
            self.lines.extend(rows);
        }
    }

    fn last_top(&self) -> usize {
        self.lines.len().saturating_sub(self.height)
    }
}

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &mut App, borders: Borders) {
    let title = match &app.tree.anchor {
        Anchor::Problems if app.results.errors() > 0 => "Errors".into(),
        Anchor::Problems if app.tree.rows.is_empty() => "Details".into(),
        Anchor::Problems => "Warnings".into(),
        Anchor::File(path) => app.options.renderer.path(path),
        Anchor::Case { id, .. } => one_line(id).into_owned(),
    };
    let inner = super::pane(Line::default(), borders).inner(area);
    if app.detail.anchor != app.tree.anchor {
        app.detail = Detail {
            anchor: app.tree.anchor.clone(),
            search: std::mem::take(&mut app.detail.search),
            seeks_match: true,
            ..Detail::default()
        };
    }
    if app.detail.size != Some(inner.as_size()) {
        lay_out(app, inner.as_size());
        app.detail.size = Some(inner.as_size());
    }
    let detail = &mut app.detail;
    detail.height = inner.height.into();
    if std::mem::take(&mut detail.seeks_match)
        && let Some(line) = detail.search.current_line()
        && !(detail.top..detail.top + detail.height).contains(&line)
    {
        detail.top = line.saturating_sub(detail.height / 2);
    }
    detail.top = detail.top.min(detail.last_top());

    let more = match detail.last_top() - detail.top {
        _ if detail.is_searching() => format!(" {} ─", detail.search.position()),
        0 => String::new(),
        below if app.mode.shows_only_details() => format!(" ↓ {} more ─", number(below)),
        below => format!(" J ↓ {} more ─", number(below)),
    };
    let title = cut_start(
        &title,
        usize::from(area.width).saturating_sub(6 + more.width()),
    );
    frame.render_widget(
        super::pane(title.bold().into(), borders).title(Line::from(more).right_aligned()),
        area,
    );
    let shown = detail
        .lines
        .iter()
        .enumerate()
        .skip(detail.top)
        .take(detail.height)
        .map(|(index, line)| detail.search.highlight(index, line));
    frame.render_widget(Text::from_iter(shown), inner);
}

/// Makes the pane's lines. Source context and spacing are given up if they would push something off it.
fn lay_out(app: &mut App, size: Size) {
    let mut renderer = app.options.renderer.clone();
    // Colour is taken out of the whole screen at once; bold and underline stay.
    renderer.color = true;
    renderer.width = size.width.into();
    // What was cut could not be found.
    renderer.verbose |= app.detail.is_searching();
    let text = describe(app, &renderer);
    app.detail.set_text(&text, renderer.width);
    if app.detail.lines.len() > size.height.into() && !app.mode.shows_only_details() {
        renderer.compact = true;
        let text = describe(app, &renderer);
        app.detail.set_text(&text, renderer.width);
    }
}

fn describe(app: &App, renderer: &Renderer) -> String {
    let results = &app.results;
    match app.tree.selected() {
        None => String::new(),
        Some(Row::Problems) => paragraphs(results.diagnostics.iter(), |problem| {
            renderer.diagnostic(problem) + "\n"
        }),
        Some(Row::File { file, .. }) => describe_file(renderer, &results.files[file], results),
        Some(Row::Case { file, case }) => {
            let file = &results.files[file];
            describe_case(
                renderer,
                &file.cases[case].record,
                results.freshness(file, &file.cases[case]),
            )
        }
    }
}

fn paragraphs<T>(
    items: impl ExactSizeIterator<Item = T>,
    describe: impl Fn(T) -> String,
) -> String {
    let hidden = items.len().saturating_sub(SHOWN);
    let mut paragraphs: Vec<_> = items.take(SHOWN).map(describe).collect();
    paragraphs.extend((hidden > 0).then(|| format!("… and {} more", number(hidden))));
    paragraphs.join("\n")
}

fn describe_file(renderer: &Renderer, file: &File, results: &Results) -> String {
    let ran = file
        .cases
        .values()
        .filter(|case| results.freshness(file, case) == Freshness::Ran)
        .count();
    let state = match results.file_freshness(file) {
        Freshness::Stale => "stale".to_owned(),
        _ => format!("{} ran just now", number(ran)),
    };
    let failures = file.cases.values().take(file.counts.failures() as usize);
    let failures = paragraphs(failures, |case| {
        let message = case.record.message(false).unwrap_or_default();
        let name = renderer.paint(style::STRONG, one_line(&case.record.case_name()));
        format!(
            "{} {name}\n{}\n",
            renderer.verdict(&case.record),
            harmless(&message)
        )
    });
    format!(
        "{}: {} · {state}\n\n{failures}",
        plural(file.cases.len(), "case"),
        renderer.outcomes(&file.counts)
    )
}

/// A failure leads with its cause, which is what a short pane must show.
fn describe_case(renderer: &Renderer, record: &Record, freshness: Freshness) -> String {
    let field = |name: &str, value: &str| {
        format!(
            "{} {}\n",
            renderer.paint(style::STRONG, name),
            harmless(value)
        )
    };
    let time = duration(record.duration);
    let on = if record.engine == Engine::Toolchain {
        " on the toolchain"
    } else {
        ""
    };
    let state = match freshness {
        Freshness::Ran => format!("ran just now{on}, in {time}"),
        Freshness::Cached => format!("from the cache; it took {time}{on}"),
        Freshness::Idle => "not run".to_owned(),
        Freshness::Stale => "stale: this result is from before the last save".to_owned(),
    };
    let mut facts = format!("{} {state}\n", renderer.verdict(record));
    if let Some(why) = record
        .why
        .as_deref()
        .filter(|_| freshness == Freshness::Ran)
    {
        facts += &field("why:", why);
    }
    if let Some(reason) = record
        .reason
        .as_deref()
        .filter(|_| record.outcome != Outcome::XPassed)
    {
        facts += &field("reason:", reason);
    }
    if !record.markers.is_empty() {
        facts += &field("markers:", &record.markers.join(", "));
    }
    let warnings: String = record
        .warnings()
        .map(|warning| renderer.diagnostic(warning) + "\n")
        .collect();
    let evidence = renderer.case(&with_key_to_bless(record)) + &warnings;
    if record.outcome.fails_the_run() && freshness != Freshness::Stale {
        format!("{evidence}\n{facts}")
    } else {
        facts + &evidence
    }
}

/// The record, with the dashboard's key in place of any advice to run again with `--bless`.
fn with_key_to_bless(record: &Record) -> Cow<'_, Record> {
    let mut advised = Cow::Borrowed(record);
    for (index, diagnostic) in record.diagnostics.iter().enumerate() {
        if diagnostic.expectation.is_some() {
            advised.to_mut().diagnostics[index].help =
                Some("if the change is intended, press u to bless it".into());
        }
    }
    advised
}
