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

use crate::app::App;
use crate::lines::cut_start;
use crate::results::{File, Freshness, Results};
use crate::tree::{Anchor, Row};

/// Of a file's failures or a run's diagnostics, this many are drawn.
const SHOWN: usize = 50;

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &mut App, borders: Borders) {
    let title = match &app.tree.anchor {
        Anchor::Problems if app.results.errors() > 0 => "Errors".into(),
        Anchor::Problems if app.tree.rows.is_empty() => "Details".into(),
        Anchor::Problems => "Warnings".into(),
        Anchor::File(path) => app.options.renderer.path(path),
        Anchor::Case { id, .. } => one_line(id).into_owned(),
    };
    let inner = super::pane(Line::default(), borders).inner(area);
    app.detail.follow(&app.tree.anchor);
    if app.detail.needs_text(inner.as_size()) {
        lay_out(app, inner.as_size());
    }
    app.detail.place_view();

    let detail = &app.detail;
    let more = match detail.lines_below() {
        _ if detail.is_searching() => format!(" {} ─", detail.match_position()),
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
    frame.render_widget(Text::from_iter(detail.shown()), inner);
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
    app.detail.set_text(&text, size);
    if app.detail.overflows() && !app.mode.shows_only_details() {
        renderer.compact = true;
        let text = describe(app, &renderer);
        app.detail.set_text(&text, size);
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
