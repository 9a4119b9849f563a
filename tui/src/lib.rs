//! The dashboard of `incan test --watch`.
//!
//! - It knows runs only as [`Event`]s and asks for them only with [`WatchCommand`]s. It has never heard of the daemon.
//! - A key becomes an action, the action changes the state, and the screen is drawn from the state alone.
//! - A result is shown as current only if the newest run reported it or vouched for it.
//! - It sleeps until something happens: there is no timer while no frame is owed and no case is slow.
//! - The terminal is restored on every way out.

#![forbid(unsafe_code)]

mod app;
mod detail;
mod editor;
mod farewell;
mod keys;
mod lines;
mod results;
mod scope;
mod terminal;
#[cfg(test)]
mod tests;
mod tree;
mod view;

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use crossterm::event::{Event as TerminalEvent, KeyEventKind};
use incan_report::{EngineChoice, Event, Renderer, Selection, WatchCommand};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::iterator::Signals;

use app::{App, Effect};
use terminal::Screen;

/// How long a run's progress may go undrawn. A quick run is drawn once, with its verdict, and so never flickers.
const FRAME: Duration = Duration::from_millis(60);

/// How often the time of a slow case is drawn.
const SLOW_CLOCK: Duration = Duration::from_secs(1);

pub struct Options {
    pub renderer: Renderer,
    pub cwd: PathBuf,
    pub selection: Selection,
    pub engine: EngineChoice,
    /// Says what is wrong with a marker expression.
    pub check_markers: fn(&str) -> Result<(), String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quit {
    Asked,
    /// Ctrl-C counts as SIGINT.
    Signal(i32),
}

enum Input {
    Run(Event),
    Terminal(io::Result<TerminalEvent>),
    Signal(i32),
}

pub struct Dashboard {
    sender: Sender<Input>,
    inputs: Receiver<Input>,
    app: App,
}

impl Dashboard {
    pub fn new(mut options: Options) -> Self {
        options.renderer.verbose_switch = "v";
        let (sender, inputs) = mpsc::channel();
        Self {
            sender,
            inputs,
            app: App::new(options),
        }
    }

    /// Names the arguments that narrow every run and that the selection does not hold, such as the PATHs.
    #[must_use]
    pub fn with_arguments(mut self, arguments: Vec<String>) -> Self {
        self.app.scope.fixed_arguments = arguments;
        self
    }

    /// Where the runs' events go.
    pub fn sink(&self) -> impl FnMut(Event) + Send + 'static {
        let sender = self.sender.clone();
        move |event| {
            let _ = sender.send(Input::Run(event));
        }
    }

    /// Takes over the terminal until the user leaves, or the terminal does. Then it prints the last verdict.
    pub fn run(mut self, send: impl FnMut(WatchCommand)) -> io::Result<Quit> {
        forward_signals(self.sender.clone())?;
        forward_hangup(self.sender.clone());
        let quit = self.show(send)?;
        self.app.options.renderer.verbose_switch = "-v";
        // The terminal may be gone.
        let _ = io::stdout().write_all(farewell::text(&mut self.app).as_bytes());
        Ok(quit)
    }

    fn show(&mut self, mut send: impl FnMut(WatchCommand)) -> io::Result<Quit> {
        let mut screen = Screen::enter()?;
        let next_key = forward_keys(self.sender.clone());
        let mut frame_due = Some(Instant::now() + FRAME);
        // Ctrl-C in an editor that leaves the terminal cooked reaches us too.
        let mut just_edited = false;
        loop {
            let input = match frame_due {
                Some(due) => self
                    .inputs
                    .recv_timeout(due.saturating_duration_since(Instant::now()))
                    .ok(),
                None => self.inputs.recv().ok(),
            };
            let mut is_urgent = true;
            match input {
                None => {}
                Some(Input::Signal(SIGINT)) if just_edited => {}
                Some(Input::Signal(signal)) => return Ok(Quit::Signal(signal)),
                Some(Input::Run(event)) => is_urgent = self.app.receive(event),
                Some(Input::Terminal(event)) => {
                    just_edited = false;
                    let key = event?
                        .as_key_event()
                        .filter(|key| key.kind != KeyEventKind::Release);
                    match key.and_then(|key| self.app.press(key)) {
                        None => {}
                        Some(Effect::Quit(quit)) => return Ok(quit),
                        Some(Effect::Send(command)) => send(command),
                        Some(Effect::Redraw) => screen.invalidate()?,
                        Some(Effect::Suspend) if self.app.is_paused => screen.suspend()?,
                        Some(Effect::Suspend) => {
                            // The daemon is not stopped with us, and would go on running tests on every save.
                            send(WatchCommand::Pause);
                            screen.suspend()?;
                            send(WatchCommand::Resume);
                        }
                        Some(Effect::Edit(target)) => {
                            self.app.notice = screen.lend(|| editor::open(&target))?.err();
                            just_edited = true;
                        }
                    }
                    let _ = next_key.send(());
                }
            }
            let soon = Instant::now() + FRAME;
            let due = frame_due.map_or(soon, |due| due.min(soon));
            frame_due = Some(due);
            if is_urgent || due <= Instant::now() {
                screen.draw(|frame| view::draw(frame, &mut self.app))?;
                frame_due =
                    (!self.app.results.slow.is_empty()).then(|| Instant::now() + SLOW_CLOCK);
            }
        }
    }
}

/// Reads one terminal event, then waits to be asked for the next, so that it never takes a key from the editor.
fn forward_keys(inputs: Sender<Input>) -> Sender<()> {
    let (next, asked) = mpsc::channel();
    std::thread::spawn(move || {
        while inputs
            .send(Input::Terminal(crossterm::event::read()))
            .is_ok()
            && asked.recv().is_ok()
        {}
    });
    next
}

/// A shell that traps SIGHUP passes none on, and the reader of keys takes a closed terminal for an idle one.
fn forward_hangup(inputs: Sender<Input>) {
    std::thread::spawn(move || {
        if terminal::wait_for_hangup() {
            let _ = inputs.send(Input::Signal(SIGHUP));
        }
    });
}

fn forward_signals(inputs: Sender<Input>) -> io::Result<()> {
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGHUP, SIGQUIT])?;
    std::thread::spawn(move || {
        signals
            .forever()
            .try_for_each(|signal| inputs.send(Input::Signal(signal)).ok())
    });
    Ok(())
}
