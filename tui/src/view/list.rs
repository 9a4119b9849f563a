//! The tests, as a tree by file. Only the rows on screen cost anything.

use incan_report::text::{duration, number, one_line, plural};
use incan_report::{Outcome, Record};
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::{Color, Stylize};
use ratatui::text::{Line, Span, Text};
use ratatui::widgets::{Borders, Padding};

use crate::app::App;
use crate::lines::{cut, cut_start, spread};
use crate::results::{File, Freshness, Phase, Results};
use crate::tree::Row;

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &mut App) {
    let mut pane = super::pane(
        cut(title(app), area.width.saturating_sub(20).into()),
        Borders::TOP,
    );
    pane = pane.padding(Padding::right(1));
    let inner = pane.inner(area);
    app.page = inner.height.into();
    app.tree.scroll_into_view(app.page);
    let tree = &app.tree;
    if tree.rows.len() > app.page {
        let position = format!(" {}/{} ─", number(tree.cursor + 1), number(tree.rows.len()));
        pane = pane.title(Line::from(position).right_aligned());
    }
    frame.render_widget(pane, area);

    let visible = tree.rows.iter().enumerate().skip(tree.top).take(app.page);
    let mut text: Text = visible
        .map(|(index, &row)| line(app, row, index == tree.cursor, inner.width))
        .collect();
    if tree.rows.is_empty() {
        text.push_line(format!(" {}", emptiness(app)).dim());
        for cause in &app.results.filtered.causes {
            text.push_line(format!(" {}", one_line(cause)).yellow());
        }
    }
    frame.render_widget(text, inner);
}

fn title(app: &App) -> Line<'static> {
    let filters = [
        app.tree.failures_only.then(|| "failures only".to_owned()),
        Some(format!("/{}", app.tree.filter)).filter(|filter| filter.len() > 1),
    ];
    let filters = filters
        .into_iter()
        .flatten()
        .flat_map(|text| [" · ".dim(), one_line(&text).into_owned().yellow()]);
    ["Tests".bold()].into_iter().chain(filters).collect()
}

fn emptiness(app: &App) -> &'static str {
    match app.results.phase {
        Phase::Finished(_) if app.results.files.is_empty() => "No test is selected.",
        _ if app.results.files.is_empty() => "Waiting for results…",
        _ if app.tree.filter.is_empty() => "Nothing fails. Press f to see every test.",
        _ => "No test matches. Press Esc to clear the filter.",
    }
}

fn line(app: &App, row: Row, is_selected: bool, width: u16) -> Line<'static> {
    let results = &app.results;
    let inner = width.saturating_sub(1);
    let (mut line, freshness) = match row {
        Row::Problems => (problems(results, inner), Freshness::Idle),
        Row::File { file, is_open } => {
            let Some((path, file)) = results.files.get_index(file) else {
                return Line::default();
            };
            let freshness = results.file_freshness(file);
            (
                file_line(
                    &app.options.renderer.path(path),
                    file,
                    is_open,
                    freshness,
                    inner,
                ),
                freshness,
            )
        }
        Row::Case { file, case } => {
            let file = &results.files[file];
            let freshness = results.freshness(file, &file.cases[case]);
            (
                case_line(&file.cases[case].record, freshness, inner),
                freshness,
            )
        }
    };
    for span in &mut line.spans {
        if is_selected {
            span.style = span.style.fg(Color::Reset).not_dim().reversed();
        } else if freshness == Freshness::Stale {
            span.style = span.style.fg(Color::Reset).not_bold().dim();
        }
    }
    line.spans.insert(
        0,
        if is_selected {
            "›".reversed()
        } else {
            " ".into()
        },
    );
    line
}

fn problems(results: &Results, width: u16) -> Line<'static> {
    let errors = results.errors();
    let warnings = results.diagnostics.len() - errors;
    let mut spans = Vec::new();
    spans.extend((errors > 0).then(|| format!("✗ {}  ", plural(errors, "error")).red().bold()));
    spans.extend((warnings > 0).then(|| format!("! {}", plural(warnings, "warning")).yellow()));
    spread(spans, Vec::new(), width)
}

fn file_line(
    path: &str,
    file: &File,
    is_open: bool,
    freshness: Freshness,
    width: u16,
) -> Line<'static> {
    let counts = &file.counts;
    let tallies = [
        (counts.failures(), '✗', Color::Red),
        (counts.passed, '✓', Color::Green),
        (counts.skipped + counts.xfailed, '○', Color::Yellow),
    ];
    let shown = tallies.into_iter().filter(|&(count, ..)| count > 0);
    let mut right: Vec<_> = shown
        .map(|(count, sign, color)| format!("{sign} {} ", number(count)).fg(color))
        .collect();
    right.push(tag(freshness));
    let room = usize::from(width).saturating_sub(right.iter().map(Span::width).sum::<usize>() + 3);
    spread(
        vec![
            if is_open { "▾ " } else { "▸ " }.dim(),
            cut_start(path, room).bold(),
        ],
        right,
        width,
    )
}

fn case_line(record: &Record, freshness: Freshness, width: u16) -> Line<'static> {
    let (sign, color, word) = match record.outcome {
        Outcome::Passed if record.is_flaky() => ('✓', Color::Yellow, "flaky"),
        Outcome::Passed => ('✓', Color::Green, ""),
        Outcome::Failed => ('✗', Color::Red, ""),
        Outcome::XPassed => ('✗', Color::Red, "xpassed"),
        Outcome::XFailed => ('○', Color::Yellow, "xfailed"),
        Outcome::Skipped if record.unrunnable => ('○', Color::Yellow, "cannot run"),
        Outcome::Skipped => ('○', Color::Yellow, "skipped"),
    };
    let name = Span::raw(one_line(&record.case_name()).into_owned());
    let left = vec![
        format!("  {sign} ").fg(color),
        if record.outcome.fails_the_run() {
            name.red()
        } else {
            name
        },
    ];
    let time = duration(record.duration);
    let tag = tag(freshness);
    // The name matters more.
    let has_room =
        left.iter().map(Span::width).sum::<usize>() + time.len() + tag.width() + 2 <= width.into();
    let remark = if freshness == Freshness::Ran && word.is_empty() && has_room {
        time.dim()
    } else {
        word.fg(color)
    };
    spread(left, vec![remark, " ".into(), tag], width)
}

fn tag(freshness: Freshness) -> Span<'static> {
    match freshness {
        Freshness::Ran => "   ran".cyan(),
        Freshness::Cached => "cached".dim(),
        Freshness::Idle => "      ".into(),
        Freshness::Stale => " stale".into(),
    }
}
