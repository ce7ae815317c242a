"""The paper's set: several ranges, each with a budget."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.uncertainty.sets.banded import BandedSet, deal_by_transport, deal_in_order
from histopt.uncertainty.sets.base import by_falling_size, check_size
from histopt.uncertainty.sets.terms import Builder, Expressions, Terms, pick, times, total


@dataclass(frozen=True)
class Multirange(BandedSet):
    """At most `budgets[k]` values deviate by `ranges[k]` times their scale, and each uses one range."""

    name: ClassVar[str] = "multirange"

    def __post_init__(self) -> None:
        super().__post_init__()
        for size in self.ranges:
            check_size("A range", size)

    def sorted_weights(self, count: int) -> Floats:
        return deal_in_order(np.asarray(self.ranges, float), np.asarray(self.budgets, float), count)

    def worst_case(self, exposure: Floats) -> Floats:
        return by_falling_size(exposure, lambda falling: self.sorted_weights(falling.shape[-1]))

    def worst_cases_within(self, exposure: Floats, sizes: Ints, ranges: Floats) -> Floats:
        with_nominal = np.column_stack([ranges, np.zeros(len(ranges))])
        most = np.append(self.budgets, np.inf)
        exposed, deviation = exposure != 0, np.zeros(len(exposure))
        sizes = np.bincount(np.repeat(np.arange(len(sizes)), sizes)[exposed])
        deviation[exposed] = deal_by_transport(
            np.abs(exposure[exposed]), sizes, with_nominal[exposed], np.zeros(len(most)), most
        )
        return np.where(exposure < 0, -deviation, deviation)

    def counterpart(self, terms: Terms, builder: Builder) -> Expressions:
        """The dual: least `budgets @ price + sum(excess)` with `price[k] + excess[j] >= ranges[k] z[j]`."""
        weight, is_linear = self._single_weight(terms)
        reserve = terms.by_row(times(terms.exposure, weight * is_linear[terms.row]))
        reserve.eliminate_zeros()
        terms = terms.only(np.flatnonzero(~is_linear[terms.row]))
        if len(terms.row) == 0:
            return reserve
        excess = np.full(len(terms.row), -1)
        if sum(self.budgets) > 1:  # otherwise no value could be used more than once anyway
            excess = builder.add_columns(len(terms.row), terms.term_names("excess"))
        parts = [self._price_range(k, terms, pick(excess), builder) for k in range(len(self.ranges))]
        return total(reserve, terms.by_row(pick(excess)), *parts)

    def _single_weight(self, terms: Terms) -> tuple[Floats, Bools]:
        """The rows whose reserve is plainly linear, and the weight that each term would then have."""
        counts = terms.counts
        if terms.ranges is not None:
            usable = np.asarray(self.budgets) > 0
            never_binding = np.min(self.budgets, where=usable, initial=np.inf) >= counts
            return (terms.ranges * usable).max(axis=1), never_binding
        weights = self.sorted_weights(int(counts.max(initial=1)))
        is_linear = weights[np.maximum(counts - 1, 0)] >= weights[0] * (1 - 1e-14)
        return np.full(len(terms.row), weights[0]), is_linear

    def _price_range(self, k: int, terms: Terms, excess: Expressions, builder: Builder) -> Expressions:
        budget, counts = self.budgets[k], terms.counts
        if terms.ranges is None:
            sizes = np.full(len(terms.row), self.ranges[k])
            order = np.argsort(-np.asarray(self.ranges), kind="stable").tolist()
            taken = sum(self.budgets[wider] for wider in order[: order.index(k)])
        else:
            sizes, taken = terms.ranges[:, k], 0.0
        # A range that wider ones leave no value for needs no rows; a budget that cannot run out, no price.
        covered = np.flatnonzero((sizes > 0) & (budget > 0) & (taken < counts[terms.row]))
        in_use = np.bincount(terms.row[covered], minlength=len(counts)) > 0
        priced = np.flatnonzero(in_use & ((taken + budget < counts) | (excess.nnz == 0)))
        price = np.full(len(counts), -1)
        price[priced] = builder.add_columns(len(priced), terms.row_names(f"price{k + 1}", priced))
        if len(covered):
            slack = total(excess, pick(price[terms.row]), times(terms.exposure, -sizes))
            builder.require_nonnegative(
                slack if len(covered) == len(sizes) else slack[covered],
                terms.term_names(f"range{k + 1}", covered),
            )
        return pick(price, budget)
