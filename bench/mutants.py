"""Mutation testing beside mutmut, on the tree suite in Incan and in Python."""

import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from generate import Suite, write
from measure import BenchmarkError, duration, progress, run, table
from ours import Incan

# mutmut tests a copy of the project, which would import the unmutated sources without its own pytest.ini.
MUTMUT_SETTINGS = "[mutmut]\nsource_paths = src/\nalso_copy = pytest.ini\npytest_add_cli_args_test_selection = tests/\n"


@dataclass(frozen=True)
class Campaign:
    mutants: int
    caught: int
    seconds: float

    @property
    def rate(self) -> float:
        return self.mutants / self.seconds

    def row(self, title: str) -> list[str]:
        return [title, f"{self.mutants:,}", f"{self.caught:,}", duration(self.seconds), f"{self.rate:,.0f}"]


def ours(incan: Incan, root: Path, from_cache: bool) -> Campaign:
    if not from_cache:
        shutil.rmtree(root / ".incan", ignore_errors=True)
    timed = run([incan.binary, "test", "--no-daemon", "--mutants"], root)
    found = re.search(r"caught ([\d,]+) of ([\d,]+) mutants.*\(([\d,]+) tried", timed.output)
    if not found:
        raise BenchmarkError(f"incan test --mutants printed no score:\n{timed.output[-2000:]}")
    caught, total, tried = (int(number.replace(",", "")) for number in found.groups())
    if tried != (0 if from_cache else total):
        raise BenchmarkError(f"incan test --mutants tried {tried} of {total} mutants")
    return Campaign(total, caught, timed.seconds)


def theirs(mutmut: str, root: Path) -> Campaign:
    write(root / "setup.cfg", MUTMUT_SETTINGS)
    seconds = run([mutmut, "run"], root).seconds
    statuses = re.findall(r"__mutmut_\d+: (.*)", run([mutmut, "results", "--all", "true"], root).output)
    if not statuses or {"not checked", "no tests"} & set(statuses):
        raise BenchmarkError("mutmut did not run the tests against every mutant")
    return Campaign(len(statuses), sum(status in ("killed", "timeout") for status in statuses), seconds)


def typical(samples: list[Campaign]) -> Campaign:
    return Campaign(samples[0].mutants, samples[0].caught, median(sample.seconds for sample in samples))


def mutants(incan: Incan, scratch: Path, modules: int, rounds: int) -> str:
    """Each time is of a whole process, with its run of the unmutated suite. mutmut runs once."""
    suite = Suite("incan", scratch / "incan", modules)
    suite.write()
    progress("mutants: incan test")
    cold = typical([ours(incan, suite.root, from_cache=False) for _ in range(rounds)])
    cached = typical([ours(incan, suite.root, from_cache=True) for _ in range(rounds)])
    rows = [cold.row("incan test --mutants"), cached.row("the same, from the cache")]
    ratio = ""
    if mutmut := shutil.which("mutmut"):
        progress("mutants: mutmut")
        python = Suite("python", scratch / "python", modules)
        python.write()
        peer = theirs(mutmut, python.root)
        rows.append(peer.row("mutmut"))
        ratio = f"\nFrom nothing, incan test tries {cold.rate / peer.rate:,.0f} times as many a second as mutmut.\n"
    else:
        progress("mutmut is not installed (pip install mutmut), so its row is left out")
    heading = f"Mutation testing: {suite.cases:,} cases in {modules:,} modules.\n\n"
    return heading + table(["Tool", "Mutants", "Caught", "Time", "Mutants a second"], rows) + ratio
