#!/usr/bin/env python3
"""Time `incan test` beside other test runners, and print the medians as Markdown.

Every timed step is a whole process, and is checked to have run the cases that it should have.
Where INCAN_TEST_TOOLCHAIN is set, the official toolchain is one more peer.
"""

import argparse
import os
import platform
import re
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import pages
import peers
from audit import audit
from campaign import campaign
from compare import compare
from generate import CASES_PER_MODULE, Suite
from interpreter import kernels
from layered import LayeredSuite
from measure import BenchmarkError
from mutants import mutants
from ours import Incan
from scale import scale

TABLES = ("compare", "layered", "campaign", "scale", "kernels", "mutants")
PARTS = (*TABLES, "audit")
RELEASE_BINARY = pages.REPOSITORY / "target/release/incan"


def some_of(choices: Sequence[str]) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        names = [name for name in text.split(",") if name]
        if unknown := set(names) - set(choices):
            raise argparse.ArgumentTypeError(f"{', '.join(sorted(unknown))} is not among {', '.join(choices)}")
        return names

    return parse


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("it must be 1 or more")
    return int(text)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--incan", type=Path, default=RELEASE_BINARY, help="the binary to time")
    parser.add_argument("--parts", type=some_of(PARTS), default=",".join(TABLES), help="audit times nothing")
    parser.add_argument("--peers", type=some_of(peers.NAMES), default="bun,testmon,pytest", help="go takes minutes")
    parser.add_argument("--modules", type=positive, default=500, help=f"each has {CASES_PER_MODULE} cases")
    parser.add_argument("--layered-modules", type=positive, default=300, help="the same for the layered suite")
    parser.add_argument("--mutated-modules", type=positive, default=5, help="the same for mutation testing")
    parser.add_argument("--rounds", type=positive, default=5, help="samples for each median")
    parser.add_argument("--slow-rounds", type=positive, default=1, help="the same for every peer but bun")
    parser.add_argument("--edits", type=positive, default=1000, help="saves over which the daemon should not grow")
    parser.add_argument("--project", type=Path, help="the campaign edits a copy of it, or else the layered suite")
    parser.add_argument("--campaign-edits", type=positive, default=200, help="random one-token edits to time")
    parser.add_argument("--seed", type=int, default=1, help="chooses the campaign's edits")
    parser.add_argument("--record", action="store_true", help="also write the tables into the manual")
    return parser.parse_args()


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    models = re.findall(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else []
    return f"{models[0] if models else platform.machine()}, {os.cpu_count()} logical CPUs, {platform.system()}"


def beside_peers(incan: Incan, suite: Suite, title: str, args: argparse.Namespace) -> str:
    others = [peers.peer(name) for name in args.peers]
    if official := os.environ.get("INCAN_TEST_TOOLCHAIN"):
        others.append(peers.toolchain(official))
    fewer = f" (samples: {args.slow_rounds})" if args.slow_rounds < args.rounds else ""
    versions = "".join(f"; {peer.title} {peer.version}{fewer if peer.is_slow else ''}" for peer in others)
    heading = f"{title}: {suite.cases:,} cases in {suite.modules:,} modules{versions}.\n\n"
    return heading + compare(incan, others, suite, args.rounds, args.slow_rounds)


def written(suite: Suite) -> Path:
    suite.write()
    return suite.root


def measure_part(name: str, incan: Incan, args: argparse.Namespace, folder: Path) -> str:
    def edited_project() -> Path:
        return (args.project or written(LayeredSuite("incan", folder / "layered", args.layered_modules))).resolve()

    match name:
        case "compare":
            return beside_peers(incan, Suite("incan", folder, args.modules), "The tree suite", args)
        case "layered":
            return beside_peers(incan, LayeredSuite("incan", folder, args.layered_modules), "The layered suite", args)
        case "campaign":
            return campaign(incan, edited_project(), folder / "copy", args.campaign_edits, args.seed)
        case "audit":
            return audit(incan, edited_project(), folder / "copies", args.campaign_edits, args.seed)
        case "scale":
            return scale(incan, folder, args.modules, args.rounds, args.edits)
        case "kernels":
            return kernels(incan, folder, args.rounds)
        case "mutants":
            return mutants(incan, folder, args.mutated_modules, args.rounds)
    raise BenchmarkError(f"there is no part `{name}`")


def report(args: argparse.Namespace, scratch: Path) -> None:
    if not args.incan.is_file():
        raise BenchmarkError(f"{args.incan} is missing: run `cargo build --release`, or name a binary with --incan")
    if args.project and not (args.project / "src").is_dir():
        raise BenchmarkError(f"{args.project} has no src/ to edit")
    incan = Incan(str(args.incan.resolve()))
    print(f"Medians of {args.rounds} on {hardware()}.\n", flush=True)
    load = os.getloadavg()[0]
    is_busy = load > 2 * (os.cpu_count() or 1)
    caveat = (
        f"\nThe machine was busy with other work (load {load:.0f}), which inflates these times.\n" if is_busy else ""
    )
    figures: dict[str, str] = {}
    for name in args.parts:
        figures[name] = measure_part(name, incan, args, scratch / name) + (caveat if name in TABLES else "")
        print(figures[name], flush=True)
        if args.record and name in TABLES:
            pages.record(pages.PERFORMANCE, name, figures[name])
    if args.record and args.project and "bun" in args.peers and {"campaign", "compare"} <= figures.keys():
        cases = args.modules * CASES_PER_MODULE
        headline = pages.headline(args.project.resolve().name, figures["campaign"], cases, figures["compare"])
        pages.record(pages.README, "headline", headline + caveat)


def main() -> None:
    args = arguments()
    try:
        with tempfile.TemporaryDirectory(prefix="incan-bench-") as scratch:
            report(args, Path(scratch))
    except BenchmarkError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
