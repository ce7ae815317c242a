"""The uncertainty table, the explanations, the refusals and the files of robustify."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from histopt.api.models.robustify import read_solution, robustify
from histopt.cli.main import run
from histopt.errors import AuditError, InfeasibleError, InputError, UnboundedError
from histopt.robust import optimise
from tests.robust.models import deviations

SHOP = """Maximize
 gain: 3 x + 2 y + X
Subject To
 room: 2 x + y <= 12
 room2: 4 y <= 40
 band: -10 <= x - y <= 100
 tie: X = 1
Bounds
 x <= 4
End
"""


@pytest.fixture
def shop(tmp_path):
    path = tmp_path / "shop.lp"
    path.write_text(SHOP)
    return path


def reserves(solution):
    return dict(zip(solution.rows["row"], solution.rows["reserve"], strict=True))


def test_an_answer_explains_itself():
    """By hand: x falls from 5 to 4, and at 5 the row breaks by 2.5 at worst and half of the time."""
    model = {"c": [1, -1], "A_ub": [[2, 1]], "b_ub": [10], "maximise": True}
    solution = robustify(model, deviations(("ub0", "*", "25%")))
    assert (solution.objective, solution.nominal_objective) == (4, 5)
    assert solution.price_of_robustness == pytest.approx(0.2)
    (row,) = solution.rows.to_dict("records")
    assert (row["limit"], row["activity"], row["reserve"], row["slack"], row["protection"]) == (
        10,
        8,
        2,
        0,
        1,
    )
    assert (row["nominal_violation"], row["nominal_protection"]) == (2.5, pytest.approx(0.5, abs=0.03))
    assert solution.worst_case.to_numpy().tolist() == [["ub0", "x0", 2, 2.5]]
    # Guarding half of a uniform deviation's upper half leaves a quarter.
    half = robustify(model, deviations(("ub0", "*", "25%")), psi=0.5)
    assert half.protection.measured == pytest.approx(0.75, abs=0.03)


def test_a_pattern_skips_equalities_and_the_objective_and_an_exact_name_wins(shop):
    solution = robustify(
        shop, deviations(("room2", "y", 0), ("*", "*", 0.5), ("b*", "*", 0), ("*", "RHS", 1))
    )
    x, y = solution.values[["x", "y"]]
    assert reserves(solution) == pytest.approx({"room": 0.5 * (x + y) + 1, "room2": 1, "band": 1})
    assert solution.notes == ("The patterns skip 1 equality row: 'tie'.",)


def test_names_keep_their_case_and_may_look_like_patterns_or_totals():
    model = {"c": [-1, -1], "A_ub": np.ones((4, 2)), "b_ub": [9] * 4, "bounds": (1, 1)}
    model |= {"column_names": ["x", "X"], "row_names": ["FLAV*1", "FLAV  21", "TOTAL", "FLAV 21"]}
    table = deviations(
        ("FLAV*1", "x", 1), ("FLAV*1", "X", 2), ("FLAV  21", "x", 0.5), ("FLAV 21", "x", 1), ("TOTAL", "X", 4)
    )
    assert reserves(robustify(model, table)) == {"FLAV*1": 3, "FLAV  21": 0.5, "TOTAL": 4, "FLAV 21": 1}


def test_the_objective_has_two_names_and_a_zero_may_be_uncertain(shop):
    for name in ("OBJECTIVE", "gain"):
        solution = robustify(shop, deviations((name, "X", 0.25), ("room2", "X", 1)))
        assert reserves(solution) == {"room2": 1, "OBJECTIVE": 0.25}


def test_a_share_of_a_ranged_row_is_a_share_of_each_side():
    model = {"c": [1], "constraints": ([[1]], 10, 100)}
    table = deviations(("r0", "RHS", "10%"))
    assert [robustify(model | {"maximise": up}, table).objective for up in (False, True)] == pytest.approx(
        [11, 90]
    )
    assert robustify(model, table).worst_case.to_numpy().tolist() == [["r0", "RHS", 10, 11]]


@pytest.mark.parametrize(
    "lines, options, message",
    [
        ([("tie", "X", 0.1)], {}, "'tie'.* is an equality.*slack variable"),
        ([("tie", "*", 0.1)], {}, "is an equality"),
        ([("t*", "*", 0.1)], {}, "matches only equalities"),
        ([("roam", "x", 0.1)], {}, "no row of the model; did you mean 'room'"),
        ([("room", "RHZ", 0.1)], {}, "no column of the model; did you mean 'RHS'"),
        ([("room", "z*", 0.1)], {}, "matches no non-zero"),
        ([("room", "x", -1)], {}, "is negative"),
        ([("room", "x", "lots")], {}, "'lots'"),
        ([("room", "x", 1), ("room", "x", 2)], {}, "row 2, .*'2' differs from an earlier line"),
        ([("room", "x", 1)], {"set": "ellipsoid", "omega": 1e200}, "--omega has the value 1e.200"),
        ([("room", "x", 1e18)], {"ranges": 1e4}, "coefficient of 1e.22, which no solver takes"),
        ([("room", "x", 1)], {"write": "o.lp", "out": "o.lp/results"}, "names a file, where --out"),
        ([("room", "x", 1, 1.5)], {}, "no whole number"),
        ([("room", "x", 1, 2)], {}, "the box set has no ranges"),
        ([("room", "x", 1, 3)], {"budgets": (1, 1)}, "range 3, but its set has only 2"),
        ([("room", "x", -1, 1)], {"budgets": 1}, "sign is not its range's"),
        ([("room", "x", 1)], {"budgets": -1}, "--budgets is -1"),
        ([("room", "x", 1)], {"budgets": 3, "min_counts": 2}, "set of row 'room' is empty"),
        ([("room", "x", 1)], {"gama": 1}, "did you mean 'gamma'"),
        ([("room", "x", 1)], {"protection": 0.9, "budgets": 1}, "clash"),
        ([("room", "x", 1)], {"protection": 0.9, "rule": "measured"}, "needs observations"),
        ([("room", "x", 1)], {"bands": 2}, "only has a meaning with --protection"),
        ([("room", "x", 1)], {"row_set": "room2:box"}, "no uncertain row"),
        ([("room", "x", 1)], {"row_set": "ellipsoid"}, "a row, a colon"),
        ([("room", "x", 1)], {"write": "counterpart.txt"}, "must end in .mps or .lp"),
    ],
)
def test_bad_input_is_refused(shop, lines, options, message):
    with pytest.raises(InputError, match=message):
        robustify(shop, deviations(*lines), **options)


@pytest.mark.parametrize("options", [{}, {"set": "ellipsoid", "omega": 1}], ids=["box", "ellipsoid"])
@pytest.mark.parametrize("integrality", [0, 1])
@pytest.mark.parametrize(
    "model, error, message",
    [
        ({"bounds": (4, 9)}, InfeasibleError, "nominal model is not: it has the optimum -5.*'ub0' by 2"),
        ({"bounds": (6, 9)}, InfeasibleError, "infeasible too.*raised the right-hand side of 'ub0' by 2"),
        ({"bounds": (2, 1)}, InfeasibleError, "infeasible too. Column 'x0' has no"),
        ({"A_ub": [[-2]]}, UnboundedError, r"unbounded too. Moving 'x0' by \+1"),
        # Its relaxation has an improving ray, but there is no point to start from.
        (
            {"c": [-1, -1], "A_ub": [[2, 0]], "bounds": (4, None)},
            InfeasibleError,
            "nominal model is unbounded",
        ),
    ],
)
def test_infeasible_and_unbounded_are_told_apart(model, error, message, integrality, options):
    model = {"c": [-1], "A_ub": [[2]], "b_ub": [10], "integrality": integrality} | model
    with pytest.raises(error, match=message):
        robustify(model, deviations(("ub0", "x0", 1)), **options)


def test_a_model_that_is_unbounded_when_nominal_may_be_bounded_when_robust():
    solution = robustify({"c": [-1], "A_ub": [[-1]], "b_ub": [10]}, deviations(("ub0", "x0", 3)))
    assert (solution.objective, solution.nominal_objective) == (-5, None)
    assert "nominal model is unbounded" in solution.notes[0]


def test_a_wrong_answer_from_the_solver_is_never_written(shop, tmp_path, monkeypatch):
    honest = optimise.solve

    def wrong(*arguments):
        result = honest(*arguments)
        return replace(result, values=result.values * 1.001)

    monkeypatch.setattr(optimise, "solve", wrong)
    with pytest.raises(AuditError, match="row 'room' is broken"):
        robustify(shop, deviations(("room", "*", "5%")), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_command_writes_a_solution_that_reads_back(shop, tmp_path, capsys):
    table, out = tmp_path / "table.csv", tmp_path / "out"
    table.write_text("Row;Column;Deviation\nroom;*;2,5%\nOBJECTIVE;x;0,5\n")
    words = ["robustify", str(shop), "--uncertainty", str(table), "--budgets", "1"]
    assert run([*words, "--out", str(out), "--row-set", "OBJECTIVE: ellipsoid omega=0.5"]) == 0
    assert "Worst-case objective: " in capsys.readouterr().out
    saved = read_solution(out / "solution.json")
    again = robustify(shop, table, **saved.options)
    assert (saved.objective, saved.protection) == (again.objective, again.protection)
    assert [each["name"] for each in saved.rows["set"]] == ["multirange", "ellipsoid"]
    pd.testing.assert_frame_equal(saved.rows, again.rows)
    pd.testing.assert_frame_equal(saved.worst_case, again.worst_case)
    pd.testing.assert_series_equal(saved.values, again.values)
    assert pd.read_csv(out / "values.csv")["column"].tolist() == ["x", "y", "X"]

    assert run([*words, "--write", str(shop)]) == 2
    assert "is an input" in capsys.readouterr().err and shop.read_text() == SHOP
    assert run([*words, "--ranges", "1,2", "--out", str(out)]) == 2
    assert read_solution(out).objective == saved.objective


def test_a_saved_solution_of_format_1_opens_and_a_newer_one_is_refused(tmp_path):
    fixture = Path(__file__).with_name("solution_format_1.json")
    solution = read_solution(fixture)
    assert (solution.objective, solution.values["R1"]) == pytest.approx((8294.567, 877.732), abs=1e-3)
    record = json.loads(fixture.read_text())
    for text, message in [
        (json.dumps(record | {"format": 2}), "has format 2.*Upgrade"),
        (json.dumps(record | {"values": [1]}), "is no solution"),
        ('{"format": 1}', "it lacks"),
        ("[", "is no solution"),
    ]:
        (tmp_path / "solution.json").write_text(text)
        with pytest.raises(InputError, match=message):
            read_solution(tmp_path)
