//! The lines of the last edit, and which of them no test ran.

use incan_report::text::{number, one_line, plural};
use incan_report::{EditCoverage, EditedLine, Renderer};
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Stylize;
use ratatui::text::{Line, Text};
use ratatui::widgets::Borders;

use crate::app::App;

pub(super) fn height(app: &App) -> u16 {
    u16::try_from(lines(app).len() + 1).unwrap_or(u16::MAX)
}

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &App) {
    let pane = super::pane("Last edit".bold().into(), Borders::TOP);
    let inner = pane.inner(area);
    let mut lines = lines(app);
    let room = usize::from(inner.height);
    if lines.len() > room && room > 1 {
        let hidden = lines.len() - room + 1;
        lines.truncate(room - 1);
        lines.push(format!("… and {} more", number(hidden)).dim().into());
    }
    frame.render_widget(Text::from(lines), inner);
    frame.render_widget(pane, area);
}

fn lines(app: &App) -> Vec<Line<'static>> {
    match &app.edit_coverage {
        None if app.results.is_running() => vec!["measuring…".dim().into()],
        None => vec!["no coverage until a run completes".dim().into()],
        Some(coverage) if coverage.files.is_empty() => {
            vec![
                "save a source file to see which of its new lines no test runs"
                    .dim()
                    .into(),
            ]
        }
        Some(coverage) => missed_lines(coverage, &app.options.renderer),
    }
}

fn missed_lines(coverage: &EditCoverage, renderer: &Renderer) -> Vec<Line<'static>> {
    let mut missed = Vec::new();
    for file in &coverage.files {
        let path = renderer.path(&file.path);
        let line = |line: &EditedLine| {
            let place = format!("✗ {path}:{}  ", line.number).red();
            Line::from_iter([place, one_line(line.text.trim()).into_owned().into()])
        };
        missed.extend(file.lines.iter().filter(|line| !line.has_run).map(line));
    }
    let edited: usize = coverage.files.iter().map(|file| file.lines.len()).sum();
    let mut verdict = Line::from(match missed.len() {
        _ if edited == 0 => "it wrote no line of code".dim(),
        0 => format!("✓ tests ran all that it wrote: {}", plural(edited, "line")).green(),
        count => format!(
            "no test ran {} of its {}",
            number(count),
            plural(edited, "line")
        )
        .bold(),
    });
    if coverage.unmeasured > 0 && !missed.is_empty() {
        let tests = plural(coverage.unmeasured, "test");
        verdict.push_span(format!(" (not counting {tests} on the toolchain)").dim());
    }
    missed.insert(0, verdict);
    missed
}
