//! Taking the terminal, and giving it back.

use std::io::{self, BufWriter, Stdout, Write};
use std::panic;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use crossterm::cursor::Show;
use crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use ratatui::backend::CrosstermBackend;
use ratatui::layout::Rect;
use ratatui::{Frame, Terminal, TerminalOptions, Viewport};
use rustix::event::{PollFd, PollFlags, poll};
use signal_hook::consts::SIGTSTP;

static IS_TAKEN: AtomicBool = AtomicBool::new(false);
/// Panics of other threads, held back until they can be read.
static PANICS: Mutex<Vec<String>> = Mutex::new(Vec::new());

pub(crate) struct Screen {
    terminal: Terminal<CrosstermBackend<BufWriter<Stdout>>>,
    area: Rect,
}

impl Screen {
    pub(crate) fn enter() -> io::Result<Self> {
        restore_on_panic();
        let output = BufWriter::with_capacity(1 << 16, io::stdout());
        let area = whole_area();
        // The library's own sizing would believe a terminal that says it has no rows.
        let options = TerminalOptions {
            viewport: Viewport::Fixed(area),
        };
        let screen = Self {
            terminal: Terminal::with_options(CrosstermBackend::new(output), options)?,
            area,
        };
        take()?;
        Ok(screen)
    }

    pub(crate) fn draw(&mut self, draw: impl FnOnce(&mut Frame)) -> io::Result<()> {
        if self.area != whole_area() {
            self.invalidate()?;
        }
        self.terminal.draw(draw)?;
        Ok(())
    }

    /// Makes the next frame repaint everything.
    pub(crate) fn invalidate(&mut self) -> io::Result<()> {
        // `clear` would ask the terminal where its cursor is, and wait for an answer.
        self.area = whole_area();
        self.terminal.resize(self.area)
    }

    /// Gives the terminal back for the length of `work`.
    pub(crate) fn lend<T>(&mut self, work: impl FnOnce() -> T) -> io::Result<T> {
        restore();
        let result = work();
        take()?;
        self.invalidate()?;
        Ok(result)
    }

    /// Ctrl-Z, which raw mode keeps from the shell.
    pub(crate) fn suspend(&mut self) -> io::Result<()> {
        self.lend(|| signal_hook::low_level::raise(SIGTSTP))?
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        let _ = self.terminal.show_cursor();
        restore();
    }
}

/// A serial line, and some containers' terminals, give no size. `COLUMNS` and `LINES` then say it, or it is 80 by 24.
fn whole_area() -> Rect {
    let (columns, rows) = terminal::size().unwrap_or_default();
    let or_variable = |given: u16, name: &str, usual: u16| {
        let named = || {
            std::env::var(name)
                .ok()?
                .parse()
                .ok()
                .filter(|length| (1..=1000).contains(length))
        };
        if given > 0 {
            given
        } else {
            named().unwrap_or(usual)
        }
    };
    Rect::new(
        0,
        0,
        or_variable(columns, "COLUMNS", 80),
        or_variable(rows, "LINES", 24),
    )
}

/// Sleeps until the terminal is closed. Returns false at once if the system cannot tell.
pub(crate) fn wait_for_hangup() -> bool {
    let stdout = io::stdout();
    loop {
        let mut terminal = [PollFd::new(&stdout, PollFlags::HUP)];
        match poll(&mut terminal, None) {
            Err(rustix::io::Errno::INTR) => {}
            Err(_) => return false,
            Ok(_) => return terminal[0].revents().contains(PollFlags::HUP),
        }
    }
}

fn take() -> io::Result<()> {
    terminal::enable_raw_mode()?;
    IS_TAKEN.store(true, Ordering::SeqCst);
    crossterm::execute!(io::stdout(), EnterAlternateScreen)
}

/// Errors are ignored: the terminal may be gone.
fn restore() {
    if IS_TAKEN.swap(false, Ordering::SeqCst) {
        let _ = crossterm::execute!(io::stdout(), LeaveAlternateScreen, Show);
        let _ = terminal::disable_raw_mode();
    }
    for panic in PANICS
        .lock()
        .map(|mut panics| std::mem::take(&mut *panics))
        .unwrap_or_default()
    {
        let _ = writeln!(io::stderr(), "{panic}");
    }
}

/// A panic's message would vanish with the alternate screen.
fn restore_on_panic() {
    let dashboard = std::thread::current().id();
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if std::thread::current().id() == dashboard || cfg!(panic = "abort") {
            restore();
        }
        match PANICS.lock() {
            Ok(mut panics) if IS_TAKEN.load(Ordering::SeqCst) => panics.push(info.to_string()),
            _ => report(info),
        }
    }));
}
