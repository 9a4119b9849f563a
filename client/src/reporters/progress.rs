//! A progress bar for a run that takes long enough to need one.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const DELAY: Duration = Duration::from_millis(200);
const TICK: Duration = Duration::from_millis(100);

/// On standard error. Erased when dropped.
pub(super) struct Progress {
    bar: ProgressBar,
    stop: Sender<()>,
    ticker: Option<JoinHandle<()>>,
}

impl Progress {
    pub(super) fn start(to_run: u32, color: bool) -> Self {
        let bar = ProgressBar::with_draw_target(Some(to_run.into()), ProgressDrawTarget::hidden());
        let (stop, stopped) = mpsc::channel();
        let shown = bar.clone();
        // A test that hangs sends no event, so time is kept by a thread.
        let ticker = thread::spawn(move || {
            let is_running_after = |time| stopped.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
            if is_running_after(DELAY) {
                let paint = if color { ".cyan/dim" } else { "" };
                let template = format!("{{bar:30{paint}}} {{human_pos}}/{{human_len}} ran, {{elapsed}}{{wide_msg}}");
                let style = ProgressStyle::with_template(&template).expect("the template is well formed");
                shown.set_style(style.progress_chars("█░"));
                shown.set_draw_target(ProgressDrawTarget::stderr());
                shown.tick();
                while is_running_after(TICK) {
                    shown.tick();
                }
                shown.finish_and_clear();
            }
        });
        Self { bar, stop, ticker: Some(ticker) }
    }

    pub(super) fn update(&self, ran: u32, failures: u32) {
        self.bar.set_position(ran.into());
        if failures > 0 {
            self.bar.set_message(format!(", {} failed", incan_report::text::number(failures)));
        }
    }

    /// Takes the bar off the screen while something is printed.
    pub(super) fn suspend(&self, print: impl FnOnce()) {
        self.bar.suspend(print);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        let _ = self.ticker.take().map(JoinHandle::join);
    }
}
