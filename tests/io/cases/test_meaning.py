"""What the tables of a case mean together."""

import math

import numpy as np
import pytest

from histopt.io.cases import read_case
from tests.io.saving import NAMES, PAST, assert_clean, clean_tables, frame, noted, refusal, save_folder

SITE = frame([["site", "capacity", "fixed_cost", "x", "y"], ["A", 10, 1, 0, 0]])
CUSTOMER = frame([["customer", "x", "y"], ["c", 3, 4]])
DEMAND = frame([["customer", "demand"], ["c", 0]])


def with_history(rows, **options):
    return read_case(sites=SITE, customers=CUSTOMER, history=frame(rows), **options)


def test_one_site_one_customer_no_demand_and_a_rate():
    case = read_case(sites=SITE, customers=CUSTOMER, demand=DEMAND, rate=2)
    assert case.network.distance.tolist() == [[5]]
    assert case.network.unit_cost.tolist() == [[[10]]]
    assert (case.demand.periods, case.demand.values.tolist()) == (("1",), [[0]])


def test_great_circle_distances():
    sites = frame([["site", "capacity", "fixed_cost", "lat", "lon"], ["A", 1, 1, 0, 179.5]])
    customers = frame([["customer", "lat", "lon", "demand"], ["east", 0, -179.5, 1], ["pole", 90, 0, 2]])
    case = read_case(sites=sites, customers=customers)
    degree = 2 * math.pi * 6371.0088 / 360
    np.testing.assert_allclose(case.network.unit_cost, [[[degree, 90 * degree]]])
    assert case.demand.values.tolist() == [[1, 2]]


def test_status_and_handling_cost():
    rows = [["A", 1, 1, 0, 0, "Open", 2], ["B", 1, 1, 0, 0, "", ""], ["C", 1, 1, 0, 0, "CLOSED", 0.5]]
    sites = frame([[*SITE.columns, "status", "handling_cost"], *rows])
    network = read_case(sites=sites, customers=CUSTOMER, demand=DEMAND).network
    assert network.forced_open.tolist() == [True, False, False]
    assert network.forced_closed.tolist() == [False, False, True]
    assert network.handling_cost.tolist() == [2, 0, 0.5]


@pytest.mark.parametrize(
    ("given", "ordered"),
    [
        (["10", "2", "1"], ("1", "2", "10")),
        (["P10", "P2"], ("P2", "P10")),
        (["Feb 2024", "Dec 2023"], ("2023-12", "2024-02")),
        (["2024-W10", "2024-W09"], ("2024-W09", "2024-W10")),
        (["2024-02-01", "2024-01-01"], ("2024-01-01", "2024-02-01")),
        (["y1 part 10", "y1 part 9"], ("y1 part 9", "y1 part 10")),
        (["spring", "summer", "autumn"], ("spring", "summer", "autumn")),
    ],
)
def test_periods_are_in_natural_order(given, ordered):
    demand = frame([["customer", "period", "demand"], *(["c", period, n] for n, period in enumerate(given))])
    found = read_case(sites=SITE, customers=CUSTOMER, demand=demand).demand
    assert found.periods == ordered
    places = list(range(len(given)))
    assert found.values.ravel().tolist() == (places if tuple(given) == ordered else places[::-1])


@pytest.mark.parametrize(
    "rows",
    [
        [["site", "customer", "period", "unit_cost"], ["A", "c", "Feb 2024", 8], ["A", "c", "Jan 2024", 7]],
        [["site", "customer", "2024-02", "2024-01"], ["A", "c", 8, 7]],
        [["period", "site", "c"], ["2024-02", "A", 8], ["2024-01", "A", 7]],
    ],
)
def test_costs_by_period_line_up_with_demand(rows):
    demand = frame([["customer", "2024-01", "2024-02"], ["c", 1, 2]])
    network = read_case(sites=SITE, demand=demand, costs=frame(rows)).network
    assert (network.cost_periods, network.unit_cost.ravel().tolist()) == (("2024-01", "2024-02"), [7, 8])


def test_repeats_are_summed_blanks_stay_unknown_and_forecasts_may_run_ahead():
    rows = [
        [1, "c", 2, 1],
        [1, "c", 3, 1],
        [2, "c", "", ""],
        [3, "c", 0, ""],
        [4, "c", "", 9],
        [1, "z", 5, ""],
    ]
    case = with_history([["date", "customer", "demand", "forecast"], *rows])
    assert (case.history.dates, case.history.times) == (("1", "3", "4"), None)
    np.testing.assert_equal(case.history.values.ravel(), [5, 0, np.nan])
    np.testing.assert_equal(case.history.forecast.ravel(), [2, np.nan, 9])
    assert noted(case, "summed 1 row")
    assert noted(case, "ignored 1 blank")
    assert noted(case, "dropped 1 row of 1 customer", "'z'")


def test_one_date():
    assert with_history([["date", "customer", "demand"], ["2024-05-06", "c", 1]]).history.dates == (
        "2024-05-06",
    )


@pytest.mark.parametrize(
    ("unit", "parts", "dates"),
    [
        ("Month", [12, 1], ("2023-12", "2024-01")),
        ("Month", ["Dec", "Jan"], ("2023-12", "2024-01")),
        ("Week", [52, 2], ("2023-12-25", "2024-01-08")),
    ],
)
def test_a_year_in_a_column_of_its_own(unit, parts, dates):
    rows = [["Year", unit, "customer", "demand"], [2023, parts[0], "c", 1], [2024, parts[1], "c", 2]]
    assert with_history(rows).history.dates == dates


def test_a_customer_with_no_costs_is_unreachable_not_free(tmp_path):
    tables = clean_tables()
    tables["costs"] = [row for row in tables["costs"] if row[1] != "NA"]
    case = read_case(save_folder(tmp_path, tables))
    assert np.isinf(case.network.unit_cost[0, :, 1]).all()
    assert noted(case, "no site can serve 'NA'")


def test_the_history_has_first_claim_on_column_and_where(tmp_path):
    tables = clean_tables()
    past = tables.pop("history")
    tables["sites"] = [[*row, "type" if row[0] == "site" else "cold"] for row in tables["sites"]]
    tables["customers"] = [[*row, "area" if row[0] == "customer" else "EU"] for row in tables["customers"]]
    rows = [["Day", "area", "Sold", "type"], *([*row, kind] for row in past[1:] for kind in ("fresh", "dry"))]
    history = save_folder(tmp_path / "other", {"export": rows}) / "export.csv"
    folder = save_folder(tmp_path / "case", tables)
    case = read_case(
        folder, history=history, columns={"customer": "area", "demand": "sold"}, where=["type=Fresh"]
    )
    assert_clean(case)
    flags = ("--column", "customer=area", "--column", "demand=sold", "--where", "type=Fresh")
    assert case.origin.arguments == (str(folder), "--history", str(history), *flags)
    assert set(case.origin.files) == {history, *folder.iterdir()}


def test_where_can_name_its_table_and_offer_alternatives(tmp_path):
    where = ["customers.customer=NA", "customers.customer=Zürich", "date>2024-01-03"]
    case = read_case(save_folder(tmp_path), where=where)
    assert case.network.customers == NAMES[:2]
    assert case.history.values.tolist() == [row[:2] for row in PAST[1:]]


def test_a_long_table_with_unknown_headers_is_not_taken_for_a_matrix():
    rows = [["date", "nbr", "sold"], *([day, shop, 5] for day in (1, 2) for shop in (7, 8))]
    costs = frame([["site", "customer", "unit_cost"], ["A", 7, 1], ["A", 8, 1]])
    assert "--column customer=HEADER" in refusal(sites=SITE, history=frame(rows), costs=costs)


def test_a_matrix_that_could_be_read_both_ways_is_refused():
    sites = frame([["site", "capacity", "fixed_cost"], ["A", 1, 1], ["B", 1, 1]])
    demand = frame([["customer", "demand"], ["A", 1], ["B", 1]])
    rows = [["", "A", "B"], ["A", 0, 1], ["B", 2, 0]]
    assert "write 'site' or 'customer' above" in refusal(sites=sites, demand=demand, costs=frame(rows))
    rows[0][0] = "customer"
    assert read_case(sites=sites, demand=demand, costs=frame(rows)).network.unit_cost.tolist() == [
        [[0, 2], [1, 0]]
    ]


def test_customers_that_are_called_like_columns():
    demand = frame([["customer", "demand"], ["T", 1], ["Market", 2], ["Total", 4], ["Source Foods", 8]])
    costs = frame([["site", "T", "Market", "Total", "Source Foods"], ["A", 1, 2, 3, 4]])
    customers = frame([["city", "name"], *enumerate(demand["customer"])])
    case = read_case(sites=SITE, customers=customers, demand=demand, costs=costs)
    assert case.demand.values.tolist() == [[1, 2, 4, 8]]
    assert case.network.unit_cost.tolist() == [[[1, 2, 3, 4]]]


def test_costs_for_the_period_all_are_not_dropped_as_a_total():
    demand = frame([["customer", 1, 2], ["c", 1, 2]])
    costs = frame([["site", "customer", "period", "unit_cost"], ["A", "c", "all", 9], ["A", "c", 1, 7]])
    assert "'all' is not among the periods" in refusal(sites=SITE, demand=demand, costs=costs)


def test_times_of_day_are_kept_apart_with_a_note():
    case = with_history(
        [["date", "customer", "demand"], ["2024-05-06 08:00", "c", 1], ["2024-05-06 20:00", "c", 2]]
    )
    assert case.history.dates == ("2024-05-06 08:00:00", "2024-05-06 20:00:00")
    assert noted(case, "time of day")


def test_a_log_of_orders_is_summed_by_day():
    stamps = ["06 08:13", "06 15:40", "07 09:02", "08 11:27", "08 11:58"]
    orders = [[f"2024-05-{stamp}", "c", units] for units, stamp in enumerate(stamps, 1)]
    case = with_history([["date", "customer", "demand"], *orders])
    assert case.history.dates == ("2024-05-06", "2024-05-07", "2024-05-08")
    assert case.history.values.ravel().tolist() == [3, 3, 9]
    assert noted(case, "count by their day")


def test_the_options_that_settle_a_file_are_kept_for_a_repeat(tmp_path):
    origin = read_case(save_folder(tmp_path), decimal="point", date_order="dmy").origin
    assert origin.arguments == (str(tmp_path), "--decimal", "point", "--date-order", "dmy")
    assert origin.beside["plan"].items() >= {"decimal": "point", "date_order": "dmy"}.items()
