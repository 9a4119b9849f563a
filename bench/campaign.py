"""Seeded random one-token edits on a copy of any project, each timed beside a run with nothing changed."""

import math
import random
import re
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

from measure import BenchmarkError, duration, progress, table
from ours import Incan, Tally

# An edit may make a test loop for ever.
FLAGS = ("--engine", "embedded", "--timeout", "10s")
UNDISTURBED_RUNS = 5
# Edits that do not compile are not counted, but the campaign must end.
ATTEMPTS_PER_EDIT = 5
MEDIAN_EDIT = "an edit: median"
MOST_EDITS = "an edit: nine in ten take at most"
SWAPS = {
    "==": "!=",
    "!=": "==",
    "<": "<=",
    "<=": "<",
    ">": ">=",
    ">=": ">",
    "+": "-",
    "-": "+",
    "and": "or",
    "or": "and",
    "true": "false",
    "false": "true",
    "True": "False",
    "False": "True",
}
TOKEN = re.compile(
    r"""
      (?P<prose> \#.* | "{3}[\s\S]*?"{3} | '{3}[\s\S]*?'{3} )
    | (?P<string> "(?:\\.|[^"\\\n])*" | '(?:\\.|[^'\\\n])*' )
    | (?P<integer> (?<![\w.]) \d+ (?![\w.]) )
    | (?P<other> \w+ | (?<=\ ) (?:[=!<>]=|[<>+-]) (?=\ ) )
    """,
    re.VERBOSE,
)


@dataclass(frozen=True)
class TokenEdit:
    path: Path
    start: int
    end: int
    replacement: str

    def applied_to(self, text: str) -> str:
        return text[: self.start] + self.replacement + text[self.end :]


@dataclass
class Samples:
    unchanged: list[float] = field(default_factory=list)
    edited: list[float] = field(default_factory=list)
    cases_run: list[int] = field(default_factory=list)
    failing: int = 0
    refused: int = 0


def read(path: Path) -> str:
    """The text, with its line endings and any bytes that are not UTF-8."""
    return path.read_bytes().decode(errors="surrogateescape")


def save(path: Path, text: str) -> None:
    path.write_bytes(text.encode(errors="surrogateescape"))


def copy_project(project: Path, root: Path) -> None:
    # Links are followed, so that no edit can reach the original through one.
    shutil.copytree(project, root, ignore=shutil.ignore_patterns(".git", ".incan"), ignore_dangling_symlinks=True)


def edits_of(path: Path) -> Iterator[TokenEdit]:
    """One for each integer, string, boolean and operator, outside comments and docstrings."""
    for token in TOKEN.finditer(read(path)):
        text = token[0]
        if token.lastgroup == "string":
            yield TokenEdit(path, token.start(), token.end(), f"{text[:-1]}x{text[-1]}")
        elif token.lastgroup == "integer":
            yield TokenEdit(path, token.start(), token.end(), str(int(text) + 1))
        elif text in SWAPS:
            yield TokenEdit(path, token.start(), token.end(), SWAPS[text])


def random_edits(root: Path, seed: int) -> list[TokenEdit]:
    """Every token under src/ is as likely as any other."""
    edits = [edit for path in sorted((root / "src").rglob("*.incn")) for edit in edits_of(path)]
    if not edits:
        raise BenchmarkError("the project has nothing to edit under src/")
    random.Random(seed).shuffle(edits)
    return edits


def try_edits(incan: Incan, root: Path, edits: Sequence[TokenEdit], count: int, original: Tally) -> Samples:
    samples = Samples()
    for edit in edits[: count * ATTEMPTS_PER_EDIT]:
        if len(samples.edited) == count:
            break
        samples.unchanged.append(incan.attempt(root, *FLAGS).seconds)
        text = read(edit.path)
        save(edit.path, edit.applied_to(text))
        edited = incan.attempt(root, *FLAGS)
        if edited.tally is None:
            samples.refused += 1
        else:
            samples.edited.append(edited.seconds)
            samples.cases_run.append(edited.tally.ran)
            samples.failing += edited.tally.verdicts != original.verdicts
        save(edit.path, text)
        undone = incan.attempt(root, *FLAGS)
        if undone.tally is None or undone.tally.verdicts != original.verdicts:
            raise BenchmarkError(
                f"the verdicts differ after an edit of {edit.path} was undone:\n{undone.output[-2000:]}"
            )
    if not samples.edited:
        raise BenchmarkError("no edit compiled")
    return samples


def percentile(times: Sequence[float], percent: int) -> float:
    return sorted(times)[math.ceil(len(times) * percent / 100) - 1]


def campaign(incan: Incan, project: Path, root: Path, count: int, seed: int) -> str:
    """`project` is left as it is: the edits are made on a copy at `root`."""
    progress(f"campaign: {project.name}")
    copy_project(project, root)
    edits = random_edits(root, seed)
    try:
        firsts = []
        for _ in range(UNDISTURBED_RUNS):
            incan.stop_daemon(root)
            shutil.rmtree(root / ".incan", ignore_errors=True)
            firsts.append(incan.attempt(root, *FLAGS))
        original = firsts[-1].tally
        if original is None:
            raise BenchmarkError(f"the tests of {project} do not run:\n{firsts[-1].output[-2000:]}")
        everything = [incan.attempt(root, *FLAGS, "--all").seconds for _ in range(UNDISTURBED_RUNS)]
        samples = try_edits(incan, root, edits, count, original)
    finally:
        incan.stop_daemon(root)

    unchanged = median(samples.unchanged)
    steps = {
        "first run": median(first.seconds for first in firsts),
        "run everything (`--all`)": median(everything),
        "nothing changed": unchanged,
        MEDIAN_EDIT: median(samples.edited),
        MOST_EDITS: percentile(samples.edited, 90),
        "an edit: slowest": max(samples.edited),
    }
    rows = [[step, duration(seconds), f"{seconds / unchanged:.1f}x"] for step, seconds in steps.items()]
    modules = sum(1 for _ in root.rglob("*.incn"))
    verdicts = ", ".join(f"{number:,} {verdict}" for verdict, number in original.verdicts.items())
    return (
        f"{project.name}: {modules:,} source files; {verdicts}. Of {len(samples.edited)} edits (seed {seed}), "
        f"{samples.failing} changed a verdict; {samples.refused} more did not compile. "
        f"The median edit ran {median(samples.cases_run):.0f} cases, and the widest {max(samples.cases_run):,}.\n\n"
        + table(["Step", "incan test", "Against nothing changed"], rows)
    )
