"""Block coordinate descent on one period's augmented Lagrangian: the sites choose in turn until they agree.

Each site packs its best knapsack at the multipliers, with a bonus for a customer whom nobody else has
and a fine for one who is taken. The penalty behind both grows from round to round. Since whole knapsacks
move at once, this packs nearly full sites far better than shifts and swaps do. It gives no bound.
"""

from typing import NamedTuple

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.network.search.kernels.knapsack import Knapsack
from histopt.network.search.kernels.priced_knapsack import Reserve
from histopt.network.search.kernels.records import Indices, SiteArrays
from histopt.network.search.kernels.robust_knapsack import pack_with_reserve
from histopt.runtime.jit import expanded, inline, kernel, whole


class Pairs(NamedTuple):
    """Site i may take the customers from `start[i]` up to `start[i + 1]`, listed by falling scale."""

    start: Ints
    customer: Indices
    cost: Floats
    weight: Floats  # without the excess of its place
    scale: Floats
    taken: Bools
    offered: Ints  # working space: the pair behind each item of the knapsack


class Duals(NamedTuple):
    multipliers: Floats
    step_size: Floats
    demand: Floats
    takers: Floats  # how many sites have each customer
    turns: Ints  # the order of the sites
    own_step: float
    shift_step: float  # for all multipliers together, by the unit of demand


@kernel
def descend_blocks(
    sites: SiteArrays, pairs: Pairs, duals: Duals, penalties: Floats, sack: Knapsack, reserve: Reserve
) -> bool:
    """One round at each penalty. Returns True as soon as every customer has exactly one site."""
    for penalty in penalties:
        for site in duals.turns:
            _choose(sites, pairs, duals, site, penalty, sack, reserve)
        sack.work[0] += len(pairs.cost) + 20 * len(duals.turns)
        if not _move_multipliers(duals, penalty):
            return True
    return False


@inline
def _move_multipliers(duals: Duals, penalty: float) -> int:
    """Returns the disputes. While demand is left over, the shift makes sites fill their last units."""
    disputes, left_over = 0, 0.0
    for customer in range(len(duals.multipliers)):
        disputes += duals.takers[customer] != 1.0
        left_over += duals.demand[customer] * (1.0 - duals.takers[customer])
    shift = duals.shift_step * np.sign(left_over)
    for customer in range(len(duals.multipliers)):
        own = duals.own_step * duals.step_size[customer] * (1.0 - duals.takers[customer])
        duals.multipliers[customer] += penalty * (own + shift * duals.demand[customer])
    return disputes


@expanded
def _choose(
    sites: SiteArrays, pairs: Pairs, duals: Duals, site: int, penalty: float, sack: Knapsack, reserve: Reserve
) -> None:
    count = whole(0)
    for pair in range(pairs.start[site], pairs.start[site + 1]):
        customer = pairs.customer[pair]
        duals.takers[customer] -= pairs.taken[pair]
        pairs.taken[pair] = False
        bonus = penalty * duals.step_size[customer] * (0.5 - duals.takers[customer])
        profit = duals.multipliers[customer] + bonus - pairs.cost[pair]
        if profit > 0.0:
            sack.profit[count], sack.weight[count] = profit, pairs.weight[pair]
            reserve.scale[count], pairs.offered[count] = pairs.scale[pair], pair
            count += 1
    if count:
        excess = sites.excess[site, : sites.depth[site]]
        # Not literals, for which Numba would compile the knapsack a second time.
        split, exact = count < 0, count > 0
        pack_with_reserve(sack, reserve, count, sites.capacity[site], excess, split, exact, 0.0)
    for item in range(count):
        if sack.share[item] >= 1.0:
            pairs.taken[pairs.offered[item]] = True
            duals.takers[pairs.customer[pairs.offered[item]]] += 1.0
