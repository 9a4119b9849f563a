//! What stays on the terminal after the dashboard has gone: the last verdict and its failures.

use incan_report::text::{number, plural};
use incan_report::{Ending, Record, style};

use crate::app::App;

/// This many failures or errors are drawn in full. More would scroll the first away.
const DETAILED: usize = 3;
const LISTED: usize = 20;

/// Empty if no run has ended.
pub(crate) fn text(app: &mut App) -> String {
    app.refresh();
    let results = &app.results;
    let renderer = &app.options.renderer;
    let Some(summary) = &results.last_verdict else {
        return String::new();
    };
    let mut paragraphs = Vec::new();
    let errors = results
        .diagnostics
        .iter()
        .take(results.errors().min(DETAILED));
    paragraphs.extend(errors.map(|error| renderer.diagnostic(error) + "\n"));
    let mut last_line = if summary.ending == Ending::Refused {
        let errors = plural(results.errors().max(1), "error");
        format!(
            "{}, so no test ran",
            renderer.paint(style::BAD.bold(), errors)
        )
    } else {
        let cases = results.files.values().flat_map(|file| file.cases.values());
        let failures: Vec<&Record> = cases
            .map(|case| &case.record)
            .filter(|record| record.outcome.fails_the_run())
            .collect();
        paragraphs.extend(failures.iter().take(DETAILED).map(|record| {
            let id = renderer.paint(style::STRONG, incan_report::text::one_line(&record.id));
            format!(
                "{} {id}\n{}",
                renderer.verdict(record),
                renderer.case(record)
            )
        }));
        paragraphs.push(renderer.failure_list(&failures, LISTED));
        renderer.totals(summary, results.selected, app.options.engine)
    };
    if results.is_running() {
        let remark = format!("; run {} had not ended", number(results.run));
        last_line += &renderer.paint(style::CAUTION, remark);
    } else if let Some(left_out) = app.left_out() {
        last_line += &format!("; {left_out}");
    }
    paragraphs.push(last_line + "\n");
    paragraphs.retain(|paragraph| !paragraph.is_empty());
    paragraphs.join("\n")
}
