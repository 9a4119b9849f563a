//! Standard output and standard error, either of which may be a terminal, a file or a pipe that has closed.

use std::fmt::Display;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::sync::OnceLock;

use clap::ValueEnum;
use incan_report::{Renderer, style, text};

/// Why standard output takes no more.
static STDOUT_ERROR: OnceLock<io::Error> = OnceLock::new();

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum Color {
    #[default]
    Auto,
    Always,
    Never,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stream {
    Stdout,
    Stderr,
}

impl Stream {
    /// Never fails: a reader that has gone is no reason to lose a run's verdict or its reports.
    pub(crate) fn write(self, text: impl AsRef<[u8]>) {
        match self {
            Self::Stderr => {
                let _ = io::stderr().write_all(text.as_ref());
            }
            Self::Stdout if stdout_is_closed() => {}
            Self::Stdout => {
                let mut stdout = io::stdout().lock();
                if let Err(error) = stdout
                    .write_all(text.as_ref())
                    .and_then(|()| stdout.flush())
                {
                    let _ = STDOUT_ERROR.set(error);
                }
            }
        }
    }

    /// A terminal that can move its cursor.
    pub(crate) fn is_terminal(self) -> bool {
        let is_terminal = match self {
            Self::Stdout => io::stdout().is_terminal(),
            Self::Stderr => io::stderr().is_terminal(),
        };
        is_terminal && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
    }

    pub(crate) fn renderer(self, color: Color) -> Renderer {
        let mut renderer = Renderer::default();
        let is_terminal = self.is_terminal();
        renderer.color = match color {
            Color::Auto => {
                is_terminal && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
            }
            Color::Always => true,
            Color::Never => false,
        };
        if let Some(columns) = is_terminal.then(|| self.columns()).flatten() {
            renderer.width = columns.into();
        }
        renderer
    }

    fn columns(self) -> Option<u16> {
        let size = match self {
            Self::Stdout => rustix::termios::tcgetwinsize(io::stdout()),
            Self::Stderr => rustix::termios::tcgetwinsize(io::stderr()),
        };
        size.ok()
            .map(|size| size.ws_col)
            .filter(|&columns| columns > 0)
    }
}

pub(crate) fn stdout_is_closed() -> bool {
    STDOUT_ERROR.get().is_some()
}

/// Why output was lost, unless its reader simply left, as `head` does.
pub(crate) fn lost_output() -> Option<&'static io::Error> {
    STDOUT_ERROR
        .get()
        .filter(|error| error.kind() != ErrorKind::BrokenPipe)
}

/// Prints an error that has no place in any file.
pub(crate) fn complain(color: Color, message: impl Display) {
    let label = Stream::Stderr
        .renderer(color)
        .paint(style::BAD.bold(), "error");
    Stream::Stderr.write(format!(
        "{label}: {}\n",
        text::harmless(&message.to_string())
    ));
}

/// Whether a variable such as `CI` is set, and not to a word for no.
pub(crate) fn is_enabled(variable: &str) -> bool {
    std::env::var_os(variable).is_some_and(|value| {
        !["", "0", "false"]
            .iter()
            .any(|no| value.eq_ignore_ascii_case(no))
    })
}
