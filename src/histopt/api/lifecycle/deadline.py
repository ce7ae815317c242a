"""How a job shares out its time, and how it finishes in what a limit or a cancel leaves."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

from histopt.api.result import Result
from histopt.errors import NoPlanError
from histopt.io.models import model_bytes
from histopt.io.models.solution import Solution
from histopt.io.results.folder import Content, ResultFile, ResultsFolder
from histopt.messages import Note
from histopt.milp.model import Model
from histopt.runtime import grace
from histopt.runtime.control import COMMAND_CLOCK, Clock, RunControl
from histopt.runtime.interrupts import Answer, JobControl, abandonable, in_time, until_cancelled

Solved = TypeVar("Solved", Result, Solution)


class Deadline:
    """Only a limit that the user gave cuts short the reading and writing. The default is for the solvers."""

    def __init__(self, job: JobControl, given: float | None, default: float) -> None:
        spent = (COMMAND_CLOCK.get() or Clock()).elapsed
        self.job, self.is_given = job, given is not None or job.limit < math.inf
        self.limit = min(given or math.inf, job.remaining) if self.is_given else default
        self._is_short = self.limit <= grace.SHORT_LIMIT
        forgiven = min(spent, grace.FREE_IMPORTS) if self._is_short else 0.0
        self.control = job.child(self.limit - spent + forgiven)

    def leave_out(self, seconds: float) -> None:
        self.control = self.control.extended(seconds)

    def solving_control(self, kept: float = 0.0) -> RunControl:
        """The time that is left, less the seconds that are kept for what follows the solve."""
        least = self.allowance(min(grace.LEAST_SOLVING, self.limit))
        return self.control.child(max(self.control.remaining - kept, least))

    def seconds_left(self, overtime: float) -> float:
        """For the steps after the solve, which may run a little past the limit."""
        return self.control.remaining + self.allowance(overtime) if self.is_given else math.inf

    def allowance(self, seconds: float) -> float:
        """Less for a run that is late already, so that the allowances of its steps do not add up."""
        if self._is_short:
            return seconds
        return max(seconds - max(self.control.elapsed - self.control.limit, 0.0), seconds / 3)

    def within(self, activity: str, work: Callable[[], Answer]) -> Answer:
        """For a step that watches no clock."""
        if not self.is_given:
            return until_cancelled(self.control, work)
        seconds = max(self.control.remaining, self.allowance(grace.LEAST_STEP))
        try:
            return in_time(self.control.child(seconds), work)
        except TimeoutError:
            problem = f"The time ran out while {activity}."
            raise NoPlanError(problem, "Raise --time-limit, or leave it out.", kind="out_of_time") from None

    def save(self, file: ResultFile | None, build: Callable[[], Model]) -> float:
        """Write a model, and return the seconds. They are left out of the solvers' default time."""
        if file is None:
            return 0.0
        writing = Clock()
        file.publish(self.within(f"making {file.path}", lambda: model_bytes(build(), file.path)))
        self.leave_out(0.0 if self.is_given else writing.elapsed)
        return writing.elapsed


@dataclass(frozen=True)
class Ending(Generic[Solved]):
    """What follows a solve. Neither a stop nor a fault in the extras keeps the result from being written."""

    names: Iterable[str]  # of all the files; those that an earlier run wrote and this one does not, go
    after_cancel: float  # seconds that the extras may still take
    extras: Callable[[Solved, float], Iterable[tuple[str, Content]]]  # those that fit in so many seconds
    missing: tuple[str, Note]  # the extra whose absence needs a word, and the word
    with_essentials: Callable[[Solved, dict[str, Content]], Mapping[str, Content]]
    first: Callable[[Solved], dict[str, Content]] = field(default=lambda _: {})  # made while the grace runs

    def finish(
        self,
        result: Solved,
        deadline: Deadline,
        folder: ResultsFolder | None,
        measured: Callable[[Solved], Solved] = lambda result: result,
    ) -> Solved:
        patience = deadline.control.child(math.inf, self.after_cancel)
        contents = {} if folder is None else self.first(result)
        try:
            result = measured(result)
            if folder is not None:
                seconds = (
                    self.after_cancel if deadline.job.cancelled else deadline.seconds_left(grace.AFTER_LIMIT)
                )
                made: dict[str, Content] = {}
                extras = self.extras(_marked(result, deadline), seconds)
                abandonable(lambda: made.update(extras), lambda: patience.cancelled)
                contents |= made.copy()
                if self.missing[0] not in contents:
                    result = replace(result, notes=(*result.notes, self.missing[1]))
        finally:
            if folder is not None:
                files = self.with_essentials(_marked(result, deadline), contents)
                folder.publish(files, remove=[name for name in self.names if name not in files])
        return _marked(result, deadline)


def with_model_saved(
    result: Solved, deadline: Deadline, file: ResultFile | None, noun: str, build: Callable[[], Model]
) -> Solved:
    """For a model whose set only the solve has chosen. One that comes too late does not cost the result."""
    try:
        deadline.save(file, build)
    except (NoPlanError, TimeoutError) as error:
        if not deadline.job.cancelled:
            note = Note(f"The {noun} was not saved. {error}", kind="model_not_saved")
            return replace(result, notes=(*result.notes, note))
    return _marked(result, deadline)


def _marked(result: Solved, deadline: Deadline) -> Solved:
    return replace(result, stopped_by=deadline.job.reason(result.stopped_by))
