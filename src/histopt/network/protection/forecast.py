"""What a case expects of the coming dates: nominal demand, and scenarios around it."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from histopt.arrays import Floats
from histopt.errors import InputError
from histopt.messages import Note
from histopt.network.case import Case, Demand
from histopt.network.protection.promise import Scope, Span
from histopt.uncertainty.bands import Histogram
from histopt.uncertainty.drift import ERRATIC, lasting_error, with_drift
from histopt.uncertainty.forecasting.projection import FEWEST_DATES, Errors, Past, Projection
from histopt.uncertainty.resampling import resampled
from histopt.uncertainty.scenarios import Scenarios, borrow_errors, reach_of, sampled_scenarios
from histopt.words import counted, exact_percent

STANDING = "1"  # the label of a standing plan's one period


class Forecast:
    """Works out each part only when it is asked for, since a nominal plan needs no scenarios."""

    def __init__(
        self,
        case: Case,
        span: Span,
        scope: Scope = "period",
        histogram: Histogram | None = None,
        seed: int = 0,
    ) -> None:
        self.case, self.scope, self.histogram, self._seed = case, scope, histogram, seed
        self.past = None if case.history is None else Past(case.history, case.network.customers)
        if case.demand is None and self.past is None:
            raise InputError("The case has neither a demand table nor a history. Give one of them.")
        self._labels = case.network.cost_periods if case.demand is None else case.demand.periods
        _check_span(span, len(self._labels), "costs" if case.demand is None else "demand")
        self.standing = len(self._labels) <= 1 and span.periods is None
        default = self.past.default_horizon() if self.past else 1
        self.horizon = (span.horizon or default) if self.standing else (span.periods or len(self._labels))

    @property
    def measurable(self) -> bool:
        return self.histogram is not None or (
            self.past is not None and self.past.records.complete >= FEWEST_DATES
        )

    def prepare(self, with_scenarios: bool) -> object:
        """Do the slow part now: to forecast a long history takes seconds, and watches no clock."""
        return self.scenarios if with_scenarios and self.measurable else self.demand

    @cached_property
    def projection(self) -> Projection:
        assert self.past is not None
        return Projection(self.past, self.horizon, for_table=self.case.demand is not None)

    @cached_property
    def demand(self) -> Demand:
        """The demand table, or else the forecast; for a standing plan, its mean over the horizon."""
        return self.case.demand or self.as_demand(self.projection.path)

    def as_demand(self, path: Floats) -> Demand:
        assert self.past is not None
        if self.standing:
            return Demand(self._labels or (STANDING,), path.mean(axis=0, keepdims=True))
        return Demand(self._labels or self.past.coming(self.horizon), path)

    @property
    def demand_notes(self) -> tuple[str, ...]:
        return () if self.case.demand else self.projection.notes()

    @cached_property
    def path(self) -> Floats:
        """Expected demand on each coming date. A table's one period follows the forecast's seasons."""
        if self.case.demand is None:
            return self.projection.path
        table = self.case.demand.values
        if not self.standing or self.past is None:
            return np.broadcast_to(table, (self.horizon, table.shape[1]))
        return table * _ratio(self.projection.path, self.projection.path.mean(axis=0), otherwise=1.0)

    @cached_property
    def scenarios(self) -> Scenarios:
        if self.histogram is not None:
            return sampled_scenarios(self.histogram, self.path, self.standing, self._seed)
        schedule, path = self.errors.schedule, self.path[self.errors.schedule.step]
        draw = schedule.origin if self._whole_runs else np.arange(len(path))
        period = np.zeros_like(schedule.step) if self.standing else schedule.step
        demand = np.maximum(path + with_drift(self.errors.values, path, schedule.date, draw), 0)
        demand *= self.demand.values[period] > 0
        return Scenarios(demand, schedule.step, period, schedule.date, schedule.origin, self.horizon)

    def resampled(self, some: Scenarios) -> Scenarios:
        return resampled(some, self.path, self._whole_runs, self._seed)

    @property
    def _whole_runs(self) -> bool:
        return self.scope == "horizon" or not self.standing

    @cached_property
    def errors(self) -> Errors:
        """The forecast's past errors at the size of `path`, without gaps."""
        self.require_measurable()
        errors = self.projection.errors(self._whole_runs)
        schedule, values = errors.schedule, errors.values
        level = self.path.mean(axis=0)
        if self.case.demand is not None:
            resized = self.path[schedule.step] if not self.standing else level
            values = values * _ratio(resized, self.projection.path.mean(axis=0), otherwise=np.nan)
        values = borrow_errors(values, level, np.random.default_rng(self._seed))
        return Errors(schedule, values * (level > 0))

    def warnings(self, level: float) -> Iterator[Note]:
        """Reasons to doubt that a promise from this history will come true."""
        if self.histogram is not None or not self.measurable:
            return
        schedule, promised = self.errors.schedule, exact_percent(level)
        if (dates := len(np.unique(schedule.date))) * (1 - level) < 1 - 1e-9:
            yield Note(
                f"The history is too short for a promise of {promised}: it shows the forecast's errors on "
                f"{counted(dates, 'date')}, too few to include one as bad as the promise allows for.",
                "Give a longer history, or ask for less protection.",
                kind="short_history",
                warning=True,
            )
        run = max(self.horizon // 2, 4)
        missed = lasting_error(self.errors.values, self.path[schedule.step], schedule.date, run)
        if missed > ERRATIC:
            yield Note(
                f"The history is too erratic for a promise of {promised}: over {run} dates in a row, total "
                f"demand has typically missed its forecast by {missed:.0%}, and may swing further.",
                "Check the promise with `histopt backtest`, or plan for a shorter --horizon.",
                kind="erratic_history",
                warning=True,
            )

    @property
    def scenario_notes(self) -> tuple[str, ...]:
        if self.histogram is not None:
            signs = " Its bins are read as sizes, up or down alike." if self.histogram.unsigned else ""
            return (
                *self.histogram.notes,
                Note(
                    "Each customer was drawn from the histogram independently. Real customers tend to move "
                    f"together, and then protection is lower: a history would measure that.{signs}",
                    kind="independence_assumed",
                ),
            )
        assert self.past is not None
        notes = []
        reach = reach_of(self.past.length, self.projection.first_origin, self.horizon)
        if reach < self.horizon:
            notes.append(
                Note(
                    f"The history can test forecasts only {counted(reach, 'date')} ahead, and the plan "
                    f"covers {self.horizon}. Errors further ahead may be larger than those allowed for.",
                    kind="short_history",
                )
            )
        forecast = self.projection.path.sum()
        if self.case.demand is not None and forecast > 0 and abs(self.path.sum() / forecast - 1) > 0.05:
            notes.append(
                Note(
                    f"The demand table is {self.path.sum() / forecast:.0%} of what the history forecasts. "
                    "It is taken as right, and the history gives only the spread around it.",
                    kind="demand_unlike_history",
                )
            )
        return tuple(notes)

    def require_measurable(self) -> None:
        if self.measurable:
            return
        if self.past is None:
            raise InputError(
                "Protection needs a history of demand, and the case has none. Add one (--history), give a "
                "ready histogram (--histogram), or state a set yourself (--ranges)."
            )
        raise InputError(
            f"The history has {self.past.size}, and measuring protection "
            f"takes at least {FEWEST_DATES}. Give more dates or a ready --histogram. "
            "To solve without measuring, use --rule formula, --ranges or --nominal."
        )


def _ratio(top: Floats, bottom: Floats, otherwise: float) -> Floats:
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), otherwise)


def _check_span(span: Span, periods: int, table: str) -> None:
    if span.periods is not None and periods and span.periods != periods:
        raise InputError(
            f"--periods is {span.periods}, but the {table} table has {counted(periods, 'period')}. "
            "Leave --periods out."
        )
    if span.horizon is not None and periods > 1:
        raise InputError(
            f"--horizon asks for one standing plan, but the {table} table has {periods} periods. "
            "Leave --horizon out."
        )
