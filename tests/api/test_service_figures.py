"""The service figures, and today's flows in the forms that planners keep them."""

import pandas as pd
import pytest

import histopt
from tests.hand_made import make_case

DISTANCE = [[100, 300, 900], [500, 400, 700]]
CASE = make_case([100, 100], [60, 30, 10], fixed=[50, 50], cost=[[1, 1, 9], [2, 2, 9]], distance=DISTANCE)


def test_the_figures_are_weighted_by_demand_and_read_back(tmp_path):
    result = histopt.solve(CASE, within="300,99", out=tmp_path)
    service = result.service
    assert (service.mean_distance, service.max_distance) == (pytest.approx(60 + 90 + 90), 900)
    assert [(each.distance, each.share) for each in service.within] == [(99, 0), (300, 0.9)]
    assert histopt.read_plan(tmp_path).service == service
    assert "90% within 300" in str(result)


def test_unserved_demand_is_within_no_distance():
    service = histopt.solve(CASE, shortage_cost=5).service
    assert service.mean_distance == pytest.approx((6000 + 9000) / 90)
    assert {each.distance: each.share for each in service.within} == {
        20: 0,
        50: 0,
        100: 0.6,
        200: 0.6,
        500: 0.9,
    }


def test_there_are_none_without_distances():
    assert histopt.solve(make_case([100], [60])).service is None


@pytest.mark.parametrize(
    ("text", "warns"),
    [
        ("site,customer,quantity\nA,c1,45\nB,c1,15\nB,c2,30\nA,c3,10\n", False),
        ("From;To;Qty\nA;c1;40\nA;c1;5\nB;c1;15\nB;c2;30\nA;c2;0\nA;c3;10\n", False),
        (",c1,c2,c3\nA,45,,10\nB,15,30,0\n", False),
        ("customer,A,B,Total\nc1,45,15,60\nc2,,30,30\nc3,10,,10\nTotal,55,45,100\n", False),
        (",A,B\nc1,75%,25%\nc2,0%,100%\nc3,100%,0%\n", False),
        ("customer,site,share,demand\nc1,A,0.75,1\nc1,B,0.25,1\nc2,B,1,1\nc3,A,1,1\n", False),
        ("site,customer,quantity\nA,c1,450\nB,c1,150\nB,c2,300\nA,c3,0\n", True),
    ],
)
def test_todays_flows(tmp_path, text, warns):
    (tmp_path / "today.csv").write_text(text)
    found = histopt.evaluate(CASE, tmp_path / "today.csv", split=True)
    assert found.passed
    assert found.objective == pytest.approx(100 + 45 + 30 + 60 + 90)
    assert found.site_risk.set_index("site")["peak_load"].to_dict() == pytest.approx({"A": 55, "B": 45})
    assert found.service.mean_distance == pytest.approx((4500 + 7500 + 12000 + 9000) / 100)
    assert [note.kind for note in found.warnings] == ["quantities_differ"] * warns
    assert histopt.solve(CASE, start=tmp_path / "today.csv").objective == 230


def test_a_negative_quantity_is_a_fault():
    with pytest.raises(histopt.InputError, match="negative"):
        histopt.evaluate(CASE, pd.DataFrame({"customer": ["c1"], "site": ["A"], "quantity": [-3]}))
