//! The state of the details pane: its text, how far it is scrolled, and the search in it.

mod search;

use ratatui::layout::Size;
use ratatui::text::Line;

use crate::keys::Motion;
use crate::lines::{styled, wrap};
use crate::tree::Anchor;
pub(crate) use search::Direction;
use search::Search;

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

    /// Starts at the top if the selection is another one. The search stays.
    pub(crate) fn follow(&mut self, selection: &Anchor) {
        if self.anchor != *selection {
            *self = Self {
                anchor: selection.clone(),
                search: std::mem::take(&mut self.search),
                seeks_match: true,
                ..Self::default()
            };
        }
    }

    /// Whether the text must be made anew for a pane of this size.
    pub(crate) fn needs_text(&self, size: Size) -> bool {
        self.size != Some(size)
    }

    /// Wraps `text` to the pane's width, and looks through it.
    pub(crate) fn set_text(&mut self, text: &str, size: Size) {
        self.size = Some(size);
        self.height = size.height.into();
        self.lines.clear();
        self.search.forget_matches();
        for line in styled(text) {
            let rows = wrap(line, size.width.into());
            self.search.scan(self.lines.len(), &rows);
            self.lines.extend(rows);
        }
    }

    pub(crate) fn overflows(&self) -> bool {
        self.lines.len() > self.height
    }

    /// Scrolls to a match that is owed, and never past the end.
    pub(crate) fn place_view(&mut self) {
        if std::mem::take(&mut self.seeks_match)
            && let Some(line) = self.search.current_line()
            && !(self.top..self.top + self.height).contains(&line)
        {
            self.top = line.saturating_sub(self.height / 2);
        }
        self.top = self.top.min(self.last_top());
    }

    /// The lines in view, with their matches marked.
    pub(crate) fn shown(&self) -> impl Iterator<Item = Line<'static>> {
        let in_view = self
            .lines
            .iter()
            .enumerate()
            .skip(self.top)
            .take(self.height);
        in_view.map(|(index, line)| self.search.highlight(index, line))
    }

    pub(crate) fn lines_below(&self) -> usize {
        self.last_top().saturating_sub(self.top)
    }

    /// Which match is the current one, and of how many.
    pub(crate) fn match_position(&self) -> String {
        self.search.position()
    }

    fn last_top(&self) -> usize {
        self.lines.len().saturating_sub(self.height)
    }
}
