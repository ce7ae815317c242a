"""How hard to work on a problem, and who is told of the progress."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field

from histopt.network import Engine
from histopt.network.plan import OPTIMAL_GAP, Plan
from histopt.runtime.control import RunControl


@dataclass(frozen=True)
class Settings:
    engine: Engine = "auto"
    time_limit: float = 60.0
    gap: float = OPTIMAL_GAP
    seed: int = 0
    threads: int | None = None  # None uses every core
    stall: bool = True  # stop once more time has stopped paying
    # Caps the search by counted work, about a second of one core to the unit. Unlike the time limit it
    # ends in the same plan however busy the machine is.
    effort: float | None = None
    control: RunControl = field(default_factory=RunControl)  # the job's, whose cancel ends this solve too

    @property
    def thread_count(self) -> int:
        if self.threads is not None:
            return self.threads
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Progress:
    """The state of a running solve. The plan is not audited yet, and the objective is inf without one."""

    objective: float
    bound: float
    plan: Plan | None


Watcher = Callable[[Progress], None]
