"""A local search over sets of sites under side constraints: free a few neighbouring sites, and dive again.

It works on the mean period, hedged: with a little less capacity and slightly harder rules. Sites that only
just do at the mean fail in some period, or cannot be packed with whole customers. It proves nothing.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from histopt.arrays import Bools, Floats
from histopt.network.search.assignment.configuration import Proposal
from histopt.network.search.branching.clusters import profiles
from histopt.network.search.branching.site_search import SiteSearch
from histopt.network.search.heuristics import diving
from histopt.network.search.kernels.records import CLOSED, FREE, OPEN, Statuses
from histopt.network.search.lagrangian.relaxation import Relaxation, whole_branch
from histopt.network.search.model import SearchModel, mean_period_of, spread_over_periods, statuses
from histopt.network.search.thread_pool import ThreadPool

HEDGES = (0.04, 0.015, 0.07, 0.025, 0.0, 0.12)  # one walk after another; a fifth as much for a single period
MOST_FAILURES = 24  # dives without a gain that end a walk
COSTING_ROUNDS, CONFIRMING_ROUNDS, STEP = 50, 60, 0.04
LEAST_GAIN = 2e-4


class GuidedDives:
    def __init__(self, model: SearchModel, sites: SiteSearch, pool: ThreadPool) -> None:
        self._model, self._sites, self._pool = model, sites, pool
        mean = mean_period_of(model, sites.root.quantity)
        self._mean = replace(mean, customers=mean.customers._replace(split=model.customers.split))
        self._profiles = profiles(model, np.ones(model.shape[2], np.bool_))
        self._relaxations: list[Relaxation] = []
        self._best: Proposal | None = None  # of this walk, with its cost in the hedged model as the estimate
        self._proposed: Proposal | None = None
        self._failures = MOST_FAILURES
        self.walks = 0

    def step(self, incumbent: Bools | None, random: np.random.Generator) -> tuple[Proposal | None, int]:
        """One dive on each thread. Returns any new sites that are worth a try, and the work."""
        if self._failures >= MOST_FAILURES:
            self._begin_walk()
        before = sum(relaxation.work for relaxation in self._relaxations)
        pairs = zip(self._relaxations, random.spawn(len(self._relaxations)), strict=True)
        start = None if self._failures else incumbent
        for found in self._pool.run(
            [partial(self._dive, relaxation, start, own) for relaxation, own in pairs]
        ):
            self._failures += 1
            if found and found.estimate < self._cutoff:
                is_same = self._best is not None and (found.is_open == self._best.is_open).all()
                self._best, self._failures = found, self._failures if is_same else 0
        return self._news(), sum(relaxation.work for relaxation in self._relaxations) - before

    @property
    def _cutoff(self) -> float:
        return self._best.estimate * (1 - LEAST_GAIN) if self._best else math.inf

    def _news(self) -> Proposal | None:
        """A try in every period takes as long as many dives, so the walk must first have slowed down."""
        best, model, root = self._best, self._model, self._sites.root
        if best is None or best is self._proposed or self._failures < min(model.shape[0] // 2, 6):
            return None
        self._proposed, multipliers = best, spread_over_periods(model, root.quantity, best.multipliers)
        return Proposal(best.is_open, -np.inf, root.quantity, multipliers, estimate=self._sites.bound)

    def _begin_walk(self) -> None:
        mean, side = self._mean, self._mean.side
        assert side is not None
        hedge = HEDGES[self.walks % len(HEDGES)] * (1.0 if self._model.shape[0] > 1 else 0.2)
        hedged = replace(
            mean,
            sites=mean.sites._replace(capacity=mean.sites.capacity * (1 - hedge)),
            side=replace(side, min_load=side.min_load * (1 + hedge), far_share=side.far_share * (1 - hedge)),
        )
        step_size, pool = self._sites.step_size.sum(axis=0, keepdims=True), self._pool
        self._relaxations = [Relaxation(hedged, step_size, pool.alone()) for _ in range(pool.threads)]
        self._root = whole_branch(hedged)
        self._multipliers: Floats = self._sites.multipliers.sum(axis=0, keepdims=True)
        self._best, self._failures, self.walks = None, 0, self.walks + 1

    def _dive(
        self, relaxation: Relaxation, start: Bools | None, random: np.random.Generator
    ) -> Proposal | None:
        """A walk begins at the best plan's sites, and every other time with a dive from the root."""
        if self._best is None and start is not None and self.walks % 2:
            return self._costed(relaxation, start, self._multipliers)
        status = self._around(self._best.is_open, random) if self._best else self._root.status
        branch, noise = self._root._replace(status=status), 0.5 * random.random()
        multipliers = self._multipliers
        if self._best:
            multipliers = (multipliers + self._best.multipliers) / 2
        ends = diving.dive(relaxation, branch, multipliers, self._cutoff, noise, random)
        if (end := next(filter(None, ends), None)) is None:
            return None
        is_open = diving.within_sides(self._model, end.is_open)
        if self._best and (is_open == self._best.is_open).all():
            return None
        return self._costed(relaxation, is_open, end.multipliers)

    def _costed(self, relaxation: Relaxation, is_open: Bools, multipliers: Floats) -> Proposal:
        branch = self._root._replace(status=statuses(is_open, is_open))
        relaxed = relaxation.relax(branch, multipliers, COSTING_ROUNDS, STEP, self._cutoff)
        if relaxed.bound < self._cutoff:  # it may be the next best, so make sure
            relaxed = relaxation.relax(branch, relaxed.multipliers, CONFIRMING_ROUNDS, STEP, self._cutoff)
        return Proposal(is_open, -np.inf, branch.quantity, relaxed.multipliers, estimate=relaxed.bound)

    def _around(self, is_open: Bools, random: np.random.Generator) -> Statuses:
        """Free one or two clumps of open sites, with the closed ones nearest to them."""
        opened = np.flatnonzero(is_open)
        if not len(opened):
            return self._root.status
        apart = cdist(self._profiles, self._profiles[opened])
        centres = random.choice(opened, 1 + (random.random() < 0.4))
        freed = np.argsort(apart[centres], axis=1)[:, : random.integers(2, 6)]
        status = np.where(np.isin(apart.argmin(axis=1), freed), FREE, np.where(is_open, OPEN, CLOSED))
        if random.random() < 0.6:  # or the dive would mostly come back to where it began
            status[centres[0]] = CLOSED
        return np.where(self._root.status == FREE, status, self._root.status).astype(np.int8)
