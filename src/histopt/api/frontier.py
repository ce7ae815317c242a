"""What each step of protection costs."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from histopt import option
from histopt.api.protect import forecast_of, promise_of
from histopt.api.study import PLANNING, Study
from histopt.errors import InputError
from histopt.io.results.folder import Place
from histopt.network.case import Case
from histopt.network.protection.studies.frontier import LEVELS, Frontier, trace_frontier
from histopt.runtime.control import Listener, RunControl
from histopt.runtime.interrupts import JobControl


def frontier(
    case: Case | Place,
    *,
    out: Place | None = None,
    levels: Sequence[float] | str | None = None,
    progress: Listener | None = None,
    control: RunControl | None = None,
    **options: Any,
) -> Frontier:
    """Set cost against protection for our plans at several `levels`, the paper's rule and the simpler sets.

    The other options are those of `solve`; `protection` adds its level to the others. On Ctrl-C the points
    found so far are written and returned, with `interrupted` set.
    """
    try:
        asked = [
            option.LEVEL(each) for each in (levels.split(",") if isinstance(levels, str) else levels or ())
        ]
    except (ValueError, TypeError) as error:
        raise InputError(f"--levels is {levels!r}; give shares between 0 and 1, such as 0.9,0.95.") from error
    with JobControl(control, progress).running() as job:
        study = Study("frontier", case, options, (name for name in PLANNING if name != "rule"), job)
        study.write_to(out, "frontier.json", {"frontier.csv": "points"})
        promise = promise_of(study.options, study.case)
        forecast = forecast_of(study.case, study.options, promise)
        forecast.require_measurable()
        study.forecast(forecast)
        wanted = tuple(sorted({*(asked or LEVELS), *filter(None, [study.options.protection])}))
        found = study.plan(partial(trace_frontier, forecast, study.options.rules(), promise, wanted))
        return study.publish(found, ("--levels", ",".join(map(str, asked))) if asked else ())
