//! What every step of a run needs to know.

use std::path::{Path, PathBuf};
use std::time::Duration;

use incan_graph::Moment;
use incan_project::{Layout, Member};
use incan_report::{Action, RunRequest};
use incan_runner::Regime;
use incan_suite::{CaseRef, Expectation, Selector};
use incan_syntax::Language;

use crate::ids::MemberId;
use crate::job::Job;

#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    /// Names the program that is running. Results of other builds are never read.
    pub build: &'static str,
    /// The session's root: the workspace's if there is one.
    pub root: &'a Path,
    pub job: &'a Job<'a>,
    pub request: &'a RunRequest,
    pub layout: &'a Layout,
    pub selector: &'a Selector,
    pub now: Moment,
}

impl<'a> Context<'a> {
    pub(crate) fn member(&self, member: MemberId) -> &'a Member {
        &self.layout.members[member.0]
    }

    /// Where a member's tests run.
    pub(crate) fn member_root(&self, member: MemberId) -> PathBuf {
        // Collecting the components drops the `/` that joining an empty path leaves.
        self.root
            .join(&self.member(member).package.root)
            .components()
            .collect()
    }

    pub(crate) fn language(&self) -> Language {
        self.layout.language.language
    }

    /// Whether the run needs to know what each case ran.
    pub(crate) fn is_measuring(&self) -> bool {
        self.request.measures.any() && self.request.action == Action::Run
    }

    pub(crate) fn regime(&self) -> Regime {
        match self.is_measuring() {
            true => Regime::Footprints,
            false => Regime::Plain,
        }
    }

    /// The time limit of a member's cases that have none of their own.
    pub(crate) fn default_timeout(&self, member: MemberId) -> Option<Duration> {
        self.request
            .execution
            .timeout
            .or(self.member(member).settings.timeout)
    }

    pub(crate) fn expectation<'c>(&self, case: CaseRef<'c>) -> Expectation<'c> {
        case.expectation(&self.selector.probes, self.request.execution.run_xfail)
    }
}
