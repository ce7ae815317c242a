"""Columns of names, periods and dates, held as numbers into their different labels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from histopt.arrays import Floats, Ints
from histopt.io.tables.names import fold, natural_key
from histopt.io.tables.values.date_spellings import Moment
from histopt.io.tables.values.dates import date_labels, whole_day

# ISO dates, weeks, quarters and labels such as P3 read best as they were written.
_KEPT_SPELLING = re.compile(r"[12][089][0-9]{2}-|.*[WwQq]|[^\W\d]+[ ._#]*[0-9]{1,3}$")


@dataclass(frozen=True, eq=False)
class Labels:
    """A column of names. Each row has the number of its name, or -1 if it is blank or at fault."""

    codes: Ints
    values: tuple[str, ...]

    def spread(self, each: Sequence[int] | Ints) -> Ints:
        """Give every row the number that `each` has for its name."""
        return np.append(np.asarray(each, dtype=np.int64), -1)[self.codes]


class Clock(NamedTuple):
    """The different moments at which a log has lines."""

    days: Ints  # as `date.toordinal` counts them
    seconds: Floats


@dataclass(frozen=True, eq=False)
class Dates(Labels):
    """The labels run from the oldest."""

    times: tuple[datetime, ...] | None = None  # None for plain period numbers
    clock: Clock | None = None


def positions(names: Sequence[str], known: Sequence[str]) -> Ints:
    """Where each name is in `known`, or -1."""
    places = {name: place for place, name in enumerate(known)}
    if all(map(places.__contains__, names)):  # as a rule, and folding is slow
        return np.fromiter(map(places.__getitem__, names), dtype=np.int64)
    places = {fold(name): place for place, name in enumerate(known)}
    return np.array([places.get(fold(name), -1) for name in names], dtype=np.int64)


def in_time_order(labels: Labels, moments: list[Moment | None]) -> Dates:
    ordered = sorted({moment for moment in moments if moment is not None})
    places = {moment: place for place, moment in enumerate(ordered)}
    codes = labels.spread([-1 if moment is None else places[moment] for moment in moments])
    times = [moment for moment in ordered if isinstance(moment, datetime)]
    if len({moment.date() for moment in times}) == len(times):  # then the time of day tells nothing
        times = list(map(whole_day, times))
    return Dates(codes, date_labels(times or ordered), tuple(times) or None)


def in_natural_order(labels: Labels, moments: list[Moment | None]) -> Labels:
    """By time if all are dates, by their numbers if all have some, and otherwise as they first stand."""
    if None not in moments:
        dates = in_time_order(labels, moments)
        spelled = np.zeros(len(dates.values) + 1, dtype=np.int64)
        spelled[dates.codes] = labels.codes
        own = tuple(labels.values[code] for code in spelled[:-1])
        return Labels(dates.codes, own if all(map(_KEPT_SPELLING.match, own)) else dates.values)
    if not all(re.search(r"\d", text) for text in labels.values):
        return labels
    order = sorted(range(len(labels.values)), key=lambda code: natural_key(labels.values[code]))
    return Labels(labels.spread(np.argsort(order)), tuple(labels.values[code] for code in order))
