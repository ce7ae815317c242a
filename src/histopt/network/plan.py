"""A plan, and what a solve returns."""

from dataclasses import dataclass

from histopt.arrays import Bools, Floats, Ints
from histopt.runtime.control import StopReason as StopReason

OPTIMAL_GAP = 1e-4


@dataclass(frozen=True, eq=False)
class Plan:
    """The open sites, and one entry for each flow. The site numbered `len(is_open)` means unserved."""

    is_open: Bools
    period: Ints
    customer: Ints
    site: Ints
    share: Floats

    def only(self, flows: Bools) -> "Plan":
        return Plan(
            self.is_open, self.period[flows], self.customer[flows], self.site[flows], self.share[flows]
        )


@dataclass(frozen=True, eq=False)
class Outcome:
    """A plan with its worst-case cost, and a proven lower bound on every plan's."""

    plan: Plan
    objective: float
    bound: float
    stopped_by: StopReason

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)


def relative_gap(objective: float, bound: float) -> float:
    if bound >= objective:
        return 0.0
    if objective in (0.0, float("inf")):
        return float("inf")
    return (objective - bound) / abs(objective)
