"""What the planner asks for, and what is said of the plan in return."""

from dataclasses import dataclass
from typing import Literal

from histopt.uncertainty.bands import Histogram
from histopt.words import percent

Rule = Literal["measured", "formula"]
Scope = Literal["period", "horizon"]
WIDE_INTERVAL = 0.1


def unit_of(scope: str) -> str:
    """What a protection is a share of."""
    return "dates" if scope == "period" else "whole horizons"


@dataclass(frozen=True)
class Span:
    """The coming dates that a plan from a history covers."""

    periods: int | None = None  # plan so many dates one by one
    horizon: int | None = None  # one standing plan for so many dates


@dataclass(frozen=True)
class Promise:
    """The protection that is asked for."""

    level: float = 0.95
    rule: Rule = "measured"
    scope: Scope = "period"
    bands: int | None = None
    edges: tuple[float, ...] | None = None
    histogram: Histogram | None = None  # takes the history's place
    cost_level: float | None = None  # guards the cost row too


@dataclass(frozen=True)
class Protection:
    """How well a plan is protected. Every field is a plain number or text, ready for JSON."""

    target: float | None  # None when no level was asked for
    measured: float | None  # None when there is nothing to measure on
    low: float | None  # the 95% interval
    high: float | None
    formula: float | None  # the paper's estimate, for the sets that it covers
    rule: str | None = None
    scope: str = "period"
    basis: str = ""  # the data behind `measured`, in words
    dates: float | None = None  # how many independent dates that data is worth
    shape: str | None = None  # the family that the chosen set came from
    unserved_share: float = 0.0  # of nominal demand, left to the shortage cost
    cost_target: float | None = None
    cost_percentiles: dict[str, float] | None = None  # keys "5", "25", "50", "75", "95" and "99"
    nominal_plan_cost: float | None = None  # the plan with no protection, for comparison
    nominal_plan_measured: float | None = None

    @property
    def interval(self) -> str:
        return "" if self.low is None or self.high is None else f"{percent(self.low)} to {percent(self.high)}"

    @property
    def is_rough(self) -> bool:
        """Whether `measured` by itself would claim more than its few dates can show."""
        if self.measured is None or self.low is None or self.high is None:
            return False
        return self.high - self.low > WIDE_INTERVAL or (self.measured >= 1 - 1e-9 and self.low < 0.99)

    @property
    def headline(self) -> str:
        """The measured share, or its interval where that is the honest answer."""
        return self.interval if self.is_rough or self.measured is None else percent(self.measured)
