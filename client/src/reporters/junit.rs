//! JUnit XML that is valid under junit-10.xsd, the schema of Jenkins' xUnit plugin, to which GitLab also refers.
//!
//! The schema allows few attributes: no `skipped` on the root, and no `file` on a case. Only GitLab's style departs
//! from it.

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

use crate::cli::JunitStyle;

type Document = Writer<Vec<u8>>;

pub(crate) struct Junit {
    path: PathBuf,
    style: JunitStyle,
    records: Vec<Record>,
    /// The errors that belong to the run, and to no one case.
    errors: Vec<Diagnostic>,
}

impl Junit {
    pub(crate) fn new(request: &RunRequest, style: JunitStyle) -> Option<Self> {
        Some(Self {
            path: request.report_paths.first()?.clone(),
            style,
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
        if summary.ending == Ending::Interrupted && self.errors.is_empty() {
            let message = "the run was interrupted, so some tests have no result";
            self.errors.push(Diagnostic::error(Code::Timeout, message));
        }
        if self.style != JunitStyle::Ids && self.records.is_empty() && self.errors.is_empty() {
            self.records.push(nothing_selected());
        }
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
                for records in self.records.chunk_by(|a, b| a.file == b.file) {
                    suite(xml, records, self.style)?;
                }
                if self.errors.is_empty() {
                    Ok(())
                } else {
                    error_suite(xml, &self.errors)
                }
            })?;
        xml.get_mut().push(b'\n');
        if let Some(folder) = self.path.parent() {
            fs::create_dir_all(folder)?;
        }
        fs::write(&self.path, xml.into_inner())
    }
}

/// The case that stands in an empty report, which Jenkins would take for a broken job.
fn nothing_selected() -> Record {
    Record {
        id: "no test is selected".to_owned(),
        file: "selection".to_owned(),
        outcome: Outcome::Skipped,
        reason: Some("the selection, or this shard of it, is empty".to_owned()),
        ..Record::default()
    }
}

fn suite(xml: &mut Document, records: &[Record], style: JunitStyle) -> io::Result<()> {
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
        .write_inner_content(|xml| {
            records
                .iter()
                .try_for_each(|record| case(xml, record, style))
        })
        .map(drop)
}

/// `tests.test_cart` for `tests/test_cart.incn`. Readers split it at the dots, so no part may hold one.
fn class_name(file: &str) -> String {
    let path = file.strip_suffix(".incn").unwrap_or(file);
    path.replace('.', "_").replace('/', ".")
}

/// What tells a case from the others of its file: `test_add[2]`, or `tests::test_add[2]` in a `module tests:` block.
fn name_in_file(record: &Record) -> &str {
    // The id's path starts at the id root, and `file` at the project's, so they may differ.
    let name = record
        .id
        .split_once("::")
        .map_or(record.id.as_str(), |(_, name)| name);
    name.strip_prefix("file::").unwrap_or(name)
}

/// Writes nothing that a cached result would not, so a report is the same with and without the cache.
fn case(xml: &mut Document, record: &Record, style: JunitStyle) -> io::Result<()> {
    let (name, class) = match style {
        JunitStyle::Ids => (record.id.as_str(), record.file.clone()),
        JunitStyle::Jenkins | JunitStyle::Gitlab => {
            (name_in_file(record), class_name(&record.file))
        }
    };
    let mut element = xml.create_element("testcase").with_attributes([
        ("name", &*one_line(name)),
        ("classname", &one_line(&class)),
        ("time", &seconds(record.duration)),
    ]);
    // The stand-in for an empty selection is defined nowhere.
    if style == JunitStyle::Gitlab && !record.name.is_empty() {
        element = element.with_attribute(("file", &*one_line(&record.file)));
    }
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
