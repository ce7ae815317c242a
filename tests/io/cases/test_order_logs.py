"""From the lines of an order export to a history. Expected values are worked out by hand."""

import numpy as np
import pandas as pd
import pytest

import histopt

MONDAY = pd.Timestamp("2024-01-01")


def log_of(values, dates=None):
    """A row for each value that is neither 0 nor NaN, by day unless the dates are given."""
    values = np.array(values, dtype=float).reshape(len(values), -1)
    dates = pd.date_range(MONDAY, periods=len(values)) if dates is None else dates
    date, customer = np.nonzero(np.nan_to_num(values))
    names = [f"c{each}" for each in customer]
    return pd.DataFrame({"date": dates[date], "customer": names, "demand": values[date, customer]})


def plus(log, *lines):
    return pd.concat([log, pd.DataFrame(lines, columns=log.columns).astype({"date": log["date"].dtype})])


def tables(log, capacities=(1e6,), fixed_costs=(100,)):
    names = [f"s{capacity:g}" for capacity in capacities]
    sites = pd.DataFrame({"site": names, "capacity": capacities, "fixed_cost": fixed_costs})
    pairs = pd.MultiIndex.from_product([names, sorted(set(log["customer"]))], names=["site", "customer"])
    customers = pd.DataFrame({"customer": pairs.levels[1]})
    costs = pairs.to_frame(index=False).assign(unit_cost=1)
    return {"sites": sites, "customers": customers, "history": log, "costs": costs}


def read(log, **options):
    return histopt.read_case(**tables(log), **options)


def kinds(notes):
    return [note.kind for note in notes]


def random_log(seed, days=120, customers=8, chance=0.3):
    random = np.random.default_rng(seed)
    return random.integers(6, 14, (days, customers)) * (random.random((days, customers)) < chance)


def months(count):
    return pd.date_range("2022-01", periods=count, freq="MS")


def seasonal(count, customers=4):
    season = np.resize([100, 100, 100, 105, 110, 110, 105, 100, 110, 120, 140, 170], count)[:, None]
    return season * np.random.default_rng(0).normal(1, 0.02, (count, customers))


def test_a_day_without_rows_has_no_demand():
    log = log_of([9, 0, 0, 9, 0, 9, 0, 0, 0, 0] * 14 + [9])
    nominal = histopt.solve(read(log), nominal=True)
    assert nominal.costs.serving == pytest.approx(2.7, rel=0.15)
    assert {"zeros_assumed", "sparse_history"} <= set(kinds(nominal.notes))
    assert histopt.solve(read(log, missing="unknown"), nominal=True).costs.serving == pytest.approx(9)


def test_one_row_of_zero_does_not_turn_a_log_into_a_table():
    values = random_log(0)
    day = MONDAY + pd.Timedelta(days=50 + int(np.argmin(values[50:, 0])))
    case = histopt.read_case(**tables(plus(log_of(values), (day, "c0", 0)), (80, 200), (100, 1000)))
    result = histopt.solve(case)
    assert result.open_sites == ("s80",)
    assert result.costs.serving == pytest.approx(8 * 0.3 * 9.5, rel=0.15)


@pytest.mark.parametrize("seed", range(6))
def test_lines_that_add_nothing_change_no_plan(seed):
    random = np.random.default_rng(seed)
    values = random_log(seed, 90, int(random.integers(1, 9)), random.uniform(0.2, 0.5))
    values[0] = values[-1] = 10
    if seed % 2:
        values[np.arange(90) % 7 == 6] = 0
    log = log_of(values)
    quiet = log_of((values == 0) & (np.arange(90) % 7 != 6)[:, None]).assign(demand=0)
    split = log.sample(20, random_state=seed).assign(demand=2.5)
    rest = log.assign(demand=log["demand"] - 2.5 * log.index.isin(split.index))
    anywhere = log_of(np.ones(values.shape)).sample(10, random_state=seed).assign(demand=800)
    changed = [
        pd.concat([log, quiet.sample(frac=random.uniform(0.01, 0.7), random_state=seed)]),
        pd.concat([log, quiet]),
        pd.concat([rest, split]),
        pd.concat([log, anywhere, anywhere.assign(demand=-800)]),
    ]

    def plan(lines):
        case = histopt.read_case(**tables(lines, (30, 45, 60, 200), (10, 20, 40, 90)))
        result = histopt.solve(case, nominal=True)
        return case.history.dates, np.nan_to_num(case.history.values, nan=-1).tolist(), result.objective

    expected = plan(log)
    assert [plan(lines) == expected for lines in changed] == [True] * 4


def test_closed_weekdays_are_left_out_and_their_stray_orders_move_on():
    week = [10, 0, 10, 10, 10, 0, 0, 0, 10, 10, 0, 10, 0, 0]
    case = read(plus(log_of(week * 6), ("2024-01-13", "c0", 3)))
    demand = dict(zip(case.history.dates, case.history.values[:, 0], strict=True))
    assert (len(demand), demand["2024-01-02"], demand["2024-01-15"]) == (60, 0, 13)
    assert any("closed on Saturdays and Sundays" in note for note in case.notes)


@pytest.mark.parametrize(("customers", "closed"), [(12, [40]), (1, range(40, 52))])
def test_a_holiday_is_no_day_without_demand_unless_the_user_says_so(customers, closed):
    values = random_log(1, customers=customers, chance=0.75)
    values[0] = values[-1] = 10
    values[[closed[0] - 1, closed[-1] + 1]] = 10
    values[list(closed)] = 0
    assert len(read(log_of(values)).history.dates) == 120 - len(closed)
    assert len(read(log_of(values), missing="zero").history.dates) == 120


def test_a_rare_gap_and_a_blank_stay_unknown():
    values = np.full((30, 3), 10.0)
    values[7, 0] = 0
    log = log_of(values)
    log.loc[40, "demand"] = np.nan
    assert np.isnan(read(log).history.values).sum() == 2
    assert np.isnan(read(log, missing="zero").history.values).sum() == 1


def test_a_table_that_writes_its_zeros_means_something_else_by_a_missing_row():
    full = log_of(np.ones((60, 4))).assign(demand=random_log(2, 60, 4).ravel())
    assert np.isnan(read(full.drop([101, 130, 150])).history.values).sum() == 3


def test_the_blanks_of_a_pivot_table_are_zeros_whatever_one_cell_says():
    log = log_of(random_log(3, customers=3, chance=0.5))
    wide = plus(log, ("2024-02-01", "c0", 0)).pivot_table("demand", "date", "customer", "sum").reset_index()
    assert not np.isnan(histopt.read_case(**tables(log) | {"history": wide}).history.values).any()


def test_a_log_by_month_gains_its_empty_months():
    history = read(log_of([5, 0, 5, 5, 0, 0, 5, 0, 5, 5, 0, 5], months(12))).history
    assert (history.cadence.unit, history.dates[4], history.values.mean()) == ("month", "2022-05", 35 / 12)


RETURNS = [("2024-01-03", "c0", 700), ("2024-01-03", "c0", -700), ("2024-01-02", "c0", -25)]


def test_returns_are_netted_and_accounted_for():
    found = histopt.check(**tables(plus(log_of([20, 21, 19, 20]), *RETURNS)))
    assert found.case.history.values[:, 0].tolist() == [20, 0, 19, 20]
    assert found.totals == {"ordered": 780, "returned": -725, "negative_dates": 4, "used": 59}
    assert "780 ordered, less 725 returned, is 55 net.\n  plus 4 since" in str(found)
    assert not found.warnings


@pytest.mark.parametrize("returned", ["-2.5", "(2.5)", "2.5-"])
def test_a_return_may_be_written_as_accounts_write_it(tmp_path, returned):
    (tmp_path / "a.csv").write_text(f"date,customer,demand\n2024-01-01,c0,12\n2024-01-01,c0,{returned}\n")
    case = histopt.read_case(**tables(log_of([1])) | {"history": tmp_path / "a.csv"})
    assert case.history.values.tolist() == [[9.5]]


def test_returns_may_be_ignored_and_then_the_large_line_is_named():
    case = read(plus(log_of([20, 21, 19, 20]), *RETURNS), returns="ignore")
    assert case.history.values[:, 0].tolist() == [20, 21, 719, 20]
    assert [(note.kind, note.row, note.value) for note in case.warnings] == [("dominant_line", 5, "700")]


def test_a_date_that_dominates_is_named():
    values = np.full((30, 20), 5.0)
    values[12] = 40
    assert [(note.kind, note.value) for note in read(log_of(values)).warnings] == [
        ("dominant_date", "2024-01-13")
    ]


def test_what_is_filtered_or_not_served_is_in_the_account():
    log = log_of([[1, 10, 100]] * 8)
    given = tables(log) | {"customers": pd.DataFrame({"customer": ["c0"]})}
    found = histopt.check(**given, where=["history.customer!=c2"])
    assert found.totals == {"ordered": 888, "filtered": -800, "other_customers": -80, "used": 8}


def test_the_lines_of_a_demand_table_are_summed_and_netted():
    demand = pd.DataFrame({"customer": "c0", "product": ["red", "green", "red"], "demand": [35, 20, -5]})
    case = histopt.read_case(**tables(demand) | {"history": None, "demand": demand})
    assert case.demand.values.tolist() == [[50]]
    assert {"rows_summed", "returns_netted"} <= set(kinds(case.notes))


def test_an_unfinished_month_does_not_shrink_the_network():
    values = seasonal(37)
    values[-1] *= 0.35
    given = tables(log_of(values, months(37)), (480, 820, 1500), (200, 400, 900))
    result = histopt.solve(histopt.read_case(**given), max_sites=1, horizon=12)
    assert result.open_sites == ("s820",)
    assert str(result).startswith("Warning: the history table: the last date, 2025-01, looks unfinished")
    assert histopt.read_case(**given, last_date="keep").history.dates[-1] == "2025-01"


@pytest.mark.parametrize(
    ("count", "date", "share", "dates"),
    [
        (36, -1, 0.65, 35),
        (36, 0, 0.4, 35),
        (9, -1, 0.4, 8),
        (37, -1, 1, 37),
        (13, -1, 1, 13),
        (24, -1, 1, 24),
    ],
    ids=["a peak", "the first", "a short history", "a usual fall", "a first fall", "whole"],
)
def test_an_end_is_judged_against_its_season(count, date, share, dates):
    values = seasonal(count)
    values[date] *= share
    case = read(log_of(values, months(count)))
    assert (len(case.history.dates), len(case.warnings)) == (dates, count - dates)


def test_one_large_customers_fall_is_no_unfinished_date_but_the_user_may_drop_it():
    values = seasonal(30) * [10, 1, 1, 1]
    values[-1, 0] /= 10
    assert len(read(log_of(values, months(30))).history.dates) == 30
    assert len(read(log_of(values, months(30)), last_date="drop").history.dates) == 29


@pytest.mark.parametrize("stray", ["2042-03-04", "1900-01-01"])
@pytest.mark.parametrize(("customers", "chance"), [(8, 0.9), (1, 0.2)])
def test_a_stray_date_neither_stretches_the_calendar_nor_hides_an_unfinished_month(stray, customers, chance):
    log = log_of(random_log(0, 195, customers, chance))  # to 13 July
    clean, case = read(log, every="month"), read(plus(log, (stray, "c0", 7)), every="month")
    assert case.history.dates[-1] == "2024-06"
    np.testing.assert_array_equal(case.history.values, clean.history.values)
    assert [(note.kind, note.value) for note in case.warnings] == [("stray_dates", stray)]
    assert case.history.totals["stray_dates"] == -7


def test_a_new_season_is_no_stray_where_the_firm_has_paused_before():
    dates = pd.date_range(MONDAY, periods=732)
    log = log_of(np.full((732, 4), 10) * (dates.month <= 2)[:, None], dates)
    assert read(log).history.dates[-1] == "2026-01-01"


@pytest.mark.parametrize(("days", "warnings"), [(14, []), (20, ["long_gap"])])
def test_a_gap_too_long_for_a_holiday_is_a_warning(days, warnings):
    values = random_log(0, chance=0.8)
    values[40 : 40 + days] = 0
    assert kinds(read(log_of(values)).warnings) == warnings


def test_customers_that_differ_only_in_spelling_are_named():
    names = ["St. Paul", "ST PAUL", "A1-11", "A11-1"]
    log = pd.DataFrame({"date": MONDAY, "customer": names, "demand": 1, "x": range(4), "y": 0})
    (note,) = (note for note in histopt.read_case(history=log).notes if note.kind == "similar_names")
    assert "'St. Paul', 'ST PAUL' differ" in note
    assert "more" not in note


def test_orders_placed_ahead_do_not_hide_an_unfinished_month():
    values = np.full((27, 10), 100)
    values[24], values[25:, 1:] = 40, 0
    case = read(log_of(values, months(27)))
    assert case.history.dates[-1] == "2023-12"
    assert [(note.kind, note.value) for note in case.warnings] == [("unfinished_date", "2024-01")]
    assert case.history.totals["unfinished_dates"] == -600


def test_every_week_starts_on_monday_and_counts_open_days():
    log = log_of([0, 0, 2, 2, 2, 0, 0] + [2, 2, 2, 2, 2, 0, 0] * 4)
    case = read(log, every="week", capacity_per="day", fixed_cost_per="year")
    assert (case.history.dates[0], case.history.values[:, 0].tolist()) == ("2024-01-08", [10] * 4)
    assert case.history.totals == {"ordered": 46, "partial_spans": -6, "used": 40}
    assert (case.network.capacity[0], case.network.fixed_cost[0]) == pytest.approx((5e6, 100 * 7 / 365.25))


@pytest.mark.parametrize(("days", "span", "sums"), [(88, "month", [31, 29, 28]), (86, "month", [31, 29])])
def test_a_span_needs_nine_tenths_of_its_days(days, span, sums):
    assert read(log_of([1] * days), every=span).history.values[:, 0].tolist() == sums


def test_months_are_summed_by_quarter_and_not_by_week():
    log = log_of([1] * 8, months(8))
    assert read(log, every="quarter").history.values[:, 0].tolist() == [3, 3]
    with pytest.raises(histopt.InputError, match="--every week cannot sum"):
        read(log, every="week")


def test_a_yearly_rent_is_paid_in_each_planned_month():
    case = read(log_of([10] * 24, months(24)), fixed_cost_per="year")
    result = histopt.solve(case, nominal=True, periods=6)
    assert (result.costs.fixed, result.costs.serving) == pytest.approx((50, 60))
    assert "Cost: 110 for 6 months" in str(result)


def test_a_span_for_the_sites_needs_calendar_dates():
    with pytest.raises(histopt.InputError, match="--capacity-per needs a history with"):
        read(log_of([1] * 8, np.arange(1, 9)), capacity_per="week")


def test_two_public_exports_reconcile(reference_data):
    folder = reference_data / "planners"
    countries = pd.concat(map(pd.read_csv, (folder / "retail").glob("*.csv")))["Country"].unique()
    costs = pd.DataFrame({"site": "A", "customer": countries, "unit_cost": 1})
    columns = {"customer": "Country", "date": "InvoiceDate"}
    totals = histopt.check(history=folder / "retail", costs=costs, columns=columns).totals
    net = totals["ordered"] + totals["returned"]
    assert (totals["ordered"], net, totals["used"]) == (760_032, 651_194, 652_172)
    store = histopt.check(folder / "superstore.xlsx", columns={"customer": "State"}, every="month")
    assert store.totals == {"ordered": 37_873, "used": 37_873}
