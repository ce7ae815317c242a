"""From a case and a promise to a protected plan, by either rule, with an honest figure."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from histopt.calibration.estimate import shortness_notes
from histopt.calibration.holdout import attempts, held_out
from histopt.errors import InfeasibleError, NoPlanError
from histopt.messages import Note
from histopt.network.plan import Outcome, Plan
from histopt.network.problem import Problem, Rules
from histopt.network.protection.forecast import Forecast
from histopt.network.protection.formula_rule import formula_figure, formula_uncertainty, observed_deviations
from histopt.network.protection.measured_rule import Calibrated, Calibration, OnBest
from histopt.network.protection.promise import Promise, Protection, unit_of
from histopt.network.protection.simulation import simulate
from histopt.network.protection.sizing import (
    LIMITED_SHARE,
    Needed,
    needed_by_set,
    needed_for,
    unlimited,
    with_capacities,
)
from histopt.network.protection.solving import quick, try_solve
from histopt.network.protection.supply_risk import supply_warnings
from histopt.network.settings import Progress, Settings, Watcher
from histopt.network.solve import optimise
from histopt.runtime.control import RunControl
from histopt.runtime.executors import Workers
from histopt.uncertainty.bands import Bands, Histogram
from histopt.uncertainty.scenarios import Scenarios
from histopt.words import aligned_percent, counted, exact_percent

NOMINAL_EFFORT = 3.0  # quick solves' worth of work on the plan that the price of protection is set against
# In a history too short to expect so many breaks, a low figure is mostly bad luck, and to chase it adds cost.
TELLING_BREAKS = 10


@dataclass(frozen=True, eq=False)
class Protected:
    problem: Problem
    outcome: Outcome
    notes: tuple[str, ...] = ()
    protection: Protection | None = None
    bands: Bands | None = None  # the paper's rule's
    nominal: Outcome | None = None  # the plan without protection, for the same nominal demand
    histogram: Histogram | None = None  # the ready one, if one was given
    needed: Needed | None = None  # the capacities that `protection` takes the sites without a limit to have


@dataclass(frozen=True, eq=False)
class JobContext:
    """The means of one run."""

    settings: Settings
    control: RunControl
    workers: Workers = field(default_factory=Workers)
    start: Plan | None = None
    watcher: Watcher | None = None
    checkpoint: OnBest | None = None


def plan_protected(forecast: Forecast, rules: Rules, promise: Promise, job: JobContext) -> Protected:
    found = (_by_formula if promise.rule == "formula" else _by_measure)(forecast, rules, promise, job)
    supply = supply_warnings(forecast, found.problem, found.outcome.plan, promise.level)
    notes = (*forecast.warnings(promise.level), *supply, *found.notes)
    return replace(found, histogram=promise.histogram, notes=notes)


def split_scenarios(forecast: Forecast, attempt: int = 0) -> tuple[Scenarios, Scenarios]:
    """Those that choose a plan, resampled, and those kept back to measure it. No past date is in both."""
    scenarios = forecast.scenarios
    if not scenarios.real:
        kept = held_out(int(scenarios.run.max()) + 1, attempt)[scenarios.run]
    else:
        dates, date = np.unique(scenarios.date, return_inverse=True)
        run = len(np.unique(scenarios.date[: scenarios.horizon])) if forecast.scope == "horizon" else 1
        kept = held_out(len(dates), attempt, run)[date]
    return forecast.resampled(scenarios.only(~kept)), scenarios.only(kept)


def measure(forecast: Forecast, problem: Problem, plan: Plan, unseen: Scenarios | None = None) -> Protection:
    """A plan's protection on the scenarios that were kept back, or on all of them if none chose it."""
    demand = problem.demand.values
    unserved = (demand[plan.period, plan.customer] * plan.share)[plan.site == len(plan.is_open)].sum()
    record = Protection(
        target=None,
        measured=None,
        low=None,
        high=None,
        formula=formula_figure(problem, plan.is_open),
        scope=forecast.scope,
        unserved_share=float(unserved / demand.sum()) if unserved else 0.0,
    )
    if not forecast.measurable:
        return record
    simulation = simulate(problem, plan, forecast.scenarios)
    record = replace(record, cost_percentiles=simulation.cost_percentiles())
    scored = simulation if unseen is None else simulate(problem, plan, unseen)
    found = scored.protection(forecast.scope, simulation.independence())
    if found is None:
        return record
    basis = _basis(scored.scenarios, kept_back=unseen is not None)
    return replace(
        record, measured=found.measured, low=found.low, high=found.high, dates=found.dates, basis=basis
    )


def figure_notes(protection: Protection) -> tuple[str, ...]:
    level = protection.target
    if level is None or protection.cost_percentiles is None:
        return ()
    if protection.measured is None or protection.dates is None:
        return (
            Note(
                "The history is too short to measure this protection on dates that were kept back.",
                kind="short_history",
                warning=True,
            ),
        )
    notes = shortness_notes(level, protection.dates, unit_of(protection.scope))
    if _in_doubt(protection, level):
        notes += (
            Note(
                f"The plan held on only {aligned_percent(protection.measured)} of the dates measured on. "
                f"Do not count on {exact_percent(level)}.",
                kind="below_target",
                warning=True,
            ),
        )
    return notes


def _in_doubt(protection: Protection, level: float) -> bool:
    """Whether the figure rules the level out, or shows over twice the risk, however few its dates."""
    if protection.measured is None or protection.high is None:
        return False
    return protection.high < level or 1 - protection.measured > 2 * (1 - level)


def _by_measure(forecast: Forecast, rules: Rules, promise: Promise, job: JobContext) -> Protected:
    forecast.require_measurable()
    problem = Problem(forecast.case.network, forecast.demand, rules)
    edges = observed_deviations(forecast, promise).bands if promise.edges else None
    notes = (*forecast.demand_notes, *forecast.scenario_notes, *(edges.notes if edges else ()))
    nominal = nominal_outcome(problem, job)

    def on_best(stated: Problem, outcome: Outcome) -> None:
        if job.checkpoint:
            job.checkpoint(stated, outcome)
        if job.watcher:
            job.watcher(Progress(outcome.objective, outcome.bound, None))

    def choose(attempt: int) -> tuple[Calibrated, Protection, Needed]:
        choosing, unseen = split_scenarios(forecast, attempt)
        choice, needed = calibrate(problem, nominal, choosing, edges, promise, job, on_best)
        figure = measure(forecast, with_capacities(choice.problem, needed), choice.outcome.plan, unseen)
        figure = replace(figure, shape=choice.shape, formula=None if needed else figure.formula)
        return choice, _compared(figure, forecast, problem, nominal, promise, unseen), needed

    def is_refuted(chosen: tuple[Calibrated, Protection, Needed]) -> bool:
        figure, level = chosen[1], promise.level
        is_ruled_out = figure.high is not None and figure.high < level
        is_long = len(np.unique(forecast.scenarios.date)) * (1 - level) >= TELLING_BREAKS
        stopped = job.control.remaining < job.control.elapsed / 2
        return (_in_doubt(figure, level) if is_long else is_ruled_out) and not stopped

    *refuted, (choice, protection, needed) = attempts(choose, is_refuted)
    notes += tuple(
        Note(
            f"A first plan held on only {aligned_percent(first.measured or 0)} of the dates kept back, so "
            "this one was chosen with those dates in view, and measured on others.",
            kind="second_attempt",
        )
        for _, first, _ in refuted
    )
    notes += (*choice.notes, *figure_notes(protection))
    return Protected(choice.problem, choice.outcome, notes, protection, edges, nominal, needed=needed)


def calibrate(
    problem: Problem,
    nominal: Outcome,
    choosing: Scenarios,
    edges: Bands | None,
    promise: Promise,
    job: JobContext,
    on_best: OnBest | None = None,
) -> tuple[Calibrated, Needed]:
    """The plan, and the capacities of its sites without a limit, for which the others leave some risk."""

    def run(level: float) -> Calibrated:
        calibration = Calibration(problem, nominal, choosing, replace(promise, level=level), edges)
        return calibration.run(job.settings, job.workers, job.control, job.start, on_best)

    def is_mixed(plan: Plan) -> bool:
        return bool(0 < unlimited(problem, plan).sum() < plan.is_open.sum())

    choice = None if is_mixed(nominal.plan) else run(promise.level)
    if choice is None or (is_mixed(choice.outcome.plan) and not job.control.expired):
        with suppress(NoPlanError):
            choice = run(1 - LIMITED_SHARE * (1 - promise.level))
    choice = choice or run(promise.level)
    return choice, needed_for(problem, choice.outcome.plan, choosing, promise)


def nominal_outcome(problem: Problem, job: JobContext) -> Outcome:
    settings = quick(job.settings, problem, job.control.remaining / 4, NOMINAL_EFFORT)
    # A tight case may need far more than that for its first plan, or to prove that it has none.
    return try_solve(problem, settings, job.start) or optimise(
        problem,
        replace(job.settings, time_limit=job.control.remaining, gap=max(job.settings.gap, 0.05)),
        job.start,
    )


def _by_formula(forecast: Forecast, rules: Rules, promise: Promise, job: JobContext) -> Protected:
    deviations = observed_deviations(forecast, promise)
    plain = Problem(forecast.case.network, deviations.demand, rules)
    problem = replace(plain, uncertainty=formula_uncertainty(deviations, promise))
    scenario_notes = forecast.scenario_notes if forecast.measurable and len(forecast.scenarios) else ()
    nominal = try_solve(
        plain, quick(job.settings, plain, job.control.remaining / 8, NOMINAL_EFFORT), job.start
    )

    def watch(progress: Progress) -> None:
        if job.checkpoint and progress.plan is not None:
            job.checkpoint(problem, Outcome(progress.plan, progress.objective, progress.bound, "interrupt"))
        if job.watcher:
            job.watcher(progress)

    try:
        outcome = optimise(problem, replace(job.settings, time_limit=job.control.remaining), job.start, watch)
    except InfeasibleError as error:
        if nominal is None:
            raise
        raise InfeasibleError(
            f"The reserve that the formula asks for at {exact_percent(promise.level)} does not fit in the "
            f"sites. {error}\nThe formula is often far too cautious: --rule measured may find a plan."
        ) from error
    needed = needed_by_set(problem, outcome.plan)
    protection = measure(forecast, with_capacities(problem, needed), outcome.plan)
    protection = replace(protection, shape="the paper's ranges")
    protection = _compared(protection, forecast, plain, nominal, promise, None)
    if protection.basis and forecast.scenarios.real:
        protection = replace(protection, basis=f"{protection.basis}, which also set the ranges")
    notes = (*deviations.notes, *scenario_notes, *figure_notes(protection))
    return Protected(problem, outcome, notes, protection, deviations.bands, nominal, needed=needed)


def _compared(
    protection: Protection,
    forecast: Forecast,
    problem: Problem,
    nominal: Outcome | None,
    promise: Promise,
    unseen: Scenarios | None,
) -> Protection:
    protection = replace(protection, target=promise.level, rule=promise.rule, cost_target=promise.cost_level)
    if nominal is None:
        return protection
    sized = with_capacities(problem, needed_by_set(problem, nominal.plan))
    held = measure(forecast, sized, nominal.plan, unseen).measured
    return replace(protection, nominal_plan_cost=nominal.objective, nominal_plan_measured=held)


def _basis(scenarios: Scenarios, kept_back: bool) -> str:
    if not scenarios.real:
        return f"{counted(len(scenarios), 'independent draw')} from the histogram"
    dates = f"the forecast errors of {counted(len(np.unique(scenarios.date)), 'past date')}"
    return f"{dates} that the choice did not see" if kept_back else dates
