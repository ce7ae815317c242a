"""What a date without a record means: a customer who is new, is lost, or was not counted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from histopt.arrays import Bools, Floats, known_sum
from histopt.messages import Note
from histopt.words import counted, listing

# A quiet date has under this share of the usual number of customers, and of the usual demand too.
QUIET, ALL_BUT_EMPTY = 0.5, 0.1
REAL_SHARE = 0.05  # of the last year's demand; to write off customers who had as much takes a warning
RECENT_DATES = 8  # that say what demand is usual
BY_CHANCE = 0.02  # a silence that is likelier than this, for a customer with so few orders, means nothing
MANY_OCCASIONAL = 3  # with so many occasional customers, one more first order is no sign of a regular one

Silence = Literal["short", "chance", "absence"]


@dataclass(frozen=True, eq=False)
class Records:
    values: Floats  # (dates, customers); NaN where demand is unknown, or the customer was not there
    gone: Bools  # customers from whom no more demand is expected
    complete: int  # the dates before a ragged end, if there is one
    notes: tuple[str, ...]


def read_gaps(
    values: Floats,
    names: Sequence[str],
    dates: Sequence[str],
    year: int | None = None,
    ends_whole: bool = False,
) -> Records:
    """A silence at either end counts as absence once it is well past the customer's longest other silence."""
    values, complete, notes = values.copy(), len(values) if ends_whole else complete_dates(values), []
    is_later = (values[:complete] > 0).sum(axis=0) == 0  # of these, nothing else is known
    if complete < len(values):
        values[complete:, ~is_later], left_out = np.nan, counted(len(values) - complete, "date")
        notes.append(
            Note(
                f"From {dates[complete]} on, most customers have no demand. That is taken for a shutdown or "
                f"an unfinished export, so the forecast leaves out the last {left_out}. "
                "If those dates are complete, give --last-date keep.",
                kind="history_cut",
                warning=True,
            )
        )
    kinds: dict[str, list[str]] = {kind: [] for kind in _ASSUMED}
    gone = np.zeros(len(names), dtype=bool)
    columns = [values[: None if later else complete, customer] for customer, later in enumerate(is_later)]
    one_offs = sum(_silences(series)[1] == "chance" for series in columns)
    for customer, name in enumerate(names):
        found = _settle(columns[customer], trust_newcomers=one_offs < MANY_OCCASIONAL)
        gone[customer] = bool(found & {"silent", "lost"})
        for kind in found:
            kinds[kind].append(name)
    overall, lately = (
        np.nansum(part[:, gone]) / (np.nansum(part) or 1) for part in (values, values[-(year or 0) :])
    )
    share = f"{overall:.1%} of it" + f", and {lately:.1%} in the last year" * bool(
        lately and lately != overall
    )
    notes += [
        Note(
            f"{_ASSUMED[kind].format(share)}: {listing(found, 4)}.",
            kind=f"history_{kind}",
            warning=kind == "lost" and bool(lately >= REAL_SHARE),
        )
        for kind, found in kinds.items()
        if found
    ]
    return Records(values, gone, complete, tuple(notes))


def complete_dates(values: Floats) -> int:
    """The dates before a last quiet stretch of over twice any earlier one, if it is brief or all but empty.

    Customers leave one by one. When most fall silent together, it would be reckless to plan for none of them.
    """
    active, volume = (values > 0).sum(axis=1), known_sum(values, axis=1)
    if not active.any():
        return len(values)
    attendance = active / np.quantile(active[active > 0], 0.75)
    fullness = np.maximum(attendance, volume / np.median(volume[attendance >= QUIET][-RECENT_DATES:]))
    busy = np.flatnonzero(fullness >= QUIET)
    complete = int(busy[-1]) + 1
    tail, longest = len(values) - complete, np.diff(busy).max(initial=1) - 1
    is_brief = tail <= max(3, len(values) // 10)
    is_ragged = tail > 2 * longest and (is_brief or fullness[complete:].max() <= ALL_BUT_EMPTY)
    return complete if is_ragged and len(busy) > 3 else len(values)


_ASSUMED = {
    "silent": "No demand is forecast for customers with none in the history",
    "lost": "No demand is forecast for customers whose demand has stopped, who had {}",
    "new": "Customers who began late are forecast from their own dates, and borrow errors for earlier ones",
    "occasional": "Customers with too few orders to be called new or lost keep their mean demand",
    "gaps": "A date without a record counts as unknown, not as zero (see --missing), for some customers",
}


def _silences(series: Floats) -> tuple[Silence, Silence]:
    """Before the first order and after the last. A long one may be chance, if the orders are few."""
    active = np.flatnonzero(series > 0)
    if not active.size:
        return "short", "short"
    patience, span = max(2, 2 * int(np.diff(active).max(initial=1))), active[-1] - active[0] + 1

    def kind(silence: int) -> Silence:
        if silence <= patience:
            return "short"
        return "chance" if (span / (span + silence)) ** (len(active) - 1) > BY_CHANCE else "absence"

    return kind(active[0]), kind(len(series) - 1 - active[-1])


def _settle(series: Floats, trust_newcomers: bool) -> set[str]:
    """Rewrites one customer's series in place, and names what was assumed."""
    active = np.flatnonzero(series > 0)
    if not active.size:
        series[:] = np.nan
        return {"silent"}
    before, after = _silences(series)
    is_new = before == "absence" or (trust_newcomers and (before, after) == ("chance", "short"))
    start, stop = active[0] if is_new else 0, active[-1] + 1 if after == "absence" else len(series)
    found = {kind for kind, holds in (("new", is_new), ("lost", after == "absence")) if holds}
    series[:start] = series[stop:] = np.nan
    missing = np.isnan(series[start:stop])
    if after == "chance" or (before == "chance" and not is_new):
        series[start:stop][missing] = 0
        found.add("occasional")
    elif missing.any():
        found.add("gaps")
    return found
