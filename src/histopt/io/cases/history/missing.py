"""What the lack of a row means: no demand, a closed day, or no record.

The rules look at where there is demand, and hardly at rows of 0, so that adding such rows changes nothing.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from histopt.arrays import Bools, Floats, known_sum
from histopt.io import limits
from histopt.io.cases.history.cadence import FEWEST_DATES, cadence_of, calendar_of
from histopt.io.findings import Findings
from histopt.io.tables.values.dates import date_labels
from histopt.uncertainty.history import History
from histopt.words import counted, listing

OFTEN = 0.1  # a customer with no demand on more than this share of its dates orders now and then
OFTEN_ALONE = 1 / 3  # the same for blanks, in a matrix that is otherwise nearly full
ZEROS_WRITTEN = 19  # a table with this many zeros for each missing row writes its zeros out
BUSY = 3  # where even slow dates have so many customers, an empty date is no accident
SLIGHT = 0.05  # of an open weekday's demand, or of the dates
STRAY_CUSTOMERS = 2  # may order on a holiday
LONG_GAP = 20  # days without an order, which few holidays last
ODD_GAP = 5  # open days, where the firm was open at that time in another year
_WEEKDAYS = ("Mondays", "Tuesdays", "Wednesdays", "Thursdays", "Fridays", "Saturdays", "Sundays")


@dataclass(frozen=True, eq=False)
class Rows:
    """What the table held for each date and customer, beside the demand."""

    blank: Bools  # a row with no number
    cancelled: Bools  # lines that returns have wiped out
    wide: bool

    def on(self, dates: Bools) -> "Rows":
        return replace(self, blank=self.blank[dates], cancelled=self.cancelled[dates])

    def stated(self, values: Floats) -> Bools:
        """The dates with demand, or with rows for half of the customers."""
        written = (np.isfinite(values) & ~self.cancelled).sum(axis=1)
        return np.asarray((values > 0).any(axis=1) | (2 * written >= values.shape[1]))


def with_calendar(
    history: History, rows: Rows, names: tuple[str, ...], missing: str | None, findings: Findings
) -> History:
    """The history on all its open dates, with 0 wherever the lack of a row means that."""
    values, blank = history.values, rows.blank
    has_demand = np.asarray((values > 0).any(axis=1))
    if not has_demand.any():
        return history
    is_stated = rows.stated(values)
    if history.times is not None:
        times = pd.DatetimeIndex(history.times)
        cadence = cadence_of(times, has_demand, is_stated, _on_slight_weekdays(values, times))
        history = replace(history, cadence=cadence)
    history, blank, is_stated = _without_closed_weekdays(history, blank, is_stated, findings)
    inferred = missing is None and is_stated.sum() >= FEWEST_DATES
    if inferred and history.cadence.unit == "day":
        history, is_stated = _without_holiday_strays(history, is_stated, findings)
    full, full_blank, is_empty = history, blank, ~is_stated & ~blank.any(axis=1)
    if inferred or missing == "zero":
        full, full_blank, is_empty = _on_calendar(history, blank, is_stated, findings.source or "")
    is_closed = _holidays(full.values, is_empty) if inferred else np.zeros(len(is_empty), dtype=bool)

    is_log, is_intermittent = _kind_of_table(full.on(~is_closed).values, full_blank[~is_closed])
    is_log = missing == "zero" or (missing is None and is_log)
    if is_closed.any() and (is_log or history.cadence.unit == "day"):
        closed = [full.dates[date] for date in np.flatnonzero(is_closed)]
        findings.note(
            f"left out {counted(len(closed), 'date')} without orders as holidays or gaps in the export: "
            f"{listing(closed, 4)}",
            "to count them as dates without demand, give --missing zero",
            kind="holidays_assumed",
        )
        _warn_of_long_gap(full, is_closed, findings)
    if is_log:
        history, blank = full.on(~is_closed), full_blank[~is_closed]
    to_fill = np.isnan(history.values) & ~blank
    if not is_log:
        to_fill &= is_intermittent & (missing is None)
    if rows.wide and missing != "unknown":
        to_fill |= blank & _pivoted(history.values, blank)
    return _filled(history, to_fill, names, is_log, missing, findings)


def _on_slight_weekdays(values: Floats, times: pd.DatetimeIndex) -> Bools:
    """The dates of a weekday that has next to none of the demand, and as a rule few customers' rows."""
    weekday, totals = times.day_of_week.to_numpy(), known_sum(values, axis=1)
    if np.count_nonzero(totals) < 2 * FEWEST_DATES:
        return np.zeros(len(times), dtype=bool)
    capped = np.minimum(totals, np.quantile(totals[totals > 0], 0.75))  # one large order makes no open day
    demand, rows = (np.bincount(weekday, each, 7) for each in (capped, np.isfinite(values).sum(axis=1)))
    is_slight = (demand < SLIGHT * np.sort(demand)[-3]) & (rows < np.sort(rows)[-3] / 2)
    return np.asarray(is_slight[weekday])


def _moved_on(history: History, strays: Bools, is_target: Bools) -> History:
    """The few orders of a closed day are served on the next open one, or else on the last."""
    values, targets = history.values.copy(), np.flatnonzero(is_target)
    for date in np.flatnonzero(strays):
        target, ordered = (
            targets[min(int(np.searchsorted(targets, date)), len(targets) - 1)],
            values[date] > 0,
        )
        values[target, ordered] = np.nan_to_num(values[target, ordered]) + values[date, ordered]
    values[strays] = np.nan
    return replace(history, values=values)


def _without_holiday_strays(history: History, is_stated: Bools, findings: Findings) -> tuple[History, Bools]:
    """In a busy firm, a rare date with a line or two is a holiday too. The ends are judged elsewhere."""
    values, weekday = history.values, [time.weekday() for time in history.times or ()]
    own = pd.DataFrame({"active": (values > 0).sum(axis=1), "demand": known_sum(values, axis=1)})
    usual = own.where(own > 0).groupby(np.array(weekday)).transform("median")
    is_low = (own["active"] <= np.minimum(STRAY_CUSTOMERS, usual["active"] / 4)).to_numpy()
    is_low = is_low & (own["demand"] < 2 * SLIGHT * usual["demand"]).to_numpy()
    has_demand = own["active"].to_numpy() > 0
    strays = (
        is_low
        & has_demand
        & _in_span(has_demand & ~is_low)
        & (2 * np.isfinite(values).sum(axis=1) < values.shape[1])
    )
    is_busy = own["active"][has_demand].quantile(SLIGHT) > 2 * STRAY_CUSTOMERS
    if not (is_busy and strays.any()):
        return history, is_stated
    dates = [history.dates[date] for date in np.flatnonzero(strays)]
    findings.note(
        f"took {counted(len(dates), 'date')} with hardly an order for holidays, whose orders count on the "
        f"next date: {listing(dates, 4)}",
        "to keep them, give --missing zero",
        kind="holidays_assumed",
    )
    return _moved_on(history, strays, has_demand & ~is_low), is_stated & ~strays


def _without_closed_weekdays(
    history: History, blank: Bools, is_stated: Bools, findings: Findings
) -> tuple[History, Bools, Bools]:
    weekdays = history.cadence.weekdays
    if len(weekdays) == 7 or history.times is None:
        return history, blank, is_stated
    times = pd.DatetimeIndex(history.times)
    is_open = times.day_of_week.isin(weekdays)
    strays = ~is_open & (history.values > 0).any(axis=1)
    history, count = _moved_on(history, strays, is_open & is_stated), int(strays.sum())
    moved = f"; the orders of {counted(count, 'such day')} count on the next date" * bool(count)
    closed = listing(name for day, name in enumerate(_WEEKDAYS) if day not in weekdays)
    findings.note(
        f"took the firm to be closed on {closed}, and left those out{moved}.", kind="closed_weekdays"
    )
    return history.on(is_open), blank[is_open], is_stated[is_open]


def _on_calendar(
    history: History, blank: Bools, is_stated: Bools, source: str
) -> tuple[History, Bools, Bools]:
    """Also the blanks, and the dates of which the table says nothing."""
    is_known = is_stated | blank.any(axis=1)
    first, last = np.flatnonzero(is_stated)[[0, -1]]
    is_inside = (first <= np.arange(len(blank))) & (np.arange(len(blank)) <= last)
    kept = is_inside | is_known
    history, blank, is_known, is_inside = history.on(kept), blank[kept], is_known[kept], is_inside[kept]
    if history.times is None:
        return history, blank, ~is_known
    own = pd.DatetimeIndex(history.times)
    times = own.union(calendar_of(own[is_inside], history.cadence))
    if len(times) == len(own):
        return history, blank, ~is_known
    limits.PERIODS.enforce(len(times), source)
    limits.ARRAY_CELLS.enforce(len(times) * blank.shape[1], source, "dates by customers")
    places = times.get_indexer(own)

    def spread(array: np.ndarray, otherwise: float) -> np.ndarray:
        whole = np.full((len(times), *array.shape[1:]), otherwise, dtype=array.dtype)
        whole[places] = array
        return whole

    moments = tuple(times.to_pydatetime())
    forecast = None if history.forecast is None else spread(history.forecast, np.nan)
    history = replace(
        history,
        dates=date_labels(moments),
        times=moments,
        values=spread(history.values, np.nan),
        forecast=forecast,
    )
    return history, spread(blank, False), spread(~is_known, True)


def _holidays(values: Floats, is_empty: Bools) -> Bools:
    """The empty dates that chance does not explain: all in a busy firm, and otherwise long runs of them."""
    active = (values > 0).sum(axis=1)
    customers = int((values > 0).any(axis=0).sum())
    if customers > 1 and np.quantile(active[active > 0], 0.05, method="lower") >= min(BUSY, customers):
        return is_empty
    is_closed, count = np.zeros(len(active), dtype=bool), len(active)
    edges = np.flatnonzero(np.diff(is_empty, prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2):
        run = stop - start
        share = (np.sum(active == 0) - run + 1) / (count - run + 2)
        is_closed[start:stop] = run >= 3 and share <= 0.5 and count * share**run < 0.001
    return is_closed


def _warn_of_long_gap(history: History, is_closed: Bools, findings: Findings) -> None:
    if history.times is None:
        return
    days = np.array([time.toordinal() for time in history.times])
    runs = np.flatnonzero(np.diff(is_closed, prepend=False, append=False)).reshape(-1, 2)
    runs[:, 1] -= 1
    lengths = days[runs[:, 1]] - days[runs[:, 0]] + (history.cadence.days or 1)
    opened = days[~is_closed]
    is_long = lengths >= LONG_GAP
    for run in np.flatnonzero(runs[:, 1] - runs[:, 0] + 1 >= ODD_GAP):
        own = days[runs[run, 0] : runs[run, 1] + 1]
        is_long[run] |= any(np.isin(own + shift, opened).all() for shift in (-364, 364))
    if is_long.any():
        first, last = (history.dates[date] for date in runs[(lengths * is_long).argmax()])
        findings.note(
            "there is no order " + (f"in {first}" if first == last else f"from {first} to {last}"),
            "if the firm was open then, add the missing rows or file",
            kind="long_gap",
            warning=True,
            value=first,
        )


def _in_span(ordered: Bools) -> Bools:
    """From each customer's first order to its last."""
    return np.asarray(np.logical_or.accumulate(ordered) & np.logical_or.accumulate(ordered[::-1])[::-1])


def _kind_of_table(values: Floats, blank: Bools) -> tuple[bool, Bools]:
    """Whether it is a log of orders, and which customers order only now and then."""
    ordered = values > 0
    is_recorded = np.isfinite(values).any(axis=1, keepdims=True) | ~blank.any(axis=1, keepdims=True)
    is_rare = ordered.any(axis=0) & (ordered.sum(axis=0) <= 2) & (len(values) >= FEWEST_DATES)
    dates = (_in_span(ordered) | (is_rare & (is_rare.mean() > 0.5))) & ~blank & is_recorded
    quiet = dates & ~ordered
    absent = np.count_nonzero(quiet & np.isnan(values))
    if absent and np.count_nonzero(quiet) - absent >= ZEROS_WRITTEN * absent:
        return False, np.zeros(values.shape[1], dtype=bool)
    return bool(quiet.sum() > OFTEN * dates.sum()), quiet.sum(axis=0) > OFTEN * dates.sum(axis=0)


def _pivoted(values: Floats, blank: Bools) -> Bools:
    """A matrix without zeros is a pivot table of orders: an often blank customer there ordered nothing."""
    dates = _in_span(values > 0) & np.isfinite(values).any(axis=1, keepdims=True)
    holes = (dates & blank).sum(axis=0)
    often = OFTEN if holes.sum() > OFTEN * dates.sum() else OFTEN_ALONE
    has_no_zeros = np.count_nonzero(values == 0) <= OFTEN * holes.sum()
    return np.asarray(
        (holes > often * dates.sum(axis=0)) & has_no_zeros & np.isfinite(values).any(axis=1, keepdims=True)
    )


def _filled(
    history: History,
    to_fill: Bools,
    names: tuple[str, ...],
    is_log: bool,
    missing: str | None,
    findings: Findings,
) -> History:
    to_fill = to_fill & (history.values > 0).any(axis=0)
    is_empty = ~np.isfinite(history.values).any(axis=1, keepdims=True)
    present = _as_customer(history.values > 0)
    to_fill &= present | ~present.any(axis=1, keepdims=True)
    if not to_fill.any():
        return history
    remedy = "" if missing else "if it means that nothing was recorded, give --missing unknown"
    cells = f"{counted(int(to_fill.sum()), 'pair')} of date and customer"
    if is_log:
        whole = int((is_empty & to_fill).any(axis=1).sum())
        cells += f", with {counted(whole, 'whole date')}" * bool(whole)
        problem = f"read as a log of orders, where a missing row means no demand ({cells})"
    else:
        often = listing([names[customer] for customer in np.flatnonzero(to_fill.any(axis=0))], 4)
        problem = f"a date without a record counts as no demand for customers who are often missing: {often}"
    findings.note(problem + "." * (not remedy), remedy, kind="zeros_assumed")
    return replace(history, values=np.where(to_fill, 0.0, history.values))


def _as_customer(ordered: Bools) -> Bools:
    """All dates but those long before a regular customer's first order, or long after its last."""
    present = np.ones(ordered.shape, dtype=bool)
    for customer in np.flatnonzero(ordered.sum(axis=0) >= FEWEST_DATES):
        active = np.flatnonzero(ordered[:, customer])
        patience = 2 * np.diff(active).max()
        present[: active[0], customer] = active[0] <= patience
        present[active[-1] + 1 :, customer] = len(ordered) - 1 - active[-1] <= patience
    return present
