"""The time limit of a job."""

import math
import time
from contextvars import ContextVar


class Clock:
    """Counts seconds from its creation against a limit."""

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


# The command line starts this before it imports the solvers, so that a time limit covers that too.
COMMAND_CLOCK: ContextVar[Clock | None] = ContextVar("command_clock", default=None)
