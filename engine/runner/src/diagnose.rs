//! From results, which hold ids and spans, to records and diagnostics, which hold text.

use std::ops::Range;
use std::sync::Arc;

use incan_check::ir::BinaryOp;
use incan_check::{DefId, ModuleId};
use incan_report::{Code, Diagnostic, Engine, Frame, IndexedSource, Outcome, Parameter, Record};
use incan_suite::{CaseRef, Expectation};
use incan_syntax::Span;
use incan_vm::{Panic, PanicKind, TraceEntry};

use crate::result::{Cause, CounterExample, Stage};
use crate::{CaseResult, Failure, TeardownFailure};

/// The current text of the project.
pub trait Sources {
    /// `None` for an embedded module, whose frames are then hidden.
    fn text(&mut self, module: ModuleId) -> Option<SourceText>;

    fn name(&mut self, def: DefId) -> String;

    /// The index of a module's [text](Self::text). Keep it, or each failure costs a pass over its file.
    fn index(&mut self, _module: ModuleId, text: &Arc<str>) -> Arc<IndexedSource> {
        Arc::new(IndexedSource::new(Arc::clone(text)))
    }
}

pub struct SourceText {
    /// As a report names the file.
    pub path: String,
    pub text: Arc<str>,
}

const INTERRUPTED: &str = "the run was interrupted while this was running";

/// A place in a definition.
#[derive(Clone, Copy)]
struct Site {
    def: DefId,
    span: Span,
}

impl CaseResult {
    /// Says in `record`, which is [that of](CaseRef::record) `case`, how the case ended.
    pub fn describe(
        self,
        record: &mut Record,
        case: CaseRef<'_>,
        expectation: Expectation<'_>,
        sources: &mut dyn Sources,
    ) {
        let site = Site {
            def: case.test.plan.function,
            span: case.test.span,
        };
        let reason = match expectation {
            Expectation::Fail(reason) => Some(reason),
            Expectation::Pass | Expectation::Skip(_) => None,
        };
        record.outcome = self.outcome(reason.is_some());
        record.reason = reason
            .filter(|_| record.outcome != Outcome::Failed)
            .map(str::to_owned);
        record.engine = Engine::Embedded;
        record.duration = self.duration;
        record.retries = self.retried.len() as u32;
        record.output = self.output;

        let failures = if self.failures.is_empty() {
            &self.retried
        } else {
            &self.failures
        };
        let mut diagnostics: Vec<_> = failures
            .iter()
            .map(|failure| failure.diagnostic(Some(site), sources))
            .collect();
        if let (Some(example), Some(cause)) = (self.counter_example, diagnostics.first_mut()) {
            example.explain(cause, record);
        }
        for diagnostic in &mut diagnostics {
            // The case's own line shows those that the test has left as they were.
            diagnostic
                .locals
                .retain(|local| !record.parameters.iter().any(|given| is_same(given, local)));
        }
        if record.outcome == Outcome::XPassed {
            let mut error = Diagnostic::error(
                Code::UnexpectedPass,
                "this test passed, but is expected to fail",
            );
            error.notes.extend(
                reason
                    .filter(|reason| !reason.is_empty())
                    .map(|reason| format!("the reason given: {reason}")),
            );
            diagnostics.push(locate(
                error.help("if it is fixed, remove its `xfail` mark"),
                site,
                sources,
            ));
        }
        if let Some(error) = self.returned_error {
            let warning = Diagnostic::warning(
                Code::ReturnedErr,
                format!("`{}` returned `Err({error})`", case.test.name),
            )
            .note("what a test returns is ignored, so it passes")
            .help("use `unwrap()` or `assert_is_ok` where an error should fail the test");
            diagnostics.push(locate(warning, site, sources));
        }
        record.diagnostics.extend(diagnostics);
    }
}

/// Whether a variable is this parameter, with its value. A parameter's string has no quotes.
fn is_same(parameter: &Parameter, local: &Parameter) -> bool {
    let unquoted = || local.value.strip_prefix('"')?.strip_suffix('"');
    parameter.name == local.name
        && (parameter.value == local.value || Some(&*parameter.value) == unquoted())
}

impl CounterExample {
    fn explain(self, cause: &mut Diagnostic, record: &mut Record) {
        let inputs: Vec<String> = self
            .inputs
            .iter()
            .map(|input| format!("{} = {}", input.name, input.value))
            .collect();
        if cause.code == Code::Assertion.as_str() || cause.code == Code::Panic.as_str() {
            cause.code = Code::CounterExample.into();
        }
        let Self { seed, passed, .. } = self;
        let label = if [Code::Timeout.as_str(), Code::Interrupted.as_str()].contains(&&*cause.code)
        {
            "input"
        } else {
            "counter-example"
        };
        // The message's first line is all that some reports show.
        let end = cause.message.find('\n').unwrap_or(cause.message.len());
        cause.message.insert_str(
            end,
            &format!(" ({label}: {}; seed {seed})", inputs.join(", ")),
        );
        cause.notes.push(format!(
            "the search failed at input {}; `--seed {seed}` repeats it",
            passed + 1
        ));
        for mut input in self.inputs {
            // Like a listed string, a generated one is reported without its quotes.
            if let Ok(text) = serde_json::from_str(&input.value) {
                input.value = text;
            }
            record.parameters.push(input);
        }
    }
}

impl TeardownFailure {
    /// `ids` are those of the cases in [`Self::jobs`].
    pub fn diagnostic(&self, ids: &[String], sources: &mut dyn Sources) -> Diagnostic {
        const NAMED: usize = 5;
        let mut users = ids[..ids.len().min(NAMED)].join(", ");
        if ids.len() > NAMED {
            users += &format!(" and {} more", ids.len() - NAMED);
        }
        let mut diagnostic = self.failure.diagnostic(None, sources);
        diagnostic
            .notes
            .extend((!ids.is_empty()).then(|| format!("it was used by {users}")));
        diagnostic.notes.extend(
            (!self.output.is_empty()).then(|| format!("it printed:\n{}", self.output.trim_end())),
        );
        diagnostic
    }
}

impl Failure {
    fn diagnostic(&self, test: Option<Site>, sources: &mut dyn Sources) -> Diagnostic {
        let mut diagnostic = self.cause.diagnostic(sources);
        let mut site = test;
        if let Stage::Setup(fixture) | Stage::Teardown(fixture) = &self.stage {
            let (code, stage) = match self.stage {
                Stage::Setup(_) => (Code::FixtureSetup, "setup"),
                _ => (Code::FixtureTeardown, "teardown"),
            };
            if ![Code::HermeticBreach, Code::Timeout, Code::Interrupted]
                .iter()
                .any(|kept| kept.as_str() == diagnostic.code)
            {
                diagnostic.code = code.into();
            }
            diagnostic.message = format!(
                "{stage} of fixture `{}` failed: {}",
                fixture.name, diagnostic.message
            );
            site = fixture
                .definition
                .map(|(def, span)| Site { def, span })
                .or(site);
        }
        if let (Some(panic), Some(site)) = (self.cause.panic(), site) {
            let locals = panic.locals_of(site.def).map(|local| Parameter {
                name: local.name.clone(),
                value: local.value.clone(),
            });
            diagnostic.locals = locals.collect();
        }
        match site {
            Some(site) if diagnostic.location.is_none() => locate(diagnostic, site, sources),
            _ => diagnostic,
        }
    }
}

impl Cause {
    fn panic(&self) -> Option<&Panic> {
        match self {
            Self::Panic(panic) => Some(panic),
            Self::Timeout { stop, .. } => stop.as_ref(),
            _ => None,
        }
    }

    fn diagnostic(&self, sources: &mut dyn Sources) -> Diagnostic {
        match self {
            Self::Panic(panic) if panic.kind == PanicKind::Interrupted => traced(
                Diagnostic::error(Code::Interrupted, INTERRUPTED),
                &panic.trace,
                sources,
            ),
            Self::Panic(panic) => of_panic(panic, sources),
            Self::Unheeding => Diagnostic::error(Code::Interrupted, INTERRUPTED)
                .note("it was blocked and had to be killed, so its line and its output are lost"),
            Self::Timeout { limit, stop } => {
                let trace = stop.as_ref().map_or(&[][..], |stop| &stop.trace);
                let message = format!(
                    "timed out: it ran past its timeout of {}",
                    humantime::format_duration(*limit)
                );
                traced(Diagnostic::error(Code::Timeout, message), trace, sources)
            }
            Self::ReturnedError(error) => Diagnostic::error(
                Code::ReturnedErr,
                format!("the test returned `Err({error})`"),
            ),
            Self::Crash(how) => {
                Diagnostic::error(Code::Crash, format!("the worker process crashed: {how}"))
            }
            Self::Ungenerated(why) => Diagnostic::error(Code::CounterExample, why),
            Self::Golden(verdict) => (**verdict).clone(),
        }
    }
}

fn of_panic(panic: &Panic, sources: &mut dyn Sources) -> Diagnostic {
    let code = match panic.kind {
        PanicKind::Assertion => Code::Assertion,
        PanicKind::Hermetic => Code::HermeticBreach,
        PanicKind::Exit(_) => Code::Crash,
        PanicKind::Unsupported => Code::NoEngine,
        PanicKind::Internal => Code::Internal,
        _ => Code::Panic,
    };
    let mut diagnostic = traced(
        Diagnostic::error(code, &panic.message),
        &panic.trace,
        sources,
    );
    // The parts of an assertion inside `std.testing` are in text that the report does not show.
    let is_shown = panic
        .trace
        .first()
        .is_some_and(|innermost| sources.text(innermost.def.module).is_some());
    for part in panic.parts.iter().filter(|_| is_shown) {
        diagnostic = diagnostic.operand(range(part.span), &part.value);
    }
    match &panic.comparison {
        Some(compared) if compared.op == BinaryOp::Equal => {
            diagnostic = diagnostic.compared(&compared.left.value, &compared.right.value);
            if compared.left.value == compared.right.value && compared.left.value.ends_with('…') {
                diagnostic = diagnostic.note(
                    "the values are too large to keep whole, and differ only past what is kept",
                );
            }
        }
        Some(compared) if !is_shown => {
            diagnostic = diagnostic.note(format!("left: {}", compared.left.value));
            diagnostic = diagnostic.note(format!("right: {}", compared.right.value));
        }
        _ => {}
    }
    if panic.omitted_calls > 0 {
        diagnostic = diagnostic.note(format!(
            "{} calls are left out of the middle of the chain",
            panic.omitted_calls
        ));
    }
    diagnostic
}

/// Places the diagnostic at the innermost frame that is the project's, with the calls that led there.
fn traced(
    mut diagnostic: Diagnostic,
    trace: &[TraceEntry],
    sources: &mut dyn Sources,
) -> Diagnostic {
    for entry in trace {
        let Some(SourceText { path, text }) = sources.text(entry.def.module) else {
            continue;
        };
        let source = sources.index(entry.def.module, &text);
        if diagnostic.location.is_none() {
            diagnostic = diagnostic.at_indexed(&path, &source, range(entry.span));
        }
        let location = source.location(path, entry.span.start);
        diagnostic.calls.push(Frame {
            function: sources.name(entry.def),
            location,
        });
    }
    if diagnostic.calls.len() == 1 {
        diagnostic.calls.clear();
    }
    diagnostic
}

fn locate(diagnostic: Diagnostic, site: Site, sources: &mut dyn Sources) -> Diagnostic {
    let Some(SourceText { path, text }) = sources.text(site.def.module) else {
        return diagnostic;
    };
    diagnostic.at_indexed(
        path,
        &sources.index(site.def.module, &text),
        range(site.span),
    )
}

fn range(span: Span) -> Range<u32> {
    span.start..span.end
}
