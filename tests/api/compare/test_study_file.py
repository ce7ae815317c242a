import shlex

import pandas as pd
import pytest

import histopt
from histopt.api.overrides import overridden
from histopt.cli.main import run
from tests.api.compare.studies import STUDY, write_study

TOP = 'case = "network"\nmax_sites = 1\nplan = "flows.csv"\nout = "results"\n'


def test_every_command_takes_the_keys_at_the_top(tmp_path, capsys):
    study = write_study(tmp_path, TOP)
    assert histopt.check(study).passed
    assert histopt.read_case(study).network.sites == ("West", "Mid", "East")
    assert not (tmp_path / "results").exists()
    assert histopt.evaluate(study).objective == 800
    assert histopt.solve(study, max_sites=2).objective == 250
    assert run(["solve", str(study)]) == 0
    assert histopt.read_plan(tmp_path / "results").objective == 450
    assert f"The results are in {tmp_path / 'results'}" in capsys.readouterr().out


def test_the_what_ifs_are_flags_and_the_command_repeats_them(tmp_path):
    case = write_study(tmp_path).with_name("network")
    first = histopt.solve(case, open="Mid", close=["East", "West"], demand_factor=2)
    assert first.objective == 100 + 2 * (20 * 10 + 10 * 20)
    assert run([*shlex.split(first.command)[1:], "--out", str(tmp_path / "again")]) == 0
    assert histopt.read_plan(tmp_path / "again").objective == first.objective


def test_the_demand_factor_scales_a_history():
    history = pd.DataFrame({"date": range(1, 31), "customer": "c", "demand": 10})
    costs = pd.DataFrame({"site": ["A"], "customer": ["c"], "unit_cost": [1]})
    case = histopt.read_case(sites=pd.DataFrame({"site": ["A"]}), history=history, costs=costs)
    result = histopt.solve(case, demand_factor=1.5)
    assert result.objective == pytest.approx(15)
    assert result.needed_capacity == pytest.approx({"A": 15})


@pytest.mark.parametrize(
    ("text", "words", "row"),
    [
        ("\nprotecton = 0.9", "did you mean 'protection'", 2),
        ("[scenario.a]", "did you mean 'scenarios'", 1),
        ("[scenarios.a]\nmax-sites = 2", "scenario 'a'; did you mean 'max_sites'", 2),
        ("[scenarios.a]\nout = 'x'", "move it to the top", 2),
        ("protection = 95", "a fraction between 0 and 1", 1),
        ("case = 7", "give a path", 1),
        ('case = "C:\\Users\\me"', "single quotes", 1),
        ('case = "data\\new.csv"', "single quotes", 1),
        ("\n\ncase = “network”", "straight quotes", 3),
        ("case = network", 'key = "text"', 1),
        ("[scenarios.four sites]", '"four sites"', 1),
        ("[scenarios.a]\n[scenarios.a]", "only once", 2),
        ("[[scenarios]]\nname = 'a'", "no names", None),
        ("within = " + "[" * 5000, "too deeply", None),
        ("a." * 5000 + "a = 1", "too deeply", None),
        ("#" * (2**20 + 1), "limit of 1,048,576", None),
        ("\n".join(f"[scenarios.{count}]" for count in range(101)), "limit of 100", None),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_fault_has_its_line_and_its_remedy(tmp_path, text, words, row):
    with pytest.raises(histopt.InputError) as caught:
        histopt.read_study(write_study(tmp_path, text))
    assert words in str(caught.value)
    assert caught.value.faults[0].row == row


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_it_reads_as_notepad_saves_it(tmp_path, encoding):
    text = "case = 'data\\net'\r\ncolumns = { sites.site = \"Größe der Städte\" }\r\n"
    (tmp_path / "a.toml").write_bytes(text.encode(encoding))
    expected = {"case": tmp_path / "data/net", "columns": {"sites.site": "Größe der Städte"}}
    assert histopt.read_study(tmp_path / "a.toml").options == expected


def test_a_written_study_reads_back_after_its_folder_moves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_study(tmp_path / "old", STUDY)
    options = {
        "case": "old/network",
        "tables": ["costs=none"],
        "max_sites": 1,
        "within": (0, 10.5),
        "gap": None,
    }
    scenarios = {'a "b"\\ 😀': {"plan": tmp_path / "old/flows.csv"}, "free": {"max_sites": None}, "same": {}}
    histopt.write_study("old/new.toml", options, scenarios)
    (tmp_path / "old").rename("moved")
    found = histopt.compare("moved/new.toml")
    assert {each.name: each.objective for each in found.scenarios} == dict(
        zip(scenarios, [800, 250, 450], strict=True)
    )
    assert [path.as_posix() for path in histopt.read_study("moved/new.toml").paths] == [
        "moved/network",
        "moved/flows.csv",
    ]


@pytest.mark.parametrize("options", [{"protecton": 0.9}, {"sites": pd.DataFrame()}, {"gap": 7}])
def test_a_study_that_would_not_read_is_not_written(tmp_path, options):
    with pytest.raises(histopt.InputError):
        histopt.write_study(study := write_study(tmp_path), options)
    assert study.read_text() == STUDY


def test_later_keys_win_and_lists_by_name_add_up():
    top = {
        "protection": 0.9,
        "close": ["A", "B"],
        "columns": {"date": "Shipped", "customer": "Town"},
        "tables": {"sites": "a.csv", "history": "b.csv"},
        "max_sites": 3,
    }
    own = {
        "nominal": True,
        "open": "A",
        "close": 7,
        "columns": ["customer=Zip"],
        "history": "c.csv",
        "max_sites": None,
    }
    merged = overridden(top, own)
    assert list(map(str, merged.pop("columns"))) == ["date=Shipped", "customer=Zip"]
    assert merged == {
        "nominal": True,
        "open": "A",
        "close": ["B", "7"],
        "tables": {"sites": "a.csv"},
        "history": "c.csv",
    }
