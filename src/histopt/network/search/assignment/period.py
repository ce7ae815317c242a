"""Assign one period's customers to a fixed set of sites: round, repair, then four methods by turns."""

from collections.abc import Iterator

import numpy as np

from histopt.arrays import Floats, Ints
from histopt.network.search.assignment.annealing import Annealer
from histopt.network.search.assignment.augmented_lagrangian import AugmentedLagrangian
from histopt.network.search.assignment.customer_tree import CustomerTree, nothing_chosen
from histopt.network.search.assignment.reoptimisation import Reoptimiser
from histopt.network.search.lagrangian.cost_row import ceiling
from histopt.network.search.lagrangian.relaxation import Relaxation, whole_branch
from histopt.network.search.model import SearchModel
from histopt.network.search.scheduler import Scheduler
from histopt.network.search.thread_pool import ThreadPool

# With this many customers to a site, small ones fill any room, and what is left to decide is the large ones.
CROWDED = 40


class Period:
    """The caller may lower `cutoff` between runs: assignments that cost as much are then of no use."""

    def __init__(
        self,
        model: SearchModel,
        multipliers: Floats,
        step_size: Floats,
        pool: ThreadPool,
        random: np.random.Generator,
    ) -> None:
        # The margin keeps rounding in the multipliers from passing for a proof where costs are nearly 0.
        self.cutoff = self._ceiling = ceiling(model) + 1e-3 * float(
            np.abs(multipliers).sum() + step_size.sum()
        )
        self.tolerance = 0.0
        self.start: Ints | None = None  # an assignment for the next run to take in
        self.finished = self.is_tried = False
        self._model, self._multipliers, self._pool, self._random = model, multipliers, pool, random
        self._relaxation, self._branch = Relaxation(model, step_size, pool), whole_branch(model)
        self._root_bound = -np.inf
        self._is_crowded = model.shape[1] >= CROWDED * model.shape[2]
        self._annealer: Annealer | None = None
        self._tree: CustomerTree | None = None
        self._methods: list[Relaxation | Annealer | AugmentedLagrangian | Reoptimiser] = [self._relaxation]
        self._steps = self._search()

    @property
    def bound(self) -> float:
        bound = max(self._root_bound, self._tree.bound) if self._tree else self._root_bound
        return bound if bound < self._ceiling else np.inf

    @property
    def cost(self) -> float:
        return self._annealer.cost if self._annealer else np.inf

    @property
    def site_of(self) -> Ints | None:
        return self._annealer.site_of if self._annealer else None

    @property
    def work(self) -> int:
        return sum(method.work for method in self._methods)

    def run(self, work: float) -> int:
        """Carry on for about this much work, or until the period has had a fair try. Returns the work."""
        before, was_tried = self.work, self.is_tried
        for _ in self._steps:
            if self.start is not None and self._annealer is not None:
                self._annealer.repair(self.start)
                self.start = None
            if self.bound >= min(self.cutoff, self.cost - self.tolerance):
                break
            if self.work - before >= work or self.is_tried != was_tried or self._pool.stopped:
                return self.work - before
        self.finished = True
        return self.work - before

    def close(self) -> None:
        """Its paused search refers back to it, and would hold its arrays until the next collection."""
        self._steps = iter(())

    def _ascend(self, rounds: int, step: float) -> Floats:
        cutoff = min(self.cutoff, self.cost)
        relaxed = self._relaxation.relax(self._branch, self._multipliers, rounds, step, cutoff, flows=True)
        self._root_bound, self._multipliers = max(self._root_bound, relaxed.bound), relaxed.multipliers
        return (
            np.eye(len(self._branch.status))[self._relaxation.last_assignment()]
            if relaxed.solved
            else relaxed.flow
        )

    def _search(self) -> Iterator[None]:
        relaxation = self._relaxation
        flow = self._ascend(30, 0.04)
        if self._root_bound >= self.cutoff:
            return
        self._annealer = annealer = Annealer(self._model, relaxation.capacity_price[0], self._random)
        self._methods.append(annealer)
        annealer.repair(annealer.rounded(flow), sweeps=10 if self._is_crowded else 60)
        yield
        annealer.offer(annealer.rounded(self._ascend(60, 0.03)))
        annealer.reprice(relaxation.capacity_price[0])
        root = nothing_chosen(self._multipliers)
        self._tree = tree = CustomerTree(relaxation, annealer, self._branch, root, self._root_bound)
        self._ascend(1, 0.0)
        reoptimiser = Reoptimiser(relaxation, self._multipliers, annealer, self._random)
        augmented = AugmentedLagrangian(self._model, relaxation.step_size, annealer, self._random)
        self._methods += [reoptimiser, augmented]
        yield
        if self._is_crowded:
            annealer.repair(annealer.site_of)
        else:
            yield from augmented.attempt(self._multipliers)
        self.is_tried = True
        yield
        yield from self._take_turns(annealer, tree, augmented, reoptimiser)

    def _take_turns(
        self, annealer: Annealer, tree: CustomerTree, augmented: AugmentedLagrangian, reoptimiser: Reoptimiser
    ) -> Iterator[None]:
        scheduler = Scheduler()
        while not tree.finished:
            shares = {"tree": 0.12, "augmented": 0.4, "anneal": 0.02 if self.cost < np.inf else 0.1}
            shares |= {"tree": 0.6, "augmented": 0.05} if self._is_crowded else {}
            shares |= {"reoptimise": 0.45} if reoptimiser.is_useful else {"tree": 2.0}
            name, before = scheduler.next(shares), self.work
            if name == "tree":
                tree.expand(self.cutoff, self.tolerance)
            elif name == "anneal":
                annealer.anneal(annealer.site_of, 100, self._random.uniform(0.02, 0.1))
            else:
                yield from (
                    augmented.attempt(self._multipliers)
                    if name == "augmented"
                    else reoptimiser.reoptimise(self.tolerance)
                )
            scheduler.charge(name, self.work - before + 1, shares[name])
            yield
