"""The search for the smallest set that passes, for any model that can be solved and scored."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from histopt.runtime.control import RunControl

Solution = TypeVar("Solution")


class Bracket:
    """Closes in on the size at which a set stops being too small."""

    def __init__(self, guess: float, largest: float = math.inf, stride: float = 1.3) -> None:
        self.size = min(guess, largest)  # the next one to try
        self._low, self._high = 0.0, math.inf
        self._largest, self._stride = largest, stride

    def record(self, too_small: bool) -> None:
        if too_small:
            self._low = self.size
        else:
            self._high = self.size
        if self._high == math.inf:
            self.size = min(self._low * self._stride, self._largest)
        elif self._low == 0:
            self.size = self._high / self._stride
        else:
            self.size = math.sqrt(self._low * self._high)
        self._stride **= 1.5

    def closed(self, tolerance: float) -> bool:
        return self._low >= self._largest or self._high <= self._low * (1 + tolerance)


@dataclass(frozen=True)
class Trial(Generic[Solution]):
    """A solution, its cost (lower is better) and the share of the choosing dates on which it breaks."""

    solution: Solution
    cost: float
    risk: float


def tune(
    solve: Callable[[float], Trial[Solution] | None],
    allowed: float,
    control: RunControl,
    *,
    guess: float = 1.0,
    largest: float = math.inf,
    steps: int = 12,
) -> Trial[Solution] | None:
    """The cheapest trial whose risk is allowed, or else the safest one; None if no size has a solution.

    `solve` takes the set's size and returns None where that leaves no solution. Risk need not fall as the
    size grows, so every trial stays in the running.
    """
    bracket = Bracket(guess, largest)
    trials = []
    for _ in range(steps):
        trial = solve(bracket.size)
        if trial is not None:
            trials.append(trial)
        bracket.record(too_small=trial is not None and trial.risk > allowed)
        if bracket.closed(0.005) or control.expired:
            break
    return min(trials, key=lambda trial: (max(trial.risk, allowed), trial.cost), default=None)
