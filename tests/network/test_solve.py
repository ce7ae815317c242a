"""Every engine against enumeration and against the others, and what a solve promises besides its cost."""

import functools
import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from histopt.errors import InfeasibleError
from histopt.network.audit import audit
from histopt.network.diagnose import find_obstacle
from histopt.network.exact import solve_exactly
from histopt.network.folding import instance_of
from histopt.network.problem import Uncertainty
from histopt.network.search.kernels.volume import ascend
from histopt.network.settings import Settings
from histopt.network.solve import load_engine, optimise
from histopt.runtime.control import RunControl
from histopt.uncertainty.sets.ellipsoids import Ellipsoid
from histopt.uncertainty.sets.multirange import Multirange
from tests.hand_made import brute_force, make_case, make_plan, make_problem, random_case, split_optimum
from tests.network.search.twins import random_set, reserve_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

BANDS = Multirange((0.3, 0.15), (0.75, 1.5))
SEARCH = Settings(engine="search", gap=0.0, threads=1, effort=1.0)


@pytest.fixture(scope="module", autouse=True)
def compiled():
    """So that no time limit is spent on compiling."""
    load_engine()


def assert_solves(problem, engine, optimum):
    """The search alone must come within 0.2%; the other engines must prove the optimum."""
    settings = Settings(engine=engine, gap=0.0, threads=1, effort=0.5 if engine == "search" else None)
    heard = []
    if optimum == math.inf:
        with pytest.raises(InfeasibleError):
            optimise(problem, settings)
        return
    outcome = optimise(problem, settings, watcher=heard.append)
    assert max(news.bound for news in heard) <= optimum * (1 + 1e-7)
    assert optimum * (1 - 1e-7) <= outcome.objective <= optimum * (1.002 if engine == "search" else 1 + 1e-7)
    if engine != "search":
        assert outcome.stopped_by == "gap"
        assert outcome.bound == pytest.approx(optimum, rel=1e-6)


def corners(deviations, customers):
    weights = np.diff([reserve_of(deviations)(np.ones(size)) for size in range(customers + 1)])
    return sorted(set(itertools.permutations(weights.round(12))))


@functools.cache
def small_problem(kind, seed):
    """A problem and its optimum."""
    random = np.random.default_rng(seed)
    deviations, cost_set = random_set(random), random_set(random, most_budget=4)
    if kind == "split":
        case = random_case(seed, sites=3, customers=4, tightness=0.6, forbidden=0.1)
        return make_problem(case, [deviations], split=True), split_optimum(case, corners(deviations, 4))
    if kind == "single":
        case = random_case(seed, sites=3, customers=6, tightness=0.55, forbidden=0.1)
        return make_problem(case, [deviations]), brute_force(case, reserve_of(deviations))
    case = random_case(seed, sites=3, customers=4, tightness=0.45)
    optimum = brute_force(case, reserve_of(deviations), reserve_of(cost_set))
    return make_problem(case, [deviations], cost_set), optimum


@pytest.mark.parametrize("engine", ["auto", "milp", "search"])
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ["single", "cost budgets", "split"])
def test_small_cases_reach_the_optimum_of_enumeration(kind, seed, engine):
    problem, optimum = small_problem(kind, seed)
    assert_solves(problem, engine, optimum)


def exact_optimum(problem):
    instance = instance_of(problem)
    result = solve_exactly(instance, RunControl(), gap=0.0, threads=1, seed=0)
    assert result.status == "optimal"
    return instance.cost(result.plan)


@pytest.mark.parametrize(
    ("seed", "shape", "sets", "cost_set", "rules"),
    [
        (0, (8, 25, 1), [], None, {}),
        (1, (5, 14, 2), [BANDS], None, {}),
        (2, (5, 14, 1), [Multirange((0.1 * site,), (1.5,)) for site in range(5)], None, {"min_sites": 4}),
        (3, (5, 12, 2), [BANDS], BANDS, {"shortage_cost": 9.0}),
        (4, (8, 20, 2), [BANDS], None, {"split": True}),
        (5, (6, 12, 2), [BANDS], BANDS, {"split": True}),
    ],
)
def test_the_search_agrees_with_the_exact_engine_on_middling_cases(seed, shape, sets, cost_set, rules):
    problem = make_problem(random_case(seed, *shape, tightness=0.45), sets, cost_set, **rules)
    assert_solves(problem, "search", exact_optimum(problem))


@pytest.mark.parametrize(("goods", "money"), [(1e-6, 1e-6), (1e-6, 1e6), (1e6, 1e-6), (1e6, 1e6)])
def test_units_change_nothing(goods, money):
    problem, optimum = small_problem("single", 0)
    network = problem.network
    case = make_case(
        network.capacity * goods,
        problem.demand.values * goods,
        fixed=network.fixed_cost * money,
        cost=network.unit_cost[0] * money / goods,
    )
    outcome = optimise(make_problem(case, problem.uncertainty.capacity_sets), SEARCH)
    assert [outcome.objective / money, outcome.bound / money] == pytest.approx([optimum, optimum])


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("split", [False, True])
def test_a_run_that_stops_on_its_gap_repeats_exactly(split, threads):
    shape = (14, 24, 2) if split else (12, 30, 2)
    problem = make_problem(random_case(7, *shape, tightness=0.6), [BANDS], split=split)
    settings = Settings(engine="search", gap=1e-4, seed=3, threads=threads, time_limit=600)
    runs = []
    for _ in range(2):
        heard = []
        outcome = optimise(problem, settings, watcher=heard.append)
        assert outcome.stopped_by == "gap"
        plan = {name: np.asarray(column).tolist() for name, column in vars(outcome.plan).items()}
        runs.append((plan, [(news.objective, news.bound) for news in heard]))
    assert runs[0] == runs[1]
    assert len(heard) > 3, "too easy a case to tell"


def test_a_large_relaxation_is_the_same_however_many_threads_share_it():
    problem = make_problem(random_case(0, 25, 200, 8, tightness=0.5), [BANDS])

    def root_bound(threads):
        heard = []

        def stop(news):
            if news.bound > 0:
                heard.append(news.bound)
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            optimise(problem, replace(SEARCH, threads=threads), watcher=stop)
        return heard[0]

    assert root_bound(1) == root_bound(2)


@pytest.mark.parametrize("engine", ["auto", "milp", "search"])
@pytest.mark.parametrize(
    ("capacity", "demand", "sets"),
    [
        ([10, 10], [7, 7, 4, 1], []),  # neither 7 leaves room for the 4
        ([10, 10], [6, 6, 3], [Multirange((0.2,), (1.0,))]),  # 6 + 3 fits only without its reserve
    ],
)
def test_infeasibility_that_no_sum_shows_is_proven(capacity, demand, sets, engine):
    problem = make_problem(make_case(capacity, demand, fixed=[50, 60]), sets)
    assert find_obstacle(problem) is None
    assert_solves(problem, engine, math.inf)


@pytest.mark.parametrize("seed", range(3))
def test_whole_demands_with_one_margin_may_fill_a_site_exactly(seed):
    """Such loads are multiples of a unit, to which the search rounds the capacities down."""
    random = np.random.default_rng(seed)
    demand, margin = 3 * random.integers(1, 9, 6), Multirange((0.1,), (math.inf,))
    capacity = 1.1 * demand.reshape(3, 2).sum(axis=1) + [0, 0, 3]
    case = make_case(capacity, demand, fixed=[5, 6, 7], cost=random.uniform(1, 9, (3, 6)))
    optimum = brute_force(case, lambda exposure: 0.1 * exposure.sum())
    assert optimum < math.inf
    assert_solves(make_problem(case, [margin]), "search", optimum)


def tightly_packed(seed, sites):
    """Three sites hold the total demand, with half a percent to spare, but no packing fits them."""
    random = np.random.default_rng(seed)
    demand = random.integers(20, 60, (2, 9))
    capacity = np.full(sites, np.ceil(demand.sum(axis=1).max() / 3 * 1.005))
    fixed = random.integers(9000, 10000, sites)
    return make_problem(make_case(capacity, demand, fixed=fixed, cost=random.uniform(1, 1.2, (sites, 9))))


@pytest.mark.parametrize("seed", [3, 4, 5])
def test_sites_that_cannot_be_packed_leave_no_gap(seed):
    outcome = optimise(tightly_packed(seed, sites=5), SEARCH)
    assert outcome.plan.is_open.sum() == 4
    assert outcome.gap < 1e-8
    with pytest.raises(InfeasibleError):
        optimise(tightly_packed(seed, sites=3), SEARCH)


@pytest.mark.parametrize("seed", [0, 66, 93])
def test_a_plan_that_costs_nothing_is_optimal(seed):
    """Rounding can leave a bound a hair above zero."""
    random = np.random.default_rng(seed)
    demand, cost = random.uniform(1, 9, (2, 6)), random.uniform(1, 9, (2, 6)) * [[1], [0]]
    case = make_case([demand.sum()] * 2, demand, fixed=[0 if seed % 2 else 3.3, 0], cost=cost)
    outcome = optimise(make_problem(case, [BANDS], BANDS), SEARCH)
    assert (outcome.objective, outcome.bound, outcome.stopped_by) == (0, 0, "gap")


def test_a_customer_with_no_demand_but_a_deviation_needs_room():
    case = make_case([0, 5, 2], [0, 5], fixed=[1e9, 3, 4], cost=[[1, 1], [2, 2], [3, 3]])
    problem = replace(make_problem(case), uncertainty=Uncertainty(np.array([[5.0, 0.0]]), (BANDS,)))
    outcome = optimise(problem, SEARCH)
    assert outcome.plan.is_open.tolist() == [False, True, True]
    assert [outcome.objective, outcome.bound] == pytest.approx([17, 17])


def test_rounding_in_a_period_that_costs_nothing_proves_no_infeasibility():
    """The second period is free, so the least noise in its bound exceeds every cost that it can have."""
    demand = [
        [1.0635513294226402e-05, 1.1161663842655777e-06, 1.6268336557580905e-05],
        [2.1371771540103747e-05, 1.0466202146658908e-05, 0.0],
        [1.7508408650802842e-05, 9.050013231018088e-06, 7.811144415023419e-06],
    ]
    scale = [
        [6.794888789572327e-06, 2.033296411078767e-05, 1.2187099727996154e-05],
        [1.0405230286637102e-05, 1.1890113519160976e-08, 6.988727013252537e-06],
        [1.970698730254061e-05, 7.585609794036263e-06, 1.9132670683861213e-05],
    ]
    deviations = Multirange(
        (0.12136793360516812, 0.26623642590034235), (0.836993192964705, 0.2467901596933657)
    )
    case = make_case([math.inf], demand, fixed=[8e-6], cost=[[0, 0, 5]], opened=[0])
    problem = replace(make_problem(case), uncertainty=Uncertainty(np.array(scale), (deviations,)))
    assert optimise(problem, SEARCH).objective == pytest.approx(8e-6 + 5 * (demand[0][2] + demand[2][2]))


def read_only(array):
    return np.broadcast_to(array, array.shape)


@pytest.mark.parametrize("recast", [read_only, np.asfortranarray, lambda array: array.astype(np.int32)])
def test_no_kind_of_array_makes_the_kernels_compile_again(recast):
    problem, optimum = small_problem("single", 0)
    values = recast(problem.demand.values)
    problem = replace(
        problem,
        demand=replace(problem.demand, values=values),
        uncertainty=replace(problem.uncertainty, scale=values),
    )
    ascend.disable_compile()
    try:
        assert optimise(problem, SEARCH).objective == pytest.approx(optimum)
    finally:
        ascend.disable_compile(False)


@pytest.mark.parametrize("is_open", [[False] * 3, [True, False, False], [True] * 3])
def test_a_start_that_does_not_fit_misleads_nothing(is_open):
    problem, optimum = small_problem("single", 0)
    start = make_plan(is_open, [(period, customer, 0) for period, customer in np.ndindex(2, 6)])
    assert not audit(problem, start).passed
    outcome = optimise(problem, SEARCH, start)
    assert [outcome.objective, outcome.bound] == pytest.approx([optimum, optimum])


def test_an_interrupt_returns_the_best_plan_so_far():
    problem = make_problem(random_case(7, 12, 30, 2, tightness=0.6), [BANDS])

    control = RunControl()

    def interrupt(news):
        if news.plan is not None:
            control.cancel()

    outcome = optimise(problem, replace(SEARCH, control=control), watcher=interrupt)
    assert outcome.stopped_by == "interrupt"
    assert audit(problem, outcome.plan).passed
    assert 0 < outcome.bound < outcome.objective


@pytest.mark.parametrize("seed", range(2))
def test_a_set_that_needs_approximations_is_solved_too(seed):
    case = random_case(seed, sites=3, customers=5, periods=1, tightness=0.5)
    optimum = brute_force(case, lambda exposure: 0.3 * np.linalg.norm(exposure))
    assert_solves(make_problem(case, [Ellipsoid(0.3)]), "auto", optimum)
