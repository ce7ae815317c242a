"""The exact engine against enumeration."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from histopt.errors import InputError
from histopt.milp import memory
from histopt.milp.solvers import run
from histopt.network.compact import compact_model
from histopt.network.exact import solve_exactly
from histopt.network.instance import Instance
from histopt.network.problem import Uncertainty
from histopt.runtime.control import RunControl
from histopt.uncertainty.sets.ellipsoids import BoxEllipsoid, BoxEllipsoidPolyhedral, Ellipsoid
from histopt.uncertainty.sets.multiband import Multiband
from histopt.uncertainty.sets.multirange import Multirange
from histopt.uncertainty.sets.polytopes import Box, BoxPolyhedral, Polyhedral

PAPER = Multirange((0.3, 0.2), (0.5, 1.25))
SETS = [
    None,
    PAPER,
    Multirange((0.1, 0.3, 0.2), (9, 1, 0.5)),
    Box(0.2),
    Polyhedral(0.4),
    BoxPolyhedral(psi=0.2, gamma=0.3),
    Ellipsoid(0.3),
    BoxEllipsoid(psi=0.2, omega=0.3),
    BoxEllipsoidPolyhedral(psi=0.2, omega=0.25, gamma=0.33),
    Multiband((-0.2, 0.1, 0.3), (5, 2, 1), (3, 0, 0)),
]


def random_instance(seed, uncertainty_set=None, sites=3, customers=5, periods=1, **changes):
    rng = np.random.default_rng(seed)
    demand = rng.integers(1, 20, (periods, customers)).astype(float)
    unit_cost = rng.uniform(1, 9, (periods, sites, customers))
    unit_cost[:, 0, 0] = np.inf
    instance = Instance(
        capacity=rng.uniform(1.5, 2.5, sites) * demand.sum(axis=1).max() / sites,
        fixed_cost=rng.uniform(10, 60, sites),
        must_open=np.zeros(sites, bool),
        may_open=np.ones(sites, bool),
        min_sites=0,
        max_sites=sites,
        demand=demand,
        unit_cost=unit_cost,
        split=False,
        uncertainty=Uncertainty(demand, (uncertainty_set,) if uncertainty_set else (), uncertainty_set),
        real_sites=sites,
    )
    return replace(instance, **changes)


def enumerated(instance):
    """The least cost of a one-period, single-source instance."""
    (demand,), (unit_cost,), (scale,) = instance.demand, instance.unit_cost, instance.uncertainty.scale
    sites, customers = unit_cost.shape

    def fits(site, mine):
        uncertainty = instance.uncertainty.capacity_set(site) if site < instance.real_sites else None
        return (
            demand @ mine + (uncertainty.reserve(scale * mine) if uncertainty else 0)
            <= instance.capacity[site]
        )

    def opening_cost(used):
        for is_open in map(np.array, itertools.product([False, True], repeat=sites)):
            allowed = (instance.must_open <= is_open).all() and (is_open <= instance.may_open).all()
            if allowed and is_open[used].all() and instance.min_sites <= is_open.sum() <= instance.max_sites:
                yield instance.fixed_cost @ is_open

    best = math.inf
    for server in map(np.array, itertools.product(range(sites), repeat=customers)):
        rate = unit_cost[server, np.arange(customers)]
        if np.isfinite(rate).all() and all(fits(site, server == site) for site in set(server)):
            reserve = (
                instance.uncertainty.cost_set.reserve(rate * scale) if instance.uncertainty.cost_set else 0
            )
            best = min(best, min(opening_cost(server), default=math.inf) + rate @ demand + reserve)
    return best


def exactly(instance, clock=None, **options):
    return solve_exactly(instance, clock or RunControl(), gap=0, threads=1, seed=0, **options)


def assert_finds_the_optimum(instance):
    expected, result = enumerated(instance), exactly(instance)
    assert result.status == ("optimal" if expected < math.inf else "infeasible")
    assert result.bound == pytest.approx(expected, rel=1e-6)
    assert (instance.cost(result.plan) if result.plan else math.inf) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("uncertainty_set", SETS, ids=str)
def test_every_set_gives_the_enumerated_optimum(uncertainty_set):
    assert_finds_the_optimum(random_instance(1, uncertainty_set))


@pytest.mark.parametrize(
    "changes",
    [
        {"min_sites": 3},
        {"max_sites": 1},
        {"must_open": np.array([True, False, False]), "may_open": np.array([True, True, False])},
        {
            "capacity": np.array([20, 15, np.inf]),
            "must_open": np.array([False, False, True]),
            "real_sites": 2,
        },
        {"capacity": np.array([0, 1e30, 10])},
        {"may_open": np.zeros(3, bool)},
    ],
    ids=lambda changes: "+".join(changes),
)
def test_rules(changes):
    assert_finds_the_optimum(random_instance(2, PAPER, **changes))


def test_a_customer_without_demand_opens_no_site():
    demand = np.array([[4.0, 0, 0]])
    unit_cost = np.array([[[1, 1, np.inf], [np.inf, 0, 1]]])
    instance = random_instance(
        0, sites=2, customers=3, demand=demand, unit_cost=unit_cost, uncertainty=Uncertainty(demand)
    )
    plan = exactly(instance).plan
    assert (plan.is_open.tolist(), plan.customer.tolist(), plan.site.tolist()) == (
        [True, False],
        [0, 1],
        [0, 0],
    )


def test_each_site_may_have_its_own_set():
    instance = random_instance(3)
    assert_finds_the_optimum(
        replace(instance, uncertainty=Uncertainty(instance.demand, (PAPER, Box(0.5), Box(0))))
    )


@pytest.mark.parametrize("excess", [2e-9, 1e-7])
def test_a_load_within_the_solvers_tolerance_is_still_an_overload(excess):
    instance = random_instance(0, sites=2, customers=3, capacity=np.array([1.0, 1.0]))
    demand = np.array([[0.3, 0.3, 0.4 + excess]])
    instance = replace(instance, demand=demand, unit_cost=np.ones((1, 2, 3)), uncertainty=Uncertainty(demand))
    result = exactly(instance)
    assert result.plan.is_open.all()
    assert result.bound == pytest.approx(instance.fixed_cost.sum() + 1)


@pytest.mark.parametrize("factor", [1e6, 1e-6])
@pytest.mark.parametrize("split", [False, True])
def test_a_change_of_units_gives_the_same_plan(factor, split):
    instance = random_instance(4, PAPER, periods=2, split=split)
    plan = exactly(instance).plan
    dearer = replace(instance, fixed_cost=instance.fixed_cost * factor, unit_cost=instance.unit_cost * factor)
    heavier = replace(
        instance,
        capacity=instance.capacity * factor,
        demand=instance.demand * factor,
        unit_cost=instance.unit_cost / factor,
        uncertainty=replace(instance.uncertainty, scale=instance.demand * factor),
    )
    for other in (exactly(dearer).plan, exactly(heavier).plan):
        assert other.site.tolist() == plan.site.tolist()
        assert other.share == pytest.approx(plan.share)


@pytest.mark.parametrize("uncertainty_set", [PAPER, Ellipsoid(0.3)], ids=str)
@pytest.mark.parametrize("split", [False, True])
def test_a_cutoff_keeps_the_bound_valid(uncertainty_set, split):
    instance = random_instance(5, uncertainty_set, split=split, must_open=np.full(3, split))
    optimum = instance.cost(exactly(instance).plan)
    below, above = exactly(instance, cutoff=optimum * 0.99), exactly(instance, cutoff=optimum * 1.01)
    assert (below.status, below.plan, below.bound) == ("infeasible", None, pytest.approx(optimum * 0.99))
    assert (above.status, instance.cost(above.plan)) == ("optimal", pytest.approx(optimum))


def test_split_demand_with_a_cone_matches_the_best_of_all_site_sets():
    instance = random_instance(15, Ellipsoid(0.3), sites=4, customers=7, periods=2, split=True)
    choices = map(np.array, itertools.product([False, True], repeat=4))
    best = min(exactly(replace(instance, must_open=each, may_open=each)).bound for each in choices)
    result = exactly(instance, node_limit=500)
    assert (result.status, instance.cost(result.plan)) == ("optimal", pytest.approx(best, rel=1e-6))


def test_fixed_sites_with_split_demand_are_a_linear_programme():
    instance = random_instance(5, PAPER, split=True, must_open=np.ones(3, bool))
    assert not compact_model(instance).model.is_integer.any()


def test_a_box_needs_no_dual_columns():
    assert compact_model(random_instance(5, Box(0.1))).model.matrix.shape[1] == 3 + 14


@pytest.mark.parametrize("uncertainty_set", [PAPER, Ellipsoid(0.3)], ids=str)
def test_a_poor_start_never_lifts_a_reported_bound(uncertainty_set):
    instance = random_instance(6, uncertainty_set)
    poor = exactly(replace(instance, unit_cost=instance.unit_cost[:, :, [0, 4, 3, 2, 1]])).plan
    seen = []
    result = exactly(instance, start=poor, watcher=seen.append)
    assert instance.cost(poor) > instance.cost(result.plan) == pytest.approx(enumerated(instance))
    assert max(progress.bound for progress in seen) <= enumerated(instance) * (1 + 1e-9)


def test_without_time_a_start_that_fits_comes_back_and_one_that_does_not_is_dropped():
    instance = random_instance(6, PAPER)
    plan = exactly(instance).plan
    assert exactly(instance, RunControl(0), start=plan).plan is plan
    result = exactly(replace(instance, capacity=instance.capacity / 4), RunControl(0), start=plan)
    assert (result.plan, result.status) == (None, "time")


@pytest.mark.parametrize("in_child", [False, True])
def test_ctrl_c_keeps_the_best_plan(in_child, monkeypatch):
    if in_child:
        monkeypatch.setattr(run, "CHILD_PROCESS_NONZEROS", 0)
    pressed, control = [], RunControl()

    def press_once(progress):
        if progress.plan is not None and not pressed:
            pressed.append(progress)
            control.cancel()

    instance = random_instance(7, PAPER, sites=8, customers=25, periods=2)
    result = exactly(instance, control, watcher=press_once)
    assert result.status == "interrupt"
    assert result.bound <= instance.cost(result.plan) <= pressed[0].objective


def test_threads_with_different_solver_settings_do_not_disturb_each_other():
    instance = random_instance(8, PAPER)

    def cost(threads):
        return instance.cost(solve_exactly(instance, RunControl(), gap=0, threads=threads, seed=0).plan)

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(cost, [1, 2, 1, 2])) == pytest.approx([enumerated(instance)] * 4)


def test_a_model_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 1e4)
    with pytest.raises(InputError, match=r"14 possible flows.*--engine search"):
        exactly(random_instance(0))
