"""Cases that say where things are by name, and that have no sites or no figures for them."""

import numpy as np
import pandas as pd
import pytest

import histopt
from histopt.io.cases import read_case, sites
from tests.io.saving import frame, noted, refusal, save_folder

ORDERS = [
    ["Order Date", "Customer", "City", "State", "Zip", "Qty"],
    ["2024-01-01", "Acme", "Portland", "OR", 97201, 5],
    ["2024-01-01", "Acme", "Portland", "ME", 4101, 7],
    ["2024-01-02", "Bolt", "Portland", "OR", 97230, 1],
    ["2024-01-02", "Bolt", "Denver", "CO", "", 2],
]
JOINED = {"columns": ["customer=City+State"]}


def warned(case, *words):
    return any(note.warning and all(word in note for word in words) for note in case.notes)


def customers(*rows, header=("customer", "city", "state", "demand")):
    return frame([list(header), *rows])


def test_one_file_of_orders_is_a_case(tmp_path):
    path = save_folder(tmp_path, {"export": ORDERS}) / "export.csv"
    assert refusal(path).endswith("it reads with: --column customer=City+State")
    case = read_case(path, **JOINED, distance_unit="mi")
    network = case.network
    assert network.sites == network.customers == ("Portland, OR", "Portland, ME", "Denver, CO")
    assert np.nansum(case.history.values, axis=0).tolist() == [6, 7, 2]
    assert (network.distance[0, 1], network.distance_unit) == (pytest.approx(2535, rel=0.01), "mi")
    assert np.isinf(network.capacity).all()
    assert not network.fixed_cost.any()
    assert warned(case, "no capacity")
    assert warned(case, "no fixed_cost")


def test_a_joined_name_can_be_tested_and_a_real_header_wins():
    kept = read_case(history=frame(ORDERS), **JOINED, where=["City+State!=Portland, ME"])
    assert kept.network.customers == ("Portland, OR", "Denver, CO")
    real = frame(ORDERS).assign(**{"City+State": list("abac")})
    assert read_case(history=real, **JOINED).network.customers == ("a", "b", "c")


def test_customers_that_are_states_lie_in_them_whatever_the_towns():
    orders = frame([*ORDERS, ["2024-01-02", "Cog", "Bend", "OR", "", 1]])
    case = read_case(history=orders, columns=["customer=State"], country="US")
    assert case.network.customers == ("OR", "ME", "CO")
    assert case.network.geography.customers[2] == pytest.approx([-105, 39.5], abs=1)


def test_the_first_column_that_places_a_row_counts():
    header = ("customer", "lat", "lon", "point", "city", "postcode", "country", "demand")
    rows = [
        ["a", 10, 20, "POINT (1 2)", "Boston", "80202", "US", 1],
        ["b", "", "", "POINT (1 2)", "Boston", "80202", "US", 1],
        ["c", "", "", "", "Boston", "02134", "US", 1],
        ["d", "", "", "", "", "80202", "US", 1],
    ]
    points = read_case(customers=customers(*rows, header=header)).network.geography.customers
    assert points == pytest.approx(np.array([[20, 10], [1, 2], [-71.06, 42.36], [-105, 39.75]]), abs=0.02)


@pytest.mark.parametrize(("demand", "is_warning"), [(1, False), (3, True)])
def test_guesses_are_listed_and_past_one_percent_a_warning(demand, is_warning):
    table = customers(["a", "Denver", "CO", 200 - demand], ["b", "Lake Nowhere", "TX", demand])
    [note] = [note for note in read_case(customers=table).notes if note.kind == "places_guessed"]
    assert f"'b' ({demand / 2:.2f}%) at Texas" in note
    assert note.warning == is_warning


def test_an_unknown_place_is_a_fault_only_where_distances_are_needed():
    known = [[town, town, "TX", 1] for town in ("Dallas", "Austin", "Waco")]
    table = customers(*known, ["x", "Qqzzx", "", 1])
    message = refusal(customers=table)
    assert "row 4, column 'customer': 'x' is in 'Qqzzx', which is no known place; give its lat" in message
    assert message.endswith("it reads with: --where 'customers.customer!=x'")
    costs = pd.DataFrame({"site": "S", "customer": table["customer"], "unit_cost": 1})
    case = read_case(customers=table, costs=costs, sites=pd.DataFrame({"site": ["S"], "city": "Reno"}))
    assert case.network.geography is None
    assert noted(case, "'Qqzzx'", "no map")


def test_plain_names_are_places_only_if_most_are():
    def demand(*names):
        return pd.DataFrame({"customer": names, "demand": 1})

    case = read_case(demand=demand("Boston", "Denver"))
    assert warned(case, "each taken for a city")
    assert case.network.distance[0, 1] == pytest.approx(2840, rel=0.01)
    assert "no costs table" in refusal(demand=demand("North", "South", "East", "West"))


def test_two_spellings_of_one_town_are_pointed_out():
    table = pd.DataFrame({"customer": ["St. Louis", "SAINT LOUIS", "Reno"], "demand": 1})
    assert noted(read_case(demand=table, country="US"), "one place", "'St. Louis' = 'SAINT LOUIS'")


def test_a_wide_history_may_have_its_places_beside_the_names():
    wide = frame([["customer", "city", "zip", "2024-01", "2024-02"], ["a", "Reno", 89501, 1, 2]])
    case = read_case(history=wide, country="US")
    assert case.history.values.tolist() == [[1], [2]]
    assert case.network.geography.customers[0] == pytest.approx([-119.8, 39.5], abs=0.1)


def test_of_too_many_candidates_every_cluster_keeps_one(monkeypatch):
    monkeypatch.setattr(sites, "MOST_CANDIDATES", 6)
    rng = np.random.default_rng(0)
    x = np.repeat([0, 100, 200, 300, 400], [60, 10, 10, 10, 10]) + rng.random(100)
    table = pd.DataFrame({"customer": range(100), "x": x, "y": 0, "demand": 1, "pinned_site": ""})
    table.loc[0, "pinned_site"] = "17"
    case = read_case(customers=table)
    assert len(case.network.sites) == 6
    assert "17" in case.network.sites
    assert case.network.distance.min(axis=0).max() < 1
    assert warned(case, "6 well-spread", "bound")


LINE = pd.DataFrame({"customer": list("abc"), "x": [0, 1, 10], "y": 0, "demand": [5, 3, 4]})


def test_no_limit_may_be_blank_or_a_word_and_a_flag_sets_all():
    table = pd.DataFrame({"site": list("ABCD"), "capacity": [7, "", "Unlimited", "inf"], "x": 0, "y": 0})
    case = read_case(sites=table.assign(Lease=5), customers=LINE)
    assert case.network.capacity.tolist() == [7, np.inf, np.inf, np.inf]
    assert warned(case, "'B' is blank")
    assert warned(case, "no fixed_cost", "'Lease'", "--column sites.fixed_cost=")
    network = read_case(sites=table, customers=LINE, capacity=9, fixed_cost=2).network
    assert (network.capacity.tolist(), network.fixed_cost.tolist()) == ([9] * 4, [2] * 4)
    assert "'-inf' is not a number" in refusal(sites=table.assign(capacity="-inf"), customers=LINE)


@pytest.mark.parametrize("engine", ["search", "milp"])
def test_sites_without_limits_are_planned(engine, tmp_path):
    result = histopt.solve(customers=LINE, max_sites=2, engine=engine, out=tmp_path)
    assert (result.open_sites, result.objective) == (("a", "c"), 3)
    assert histopt.evaluate(None, tmp_path / "plan.json", customers=LINE).passed
    assert not any(note.kind == "every_site_opens" for note in result.notes)
    assert warned(histopt.solve(customers=LINE, engine=engine), "every site would open", "--site-counts")
