"""The knapsack whose load includes a sorted reserve.

With the items in order of falling scale, an item's weight depends only on how many were taken before it.
So at a given price of capacity a table over (item, place) gives the best that the remaining items can do,
and that bounds a depth-first search. Split items, and very many, get only the bound of `priced_knapsack`.
"""

import numpy as np

from histopt.arrays import Floats
from histopt.network.search.kernels.knapsack import TINY, Knapsack, fill_by_ratio, pack, sort_falling
from histopt.network.search.kernels.priced_knapsack import TABLES, Reserve, bound_by_price, weight_at
from histopt.runtime.jit import inline, step, whole

MOST_NODES = 20_000
MOST_PACKED = 40  # items of average weight; more take long to pack, and one of them hardly matters
# There is one table for the price at which each of these multiples of the capacity would fill.
FILLS = (0.25, 0.45, 0.65, 0.85, 1.1, 1.5, 2.2, 4.0)
ROUGH, FINE = 1e-3, 1e-7  # tolerances of a priced bound


@step
def pack_with_reserve(
    sack: Knapsack,
    reserve: Reserve,
    count: int,
    capacity: float,
    excess: Floats,
    split: bool,
    exact: bool,
    guess: float,
) -> tuple[float, float]:
    """Like `pack`. Unless `exact` it gives only a continuous bound. `guess` is at the price of capacity."""
    depth = _fold_unreachable(sack, reserve, count, capacity, excess, split) if len(excess) else 0
    profit, load = 0.0, 0.0
    for item in range(count):
        sack.share[item] = 1.0
        profit, load = profit + sack.profit[item], load + sack.weight[item]
    for item in range(min(count, depth)):
        load += reserve.excess[item] * reserve.scale[item]
    sack.work[0] += 2 * count
    if load <= capacity:
        return profit, 0.0
    if depth == 0:
        return pack(sack, count, capacity) if exact and not split else fill_by_ratio(sack, count, capacity)
    split = split or (count + 1) * (depth + 1) > len(reserve.table)
    if split or not exact or count * capacity > MOST_PACKED * load:
        tolerance = FINE if exact else ROUGH
        return bound_by_price(sack, reserve, count, depth, capacity, split, (profit, load), guess, tolerance)
    _choose_multipliers(sack, reserve, count, capacity)
    _fill_tables(sack, reserve, count, depth)
    best = _dive(sack, reserve, count, capacity, depth)
    return _search(sack, reserve, count, capacity, depth, best), _usual_price(reserve, capacity)


@step
def _fold_unreachable(
    sack: Knapsack, reserve: Reserve, count: int, capacity: float, excess: Floats, split: bool
) -> int:
    """Every item pays at least the excess of the last place that can be filled. Returns the depth left."""
    last, load = count - 1, 0.0
    for item in range(max(last - len(excess), 0), count):
        load += sack.weight[item]
    # If the smallest items fit, one more than there are places with an excess, every place can be filled.
    if not split and load > capacity and (last >= len(excess) or excess[last] < excess[0]):
        for item in range(count):
            reserve.sides[0, item], sack.profit[item] = sack.profit[item], 1.0
        most, _ = fill_by_ratio(sack, count, capacity)
        last = max(0, int(most + 1e-9) - 1)
        for item in range(count):
            sack.profit[item] = reserve.sides[0, item]
    floor = excess[last] if last < len(excess) else 0.0
    for item in range(count):
        sack.weight[item] += floor * reserve.scale[item]
    depth = 0
    while depth < len(excess) and excess[depth] > floor:
        reserve.excess[depth] = excess[depth] - floor
        depth += 1
    reserve.excess[depth] = 0.0
    return depth


@inline
def _choose_multipliers(sack: Knapsack, reserve: Reserve, count: int, capacity: float) -> None:
    for item in range(count):
        sack.order[item], sack.ratio[item] = item, sack.profit[item] / max(sack.weight[item], TINY)
    sort_falling(sack.order, count, sack.ratio)
    rank, load = 0, 0.0
    for slot in range(TABLES):
        while rank < count and load + sack.weight[sack.order[rank]] <= FILLS[slot] * capacity:
            rank, load = rank + 1, load + sack.weight[sack.order[rank]]
        if rank < count:
            reserve.price[slot] = sack.ratio[sack.order[rank]]
        else:
            reserve.price[slot] = (
                reserve.price[slot - 1] * (TABLES - 1 - slot) / (TABLES - slot) if slot else 0.0
            )
    sack.work[0] += 12 * count


@step
def _fill_tables(sack: Knapsack, reserve: Reserve, count: int, depth: int) -> None:
    table, width = reserve.table, depth + 1
    for place in range(width):
        for slot in range(TABLES):
            table[count * width + place, slot] = 0.0
    for item in range(count - 1, -1, -1):
        for place in range(min(item, depth) + 1):
            here, without = np.uint64(item * width + place), np.uint64((item + 1) * width + place)
            taking = np.uint64((item + 1) * width + min(place + 1, depth))
            profit, weight = sack.profit[item], weight_at(sack, reserve, item, place)
            for slot in range(TABLES):
                gain = profit - reserve.price[slot] * weight + table[taking, slot]
                table[here, slot] = max(table[without, slot], gain)
    sack.work[0] += 2 * count * width


@inline
def _usual_price(reserve: Reserve, capacity: float) -> float:
    bound, price = np.inf, 0.0
    for slot in range(TABLES):
        if reserve.price[slot] * capacity + reserve.table[0, slot] < bound:
            bound, price = reserve.price[slot] * capacity + reserve.table[0, slot], reserve.price[slot]
    return price


@inline
def _completion_bound(reserve: Reserve, cell: int, room: float) -> float:
    """The most that the items from this cell on can add."""
    optimistic = np.inf
    for slot in range(TABLES):
        optimistic = min(optimistic, reserve.price[slot] * room + reserve.table[np.uint64(cell), slot])
    return optimistic


@step
def _dive(sack: Knapsack, reserve: Reserve, count: int, capacity: float, depth: int) -> float:
    """A first packing: again and again, take the most hopeful of the later items."""
    for item in range(count):
        sack.share[item] = 0.0
    start, place, room, profit = 0, whole(0), capacity, 0.0
    while True:
        best, chosen, next_place = 0.0, whole(-1), min(place + 1, depth)
        for item in range(start, count):
            left = room - weight_at(sack, reserve, item, place)
            if left >= 0.0:
                optimistic = sack.profit[item] + _completion_bound(
                    reserve, (item + 1) * (depth + 1) + next_place, left
                )
                if optimistic > best:
                    best, chosen = optimistic, item
        sack.work[0] += 2 * (count - start)
        if chosen < 0:
            return profit
        sack.share[chosen] = 1.0
        room, profit = room - weight_at(sack, reserve, chosen, place), profit + sack.profit[chosen]
        start, place = chosen + 1, next_place


@inline
def _list_doubtful(sack: Knapsack, reserve: Reserve, count: int, capacity: float, best: float) -> int:
    doubtful = 0
    for item in range(count):
        reserve.listed[doubtful] = item
        doubtful += (
            sack.profit[item] + _completion_bound(reserve, whole(0), capacity - sack.weight[item]) > best
        )
    return doubtful


@step
def _search(sack: Knapsack, reserve: Reserve, count: int, capacity: float, depth: int, best: float) -> float:
    """Try each later item as the next, depth first. Past the node limit, what is left counts at its bound."""
    doubtful = _list_doubtful(sack, reserve, count, capacity, best)
    reserve.path_load[0] = reserve.path_profit[0] = 0.0
    taken, rank, nodes, unexplored = whole(0), 0, 0, 0.0
    while rank < doubtful or taken:
        if rank == doubtful:
            taken -= 1
            rank = reserve.path[taken] + 1
            continue
        item, place, nodes = reserve.listed[rank], min(taken, depth), nodes + 1
        load = reserve.path_load[taken] + weight_at(sack, reserve, item, place)
        profit, cell = reserve.path_profit[taken] + sack.profit[item], (item + 1) * (depth + 1)
        optimistic = (
            profit + _completion_bound(reserve, cell + min(place + 1, depth), capacity - load)
            if load <= capacity
            else 0.0
        )
        if optimistic > best and nodes < MOST_NODES:
            reserve.path[taken] = rank
            taken += 1
            reserve.path_load[taken], reserve.path_profit[taken] = load, profit
            if profit > best:
                best = profit
                _write_shares(sack, reserve, count, taken)
        else:
            unexplored = max(unexplored, optimistic)
            if (
                reserve.path_profit[taken]
                + _completion_bound(reserve, cell + place, capacity - reserve.path_load[taken])
                <= best
            ):
                rank = doubtful - 1
        rank += 1
    sack.work[0] += 3 * nodes + 4 * count
    return max(best, unexplored)


@inline
def _write_shares(sack: Knapsack, reserve: Reserve, count: int, taken: int) -> None:
    for item in range(count):
        sack.share[item] = 0.0
    for place in range(taken):
        sack.share[reserve.listed[reserve.path[place]]] = 1.0
