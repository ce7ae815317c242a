"""What stops a run, and who hears of its progress."""

import math
import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, Literal

StopReason = Literal["gap", "stall", "time", "interrupt"]
Listener = Callable[[Any, Any], object]


class Clock:
    """Counts seconds from its creation against a limit. It times a step; a `RunControl` stops one."""

    def __init__(self, limit: float = math.inf) -> None:
        self.limit = limit
        self._started = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining(self) -> float:
        return max(0.0, self.limit - self.elapsed)

    @property
    def expired(self) -> bool:
        return self.elapsed >= self.limit


class RunControl(Clock):
    """Stops a job and follows its progress. Give it to any job as `control=`.

    Args:
        time_limit: Seconds from now, for all the jobs that get this control.
        progress: As the job's own `progress`.
    """

    def __init__(self, time_limit: float | None = None, progress: Listener | None = None) -> None:
        super().__init__(math.inf if time_limit is None else time_limit)
        self.progress = progress
        self._parent: RunControl | None = None
        self._grace = 0.0
        self._cancelled_at = math.inf

    def cancel(self) -> None:
        """End the job soon, with the best result so far. Any thread may call this."""
        self._cancelled_at = min(self._cancelled_at, time.perf_counter())

    def _stops_at(self) -> float:
        if self._parent is None:
            return self._cancelled_at
        return min(self._cancelled_at, max(self._parent._stops_at(), self._started) + self._grace)

    @property
    def cancelled(self) -> bool:
        return self._stops_at() <= time.perf_counter()

    @property
    def remaining(self) -> float:
        return 0.0 if self.cancelled else super().remaining

    @property
    def expired(self) -> bool:
        """Whether to stop, for either reason. To the steps of a job, a cancel is the time running out."""
        return self.cancelled or super().expired

    def reason(self, otherwise: StopReason = "time") -> StopReason:
        """Why a run ended."""
        return "interrupt" if self.cancelled else otherwise

    def report(self, reached: float, aim: float) -> None:
        if self.progress is not None:
            self.progress(reached, aim)

    def child(self, seconds: float | None = None, grace: float = 0.0) -> "RunControl":
        """For a step with so many seconds, or all that remain.

        A cancel reaches down to it, once the step has had `grace` seconds more, and never up from it.
        """
        child = RunControl(self.remaining if seconds is None else seconds, self.progress)
        child._parent, child._grace = self, grace
        return child

    def unheard(self, seconds: float | None = None) -> "RunControl":
        """A child for the solve of another model, whose progress is not the job's."""
        child = self.child(seconds)
        child.progress = None
        return child

    def extended(self, seconds: float) -> "RunControl":
        """The control to carry on with after seconds that the limit does not count."""
        longer = self.child(self.limit + seconds)
        longer._started = self._started
        return longer

    def __reduce__(self) -> tuple[Any, ...]:
        """Another machine has a clock of its own, and cannot be heard from."""
        return RunControl, (self.remaining,)


# The command line starts this before it imports the solvers, so that a time limit covers that too.
COMMAND_CLOCK: ContextVar[Clock | None] = ContextVar("command_clock", default=None)
