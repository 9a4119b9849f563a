//! The keys, in two columns so that they fit the smallest screen.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Stylize;
use ratatui::text::{Line, Text};
use ratatui::widgets::Borders;

use crate::keys::KEYS;

/// The rows that the rule and the keys take.
pub(super) const HEIGHT: u16 = 1 + KEYS.len() as u16 / 2;

pub(super) fn draw(frame: &mut Frame, area: Rect) {
    let pane = super::pane("Keys".bold().into(), Borders::TOP);
    let describe = |(key, meaning): &(&str, &str)| {
        [
            format!("{key:>9}  ").cyan().bold(),
            format!("{meaning:<17}").into(),
        ]
    };
    let (left, right) = KEYS.split_at(KEYS.len() / 2);
    let mut text: Text = left
        .iter()
        .zip(right)
        .map(|(a, b)| Line::from([describe(a), describe(b)].concat()))
        .collect();
    text.extend([
        Line::default(),
        Line::from_iter([
            "✓".green(),
            " passed  ".into(),
            "✗".red(),
            " failed  ".into(),
            "○".yellow(),
            " skipped or xfailed".into(),
        ]),
        Line::from_iter(["ran     ".cyan(), "was executed in the last run".into()]),
        Line::from_iter([
            "cached  ".dim(),
            "nothing that it reaches has changed".into(),
        ]),
        Line::from("stale   is from before the last save"),
    ]);
    frame.render_widget(text, pane.inner(area));
    frame.render_widget(pane, area);
}
