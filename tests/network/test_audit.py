from dataclasses import replace

import numpy as np
import pytest

from histopt.errors import AuditError
from histopt.network.audit import audit, audit_or_raise
from histopt.uncertainty.sets.catalogue import make_set
from histopt.uncertainty.sets.multirange import Multirange
from tests.hand_made import (
    make_case,
    make_plan,
    make_problem,
    multirange_reserve,
    poured_reserve,
    random_case,
)

EXPOSURE = [10, 7, 4, 3, 2, 1]
TWO_SITES = {"fixed": [100, 50], "cost": [[1, 2, 3], [4, 5, np.inf]], "distance": [[1, 2, 3], [4, 5, 6]]}
SOUND = [(0, 0, 0), (0, 1, 1), (0, 2, 0)]


def faults(flows=SOUND, is_open=(1, 1), capacity=(40, 20), statuses=None, **rules):
    problem = make_problem(make_case(capacity, [10, 20, 30], **TWO_SITES, **statuses or {}), **rules)
    return audit(problem, make_plan(is_open, flows)).faults


def test_figures_match_a_hand_calculation():
    case = make_case([60, 30], [[10, 20, 30], [0, 5, 10]], handling=[0.5, 0], **TWO_SITES)
    problem = make_problem(
        case,
        [Multirange((0.2, 0.1), (1, 0.5))],
        Multirange((0.1,), (2,)),
        shortage_cost=9,
        fixed_per_period=True,
    )
    found = audit(problem, make_plan([1, 1], [*SOUND, (1, 1, 0), (1, 2, 2)]))
    assert found.passed
    assert found.fixed_cost == 300
    assert found.flow_cost.tolist() == [15, 100, 105, 12.5, 90]
    assert found.nominal_cost == 622.5
    assert found.objective == pytest.approx(622.5 + 10.5 + 10)
    assert found.load.tolist() == [[40, 20], [5, 0]]
    assert found.reserve == pytest.approx(np.array([[6.5, 4], [1, 0]]))
    assert found.unserved.tolist() == [[0, 0, 0], [0, 0, 10]]


@pytest.mark.parametrize(
    ("deviations", "expected"),
    [
        (Multirange((1, 0.5), (1.5, 2)), 18),
        (Multirange((0.5, 1), (2, 1.5)), 18),
        (Multirange((1, 1), (np.inf, 1)), 27),
        (make_set("ellipsoid", omega=1.5), 20.06863),
        (make_set("box-polyhedral", gamma=2.8), 20.2),
    ],
)
def test_known_reserves(deviations, expected):
    problem = make_problem(make_case([99], EXPOSURE), [deviations], deviations)
    found = audit(problem, make_plan([1], [(0, customer, 0) for customer in range(6)]))
    assert (found.reserve[0, 0], found.cost_reserve) == pytest.approx((expected, expected), abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_each_sites_reserve_is_the_linear_program_of_its_own_set(seed):
    random = np.random.default_rng(seed)
    sets = [Multirange(tuple(random.random(count)), tuple(random.random(count) * 3)) for count in (1, 2, 3)]
    case, share = random_case(seed, customers=6), random.dirichlet(np.ones(3), (2, 6))
    plan = make_plan([1, 1, 1], [(*place, share[place]) for place in np.ndindex(share.shape)])
    found = audit(make_problem(case, sets, split=True), plan)
    for (period, site), reserve in np.ndenumerate(found.reserve):
        exposure = case.demand.values[period] * share[period, :, site]
        for twin in (multirange_reserve, poured_reserve):
            assert reserve == pytest.approx(twin(sets[site].ranges, sets[site].budgets)(exposure))


def test_a_flow_named_twice_deviates_as_one():
    problem = make_problem(make_case([99], [10]), [Multirange((1,), (1,))])
    found = audit(problem, make_plan([1], [(0, 0, 0, 0.5), (0, 0, 0, 0.5)]))
    assert found.passed
    assert found.reserve[0, 0] == 10


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"flows": SOUND[:2]}, "No site serves customer c3 in period 1"),
        ({"flows": [*SOUND[:2], (0, 2, 0, 0.9)]}, "add up to 0.9, not 1"),
        ({"flows": [*SOUND, (0, 0, 1, np.nan)]}, "share of customer c1 in period 1 is nan"),
        ({"flows": [*SOUND, (0, 1, 0, -0.5), (0, 1, 1, 0.5)], "capacity": (99, 99)}, "is -0.5"),
        ({"flows": [*SOUND[1:], (0, 0, 0, 0.5), (0, 0, 1, 0.5)], "capacity": (99, 99)}, "needs --split"),
        ({"flows": [*SOUND[:2], (0, 2, 1)], "capacity": (99, 99)}, "has no cost and is forbidden"),
        ({"flows": [*SOUND[:2], (0, 2, 2)]}, "needs --shortage-cost"),
        ({"is_open": (1, 0)}, "Site B serves customer c2 in period 1, but it is not open"),
        ({"max_distance": 4.5}, "distance of 5, and --max-distance is 4.5"),
        ({"min_sites": 3}, "opens 2 sites, and --min-sites is 3"),
        ({"max_sites": 1}, "opens 2 sites, and --max-sites is 1"),
        ({"statuses": {"closed": [1]}}, "opens B, which must stay closed"),
        (
            {
                "flows": [(0, j, 0) for j in range(3)],
                "is_open": (1, 0),
                "capacity": (60, 1),
                "statuses": {"opened": [1]},
            },
            "closes B",
        ),
        ({"capacity": (39, 20)}, "Site A is 1 over its capacity of 39 in period 1"),
        ({"sets": [Multirange((0.1,), (1,))], "capacity": (42, 22)}, "its load is 40 and its reserve 3"),
    ],
)
def test_each_broken_rule_is_named(change, words):
    assert faults() == ()
    assert words in faults(**change)[0]


@pytest.mark.parametrize(("split", "slack"), [(False, 1e-9), (True, 1e-7)])
def test_the_tolerance_on_capacity(split, slack):
    assert not faults(capacity=(40 * (1 - slack / 2), 20), split=split)
    assert faults(capacity=(40 * (1 - slack * 2), 20), split=split)


def test_zero_demand_needs_a_site_only_if_it_can_deviate():
    problem = make_problem(make_case([9], [0, 1]), [Multirange((1,), (1,))])
    plan = make_plan([1], [(0, 1, 0)])
    assert audit(problem, plan).passed
    assert not audit(
        replace(problem, uncertainty=replace(problem.uncertainty, scale=np.ones((1, 2)))), plan
    ).passed


def test_many_faults_are_counted_not_listed():
    found = audit(make_problem(make_case([1], np.ones(100))), make_plan([0], []))
    assert len(found.faults) == 6
    assert "95 more places" in found.faults[-1]


@pytest.mark.parametrize("flows", [[], [(0, -1, 0)], [(1, 0, 0)], [(0, 0, 2)]])
def test_an_engines_faulty_plan_is_a_bug(flows):
    with pytest.raises(AuditError):
        audit_or_raise(make_problem(make_case([9], [1])), make_plan([1], flows))
