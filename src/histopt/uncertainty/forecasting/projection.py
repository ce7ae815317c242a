"""A history carried forward: the coming demand, and the errors that such a forecast has made before."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from histopt.arrays import Bools, Floats
from histopt.calibration.holdout import held_out
from histopt.errors import InputError
from histopt.messages import Note
from histopt.uncertainty import scenarios
from histopt.uncertainty.forecasting.gaps import read_gaps
from histopt.uncertainty.forecasting.plausibility import level_warnings
from histopt.uncertainty.forecasting.smoothing import Combination, combine
from histopt.uncertainty.forecasting.timeline import timeline_of
from histopt.uncertainty.history import History
from histopt.uncertainty.scenarios import RollingOrigins
from histopt.words import counted

FEWEST_DATES = 6


class Past:
    """A history on an even grid of dates, with its gaps read and the user's forecasts beside it."""

    def __init__(self, history: History, customers: tuple[str, ...]) -> None:
        recorded = np.flatnonzero(np.isfinite(history.values).any(axis=1))
        if not recorded.size:
            raise InputError("The history has no demand on any date. Give past demand, or a demand table.")
        times = None if history.times is None else tuple(history.times[date] for date in recorded)
        self.timeline = timeline_of(tuple(history.dates[date] for date in recorded), times)
        self.records = read_gaps(
            history.values[recorded], customers, self.timeline.labels, self.timeline.year, history.ends_whole
        )
        self.recorded = history.values[recorded]
        self.values = self._on_grid(self.records.values)
        self.length = int(self.timeline.position[self.records.complete - 1]) + 1  # up to a ragged end
        own = np.full_like(history.values, np.nan) if history.forecast is None else history.forecast
        self.their_past = self._on_grid(own[recorded])
        ahead = recorded[-1] + 1 + np.flatnonzero(np.isfinite(own[recorded[-1] + 1 :]).any(axis=1))
        self.their_future = own[ahead]
        self.future_labels = tuple(history.dates[date] for date in ahead)

    def label(self, position: int) -> str:
        return self.timeline.labels[int(np.searchsorted(self.timeline.position, position))]

    @property
    def size(self) -> str:
        """In words, for a history that is too short."""
        is_whole = self.records.complete == len(self.recorded)
        return counted(self.records.complete, "date") + (
            "" if is_whole else " before most customers fall silent"
        )

    def default_horizon(self) -> int:
        return len(self.future_labels) or self.timeline.default_horizon()

    def coming(self, horizon: int) -> tuple[str, ...]:
        own = self.future_labels
        return own[:horizon] if len(own) >= horizon else self.timeline.coming(horizon)

    def _on_grid(self, values: Floats) -> Floats:
        position = self.timeline.position
        grid = np.full((position[-1] + 1, values.shape[1]), np.nan)
        grid[position] = values
        return grid


@dataclass(frozen=True, eq=False)
class Errors:
    """Actual less forecast demand, one row for each line of the schedule. NaN where either is unknown."""

    schedule: RollingOrigins
    values: Floats


class Projection:
    """The forecast for a horizon. The user's own forecasts take the place of ours wherever they are given."""

    def __init__(self, past: Past, horizon: int, for_table: bool = False) -> None:
        self.past, self.horizon = past, horizon
        future = past.their_future[:horizon]
        self._future = np.vstack([future, np.full((horizon - len(future), future.shape[1]), np.nan)])
        # The errors of the user's past forecasts say nothing about ours.
        self._theirs: Bools = np.isfinite(self._future).any(axis=0) | for_table
        self._early = int(np.clip(past.length // 4, min(2, past.length), 30))

    @cached_property
    def methods(self) -> Combination:
        values = self.past.values[: self.past.length]
        counted_dates = np.isfinite(values).sum(axis=1)
        total = np.nansum(values, axis=1) / np.where(counted_dates > 0, counted_dates, np.nan)
        seasons = self.past.timeline.seasons(total)
        first = self._mature(max(seasons, default=0))
        trial = self._observed(scenarios.spread_schedule(len(values), first, self.horizon, values.shape[1]))
        trial = trial.only(~held_out(len(values))[trial.date])
        return combine(values, seasons, trial.origin, trial.date)

    @cached_property
    def own_path(self) -> Floats:
        """Our forecast, as (horizon, customers)."""
        dates = len(self.past.values)
        ahead = dates + np.arange(self.horizon)
        path = self.methods.predict(self.past.values, np.full(self.horizon, dates), ahead)
        return np.where(self.past.records.gone, 0.0, np.nan_to_num(path))

    @property
    def path(self) -> Floats:
        return np.where(np.isfinite(self._future), self._future, self.own_path)

    @property
    def first_origin(self) -> int:
        """Forecasts from fewer dates than this are too unlike the final one to speak for it."""
        if np.mean(np.isfinite(self.past.their_past[: self._early]) & self._theirs) > 0.5:
            return 0
        return self._mature(self.methods.season)

    def _mature(self, season: int) -> int:
        return max(self._early, min(season, self.past.length // 2))

    def errors(self, whole_runs: bool) -> Errors:
        """At the size of `path`."""
        values = self.past.values
        make = scenarios.run_schedule if whole_runs else scenarios.spread_schedule
        schedule = self._observed(make(self.past.length, self.first_origin, self.horizon, values.shape[1]))
        if not whole_runs:
            schedule = self._like_for_like(schedule)
        # `path` has the season, so errors from before it was known would count its peaks a second time.
        # Whole runs keep them: they depend on when a peak comes, which one season does not settle.
        predicted = self._predicted(schedule, hindsight=not whole_runs)
        typical = pd.DataFrame(values).rolling(9, min_periods=1, center=True).mean().to_numpy()
        errors = scenarios.resized_errors(
            values[schedule.date], predicted, typical[schedule.date], self.path[schedule.step]
        )
        return Errors(schedule, errors)

    def _like_for_like(self, schedule: RollingOrigins) -> RollingOrigins:
        """A date that stands for another step is forecast from that step's distance, as errors grow."""
        totals = np.nansum(self._predicted(schedule, hindsight=True), axis=1)
        step = scenarios.like_for_like(schedule, totals, self.path.sum(axis=1))
        reach = scenarios.reach_of(self.past.length, self.first_origin, self.horizon)
        origin = np.maximum(schedule.date - step * reach // self.horizon, self.first_origin)
        return RollingOrigins(origin, schedule.date, step)

    def _predicted(self, schedule: RollingOrigins, hindsight: bool) -> Floats:
        theirs = np.where(self._theirs, self.past.their_past[schedule.date], np.nan)
        ours = self.methods.predict(self.past.values, schedule.origin, schedule.date, hindsight)
        return np.where(np.isfinite(theirs), theirs, ours)

    def notes(self) -> tuple[str, ...]:
        dates = counted(self.horizon, "date")
        given = np.isfinite(self._future)
        if given.all():
            return (
                Note(
                    f"Nominal demand is the history's forecast column, for the next {dates}.",
                    kind="forecast_column_used",
                ),
            )
        names, counts = np.unique(self.methods.names(), return_counts=True)
        notes = [
            Note(
                f"Nominal demand is a forecast for the next {dates}, by methods weighted by their past "
                f"errors (chiefly {names[counts.argmax()]}, for {counts.max()} of "
                f"{counted(counts.sum(), 'customer')}).",
                kind="demand_forecast",
            )
        ]
        if given.any():
            notes.append(
                Note(
                    f"The forecast column takes its place where it is given, in {given.mean():.0%}.",
                    kind="forecast_column_used",
                )
            )
        elif np.isfinite(self.past.their_past).any():
            notes.append(
                Note(
                    "The forecast column was not used, since it has no coming dates. Add rows for them "
                    "with a forecast and no demand, or give a demand table.",
                    kind="forecast_column_unused",
                )
            )
        past = self.past
        far = level_warnings(
            past.values[: past.length], self.path, past.timeline.year, len(past.values) - past.length
        )
        return (*notes, *past.records.notes, *far)

    def _observed(self, schedule: RollingOrigins) -> RollingOrigins:
        return schedule.only(np.isin(schedule.date, self.past.timeline.position))
