"""The Lagrangian terms of the side constraints: least loads, sizes, service rules and supply.

Their multipliers follow the customers' in each period's row. Each row is divided by its `unit`, so that its
violation is about as large as a customer's. With None for `side`, Numba compiles none of this.

A row's price pays off only if the multipliers of the customers who bear it move along, and an ascent stalls
on that ridge. So it changes variables: a customer's multiplier is taken net of the prices at its usual site.
"""

from typing import NamedTuple

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.network.search.kernels.records import Indices
from histopt.runtime.jit import inline, step


class SideRows(NamedTuple):
    """The rows: a least load for each site, a group for each site, the service rules, plants by products."""

    min_load: Floats
    group: Ints  # the first of each site's sizes
    far: Bools  # (rules, customers, sites)
    mix: Floats  # (periods, customers, products)
    inbound: Floats  # (plants, sites, products)
    limit: Floats  # (periods, rows): what each row may use
    unit: Floats
    least: Floats  # of each row's multiplier: 0, or -inf for an equality
    # Working space, at the multipliers that were last priced.
    rate: Floats  # (periods, sites, products): making, inbound cost and multiplier, at the cheapest plant
    source: Ints  # the row of that plant and product; -1 if there is none
    least_rate: Floats  # (periods, products)
    price: Floats  # (periods, rows): for one unit
    home: Ints  # (periods, customers): the site that last took each one alone; -1 before any did
    move: Floats  # (periods, rows): of each price, in the last step


@step
def price_side(side: SideRows, multipliers: Floats, period: int) -> float:
    """Fill the period's working space, and return the largest bonus that any site pays for a unit of load."""
    (plants, sites, products), rows, bonus = side.inbound.shape, len(side.least), 0.0
    for row in range(rows):
        side.price[period, row] = multipliers[period, row - rows] / side.unit[period, row]
    for product in range(products):
        side.least_rate[period, product] = np.inf
        for site in range(sites):
            rate, source = np.inf, -1
            for plant in range(plants):
                row = rows - (plants - plant) * products + product
                if side.inbound[plant, site, product] + side.price[period, row] < rate:
                    rate, source = side.inbound[plant, site, product] + side.price[period, row], row
            rate = rate if source >= 0 else 0.0  # whoever wants this product may not use the site
            side.rate[period, site, product], side.source[period, site, product] = rate, source
            side.least_rate[period, product] = min(side.least_rate[period, product], rate)
    for site in range(sites):
        bonus = max(bonus, side.price[period, site])
    return bonus


@inline
def least_supply_cost(side: SideRows, period: int, customer: int) -> float:
    cost = 0.0
    for product in range(side.mix.shape[2]):
        cost += side.mix[period, customer, product] * side.least_rate[period, product]
    return cost


@inline
def side_cost(side: SideRows, period: int, customer: int, site: int) -> float:
    """What the rows add to a unit of this customer's nominal demand at this site."""
    cost: float = -side.price[period, site]
    for product in range(side.mix.shape[2]):
        cost += side.mix[period, customer, product] * side.rate[period, site, product]
    for rule in range(len(side.far)):
        cost += side.far[rule, customer, site] * side.price[period, 2 * len(side.group) + rule]
    return cost


@step
def add_side_values(side: SideRows | None, value: Floats) -> float:
    """Add what opening each site owes to the rows, and return the bound's constant term."""
    if side is None:
        return 0.0
    constant, sites = 0.0, len(value)
    for period in range(len(side.price)):
        for site in range(sites):
            value[site] += side.price[period, site] * side.min_load[site]
            value[site] += side.price[period, sites + side.group[site]]
        for row in range(len(side.least)):
            constant -= side.price[period, row] * side.limit[period, row]
    return constant


@inline
def _add_load(side: SideRows, period: int, customer: int, site: int, load: float, used: Floats) -> None:
    used[site] -= load
    for rule in range(len(side.far)):
        used[2 * len(side.group) + rule] += load * side.far[rule, customer, site]
    for product in range(side.mix.shape[2]):
        if side.source[period, site, product] >= 0:
            used[side.source[period, site, product]] += load * side.mix[period, customer, product]


@step
def find_side_violations(
    side: SideRows | None,
    period: int,
    demand: Floats,
    chosen: Floats,
    taken: tuple[Ints, Indices, Floats],
    trial: Floats,
    violation: Floats,
) -> None:
    """The rows' part of the subgradient. `taken` is the start, customer and share of `SiteProfits`."""
    if side is None:
        return
    (start, customers, shares), sites, rows = taken, len(chosen), len(side.least)
    used = violation[period, -rows:]
    for row in range(rows):
        used[row] = -side.limit[period, row]
    for site in range(sites):
        if chosen[site] == 0.0:
            continue
        used[site] += side.min_load[site]
        used[sites + side.group[site]] += 1.0
        for slot in range(start[period, site], start[period, site + 1]):
            customer = customers[period, slot]
            _add_load(side, period, customer, site, shares[period, slot] * demand[period, customer], used)
            if shares[period, slot] > 0.5 and violation[period, customer] > -0.5:
                side.home[period, customer] = site
    for customer in range(demand.shape[1]):
        if side.home[period, customer] >= 0:
            missing = violation[period, customer] * demand[period, customer]
            _add_load(side, period, customer, side.home[period, customer], missing, used)
    for row in range(rows):
        is_slack = used[row] < 0.0 and trial[period, row - rows] <= side.least[row]
        used[row] = 0.0 if is_slack else min(max(used[row] / side.unit[period, row], -1.0), 2.0)


@step
def mark_origin(side: SideRows | None, best: Floats, trial: Floats, momentum: float) -> None:
    """Note where momentum alone would take the rows' multipliers. It carries the customers' along."""
    if side is None:
        return
    rows = len(side.least)
    for period in range(len(trial)):
        for row in range(rows):
            ahead = trial[period, row - rows] - best[period, row - rows]
            side.move[period, row] = best[period, row - rows] + momentum * ahead


@step
def complete_step(side: SideRows | None, demand: Floats, trial: Floats) -> None:
    """Keep an inequality's multiplier from going negative, and pass each move on to the customers."""
    if side is None:
        return
    rows, first_rule = len(side.least), 2 * len(side.group)
    for period in range(len(trial)):
        move = side.move[period]
        for row in range(rows):
            trial[period, row - rows] = max(trial[period, row - rows], side.least[row])
            move[row] = (trial[period, row - rows] - move[row]) / side.unit[period, row]
        for customer in range(demand.shape[1]):
            site = side.home[period, customer]
            if site < 0:
                continue
            change = -move[site]
            for rule in range(len(side.far)):
                change += side.far[rule, customer, site] * move[first_rule + rule]
            for product in range(side.mix.shape[2]):
                if side.source[period, site, product] >= 0:
                    change += side.mix[period, customer, product] * move[side.source[period, site, product]]
            trial[period, customer] += change * demand[period, customer]
