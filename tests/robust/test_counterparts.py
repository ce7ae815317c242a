"""Counterparts against published optima and against cutting planes, which use no duality."""

import highspy
import numpy as np
import pyscipopt
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from histopt.api.models.robustify import robustify
from histopt.io.models import read_model
from histopt.milp.solvers import highs as highs_runner
from histopt.robust import optimise
from histopt.robust.reductions import cuts
from histopt.uncertainty.sets.catalogue import make_set
from tests.robust.models import (
    DRUGS,
    DRUGS_NOMINAL,
    DRUGS_ROBUST,
    PORTFOLIO_OPTIMA,
    deviations,
    portfolio,
    random_model,
)

SETS = [
    {"set": "box", "psi": 0.8},
    {"set": "ellipsoid", "omega": 1.3},
    {"set": "polyhedral", "gamma": 1.7},
    {"set": "box-ellipsoid", "psi": 0.8, "omega": 1.2},
    {"set": "box-polyhedral", "gamma": 1.6},
    {"set": "box-ellipsoid-polyhedral", "psi": 0.9, "omega": 1.1, "gamma": 1.7},
    {"set": "multirange", "ranges": (0.5, 1, 0.2), "budgets": (1.25, 0.5, 1.5)},
    {"set": "multirange", "ranges": (1, 0.5), "budgets": (0.25, 0.5)},
    {"set": "multiband", "ranges": (-0.6, 0.3, 1), "budgets": (2, 2, 1.5), "min_counts": (1, 0.5, 0)},
]
each_set = pytest.mark.parametrize("options", SETS, ids=[options["set"] for options in SETS])


@pytest.mark.parametrize("options, optimum", PORTFOLIO_OPTIMA)
def test_the_portfolio(options, optimum):
    solution = robustify(*portfolio(), **options)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum, abs=1e-6))
    assert solution.nominal_objective == pytest.approx(1.2)


def test_drug_production(tmp_path):
    (tmp_path / "drugs.lp").write_text(DRUGS)
    solution = robustify(tmp_path / "drugs.lp", deviations(("agent", "R1", "0.5%"), ("agent", "R2", "2%")))
    assert [solution.nominal_objective, solution.objective] == pytest.approx(
        [DRUGS_NOMINAL, DRUGS_ROBUST], abs=1e-3
    )


def by_cutting_planes(model, scale, worst_case):
    """`worst_case(row, columns, exposure)` gives the deviations. A last column stands for the objective."""
    rows, sign = model["constraints"], -1 if model["maximise"] else 1
    limits = [(3, sign, np.append(model["c"], model["offset"]))]
    limits += [(i, 1, np.append(rows.A[i], -rows.ub[i])) for i in np.flatnonzero(np.isfinite(rows.ub))]
    limits += [(i, -1, np.append(rows.A[i], -rows.lb[i])) for i in np.flatnonzero(np.isfinite(rows.lb))]
    bounds = Bounds([*model["bounds"].lb, 1, -1e3], [*model["bounds"].ub, 1, 1e3])
    cuts, point = [], np.array([0, 0, 0, 0, 1, -1e3])
    for _ in range(300):
        before = len(cuts)
        for row, side, nominal in limits:
            columns = np.flatnonzero(scale[row])
            signed = (side * scale[row] * [1, 1, 1, 1, 1 if row == 3 else -1])[columns]
            cut = np.append(side * nominal, -int(row == 3))
            cut[columns] += signed * worst_case(row, columns, signed * point[columns])
            if cut @ point > 5e-6:
                cuts.append(cut)
        if len(cuts) == before:
            return sign * point[-1]
        point = milp(
            np.eye(6)[5],
            constraints=LinearConstraint(cuts, ub=0),
            integrality=[*model["integrality"], 0, 0],
            bounds=bounds,
            options={"mip_rel_gap": 0},
        ).x
    raise AssertionError("the cutting planes did not converge")


def set_of(options):
    return make_set(options["set"], **{name: value for name, value in options.items() if name != "set"})


@each_set
@pytest.mark.parametrize("seed", range(3))
def test_each_counterpart_has_the_optimum_of_cutting_planes(options, seed):
    model, table, scale = random_model(seed)
    expected = by_cutting_planes(model, scale, lambda _, __, exposure: set_of(options).worst_case(exposure))
    solution = robustify(model, table, gap=0, **options)
    assert [solution.objective, solution.bound] == pytest.approx([expected] * 2, abs=1e-4)


@pytest.mark.parametrize("seed", [1, 2, 4, 5, 7, 8])
def test_the_products_own_cuts_agree_with_the_counterpart(seed, monkeypatch):
    model, table, _ = random_model(seed)
    model["c"], table["deviation"] = model["c"] * 1e-4, table["deviation"] * np.repeat([1, 1, 1, 1e-4], 5)
    model["offset"] = 0
    expected = robustify(model, table, **SETS[6]).objective
    monkeypatch.setattr(cuts, "FEWEST_TERMS", 1)
    honest = optimise.by_counterpart
    monkeypatch.setattr(
        optimise, "by_counterpart", lambda robust, *rest: None if robust.sets else honest(robust, *rest)
    )
    solution = robustify(model, table, **SETS[6])
    assert [solution.objective, solution.bound] == pytest.approx([expected] * 2, rel=1e-7)


def test_when_the_cuts_give_up_the_counterpart_takes_over(monkeypatch):
    monkeypatch.setattr(cuts, "FEWEST_TERMS", 1)
    monkeypatch.setattr(highs_runner, "_MOST_ROUNDS", 2)
    assert robustify(*portfolio(), set="box-polyhedral", gamma=5).objective == pytest.approx(1.170890)


def test_a_badly_scaled_cone_model_gets_a_valid_bound_and_its_optimum(reference_data):
    """Clarabel alone stalls here. The expected value is from a separate cutting-plane loop."""
    table = deviations(("*", "*", "2%"), ("OBJECTIVE", "*", "2%"))
    solution = robustify(reference_data / "models/pilot4.mps", table, set="ellipsoid", omega=1.5)
    assert [solution.objective, solution.bound] == pytest.approx([-2329.63159] * 2, rel=1e-7)


def test_an_integer_cone_with_tiny_deviations_still_counts(tmp_path):
    model = {"c": [-1, -1], "A_ub": [[1, 1]], "b_ub": [2], "integrality": 1}
    path, scip = tmp_path / "cone.lp", pyscipopt.Model()
    assert (
        robustify(model, deviations(("*", "*", 1e-4)), set="ellipsoid", omega=1, write=path).objective == -1
    )
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(-1)


def test_rows_may_have_different_sets():
    model, table, scale = random_model(4)
    sets = [SETS[1], SETS[-1], SETS[6], SETS[0]]
    expected = by_cutting_planes(
        model, scale, lambda row, _, exposure: set_of(sets[row]).worst_case(exposure)
    )
    own = {"r0": sets[0], "r*": sets[2], "r1": sets[1]}
    assert robustify(model, table, row_set=own, **sets[3]).objective == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("options", [SETS[6], SETS[-1]], ids=["multirange", "multiband"])
def test_a_coefficient_may_have_its_own_deviation_in_each_range(options):
    model, table, scale = random_model(5)
    own = np.random.default_rng(0).uniform(0.2, 1, (4, 5, 3)) * np.sign(options["ranges"])
    lines = [
        (row, column, abs(size * own[at // 5, at % 5, k]), k + 1)
        for at, (row, column, size) in enumerate(table.itertuples(index=False))
        for k in range(3)
    ]
    expected = by_cutting_planes(
        model,
        scale,
        lambda row, columns, exposure: set_of(options).worst_cases_within(
            exposure, [len(columns)], own[row, columns]
        ),
    )
    solution = robustify(model, deviations(*lines), **options)
    assert [solution.objective, solution.bound] == pytest.approx([expected] * 2, abs=1e-4)


@pytest.mark.parametrize("seed", [1, 5])
def test_the_optimum_never_improves_as_a_budget_grows(seed):
    model, table, _ = random_model(seed)
    budgets = [(0, 0), (0, 0.5), (0.5, 0.5), (0.5, 3), (2, 3), (9, 3)]
    optima = [robustify(model, table, ranges=(1, 0.4), budgets=each) for each in budgets]
    assert (np.diff([each.objective for each in optima]) > -1e-9).all()
    assert optima[0].objective == pytest.approx(optima[0].nominal_objective)
    assert optima[-1].objective == pytest.approx(robustify(model, table).objective) != optima[0].objective


@pytest.mark.parametrize("options", [SETS[1], SETS[6]], ids=["ellipsoid", "multirange"])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_constant_is_counted_once(options, seed):
    model, table, _ = random_model(seed)
    with_it, without = (robustify(model | {"offset": offset}, table, gap=0, **options) for offset in (40, 0))
    for figure in ("objective", "bound", "nominal_objective", "objective_at_nominal"):
        assert getattr(with_it, figure) - getattr(without, figure) == pytest.approx(40, abs=1e-4)


@pytest.mark.parametrize("factor", [1e-8, 1e8])
@pytest.mark.parametrize("options", [SETS[1], SETS[6]], ids=["ellipsoid", "multirange"])
def test_the_units_of_rows_and_objective_do_not_matter(options, factor):
    model, table, _ = random_model(1)
    rows = model["constraints"]
    scaled = model | {
        "c": model["c"] * factor,
        "offset": model["offset"] * factor,
        "constraints": LinearConstraint(rows.A * factor, rows.lb * factor, rows.ub * factor),
    }
    solution = robustify(scaled, table.assign(deviation=table["deviation"] * factor), **options)
    assert solution.status == "optimal"
    assert solution.objective / factor == pytest.approx(robustify(model, table, **options).objective)


@each_set
@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_a_written_counterpart_has_the_same_optimum_in_a_fresh_solver(options, suffix, tmp_path):
    model, table, _ = random_model(6)
    clashing = {"column_names": ["one", "abs(x2)", "x2", "x3"], "row_names": ["lower(r2)", "r1", "r2"]}
    table = table.replace({"r0": "lower(r2)", "x0": "one", "x1": "abs(x2)"})
    path = tmp_path / f"counterpart.{suffix}"
    expected = robustify(model | clashing, table, write=path, gap=0, **options).objective
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(expected, rel=1e-5)
    if "ellipsoid" not in options["set"]:
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(path))
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(expected)
        assert highs.getLp().row_names_[:3] == clashing["row_names"]


@pytest.mark.parametrize(
    "options, added",
    [
        ({}, ["abs(x2)"]),
        ({"budgets": 1.5}, ["abs(x2)", *(f"excess(ub0,x{j})" for j in range(3)), "price1(ub0)"]),
    ],
)
def test_a_counterpart_adds_only_what_it_needs(options, added, tmp_path):
    model = {
        "c": [1, 1, 1, 1],
        "A_ub": np.ones((2, 4)),
        "b_ub": [1, 1],
        "bounds": [(0, 1), (-1, 0), (-1, 1), (-1, 1)],
    }
    table = deviations(("ub0", "*", 0.1), ("ub0", "x3", 0), ("ub1", "*", 0))
    robustify(model, table, write=tmp_path / "m.mps", **options)
    assert list(read_model(tmp_path / "m.mps").model.column_names[4:]) == added
