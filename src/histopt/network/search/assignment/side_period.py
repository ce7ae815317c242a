"""Assign one period's customers to a fixed set of sites, under side constraints.

The relaxation prices the constraints. At those prices the plain methods find an assignment that nearly keeps
them, and annealing with penalties mends it.
"""

from collections.abc import Generator, Iterator

import numpy as np

from histopt.arrays import Floats, Ints
from histopt.network.search.assignment.annealing import Annealer
from histopt.network.search.assignment.augmented_lagrangian import AugmentedLagrangian
from histopt.network.search.assignment.period import Period
from histopt.network.search.kernels.anneal import Schedule
from histopt.network.search.kernels.side_anneal import Requirements, anneal_with_sides
from histopt.network.search.model import SearchModel, without_sides

MOST_ATTEMPTS = 60


class SideAnnealer(Annealer):
    """It keeps the assignment whose true cost is least, with the cheapest inbound flows."""

    def __init__(
        self, model: SearchModel, multipliers: Floats, capacity_price: Floats, random: np.random.Generator
    ) -> None:
        assert model.side is not None
        self._model, self._side = model, model.side
        super().__init__(without_sides(model, model.quantity, multipliers), capacity_price, random)
        self._best: Ints = self.regret.argmin(axis=1)
        self.follow(multipliers, capacity_price)

    @property
    def site_of(self) -> Ints:
        return self._best.copy()

    def follow(self, multipliers: Floats, capacity_price: Floats) -> None:
        """Supply is costed at its multipliers. Those of the rules rank the choices, and set penalties."""
        side, sites, demand = self._side, len(capacity_price), self._side.demand[0, :, None]
        linear = self._model.layer(0) + demand * side.supply_costs(multipliers)[0]
        self.pair_cost = linear + demand * side.rule_costs(multipliers)[0]
        self.reprice(capacity_price)
        self._moves = self._moves._replace(cost=linear)
        self._rule_prices = np.delete(side.prices(multipliers)[0], np.s_[sites : 2 * sites])

    def anneal(self, start: Ints, sweeps: int, heat: float) -> None:
        side, site_of = self._side, start.astype(np.uint32)
        penalty = self._rule_prices[: len(side.min_load) + len(side.far)] + 0.3 * self._penalty
        needs = Requirements(
            side.min_load, side.far, side.far_share * side.demand.sum(), 0 * penalty, penalty
        )
        self._moves.penalty[:] = self._capacity_price + 0.3 * self._penalty
        schedule = Schedule(sweeps, heat * self._energy, 0.02 * heat * self._energy, 0.02 * self._penalty)
        linear, work = anneal_with_sides(self._loads, self._moves, needs, site_of, schedule)
        self.work += work + 10 * len(start)
        found, cost = site_of.astype(np.int64), np.inf
        if linear < np.inf:
            cost = self._model.layer(0)[np.arange(len(found)), found].sum() + side.supply_cost(found[None])
        if cost <= self.cost:
            self._best, self.cost = found, float(cost)


class SidePeriod(Period):
    def _search(self) -> Iterator[None]:
        relaxation = self._relaxation
        flow = self._ascend(60, 0.04)
        if self._root_bound >= self.cutoff:
            return
        annealer = SideAnnealer(self._model, self._multipliers, relaxation.capacity_price[0], self._random)
        self._annealer = annealer
        self._methods.append(annealer)
        annealer.anneal(annealer.rounded(flow), 20, 0.03)
        yield
        for attempt in range(MOST_ATTEMPTS):
            flow = self._ascend(60, 0.03)
            annealer.follow(self._multipliers, relaxation.capacity_price[0])
            start = annealer.site_of if attempt % 2 else annealer.rounded(flow)
            if attempt % 4 == 0 and not self._is_crowded:
                start = yield from self._packed()
            annealer.anneal(start, int(60 * (1 + attempt) ** 0.5), self._random.uniform(0.01, 0.1))
            self.is_tried = attempt > 0
            yield

    def _packed(self) -> Generator[None, None, Ints]:
        """The augmented Lagrangian's assignment, with the side constraints at their prices."""
        model, count = self._model, self._model.shape[1]
        assert model.side is not None
        plain = without_sides(model, model.quantity, self._multipliers)
        bonus = model.side.prices(self._multipliers)[0, : model.shape[2]].max() * model.side.demand
        annealer = Annealer(plain, self._relaxation.capacity_price[0], self._random)
        packing = AugmentedLagrangian(plain, self._relaxation.step_size[:, :count], annealer, self._random)
        self._methods += [annealer, packing]
        yield from packing.attempt(self._multipliers[:, :count] + bonus)
        return annealer.site_of
