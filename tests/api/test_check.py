import pandas as pd
import pytest

import histopt
from histopt.api.check import check
from histopt.cli.main import run
from tests.hand_made import make_case
from tests.io.saving import assert_clean, clean_tables, save_folder


def test_a_sound_case_is_summed_up_and_nothing_is_written(tmp_path, capsys):
    before = sorted(save_folder(tmp_path).iterdir())
    assert_clean(check(tmp_path).case)
    assert run(["check", str(tmp_path), "--where", "date>=2024-01-10", "--decimal", "point"]) == 0
    printed = capsys.readouterr().out
    assert "2 sites and 3 customers" in printed
    assert "12,900 in all" in printed
    assert "2 dates, 2024-01-10 to 2024-01-17; each totals 1,135.25 to 1,334" in printed
    assert "--where left out 3 rows of 9" in printed
    assert sorted(tmp_path.iterdir()) == before


def test_faults_are_returned_and_the_command_exits_2(tmp_path, capsys):
    tables = clean_tables()
    tables["sites"][1][1:3] = ["\x1b[2Jmany", -1]
    found = check(save_folder(tmp_path, tables))
    assert (found.passed, len(found.faults), found.case) == (False, 2, None)
    assert run(["check", str(tmp_path)]) == 2
    printed = capsys.readouterr().err
    assert all(fault in printed for fault in found.faults)
    assert "\x1b" not in printed


def test_a_case_shows_its_size_and_none_of_its_insides():
    assert repr(make_case([5, 5], [1])) == "<Case: A case of 2 sites and 1 customer. Demand for 1 period.>"


def test_what_the_forecast_will_assume_is_noted():
    history = pd.DataFrame({"date": range(1, 13), "Ayr": [5] * 9 + [0] * 3, "Bath": [7] * 9 + [0] * 3})
    sites = pd.DataFrame({"site": ["A"], "capacity": 20, "fixed_cost": 1})
    found = check(sites=sites, history=history, costs=pd.DataFrame({"site": ["A"], "Ayr": 1, "Bath": 1}))
    assert found.notes[-1].startswith("From 10 on, most customers have no demand")
    assert histopt.solve(found.case).nominal_cost == pytest.approx(1 + 5 + 7)
