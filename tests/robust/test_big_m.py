"""A big M hides no broken row, and no false bound."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from histopt import robustify
from histopt.errors import AuditError, InfeasibleError
from histopt.io.adapters import adapt
from histopt.io.models import parse_model
from histopt.robust import branching
from histopt.robust.audit import audit
from histopt.robust.model import certain
from histopt.robust.reductions.big_m import tightened
from tests.robust.big_m_models import (
    FAMILIES,
    batches,
    complementary,
    either_or,
    fixed_charge,
    sequencing,
    timestamps,
)
from tests.robust.models import deviations

THREE_JOBS = """Minimize
 cost: 3 a + b + c
Subject To
 ab: b - a - 1e7 x >= -9999994
 ba: a - b + 1e7 x >= 3
 ac: c - a - 1e7 y >= -9999994
 ca: a - c + 1e7 y >= 7
 bc: c - b - 1e7 z >= -9999997
 cb: b - c + 1e7 z >= 7
Binary
 x y z
End
"""
ELLIPSOID = {"set": "ellipsoid", "omega": 1}  # of one value, it is the box


def check(case, **options):
    expected = case.optimum()
    if expected == math.inf:
        with pytest.raises(InfeasibleError):
            robustify(*case.arguments(), **options)
        return
    solution = robustify(*case.arguments(), gap=0, **options)
    assert solution.status == "optimal"
    precision = {"abs": 1e-4, "rel": 2e-6 if options else 1e-9}
    assert [solution.objective, solution.bound] == pytest.approx([expected] * 2, **precision)
    assert case.violation(solution.values) < 1e-5


def test_three_jobs_take_turns(tmp_path):
    """By hand: with 1 to spare after each job, they start at 0, 7 and 11; without, at 0, 6 and 9."""
    (tmp_path / "jobs.lp").write_text(THREE_JOBS)
    solution = robustify(tmp_path / "jobs.lp", deviations(("*", "RHS", 1)))
    assert (solution.status, solution.objective, solution.nominal_objective) == ("optimal", 18, 15)
    assert solution.rows["slack"].min() == 0
    assert solution.protection.nominal_solution == pytest.approx(0.25, abs=0.03)


@pytest.mark.parametrize("start", [0, 1.7e9], ids=["from 0", "in seconds since 1970"])
def test_the_audit_sees_a_small_overlap_beside_a_big_m(start):
    model = certain(parse_model(THREE_JOBS.encode(), "m.lp").model)
    assert audit(model, np.array([start, start + 6, start + 9, 1, 1, 1])).faults == ()
    overlapping = np.array([start, start + 6, start + 8.875, 1, 1, 1])
    assert audit(model, overlapping).faults == ("row 'bc' is broken by 0.125",)


def test_large_whole_terms_are_exact():
    model = {"c": [-3, -3, -1], "A_ub": [[1e7 + 1, 1e7, 1e7 - 1]], "b_ub": [2e7], "bounds": (0, 1)}
    model["integrality"] = 1
    assert audit(certain(adapt(model)), np.array([1.0, 1, 0])).faults == ("row 'ub0' is broken by 1",)
    assert robustify(model, deviations(("ub0", "RHS", 0))).objective == -4


@pytest.mark.parametrize("power", range(3, 10))
@pytest.mark.parametrize("family", FAMILIES)
def test_random_models_have_the_optimum_of_enumeration(family, power):
    check(family(np.random.default_rng(power), 10.0**power))


@pytest.mark.parametrize("family", FAMILIES)
def test_so_do_they_with_a_cone(family):
    check(family(np.random.default_rng(0), 1e7), **ELLIPSOID)


@pytest.mark.parametrize(
    "family, seed, big, options",
    [(batches, 33, 1e8, {}), (either_or, 27, 1e9, ELLIPSOID), (timestamps, 13, 1e9, ELLIPSOID)],
)
def test_models_on_which_a_solver_has_given_a_false_bound_or_too_few_digits(family, seed, big, options):
    check(family(np.random.default_rng(seed), big), **options)


@pytest.mark.parametrize("big", [1e6, 1e9])
def test_a_false_bound_beside_a_big_m_is_not_believed(big, monkeypatch):
    honest = branching.solve

    def blind(model, *rest):
        """Overlooks every solution in which the first job goes first."""
        if abs(model.matrix).max() > 1e5:
            model = replace(model, upper=np.where(np.arange(len(model.cost)) == 3, model.lower, model.upper))
        return honest(model, *rest)

    monkeypatch.setattr(branching, "solve", blind)
    monkeypatch.setattr(branching, "_CHECKING_SECONDS", 60)
    case = sequencing(np.random.default_rng(0), big)
    case.cost = np.array([50.0, 1, 0])  # the last job may wait for ever, so the M cannot shrink
    check(case)


def test_bent_answers_are_split_until_they_are_whole(monkeypatch):
    honest = branching.solve

    def lax(model, clock, request, *rest):
        return honest(model, clock, replace(request, strict=False), *rest)

    monkeypatch.setattr(branching, "solve", lax)
    monkeypatch.setattr(branching, "_DOUBTED_M", math.inf)
    check(sequencing(np.random.default_rng(1), 1e8))


def test_an_answer_that_cannot_be_mended_is_refused_by_its_row(tmp_path, monkeypatch):
    def overlapping(model, *_):
        return branching.SolverResult("optimal", np.clip(0.0, model.lower, model.upper), 0.0)

    monkeypatch.setattr(branching, "solve", overlapping)
    (tmp_path / "jobs.lp").write_text(THREE_JOBS)
    with pytest.raises(AuditError, match=r"row '[abc]{2}' is broken by .*Lower any big M"):
        robustify(tmp_path / "jobs.lp", deviations(("*", "RHS", 1)))


def test_a_point_that_only_a_bent_m_allows_does_not_prove_a_model_unbounded():
    """Two jobs of 6 do not fit into 5, whatever the third column could earn."""
    model = {"c": [0, 0, -1, 0], "A_ub": [[1, -1, 0, 1e8], [-1, 1, 0, -1e8]], "b_ub": [1e8 - 5, -5]}
    model |= {"bounds": [(0, 5), (0, 5), (0, None), (0, 1)], "integrality": [0, 0, 0, 1]}
    with pytest.raises(InfeasibleError):
        robustify(model, deviations(("*", "RHS", 1)))


def test_no_site_needs_more_room_than_all_the_demand():
    case = fixed_charge(np.random.default_rng(0), 1e9)
    assert -case.sides.sum() < abs(tightened(adapt(case.arguments()[0]), math.inf).matrix).max() < 25


def test_data_with_few_digits_still_fits_beside_a_big_m():
    """Three thirds make one, and then the first column is open up to 4 / 1.25."""
    model = {"c": [-1, 0, 0], "A_ub": [[1, -1e4, 0], [1, 0, 0]], "b_ub": [0, 4], "integrality": [0, 1, 1]}
    model |= {"A_eq": [[0, 1, 0.33333333], [0, 0, 1]], "b_eq": [2, 3]}
    assert robustify(model, deviations(("ub1", "x0", 0.25))).objective == pytest.approx(-3.2)


def test_a_known_solution_shrinks_the_m():
    """By hand: at a cost of 18 or less no job starts after 18, so no M need be much above 18 + 7."""
    model = parse_model(THREE_JOBS.encode(), "m.lp").model
    assert tightened(model, math.inf) is model
    tight = tightened(model, 18)
    assert abs(tight.matrix).max() < 30
    for values, holds in [
        ([0, 6, 9, 1, 1, 1], True),
        ([0, 6, 8.9, 1, 1, 1], False),
        ([3, 0, 9, 0, 1, 1], True),
    ]:
        assert (tight.matrix @ values >= tight.row_lower).all() == holds


@pytest.mark.parametrize("big, start", [(1e6, 0), (1e7, 0), (0, 1e9)])
def test_measured_protection_is_true_beside_large_numbers(big, start):
    """The second job waits for the first, whose length is observed."""
    lengths = 5 + np.random.default_rng(0).normal(size=300)
    model = {"c": [0, 1, 0], "A_ub": [[0, -1, big]], "b_ub": [big - start - 5], "offset": -start}
    model |= {"bounds": [(0, 0), (0, None), (1, 2)], "integrality": [0, 0, bool(big)]}
    table = pd.DataFrame({"row": "ub0", "column": "RHS", "date": range(1, 301)})
    solution = robustify(model, table.assign(value=big - start - lengths), protection=0.95)
    holds = np.mean(lengths <= solution.objective + 1e-6)
    assert 0.93 <= holds <= 0.98
    assert solution.protection.low <= holds <= solution.protection.high


@pytest.mark.parametrize("is_whole", [False, True])
@pytest.mark.parametrize("big", [1e5, 1e7, 1e9])
def test_a_row_that_is_divided_by_its_m_is_the_same_row(big, is_whole):
    """The second job starts at 7 + 1, as three switches that are all on demand."""
    model = {"c": [1, 0, 0, 0], "A_ub": [[-1 / big, 1, 1, 1], [0, -1, -1, -1], [1, 0, 0, 0]]}
    model |= {"b_ub": [3 - 7 / big, -3, 50], "bounds": [(0, None), *[(0, 1)] * 3]}
    model["integrality"] = [is_whole, 1, 1, 1]
    assert audit(certain(adapt(model)), np.array([6 if is_whole else 6.9999, 1, 1, 1])).faults != ()
    solution = robustify(model, deviations(("ub0", "RHS", 1 / big)))
    assert [solution.objective, solution.nominal_objective] == pytest.approx([8, 7], abs=1e-5)


@pytest.mark.parametrize("seed, big, options", [(0, 1e7, {}), (9, 1e7, ELLIPSOID), (3, 1e8, ELLIPSOID)])
def test_a_column_may_be_as_large_as_its_m(seed, big, options):
    check(complementary(np.random.default_rng(seed), big), **options)
