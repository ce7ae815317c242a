"""Choose sites by local search, as if every customer could use its cheapest. None of this proves anything."""

import math
from functools import partial
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from histopt.arrays import Bools, Floats
from histopt.network.search.kernels.records import FREE, OPEN
from histopt.network.search.kernels.swaps import Candidates, descend, new_standing
from histopt.network.search.model import SearchModel, blocks
from histopt.network.search.thread_pool import CALL_WORK, WORK_PER_SECOND, ThreadPool

GREEDY_WORK, DESCENT_WORK = 0.5 * WORK_PER_SECOND, 2 * WORK_PER_SECOND
MOST_KICKED = 4  # open sites that one kick moves
WORSE_TAKEN = 0.03  # the chance of carrying on from a local optimum that is dearer


class SwapSearch:
    """Greedy opening with swaps, then iterated local search. `ceiling` is above every plan's cost."""

    def __init__(
        self, model: SearchModel, quantity: Floats, ceiling: float, random: np.random.Generator
    ) -> None:
        capacity, required = model.sites.capacity, model.required
        self._choice = Candidates(
            _whole_costs(model, quantity / ceiling),
            model.sites.fixed_cost / ceiling,
            np.minimum(capacity / required, 2.0) if required else np.ones(len(capacity)),
            model.status,
            model.min_sites,
            model.max_sites,
            1.0,
        )
        self._walkers = [_Walker(self._choice, random)]
        self._starts: list[Bools] = []
        self.failures = 0  # descents since the last gain
        first = self._walkers[0]
        first.descend(first.descend(model.status == OPEN, steepest=True)[0])
        self.best, self._least = first.current

    @property
    def work(self) -> int:
        return sum(walker.work for walker in self._walkers)

    def suggest(self, is_open: Bools) -> None:
        """The next descents start from the latest suggestions."""
        self._starts = [*self._starts[-3:], is_open]

    def with_spare(self, spare: float) -> Bools:
        """Good sites that hold this share more than is required."""
        roomier = self._choice._replace(cover=self._choice.cover / (1 + spare))
        return _Walker(roomier, self._walkers[0].random).descend(self.best)[0]

    def improve(self, work: float, pool: ThreadPool) -> bool:
        """Give each thread this much work, and return whether `best` has changed."""
        for random in self._walkers[0].random.spawn(pool.threads - len(self._walkers)):
            self._walkers.append(_Walker(self._choice, random))
        starts, self._starts, before = self._starts, [], self._least
        walks = [
            partial(walker.walk, starts[slot :: pool.threads] or [self.best][: walker.work == 0], work)
            for slot, walker in enumerate(self._walkers)
        ]
        for is_open, cost in chain.from_iterable(pool.run(walks)):
            self.failures += 1
            if cost < self._least * (1 - 1e-12):
                self.best, self._least, self.failures = is_open, cost, 0
        return self._least < before


class _Walker:
    """One thread's way from each local optimum to the next."""

    def __init__(self, choice: Candidates, random: np.random.Generator) -> None:
        self._choice, self.random = choice, random
        self._standing = new_standing(*choice.cost.shape)
        self._free = np.flatnonzero(choice.status == FREE)
        self.current = (choice.status == OPEN, math.inf)

    @property
    def work(self) -> int:
        return int(self._standing.totals[2])

    def walk(self, starts: list[Bools], work: float) -> list[tuple[Bools, float]]:
        end, found = self.work + work, [self.descend(start) for start in starts]
        while self.work < end:
            found.append(self.descend(self._kicked(self.current[0])))
        return found

    def descend(self, start: Bools, steepest: bool = False) -> tuple[Bools, float]:
        choice, standing = self._choice, self._standing
        standing.is_open[:] = start
        standing.totals[2] += CALL_WORK
        order = self.random.permutation(len(start))
        cost = descend(choice, standing, order, steepest, GREEDY_WORK if steepest else DESCENT_WORK)
        found = standing.is_open.copy(), cost if start.sum() <= choice.max_sites else math.inf
        if found[1] <= self.current[1] or (not steepest and self.random.random() < WORSE_TAKEN):
            self.current = found
        return found

    def _kicked(self, is_open: Bools) -> Bools:
        kicked, free = is_open.copy(), self.random.permutation(self._free)
        closing, opening = self.random.integers(1, MOST_KICKED + 1, 2)
        kicked[free[is_open[free]][:closing]] = False
        kicked[free[~is_open[free]][: min(opening, self._choice.max_sites - kicked.sum())]] = True
        return kicked


def _whole_costs(model: SearchModel, quantity: Floats) -> NDArray[np.float32]:
    """Sites by customers: the cost of serving one from the other in every period, and at most 1."""
    layers = model.customers.unit_cost
    paid = np.where(model.wanted, np.maximum(quantity, 1e-300), 0.0)
    amounts = paid if len(layers) > 1 else paid.sum(axis=0, keepdims=True)
    total = np.empty(layers.shape[:0:-1], np.float32)
    for block in blocks(layers):
        amount = amounts[:, block, None]
        total[:, block] = np.minimum(
            (np.where(amount > 0, layers[:, block], 0.0) * amount).sum(axis=0), 1.0
        ).T
    return total
