//! Annotations for GitHub Actions.

use std::path::PathBuf;

use incan_report::{
    Diagnostic, Ending, Event, Location, Record, RunRequest, Severity, relative, text,
};

use super::Reporter;
use crate::output::Stream;

/// The workflow commands of one run. They are printed when it ends, since a command must have its line to itself.
pub(super) struct Annotations {
    /// The root of the checkout, from which GitHub wants paths.
    checkout: PathBuf,
    root: PathBuf,
    commands: Vec<String>,
}

impl Annotations {
    pub(super) fn new(request: &RunRequest) -> Self {
        let checkout = request
            .var("GITHUB_WORKSPACE")
            .map_or_else(|| request.cwd.clone(), PathBuf::from);
        let checkout = checkout.canonicalize().unwrap_or(checkout);
        Self {
            checkout,
            root: PathBuf::new(),
            commands: Vec::new(),
        }
    }

    fn case(&mut self, record: &Record) {
        let definition = || Location {
            file: record.file.clone(),
            line: record.line.max(1),
            column: 1,
        };
        let location = || {
            record
                .causes()
                .first()
                .and_then(|cause| cause.location.clone())
                .unwrap_or_else(definition)
        };
        if record.outcome.fails_the_run() {
            self.annotate(
                Severity::Error,
                Some(&location()),
                &record.id,
                &record.message(false).unwrap_or_default(),
            );
        } else if record.is_flaky() {
            let message = format!("flaky: passed on attempt {}", record.retries + 1);
            self.annotate(Severity::Warning, Some(&location()), &record.id, &message);
        }
    }

    fn problem(&mut self, diagnostic: &Diagnostic) {
        self.annotate(
            diagnostic.severity,
            diagnostic.location.as_ref(),
            &diagnostic.code,
            &diagnostic.message,
        );
    }

    fn annotate(
        &mut self,
        severity: Severity,
        location: Option<&Location>,
        title: &str,
        message: &str,
    ) {
        let place = location.map(|Location { file, line, column }| {
            let file = relative(&self.root.join(file), &self.checkout);
            format!(
                "file={},line={line},col={column},",
                property(&file.to_string_lossy())
            )
        });
        let command = severity.as_str();
        let place = place.unwrap_or_default();
        self.commands.push(format!(
            "::{command} {place}title={}::{}\n",
            property(title),
            data(message)
        ));
    }
}

impl Reporter for Annotations {
    fn report(&mut self, event: &Event) {
        match event {
            Event::Started { root } => {
                self.root.clone_from(root);
                self.commands.clear();
            }
            Event::Records(records) => records.iter().for_each(|record| self.case(record)),
            Event::Diagnostics(diagnostics) => diagnostics
                .iter()
                .for_each(|diagnostic| self.problem(diagnostic)),
            Event::Finished(summary)
                if summary.ending != Ending::Superseded && !self.commands.is_empty() =>
            {
                self.commands.sort();
                // Dots, or a test's own output, may have left a line open.
                Stream::Stdout.write(format!("\n{}", self.commands.concat()));
            }
            _ => {}
        }
    }
}

fn data(text: &str) -> String {
    text::harmless(
        &text
            .replace('%', "%25")
            .replace('\r', "%0D")
            .replace('\n', "%0A"),
    )
    .into_owned()
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
