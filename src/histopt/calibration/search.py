"""The search for the smallest set that passes, for any model that can be solved and scored."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from histopt.runtime.control import RunControl

Solution = TypeVar("Solution")


@dataclass(frozen=True, eq=False)
class Trial(Generic[Solution]):
    """A solution, scored on the dates that the choice may see."""

    solution: Solution
    cost: float  # lower is better; minus infinity where the set is too small to bound the model
    risk: float  # what must be within the allowance
    broken: float = 0.0  # the share of dates that broke, where the risk counts more than those


class Bracket:
    """Closes in on the size at which a set stops being too small: by growing strides, then by bisection."""

    def __init__(self, guess: float, largest: float = math.inf, stride: float = 1.3) -> None:
        self.size = min(guess, largest)  # the next one to try
        self.passed = False
        self._low, self._high = 0.0, math.inf
        self._largest, self._stride = largest, stride

    def record(self, passed: bool | None) -> None:
        """None stands for a size so large that it leaves no solution."""
        self.passed |= bool(passed)
        if passed is False:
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


AnyTrial = TypeVar("AnyTrial", bound=Trial[Any])


class SizeSearch(Generic[AnyTrial]):
    """Keeps every trial in the running, since risk need not fall as a set grows."""

    def __init__(self, allowed: float) -> None:
        self.allowed = allowed
        self.trials: list[AnyTrial] = []
        self.on_best: Callable[[AnyTrial], None] | None = None

    def add(self, trial: AnyTrial) -> AnyTrial:
        if trial.cost > -math.inf:
            self.trials.append(trial)
            if self.on_best and self.best is trial:
                self.on_best(trial)
        return trial

    def passes(self, trial: AnyTrial) -> bool:
        return bool(trial.risk <= self.allowed)

    @property
    def best(self) -> AnyTrial:
        """The best that passes; while none does, the safest."""
        if passing := [each for each in self.trials if self.passes(each)]:
            return min(passing, key=self.merit)
        return min(self.trials, key=lambda each: (each.broken, each.risk, each.cost))

    def merit(self, trial: AnyTrial) -> float:
        """What ranks the trials that pass; lower is better."""
        return trial.cost

    def bisect(
        self,
        brackets: Sequence[Bracket],
        solve: Callable[[Sequence[Bracket], int], Iterable[AnyTrial | None]],
        control: RunControl,
        rounds: int,
        spare_rounds: int = 0,
        tolerance: float = 0.005,
    ) -> None:
        """Tunes several families of sets side by side. The spare rounds are used while none has passed.

        `solve` takes the open brackets and the rounds left. For each it gives a trial at the bracket's size,
        or None where that leaves no solution.
        """
        for left in range(rounds, -spare_rounds, -1):
            settled = left <= 0 and any(each.passed for each in brackets)
            brackets = [each for each in brackets if not each.closed(tolerance)]
            if settled or not brackets or control.expired:
                return
            for bracket, trial in zip(brackets, solve(brackets, left), strict=True):
                bracket.record(None if trial is None else self.passes(self.add(trial)))

    def tune(
        self, bracket: Bracket, solve: Callable[[float], AnyTrial | None], control: RunControl, rounds: int
    ) -> None:
        """Tunes one family, for which `solve` takes the size."""
        self.bisect([bracket], lambda *_: [solve(bracket.size)], control, rounds)
