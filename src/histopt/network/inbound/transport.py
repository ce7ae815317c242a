"""The transportation problem with few plants, by successive shortest paths between the plants.

Each site starts at its cheapest plant. A plant that is then over its capacity hands load along the cheapest
chain of plants to one with room, and the prices of the full plants rise so that every flow stays cheapest.
"""

import numpy as np

from histopt.arrays import Floats, Ints
from histopt.runtime.jit import kernel, step

_ROUNDING = 1e-13  # of the total load
_UNSETTLED, _SETTLED = 0, 1
_STATE, _PREVIOUS, _SITE = 0, 1, 2  # the rows of `path`


@kernel
def transport_all(
    cost: Floats, capacity: Floats, load: Floats, flow: Floats, price: Floats, short: Floats, work: Floats,
    path: Ints,
) -> float:  # fmt: skip
    """`transport` for each period and product. Returns the cost of all flows.

    Takes `cost` (products, plants, sites), `capacity` (products, plants) and `load` (periods, products,
    sites). Fills `flow` (periods, products, plants, sites), `price` (periods, products, plants) and `short`
    (periods, products). `work` is (2, plants) and `path` (3, plants).
    """
    total = 0.0
    for period in range(load.shape[0]):
        for product in range(load.shape[1]):
            unit, flows = cost[product], flow[period, product]
            short[period, product] = transport(
                unit, capacity[product], load[period, product], flows, price[period, product], work, path
            )
            for plant in range(unit.shape[0]):
                for site in range(unit.shape[1]):
                    if flows[plant, site] > 0:
                        total += flows[plant, site] * unit[plant, site]
    return total


@step
def transport(
    cost: Floats, capacity: Floats, load: Floats, flow: Floats, price: Floats, work: Floats, path: Ints
) -> float:
    """Returns the load that cannot be supplied. Where a plant reaches it, it stays in the flows."""
    room, distance = work[0], work[1]
    short, total = _start(cost, capacity, load, flow, price, room)
    noise = _ROUNDING * total
    for source in range(len(capacity)):
        while room[source] < -noise:
            target = _nearest_with_room(cost, flow, price, room, source, noise, distance, path)
            if target < 0:
                short -= room[source]
                break
            _hand_over(flow, room, source, target, path)
    return short


@step
def _start(
    cost: Floats, capacity: Floats, load: Floats, flow: Floats, price: Floats, room: Floats
) -> tuple[float, float]:
    """Returns the load that no plant reaches, and the total."""
    unreached = total = 0.0
    for plant in range(len(capacity)):
        room[plant], price[plant] = capacity[plant], 0.0
    for site in range(len(load)):
        best, least = -1, np.inf
        for plant in range(len(capacity)):
            flow[plant, site] = 0.0
            if capacity[plant] > 0 and cost[plant, site] < least:
                best, least = plant, cost[plant, site]
        total += load[site]
        if best < 0:
            unreached += load[site]
        else:
            flow[best, site] = load[site]
            room[best] -= load[site]
    for plant in range(len(capacity)):
        if capacity[plant] <= 0:
            price[plant] = np.inf  # keeps it off every path
    return unreached, total


@step
def _nearest_with_room(
    cost: Floats, flow: Floats, price: Floats, room: Floats, source: int, noise: float, distance: Floats,
    path: Ints,
) -> int:  # fmt: skip
    """Dijkstra's method on reduced costs, after which it raises the prices. -1 if it reaches none."""
    plants = len(room)
    for plant in range(plants):
        distance[plant], path[_STATE, plant] = np.inf, _UNSETTLED
    distance[source], giver = 0.0, source
    while giver >= 0 and room[giver] <= noise:
        path[_STATE, giver] = _SETTLED
        for site in range(cost.shape[1]):
            if flow[giver, site] > 0:
                start = distance[giver] - cost[giver, site] - price[giver]
                for taker in range(plants):
                    length = start + cost[taker, site] + price[taker]
                    if path[_STATE, taker] == _UNSETTLED and length < distance[taker]:
                        distance[taker], path[_PREVIOUS, taker], path[_SITE, taker] = length, giver, site
        giver, least = -1, np.inf
        for plant in range(plants):
            if path[_STATE, plant] == _UNSETTLED and distance[plant] < least:
                giver, least = plant, distance[plant]
    if giver >= 0:
        for plant in range(plants):
            if path[_STATE, plant] == _SETTLED:
                price[plant] += max(distance[giver] - distance[plant], 0.0)
    return giver


@step
def _hand_over(flow: Floats, room: Floats, source: int, target: int, path: Ints) -> None:
    quantity, taker = min(-room[source], room[target]), target
    while taker != source:
        quantity = min(quantity, flow[path[_PREVIOUS, taker], path[_SITE, taker]])
        taker = path[_PREVIOUS, taker]
    room[source] += quantity
    room[target] -= quantity
    taker = target
    while taker != source:
        flow[path[_PREVIOUS, taker], path[_SITE, taker]] -= quantity
        flow[taker, path[_SITE, taker]] += quantity
        taker = path[_PREVIOUS, taker]
