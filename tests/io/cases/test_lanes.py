"""Distances from a table or from coordinates, and the prices that follow from them."""

import numpy as np
import pandas as pd
import pytest

import histopt
from histopt.io.cases import read_case
from tests.io.saving import assert_clean, clean_tables, frame, noted, refusal, save_folder

DEMAND = [["customer", "demand"], ["a", 1], ["b", 2], ["c", 3]]
HALF = [["from", "to", "distance"], ["a", "b", 3], ["a", "c", 4], ["c", "b", 5]]
TRIANGLE = [["", "a", "b", "c"], ["a", "", 3, 4], ["b", "", "", 5], ["c", "", "", ""]]
WHOLE = [[0, 3, 4], [3, 0, 5], [4, 5, 0]]


def read(tmp_path, distances, **options):
    return read_case(save_folder(tmp_path, {"demand": DEMAND, "distances": distances}), **options)


@pytest.mark.parametrize("rows", [HALF, TRIANGLE])
def test_half_a_table_is_mirrored(tmp_path, rows):
    case = read(tmp_path, rows, symmetric=True, rate=2, min_charge=7)
    assert case.network.distance.tolist() == WHOLE
    assert case.network.unit_cost.tolist() == [[[7, 7, 8], [7, 7, 10], [8, 10, 7]]]
    assert noted(case, "read as the distances table", "--table distances=none")


def test_what_is_written_overrules_its_mirror_and_costs_are_mirrored_too(tmp_path):
    distance = read(tmp_path, [*HALF, ["b", "a", 9], ["c", "c", 1]], symmetric=True).network.distance
    assert distance.tolist() == [[0, 3, 4], [9, 0, 5], [4, 5, 1]]
    costs = frame(HALF).rename(columns={"distance": "cost"})
    assert read_case(demand=frame(DEMAND), costs=costs, symmetric=True).network.unit_cost.tolist() == [WHOLE]


def test_half_a_table_without_the_flag_asks_for_it(tmp_path):
    with pytest.raises(histopt.InputError, match=r"it reads with: --symmetric$"):
        read(tmp_path, HALF)


def test_a_missing_pair_is_forbidden_even_at_a_rate_of_0(tmp_path):
    rows = [["site", "a", "b", "c"], ["S", 1, "", 2], ["T", 3, 4, 5]]
    assert read(tmp_path, rows, rate=0).network.unit_cost.tolist() == [[[0, np.inf, 0], [0, 0, 0]]]


@pytest.mark.parametrize(
    ("row", "words"),
    [(["a", "b", 1], "repeats the site and customer of row 2"), (["b", "a", -1], "'-1' is negative")],
)
def test_a_bad_distance(tmp_path, row, words):
    with pytest.raises(histopt.InputError, match=words):
        read(tmp_path, [*HALF, row], symmetric=True)


def test_other_places_are_dropped_but_a_misspelt_one_is_not(tmp_path):
    remarks = [[*row, text] for row, text in zip(TRIANGLE, ["Remark", "ferry", "", ""], strict=True)]
    case = read(tmp_path, remarks, symmetric=True)
    assert case.network.distance.tolist() == WHOLE
    assert noted(case, "dropped 3 cells", "'Remark'")
    with pytest.raises(histopt.InputError, match=r"row 4, column 'to': 'B' is no place.*mean 'b'"):
        read(tmp_path, [*HALF[:3], ["c", "B", 5]], symmetric=True)


def test_a_header_may_give_the_unit(tmp_path):
    rows = [["from", "to", "Distance (mi)"], *HALF[1:]]
    assert read(tmp_path, rows, symmetric=True).network.distance_unit == "mi"
    assert "is in mi" in refusal(tmp_path, symmetric=True, distance_unit="km")


@pytest.mark.parametrize("rows", [[["what", "km"], ["x", "y"]], [HALF[0], ["Köln", "NA", "far"]]])
def test_a_stray_table_of_that_name_does_not_spoil_a_case_with_costs(tmp_path, rows):
    case = read_case(save_folder(tmp_path, clean_tables() | {"distances": rows}))
    assert_clean(case)
    assert any(note.kind == "files_ignored" and "distances.csv" in note for note in case.notes)
    assert "distances.csv" in refusal(tmp_path, tables={"distances": tmp_path / "distances.csv"})


def test_beside_costs_the_table_limits_the_reach(tmp_path):
    costs = [["site", "a", "b", "c"], ["S", 1, 1, 1], ["T", 2, 2, 2]]
    distances = [["site", "a", "b", "c"], ["S", 1, 9, ""], ["T", 1, 1, 1]]
    folder = save_folder(tmp_path, {"demand": DEMAND, "costs": costs, "distances": distances})
    assert histopt.solve(folder, max_distance=5).objective == 1 * 1 + 2 * 2 + 3 * 2
    assert read_case(folder, tables=["distances=none"]).network.distance is None


def test_miles_and_circuity():
    # A degree of latitude is 111.195 km on the mean sphere.
    table = pd.DataFrame({"customer": ["a", "b"], "lat": [10, 11], "lon": 5, "demand": 1})
    network = read_case(customers=table, distance_unit="mi", circuity=1.2, rate=2).network
    assert network.distance[0, 1] == pytest.approx(111.195 * 1.2 / 1.609344, rel=1e-5)
    assert network.unit_cost[0, 0, 1] == 2 * network.distance[0, 1]
    plane = table.rename(columns={"lat": "y", "lon": "x"})
    assert read_case(customers=plane, distance_unit="mi").network.distance[0, 1] == 1
    assert "--circuity is 0.5" in refusal(customers=table, circuity=0.5)
