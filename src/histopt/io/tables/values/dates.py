"""Dates, decided for a whole column."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time

import numpy as np
import pandas as pd

from histopt.arrays import Floats, Ints
from histopt.io.tables.cells import Objects, as_objects
from histopt.io.tables.names import quote
from histopt.io.tables.options import DATE_ORDERS
from histopt.io.tables.values.date_spellings import CERTAIN, Moment, Readings, day_and_time, readings

_PREFERENCE = (CERTAIN, "months", "weeks", "serial", *DATE_ORDERS, "number")
_NOTES = {"weeks": "years and ISO week numbers", "serial": "a spreadsheet's day numbers"}
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MOST_SLOTS_A_DAY = 96  # quarters of an hour


@dataclass(frozen=True)
class DateColumn:
    moments: list[Moment | None]  # None where a cell is no date in the column's style
    doubt: tuple[int, str] | None = None  # a cell that can be read in two ways, and what to do
    note: str | None = None


def read_dates(cells: Sequence[object], order: str | None) -> DateColumn:
    """`cells` are the column's different values."""
    options = [readings(cell) for cell in cells]
    styles = _fitting_styles(options)
    if not styles:
        return DateColumn([None] * len(cells))
    columns = {style: [_read(option, style) for option in options] for style in styles}
    if styles[0] not in DATE_ORDERS:
        note = f"read as {_NOTES[styles[0]]}" if styles[0] in _NOTES else None
        return DateColumn(columns[styles[0]], note=note)
    columns = {style: moments for style, moments in columns.items() if style in DATE_ORDERS}
    if swapped := _half_converted(cells, columns[styles[0]]):
        return DateColumn(columns[styles[0]], doubt=swapped)
    return DateColumn(columns[order]) if order in columns else _choose_order(cells, columns)


def _read(option: Readings, style: str) -> Moment | None:
    return option.get(style, None if style.startswith("number") else option.get(CERTAIN))


def _fitting_styles(options: list[Readings]) -> list[str]:
    """The styles that read the most cells, the likeliest first."""
    counts = Counter(style for option in options for style in option)
    # One mistyped month must not turn a column of months into weeks.
    high = {moment for option in options if "months" not in option and (moment := option.get("weeks"))}
    if "months" in counts and not _look_like_weeks(options, len(high)):
        del counts["weeks"]
    scores = {
        style: count + (0 if style == CERTAIN or style.startswith("number") else counts[CERTAIN])
        for style, count in counts.items()
    }
    best = max(scores.values(), default=0)
    ranked = [*_PREFERENCE, *(style for style in scores if style not in _PREFERENCE)]
    return [style for style in ranked if scores.get(style) == best]


def _look_like_weeks(options: list[Readings], above_twelve: int) -> bool:
    weeks = sorted(moment for option in options if isinstance(moment := option.get("weeks"), datetime))
    return above_twelve > 2 or (above_twelve > 0 and (weeks[-1] - weeks[0]).days < 14 * len(weeks))


def _half_converted(cells: Sequence[object], moments: list[Moment | None]) -> tuple[int, str] | None:
    """A spreadsheet with the other date order converts what it can, wrongly, and leaves the rest as text."""
    typed = [cell for cell in cells if isinstance(cell, date)]
    texts = {
        place: moment
        for place, (cell, moment) in enumerate(zip(cells, moments, strict=True))
        if isinstance(cell, str) and isinstance(moment, datetime)
    }
    if (
        not typed
        or any(cell.day > 12 for cell in typed)
        or any(moment.day <= 12 for moment in texts.values())
    ):
        return None
    return next(iter(texts)), (
        "is text among true dates that all fall on days 1 to 12, so the spreadsheet may have swapped "
        "their days and months; import the dates again in the right order"
    )


def _choose_order(cells: Sequence[object], columns: dict[str, list[Moment | None]]) -> DateColumn:
    if all(re.match(r"\d+\.", cell) for cell in cells if isinstance(cell, str)) and "dmy" in columns:
        columns.pop("mdy", None)  # nobody puts the month first with dots
    first, *others = columns.values()
    if all(other == first for other in others):
        return DateColumn(first)
    even = [style for style, moments in columns.items() if _evenly_spaced(moments)]
    if len(even) == 1:
        note = (
            f"read {_ORDER_NAMES[even[0]]}, which alone spaces the dates evenly; --date-order overrides this"
        )
        return DateColumn(columns[even[0]], note=note)
    place = next(place for place, moment in enumerate(first) if any(o[place] != moment for o in others))
    choices = " or ".join(
        f"{quote(moments[place])} (--date-order {style})"
        for style, moments in columns.items()
        if moments[place]
    )
    return DateColumn(first, doubt=(place, f"could be {choices}; give the option that fits"))


def _evenly_spaced(moments: list[Moment | None]) -> bool:
    days = sorted({moment.toordinal() for moment in moments if isinstance(moment, datetime)})
    steps = [later - earlier for earlier, later in itertools.pairwise(days)]
    return len(steps) > 1 and max(steps) - min(steps) <= 3  # months differ by as much, and so do weekends


def split_stamps(cells: Objects) -> tuple[Ints, Objects, Floats]:
    """Each cell's number among the days, those days as they are spelled, and its seconds or NaN."""
    day, seconds, numbers = np.empty(len(cells), np.int64), np.empty(len(cells)), dict[object, int]()
    for place, (spelled, own) in enumerate(map(day_and_time, cells)):
        day[place], seconds[place] = numbers.setdefault(spelled, len(numbers)), own
    return day, as_objects(numbers), seconds


def are_time_stamps(day: Ints, seconds: Floats) -> bool:
    """Whether the times of day mark events such as orders, and not shifts or hours that recur each day."""
    seconds = np.nan_to_num(seconds)
    stamps, days, times = (len(pd.unique(each)) for each in (day * 86_400 + seconds, day, seconds))
    return days < stamps and (times > _MOST_SLOTS_A_DAY or days * times > 2 * stamps)


def whole_day(moment: datetime) -> datetime:
    return datetime(moment.year, moment.month, moment.day)


def date_labels(moments: Sequence[Moment]) -> tuple[str, ...]:
    """ISO labels, no finer than the dates need."""
    times = [moment for moment in moments if isinstance(moment, datetime)]
    if not times:
        return tuple(map(str, moments))
    if any(moment.time() != time() for moment in times):
        return tuple(moment.isoformat(" ") for moment in times)
    length = 7 if all(moment.day == 1 for moment in times) else 10
    return tuple(moment.isoformat()[:length] for moment in times)
