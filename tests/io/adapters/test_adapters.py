"""The drug production model, written in each library."""

import highspy
import linopy
import numpy as np
import pandas as pd
import pulp
import pyomo.environ as pyo
import pytest
from scipy import sparse

from histopt.api.models.robustify import robustify
from histopt.errors import InputError
from tests.io.adapters.libraries import pulp_variable
from tests.robust.models import DRUGS_NOMINAL, DRUGS_ROBUST, deviations

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def formulas(raw, drug):
    profit = 5500 * drug[0] + 6100 * drug[1] - 100 * raw[0] - 199.9 * raw[1]
    return profit, {
        "agent": 0.01 * raw[0] + 0.02 * raw[1] - 0.5 * drug[0] - 0.6 * drug[1] >= 0,
        "storage": raw[0] + raw[1] <= 1000,
        "labour": 90 * drug[0] + 100 * drug[1] <= 2000,
        "machines": 40 * drug[0] + 50 * drug[1] <= 800,
        "budget": 100 * raw[0] + 199.9 * raw[1] + 700 * drug[0] + 800 * drug[1] <= 100000,
    }


def in_scipy():
    rows = [[-0.01, -0.02, 0.5, 0.6], [1, 1, 0, 0], [0, 0, 90, 100], [0, 0, 40, 50], [100, 199.9, 700, 800]]
    model = {
        "c": [-100, -199.9, 5500, 6100],
        "A_ub": sparse.csr_matrix(rows),
        "b_ub": [0, 1e3, 2e3, 800, 1e5],
    }
    return model | {"maximise": True, "row_names": ["agent", *"abcd"]}, ["x0", "x1"]


def in_highspy():
    highs = highspy.Highs()
    profit, rows = formulas(
        *([highs.addVariable(name=f"{kind}{k}") for k in "AB"] for kind in ("raw", "drug"))
    )
    for name, row in rows.items():
        highs.addConstr(row, name)
    highs.setObjective(profit, highspy.ObjSense.kMaximize)
    return highs, ["rawA", "rawB"]


def in_pulp():
    problem = pulp.LpProblem("drugs", pulp.LpMaximize)
    profit, rows = formulas(
        *([pulp_variable(problem, f"{kind}_{k}", 0) for k in "AB"] for kind in ("raw", "drug"))
    )
    problem += profit
    for name, row in rows.items():
        problem += row, name
    return problem, ["raw_A", "raw_B"]


def in_pyomo():
    model = pyo.ConcreteModel()
    model.raw, model.drug = (pyo.Var(["A", "B"], within=pyo.NonNegativeReals) for _ in range(2))
    profit, rows = formulas(list(model.raw.values()), list(model.drug.values()))
    model.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    for name, row in rows.items():
        model.add_component(name, pyo.Constraint(expr=row))
    return model, ["raw[A]", "raw[B]"]


def in_linopy():
    model, kinds = linopy.Model(), pd.Index(["A", "unused", "B"], name="kind")
    mask = pd.Series([True, False, True], kinds)
    raw, drug = (
        model.add_variables(lower=0, coords=[kinds], name=name, mask=mask) for name in ("raw", "drug")
    )
    profit, rows = formulas(*([each.sel(kind=k, drop=True) for k in "AB"] for each in (raw, drug)))
    model.add_objective(profit, sense="max")
    for name, row in rows.items():
        model.add_constraints(row, name=name)
    return model, ["raw[A]", "raw[B]"]


@pytest.mark.parametrize("build", [in_scipy, in_highspy, in_pulp, in_pyomo, in_linopy])
def test_the_published_optimum_comes_back_under_the_users_names(build):
    model, raw = build()
    solution = robustify(model, deviations(("agent", raw[0], "0.5%"), ("agent", raw[1], "2%")))
    assert [solution.nominal_objective, solution.objective] == pytest.approx(
        [DRUGS_NOMINAL, DRUGS_ROBUST], abs=1e-3
    )
    assert solution.values[raw].tolist() == pytest.approx([877.732, 0], abs=1e-3)


def small_in_pulp():
    problem = pulp.LpProblem("small", pulp.LpMaximize)
    x, y = pulp_variable(problem, "x", cat="Integer"), pulp_variable(problem, "y", cat="Binary")
    problem += x + y + 10
    problem += 2 * x + 1 <= 8, "room"
    return problem


def small_in_pyomo():
    model = pyo.ConcreteModel()
    model.x, model.y, model.ten = pyo.Var(within=pyo.Integers), pyo.Var(within=pyo.Binary), pyo.Var()
    model.ten.fix(10)
    model.gain = pyo.Objective(expr=model.x + model.y + model.ten, sense=pyo.maximize)
    model.room = pyo.Constraint(expr=(-5, 2 * model.x + 1, 8))
    model.off = pyo.Constraint(expr=model.y <= 0)
    model.off.deactivate()
    return model


def small_in_highspy():
    highs = highspy.Highs()
    x, y = highs.addIntegral(name="x"), highs.addBinary()
    highs.addConstr(2 * x + 1 <= 8, "room")
    highs.setObjective(x + y + 10, highspy.ObjSense.kMaximize)
    return highs.getLp()


def small_in_linopy():
    model = linopy.Model()
    x, y = model.add_variables(name="x", integer=True), model.add_variables(name="y", binary=True)
    model.add_constraints(2 * x + 1 <= 8, name="room")
    model.add_objective(x + y + model.add_variables(10, 10, name="ten"), sense="max")
    return model


@pytest.mark.parametrize("build", [small_in_pulp, small_in_pyomo, small_in_highspy, small_in_linopy])
def test_integers_and_constants(build):
    solution = robustify(build(), deviations(("room", "x", 0.5)))
    assert (solution.nominal_objective, solution.objective, solution.values["x"]) == (14, 13, 2)


def test_files_that_the_libraries_write_are_read(tmp_path):
    small_in_pulp().writeLP(str(tmp_path / "pulp.lp"))
    in_pulp()[0].writeMPS(str(tmp_path / "pulp.mps"), with_objsense=True)
    in_pyomo()[0].write(str(tmp_path / "pyomo.lp"))
    in_pyomo()[0].write(str(tmp_path / "pyomo.mps"))
    in_linopy()[0].to_file(tmp_path / "linopy.lp", progress=False)
    highs = in_highspy()[0]
    highs.silent()
    for name in ("highs.lp", "highs.mps"):
        highs.writeModel(str(tmp_path / name))
    for path in tmp_path.iterdir():
        expected = 4 if path.name == "pulp.lp" else DRUGS_NOMINAL  # PuLP leaves the constant out
        assert robustify(path, deviations(("*", "*", 0))).objective == pytest.approx(expected), path.name


def nonlinear():
    model = small_in_pyomo()
    model.curve = pyo.Constraint(expr=model.x * model.y <= 1)
    return model


def quadratic():
    model = small_in_linopy()
    model.add_objective(model.variables["x"] * model.variables["x"], overwrite=True)
    return model


def with_ordered_set():
    model = linopy.Model()
    x = model.add_variables(0, 1, coords=[pd.RangeIndex(3, name="k")], name="x")
    model.add_sos_constraints(x, sos_type=1, sos_dim="k")
    model.add_objective(x.sum())
    return model


@pytest.mark.parametrize(
    "build, message",
    [
        (nonlinear, "not linear, in 'curve'"),
        (quadratic, "quadratic"),
        (with_ordered_set, "sos"),
        (pyo.AbstractModel, "create_instance"),
        (lambda: pulp_variable(pulp.LpProblem(), "x"), "LpVariable is no model"),
        (lambda: [1, 2], "list is no model"),
        (lambda: {"c": [1], "A": [[1]]}, "unknown key 'A'"),
        (lambda: {"c": [1], "A_ub": [[1]]}, "lacks 'b_ub'"),
        (lambda: {"c": [1], "A_ub": [[1, 2]], "b_ub": [1]}, "do not fit"),
        (lambda: {"c": [1], "A_ub": [[np.nan]], "b_ub": [1]}, "Row 'ub0' has nan for 'x0'"),
        (lambda: {"c": [1, 1], "column_names": ["a", "a"]}, "2 variables are called 'a'"),
    ],
)
def test_what_is_no_linear_model_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        robustify(build(), deviations(("*", "*", 0)))
