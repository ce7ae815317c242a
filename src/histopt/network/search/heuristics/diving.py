"""Sets of sites that are worth a try, from the relaxation's fractional plan. None of this proves anything."""

from collections.abc import Iterator

import numpy as np

from histopt.arrays import Bools, Floats
from histopt.network.search.assignment.configuration import Proposal
from histopt.network.search.kernels.records import CLOSED, FREE, OPEN, Branch
from histopt.network.search.lagrangian.relaxation import Relaxation
from histopt.network.search.model import SearchModel

DIVE_ROUNDS, DIVE_STEP = 15, 0.05
DIVE_HASTE = 0.3  # the share of the doubtful sites that one step opens


def rounded(model: SearchModel, open_share: Floats, spare: float) -> Bools:
    """The likeliest sites, enough for every customer to have one and for this share of spare capacity."""
    worth = open_share + np.where(model.status == OPEN, 2.0, 0.0)
    order = np.argsort(-worth, kind="stable")
    order = order[model.status[order] != CLOSED]
    enough = np.searchsorted(np.cumsum(model.sites.capacity[order]), model.required * (1 + spare)) + 1
    usual = int(np.ceil(open_share.sum() * (1 + spare) - 0.4))
    is_open: Bools = model.status == OPEN
    is_open[order[: min(max(int(enough), usual, model.min_sites), model.max_sites)]] = True
    costs = model.customers.unit_cost
    wanted = model.wanted if len(costs) > 1 else model.wanted.sum(axis=0, keepdims=True) > 0
    stranded = np.isfinite(costs[wanted & np.isinf(costs[:, :, is_open]).all(axis=2)])
    while stranded.any():
        site = int((stranded.sum(axis=0) * (1 + worth)).argmax())
        is_open[site], stranded = True, stranded[~stranded[:, site]]
    return is_open


def within_sides(model: SearchModel, is_open: Bools) -> Bools:
    """These sites, with enough more for the service rules, and each in the largest of its open sizes."""
    assert model.side is not None
    is_closed, fixed_cost = model.status == CLOSED, model.sites.fixed_cost
    is_open = model.side.reaching(is_open, np.where(is_closed, np.inf, fixed_cost + 1e-100))
    return model.side.one_size_each(is_open, np.where(is_closed, -1.0, model.sites.capacity))


def one_more(model: SearchModel, is_open: Bools, site_value: Floats) -> tuple[Bools, float]:
    """These sites and the closed one that best earns its keep, with a guess at what that adds to the cost."""
    closed = np.flatnonzero(~is_open & (model.status != CLOSED))
    if not len(closed):
        return is_open, np.inf
    fixed_cost = model.sites.fixed_cost
    loss = np.divide(site_value, fixed_cost, out=np.full(len(is_open), -np.inf), where=fixed_cost > 0)
    site = closed[loss[closed].argmin()]
    return is_open | (np.arange(len(is_open)) == site), max(site_value[site], 0.3 * fixed_cost[site])


def dive(
    relaxation: Relaxation,
    branch: Branch,
    multipliers: Floats,
    cutoff: float,
    noise: float,
    random: np.random.Generator,
) -> Iterator[Proposal | None]:
    """Open the likeliest sites, a few in each step, until none is in doubt. Yields None between steps."""
    model = relaxation.model
    # Part of a large size stands for the whole of a small one, so some dives go by capacity too.
    capacity = np.minimum(model.sites.capacity, model.required) + 1e-300
    weight = (capacity / capacity.max()) ** (1.5 * random.random()) if model.side else np.ones(len(capacity))
    while True:
        relaxed = relaxation.relax(branch, multipliers, DIVE_ROUNDS, DIVE_STEP, cutoff)
        if relaxed.bound >= cutoff:
            return
        share, multipliers, status = relaxed.open_share, relaxed.multipliers, branch.status.copy()
        doubtful = np.flatnonzero((status == FREE) & (share > 0.1) & (share < 0.9))
        if not len(doubtful) or relaxed.solved:
            is_open = relaxation.chosen if relaxed.solved else share > 0.5
            yield Proposal(is_open, -np.inf, branch.quantity, multipliers, estimate=relaxed.bound)
            return
        order = np.argsort(-(share[doubtful] + noise * random.random(len(doubtful))) * weight[doubtful])
        room = int(np.ceil(share.sum() - 0.2)) - int((share >= 0.9).sum())
        status[doubtful[order[: max(1, min(1 + int(DIVE_HASTE * len(doubtful)), room // 2))]]] = OPEN
        status[(status == FREE) & (share > 0.97)] = OPEN
        if side := model.side:
            is_kept = side.one_size_each(status == OPEN, share * weight + (branch.status == OPEN))
            status = side.without_other_sizes(np.where((status == OPEN) & ~is_kept, FREE, status))
        branch = branch._replace(status=status)
        yield None
