//! What each key means.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    Move(Motion),
    ScrollDetail(Motion),
    Fold,
    Unfold,
    /// Fold a file, or open a case on the whole screen.
    Toggle,
    NextFailure,
    RunAll,
    Rerun,
    FailuresOnly,
    Filter,
    Markers,
    Keyword,
    /// Run only the selected file or case from now on.
    OnlySelection,
    /// Run only the cases that now fail from now on.
    OnlyFailures,
    Bless,
    /// Search the details.
    Search,
    PreviousMatch,
    /// Open the place where the selection failed.
    Edit,
    /// Open the selected test itself.
    EditTest,
    Pause,
    /// Turn confirmation by the toolchain off or on.
    Confirm,
    /// Show or hide which lines of the last edit no test ran.
    CoverEdits,
    Verbose,
    Help,
    Clear,
    Quit,
    Interrupt,
    Suspend,
    Redraw,
    /// In a prompt.
    Type(char),
    Erase,
    EraseAll,
    Accept,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Motion {
    Up,
    Down,
    PageUp,
    PageDown,
    Top,
    Bottom,
}

impl Motion {
    /// Where it leads from `position`, within `0..=last`.
    pub(crate) fn apply(self, position: usize, page: usize, last: usize) -> usize {
        let target = match self {
            Self::Up => position.saturating_sub(1),
            Self::Down => position + 1,
            Self::PageUp => position.saturating_sub(page.max(1)),
            Self::PageDown => position + page.max(1),
            Self::Top => 0,
            Self::Bottom => last,
        };
        target.min(last)
    }
}

/// The help screen.
pub(crate) const KEYS: &[(&str, &str)] = &[
    ("↑ ↓ j k", "move"),
    ("PgUp PgDn", "move a page"),
    ("g G", "first, last"),
    ("n", "next failure"),
    ("Enter", "fold or open"),
    ("← →", "fold, unfold"),
    ("J K", "scroll details"),
    ("S n N", "search details"),
    ("v", "uncut values"),
    ("f", "show failures"),
    ("/", "filter by id"),
    ("o O", "open in $EDITOR"),
    ("?", "this help"),
    ("a", "run all"),
    ("r", "rerun selection"),
    ("u", "bless selection"),
    ("s", "only selection"),
    ("F", "only failures"),
    ("t", "only by name, -k"),
    ("m", "only markers, -m"),
    ("p", "pause, resume"),
    ("c", "confirm: off, on"),
    ("e", "edit's coverage"),
    ("Esc", "back, clear"),
    ("^Z ^L", "suspend, redraw"),
    ("q Ctrl-C", "quit"),
];

pub(crate) fn action(key: KeyEvent, is_typing: bool) -> Option<Action> {
    if key.modifiers.contains(KeyModifiers::CONTROL) {
        return Some(match key.code {
            KeyCode::Char('c') => Action::Interrupt,
            KeyCode::Char('z') => Action::Suspend,
            KeyCode::Char('l') => Action::Redraw,
            KeyCode::Char('u' | 'w') if is_typing => Action::EraseAll,
            KeyCode::Char('h') if is_typing => Action::Erase,
            // A newline, from a terminal that sends one for Enter.
            KeyCode::Char('j') => return action(KeyCode::Enter.into(), is_typing),
            KeyCode::Char('u' | 'b') => Action::Move(Motion::PageUp),
            KeyCode::Char('d' | 'f') => Action::Move(Motion::PageDown),
            _ => return None,
        });
    }
    Some(match key.code {
        KeyCode::Char(c) if is_typing => Action::Type(c),
        KeyCode::Backspace if is_typing => Action::Erase,
        KeyCode::Enter if is_typing => Action::Accept,
        KeyCode::Up | KeyCode::Char('k') => Action::Move(Motion::Up),
        KeyCode::Down | KeyCode::Char('j') => Action::Move(Motion::Down),
        KeyCode::PageUp => Action::Move(Motion::PageUp),
        KeyCode::PageDown | KeyCode::Char(' ') => Action::Move(Motion::PageDown),
        KeyCode::Home | KeyCode::Char('g') => Action::Move(Motion::Top),
        KeyCode::End | KeyCode::Char('G') => Action::Move(Motion::Bottom),
        KeyCode::Char('K') => Action::ScrollDetail(Motion::Up),
        KeyCode::Char('J') => Action::ScrollDetail(Motion::Down),
        KeyCode::Left | KeyCode::Char('h') => Action::Fold,
        KeyCode::Right | KeyCode::Char('l') => Action::Unfold,
        KeyCode::Enter => Action::Toggle,
        KeyCode::Char('n') | KeyCode::Tab => Action::NextFailure,
        KeyCode::Char('a') => Action::RunAll,
        KeyCode::Char('r') => Action::Rerun,
        KeyCode::Char('f') => Action::FailuresOnly,
        KeyCode::Char('/') => Action::Filter,
        KeyCode::Char('m') => Action::Markers,
        KeyCode::Char('t') => Action::Keyword,
        KeyCode::Char('s') => Action::OnlySelection,
        KeyCode::Char('F') => Action::OnlyFailures,
        KeyCode::Char('u') => Action::Bless,
        KeyCode::Char('S') => Action::Search,
        KeyCode::Char('N') => Action::PreviousMatch,
        KeyCode::Char('o') => Action::Edit,
        KeyCode::Char('O') => Action::EditTest,
        KeyCode::Char('p') => Action::Pause,
        KeyCode::Char('c') => Action::Confirm,
        KeyCode::Char('e') => Action::CoverEdits,
        KeyCode::Char('v') => Action::Verbose,
        KeyCode::Char('?') => Action::Help,
        KeyCode::Char('q') => Action::Quit,
        KeyCode::Esc => Action::Clear,
        _ => return None,
    })
}
