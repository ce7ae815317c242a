"""Static decisions, rules and exact recourse against a twin that writes out every vertex of the set."""

import functools
import itertools

import numpy as np
import pytest

from histopt import InfeasibleError, UnboundedError, robustify
from histopt.milp.solvers.records import SolverResult
from histopt.robust.optimise import by_counterpart
from histopt.robust.recourse import generation, worst_case
from histopt.robust.reductions import sifting
from tests.robust.adaptive_models import (
    SETS,
    RandomModel,
    arrays,
    budgeted,
    corners,
    links,
    multirange,
    sight,
    stores,
)

EVERYTHING = np.repeat(np.arange(7)[:, None] >= 3, 3, axis=1)


@functools.cache
def vertices(kind):
    return corners(SETS[kind])


def solved(model, kind, sees, **options):
    try:
        return robustify(**model.keywords(sees), **SETS[kind], gap=0, **options)
    except InfeasibleError:
        return "infeasible"
    except UnboundedError:
        return "unbounded"


def assert_matches(model, kind, sees, recourse="affine"):
    """Returns the worst case as one to minimise."""
    points, sign = vertices(kind), -1 if model.maximise else 1
    solution = solved(model, kind, sees, recourse=recourse)
    expected = model.twin(points, None if recourse == "exact" else sees)
    if isinstance(expected, str) or isinstance(solution, str):
        assert solution == expected
        return np.inf if expected == "infeasible" else -np.inf
    unit = model.row_units[6]
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(expected, rel=1e-6, abs=1e-6 * unit)
    inside = np.random.default_rng(0).dirichlet(np.full(len(points), 0.2), 4) @ points
    worst = [solution.worst_parameters[f"v{p}"] for p in range(3)]
    for point in [*points[:4], *inside, worst]:
        values = solution.decide({f"v{p}": value for p, value in enumerate(point)}).to_numpy() * model.units
        matrix, lower, upper, cost, constant = model.at(point)
        assert (lower - 1e-5 <= matrix @ values).all() and (matrix @ values <= upper + 1e-5).all()
        assert (model.lower - 1e-5 <= values).all() and (values <= model.upper + 1e-5).all()
        assert sign * (cost @ values + constant - expected / unit) <= 1e-4
    assert cost @ values + constant == pytest.approx(expected / unit, abs=1e-4)
    if recourse == "affine" and sees.any():
        assert {name: set(rule) for name, rule in solution.rules.items()} == {
            f"x{j}": {f"v{p}" for p in np.flatnonzero(seen)} for j, seen in enumerate(sees) if seen.any()
        }
        if "min_counts" not in SETS[kind]:
            nominal = model.twin(points, sees, held_to=expected / unit)
            assert solution.objective_at_nominal == pytest.approx(nominal, rel=1e-4, abs=1e-4 * unit)
    return sign * expected / unit


def check(seed, spread, monkeypatch):
    model, kind = RandomModel(seed, spread), seed // 2 % len(SETS)
    costs = [assert_matches(model, kind, sees) for sees in (EVERYTHING & False, model.sees, EVERYTHING)]
    costs.append(assert_matches(model, kind, EVERYTHING, "exact"))
    with monkeypatch.context() as patch:
        patch.setattr(worst_case, "MOST_LISTED", 0)
        patch.setattr(worst_case, "_RANDOM_STARTS", 0)
        assert_matches(model, kind, EVERYTHING, "exact")
    assert all(more >= less - 1e-6 for more, less in itertools.pairwise(costs))
    return costs


@pytest.mark.parametrize("seed", [0, 5, 6, 9, 10])
def test_each_kind_of_decision_has_the_twins_optimum_and_seeing_more_costs_no_more(seed, monkeypatch):
    check(seed, 3.0 * (seed % 5 == 0), monkeypatch)


@pytest.mark.parametrize("listed", [0, worst_case.MOST_LISTED])
def test_the_proof_finds_the_outcomes_that_the_search_misses(listed, monkeypatch):
    monkeypatch.setattr(worst_case, "MOST_LISTED", listed)
    monkeypatch.setattr(worst_case.Adversary, "_climb", worst_case.Adversary._respond)
    monkeypatch.setattr(worst_case, "_RANDOM_STARTS", 0)
    solution = robustify(**stores(5), **budgeted(2.5), recourse="exact")
    assert solution.objective == pytest.approx(1559.613, rel=1e-6)


def test_a_wrong_proof_beside_large_penalties_is_caught_by_the_second_solver(monkeypatch):
    """HiGHS has been seen to find no certificate on such a model. Here it never does."""
    solve = worst_case.solve
    monkeypatch.setattr(
        worst_case,
        "solve",
        lambda *given: solve(*given) if given[2].solver == "scip" else SolverResult("infeasible"),
    )
    monkeypatch.setattr(worst_case, "MOST_LISTED", 0)
    monkeypatch.setattr(worst_case.Adversary, "_climb", worst_case.Adversary._respond)
    monkeypatch.setattr(worst_case, "_RANDOM_STARTS", 0)
    # Each demand is served at its own price, or at a penalty. The worst raises the dearer one: 11 + 3 * 14.
    model = arrays([1, 3, 1e8], [[1, 0, 1], [0, 1, 1]], 10, np.inf, (0, np.inf), "xyz", "ab")
    table = links(("a", "RHS", "u", 2), ("b", "RHS", "v", 4))
    monkeypatch.setattr(generation._Generation, "_start_from_rules", lambda _: None)
    solution = robustify(model, table, adjust=sight(("*", "*")), recourse="exact", **budgeted(1.5))
    assert solution.objective == pytest.approx(53)


@pytest.mark.parametrize("options", [budgeted(2.5), multirange(0.5, 3.25)])
def test_sifting_reaches_the_optimum_of_the_whole_counterpart(options, monkeypatch):
    whole = robustify(**stores(7), **options)
    monkeypatch.setattr(sifting, "FEWEST_RULES", 0)
    monkeypatch.setattr("histopt.robust.optimise.by_counterpart", functools.partial(_without_all, whole))
    sifted = robustify(**stores(7), **options)
    assert sifted.status == "optimal"
    assert sifted.objective == pytest.approx(whole.objective, rel=1e-8)
    assert sifted.objective_at_nominal == pytest.approx(whole.objective_at_nominal, rel=1e-6)


def _without_all(whole, robust, *rest):
    assert len(robust.rule_of) < 7 * len(whole.rules)
    return by_counterpart(robust, *rest)
