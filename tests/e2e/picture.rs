//! Makes docs/dashboard.svg from the real dashboard. docs/dashboard.sh runs it.

use std::fmt::Write;

use vt100::{Cell, Color, Screen};

use crate::support::{Project, Terminal};

const COLUMNS: u16 = 124;
const ROWS: u16 = 27;
const CELL_WIDTH: f32 = 8.4;
const CELL_HEIGHT: f32 = 18.0;
const MARGIN: f32 = 12.0;
const BACKGROUND: &str = "#16181d";
const FOREGROUND: &str = "#d7dae0";
/// Black, red, green, yellow, blue, magenta, cyan and white.
const PALETTE: [&str; 8] = [
    "#3f4451", "#f47174", "#8cc265", "#e5c07b", "#61afef", "#c678dd", "#56c2d0", FOREGROUND,
];

#[test]
#[ignore = "rewrites docs/dashboard.svg"]
fn draw_the_dashboard() {
    let project = Project::copy_of("fixtures/shop").using_daemon();
    let mut terminal = Terminal::start(project.test_command("--watch"), COLUMNS, ROWS);
    terminal.wait_for(&["✓ PASS"]);
    project.replace(
        "src/money.incn",
        "person < cents % people",
        "person + 1 < cents % people",
    );
    terminal.wait_for(&["✗ FAIL", "why:"]);
    // Once an answer to a key is on screen, the frame before it is whole.
    terminal.press("?");
    terminal.wait_for(&["Any key"]);
    terminal.press(" ");
    terminal.wait_for(&["q quit"]);
    std::fs::write(
        concat!(env!("CARGO_MANIFEST_DIR"), "/docs/dashboard.svg"),
        svg(terminal.screen()),
    )
    .unwrap();
}

#[derive(Clone, Copy, PartialEq)]
struct Look {
    color: &'static str,
    bold: bool,
    dim: bool,
    underline: bool,
    inverse: bool,
}

impl Look {
    fn of(cell: &Cell) -> Self {
        let color = if let Color::Idx(index) = cell.fgcolor() {
            PALETTE[usize::from(index % 8)]
        } else {
            FOREGROUND
        };
        Self {
            color,
            bold: cell.bold(),
            dim: cell.dim(),
            underline: cell.underline(),
            inverse: cell.inverse(),
        }
    }

    fn attributes(self) -> String {
        let options = [
            (self.bold, r#" font-weight="bold""#),
            (self.dim, r#" opacity=".55""#),
            (self.underline, r#" text-decoration="underline""#),
        ];
        let options: String = options
            .into_iter()
            .filter_map(|(is_set, text)| is_set.then_some(text))
            .collect();
        format!(
            r#"fill="{}"{options}"#,
            if self.inverse { BACKGROUND } else { self.color }
        )
    }
}

/// Each word is placed and stretched to its cells, so the columns hold in any font.
fn svg(screen: &Screen) -> String {
    let (width, height) = (
        f32::from(COLUMNS) * CELL_WIDTH + 2.0 * MARGIN,
        f32::from(ROWS) * CELL_HEIGHT + 2.0 * MARGIN,
    );
    let (mut shapes, mut words) = (String::new(), String::new());
    for row in 0..ROWS {
        let cells: Vec<_> = (0..COLUMNS)
            .filter_map(|column| screen.cell(row, column))
            .collect();
        let is_blank = |cell: &Cell| cell.contents().trim().is_empty();
        let is_same_word = |a: &&Cell, b: &&Cell| {
            Look::of(a) == Look::of(b)
                && is_blank(a) == is_blank(b)
                && a.contents().is_ascii() == b.contents().is_ascii()
        };
        let (mut x, y) = (MARGIN, MARGIN + f32::from(row) * CELL_HEIGHT);
        for run in cells.chunk_by(is_same_word) {
            let (look, length) = (Look::of(run[0]), run.len() as f32 * CELL_WIDTH);
            if look.inverse {
                let size = format!(r#"width="{:.1}" height="{CELL_HEIGHT}""#, length + 0.5);
                writeln!(
                    shapes,
                    r#"<rect x="{x:.1}" y="{y}" {size} fill="{}"/>"#,
                    look.color
                )
                .unwrap();
            }
            if !is_blank(run[0]) {
                let text: String = run.iter().map(|cell| cell.contents()).collect();
                let text = text.replace('&', "&amp;").replace('<', "&lt;");
                let place = format!(r#"x="{x:.1}" y="{}" textLength="{length:.1}""#, y + 13.5);
                writeln!(words, "<text {place} {}>{text}</text>", look.attributes()).unwrap();
            }
            x += length;
        }
    }
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:.0} {height}" font-size="14" font-family="ui-monospace, Menlo, 'DejaVu Sans Mono', Consolas, monospace">
<title>The dashboard of incan test --watch, after an edit that broke a function</title>
<rect width="100%" height="100%" rx="8" fill="{BACKGROUND}"/>
{shapes}{words}</svg>
"#
    )
}
