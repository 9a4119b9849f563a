//! Reading the log of Rust's test harness, which the toolchain runs tests in.
//!
//! A log is the harness's stdout and then its stderr, so a test's output and its panic lie apart. Both carry its name.

use std::collections::HashMap;

const RESULT_LINE: &str = "test result: ";

/// One test that the harness started.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Started {
    /// The Rust function's path.
    pub name: String,
    pub end: End,
    /// What it printed. If the process ended in it, the process's last words too.
    pub output: String,
    /// The message of its last panic.
    pub panic: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    Passed,
    Failed,
    /// The process ended in this test.
    CutShort,
}

/// What one process of the harness printed.
#[derive(Debug, Default)]
pub(crate) struct Log {
    /// In the order in which they ran.
    pub tests: Vec<Started>,
    /// What it printed on stderr, but for the tests' panics.
    pub complaints: String,
}

/// The logs in `text`. `is_test` tells the harness's own lines from any like them that a test prints.
pub(crate) fn read_logs(text: &str, is_test: impl Fn(&str) -> bool) -> Vec<Log> {
    let lines: Vec<&str> = text.lines().collect();
    let start_of = |line| start_line(line).filter(|start| is_test(start.name));
    let mut logs = Vec::new();
    let mut reader = Reader::default();
    for (at, &line) in lines.iter().enumerate() {
        if is_header(line)
            && lines
                .get(at + 1)
                .is_some_and(|next| start_of(next).is_some())
        {
            logs.push(std::mem::take(&mut reader).finish());
        } else if let Some(start) = start_of(line) {
            reader.start(&start);
        } else {
            reader.take(line);
        }
    }
    logs.push(reader.finish());
    logs.retain(|log| !log.tests.is_empty());
    logs
}

/// What the tests printed, without the harness's own lines. Text that holds no log is given as it is.
pub(crate) fn tests_output(text: &str) -> String {
    let logs = read_logs(text, |_| true);
    if logs.is_empty() {
        return text.to_owned();
    }
    let parts = logs.iter().flat_map(|log| {
        let outputs = log.tests.iter().map(|test| &test.output);
        outputs.chain([&log.complaints])
    });
    let parts = parts.map(|part| part.trim_matches('\n'));
    parts
        .filter(|part| !part.is_empty())
        .flat_map(|part| [part, "\n"])
        .collect()
}

/// `running 3 tests`
pub(crate) fn is_header(line: &str) -> bool {
    let words: Vec<&str> = line.splitn(4, ' ').collect();
    matches!(words[..], ["running", count, "test" | "tests"] if count.parse::<u32>().is_ok())
}

/// `test NAME ... `, after which the test's output follows on the same line.
struct StartLine<'t> {
    name: &'t str,
    output: &'t str,
}

fn start_line(line: &str) -> Option<StartLine<'_>> {
    let (name, output) = line.strip_prefix("test ")?.split_once(" ...")?;
    let output = output.strip_prefix(' ').unwrap_or(output);
    (!name.contains(' ')).then_some(StartLine { name, output })
}

/// The thread in `thread 'NAME' (17) panicked at src/main.rs:1:1:`.
fn panicking_thread(line: &str) -> Option<&str> {
    let (name, rest) = line.strip_prefix("thread '")?.split_once('\'')?;
    rest.contains(" panicked at ").then_some(name)
}

#[derive(Default)]
struct Reader {
    log: Log,
    /// The harness has printed its result, so the rest is stderr.
    is_complete: bool,
    /// The thread whose panic is being read.
    panicking: Option<String>,
    /// The lines that follow are a backtrace.
    in_backtrace: bool,
    panics: HashMap<String, String>,
}

impl Reader {
    fn start(&mut self, start: &StartLine<'_>) {
        self.close_last_test();
        self.panicking = None;
        self.log.tests.push(Started {
            name: start.name.to_owned(),
            end: End::CutShort,
            output: format!("{}\n", start.output),
            panic: None,
        });
    }

    fn take(&mut self, line: &str) {
        if let Some(thread) = panicking_thread(line) {
            self.panics.insert(thread.to_owned(), String::new());
            self.panicking = Some(thread.to_owned());
            return;
        }
        self.in_backtrace =
            line == "stack backtrace:" || self.in_backtrace && line.starts_with(' ');
        let is_hint = line.starts_with("note: ") && line.contains("RUST_BACKTRACE");
        let is_last_words =
            line.starts_with("thread '") || line.contains(crate::message::TIMED_OUT);
        if self.in_backtrace || is_hint || is_last_words {
            self.panicking = None;
        }
        if self.in_backtrace || is_hint {
            return;
        }
        if line.starts_with(RESULT_LINE) && self.close_last_test() {
            self.is_complete = true;
            return;
        }
        let text = match (&self.panicking, self.log.tests.last_mut()) {
            (Some(thread), _) => self.panics.entry(thread.clone()).or_default(),
            (None, Some(test)) if !self.is_complete => &mut test.output,
            (None, _) => &mut self.log.complaints,
        };
        text.extend([line, "\n"]);
    }

    /// Takes the harness's verdict off the end of the last test's output, and tells whether there was one.
    fn close_last_test(&mut self) -> bool {
        let open = self.log.tests.last_mut();
        let Some(test) = open.filter(|test| test.end == End::CutShort) else {
            return false;
        };
        // Before its result, the harness lists the failures under two headings.
        let before_list = test.output.rsplit_once("\n\nfailures:\n\nfailures:\n");
        let text = before_list
            .map_or(test.output.as_str(), |(text, _)| text)
            .trim_end();
        let (output, end) = match (text.strip_suffix("ok"), text.strip_suffix("FAILED")) {
            (Some(output), _) => (output, End::Passed),
            (_, Some(output)) => (output, End::Failed),
            _ => return false,
        };
        test.output.truncate(output.len());
        test.end = end;
        true
    }

    fn finish(mut self) -> Log {
        for test in &mut self.log.tests {
            test.panic = self
                .panics
                .remove(&test.name)
                .map(|text| text.trim().to_owned());
        }
        // The harness runs a lone test on its main thread, and a test may start threads of its own.
        if let [only] = &mut self.log.tests[..]
            && only.panic.is_none()
        {
            only.panic = self
                .panics
                .into_values()
                .map(|text| text.trim().to_owned())
                .min();
        }
        self.log
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LOG: &str = "
running 3 tests
test t::a ... ok
ok
FAILED
test t::b ... no newlineok
test t::c ... FAILED

failures:

failures:
    t::a
    t::c

test result: FAILED. 1 passed; 2 failed


thread 't::a' (7) panicked at src/main.rs:1:1:
caught
note: run with `RUST_BACKTRACE=1` environment variable to display a backtrace

thread 't::a' (7) panicked at src/main.rs:2:1:
first

second
stack backtrace:
   0: rust_begin_unwind

thread 't::c' panicked at src/main.rs:3:1:
third

running 2 tests
test t::d ... \n
thread 't::d' (9) has overflowed its stack
";

    #[test]
    fn each_test_gets_its_own_output_and_panic() {
        let logs = read_logs(LOG, |name| name.starts_with("t::"));
        let seen: Vec<_> = logs
            .iter()
            .flat_map(|log| &log.tests)
            .map(|test| (test.end, test.output.trim(), test.panic.as_deref()))
            .collect();
        assert_eq!(logs.len(), 2);
        assert_eq!(
            seen,
            [
                (End::Failed, "ok\nok", Some("first\n\nsecond")),
                (End::Passed, "no newline", None),
                (End::Failed, "", Some("third")),
                (
                    End::CutShort,
                    "thread 't::d' (9) has overflowed its stack",
                    None
                ),
            ]
        );
    }
}
