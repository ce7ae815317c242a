"""A change of units changes no answer."""

import numpy as np
import pytest

from histopt import robustify
from tests.robust.models import deviations

SETS = [
    {},
    {"set": "ellipsoid", "omega": 1},
    {"ranges": (-1, 1), "budgets": (1, 1), "min_counts": (0, 0)},
    {"ranges": (1, 0.5), "budgets": (1, 1)},
]


@pytest.mark.parametrize("options", SETS)
@pytest.mark.parametrize("unit", [1e-9, 1e-6, 1, 1e6])
def test_small_quantities_keep_their_reserve(unit, options):
    """By hand: 1.05 x <= 1, and the nominal x = 1 breaks the row half of the time."""
    model = {"c": [1 / unit], "A_ub": [[1]], "b_ub": [unit], "maximise": True}
    solution = robustify(model, deviations(("ub0", "*", "5%")), **options)
    assert solution.objective == pytest.approx(1 / 1.05)
    assert solution.values["x0"] == pytest.approx(unit / 1.05, rel=1e-6, abs=0)
    assert solution.worst_case["worst"].tolist() == pytest.approx([1.05])
    assert solution.protection.nominal_solution == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_small_profits_beside_a_penalty_are_still_earned(unit):
    """By hand: with 10% more weight the two lighter items fit, for 0.09."""
    model = {"c": unit * np.array([0.07, 0.05, 0.04, -1e6]), "A_ub": [[7, 5, 4, -1]], "b_ub": [10]}
    model |= {"bounds": (0, 1), "integrality": 1, "maximise": True}
    solution = robustify(model, deviations(("ub0", "*", "10%")))
    assert solution.values.tolist() == [0, 1, 1, 0]
    assert solution.bound >= 0.09 * unit * (1 - 1e-9)


def test_rounding_noise_in_an_integers_bound_costs_no_whole_unit():
    model = {"c": [-1], "A_ub": [[1]], "b_ub": [9], "bounds": (0, 0.3 / 0.1), "integrality": 1}
    solution = robustify(model, deviations(("ub0", "*", "5%")))
    assert (solution.objective, solution.status) == (-3, "optimal")


def random_model(seed, goods=1.0, money=1.0):
    """Flows through depots that must be opened, in the given units."""
    random = np.random.default_rng(seed)
    weights, sizes = random.uniform(0.2, 2, (3, 4)), random.uniform(1, 3, 2)
    linking = np.hstack([np.repeat(np.eye(2), 2, axis=1), -np.diag(sizes * goods)])
    return {
        "c": money * np.append(-random.uniform(1, 3, 4) / goods, random.uniform(0, 2, 2)),
        "A_ub": np.vstack([np.hstack([weights, np.zeros((3, 2))]), linking]),
        "b_ub": np.append(goods * random.uniform(1, 4, 3), [0, 0]),
        "bounds": [(-goods, None)] * 4 + [(0, 1)] * 2,
        "integrality": [0] * 4 + [1] * 2,
    }


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("options", SETS)
def test_random_models_have_the_same_optimum_in_any_units(seed, options):
    table = deviations(("*", "*", "10%"), ("OBJECTIVE", "*", "5%"))
    usual = robustify(random_model(seed), table, gap=0, **options).objective
    for goods, money in [(1e-6, 1), (1e6, 1e-6), (1e-6, 1e6)]:
        changed = robustify(random_model(seed, goods, money), table, gap=0, **options)
        assert changed.objective / money == pytest.approx(usual, rel=1e-4)


def with_columns_in(model, units):
    """The same model, where 1 of each column stands for so much."""
    lower, upper = np.nan_to_num(np.array(model["bounds"], float), nan=np.inf).T
    changed = {"c": model["c"] * units, "A_ub": model["A_ub"] * units}
    return model | changed | {"bounds": np.column_stack([lower / units, upper / units])}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("options", SETS)
def test_each_column_may_have_a_unit_of_its_own(seed, options):
    table = deviations(("*", "*", "10%"), ("OBJECTIVE", "*", "5%"))
    model = random_model(seed) | {"integrality": [0] * 4 + [seed % 2] * 2}
    units = np.append(np.random.default_rng(seed).permutation([1e-9, 1e-4, 1e3, 1e9]), [1, 1])
    usual, changed = (
        robustify(each, table, gap=0, **options) for each in (model, with_columns_in(model, units))
    )
    assert (changed.status, changed.objective) == ("optimal", pytest.approx(usual.objective, rel=1e-5))
    assert changed.nominal_objective == pytest.approx(usual.nominal_objective, rel=1e-5)
    assert changed.protection.nominal_solution == pytest.approx(usual.protection.nominal_solution, abs=0.01)


def test_a_trace_is_protected_beside_tonnes():
    """By hand: each column is its limit over 1.1, and each is worth 1 at its limit."""
    model = {"c": [1e8, 1e-8, 1], "A_ub": np.eye(3), "b_ub": [1e-8, 1e8, 1], "maximise": True}
    solution = robustify(model, deviations(("*", "*", "10%")))
    assert solution.values.tolist() == pytest.approx([1e-8 / 1.1, 1e8 / 1.1, 1 / 1.1], rel=1e-9, abs=0)
    assert solution.protection.nominal_solution == pytest.approx(1 / 8, abs=0.03)


@pytest.mark.parametrize("trace", [1e-8, 1e-11])
def test_a_loose_limit_does_not_make_a_trace_look_large(trace):
    """By hand: the trace that is required costs 1, and the other column 1.1."""
    model = {"c": [1 / trace, 1], "A_ub": [[-1, 0], [0, -1], [1, 1]], "b_ub": [-trace, -1, 1e6]}
    solution = robustify(model, deviations(("ub1", "RHS", "10%")))
    assert [solution.objective, solution.nominal_objective] == pytest.approx([2.1, 2])
