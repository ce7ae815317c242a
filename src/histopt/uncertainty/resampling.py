"""More futures than a history shows, so that a plan is not fitted to the accidents of a few dates."""

from dataclasses import replace

import numpy as np
import pandas as pd

from histopt.arrays import Floats, Ints
from histopt.uncertainty.scenarios import MOST_CELLS, Scenarios

ROWS = 2_000
OWN_DRIFT = 0.6  # over the root of the number of dates: the standard deviation of a customer's own shift
MOST_SPREADS = 2.0  # that shift is at most so many times its lasting errors, so steady demand gets none
LASTING_SHARE = 1 / 25  # an error lasts if it shows in the mean over this share of the dates on either side


def resampled(scenarios: Scenarios, path: Floats, whole_runs: bool, seed: int) -> Scenarios:
    """Copies of the scenarios with the same totals, in which other customers run high and low.

    That one customer ran under its forecast for a year says how far it may stray, and not which way. So the
    lasting part of its own errors is drawn afresh, with a shift for what the history was too short to show.
    Passing errors stay as they were, with their skew and their ties to those of other customers.
    """
    if not scenarios.real or not len(scenarios):
        return scenarios
    expected = path[scenarios.step]
    errors = scenarios.values - expected
    dates, date = np.unique(scenarios.date, return_inverse=True)
    lasting = _lasting_part(_own_part(errors), date)
    spread = np.sqrt((_lasting_part(errors, date) ** 2).mean(axis=0))
    drift = np.minimum(OWN_DRIFT / np.sqrt(len(dates)) * expected, MOST_SPREADS * spread)

    copies = max(1, min(ROWS, MOST_CELLS // path.shape[1]) // len(scenarios))
    copy, row = np.divmod(np.arange(copies * len(scenarios)), len(scenarios))
    run = scenarios.run[row] + copy * (scenarios.run.max() + 1)
    draw = np.unique(run, return_inverse=True)[1] if whole_runs else np.arange(len(row))
    normal = np.random.default_rng(seed).normal(size=(draw.max() + 1, path.shape[1]))[draw]
    fresh = np.maximum((scenarios.values - lasting)[row] + np.hypot(lasting, drift)[row] * normal, 0)
    fresh *= (scenarios.values + expected > 0)[row]  # the plan need not serve those who ask for nothing
    copied = scenarios.only(row)
    return replace(copied, values=_at_totals(fresh, copied.values), run=run)


def _own_part(errors: Floats) -> Floats:
    """What is left of each customer's errors, once the error of the total has explained what it can."""
    total = errors.sum(axis=1)
    own: Floats = errors - np.outer(total, total @ errors / (total @ total or 1))
    return own


def _lasting_part(errors: Floats, date: Ints) -> Floats:
    by_date = pd.DataFrame(errors).groupby(date).mean()
    window = 2 * int(LASTING_SHARE * len(by_date)) + 1
    return by_date.rolling(window, min_periods=1, center=True).mean().to_numpy()[date]


def _at_totals(fresh: Floats, original: Floats) -> Floats:
    total = fresh.sum(axis=1, keepdims=True)
    scaled = fresh * original.sum(axis=1, keepdims=True) / np.maximum(total, 1e-300)
    return np.where(total > 0, scaled, original)
