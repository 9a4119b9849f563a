//! JUnit XML that is valid under junit-10.xsd, the schema of Jenkins' xUnit plugin, to which GitLab also refers.
//!
//! The schema allows few attributes: no `skipped` on the root, and no `file` on a case.

use std::fs;
use std::io;
use std::path::PathBuf;
use std::time::Duration;

use incan_report::text::{harmless, one_line};
use incan_report::{
    Code, Diagnostic, Ending, Event, Outcome, Record, Renderer, RunRequest, Summary,
};
use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event as Xml};

type Document = Writer<Vec<u8>>;

pub(crate) struct Junit {
    path: PathBuf,
    records: Vec<Record>,
    /// Of the run, not of any case.
    errors: Vec<Diagnostic>,
}

impl Junit {
    pub(crate) fn new(request: &RunRequest) -> Option<Self> {
        Some(Self {
            path: request.report_paths.first()?.clone(),
            records: Vec::new(),
            errors: Vec::new(),
        })
    }

    /// Writes the report when a run ends. If that fails, counts the error in the summary and returns it as an event.
    pub(crate) fn observe(&mut self, event: &mut Event) -> Option<Event> {
        match event {
            Event::Started { .. } => {
                self.records.clear();
                self.errors.clear();
            }
            Event::Records(records) => self.records.extend_from_slice(records),
            Event::Diagnostics(diagnostics) => self
                .errors
                .extend(diagnostics.iter().filter(|d| d.is_error()).cloned()),
            Event::Finished(summary) if summary.ending != Ending::Superseded => {
                let error = self.save(summary).err()?;
                summary.errors += 1;
                let message = format!(
                    "cannot write the JUnit report {}: {error}",
                    self.path.display()
                );
                return Some(Event::Diagnostics(vec![Diagnostic::error(
                    Code::Report,
                    message,
                )]));
            }
            _ => {}
        }
        None
    }

    fn save(&mut self, summary: &Summary) -> io::Result<()> {
        self.records
            .sort_by(|a, b| (&a.file, a.position).cmp(&(&b.file, b.position)));
        let mut xml = Writer::new_with_indent(Vec::new(), b' ', 2);
        xml.write_event(Xml::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
        xml.create_element("testsuites")
            .with_attributes([
                ("name", "incan test"),
                (
                    "tests",
                    &(self.records.len() + self.errors.len()).to_string(),
                ),
                ("failures", &count(&self.records, Outcome::fails_the_run)),
                ("errors", &self.errors.len().to_string()),
                ("time", &seconds(summary.duration)),
            ])
            .write_inner_content(|xml| {
                self.records
                    .chunk_by(|a, b| a.file == b.file)
                    .try_for_each(|records| suite(xml, records))?;
                if self.errors.is_empty() {
                    Ok(())
                } else {
                    error_suite(xml, &self.errors)
                }
            })?;
        xml.get_mut().push(b'\n');
        self.path.parent().map_or(Ok(()), fs::create_dir_all)?;
        fs::write(&self.path, xml.into_inner())
    }
}

fn suite(xml: &mut Document, records: &[Record]) -> io::Result<()> {
    let file = one_line(&records[0].file);
    let element = xml.create_element("testsuite").with_attributes([
        ("name", &*file),
        ("file", &file),
        ("tests", &records.len().to_string()),
        ("failures", &count(records, Outcome::fails_the_run)),
        ("errors", "0"),
        (
            "skipped",
            &count(records, |outcome| {
                matches!(outcome, Outcome::Skipped | Outcome::XFailed)
            }),
        ),
        (
            "time",
            &seconds(records.iter().map(|record| record.duration).sum()),
        ),
    ]);
    element
        .write_inner_content(|xml| records.iter().try_for_each(|record| case(xml, record)))
        .map(drop)
}

/// It says nothing that a cached result would not, so a report is the same with and without the cache.
fn case(xml: &mut Document, record: &Record) -> io::Result<()> {
    let element = xml.create_element("testcase").with_attributes([
        ("name", &*one_line(&record.id)),
        ("classname", &one_line(&record.file)),
        ("time", &seconds(record.duration)),
    ]);
    if record.outcome == Outcome::Passed && !record.is_flaky() {
        return element.write_empty().map(drop);
    }
    let written = element.write_inner_content(|xml| match record.outcome {
        Outcome::Passed => flaky_attempts(xml, record),
        Outcome::Skipped | Outcome::XFailed => {
            let kind = if record.outcome == Outcome::Skipped {
                "skip"
            } else {
                "xfail"
            };
            let reason = record.reason.as_deref().unwrap_or_default();
            tagged(xml, "skipped", kind, reason).write_empty().map(drop)
        }
        Outcome::Failed | Outcome::XPassed => failure(xml, record),
    });
    written.map(drop)
}

fn failure(xml: &mut Document, record: &Record) -> io::Result<()> {
    let code = record
        .causes()
        .first()
        .map(|cause| cause.code.clone())
        .unwrap_or_default();
    let details = Renderer::default().case(&Record {
        output: String::new(),
        ..record.clone()
    });
    tagged(
        xml,
        "failure",
        &code,
        &record.message(false).unwrap_or_default(),
    )
    .write_text_content(text(&details))?;
    if !record.output.is_empty() {
        xml.create_element("system-out")
            .write_text_content(text(&record.output))?;
    }
    Ok(())
}

fn flaky_attempts(xml: &mut Document, record: &Record) -> io::Result<()> {
    let mut causes = record.causes();
    if causes.is_empty() {
        causes.push(std::borrow::Cow::Owned(Diagnostic::error(
            Code::Panic,
            "an earlier attempt failed",
        )));
    }
    for cause in causes {
        let details = Renderer::default().diagnostic(&cause);
        tagged(xml, "flakyFailure", &cause.code, &cause.message).write_inner_content(|xml| {
            xml.create_element("stackTrace")
                .write_text_content(text(&details))
                .map(drop)
        })?;
    }
    Ok(())
}

/// Without it, a run that did not compile would look like one in which nothing failed.
fn error_suite(xml: &mut Document, errors: &[Diagnostic]) -> io::Result<()> {
    let count = errors.len().to_string();
    let attributes = [
        ("name", "errors"),
        ("tests", &count),
        ("failures", "0"),
        ("errors", &count),
        ("skipped", "0"),
    ];
    let written = xml
        .create_element("testsuite")
        .with_attributes(attributes)
        .write_inner_content(|xml| {
            for error in errors {
                let name = error
                    .location
                    .as_ref()
                    .map_or_else(|| error.code.clone(), ToString::to_string);
                let details = Renderer::default().diagnostic(error);
                let case = xml.create_element("testcase");
                case.with_attributes([("name", &*one_line(&name)), ("classname", "errors")])
                    .write_inner_content(|xml| {
                        tagged(xml, "error", &error.code, &error.message)
                            .write_text_content(text(&details))
                            .map(drop)
                    })?;
            }
            Ok(())
        });
    written.map(drop)
}

fn tagged<'a>(
    xml: &'a mut Document,
    name: &'a str,
    kind: &str,
    message: &str,
) -> quick_xml::writer::ElementWriter<'a, Vec<u8>> {
    let message = message.lines().collect::<Vec<_>>().join("; ");
    xml.create_element(name)
        .with_attributes([("type", &*one_line(kind)), ("message", &one_line(&message))])
}

fn text(text: &str) -> BytesText<'static> {
    BytesText::new(&harmless(text)).into_owned()
}

fn count(records: &[Record], counts: impl Fn(Outcome) -> bool) -> String {
    records
        .iter()
        .filter(|record| counts(record.outcome))
        .count()
        .to_string()
}

/// The schema allows three decimals.
fn seconds(duration: Duration) -> String {
    format!("{:.3}", duration.as_secs_f64())
}
