"""Plans at past dates from what was known then, and scores each plan on what came next."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from histopt.arrays import Floats
from histopt.calibration.estimate import estimate, independent_dates
from histopt.errors import HistoptError, InfeasibleError, InputError, NoPlanError
from histopt.messages import Note, as_notes
from histopt.network.audit import audit
from histopt.network.case import Case
from histopt.network.facilities import days_of
from histopt.network.plan import Plan
from histopt.network.problem import Problem, Rules
from histopt.network.protection.forecast import Forecast
from histopt.network.protection.planning import JobContext, nominal_outcome, plan_protected
from histopt.network.protection.promise import Promise, Protection, Span, unit_of
from histopt.network.protection.simulation import simulate, site_totals
from histopt.network.protection.sizing import Needed, needed_by_set, with_capacities
from histopt.network.protection.solving import with_idle_customers_placed
from histopt.network.protection.studies.base import StudyResult, needed_column, shown, unserved_column
from histopt.network.settings import Settings
from histopt.uncertainty.forecasting.projection import FEWEST_DATES, Past
from histopt.uncertainty.history import History
from histopt.uncertainty.scenarios import as_they_were
from histopt.words import aligned_percent, amount, counted, exact_percent

DEFAULT_ORIGINS = 6


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Backtest(StudyResult):
    """Promised against delivered. Both plans of an origin are costed at the forecast that was made there.

    `origins`: origin (the last date known), first_date, last_date, promised, measured (the figure given
    then), delivered, cost, extra_cost, sites, use (forecast demand over open capacity), unserved_share,
    nominal_delivered, nominal_cost and nominal_sites; blank where no plan was found. Where sites have no
    limit, needed_capacity and nominal_needed_capacity are the totals that they were given.
    """

    promised: float
    delivered: float
    low: float  # the 95% interval of `delivered`
    high: float
    nominal_delivered: float
    extra_cost: float  # over the nominal plans, as a share
    scope: str
    horizon: int
    interrupted: bool
    origins: pd.DataFrame
    dates: pd.DataFrame  # origin, date, held, peak_use, shortfall, and the same three with nominal_ in front
    assignment: pd.DataFrame  # origin, period, customer, site, share

    def _summary(self) -> list[str]:
        unit = unit_of(self.scope)
        count = "{:.0f}".format
        return [
            f"Promised {exact_percent(self.promised)}, delivered {aligned_percent(self.delivered)} of {unit} "
            f"(95% interval {aligned_percent(self.low)} to {aligned_percent(self.high)}), "
            f"for {self.extra_cost:.1%} more than the nominal plan, "
            f"which held on {aligned_percent(self.nominal_delivered)}.",
            shown(
                self.origins,
                origin=str,
                promised=aligned_percent,
                delivered=aligned_percent,
                cost=amount,
                extra_cost="{:+.1%}".format,
                sites=count,
                nominal_delivered=aligned_percent,
                nominal_sites=count,
                **needed_column(self.origins),
                **unserved_column(self.origins),
            ),
        ]


@dataclass(frozen=True, eq=False)
class Planned:
    problem: Problem  # at the forecast, without a set
    plan: Plan
    nominal: Plan
    protection: Protection | None
    needed: Needed


def run_backtest(
    forecast: Forecast, rules: Rules, promise: Promise, count: int | None, job: JobContext
) -> Backtest:
    past, horizon = forecast.past, forecast.horizon
    assert past is not None
    origins = origins_of(past, horizon, count)
    results = _plan_all(forecast, origins, rules, promise, job)
    rows, dates, flows, failures = [], [], [], []
    for end, result in zip(origins, results, strict=False):
        origin, *later = past.timeline.labels[end - 1 : end + horizon]
        row = {"origin": origin, "first_date": later[0], "last_date": later[-1], "promised": promise.level}
        if isinstance(result, HistoptError):
            failures.append(f"At {origin}: {result}")
        else:
            scored = _scored(result, past.recorded[end : end + horizon], forecast.standing)
            row |= _figures(result, scored)
            dates.append(pd.DataFrame({"origin": origin, "date": later, **scored}))
            flows.append(_flows(origin, result))
        rows.append(row)
    if not dates:
        kind = InfeasibleError if all(isinstance(each, InfeasibleError) for each in results) else NoPlanError
        raise kind("\n".join(["No origin of the backtest has a plan.", *failures]))
    tables = pd.DataFrame(rows), pd.concat(dates, ignore_index=True), pd.concat(flows, ignore_index=True)
    notes = tuple(
        Note(f"An origin without a plan is left out of the totals. {each}", kind="origin_without_plan")
        for each in failures
    )
    if past.records.complete < len(past.recorded):
        notes += (Note(f"The backtest ends after the {past.size}.", kind="history_cut"),)
    return _totalled(*tables, promise, horizon, len(results) < len(origins), notes)


def _plan_all(
    forecast: Forecast, origins: list[int], rules: Rules, promise: Promise, job: JobContext
) -> list[Planned | HistoptError]:
    """Each origin's plans, or why it has none. After a cancel, those that were done."""
    past = forecast.past
    assert past is not None
    labels, times = past.timeline.labels, past.timeline.times
    span = Span(horizon=forecast.horizon) if forecast.standing else Span(periods=forecast.horizon)
    seconds = job.workers.share(0.95 * job.control.remaining, len(origins))
    # Each task gets only the dates before its origin, so nothing later can reach its plan.
    known = [History(labels[:end], past.recorded[:end], times=times and times[:end]) for end in origins]
    first_unseen = days_of(labels, times)[origins] if forecast.case.network.plants else np.zeros(len(origins))
    networks = [forecast.case.network.as_known_before(day) for day in first_unseen.tolist()]
    cases = [Case(network, history=history) for network, history in zip(networks, known, strict=True)]
    tasks = [partial(_plan_at, case, span, rules, promise, job.settings, seconds) for case in cases]
    results: list[Planned | HistoptError] = []
    for result in job.workers.run(tasks, job.control):
        if job.control.cancelled:
            break
        results.append(result or NoPlanError("The time ran out. Give a longer --time-limit."))
        job.control.report(len(results), len(tasks))
    return results


def origins_of(past: Past, horizon: int, count: int | None) -> list[int]:
    """How many dates each origin knows. Horizons lie side by side, or overlap if more are asked for."""
    dates = past.records.complete
    last = dates - horizon
    if last < FEWEST_DATES:
        shorter = "a shorter --horizon, or " if dates > FEWEST_DATES else ""
        raise InputError(
            f"A backtest needs {FEWEST_DATES} dates to plan from and {counted(horizon, 'more date')} to "
            f"score on, and the history has {past.size}. Give {shorter}a longer history."
        )
    first = min(max(FEWEST_DATES, 2 * horizon), last)
    apart = range(last, first - 1, -horizon)
    if count is None or count <= len(apart):
        return sorted(apart[: count or DEFAULT_ORIGINS])
    return sorted({round(each) for each in np.linspace(first, last, min(count, dates)).tolist()})


def _plan_at(
    case: Case, span: Span, rules: Rules, promise: Promise, settings: Settings, seconds: float
) -> Planned | HistoptError:
    job = JobContext(replace(settings, threads=1), settings.control.child(seconds))
    forecast = Forecast(case, span, promise.scope, promise.histogram, settings.seed)
    problem = Problem(case.network, forecast.demand, rules)
    try:
        # The paper's rule has a nominal demand of its own, so its nominal plan is not the forecast's.
        nominal = nominal_outcome(problem, job) if promise.rule == "formula" else None
        found = plan_protected(forecast, rules, promise, job)
    except (InfeasibleError, NoPlanError) as error:
        return error.with_traceback(None)
    nominal = nominal or found.nominal
    assert nominal is not None
    plans = (with_idle_customers_placed(problem, each.plan) for each in (found.outcome, nominal))
    return Planned(problem, next(plans), next(plans), found.protection, found.needed or {})


def _sized(planned: Planned) -> list[tuple[str, Plan, Needed]]:
    """The nominal plan's sites are just large enough for the forecast."""
    nominal = needed_by_set(planned.problem, planned.nominal)
    return [("", planned.plan, planned.needed), ("nominal_", planned.nominal, nominal)]


def _scored(planned: Planned, actual: Floats, standing: bool) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for prefix, plan, needed in _sized(planned):
        simulation = simulate(with_capacities(planned.problem, needed), plan, as_they_were(actual, standing))
        columns[f"{prefix}held"] = ~simulation.broken
        columns[f"{prefix}peak_use"] = simulation.peak_use
        columns[f"{prefix}shortfall"] = simulation.overflow.sum(axis=1) + simulation.stranded
    return columns


def _figures(planned: Planned, scored: dict[str, Any]) -> dict[str, Any]:
    problem, plan, protection = planned.problem, planned.plan, planned.protection
    assert protection is not None
    cost, nominal_cost = (audit(problem, each).nominal_cost for each in (plan, planned.nominal))
    share = np.mean if protection.scope == "period" else np.all
    served = site_totals(plan, problem.demand.values).sum(axis=1).mean()
    capacity = with_capacities(problem.sized(plan), planned.needed).network.capacity
    return {
        "measured": np.nan if protection.measured is None else protection.measured,
        "delivered": float(share(scored["held"])),
        "cost": cost,
        "extra_cost": cost / nominal_cost - 1 if nominal_cost else 0.0,
        "sites": int(plan.is_open.sum()),
        "use": served / (capacity[plan.is_open].sum() or 1),
        "unserved_share": protection.unserved_share,
        "nominal_delivered": float(share(scored["nominal_held"])),
        "nominal_cost": nominal_cost,
        "nominal_sites": int(planned.nominal.is_open.sum()),
        **{
            f"{prefix}needed_capacity": sum(needed.values())
            for prefix, _, needed in _sized(planned)
            if needed
        },
    }


def _flows(origin: str, planned: Planned) -> pd.DataFrame:
    network, plan = planned.problem.network, planned.plan
    columns = (
        ("period", planned.problem.demand.periods, plan.period),
        ("customer", network.customers, plan.customer),
        ("site", (*network.sites, ""), plan.site),
    )
    named = {column: np.array(names, dtype=object)[index] for column, names, index in columns}
    if network.sizes is not None:
        sizes = network.size_names(plan.size)
        named["size"] = np.array([sizes.get(site, "") for site in named["site"]], dtype=object)
    return pd.DataFrame({"origin": origin, **named, "share": plan.share})


def _totalled(
    origins: pd.DataFrame,
    dates: pd.DataFrame,
    assignment: pd.DataFrame,
    promise: Promise,
    horizon: int,
    interrupted: bool,
    notes: tuple[str, ...],
) -> Backtest:
    stress = dates.groupby("date", sort=False)["peak_use"].mean().to_numpy()
    trials = independent_dates(stress) if promise.scope == "period" else len(stress) / horizon
    found = estimate(float(origins["delivered"].mean()), trials)
    nominal_cost = float(origins["nominal_cost"].sum())
    return Backtest(
        promised=promise.level,
        delivered=found.measured,
        low=found.low,
        high=found.high,
        nominal_delivered=float(origins["nominal_delivered"].mean()),
        extra_cost=float(origins["cost"].sum()) / nominal_cost - 1 if nominal_cost else 0.0,
        scope=promise.scope,
        horizon=horizon,
        interrupted=interrupted,
        origins=origins,
        dates=dates,
        assignment=assignment,
        notes=as_notes(notes),
    )
