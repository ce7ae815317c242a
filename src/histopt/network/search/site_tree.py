"""Branch and bound on which sites open. Its leaves, and nearly whole nodes, become proposals."""

from dataclasses import dataclass, field

import numpy as np

from histopt.arrays import Floats, Ints
from histopt.network.search.clusters import Groups
from histopt.network.search.kernels.records import CLOSED, FREE, OPEN, Branch, Statuses
from histopt.network.search.layout import Proposal
from histopt.network.search.node_queue import NodeQueue
from histopt.network.search.relaxation import Relaxation, Relaxed, follow_worst_case

ROUNDS, STEP, SPELLS = 30, 0.05, 3
SCENARIO_PULL = 0.3


@dataclass(frozen=True, eq=False)
class SiteNode:
    branch: Branch
    prices: Floats
    # The parent's decision, so that its effect on the bound can be learnt: side, group and distance moved.
    decision: tuple[int, int, float] | None = None
    parent_bound: float = -np.inf


@dataclass(eq=False)
class Harvest:
    """What one thread found in one turn."""

    queue: NodeQueue[SiteNode] = field(default_factory=NodeQueue)
    leaves: list[Proposal] = field(default_factory=list)  # the bound of the whole search rests on these
    guesses: list[Proposal] = field(default_factory=list)
    lessons: list[tuple[int, int, float]] = field(default_factory=list)  # side, group, gain for a whole unit


class Gains:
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


def expand(relaxation: Relaxation, gains: Gains, cutoff: float, harvest: Harvest) -> None:
    """Bound the best node of the harvest's queue, and put its children there."""
    bound, node = harvest.queue.pop()
    if bound >= cutoff:
        harvest.queue.drop(bound)
        return
    branch = node.branch
    relaxed = relaxation.relax(branch, node.prices, ROUNDS, STEP, cutoff, spells=SPELLS)
    bound = max(bound, relaxed.bound)
    if node.decision is not None:
        side, group, distance = node.decision
        harvest.lessons.append((side, group, max(min(bound, cutoff) - node.parent_bound, 0.0) / distance))
    if bound >= cutoff:
        harvest.queue.drop(bound)
        return
    bounds = np.array(relaxation.bounds_by_status(branch, relaxed.prices))
    status = _fix_hopeless(branch, bounds, cutoff, harvest)
    branch, relaxed = follow_worst_case(
        relaxation.model, branch._replace(status=status), relaxed, SCENARIO_PULL
    )
    if (bounds >= cutoff).all(axis=0).any():
        return
    if (status != FREE).all():
        if branch.min_sites <= (status == OPEN).sum() <= branch.max_sites:
            harvest.leaves.append(Proposal(status == OPEN, bound, branch.quantity, relaxed.prices))
        return
    if np.minimum(relaxed.open_share, 1 - relaxed.open_share).max() < 0.25:
        is_open = relaxed.open_share > 0.5
        harvest.guesses.append(Proposal(is_open, -np.inf, branch.quantity, relaxed.prices, hope=bound))
    _branch(branch, relaxed, bound, bounds, gains, harvest.queue)


def _fix_hopeless(branch: Branch, bounds: Floats, cutoff: float, harvest: Harvest) -> Statuses:
    hopeless = bounds >= cutoff
    harvest.queue.drop(float(bounds[hopeless].min(initial=np.inf)))
    return np.where(hopeless[0], OPEN, np.where(hopeless[1], CLOSED, branch.status)).astype(np.int8)


def _branch(
    branch: Branch, relaxed: Relaxed, bound: float, bounds: Floats, gains: Gains, queue: NodeQueue[SiteNode]
) -> None:
    share, free = relaxed.open_share, branch.status == FREE
    size = int(share.sum())
    if 0.2 < share.sum() - size < 0.8 and branch.min_sites <= size < branch.max_sites:
        queue.push(bound, SiteNode(branch._replace(max_sites=size), relaxed.prices))
        queue.push(bound, SiteNode(branch._replace(min_sites=size + 1), relaxed.prices))
        return
    count = gains.groups.members @ share
    fraction = count % 1
    doubtful = np.flatnonzero((fraction > 0.05) & (fraction < 0.95))
    doubtful = doubtful[gains.groups.members[doubtful] @ free]
    if len(doubtful):
        group = int(doubtful[gains.score(doubtful, fraction[doubtful]).argmax()])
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
                gains.groups.limited(branch, group, *((0, size), (size + 1, len(share)))[side]),
                bound,
            )
        queue.push(least, SiteNode(child, relaxed.prices, decision, bound))
