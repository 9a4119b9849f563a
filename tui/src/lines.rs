//! Fitting styled text to a width.

use ansi_to_tui::IntoText;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;

/// The lines of something that the renderer drew.
pub(crate) fn styled(rendered: &str) -> Vec<Line<'static>> {
    rendered
        .replace('\t', "    ")
        .into_text()
        .map(|text| text.lines)
        .unwrap_or_default()
}

pub(crate) fn styled_spans(rendered: &str) -> Vec<Span<'static>> {
    styled(rendered)
        .into_iter()
        .flat_map(|line| line.spans)
        .collect()
}

/// `left` and `right` at the two ends of a line. `left` is cut to make room.
pub(crate) fn spread(
    left: Vec<Span<'static>>,
    right: Vec<Span<'static>>,
    width: u16,
) -> Line<'static> {
    let right = Line::from(right);
    let room = usize::from(width).saturating_sub(right.width());
    let mut line = cut(
        left.into(),
        room.saturating_sub(usize::from(right.width() > 0)),
    );
    line.push_span(" ".repeat(room.saturating_sub(line.width())));
    line.spans.extend(right.spans);
    line
}

/// Ends with an ellipsis if it was too wide.
pub(crate) fn cut(line: Line<'static>, width: usize) -> Line<'static> {
    if line.width() <= width {
        return line;
    }
    let cells = cells(&line);
    let mut cut = join(&cells[..fitting(&cells, width.saturating_sub(1))]);
    cut.push_span("…");
    cut
}

/// Cuts the start of a path, since its end says more.
pub(crate) fn cut_start(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.to_owned();
    }
    let mut starts = text.char_indices().map(|(at, _)| at);
    format!(
        "…{}",
        &text[starts
            .find(|&at| text[at..].width() < width)
            .unwrap_or(text.len())..]
    )
}

/// Breaks at a space where one is near, and goes on a little further in than the line's first word.
pub(crate) fn wrap(line: Line<'static>, width: usize) -> Vec<Line<'static>> {
    if line.width() <= width {
        return vec![line];
    }
    let cells = cells(&line);
    let margin = cells
        .iter()
        .take_while(|cell| [" ", "=", "│", "-", "+"].contains(&cell.symbol))
        .count();
    let hanging = (margin + 2).min(width / 3);
    let mut rest = &cells[..];
    let mut lines = Vec::new();
    while !rest.is_empty() {
        let indent = if lines.is_empty() { 0 } else { hanging };
        let mut count = fitting(rest, width.saturating_sub(indent)).max(1);
        if count < rest.len() {
            let space = rest[..count].iter().rposition(|cell| cell.symbol == " ");
            count = space
                .filter(|&space| space > count / 2)
                .map_or(count, |space| space + 1);
        }
        let mut part = join(&rest[..count]);
        part.spans.insert(0, " ".repeat(indent).into());
        lines.push(part);
        rest = &rest[count..];
    }
    lines
}

struct Cell<'a> {
    symbol: &'a str,
    style: Style,
}

fn cells<'a>(line: &'a Line) -> Vec<Cell<'a>> {
    let graphemes = line.styled_graphemes(Style::new());
    graphemes
        .map(|grapheme| Cell {
            symbol: grapheme.symbol,
            style: grapheme.style,
        })
        .collect()
}

fn fitting(cells: &[Cell], width: usize) -> usize {
    let mut used = 0;
    cells
        .iter()
        .take_while(|cell| {
            used += cell.symbol.width();
            used <= width
        })
        .count()
}

fn join(cells: &[Cell]) -> Line<'static> {
    let runs = cells.chunk_by(|a, b| a.style == b.style);
    runs.map(|run| {
        Span::styled(
            run.iter().map(|cell| cell.symbol).collect::<String>(),
            run[0].style,
        )
    })
    .collect()
}
