"""A first or last date that the export caught only in part, or that lies far from the others."""

from dataclasses import replace

import numpy as np
import pandas as pd

from histopt.arrays import Bools, Floats, known_sum
from histopt.io.cases.history.clock import Cuts
from histopt.io.findings import Findings
from histopt.io.tables.cells import as_index
from histopt.uncertainty.forecasting.gaps import complete_dates
from histopt.uncertainty.history import DAYS, Cadence, History
from histopt.words import amount, counted, listing

SHORT = 0.85  # of the expected demand; a date with more is never doubted
SURELY_SHORT = 0.5  # the same, where there are too few dates to show how demand varies
DEVIATIONS = 4.0  # standard ones, by which it must also fall short
FLOOR_DATES, UNDER_FLOOR = 26, 0.7  # dates that show the low level, and the share of it that is too little
RECENT, FEWEST_ERRORS = 4, 6
MOST_STRAYS, STRAY_SHARE = 3, 0.05  # dates at each end, and their share of the dates and of the demand
FAR_DAYS, FAR_TIMES = (
    60,
    10,
)  # the least distance of a stray: in days, and in the longest silence of the others


def stray_dates(history: History, is_stated: Bools, last_date: str | None, findings: Findings) -> Bools:
    """A mistyped year or a placeholder would stretch the calendar, and hide the history's true end."""
    is_stray, stated = np.zeros(len(is_stated), dtype=bool), np.flatnonzero(is_stated)
    most = min(MOST_STRAYS, int(STRAY_SHARE * len(stated)))
    if history.times is None or not most:
        return is_stray
    gaps = np.diff([history.times[date].toordinal() for date in stated])
    is_far = gaps > max(FAR_DAYS, FAR_TIMES * gaps[most:-most].max())
    if (early := np.flatnonzero(is_far[:most])).size:
        is_stray[stated[: early[-1] + 1]] = True
    if (late := np.flatnonzero(is_far[-most:])).size and last_date != "keep":
        is_stray[stated[late[0] - most :]] = True
    demand = known_sum(history.values[is_stray])
    if not demand or demand > STRAY_SHARE * known_sum(history.values):
        return np.zeros_like(is_stray)
    dates = [history.dates[date] for date in np.flatnonzero(is_stray)]
    findings.note(
        f"left out {counted(len(dates), 'date')} far from all the others, with a demand of {amount(demand)}: "
        f"{listing(dates)}",
        "if a date is mistyped, correct it",
        kind="stray_dates",
        warning=True,
        value=dates[0],
    )
    return is_stray


def without_unfinished_ends(
    history: History, last_date: str | None, cuts: Cuts, findings: Findings
) -> History:
    recorded = np.flatnonzero(np.isfinite(history.values).any(axis=1))
    if len(recorded) < 2:
        return history
    values, later = history.values[as_index(recorded)], recorded[:0]
    if last_date is None:  # orders placed ahead may follow the date on which the export was made
        count = complete_dates(values)
        values, recorded, later = values[:count], recorded[:count], recorded[count:]
    last, first = recorded[-1], recorded[0]
    grid, dropped = _on_grid(history, values, recorded), []
    if last_date == "drop":
        findings.note(f"left out the last date, {history.dates[last]}, as asked.", kind="last_date_dropped")
        dropped.append(last)
    elif last_date is None and (sign := (not len(later) and cuts.last) or _shortfall(grid, history.cadence)):
        which = "the last busy date" if len(later) else "the last date"
        also = f", with the {counted(len(later), 'quiet date')} after it" * bool(len(later))
        findings.note(
            f"{which}, {history.dates[last]}, looks unfinished and was left out{also}: {sign}",
            "if it is complete, give --last-date keep",
            kind="unfinished_date",
            warning=True,
            value=history.dates[last],
        )
        dropped += [last, *later]
    if sign := cuts.first or _shortfall(grid[::-1], history.cadence):
        findings.note(
            f"the first date, {history.dates[first]}, looks incomplete and was left out: {sign}.",
            kind="unfinished_date",
            warning=True,
            value=history.dates[first],
        )
        dropped.append(first)
    if not dropped:
        return history
    values = history.values.copy()
    values[dropped] = np.nan
    return replace(history, values=values).trimmed()


def _on_grid(history: History, values: Floats, recorded: np.ndarray) -> Floats:
    """With a row for every step of the calendar, so that a week or a year ago is a fixed number of rows."""
    if history.times is None or history.cadence.unit is None or history.cadence.days is None:
        return values
    times = pd.DatetimeIndex(history.times)[recorded]
    steps = np.diff(times.to_numpy()) / np.timedelta64(1, "D") / history.cadence.days
    places = np.append(0, np.cumsum(np.maximum(np.rint(steps), 1))).astype(np.int64)
    if places[-1] + 1 == len(values) or places[-1] > 8 * len(values):
        return values
    grid = np.full((places[-1] + 1, values.shape[1]), np.nan)
    grid[places] = values
    return grid


def _shortfall(values: Floats, cadence: Cadence) -> str | None:
    """Says by how much the last row falls short, if it does as no earlier one did, and widely so."""
    step = 7 if cadence.unit == "day" and len(values) > 28 else 1
    if cadence.unit is None and cadence.days is not None and cadence.days < 1:
        step = round(1 / cadence.days)
    if np.isnan(values[-1]).any():
        values = values[:, np.isfinite(values[-1])]
    known = np.isfinite(values)
    size = known_sum(values, axis=0) / known.sum(axis=0)
    if not size.sum() or not known_sum(values[-1]):  # a date with nothing is for the forecast to judge
        return None
    share = np.sum(np.broadcast_to(size, known.shape), axis=1, where=known) / size.sum()
    total = pd.Series(known_sum(values, axis=1) / np.where(share > 0.5, share, np.nan))
    usual = pd.concat([total.shift(step * back) for back in range(1, RECENT + 1)], axis=1).median(axis=1)
    errors = np.log((total / usual.where(usual > 0)).clip(lower=0.01))
    is_low, was_low = (
        _is_under_floor(total.to_numpy()[back::-step], low) for back, low in ((-1, UNDER_FLOOR), (-2, SHORT))
    )
    error = _surprise(errors, cadence, is_low and not was_low)
    if error is None or not _is_widespread(values, step):
        return None
    expected = float(f"{total.iloc[-1] / np.exp(error):.3g}")
    return f"its demand is {amount(known_sum(values[-1]))} where about {amount(expected)} was expected"


def _is_under_floor(totals: Floats, share: float) -> bool:
    """The newest comes first. Promotions and holidays make demand jump, but leave its low level steady."""
    earlier = totals[1 : FLOOR_DATES + 1]
    if len(earlier := earlier[~np.isnan(earlier)]) < FLOOR_DATES / 2:
        return False
    floor, usual = np.quantile(earlier, [0.1, 0.5])
    return bool(floor and totals[0] < floor * min(share, floor / usual))


def _surprise(errors: "pd.Series[float]", cadence: Cadence, is_under_floor: bool) -> float | None:
    """The last error, if it is a fall without precedent. The season is allowed for, where a year shows it."""
    if cadence.days and cadence.unit not in (None, "year"):
        year = 364 if cadence.unit == "day" else round(DAYS["year"] / cadence.days)
        dips, seasonal = errors, errors - errors.shift(year)
        # Holidays move against weeks and days, so any dip near the date a year ago excuses this one.
        near = {"day": 15, "week": 3}.get(cadence.unit or "", 1)
        dip = errors.rolling(near, center=True, min_periods=1).min().shift(year).iloc[-1]
        if (
            seasonal.count() > FEWEST_ERRORS
            and _spread(seasonal) < _spread(errors)
            and seasonal.notna().iloc[-1]
        ):
            last, errors = errors.iloc[-1], seasonal
        else:
            last = errors.iloc[-1]
        is_holiday = cadence.unit == "day" and (dips.iloc[-367:-365] < np.log(SHORT)).any()  # on a fixed date
        if is_holiday or last - dip > np.log(SHORT):
            return None
    earlier, last = errors.iloc[:-1].dropna(), errors.iloc[-1]
    if len(earlier) < 2:
        return None
    limit = np.log(SHORT if len(earlier) >= FEWEST_ERRORS else SURELY_SHORT)
    rarest = earlier.quantile(0.01, interpolation="lower")
    is_alone = not earlier.iloc[-1] < last / 2  # or demand has fallen for longer than one date
    is_rare = last < min(-DEVIATIONS * _spread(errors), float(rarest))
    return float(last) if last < limit and (is_under_floor or (is_rare and is_alone)) else None


def _spread(errors: "pd.Series[float]") -> float:
    """A standard deviation of all but the last, that a few freaks do not widen."""
    return float(errors.iloc[:-1].abs().quantile(0.8)) / 1.28


def _is_widespread(values: Floats, step: int) -> bool:
    """One large customer's fall is no sign of an unfinished export."""
    usual = pd.DataFrame(values[-1 - step :: -step][:RECENT]).mean().to_numpy()
    falls = np.nan_to_num(usual - values[-1])
    if np.count_nonzero(usual > 0) < 2 or falls.sum() <= 0:  # an unfinished peak season is no fall
        return True
    worst = falls.argmax()
    others = known_sum(usual) - usual[worst]
    return bool((falls.sum() - falls[worst]) / others > 0.4 * falls.sum() / known_sum(usual))
