"""A set of sites under single sourcing. With the cost scenario fixed, its periods are separate problems."""

from functools import cached_property, partial

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.network.plan import Plan
from histopt.network.search.assignment.configuration import Configuration, Proposal, Task
from histopt.network.search.assignment.period import Period
from histopt.network.search.assignment.side_period import SidePeriod
from histopt.network.search.lagrangian.cost_row import serving_cost
from histopt.network.search.model import SearchModel, period_at
from histopt.network.search.thread_pool import CALL_WORK, ThreadPool


def whole_plan(is_open: Bools, site_of: Ints) -> Plan:
    period, customer = np.indices(site_of.shape).reshape(2, -1)
    return Plan(is_open, period, customer, site_of.ravel().copy(), np.ones(site_of.size))


def nearest_sites(model: SearchModel, is_open: Bools) -> Ints:
    """Each customer's cheapest open site in each period."""
    sites = np.flatnonzero(is_open)
    if not len(sites):
        return np.zeros(model.quantity.shape, np.int64)
    nearest = sites[model.customers.unit_cost[:, :, sites].argmin(axis=2)]
    return np.broadcast_to(nearest, model.quantity.shape).copy()


def surely_fits(model: SearchModel, site_of: Ints) -> bool:
    """Whether every site would hold its customers even if each took the largest reserve."""
    sites, customers = model.sites, model.customers
    largest = sites.linear + sites.excess.max(axis=1, initial=0.0)
    weight = customers.demand + largest[site_of] * customers.scale
    return all(
        (np.bincount(row, own, len(largest)) <= sites.capacity).all()
        for row, own in zip(site_of, weight, strict=True)
    )


class SingleSourceConfiguration(Configuration):
    def __init__(
        self, proposal: Proposal, model: SearchModel, step_size: Floats, pool: ThreadPool, seed: int
    ) -> None:
        super().__init__(proposal)
        self._model, self._step_size, self._pool, self._seed = model, step_size, pool.alone(), seed
        self._sites = np.flatnonzero(proposal.is_open)
        self._quantity, self._multipliers = proposal.quantity, proposal.multipliers
        self._fixed_cost = float(model.sites.fixed_cost[self._sites].sum())
        self._done = model.wanted.sum(axis=1) == 0
        self._tried = self._done.copy()
        self._bounds = np.where(self._done, 0.0, -np.inf)
        self._costs = np.where(self._done, 0.0, np.inf)  # in the scenario
        self._spent = np.zeros(len(self._done))
        self._periods: dict[int, Period] = {}
        self._is_stale = True
        self._start: Plan | None = None
        self._has_started = self._done.copy()
        self.adopt(proposal)

    @cached_property
    def _site_of(self) -> Ints:
        """The best assignment so far. It is made late, since most configurations are dropped unworked."""
        return nearest_sites(self._model, self.is_open)

    def adopt(self, proposal: Proposal) -> None:
        super().adopt(proposal)
        if proposal.start is not None:
            self._start = proposal.start
            self._has_started[:] = False

    def release(self) -> None:
        while self._periods:
            self._periods.popitem()[1].close()

    def tasks(self, count: int, work: float, cutoff: float, tolerance: float) -> list[Task]:
        waiting, site_of = np.flatnonzero(~self._done), self._site_of  # before any thread asks for it
        if (self._spent[waiting] == 0).any():
            # A first look at every period gives a bound, which is often enough to drop the configuration.
            chosen, work = waiting, 1.0
        else:
            # Periods without any assignment come first, then those with the most to gain for their work.
            gaps = np.clip(self._costs - self._bounds, 1e-100, 1e100)[waiting]
            spent = self._spent[waiting] * np.where(self._tried[waiting], 1.0, 0.1)
            chosen = waiting[np.argsort(spent / gaps, kind="stable")[:count]]
        known = np.maximum(self._bounds, 0.0)
        cutoffs = cutoff - self._fixed_cost - (known.sum() - known)
        return [
            partial(self._run, period, site_of[period], work, cutoffs[period], tolerance / len(known))
            for period in chosen.tolist()
        ]

    def _run(self, index: int, site_of: Ints, work: float, cutoff: float, tolerance: float) -> int:
        if self._pool.stopped:
            return 0
        setup = 0
        if index not in self._periods:
            if (period := self._new_period(index)) is None:
                self._bounds[index], self._done[index] = np.inf, True
                return CALL_WORK
            self._periods[index] = period
            setup = 10 * CALL_WORK + 25 * len(site_of) * len(self._sites)
        period = self._periods[index]
        period.cutoff, period.tolerance = min(period.cutoff, cutoff), tolerance
        if not self._has_started[index] or setup:
            period.start, self._has_started[index] = self._known_assignment(index), True
        done = setup + period.run(work)
        self._spent[index] += done
        self._tried[index] |= period.is_tried
        self._bounds[index], self._done[index] = max(self._bounds[index], period.bound), period.finished
        if period.site_of is not None and (period.cost < self._costs[index] or self._costs[index] == np.inf):
            self._costs[index], self._is_stale = period.cost, True
            site_of[self._model.wanted[index]] = self._sites[period.site_of]
        if period.finished:
            self._periods.pop(index).close()
        return done

    def _new_period(self, index: int) -> Period | None:
        model = period_at(self._model, index, self._sites, self._quantity)
        if model is None:
            return None
        columns, side = np.flatnonzero(self._model.wanted[index]), self._model.side
        columns = side.columns(columns, self._sites) if side else columns
        random = np.random.default_rng([self._seed, index, int(self._spent[index])])
        multipliers, step_size = (
            self._multipliers[None, index, columns].copy(),
            self._step_size[None, index, columns].copy(),
        )
        return (SidePeriod if side else Period)(model, multipliers, step_size, self._pool, random)

    def _known_assignment(self, index: int) -> Ints | None:
        """The start's assignment, or the best so far, as places among these sites."""
        if self._start is None and not self._spent[index]:
            return None
        site_of = self._site_of[index].copy()
        if self._start is not None:
            entries = (self._start.period == index) & self.is_open[self._start.site]
            site_of[self._start.customer[entries]] = self._start.site[entries]
        customers = np.flatnonzero(self._model.wanted[index])
        cost = self._model.layer(index)[np.ix_(customers, self._sites)]
        places = np.searchsorted(self._sites, site_of[customers])
        known: Ints = np.where(np.isfinite(cost[np.arange(len(places)), places]), places, cost.argmin(axis=1))
        return known

    def collect(self) -> None:
        self.work = int(self._spent.sum())
        self.bound = max(
            self.bound, np.inf if np.isposinf(self._bounds).any() else self._fixed_cost + self._bounds.sum()
        )
        self.finished, self.is_tried = bool(self._done.all()), bool((self._tried | self._done).all())
        if self._is_stale and np.isfinite(self._costs).all():
            self._is_stale = False
            cost = self._fixed_cost + serving_cost(self._model, self._site_of)
            if cost < self.cost:
                self.cost, self.plan = cost, whole_plan(self.is_open, self._site_of)
