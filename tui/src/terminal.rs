//! Taking the terminal, and giving it back.

use std::io::{self, BufWriter, Stdout, Write};
use std::panic;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use crossterm::cursor::Show;
use crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use ratatui::backend::CrosstermBackend;
use ratatui::{Frame, Terminal};
use signal_hook::consts::SIGTSTP;

static IS_TAKEN: AtomicBool = AtomicBool::new(false);
/// Panics of other threads, held back until they can be read.
static PANICS: Mutex<Vec<String>> = Mutex::new(Vec::new());

pub(crate) struct Screen {
    terminal: Terminal<CrosstermBackend<BufWriter<Stdout>>>,
}

impl Screen {
    pub(crate) fn enter() -> io::Result<Self> {
        restore_on_panic();
        let output = BufWriter::with_capacity(1 << 16, io::stdout());
        let screen = Self {
            terminal: Terminal::new(CrosstermBackend::new(output))?,
        };
        take()?;
        Ok(screen)
    }

    pub(crate) fn draw(&mut self, draw: impl FnOnce(&mut Frame)) -> io::Result<()> {
        self.terminal.draw(draw).map(drop)
    }

    /// Makes the next frame repaint everything.
    pub(crate) fn invalidate(&mut self) -> io::Result<()> {
        // `clear` would ask the terminal where its cursor is, and wait for an answer.
        let size = self.terminal.size()?;
        self.terminal.resize(size.into())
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
