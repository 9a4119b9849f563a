"""The embedded engine beside CPython, on the programs in kernels/."""

import platform
import sys
from pathlib import Path
from statistics import geometric_mean, median

from generate import write, write_manifest
from measure import BenchmarkError, duration, progress, run, table
from ours import Incan

KERNELS = Path(__file__).resolve().parent / "kernels"


def kernels(incan: Incan, scratch: Path, rounds: int) -> str:
    sources = sorted(KERNELS.glob("*.incn"))
    if not sources:
        raise BenchmarkError(f"{KERNELS} holds no kernel")
    rows, ratios = [], []
    for source in sources:
        progress(f"kernel: {source.stem}")
        root = scratch / source.stem
        write_manifest("incan", root)
        write(root / f"tests/test_{source.name}", source.read_text())
        ours, python = [], []
        for _ in range(rounds):
            ours.append(incan.test(root, "--no-daemon", "--all", ran=1, total=1))
            python.append(run([sys.executable, str(source.with_suffix(".py"))], root).seconds)
        ratios.append(median(python) / median(ours))
        rows.append([source.stem, duration(median(ours)), duration(median(python)), f"{ratios[-1]:.1f}x"])
    rows.append(["geometric mean", "", "", f"{geometric_mean(ratios):.1f}x"])
    return table(["Kernel", "incan test", f"CPython {platform.python_version()}", "CPython / ours"], rows)
