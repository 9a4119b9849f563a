//! Draws the state. Every state has a word or a sign, so none depends on colour.

mod detail;
mod edit_coverage;
mod footer;
mod header;
mod help;
mod list;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Color, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Borders, Padding};

use crate::app::{App, Mode};

/// From this width the details stand beside the list, not under it.
const WIDE: u16 = 120;

pub(crate) fn draw(frame: &mut Frame, app: &mut App) {
    app.refresh();
    // On a short screen the keys need the header's rows.
    let hides_header =
        app.mode == Mode::Help && frame.area().height < header::height(app) + help::HEIGHT + 1;
    let rows = [
        Constraint::Length(if hides_header { 0 } else { header::height(app) }),
        Constraint::Fill(1),
        Constraint::Length(1),
    ];
    let [header, mut body, footer] = Layout::vertical(rows).areas(frame.area());
    header::draw(frame, header, app);
    if app.covers_edits && app.mode != Mode::Help && !app.mode.shows_only_details() {
        let height = edit_coverage::height(app).min(body.height / 2);
        let [rest, pane] =
            Layout::vertical([Constraint::Fill(1), Constraint::Length(height)]).areas(body);
        edit_coverage::draw(frame, pane, app);
        body = rest;
    }
    match app.mode {
        Mode::Help => help::draw(frame, body),
        _ if app.mode.shows_only_details() => detail::draw(frame, body, app, Borders::TOP),
        _ if app.tree.rows.is_empty() => list::draw(frame, body, app),
        _ if body.width >= WIDE => {
            let list_width = (body.width * 2 / 5).min(72);
            let [list, detail] =
                Layout::horizontal([Constraint::Length(list_width), Constraint::Fill(1)])
                    .areas(body);
            list::draw(frame, list, app);
            detail::draw(frame, detail, app, Borders::TOP | Borders::LEFT);
        }
        _ => {
            let list_height = list_height(app, body);
            let [list, detail] =
                Layout::vertical([Constraint::Length(list_height), Constraint::Fill(1)])
                    .areas(body);
            list::draw(frame, list, app);
            detail::draw(frame, detail, app, Borders::TOP);
        }
    }
    footer::draw(frame, footer, app);

    if !app.options.renderer.color {
        for cell in &mut frame.buffer_mut().content {
            cell.set_fg(Color::Reset).set_bg(Color::Reset);
        }
    }
}

/// While something fails the details get most of the room. It does not depend on the selection, so moving the
/// cursor never moves the panes.
fn list_height(app: &App, body: Rect) -> u16 {
    let has_trouble = app.results.errors() > 0
        || app
            .results
            .files
            .values()
            .any(|file| file.counts.failures() > 0);
    let share = if has_trouble {
        (body.height * 3 / 10).max(4)
    } else {
        body.height * 2 / 3
    };
    share.min(u16::try_from(app.tree.rows.len() + 1).unwrap_or(u16::MAX))
}

/// A rule with a title, and a margin on both sides.
fn pane(title: Line<'static>, borders: Borders) -> Block<'static> {
    let title: Vec<_> = [Span::raw("─ ").dim()]
        .into_iter()
        .chain(title.spans)
        .chain([Span::raw(" ")])
        .collect();
    let corner = ratatui::symbols::border::Set {
        top_left: "┬",
        ..ratatui::symbols::border::PLAIN
    };
    let block = Block::new()
        .borders(borders)
        .border_set(corner)
        .border_style(ratatui::style::Style::new().dim());
    block
        .title(Line::from(title).not_dim())
        .padding(Padding::horizontal(1))
}
