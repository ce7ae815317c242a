"""Find whole assignments for one period by an augmented Lagrangian, from the relaxation's multipliers."""

from collections.abc import Iterator

import numpy as np

from histopt.arrays import Floats
from histopt.network.search.assignment.annealing import Annealer
from histopt.network.search.kernels.block_descent import Duals, Pairs, descend_blocks
from histopt.network.search.kernels.knapsack import new_knapsack
from histopt.network.search.kernels.priced_knapsack import new_reserve
from histopt.network.search.model import SearchModel
from histopt.network.search.thread_pool import CALL_WORK

FIRST_CHOICES = 16  # sites for each customer; more after an attempt that ends in dispute
# The penalty rises quickly to where disputes start to end, and then slowly, for a higher one costs quality.
PENALTIES = (0.01, 0.2, 2.0)
QUICK_ROUNDS, SLOW_ROUNDS = 60, 200
ROUNDS_AT_ONCE = 25


class AugmentedLagrangian:
    """What it finds goes to the annealer. Each attempt differs, and they grow more patient."""

    def __init__(
        self, model: SearchModel, step_size: Floats, annealer: Annealer, random: np.random.Generator
    ) -> None:
        self._model, self._step_size, self._annealer, self._random = model, step_size[0], annealer, random
        customers = model.shape[1]
        self._sack, self._reserve = (
            new_knapsack(customers),
            new_reserve(customers, model.sites.excess.shape[1]),
        )
        self._attempts = 0
        self._choices = FIRST_CHOICES

    @property
    def work(self) -> int:
        return int(self._sack.work[0])

    def attempt(self, multipliers: Floats) -> Iterator[None]:
        pairs, random, sites = self._pairs(), self._random, len(self._model.status)
        self._attempts += 1
        low, middle, high = PENALTIES
        quick = np.geomspace(low, middle, int(QUICK_ROUNDS * self._attempts**0.2))
        penalties = np.append(quick, np.geomspace(middle, high, int(SLOW_ROUNDS * self._attempts**0.7)))
        demand, step_size = self._model.customers.demand[0], self._step_size
        shift_step = random.lognormal(-1.2, 0.6) * step_size.mean() / (demand.mean() or 1.0)
        takers, own_step = np.zeros(len(demand)), random.uniform(0.1, 0.3)
        duals = Duals(
            multipliers[0].copy(), step_size, demand, takers, np.arange(sites), own_step, float(shift_step)
        )
        for first in range(0, len(penalties), ROUNDS_AT_ONCE):
            random.shuffle(duals.turns)
            self._sack.work[0] += CALL_WORK // 2
            some = penalties[first : first + ROUNDS_AT_ONCE]
            if descend_blocks(self._model.sites, pairs, duals, some, self._sack, self._reserve):
                break
            yield
        else:
            self._choices = min(sites, self._choices + self._choices // 2)
        site_of = self._annealer.regret.argmin(axis=1)
        site_of[pairs.customer[pairs.taken]] = np.repeat(np.arange(sites), np.diff(pairs.start))[pairs.taken]
        if not self._annealer.offer(site_of):
            self._annealer.repair(site_of)

    def _pairs(self) -> Pairs:
        """Each customer with its sites of least regret."""
        model, regret = self._model, self._annealer.regret
        self._sack.work[0] += 4 * CALL_WORK + 3 * regret.size
        last = min(self._choices, regret.shape[1]) - 1
        is_kept = np.isfinite(regret) & (regret <= np.partition(regret, last, axis=1)[:, last, None])
        order = model.customers.by_scale[0]
        site, rank = np.nonzero(is_kept[order].T)
        customer = order[rank]
        scale = model.customers.scale[0, customer]
        return Pairs(
            np.searchsorted(site, np.arange(regret.shape[1] + 1)),
            customer,
            self._annealer.pair_cost[customer, site],
            model.customers.demand[0, customer] + model.sites.linear[site] * scale,
            scale,
            np.zeros(len(site), np.bool_),
            np.empty(len(regret), np.int64),
        )
