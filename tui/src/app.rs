//! The dashboard's state, and what events and actions do to it.

mod selection;

use crossterm::event::KeyEvent;
use incan_report::{ConfirmationStage, EditCoverage, Ending, Event, WatchCommand};
use signal_hook::consts::SIGINT;

use crate::detail::{Detail, Direction};
use crate::editor::Target;
use crate::keys::{self, Action, Motion};
use crate::results::Results;
use crate::scope::Scope;
use crate::tree::{Row, Tree};
use crate::{Options, Quit};

pub(crate) struct App {
    pub(crate) options: Options,
    pub(crate) scope: Scope,
    pub(crate) results: Results,
    pub(crate) tree: Tree,
    pub(crate) detail: Detail,
    pub(crate) mode: Mode,
    pub(crate) is_paused: bool,
    /// Whether the pane on the last edit is shown.
    pub(crate) covers_edits: bool,
    /// As the last run that completed told it.
    pub(crate) edit_coverage: Option<EditCoverage>,
    /// One line for the footer, until the next key.
    pub(crate) notice: Option<String>,
    /// The list's height when it was last drawn.
    pub(crate) page: usize,
    /// Events have arrived since the rows were built.
    is_outdated: bool,
    /// The next run is the user's rerun of the selection, which should stay selected.
    awaits_rerun: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Browsing,
    /// The details have the whole screen.
    Reading,
    Help,
    Filtering,
    /// A question in the footer, and what has been typed in answer.
    Asking(Question, String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Question {
    Markers,
    Keyword,
    /// What to find in the details, which have the whole screen meanwhile.
    Search,
}

impl Mode {
    pub(crate) fn shows_only_details(&self) -> bool {
        matches!(self, Self::Reading | Self::Asking(Question::Search, _))
    }
}

/// What only the main loop can do.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Effect {
    Send(WatchCommand),
    Edit(Target),
    Suspend,
    Redraw,
    Quit(Quit),
}

impl App {
    pub(crate) fn new(options: Options) -> Self {
        Self {
            scope: Scope::new(options.selection.clone()),
            options,
            results: Results::default(),
            tree: Tree::default(),
            detail: Detail::default(),
            mode: Mode::Browsing,
            is_paused: false,
            covers_edits: false,
            edit_coverage: None,
            notice: None,
            page: 1,
            is_outdated: false,
            awaits_rerun: false,
        }
    }

    /// Returns whether the event is a verdict, to be drawn at once.
    pub(crate) fn receive(&mut self, event: Event) -> bool {
        match &event {
            Event::Started { root } => {
                self.options
                    .renderer
                    .show_paths_from(&self.options.cwd, root);
                self.tree.is_pinned = std::mem::take(&mut self.awaits_rerun);
            }
            Event::EditCoverage(coverage) => self.edit_coverage = Some(coverage.clone()),
            Event::Finished(summary)
                if matches!(summary.ending, Ending::Refused | Ending::StoppedEarly) =>
            {
                self.edit_coverage = None;
            }
            // Blessing happens between two runs, and the second would wipe its news from the header.
            Event::Blessed(file) => {
                self.notice = Some(format!("blessed {}", self.options.renderer.path(file)))
            }
            Event::Status(status) if !self.results.is_running() => {
                self.notice = Some(status.clone())
            }
            _ => {}
        }
        let is_verdict =
            matches!(&event, Event::Finished(summary) if summary.ending != Ending::Superseded);
        self.results.apply(event);
        self.is_outdated = true;
        is_verdict
    }

    /// What the selection of the last run left out, if anything.
    pub(crate) fn left_out(&self) -> Option<String> {
        let words = self
            .results
            .filtered
            .left_out(self.scope.selection(), self.results.selected);
        let is_refused = self
            .results
            .last_verdict
            .as_ref()
            .is_some_and(|last| last.ending == Ending::Refused);
        (!words.is_empty() && !is_refused).then_some(words)
    }

    /// Brings the rows up to date: once a frame, not once an event.
    pub(crate) fn refresh(&mut self) {
        if std::mem::take(&mut self.is_outdated) {
            self.results.sort();
            self.tree.rebuild(&self.results);
            self.detail.invalidate();
        }
    }

    pub(crate) fn press(&mut self, key: KeyEvent) -> Option<Effect> {
        self.refresh();
        self.notice = None;
        let action = keys::action(key, matches!(self.mode, Mode::Filtering | Mode::Asking(..)));
        match (action, &self.mode) {
            (Some(Action::Interrupt), _) => Some(Effect::Quit(Quit::Signal(SIGINT))),
            (Some(Action::Quit), _) => Some(Effect::Quit(Quit::Asked)),
            (Some(Action::Suspend), _) => Some(Effect::Suspend),
            (Some(Action::Redraw), _) => Some(Effect::Redraw),
            (_, Mode::Help) => {
                self.mode = Mode::Browsing;
                None
            }
            (action, Mode::Filtering) => {
                self.edit_filter(action?);
                None
            }
            (action, Mode::Asking(..)) => self.edit_answer(action?).map(Effect::Send),
            (action, Mode::Browsing | Mode::Reading) => self.act(action?),
        }
    }

    fn act(&mut self, action: Action) -> Option<Effect> {
        let is_reading = self.mode == Mode::Reading;
        match action {
            Action::Move(motion) if is_reading => self.detail.scroll(motion),
            Action::Move(motion) => self.go(motion),
            Action::ScrollDetail(motion) => self.detail.scroll(motion),
            Action::Search => self.ask(Question::Search, None),
            Action::Filter if is_reading => self.ask(Question::Search, None),
            Action::NextFailure if is_reading && self.detail.is_searching() => {
                self.detail.go_to_match(Direction::Next)
            }
            Action::PreviousMatch if is_reading => self.detail.go_to_match(Direction::Previous),
            Action::Clear if is_reading && self.detail.is_searching() => self.detail.search(""),
            Action::Toggle | Action::Fold | Action::Clear if is_reading => {
                self.detail.search("");
                self.mode = Mode::Browsing;
            }
            Action::Toggle => match self.tree.selected()? {
                Row::File { is_open, .. } => self.tree.set_open(&self.results, !is_open),
                Row::Case { .. } | Row::Problems => self.mode = Mode::Reading,
            },
            Action::Fold => self.tree.set_open(&self.results, false),
            Action::Unfold => self.tree.set_open(&self.results, true),
            Action::NextFailure => {
                self.notice = (!self.tree.go_to_next_failure(&self.results))
                    .then(|| "no failure to go to".into());
            }
            Action::RunAll => return Some(Effect::Send(WatchCommand::RunAll)),
            Action::Rerun => return self.rerun().map(Effect::Send),
            Action::FailuresOnly => {
                self.tree.failures_only ^= true;
                self.refilter();
            }
            Action::Filter => self.mode = Mode::Filtering,
            Action::Markers => self.ask(Question::Markers, self.scope.selection().markers.clone()),
            Action::Keyword => self.ask(Question::Keyword, self.scope.selection().keyword.clone()),
            Action::OnlySelection => return self.run_only_selection().map(Effect::Send),
            Action::OnlyFailures => return self.run_only_failures().map(Effect::Send),
            Action::Bless => return self.bless().map(Effect::Send),
            Action::Edit => return self.open(self.place_of_failure()),
            Action::EditTest => return self.open(self.place_of_test()),
            Action::Pause => {
                self.is_paused ^= true;
                return Some(Effect::Send(if self.is_paused {
                    WatchCommand::Pause
                } else {
                    WatchCommand::Resume
                }));
            }
            Action::Confirm => match self.results.confirmation.stage {
                ConfirmationStage::Impossible => {
                    self.notice = Some("confirming takes a toolchain, and `--engine auto`".into());
                }
                stage => {
                    return Some(Effect::Send(WatchCommand::Confirm(
                        stage == ConfirmationStage::Off,
                    )));
                }
            },
            Action::CoverEdits => {
                self.covers_edits ^= true;
                self.edit_coverage = None;
                return Some(Effect::Send(WatchCommand::CoverEdits(self.covers_edits)));
            }
            Action::Verbose => {
                self.options.renderer.verbose ^= true;
                self.detail.invalidate();
            }
            Action::Help => self.mode = Mode::Help,
            Action::Clear if self.tree.is_filtered() => {
                self.tree.filter.clear();
                self.tree.failures_only = false;
                self.tree.rebuild(&self.results);
            }
            Action::Clear => return self.scope.widen().map(Effect::Send),
            _ => {}
        }
        None
    }

    fn go(&mut self, motion: Motion) {
        self.tree.go(&self.results, motion, self.page);
    }

    fn refilter(&mut self) {
        self.tree.is_pinned = false;
        self.tree.rebuild(&self.results);
    }

    fn edit_filter(&mut self, action: Action) {
        match action {
            Action::Accept => self.mode = Mode::Browsing,
            Action::Move(motion) => self.go(motion),
            Action::Clear => {
                self.mode = Mode::Browsing;
                self.tree.filter.clear();
                self.refilter();
            }
            _ => {
                edit(&mut self.tree.filter, action);
                self.refilter();
            }
        }
    }

    fn ask(&mut self, question: Question, answer: Option<String>) {
        self.mode = Mode::Asking(question, answer.unwrap_or_default());
    }

    fn edit_answer(&mut self, action: Action) -> Option<WatchCommand> {
        let Mode::Asking(question, typed) = &mut self.mode else {
            return None;
        };
        let question = *question;
        match action {
            Action::Clear if question == Question::Search => self.mode = Mode::Reading,
            Action::Clear => self.mode = Mode::Browsing,
            Action::Accept => {
                let answer = Some(typed.trim().to_owned()).filter(|answer| !answer.is_empty());
                return self.accept(question, answer);
            }
            _ => edit(typed, action),
        }
        None
    }

    fn accept(&mut self, question: Question, answer: Option<String>) -> Option<WatchCommand> {
        match question {
            Question::Markers => {
                self.notice = answer
                    .as_deref()
                    .and_then(|markers| (self.options.check_markers)(markers).err());
                if self.notice.is_some() {
                    return None;
                }
                self.mode = Mode::Browsing;
                self.scope.set_markers(answer)
            }
            Question::Keyword => {
                self.mode = Mode::Browsing;
                self.scope.set_keyword(answer)
            }
            Question::Search => {
                self.mode = Mode::Reading;
                self.detail.search(answer.as_deref().unwrap_or_default());
                None
            }
        }
    }

    fn open(&mut self, target: Option<Target>) -> Option<Effect> {
        self.notice = target.is_none().then(|| "no file to open".into());
        target.map(Effect::Edit)
    }
}

fn edit(text: &mut String, action: Action) {
    match action {
        Action::Type(c) => text.push(c),
        Action::Erase => {
            text.pop();
        }
        Action::EraseAll => text.clear(),
        _ => {}
    }
}
