//! The keys, a prompt or a notice.

use incan_report::text::one_line;
use ratatui::Frame;
use ratatui::layout::{Margin, Rect};
use ratatui::style::Stylize;
use ratatui::text::{Line, Span};

use crate::app::{App, Mode, Question};
use crate::lines::{cut, cut_start, spread};

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &App) {
    let area = area.inner(Margin::new(1, 0));
    let line = match (&app.notice, &app.mode) {
        (Some(notice), _) => cut(
            format!("! {}", one_line(notice)).yellow().into(),
            area.width.into(),
        ),
        (None, Mode::Filtering) => prompt(frame, area, "filter by id: ", &app.tree.filter),
        (None, Mode::Asking(question, typed)) => {
            let label = match question {
                Question::Markers => "markers: ",
                Question::Keyword => "run only ids with: ",
                Question::Search => "search: ",
            };
            prompt(frame, area, label, typed)
        }
        (None, Mode::Reading) if app.detail.is_searching() => hints(
            &[
                ("Esc", "end search"),
                ("n", "next match"),
                ("N", "previous"),
            ],
            area.width,
        ),
        (None, Mode::Help) => "Any key goes back.".dim().into(),
        (None, Mode::Reading) => hints(
            &[
                ("Esc", "back"),
                ("↑↓", "scroll"),
                ("/", "search"),
                ("n", "next"),
                ("o", "edit"),
                ("r", "rerun"),
            ],
            area.width,
        ),
        (None, Mode::Browsing) => {
            let can_clear = app.tree.is_filtered() || app.scope.can_widen();
            let keys = [
                app.is_paused.then_some(("p", "resume")),
                can_clear.then_some(("Esc", "clear")),
                Some(("a", "run all")),
                Some(("r", "rerun")),
                Some(("f", "failures")),
                Some(("/", "filter")),
                Some(("o", "edit")),
                (!app.is_paused).then_some(("p", "pause")),
                Some(("s", "only this")),
                Some(("F", "only failures")),
                Some(("t", "by name")),
                Some(("m", "markers")),
                Some(("n", "next failure")),
                Some(("Enter", "open")),
            ];
            hints(&keys.into_iter().flatten().collect::<Vec<_>>(), area.width)
        }
    };
    frame.render_widget(line, area);
}

fn hint(key: &'static str, meaning: &'static str) -> [Span<'static>; 2] {
    [key.cyan().bold(), format!(" {meaning}").dim()]
}

/// As many as fit beside the two that must always show.
fn hints(keys: &[(&'static str, &'static str)], width: u16) -> Line<'static> {
    let always = [&hint("?", "help")[..], &["  ".into()], &hint("q", "quit")].concat();
    let mut room = usize::from(width).saturating_sub(always.iter().map(Span::width).sum());
    let mut spans = Vec::new();
    for &(key, meaning) in keys {
        let hint = hint(key, meaning);
        let Some(left) = room.checked_sub(hint.iter().map(Span::width).sum::<usize>() + 2) else {
            break;
        };
        room = left;
        spans.extend((!spans.is_empty()).then(|| "  ".into()));
        spans.extend(hint);
    }
    spread(spans, always, width)
}

fn prompt(frame: &mut Frame, area: Rect, label: &'static str, typed: &str) -> Line<'static> {
    let keys = [
        &hint("Enter", "apply")[..],
        &["  ".into()],
        &hint("Esc", "cancel"),
    ]
    .concat();
    let room = usize::from(area.width)
        .saturating_sub(label.len() + keys.iter().map(Span::width).sum::<usize>() + 2);
    let left = vec![
        label.yellow().bold(),
        cut_start(&one_line(typed), room).into(),
    ];
    frame.set_cursor_position((
        area.x + left.iter().map(Span::width).sum::<usize>() as u16,
        area.y,
    ));
    spread(left, keys, area.width)
}
