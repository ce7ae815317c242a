import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import histopt
from benchmarks.generated_demand import generated_case
from histopt.network.audit import audit
from histopt.network.diagnose import explain_infeasible, find_obstacle
from histopt.uncertainty.sets.multiband import Multiband
from histopt.uncertainty.sets.multirange import Multirange
from tests.hand_made import (
    brute_force,
    make_case,
    make_plan,
    make_problem,
    poured_reserve,
    random_case,
    split_optimum,
)

INF = np.inf
TOP_ONE = Multirange((0.5,), (1,))
SITES = pd.DataFrame({"site": ["Leeds", "007"], "capacity": 50, "fixed_cost": [10, 90], "x": [0, 9], "y": 0})
CUSTOMERS = pd.DataFrame({"customer": ["Ayr", "Bath"], "x": [1, 2], "y": 0, "demand": [10, 20]})


def pinned(case, pins):
    attributes = {**case.network.attributes, "pinned_site": np.array(pins)}
    return replace(case, network=replace(case.network, attributes=attributes))


def from_tables(**columns):
    return histopt.read_case(sites=SITES, customers=CUSTOMERS.assign(**columns))


@pytest.mark.parametrize("seed", range(24))
def test_both_engines_find_the_enumerated_optimum(seed):
    random, split = np.random.default_rng(seed), seed % 2 == 1
    case = random_case(seed, tightness=0.45, forbidden=0.05, handling=[0, 1, 0.5])
    case = pinned(case, np.where(random.random(4) < 0.4, random.integers(3, size=4), -1))
    rules = [{}, {"shortage_cost": 4}, {"max_sites": 2}, {"max_distance": 9, "shortage_cost": 7}][
        seed // 2 % 4
    ]
    if split:
        expected = split_optimum(case, 0.2 * np.eye(4), **rules)
    else:
        expected = brute_force(case, poured_reserve([0.2], [1]), **rules)
    for engine in ("search", "milp"):
        options = {
            "ranges": 0.2,
            "capacity_budgets": 1,
            "split": split,
            "engine": engine,
            "gap": 1e-6,
            **rules,
        }
        if expected == math.inf:
            with pytest.raises(histopt.InfeasibleError, match="pin"):
                histopt.solve(case, **options)
        else:
            result = histopt.solve(case, **options)
            assert (result.objective, result.bound) == pytest.approx((expected, expected), rel=1e-5)


def test_the_column_is_read_noted_and_obeyed_even_where_shortage_is_cheaper():
    result = histopt.solve(from_tables(pinned_site=["007", None]), shortage_cost=3)
    assert result.assignment["site"].tolist() == ["007", "Leeds"]
    assert result.objective == 100 + 10 * 8 + 20 * 2
    assert any("used the column 'pinned_site'" in note for note in result.notes)


@pytest.mark.parametrize("columns", [{}, {"pinned_site": None}, {"site": "007"}, {"pinned": "007"}])
def test_a_case_without_pins_means_what_it_meant(columns):
    assert histopt.solve(from_tables(**columns)).open_sites == ("Leeds",)


def test_an_unknown_site_gets_its_place_and_nearest_match():
    with pytest.raises(histopt.InputError, match=r"row 2, column 'pinned_site': 'Leds' .* mean 'Leeds'"):
        from_tables(pinned_site=["", "Leds"])
    with pytest.raises(histopt.InputError, match="or leave the cell blank"):
        from_tables(pinned_site=["", "Zzz"])


def test_a_plan_that_breaks_a_pin_fails_evaluation_at_its_true_cost_and_still_serves_as_a_start():
    case, before = from_tables(pinned_site=["007", None]), histopt.solve(from_tables())
    found = histopt.evaluate(case, before)
    assert found.faults == (
        "The plan closes 007, to which customers are pinned.",
        "Site Leeds serves customer Ayr in period 1, but its pinned_site is 007.",
    )
    assert found.nominal_cost == 10 + 10 * 1 + 20 * 2
    for engine in ("search", "milp"):
        after = histopt.solve(case, start=before, engine=engine)
        assert after.objective == 220
        assert histopt.evaluate(case, after.assignment[["customer", "site"]]).passed


def test_the_audit_refuses_to_leave_pinned_demand_unserved():
    problem = make_problem(pinned(make_case([9], [1, 0]), [0, 0]), shortage_cost=1)
    assert audit(problem, make_plan([1], [(0, 0, 0), (0, 1, 1)])).passed
    (fault,) = audit(problem, make_plan([1], [(0, 0, 1)])).faults
    assert fault == "The plan leaves customer c1 in period 1 unserved, but its pinned_site is A."


@pytest.mark.parametrize(
    ("case", "rules", "phrases"),
    [
        (
            make_case([9, 9], [1, 1, 1], closed=[0]),
            {},
            ["A is the pinned_site of customers c1 and c2", "closed"],
        ),
        (
            make_case([9, 9], [1, 1, 1], cost=[[1, INF, 1], [1] * 3]),
            {},
            ["of customer c2, but", "Add the cost"],
        ),
        (
            make_case([9, 9], [1, 1, 1], distance=[[7, 1, 99], [1] * 3]),
            {"max_distance": 5},
            ["customer c1, but lies beyond --max-distance 5", "at least 7,"],
        ),
        (
            make_case([9, 99], [[1] * 3, [6, 5, 1]]),
            {"split": True},
            ["11 in period 2", "holds 9", "least 2 of"],
        ),
        (
            make_case([9, 99], [4, 4, 9]),
            {"sets": [TOP_ONE]},
            ["(demand 8 plus reserve 2)", "less protection"],
        ),
        (
            make_case([9] * 3, [1] * 3, opened=[2]),
            {"max_sites": 2},
            ["sites A and B", "site C open", "it to 3"],
        ),
        (make_case([9, 9], [1] * 3), {"max_sites": 1}, ["pinned to sites A and B, and --max-sites is 1"]),
    ],
)
def test_each_conflict_is_named_whether_or_not_there_is_a_shortage_cost(case, rules, phrases):
    for shortage_cost in (None, 1):
        message = find_obstacle(make_problem(pinned(case, [0, 0, 1]), shortage_cost=shortage_cost, **rules))
        assert [phrase for phrase in phrases if phrase not in message] == []
        assert "--shortage-cost" not in message


def test_what_just_fits_is_no_conflict():
    assert find_obstacle(make_problem(pinned(make_case([10, 9], [4, 4, 6]), [0, 0, -1]), [TOP_ONE])) is None
    assert find_obstacle(make_problem(pinned(make_case([9], [1, 0], cost=[[1, INF]]), [0, 0]))) is None


def test_no_overload_is_claimed_where_another_customer_lightens_the_site():
    problem = make_problem(
        pinned(make_case([9], [10, 10]), [0, -1]), [Multiband((-2,), (1,), (1,))], shortage_cost=1
    )
    assert audit(problem, make_plan([1], [(0, 0, 0), (0, 1, 0)])).passed
    assert find_obstacle(problem) is None


def test_pins_that_spoil_a_packing_or_a_region_are_offered_as_the_remedy():
    def is_feasible(problem):
        return brute_force(histopt.Case(problem.network, problem.demand)) < math.inf

    problem = make_problem(pinned(make_case([10, 10, 1], [4, 4, 6, 6, 1]), [0, 0, -1, -1, 2]))
    message = explain_infeasible(problem, is_feasible)
    assert "and the pinned customers." in message
    assert "unpin the customers of site A\n" in message
    region = make_case([10, 99], [6, 6], cost=[[1, 1], [1, INF]], distance=[[1, 1], [2, 2]])
    message = find_obstacle(make_problem(pinned(region, [0, -1])))
    assert "or unpin some of customer c1." in message
    assert "--max-distance" not in message


@pytest.mark.parametrize("options", [{}, {"split": True, "shortage_cost": 30}])
def test_calibration_and_polishing_keep_the_pins(options):
    case, _ = generated_case(2, 0.3, sites=5, customers=12, dates=120)
    dearest = case.network.unit_cost[0].argmax(axis=0)
    pins = np.where(np.arange(12) < 2, dearest, -1)
    result = histopt.solve(pinned(case, pins), protection=0.9, **options)
    for customer, site in zip(case.network.customers, pins[:2], strict=False):
        flows = result.assignment.query("customer == @customer", local_dict={"customer": customer})
        assert flows["site"].tolist() == [case.network.sites[site]]
        assert flows["share"].tolist() == pytest.approx([1])
    assert result.protection.measured > result.protection.nominal_plan_measured


def test_pins_that_cannot_be_protected_are_named_among_the_remedies():
    case, _ = generated_case(2, 0.3, sites=5, customers=12, dates=120)
    capacity = case.network.capacity.copy()
    capacity[0] = 1.05 * case.history.values[:, 0].mean()
    case = replace(case, network=replace(case.network, capacity=capacity))
    with pytest.raises(histopt.NoPlanError, match="pin fewer customers"):
        histopt.solve(pinned(case, [0] + [-1] * 11), protection=0.95)
