"""The deviations of a history: their bands, correlation and drift."""

from typing import Any

from histopt.api.protect import forecast_of, promise_of
from histopt.api.study import Study
from histopt.io.results.folder import Place
from histopt.network.case import Case
from histopt.network.protection.studies.spread import Spread, describe_spread
from histopt.runtime.control import RunControl
from histopt.runtime.interrupts import JobControl

OPTIONS = ("protection", "bands", "edges", "periods", "horizon", "time_limit")
_TABLES = {"bands.csv": "bands", "histogram.csv": "histogram", "deviations.csv": "customers"}


def histogram(
    case: Case | Place, *, out: Place | None = None, control: RunControl | None = None, **options: Any
) -> Spread:
    """Describe how a case's history deviates from its nominal demand.

    `bands` or `edges` cut the deviations, and `protection` is the level that the formula's budgets are for.
    """
    with JobControl(control).running() as job:
        study = Study("histogram", case, options, OPTIONS, job)
        study.write_to(out, "histogram.json", _TABLES)
        promise = promise_of(study.options, study.case)
        found = study.deadline.within(
            "describing the history",
            lambda: describe_spread(forecast_of(study.case, study.options, promise), promise),
        )
        return study.publish(found)
