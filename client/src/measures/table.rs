//! Columns of text for the console.

use clap::builder::styling::Style;
use incan_report::{Ratio, Renderer, style};

/// From this percentage a ratio is drawn as fair, and below it as poor.
pub(super) const FAIR: f64 = 75.0;

#[derive(Default)]
pub(super) struct Cell {
    text: String,
    style: Style,
}

impl Cell {
    pub(super) fn new(style: Style, text: impl Into<String>) -> Self {
        Self {
            text: text.into(),
            style,
        }
    }

    pub(super) fn plain(text: impl Into<String>) -> Self {
        Self::new(Style::new(), text)
    }

    /// A percentage in the colour that it deserves, or a dash if it is of nothing.
    pub(super) fn percent(ratio: Ratio) -> Self {
        match ratio.percent() {
            _ if ratio.whole == 0 => Self::new(style::FAINT, "-"),
            _ if ratio.is_full() => Self::new(style::GOOD, ratio.to_string()),
            FAIR.. => Self::new(style::CAUTION, ratio.to_string()),
            _ => Self::new(style::BAD, ratio.to_string()),
        }
    }

    fn width(&self) -> usize {
        self.text.chars().count()
    }
}

/// Rows whose first cell is a name, and whose others are figures.
pub(super) struct Table {
    rows: Vec<Vec<Cell>>,
}

impl Table {
    pub(super) fn new(headings: &[&str]) -> Self {
        let heading = |&text: &&str| Cell::new(style::STRONG, text);
        Self {
            rows: vec![headings.iter().map(heading).collect()],
        }
    }

    pub(super) fn add(&mut self, row: impl IntoIterator<Item = Cell>) {
        self.rows.push(row.into_iter().collect());
    }

    fn widths(&self) -> Vec<usize> {
        let widest = |column| self.rows.iter().map(|row| Cell::width(&row[column])).max();
        (0..self.rows[0].len()).filter_map(widest).collect()
    }

    /// How many columns of the terminal each line takes.
    pub(super) fn width(&self) -> usize {
        self.widths().iter().map(|width| width + 2).sum::<usize>() - 2
    }

    /// The headings first. The lines are of one width, and have no line breaks.
    pub(super) fn lines(&self, renderer: &Renderer) -> Vec<String> {
        let widths = self.widths();
        let line = |row: &Vec<Cell>| {
            let cells = row
                .iter()
                .zip(&widths)
                .enumerate()
                .map(|(column, (cell, width))| {
                    let padding = " ".repeat(width - cell.width());
                    let text = renderer.paint(cell.style, &cell.text);
                    if column == 0 {
                        text + &padding
                    } else {
                        padding + &text
                    }
                });
            Vec::from_iter(cells).join("  ")
        };
        self.rows.iter().map(line).collect()
    }
}
