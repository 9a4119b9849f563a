//! A progress bar for a run that takes long enough to need one.
//!
//! indicatif pads its line to the terminal's edge, so the `^C` that a terminal echoes wraps and strands the bar.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use incan_report::text::{number, one_line};
use incan_report::{Counts, Ratio, Renderer, SlowCase, style};

use crate::output::{Color, Stream};

const DELAY: Duration = Duration::from_millis(200);
const TICK: Duration = Duration::from_millis(100);
const BAR_WIDTH: usize = 30;
const ERASE_LINE: &str = "\r\x1b[K";

/// A progress bar on standard error, which is erased when it is dropped.
pub(super) struct Progress {
    bar: Arc<Mutex<Bar>>,
    stop: Sender<()>,
    ticker: Option<JoinHandle<()>>,
}

#[derive(Default)]
struct Bar {
    counts: Counts,
    /// Zero until the tests are collected.
    to_run: u32,
    /// The name of the case that has run longest, if it is slow.
    slowest: Option<String>,
    /// How many have been tried, once the tests are over.
    mutants: Option<Ratio>,
    is_drawn: bool,
}

impl Progress {
    pub(super) fn start(color: Color) -> Self {
        let bar = Arc::<Mutex<Bar>>::default();
        let (stop, stopped) = mpsc::channel();
        let shared = Arc::clone(&bar);
        let start = Instant::now();
        // A test that hangs sends no event, so time is kept by a thread.
        let ticker = thread::spawn(move || {
            let mut pause = DELAY;
            while stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                let mut bar = lock(&shared);
                let line = line(&Stream::Stderr.renderer(color), &bar, start.elapsed());
                Stream::Stderr.write(format!("\r{line}\x1b[K"));
                bar.is_drawn = true;
                pause = TICK;
            }
        });
        Self {
            bar,
            stop,
            ticker: Some(ticker),
        }
    }

    pub(super) fn update(&self, counts: Counts, to_run: u32) {
        let mut bar = lock(&self.bar);
        bar.counts = counts;
        bar.to_run = to_run;
    }

    pub(super) fn set_mutants(&self, tried: Ratio) {
        lock(&self.bar).mutants = Some(tried);
    }

    pub(super) fn set_slow(&self, cases: &[SlowCase]) {
        let slowest = cases.iter().max_by_key(|case| case.elapsed);
        // Only ASCII is sure to take one column a byte.
        let id = slowest.map(|case| one_line(&case.id).replace(|c: char| !c.is_ascii(), "?"));
        lock(&self.bar).slowest = id;
    }

    /// Takes the bar off the screen while something is printed. The next tick puts it back.
    pub(super) fn suspend(&self, print: impl FnOnce()) {
        let mut bar = lock(&self.bar);
        if std::mem::take(&mut bar.is_drawn) {
            Stream::Stderr.write(ERASE_LINE);
        }
        print();
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        let _ = self.ticker.take().map(JoinHandle::join);
        self.suspend(|| {});
    }
}

fn lock(bar: &Mutex<Bar>) -> MutexGuard<'_, Bar> {
    bar.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The bar and its label. It stops short of the terminal's edge, since a line that wraps cannot be erased.
fn line(renderer: &Renderer, bar: &Bar, elapsed: Duration) -> String {
    let Bar { counts, to_run, .. } = *bar;
    let Ratio {
        part: done,
        whole: to_run,
    } = bar.mutants.unwrap_or(Ratio {
        part: counts.ran.min(to_run),
        whole: to_run,
    });
    let stage = if bar.mutants.is_some() {
        format!("{}/{} mutants", number(done), number(to_run))
    } else if to_run == 0 {
        "collecting".into()
    } else {
        format!("{}/{} ran", number(done), number(to_run))
    };
    let mut label = format!(" {stage}, {}s", elapsed.as_secs());
    if counts.failures() > 0 {
        label += &format!(", {} failed", number(counts.failures()));
    }
    if let Some(id) = &bar.slowest {
        label += &format!(", running {}", id.splitn(3, "::").last().unwrap_or(id));
    }
    let room = renderer.width.saturating_sub("^C".len() + 1);
    label.truncate(room);
    let width = BAR_WIDTH.min(room - label.len());
    let filled = width * done as usize / to_run.max(1) as usize;
    let bar = [
        (style::ACCENT, "█".repeat(filled)),
        (style::FAINT, "░".repeat(width - filled)),
    ];
    bar.map(|(style, part)| renderer.paint(style, part))
        .concat()
        + &label
}
