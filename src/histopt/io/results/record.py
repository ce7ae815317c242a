"""A plan by name, with all that is known of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from histopt.io.results.summary import summary_lines
from histopt.network.audit import Audit
from histopt.network.case import Case
from histopt.network.plan import Plan, StopReason
from histopt.network.problem import Problem
from histopt.network.protection.promise import Protection
from histopt.notebook import card
from histopt.uncertainty.bands import Bands, Histogram


@dataclass(frozen=True)
class Costs:
    """The parts of the objective."""

    fixed: float
    serving: float  # with handling, at nominal demand
    shortage: float
    reserve: float  # what the worst case adds


@dataclass(frozen=True)
class NominalPlan:
    """The cheapest plan found that ignores uncertainty, for comparison."""

    cost: float
    protection: float | None = None  # measured as for the robust plan
    gap: float | None = None
    open_sites: tuple[str, ...] | None = None
    periods_at_risk: int | None = None  # in which the robust plan's set can overload one of its sites


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SavedPlan:
    """The content of plan.json, field for field. docs/output.md describes each."""

    status: Literal["optimal", "feasible"]
    stopped_by: StopReason
    objective: float
    bound: float
    gap: float
    nominal_cost: float
    seconds: float
    startup_seconds: float
    open_sites: tuple[str, ...]
    protection: Protection | None = None
    held_in_history: float | None = None  # of the past dates, for a standing plan by the paper's rule
    nominal_plan: NominalPlan | None = None
    costs: Costs | None = None
    notes: tuple[str, ...] = ()
    version: str | None = None
    command: str | None = None
    seed: int | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    set: Mapping[str, Any] | None = None
    unserved: pd.DataFrame  # period, customer, share, demand, cost
    assignment: pd.DataFrame  # period, customer, site, share

    def __str__(self) -> str:
        return "\n".join(summary_lines(self))

    def _repr_html_(self) -> str:
        return card(summary_lines(self), {"sites": None, "assignment": None} | vars(self))  # these two first

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}(status={self.status!r}, objective={self.objective!r}, "
            f"gap={self.gap:.3g}, open_sites={self.open_sites!r})"
        )


@dataclass(frozen=True, eq=False)
class Workings:
    """The arrays behind a result, from which its report is drawn."""

    case: Case
    problem: Problem
    plan: Plan
    audit: Audit
    bands: Bands | None = None
    histogram: Histogram | None = None  # the ready one, where it took the history's place
