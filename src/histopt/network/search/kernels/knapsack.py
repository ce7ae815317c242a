"""The 0-1 knapsack with real weights. A search that is cut short returns an upper bound."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from histopt.arrays import Floats
from histopt.network.search.kernels.records import Indices
from histopt.runtime.jit import inline, step, whole

MOST_STATES = 600
MOST_FLIPS = 62  # a state keeps its flips in one integer
TINY = 1e-300


class Knapsack(NamedTuple):
    """The caller fills `profit` (positive) and `weight`, and reads `share`. The rest is working space."""

    profit: Floats
    weight: Floats
    share: Floats
    ratio: Floats
    order: Indices
    flipped: Indices  # the item behind each bit of a state's flips
    state_load: Floats  # (2, states): the current list and the next
    state_profit: Floats
    state_flips: NDArray[np.int64]
    work: NDArray[np.int64]  # one counter of steps taken


def new_knapsack(items: int) -> Knapsack:
    states = (2, 2 * MOST_STATES)
    return Knapsack(
        np.empty(items),
        np.empty(items),
        np.empty(items),
        np.empty(items),
        np.empty(items, np.uint32),
        np.empty(MOST_FLIPS, np.uint32),
        np.empty(states),
        np.empty(states),
        np.empty(states, np.int64),
        np.zeros(1, np.int64),
    )


@step
def sort_falling(order: Indices, count: int, key: Floats) -> None:
    """Shell sort of `order[:count]` by `key`; a plain insertion sort on the short lists that are usual."""
    step_size = 1
    while step_size * 9 < count:
        step_size = 3 * step_size + 1
    while step_size:
        for start in range(step_size, count):
            item, place = order[start], start
            while place >= step_size and key[order[place - step_size]] < key[item]:
                order[place] = order[place - step_size]
                place -= step_size
            order[place] = item
        step_size //= 3


@step
def fill_by_ratio(sack: Knapsack, count: int, capacity: float) -> tuple[float, float]:
    """Solve the continuous knapsack without sorting. Returns its value and the price of capacity."""
    for item in range(count):
        sack.ratio[item] = sack.profit[item] / max(sack.weight[item], TINY)
        sack.order[item] = item
        sack.share[item] = 0.0
    sack.work[0] += 6 * count
    low, high, room, value = whole(0), count, capacity, 0.0
    while low < high:
        middle = _partition(sack.order, low, high, sack.ratio)
        better = 0.0
        for place in range(low, middle):
            better += sack.weight[sack.order[place]]
        if better > room:
            high = middle
            continue
        for place in range(low, middle):
            sack.share[sack.order[place]] = 1.0
            value += sack.profit[sack.order[place]]
        room -= better
        pivot = sack.order[middle]
        if sack.weight[pivot] > room:
            sack.share[pivot] = room / sack.weight[pivot]
            return value + room * sack.ratio[pivot], sack.ratio[pivot]
        sack.share[pivot] = 1.0
        value += sack.profit[pivot]
        room -= sack.weight[pivot]
        low = middle + 1
    return value, 0.0


@inline
def _partition(order: Indices, low: int, high: int, key: Floats) -> int:
    """Put the items that beat the middle one before it, and return its place."""
    middle, last = (low + high) >> 1, high - 1
    pivot = order[middle]
    order[middle] = order[last]
    edge = low
    for place in range(low, last):
        item = order[place]
        order[place] = order[edge]
        order[edge] = item
        edge += key[item] > key[pivot]
    order[last] = order[edge]
    order[edge] = pivot
    return edge


@step
def pack(sack: Knapsack, count: int, capacity: float) -> tuple[float, float]:
    """Choose whole items. Returns an upper bound, nearly always the optimum, and the price of capacity."""
    relaxed, price = fill_by_ratio(sack, count, capacity)
    load, value = 0.0, 0.0
    for item in range(count):
        if sack.share[item] < 1.0:
            sack.share[item] = 0.0
        load += sack.share[item] * sack.weight[item]
        value += sack.share[item] * sack.profit[item]
    if relaxed <= value:
        return value, price
    doubtful = _list_doubtful(sack, count, price, relaxed - value)
    return _flip_core(sack, doubtful, capacity, load, value), price


@inline
def _list_doubtful(sack: Knapsack, count: int, price: float, gap: float) -> int:
    """List, by falling ratio, the items whose flip alone does not give up the whole gap."""
    doubtful = 0
    for item in range(count):
        if abs(sack.profit[item] - price * sack.weight[item]) < gap:
            sack.order[doubtful] = item
            doubtful += 1
            # Among equal ratios, the packed items must come first.
            sack.ratio[item] *= 1.0 + 1e-15 * sack.share[item]
    sort_falling(sack.order, doubtful, sack.ratio)
    return doubtful


@step
def _flip_core(sack: Knapsack, count: int, capacity: float, load: float, best: float) -> float:
    """Dynamic programming outwards from the first item that did not fit, as in Pisinger's minknap."""
    outside = 0
    while outside < count and sack.share[sack.order[outside]] > 0.0:
        outside += 1
    inside = outside - 1
    sack.state_load[0, 0], sack.state_profit[0, 0], sack.state_flips[0, 0] = load, best, 0
    states, flips, best_flips, bound = whole(1), whole(0), whole(0), best
    while states and (inside >= 0 or outside < count):
        if states > MOST_STATES or flips == MOST_FLIPS:
            break
        if outside < count and (inside < 0 or flips % 2 == 0):
            sack.flipped[flips] = sack.order[outside]
            outside += 1
        else:
            sack.flipped[flips] = sack.order[inside]
            inside -= 1
        gain_rate = sack.ratio[sack.order[outside]] if outside < count else 0.0
        loss_rate = sack.ratio[sack.order[inside]] if inside >= 0 else np.inf
        sack.work[0] += 4 + 4 * states
        states, best, best_flips, bound = _merge(
            sack, states, flips, capacity, gain_rate, loss_rate, best, best_flips
        )
        flips += 1
    for bit in range(flips):
        if best_flips >> bit & 1:
            sack.share[sack.flipped[bit]] = 1.0 - sack.share[sack.flipped[bit]]
    return max(best, bound)


@inline
def _merge(
    sack: Knapsack,
    states: int,
    bit: int,
    capacity: float,
    gain_rate: float,
    loss_rate: float,
    best: float,
    best_flips: int,
) -> tuple[int, float, int, float]:
    """Merge the states with their flipped twins by load, keeping those that may still beat the best."""
    old, new, item = bit & 1, 1 - (bit & 1), sack.flipped[bit]
    sign = 1.0 - 2.0 * sack.share[item]
    more_load, more_profit = sign * sack.weight[item], sign * sack.profit[item]
    plain, twin, kept, richest, bound = 0, 0, 0, -np.inf, best
    while plain < states or twin < states:
        if twin == states or (
            plain < states and sack.state_load[old, plain] <= sack.state_load[old, twin] + more_load
        ):
            load, profit = sack.state_load[old, plain], sack.state_profit[old, plain]
            flips = sack.state_flips[old, plain]
            plain += 1
        else:
            load, profit = sack.state_load[old, twin] + more_load, sack.state_profit[old, twin] + more_profit
            flips = sack.state_flips[old, twin] | (1 << bit)
            twin += 1
        if profit <= richest:
            continue
        richest = profit
        if load <= capacity and profit > best:
            best, best_flips = profit, flips
        optimistic = profit + (capacity - load) * (gain_rate if load <= capacity else loss_rate)
        if optimistic > best:
            sack.state_load[new, kept], sack.state_profit[new, kept] = load, profit
            sack.state_flips[new, kept] = flips
            kept += 1
            bound = max(bound, optimistic)
    return kept, best, best_flips, bound if kept else best
