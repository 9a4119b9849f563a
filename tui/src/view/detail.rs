//! All that is known about the selection.

use incan_report::text::{duration, harmless, number, one_line, plural};
use incan_report::{Engine, Outcome, Record, Renderer, style};
use ratatui::Frame;
use ratatui::layout::{Rect, Size};
use ratatui::style::Stylize;
use ratatui::text::{Line, Text};
use ratatui::widgets::Borders;
use unicode_width::UnicodeWidthStr;

use super::lines::{cut_start, styled, wrap};
use crate::app::{App, Mode};
use crate::keys::Motion;
use crate::results::{File, Freshness, Results};
use crate::tree::{Anchor, Row};

/// Of a file's failures or a run's diagnostics, this many are drawn.
const SHOWN: usize = 50;

/// The pane's text is kept between frames, since a diff can be dear.
#[derive(Default)]
pub(crate) struct Detail {
    lines: Vec<Line<'static>>,
    /// The selection that `lines` describe.
    anchor: Anchor,
    /// The size that `lines` were made for, while they are up to date.
    size: Option<Size>,
    top: usize,
    height: usize,
}

impl Detail {
    pub(crate) fn invalidate(&mut self) {
        self.size = None;
    }

    pub(crate) fn scroll(&mut self, motion: Motion) {
        self.top = motion.apply(self.top, self.height.saturating_sub(1), self.last_top());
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
            ..Detail::default()
        };
    }
    if app.detail.size != Some(inner.as_size()) {
        app.detail.lines = lines(app, inner.as_size());
        app.detail.size = Some(inner.as_size());
    }
    let detail = &mut app.detail;
    detail.height = inner.height.into();
    detail.top = detail.top.min(detail.last_top());

    let more = match detail.last_top() - detail.top {
        0 => String::new(),
        below if app.mode == Mode::Reading => format!(" ↓ {} more ─", number(below)),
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
        .skip(detail.top)
        .take(detail.height)
        .cloned();
    frame.render_widget(Text::from_iter(shown), inner);
}

/// Source context and spacing are given up if they would push something off the pane.
fn lines(app: &App, size: Size) -> Vec<Line<'static>> {
    let mut renderer = app.options.renderer.clone();
    // Colour is taken out of the whole screen at once; bold and underline stay.
    (renderer.color, renderer.width) = (true, size.width.into());
    let draw = |renderer: &Renderer| -> Vec<_> {
        styled(&describe(app, renderer))
            .into_iter()
            .flat_map(|line| wrap(line, renderer.width))
            .collect()
    };
    let roomy = draw(&renderer);
    renderer.compact = roomy.len() > size.height.into() && app.mode != Mode::Reading;
    if renderer.compact {
        draw(&renderer)
    } else {
        roomy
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
    let evidence = renderer.case(record) + &warnings;
    if record.outcome.fails_the_run() && freshness != Freshness::Stale {
        format!("{evidence}\n{facts}")
    } else {
        facts + &evidence
    }
}
