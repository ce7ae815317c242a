"""Holds the time limit through the steps that watch no clock, such as reading and writing large files."""

from collections.abc import Callable
from dataclasses import dataclass

from histopt.clock import Clock
from histopt.errors import NoPlanError
from histopt.files.folder import ResultFile
from histopt.files.models import model_bytes
from histopt.interrupts import Answer, in_time
from histopt.linear.model import Model

GRACE = 1.5  # seconds that a step may run past the limit


@dataclass(frozen=True)
class Deadline:
    """Only a limit that the user gave cuts such a step short. The default one is for the solvers."""

    clock: Clock
    is_given: bool

    def within(self, activity: str, work: Callable[[], Answer]) -> Answer:
        if not self.is_given:
            return work()
        try:
            return in_time(Clock(self.clock.remaining + GRACE), work)
        except TimeoutError:
            raise NoPlanError(
                f"The time ran out while {activity}. Raise --time-limit, or leave it out."
            ) from None

    def save(self, file: ResultFile, build: Callable[[], Model]) -> None:
        """Write a model. A large one must not use up the solvers' default time, so that is given back."""
        began = self.clock.elapsed
        file.publish(self.within(f"making {file.path}", lambda: model_bytes(build(), file.path)))
        if not self.is_given:
            self.clock.limit += self.clock.elapsed - began
