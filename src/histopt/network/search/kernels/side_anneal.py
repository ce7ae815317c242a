"""Anneal one period's assignment under least loads and service rules, each with a penalty of its own."""

from typing import NamedTuple

import numpy as np

from histopt.arrays import Bools, Floats
from histopt.network.search.kernels.anneal import (
    NOBODY,
    Moves,
    Schedule,
    assign,
    draw_target,
    move,
    next_random,
    some_of,
)
from histopt.network.search.kernels.loads import Loads, load_after
from histopt.network.search.kernels.records import Indices
from histopt.runtime.jit import inline, kernel, step, whole

RISE, FALL = 1.3, 0.95


class Requirements(NamedTuple):
    """Each site's least load, and then each service rule."""

    min_load: Floats
    far: Bools  # (rules, customers, sites)
    far_limit: Floats
    slack: Floats  # negative where it is broken
    penalty: Floats


@inline
def _penalty_change(needs: Requirements, row: int, gain: float) -> float:
    change: float = needs.penalty[row] * (min(needs.slack[row], 0.0) - min(needs.slack[row] + gain, 0.0))
    return change


@inline
def _overload_change(loads: Loads, moves: Moves, site: int, load: float) -> float:
    capacity = loads.capacity[site]
    change: float = moves.penalty[site] * (max(load - capacity, 0.0) - max(loads.load[site] - capacity, 0.0))
    return change


@inline
def _nearer(loads: Loads, needs: Requirements, rule: int, customer: int, old: int, new: int) -> float:
    """The demand that this move takes off the rule's far pairs."""
    if customer == NOBODY:
        return 0.0
    steps = whole(needs.far[rule, customer, old]) - whole(needs.far[rule, customer, new])
    return float(steps * loads.demand[customer])


@inline
def _change(loads: Loads, moves: Moves, needs: Requirements, customer: int, target: int, other: int) -> float:
    """Of cost and penalties, if the customer goes to the target and `other`, if anybody, takes its place."""
    source, demand, scale = whole(loads.site_of[customer]), loads.demand[customer], loads.scale[customer]
    change: float = moves.cost[customer, target] - moves.cost[customer, source]
    its_demand, its_scale = 0.0, 0.0
    if other != NOBODY:
        its_demand, its_scale = loads.demand[other], loads.scale[other]
        change += moves.cost[other, source] - moves.cost[other, target]
    left = load_after(loads, source, demand, scale, its_demand, its_scale)
    entered = load_after(loads, target, its_demand, its_scale, demand, scale)
    change += _overload_change(loads, moves, source, left) + _overload_change(loads, moves, target, entered)
    change += _penalty_change(needs, source, its_demand - demand)
    change += _penalty_change(needs, target, demand - its_demand)
    for rule in range(len(needs.far)):
        gain = _nearer(loads, needs, rule, customer, source, target)
        gain += _nearer(loads, needs, rule, other, target, source)
        change += _penalty_change(needs, len(loads.load) + rule, gain)
    return change


@inline
def _book(loads: Loads, needs: Requirements, customer: int, old: int, new: int) -> None:
    if customer != NOBODY:
        needs.slack[old] -= loads.demand[customer]
        needs.slack[new] += loads.demand[customer]
    for rule in range(len(needs.far)):
        needs.slack[len(loads.load) + rule] += _nearer(loads, needs, rule, customer, old, new)


@step
def _sweep(loads: Loads, moves: Moves, needs: Requirements, temperature: float, is_broken: bool) -> int:
    work = 0
    for customer in range(len(loads.demand)):
        source, target = whole(loads.site_of[customer]), draw_target(loads, moves, customer, temperature)
        if is_broken and next_random(moves.random) % 2:  # the cure may lie with any site
            draw = next_random(moves.random) / 2.0**31
            target = whole(moves.choices[customer, int((moves.allowed[customer] + 1.0) ** draw) - 1])
        if source == target:
            continue
        best, partner = _change(loads, moves, needs, customer, target, whole(NOBODY)), whole(NOBODY)
        first, stride = some_of(moves, loads.size[target])
        for place in range(first, loads.size[target], stride):
            other = whole(loads.members[target, place])
            change = _change(loads, moves, needs, customer, target, other)
            work += 5
            if change < best:
                best, partner = change, other
        if best < -temperature * np.log((next_random(moves.random) + 1.0) / 2.0**31):
            _book(loads, needs, customer, source, target)
            _book(loads, needs, partner, target, source)
            move(loads, customer, target, partner)
    return work


@step
def _recount(loads: Loads, moves: Moves, needs: Requirements) -> float:
    """Work the slacks out afresh. Returns the cost, or inf if anything is broken."""
    sites, cost = len(loads.load), 0.0
    for row in range(len(needs.slack)):
        needs.slack[row] = -needs.min_load[row] if row < sites else needs.far_limit[row - sites]
    for customer in range(len(loads.demand)):
        site = loads.site_of[customer]
        cost += moves.cost[customer, site]
        needs.slack[site] += loads.demand[customer]
        for rule in range(len(needs.far)):
            needs.slack[sites + rule] -= needs.far[rule, customer, site] * loads.demand[customer]
    for row in range(len(needs.slack)):
        if needs.slack[row] < 0.0 or (row < sites and loads.load[row] > loads.capacity[row]):
            return np.inf
    return cost


@inline
def _adapted(penalty: float, is_broken: bool, least: float, progress: float) -> float:
    factor = RISE + 2.0 * progress**4 if is_broken else FALL + (1.0 - FALL) * progress
    return min(max(penalty * factor, least), 1e9 * least)


@kernel
def anneal_with_sides(
    loads: Loads, moves: Moves, needs: Requirements, site_of: Indices, schedule: Schedule
) -> tuple[float, int]:
    """Run from `site_of`, and leave there the best that breaks nothing. Returns its cost, and the work."""
    assign(loads, site_of)
    for customer in range(len(site_of)):
        moves.active[customer] = moves.allowed[customer]
    best = cost = _recount(loads, moves, needs)
    work, least = 0, schedule.least_penalty
    for sweep in range(schedule.sweeps):
        progress = sweep / schedule.sweeps
        temperature = schedule.hot * (schedule.cold / schedule.hot) ** progress
        work += _sweep(loads, moves, needs, temperature, cost == np.inf) + 12 * len(site_of)
        cost = _recount(loads, moves, needs)
        if cost <= best:
            best = cost
            for customer in range(len(site_of)):
                site_of[customer] = loads.site_of[customer]
        for row in range(len(needs.slack)):
            needs.penalty[row] = _adapted(needs.penalty[row], needs.slack[row] < 0.0, least, progress)
        for site in range(len(loads.load)):
            is_over = loads.load[site] > loads.capacity[site]
            moves.penalty[site] = _adapted(moves.penalty[site], is_over, least, progress)
    return best, work
