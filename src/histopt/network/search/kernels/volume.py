"""Raise the Lagrangian bound by the volume algorithm (Barahona and Anbil, 2000).

Every set of prices gives a valid bound, so nothing here can make one invalid, only weak.
"""

from typing import NamedTuple

import numpy as np

from histopt.arrays import Floats
from histopt.network.search.kernels.knapsack import Knapsack
from histopt.network.search.kernels.pricing import Earnings, Offers, price_periods
from histopt.network.search.kernels.records import Branch, Customers, Sites
from histopt.network.search.kernels.selection import Selection, rank_sites, select_sites
from histopt.runtime.jit import inline, kernel, whole

BOUND, STEP, ROUNDS, SOLVED, VIOLATION = range(5)  # the places of `Ascent.state`
LEAST_PULL = 0.1  # the newest round's weight in the means
GROWTH, SHRINKAGE = 1.2, 0.87
MOMENTUM, FRESHNESS = 0.6, 0.1
TIDE_GROWTH, TIDE_SHRINKAGE, LEAST_TIDE = 1.5, 0.3, 0.1
OUTLIER = 2.0  # a round whose violation is more times the usual counts for less
# The stride of a customer who stays unserved grows, and then returns.
NEGLECT, STRIDE_GROWTH, STRIDE_DECAY = 0.3, 1.1, 0.967


class Ascent(NamedTuple):
    """The means are over the recent rounds, and approach the relaxation's fractional plan."""

    state: Floats
    prices: Floats  # (periods, customers): those of the best bound
    trial: Floats
    stride: Floats  # how far each price moves, relative to the others
    least_stride: Floats
    tide: Floats  # (periods,): the move of all prices together, for each unit of demand
    unserved: Floats  # in this round; the subgradient
    mean_unserved: Floats
    mean_unit_cost: Floats
    mean_open: Floats
    mean_flow: Floats  # (customers, sites), summed over periods; empty when not wanted


@kernel
def ascend(
    sites: Sites,
    customers: Customers,
    branch: Branch,
    ascent: Ascent,
    selection: Selection,
    offers: Offers,
    earnings: Earnings,
    rounds: int,
    cutoff: float,
) -> bool:
    """Take up to `rounds` steps on one thread. False when no step is left to take."""
    for _ in range(rounds):
        price_periods(sites, customers, branch, ascent.trial, whole(0), whole(1), offers, earnings)
        if not advance(sites, customers, branch, ascent, selection, offers.sack, earnings, cutoff):
            return False
    return True


@kernel
def advance(
    sites: Sites,
    customers: Customers,
    branch: Branch,
    ascent: Ascent,
    selection: Selection,
    sack: Knapsack,
    earnings: Earnings,
    cutoff: float,
) -> bool:
    """Turn the trial prices' earnings into a bound and the next trial. False when no step is left to take."""
    bound = _bound_of_trial(sites, branch, ascent, selection, sack, earnings)
    improved = bound > ascent.state[BOUND]
    if improved:
        ascent.state[BOUND] = bound
        _copy(ascent.trial, ascent.prices)
    if bound >= cutoff:
        return False
    pull = max(LEAST_PULL, 1.0 / (ascent.state[ROUNDS] + 1.0))
    agreement, violation = _find_subgradient(ascent, selection, earnings)
    trust = _trust(ascent, violation, pull)
    ascent.state[ROUNDS] += 1.0
    _update_means(customers, ascent, selection, earnings, pull * trust)
    for site in range(len(sites.capacity)):
        earnings.exact[site] = ascent.mean_open[site] > 0.01
    sack.work[0] += 100 + 8 * ascent.trial.size + ascent.mean_flow.size // 8
    if violation == 0.0:  # everybody is served exactly once
        ascent.state[SOLVED] = 1.0
        _copy(ascent.trial, ascent.prices)
        return False
    if not improved:
        ascent.state[STEP] *= SHRINKAGE
    elif agreement >= 0.0:
        ascent.state[STEP] *= GROWTH
    _turn_tide(customers, ascent)
    _move_trial(customers, ascent, trust)
    return True


@inline
def _copy(source: Floats, target: Floats) -> None:
    for period in range(source.shape[0]):
        for customer in range(source.shape[1]):
            target[period, customer] = source[period, customer]


@inline
def _bound_of_trial(
    sites: Sites, branch: Branch, ascent: Ascent, selection: Selection, sack: Knapsack, earnings: Earnings
) -> float:
    paid = 0.0
    for site in range(len(sites.capacity)):
        selection.value[site] = sites.fixed_cost[site]
    for period in range(len(ascent.trial)):
        for site in range(len(sites.capacity)):
            selection.value[site] -= earnings.gain[period, site]
        for customer in range(ascent.trial.shape[1]):
            paid += ascent.trial[period, customer]
    rank_sites(selection, sack)
    return paid + select_sites(sites.capacity, branch, selection, sack)


@inline
def _find_subgradient(ascent: Ascent, selection: Selection, earnings: Earnings) -> tuple[float, float]:
    """Returns its product with the mean subgradient, and with itself."""
    agreement, violation = 0.0, 0.0
    for period in range(len(ascent.trial)):
        for customer in range(ascent.trial.shape[1]):
            ascent.unserved[period, customer] = 1.0
        for site in range(len(selection.chosen)):
            if selection.chosen[site] > 0.0:
                for slot in range(earnings.start[period, site], earnings.start[period, site + 1]):
                    ascent.unserved[period, earnings.customer[period, slot]] -= earnings.share[period, slot]
        for customer in range(ascent.trial.shape[1]):
            push = ascent.stride[period, customer] * ascent.unserved[period, customer]
            agreement += push * ascent.mean_unserved[period, customer]
            violation += push * ascent.unserved[period, customer]
    return agreement, violation


@inline
def _trust(ascent: Ascent, violation: float, pull: float) -> float:
    """Sites that crowd together all open at once when prices overshoot, and would swamp the means."""
    usual = ascent.state[VIOLATION]
    counted = min(violation, OUTLIER * usual) if usual > 0.0 else violation
    ascent.state[VIOLATION] += pull * (counted - usual)
    return float(np.sqrt(counted / violation)) if violation > 0.0 else 1.0


@inline
def _update_means(
    customers: Customers, ascent: Ascent, selection: Selection, earnings: Earnings, pull: float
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
            for slot in range(earnings.start[period, site], earnings.start[period, site + 1]):
                customer, share = earnings.customer[period, slot], earnings.share[period, slot]
                ascent.mean_unit_cost[period, customer] += (
                    pull * share * customers.unit_cost[layer, customer, site]
                )
                if len(ascent.mean_flow):
                    ascent.mean_flow[customer, site] += pull * share


@inline
def _turn_tide(customers: Customers, ascent: Ascent) -> None:
    """Speed up the tide while the sites take too much, or too little, in total; else turn and slow it.

    When the sites are nearly full, raising every price in proportion to demand changes the bound so little
    that subgradient steps stall far from the top of that ridge.
    """
    for period in range(len(ascent.trial)):
        short, total, strides = 0.0, 0.0, 0.0
        for customer in range(ascent.trial.shape[1]):
            short += customers.demand[period, customer] * ascent.unserved[period, customer]
            total += customers.demand[period, customer]
            strides += ascent.stride[period, customer]
        if total > 0.0:
            tide = ascent.tide[period]
            speed = abs(tide) * (TIDE_GROWTH if tide * short > 0.0 else TIDE_SHRINKAGE)
            speed = max(speed, LEAST_TIDE * ascent.state[STEP] * strides / total)
            ascent.tide[period] = np.sign(short) * speed


@inline
def _move_trial(customers: Customers, ascent: Ascent, trust: float) -> None:
    """Step along the mean subgradient, from a point between the last trial and the best prices."""
    size = ascent.state[STEP]
    for period in range(len(ascent.trial)):
        for customer in range(ascent.trial.shape[1]):
            best = ascent.prices[period, customer]
            mean = ascent.mean_unserved[period, customer]
            slope = mean + FRESHNESS * trust * ascent.unserved[period, customer]
            stride = ascent.stride[period, customer] * (STRIDE_GROWTH if mean > NEGLECT else STRIDE_DECAY)
            stride = ascent.stride[period, customer] = max(stride, ascent.least_stride[period, customer])
            drift = MOMENTUM * (ascent.trial[period, customer] - best)
            drift += ascent.tide[period] * customers.demand[period, customer]
            ascent.trial[period, customer] = best + drift + size * stride * slope
