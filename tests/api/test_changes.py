"""Corrected cells and changed sites, neither of which touches a file."""

import pandas as pd
import pytest

import histopt

SITES = "site,capacity,fixed_cost\nA,n/a,100\nB,80,300\nC,5,oops\n"


@pytest.fixture
def case(tmp_path):
    (tmp_path / "sites.csv").write_text(SITES)
    (tmp_path / "demand.csv").write_text("customer,demand\nnorth,30\nsouth,40\n")
    (tmp_path / "costs.csv").write_text("site,north,south\nA,1,5\nB,6,2\n")
    return tmp_path


MENDED = {"sites.csv!B2": 50, "sites.csv!4:4": ""}


def test_corrected_cells_are_read_and_noted_and_the_command_repeats_them(case):
    assert len(histopt.check(case).faults) == 2
    result = histopt.solve(case, corrections=MENDED)
    assert result.objective == 100 + 300 + 30 * 1 + 40 * 2
    assert [note.row for note in result.notes if note.kind == "cell_corrected"] == [2, 4]
    assert "--correct 'sites.csv!B2=50' --correct 'sites.csv!4:4='" in result.command
    assert (case / "sites.csv").read_text() == SITES


@pytest.mark.parametrize("name", ["customers", "[book.xlsx]customers"])
def test_a_correction_finds_its_sheet(tmp_path, name):
    rows = pd.DataFrame({"customer": ["a", "b"], "x": [0, 1], "y": [0, 1], "demand": [3, "?"]})
    rows.to_excel(tmp_path / "book.xlsx", sheet_name="customers", index=False)
    assert "totals 10." in str(histopt.check(tmp_path / "book.xlsx", corrections=[f"{name}!d3=7"]))


@pytest.mark.parametrize(
    "stray",
    ["sites.csv!B9=1", "sites.csv!Z2=1", "other.csv!B2=1", "B2=1", "sites.csv!2:3=", "sites.csv!2:2=x"],
)
def test_a_correction_that_fits_no_cell_is_refused(case, stray):
    (fault,) = histopt.check(case, corrections=["sites.csv!B2=50", "sites.csv!4:4=", stray]).faults[:1]
    assert (fault.kind, fault.option, fault.value) == ("bad_option", "corrections", stray)


def test_scenarios_change_one_sites_figures(case):
    scenarios = {
        "as it is": {},
        "larger": {"site_capacity": {"A": "unlimited"}},
        "and B is free": {"site_capacity": ["A=70"], "site_fixed_cost": {"B": 0}},
    }
    histopt.write_study(case / "study.toml", {"case": case, "corrections": MENDED}, scenarios)
    found = histopt.compare(case / "study.toml", threads=1)
    assert [each.objective for each in found.scenarios] == [510, 100 + 30 + 200, 100 + 30 + 80]


@pytest.mark.parametrize("given", [{"Z": 5}, {"A": -1}, "A", {"A": "unlimited"}])
def test_a_figure_needs_a_known_site_and_a_number(case, given):
    with pytest.raises(histopt.InputError) as refusal:
        histopt.solve(case, corrections=MENDED, site_fixed_cost=given)
    assert refusal.value.faults[0].option == "site_fixed_cost"
