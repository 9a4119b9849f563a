//! The dashboard on made-up events, drawn to memory.

use std::time::Duration;

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use incan_report::{
    Change, ChangeKind, Code, Counts, Diagnostic, Ending, Engine, EngineChoice, Event, Outcome,
    Plan, Record, Renderer, Resent, Selection, Summary, WatchCommand,
};
use insta::assert_snapshot;
use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::style::Color;
use unicode_width::UnicodeWidthStr;

use crate::app::{App, Effect};
use crate::editor::Target;
use crate::{Options, Quit, view};

const CART: &str = "tests/test_cart.incn";
const TAX: &str = "src/tax.incn";

struct Session {
    app: App,
}

impl Session {
    fn new() -> Self {
        let options = Options {
            renderer: Renderer::default(),
            cwd: "/shop".into(),
            selection: Selection::default(),
            engine: EngineChoice::Auto,
            check_markers: |text| {
                if text.ends_with("and") {
                    Err("expected a marker name".into())
                } else {
                    Ok(())
                }
            },
        };
        Self {
            app: App::new(options),
        }
    }

    /// After a first run, and a save that broke one test.
    fn failing() -> Self {
        let mut session = Self::passing();
        session.start(Resent::Files(vec![CART.into()]), 2);
        session.send(Event::Changed(vec![Change {
            name: "cart.total".into(),
            kind: ChangeKind::Changed,
        }]));
        let records = vec![
            cached(CART, 0, "test_empty"),
            passed(CART, 1, "test_add"),
            failed(CART, 2, "test_total"),
        ];
        session.send(Event::Records(records));
        session.send(Event::Records(vec![skipped(CART, 3, "test_coupon")]));
        session.finish(
            Ending::Completed,
            Counts {
                passed: 4,
                failed: 1,
                skipped: 1,
                ran: 2,
                cached: 3,
                ..none()
            },
        );
        session
    }

    fn passing() -> Self {
        let mut session = Self::new();
        session.run(vec![
            passed(CART, 2, "test_total"),
            passed(CART, 0, "test_empty"),
            passed(CART, 1, "test_add"),
            skipped(CART, 3, "test_coupon"),
            passed(TAX, 0, "test_rate"),
            passed(TAX, 1, "test_rounding"),
        ]);
        session
    }

    fn send(&mut self, event: Event) {
        self.app.receive(event);
    }

    fn start(&mut self, resent: Resent, to_run: u32) {
        self.send(Event::Started {
            root: "/shop".into(),
        });
        self.send(Event::Planned(Plan {
            selected: to_run,
            to_run,
            resent,
        }));
    }

    fn finish(&mut self, ending: Ending, counts: Counts) {
        let (duration, saved) = (Duration::from_millis(12), Duration::from_millis(1250));
        self.send(Event::Finished(Summary {
            ending,
            counts,
            errors: 0,
            duration,
            saved,
        }));
    }

    fn run(&mut self, records: Vec<Record>) {
        let mut counts = none();
        records.iter().for_each(|record| counts.add(record));
        self.start(Resent::All, counts.ran);
        self.send(Event::Records(records));
        self.finish(Ending::Completed, counts);
    }

    /// `\n` is Enter and `\x1b` is Esc. Returns the last key's effect.
    fn press(&mut self, keys: &str) -> Option<Effect> {
        let code = |c| match c {
            '\n' => KeyCode::Enter,
            '\x1b' => KeyCode::Esc,
            '\x08' => KeyCode::Backspace,
            c => KeyCode::Char(c),
        };
        keys.chars()
            .fold(None, |_, c| self.app.press(code(c).into()))
    }

    fn backend(&mut self, width: u16, height: u16) -> TestBackend {
        let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
        terminal
            .draw(|frame| view::draw(frame, &mut self.app))
            .unwrap();
        terminal.backend().clone()
    }

    fn screen(&mut self, width: u16, height: u16) -> String {
        let backend = self.backend(width, height);
        let mut screen = String::new();
        for row in backend.buffer().content.chunks(width.into()) {
            let mut line = String::new();
            for (column, cell) in row.iter().enumerate() {
                if line.width() <= column {
                    line += cell.symbol();
                }
            }
            screen += line.trim_end();
            screen.push('\n');
        }
        screen
    }

    /// The row of the list that names `text`.
    fn row(&mut self, text: &str) -> Option<String> {
        let screen = self.screen(140, 40);
        let mut rows = screen
            .lines()
            .skip(4)
            .filter_map(|line| line.split('│').next());
        rows.find(|row| row.contains(text))
            .map(|row| row.split_whitespace().collect::<Vec<_>>().join(" "))
    }
}

fn none() -> Counts {
    Counts::default()
}

fn passed(file: &str, position: u32, name: &str) -> Record {
    Record {
        id: format!("{file}::file::{name}"),
        file: file.into(),
        line: 1 + 4 * position,
        position,
        name: name.into(),
        outcome: Outcome::Passed,
        duration: Duration::from_micros(1200),
        engine: Engine::Embedded,
        why: Some(format!("{name} -> cart.total: changed")),
        ..Record::default()
    }
}

fn cached(file: &str, position: u32, name: &str) -> Record {
    Record {
        cached: true,
        why: None,
        ..passed(file, position, name)
    }
}

fn skipped(file: &str, position: u32, name: &str) -> Record {
    Record {
        outcome: Outcome::Skipped,
        reason: Some("not yet".into()),
        why: None,
        ..passed(file, position, name)
    }
}

fn failed(file: &str, position: u32, name: &str) -> Record {
    let source = "\ndef test_total() -> None:\n    assert prices() == [450, 1200]\n";
    let cause = Diagnostic::error(Code::Assertion, "assertion failed").at(file, source, 38..61);
    Record {
        outcome: Outcome::Failed,
        diagnostics: vec![cause.compared("[450, 1250]", "[450, 1200]")],
        output: "added 2 items\n".into(),
        ..passed(file, position, name)
    }
}

#[test]
fn a_passing_suite() {
    assert_snapshot!(Session::passing().screen(80, 18));
}

#[test]
fn a_failure_at_three_sizes() {
    let mut session = Session::failing();
    assert_snapshot!(
        [
            session.screen(130, 26),
            session.screen(80, 24),
            session.screen(60, 15)
        ]
        .join("\n")
    );
}

#[test]
fn a_failure_opened_and_scrolled() {
    let mut session = Session::failing();
    session.press("\n");
    let top = session.screen(60, 15);
    session.press("G");
    assert_snapshot!([top, session.screen(60, 15)].join("\n"));
}

#[test]
fn the_help_fits_the_smallest_screen() {
    let mut session = Session::passing();
    session.press("?");
    assert_snapshot!(session.screen(60, 15));
    assert_eq!(session.press("a"), None, "a key only closes the help");
    assert!(session.row("test_add").is_some());
}

#[test]
fn results_stream_in_under_a_progress_bar() {
    let mut session = Session::passing();
    session.start(Resent::All, 5);
    session.send(Event::Records(vec![
        passed(CART, 0, "test_empty"),
        failed(CART, 2, "test_total"),
    ]));
    assert_snapshot!(session.screen(80, 24));
}

#[test]
fn a_compile_error_leaves_stale_results_until_the_next_save() {
    let mut session = Session::passing();
    session.send(Event::Started {
        root: "/shop".into(),
    });
    let error = Diagnostic::error("INCAN-P0001", "expected `:`").at(
        TAX,
        "def rate() -> int\n    return 20\n",
        17..17,
    );
    session.send(Event::Diagnostics(vec![error]));
    session.finish(Ending::Refused, none());
    assert_snapshot!(session.screen(80, 22));
    assert_eq!(
        session.press("o"),
        Some(Effect::Edit(Target {
            path: "/shop/src/tax.incn".into(),
            line: 1,
            column: 18
        }))
    );

    session.start(Resent::Files(Vec::new()), 0);
    session.finish(
        Ending::Completed,
        Counts {
            passed: 5,
            skipped: 1,
            cached: 5,
            ..none()
        },
    );
    let screen = session.screen(80, 22);
    assert!(
        screen.contains("✓ PASS") && !screen.contains("stale") && !screen.contains("error"),
        "{screen}"
    );
}

#[test]
fn nothing_of_a_superseded_run_is_current() {
    let mut session = Session::passing();
    session.start(Resent::Files(vec![CART.into()]), 3);
    session.send(Event::Records(vec![failed(CART, 2, "test_total")]));
    session.finish(Ending::Superseded, none());
    assert_eq!(session.row("test_total").unwrap(), "› ✗ test_total stale");
    session.start(Resent::Files(vec![CART.into()]), 3);
    assert_eq!(session.row("test_total").unwrap(), "› ✗ test_total stale");
    assert_eq!(session.row("test_rate").unwrap(), "✓ test_rate cached");
    assert!(!session.screen(80, 24).contains("1 failed"));
}

#[test]
fn cases_and_files_that_are_gone_leave_the_list() {
    let mut session = Session::passing();
    session.start(Resent::Files(vec![CART.into(), TAX.into()]), 0);
    session.send(Event::Records(vec![cached(CART, 0, "test_add")]));
    session.finish(
        Ending::Completed,
        Counts {
            passed: 1,
            cached: 1,
            ..none()
        },
    );
    assert_eq!(
        [session.row("test_total"), session.row("tax.incn")],
        [None, None]
    );
    assert!(session.row("test_add").is_some());
}

#[test]
fn the_filter_narrows_as_it_is_typed() {
    let mut session = Session::failing();
    session.press("/test_rx\x08");
    assert_snapshot!(session.screen(80, 15));
    session.press("\n");
    assert_eq!(session.row("test_total"), None);
    session.press("\x1b");
    assert!(session.row("test_total").is_some());
}

#[test]
fn failures_only_hides_the_rest() {
    let mut session = Session::failing();
    session.press("f");
    assert_eq!(
        [session.row("test_add"), session.row("tax.incn")],
        [None, None]
    );
    assert!(session.row("test_total").is_some());
    session.run(vec![passed(CART, 0, "test_total")]);
    assert!(session.screen(80, 24).contains("Nothing fails"));
}

#[test]
fn enter_folds_a_file() {
    let mut session = Session::failing();
    session.press("k\n");
    assert_eq!(
        session.row("test_cart").unwrap(),
        "›▸ tests/test_cart.incn ✗ 1 ✓ 2 ○ 1 ran"
    );
    assert_eq!(session.row("test_add"), None);
    session.press("\n");
    assert!(session.row("test_add").is_some());
}

#[test]
fn keys_ask_for_runs() {
    let mut session = Session::failing();
    let sends = |command| Some(Effect::Send(command));
    assert_eq!(session.press("a"), sends(WatchCommand::RunAll));
    assert_eq!(
        session.press("r"),
        sends(WatchCommand::Rerun(vec![format!(
            "{CART}::file::test_total"
        )]))
    );
    let tax = ["test_rate", "test_rounding"].map(|name| format!("{TAX}::file::{name}"));
    assert_eq!(
        session.press("Gkkr"),
        sends(WatchCommand::Rerun(tax.to_vec()))
    );
    assert_eq!(session.press("p"), sends(WatchCommand::Pause));
    assert!(session.screen(60, 15).contains("PAUSED"));
    assert_eq!(session.press("p"), sends(WatchCommand::Resume));
    assert_eq!(
        session.press("no"),
        Some(Effect::Edit(Target {
            path: format!("/shop/{CART}").into(),
            line: 3,
            column: 12
        }))
    );
    assert_eq!(session.press("q"), Some(Effect::Quit(Quit::Asked)));
    let interrupt = KeyEvent::new(KeyCode::Char('c'), KeyModifiers::CONTROL);
    assert_eq!(
        session.app.press(interrupt),
        Some(Effect::Quit(Quit::Signal(2)))
    );
}

#[test]
fn a_marker_expression_is_checked_before_it_is_sent() {
    let mut session = Session::passing();
    assert_eq!(session.press("mdb and\n"), None);
    assert!(session.screen(60, 15).contains("expected a marker name"));
    assert_eq!(
        session.press(" quick\n"),
        Some(Effect::Send(WatchCommand::SetMarkers(Some(
            "db and quick".into()
        ))))
    );
    assert!(session.screen(60, 15).contains("-m db and quick"));
    assert_eq!(
        session.press("\x1b"),
        Some(Effect::Send(WatchCommand::SetMarkers(None)))
    );
}

#[test]
fn a_rerun_keeps_the_selection_and_a_save_goes_to_the_failure() {
    let mut session = Session::failing();
    session.press("Gr");
    let records = || {
        vec![
            failed(CART, 0, "test_total"),
            cached(TAX, 0, "test_rate"),
            passed(TAX, 1, "test_rounding"),
        ]
    };
    session.run(records());
    assert!(session.row("test_rounding").unwrap().starts_with('›'));
    session.run(records());
    assert!(session.row("test_total").unwrap().starts_with('›'));
}

#[test]
fn wide_characters_and_escapes_stay_in_their_cells() {
    let mut session = Session::new();
    let mut record = failed(
        "tests/test_日本語のとても長いファイルの名前がここにあります.incn",
        0,
        "test_挨拶",
    );
    record.diagnostics = vec![Diagnostic::error(Code::Panic, "失敗しました。".repeat(6))];
    record.output = "\x1b[2J\x1b[31mred\x07\ttab\r".into();
    session.run(vec![record]);
    assert_snapshot!(session.screen(60, 20));
}

#[test]
fn no_size_panics() {
    for keys in ["", "\n", "?", "/abc", "p"] {
        let mut session = Session::failing();
        session.press(keys);
        for width in [0, 1, 2, 5, 20, 59, 119, 120] {
            for height in [0, 1, 3, 4, 5, 6, 15] {
                session.backend(width, height);
            }
        }
    }
}

#[test]
fn without_colour_no_cell_has_one() {
    let mut session = Session::failing();
    let has_color = |backend: TestBackend| {
        backend
            .buffer()
            .content
            .iter()
            .any(|cell| cell.fg != Color::Reset)
    };
    assert!(!has_color(session.backend(80, 24)));
    session.app.options.renderer.color = true;
    assert!(has_color(session.backend(80, 24)));
}

#[test]
fn a_huge_suite_scrolls_to_its_end_and_folds_what_is_cached() {
    let mut session = Session::new();
    let file = |index: u32| format!("tests/test_{index:04}.incn");
    session.run(
        (0..100_000)
            .map(|n| passed(&file(n / 20), n % 20, &format!("test_{n}")))
            .collect(),
    );
    session.press("G");
    assert!(session.row("test_99999").unwrap().starts_with('›'));

    session.start(Resent::Files(vec![file(4000)]), 1);
    session.send(Event::Records(vec![passed(&file(4000), 0, "test_80000")]));
    session.finish(
        Ending::Completed,
        Counts {
            passed: 99_981,
            ran: 1,
            cached: 99_980,
            ..none()
        },
    );
    assert!(session.row("test_80000").unwrap().starts_with('›'));
    assert_eq!(session.app.tree.rows.len(), 5001);
}
