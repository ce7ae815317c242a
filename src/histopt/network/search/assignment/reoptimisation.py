"""Improve one period's assignment by solving a small part of it again."""

from collections.abc import Iterator

import numpy as np

from histopt.arrays import Floats, Ints
from histopt.network.search.assignment.annealing import Annealer
from histopt.network.search.assignment.customer_tree import Choices, CustomerTree, nothing_chosen, tie
from histopt.network.search.lagrangian.relaxation import Relaxation, whole_branch
from histopt.network.search.model import part_of
from histopt.network.search.thread_pool import CALL_WORK

FIRST_SIZE = 30.0  # customers that are free to move
MOST_NODES = 30


class Reoptimiser:
    """The part grows while the tree finishes it, and shrinks while it does not."""

    def __init__(
        self, relaxation: Relaxation, multipliers: Floats, annealer: Annealer, random: np.random.Generator
    ) -> None:
        """The relaxation's last round must have been at these multipliers."""
        self._relaxation, self._multipliers, self._annealer, self._random = (
            relaxation,
            multipliers,
            annealer,
            random,
        )
        self._earned, self._capacity_price = relaxation.earned(), relaxation.capacity_price[0]
        self._size = FIRST_SIZE
        self.work = 0

    @property
    def is_useful(self) -> bool:
        return self._size < 0.9 * len(self._annealer.regret)

    def reoptimise(self, tolerance: float) -> Iterator[None]:
        site_of = self._annealer.site_of
        sites = self._choose_sites(site_of)
        customers = np.flatnonzero(np.isin(site_of, sites))
        self.work += 12 * CALL_WORK
        if len(customers) < 2:
            return
        cost = self._annealer.pair_cost[np.ix_(customers, sites)]
        status = self._relaxation.model.status[sites]
        model = part_of(
            self._relaxation.model, np.array([0]), customers, sites, cost[None], status, (0, len(sites))
        )
        relaxation = Relaxation(model, self._relaxation.step_size[:, customers].copy(), self._relaxation.pool)
        annealer = Annealer(model, self._capacity_price[sites], self._random)
        current = np.searchsorted(sites, site_of[customers])
        annealer.offer(current)
        root = nothing_chosen(self._multipliers[:, customers].copy())
        tree = self._tree(relaxation, annealer, root, current)
        cutoff = cost[np.arange(len(customers)), current].sum() + 0.3 * relaxation.step_size.sum()
        before, counted = annealer.cost, 0
        while not tree.finished and tree.nodes < MOST_NODES:
            tree.expand(cutoff, tolerance)
            self.work, counted = (
                self.work + relaxation.work + annealer.work - counted,
                relaxation.work + annealer.work,
            )
            yield
        if annealer.cost >= before:
            self._size = max(10.0, self._size * (1.06 if tree.finished else 0.94))
        site_of[customers] = sites[annealer.site_of]
        self._annealer.offer(site_of)

    def _tree(self, relaxation: Relaxation, annealer: Annealer, root: Choices, current: Ints) -> CustomerTree:
        """Of too many customers, those with the least reason to move stay where they are."""
        rows = np.arange(len(current))
        elsewhere = annealer.regret.copy()
        elsewhere[rows, current] = np.inf
        reluctance = np.maximum(elsewhere.min(axis=1) - annealer.regret[rows, current], 0.0)
        staying = np.argsort(reluctance * self._random.exponential(size=len(rows)))[int(self._size) :]
        root = tie(root, staying, current[staying], root.multipliers, relaxation.step_size)
        return CustomerTree(relaxation, annealer, whole_branch(relaxation.model), root, -np.inf)

    def _choose_sites(self, site_of: Ints) -> Ints:
        """Start from a site that is overloaded, or earns far less than it could, and add its neighbours."""
        regret, count, rows = self._annealer.regret, len(self._earned), np.arange(len(site_of))
        profit = np.bincount(site_of, self._multipliers[0] - self._annealer.pair_cost[rows, site_of], count)
        waste = np.maximum(self._earned - profit, 0.0) + 1e-300
        waste += 0.2 * waste.mean()
        overloaded = self._annealer.overloaded
        chance = overloaded.astype(float) if overloaded.any() else waste
        site = int(self._random.choice(count, p=chance / chance.sum()))
        wanted = self._size * self._random.uniform(1.0, 3.0) ** self._random.integers(2)
        chosen, distance = np.zeros(count, np.bool_), np.full(count, np.inf)
        noise = self._random.lognormal(0.0, 0.5, count) / np.sqrt(waste)
        floor = 0.02 * self._relaxation.step_size.mean()
        while True:
            chosen[site] = True
            if chosen.all() or (chosen[site_of].sum() >= wanted and chosen.sum() > 1):
                return np.flatnonzero(chosen)
            # Neighbours are the sites that could cheaply take one of this site's customers, or give it one.
            np.minimum(distance, regret[site_of == site].min(axis=0, initial=np.inf), out=distance)
            np.minimum.at(distance, site_of, regret[:, site])
            self.work += CALL_WORK // 2
            site = int(np.where(chosen, np.inf, np.minimum((distance + floor) * noise, 1e300)).argmin())
