"""Past values on common dates."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import compress

import numpy as np

from histopt.arrays import Bools, Floats

DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "quarter": 365.25 / 4, "year": 365.25}


@dataclass(frozen=True)
class Cadence:
    """What one date of a history stands for, as far as its dates tell."""

    unit: str | None = None  # one of DAYS
    days: float | None = None
    weekdays: tuple[int, ...] = tuple(range(7))  # on which the firm is open, from Monday

    def share_of(self, span: str) -> float:
        """One date's length over the span's, both in open days."""
        assert self.days is not None
        own, other = (
            days if days <= 1 else days * len(self.weekdays) / 7 for days in (self.days, DAYS[span])
        )
        return own / other


@dataclass(frozen=True, eq=False)
class History:
    """Dates run from the oldest; the columns follow the case's customers."""

    dates: tuple[str, ...]
    values: Floats  # (dates, customers); NaN where nothing was recorded
    forecast: Floats | None = None  # the user's own forecasts, same shape; may reach past the last value
    times: tuple[datetime, ...] | None = None  # None when the dates are plain period numbers
    cadence: Cadence = field(default_factory=Cadence)
    ends_whole: bool = False  # the user vouches for the last dates, however quiet
    totals: Mapping[str, float] = field(default_factory=dict)  # signed steps from "ordered" to "used"

    def trimmed(self) -> "History":
        """Without the dates that have neither a demand nor a forecast."""
        arrays = [each for each in (self.values, self.forecast) if each is not None]
        return self.on(np.logical_or.reduce([np.isfinite(each).any(axis=1) for each in arrays]))

    def on(self, dates: Bools) -> "History":
        """With only the dates that are marked."""
        if dates.all():
            return self
        return replace(
            self,
            dates=tuple(compress(self.dates, dates)),
            values=self.values[dates],
            forecast=None if self.forecast is None else self.forecast[dates],
            times=self.times and tuple(compress(self.times, dates)),
        )
