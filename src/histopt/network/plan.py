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
    size: Ints | None = None  # by site: its row in the network's sizes; -1 if it is closed or has none

    def only(self, flows: Bools) -> "Plan":
        period, customer, site = (each[flows] for each in (self.period, self.customer, self.site))
        return Plan(self.is_open, period, customer, site, self.share[flows], self.size)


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
