"""Each customer's mix of products, from what it has bought."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from histopt.arrays import Bools, Floats, Ints

YEAR = 365  # days


@dataclass(frozen=True, eq=False)
class Sales:
    """A history by product: one entry for each date, customer and product."""

    day: Floats  # as from `days_of`
    customer: Ints
    product: Ints
    quantity: Floats
    shape: tuple[int, int]  # customers and products
    has_calendar: bool  # numbered dates have no year, so all of them count

    def mix(self, before: float = np.inf) -> Floats:
        """That of the last year before a day. A customer who bought nothing then keeps its earlier mix."""
        known = self.day < before
        span = YEAR if self.has_calendar else np.inf
        recent = known & (self.day > self.day[known].max(initial=-np.inf) - span)
        lately = self._totals(recent)
        return shares(np.where((lately > 0).any(axis=1, keepdims=True), lately, self._totals(known)))

    def _totals(self, entries: Bools) -> Floats:
        totals = np.zeros(self.shape)
        np.add.at(totals, (self.customer[entries], self.product[entries]), self.quantity[entries])
        return totals


def days_of(labels: Sequence[str], times: Sequence[datetime] | None) -> Floats:
    """Dates as rising numbers: days, or a numbered date's own number."""
    if times is None:
        return np.array(labels, dtype=float)
    return np.array([time.toordinal() + (time.hour + time.minute / 60) / 24 for time in times])


def shares(quantity: Floats) -> Floats:
    """Along the last axis. A negative counts as 0, and whoever has nothing takes everyone's mix."""
    quantity = np.maximum(quantity, 0)
    overall = quantity.reshape(-1, quantity.shape[-1]).sum(axis=0)
    quantity = np.where(quantity.any(axis=-1, keepdims=True), quantity, overall if overall.any() else 1.0)
    mix: Floats = quantity / quantity.sum(axis=-1, keepdims=True)
    return mix
