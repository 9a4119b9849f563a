//! Errors and warnings, on standard error.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use incan_report::{Diagnostic, Event, Record, Renderer, RunRequest, style, text};

use crate::output::{Color, Stream};

/// One mistake, such as a missing import, can give the same message at thousands of places. This many are drawn.
const PLACES_PER_MESSAGE: usize = 20;

/// The errors of a case that was interrupted, each whole without its record.
pub(super) fn of_interrupted(record: &Record) -> Vec<Diagnostic> {
    let complete = |cause: &Diagnostic| {
        let error = Diagnostic {
            message: format!("{}: {}", record.id, cause.message),
            ..cause.clone()
        };
        match record.output.trim_end() {
            "" => error,
            output => {
                let tail = &output[output.ceil_char_boundary(output.len().saturating_sub(2000))..];
                error.note(format!("it printed:\n{tail}"))
            }
        }
    };
    record
        .causes()
        .iter()
        .map(|cause| complete(cause))
        .collect()
}

pub(super) struct Problems {
    renderer: Renderer,
    cwd: PathBuf,
    /// The cases of one test often share a warning.
    printed: HashSet<Diagnostic>,
    /// How many this run has had.
    pub(super) errors: usize,
}

impl Problems {
    pub(super) fn new(request: &RunRequest, color: Color, verbose: bool) -> Self {
        let mut renderer = Stream::Stderr.renderer(color);
        renderer.verbose = verbose;
        Self {
            renderer,
            cwd: request.cwd.clone(),
            printed: HashSet::new(),
            errors: 0,
        }
    }

    /// What to print for an event; often nothing.
    pub(super) fn text(&mut self, event: &Event) -> String {
        match event {
            Event::Started { root } => {
                self.renderer.show_paths_from(&self.cwd, root);
                self.printed.clear();
                self.errors = 0;
                String::new()
            }
            Event::Diagnostics(diagnostics) => self.render(diagnostics.iter()),
            Event::Records(records) => {
                self.render(records.iter().flat_map(|record| record.warnings()))
            }
            Event::Status(status) => {
                format!(
                    "{}: {}\n",
                    self.renderer.paint(style::CAUTION.bold(), "warning"),
                    text::one_line(status)
                )
            }
            _ => String::new(),
        }
    }

    pub(super) fn print(&mut self, event: &Event) {
        Stream::Stderr.write(self.text(event));
    }

    fn render<'a>(&mut self, diagnostics: impl Iterator<Item = &'a Diagnostic>) -> String {
        let mut text = String::new();
        let mut places: BTreeMap<&str, usize> = BTreeMap::new();
        for diagnostic in diagnostics.filter(|&diagnostic| self.printed.insert(diagnostic.clone()))
        {
            self.errors += usize::from(diagnostic.is_error());
            let count = places.entry(&diagnostic.message).or_default();
            *count += 1;
            if *count <= PLACES_PER_MESSAGE || self.renderer.verbose {
                text += &self.renderer.diagnostic(diagnostic);
                text += "\n\n";
            }
        }
        for (message, count) in places {
            if count > PLACES_PER_MESSAGE && !self.renderer.verbose {
                let more = text::plural(count - PLACES_PER_MESSAGE, "more place");
                text += &format!(
                    "… and at {more}, which -v shows: {}\n\n",
                    text::one_line(message)
                );
            }
        }
        text
    }
}
