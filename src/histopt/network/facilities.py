"""The parts of a network that have tables of their own: the sizes of its sites, and its plants."""

from dataclasses import dataclass

import numpy as np

from histopt.arrays import Floats, Ints
from histopt.network.mix import Sales

ONE_PRODUCT = ""  # the name of all demand together, where the supply names no products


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
