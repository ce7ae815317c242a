"""Decisions that adapt, as a user meets them: files, messages, stopping and protection."""

import json
import shlex
import sys
import time

import numpy as np
import pandas as pd
import pytest

from histopt import InfeasibleError, InputError, RunControl, read_solution, robustify
from histopt.api.lifecycle import checkpoint
from histopt.cli.main import run
from histopt.milp import memory
from histopt.robust.recourse import generation
from tests.robust.adaptive_models import budgeted, by_hand, links, location, production, sight, stores

LOTS = """Minimize
 cost: 2 x1 + 4 x2 + 6 x3 + s1 + s2 + s3
Subject To
 bal1: x1 - s1 = 100
 bal2: s1 + x2 - s2 = 100
 bal3: s2 + x3 - s3 = 100
End
"""
DEMANDS = links(*((f"bal{t}", "RHS", f"d{t}", 20) for t in (1, 2, 3)))
COMMAND = ["robustify", "lots.lp", "--uncertainty", "u.csv", "--adjust", "adjust.csv"]


@pytest.fixture
def lots(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lots.lp").write_text(LOTS)
    DEMANDS.to_csv("u.csv", index=False)
    sight(("s*", "*")).to_csv("adjust.csv", index=False)
    return {"model": "lots.lp", "uncertainty": "u.csv", "adjust": "adjust.csv"}


def kinds(solution):
    return [note.kind for note in solution.notes]


@pytest.mark.parametrize("recourse", ["affine", "exact"])
@pytest.mark.parametrize(("options", "optimum"), [({}, 1320), (budgeted(1), 1060)])
def test_lot_sizing_opens_again_and_decides(lots, recourse, options, optimum):
    robustify(**lots, **options, recourse=recourse, out="out")
    saved = read_solution("out")
    assert saved.objective == pytest.approx(optimum)
    assert (saved.recourse, saved.adaptive, saved.static_status) == (
        recourse,
        ("s1", "s2", "s3"),
        "infeasible",
    )
    made, later = saved.values[["x1", "x2", "x3"]].cumsum().to_numpy(), saved.decide({"d1": 0.5, "d3": -0.25})
    assert later[["s1", "s2", "s3"]].tolist() == pytest.approx(made - [110, 210, 305])
    assert saved.decide(saved.worst_parameters) @ [2, 4, 6, 1, 1, 1] == pytest.approx(optimum)


def test_the_command_prints_rules_as_rules_and_its_report_repeats_it(lots, tmp_path, capsys):
    assert run([*COMMAND, "--out", "out", "--write", "counterpart.lp"]) == 0
    said = capsys.readouterr().out
    assert "s2 = 160 - 20 d1 - 20 d2\n" in said
    assert "Worst outcome: d1 = -1, d2 = -1 and d3 = -1" in said
    assert "fixed in advance there is no solution" in said
    rules = pd.read_csv("out/rules.csv").set_index(["column", "parameter"])
    assert rules.loc["s1", "coefficient"].to_dict() == {"CONSTANT": 260, "d1": -20}
    assert pd.read_csv("out/values.csv")["adapts"].tolist() == [False] * 3 + [True] * 3
    assert json.loads((tmp_path / "out/solution.json").read_text())["rules"]["s1"] == {
        "d1": -20,
        "d2": 0,
        "d3": 0,
    }
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "s1 = 260 - 20 d1" in page
    words = (
        page.partition('<pre id="command">')[2]
        .partition("</pre>")[0]
        .replace("<span>", "")
        .replace("</span>", "")
    )
    assert shlex.split(words)[1:] == COMMAND
    certain = links(("OBJECTIVE", "x1", "", 0)).drop(columns="parameter")
    assert robustify("counterpart.lp", certain, out="out").objective == pytest.approx(1320)
    assert not (tmp_path / "out/rules.csv").exists()


def test_without_the_new_columns_each_row_has_its_own_set_and_a_users_rules_file_stays(tmp_path):
    (tmp_path / "rules.csv").write_text("mine")
    model = {"c": [1, 1], "A_ub": -np.eye(2), "b_ub": [-10, -10]}
    table = links(("ub*", "RHS", "", 2))
    bands = {"ranges": (1,), "budgets": (1,), "min_counts": (0,)}
    plain = robustify(
        model, table.drop(columns="parameter").assign(deviation=2), **budgeted(0.5), out=tmp_path
    )
    assert (plain.objective, plain.rules, plain.worst_parameters, plain.notes) == (22, {}, {}, ())
    assert list(pd.read_csv(tmp_path / "values.csv")) == ["column", "value"]
    assert (tmp_path / "rules.csv").read_text() == "mine"
    # One of the two must rise, which each row must do if it has a set of its own.
    bands["min_counts"] = (1,)
    assert robustify(model, table.drop(columns="parameter"), **bands).objective == 16
    assert robustify(model, table, **bands).objective == 20


def test_lines_add_up_and_a_row_may_keep_its_own_set():
    model = {"c": [1, 1], "A_ub": -np.eye(2), "b_ub": [-10, -10]}
    table = links(("ub*", "RHS", "a", 2), ("ub*", "RHS", "A", -3), ("ub1", "RHS", "a", 1))
    solution = robustify(model, table)
    assert solution.values.tolist() == [15, 14]
    assert solution.warnings[0].startswith("'a' and 'A' are two parameters")
    assert robustify(model, table, row_set=["ub0:polyhedral gamma=1"]).values.tolist() == [13, 14]


@pytest.mark.parametrize(
    ("sees", "message"),
    [
        (
            None,
            r"'bal1' cannot hold for every value of 'd1', and 2 others .* that 's1' or 'x1' would",
        ),
        (
            sight(("s1", "d1"), ("s2", "d2"), ("s3", "*")),
            r"'bal2' cannot hold .* 'd1'\. For that 's2' or 'x2'",
        ),
    ],
)
def test_an_equality_that_cannot_hold_is_named_with_its_variable(lots, sees, message):
    with pytest.raises(InfeasibleError, match=message):
        robustify(**lots | {"adjust": sees})


def test_outcomes_that_no_first_stage_answers_are_named():
    with pytest.raises(InfeasibleError, match=r"No first stage leaves a response .*v1 = 3"):
        robustify(**stores(3), psi=3, recourse="exact")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"adjust": sight(("open*", "*"))},
            "'open0' adapt, but no rule keeps an integer whole; leave it out",
        ),
        (
            {"uncertainty": links(("OBJECTIVE", "ship1", "v", 1))},
            "'ship1' adapt, whose coefficient in 'OBJECTIVE'",
        ),
        ({"adjust": sight(("ship1", "w*"))}, r"row 1, column 'sees': 'w\*' matches no parameter.*'v0'"),
        ({"adjust": sight(("ship1", "demand"))}, "'demand' is no parameter"),
        ({"adjust": sight(("ship1", "v0, v1"))}, "holds several names"),
        (
            {"uncertainty": links(("demand0", "RHS", "", 0)), "adjust": "absent.csv"},
            "absent.csv",
        ),
        ({"adjust": sight(("send*", "*"))}, "matches no variable"),
        ({"adjust": sight(("ship*", "v0")), "recourse": "exact"}, "without seeing 'v1'.*--recourse affine"),
        ({"recourse": "exact", "set": "ellipsoid", "omega": 1}, "set is round. Choose box"),
        ({"recourse": "exact", "row_set": ["demand0:box psi=2"]}, "cannot have a set of its own"),
        ({"recourse": "exact", "write": "never.lp"}, "no single counterpart"),
        ({"recourse": "exact", "adjust": None}, "only has a meaning with --adjust"),
        ({"uncertainty": links(("demand0", "RHS", "v*", 1))}, "is a pattern; give one name"),
        ({"uncertainty": links(("demand0", "RHS", "v", 1)).assign(range=1)}, "Remove the 'range' column"),
        (
            {"observations": pd.DataFrame({"date": 1, "parameter": ["v0", "v7"], "value": 1})},
            "'v7' is no parameter",
        ),
        (
            {"observations": pd.DataFrame({"date": 1, "parameter": ["v0", "v1"], "value": 1})},
            "no value of 'v2'",
        ),
        ({"observations": pd.DataFrame({"date": 1, "parameter": ["v0"] * 2, "value": 1})}, "is repeated"),
    ],
)
def test_refusals_say_the_way_out(change, message):
    with pytest.raises(InputError, match=message):
        robustify(**location() | change)


def test_a_counterpart_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 1e6)
    with pytest.raises(InputError, match=r"rules with 900 coefficients needs about .* see fewer"):
        robustify(**stores(10))


@pytest.mark.parametrize(
    ("change", "is_idle"),
    [(budgeted(3), True), (budgeted(2.9), False), (budgeted(1) | {"adjust": None}, True), ({}, False)],
)
def test_a_budget_that_can_have_no_effect_gets_a_note(change, is_idle):
    assert ("idle_budget" in kinds(robustify(**stores(3) | change))) == is_idle


def test_decide_refuses_what_it_cannot_answer():
    solution = robustify(**by_hand(), recourse="exact")
    for outcome, message in (({"Z": 1}, "no parameter 'Z'"), ({"z": "high"}, "finite"), ([1], "by name")):
        with pytest.raises(InputError, match=message):
            solution.decide(outcome)
    with pytest.raises(InfeasibleError, match="outside the set"):
        solution.decide({"z": 2})


def test_a_cancel_returns_a_plan_whose_worst_case_is_known_and_a_checkpoint_holds_it(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "INTERVAL", 0.01)
    control, kept = RunControl(), []

    def stop(*_):
        while not (tmp_path / "checkpoint.json").exists():
            time.sleep(0.01)
        kept.append(read_solution(tmp_path))
        control.cancel()
        raise TimeoutError

    monkeypatch.setattr(generation._Generation, "_against", stop)
    solution = robustify(**stores(5), **budgeted(2.5), recourse="exact", control=control, out=tmp_path)
    assert (solution.status, solution.stopped_by) == ("feasible", "interrupt")
    assert solution.bound < 1559.613 < solution.objective == pytest.approx(1629.403)
    assert "bound_from_rules" in kinds(solution)
    assert kept[0].decide({"v1": 1}).equals(solution.decide({"v1": 1}))
    assert not (tmp_path / "checkpoint.json").exists()


def errors(seed, dates):
    rng = np.random.default_rng(seed)
    return 0.3 * (rng.normal(size=(dates, 1)) + rng.normal(size=(dates, 3))) / np.sqrt(2)


def history(values):
    wide = pd.DataFrame(values, columns=["v1", "v2", "v3"]).assign(date=np.arange(len(values)) + 1)
    return wide.melt("date", var_name="parameter")


def holds(solution, model, outcome):
    try:
        values = solution.decide(dict(zip(["v1", "v2", "v3"], outcome, strict=True))).to_numpy()
    except InfeasibleError:
        return False
    served = (model["constraints"].A @ values >= 10 + 10 * outcome - 1e-6).all()
    return served and values.min() >= -1e-6 and values @ model["c"] <= solution.objective + 1e-4


@pytest.mark.parametrize("recourse", ["affine", "exact"])
def test_measured_protection_holds_on_fresh_outcomes(recourse, monkeypatch):
    monkeypatch.setattr("histopt.robust.protection._ROUNDS", 3)
    keywords = stores(3)
    solution = robustify(**keywords, observations=history(errors(0, 300)), protection=0.9, recourse=recourse)
    fresh = np.mean([holds(solution, keywords["model"], outcome) for outcome in errors(1, 300)])
    assert 0.86 <= fresh < 0.99
    assert solution.protection.low <= fresh <= solution.protection.high
    assert solution.protection.basis == "90 dates that the choice did not see"
    assert solution.objective <= solution.static_objective


@pytest.mark.parametrize("recourse", ["affine", "exact"])
@pytest.mark.parametrize("options", [{"protection": 0.15, "rule": "formula"}, budgeted(0.5)])
def test_a_formulas_set_and_a_stated_one_are_measured_on_the_observations(recourse, options):
    keywords, seen = stores(3), errors(0, 60)
    solution = robustify(**keywords, observations=history(seen), recourse=recourse, **options)
    share = np.mean([holds(solution, keywords["model"], outcome) for outcome in seen])
    assert 0 < solution.protection.measured == share < 1


def test_out_of_time_exact_recourse_is_measured_on_fewer_dates_and_says_so(monkeypatch):
    module = sys.modules["histopt.api.models.robustify"]
    explain = module.explain
    monkeypatch.setattr(module, "explain", lambda *given: explain(*given[:4], RunControl(0), given[5]))
    keywords, seen = stores(3), errors(0, 60)
    solution = robustify(**keywords, **budgeted(0.5), observations=history(seen), recourse="exact")
    assert solution.protection.basis == "20 dates"
    assert solution.protection.measured == np.mean([holds(solution, keywords["model"], v) for v in seen[:20]])


def test_whole_values_in_place_of_errors_get_a_warning():
    solution = robustify(**stores(3), observations=history(10 + errors(0, 30)))
    assert [note.kind for note in solution.warnings] == ["off_centre"]


def test_a_stock_that_does_not_see_its_own_period_is_named():
    keywords = production(0.2, 1, stocks=True)
    keywords["adjust"] = keywords["adjust"].query("not (column == 's5' and sees == 'v5')")
    with pytest.raises(
        InfeasibleError, match=r"'stock5' cannot hold for every value of 'v5'\. For that 's5'"
    ):
        robustify(**keywords)
