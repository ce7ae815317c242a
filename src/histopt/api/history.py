"""The studies of a history: its deviations, the price of protection, and how plans would have fared."""

from collections.abc import Sized
from dataclasses import replace
from functools import partial
from typing import Unpack

from histopt.api.keywords import (
    BacktestKeywords,
    BacktestOptions,
    FrontierKeywords,
    FrontierOptions,
    JobOptions,
    Numbers,
    ProtectionOptions,
    Scope,
    Share,
    UnlimitedOptions,
)
from histopt.api.options import keywords_of
from histopt.api.protect import forecast_of, promise_of
from histopt.api.study import running
from histopt.api.study_file import takes_study
from histopt.errors import InputError
from histopt.io.options import CaseOptions
from histopt.io.results.folder import Place
from histopt.io.tables import TableSource
from histopt.messages import Note
from histopt.network.case import Case
from histopt.network.protection.studies.backtest import Backtest, run_backtest
from histopt.network.protection.studies.frontier import LEVELS, Frontier, trace_frontier
from histopt.network.protection.studies.spread import Spread, describe_spread
from histopt.option import checked, declared, documented
from histopt.runtime.control import Listener, RunControl

_SPREAD = {"bands.csv": "bands", "histogram.csv": "histogram", "deviations.csv": "customers"}
_BACKTEST = {
    "backtest.csv": "origins",
    "backtest_dates.csv": "dates",
    "backtest_assignment.csv": "assignment",
}
_OWN_FORECAST = Note(
    "A demand table or forecast column may know the future, so each origin made its own forecast.",
    kind="own_forecast",
)


@takes_study
@documented(JobOptions, ProtectionOptions, UnlimitedOptions)
def histogram(
    case: Case | Place | None = None,
    *,
    out: Place | None = None,
    protection: Share | None = None,
    bands: int | None = None,
    edges: Numbers | None = None,
    periods: int | None = None,
    horizon: int | None = None,
    time_limit: float | None = None,
    control: RunControl | None = None,
    **options: Unpack[CaseOptions],
) -> Spread:
    """Describe how a case's history deviates from its nominal demand.

    `bands` or `edges` cut the deviations, and `protection` is the level that the formula's budgets are for.

    Args:
        case: A `Case`, or the path of a case or a study file. Only a path takes the keywords of `read_case`.
    """
    with running("histogram", keywords_of(histogram, locals())) as study:
        study.write_to(out, "histogram.json", _SPREAD)
        promise = promise_of(study.options, study.case)
        forecast = partial(forecast_of, study.case, study.options, promise)
        found = study.deadline.within("describing the history", lambda: describe_spread(forecast(), promise))
        return study.publish(found)


@takes_study
@documented(FrontierOptions, ProtectionOptions)
def frontier(
    case: Case | Place | None = None,
    *,
    out: Place | None = None,
    levels: Numbers | None = None,
    protection: Share | None = None,
    cost_protection: Share | None = None,
    bands: int | None = None,
    scope: Scope | None = None,
    histogram: TableSource | None = None,
    edges: Numbers | None = None,
    periods: int | None = None,
    horizon: int | None = None,
    progress: Listener | None = None,
    control: RunControl | None = None,
    **options: Unpack[FrontierKeywords],
) -> Frontier:
    """Set cost against protection for our plans at several `levels`, the paper's rule and the simpler sets.

    `protection` adds its level to the others. After Ctrl-C or a cancel the points found so far are written
    and returned, with `interrupted` set.

    Args:
        case: A `Case`, or the path of a case or a study file. Only a path takes the keywords of `read_case`.
        progress: Is called with how many plans are done, and of how many.
    """
    keywords = keywords_of(frontier, locals())
    is_empty = isinstance(levels, Sized) and not isinstance(levels, str) and len(levels) == 0
    asked = () if is_empty else checked(keywords, declared(FrontierOptions)).get("levels", ())
    with running("frontier", keywords) as study:
        study.write_to(out, "frontier.json", {"frontier.csv": "points"})
        promise = promise_of(study.options, study.case)
        forecast = study.deadline.within(
            "reading the history", partial(forecast_of, study.case, study.options, promise)
        )
        forecast.require_measurable()
        study.deadline.within("forecasting", partial(forecast.prepare, with_scenarios=True))
        wanted = tuple(sorted({*(asked or LEVELS), *filter(None, [study.options.protection])}))
        found = study.plan(partial(trace_frontier, forecast, study.options.rules(), promise, wanted))
        return study.publish(found, ("--levels", ",".join(map(str, asked))) if asked else ())


@takes_study
@documented(BacktestOptions)
def backtest(
    case: Case | Place | None = None,
    *,
    out: Place | None = None,
    origins: int | None = None,
    progress: Listener | None = None,
    control: RunControl | None = None,
    **options: Unpack[BacktestKeywords],
) -> Backtest:
    """Plan at several past dates from the history up to each, and score the plans on what followed.

    After Ctrl-C or a cancel the origins done so far are written and returned, with `interrupted` set.

    Args:
        case: A `Case`, or the path of a case or a study file. Only a path takes the keywords of `read_case`.
        progress: Is called with how many plans are done, and of how many.
    """
    keywords = keywords_of(backtest, locals())
    count = checked(keywords, declared(BacktestOptions)).get("origins")
    with running("backtest", keywords) as study:
        study.write_to(out, "backtest.json", _BACKTEST)
        history = study.case.history
        if history is None:
            remedy = "Add a history table, or give --history FILE."
            raise InputError("A backtest needs a history of demand.", remedy, kind="no_history")
        promise = promise_of(study.options, study.case)
        past_only = replace(study.case, demand=None, history=replace(history, forecast=None))
        forecast = study.deadline.within(
            "reading the history", partial(forecast_of, past_only, study.options, promise)
        )
        found = study.plan(partial(run_backtest, forecast, study.options.rules(), promise, count))
        if study.case.demand is not None or history.forecast is not None:
            found = replace(found, notes=(_OWN_FORECAST, *found.notes))
        return study.publish(found, ("--origins", str(count)) if count else ())
