"""Choose sites on one period that stands for all, which takes as many times less work as there are periods.

Average a plan's assignments over the periods, each customer's by its demand. The result is a split plan for
the mean demand that costs the same, and that fits since a reserve is convex. So the mean period's bounds
hold for the true model, unless the cost has a reserve too, or a customer's mix of products changes.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from histopt.arrays import Floats
from histopt.network.search.assignment.configuration import Proposal
from histopt.network.search.branching.site_search import MOST_SPARE, SiteSearch
from histopt.network.search.branching.site_tree import Expansion, SiteNode
from histopt.network.search.lagrangian.starts import DualStart
from histopt.network.search.model import SearchModel, mean_period_of, spread_over_periods
from histopt.network.search.thread_pool import ThreadPool

FEWEST_PERIODS = 3
# The mean period takes over the tree where sites serve many customers each, and it gives up little bound.
FEWEST_CUSTOMERS, MOST_LOSS = 15, 0.005
BATCH = 0.5  # dives for each period
SPARES = (0.3, 1.0, 0.0, 1.5)  # of the best plan's spare capacity, asked for by one batch after another


def site_search_for(model: SearchModel, pool: ThreadPool) -> SiteSearch:
    is_alike = model.shape[0] >= FEWEST_PERIODS and len(model.customers.unit_cost) == 1
    return (MeanPeriodSearch if is_alike and model.customers.demand.any() else SiteSearch)(model, pool)


class MeanPeriodSearch(SiteSearch):
    """The mean period starts the root and takes the dives. It branches until only its loss is in the way."""

    def __init__(self, model: SearchModel, pool: ThreadPool) -> None:
        super().__init__(model, pool)
        self._mean = SiteSearch(mean_period_of(model, self.root.quantity), pool)
        self._loss = 0.0  # of its root's bound against the true one
        self._has_tree = False
        self._batch: list[Proposal] = []
        self._proposed: set[bytes] = set()

    @property
    def work(self) -> int:
        return super().work + self._mean.work

    @property
    def bound(self) -> float:
        return min(super().bound, self._mean.bound if self._has_tree else math.inf)

    @property
    def has_nodes(self) -> bool:
        return super().has_nodes or (self._has_tree and self._mean.has_nodes)

    def prune(self, cutoff: float) -> None:
        super().prune(cutoff)
        self._mean.prune(cutoff)

    def bound_root(self, starts: list[DualStart], cutoff: float, gap: float, ascents: int) -> None:
        model, mean = self._model, self._mean
        summed = [DualStart(*(one.sum(axis=0, keepdims=True) for one in start)) for start in starts]
        mean.bound_root(summed, cutoff, gap, ascents)
        if mean.relaxed is not None:
            chosen = next(
                own for own, one in zip(starts, summed, strict=True) if one.step_size is mean.step_size
            )
            unit_cost = np.broadcast_to(mean.relaxed.unit_cost, model.quantity.shape)
            spread = self._follow(
                replace(mean.relaxed, multipliers=self._spread(mean.multipliers), unit_cost=unit_cost)
            )
            starts = [DualStart(spread.multipliers, chosen.step_size)]
        super().bound_root(starts, cutoff, gap, ascents)
        self._loss = max(self.root_bound - mean.root_bound, 0.0)
        is_crowded = model.shape[1] >= FEWEST_CUSTOMERS * self.open_share.sum()
        is_valid = not len(model.cost_weights) and (model.side is None or model.side.has_steady_mix)
        if self.queue and mean.queue and is_crowded and is_valid:
            self._has_tree = self._loss < MOST_LOSS * self.root_bound
        if self._has_tree:
            self.queue.pop()

    def grow(self, work: float, cutoff: float) -> list[Expansion]:
        mean = self._mean
        if self._has_tree and mean.queue and mean.queue.least + self._loss < cutoff:
            expansions = mean.grow(work, cutoff)
            for expansion in expansions:
                expansion.leaves = [self._refined(leaf) for leaf in expansion.leaves]
                expansion.guesses = [self._refined(guess) for guess in expansion.guesses]
            return expansions
        while self._has_tree and mean.queue:
            bound, node = mean.queue.pop()
            branch = node.branch._replace(quantity=self.root.quantity)
            self.queue.push(bound, SiteNode(branch, self._spread(node.multipliers)))
        return super().grow(work, cutoff)

    def dive(
        self, work: float, cutoff: float, capacities: Sequence[float], random: np.random.Generator
    ) -> list[Proposal]:
        """Trying a set of sites takes as long as many of these dives, so only the best of a batch is kept."""
        mean, required = self._mean, self._model.required
        if not mean.queue:
            return super().dive(work, cutoff, capacities, random)
        spare = min(max(capacities) / required - 1, MOST_SPARE - 1) * SPARES[self.dives_done % len(SPARES)]
        self._batch += mean.dive(work, cutoff - self._loss, [required * (1 + spare)], random)
        if mean.dives_done < (self.dives_done + 1) * self._model.shape[0] * BATCH:
            return []
        fresh = [one for one in self._batch if one.is_open.tobytes() not in self._proposed]
        best = sorted(fresh, key=lambda proposal: proposal.estimate)[:1]
        self._proposed.update(one.is_open.tobytes() for one in best)
        self.dives_done, self._batch = self.dives_done + 1, []
        return [self._refined(proposal) for proposal in best]

    def _refined(self, proposal: Proposal) -> Proposal:
        multipliers, estimate = self._spread(proposal.multipliers), proposal.estimate + self._loss
        return replace(proposal, quantity=self.root.quantity, multipliers=multipliers, estimate=estimate)

    def _spread(self, multipliers: Floats) -> Floats:
        return spread_over_periods(self._model, self.root.quantity, multipliers)
