"""Let the sites of one period choose in turn until they agree: an augmented Lagrangian, site by site.

Each site packs its best knapsack at the customers' prices, with a bonus for a customer whom nobody else has
and a fine for one who is taken. The pressure behind both grows from round to round. Since whole knapsacks
move at once, this packs nearly full sites far better than shifts and swaps do. It gives no bound.
"""

from typing import NamedTuple

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.network.search.kernels.knapsack import Knapsack
from histopt.network.search.kernels.priced_knapsack import Reserve
from histopt.network.search.kernels.records import Indices, Sites
from histopt.network.search.kernels.robust_knapsack import pack_with_reserve
from histopt.runtime.jit import inline, kernel, whole


class Pairs(NamedTuple):
    """Site i may take the customers from `start[i]` up to `start[i + 1]`, listed by falling scale."""

    start: Ints
    customer: Indices
    cost: Floats
    weight: Floats  # without the excess of its place
    scale: Floats
    taken: Bools
    offered: Ints  # working space: the pair behind each item of the knapsack


class Terms(NamedTuple):
    prices: Floats
    stride: Floats
    demand: Floats
    takers: Floats  # how many sites have each customer
    turns: Ints  # the order of the sites
    price_step: float
    tide_step: float  # for all prices together, by the unit of demand


@kernel
def bargain(
    sites: Sites, pairs: Pairs, terms: Terms, pressures: Floats, sack: Knapsack, reserve: Reserve
) -> bool:
    """One round at each pressure. Returns True as soon as every customer has exactly one site."""
    for pressure in pressures:
        for site in terms.turns:
            _choose(sites, pairs, terms, site, pressure, sack, reserve)
        sack.work[0] += len(pairs.cost) + 20 * len(terms.turns)
        if not _move_prices(terms, pressure):
            return True
    return False


@inline
def _move_prices(terms: Terms, pressure: float) -> int:
    """Returns the disputes. While demand is left over, the tide makes sites fill their last units."""
    disputes, left_over = 0, 0.0
    for customer in range(len(terms.prices)):
        disputes += terms.takers[customer] != 1.0
        left_over += terms.demand[customer] * (1.0 - terms.takers[customer])
    tide = terms.tide_step * np.sign(left_over)
    for customer in range(len(terms.prices)):
        own = terms.price_step * terms.stride[customer] * (1.0 - terms.takers[customer])
        terms.prices[customer] += pressure * (own + tide * terms.demand[customer])
    return disputes


@inline
def _choose(
    sites: Sites, pairs: Pairs, terms: Terms, site: int, pressure: float, sack: Knapsack, reserve: Reserve
) -> None:
    count = whole(0)
    for pair in range(pairs.start[site], pairs.start[site + 1]):
        customer = pairs.customer[pair]
        terms.takers[customer] -= pairs.taken[pair]
        pairs.taken[pair] = False
        bonus = pressure * terms.stride[customer] * (0.5 - terms.takers[customer])
        profit = terms.prices[customer] + bonus - pairs.cost[pair]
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
            terms.takers[pairs.customer[pairs.offered[item]]] += 1.0
