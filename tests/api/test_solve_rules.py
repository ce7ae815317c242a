"""The planner's rules through the public API, against enumeration."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import histopt
from histopt.network.case import Case, Demand
from tests.hand_made import brute_force, make_case, no_reserve, poured_reserve, random_case, split_optimum

ENGINES = ["auto", "milp", "search"]
TWO_RANGES = {"ranges": (0.3, 0.1), "capacity_budgets": (0.5, 1.5)}
ITS_RESERVE = poured_reserve((0.3, 0.1), (0.5, 1.5))
# Each as its options, the reserve of a site, and the reserve of the cost.
SETS = {
    "nominal": ({}, no_reserve, None),
    "multirange": (
        {**TWO_RANGES, "cost_budgets": (1.5, 2)},
        ITS_RESERVE,
        poured_reserve((0.3, 0.1), (1.5, 2)),
    ),
    "box": ({"set": "box", "ranges": 0.2, "psi": 0.5}, *[lambda z: 0.1 * sum(z)] * 2),
    "polyhedral": ({"set": "polyhedral", "ranges": 0.2, "gamma": 1.5}, *[lambda z: 0.3 * max(z)] * 2),
    "box-polyhedral": (
        {"set": "box-polyhedral", "ranges": 0.2, "gamma": 1.5},
        *[poured_reserve([0.2], [1.5])] * 2,
    ),
    "ellipsoid": (
        {"set": "ellipsoid", "ranges": 0.2, "omega": 1.5},
        *[lambda z: 0.3 * np.linalg.norm(z)] * 2,
    ),
    "multiband": (
        {"set": "multiband", "ranges": (-0.2, 0.3), "capacity_budgets": (4, 1), "min_counts": (3, 0)},
        lambda z: 0.3 * max(z) - 0.2 * sum(sorted(z)[:3]),
        None,
    ),
}
# Each as what it changes in the case, and its options. Every one changes the optimum of the case below.
RULES = {
    "forced open": ({"opened": [3]}, {}),
    "forced closed": ({"closed": [0]}, {}),
    "handling": ({"handling": [4, 0, 1, 0]}, {}),
    "min sites": ({}, {"min_sites": 4}),
    "max sites": ({}, {"max_sites": 1}),
    "max distance": ({}, {"max_distance": 5}),
    "fixed per period": ({}, {"fixed_per_period": True}),
    "shortage": ({}, {"shortage_cost": 4}),
}
DISTANCE = [[1, 2, 6, 7], [6, 7, 2, 6], [9, 8, 9, 9], [8, 9, 4, 5]]


def ruled_case(**statuses):
    demand = [[10, 20, 15, 8], [18, 9, 20, 12]]
    return make_case(
        [45, 45, 80, 30], demand, fixed=[40, 50, 90, 150], cost=DISTANCE, distance=DISTANCE, **statuses
    )


def assert_solved(case, expected, engine, **options):
    if expected == math.inf:
        with pytest.raises((histopt.InfeasibleError, histopt.NoPlanError)[: 1 + (engine == "search")]):
            histopt.solve(case, engine=engine, **options)
        return
    result = histopt.solve(case, engine=engine, threads=1, **options)
    is_free = not case.network.fixed_cost.any()
    assert [note.kind for note in result.notes] == ["every_site_opens"] * is_free
    assert result.bound <= expected * (1 + 1e-7)
    assert expected * (1 - 1e-7) <= result.objective <= expected * (1.002 if engine == "search" else 1.0001)
    assert engine == "search" or result.status == "optimal"


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("rule", RULES)
def test_each_rule(rule, engine):
    statuses, options = RULES[rule]
    expected = brute_force(ruled_case(**statuses), ITS_RESERVE, **options)
    assert math.inf > expected != brute_force(ruled_case(), ITS_RESERVE)
    assert_solved(ruled_case(**statuses), expected, engine, **options, **TWO_RANGES)


@pytest.mark.parametrize("engine", ENGINES[1:])
@pytest.mark.parametrize("rule", RULES)
def test_each_rule_with_shared_customers(rule, engine):
    statuses, options = RULES[rule]
    expected = split_optimum(ruled_case(**statuses), 0.9 * np.eye(4), **options)
    assert_solved(
        ruled_case(**statuses), expected, engine, split=True, ranges=0.9, capacity_budgets=1, **options
    )


@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize("engine", ENGINES)
def test_all_rules_together_under_each_set(name, engine):
    options, reserve, cost_reserve = SETS[name]
    case = ruled_case(opened=[3], closed=[1], handling=[1, 0, 0.5, 0])
    rules = {"min_sites": 2, "max_sites": 2, "max_distance": 6, "fixed_per_period": True, "shortage_cost": 12}
    if engine == "search" and name in ("ellipsoid", "multiband"):
        with pytest.raises(histopt.InputError, match="--engine"):
            histopt.solve(case, engine=engine, **rules, **options)
    else:
        assert_solved(case, brute_force(case, reserve, cost_reserve, **rules), engine, **rules, **options)


@pytest.mark.parametrize("seed", range(12))
def test_random_cases_with_random_rules(seed):
    random = np.random.default_rng(seed)
    case = random_case(seed, forbidden=0.1, opened=[0][: seed % 2], handling=random.integers(0, 3, 3))
    choices = {"min_sites": 3, "max_distance": 8.5, "shortage_cost": 9, "fixed_per_period": True}
    rules = {name: value for name, value in choices.items() if random.random() < 0.35}
    ranges, budgets, cost_budgets = random.random((3, 1 + seed % 3)) * [[0.3], [2], [4]]
    expected = brute_force(
        case, poured_reserve(ranges, budgets), poured_reserve(ranges, cost_budgets), **rules
    )
    for engine in ENGINES:
        assert_solved(
            case,
            expected,
            engine,
            ranges=ranges,
            capacity_budgets=budgets,
            cost_budgets=cost_budgets,
            **rules,
        )


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (make_case([5], [3], fixed=[10], cost=[[2]]), 16),
        (make_case([5, 5], [[0, 0]], fixed=[10, 20]), 0),
        (make_case([5, 5], [[0, 3], [0, 0]], fixed=[10, 7], cost=[[1, 1], [np.inf, 1]]), 10),
        (make_case([5], [[0, 3]], fixed=[10], cost=[[np.inf, 1]]), 13),
        (make_case([0, 9], [[1, 2]], fixed=[0, 0], cost=[[0, 0], [0, 0]]), 0),
        (make_case([9, 9], [[2], [2]], fixed=[1, 1], cost=[[[1], [5]], [[5], [1]]]), 6),
    ],
    ids=["one of each", "no demand", "idle customer", "idle and unreachable", "all free", "costs by period"],
)
@pytest.mark.parametrize("engine", ENGINES)
def test_smallest_cases(case, expected, engine):
    for options in (TWO_RANGES, {"split": True}):
        assert_solved(case, expected, engine, **options)


def test_unserved_demand_is_reported_by_customer():
    result = histopt.solve(make_case([10], [[4, 9], [4, 1]], cost=[[1, 2]]), shortage_cost=5, split=True)
    assert result.unserved.round(6).to_dict("records") == [
        {"period": "1", "customer": "c2", "share": 0.333333, "demand": 3, "cost": 15}
    ]
    assert result.objective == pytest.approx(4 + 12 + 15 + 4 + 2)
    assert "Unserved demand: 3 units, of c2 (3)" in str(result)


@pytest.mark.parametrize("engine", ENGINES[:2])
def test_a_failed_packing_is_explained(engine):
    with pytest.raises(histopt.InfeasibleError, match=r"(?s)--max-sites to 3.*--split.*add 20%"):
        histopt.solve(make_case([10, 10, 10], [6, 6, 6]), max_sites=2, engine=engine)


def rescaled(case, money=1.0, quantity=1.0):
    network = case.network
    network = replace(
        network,
        capacity=network.capacity * quantity,
        fixed_cost=network.fixed_cost * money,
        unit_cost=network.unit_cost * money / quantity,
    )
    return Case(network, replace(case.demand, values=case.demand.values * quantity))


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize("engine", ENGINES)
def test_a_change_of_units_gives_the_same_plan(engine, split):
    case, options = (
        random_case(3, 4, 5, tightness=0.6),
        {**SETS["multirange"][0], "engine": engine, "split": split},
    )
    plain = histopt.solve(case, **options)
    for unit, factor in itertools.product(("money", "quantity"), (1e6, 1e-6)):
        scaled = histopt.solve(rescaled(case, **{unit: factor}), **options)
        assert scaled.objective / (factor if unit == "money" else 1) == pytest.approx(
            plain.objective, rel=1e-4
        )
        assert scaled.open_sites == plain.open_sites
        assert split or scaled.assignment["site"].equals(plain.assignment["site"])


@pytest.mark.parametrize("seed", range(4))
def test_order_and_names_do_not_matter_and_more_capacity_never_costs_more(seed):
    case, random = random_case(seed, 4, 6, 3, tightness=0.5), np.random.default_rng(seed)
    network, sites, customers = case.network, random.permutation(4), random.permutation(6)
    shuffled = replace(
        network,
        sites=("007", "NA", "=1+1", "<b>"),
        capacity=network.capacity[sites],
        fixed_cost=network.fixed_cost[sites],
        unit_cost=network.unit_cost[:, sites][:, :, customers],
    )
    options = {**SETS["multirange"][0], "gap": 0}
    optimum = histopt.solve(case, **options).objective
    other = Case(shuffled, Demand(("x", "y", "z"), case.demand.values[::-1, customers]))
    assert histopt.solve(other, **options).objective == pytest.approx(optimum)
    roomier = replace(case, network=replace(network, capacity=network.capacity + random.integers(0, 20, 4)))
    assert histopt.solve(roomier, **options).objective <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_sound_start_is_never_lost(engine):
    case = random_case(1, 10, 40, 4, tightness=0.8)
    first = histopt.solve(case, gap=0.01, **TWO_RANGES)
    again = histopt.solve(case, start=first, engine=engine, time_limit=1e-6, **TWO_RANGES)
    assert again.objective <= first.objective
