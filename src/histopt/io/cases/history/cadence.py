"""How a history's dates are spaced, and on which weekdays the firm is open."""

from datetime import datetime, time

import numpy as np
import pandas as pd
from scipy.special import bdtr

from histopt.arrays import Bools
from histopt.uncertainty.history import DAYS, Cadence

FEWEST_DATES = 6  # from which a calendar is inferred
MOSTLY = 0.9
CLOSED_SHARE = 0.15  # a closed weekday has rows at most this often, compared with the open ones
BY_CHANCE = 0.01


def cadence_of(times: pd.DatetimeIndex, has_demand: Bools, is_stated: Bools, is_slight: Bools) -> Cadence:
    """`is_stated` marks the dates that have demand, or that say in so many rows that they have none.

    Those that `is_slight` marks have only stray lines, which open no weekday.
    """
    if len(times) < 2:
        return Cadence()
    if (times.time != time()).any():
        return Cadence(None, times.normalize().nunique() / len(times))
    seen = times[is_stated] if is_stated.sum() > 1 else times
    gaps = np.diff(seen.to_numpy()) / np.timedelta64(1, "D")
    usual = float(np.quantile(gaps, 0.5, method="lower"))
    on_one_day = max(np.bincount(seen.day).max(), seen.is_month_end.sum()) >= MOSTLY * len(seen)
    on_one_weekday = np.bincount(seen.day_of_week).max() >= MOSTLY * len(seen)
    if on_one_day or on_one_weekday:  # a sparse log skips dates, so its step is shorter than its usual gap
        usual = float(np.quantile(gaps, 0.1, method="higher"))
    if on_one_day or on_one_weekday or (usual > 5 and np.mean(abs(gaps / usual - 1) < 0.25) > 0.75):
        unit = next((unit for unit, days in DAYS.items() if abs(usual / days - 1) < 0.15), None)
        if unit == "month" and on_one_weekday and usual == 28:
            unit = None
        return Cadence(unit, DAYS[unit] if unit else usual)
    if len(seen) < FEWEST_DATES:
        return Cadence() if usual > 1 else Cadence("day", 1.0)
    return Cadence("day", 1.0, _open_weekdays(times[is_stated & ~is_slight], times[has_demand & ~is_slight]))


def _open_weekdays(stated: pd.DatetimeIndex, ordered: pd.DatetimeIndex) -> tuple[int, ...]:
    """Closed is a weekday with so few dates that chance cannot explain it."""
    possible = np.bincount(pd.date_range(stated[0], stated[-1]).day_of_week, minlength=7)
    present = np.bincount(stated.day_of_week, minlength=7)
    rates = np.bincount(ordered.day_of_week, minlength=7) / np.maximum(possible, 1)
    usual = min(float(rates[rates >= rates.max() / 2].mean()), 0.995)
    is_rare = present <= np.maximum(CLOSED_SHARE * usual * possible, possible >= 4)
    is_rare &= (possible > 1) | (np.arange(7) >= 5)  # one absence shows only a weekend
    is_closed = is_rare & (bdtr(np.minimum(present, possible), possible, usual) < BY_CHANCE)
    return tuple(np.flatnonzero(~is_closed).tolist())


def calendar_of(times: pd.DatetimeIndex, cadence: Cadence) -> pd.DatetimeIndex:
    """These dates, and the ones that their spacing leaves out between them."""
    if cadence.unit == "day":
        days = pd.date_range(times[0], times[-1])
        return times.union(days[days.day_of_week.isin(cadence.weekdays)])
    if cadence.unit is None:
        return times
    assert cadence.days is not None
    months, between = round(cadence.days / DAYS["month"]), list[datetime]()
    offset = pd.offsets.MonthEnd(months) if times.is_month_end.all() else pd.DateOffset(months=months)
    steps = np.rint(np.diff(times.to_numpy()) / np.timedelta64(1, "D") / cadence.days).astype(int)
    for place in np.flatnonzero(steps > 1).tolist():
        between += [
            times[place] + (offset if months else pd.Timedelta(weeks=1)) * step
            for step in range(1, steps[place])
        ]
    return times.union(pd.DatetimeIndex(between)) if between else times
