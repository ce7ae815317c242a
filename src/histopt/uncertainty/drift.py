"""Shifts in the level of all demand, which a history shows too seldom for its errors alone to cover."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from histopt.arrays import Floats, Ints
from histopt.calibration.holdout import held_out

DRIFT = 0.3  # over the root of the number of dates: the standard deviation of a shift, as a share
MOST_SPREADS = 2.0  # a shift is at most so many times the total's past errors, so steady demand gets none
ERRATIC = 0.3  # a lasting error of the total that is typically larger than this share is beyond any promise


def with_drift(errors: Floats, expected: Floats, date: Ints, draw: Ints) -> Floats:
    """The errors, with a shift that all customers share in place of a bias that may be luck.

    A few past years that mostly ran above their forecasts, or below, say that the level is uncertain, and not
    which way it will go. A bias stays if it is too large for luck, or as steady as that of a growth which
    every forecast trails. Rows with the same `draw` get the same shift.
    """
    dates, date = np.unique(date, return_inverse=True)
    seen = ~held_out(len(dates))[date]
    size = expected[seen].sum(axis=1).mean() if seen.any() else 0.0
    if size <= 0:
        return errors
    total, root = errors[seen].sum(axis=1) / size, np.sqrt(len(np.unique(date[seen])))
    bias, spread = total.mean(), total.std()
    drift = min(DRIFT / root, MOST_SPREADS * spread)
    most = max(drift, 2 * spread / root)
    luck = np.clip(bias, -most, most) * (1 - (bias / spread) ** 2) if abs(bias) < spread else 0.0
    draws, draw = np.unique(draw, return_inverse=True)
    rank = np.argsort(np.argsort(np.arange(len(draws)) * np.sqrt(2) % 1))  # in step with no season
    shift = drift * ndtri((rank + 0.5) / len(draws))[draw] - luck
    shifted: Floats = errors + expected * shift[:, None]
    return shifted


def lasting_error(errors: Floats, expected: Floats, date: Ints, run: int) -> float:
    """The total's typical error over a `run` of dates, as a share, without what passing noise explains."""
    total = pd.Series(errors.sum(axis=1) / (expected.sum(axis=1).mean() or 1)).groupby(date).mean()
    if len(total) <= run:
        return 0.0
    noise = (total.diff() ** 2).mean() / 2
    return float(np.sqrt(max((total.rolling(run).mean() ** 2).mean() - noise / run, 0)))
