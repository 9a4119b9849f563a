"""The same suite and the same steps, for every runner."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import Enum
from pathlib import Path
from statistics import median

from generate import Suite
from measure import duration, expect, progress, run, table
from ours import Incan
from peers import Peer
from server import remote_cache

OURS = "incan test"
WARM_UP_MODULES = 2


class Step(Enum):
    FIRST = "first run"
    UNCHANGED = "nothing changed"
    LEAF = "leaf edit"
    CORE = "core edit"
    ALL = "run everything (`--all`)"
    RESTORED = "warm store, no daemon"
    WATCH = "save to screen, in watch mode"
    REMOTE = "fresh checkout, warm remote cache"


Samples = Iterator[tuple[Step, float]]


def our_round(incan: Incan, suite: Suite) -> Samples:
    def test(*flags: str, ran: int, root: Path = suite.root) -> float:
        return incan.test(root, *flags, ran=ran, total=suite.cases, or_more=ran > 0 and suite.shares_state)

    suite.write()
    try:
        yield Step.FIRST, test(ran=suite.cases)
        yield Step.UNCHANGED, test(ran=0)
        yield Step.LEAF, test(ran=suite.edit("leaf"))
        yield Step.CORE, test(ran=suite.edit("core"))
        yield Step.ALL, test("--all", ran=suite.cases)
        with incan.watching(suite) as watch:
            yield Step.WATCH, watch.save_to_screen()
    finally:
        incan.stop_daemon(suite.root)
    yield Step.RESTORED, test("--no-daemon", ran=0)

    with remote_cache() as url:
        theirs, fresh = (suite.root.with_name(f"{suite.root.name}-{name}") for name in ("theirs", "fresh"))
        for root in (theirs, fresh):
            replace(suite, root=root).write()
        test("--no-daemon", "--remote-cache", url, ran=suite.cases, root=theirs)
        yield Step.REMOTE, test("--no-daemon", "--remote-cache", url, ran=0, root=fresh)


def peer_round(peer: Peer, suite: Suite) -> Samples:
    def commit() -> None:
        if peer.uses_git:
            git = ["git", "-c", "user.name=bench", "-c", "user.email=bench@localhost", "-c", "commit.gpgsign=false"]
            for command in (["init", "-q"], ["add", "-A"], ["commit", "-qm", "step", "--allow-empty"]):
                run([*git, "-c", "gc.auto=0", *command], suite.root)

    def test(command: Sequence[str], needed: int) -> float:
        timed = run(command, suite.root)
        # A peer may select by file or package, and so run more cases than an edit reaches.
        most = 0 if needed == 0 and peer.selects else suite.cases
        expect(" ".join(command), peer.cases_run(timed.output, suite), needed if peer.selects else suite.cases, most)
        commit()
        return timed.seconds

    suite.write()
    commit()
    yield Step.FIRST, test(peer.first, suite.cases)
    unchanged = test(peer.again, 0)
    yield Step.UNCHANGED, unchanged
    yield Step.LEAF, test(peer.again, suite.edit("leaf"))
    yield Step.CORE, test(peer.again, suite.edit("core"))
    everything = test(peer.everything, suite.cases)
    yield Step.ALL, everything
    # No peer has a daemon, so it has already done what it would do in CI.
    yield Step.RESTORED, unchanged if peer.keeps_results else everything


def compare(incan: Incan, peers: Sequence[Peer], suite: Suite, rounds: int, slow_rounds: int) -> str:
    """Each round and runner gets its own copy of `suite`, in a folder under its root."""

    def one_round(name: str, size: int, with_slow: bool) -> dict[str, dict[Step, float]]:
        progress(f"{name}: {OURS}")
        times = {OURS: dict(our_round(incan, replace(suite, root=suite.root / name / "ours", modules=size)))}
        for place, peer in enumerate(peers):
            if peer.is_slow and not with_slow:
                continue
            progress(f"{name}: {peer.title}")
            theirs = replace(suite, language=peer.language, root=suite.root / name / str(place), modules=size)
            times[peer.title] = dict(peer_round(peer, theirs))
        return times

    # It loads every program from disk, and lets Go compile its standard library.
    one_round("warm-up", WARM_UP_MODULES, with_slow=True)
    samples: defaultdict[Step, defaultdict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for number in range(1, rounds + 1):
        with_slow = number > rounds - slow_rounds
        for title, times in one_round(f"round-{number}", suite.modules, with_slow).items():
            for step, seconds in times.items():
                samples[step][title].append(seconds)

    titles = [OURS, *(peer.title for peer in peers)]
    rows = []
    for step in Step:
        medians = {title: median(times) for title, times in samples[step].items()}
        others = [seconds for title, seconds in medians.items() if title != OURS]
        ratio = f"{min(others) / medians[OURS]:.1f}x" if others else ""
        rows.append([step.value, *(duration(medians[title]) if title in medians else "" for title in titles), ratio])
    return table(["Step", *titles, "Fastest peer / ours"], rows)
