"""A model means the same through an adapter as it does to its own library."""

import linopy
import numpy as np
import pandas as pd
import pulp
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pyomo.network import Arc, Port

from histopt import robustify
from histopt.errors import InputError
from tests.io.adapters.libraries import BUILDERS, COLUMNS, ROWS, Plain, pulp_variable
from tests.robust.models import DRUGS_ROBUST, deviations

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
TOY_DOUBT = deviations(("cap", "x", 0.5))  # maximise 3 x with 2.5 x <= 10


def values(*lines):
    rows = [(row, column, value) for row, column, *seen in lines for value in seen]
    return pd.DataFrame(rows, columns=["row", "column", "value"])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("build", BUILDERS)
def test_a_random_model_has_its_own_solvers_optimum_and_the_robust_one_written_by_hand(build, seed):
    plain = Plain.of(seed)
    model, rows, columns, own_optimum = build(plain)
    shares = plain.random.uniform(0.02, 0.2, (ROWS, COLUMNS))  # the last row is for the objective
    sizes = shares * np.abs([*plain.matrix[:3], plain.cost])
    table = deviations(
        *(([*rows, "OBJECTIVE"][i], columns[j], sizes[i, j]) for i, j in np.ndindex(sizes.shape))
    )
    solution = robustify(model, table, gap=0)
    assert solution.nominal_objective == pytest.approx(own_optimum(), abs=1e-5)
    assert solution.objective == pytest.approx(plain.by_hand(shares, shares[3]), abs=1e-5)


@pytest.mark.parametrize("scaled", ["variable", "constraint", "objective"])
def test_linopys_scaling_changes_nothing(scaled):
    scaling = {"variable": 1, "constraint": 1, "objective": 1} | {scaled: 1000}
    model = linopy.Model()
    x = model.add_variables(0, 100, name="x", scaling=scaling["variable"])
    model.add_constraints(2 * x <= 10, name="cap", scaling=scaling["constraint"])
    model.add_objective(3 * x, sense="max", scaling=scaling["objective"])
    solution = robustify(model, TOY_DOUBT)
    assert [solution.objective, solution.values["x"]] == pytest.approx([12, 4])


def toy_in_pulp():
    problem = pulp.LpProblem("toy", pulp.LpMaximize)
    x = pulp_variable(problem, "x", 0)
    problem += 3 * x
    problem += 2 * x + 5 <= 15, "cap"
    return problem


def test_pulps_problem_and_its_file_with_objsense(tmp_path):
    toy_in_pulp().writeMPS(str(tmp_path / "toy.mps"), with_objsense=True)
    for model in (toy_in_pulp(), tmp_path / "toy.mps"):
        assert robustify(model, TOY_DOUBT).objective == pytest.approx(12)


def drugs_in_pyomo():
    model = pyo.ConcreteModel()
    model.R1, model.R2, model.D1, model.D2 = (pyo.Var(within=pyo.NonNegativeReals) for _ in range(4))
    r1, r2, d1, d2 = model.R1, model.R2, model.D1, model.D2
    model.profit = pyo.Objective(expr=5500 * d1 + 6100 * d2 - 100 * r1 - 199.9 * r2, sense=pyo.maximize)
    model.agent = pyo.Constraint(expr=0.01 * r1 + 0.02 * r2 >= 0.5 * d1 + 0.6 * d2)
    model.storage = pyo.Constraint(expr=r1 + r2 <= 1000)
    model.labour = pyo.Constraint(expr=90 * d1 + 100 * d2 <= 2000)
    model.machines = pyo.Constraint(expr=40 * d1 + 50 * d2 <= 800)
    model.budget = pyo.Constraint(expr=100 * r1 + 199.9 * r2 + 700 * d1 + 800 * d2 <= 100000)
    return model


@pytest.mark.parametrize("drug", [-0.5, 0.5], ids=["moved to the left", "as on its own side"])
def test_a_row_of_pyomo_is_read_the_way_that_its_observations_show(drug):
    table = values(("agent", "R1", 0.00995, 0.01005), ("agent", "R2", 0.0196, 0.0204), ("agent", "D1", drug))
    solution = robustify(drugs_in_pyomo(), table)
    assert solution.objective == pytest.approx(DRUGS_ROBUST, abs=1e-3)
    assert "signs in 'agent' were taken from the observations" in solution.notes[0]
    if drug < 0:
        assert solution.rows["sense"].tolist() == [">="]
        assert solution.worst_case.iloc[0].tolist() == ["agent", "R1", 0.01, pytest.approx(0.00995)]


def test_a_row_of_pyomo_with_one_side_keeps_its_signs():
    with pytest.raises(InputError, match="the sign changed"):
        robustify(drugs_in_pyomo(), values(("labour", "D1", -89, -91)))


def test_signed_ranges_say_which_way_a_row_of_pyomo_is_read():
    options = {"ranges": (-1, 0.5), "budgets": (1, 1), "min_counts": (0, 0)}
    agent, labour = (
        robustify(drugs_in_pyomo(), deviations((row, "*", "1%")), **options) for row in ("agent", "labour")
    )
    assert "smaller side less the larger" in agent.notes[0] and not labour.notes


def test_a_fixed_variable_of_pyomo_keeps_its_uncertainty():
    """By hand: the old site ships 80, and the new one opens for the other 15."""
    model, sites = pyo.ConcreteModel(), ["old", "new"]
    model.open, model.ship = pyo.Var(sites, within=pyo.Binary), pyo.Var(sites, within=pyo.NonNegativeReals)
    model.cost = pyo.Objective(expr=500 * model.open["new"] + model.ship["old"] + 2 * model.ship["new"])
    model.cap = pyo.Constraint(sites, rule=lambda m, site: m.ship[site] <= 100 * m.open[site])
    model.need = pyo.Constraint(expr=sum(model.ship.values()) >= 95)
    model.open["old"].fix(1)
    solution = robustify(model, deviations(("cap*", "open*", "20%")))
    assert [solution.objective, solution.nominal_objective] == pytest.approx([610, 95])
    assert model.open["old"].fixed
    model.open["old"].fix(None)
    with pytest.raises(InputError, match=r"'open\[old\]' is fixed, but at no value"):
        robustify(model, deviations(("cap*", "open*", "20%")))


@pytest.mark.parametrize(
    "arguments, optimum",
    [
        ({"constraints": ([[1, 1]], -np.inf, 99), "bounds": ([0, 0], [5, 10])}, -15),
        ({"constraints": ([[1, 1]], -np.inf, 99), "bounds": (0, [5, 10])}, -15),
        ({"constraints": ([[1, 1]], -np.inf, 99), "bounds": [(None, 5), (0, 10)]}, -15),
        ({"A_ub": [[1, 1]], "b_ub": [99], "bounds": ([0, 0], [5, 10])}, -10),
        ({"A_ub": [[1, 1]], "b_ub": [99], "bounds": [[0], [5]]}, -10),
        ({"A_ub": [[1, 1]], "b_ub": [99], "bounds": []}, -99),
    ],
)
def test_each_function_of_scipy_has_its_own_form_of_bounds(arguments, optimum):
    assert robustify({"c": [-1, -1]} | arguments, deviations(("*", "*", "1%"))).nominal_objective == optimum


def test_bounds_that_the_two_functions_read_differently_need_a_function():
    with pytest.raises(InputError, match="one thing to linprog and another to milp"):
        robustify({"c": [-1, -1], "bounds": ([0, 0], [5, 10])}, deviations(("OBJECTIVE", "*", "1%")))


def test_a_model_of_pyomo_is_read_once_it_is_transformed():
    """By hand: x is at most 4 in the worst case, so only the first alternative is left."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 20)), pyo.Var(bounds=(0, 20))
    model.cap = pyo.Constraint(expr=2 * model.x <= 10)
    model.goal = pyo.Objective(expr=3 * model.y, sense=pyo.maximize)
    model.outlet, model.inlet = Port(initialize={"flow": model.x}), Port(initialize={"flow": model.y})
    model.pipe = Arc(source=model.outlet, destination=model.inlet)
    model.either = Disjunction(expr=[[model.y <= 3], [model.y >= 4.5]])
    for transformation in ("network.expand_arcs", "gdp.bigm"):
        with pytest.raises(InputError, match=transformation):
            robustify(model, TOY_DOUBT)
        pyo.TransformationFactory(transformation).apply_to(model)
    assert robustify(model, TOY_DOUBT).objective == pytest.approx(9)


def test_scipy_may_have_an_empty_block_of_rows_but_no_word_for_a_direction():
    model = {"c": [-3], "A_ub": [[2]], "b_ub": [10], "A_eq": [], "b_eq": []}
    assert robustify(model, deviations(("ub0", "x0", 0.5))).objective == pytest.approx(-12)
    with pytest.raises(InputError, match="True or False"):
        robustify(model | {"maximise": "no"}, deviations(("ub0", "x0", 0.5)))


@pytest.mark.parametrize(
    "lines, objective, is_noted",
    [
        ([("ub*", "RHS", 2)], -8, True),
        ([("ub*", "RHS", "20%")], -8, False),
        ([("ub*", "RHS", 2), ("ub1", "RHS", 2)], -6, False),
    ],
)
def test_a_side_of_zero_that_a_pattern_skips_is_named(lines, objective, is_noted):
    model = {"c": [0, -1], "A_ub": [[1, 0], [-1, 1]], "b_ub": [10, 0]}
    solution = robustify(model, deviations(*lines))
    assert solution.objective == pytest.approx(objective)
    assert any("right-hand side of 0 in 'ub1'" in note for note in solution.notes) == is_noted


@pytest.fixture
def need(tmp_path):
    rows = "need: cheap + dear + 30 >= 100\n mix: 2 cheap <= 9 dear"
    text = f"Minimize\n cheap + 2 dear\nSubject To\n {rows}\nEnd\n"
    (tmp_path / "need.lp").write_text(text)
    return tmp_path / "need.lp"


def test_a_share_of_a_side_that_a_constant_has_joined_says_what_it_is_of(need):
    model = pyo.ConcreteModel()
    model.cheap = pyo.Var(bounds=(0, 200))
    model.need = pyo.Constraint(expr=model.cheap + 30 >= 100)
    for source in (need, model):
        solution = robustify(source, deviations(("need", "RHS", "10%")))
        assert solution.rows["reserve"].tolist() == [7] and "70 in 'need'" in solution.notes[0]
        assert not robustify(source, deviations(("need", "RHS", 10))).notes
    assert "10 in 'cap'" in robustify(toy_in_pulp(), deviations(("cap", "RHS", "10%"))).notes[0]


@pytest.mark.parametrize(
    "line, cause",
    [
        (("mix", "dear", 8.9, 9.1), "mean is 9, and the model has -9. Likely the sign changed"),
        (("mix", "dear", 1, 5, 9, 13, 17), "the sign changed"),
        (("mix", "cheap", 190, 210), "another unit, such as percent"),
        (("mix", "cheap", 400, 2000, 5000), "another unit, such as percent"),
        (("mix", "cheap", -0.1, 0.1, 0.2), "they may be deviations"),
        (("need", "RHS", 98, 103), "constant was moved"),
    ],
)
def test_observations_that_cannot_be_the_coefficients_are_refused(need, line, cause):
    with pytest.raises(InputError, match=f"row 1, column 'value'.*cannot be a value of '{line[1]}'.*{cause}"):
        robustify(need, values(line))


@pytest.mark.parametrize(
    "line",
    [
        ("mix", "cheap", -3, -1),
        ("mix", "cheap", -30, 1, 40),
        ("mix", "cheap", 0),
        ("mix", "RHS", 5, 6),
        ("need", "RHS", 60, 75),
    ],
)
def test_wide_observations_are_no_fault(need, line):
    assert robustify(need, values(line)).status == "optimal"


@pytest.mark.parametrize(
    "row, column, remedy",
    [
        ("cheap", "RHS", "is a variable, and no row.*write it as a constraint"),
        ("BND", "cheap", "write it as a constraint"),
        ("need", "upper", "write it as a constraint"),
        ("mix", "need", "is a row, and no column"),
    ],
)
def test_a_bound_in_the_place_of_a_row_gets_its_remedy(need, row, column, remedy):
    with pytest.raises(InputError, match=remedy):
        robustify(need, deviations((row, column, 1)))
