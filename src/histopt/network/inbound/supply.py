"""The plants as the engines see them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from histopt.arrays import Floats
from histopt.network.plan import Plan

SLACK = 5e-8  # the share of a product's load in a period that rounding may leave without supply


@dataclass(frozen=True, eq=False)
class Inbound:
    """The cheapest flows for some loads."""

    cost: float  # inf if the plants cannot cover the loads
    paid: float  # for the flows, even if some of them exceed a plant's capacity
    flow: Floats  # (periods, products, plants, sites)
    price: Floats  # (periods, products, plants): what one more unit of capacity saves; inf where not made
    short: Floats  # (periods, products): the least load that goes without supply


@dataclass(frozen=True, eq=False)
class Supply:
    """The shortage site has a plant of its own, the last: free, unlimited, and with no other lane."""

    mix: Floats  # (periods, customers, products): the shares of a customer's demand, which add up to 1
    capacity: Floats  # (plants, products), in each period; inf for no limit, 0 where it is not made
    inbound: Floats  # (plants, sites, products): making and bringing one unit; inf if forbidden or not made

    @cached_property
    def _by_product(self) -> tuple[Floats, Floats]:
        return np.array(self.inbound.transpose(2, 0, 1), order="C"), np.array(self.capacity.T, order="C")

    def with_shortage_site(self) -> "Supply":
        inbound = np.pad(self.inbound, ((0, 1), (0, 1), (0, 0)), constant_values=np.inf)
        inbound[-1, -1] = 0.0
        return Supply(self.mix, np.pad(self.capacity, ((0, 1), (0, 0)), constant_values=np.inf), inbound)

    def loads(self, demand: Floats, plan: Plan) -> Floats:
        """The plan's nominal loads, (periods, sites, products)."""
        periods, (_, sites, products) = len(demand), self.inbound.shape
        quantity = demand[plan.period, plan.customer] * plan.share
        cell = (plan.period * sites + plan.site)[:, None] * products + np.arange(products)
        parts = quantity[:, None] * self.mix[plan.period, plan.customer]
        loads = np.bincount(cell.ravel(), parts.ravel(), periods * sites * products)
        return loads.astype(float).reshape(periods, sites, products)

    def cheapest(self, loads: Floats) -> Inbound:
        """For loads of (any number of periods, sites, products). Thread-safe, and frees the GIL."""
        from histopt.network.inbound.transport import transport_all  # Numba is slow to import

        cost, capacity = self._by_product
        load = np.array(loads.transpose(0, 2, 1), float, order="C")
        flow, price = np.empty((len(load), *cost.shape)), np.empty((len(load), *capacity.shape))
        short, plants = np.empty(load.shape[:2]), capacity.shape[1]
        work, path = np.empty((2, plants)), np.empty((3, plants), np.int64)
        total = transport_all(cost, capacity, load, flow, price, short, work, path)
        is_short = (short > SLACK * load.sum(axis=2)).any()
        return Inbound(np.inf if is_short else total, total, flow, price, short)
