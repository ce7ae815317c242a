"""A plan by name, with all that is known of it, and its summary in plain words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from histopt.messages import Note
from histopt.network.audit import Audit
from histopt.network.case import Case
from histopt.network.features import FEATURES
from histopt.network.inbound.tables import no_inbound
from histopt.network.plan import Plan, StopReason
from histopt.network.problem import Problem
from histopt.network.protection.forecast import Forecast
from histopt.network.protection.promise import Protection
from histopt.network.protection.sizing import needed_lines
from histopt.network.reach import Service
from histopt.network.service_rule import ServiceReached
from histopt.notebook import card
from histopt.noted import Noted, with_notes
from histopt.uncertainty.bands import Bands, Histogram
from histopt.words import amount, at_most, counted, exact_percent, listing, percent

ROUGH_GAP = 0.002  # beyond this the nominal plan may understate the price of protection
_STOPS = {
    "gap": "Solved",
    "stall": "Stopped improving",
    "time": "Stopped to keep the time limit",
    "interrupt": "Interrupted",
}


@dataclass(frozen=True)
class Costs:
    """The parts of the objective."""

    fixed: float
    serving: float  # with handling, at nominal demand
    shortage: float
    reserve: float  # what the worst case adds
    supply: float = 0.0  # making and inbound transport, at nominal demand


@dataclass(frozen=True)
class NominalPlan:
    """The cheapest plan found that ignores uncertainty, for comparison."""

    cost: float
    protection: float | None = None  # measured as for the robust plan
    gap: float | None = None
    open_sites: tuple[str, ...] | None = None
    periods_at_risk: int | None = None  # in which the robust plan's set can overload one of its sites
    sizes: Mapping[str, str] | None = None


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SavedPlan(Noted):
    """The content of plan.json, field for field. docs/manual/output.md describes each."""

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
    service: Service | None = None
    needed_capacity: Mapping[str, float] | None = None  # of the open sites that have no limit
    date_span: str | None = None  # what one period is, from "day" to "year", if a history tells
    notes: tuple[Note, ...] = ()
    version: str | None = None
    command: str | None = None
    seed: int | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    set: Mapping[str, Any] | None = None
    sizes: Mapping[str, str] = field(default_factory=dict)  # of the open sites that have sizes
    service_rules: tuple[ServiceReached, ...] = ()
    inbound: pd.DataFrame = field(default_factory=no_inbound)  # period, plant, site, product, quantity, cost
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
    forecast: Forecast | None = None


def summary_lines(plan: SavedPlan) -> list[str]:
    """Any warnings; what to open, what it costs, how good that is and how safe, then what was assumed."""
    opened = f"Open {counted(len(plan.open_sites), 'site')}: {listing(plan.open_sites, most=20)}."
    lines = [
        opened if plan.open_sites else "Open no site.",
        *_cost(plan),
        _quality(plan),
        *([str(plan.service)] if plan.service else []),
        *needed_lines(plan.needed_capacity),
        *_protection(plan),
        *(line for feature in FEATURES for line in feature.summary(plan)),
        *_comparison(plan),
    ]
    return with_notes(lines, plan.notes)


def cost_span(unit: str | None, periods: int) -> str:
    """What follows a cost, as " a week" or " for 12 months" does."""
    if unit is None:
        return ""
    return f" a {unit}" if periods == 1 else f" for {counted(periods, unit)}"


def cost_basis(unit: str | None, periods: int, fixed_per_period: bool) -> str:
    paid = "in every period" if fixed_per_period else "once"
    if unit is None:
        span = counted(periods, "period") if periods > 1 else "one period (one date, for a standing plan)"
        return f"Fixed costs are paid {paid}, and the serving cost is that of {span}."
    if fixed_per_period:
        return f"Fixed costs are paid every {unit}."
    span = counted(periods, unit) if periods > 1 else f"one {unit}"
    return f"The fixed costs are taken to be for {span} too; if they are not, give --fixed-cost-per."


def most_extra_cost(cost: float, nominal: NominalPlan) -> float:
    """What the nominal plan's bound proves of the price of protection. Its gap must be below 1."""
    return max(cost / (nominal.cost * (1 - (nominal.gap or 0))) - 1, 0)


def _cost(plan: SavedPlan) -> Iterator[str]:
    costs = plan.costs
    if costs is None:
        yield f"Cost: {amount(plan.objective)}."
        return
    parts = f"fixed {amount(costs.fixed)}, serving {amount(costs.serving)}"
    parts += f", supply {amount(costs.supply)}" if costs.supply else ""
    parts += f", shortage {amount(costs.shortage)}" if costs.shortage else ""
    at_worst = f"{amount(plan.objective)} at worst, and " if costs.reserve else ""
    periods = len({*plan.assignment["period"].unique(), *plan.unserved["period"].unique()})
    cost = amount(plan.nominal_cost) + cost_span(plan.date_span, periods)
    yield f"Cost: {at_worst}{cost} at nominal demand ({parts})."
    yield cost_basis(plan.date_span, periods, bool(plan.options.get("fixed_per_period")))


def _quality(plan: SavedPlan) -> str:
    proof = "proven optimal"
    if plan.status != "optimal":
        proof = f"at most {at_most(plan.gap)} from the best possible"
    chosen = " for the set that was chosen" if plan.protection and plan.protection.target else ""
    return (
        f"{_STOPS[plan.stopped_by]} after {plan.seconds:.1f} s: {proof}{chosen} (bound {amount(plan.bound)})."
    )


def _protection(plan: SavedPlan) -> Iterator[str]:
    protection = plan.protection
    if protection is None:
        if plan.set is None:
            yield "Protection: none. The plan keeps no reserve for demand above nominal."
        else:
            yield "Protection: the plan holds for all demand within its set. It was not measured."
        return
    asked = "" if protection.target is None else f" (asked: {exact_percent(protection.target)})"
    if protection.measured is not None:
        promise = "{} of the coming dates pass with no site overflowing"
        if protection.scope == "horizon":
            promise = "{} chance that no site overflows on any of the coming dates"
        estimated = f"an estimated {percent(protection.measured)}"
        basis = f", measured on {protection.basis}" if protection.basis else ""
        if protection.is_rough:
            yield f"Protection{asked}: {promise.format(protection.interval)}."
            yield f"That is the 95% interval around {estimated}{basis}."
        else:
            yield f"Protection{asked}: {promise.format(estimated)}."
            if protection.interval:
                yield f"Its 95% interval is {protection.interval}{basis}."
    if plan.held_in_history is not None:
        yield (
            f"It would have held on {percent(plan.held_in_history)} of the past dates as they were. "
            "Those set its ranges, so this says little of the coming ones."
        )
    if protection.formula is not None:
        lead = (
            "The paper's formula"
            if protection.measured is not None
            else f"Protection{asked}: the paper's formula"
        )
        yield (
            f"{lead} gives {percent(protection.formula)}, an estimate and no guarantee: "
            "it takes deviations to be independent and within the set's ranges."
        )


def _comparison(plan: SavedPlan) -> Iterator[str]:
    nominal = plan.nominal_plan
    if nominal is None:
        return
    gap = nominal.gap or 0
    rough = " found in a brief search" if gap > ROUGH_GAP else ""
    words = f"The nominal plan{rough} costs {amount(nominal.cost)}"
    if nominal.protection is not None:
        words += f", with {percent(nominal.protection)} protection"
        words += " if its sites are sized for nominal demand" * bool(plan.needed_capacity)
    elif nominal.periods_at_risk:
        words += f", and can overflow in {counted(nominal.periods_at_risk, 'period')} under this set"
    is_same = bool(plan.needed_capacity) and nominal.cost == plan.nominal_cost  # only the sizes differ
    if 0 < nominal.cost <= plan.nominal_cost and not is_same:
        words += f". At nominal demand this plan costs {plan.nominal_cost / nominal.cost - 1:.1%} more"
        if rough and gap < 1:
            most = most_extra_cost(plan.nominal_cost, nominal)
            words += f", and at most {at_most(most)} more than the best one"
    yield words + "."
