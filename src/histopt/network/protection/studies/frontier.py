"""Cost against protection, for our plans and for the simpler sets, all scored on the same unseen dates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from histopt.arrays import Floats
from histopt.calibration.estimate import shortness_notes
from histopt.errors import NoPlanError
from histopt.messages import Note, as_notes
from histopt.network.audit import audit
from histopt.network.features.sizes import sized_names
from histopt.network.plan import Outcome, Plan
from histopt.network.problem import Problem, Rules
from histopt.network.protection import shapes
from histopt.network.protection.forecast import Forecast
from histopt.network.protection.formula_rule import formula_uncertainty, observed_deviations
from histopt.network.protection.planning import (
    JobContext,
    calibrate,
    measure,
    nominal_outcome,
    split_scenarios,
)
from histopt.network.protection.promise import Promise
from histopt.network.protection.shapes import LEAST_SIZE, size_for
from histopt.network.protection.sizing import Needed, needed_by_set, with_capacities
from histopt.network.protection.solving import quick, try_solve
from histopt.network.protection.studies.base import StudyResult, needed_column, shown, unserved_column
from histopt.network.protection.supply_risk import supply_warnings
from histopt.network.settings import Settings
from histopt.runtime.interrupts import abandonable
from histopt.uncertainty.bands import Bands
from histopt.uncertainty.scenarios import Scenarios
from histopt.words import aligned_percent, amount, exact_percent

LEVELS = (0.8, 0.9, 0.95, 0.99)
DEVIATIONS = (0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0)  # of a site's load, which the simpler sets keep free in turn
RIVAL_EFFORT = 3.0  # quick solves' worth
RIVAL_TIME = 0.35


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Frontier(StudyResult):
    """`points` has a row for each plan, with blanks where a setting has none.

    Its columns are method, setting, target (the level asked for, if any), cost (at one nominal demand for
    all), extra_cost (over the nominal plan, as a share), protection, low, high, unserved_share, efficient (no
    other plan is both cheaper and safer), sites (how many) and open_sites. Where sites have no limit, each
    method sizes them in its own way; needed_capacity is the total, and counts beside the cost.
    """

    basis: str
    scope: str
    interrupted: bool
    points: pd.DataFrame

    def _summary(self) -> list[str]:
        table = shown(
            self.points,
            method=str,
            setting=str,
            cost=amount,
            extra_cost="{:+.1%}".format,
            protection=aligned_percent,
            low=aligned_percent,
            high=aligned_percent,
            sites="{:.0f}".format,
            **needed_column(self.points),
            **unserved_column(self.points),
        )
        return [f"Cost against protection, measured on {self.basis or 'nothing'}.", table]


Sized = tuple[Plan, Needed]


@dataclass(frozen=True, eq=False)
class Point:
    method: str
    setting: str
    target: float | None
    task: Callable[[float], Sized | None]  # takes its seconds


def trace_frontier(
    forecast: Forecast, rules: Rules, promise: Promise, levels: tuple[float, ...], job: JobContext
) -> Frontier:
    choosing, unseen = split_scenarios(forecast)
    problem = Problem(forecast.case.network, forecast.demand, rules)
    nominal = nominal_outcome(problem, job)
    edges = observed_deviations(forecast, promise).bands if promise.edges else None
    settings = replace(job.settings, threads=1)
    calibrated = partial(_calibrated, problem, nominal, choosing, edges, settings)
    ours = [
        Point("measured", exact_percent(level), level, partial(calibrated, replace(promise, level=level)))
        for level in levels
    ]
    first = measure(
        forecast, with_capacities(problem, needed_by_set(problem, nominal.plan)), nominal.plan, unseen
    )
    row = partial(_row, forecast, problem, unseen)
    rows = [
        row(Point("nominal", "", None, lambda _: None), (nominal.plan, needed_by_set(problem, nominal.plan)))
    ]
    promises = [replace(promise, level=level) for level in levels]
    make_rivals = partial(_rivals, forecast, problem, nominal.plan, choosing, promises, settings)
    rivals = abandonable(make_rivals, lambda: job.control.expired) or []
    for points, share in ((rivals, RIVAL_TIME), (ours, 0.95)):
        seconds = job.workers.share(share * job.control.remaining, len(points))
        plans = job.workers.run([partial(point.task, seconds) for point in points], job.control)
        for point, plan in zip(points, plans, strict=True):
            if job.control.cancelled:
                break
            rows.append(row(point, plan))
            job.control.report(len(rows), 1 + len(rivals) + len(ours))
    notes = [
        *forecast.demand_notes,
        *forecast.scenario_notes,
        *shortness_notes(max(levels), first.dates or 0),
        *supply_warnings(forecast, problem, nominal.plan, max(levels)),
    ]
    if any("cost" not in each for each in rows):
        notes.append(
            Note(
                "A row of dashes is a setting for which no plan was found, in the sites or in the time.",
                kind="setting_without_plan",
            )
        )
    return Frontier(
        basis=first.basis,
        scope=promise.scope,
        interrupted=job.control.cancelled,
        points=_table(rows),
        notes=as_notes(notes),
    )


def _rivals(
    forecast: Forecast,
    problem: Problem,
    start: Plan,
    choosing: Scenarios,
    promises: list[Promise],
    settings: Settings,
) -> list[Point]:
    def point(method: str, setting: str, guarded: Problem, target: float | None = None) -> Point:
        return Point(method, setting, target, partial(_solved, guarded, settings, start))

    flat, budgeted = shapes.flat_margin(problem), shapes.bertsimas_sim(problem, choosing)
    points = []
    for shape, label in ((flat, "margin {:.1%}"), (budgeted, "budget {:.3g}")):
        sizes = dict.fromkeys(size_for(shape, problem, start, choosing, each) for each in DEVIATIONS)
        for size in (size if size > LEAST_SIZE else 0.0 for size in sizes):
            points.append(
                point(shape.name, label.format(size), replace(problem, uncertainty=shape.uncertainty(size)))
            )
    points.append(
        point("Soyster", "all at worst", replace(problem, uncertainty=budgeted.uncertainty(budgeted.largest)))
    )
    deviations = observed_deviations(forecast, promises[0])
    for promise in promises:
        papers = replace(
            problem, demand=deviations.demand, uncertainty=formula_uncertainty(deviations, promise)
        )
        points.append(point("formula", exact_percent(promise.level), papers, promise.level))
    return points


def _solved(problem: Problem, settings: Settings, start: Plan, seconds: float) -> Sized | None:
    outcome = try_solve(problem, quick(settings, problem, seconds, RIVAL_EFFORT), start)
    return (outcome.plan, needed_by_set(problem, outcome.plan)) if outcome else None


def _calibrated(
    problem: Problem,
    nominal: Outcome,
    choosing: Scenarios,
    edges: Bands | None,
    settings: Settings,
    promise: Promise,
    seconds: float,
) -> Sized | None:
    job = JobContext(settings, settings.control.child(seconds))
    try:
        choice, needed = calibrate(problem, nominal, choosing, edges, promise, job)
    except NoPlanError:
        return None
    return choice.outcome.plan, needed


def _row(
    forecast: Forecast, problem: Problem, unseen: Scenarios, point: Point, sized: Sized | None
) -> dict[str, Any]:
    row = {"method": point.method, "setting": point.setting, "target": point.target}
    if sized is None:
        return row | {"open_sites": ""}
    plan, needed = sized
    found = measure(forecast, with_capacities(problem, needed), plan, unseen)
    opened = problem.network.site_names(plan.is_open)
    return row | {
        **({"needed_capacity": sum(needed.values())} if needed else {}),
        "cost": audit(problem, plan).nominal_cost,
        "protection": found.measured,
        "low": found.low,
        "high": found.high,
        "unserved_share": found.unserved_share,
        "sites": int(plan.is_open.sum()),
        "open_sites": "; ".join(sized_names(opened, problem.network.size_names(plan.size))),
    }


def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(rows).astype(dict.fromkeys(("target", "protection", "low", "high"), float))
    cost, held = table["cost"].to_numpy(), table["protection"].to_numpy()
    sized = list(needed_column(table))
    losses: Floats = np.column_stack([cost, -held, table[sized].fillna(0)])
    beaten = np.array([((losses <= own).all(axis=1) & (losses < own).any(axis=1)).any() for own in losses])
    extra_cost = cost / cost[0] - 1 if cost[0] else np.where(cost == 0, 0.0, np.nan)
    table = table.assign(extra_cost=extra_cost, efficient=~beaten & np.isfinite(held))
    columns = (
        "method setting target cost extra_cost protection low high unserved_share efficient sites open_sites"
    )
    return table[[*columns.split(), *sized]]
