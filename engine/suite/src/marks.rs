//! Marks: what decorators, `case(..., marks=[...])` and `TEST_MARKS` say about a test.

use std::time::Duration;

use incan_check::{Constant, ConstantKind, TestingCall};
use incan_report::Code;
use incan_syntax::{Diagnostic, Name};
use serde::{Deserialize, Serialize};

use crate::arguments::Text;
use crate::condition::Condition;
use crate::problem::Reporter;
use crate::{Probes, Problem};

pub(crate) const ATTACHED: &str = "attached";
pub(crate) const FLOATING: &str = "floating";
pub(crate) const HERMETIC: &str = "hermetic";
pub(crate) const NO_CACHE: &str = "no_cache";
pub(crate) const PROPERTY: &str = "property";

/// The markers that need no registration.
pub(crate) const BUILTIN_MARKERS: [&str; 14] = [
    "resource", "serial", "skip", "skipif", "slow", "test", "timeout", "xfail", "xfailif",
    ATTACHED, FLOATING, HERMETIC, NO_CACHE, PROPERTY,
];

#[derive(Clone, Debug, Default, Hash, Serialize, Deserialize)]
pub(crate) struct Marks {
    /// Default marks from the outermost, then those of `@mark` and `@test`.
    pub labels: Vec<Name>,
    pub skips: Vec<Guard>,
    pub xfails: Vec<Guard>,
    pub resources: Vec<Name>,
    pub timeout: Option<Duration>,
    pub slow: bool,
    pub serial: bool,
}

#[derive(Clone, Debug, Hash, Serialize, Deserialize)]
pub(crate) struct Guard {
    pub condition: Condition,
    pub reason: Name,
}

impl Marks {
    /// The marks of a case that never runs.
    pub(crate) fn skipped(reason: &str) -> Self {
        let guard = Guard {
            condition: Condition::Fixed(true),
            reason: reason.into(),
        };
        Self {
            skips: vec![guard],
            ..Self::default()
        }
    }

    pub(crate) fn has_label(&self, name: &str) -> bool {
        self.labels.iter().any(|label| label == name)
    }

    /// The names that `-m` and reports know these marks by, as the toolchain has them.
    pub(crate) fn names<'a>(&'a self, probes: &Probes) -> impl Iterator<Item = &'a str> + use<'a> {
        let any_holds = |guards: &[Guard]| guards.iter().any(|guard| guard.condition.holds(probes));
        let builtin = [
            any_holds(&self.skips).then_some("skip"),
            any_holds(&self.xfails).then_some("xfail"),
            (!self.resources.is_empty()).then_some("resource"),
            self.timeout.map(|_| "timeout"),
            self.slow.then_some("slow"),
            self.serial.then_some("serial"),
        ];
        self.labels
            .iter()
            .map(Name::as_str)
            .chain(builtin.into_iter().flatten())
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        self.labels.extend_from_slice(&other.labels);
        self.skips.extend_from_slice(&other.skips);
        self.xfails.extend_from_slice(&other.xfails);
        self.resources.extend_from_slice(&other.resources);
        self.timeout = other.timeout.or(self.timeout);
        self.slow |= other.slow;
        self.serial |= other.serial;
    }
}

/// The markers that a file may use under `--strict-markers`, and the uses of others.
#[derive(Default)]
pub(crate) struct Registry {
    pub registered: Vec<Name>,
    pub unregistered: Vec<Problem>,
}

impl Registry {
    /// Reads a `TEST_MARKERS`.
    pub(crate) fn register(&mut self, list: &Constant, reporter: &mut Reporter<'_>) {
        for name in marker_list(list, "`TEST_MARKERS`", reporter) {
            check_spelling(name, reporter);
            self.registered.push(name.value.clone());
        }
    }

    /// Reads a `TEST_MARKS`.
    pub(crate) fn add_defaults(
        &mut self,
        list: &Constant,
        marks: &mut Marks,
        reporter: &mut Reporter<'_>,
    ) {
        for name in marker_list(list, "`TEST_MARKS`", reporter) {
            self.add_label(name, marks, reporter);
        }
    }

    /// Reads the `marks` of a `case(...)`. The toolchain takes a string there for `mark("name")`.
    pub(crate) fn add_case_marks(
        &mut self,
        list: &Constant,
        marks: &mut Marks,
        reporter: &mut Reporter<'_>,
    ) {
        for item in reporter.list(list, "`marks`").unwrap_or_default() {
            match (&item.kind, Text::of(item)) {
                (ConstantKind::Call(call), _) => self.add(call, marks, reporter),
                (_, Some(name)) => self.add_label(name, marks, reporter),
                _ => {
                    let expected = "a mark, such as `skip(\"why\")`";
                    reporter.mismatch(item, "an element of `marks`", expected);
                }
            }
        }
    }

    /// Reads one decorator, or one element of `marks`.
    pub(crate) fn add(
        &mut self,
        call: &TestingCall,
        marks: &mut Marks,
        reporter: &mut Reporter<'_>,
    ) {
        match call.name.as_str() {
            "skip" => marks.skips.push(unconditional(call, reporter)),
            "xfail" => marks.xfails.push(unconditional(call, reporter)),
            "skipif" => marks.skips.extend(conditional(call, reporter)),
            "xfailif" => marks.xfails.extend(conditional(call, reporter)),
            "resource" => marks.resources.extend(
                reporter
                    .only_text(call, "name")
                    .map(|name| name.value.clone()),
            ),
            "timeout" => marks.timeout = timeout(call, reporter).or(marks.timeout),
            "mark" => {
                if let Some(name) = reporter.only_text(call, "name") {
                    self.add_label(name, marks, reporter);
                }
            }
            flag @ ("slow" | "serial" | "test") => {
                reporter.bind(call, []);
                match flag {
                    "slow" => marks.slow = true,
                    "serial" => marks.serial = true,
                    _ => marks.labels.push(call.name.clone()),
                }
            }
            other => {
                reporter.nonconforming(
                    Code::BadMarker,
                    call.span,
                    format!("`{other}` is not a mark"),
                );
            }
        }
    }

    fn add_label(&mut self, name: Text<'_>, marks: &mut Marks, reporter: &mut Reporter<'_>) {
        let known = || {
            BUILTIN_MARKERS
                .into_iter()
                .chain(self.registered.iter().map(Name::as_str))
        };
        if check_spelling(name, reporter) && !known().any(|marker| marker == name.value) {
            let message = format!("unknown marker `{}`", name.value);
            let mut diagnostic = Diagnostic::error(Code::BadMarker.as_str(), message, name.span);
            diagnostic
                .notes
                .extend(incan_syntax::did_you_mean(name.value, known()));
            diagnostic.notes.push(REGISTRATION.to_owned());
            self.unregistered.push(Problem {
                path: reporter.file.path.to_owned(),
                diagnostic,
            });
        }
        marks.labels.push(name.value.clone());
    }
}

pub(crate) const REGISTRATION: &str =
    "`--strict-markers` accepts only the markers listed in a `const TEST_MARKERS`";

fn marker_list<'c>(list: &'c Constant, what: &str, reporter: &mut Reporter<'_>) -> Vec<Text<'c>> {
    let items = reporter.list(list, what).unwrap_or_default();
    items
        .iter()
        .filter_map(|item| reporter.text(item, "a marker's name"))
        .collect()
}

/// Whether the name is usable.
fn check_spelling(name: Text<'_>, reporter: &mut Reporter<'_>) -> bool {
    let snake_case = name
        .value
        .chars()
        .all(|c| matches!(c, 'a'..='z' | '0'..='9' | '_'));
    if snake_case && name.value.starts_with(|c: char| c.is_ascii_lowercase()) {
        return true;
    }
    let tolerated = snake_case && name.value.starts_with('_');
    let message = format!("`{}` is not a valid marker name", name.value.escape_debug());
    let report = if tolerated {
        Reporter::nonconforming
    } else {
        Reporter::error
    };
    report(reporter, Code::BadMarker, name.span, message)
        .note("a marker's name is snake_case: a lower-case letter, then lower-case letters, digits and `_`");
    tolerated
}

fn unconditional(call: &TestingCall, reporter: &mut Reporter<'_>) -> Guard {
    let [reason] = reporter.bind(call, ["reason"]);
    Guard {
        condition: Condition::Fixed(true),
        reason: read_reason(reason, reporter),
    }
}

fn conditional(call: &TestingCall, reporter: &mut Reporter<'_>) -> Option<Guard> {
    let [Some(condition), reason] = reporter.bind(call, ["condition", "reason"]) else {
        reporter.error(
            Code::Collection,
            call.span,
            format!("`{}` needs a condition", call.name),
        );
        return None;
    };
    let reason = read_reason(reason, reporter);
    Some(Guard {
        condition: Condition::read(condition, reporter)?,
        reason,
    })
}

fn read_reason(reason: Option<&Constant>, reporter: &mut Reporter<'_>) -> Name {
    let text = reason.and_then(|reason| reporter.text(reason, "a reason"));
    text.map(|text| text.value.clone()).unwrap_or_default()
}

fn timeout(call: &TestingCall, reporter: &mut Reporter<'_>) -> Option<Duration> {
    let text = reporter.only_text(call, "duration")?;
    let duration = parse_duration(text.value);
    if duration.is_none() {
        reporter
            .nonconforming(
                Code::Collection,
                text.span,
                format!("`{}` is not a duration", text.value.escape_debug()),
            )
            .note("expected a number and a unit, such as \"250ms\", \"5s\" or \"2m\"");
    }
    duration
}

/// As humantime reads it; a bare number counts seconds, as on the toolchain.
pub fn parse_duration(text: &str) -> Option<Duration> {
    let text = text.trim();
    humantime::parse_duration(text)
        .ok()
        .or_else(|| Duration::try_from_secs_f64(text.parse().ok()?).ok())
}
