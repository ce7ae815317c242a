"""Possible futures, each made of one whole past date, so that customers keep moving together."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from histopt.arrays import Bools, Floats, Ints
from histopt.calibration.holdout import held_out
from histopt.uncertainty.bands import Histogram

MOST_CELLS = 4_000_000
SAMPLED_ROWS = 4_000
LIKENESS = 0.7  # the correlation between how busy a past date is and the coming one that it stands for
ORDINARY_LAG = 1.25  # demand that stays further above its forecast than this has leapt


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Each row is the demand of every customer on one coming date."""

    values: Floats  # (rows, customers)
    step: Ints  # which coming date, from 0
    period: Ints  # the plan's period that serves it
    date: Ints  # the past date that lent its errors
    run: Ints  # rows of one run follow each other through the horizon
    horizon: int
    real: bool = True  # False for independent draws from a ready histogram

    def __len__(self) -> int:
        return len(self.step)

    def only(self, rows: Bools | Ints) -> "Scenarios":
        columns = ("values", "step", "period", "date", "run")
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})

    def over_trials(self, values: Floats, scope: str) -> Floats:
        """The value of each trial: of a row, or under the horizon's scope the largest of a whole run."""
        if scope == "period":
            return values
        run = self.run
        whole = np.bincount(run)[run] == self.horizon
        largest: Floats = values[whole].reshape(-1, self.horizon).max(axis=1)
        return largest

    def whole_runs(self) -> "Scenarios":
        return self.only(np.bincount(self.run)[self.run] == self.horizon)


@dataclass(frozen=True, eq=False)
class RollingOrigins:
    """Pairs of a past origin and a date forecast from it, and the coming date that each stands for."""

    origin: Ints
    date: Ints
    step: Ints

    def only(self, rows: Bools) -> "RollingOrigins":
        return RollingOrigins(self.origin[rows], self.date[rows], self.step[rows])


def reach_of(dates: int, first_origin: int, horizon: int) -> int:
    """How far ahead the history can test a forecast."""
    return min(horizon, max(1, (dates - first_origin) * 2 // 3))


def spread_schedule(dates: int, first_origin: int, horizon: int, customers: int) -> RollingOrigins:
    """Every date, forecast from a few distances that rotate through the horizon."""
    targets = np.arange(first_origin, dates)
    rows = min(SAMPLED_ROWS, MOST_CELLS // customers)
    each = int(np.clip(rows // max(len(targets), 1), 1, horizon))
    turn = targets[:, None] * 0.6180339887 % 1  # the golden ratio falls in step with no season
    step = ((np.arange(each) + turn) * horizon / each).astype(np.int64).ravel()
    date = np.repeat(targets, each)
    origin = date - step * reach_of(dates, first_origin, horizon) // horizon
    return RollingOrigins(origin, date, step).only(origin >= first_origin)


def run_schedule(dates: int, first_origin: int, horizon: int, customers: int) -> RollingOrigins:
    """Whole horizons from origins spread over the history. The last ones are cut short by its end."""
    runs = min(dates - first_origin, max(30, MOST_CELLS // (horizon * customers)))
    origin = np.repeat(np.linspace(first_origin, dates - 1, runs).round().astype(np.int64), horizon)
    step = np.tile(np.arange(horizon), runs)
    date = origin + step * reach_of(dates, first_origin, horizon) // horizon
    return RollingOrigins(origin, date, step).only(date < dates)


def like_for_like(schedule: RollingOrigins, predicted: Floats, coming: Floats) -> Ints:
    """The steps dealt out again, so that busy coming dates mostly get the errors of busy past dates.

    What doubles a quiet Sunday would not double a Monday. `predicted` is the total of each row, and `coming`
    that of each coming date. The dates kept back, and the others, each still cover the whole horizon.
    """
    dates, date = np.unique(schedule.date, return_inverse=True)
    by_date = pd.Series(predicted).groupby(date).mean()
    usual = by_date.rolling(len(coming), min_periods=1, center=True).mean().to_numpy()[date]
    busy = predicted / np.where(usual > 0, usual, 1)
    part = (held_out(len(dates), 0) + 2 * held_out(len(dates), 1))[date]
    step, generator = schedule.step.copy(), np.random.default_rng(0)
    for rows in (np.flatnonzero(part == each) for each in np.unique(part)):
        rank = ndtri((pd.Series(busy[rows]).round(9).rank().to_numpy() - 0.5) / len(rows))
        blurred = LIKENESS * rank + np.sqrt(1 - LIKENESS**2) * generator.normal(size=len(rows))
        step[rows[np.argsort(blurred)]] = step[rows][np.argsort(coming[step[rows]].round(9), kind="stable")]
    return step


def resized_errors(actual: Floats, predicted: Floats, typical: Floats, coming: Floats) -> Floats:
    """Past errors at the size of the coming demand. `typical` is the demand around each past date.

    They grow in full with the growth that all customers share, and by the square root of a customer's own,
    which is as often a jump as a change of scale. A leap that was itself the error is not counted again.
    """
    typical = typical / ORDINARY_LAG
    known = np.isfinite(actual - predicted)
    sizes = (np.where(known, side, 0) for side in (predicted, typical, coming))
    forecast, reached, now = (side.sum(axis=1, keepdims=True) for side in sizes)
    then = np.maximum(forecast, np.minimum(reached, now))
    shared = np.divide(now, then, out=np.ones_like(now), where=(then > 0) & (now > 0))
    own_then = np.maximum(shared * predicted, np.minimum(shared * typical, coming))
    own = np.divide(coming, own_then, out=np.ones_like(coming), where=own_then > 0)
    errors: Floats = (actual - predicted) * shared * np.sqrt(np.clip(own, 0.25, 4))
    return errors


def borrow_errors(errors: Floats, level: Floats, generator: np.random.Generator) -> Floats:
    """Fill each unknown error from another customer on the same date, at the borrower's own spread."""
    known = np.isfinite(errors)
    counts = known.sum(axis=0)
    spread = np.sqrt(np.nansum(errors**2, axis=0) / np.maximum(counts, 1))
    trusted = (counts >= 0.1 * len(errors)) & (level > 0)
    usual = float(np.median(spread[trusted] / level[trusted])) if trusted.any() else 0.0
    lends = known & (spread > 0)
    standard = np.where(lends, errors, 0) / np.where(spread > 0, spread, 1)
    spread = np.where(trusted, spread, np.maximum(spread, usual * level))
    row, customer = np.nonzero(~known)
    # One draw for each borrower keeps its lender from date to date, and so the persistence of its errors.
    place = (generator.random(len(level))[customer] * lends.sum(axis=1)[row]).astype(np.int64)
    lender = np.argsort(~lends, axis=1, kind="stable")[row, place]
    filled = errors.copy()
    filled[row, customer] = standard[row, lender] * spread[customer]
    return filled


def sampled_scenarios(histogram: Histogram, path: Floats, standing: bool, seed: int) -> Scenarios:
    """Independent draws about the nominal demand of each coming date."""
    horizon, customers = path.shape
    runs = int(np.clip(MOST_CELLS // path.size, 30, 10_000))
    step = np.tile(np.arange(horizon), runs)
    draws = histogram.sample((len(step), customers), np.random.default_rng(seed))
    period = np.zeros_like(step) if standing else step
    row = np.arange(len(step))
    return Scenarios(
        np.maximum(path[step] * (1 + draws), 0), step, period, row, row // horizon, horizon, False
    )


def as_they_were(values: Floats, standing: bool) -> Scenarios:
    """Real dates in a row, as one run. Demand that was not recorded cannot break anything."""
    step = np.arange(len(values))
    return Scenarios(np.nan_to_num(values), step, step * (not standing), step, np.zeros_like(step), len(step))
