//! Which tests the runs cover: what the command line asked for, and what the keys have made of it since.

use incan_report::{Pick, Selection, WatchCommand};

pub(crate) struct Scope {
    /// The command line's.
    original: Selection,
    current: Selection,
    /// The arguments that no key changes, such as the PATHs.
    pub(crate) fixed_arguments: Vec<String>,
    /// What the picks of `current` are, if a key chose them.
    focus: Option<Focus>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Focus {
    /// The cases that were failing when the key was pressed. They stay when they pass.
    Failures,
    /// A file or a case, by its name.
    Row(String),
}

impl Scope {
    pub(crate) fn new(selection: Selection) -> Self {
        Self {
            original: selection.clone(),
            current: selection,
            fixed_arguments: Vec::new(),
            focus: None,
        }
    }

    pub(crate) fn selection(&self) -> &Selection {
        &self.current
    }

    pub(crate) fn focus(&self) -> Option<&Focus> {
        self.focus.as_ref()
    }

    /// All that is in force, for the header.
    pub(crate) fn words(&self) -> Vec<String> {
        let focus = self.focus.as_ref().map(|focus| match focus {
            Focus::Failures => "only the failures".to_owned(),
            Focus::Row(name) => format!("only {name}"),
        });
        let arguments = self.fixed_arguments.iter().cloned();
        focus
            .into_iter()
            .chain(self.current.flags())
            .chain(arguments)
            .collect()
    }

    pub(crate) fn set_markers(&mut self, markers: Option<String>) -> Option<WatchCommand> {
        let old = std::mem::replace(&mut self.current.markers, markers.clone());
        (old != markers).then_some(WatchCommand::SetMarkers(markers))
    }

    pub(crate) fn set_keyword(&mut self, keyword: Option<String>) -> Option<WatchCommand> {
        if keyword == self.current.keyword {
            return None;
        }
        self.current.keyword = keyword;
        self.current.exact = false;
        Some(self.command())
    }

    pub(crate) fn narrow(&mut self, focus: Focus, picks: Vec<Pick>) -> WatchCommand {
        self.focus = Some(focus);
        self.current.picks = picks;
        self.command()
    }

    pub(crate) fn drop_focus(&mut self) -> WatchCommand {
        self.focus = None;
        self.current.picks.clone_from(&self.original.picks);
        self.command()
    }

    pub(crate) fn can_widen(&self) -> bool {
        self.focus.is_some() || self.current.keyword.is_some() || self.current.markers.is_some()
    }

    /// Takes back one restriction: the focus, else `-k`, else `-m`.
    pub(crate) fn widen(&mut self) -> Option<WatchCommand> {
        if self.focus.is_some() {
            return Some(self.drop_focus());
        }
        self.set_keyword(None).or_else(|| self.set_markers(None))
    }

    fn command(&self) -> WatchCommand {
        WatchCommand::Select(Box::new(self.current.clone()))
    }
}
