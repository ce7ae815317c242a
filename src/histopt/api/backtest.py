"""Whether the promise would have come true in the past."""

from dataclasses import replace
from functools import partial
from typing import Any

from histopt import option
from histopt.api.protect import forecast_of, promise_of
from histopt.api.study import PLANNING, Study
from histopt.errors import InputError
from histopt.io.results.folder import Place
from histopt.network.case import Case
from histopt.network.protection.studies.backtest import Backtest, run_backtest
from histopt.runtime.control import Listener, RunControl
from histopt.runtime.interrupts import JobControl

_TABLES = {"backtest.csv": "origins", "backtest_dates.csv": "dates", "backtest_assignment.csv": "assignment"}


def backtest(
    case: Case | Place,
    *,
    out: Place | None = None,
    origins: int | None = None,
    progress: Listener | None = None,
    control: RunControl | None = None,
    **options: Any,
) -> Backtest:
    """Plan at several past dates from the history up to each, and score the plans on what followed.

    `origins` is how many such dates, by default up to six; the other options are those of `solve`. On Ctrl-C
    the origins done so far are written and returned, with `interrupted` set.
    """
    try:
        count = None if origins is None else option.whole(1, 1000)(origins)
    except ValueError as wanted:
        raise InputError(f"--origins is {origins!r}; give {wanted}.") from wanted
    with JobControl(control, progress).running() as job:
        study = Study("backtest", case, options, PLANNING, job)
        study.write_to(out, "backtest.json", _TABLES)
        history = study.case.history
        if history is None:
            raise InputError(
                "A backtest needs a history of demand. Add a history table, or give --history FILE."
            )
        promise = promise_of(study.options, study.case)
        past_only = replace(study.case, demand=None, history=replace(history, forecast=None))
        forecast = forecast_of(past_only, study.options, promise)
        found = study.plan(partial(run_backtest, forecast, study.options.rules(), promise, count))
        if study.case.demand is not None or history.forecast is not None:
            note = (
                "A demand table or forecast column may know the future, so each origin made its own forecast."
            )
            found = replace(found, notes=(note, *found.notes))
        return study.publish(found, ("--origins", str(count)) if count else ())
