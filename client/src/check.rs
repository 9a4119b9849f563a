//! `incan check` where there is no toolchain: our own checker, reporting in the toolchain's shapes.

use incan_report::{Diagnostic, EngineChoice, Event, RunRequest};
use serde_json::{Value, json};

use crate::exit::Exit;
use crate::interrupt::Interrupt;
use crate::output::{Color, Stream};
use crate::request::default_mode;

pub(crate) fn run(request: &RunRequest, as_json: bool, color: Color) -> Exit {
    let interrupt = Interrupt::listen();
    let mut diagnostics = Vec::new();
    let mut exit = Exit::Failure;
    let mut sink = |event| match event {
        Event::Diagnostics(found) => diagnostics.extend(found),
        Event::Finished(summary) => exit = Exit::of_run(&summary, EngineChoice::Auto),
        _ => {}
    };
    incan_daemon::check(request, default_mode(), &mut sink, &interrupt.cancel);

    if as_json {
        let diagnostics: Vec<Value> = diagnostics.iter().map(to_json).collect();
        let report =
            json!({ "schema_version": 1, "ok": exit == Exit::Success, "diagnostics": diagnostics });
        Stream::Stdout.write(format!("{report:#}\n"));
    } else {
        let renderer = Stream::Stderr.renderer(color);
        for diagnostic in &diagnostics {
            Stream::Stderr.write(format!("{}\n", renderer.diagnostic(diagnostic)));
        }
        if exit == Exit::Success {
            Stream::Stdout.write(
                "✓ Type check passed (by incan-test's checker: the toolchain is not installed)\n",
            );
        }
    }
    interrupt.exit().unwrap_or(exit)
}

fn to_json(diagnostic: &Diagnostic) -> Value {
    let span = diagnostic
        .location
        .as_ref()
        .map(|at| json!({ "file": at.file, "start": { "line": at.line, "column": at.column } }));
    json!({
        "code": diagnostic.code,
        "severity": diagnostic.severity.as_str(),
        "message": diagnostic.message,
        "primary_span": span,
        "notes": diagnostic.notes,
        "hints": diagnostic.help.as_slice(),
    })
}
