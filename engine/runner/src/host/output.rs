//! What a case prints.

use incan_vm::Stream;

/// How much is kept of the start of a long output, and how much of its end.
const KEPT_AT_EACH_END: usize = 512 << 10;
/// Enough to tell that a golden program printed more than an expectation can hold.
const MAX_STDOUT: usize = incan_syntax::MAX_SOURCE_BYTES + 1;

pub(crate) struct Capture {
    /// Whether output goes to `stream` as it is printed, instead of being kept.
    pub is_live: bool,
    /// Standard output alone, while a golden program runs.
    pub stdout: Option<Vec<u8>>,
    kept: Vec<u8>,
    omitted: usize,
    stream: Box<dyn Fn(String)>,
}

impl Capture {
    pub(crate) fn new(stream: impl Fn(String) + 'static) -> Self {
        Self {
            is_live: false,
            stdout: None,
            kept: Vec::new(),
            omitted: 0,
            stream: Box::new(stream),
        }
    }

    pub(super) fn write(&mut self, stream: Stream, bytes: &[u8]) {
        if let (Some(stdout), Stream::Stdout) = (&mut self.stdout, stream) {
            stdout.extend_from_slice(&bytes[..bytes.len().min(MAX_STDOUT - stdout.len())]);
        }
        if self.is_live {
            return (self.stream)(String::from_utf8_lossy(bytes).into_owned());
        }
        self.kept.extend_from_slice(bytes);
        if self.kept.len() > 4 * KEPT_AT_EACH_END {
            self.omitted += self
                .kept
                .drain(KEPT_AT_EACH_END..self.kept.len() - KEPT_AT_EACH_END)
                .len();
        }
    }

    pub(crate) fn take(&mut self) -> String {
        let mut bytes = std::mem::take(&mut self.kept);
        if self.omitted > 0 {
            let gap = format!(
                "\n... {} bytes of output are left out ...\n",
                std::mem::take(&mut self.omitted)
            );
            bytes.splice(KEPT_AT_EACH_END..KEPT_AT_EACH_END, gap.into_bytes());
        }
        String::from_utf8(bytes)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
    }
}
