"""The Lagrangian subproblems: each site's best profit in each period, if customers paid the multipliers."""

from typing import NamedTuple

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.network.search.kernels.knapsack import Knapsack, new_knapsack
from histopt.network.search.kernels.priced_knapsack import Reserve, new_reserve
from histopt.network.search.kernels.records import CLOSED, Branch, CustomerArrays, Indices, SiteArrays
from histopt.network.search.kernels.robust_knapsack import pack_with_reserve
from histopt.network.search.kernels.side_rows import SideRows, least_supply_cost, price_side, side_cost
from histopt.runtime.jit import expanded, inline, whole


class Offers(NamedTuple):
    """One thread's working space: for each site, the customers who pay more than they cost."""

    size: Ints
    customer: Indices  # (sites, customers)
    profit: Floats
    sack: Knapsack
    reserve: Reserve


class SiteProfits(NamedTuple):
    """In a period, site i takes `share[start[i]:start[i + 1]]` of the same slice of `customer`."""

    exact: Bools  # the sites worth an exact knapsack; the others get its continuous bound
    gain: Floats  # (periods, sites), never below the true maximum
    capacity_price: Floats
    start: Ints
    customer: Indices
    share: Floats


def new_offers(sites: int, customers: int, depth: int) -> Offers:
    items, shape = max(sites, customers), (sites, customers)
    return Offers(
        np.empty(sites, np.int64),
        np.empty(shape, np.uint32),
        np.empty(shape),
        new_knapsack(items),
        new_reserve(items, depth),
    )


def new_site_profits(periods: int, sites: int, most_taken: int) -> SiteProfits:
    return SiteProfits(
        np.ones(sites, np.bool_),
        np.zeros((periods, sites)),
        np.zeros((periods, sites)),
        np.zeros((periods, sites + 1), np.int64),
        np.empty((periods, most_taken), np.uint32),
        np.empty((periods, most_taken)),
    )


@expanded
def price_periods(
    sites: SiteArrays,
    customers: CustomerArrays,
    side: SideRows | None,
    branch: Branch,
    multipliers: Floats,
    first: int,
    every: int,
    offers: Offers,
    profits: SiteProfits,
) -> None:
    """Fill the profits of the periods `first`, `first + every` and so on."""
    for period in range(first, len(multipliers), every):
        _collect_offers(customers, side, branch, multipliers, period, offers)
        for site in range(len(sites.capacity)):
            _take_offers(sites, customers, period, site, offers, profits)


@inline
def _collect_offers(
    customers: CustomerArrays,
    side: SideRows | None,
    branch: Branch,
    multipliers: Floats,
    period: int,
    offers: Offers,
) -> None:
    layer = period if len(customers.nearest) > 1 else 0
    for site in range(len(offers.size)):
        offers.size[site] = 0
    looked, bonus = 0, 0.0
    if side is not None:
        bonus = price_side(side, multipliers, period)
    for customer in customers.by_scale[period]:
        price, quantity = multipliers[period, customer], branch.quantity[period, customer]
        least = 0.0  # that the side constraints add at any site
        if side is not None:
            least = customers.demand[period, customer] * (least_supply_cost(side, period, customer) - bonus)
        for rank in range(len(offers.size)):
            looked += 1
            profit = price - customers.nearest_cost[layer, customer, rank] * quantity
            if not profit > least:  # also stops at a forbidden pair, whose cost times zero is NaN
                break
            site = customers.nearest[layer, customer, rank]
            if side is not None:
                looked += 2
                profit -= customers.demand[period, customer] * side_cost(side, period, customer, site)
                if profit <= 0.0:
                    continue
            # Written in any case and counted if allowed, since a jump here is too hard to predict.
            slot = np.uint64(offers.size[site])
            offers.customer[site, slot], offers.profit[site, slot] = customer, profit
            offers.size[site] += branch.status[site] != CLOSED
            if len(branch.banned):
                offers.size[site] -= branch.banned[customer, site] & (branch.status[site] != CLOSED)
    offers.sack.work[0] += looked


@expanded
def _take_offers(
    sites: SiteArrays, customers: CustomerArrays, period: int, site: int, offers: Offers, profits: SiteProfits
) -> None:
    sack, reserve, capacity = offers.sack, offers.reserve, sites.capacity[site]
    excess = sites.excess[site, : sites.depth[site]]
    alone = excess[0] if len(excess) else 0.0
    count = whole(0)
    for slot in range(offers.size[site]):
        customer = offers.customer[site, slot]
        scale = customers.scale[period, customer]
        base = customers.demand[period, customer] + sites.linear[site] * scale
        if customers.split or base + alone * scale <= capacity:
            offers.customer[site, count], sack.profit[count] = customer, offers.profit[site, slot]
            sack.weight[count], reserve.scale[count] = base, scale
            count += 1
    gain, price, end = 0.0, 0.0, profits.start[period, site]
    if count:
        exact, guess = profits.exact[site], profits.capacity_price[period, site]
        gain, price = pack_with_reserve(sack, reserve, count, capacity, excess, customers.split, exact, guess)
    for item in range(count):
        # The shares only steer the multipliers, so a full list costs no validity.
        if sack.share[item] > 0.0 and end < profits.share.shape[1]:
            profits.customer[period, end], profits.share[period, end] = (
                offers.customer[site, item],
                sack.share[item],
            )
            end += 1
    profits.gain[period, site], profits.capacity_price[period, site] = gain, price
    profits.start[period, site + 1] = end
