"""Timing whole processes, and printing the results."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

# These would turn off the daemon, bring in another cache, or change what a runner prints.
AMBIENT = ("CI", "GITHUB_ACTIONS", "INCAN_TEST_REMOTE_CACHE", "INCAN_TEST_CACHE_DIR", "FORCE_COLOR", "CLICOLOR_FORCE")
ENVIRONMENT = {name: value for name, value in os.environ.items() if name not in AMBIENT} | {"NO_COLOR": "1"}


class BenchmarkError(Exception):
    """A step failed or ran the wrong cases, so its time means nothing."""


@dataclass(frozen=True)
class Timed:
    seconds: float
    output: str
    exit_code: int


def run_unchecked(command: Sequence[str], folder: Path) -> Timed:
    start = time.perf_counter()
    done = subprocess.run(
        command, cwd=folder, env=ENVIRONMENT, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
    seconds = time.perf_counter() - start
    return Timed(seconds, done.stdout.decode(errors="replace"), done.returncode)


def run(command: Sequence[str], folder: Path) -> Timed:
    timed = run_unchecked(command, folder)
    if timed.exit_code != 0:
        raise BenchmarkError(f"`{' '.join(command)}` exited with {timed.exit_code}:\n{timed.output[-2000:]}")
    return timed


def expect(what: str, ran: int, least: int, most: int) -> None:
    if not least <= ran <= most:
        wanted = f"{least}" if least == most else f"{least} to {most}"
        raise BenchmarkError(f"{what} ran {ran} cases, and should have run {wanted}")


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{seconds:.2f} s"
    return f"{seconds * 1000:.{1 if seconds < 0.1 else 0}f} ms"


def table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    rule = ["---"] + ["---:"] * (len(head) - 1)
    return "".join(f"| {' | '.join(cells)} |\n" for cells in [head, rule, *rows])
