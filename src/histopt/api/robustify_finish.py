"""From an audited answer to its files, in the time that a limit or a Ctrl-C leaves."""

from collections.abc import Callable
from dataclasses import replace

from histopt.api.deadline import Deadline
from histopt.io.models.solution import FILES, Solution, brief_files, solution_files
from histopt.io.results.folder import ResultsFolder
from histopt.robust.model import RobustModel
from histopt.robust.protection import Choice
from histopt.runtime.control import RunControl
from histopt.runtime.interrupts import held_signals

Explain = Callable[[Choice, RunControl], Solution]

AFTER_LIMIT, AFTER_INTERRUPT = 1.0, 0.5  # seconds
ALWAYS_WRITTEN = 0.3  # seconds of writing, for which no hurry leaves anything out
# What it takes to explain a coefficient, and to write a value, a coefficient's worst case and a row.
SECONDS_TO_EXPLAIN, SECONDS_PER_VALUE, SECONDS_PER_TERM, SECONDS_PER_ROW = 4e-6, 5e-6, 8e-6, 4e-5
BRIEF = "There was no time to write the rows and their worst cases, so solution.json holds the values alone."


def time_to_keep(robust: RobustModel, deadline: Deadline, is_written: bool) -> float:
    """From the solver, for what follows it. It is never more than a quarter of the time."""
    if not deadline.is_given:
        return 0.0
    terms = len(robust.coefficient)
    needed = terms * SECONDS_TO_EXPLAIN + is_written * _writing(
        len(robust.model.cost), terms, len(robust.row)
    )
    return min(max(needed - AFTER_LIMIT / 2, 0.0), deadline.control.remaining / 4)


def finish(choice: Choice, explain: Explain, deadline: Deadline, folder: ResultsFolder | None) -> Solution:
    made = None
    if choice.answer.status != "interrupt":
        try:
            made = _results(
                choice, explain, RunControl(deadline.seconds_left(AFTER_LIMIT)), folder is not None
            )
        except KeyboardInterrupt:
            choice = choice.interrupted()
    with held_signals(resend=False) as signals:
        solution, files = made or _results(choice, explain, RunControl(AFTER_INTERRUPT), folder is not None)
        if folder is not None:
            folder.publish(files, remove=[name for name in FILES if name not in files])
    return replace(solution, stopped_by="interrupt") if signals else solution


def _results(
    choice: Choice, explain: Explain, control: RunControl, is_written: bool
) -> tuple[Solution, dict[str, str]]:
    solution = explain(choice, control)
    if not is_written:
        return solution, {}
    seconds = _writing(len(solution.values), len(solution.worst_case), len(solution.rows))
    if seconds <= max(control.remaining, ALWAYS_WRITTEN):
        return solution, solution_files(solution)
    solution = replace(solution, notes=(*solution.notes, BRIEF))
    return solution, brief_files(solution)


def _writing(values: int, terms: int, rows: int) -> float:
    return values * SECONDS_PER_VALUE + terms * SECONDS_PER_TERM + rows * SECONDS_PER_ROW
