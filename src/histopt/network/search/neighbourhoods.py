"""Improve the best plan by searching one region of it afresh, sites and all."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.network.plan import Plan
from histopt.network.search.assignment.single_source import SingleSourceConfiguration, whole_plan
from histopt.network.search.core import Core
from histopt.network.search.kernels.records import CLOSED
from histopt.network.search.lagrangian.cost_row import serving_cost, threshold_costs, unit_costs_paid
from histopt.network.search.lagrangian.starts import DualStart
from histopt.network.search.model import part_of
from histopt.network.search.target import Target
from histopt.network.search.thread_pool import CALL_WORK, WORK_PER_SECOND

SMALL_PART = 8  # a plan of fewer regions than this is best left to the main search
FIRST_SIZE = 5.0  # open sites in a region
WORK_PER_PERIOD = WORK_PER_SECOND / 3  # the most that a region gets


@dataclass(eq=False)
class Region:
    """A search of some sites and of the cells that they served in the plan that it was cut from."""

    sites: Ints
    customers: Ints
    cells: Bools  # (periods, all customers)
    core: Core
    start: DualStart
    has_begun: bool = False


class Regions:
    """One region for each thread. Regions grow while their searches finish, and shrink while they do not."""

    def __init__(self, core: Core, random: np.random.Generator) -> None:
        self._core, self._model, self._random = core, core.model, random
        self._regions: list[Region | None] = [None] * core.pool.threads
        self._size = FIRST_SIZE
        self._visits = np.zeros(len(core.model.status))
        self.work = 0
        self.failures = 0  # since the last gain

    @property
    def is_useful(self) -> bool:
        """A region that holds the whole plan repeats the main search, unless the cost row misled that."""
        plan = self._core.plan
        if plan is None or self._model.customers.split or self._model.side or not self._model.wanted.any():
            return False
        return self._size < 0.8 * plan.is_open.sum() or len(self._model.cost_weights) > 0

    @property
    def _opened(self) -> int:
        assert self._core.plan is not None
        return int(self._core.plan.is_open.sum())

    @property
    def due(self) -> float:
        """The work that regions should have had by now. They get more the smaller a part of the plan each is.

        They start once the main search has had its first chance, and get less while they fail.
        """
        core, opened = self._core, self._opened
        share = max(0.5 * (1 - 0.8 * core.packing_share), 0.9 * (1 - SMALL_PART * self._size / opened))
        share /= 1 + self.failures / max(100, opened)
        return float(share / (1 - share) * (core.work - 10 * core.root_work))

    def turn(self, work: float) -> None:
        regions = [region or self._cut() for region in self._regions]
        self.work += sum(self._core.pool.run([partial(self._search, region, work) for region in regions]))
        self._regions = [None if self._close(region) else region for region in regions]

    def _limit(self) -> float:
        return WORK_PER_PERIOD * self._model.shape[0]

    def _search(self, region: Region, work: float) -> int:
        core, before = region.core, region.core.work
        if not region.has_begun:
            region.has_begun = True
            core.begin([region.start], ascents=1)
            core.work += 30 * CALL_WORK
        while core.work < min(before + work, self._limit()) and not core.exhausted and not core.pool.stopped:
            core.turn(min(work, self._limit() / 20))
        return core.work - before

    def _close(self, region: Region) -> bool:
        if not region.core.exhausted and region.core.work < self._limit():
            return False
        before = self._core.cost
        if region.core.plan is not None:
            self._patch(region, region.core.plan)
        if self._core.cost < before:
            self.failures = 0
            self._visits[region.sites] = 0
        else:
            self.failures += 1
            # Small regions are quick, so in a large plan they grow only once they fail all over it.
            pace = min(1.0, SMALL_PART * self._size / self._opened)
            growth = 1.08**pace if region.core.exhausted else 0.9
            self._size = min(max(2.0, self._size * growth), len(self._visits))
        return True

    def _patch(self, region: Region, found: Plan) -> None:
        """Put the region's plan into the best, unless that has changed there meanwhile."""
        model, plan = self._model, self._core.plan
        assert plan is not None
        site_of = plan.site.reshape(model.quantity.shape).copy()
        if not np.array_equal(np.isin(site_of, region.sites) & model.wanted, region.cells):
            return
        is_open = plan.is_open.copy()
        is_open[region.sites] = found.is_open
        if not model.min_sites <= is_open.sum() <= model.max_sites:
            return
        new_sites = region.sites[found.site].reshape(len(site_of), -1)
        site_of[region.cells] = new_sites[region.cells[:, region.customers]]
        cost = float(model.sites.fixed_cost[is_open].sum()) + serving_cost(model, site_of)
        if cost < self._core.cost:
            self._core.adopt(whole_plan(is_open, site_of), cost)

    def _cut(self) -> Region:
        model, plan, main = self._model, self._core.plan, self._core
        assert plan is not None
        site_of = plan.site.reshape(model.quantity.shape)
        sites = self._choose_sites(plan.is_open, site_of)
        cells = np.isin(site_of, sites) & model.wanted
        customers = np.flatnonzero(cells.any(axis=0))
        inside = cells[:, customers]
        # Thresholds away from the plan's own let the search leave a valley of the cost row.
        shift = self._random.lognormal(0.0, 0.4) if len(model.cost_weights) and self.failures % 2 else 1.0
        cost = np.where(inside[:, :, None], threshold_costs(model, site_of, customers, sites, shift), 0.0)
        outside = int(plan.is_open.sum() - plan.is_open[sites].sum())
        sizes = (max(model.min_sites - outside, 0), model.max_sites - outside)
        part = part_of(
            model, np.arange(len(cells)), customers, sites, cost, model.status[sites], sizes, inside
        )

        pool, random = main.pool.alone(), np.random.default_rng(self._random.integers(1 << 62))
        core = Core(
            part,
            Target(min(main.target.gap, 1e-4), main.target.is_whole),
            pool,
            lambda proposal, step_size: SingleSourceConfiguration(
                proposal, part, step_size, pool, int(random.integers(1 << 62))
            ),
            random,
        )
        inherited = (main.sites.multipliers, main.sites.step_size)
        start = DualStart(*(np.where(inside, one[:, customers], 0.0).copy(order="C") for one in inherited))
        places = np.searchsorted(sites, np.where(inside, site_of[:, customers], sites[0]))
        core.cost = float(
            part.sites.fixed_cost[plan.is_open[sites]].sum() + unit_costs_paid(part, places).sum()
        )
        return Region(sites, customers, cells, core, start)

    def _choose_sites(self, is_open: Bools, site_of: Ints) -> Ints:
        """Open sites around the one least visited, and the closed sites that suit their customers best."""
        model, random = self._model, self._random
        period = int(random.choice(np.flatnonzero(model.wanted.any(axis=1))))
        customers = np.flatnonzero(model.wanted[period])
        used = np.unique(site_of[period, customers])
        centre = used[(self._visits[used] + random.random(len(used))).argmin()]
        self._visits[centre] += 1
        # Ranks compare customers of any size, and costs that are no distances.
        customers = self._near(period, customers, site_of[period], centre, len(used))
        served_by, rank = site_of[period, customers], self._ranks(period, customers)
        closeness = (1 / rank[served_by == centre]).mean(axis=0)
        closeness += np.bincount(served_by, 1 / rank[:, centre], len(is_open)) / np.bincount(
            served_by, minlength=len(is_open)
        ).clip(1)
        closeness *= random.lognormal(0.0, 0.5, len(is_open))
        closeness[centre] = math.inf
        chosen = np.argsort(-np.where(is_open, closeness, -1.0))[: min(round(self._size), int(is_open.sum()))]
        self._visits[chosen] += 0.2
        inside = np.isin(served_by, chosen)
        suits = (1 / rank[inside]).sum(axis=0)
        if random.random() < 0.5:  # or those that would earn the most from them at the root's multipliers
            cells = period, customers[inside]
            cost = model.layer(period)[cells[1]] * np.maximum(model.quantity[cells], 1e-300)[:, None]
            suits = (
                np.maximum(self._core.sites.multipliers[cells][:, None] - cost, 0.0).sum(axis=0) ** 4
                + 1e-300 * suits
            )
        suits *= random.lognormal(0.0, 0.3, len(is_open))
        closed = np.flatnonzero(~is_open & (model.status != CLOSED))
        return np.sort(np.concatenate([chosen, closed[np.argsort(-suits[closed])[: 5 * len(chosen) + 5]]]))

    def _near(self, period: int, customers: Ints, site_of: Ints, centre: int, used: int) -> Ints:
        """In a large plan, only the centre's customers and enough of those that it could serve best."""
        most = int(4 * self._size * len(customers) / used) + 100
        if most >= len(customers):
            return customers
        layer = self._model.layer(period)
        usual = self._model.cost_at(0.5)[period if len(self._model.allowed) > 1 else 0, customers]
        far = np.where(site_of[customers] == centre, -1.0, layer[customers, centre] / (usual + 1e-300))
        near: Ints = customers[np.argpartition(far, most)[:most]]
        return near

    def _ranks(self, period: int, customers: Ints) -> Floats:
        """Each site's place among each of these customers' sites, from 1. A forbidden one is far behind."""
        model = self._model
        nearest = model.customers.nearest[period if len(model.allowed) > 1 else 0, customers]
        rank = np.empty(nearest.shape)
        np.put_along_axis(rank, nearest, np.arange(1.0, nearest.shape[1] + 1), axis=1)
        return np.where(np.isfinite(model.layer(period)[customers]), rank, 2.0 * nearest.shape[1])
