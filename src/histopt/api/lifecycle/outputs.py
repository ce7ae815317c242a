"""The files that `solve` writes."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from histopt.api.lifecycle.deadline import Deadline, Ending
from histopt.api.result import Result
from histopt.io.results.folder import Content, ResultsFolder
from histopt.io.results.schema import CHECKPOINT, PLAN, plan_json
from histopt.io.results.writing import csv_text
from histopt.messages import Note
from histopt.report.documents import REPORT, aside_name, plan_report, plan_workbook, set_aside
from histopt.report.pages.plan import WORKBOOK
from histopt.runtime import grace

SITES, ASSIGNMENT, UNSERVED = "sites.csv", "assignment.csv", "unserved.csv"
INBOUND = "inbound_flows.csv"  # not inbound.csv, which a case may have
# To write one row of the assignment, in the workbook and in the other files.
WORKBOOK_SECONDS, OTHER_SECONDS = 5e-5, 1e-5
NO_WORKBOOK = Note(
    "There was no time left to write plan.xlsx. The CSV files hold its tables.", kind="no_workbook"
)

# Files for people. They are slow to make, so an interrupted run waits for them only a moment.
PRESENTATIONS: dict[str, Callable[[Result], str | bytes]] = {
    REPORT: lambda result: plan_report(result, result._workings),
    WORKBOOK: lambda result: plan_workbook(result, result._workings),
}

NAMES = (*PRESENTATIONS, aside_name("solve"), SITES, ASSIGNMENT, UNSERVED, INBOUND, CHECKPOINT, PLAN)


def has_own_sites(folder: Path) -> bool:
    """Whether the folder's sites.csv is an earlier result."""
    with suppress(OSError), (folder / SITES).open("rb") as file:
        return b"peak_reserve" in file.readline(1000)
    return False


def _tables(result: Result) -> dict[str, Content]:
    frames = {SITES: result.sites, ASSIGNMENT: result.assignment}
    if "shortage_cost" in result.options:
        frames[UNSERVED] = result.unserved
    if result._workings.problem.network.plants is not None:
        frames[INBOUND] = result.inbound
    return {name: csv_text(frame) for name, frame in frames.items()}


def _presentations(result: Result, seconds: float) -> Iterator[tuple[str, Content]]:
    """A workbook that would take more than the seconds is not begun."""
    has_time = (len(result.assignment) + len(result.loads)) * WORKBOOK_SECONDS <= seconds
    return ((name, make(result)) for name, make in PRESENTATIONS.items() if name != WORKBOOK or has_time)


def finish(
    result: Result, deadline: Deadline, folder: ResultsFolder | None, measured: Callable[[Result], Result]
) -> Result:
    def with_plan(result: Result, contents: dict[str, Content]) -> dict[str, Content]:
        assert folder is not None
        return {**set_aside(folder.path, "solve"), **contents, PLAN: plan_json(result)}  # it goes in last

    ending = Ending(NAMES, grace.REPORT, _presentations, (WORKBOOK, NO_WORKBOOK), with_plan, _tables)
    return ending.finish(result, deadline, folder, measured)
