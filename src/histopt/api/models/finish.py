"""From an audited answer to its files, in the time that a limit or a cancel leaves."""

from collections.abc import Iterator

from histopt.api.deadline import Deadline, Ending
from histopt.io.models.solution import FILES, JSON, Solution, brief_files, solution_files
from histopt.io.results.folder import Content, ResultsFolder
from histopt.messages import Note
from histopt.robust.model import RobustModel
from histopt.runtime import grace

# What it takes to explain a coefficient, and to write a value, a coefficient's worst case and a row.
SECONDS_TO_EXPLAIN, SECONDS_PER_VALUE, SECONDS_PER_TERM, SECONDS_PER_ROW = 4e-6, 5e-6, 8e-6, 4e-5
BRIEF = Note(
    "There was no time to write the rows and their worst cases, so solution.json holds the values alone.",
    kind="values_only",
)


def time_to_keep(robust: RobustModel, deadline: Deadline, is_written: bool) -> float:
    """From the solver, for what follows it. It is never more than a quarter of the time."""
    if not deadline.is_given:
        return 0.0
    terms = len(robust.coefficient)
    writing = _writing(len(robust.model.cost), terms, len(robust.row)) if is_written else 0.0
    needed = terms * SECONDS_TO_EXPLAIN + writing
    return min(max(needed - grace.AFTER_LIMIT / 2, 0.0), deadline.control.remaining / 4)


def finish(solution: Solution, deadline: Deadline, folder: ResultsFolder | None) -> Solution:
    def or_brief(solution: Solution, files: dict[str, Content]) -> dict[str, Content]:
        return files if JSON in files else {**brief_files(solution)}

    ending = Ending(FILES, grace.EXPLAINING, _full_files, (JSON, BRIEF), or_brief)
    return ending.finish(solution, deadline, folder)


def _full_files(solution: Solution, seconds: float) -> Iterator[tuple[str, Content]]:
    if _writing(len(solution.values), len(solution.worst_case), len(solution.rows)) <= seconds:
        yield from solution_files(solution).items()


def _writing(values: int, terms: int, rows: int) -> float:
    return values * SECONDS_PER_VALUE + terms * SECONDS_PER_TERM + rows * SECONDS_PER_ROW
