"""The rhythm of a history's dates: their spacing, their seasons and the dates that come next."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from histopt.arrays import Floats, Ints

YEAR = 365.25
MONTH = YEAR / 12


@dataclass(frozen=True, eq=False)
class Timeline:
    """Dates placed on an even grid, so that a missing date does not shift the seasons."""

    labels: tuple[str, ...]
    times: tuple[datetime, ...] | None
    position: Ints  # of each date on the grid
    days: float | None = None  # between neighbours on the grid
    weekdays: tuple[int, ...] = ()  # for daily dates, the days of the week that occur

    @property
    def year(self) -> int | None:
        """Grid steps in a year, if the dates tell."""
        if self.days is None:
            return None
        return 52 * len(self.weekdays) if self.weekdays else max(1, round(YEAR / self.days))

    def default_horizon(self) -> int:
        """A year or a fifth of the history, whichever is shorter."""
        fifth = max(1, len(self.labels) // 5)
        return min(fifth, self.year or fifth)

    def seasons(self, total: Floats) -> tuple[int, ...]:
        """Season lengths worth trying, given the total demand on the grid."""
        by_calendar = self.days is not None and self.days >= 1
        lengths = (len(self.weekdays), self.year or 0) if by_calendar else (_strongest_cycle(total),)
        # Only dates that have come round again can tell a season from growth.
        return tuple(
            length for length in lengths if length > 1 and len(total) >= length + max(2, length // 12)
        )

    def coming(self, count: int) -> tuple[str, ...]:
        """Labels for the next dates, in the history's own form where that is a number or an ISO date."""
        last = self.labels[-1]
        if self.times is None and last.isdecimal():
            stride = int(np.median(np.diff(_numbers(self.labels)))) if len(self.labels) > 1 else 1
            return tuple(str(int(last) + max(stride, 1) * step) for step in range(1, count + 1))
        if self.times and self.days and self.days >= 1 and self.times[-1].isoformat().startswith(last):
            return tuple(time.isoformat()[: len(last)] for time in self._next_times(count))
        return tuple(f"{last} +{step}" for step in range(1, count + 1))

    def _next_times(self, count: int) -> list[pd.Timestamp]:
        assert self.times and self.days
        last = pd.Timestamp(self.times[-1])
        months = round(self.days / MONTH)
        if self.weekdays:
            days = (last + timedelta(days=step) for step in range(1, 7 * count + 1))
            return [day for day in days if day.weekday() in self.weekdays][:count]
        if months and abs(self.days / months - MONTH) < 2:
            offset = pd.offsets.MonthEnd(months) if last.is_month_end else pd.DateOffset(months=months)
            return [last + step * offset for step in range(1, count + 1)]
        return [last + timedelta(days=self.days * step) for step in range(1, count + 1)]


def timeline_of(labels: tuple[str, ...], times: tuple[datetime, ...] | None) -> Timeline:
    count = len(labels)
    if count < 2:
        return Timeline(labels, times, np.arange(count))
    if times is None:
        return Timeline(labels, None, _on_grid(np.diff(_numbers(labels))))
    gaps = np.diff([(time - times[0]) / timedelta(days=1) for time in times])
    days = float(np.quantile(gaps, 0.5, method="lower"))
    if days != 1:
        return Timeline(labels, times, _on_grid(gaps), days)
    weekdays = tuple(sorted({time.weekday() for time in times})) if count >= 14 else tuple(range(7))
    dates = np.array([time.date() for time in times], dtype="datetime64[D]")
    gaps = np.busday_count(dates[:-1], dates[1:], weekmask=[day in weekdays for day in range(7)])
    return Timeline(labels, times, _on_grid(gaps), days, weekdays)


def _numbers(labels: tuple[str, ...]) -> Floats:
    numeric = all(re.fullmatch(r"\d{1,15}", label) for label in labels)
    return np.array(labels, dtype=float) if numeric else np.arange(len(labels), dtype=float)


def _on_grid(gaps: Floats | Ints) -> Ints:
    usual = max(float(np.quantile(gaps, 0.5, method="lower")), 1e-9)
    steps = np.maximum(1, np.rint(gaps / usual))
    if steps.sum() > 2 * len(steps):  # more holes than dates: there is no grid to speak of
        steps = np.ones(len(steps))
    return np.append(0, np.cumsum(steps)).astype(np.int64)


def _strongest_cycle(total: Floats) -> int:
    """The first high peak of the detrended series' autocorrelation, or 0 if none stands out."""
    count = len(total)
    known = np.flatnonzero(np.isfinite(total))
    if len(known) < 12:
        return 0
    series = np.nan_to_num(total - np.polyval(np.polyfit(known, total[known], 1), np.arange(count)))
    if not series @ series > 1e-18 * (total[known] @ total[known]):
        return 0
    lags = np.arange(1, min(count // 2, 400) + 2)
    correlation = np.array([series[lag:] @ series[:-lag] for lag in lags]) / (series @ series)
    rise = correlation - np.minimum.accumulate(correlation)
    peak = np.where((correlation > 0) & (rise > min(0.6, 6 / np.sqrt(count))), correlation, 0)
    if not peak.any():
        return 0
    first = int(np.argmax(peak >= 0.8 * peak.max()))
    return int(lags[first + np.argmax(peak[first : first + first // 4 + 2])])
