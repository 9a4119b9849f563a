"""The campaign's edits again, untimed: after each, the daemon must agree with a run that starts from nothing."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

from campaign import ATTEMPTS_PER_EDIT, FLAGS, TokenEdit, copy_project, random_edits, read, save
from measure import BenchmarkError, progress, run_unchecked
from ours import Incan
from server import remote_cache

# With an empty store, only a case whose pass was found is given this reason. A remote cache does not tell which cases
# the embedded engine must give up, so those are tried again, and take their groups along.
RUNS_WITH_ITS_GROUP = "it shares a static with "


@dataclass(frozen=True)
class Results:
    """All are empty if the project was refused."""

    verdicts: dict[str, str]
    cached: set[str]
    run_with_group: set[str]


def results(incan: Incan, root: Path, *flags: str) -> Results:
    output = run_unchecked([incan.binary, "test", *FLAGS, "--format", "json", *flags], root).output
    # Warnings and errors come on the same pipe.
    records = [json.loads(line) for line in output.splitlines() if line.startswith('{"')]
    cases = [record for record in records if "status" in record]
    return Results(
        verdicts={case["id"]: case["status"] for case in cases},
        cached={case["id"] for case in cases if case["cached"]},
        run_with_group={case["id"] for case in cases if (case.get("why") or "").startswith(RUNS_WITH_ITS_GROUP)},
    )


@dataclass(frozen=True)
class Audit:
    incan: Incan
    kept: Path
    """The copy whose daemon sees every edit."""
    fresh: Path
    """The copy that has no store when a run begins."""
    url: str

    def from_nothing(self, *flags: str) -> Results:
        shutil.rmtree(self.fresh / ".incan", ignore_errors=True)
        return results(self.incan, self.fresh, "--no-daemon", *flags)

    def save(self, edit: TokenEdit, text: str) -> None:
        for root in (self.kept, self.fresh):
            save(root / edit.path.relative_to(self.kept), text)

    def compare(self, place: str) -> Results:
        """Keys are not printed, but a pass that the daemon uploaded is found only under the same key."""
        updated = results(self.incan, self.kept, "--remote-cache", self.url)
        full = self.from_nothing("--all", "-j", "1")
        if differing := updated.verdicts.items() ^ full.verdicts.items():
            raise BenchmarkError(f"{place}, the daemon and a full run differ: {sorted(differing)[:6]}")
        stored = results(self.incan, self.kept, "--remote-cache", self.url).cached
        found = self.from_nothing("--remote-cache", self.url, "--remote-read-only")
        if missing := stored - found.cached - found.run_with_group:
            raise BenchmarkError(f"{place}, a run from nothing has other keys for {sorted(missing)[:6]}")
        return Results(updated.verdicts, found.cached, found.run_with_group)


def audit(incan: Incan, project: Path, scratch: Path, count: int, seed: int) -> str:
    """Half of the edits that compile stay, so that later ones meet a program that many updates have made."""
    progress(f"audit: {project.name}")
    edits = keys = 0
    with remote_cache() as url:
        copies = Audit(incan, scratch / "kept", scratch / "fresh", url)
        for root in (copies.kept, copies.fresh):
            copy_project(project, root)
        try:
            if not copies.compare("before any edit").cached:
                raise BenchmarkError(f"no test of {project} is cached, so there is no key to compare")
            for attempt in range(count * ATTEMPTS_PER_EDIT):
                if edits == count:
                    break
                # An edit that stays moves the tokens after it.
                edit = random_edits(copies.kept, seed + attempt)[0]
                text = read(edit.path)
                copies.save(edit, edit.applied_to(text))
                compared = copies.compare(f"after attempt {attempt}, an edit of {edit.path.relative_to(copies.kept)}")
                edits += bool(compared.verdicts)
                keys += len(compared.cached)
                if not compared.verdicts or edits % 2:
                    copies.save(edit, text)
        finally:
            incan.stop_daemon(copies.kept)
    return (
        f"{project.name}: after each of {edits} edits (seed {seed}), the daemon had the verdicts of a full run, "
        f"and the keys of a run from nothing ({keys:,} compared).\n"
    )
