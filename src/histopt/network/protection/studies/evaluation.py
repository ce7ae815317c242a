"""Audits a plan from anywhere, and stresses it with the scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from histopt.arrays import Floats
from histopt.messages import Note, as_notes
from histopt.network.audit import Audit, audit
from histopt.network.features.service import service_lines
from histopt.network.features.sizes import size_lines
from histopt.network.features.supply import supply_lines
from histopt.network.inbound.tables import inbound_table, no_inbound
from histopt.network.plan import Plan
from histopt.network.problem import Problem
from histopt.network.protection.forecast import Forecast
from histopt.network.protection.planning import figure_notes, measure, split_scenarios
from histopt.network.protection.promise import Promise, Protection, unit_of
from histopt.network.protection.simulation import Simulation, share_matrix, simulate
from histopt.network.protection.sizing import Needed, needed_for, needed_lines, unlimited, with_capacities
from histopt.network.protection.studies.base import StudyResult, shown
from histopt.network.reach import Service, service_reached
from histopt.network.service_rule import ServiceReached
from histopt.uncertainty.scenarios import Scenarios, as_they_were
from histopt.words import aligned_percent, amount, counted, listing

SITES_SHOWN = 8


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Evaluation(StudyResult):
    """A plan's faults and risks. What needs scenarios is None where there is no history or histogram.

    `site_risk` has a row for each open site, the likeliest to break first: site, capacity, peak_load and
    peak_reserve (as audited), break_chance, breaks_first (the share of breaks in which it is the fullest),
    expected_overflow, and its worst case: worst_load, worst_overflow, worst_period, worst_date (the past date
    whose errors give it) and worst_customers (who rose most).
    """

    passed: bool
    faults: tuple[str, ...]
    objective: float  # the worst-case cost under the plan's set; without a set, the nominal cost
    nominal_cost: float
    open_sites: tuple[str, ...]
    service: Service | None = None
    needed_capacity: Needed | None = None  # what the figures take the sites without a limit to hold
    protection: Protection
    expected_shortfall: float | None  # the demand over capacity on an average date
    shortfall_when_broken: float | None
    held_in_history: (
        float | None
    )  # the share of past dates, as they were, that a standing plan would have held
    site_risk: pd.DataFrame
    sizes: Mapping[str, str] = field(default_factory=dict)  # of the open sites that have sizes
    service_rules: tuple[ServiceReached, ...] = ()
    inbound: pd.DataFrame = field(default_factory=no_inbound)  # the cheapest flows that cover its loads
    _problem: Problem
    _plan: Plan
    _audit: Audit

    def _summary(self) -> list[str]:
        verdict = "passes the audit" if self.passed else "FAILS the audit"
        worst = f", and {amount(self.objective)} at worst" if self.objective > self.nominal_cost else ""
        lines = [
            f"The plan {verdict}. It opens {counted(len(self.open_sites), 'site')} and costs "
            f"{amount(self.nominal_cost)} at nominal demand{worst}.",
            *(f"  {fault}" for fault in self.faults),
            *size_lines(self.sizes),
            *([str(self.service)] if self.service else []),
            *service_lines(self.service_rules, self.service),
            *needed_lines(self.needed_capacity),
            *supply_lines(self.inbound),
            *self._risk_lines(),
        ]
        if self.protection.formula is not None:
            lines.append(
                f"The paper's formula estimates its protection at {aligned_percent(self.protection.formula)}."
            )
        if self.protection.unserved_share:
            lines.append(f"It leaves {self.protection.unserved_share:.1%} of nominal demand unserved.")
        columns = {
            "site": str,
            "capacity": lambda limit: amount(limit) if limit < np.inf else "no limit",
            "peak_load": amount,
            "break_chance": aligned_percent,
            "worst_load": amount,
        }
        table = shown(self.site_risk.head(SITES_SHOWN), **columns)
        return [*lines, "The sites that break first:", table] if len(self.site_risk) else lines

    def _risk_lines(self) -> list[str]:
        found = self.protection
        if found.cost_percentiles is None or self.expected_shortfall is None:
            return []
        costs = ", ".join(f"{key}%: {amount(cost)}" for key, cost in found.cost_percentiles.items())
        lines = [
            f"Expected shortfall: {amount(self.expected_shortfall)} a date, or "
            f"{amount(self.shortfall_when_broken or 0)} on a date that breaks.",
            f"Cost percentiles: {costs}.",
        ]
        if found.measured is not None and found.low is not None and found.high is not None:
            unit = unit_of(found.scope)
            share, low, high = (aligned_percent(each) for each in (found.measured, found.low, found.high))
            holds = (
                f"{low} to {high} of {unit} (a 95% interval, as the test is small; it held on {share})"
                if found.is_rough
                else f"{share} of {unit} (95% interval {low} to {high})"
            )
            lines.insert(0, f"Protection: it holds on {holds}, from {found.basis}.")
        if self.held_in_history is not None:
            held = aligned_percent(self.held_in_history)
            lines.append(f"It would have held on {held} of the past dates as they were.")
        return lines


def evaluate_plan(
    forecast: Forecast,
    problem: Problem,
    plan: Plan,
    notes: tuple[str, ...],
    sizing: Needed | Promise | None = None,
) -> Evaluation:
    """`sizing` gives the sites without a limit their capacities, or the level at which to find them."""
    audited, unseen, level = audit(problem, plan), None, None
    if isinstance(sizing, Promise):
        promise, sizing = sizing, None
        if forecast.measurable and unlimited(problem, plan).any():
            choosing, unseen = split_scenarios(forecast)
            sizing, level = needed_for(problem, plan, choosing, promise), promise.level
    free = {problem.network.sites[site] for site in np.flatnonzero(unlimited(problem, plan))}
    needed = {site: size for site, size in (sizing or {}).items() if site in free}
    stated = with_capacities(problem, needed)
    problem = stated.sized(plan)
    network = problem.network
    protection = replace(measure(forecast, stated, plan, unseen), target=level)
    notes += figure_notes(protection)
    table = pd.DataFrame(
        {
            "site": network.sites,
            "capacity": network.capacity,
            "peak_load": audited.load.max(axis=0),
            "peak_reserve": audited.reserve.max(axis=0),
        }
    )
    expected = when_broken = None
    if forecast.measurable:
        simulation = simulate(problem, plan, forecast.scenarios)
        shortfall = simulation.overflow.sum(axis=1) + simulation.stranded
        expected, when_broken = (
            float(shortfall.mean()),
            float(shortfall.sum() / max(simulation.broken.sum(), 1)),
        )
        table = table.assign(**_measured_risk(forecast, problem, plan, simulation))
        notes += forecast.scenario_notes
    else:
        table = table.assign(**_set_risk(problem, audited))
        notes += (
            Note(
                "Protection was not measured: that takes a history of several dates, or --histogram.",
                kind="not_measured",
            ),
        )
    table["use"] = table["worst_load"] / table["capacity"]
    table = table[plan.is_open].sort_values(["break_chance", "use"], ascending=False, kind="stable")
    return Evaluation(
        passed=audited.passed,
        faults=audited.faults,
        objective=audited.objective,
        nominal_cost=audited.nominal_cost,
        open_sites=network.site_names(plan.is_open),
        needed_capacity=needed or None,
        protection=replace(protection, formula=None) if needed else protection,
        expected_shortfall=expected,
        shortfall_when_broken=when_broken,
        held_in_history=held_in_history(forecast, problem, plan),
        site_risk=table.drop(columns="use").reset_index(drop=True),
        notes=as_notes(notes),
        sizes=stated.network.size_names(plan.size),
        service_rules=service_reached(stated, audited),
        inbound=inbound_table(stated, audited),
        _problem=stated,
        _plan=plan,
        _audit=audited,
    )


def _measured_risk(
    forecast: Forecast, problem: Problem, plan: Plan, simulation: Simulation
) -> dict[str, Any]:
    scenarios, sites = simulation.scenarios, len(plan.is_open)
    fullest = (simulation.load / np.maximum(simulation.capacity, 1e-300)).argmax(axis=1)[
        simulation.overflow.any(axis=1)
    ]
    worst = simulation.load.argmax(axis=0)
    return {
        "break_chance": (simulation.overflow > 0).mean(axis=0),
        "breaks_first": np.bincount(fullest, minlength=sites) / max(len(fullest), 1),
        "expected_overflow": simulation.overflow.mean(axis=0),
        "worst_load": simulation.load.max(axis=0),
        "worst_overflow": simulation.overflow.max(axis=0),
        "worst_period": [problem.demand.periods[period] for period in scenarios.period[worst]],
        "worst_date": [
            forecast.past.label(date) if forecast.past and scenarios.real else ""
            for date in scenarios.date[worst]
        ],
        "worst_customers": [_risers(problem, plan, scenarios, row, site) for site, row in enumerate(worst)],
    }


def _risers(problem: Problem, plan: Plan, scenarios: Scenarios, row: int, site: int) -> str:
    period, customers = scenarios.period[row], problem.network.customers
    if not plan.is_open[site]:
        return ""
    rise: Floats = scenarios.values[row] - problem.demand.values[period]
    rise = rise * share_matrix(plan, period, len(customers))[:, site]
    return listing(customers[customer] for customer in np.argsort(-rise)[:3] if rise[customer] > 0)


def _set_risk(problem: Problem, audited: Audit) -> dict[str, Any]:
    """Without scenarios, a site's worst case is that of the set."""
    needed = audited.load + audited.reserve
    return {
        **dict.fromkeys(("break_chance", "breaks_first", "expected_overflow"), np.nan),
        "worst_load": needed.max(axis=0),
        "worst_overflow": np.maximum(needed.max(axis=0) - problem.network.capacity, 0),
        "worst_period": [problem.demand.periods[period] for period in needed.argmax(axis=0)],
        **dict.fromkeys(("worst_date", "worst_customers"), ""),
    }


def held_in_history(forecast: Forecast, problem: Problem, plan: Plan) -> float | None:
    """The share of the past dates, as they were, on which a standing plan holds."""
    if forecast.past is None or not forecast.standing:
        return None
    return 1 - float(
        simulate(problem, plan, as_they_were(forecast.past.recorded, standing=True)).broken.mean()
    )
