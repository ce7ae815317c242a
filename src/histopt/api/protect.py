"""Turns the options of a job into a promise, and a promise into a protected plan."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from histopt.api.options import DEFAULT_PROTECTION, Options
from histopt.api.startup import options_beside
from histopt.io.tables import Layout, TableOptions, read_table
from histopt.network.case import Case
from histopt.network.plan import Plan
from histopt.network.problem import Problem
from histopt.network.protection import planning
from histopt.network.protection.forecast import Forecast
from histopt.network.protection.planning import JobContext
from histopt.network.protection.promise import Promise, Protection, Span
from histopt.network.protection.solving import load_kernels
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
def many_solves(options: Options, control: RunControl) -> Iterator[JobContext]:
    """The means for a calibration or a study."""
    settings = options.settings(control)
    with workers_for(options.scheduler, settings.thread_count, control, load_kernels) as workers:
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
