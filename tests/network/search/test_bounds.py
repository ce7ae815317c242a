"""The pieces that turn relaxations into proofs: any multipliers, cost scenarios, queues and whole costs."""

import math

import numpy as np
import pytest

from histopt.network.folding import instance_of
from histopt.network.search.lagrangian.cost_row import ceiling, serving_cost, threshold_costs
from histopt.network.search.lagrangian.relaxation import Relaxation, whole_branch
from histopt.network.search.model import model_of
from histopt.network.search.node_queue import NodeQueue
from histopt.network.search.target import Target, target_for
from histopt.network.search.thread_pool import ThreadPool
from histopt.runtime.control import RunControl
from tests.hand_made import brute_force, make_case, make_problem, random_case
from tests.network.search.twins import random_set, reserve_of


def model_for(case, *sets, **rules):
    return model_of(instance_of(make_problem(case, *sets, **rules)))


@pytest.mark.parametrize("seed", range(5))
def test_any_multipliers_bound_the_plans_that_close_or_open_a_site(seed):
    random = np.random.default_rng(seed)
    deviations, case = random_set(random), random_case(seed, tightness=0.4)
    model, reserve = model_for(case, [deviations]), reserve_of(deviations)
    best = [
        [brute_force(random_case(seed, tightness=0.4, **{side: [site]}), reserve) for site in range(3)]
        for side in ("closed", "opened")
    ]
    relaxation = Relaxation(model, np.full((2, 4), 100.0), ThreadPool(1, RunControl()))
    multipliers = random.uniform(-50, 300, (2, 4))
    for _ in range(10):
        assert (
            np.array(relaxation.bounds_by_status(whole_branch(model), multipliers)) <= np.add(best, 1e-7)
        ).all()
        relaxed = relaxation.relax(whole_branch(model), multipliers, 20, 0.1, math.inf)
        multipliers = relaxed.multipliers
    assert 0.8 * np.min(best) <= relaxed.bound <= np.min(best) + 1e-7


@pytest.mark.parametrize("seed", range(5))
def test_scenarios_understate_the_cost_row_and_thresholds_overstate_it(seed):
    random = np.random.default_rng(seed)
    deviations, case = random_set(random), random_case(seed)
    model, demand = model_for(case, [], deviations), case.demand.values
    periods, customers = np.indices(demand.shape)

    def true_cost(site_of):
        bills = (case.network.unit_cost[0, site_of, customers] * demand).ravel()
        return bills.sum() + reserve_of(deviations)(bills)

    own = random.integers(3, size=demand.shape)
    costs = threshold_costs(model, own, np.arange(4), np.arange(3))
    constant = true_cost(own) - costs[periods, customers, own].sum()
    for other in random.integers(3, size=(50, *demand.shape)):
        cost = true_cost(other)
        assert serving_cost(model, other) == pytest.approx(cost)
        assert (
            case.network.unit_cost[0, other, customers] * whole_branch(model).quantity
        ).sum() <= cost + 1e-9
        assert costs[periods, customers, other].sum() + constant >= cost - 1e-9
        assert case.network.fixed_cost.sum() + cost < ceiling(model)


def test_a_queue_remembers_the_bounds_that_it_gave_up():
    queue, other = NodeQueue(), NodeQueue()
    for bound in (9.0, 5.0, 7.0):
        queue.push(bound, str(bound))
    assert queue.pop() == (5.0, "5.0")
    queue.prune(8.0)
    assert (len(queue), queue.bound) == (2, 7.0)
    queue.prune(6.0)
    assert (len(queue), queue.bound) == (0, 7.0)
    other.push(8.0, "8.0")
    other.absorb(queue)
    assert (len(other), other.bound) == (1, 7.0)


@pytest.mark.parametrize(
    ("changes", "rules", "is_whole"),
    [
        ({}, {}, True),
        ({"cost": [[0.5, 0.25]]}, {}, True),
        ({"cost": [[0.5, 0.2]]}, {}, False),
        ({"cost": [[1e-7, 1e-7]]}, {}, False),
        ({"cost": [[1e12, 1]]}, {}, False),
        ({"cost": [[[1, 1]], [[1, 1.1]]]}, {}, False),
        ({"fixed": [0.5]}, {}, False),
        ({"handling": [0.1]}, {}, False),
        ({}, {"shortage_cost": 0.1}, False),
        ({}, {"split": True}, False),
        ({}, {"cost_set": random_set(np.random.default_rng(0))}, False),
    ],
)
def test_bounds_are_rounded_up_only_when_every_plan_costs_a_whole_number(changes, rules, is_whole):
    target = target_for(model_for(make_case([9], [[2, 4], [2, 4]], **changes), **rules), 0.0)
    assert target.rounded_up(10.3) == (11 if is_whole else 10.3)
    assert target.rounded_up(10 + 1e-7) < 10.001


@pytest.mark.parametrize("target", [Target(0.0), Target(0.01), Target(0.0, True), Target(0.01, True)])
@pytest.mark.parametrize("cost", [1.0, 37.0, 123_456.0])
def test_a_branch_is_left_only_where_its_bound_meets_the_gap(target, cost):
    assert target.is_met(cost, target.rounded_up(target.cutoff(cost)))
    assert not target.is_met(cost, target.rounded_up(0.98 * cost - 1))
