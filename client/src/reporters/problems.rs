//! Errors and warnings, on standard error.

use std::collections::HashSet;
use std::path::PathBuf;

use incan_report::{Diagnostic, Event, Renderer, RunRequest, style, text};

use crate::output::{Color, Stream};

pub(super) struct Problems {
    renderer: Renderer,
    cwd: PathBuf,
    /// The cases of one test often share a warning.
    printed: HashSet<Diagnostic>,
    /// In this run.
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
        for diagnostic in diagnostics.filter(|&diagnostic| self.printed.insert(diagnostic.clone()))
        {
            self.errors += usize::from(diagnostic.is_error());
            text += &self.renderer.diagnostic(diagnostic);
            text += "\n\n";
        }
        text
    }
}
