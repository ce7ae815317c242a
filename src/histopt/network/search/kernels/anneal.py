"""Anneal one period's assignment by shifts and swaps. Overloads are allowed, at a penalty for each site."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from histopt.arrays import Floats, Ints
from histopt.network.search.kernels.incumbent import Incumbent, keep_gains
from histopt.network.search.kernels.loads import Loads, join, leave, load_after, reweigh
from histopt.network.search.kernels.records import Indices
from histopt.runtime.jit import inline, kernel, step, whole

NOBODY = -1
MOST_TRIED = 128  # members of one site, for one move
WAYS_OUT = 8  # choices tried for each customer of an overloaded site, besides two at random
REACH = 6.0  # a choice whose regret is more temperatures than this is left to overloaded sites' customers


class Moves(NamedTuple):
    cost: Floats  # (customers, sites)
    choices: Indices  # each customer's sites, from the least regret
    regret: Floats  # their reduced costs
    allowed: Ints  # how many of a customer's choices are not forbidden
    active: Ints  # and how many are within reach
    penalty: Floats  # for a unit of overload at each site
    random: NDArray[np.uint64]


class Schedule(NamedTuple):
    sweeps: int
    hot: float
    cold: float
    least_penalty: float


@inline
def next_random(state: NDArray[np.uint64]) -> int:
    """31 bits from Knuth's 64-bit linear congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return whole(state[0] >> np.uint64(33))


@inline
def _overload(loads: Loads, site: int, load: float) -> float:
    return max(0.0, load - loads.capacity[site])


@inline
def some_of(moves: Moves, members: int) -> tuple[int, int]:
    """The first place to try and the stride: every member, or an even sample of a crowded site's."""
    stride = 1 + members // MOST_TRIED
    return next_random(moves.random) % stride if stride > 1 else 0, stride


@inline
def _work_to_enter(loads: Loads, target: int) -> int:
    return whole(8 + min(loads.size[target], MOST_TRIED) * (1 + loads.levels[target]))


@step
def _best_partner(loads: Loads, moves: Moves, customer: int, target: int) -> tuple[float, int]:
    """The cheapest way into the target: alone, or in exchange for one of its members."""
    source, demand, scale = whole(loads.site_of[customer]), loads.demand[customer], loads.scale[customer]
    source_penalty, target_penalty = moves.penalty[source], moves.penalty[target]
    base = moves.cost[customer, target] - moves.cost[customer, source]
    base -= source_penalty * _overload(loads, source, loads.load[source])
    base -= target_penalty * _overload(loads, target, loads.load[target])
    best = source_penalty * _overload(loads, source, load_after(loads, source, demand, scale, 0.0, 0.0))
    best += target_penalty * _overload(loads, target, load_after(loads, target, 0.0, 0.0, demand, scale))
    partner = NOBODY
    first, stride = some_of(moves, loads.size[target])
    for place in range(first, loads.size[target], stride):
        other = loads.members[target, place]
        change = moves.cost[other, source] - moves.cost[other, target]
        its_demand, its_scale = loads.demand[other], loads.scale[other]
        change += source_penalty * _overload(
            loads, source, load_after(loads, source, demand, scale, its_demand, its_scale)
        )
        change += target_penalty * _overload(
            loads, target, load_after(loads, target, its_demand, its_scale, demand, scale)
        )
        if change < best:
            best, partner = change, whole(other)
    return base + best, partner


@step
def move(loads: Loads, customer: int, target: int, partner: int) -> None:
    source = whole(loads.site_of[customer])
    leave(loads, customer)
    if partner != NOBODY:
        leave(loads, partner)
        join(loads, source, partner)
    join(loads, target, customer)
    reweigh(loads, source)
    reweigh(loads, target)


@inline
def _best_way_out(loads: Loads, moves: Moves, site: int) -> tuple[float, int, int, int, int]:
    """The best move out of the site: its change, customer, target and partner, and the work done."""
    best, mover, best_target, best_partner, work = np.inf, whole(NOBODY), whole(0), whole(0), 0
    first, stride = some_of(moves, loads.size[site])
    for place in range(first, loads.size[site], stride):
        customer = whole(loads.members[site, place])
        allowed = moves.allowed[customer]
        for rank in range(min(allowed, WAYS_OUT + 2)):
            if rank >= WAYS_OUT:
                rank = WAYS_OUT + next_random(moves.random) % (allowed - WAYS_OUT)
            target = whole(moves.choices[customer, rank])
            if target != site:
                work += _work_to_enter(loads, target)
                change, partner = _best_partner(loads, moves, customer, target)
                if change < best:
                    best, mover, best_target, best_partner = change, customer, target, partner
    return best, mover, best_target, best_partner, work


@step
def _relieve(loads: Loads, moves: Moves, most_work: int) -> int:
    """Push overloads on until they find room. A site with no good move gets a higher penalty."""
    sites, site, quiet, work = len(loads.load), whole(0), 0, 0
    while quiet < sites and work < most_work:
        site, quiet, work = (site + 1) % sites, quiet + 1, work + 1
        if loads.load[site] > loads.capacity[site]:
            change, customer, target, partner, looked = _best_way_out(loads, moves, site)
            quiet, work = 0, work + looked
            if change < 0.0:
                move(loads, customer, target, partner)
            else:
                moves.penalty[site] = min(1.4 * moves.penalty[site], 1e200)
    return work


@inline
def draw_target(loads: Loads, moves: Moves, customer: int, temperature: float) -> int:
    active = moves.active[customer]
    while active > 2 and moves.regret[customer, active - 1] > REACH * temperature:
        active -= 1
    moves.active[customer] = active
    source, draw = loads.site_of[customer], next_random(moves.random) / 2.0**31
    if loads.load[source] > loads.capacity[source]:
        # Any site may do now, though the first choices are drawn more often.
        return whole(moves.choices[customer, int((moves.allowed[customer] + 1.0) ** draw) - 1])
    return whole(moves.choices[customer, int(active * draw)])


@step
def _sweep(loads: Loads, moves: Moves, temperature: float) -> int:
    work = 0
    for customer in range(len(loads.demand)):
        source, target = whole(loads.site_of[customer]), draw_target(loads, moves, customer, temperature)
        if source == target:
            continue
        work += _work_to_enter(loads, target)
        change, partner = _best_partner(loads, moves, customer, target)
        if change > 10.0 * temperature:
            continue
        if change > 0.0 and next_random(moves.random) >= 2.0**31 * np.exp(-change / temperature):
            continue
        move(loads, customer, target, partner)
        work += 30
    return work


@kernel
def anneal(loads: Loads, moves: Moves, incumbent: Incumbent, start: Indices, schedule: Schedule) -> int:
    """Run from `start`, leaving the best assignment in the incumbent. Returns the work done."""
    assign(loads, incumbent.site_of)
    for site in range(len(loads.load)):
        incumbent.overload[site] = _overload(loads, site, loads.load[site])
    assign(loads, start)
    keep_gains(incumbent, loads, moves.cost)
    for customer in range(len(start)):
        moves.active[customer] = moves.allowed[customer]
    work = 0
    for sweep in range(schedule.sweeps):
        progress = sweep / schedule.sweeps
        temperature = schedule.hot * (schedule.cold / schedule.hot) ** progress
        work += _sweep(loads, moves, temperature) + 6 * len(start)
        _adapt_penalties(loads, moves, schedule, progress)
        if sweep == schedule.sweeps - 1 - schedule.sweeps // 8:
            work += _relieve(loads, moves, 4 * work)
            for site in range(len(loads.load)):
                moves.penalty[site] = max(moves.penalty[site], 1e4 * schedule.least_penalty)
        keep_gains(incumbent, loads, moves.cost)
    return work


@inline
def _adapt_penalties(loads: Loads, moves: Moves, schedule: Schedule, progress: float) -> None:
    """Raise the penalty of each overloaded site and lower the others, ever less as the run ends."""
    rise = min(0.5, max(0.05, 100.0 / schedule.sweeps))
    fall = 0.2 * rise * (1.0 - progress)
    for site in range(len(loads.load)):
        penalty = moves.penalty[site] * (
            1.0 + rise if loads.load[site] > loads.capacity[site] else 1.0 - fall
        )
        moves.penalty[site] = min(max(penalty, schedule.least_penalty), 1e9 * schedule.least_penalty)


@step
def assign(loads: Loads, site_of: Indices) -> None:
    for site in range(len(loads.load)):
        loads.size[site] = 0
    for customer in loads.by_scale:
        join(loads, whole(site_of[customer]), customer)
    for site in range(len(loads.load)):
        reweigh(loads, site)
