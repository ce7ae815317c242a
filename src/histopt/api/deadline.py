"""Holds the time limit through the steps that watch no clock, such as reading and writing large files."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from histopt.errors import NoPlanError
from histopt.io.models import model_bytes
from histopt.io.results.folder import ResultFile
from histopt.milp.model import Model
from histopt.runtime.control import COMMAND_CLOCK, RunControl
from histopt.runtime.interrupts import Answer, in_time

LEAST_STEP = 1.2  # seconds that a step may take, however little time is left
LEAST_SOLVING = 1.0  # and that the solvers have, unless the whole limit is shorter
# A short limit forgives some seconds of Python's start, lest it be spent on that.
SHORT_LIMIT, FREE_IMPORTS = 3.0, 1.0


@dataclass(frozen=True)
class Deadline:
    """Only a limit that the user gave cuts such a step short. The default one is for the solvers."""

    control: RunControl
    is_given: bool
    is_short: bool

    @classmethod
    def starting(cls, given: float | None, default: float) -> "Deadline":
        control, limit = COMMAND_CLOCK.get() or RunControl(), given or default
        is_short = limit <= SHORT_LIMIT
        control.limit = limit + (min(control.elapsed, FREE_IMPORTS) if is_short else 0.0)
        return cls(control, given is not None, is_short)

    def solving_control(self, kept: float = 0.0) -> RunControl:
        """The time that is left, less the seconds that are kept for what follows the solve."""
        return RunControl(
            max(self.control.remaining - kept, self.allowance(min(LEAST_SOLVING, self.control.limit)))
        )

    def seconds_left(self, grace: float) -> float:
        """For the steps after the solve, which may run a little past the limit."""
        return self.control.remaining + self.allowance(grace) if self.is_given else math.inf

    def allowance(self, seconds: float) -> float:
        """Less for a run that is late already, so that the allowances of its steps do not add up."""
        if self.is_short:
            return seconds
        return max(seconds - max(self.control.elapsed - self.control.limit, 0.0), seconds / 3)

    def within(self, activity: str, work: Callable[[], Answer]) -> Answer:
        if not self.is_given:
            return work()
        try:
            return in_time(RunControl(max(self.control.remaining, self.allowance(LEAST_STEP))), work)
        except TimeoutError:
            raise NoPlanError(
                f"The time ran out while {activity}. Raise --time-limit, or leave it out."
            ) from None

    def save(self, file: ResultFile, build: Callable[[], Model]) -> None:
        """Write a model. A large one must not use up the solvers' default time, so that is given back."""
        began = self.control.elapsed
        file.publish(self.within(f"making {file.path}", lambda: model_bytes(build(), file.path)))
        if not self.is_given:
            self.control.limit += self.control.elapsed - began
