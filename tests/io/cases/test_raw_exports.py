"""Exports with copies, time stamps and credit notes. Expected totals are those of the undamaged log."""

import numpy as np
import pandas as pd
import pytest

import histopt
from histopt.io import limits
from histopt.io.tables.formats import scanning
from tests.io.cases.test_order_logs import kinds, log_of, months, plus, random_log, read, tables


def orders(days=40, a_day=30, customers=5, sizes=60, seed=0):
    """Numbered lines, stamped between 8:00 and 18:00 from Monday to Friday."""
    random = np.random.default_rng(seed)
    day = np.repeat(pd.bdate_range("2024-01-01", periods=days), random.poisson(a_day, days))
    stamps = (day + pd.to_timedelta(random.integers(8 * 3600, 18 * 3600, len(day)), "s")).sort_values()
    names = [f"c{each}" for each in random.integers(customers, size=len(day))]
    log = pd.DataFrame(
        {"date": stamps, "customer": names, "demand": random.integers(sizes, size=len(day)) + 1}
    )
    return log.assign(ref=[f"order {number}" for number in log.index])


def by_day(log):
    return log.assign(date=log["date"].dt.normalize())


def read_files(folder, files, **options):
    for name, log in files.items():
        log.to_csv(folder / f"{name}.csv", index=False)
    return histopt.read_case(**tables(pd.concat(files.values())) | {"history": folder}, **options)


LOG = orders()
DAYS, TOTAL = by_day(LOG), LOG["demand"].sum()
BARE, LATE = DAYS.drop(columns="ref"), DAYS["date"] >= "2024-02-05"


@pytest.mark.parametrize(
    "files",
    [
        {"a": LOG, "a (1)": BARE[BARE.columns[::-1]]},
        {"a": DAYS[DAYS["date"] < "2024-02-12"], "b": DAYS[LATE]},
        {"a": LOG[LOG["date"] < "2024-02-05 13:00"], "b": LOG[LATE]},
        {f"{start}": DAYS[start : start + 500] for start in range(0, 1000, 150)},
    ],
    ids=["saved twice", "a week in both", "half a day in both", "rolling"],
)
def test_the_orders_of_overlapping_files_count_once(tmp_path, files):
    case, listed = read_files(tmp_path, files), pd.concat(files.values())["demand"].sum()
    assert case.history.totals == {"ordered": listed, "duplicates": TOTAL - listed, "used": TOTAL}
    assert kinds(case.warnings) == ["files_overlap"]
    assert read_files(tmp_path, files, duplicates="keep").history.totals["used"] == listed


def test_the_later_export_has_the_last_word_on_an_amended_line(tmp_path):
    old = DAYS[DAYS["date"] < "2024-02-12"]
    amended = old.assign(demand=old["demand"] + 100 * (old.index >= len(old) - 9))
    assert read_files(tmp_path, {"z": amended, "a": DAYS[LATE]}).history.totals["used"] == TOTAL


@pytest.mark.parametrize(("customers", "sizes"), [(5, 60), (1, 1), (2, 2)])
def test_lines_that_agree_by_chance_are_no_copies(tmp_path, customers, sizes):
    log = by_day(orders(15, 150, customers, sizes)).drop(columns="ref")
    channel = np.random.default_rng(0).choice(["web", "shop", "post"], len(log), p=[0.49, 0.49, 0.02])
    case = read_files(tmp_path, dict(list(log.groupby(channel))))
    assert (case.history.totals["used"], case.warnings) == (log["demand"].sum(), ())


def test_files_of_one_constant_figure_are_kept_until_the_user_decides(tmp_path):
    files = dict.fromkeys("ab", log_of([10] * 12))
    case = read_files(tmp_path, files)
    assert (case.history.totals["used"], kinds(case.warnings)) == (240, ["files_overlap"])
    assert read_files(tmp_path, files, duplicates="drop").history.totals["used"] == 120


SMALL = by_day(orders(sizes=3)).drop(columns="ref")
WEEKLY = log_of(
    np.random.default_rng(0).integers(50, 150, (30, 3)), pd.date_range("2024", periods=30, freq="7D")
)


@pytest.mark.parametrize(
    ("log", "copies"),
    [
        (DAYS, DAYS[::10]),
        (LOG.drop(columns="ref"), LOG.drop(columns="ref")[::10]),
        (SMALL, SMALL[SMALL["date"] >= "2024-02-05"]),
        (SMALL, pd.concat([SMALL[SMALL["customer"] == "c1"]] * 2)),
        (WEEKLY, WEEKLY[-6:]),
    ],
    ids=["numbered", "stamped", "a stretch pasted", "a customer thrice", "totals"],
)
def test_repeated_rows_are_counted_with_a_warning_until_the_user_decides(log, copies):
    both, total = pd.concat([log, copies]), log["demand"].sum()
    case = read(both, last_date="keep")
    assert case.history.totals["used"] == total + copies["demand"].sum()
    assert "rows_repeated" in kinds(case.warnings)
    assert read(both, duplicates="drop").history.totals["used"] == total
    assert "rows_repeated" not in kinds(read(both, duplicates="keep").notes)


def test_a_demand_table_that_was_pasted_twice_is_named():
    demand = pd.DataFrame({"customer": ["c0", "c1", "c2"] * 2, "demand": [35, 20, 9] * 2})
    case = histopt.read_case(**tables(demand) | {"history": None, "demand": demand})
    assert [(note.kind, note.row) for note in case.warnings] == [("rows_repeated", 4)]


def test_a_large_file_keeps_what_tells_its_lines_apart(tmp_path, monkeypatch):
    monkeypatch.setattr(scanning, "_BLOCK_BYTES", 4096)
    log = by_day(orders(sizes=2)).assign(kind="Invoice")
    credit = log[-1:].assign(kind="Invoice reversal"), log[-1:].assign(kind="Credit note")
    case = read_files(tmp_path, {"a": pd.concat([log, log[::10], *credit])}, duplicates="drop")
    assert case.history.totals["used"] == log["demand"].sum()


def time_apart(log):
    return by_day(log).assign(Time=log["date"].dt.strftime("%I:%M %p"))


def as_serials(log):
    return log.assign(date=(log["date"] - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1))


@pytest.mark.parametrize("spelled", [pd.DataFrame, time_apart, as_serials])
def test_a_day_whose_stamps_stop_early_or_begin_late_is_left_out(spelled):
    case = read(spelled(LOG[LOG["date"].between("2024-01-01 13:00", "2024-02-23 14:00")]))
    assert [note.value for note in case.warnings] == ["2024-02-23", "2024-01-01"]
    stop = LOG["date"][LOG["date"] < "2024-02-23 14:00"].max()
    assert f"its orders stop at {stop:%H:%M}" in case.warnings[0]
    assert (
        case.history.totals["used"] == DAYS["demand"][DAYS["date"].between("2024-01-02", "2024-02-22")].sum()
    )


def test_a_cut_day_makes_its_week_partial_unless_the_user_vouches_for_it():
    log = LOG[LOG["date"] < "2024-02-23 14:00"]
    assert read(log, every="week").history.dates[-1] == "2024-02-12"
    assert read(log, every="week", last_date="keep").history.dates[-1] == "2024-02-19"


def test_a_weekday_on_which_the_firm_closes_early_is_whole():
    assert not read(LOG[(LOG["date"].dt.day_of_week < 4) | (LOG["date"].dt.hour < 12)]).warnings


def test_the_limit_on_dates_is_not_one_on_time_stamps(monkeypatch):
    monkeypatch.setattr(limits, "PERIODS", limits.Limit(100, "dates", "sum them"))
    assert len(read(LOG.assign(date=LOG["date"].dt.strftime("%d/%m/%Y %H:%M:%S"))).history.dates) == 40


@pytest.mark.parametrize(("last", "dates"), [("2022-12-24", 11), ("2022-12-30", 12)])
def test_a_total_that_is_dated_before_the_end_of_its_month_is_unfinished(last, dates):
    ends = (months(11) + pd.offsets.MonthEnd(0)).append(pd.DatetimeIndex([last]))
    assert len(read(log_of([80, 120] * 5 + [100, 90], ends)).history.dates) == dates


@pytest.mark.parametrize(("last", "dates"), [(50, 39), (95, 40)])
def test_promotions_do_not_hide_a_week_far_under_the_quiet_ones(last, dates):
    weeks = pd.date_range("2024", periods=40, freq="7D")
    values = np.outer([100, 104, 300, 98, 260, 310] * 6 + [101, 97, 103, last], [1, 2, 3])
    assert len(read(log_of(values, weeks)).history.dates) == dates


RETURNED = DAYS[::10]


@pytest.mark.parametrize(
    ("sale", "credit", "sign", "returned", "warnings"),
    [
        ("Standard", "Credit Note", 1, True, ["returns_assumed"]),
        ("Rechnung", "Retoure", 1, True, ["returns_assumed"]),
        ("Invoice", "Credit Note", -1, True, []),
        ("Cash", "Credit", 1, False, []),
        ("Shipped", "Cancelled", 1, False, ["void_lines"]),
    ],
)
def test_the_kind_of_a_line_may_make_it_a_return(sale, credit, sign, returned, warnings):
    lines = RETURNED.assign(kind=credit, demand=sign * RETURNED["demand"])
    case = read(pd.concat([DAYS.assign(kind=sale), lines]))
    assert case.history.totals["used"] == TOTAL + (-1 if returned else 1) * RETURNED["demand"].sum()
    assert kinds(case.warnings) == warnings


def test_cancelled_lines_come_with_the_flag_that_leaves_them_out():
    log = DAYS.assign(Status=np.where(DAYS.index % 10, "Shipped", "Cancelled"))
    assert "Status!=Cancelled" in read(log).warnings[0]
    case = read(log, where=["Status!=Cancelled"])
    assert (case.history.totals["used"], case.warnings) == (TOTAL - RETURNED["demand"].sum(), ())


def test_a_file_of_returns_is_netted_and_so_are_those_of_customers_who_are_not_served(tmp_path):
    read_files(tmp_path, {"orders": DAYS, "Returns 2024": RETURNED})
    totals = histopt.check(**tables(DAYS[DAYS["customer"] == "c0"]) | {"history": tmp_path}).totals
    own = [log["demand"][log["customer"] == "c0"].sum() for log in (DAYS, RETURNED)]
    assert (totals["returned"], totals["used"]) == (-RETURNED["demand"].sum(), own[0] - own[1])


def test_a_ledger_whose_issues_are_negative_is_refused():
    with pytest.raises(histopt.InputError, match=r"more than all the orders.*reverse the signs"):
        read(pd.concat([BARE.assign(demand=-BARE["demand"]), BARE[::10]]))


def test_lines_without_a_customer_can_be_left_out_with_the_flag_that_is_offered():
    log = BARE.assign(customer=BARE["customer"].where(BARE.index > 9))
    assert "it reads with: --where" in histopt.check(**tables(BARE) | {"history": log}).advice


def test_a_trickle_of_orders_opens_no_weekday_and_no_holiday():
    values = np.random.default_rng(0).integers(20, 40, (61, 12)) * (np.arange(61) % 7 < 5)[:, None]
    values[30] = 0
    saturdays = [(day, "c0", 2) for day in pd.date_range("2024-01-06", periods=7, freq="7D")]
    history = read(plus(log_of(values), *saturdays, ("2024-01-31", "c3", 5))).history
    assert (history.cadence.weekdays, len(history.dates)) == ((0, 1, 2, 3, 4), 44)
    assert history.totals["used"] == values.sum() + 19


@pytest.mark.parametrize(("gaps", "warnings"), [([400], ["long_gap"]), ([36, 400], [])])
def test_a_missing_week_is_a_warning_unless_the_firm_closes_then_each_year(gaps, warnings):
    values = random_log(0, 420, chance=0.8)
    for start in gaps:
        values[start : start + 7] = 0
    assert kinds(read(log_of(values)).warnings) == warnings


def test_the_account_adds_up_as_it_is_printed():
    found = histopt.check(**tables(log_of([[1.004, 2.004]])))
    assert "rows: 3.008." in str(found)


def test_credit_notes_count_in_a_demand_table_too():
    demand = pd.DataFrame({"customer": "c0", "demand": [35, 20, 5], "type": ["Sale", "Sale", "Return"]})
    assert histopt.read_case(**tables(demand) | {"history": None, "demand": demand}).demand.values == 50


def test_the_mix_of_products_is_without_copies_and_returns():
    sold = log_of([[30]] * 8).assign(product="red", kind="Invoice", ref=range(8))
    green = sold.assign(product="green", demand=10)
    log = pd.concat([sold, green, green, sold.assign(kind="Credit note", demand=20)])
    supply = pd.DataFrame({"plant": "P", "product": ["red", "green"]})
    inbound = pd.DataFrame({"plant": ["P"], "site": "s1e+06", "unit_cost": 1})
    case = read(log, duplicates="drop", tables={"supply": supply, "inbound": inbound})
    assert case.network.plants.mix.tolist() == [[0.5, 0.5]]
