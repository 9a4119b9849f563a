//! The dashboard's state, and what events and actions do to it.

use crossterm::event::KeyEvent;
use incan_report::{Ending, Event, Location, Record, WatchCommand};
use signal_hook::consts::SIGINT;

use crate::editor::Target;
use crate::keys::{self, Action, Motion};
use crate::results::Results;
use crate::tree::{Row, Tree};
use crate::view::Detail;
use crate::{Options, Quit};

pub(crate) struct App {
    pub(crate) options: Options,
    pub(crate) results: Results,
    pub(crate) tree: Tree,
    pub(crate) detail: Detail,
    pub(crate) mode: Mode,
    pub(crate) is_paused: bool,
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
    /// What has been typed after `m`.
    Markers(String),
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
            options,
            results: Results::default(),
            tree: Tree::default(),
            detail: Detail::default(),
            mode: Mode::Browsing,
            is_paused: false,
            notice: None,
            page: 1,
            is_outdated: false,
            awaits_rerun: false,
        }
    }

    /// Returns whether the event is a verdict, to be drawn at once.
    pub(crate) fn receive(&mut self, event: Event) -> bool {
        if let Event::Started { root } = &event {
            self.options
                .renderer
                .show_paths_from(&self.options.cwd, root);
            self.tree.is_pinned = std::mem::take(&mut self.awaits_rerun);
        }
        let is_verdict =
            matches!(&event, Event::Finished(summary) if summary.ending != Ending::Superseded);
        self.results.apply(event);
        self.is_outdated = true;
        is_verdict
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
        let action = keys::action(key, matches!(self.mode, Mode::Filtering | Mode::Markers(_)));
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
            (action, Mode::Markers(_)) => self.edit_markers(action?).map(Effect::Send),
            (action, Mode::Browsing | Mode::Reading) => self.act(action?),
        }
    }

    fn act(&mut self, action: Action) -> Option<Effect> {
        let is_reading = self.mode == Mode::Reading;
        match action {
            Action::Move(motion) if is_reading => self.detail.scroll(motion),
            Action::Move(motion) => self.go(motion),
            Action::ScrollDetail(motion) => self.detail.scroll(motion),
            Action::Toggle | Action::Fold | Action::Clear if is_reading => {
                self.mode = Mode::Browsing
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
            Action::Markers => {
                self.mode =
                    Mode::Markers(self.options.selection.markers.clone().unwrap_or_default())
            }
            Action::Edit => {
                let target = self.target();
                self.notice = target.is_none().then(|| "no file to open".into());
                return target.map(Effect::Edit);
            }
            Action::Pause => {
                self.is_paused ^= true;
                return Some(Effect::Send(if self.is_paused {
                    WatchCommand::Pause
                } else {
                    WatchCommand::Resume
                }));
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
            Action::Clear => return self.set_markers(None).map(Effect::Send),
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

    fn edit_markers(&mut self, action: Action) -> Option<WatchCommand> {
        let Mode::Markers(typed) = &mut self.mode else {
            return None;
        };
        match action {
            Action::Clear => self.mode = Mode::Browsing,
            Action::Accept => {
                let markers = Some(typed.trim().to_owned()).filter(|markers| !markers.is_empty());
                self.notice = markers
                    .as_deref()
                    .and_then(|markers| (self.options.check_markers)(markers).err());
                if self.notice.is_none() {
                    self.mode = Mode::Browsing;
                    return self.set_markers(markers);
                }
            }
            _ => edit(typed, action),
        }
        None
    }

    fn set_markers(&mut self, markers: Option<String>) -> Option<WatchCommand> {
        let old = std::mem::replace(&mut self.options.selection.markers, markers.clone());
        (old != markers).then_some(WatchCommand::SetMarkers(markers))
    }

    fn rerun(&mut self) -> Option<WatchCommand> {
        let ids: Vec<_> = self
            .selected_records()
            .map(|record| record.id.clone())
            .collect();
        self.awaits_rerun = !ids.is_empty();
        Some(WatchCommand::Rerun(ids))
    }

    /// The selected case, or the cases of the selected file that the filters let through.
    fn selected_records(&self) -> impl Iterator<Item = &Record> {
        let cases = match self.tree.selected() {
            Some(Row::File { file, .. }) => Some(self.results.files[file].cases.as_slice()),
            Some(Row::Case { file, case }) => self.results.files[file].cases.get_range(case..=case),
            Some(Row::Problems) | None => None,
        };
        cases
            .into_iter()
            .flatten()
            .map(|(_, case)| &case.record)
            .filter(|record| self.tree.shows(record))
    }

    /// Where the selection failed, or else where it is defined.
    fn target(&self) -> Option<Target> {
        let Location { file, line, column } = match self.selected_records().next() {
            Some(record) => (record
                .causes()
                .first()
                .and_then(|cause| cause.location.clone()))
            .unwrap_or_else(|| Location {
                file: record.file.clone(),
                line: record.line.max(1),
                column: 1,
            }),
            None => self
                .results
                .diagnostics
                .iter()
                .find_map(|diagnostic| diagnostic.location.clone())?,
        };
        Some(Target {
            path: self.results.root.join(file),
            line,
            column,
        })
    }
}

fn edit(text: &mut String, action: Action) {
    match action {
        Action::Type(c) => text.push(c),
        Action::Erase => drop(text.pop()),
        Action::EraseAll => text.clear(),
        _ => {}
    }
}
