"""Turns the options of a job into a promise, and measures a plan beside the nominal one."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from histopt.api.lifecycle.startup import has_sides, options_beside
from histopt.api.options import DEFAULT_PROTECTION, Options
from histopt.api.result import Result
from histopt.errors import InfeasibleError, NoPlanError
from histopt.io.results.record import NominalPlan
from histopt.io.tables import Layout, TableOptions, read_table
from histopt.messages import Note
from histopt.network.audit import audit, tolerance
from histopt.network.case import Case
from histopt.network.plan import Outcome, Plan
from histopt.network.problem import Problem
from histopt.network.protection import planning
from histopt.network.protection.forecast import Forecast
from histopt.network.protection.planning import JobContext
from histopt.network.protection.promise import Promise, Protection, Span
from histopt.network.protection.sizing import needed_by_set, with_capacities
from histopt.network.protection.solving import load_kernels
from histopt.network.solve import optimise
from histopt.runtime.control import RunControl
from histopt.runtime.executors import workers_for
from histopt.uncertainty.bands import Histogram

_HISTOGRAM = Layout(
    "histogram",
    required=("low", "high", "frequency"),
    synonyms={
        "low": ("lower", "from", "min"),
        "high": ("upper", "to", "max"),
        "frequency": ("freq", "count"),
    },
)
COMPARISON_GAP = 1e-3
NOT_COMPARED = Note(
    "No nominal plan was found in the time left, so the price of protection is not known.",
    kind="not_compared",
)


def promise_of(options: Options, case: Case) -> Promise:
    return Promise(
        level=options.protection or DEFAULT_PROTECTION,
        rule=options.rule or "measured",
        scope=options.scope or "period",
        bands=options.bands,
        edges=options.edges,
        histogram=_read_histogram(options, options_beside(case, "histogram")),
        cost_level=options.cost_protection,
    )


def forecast_of(case: Case, options: Options, promise: Promise | None = None) -> Forecast:
    promise = promise or promise_of(options, case)
    return Forecast(
        case, Span(options.periods, options.horizon), promise.scope, promise.histogram, options.seed
    )


@contextmanager
def many_solves(case: Case, options: Options, control: RunControl) -> Iterator[JobContext]:
    """The means for a calibration or a study."""
    settings = options.settings(control)
    prepare = partial(load_kernels, has_sides(case, options))
    with workers_for(options.scheduler, settings.thread_count, control, prepare) as workers:
        yield JobContext(replace(settings, control=workers.control), workers.control, workers)


def measure(forecast: Forecast, problem: Problem, plan: Plan) -> Protection | None:
    """The protection of a plan that no history chose, if there is a history or a formula to tell."""
    protection = planning.measure(forecast, problem, plan)
    return None if protection.measured is None and protection.formula is None else protection


def _read_histogram(options: Options, reading: TableOptions) -> Histogram | None:
    if options.histogram is None:
        return None
    table = read_table(options.histogram, _HISTOGRAM, options=reading)
    low, high = (table.numbers(column, minimum=-math.inf, percent=True) for column in ("low", "high"))
    frequency = table.numbers("frequency", percent=True)
    table.fault(high < low, "high", "is below its low; swap the two")
    table.fault(
        low < -1, "low", "would make demand negative; write deviations as shares, such as -0.1 or -10%"
    )
    table.findings.raise_faults()
    return Histogram(
        tuple(low.tolist()), tuple(high.tolist()), tuple(frequency.tolist()), tuple(table.findings.notes)
    )


def with_nominal_plan(
    result: Result,
    options: Options,
    forecast: Forecast,
    seconds: float,
    known: Outcome | None,
    job: RunControl | None = None,
) -> Result:
    """`known` is the nominal plan that the job has found already. It stands unless the result is cheaper."""
    control = (job or RunControl()).child(seconds)
    problem, protection = result._workings.problem, result.protection
    nominal = replace(problem, uncertainty=None)
    if known is not None and known.objective <= result.nominal_cost * (1 + 1e-9):
        outcome, held = known, protection.nominal_plan_measured if protection else None
    elif problem.uncertainty is not None and (found := _solve_nominal(result, options, control)):
        outcome, held = replace(found, bound=max(found.bound, known.bound if known else 0.0)), None
    elif problem.uncertainty is not None:
        return replace(result, notes=(*result.notes, NOT_COMPARED))
    else:
        return result
    sized = with_capacities(nominal, result.needed_capacity and needed_by_set(nominal, outcome.plan))
    if held is None and (figure := measure(forecast, sized, outcome.plan)):
        held = figure.measured
    under_set = audit(problem, outcome.plan)
    capacity = problem.sized(outcome.plan).network.capacity
    overflows = under_set.load + under_set.reserve > capacity * (1 + tolerance(problem))
    plan = NominalPlan(
        cost=under_set.nominal_cost,
        protection=held,
        gap=outcome.gap,
        open_sites=problem.network.site_names(outcome.plan.is_open),
        periods_at_risk=int(overflows.any(axis=1).sum()),
        sizes=problem.network.size_names(outcome.plan.size) or None,
    )
    if protection is not None:
        protection = replace(protection, nominal_plan_cost=plan.cost, nominal_plan_measured=held)
    return replace(result, nominal_plan=plan, protection=protection)


def _solve_nominal(result: Result, options: Options, control: RunControl) -> Outcome | None:
    """Briefly, and from the robust plan, so that the answer is never dearer than that."""
    nominal = replace(result._workings.problem, uncertainty=None)
    settings = replace(options.settings(control), engine="auto", gap=COMPARISON_GAP, stall=True)
    try:
        outcome = optimise(nominal, settings, result._workings.plan)
    except (InfeasibleError, NoPlanError):  # a set of downward deviations can ask less than nominal
        return None
    is_unmoved = outcome.stopped_by == "time" and outcome.objective >= result.nominal_cost * (1 - 1e-9)
    return None if is_unmoved else outcome  # the robust plan itself says nothing of what protection costs
