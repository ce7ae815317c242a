"""Reading sizes, plants, inbound lanes and products."""

import numpy as np
import pytest

import histopt
from histopt.io.cases import read_case
from tests.io.saving import assert_clean, clean_tables, noted, refusal, save_folder, save_workbook
from tests.two_tiers import two_tier_case, two_tiers, with_row

YEARS = [
    ["date", "customer", "product", "demand"],
    ["2021-01-01", "a", "Jam", 90],
    ["2021-01-01", "b", "Jam", 5],
    ["2022-01-01", "a", "Tea", 10],
    ["2023-01-01", "a", "Tea", 40],
    ["2023-01-01", "a", "Tea", -10],
    ["2023-01-01", "a", "Jam", 10],
]


def assert_two_tiers(case):
    sizes, plants = case.network.sizes, case.network.plants
    assert (sizes.site.tolist(), sizes.name) == ([0, 0, 1], ("small", "large", "usual"))
    assert [each.tolist() for each in (sizes.capacity, sizes.fixed_cost, sizes.min_load)] == [
        [50, 200, 100],
        [100, 150, 120],
        [0, 10, 0],
    ]
    assert (plants.names, plants.products) == (("Perth", "Quito"), ("Tea", "Jam"))
    assert plants.capacity.tolist() == [[50, 100], [100, 0]]
    assert plants.delivered_cost.tolist() == [[[2, 3], [5, 6]], [[8, np.inf], [4, np.inf]]]
    assert plants.points.tolist() == [[0, 3], [10, 4]]
    assert case.demand.values[..., None] * case.demand.mix == pytest.approx(np.array([[[40, 20], [30, 0]]]))


def test_from_frames_files_a_workbook_and_a_study(tmp_path):
    folder = save_folder(tmp_path / "case", two_tiers())
    (folder / "supply.csv").rename(tmp_path / "works.csv")
    (tmp_path / "study.toml").write_text('case = "case"\ntables = { supply = "works.csv" }\n')
    assert_two_tiers(two_tier_case())
    assert_two_tiers(histopt.read_case(tmp_path / "study.toml"))
    assert_two_tiers(book := read_case(save_workbook(tmp_path / "case.xlsx", two_tiers())))
    assert all(noted(book, f"--table {name}=none") for name in ("sizes", "supply", "inbound"))


@pytest.mark.parametrize(
    "changes",
    [
        {"inbound": [["", "A", "B"], ["Perth", 1, 4], ["Quito", 5, 1]]},
        {"inbound": [["", "Perth", "Quito"], ["A", 1, 5], ["B", 4, 1]]},
        {"demand": [["customer", "Tea", "Jam"], ["a", 40, 20], ["b", 30, 0]]},
    ],
)
def test_matrices(tmp_path, changes):
    assert_two_tiers(read_case(save_folder(tmp_path, two_tiers(**changes))))


def test_a_product_may_have_a_lane_of_its_own_and_a_missing_lane_is_forbidden():
    rows = [["plant", "site", "product", "unit_cost"], ["Perth", "A", "Jam", 7], ["Perth", "A", "", 1]]
    case = two_tier_case({"inbound": [*rows, ["Quito", "A", "Tea", 2]]})
    assert case.network.plants.lane_cost[:, 0].tolist() == [[1, 7], [2, np.inf]]
    assert np.isinf(case.network.plants.lane_cost[:, 1]).all()
    assert any("no plant reaches 'B'" in warning for warning in case.warnings)


def test_the_inbound_rate_prices_the_distance():
    lanes = two_tier_case({"inbound": None}, inbound_rate=2).network.plants.lane_cost[..., 0]
    assert lanes == pytest.approx(2 * np.sqrt([[9, 109], [116, 16]]))


def test_a_plant_that_a_filter_leaves_out_takes_its_lanes_along():
    case = two_tier_case(with_row("demand", ["b", "Jam", 1]), where={"product": "Jam"})
    assert (case.network.plants.names, case.demand.values.tolist()) == (("Perth",), [[20, 1]])
    assert noted(case, "dropped the lanes of 'Quito'")


def test_a_supply_whose_capacity_may_be_unread_warns():
    case = two_tier_case({"supply": [["plant", "most"], ["Perth", 5], ["Quito", 5]]})
    assert np.isinf(case.network.plants.capacity).all()
    assert any("no plant has a limit; if it is among 'most'" in warning for warning in case.warnings)


def test_a_history_gives_the_mix_of_its_last_year_or_else_the_customers_earlier_one():
    network = two_tier_case({"demand": None, "history": YEARS}).network
    assert network.plants.mix.tolist() == [[0.75, 0.25], [0, 1]]
    second_year = np.datetime64("2022-01-01").item().toordinal()
    assert network.as_known_before(second_year).plants.mix.tolist() == [[0, 1], [0, 1]]


@pytest.mark.parametrize(
    ("changes", "place", "words"),
    [
        (with_row("inbound", ["Pert", "A", 1], 1), "inbound.csv, row 2, column 'plant'", "mean 'Perth'?"),
        (with_row("inbound", ["Perth", "AA", 1], 1), "inbound.csv, row 2, column 'site'", "mean 'A'?"),
        (with_row("inbound", ["Perth", "A", 2]), "inbound.csv, row 6", "repeats the plant and site of row 2"),
        (with_row("sizes", ["BB", "tiny", 1, 1, 0]), "sizes.csv, row 5, column 'site'", "mean 'B'?"),
        (
            with_row("sizes", ["A", "small", 1, 1, 0]),
            "sizes.csv, row 5",
            "repeats the site and size of row 2",
        ),
        (with_row("sizes", ["A", "tiny", 1, 1, 5]), "row 5, column 'min_load'", "above the capacity of 1"),
        (with_row("demand", ["b", "Teas", 1]), "demand.csv, row 5, column 'product'", "mean 'Tea'?"),
        (with_row("supply", ["Quito", "Jams", 1, 1, 10, 4]), "supply.csv, row 5", "mean 'Jam'?"),
        (
            with_row("supply", ["Perth", "Tea", 1, 1, 0, 3]),
            "supply.csv, row 5",
            "repeats the plant and product",
        ),
        ({"supply": [["plant", "x", "y"], ["", 0, 3]]}, "supply.csv, row 2, column 'plant'", "is blank"),
        ({"inbound": None}, "supply.csv", "or give --inbound-rate R"),
        ({"inbound": [["works", "site", "unit_cost"], ["Perth", "A", 1]]}, "inbound.csv, row 1", "'plant'"),
        ({"demand": [["customer", "demand"], ["a", 1], ["b", 1]]}, "demand.csv", "no product column"),
        (
            {"sizes": None, "sites": [["site", "capacity", "min_load", "x", "y"], ["A", 9, 10, 0, 0]]},
            "sites.csv, row 2, column 'min_load'",
            "above the capacity of 9",
        ),
    ],
)
def test_a_fault_has_its_place_and_its_remedy(tmp_path, changes, place, words):
    message = refusal(save_folder(tmp_path, two_tiers(**changes)))
    assert any(place in line and words in line for line in message.splitlines()), message


def test_an_inbound_rate_needs_plants_with_places_and_no_inbound_table(tmp_path):
    placeless = [["plant"], ["Works 1"]]
    for at, (changes, words) in enumerate(
        [
            ({}, "there is an inbound table"),
            ({"inbound": None, "supply": None}, "there is no supply table"),
            ({"inbound": None, "supply": placeless}, "needs to know where the plants are"),
        ]
    ):
        assert words in refusal(save_folder(tmp_path / str(at), two_tiers(**changes)), inbound_rate=1)


def test_a_table_that_misses_by_one_column_is_ignored_with_a_warning(tmp_path):
    sizes = [["site", "size", "capacty", "fixed_cost"], ["A", "small", 1, 1]]
    case = read_case(save_folder(tmp_path, two_tiers(sizes=sizes)))
    assert case.network.sizes is None
    assert any("did you mean 'capacty'" in warning for warning in case.warnings)


def test_a_case_without_a_supply_table_means_what_it_always_did(tmp_path):
    tables = clean_tables()
    header, *rows = tables["history"]
    halves = [[*row[:2], row[2] / 2, product] for row in rows for product in ("Tea", "Jam")]
    tables |= {"plants": tables.pop("sites"), "history": [[*header, "product"], *halves]}
    tables |= {"supply": [["item", "stock"], ["x", 1]], "sizes": [["shoe", "size"], ["x", 38]]}
    case = read_case(save_workbook(tmp_path / "case.xlsx", tables | {"inbound": two_tiers()["inbound"]}))
    assert_clean(case)
    assert (case.network.plants, case.network.sizes, case.warnings) == (None, None, ())
    assert noted(case, "summed its products")


def test_without_a_supply_table_a_filter_on_the_product_is_the_historys_alone(tmp_path):
    sites = [["site", "product", "x", "y"], ["A", "frozen", 0, 0]]
    tables = two_tiers(sites=sites, history=YEARS, demand=None, sizes=None, supply=None, inbound=None)
    case = read_case(save_folder(tmp_path, tables), where={"product": "Jam"})
    assert (case.network.sites, np.nansum(case.history.values)) == (("A",), 105)


def test_check_writes_the_case_as_it_was_understood(tmp_path):
    checked = histopt.check(save_folder(tmp_path / "case", two_tiers()), out=tmp_path / "out")
    assert "2 plants can make 150 of product Tea and 100 of product Jam" in str(checked)
    assert_two_tiers(read_case(tmp_path / "out"))


def test_a_written_history_keeps_its_mix_and_a_rate_becomes_a_table(tmp_path):
    folder = save_folder(tmp_path / "case", two_tiers(demand=None, history=YEARS, inbound=None))
    checked = histopt.check(folder, inbound_rate=2, out=tmp_path / "out")
    given, written = read_case(folder, inbound_rate=2), read_case(tmp_path / "out")
    assert "--inbound-rate" not in str(checked).splitlines()[-1]
    assert written.history.values == pytest.approx(given.history.values, nan_ok=True)
    for name in ("mix", "delivered_cost", "capacity"):
        assert getattr(written.network.plants, name) == pytest.approx(getattr(given.network.plants, name))
