"""Raise the Lagrangian bound by the volume algorithm (Barahona and Anbil, 2000).

Every set of multipliers gives a valid bound, so nothing here can make one invalid, only weak.
"""

from typing import NamedTuple

import numpy as np

from histopt.arrays import Floats
from histopt.network.search.kernels.knapsack import Knapsack
from histopt.network.search.kernels.pricing import Offers, SiteProfits, price_periods
from histopt.network.search.kernels.records import Branch, CustomerArrays, SiteArrays
from histopt.network.search.kernels.selection import Selection, rank_sites, select_sites
from histopt.network.search.kernels.side_rows import (
    SideRows,
    add_side_values,
    complete_step,
    find_side_violations,
    mark_origin,
)
from histopt.runtime.jit import expanded, inline, kernel

BOUND, STEP, ROUNDS, SOLVED, VIOLATION = range(5)  # the places of `Ascent.state`
LEAST_PULL = 0.1  # the newest round's weight in the means
GROWTH, SHRINKAGE = 1.2, 0.87
MOMENTUM, FRESHNESS = 0.6, 0.1
SHIFT_GROWTH, SHIFT_SHRINKAGE, LEAST_SHIFT = 1.5, 0.3, 0.1
OUTLIER = 2.0  # a round whose violation is more times the usual counts for less
# The step size of a customer who stays unserved grows, and then returns.
NEGLECT, STEP_SIZE_GROWTH, STEP_SIZE_DECAY = 0.3, 1.1, 0.967
SIDE_NEGLECT = 0.05  # the same for a side constraint, which a little violation may cost dearly


class Ascent(NamedTuple):
    """The means are over the recent rounds, and approach the relaxation's fractional plan."""

    state: Floats
    multipliers: Floats  # (periods, customers and then side rows): those of the best bound
    trial: Floats
    step_size: Floats  # how far each multiplier moves, relative to the others
    least_step_size: Floats
    shift: Floats  # (periods,): the move of all multipliers together, for each unit of demand
    unserved: Floats  # in this round; the subgradient
    mean_unserved: Floats
    mean_unit_cost: Floats
    mean_open: Floats
    mean_flow: Floats  # (customers, sites), summed over periods; empty when not wanted


@kernel
def ascend(
    sites: SiteArrays,
    customers: CustomerArrays,
    side: SideRows | None,
    branch: Branch,
    ascent: Ascent,
    selection: Selection,
    offers: Offers,
    profits: SiteProfits,
    first: int,
    every: int,
    rounds: int,
    cutoff: float,
) -> bool:
    """Take up to `rounds` steps, pricing the periods `first::every` for each. False when no step is left.

    Threads price their periods with 0 rounds, and then one takes the step and prices none. A kernel for each
    of these would take a third longer to compile.
    """
    for _ in range(max(rounds, 1)):
        price_periods(sites, customers, side, branch, ascent.trial, first, every, offers, profits)
        if rounds and not _advance(
            sites, customers, side, branch, ascent, selection, offers.sack, profits, cutoff
        ):
            return False
    return True


@expanded
def _advance(
    sites: SiteArrays,
    customers: CustomerArrays,
    side: SideRows | None,
    branch: Branch,
    ascent: Ascent,
    selection: Selection,
    sack: Knapsack,
    profits: SiteProfits,
    cutoff: float,
) -> bool:
    """Turn the profits at the trial into a bound and the next trial. False when no step is left to take."""
    bound = _bound_of_trial(sites, customers, side, branch, ascent, selection, sack, profits)
    improved = bound > ascent.state[BOUND]
    if improved:
        ascent.state[BOUND] = bound
        _copy(ascent.trial, ascent.multipliers)
    if bound >= cutoff:
        return False
    pull = max(LEAST_PULL, 1.0 / (ascent.state[ROUNDS] + 1.0))
    agreement, violation = _find_subgradient(customers, side, ascent, selection, profits)
    trust = _trust(ascent, violation, pull)
    ascent.state[ROUNDS] += 1.0
    _update_means(customers, ascent, selection, profits, pull * trust)
    for site in range(len(sites.capacity)):
        profits.exact[site] = ascent.mean_open[site] > 0.01
    sack.work[0] += 100 + 8 * ascent.trial.size + ascent.mean_flow.size // 8
    if violation == 0.0:  # everybody is served exactly once, and no side constraint objects
        ascent.state[SOLVED] = 1.0
        _copy(ascent.trial, ascent.multipliers)
        return False
    if not improved:
        ascent.state[STEP] *= SHRINKAGE
    elif agreement >= 0.0:
        ascent.state[STEP] *= GROWTH
    _turn_shift(customers, ascent)
    mark_origin(side, ascent.multipliers, ascent.trial, MOMENTUM)
    _move_trial(customers, ascent, trust)
    complete_step(side, customers.demand, ascent.trial)
    return True


@inline
def _copy(source: Floats, target: Floats) -> None:
    for period in range(source.shape[0]):
        for customer in range(source.shape[1]):
            target[period, customer] = source[period, customer]


@expanded
def _bound_of_trial(
    sites: SiteArrays,
    customers: CustomerArrays,
    side: SideRows | None,
    branch: Branch,
    ascent: Ascent,
    selection: Selection,
    sack: Knapsack,
    profits: SiteProfits,
) -> float:
    paid = 0.0
    for site in range(len(sites.capacity)):
        selection.value[site] = sites.fixed_cost[site]
    for period in range(len(ascent.trial)):
        for site in range(len(sites.capacity)):
            selection.value[site] -= profits.gain[period, site]
        for customer in range(customers.demand.shape[1]):
            paid += ascent.trial[period, customer]
    paid += add_side_values(side, selection.value)
    rank_sites(selection, sack)
    return paid + select_sites(sites.capacity, branch, selection, sack)


@inline
def _find_subgradient(
    customers: CustomerArrays,
    side: SideRows | None,
    ascent: Ascent,
    selection: Selection,
    profits: SiteProfits,
) -> tuple[float, float]:
    """Returns its product with the mean subgradient, and with itself."""
    agreement, violation = 0.0, 0.0
    for period in range(len(ascent.trial)):
        for customer in range(ascent.trial.shape[1]):
            ascent.unserved[period, customer] = 1.0
        for site in range(len(selection.chosen)):
            if selection.chosen[site] > 0.0:
                for slot in range(profits.start[period, site], profits.start[period, site + 1]):
                    ascent.unserved[period, profits.customer[period, slot]] -= profits.share[period, slot]
        taken = profits.start, profits.customer, profits.share
        find_side_violations(
            side, period, customers.demand, selection.chosen, taken, ascent.trial, ascent.unserved
        )
        for customer in range(ascent.trial.shape[1]):
            push = ascent.step_size[period, customer] * ascent.unserved[period, customer]
            agreement += push * ascent.mean_unserved[period, customer]
            violation += push * ascent.unserved[period, customer]
    return agreement, violation


@inline
def _trust(ascent: Ascent, violation: float, pull: float) -> float:
    """Sites that crowd together all open at once when multipliers overshoot, and would swamp the means."""
    usual = ascent.state[VIOLATION]
    counted = min(violation, OUTLIER * usual) if usual > 0.0 else violation
    ascent.state[VIOLATION] += pull * (counted - usual)
    return float(np.sqrt(counted / violation)) if violation > 0.0 else 1.0


@inline
def _update_means(
    customers: CustomerArrays, ascent: Ascent, selection: Selection, profits: SiteProfits, pull: float
) -> None:
    for site in range(len(selection.chosen)):
        ascent.mean_open[site] += pull * (selection.chosen[site] - ascent.mean_open[site])
    for customer in range(len(ascent.mean_flow)):
        for site in range(ascent.mean_flow.shape[1]):
            ascent.mean_flow[customer, site] *= 1.0 - pull
    for period in range(len(ascent.trial)):
        layer = period if len(customers.unit_cost) > 1 else 0
        for customer in range(ascent.trial.shape[1]):
            mean = ascent.mean_unserved[period, customer]
            ascent.mean_unserved[period, customer] += pull * (ascent.unserved[period, customer] - mean)
            ascent.mean_unit_cost[period, customer] *= 1.0 - pull
        for site in range(len(selection.chosen)):
            if selection.chosen[site] == 0.0:
                continue
            for slot in range(profits.start[period, site], profits.start[period, site + 1]):
                customer, share = profits.customer[period, slot], profits.share[period, slot]
                ascent.mean_unit_cost[period, customer] += (
                    pull * share * customers.unit_cost[layer, customer, site]
                )
                if len(ascent.mean_flow):
                    ascent.mean_flow[customer, site] += pull * share


@inline
def _turn_shift(customers: CustomerArrays, ascent: Ascent) -> None:
    """Speed up the shift while the sites take too much, or too little, in total; else turn and slow it.

    When the sites are nearly full, raising every multiplier in proportion to demand changes the bound so
    little that subgradient steps stall far from the top of that ridge.
    """
    for period in range(len(ascent.trial)):
        short, total, step_sizes = 0.0, 0.0, 0.0
        for customer in range(customers.demand.shape[1]):
            short += customers.demand[period, customer] * ascent.unserved[period, customer]
            total += customers.demand[period, customer]
            step_sizes += ascent.step_size[period, customer]
        if total > 0.0:
            shift = ascent.shift[period]
            speed = abs(shift) * (SHIFT_GROWTH if shift * short > 0.0 else SHIFT_SHRINKAGE)
            speed = max(speed, LEAST_SHIFT * ascent.state[STEP] * step_sizes / total)
            ascent.shift[period] = np.sign(short) * speed


@inline
def _move_trial(customers: CustomerArrays, ascent: Ascent, trust: float) -> None:
    """Step along the mean subgradient, from a point between the last trial and the best multipliers."""
    size = ascent.state[STEP]
    for period in range(len(ascent.trial)):
        for customer in range(ascent.trial.shape[1]):
            best = ascent.multipliers[period, customer]
            mean = ascent.mean_unserved[period, customer]
            slope = mean + FRESHNESS * trust * ascent.unserved[period, customer]
            is_customer = customer < customers.demand.shape[1]
            step_size = ascent.step_size[period, customer] * (
                STEP_SIZE_GROWTH if mean > (NEGLECT if is_customer else SIDE_NEGLECT) else STEP_SIZE_DECAY
            )
            step_size = ascent.step_size[period, customer] = max(
                step_size, ascent.least_step_size[period, customer]
            )
            drift = MOMENTUM * (ascent.trial[period, customer] - best)
            if is_customer:
                drift += ascent.shift[period] * customers.demand[period, customer]
            ascent.trial[period, customer] = best + drift + size * step_size * slope
