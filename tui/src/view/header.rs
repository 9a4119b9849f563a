//! The verdict, the counts and what changed.

use incan_report::text::{duration, number, one_line, plural};
use incan_report::{ChangeKind, Confirmation, ConfirmationStage, Counts, Ending, Plan, Summary};
use ratatui::Frame;
use ratatui::layout::{Margin, Rect};
use ratatui::style::{Color, Stylize};
use ratatui::text::{Line, Span, Text};
use unicode_width::UnicodeWidthStr;

use crate::app::App;
use crate::lines::{cut, cut_start, spread, styled_spans};
use crate::results::{Phase, Results};

/// A fourth line names the selection, if there is any.
pub(super) fn height(app: &App) -> u16 {
    3 + u16::from(!app.scope.words().is_empty())
}

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &App) {
    let area = area.inner(Margin::new(1, 0));
    let results = &app.results;
    let outcomes = |counts: &Counts| {
        styled_spans(&app.options.renderer.outcomes_on(counts, app.options.engine))
    };
    let (mut verdict, figures) = match &results.phase {
        Phase::Collecting => (
            badge("… RUNNING", Color::Yellow),
            Line::from("collecting tests").dim(),
        ),
        Phase::Running(plan) => {
            let mut verdict = badge(
                "… RUNNING",
                if results.so_far.failures() > 0 {
                    Color::Red
                } else {
                    Color::Yellow
                },
            );
            let Counts {
                failed, xpassed, ..
            } = results.so_far;
            verdict.extend(outcomes(&Counts {
                failed,
                xpassed,
                ..Counts::default()
            }));
            (verdict, progress(plan, &results.so_far, area.width))
        }
        Phase::Finished(Summary {
            ending: Ending::Refused,
            ..
        }) => {
            let mut verdict = badge("✗ ERROR", Color::Red);
            verdict.push(plural(results.errors(), "error").red().bold());
            let stale = if results.files.is_empty() {
                ""
            } else {
                "; the results below are stale"
            };
            (verdict, Line::from(format!("no test ran{stale}")))
        }
        Phase::Finished(summary) => {
            let mut verdict = match summary.succeeded(app.options.engine) {
                true if summary.counts.total() == 0 => badge("○ NO TESTS", Color::Yellow),
                true => badge("✓ PASS", Color::Green),
                false => badge("✗ FAIL", Color::Red),
            };
            verdict.extend(outcomes(&summary.counts));
            verdict.extend(trouble(summary).map(|trouble| format!(" · {trouble}").red()));
            (
                verdict,
                figures(summary, app.left_out(), &results.confirmation),
            )
        }
    };
    let corner = if app.is_paused {
        " PAUSED ".yellow().reversed().bold()
    } else {
        // The number shows that a save was seen, even if nothing else on screen changes.
        let project = results
            .root
            .file_name()
            .map(|name| format!("{} · ", one_line(&name.to_string_lossy())));
        let language = results
            .language
            .as_ref()
            .map(|version| format!("Incan {version} · "));
        let run = format!("{}run {}", project.unwrap_or_default(), results.run.max(1));
        let longer = language.unwrap_or_default() + &run;
        let fits = Line::from(verdict.clone()).width() + longer.width() < area.width.into();
        if fits { longer } else { run }.dim()
    };
    verdict.retain(|span| !span.content.is_empty());
    let has_room =
        app.is_paused || Line::from(verdict.clone()).width() + corner.width() < area.width.into();
    let lines = [
        spread(
            verdict,
            has_room.then_some(corner).into_iter().collect(),
            area.width,
        ),
        cut(figures, area.width.into()),
        cut(news(results, area.width.into()), area.width.into()),
        cut(selection(app), area.width.into()),
    ];
    frame.render_widget(Text::from_iter(lines), area);
}

fn badge(word: &str, color: Color) -> Vec<Span<'static>> {
    vec![format!(" {word} ").fg(color).reversed().bold(), " ".into()]
}

/// What fails a run, other than its cases.
fn trouble(summary: &Summary) -> Option<String> {
    match summary.ending {
        Ending::StoppedEarly => Some("stopped early".into()),
        Ending::Interrupted => Some("interrupted".into()),
        _ if summary.errors > 0 => Some(plural(summary.errors, "error")),
        _ => None,
    }
}

fn selection(app: &App) -> Line<'static> {
    let mut line = Line::from("running ".dim());
    for (index, word) in app.scope.words().iter().enumerate() {
        if index > 0 {
            line.push_span(" · ".dim());
        }
        line.push_span(one_line(word).into_owned().yellow());
    }
    line
}

/// How far the toolchain has confirmed the verdict.
fn confirmed(confirmation: &Confirmation) -> Option<Span<'static>> {
    Some(match confirmation.stage {
        ConfirmationStage::Impossible | ConfirmationStage::Idle => return None,
        ConfirmationStage::Off => "confirming is off".dim(),
        ConfirmationStage::Waiting { files } => {
            format!("{} not yet confirmed", plural(files, "file")).yellow()
        }
        ConfirmationStage::Running { files } => {
            format!("confirming {}…", plural(files, "file")).yellow()
        }
        ConfirmationStage::Done if confirmation.disputes.is_empty() => {
            "confirmed by the toolchain".green()
        }
        ConfirmationStage::Done => "the toolchain disagrees".red(),
    })
}

fn figures(
    summary: &Summary,
    left_out: Option<String>,
    confirmation: &Confirmation,
) -> Line<'static> {
    let mut line = Line::from_iter([
        number(summary.counts.ran).bold(),
        " ran · ".into(),
        number(summary.counts.cached).bold(),
        " cached · ".into(),
        duration(summary.duration).bold(),
    ]);
    if let Some(confirmed) = confirmed(confirmation) {
        line.push_span(" · ");
        line.push_span(confirmed);
    }
    if let Some(left_out) = left_out {
        line.push_span(" · ");
        line.push_span(left_out.yellow());
    }
    if summary.counts.cached > 0 {
        line.push_span(format!(" · the cache saved {}", duration(summary.saved)).dim());
    }
    line
}

fn progress(plan: &Plan, so_far: &Counts, width: u16) -> Line<'static> {
    if plan.to_run == 0 {
        return Line::from("reading results from the cache").dim();
    }
    let total = number(plan.to_run);
    let done = so_far.ran.min(plan.to_run);
    let label = format!(
        " {:>digits$}/{total} ran",
        number(done),
        digits = total.len()
    );
    let length = usize::from(width).saturating_sub(label.len()).min(60);
    let filled = length * done as usize / plan.to_run as usize;
    Line::from_iter([
        "█".repeat(filled).cyan(),
        "░".repeat(length - filled).dim(),
        label.into(),
    ])
}

/// What is holding the run up, or else as many of the changed definitions as fit.
fn news(results: &Results, width: usize) -> Line<'static> {
    if let [oldest, others @ ..] = &results.slow[..] {
        let lead = format!("still running after {}s: ", oldest.elapsed().as_secs());
        let rest = match others.len() {
            0 => String::new(),
            count => format!(" and {} more", number(count)),
        };
        let id = cut_start(
            &one_line(&oldest.id),
            width.saturating_sub(lead.len() + rest.len()),
        );
        return Line::from_iter([lead.yellow(), id.bold(), rest.dim()]);
    }
    if let Some(status) = &results.status {
        return one_line(status).into_owned().yellow().into();
    }
    if results.changes.is_empty() {
        return Line::default();
    }
    let mut line = Line::from("changed ".dim());
    for (index, change) in results.changes.iter().enumerate() {
        let name = one_line(&change.name).into_owned();
        let kind = match change.kind {
            ChangeKind::Added => " (new)",
            ChangeKind::Changed => "",
            ChangeKind::Removed => " (gone)",
        };
        if index > 0 {
            let rest = format!(" and {} more", number(results.changes.len() - index));
            let reserved = if index + 1 < results.changes.len() {
                rest.len()
            } else {
                0
            };
            if line.width() + 2 + name.width() + kind.len() + reserved > width {
                line.push_span(rest.dim());
                break;
            }
            line.push_span(", ".dim());
        }
        line.push_span(name.cyan());
        line.push_span(kind.dim());
    }
    line
}
