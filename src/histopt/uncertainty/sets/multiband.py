"""Büsing and D'Andreagiovanni's set: signed bands, each with a least and a greatest count."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from histopt.arrays import Floats, Ints
from histopt.errors import InputError
from histopt.uncertainty.sets.banded import BandedSet, deal_by_transport, deal_in_order
from histopt.uncertainty.sets.base import check_size
from histopt.uncertainty.sets.terms import Builder, Expressions, Terms, pick, times, total
from histopt.words import counted


@dataclass(frozen=True)
class Multiband(BandedSet):
    """Each value takes exactly one band, and band k holds from `min_counts[k]` to `budgets[k]` of them.

    If no range is zero, a zero band without limits is understood.
    """

    min_counts: tuple[float, ...] = ()
    name: ClassVar[str] = "multiband"
    symmetric: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for size in self.ranges:
            if not math.isfinite(size):
                raise InputError(f"A range has the value {size:g}. Give a finite number.")
        if self.min_counts and len(self.min_counts) != len(self.ranges):
            raise InputError(
                f"The set has {counted(len(self.ranges), 'range')} but "
                f"{counted(len(self.min_counts), 'min-count')}. Give one for each range."
            )
        for size, fewest, most in zip(self.ranges, self.min_counts, self.budgets, strict=False):
            check_size("A min-count", fewest)
            if fewest > most:
                raise InputError(
                    f"The set is empty: band {size:g} must hold at least {fewest:g} values and at most "
                    f"{most:g}. Lower its min-count or raise its budget."
                )

    def _bands(self) -> tuple[Floats, Floats, Floats]:
        """Every band's range, least count and greatest count."""
        bands = np.array([self.ranges, self.min_counts or [0] * len(self.ranges), self.budgets], float)
        if 0 not in self.ranges:
            bands = np.column_stack([bands, [0, 0, np.inf]])
        return bands[0], bands[1], bands[2]

    def _for_all_bands(self, ranges: Floats) -> Floats:
        return ranges if 0 in self.ranges else np.column_stack([ranges, np.zeros(len(ranges))])

    def why_empty(self, count: int) -> str | None:
        _, fewest, most = self._bands()
        if fewest.sum() > count + 1e-9:
            return f"the min-counts add up to {fewest.sum():g}, for only {count} uncertain values; lower them"
        if most.sum() < count - 1e-9:
            return f"the budgets add up to {most.sum():g}, too few for {count} uncertain values; raise them"
        return None

    def sorted_weights(self, count: int) -> Floats | None:
        ranges, fewest, most = self._bands()
        if fewest.any() or most[ranges >= 0].sum() < count:
            return None
        return deal_in_order(ranges, most, count)

    def worst_case(self, exposure: Floats) -> Floats:
        """Falling exposures take falling ranges, so all that is open is where each band ends."""
        rows = np.atleast_2d(exposure)
        if reason := self.why_empty(rows.shape[1]):
            raise InputError(f"The multiband set is empty: {reason}.")
        ranges, fewest, most = self._falling_bands()
        order, steps = np.argsort(-rows, axis=1, kind="stable"), -np.diff(ranges)
        ends = _best_ends(np.take_along_axis(rows, order, 1), steps, fewest, most)
        dealt = _dealt(ranges, ends, rows.shape[1])
        deviation = np.empty(rows.shape)
        np.put_along_axis(deviation, order, dealt, 1)
        return deviation.reshape(exposure.shape)

    def _falling_bands(self) -> Floats:
        bands = np.array(self._bands())
        return bands[:, np.argsort(-bands[0], kind="stable")]

    def sorted_vertices(self, count: int) -> Floats:
        ranges, fewest, most = self._falling_bands()
        return np.unique(_dealt(ranges, _possible_ends(count, fewest, most), count).round(14), axis=0)

    def is_full_dimensional(self, count: int) -> bool:
        """Permutations span every direction but that of the sum."""
        return bool(np.ptp(self.sorted_vertices(count).sum(axis=1)) > 1e-9 * self.reach)

    def worst_cases_within(self, exposure: Floats, sizes: Ints, ranges: Floats) -> Floats:
        _, fewest, most = self._bands()
        return deal_by_transport(exposure, sizes, self._for_all_bands(ranges), fewest, most)

    def counterpart(self, terms: Terms, builder: Builder) -> Expressions:
        """The dual, with rows `price[k] - rebate[k] + excess[j] >= ranges[k] z[j]` and a free excess."""
        ranges, fewest, most = self._bands()
        own_ranges = ranges[None, :] if terms.ranges is None else self._for_all_bands(terms.ranges)
        excess = pick(builder.add_columns(len(terms.row), terms.term_names("excess"), -np.inf))
        # Values that expose nothing still fill bands. They are all alike, so one column speaks for them.
        idle_count = terms.sizes - terms.counts
        with_idle = np.flatnonzero(idle_count)
        idle = np.full(len(idle_count), -1)
        idle[with_idle] = builder.add_columns(len(with_idle), terms.row_names("idle", with_idle), -np.inf)
        parts = [terms.by_row(excess), pick(idle, idle_count.astype(float))]
        for k in np.flatnonzero(most > 0):
            price = rebate = np.full(len(terms.sizes), -1)
            if most[k] < terms.sizes.max(initial=0):
                price = builder.add_columns(len(price), terms.row_names(f"price{k + 1}"))
            if fewest[k] > 0:
                rebate = builder.add_columns(len(rebate), terms.row_names(f"rebate{k + 1}"))
            net = total(pick(price), pick(rebate, -1.0))
            slack = total(net[terms.row], excess, times(terms.exposure, -own_ranges[:, k]))
            builder.require_nonnegative(slack, terms.term_names(f"band{k + 1}"))
            builder.require_nonnegative(
                total(net, pick(idle))[with_idle], terms.row_names(f"idle{k + 1}", with_idle)
            )
            parts += [pick(price, most[k]), pick(rebate, -fewest[k])]
        return total(*parts)


def _dealt(ranges: Floats, ends: Floats, count: int) -> Floats:
    """For each row of `ends`, the falling deviations of `count` values."""
    places, dealt, taken = np.arange(count), np.zeros((len(ends), count)), np.zeros((len(ends), count))
    for size, end in zip(ranges, [*ends.T, np.array([np.inf])], strict=True):
        reached = np.clip(end[:, None] - places, 0, 1)
        dealt, taken = dealt + size * (reached - taken), reached
    return dealt


def _possible_ends(count: int, fewest: Floats, most: Floats) -> Floats:
    """The places at which each band but the last can end in a worst case, one choice to a row.

    Of the values that no min-count claims, some fill the bands from the top and the rest from the bottom.
    The harm is linear in their number until an end meets a whole place or a band is full, so those numbers
    are all tried.
    """
    free, claimed = max(count - fewest.sum(), 0.0), np.cumsum(fewest)[:-1]
    room = np.cumsum(np.minimum(most, count) - fewest)
    least, greatest = np.maximum(free - (room[-1] - room[:-1]), 0), np.minimum(room[:-1], free)
    at_whole_places = np.add.outer(np.unique(-claimed % 1), np.arange(count))
    from_the_top = np.unique(np.concatenate([[0.0], least, greatest, at_whole_places.ravel()]))
    ends: Floats = np.minimum(claimed + np.clip(from_the_top[:, None], least, greatest), count)
    return ends


def _best_ends(falling: Floats, steps: Floats, fewest: Floats, most: Floats) -> Floats:
    """For each row, the ends that do most harm. `steps` lead from range to range."""
    ends = _possible_ends(falling.shape[1], fewest, most)
    padded = np.pad(falling, ((0, 0), (0, 1)))
    before, harm = np.cumsum(padded, axis=1) - padded, np.zeros((len(falling), len(ends)))
    for step, end in zip(steps, ends.T, strict=True):
        place = end.astype(np.int64)
        harm += step * (before[:, place] + (end - place) * padded[:, place])
    best: Floats = ends[harm.argmax(axis=1)]
    return best
