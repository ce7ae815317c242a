"""The best assignment known for one period with its sites fixed, and annealing to repair or improve it."""

import math

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.network.search.kernels.anneal import Moves, Schedule, anneal
from histopt.network.search.kernels.incumbent import new_incumbent
from histopt.network.search.kernels.loads import new_loads
from histopt.network.search.model import SearchModel
from histopt.network.search.thread_pool import CALL_WORK


class Annealer:
    """Until it fits, `site_of` is the assignment with the least overload, and `cost` is inf."""

    def __init__(self, model: SearchModel, capacity_price: Floats, random: np.random.Generator) -> None:
        self.pair_cost = model.layer(0)
        self.cost = math.inf
        self.work = 0
        demand, scale, sites = model.customers.demand[0], model.customers.scale[0], model.sites
        usual_size = max(1.0, len(demand) / len(capacity_price))
        excess = np.minimum(sites.excess.sum(axis=1) / usual_size, sites.excess.max(axis=1, initial=0))
        self._weight = demand[:, None] + scale[:, None] * (sites.linear + excess)
        self._random = random.integers(1 << 62, size=1).astype(np.uint64)
        self._loads = new_loads(sites, demand, scale)
        self.reprice(capacity_price)
        self._incumbent = new_incumbent(self._moves.choices[:, 0], len(capacity_price))

    def reprice(self, capacity_price: Floats) -> None:
        """Rank each customer's sites by their regret: the extra cost, capacity included, over its best."""
        self.work += 4 * CALL_WORK + 16 * self.pair_cost.size
        rent = self._weight * capacity_price
        self.regret: Floats = self.pair_cost + rent
        self.regret -= self.regret.min(axis=1, keepdims=True)
        choices = np.argsort(self.regret, axis=1).astype(np.uint32)
        regret = np.take_along_axis(self.regret, choices, axis=1)
        allowed = np.isfinite(regret).sum(axis=1)
        # The scale of the moves that matter: to a second choice, or wasting part of a customer's room.
        second = regret[np.arange(len(regret)), np.minimum(allowed, 2) - 1]
        self._energy = float(np.median(second) + 0.5 * rent.mean()) or float(second.max()) or 1.0
        self._penalty = self._energy / (float(self._weight.mean()) or 1.0)
        self._capacity_price = capacity_price
        self._moves = Moves(
            self.pair_cost, choices, regret, allowed, allowed.copy(), capacity_price.copy(), self._random
        )

    @property
    def site_of(self) -> Ints:
        return self._incumbent.site_of.astype(np.int64)

    @property
    def overloaded(self) -> Bools:
        return self._incumbent.overload > 0

    def offer(self, site_of: Ints) -> bool:
        """Adopt whatever is better in this assignment. Returns whether all of it fits."""
        self.anneal(site_of, 0, 0.0)
        return bool((self._loads.load <= self._loads.capacity).all())

    def repair(self, site_of: Ints, sweeps: int = 30) -> None:
        """Adopt what is better in this assignment, once its overloads are mended and easy gains taken."""
        self.anneal(site_of, sweeps, 0.03)

    def anneal(self, start: Ints, sweeps: int, heat: float) -> None:
        """At a heat of 0.2 the start is all but forgotten."""
        self._moves.penalty[:] = self._capacity_price + self._penalty
        schedule = Schedule(sweeps, heat * self._energy, 0.1 * heat * self._energy, 0.02 * self._penalty)
        self.work += 2 * CALL_WORK + anneal(
            self._loads, self._moves, self._incumbent, start.astype(np.uint32), schedule
        )
        if not self._incumbent.overload.any():
            self.cost = float(self.pair_cost[np.arange(len(start)), self._incumbent.site_of].sum())

    def rounded(self, flow: Floats) -> Ints:
        """Each customer at its largest flow; at its least regret if it has none."""
        site_of: Ints = np.where(flow.any(axis=1), flow.argmax(axis=1), self.regret.argmin(axis=1))
        return site_of
