"""The embedded engine beside CPython and LuaJIT's interpreter, on the programs in kernels/."""

import platform
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean, median

from generate import write, write_manifest
from measure import BenchmarkError, duration, progress, run, table
from ours import Incan

KERNELS = Path(__file__).resolve().parent / "kernels"


@dataclass(frozen=True)
class Peer:
    """Another interpreter, which runs the kernels that end in `suffix`."""

    name: str
    command: tuple[str, ...]
    suffix: str


def peers() -> list[Peer]:
    found = [Peer(f"CPython {platform.python_version()}", (sys.executable,), ".py")]
    if luajit := shutil.which("luajit"):
        found.append(Peer("luajit -joff", (luajit, "-joff"), ".lua"))
    else:
        progress("luajit is not installed, so its columns are left out")
    return found


def kernels(incan: Incan, scratch: Path, rounds: int) -> str:
    sources = sorted(KERNELS.glob("*.incn"))
    if not sources:
        raise BenchmarkError(f"{KERNELS} holds no kernel")
    ratios: dict[Peer, list[float]] = {peer: [] for peer in peers()}
    rows = []
    for source in sources:
        progress(f"kernel: {source.stem}")
        root = scratch / source.stem
        write_manifest("incan", root)
        write(root / f"tests/test_{source.name}", source.read_text())
        ours = []
        theirs: dict[Peer, list[float]] = {peer: [] for peer in ratios}
        for _ in range(rounds):
            ours.append(incan.test(root, "--no-daemon", "--all", ran=1, total=1))
            for peer, seconds in theirs.items():
                seconds.append(run([*peer.command, str(source.with_suffix(peer.suffix))], root).seconds)
        row = [source.stem, duration(median(ours))]
        for peer, seconds in theirs.items():
            ratios[peer].append(median(seconds) / median(ours))
            row += [duration(median(seconds)), f"{ratios[peer][-1]:.2f}x"]
        rows.append(row)
    heading = ["Kernel", "incan test"]
    means = ["geometric mean", ""]
    for peer, own_ratios in ratios.items():
        heading += [peer.name, f"{peer.name} / ours"]
        means += ["", f"{geometric_mean(own_ratios):.2f}x"]
    return table(heading, [*rows, means])
