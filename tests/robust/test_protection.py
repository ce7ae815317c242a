"""Protection of general models from observations, judged on fresh draws of a known law."""

import numpy as np
import pandas as pd
import pytest

from histopt.api.models.robustify import robustify
from histopt.errors import InputError, NoPlanError
from tests.robust.models import COUNT, KNAPSACK, WEIGHT, draws, observed, truth


def test_a_measured_promise_comes_true_and_costs_less_than_the_box():
    tables = [observed(draws(seed, 600)) for seed in range(4)]
    solutions = [robustify(KNAPSACK, table, protection=0.9) for table in tables]
    assert 0.9 <= np.mean([truth(solution) for solution in solutions]) <= 0.95
    assert sum(each.protection.low <= truth(each) <= each.protection.high for each in solutions) >= 3
    assert solutions[0].objective > 1.1 * robustify(KNAPSACK, tables[0]).objective
    assert solutions[0].protection.basis == "180 dates that the choice did not see"
    assert solutions[0].protection.nominal_solution < 0.7


def test_the_dates_that_measure_the_answer_do_not_shape_it():
    values = draws(0, 200)
    calmer = values.copy()
    calmer[20:40] = WEIGHT  # the second tenth is kept back
    first, second = (robustify(KNAPSACK, observed(each), protection=0.8) for each in (values, calmer))
    assert first.values.tolist() == second.values.tolist()
    assert first.protection.measured < second.protection.measured


def test_without_dates_the_values_are_combined_independently():
    table = observed(draws(0, 400, together=0))
    solution = robustify(KNAPSACK, table.drop(columns="date").iloc[:-5], protection=0.9)
    assert 0.88 <= truth(solution, together=0) <= 0.97
    assert "move independently" in solution.notes[0]


def test_an_uncertain_objective_is_reached_as_often_as_promised():
    model = {"c": WEIGHT, "A_eq": [np.ones(COUNT)], "b_eq": [4], "bounds": (0, 1)}
    solution = robustify(model, observed(draws(1, 600), "OBJECTIVE"), protection=0.9)
    assert 0.88 <= np.mean(draws(99, 100_000) @ solution.values.to_numpy() <= solution.objective) <= 0.96


def test_the_formula_rule_follows_the_paper():
    """Half of the deviations are 1 and half 0.5, so L = 0.75 times the sum of the budgets."""
    values = WEIGHT + np.array([[1], [-0.5], [-1], [0.5]])
    level = 1 - (1 + 12 + 66 + 220) / 2**12  # B(12, 6): nine or more of twelve
    (row,) = robustify(KNAPSACK, observed(values), protection=level, rule="formula").rows.to_dict("records")
    assert row["set"]["ranges"] == pytest.approx([1, 0.5])
    assert row["set"]["budgets"] == pytest.approx([4, 4])
    stated = pd.DataFrame({"row": ["ub0"], "column": ["*"], "deviation": [1]})
    assert robustify(KNAPSACK, stated, protection=level, ranges="1,0.5").rows["reserve"][0] == pytest.approx(
        row["reserve"]
    )


def test_few_observations_get_the_whole_box_and_a_warning():
    solution = robustify(KNAPSACK, observed(draws(0, 12)), protection=0.99)
    assert solution.protection.shape == "whole box"
    assert any("too short to confirm 99%" in note for note in solution.notes)
    with pytest.raises(InputError, match="at least 3 observations"):
        robustify(KNAPSACK, observed(draws(0, 2)), protection=0.9)


def test_a_level_that_no_solution_reaches_is_refused_with_the_best_reached():
    with pytest.raises(NoPlanError, match=r"No solution reaches 95% protection: the best holds on \d"):
        robustify(KNAPSACK | {"bounds": (0.68, 1)}, observed(draws(0, 300)), protection=0.95)


def test_a_repeated_date_is_refused():
    table = observed(draws(0, 5))
    with pytest.raises(InputError, match="is repeated"):
        robustify(KNAPSACK, pd.concat([table, table.iloc[:1]]))
