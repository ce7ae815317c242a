"""A bound on the knapsack with a sorted reserve, from a price on its capacity.

At any price, the best packing that pays for its load gives a bound. Chords between a packing that is too
heavy and one that fits lead to the least. The items come in order of falling scale.
"""

from typing import NamedTuple

import numpy as np

from histopt.arrays import Floats, Ints
from histopt.network.search.kernels.knapsack import Knapsack
from histopt.runtime.jit import inline, step, whole

MOST_CELLS = 1 << 19
TABLES = 8
MOST_CHORDS = 40
FIRST_SPREAD = 1.07  # how far the price may move from a guess at first


class Reserve(NamedTuple):
    """The caller fills `scale` and the knapsack's `weight`, leaving out the excess of an item's place."""

    scale: Floats
    excess: Floats  # by place, ending in a zero that holds for all later places
    price: Floats  # of capacity, for each table
    table: Floats  # (items * places, TABLES)
    listed: Ints  # the items that are still in question
    sides: Floats  # (2, items): the shares of the packing that fits, and of the one that is too heavy
    path: Ints  # the places in the list of the items taken
    path_load: Floats
    path_profit: Floats


def new_reserve(items: int, depth: int) -> Reserve:
    cells = min((items + 1) * (depth + 1), MOST_CELLS)
    return Reserve(
        np.empty(items),
        np.empty(depth + 1),
        np.empty(TABLES),
        np.empty((cells, TABLES)),
        np.empty(items, np.int64),
        np.empty((2, items)),
        np.empty(items + 1, np.int64),
        np.empty(items + 1),
        np.empty(items + 1),
    )


@inline
def weight_at(sack: Knapsack, reserve: Reserve, item: int, place: int) -> float:
    weight: float = sack.weight[item] + reserve.excess[place] * reserve.scale[item]
    return weight


@step
def bound_by_price(
    sack: Knapsack,
    reserve: Reserve,
    count: int,
    depth: int,
    capacity: float,
    split: bool,
    everything: tuple[float, float],
    guess: float,
    tolerance: float,
) -> tuple[float, float]:
    """The bound and its price. `everything` is the profit and load of all the items, which do not fit."""
    for item in range(count):
        reserve.sides[0, item], reserve.sides[1, item] = 0.0, 1.0
    (heavy_profit, heavy_load), light_profit, light_load = everything, 0.0, 0.0
    bound, best_price = heavy_profit, 0.0
    price, spread = (guess, FIRST_SPREAD) if guess > 0.0 else (heavy_profit / heavy_load, np.inf)
    for _ in range(MOST_CHORDS):
        if split:
            profit, load = _best_shares(sack, reserve, count, depth, price)
        else:
            profit, load = _best_items(sack, reserve, count, depth, price)
        if profit + price * (capacity - load) < bound:
            bound, best_price = profit + price * (capacity - load), price
        if load > capacity:
            heavy_profit, heavy_load = profit, load
        else:
            light_profit, light_load = profit, load
        for item in range(count):
            reserve.sides[whole(load > capacity), item] = sack.share[item]
        chord = max(heavy_profit - light_profit, 0.0) / (heavy_load - light_load)
        sack.work[0] += 3 * count + 10 * depth
        if light_profit + chord * (capacity - light_load) >= (1.0 - tolerance) * bound:
            break
        price, spread = min(max(chord, price / spread), price * spread), spread * spread
    mix = (capacity - light_load) / (heavy_load - light_load)
    for item in range(count):
        sack.share[item] = reserve.sides[0, item] + mix * (reserve.sides[1, item] - reserve.sides[0, item])
    return bound, best_price


@inline
def _best_items(
    sack: Knapsack, reserve: Reserve, count: int, depth: int, price: float
) -> tuple[float, float]:
    """Whole items, by a table over (item, place). It ends once items that pay in any place fill them all."""
    listed, sure, item, width = whole(0), 0, 0, depth + 1
    while item < count and sure < depth:
        reserve.listed[listed], sack.share[item] = item, 0.0
        listed += sack.profit[item] > price * sack.weight[item]
        sure += sack.profit[item] > price * weight_at(sack, reserve, item, whole(0))
        item += 1
    profit, load = 0.0, 0.0
    for later in range(item, count):
        taken = sack.share[later] = 1.0 * (sack.profit[later] > price * sack.weight[later])
        profit, load = profit + taken * sack.profit[later], load + taken * sack.weight[later]
    _fill_table(sack, reserve, listed, depth, price)
    place = whole(0)
    for rank in range(listed):
        if reserve.table[rank * width + place, 0] > reserve.table[(rank + 1) * width + place, 0]:
            item = reserve.listed[rank]
            profit, load = profit + sack.profit[item], load + weight_at(sack, reserve, item, place)
            sack.share[item], place = 1.0, min(place + 1, depth)
    return profit, load


@inline
def _fill_table(sack: Knapsack, reserve: Reserve, listed: int, depth: int, price: float) -> None:
    table, width = reserve.table, depth + 1
    for place in range(width):
        table[listed * width + place, 0] = 0.0
    for rank in range(listed - 1, -1, -1):
        item, row = reserve.listed[rank], (rank + 1) * width
        for place in range(min(rank, depth) + 1):
            gain = sack.profit[item] - price * weight_at(sack, reserve, item, place)
            taking = gain + table[row + min(place + 1, depth), 0]
            table[rank * width + place, 0] = max(table[row + place, 0], taking)
    sack.work[0] += listed * width


@inline
def _best_shares(
    sack: Knapsack, reserve: Reserve, count: int, depth: int, price: float
) -> tuple[float, float]:
    """Split items. Lower a level through the scales: a group joins, cut to that level, once it pays."""
    taken, end, profit, load = whole(0), whole(0), 0.0, 0.0
    for item in range(count):
        net, level = sack.profit[item] - price * sack.weight[item], reserve.scale[item]
        sack.share[item] = 1.0 * (net > 0.0 and (taken >= depth or level == 0.0))
        if net > 0.0 and sack.share[item] == 0.0:
            sack.ratio[item] = net / level
            _enlist(sack, reserve, taken, end, item)
            end += 1
            for rank in range(taken, _paying_end(sack, reserve, taken, end, depth, price)):
                joining = reserve.listed[rank]
                sack.share[joining] = level / reserve.scale[joining]
                load += reserve.excess[min(taken, depth)] * level
                taken += 1
    for item in range(count):
        profit += sack.share[item] * sack.profit[item]
        load += sack.share[item] * sack.weight[item]
    return profit, load


@inline
def _enlist(sack: Knapsack, reserve: Reserve, first: int, end: int, item: int) -> None:
    while end > first and sack.ratio[reserve.listed[end - 1]] < sack.ratio[item]:
        reserve.listed[end] = reserve.listed[end - 1]
        end -= 1
    reserve.listed[end] = item


@inline
def _paying_end(sack: Knapsack, reserve: Reserve, first: int, end: int, depth: int, price: float) -> int:
    """Where the most gainful run of the waiting items ends. An item's rank is the place it would take."""
    gain, best, best_end = 0.0, 0.0, first
    for rank in range(first, end):
        gain += sack.ratio[reserve.listed[rank]] - price * reserve.excess[min(rank, depth)]
        if gain >= best:
            best, best_end = gain, rank + 1
    sack.work[0] += end - first
    return best_end
