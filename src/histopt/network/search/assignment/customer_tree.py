"""Branch and bound on who serves whom, for one period with its sites fixed."""

from dataclasses import dataclass

import numpy as np

from histopt.arrays import Floats, Ints
from histopt.network.search.assignment.annealing import Annealer
from histopt.network.search.kernels.records import Branch
from histopt.network.search.lagrangian.relaxation import Relaxation, Relaxed
from histopt.network.search.node_queue import NodeQueue

UNDECIDED = -1
ROUNDS, STEP = 20, 0.025
REPAIR_EVERY = 8  # nodes


@dataclass(frozen=True, eq=False)
class Choices:
    """The customers tied to a site, the pairs ruled out, and the multipliers to start from."""

    tied: Ints
    banned: tuple[int, ...]
    multipliers: Floats


def nothing_chosen(multipliers: Floats) -> Choices:
    return Choices(np.full(multipliers.shape[1], UNDECIDED), (), multipliers)


def tie(choices: Choices, customers: Ints, sites: Ints, multipliers: Floats, step_size: Floats) -> Choices:
    """Tie customers to sites, at multipliers so high that no knapsack leaves them out."""
    tied, multipliers = choices.tied.copy(), multipliers.copy()
    tied[customers] = sites
    multipliers[0, customers] += np.abs(multipliers[0, customers]) + 4 * step_size[0, customers]
    return Choices(tied, choices.banned, multipliers)


class CustomerTree:
    """Every assignment that it meets goes to the annealer, which keeps the best."""

    def __init__(
        self, relaxation: Relaxation, annealer: Annealer, branch: Branch, root: Choices, bound: float
    ) -> None:
        self._relaxation, self._annealer, self._branch = relaxation, annealer, branch
        self._sites = np.arange(len(branch.status))
        self._demand = relaxation.model.customers.demand[0] + 1e-300
        self._queue: NodeQueue[Choices] = NodeQueue()
        self._plunge: tuple[float, Choices] | None = (bound, root)
        self.nodes = 0

    @property
    def bound(self) -> float:
        return min(self._queue.bound, self._plunge[0] if self._plunge else np.inf)

    @property
    def finished(self) -> bool:
        return self._plunge is None and not self._queue

    def _relax(self, choices: Choices, cutoff: float) -> Relaxed:
        is_tied = (choices.tied != UNDECIDED)[:, None]
        banned = is_tied & (choices.tied[:, None] != self._sites)
        banned.ravel()[list(choices.banned)] = True
        branch = self._branch._replace(banned=banned)
        relaxed = self._relaxation.relax(branch, choices.multipliers, ROUNDS, STEP, cutoff, flows=True)
        if relaxed.solved:
            self._annealer.offer(self._relaxation.last_assignment())
        return relaxed

    def expand(self, cutoff: float, tolerance: float) -> None:
        """Bound one node and branch on it. Nothing within the tolerance of the best is looked for."""
        bound, choices = self._plunge or self._queue.pop()
        self._plunge = None
        if bound < min(cutoff, self._annealer.cost - tolerance):
            self.nodes += 1
            relaxed = self._relax(choices, min(cutoff, self._annealer.cost - tolerance))
            bound = max(bound, relaxed.bound)
            if bound < min(cutoff, self._annealer.cost - tolerance):
                self._branch_on_customer(choices, relaxed, bound)
                return
        self._queue.drop(bound)
        self._queue.prune(min(cutoff, self._annealer.cost - tolerance))

    def _branch_on_customer(self, choices: Choices, relaxed: Relaxed, bound: float) -> None:
        undecided = choices.tied == UNDECIDED
        if not undecided.any():
            if self._annealer.offer(choices.tied):
                self._queue.drop(
                    float(self._annealer.pair_cost[np.arange(len(undecided)), choices.tied].sum())
                )
            return
        if self.nodes % REPAIR_EVERY == 0:
            self._annealer.repair(self._annealer.rounded(relaxed.flow))
        largest = relaxed.flow.max(axis=1)
        worth = np.where(largest < 0.9, self._demand * (largest + 0.01), -largest)
        customer = int(np.where(undecided, worth, -np.inf).argmax())
        sites = len(self._sites)
        allowed = np.isfinite(self._annealer.pair_cost[customer])
        allowed[[pair % sites for pair in choices.banned if pair // sites == customer]] = False
        site = int(np.where(allowed, relaxed.flow[customer], -1.0).argmax())
        if allowed.sum() > 1:
            self._queue.push(
                bound, Choices(choices.tied, (*choices.banned, customer * sites + site), relaxed.multipliers)
            )
        self._plunge = (
            bound,
            tie(
                choices,
                np.array([customer]),
                np.array([site]),
                relaxed.multipliers,
                self._relaxation.step_size,
            ),
        )
