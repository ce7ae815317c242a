import json
import shlex

import openpyxl
import pandas as pd
import pytest

import histopt
from histopt.cli.main import run
from histopt.io.results.comparison import Scenario, within_gaps
from tests.api.compare.studies import write_study


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compare")
    return histopt.compare(write_study(folder), out=folder / "out"), folder / "out"


def test_each_scenario_has_the_cost_worked_out_by_hand(compared):
    saved = json.loads((compared[1] / "compare.json").read_text())
    found = [
        (each["name"], each["status"], each["objective"], each["open_sites"]) for each in saved["scenarios"]
    ]
    assert saved["format"] == 1
    assert found == [
        ("today", "evaluated", 100 + 20 * 30 + 5 * 20, ["East"]),
        ("best", "optimal", 200 + 5 * 10, ["West", "East"]),
        ("one site", "optimal", 100 + 5 * 10 + 10 * 30, ["West"]),
        ("growth", "optimal", 200 + 40 * 20, ["West", "Mid"]),
        ("impossible", "infeasible", None, []),
    ]
    today, best, *_, impossible = saved["scenarios"]
    assert (today["costs"]["fixed"], today["costs"]["serving"]) == (100, 700)
    assert best["service"]["mean_distance"] == pytest.approx(50 / 35)
    assert [each["share"] for each in best["service"]["within"]] == pytest.approx([30 / 35, 1])
    assert "capacity" in impossible["message"]
    assert impossible["folder"] is None
    assert histopt.read_plan(compared[1] / best["folder"]).objective == 250
    assert (compared[1] / today["folder"] / "evaluation.json").exists()


def test_each_is_set_against_the_baseline(compared):
    found = compared[0]
    assert (found["best"].difference, found["best"].opened, found["best"].closed) == (-550, ("West",), ())
    assert found["best"].moved_share == pytest.approx(25 / 35)
    assert found["growth"].closed == ("East",)
    moves = found.moves[found.moves["scenario"] == "growth"].drop(columns="scenario")
    assert moves.to_numpy().tolist() == [
        ["w", "East", "West", 80],
        ["e", "East", "Mid", 40],
        ["m", "East", "Mid", 20],
    ]


def test_the_workbook_has_the_same_figures(compared):
    book = openpyxl.load_workbook(compared[1] / "compare.xlsx")
    rows = list(book["Scenarios"].values)
    assert [row[rows[0].index("Cost")] for row in rows[1:]] == [800, 250, 450, 1000, None]
    assert list(book["Sites"].values)[1] == ("East", "open", "open", "closes", "closes")


def test_sites_without_a_limit_are_not_blamed_for_a_missing_plan():
    # On a ring of seven each town reaches its two neighbours, so it takes three sites.
    towns = pd.DataFrame({"customer": [*"abcdefg"], "demand": 1})
    ring = pd.DataFrame({"site": [*"abcdefg"], "customer": [*"bcdefga"], "distance": 1})
    case = histopt.read_case(customers=towns, tables={"distances": ring}, symmetric=True)
    two, three = histopt.compare(case, site_counts=[2, 3]).scenarios
    assert (two.status, three.objective) == ("infeasible", 4)
    assert "cannot be served with" in two.message


def test_site_counts_open_exactly_so_many(tmp_path, capsys):
    case = write_study(tmp_path).with_name("network")
    assert run(["compare", str(case), "--site-counts", "1..4", "--out", str(tmp_path / "out")]) == 0
    saved = json.loads((tmp_path / "out/compare.json").read_text())
    found = {each["name"]: each["objective"] for each in saved["scenarios"]}
    assert found == {"1": 450, "2": 250, "3": 300, "4": None}
    assert shlex.split(saved["command"])[1:] == ["compare", str(case), "--site-counts", "1..4"]
    assert "-44.4%" in capsys.readouterr().out
    assert run(["compare", str(case), "--site-counts", "4"]) == 3


@pytest.mark.parametrize("counts", ["0..3", "8..1", "1..1000", "two", "1,,2", 1.5])
def test_bad_site_counts(counts):
    with pytest.raises(histopt.InputError, match=r"such as 1\.\.8"):
        histopt.compare("case", site_counts=counts)


def test_a_name_never_becomes_a_path_outside(tmp_path):
    names = ["../../up", "/UP", "CON", "", "تهران" * 60]
    study, out = write_study(tmp_path), tmp_path / "deep/er/out"
    before = set(tmp_path.rglob("*"))
    found = histopt.compare(
        study, scenarios={name: {"plan": tmp_path / "flows.csv"} for name in names}, out=out
    )
    assert [each.name for each in found.scenarios] == names
    folders = {(out / each.folder).resolve() for each in found.scenarios}
    assert len({str(each).lower() for each in folders}) == len(names)
    assert {each.parent for each in folders} == {out / "scenarios"}
    assert all(each.is_relative_to(out) for each in set(tmp_path.rglob("*")) - before if each.is_file())


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"close": "Eastt"}, "did you mean 'East'"),
        ({"max_site": 1}, "did you mean 'max_sites'"),
        ({"plan": "none.csv"}, "no such file"),
        ({"open": "East", "close": "East"}, "both name"),
        ({"out": "elsewhere"}, "whole study"),
    ],
)
def test_a_fault_names_its_scenario_before_any_work(tmp_path, keys, words):
    with pytest.raises(histopt.InputError, match=f"Scenario 'last'.*{words}"):
        histopt.compare(write_study(tmp_path), scenarios={"first": {}, "last": keys}, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_cancel_keeps_the_scenarios_that_are_done(tmp_path):
    control = histopt.RunControl()
    found = histopt.compare(
        write_study(tmp_path), out=tmp_path / "out", control=control, progress=lambda *_: control.cancel()
    )
    assert found.interrupted
    assert [each.status for each in found.scenarios] == ["evaluated", *["no plan"] * 4]
    assert json.loads((tmp_path / "out/compare.json").read_text())["interrupted"]


def test_the_baseline_is_the_first_with_a_plan_and_split_moves_are_shared_out(tmp_path):
    split = pd.DataFrame(
        {"customer": [*"wwme"], "site": ["Mid", "East", "Mid", "East"], "share": [0.75, 0.25, 1, 1]}
    )
    scenarios = {"none": {"max_sites": 0}, "split": {"plan": split, "split": True}, "best": {}}
    heard = []
    found = histopt.compare(
        write_study(tmp_path), scenarios=scenarios, progress=lambda *both: heard.append(both)
    )
    assert (found.baseline, [note.kind for note in found.warnings]) == ("split", ["baseline_replaced"])
    moved = {tuple(row[1:4]): row[4] for row in found.moves.to_numpy()}
    assert moved == pytest.approx(
        {("w", "Mid", "West"): 15, ("w", "East", "West"): 5, ("m", "Mid", "West"): 5}
    )
    assert heard == [(1, 3), (2, 3), (3, 3)]


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ((100, 90), (95, 95), True),  # the dearer may yet be bettered
        ((100, 100), (95, 50), False),  # the cheaper can only get cheaper
        ((100, None), (99, 90), False),  # a plan that was given costs what it costs
        ((100, None), (105, 99), True),
        ((100, 100), (100, 100), False),
    ],
)
def test_a_difference_within_the_gaps(one, other, expected):
    first, second = (
        Scenario(name="", status="feasible", objective=cost, bound=bound, gap=bound and 1 - bound / cost)
        for cost, bound in (one, other)
    )
    assert within_gaps(first, second) == within_gaps(second, first) == expected


def test_dask_gives_the_same_comparison(compared, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
    ) as cluster:
        found = histopt.compare(
            write_study(tmp_path), scheduler=cluster.scheduler_address, out=tmp_path / "out"
        )
        assert any("solve" in name for name in cluster.scheduler.task_prefixes)
    pd.testing.assert_frame_equal(found.table, compared[0].table)
    assert (tmp_path / "out/scenarios/best/report.html").exists()
