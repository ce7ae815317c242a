import itertools
import math
from dataclasses import asdict

import numpy as np
import pytest

from histopt.network.case import Case
from histopt.network.diagnose import explain_infeasible, find_obstacle
from histopt.uncertainty.sets.catalogue import make_set
from histopt.uncertainty.sets.multirange import Multirange
from tests.hand_made import brute_force, make_case, make_problem, poured_reserve, random_case, split_optimum

INF = np.inf
TOP_ONE = Multirange((0.5,), (1,))
TWO_REGIONS = [[1, 1, 1, INF], [1, 1, 1, INF], [INF, INF, INF, 1]]


def by_enumeration(problem):
    case, rules = Case(problem.network, problem.demand), asdict(problem.rules)
    reach = problem.uncertainty.capacity_sets[0].ranges[0] if problem.uncertainty else 0.0
    assert not rules.pop("service")
    if rules.pop("split"):
        return split_optimum(case, reach * np.eye(len(problem.network.customers)), **rules) < math.inf
    return brute_force(case, poured_reserve([reach], [1]), **rules) < math.inf


@pytest.mark.parametrize(
    ("case", "rules", "phrases"),
    [
        (make_case([9], [1, 1], cost=[[1, INF]]), {}, ["No site reaches customer c2", "Add a cost"]),
        (make_case([9], [[1], [1]], cost=[[[1]], [[INF]]]), {}, ["customer c1 in period 2"]),
        (make_case([9, 9], [1], cost=[[INF], [1]], closed=[1]), {}, ["c1 except closed site B"]),
        (
            make_case([9, 9], [1, 1], distance=[[1, 7], [1, 1200.0004]], closed=[0]),
            {"max_distance": 5},
            ["customer c2 within --max-distance 5", "at least 1200.01"],
        ),
        (
            make_case([10, 8, 9], [12, 1, 11]),
            {},
            ["customers c1 and c3", "c1 needs 12", "--split", "up to 2"],
        ),
        (make_case([10, 10], [8]), {"sets": [TOP_ONE]}, ["c1 needs 12 (demand 8 plus reserve 4)"]),
        (
            make_case([10, 10], [[1, 1, 1], [6, 6, 6]]),
            {"sets": [TOP_ONE]},
            [
                "21 (demand 18 plus reserve 3) in period 2",
                "hold 20",
                "at least 1 of capacity",
                "less protection",
            ],
        ),
        (
            make_case([10, 10], [6, 8]),
            {"sets": [make_set("ellipsoid", omega=1)], "split": True},
            ["24 (demand 14 plus reserve 10)"],
        ),
        (
            make_case([10, 10, 3], [5, 5, 5], opened=[2]),
            {"max_sites": 2},
            ["at most 13", "sites to at least 3"],
        ),
        (make_case([10, 10], [6, 6], closed=[1]), {}, ["hold 10", "allow closed site B"]),
        (
            make_case([10, 10, 99], [7, 7, 7, 1], cost=TWO_REGIONS),
            {},
            [
                "Only sites A and B can serve customers c1, c2 and c3",
                "is 21",
                "capacity is 20",
                "at least 1 ",
            ],
        ),
        (
            make_case([10, 10, 99], [6, 6, 6, 50], distance=np.nan_to_num(TWO_REGIONS, posinf=8)),
            {"sets": [TOP_ONE], "max_distance": 2},
            ["Only sites A and B", "21 (demand 18 plus reserve 3)", "--max-distance to at least 8"],
        ),
        (make_case([9] * 3, [1]), {"min_sites": 3, "max_sites": 2}, ["--min-sites 3 is above --max-sites 2"]),
        (
            make_case([9] * 3, [1], opened=[0, 2]),
            {"max_sites": 1, "shortage_cost": 1},
            ["sites A and C open"],
        ),
        (make_case([9] * 3, [1], closed=[1]), {"min_sites": 3}, ["only 2 sites can open (closed: site B)"]),
    ],
)
def test_each_obstacle_is_named_with_its_numbers_and_remedy(case, rules, phrases):
    message = find_obstacle(make_problem(case, **rules))
    assert [phrase for phrase in phrases if phrase not in message] == []


@pytest.mark.parametrize(
    ("case", "rules"),
    [
        (make_case([0.3], [0.1, 0.2]), {}),
        (make_case([10, 10], [12]), {"split": True}),
        (make_case([1], [12]), {"shortage_cost": 0}),
        (make_case([9], [1, 0], cost=[[1, INF]]), {}),
        (make_case([10, 10, 99], [10, 5, 5, 1], cost=TWO_REGIONS), {}),
        (make_case([10, 10], [6, 10]), {"sets": [TOP_ONE, Multirange((0.5,), (0,))]}),
    ],
)
def test_what_just_fits_is_no_obstacle(case, rules):
    assert find_obstacle(make_problem(case, **rules)) is None


def test_an_obstacle_is_never_claimed_where_a_plan_exists():
    claims = 0
    for seed, split in itertools.product(range(30), (False, True)):
        case = random_case(seed, periods=1, tightness=0.5 + seed / 80, forbidden=0.2)
        problem = make_problem(case, [TOP_ONE][: seed % 2], split=split, max_sites=3 - (seed % 5 == 0))
        if find_obstacle(problem):
            claims += 1
            assert not by_enumeration(problem), seed
    assert 10 < claims < 50


def test_a_packing_that_fails_gets_the_smallest_changes_that_work():
    distance = [[1, 1, 1], [1, 1, 1], [3, 4, 5], [1, 1, 1]]
    problem = make_problem(make_case([10] * 4, [6, 6, 6], distance=distance, closed=[3]), max_distance=2)
    assert find_obstacle(problem) is None
    message = explain_infeasible(problem, by_enumeration)
    for phrase in ("--max-distance to 3\n", "status of site D", "--split", "add 20% to"):
        assert phrase in message


def test_counts_forced_sites_and_reserves_are_loosened_too():
    case = make_case([10, 10, 14, 14], [4, 4, 4, 4], opened=[0, 1])
    message = explain_infeasible(make_problem(case, [Multirange((0.6,), (1,))], max_sites=2), by_enumeration)
    assert "--max-sites to 3" in message
    assert "less protection" in message
    assert "status of sites A and B" in message  # a large site with three customers would need 14.4


def test_an_unknown_answer_is_not_offered_as_a_remedy():
    message = explain_infeasible(make_problem(make_case([10, 10], [6, 6, 6])), lambda problem: None)
    assert "No single change" in message
    assert "--split" not in message
