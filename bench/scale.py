"""What ten times the size costs, and whether the daemon grows."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from generate import CASES_PER_MODULE, Suite, write, write_manifest
from measure import duration, progress, table
from ours import Incan

FACTOR = 10
TIMED_SAVES = 20
# At the default 500 modules: chains of 10,000 and 100,000 calls, and files of 2,000 and 20,000 tests.
CHAIN_PER_MODULE = 20
TESTS_PER_MODULE = 4
VARIABLES_PER_MODULE = 2


@dataclass(frozen=True)
class Figures:
    cold: float
    save: float
    megabytes: float
    megabytes_after_edits: float


def measure_suite(incan: Incan, folder: Path, modules: int, rounds: int, edits: int) -> Figures:
    progress(f"scale: {modules} modules")
    suites = [Suite("incan", folder / str(number), modules) for number in range(rounds)]
    colds = []
    try:
        for suite in suites:
            suite.write()
            colds.append(incan.test(suite.root, ran=suite.cases, total=suite.cases))
            if suite is not suites[-1]:
                incan.stop_daemon(suite.root)
        with incan.watching(suite) as watch:
            save = median(watch.save_to_screen() for _ in range(TIMED_SAVES))
            before = incan.daemon_megabytes(suite.root)
            for _ in range(edits):
                watch.save_to_screen()
            return Figures(median(colds), save, before, incan.daemon_megabytes(suite.root))
    finally:
        incan.stop_daemon(suite.root)


def write_chain(root: Path, depth: int) -> int:
    """The test reaches every function, and calls only the first few."""
    step = "pub def f{0}(n: int) -> int:\n    if n == 0:\n        return 0\n    return f{1}(n - 1) + 1\n\n\n"
    last = f"pub def f{depth}(n: int) -> int:\n    return n\n"
    write(root / "src/chain.incn", "".join(step.format(link, link + 1) for link in range(depth)) + last)
    write(
        root / "tests/test_chain.incn", "from chain import f0\n\n\ndef test_chain() -> None:\n    assert f0(5) == 5\n"
    )
    return 1


def write_wide_file(root: Path, tests: int) -> int:
    test = "def test_{0}() -> None:\n    assert {0} + 1 == {1}\n\n\n"
    write(root / "tests/test_wide.incn", "".join(test.format(n, n + 1) for n in range(tests)))
    return tests


def write_long_function(root: Path, variables: int) -> int:
    """Each variable must be dropped at every `break` after it."""
    step = "        v{0} = () => {0}\n        if v{0}() < 0:\n            break\n"
    body = "".join(step.format(n) for n in range(variables))
    write(root / "tests/test_long.incn", f"def test_long() -> None:\n    for _ in range(1):\n{body}")
    return 1


def measure_shape(incan: Incan, folder: Path, shape: Callable[[Path, int], int], size: int, rounds: int) -> float:
    times = []
    for number in range(rounds):
        root = folder / f"{shape.__name__}-{size}-{number}"
        write_manifest("incan", root)
        cases = shape(root, size)
        times.append(incan.test(root, "--no-daemon", ran=cases, total=cases))
    return median(times)


def scale(incan: Incan, scratch: Path, modules: int, rounds: int, edits: int) -> str:
    def row(title: str, small: float, large: float, show: Callable[[float], str] = duration) -> list[str]:
        return [title, show(small), show(large), f"{large / small:.1f}x"]

    def shape_row(title: str, shape: Callable[[Path, int], int], size: int) -> list[str]:
        progress(f"scale: {shape.__name__}")
        times = [measure_shape(incan, scratch, shape, size * factor, rounds) for factor in (1, FACTOR)]
        return row(title.format(f"{size:,}"), times[0], times[1])

    def memory(megabytes: float) -> str:
        return f"{megabytes:.0f} MB"

    small = measure_suite(incan, scratch / "small", modules, rounds, edits)
    large = measure_suite(incan, scratch / "large", modules * FACTOR, rounds, edits)
    rows = [
        row(f"first run of {modules * CASES_PER_MODULE:,} cases", small.cold, large.cold),
        row("leaf edit in watch mode", small.save, large.save),
        row("the daemon's memory", small.megabytes, large.megabytes, memory),
        row(f"the same after {edits:,} edits", small.megabytes_after_edits, large.megabytes_after_edits, memory),
        shape_row("first run with a call chain {} deep", write_chain, modules * CHAIN_PER_MODULE),
        shape_row("first run of one file with {} tests", write_wide_file, modules * TESTS_PER_MODULE),
        shape_row("first run of a function with {} variables", write_long_function, modules * VARIABLES_PER_MODULE),
    ]
    return table(["Measure", "At that size", f"At {FACTOR} times the size", "Ratio"], rows)
