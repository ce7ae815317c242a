"""The choice of sites: the root's bound, the tree and the dives, shared among the threads."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from histopt.network.search.assignment.configuration import Proposal
from histopt.network.search.branching import site_tree
from histopt.network.search.branching.clusters import groups_of
from histopt.network.search.branching.site_tree import Expansion, PseudoCosts, SiteNode
from histopt.network.search.heuristics import diving
from histopt.network.search.lagrangian.relaxation import Relaxation, Relaxed, follow_worst_case, whole_branch
from histopt.network.search.lagrangian.starts import DualStart
from histopt.network.search.model import SearchModel
from histopt.network.search.node_queue import NodeQueue
from histopt.network.search.thread_pool import ThreadPool

ROOT_ROUNDS, ROOT_STEP, MOST_ASCENTS = 40, 0.08, 12
LEAST_GAIN = 2e-4  # of the bound, for one more ascent
NODES_DEALT = 16  # to each thread in a turn
MOST_SPARE = 1.03  # the most capacity that a dive asks for, over what is required


class SiteSearch:
    """A large model's threads share the periods of one node. Otherwise each thread has nodes of its own."""

    def __init__(self, model: SearchModel, pool: ThreadPool) -> None:
        self._model, self._pool = model, pool
        self.root = whole_branch(model)
        self.multipliers = self.step_size = np.zeros(model.quantity.shape)
        shared = Relaxation(model, self.step_size, pool)
        others = range(pool.threads - 1 if shared.threads == 1 else 0)
        self._relaxations = [shared, *(Relaxation(model, self.step_size, pool.alone()) for _ in others)]
        self.queue: NodeQueue[SiteNode] = NodeQueue()
        self._dives: list[Iterator[Proposal | None] | None] = [None] * len(self._relaxations)
        self.dives_done = self.ascent_work = self._scenarios = 0
        self.relaxed: Relaxed | None = None  # the root's last
        self.root_bound = -math.inf
        self.open_share = self.site_value = np.zeros(len(model.status))

    @property
    def work(self) -> int:
        return sum(relaxation.work for relaxation in self._relaxations)

    @property
    def bound(self) -> float:
        """It covers every plan but those of the leaves that were handed over."""
        return self.queue.bound

    @property
    def has_nodes(self) -> bool:
        return bool(self.queue)

    def prune(self, cutoff: float) -> None:
        self.queue.prune(cutoff)

    @cached_property
    def _pseudo_costs(self) -> PseudoCosts:
        return PseudoCosts(groups_of(self._model, self.open_share))

    def bound_root(self, starts: list[DualStart], cutoff: float, gap: float, ascents: int) -> None:
        """Carry on from the best of the starts, while that gains a fair part of the gap that is wanted."""
        relaxation, tries = self._relaxations[0], []
        for multipliers, relaxation.step_size in starts:
            tries.append(relaxation.relax(self.root, multipliers, ROOT_ROUNDS, ROOT_STEP, cutoff))
        relaxed, gain = max(tries, key=lambda tried: tried.bound), math.inf
        self.step_size = starts[tries.index(relaxed)].step_size
        self.ascent_work = relaxation.work // len(starts)
        for done in range(1, ascents + 1):
            gain, self.root_bound = relaxed.bound - self.root_bound, max(self.root_bound, relaxed.bound)
            if self.root_bound >= cutoff:
                self.queue.drop(self.root_bound)
                return
            relaxed = self._follow(relaxed)
            enough = min(max(LEAST_GAIN, gap / 4) * abs(self.root_bound), 0.1 * (cutoff - self.root_bound))
            if done == ascents or gain < enough or self._pool.stopped:
                break
            relaxation.step_size, step = relaxed.step_size, max(relaxed.step, ROOT_STEP * 0.6**done)
            relaxed = relaxation.relax(self.root, self.multipliers, ROOT_ROUNDS, min(step, ROOT_STEP), cutoff)
        for each in self._relaxations:
            each.step_size = self.step_size
        self.site_value = relaxation.site_value
        self.queue.push(self.root_bound, SiteNode(self.root, self.multipliers))

    def _follow(self, relaxed: Relaxed) -> Relaxed:
        """Take over a root's multipliers. The cost scenario is the mean of the worst cases of all so far."""
        self._scenarios += 1
        self.root, relaxed = follow_worst_case(self._model, self.root, relaxed, 1 / self._scenarios)
        self.multipliers, self.open_share, self.relaxed = relaxed.multipliers, relaxed.open_share, relaxed
        return relaxed

    def grow(self, work: float, cutoff: float) -> list[Expansion]:
        """Expand the best nodes. The caller must take over the expansions' leaves."""
        expansions, pseudo_costs = [Expansion() for _ in self._relaxations], self._pseudo_costs
        for dealt in range(min(len(self.queue), NODES_DEALT * len(expansions))):
            expansions[dealt % len(expansions)].queue.push(*self.queue.pop())
        pairs = zip(self._relaxations, expansions, strict=True)
        self._pool.run(
            [partial(self._expand, relaxation, expansion, work, cutoff) for relaxation, expansion in pairs]
        )
        for expansion in expansions:
            self.queue.absorb(expansion.queue)
            for observation in expansion.observations:
                pseudo_costs.learn(*observation)
        return expansions

    def _expand(self, relaxation: Relaxation, expansion: Expansion, work: float, cutoff: float) -> None:
        for _ in self._while_working(relaxation, work):
            if not expansion.queue:
                return
            site_tree.expand(relaxation, self._pseudo_costs, cutoff, expansion)

    def dive(
        self, work: float, cutoff: float, capacities: Sequence[float], random: np.random.Generator
    ) -> list[Proposal]:
        """Dive from the best node. The dives take it in turns to ask for each of these capacities."""
        slots = enumerate(random.spawn(len(self._dives)))
        ends = self._pool.run(
            [partial(self._keep_diving, slot, work, cutoff, capacities, own) for slot, own in slots]
        )
        self.dives_done += sum(map(len, ends))
        return [proposal for found in ends for proposal in found if proposal]

    def _keep_diving(
        self, slot: int, work: float, cutoff: float, capacities: Sequence[float], random: np.random.Generator
    ) -> list[Proposal | None]:
        relaxation = self._relaxations[slot]
        ends: list[Proposal | None] = []
        for _ in self._while_working(relaxation, work):
            if (dive := self._dives[slot]) is None:
                node, number = self.queue.best(), self.dives_done + slot + len(ends)
                required, capacity = node.branch.required, capacities[number % len(capacities)]
                required = min(max(required, capacity * (1 - 1e-9)), MOST_SPARE * required)
                branch, noise = node.branch._replace(required=required), 0.4 * random.random() * (number > 1)
                dive = self._dives[slot] = diving.dive(
                    relaxation, branch, node.multipliers, cutoff, noise, random
                )
            step = next(dive, False)
            if step is not None:
                ends.append(step if isinstance(step, Proposal) else None)
                self._dives[slot] = None
        return ends

    def _while_working(self, relaxation: Relaxation, work: float) -> Iterator[None]:
        end = relaxation.work + work * relaxation.threads
        while relaxation.work < end and not self._pool.stopped:
            yield
