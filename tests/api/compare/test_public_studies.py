"""Other people's studies, from their files as they saved them. The answers are theirs, or by enumeration."""

import pandas as pd
import pytest

import histopt


def test_decision_spot(reference_data):
    found = histopt.compare(
        reference_data / "planners/decision-spot/Small Sample Data.xlsx",
        columns={"sites.site": "ID", "customers.customer": "ID"},
        distance_unit="mi",
        within=[400],
        site_counts=[3],
    )["3"]
    assert found.open_sites == ("7", "10", "15")
    assert found.objective == pytest.approx(62_231_267, rel=2e-6)  # they take another radius of the earth
    assert found.service.mean_distance == pytest.approx(367.9, abs=0.05)
    assert found.service.within[0].share == pytest.approx(0.6739, abs=5e-5)


def test_ticdat(reference_data):
    folder = reference_data / "planners/ticdat"
    tables = {"customers": folder / "sites.csv", "distances": folder / "distance.csv"}
    result = histopt.solve(folder, tables=tables, symmetric=True, max_sites=3)
    assert sorted(map(float, result.open_sites)) == [72, 78, 138]
    assert result.objective == pytest.approx(591_087_304.76, abs=0.01)


def test_superstore_lies_in_its_own_towns(reference_data, tmp_path):
    export = reference_data / "planners/superstore.xlsx"
    histopt.check(export, columns={"customer": "City+State"}, out=tmp_path)
    places = pd.read_csv(tmp_path / "places_looked_up.csv")
    assert (places["kind"] == "town").sum() == 604
    assert places["doubt"].isna().all()
