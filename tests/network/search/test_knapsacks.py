"""What a site earns from its customers, against enumeration and linear programs."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from histopt.network.search.kernels.pricing import new_offers, new_site_profits, price_periods
from histopt.network.search.kernels.records import CLOSED, FREE
from histopt.network.search.lagrangian.relaxation import whole_branch
from histopt.uncertainty.sets.multirange import Multirange
from tests.network.search.twins import random_set, reserve_of, small_model

NOMINAL = Multirange((0.0,), (0.0,))


def profits_of(model, multipliers, branch=None, exact=True, tables=True):
    """PseudoCosts (periods, sites) and shares (periods, sites, customers)."""
    periods, customers, sites = model.shape
    offers = new_offers(sites, customers, model.sites.excess.shape[1])
    if not tables:
        offers = offers._replace(reserve=offers.reserve._replace(table=offers.reserve.table[:0].copy()))
    profits = new_site_profits(periods, sites, sites * customers)
    profits.exact[:] = exact
    price_periods(
        model.sites, model.customers, None, branch or whole_branch(model), multipliers, 0, 1, offers, profits
    )
    shares = np.zeros((periods, sites, customers))
    for period, site in np.ndindex(periods, sites):
        own = slice(*profits.start[period, site : site + 2])
        shares[period, site, profits.customer[period, own]] = profits.share[period, own]
    return profits.gain, shares


def packed(profit, demand, scale, capacity, deviations, split=False, **options):
    model = small_model([capacity], demand, scale, [deviations], np.zeros((1, len(demand))), split)
    gain, shares = profits_of(model, profit[None].copy(), **options)
    return gain[0, 0], shares[0, 0]


def best_subset(profit, demand, scale, capacity, deviations):
    """Every subset that fits, grown from the largest scale so that a newcomer takes the next place."""
    reserves = [reserve_of(deviations)(np.ones(size)) for size in range(len(profit) + 1)]
    weights = np.diff(reserves)
    gain, load, size = np.zeros(1), np.zeros(1), np.zeros(1, int)
    for item in np.argsort(-scale):
        heavier = load + demand[item] + weights[size] * scale[item]
        fits = heavier <= capacity * (1 + 1e-12)
        gain, load = np.append(gain, gain[fits] + profit[item]), np.append(load, heavier[fits])
        size = np.append(size, size[fits] + 1)
    return gain.max()


def best_shares(profit, demand, scale, capacity, deviations):
    """The linear program with one row for each order of the customers."""
    weights = np.diff([reserve_of(deviations)(np.ones(size)) for size in range(len(profit) + 1)])
    rows = demand + np.array(sorted(set(itertools.permutations(weights.round(12))))) * scale
    return -linprog(-profit, A_ub=rows, b_ub=np.full(len(rows), capacity), bounds=(0, 1)).fun


def random_items(random, most):
    """Half of the draws are small whole numbers, for ties, exact fits, and items that weigh nothing."""
    count = random.integers(1, most + 1)
    is_whole = random.random() < 0.5
    items = random.integers(0, 6, (3, count)) * 1.0 if is_whole else random.uniform(0.1, 10, (3, count))
    profit, demand, scale = items
    return profit - (random.random(count) < 0.1) * 10, demand, scale, round(random.random() * items[1:].sum())


def assert_sound(shares, gain, profit, demand, scale, capacity, deviations):
    assert set(shares) <= {0.0, 1.0}
    assert shares @ demand + reserve_of(deviations)(shares * scale) <= capacity * (1 + 1e-9)
    assert shares @ profit <= gain * (1 + 1e-12)


@pytest.mark.parametrize("unit", [1.0, 1e-6, 1e6])
@pytest.mark.parametrize("reserved", [False, True])
def test_a_knapsack_finds_the_best_subset(reserved, unit):
    random = np.random.default_rng(1)
    for _ in range(150):
        profit, demand, scale, capacity = random_items(random, 12)
        deviations = random_set(random) if reserved else NOMINAL
        items = (profit / unit, demand * unit, scale * unit, capacity * unit, deviations)
        gain, shares = packed(*items)
        assert gain == pytest.approx(best_subset(*items), rel=1e-9)
        assert shares @ items[0] == pytest.approx(gain, rel=1e-9)
        assert_sound(shares, gain, *items)


@pytest.mark.parametrize("deviations", [NOMINAL, Multirange((0.02, 0.01), (1.5, 2.5))])
def test_a_knapsack_that_is_cut_short_still_bounds_the_best_subset(deviations):
    """With profits all but proportional to weights, bounds prune next to nothing."""
    random, missed = np.random.default_rng(2), 0
    for _ in range(5):
        demand = random.uniform(10, 20, 20)
        items = (
            demand + random.uniform(0, 1e-6, 20),
            demand,
            np.full(20, 15.0),
            demand.sum() / 2,
            deviations,
        )
        gain, shares = packed(*items)
        best = best_subset(*items)
        assert best * (1 - 1e-12) <= gain <= best * 1.01
        assert_sound(shares, gain, *items)
        missed += shares @ items[0] < best * (1 - 1e-12)
    assert missed, "no search was cut short before it met the best subset"


@pytest.mark.parametrize("options", [{"exact": False}, {"tables": False}])
def test_the_quick_bounds_are_never_below_the_best_subset(options):
    random, loose = np.random.default_rng(3), 0
    for _ in range(150):
        items = (*random_items(random, 10), random_set(random) if random.random() < 0.7 else NOMINAL)
        gain, best = packed(*items, **options)[0], best_subset(*items)
        assert gain >= best * (1 - 1e-12)
        loose += gain > best * 1.001
    assert loose


def test_a_split_knapsack_without_a_sorted_reserve_is_its_linear_program():
    random = np.random.default_rng(4)
    for _ in range(40):
        items = (*random_items(random, 6), Multirange((random.choice([0.0, 0.3]),), (np.inf,)))
        gain, shares = packed(*items, split=True)
        assert gain == pytest.approx(best_shares(*items), abs=1e-6)
        assert shares @ items[0] == pytest.approx(gain, abs=1e-9)


def test_a_split_knapsack_with_a_reserve_bounds_its_linear_program():
    random, ratios = np.random.default_rng(5), []
    for _ in range(60):
        items = (*random_items(random, 5), random_set(random))
        gain, best = packed(*items, split=True)[0], best_shares(*items)
        assert gain >= best - 1e-7
        ratios += [gain / best] if best > 0 else []
    assert np.median(ratios) < 1.01


def test_each_site_and_period_sees_its_own_costs_set_and_allowed_customers():
    random = np.random.default_rng(6)
    for _ in range(20):
        demand, scale = random.uniform(1, 9, (2, 2, 7))
        cost = np.where(random.random((2, 4, 7)) < 0.2, np.inf, random.uniform(0, 5, (2, 4, 7)))
        capacity, sets = [0.0, np.inf, *random.uniform(5, 30, 2)], [random_set(random) for _ in range(4)]
        model = small_model(capacity, demand, scale, sets, cost)
        branch = whole_branch(model)._replace(
            status=random.choice([FREE, CLOSED], 4, p=[0.8, 0.2]).astype(np.int8),
            banned=random.random((7, 4)) < 0.2,
            quantity=demand * random.uniform(1, 1.5, demand.shape),
        )
        multipliers = random.uniform(0, 40, demand.shape)
        gain, _ = profits_of(model, multipliers, branch)
        for period, site in np.ndindex(gain.shape):
            profit = multipliers[period] - cost[period, site] * branch.quantity[period]
            profit[branch.banned[:, site] | (branch.status[site] == CLOSED)] = -np.inf
            best = best_subset(profit, demand[period], scale[period], capacity[site], sets[site])
            assert gain[period, site] == pytest.approx(best)
