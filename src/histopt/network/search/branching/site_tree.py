"""Branch and bound on which sites open. Its leaves, and nearly whole nodes, become proposals."""

from dataclasses import dataclass, field

import numpy as np

from histopt.arrays import Floats, Ints
from histopt.network.search.assignment.configuration import Proposal
from histopt.network.search.branching.clusters import Groups
from histopt.network.search.kernels.records import CLOSED, FREE, OPEN, Branch, Statuses
from histopt.network.search.lagrangian.relaxation import Relaxation, Relaxed, follow_worst_case
from histopt.network.search.node_queue import NodeQueue

ROUNDS, STEP, SPELLS = 30, 0.05, 3
SCENARIO_PULL = 0.3


@dataclass(frozen=True, eq=False)
class SiteNode:
    branch: Branch
    multipliers: Floats
    # The parent's decision, so that its effect on the bound can be learnt: side, group and distance moved.
    decision: tuple[int, int, float] | None = None
    parent_bound: float = -np.inf


@dataclass(eq=False)
class Expansion:
    """What one thread found in one turn."""

    queue: NodeQueue[SiteNode] = field(default_factory=NodeQueue)
    leaves: list[Proposal] = field(default_factory=list)  # the bound of the whole search rests on these
    guesses: list[Proposal] = field(default_factory=list)
    # For the pseudo-costs: side, group, and the gain for a whole unit.
    observations: list[tuple[int, int, float]] = field(default_factory=list)


class PseudoCosts:
    """How far fewer, or more, open sites in each group have raised the bound so far: the pseudo-costs."""

    def __init__(self, groups: Groups) -> None:
        self.groups = groups
        self._is_cluster = np.arange(len(groups.weight)) >= groups.members.shape[1]
        self._total = np.zeros((2, len(groups.weight)))
        self._count = np.zeros((2, len(groups.weight)))

    def learn(self, side: int, group: int, gain: float) -> None:
        self._total[side, group] += gain
        self._count[side, group] += 1

    def score(self, groups: Ints, fraction: Floats) -> Floats:
        """An untried group counts as the others of its kind, sites or clusters, did for their weight."""
        weight, is_cluster = self.groups.weight, self._is_cluster
        usual = (self._total.sum(axis=1) + 1e-100) / np.maximum(self._count @ weight, 1.0)
        by_kind = [
            (self._total @ kind + 2 * usual) / (self._count @ (weight * kind) + 2)
            for kind in (~is_cluster, is_cluster)
        ]
        prior = np.transpose(by_kind)[:, is_cluster[groups].astype(int)] * weight[groups]
        expected = (self._total[:, groups] + prior) / (self._count[:, groups] + 1) / usual.max()
        score: Floats = expected[0] * expected[1] * fraction * (1 - fraction)
        return score


def expand(relaxation: Relaxation, pseudo_costs: PseudoCosts, cutoff: float, expansion: Expansion) -> None:
    """Bound the best node of the expansion's queue, and put its children there."""
    bound, node = expansion.queue.pop()
    if bound >= cutoff:
        expansion.queue.drop(bound)
        return
    branch, side = node.branch, relaxation.model.side
    if side:
        branch = branch._replace(status=side.without_other_sizes(branch.status))
        if side.rules_out(branch.status):
            return
    relaxed = relaxation.relax(branch, node.multipliers, ROUNDS, STEP, cutoff, spells=SPELLS)
    bound = max(bound, relaxed.bound)
    if node.decision is not None:
        way, group, distance = node.decision
        expansion.observations.append(
            (way, group, max(min(bound, cutoff) - node.parent_bound, 0.0) / distance)
        )
    if bound >= cutoff:
        expansion.queue.drop(bound)
        return
    bounds = np.array(relaxation.bounds_by_status(branch, relaxed.multipliers))
    status = _fix_hopeless(branch, bounds, cutoff, expansion)
    branch, relaxed = follow_worst_case(
        relaxation.model, branch._replace(status=status), relaxed, SCENARIO_PULL
    )
    if (bounds >= cutoff).all(axis=0).any():
        return
    if (status != FREE).all():
        if branch.min_sites <= (status == OPEN).sum() <= branch.max_sites:
            expansion.leaves.append(Proposal(status == OPEN, bound, branch.quantity, relaxed.multipliers))
        return
    if np.minimum(relaxed.open_share, 1 - relaxed.open_share).max() < 0.25:
        is_open = relaxed.open_share > 0.5
        expansion.guesses.append(
            Proposal(is_open, -np.inf, branch.quantity, relaxed.multipliers, estimate=bound)
        )
    _branch(branch, relaxed, bound, bounds, pseudo_costs, expansion.queue)


def _fix_hopeless(branch: Branch, bounds: Floats, cutoff: float, expansion: Expansion) -> Statuses:
    hopeless = bounds >= cutoff
    expansion.queue.drop(float(bounds[hopeless].min(initial=np.inf)))
    return np.where(hopeless[0], OPEN, np.where(hopeless[1], CLOSED, branch.status)).astype(np.int8)


def _branch(
    branch: Branch,
    relaxed: Relaxed,
    bound: float,
    bounds: Floats,
    pseudo_costs: PseudoCosts,
    queue: NodeQueue[SiteNode],
) -> None:
    share, free = relaxed.open_share, branch.status == FREE
    size = int(share.sum())
    if 0.2 < share.sum() - size < 0.8 and branch.min_sites <= size < branch.max_sites:
        queue.push(bound, SiteNode(branch._replace(max_sites=size), relaxed.multipliers))
        queue.push(bound, SiteNode(branch._replace(min_sites=size + 1), relaxed.multipliers))
        return
    count = pseudo_costs.groups.members @ share
    fraction = count % 1
    doubtful = np.flatnonzero((fraction > 0.05) & (fraction < 0.95))
    doubtful = doubtful[pseudo_costs.groups.members[doubtful] @ free]
    if len(doubtful):
        group = int(doubtful[pseudo_costs.score(doubtful, fraction[doubtful]).argmax()])
    else:
        group = int(np.where(free, np.minimum(bounds.max(axis=0), 1e300), np.inf).argmin())
    for side in (0, 1):
        decision = (side, group, abs(side - fraction[group])) if len(doubtful) else None
        if group < len(share):
            status = branch.status.copy()
            status[group] = (CLOSED, OPEN)[side]
            child, least = branch._replace(status=status), max(bound, bounds[side, group])
        else:
            size = int(count[group])
            child, least = (
                pseudo_costs.groups.limited(branch, group, *((0, size), (size + 1, len(share)))[side]),
                bound,
            )
        queue.push(least, SiteNode(child, relaxed.multipliers, decision, bound))
