"""Writing measured figures into the manual, each between a pair of comments that names it."""

import re
from pathlib import Path

from campaign import MEDIAN_EDIT, MOST_EDITS
from compare import OURS, Step
from measure import BenchmarkError, table

REPOSITORY = Path(__file__).resolve().parent.parent
PERFORMANCE = REPOSITORY / "docs/performance.md"
README = REPOSITORY / "README.md"
BUN = "bun test"


def record(page: Path, name: str, figures: str) -> None:
    opening = f"<!-- figures: {name} -->\n"
    closing = "<!-- end of figures -->\n"
    before, found_opening, rest = page.read_text().partition(opening)
    _, found_closing, after = rest.partition(closing)
    if not (found_opening and found_closing):
        raise BenchmarkError(f"{page} has no place for the figures of `{name}`")
    page.write_text(f"{before}{opening}\n{figures.strip()}\n\n{closing}{after}")


def cell(figures: str, row: str, column: str) -> str:
    """One figure of the table in `figures`."""
    lines = [re.split(r"\s*\|\s*", line)[1:-1] for line in figures.splitlines() if line.startswith("|")]
    return next(cells for cells in lines if cells[0] == row)[lines[0].index(column)]


def headline(project: str, campaign: str, cases: int, compared: str) -> str:
    """The README's table, from the campaign on a real project and the tree suite beside bun."""

    def row(title: str, on_project: str, step: Step) -> list[str]:
        generated = [cell(compared, step.value, column) for column in (OURS, BUN, "Fastest peer / ours")]
        return [title, cell(campaign, on_project, OURS), *generated]

    rows = [
        row("first run", Step.FIRST.value, Step.FIRST),
        row("nothing changed", Step.UNCHANGED.value, Step.UNCHANGED),
        row("a small edit", MEDIAN_EDIT, Step.LEAF),
        row("a wide edit", MOST_EDITS, Step.CORE),
    ]
    legend = (
        f"\n{project} is a real project: its small edit is the median of random one-token edits, and nine in ten take\n"
        f"no longer than its wide one. Of the generated cases, a small edit reaches 2 and a wide one {cases // 10:,}.\n"
    )
    return table(["Step", project, f"{cases:,} generated cases", f"`{BUN}` on those", "Faster by"], rows) + legend
