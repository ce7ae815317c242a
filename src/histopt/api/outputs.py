"""The files that `solve` writes."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from histopt.api.result import Result
from histopt.io.results.folder import Content, ResultsFolder
from histopt.io.results.schema import CHECKPOINT, PLAN, plan_json
from histopt.io.results.writing import csv_text
from histopt.report.documents import REPORT, aside_name, plan_report, plan_workbook, set_aside
from histopt.report.pages.plan import WORKBOOK
from histopt.runtime.interrupts import abandonable

SITES, ASSIGNMENT, UNSERVED = "sites.csv", "assignment.csv", "unserved.csv"
# To write one row of the assignment, in the workbook and in the other files.
WORKBOOK_SECONDS, OTHER_SECONDS = 5e-5, 1e-5

# Files for people. They are slow to make, so an interrupted run waits for them only a moment.
PRESENTATIONS: dict[str, Callable[[Result], str | bytes]] = {
    REPORT: lambda result: plan_report(result, result._workings),
    WORKBOOK: lambda result: plan_workbook(result, result._workings),
}

NAMES = (*PRESENTATIONS, aside_name("solve"), SITES, ASSIGNMENT, UNSERVED, CHECKPOINT, PLAN)


def has_own_sites(folder: Path) -> bool:
    """Whether the folder's sites.csv is an earlier result."""
    with suppress(OSError), (folder / SITES).open("rb") as file:
        return b"peak_reserve" in file.readline(1000)
    return False


def tables(result: Result) -> dict[str, Content]:
    frames = {SITES: result.sites, ASSIGNMENT: result.assignment}
    if "shortage_cost" in result.options:
        frames[UNSERVED] = result.unserved
    return {name: csv_text(frame) for name, frame in frames.items()}


def presentations(result: Result, seconds: float, give_up: Callable[[], bool]) -> dict[str, Content]:
    """A workbook that would take more than the seconds is not begun."""
    made: dict[str, Content] = {}
    has_time = (len(result.assignment) + len(result.loads)) * WORKBOOK_SECONDS <= seconds
    names = [name for name in PRESENTATIONS if name != WORKBOOK or has_time]
    abandonable(lambda: made.update((name, PRESENTATIONS[name](result)) for name in names), give_up)
    return dict(made)


def publish(folder: ResultsFolder, result: Result, contents: dict[str, Content]) -> None:
    """plan.json goes in last, and whatever an earlier run wrote and this one does not is removed."""
    contents = {**set_aside(folder.path, "solve"), **contents, PLAN: plan_json(result)}
    folder.publish(contents, remove=[name for name in NAMES if name not in contents])
