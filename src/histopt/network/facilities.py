"""The parts of a network that have tables of their own: its sites' sizes, its plants and their products."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from histopt.arrays import Bools, Floats, Ints

ONE_PRODUCT = ""  # the name of all demand together, where the supply names no products
YEAR = 365  # days


@dataclass(frozen=True, eq=False)
class Sizes:
    """One row for each size of a site, sorted by site. Its figures replace the site's own."""

    site: Ints
    name: tuple[str, ...]
    capacity: Floats
    fixed_cost: Floats
    handling_cost: Floats
    min_load: Floats

    def largest(self, sites: int) -> Ints:
        """For each site the row with the most capacity, the cheapest of equals; -1 if it has no sizes."""
        order = np.lexsort((self.fixed_cost, -self.capacity, self.site))
        sized, first = np.unique(self.site[order], return_index=True)
        rows = np.full(sites, -1)
        rows[sized] = order[first]
        return rows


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


@dataclass(frozen=True, eq=False)
class Plants:
    """What each plant can make, and what it costs to make it and bring it to a site."""

    names: tuple[str, ...]
    products: tuple[str, ...]
    capacity: Floats  # (plants, products), in one period; inf for no limit, 0 where it is not made
    unit_cost: Floats  # (plants, products), of making
    lane_cost: Floats  # (plants, sites, products); inf forbids the lane
    mix: Floats  # (customers, products): shares that add up to 1, for a demand that has no mix of its own
    points: Floats | None = None  # as in `Geography`; NaN where a plant has no place
    sales: Sales | None = None  # the history by product, from which `mix` came

    @property
    def delivered_cost(self) -> Floats:
        """(plants, sites, products); inf where the plant cannot bring the product to the site."""
        return np.where(self.capacity[:, None] > 0, self.unit_cost[:, None] + self.lane_cost, np.inf)

    def product_words(self, product: int, before: str = " of ") -> str:
        """As in " of product Tea"; empty where there are no products."""
        return "" if self.products == (ONE_PRODUCT,) else f"{before}product {self.products[product]}"
