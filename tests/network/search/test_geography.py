"""Cases shaped like real towns, against enumeration: the search's bounds before any clamp, and its plans."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from histopt.errors import AuditError, InfeasibleError
from histopt.network import exact
from histopt.network.folding import instance_of
from histopt.network.search.heuristics.swap_search import SwapSearch
from histopt.network.search.lagrangian.cost_row import ceiling
from histopt.network.search.lagrangian.covering import cover_of
from histopt.network.search.lagrangian.relaxation import Relaxation
from histopt.network.search.model import model_of
from histopt.network.settings import Settings
from histopt.network.solve import optimise
from histopt.runtime.control import RunControl
from histopt.uncertainty.sets.multirange import Multirange
from tests.hand_made import brute_force, make_case, make_problem, random_case
from tests.network.search.twins import reserve_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

BANDS = Multirange((0.3, 0.15), (0.75, 1.5))
SEARCH = Settings(engine="search", gap=0.0, threads=1, effort=0.5)


def towns(random, sites, customers, periods=1, capacity=2.0):
    """Demand over four orders of magnitude, sites in near-duplicate pairs, and often no fixed cost."""
    places = random.random((customers, 2))
    candidates = places[np.arange(sites) // 2] + random.normal(0, 1e-3, (sites, 2))
    distance = np.linalg.norm(candidates[:, None] - places, axis=2)
    demand = 10 ** random.uniform(0, 4, customers) * random.uniform(0.85, 1.15, (periods, customers))
    room = max(capacity * demand.sum(axis=1).max(), 1.35 * demand.max())
    fixed = random.choice([0.0, 0.02]) * demand.sum() * random.uniform(0.9, 1.1, sites)
    return make_case(np.full(sites, room), demand, fixed=fixed, cost=distance, distance=distance)


def best_of_all_choices(case, max_sites, max_distance=math.inf):
    """With ample capacity each customer uses its nearest open site."""
    network, demand = case.network, case.demand.values.sum(axis=0)
    cost = np.where(network.distance <= max_distance, network.unit_cost[0], np.inf)
    return min(
        network.fixed_cost[list(chosen)].sum() + cost[list(chosen)].min(axis=0) @ demand
        for size in range(1, max_sites + 1)
        for chosen in itertools.combinations(range(len(cost)), size)
    )


def assert_finds(problem, optimum, raw_bounds):
    if optimum == math.inf:
        with pytest.raises(InfeasibleError):
            optimise(problem, SEARCH)
        return
    outcome = optimise(problem, SEARCH)
    assert 0.99 * optimum <= max(raw_bounds) <= optimum * (1 + 1e-7)
    assert outcome.objective == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_ample_capacity_with_site_limits_and_distance_limits(seed, raw_bounds):
    random = np.random.default_rng(seed)
    case = towns(random, sites=14, customers=60, periods=random.choice([1, 4]))
    rules = {"max_sites": int(random.integers(1, 6))}
    if seed % 3 == 0:
        rules["max_distance"] = case.network.distance.min(axis=0).max() * random.uniform(1.0, 1.5)
    assert_finds(make_problem(case, **rules), best_of_all_choices(case, **rules), raw_bounds)


@pytest.mark.parametrize("seed", range(16))
def test_binding_capacity_with_a_reserve(seed, raw_bounds):
    random = np.random.default_rng(100 + seed)
    case = towns(random, sites=4, customers=5, periods=1 + 2 * (seed % 2), capacity=0.5)
    rules = {"max_sites": int(random.integers(2, 4))}
    optimum = brute_force(case, reserve_of(BANDS), **rules)
    assert_finds(make_problem(case, [BANDS], **rules), optimum, raw_bounds)


@pytest.mark.parametrize("seed", range(4))
def test_the_mean_period_bounds_many_periods_of_many_customers(seed, raw_bounds):
    case = towns(np.random.default_rng(200 + seed), sites=6, customers=50, periods=3, capacity=0.42)
    problem = make_problem(case, max_sites=3)
    proof = exact.solve_exactly(instance_of(problem), RunControl(), gap=0.0, threads=1, seed=0)
    outcome = optimise(problem, SEARCH)
    assert 0.99 * proof.bound <= max(raw_bounds) <= proof.bound * (1 + 1e-6)
    assert outcome.objective <= 1.001 * proof.bound


@pytest.mark.parametrize("seed", range(8))
def test_no_swap_opening_or_closing_improves_the_swap_search(seed):
    random = np.random.default_rng(seed)
    case = towns(random, sites=20, customers=80)
    model = model_of(instance_of(make_problem(case, max_sites=5)))
    is_open = SwapSearch(model, model.quantity, ceiling(model), random).best

    def cost(chosen):
        served = case.network.unit_cost[0, chosen].min(axis=0, initial=np.inf) @ case.demand.values[0]
        return case.network.fixed_cost[chosen].sum() + served if chosen.sum() <= 5 else math.inf

    sites = np.arange(20)
    nearby = [is_open ^ np.isin(sites, pair) for pair in itertools.combinations_with_replacement(sites, 2)]
    nearby = [chosen for chosen in nearby if abs(int(chosen.sum()) - is_open.sum()) < 2]
    assert cost(is_open) <= min(map(cost, nearby)) * (1 + 1e-5)


def test_covering_counts_the_sites_that_a_ring_needs():
    """By hand: each of seven sites reaches two neighbours on a ring, so it takes four."""
    cost = np.where(np.eye(7) + np.roll(np.eye(7), 1, axis=1) > 0, 1.0, np.inf)
    model = model_of(instance_of(make_problem(make_case([9] * 7, np.ones(7), fixed=[10] * 7, cost=cost))))
    cover = cover_of(model, RunControl())
    assert (cover.fewest, cover.is_open.sum()) == (4, 4)
    assert cover.multipliers.sum() == pytest.approx(35)


@pytest.mark.parametrize("engine", ["auto", "search"])
def test_an_inflated_lagrangian_bound_is_caught(monkeypatch, engine):
    honest = Relaxation.relax

    def inflated(*arguments, **keywords):
        relaxed = honest(*arguments, **keywords)
        return replace(relaxed, bound=1.2 * relaxed.bound)

    monkeypatch.setattr(Relaxation, "relax", inflated)
    problem = make_problem(towns(np.random.default_rng(0), 14, 60), max_sites=3)
    with pytest.raises(AuditError, match="exceeds the plan's cost"):
        optimise(problem, Settings(engine=engine, gap=0.0, threads=1))


def test_an_inflated_bound_of_the_general_solver_is_caught(monkeypatch):
    honest = exact.solve

    def inflated(*arguments):
        result = honest(*arguments)
        return replace(result, bound=1.01 * result.bound)

    monkeypatch.setattr(exact, "solve", inflated)
    with pytest.raises(AuditError, match="exceeds the plan's cost"):
        optimise(make_problem(random_case(0)), Settings(engine="milp", gap=0.0))
