"""Assign one period's customers to a fixed set of sites: round, bargain, then four methods by turns."""

from collections.abc import Iterator

import numpy as np

from histopt.arrays import Floats, Ints
from histopt.network.search.bargainer import Bargainer
from histopt.network.search.cost_row import ceiling
from histopt.network.search.crew import Crew
from histopt.network.search.customer_tree import CustomerTree, nothing_chosen
from histopt.network.search.model import Model
from histopt.network.search.packer import Packer
from histopt.network.search.relaxation import Relaxation, whole_branch
from histopt.network.search.repack import Repacker
from histopt.network.search.rota import Rota

# With this many customers to a site, small ones fill any room, and what is left to decide is the large ones.
CROWDED = 40


class Period:
    """The caller may lower `cutoff` between runs: assignments that cost as much are then of no use."""

    def __init__(
        self, model: Model, prices: Floats, stride: Floats, crew: Crew, random: np.random.Generator
    ) -> None:
        # The margin keeps rounding in the prices from passing for a proof where costs are next to nothing.
        self.cutoff = self._ceiling = ceiling(model) + 1e-3 * float(np.abs(prices).sum() + stride.sum())
        self.tolerance = 0.0
        self.start: Ints | None = None  # an assignment for the next run to take in
        self.finished = self.is_ripe = False
        self._model, self._prices, self._crew, self._random = model, prices, crew, random
        self._relaxation, self._branch = Relaxation(model, stride, crew), whole_branch(model)
        self._root_bound = -np.inf
        self._is_crowded = model.shape[1] >= CROWDED * model.shape[2]
        self._packer: Packer | None = None
        self._tree: CustomerTree | None = None
        self._methods: list[Relaxation | Packer | Bargainer | Repacker] = [self._relaxation]
        self._steps = self._search()

    @property
    def bound(self) -> float:
        bound = max(self._root_bound, self._tree.bound) if self._tree else self._root_bound
        return bound if bound < self._ceiling else np.inf

    @property
    def cost(self) -> float:
        return self._packer.cost if self._packer else np.inf

    @property
    def site_of(self) -> Ints | None:
        return self._packer.site_of if self._packer else None

    @property
    def work(self) -> int:
        return sum(method.work for method in self._methods)

    def run(self, work: float) -> int:
        """Carry on for about this much work, or until the period is ripe, and return the work done."""
        before, was_ripe = self.work, self.is_ripe
        for _ in self._steps:
            if self.start is not None and self._packer is not None:
                self._packer.repair(self.start)
                self.start = None
            if self.bound >= min(self.cutoff, self.cost - self.tolerance):
                break
            if self.work - before >= work or self.is_ripe != was_ripe or self._crew.stopped:
                return self.work - before
        self.finished = True
        return self.work - before

    def _ascend(self, rounds: int, step: float) -> Floats:
        cutoff = min(self.cutoff, self.cost)
        relaxed = self._relaxation.relax(self._branch, self._prices, rounds, step, cutoff, flows=True)
        self._root_bound, self._prices = max(self._root_bound, relaxed.bound), relaxed.prices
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
        self._packer = packer = Packer(self._model, relaxation.capacity_price[0], self._random)
        self._methods.append(packer)
        packer.repair(packer.rounded(flow), sweeps=10 if self._is_crowded else 60)
        yield
        packer.offer(packer.rounded(self._ascend(60, 0.03)))
        packer.reprice(relaxation.capacity_price[0])
        root = nothing_chosen(self._prices)
        self._tree = tree = CustomerTree(relaxation, packer, self._branch, root, self._root_bound)
        self._ascend(1, 0.0)
        repacker = Repacker(relaxation, self._prices, packer, self._random)
        bargainer = Bargainer(self._model, relaxation.stride, packer, self._random)
        self._methods += [repacker, bargainer]
        yield
        if self._is_crowded:
            packer.repair(packer.site_of)
        else:
            yield from bargainer.attempt(self._prices)
        self.is_ripe = True
        yield
        yield from self._take_turns(packer, tree, bargainer, repacker)

    def _take_turns(
        self, packer: Packer, tree: CustomerTree, bargainer: Bargainer, repacker: Repacker
    ) -> Iterator[None]:
        rota = Rota()
        while not tree.finished:
            shares = {"tree": 0.12, "bargain": 0.4, "anneal": 0.02 if self.cost < np.inf else 0.1}
            shares |= {"tree": 0.6, "bargain": 0.05} if self._is_crowded else {}
            shares |= {"repack": 0.45} if repacker.is_useful else {"tree": 2.0}
            name, before = rota.next(shares), self.work
            if name == "tree":
                tree.expand(self.cutoff, self.tolerance)
            elif name == "anneal":
                packer.anneal(packer.site_of, 100, self._random.uniform(0.02, 0.1))
            else:
                yield from (
                    bargainer.attempt(self._prices) if name == "bargain" else repacker.repack(self.tolerance)
                )
            rota.charge(name, self.work - before + 1, shares[name])
            yield
