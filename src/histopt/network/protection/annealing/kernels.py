"""Simulated annealing on cost plus a price for risk, over the assignment to a fixed set of sites.

A lot is one customer's demand in one period, or a part of it. Risk is minus the log of the chance that every
site holds, averaged over the periods. Its price rises while the risk is over the target and falls while it is
under, so the search keeps crossing the boundary where the best plans lie. It stops falling at what safety is
worth, until there is ample. Demand that is missing from a least load or a service share pays a penalty
that moves in the same way.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from histopt.arrays import Floats, Ints
from histopt.network.protection.risk_model import (
    COMMON,
    LEAST_ROOM,
    LESSER,
    MEAN,
    MOST_ROOM,
    MOST_SKEW,
    NOMINAL,
    ROOM_STEP,
    SKEW_STEP,
    THIRD_MOMENT,
    VARIANCE,
)
from histopt.runtime.jit import inline, kernel, step

# Places in `State.figures`.
COST, RISK, OVERFULL, PRICE, BEST_COST, BEST_RISK, UNMET, PENALTY = FIGURES = range(8)
ROUNDING = 1 - 1e-10  # within the audit's


class Landscape(NamedTuple):
    period: Ints  # of each lot
    terms: Floats  # (lots, terms) of the risk model
    cost: Floats  # (lots, sites)
    near: Ints  # (lots, a few): its cheapest sites, in order
    capacity: Floats
    factor: Floats
    weight: Floats
    spread: Floats
    table: Floats
    has_rules: bool  # least loads or service rules
    lot_size: float  # the mean
    min_load: Floats  # (sites)
    is_near: Floats  # (service rules, lots, sites): 1 or 0
    near_needed: Floats  # (periods, service rules)


class Aim(NamedTuple):
    allowed: float  # the most risk
    ample: float  # less risk than this is worth nothing more
    worth: float  # of a unit of risk between the two


class State(NamedTuple):
    site: Ints  # of each lot
    best: Ints
    members: Ints  # (periods, sites, lots of a period)
    size: Ints  # (periods, sites)
    place: Ints  # of each lot among its site's members
    totals: Floats  # (periods, sites, terms)
    holds: Floats  # (periods, sites, factor values): the chance that the site holds
    all_hold: Floats  # (periods, factor values)
    risk: Floats  # by period
    near_load: Floats  # (periods, service rules)
    new_totals: Floats  # of the two sites in a move
    new_holds: Floats
    figures: Floats
    random: NDArray[np.uint64]


@inline
def uniform(state: State) -> float:
    state.random[0] = state.random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(state.random[0] >> np.uint64(11)) * 2.0**-53


@step
def chances_to_hold(land: Landscape, totals: Floats, capacity: float, chances: Floats) -> None:
    variance = totals[VARIANCE]
    for term in range(LESSER, len(totals)):
        variance += totals[term] ** 2
    deviation = math.sqrt(max(variance, 0.0)) + 1e-13 * capacity + 1e-100
    row = int(min(max(totals[THIRD_MOMENT] / deviation**3, 0.0), MOST_SKEW) / SKEW_STEP + 0.5)
    spare, common = (capacity * (1 + 1e-10) - totals[MEAN]) / deviation, totals[COMMON] / deviation
    for node in range(len(chances)):
        room = (spare - common * land.factor[node]) / land.spread[node]
        if room >= MOST_ROOM or capacity == math.inf:
            chances[node] = 1.0
        elif room <= LEAST_ROOM:
            chances[node] = land.table[row, 0] / (1 + min(LEAST_ROOM - room, 1e3))
        else:
            position = (room - LEAST_ROOM) / ROOM_STEP
            cell = int(position)
            low = land.table[row, cell]
            chances[node] = low + (position - cell) * (land.table[row, cell + 1] - low)


@inline
def is_overfull(land: Landscape, totals: Floats, site: int) -> int:
    return int(totals[NOMINAL] > land.capacity[site] * (1 + 1e-10))


@inline
def shortfall(least: float, before: float, change: float) -> tuple[float, int]:
    """How much more a change leaves missing from a least amount, and how many more are unmet."""
    old, new = max(least * ROUNDING - before, 0.0), max(least * ROUNDING - before - change, 0.0)
    is_set = least > 0  # the running totals of an empty site may be just below 0
    return (new - old) * is_set, (int(new > 0) - int(old > 0)) * is_set


@inline
def near_change(land: Landscape, rule: int, lot: int, source: int, target: int) -> float:
    if lot < 0:
        return 0.0
    return float(
        land.terms[lot, NOMINAL] * (land.is_near[rule, lot, target] - land.is_near[rule, lot, source])
    )


@step
def rule_changes(land: Landscape, state: State, lot: int, target: int, partner: int) -> tuple[float, int]:
    """`shortfall` over all the rules, for a move."""
    period, source = land.period[lot], state.site[lot]
    moved = land.terms[lot, NOMINAL] - (land.terms[partner, NOMINAL] if partner >= 0 else 0.0)
    missing, unmet = shortfall(land.min_load[source], state.totals[period, source, NOMINAL], -moved)
    more, count = shortfall(land.min_load[target], state.totals[period, target, NOMINAL], moved)
    missing, unmet = missing + more, unmet + count
    for rule in range(len(land.is_near)):
        change = near_change(land, rule, lot, source, target) + near_change(
            land, rule, partner, target, source
        )
        more, count = shortfall(land.near_needed[period, rule], state.near_load[period, rule], change)
        missing, unmet = missing + more, unmet + count
    return missing, unmet


@inline
def join(state: State, period: int, lot: int, site: int) -> None:
    state.site[lot], state.place[lot] = site, state.size[period, site]
    state.members[period, site, state.place[lot]] = lot
    state.size[period, site] += 1


@step
def relocate(state: State, period: int, lot: int, site: int) -> None:
    old = state.site[lot]
    state.size[period, old] -= 1
    last = state.members[period, old, state.size[period, old]]
    state.members[period, old, state.place[lot]], state.place[last] = last, state.place[lot]
    join(state, period, lot, site)


@kernel
def recount(land: Landscape, state: State) -> None:
    """Works everything out afresh from `state.site`. The totals and sizes must be zero."""
    state.figures[COST] = state.figures[RISK] = state.figures[OVERFULL] = 0.0
    for lot in range(len(state.site)):
        period, site = land.period[lot], state.site[lot]
        join(state, period, lot, site)
        state.figures[COST] += land.cost[lot, site]
        for term in range(land.terms.shape[1]):
            state.totals[period, site, term] += land.terms[lot, term]
    for period in range(len(state.risk)):
        for site in range(len(land.capacity)):
            chances_to_hold(land, state.totals[period, site], land.capacity[site], state.holds[period, site])
            state.figures[OVERFULL] += is_overfull(land, state.totals[period, site], site)
        chance = 0.0
        for node in range(len(land.weight)):
            state.all_hold[period, node] = 1.0
            for site in range(len(land.capacity)):
                state.all_hold[period, node] *= state.holds[period, site, node]
            chance += land.weight[node] * state.all_hold[period, node]
        state.risk[period] = -math.log(chance + 1e-300)
        state.figures[RISK] += state.risk[period] / len(state.risk)


@step
def try_move(land: Landscape, state: State, lot: int, target: int, partner: int, tolerated: float) -> bool:
    """Sends a lot to the target site, and its partner back (-1 for none), if that costs little enough."""
    period, source = land.period[lot], state.site[lot]
    change = land.cost[lot, target] - land.cost[lot, source]
    if partner >= 0:
        change += land.cost[partner, source] - land.cost[partner, target]
    price = state.figures[PRICE] / len(state.risk)
    unmet = 0
    if land.has_rules:
        missing, unmet = rule_changes(land, state, lot, target, partner)
        tolerated -= state.figures[PENALTY] * missing
    if change - price * state.risk[period] > tolerated:
        return False
    for term in range(land.terms.shape[1]):
        moved = land.terms[lot, term] - (land.terms[partner, term] if partner >= 0 else 0.0)
        state.new_totals[0, term] = state.totals[period, source, term] - moved
        state.new_totals[1, term] = state.totals[period, target, term] + moved
    overfull = 0
    for side in range(2):
        site = target if side else source
        overfull += is_overfull(land, state.new_totals[side], site)
        overfull -= is_overfull(land, state.totals[period, site], site)
    if overfull > 0 and state.figures[OVERFULL] == 0:
        return False
    chances_to_hold(land, state.new_totals[0], land.capacity[source], state.new_holds[0])
    chances_to_hold(land, state.new_totals[1], land.capacity[target], state.new_holds[1])
    chance = 0.0
    for node in range(len(land.weight)):
        before = state.holds[period, source, node] * state.holds[period, target, node]
        after = state.new_holds[0, node] * state.new_holds[1, node]
        state.new_holds[2, node] = state.all_hold[period, node] * after / before
        chance += land.weight[node] * state.new_holds[2, node]
    risk = -math.log(chance + 1e-300)
    if change + price * (risk - state.risk[period]) > tolerated:
        return False
    state.figures[COST] += change
    state.figures[OVERFULL] += overfull
    state.figures[UNMET] += unmet
    for rule in range(len(land.is_near)):
        state.near_load[period, rule] += near_change(land, rule, lot, source, target) + near_change(
            land, rule, partner, target, source
        )
    commit(state, period, lot, target, partner, risk)
    return True


@step
def commit(state: State, period: int, lot: int, target: int, partner: int, risk: float) -> None:
    source = state.site[lot]
    state.figures[RISK] += (risk - state.risk[period]) / len(state.risk)
    state.risk[period] = risk
    for term in range(state.totals.shape[2]):
        state.totals[period, source, term] = state.new_totals[0, term]
        state.totals[period, target, term] = state.new_totals[1, term]
    for node in range(state.holds.shape[2]):
        state.holds[period, source, node] = state.new_holds[0, node]
        state.holds[period, target, node] = state.new_holds[1, node]
        state.all_hold[period, node] = state.new_holds[2, node]
    relocate(state, period, lot, target)
    if partner >= 0:
        relocate(state, period, partner, source)


@step
def keep_if_best(state: State, aim: Aim) -> None:
    """The cheapest within the allowed risk, counting its worth; or while there is none, the safest."""
    risk = max(state.figures[RISK], aim.allowed)
    cost = state.figures[COST] + aim.worth * max(state.figures[RISK] - aim.ample, 0.0)
    better = risk < state.figures[BEST_RISK] or (
        risk == state.figures[BEST_RISK] and cost < state.figures[BEST_COST]
    )
    if better and state.figures[OVERFULL] == 0 and state.figures[UNMET] == 0:
        state.figures[BEST_RISK], state.figures[BEST_COST] = risk, cost
        for lot in range(len(state.site)):
            state.best[lot] = state.site[lot]


@kernel
def anneal(land: Landscape, state: State, aim: Aim, heat: float, sweeps: int) -> None:
    """Tries `sweeps` moves for each lot at one temperature."""
    lots, allowed = len(state.site), aim.allowed
    keep_if_best(state, aim)
    for _ in range(sweeps):
        for lot in range(lots):
            target = land.near[lot, int(uniform(state) ** 2 * land.near.shape[1])]
            if target == state.site[lot]:
                continue
            period, partner = land.period[lot], -1
            if state.size[period, target] and uniform(state) < 0.7:
                partner = state.members[period, target, int(uniform(state) * state.size[period, target])]
            if try_move(land, state, lot, target, partner, -heat * math.log(uniform(state) + 1e-300)):
                keep_if_best(state, aim)
        most = allowed if state.figures[PRICE] >= aim.worth else aim.ample
        unsafe = state.figures[RISK] > most or state.figures[OVERFULL] > 0
        price = state.figures[PRICE] * (1.04 if unsafe else 1 / 1.04)
        state.figures[PRICE] = min(max(price, 1e-2 * heat / allowed), 1e7 * heat / allowed)
        penalty = state.figures[PENALTY] * (1.15 if state.figures[UNMET] > 0 else 1 / 1.04)
        state.figures[PENALTY] = min(max(penalty, 1e-2 * heat / land.lot_size), 1e9 * heat / land.lot_size)
