"""Driving this project's binary."""

import re
import signal
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from generate import Suite
from measure import ENVIRONMENT, BenchmarkError, expect, run, run_unchecked

SUMMARY = re.compile(r"\b[\d,]+ passed\b.*")
COUNTED_SUMMARY = re.compile(r".*\b[\d,]+ ran, [\d,]+ cached\b.*")
VERDICTS = ("passed", "failed", "skipped", "cannot run", "xfailed", "xpassed")
WATCH_DEADLINE_SECONDS = 120


def count(word: str, summary: str) -> int:
    found = re.search(rf"([\d,]+) {word}", summary)
    return int(found[1].replace(",", "")) if found else 0


def check_summary(what: str, output: str, ran: int, total: int, or_more: bool = False) -> None:
    summaries = SUMMARY.findall(output)
    if not summaries or count("passed", summaries[-1]) != total:
        raise BenchmarkError(f"{what} should have passed {total} cases:\n{output[-2000:]}")
    expect(what, total - count("cached", summaries[-1]), ran, total if or_more else ran)


@dataclass(frozen=True)
class Tally:
    """What a run's summary line counts."""

    verdicts: dict[str, int]
    ran: int


@dataclass(frozen=True)
class Attempt:
    seconds: float
    output: str
    tally: Tally | None
    """None if the project was refused, as it is when it does not compile."""


def tally(output: str) -> Tally | None:
    summaries = COUNTED_SUMMARY.findall(output)
    if not summaries:
        return None
    verdicts = {verdict: number for verdict in VERDICTS if (number := count(verdict, summaries[-1]))}
    return Tally(verdicts, count("ran", summaries[-1])) if verdicts else None


@dataclass(frozen=True)
class Incan:
    binary: str

    def attempt(self, root: Path, *flags: str) -> Attempt:
        """A run whose tests may fail."""
        timed = run_unchecked([self.binary, "test", *flags], root)
        if timed.exit_code not in (0, 1):
            raise BenchmarkError(f"incan test exited with {timed.exit_code}:\n{timed.output[-2000:]}")
        return Attempt(timed.seconds, timed.output, tally(timed.output))

    def test(self, root: Path, *flags: str, ran: int, total: int, or_more: bool = False) -> float:
        timed = run([self.binary, "test", *flags], root)
        check_summary(" ".join(["incan test", *flags]), timed.output, ran, total, or_more)
        return timed.seconds

    def stop_daemon(self, root: Path) -> None:
        subprocess.run([self.binary, "daemon", "stop"], cwd=root, env=ENVIRONMENT, capture_output=True)

    def daemon_megabytes(self, root: Path) -> float:
        pid = re.findall(r"\d+", run([self.binary, "daemon", "status"], root).output)[0]
        return int(run(["ps", "-o", "rss=", "-p", pid], root).output) * 1024 / 1e6

    @contextmanager
    def watching(self, suite: Suite) -> Iterator["Watch"]:
        command = [self.binary, "test", "--watch"]
        with subprocess.Popen(
            command,
            cwd=suite.root,
            env=ENVIRONMENT,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        ) as process:
            try:
                watch = Watch(process, suite)
                watch.next_summary()
                yield watch
            finally:
                process.send_signal(signal.SIGINT)


@dataclass(frozen=True)
class Watch:
    process: subprocess.Popen[str]
    suite: Suite

    def next_summary(self) -> tuple[str, float]:
        """The next summary line, and when it arrived."""
        watchdog = threading.Timer(WATCH_DEADLINE_SECONDS, self.process.kill)
        watchdog.start()
        seen = ""
        try:
            for line in self.process.stdout or ():
                if SUMMARY.search(line):
                    return line, time.perf_counter()
                seen += line
        finally:
            watchdog.cancel()
        raise BenchmarkError(f"incan test --watch printed no summary:\n{seen[-2000:]}")

    def save_to_screen(self) -> float:
        reached = self.suite.edit("leaf")
        saved = time.perf_counter()
        summary, shown = self.next_summary()
        check_summary("incan test --watch", summary, reached, self.suite.cases, self.suite.shares_state)
        return shown - saved
