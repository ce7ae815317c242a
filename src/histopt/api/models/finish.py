"""From an audited answer to its files, in the time that a limit or a cancel leaves."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from histopt.api.lifecycle.deadline import Deadline, Ending
from histopt.io.models.solution import FILES, JSON, RULES, Solution, brief_files, solution_files
from histopt.io.results.folder import Content, ResultsFolder
from histopt.io.results.schema import CHECKPOINT
from histopt.messages import Note
from histopt.report.documents import REPORT, aside_name, set_aside
from histopt.report.html import page_html
from histopt.report.pages.solution import solution_page
from histopt.robust.adaptive import Problem
from histopt.robust.parametric import ParametricModel
from histopt.runtime import grace

# What it takes to explain a coefficient, and to write a value, a coefficient's worst case and a row.
SECONDS_TO_EXPLAIN, SECONDS_PER_VALUE, SECONDS_PER_TERM, SECONDS_PER_ROW = 4e-6, 5e-6, 8e-6, 4e-5
NAMES = (*FILES, REPORT, aside_name("robustify"), CHECKPOINT)
BRIEF = Note(
    "There was no time to write the rows and their worst cases, so solution.json holds the values alone.",
    kind="values_only",
)


def time_to_keep(robust: Problem, deadline: Deadline, is_written: bool) -> float:
    """From the solver, for what follows it. It is never more than a quarter of the time."""
    if not deadline.is_given:
        return 0.0
    if isinstance(robust, ParametricModel):
        terms, rows = (
            len(robust.links.row) + robust.sees.nnz,
            len(robust.uncertain_rows) + int(robust.adapts.sum()),
        )
    else:
        terms, rows = len(robust.parameter), len(robust.row)
    writing = _writing(len(robust.model.cost), terms, rows) if is_written else 0.0
    needed = terms * SECONDS_TO_EXPLAIN + writing
    return min(max(needed - grace.AFTER_LIMIT / 2, 0.0), deadline.control.remaining / 4)


def finish(
    solution: Solution, deadline: Deadline, folder: ResultsFolder | None, command: str | None
) -> Solution:
    def full_files(solution: Solution, seconds: float) -> Iterator[tuple[str, Content]]:
        if _writing(len(solution.values), len(solution.worst_case), len(solution.rows)) <= seconds:
            yield from solution_files(solution).items()
            yield REPORT, page_html(solution_page(solution, command), "robustify")

    def or_brief(solution: Solution, files: dict[str, Content]) -> dict[str, Content]:
        assert folder is not None
        files = {**set_aside(folder.path, "robustify"), **(files if JSON in files else brief_files(solution))}
        return dict(sorted(files.items(), key=lambda file: file[0] == JSON))  # it goes in last

    names = (*NAMES, RULES) if folder and _has_own_rules(folder.path) else NAMES
    return Ending(names, grace.EXPLAINING, full_files, (JSON, BRIEF), or_brief).finish(
        solution, deadline, folder
    )


def _has_own_rules(folder: Path) -> bool:
    """Whether the folder's rules.csv is an earlier result."""
    with suppress(OSError), (folder / RULES).open("rb") as file:
        return b"column,parameter,coefficient,rule" in file.readline(1000)
    return False


def _writing(values: int, terms: int, rows: int) -> float:
    return values * SECONDS_PER_VALUE + terms * SECONDS_PER_TERM + rows * SECONDS_PER_ROW
