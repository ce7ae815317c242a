import numpy as np
import pytest
from scipy.stats import skew

from histopt.cli.main import run
from histopt.errors import InputError
from histopt.io.cases import read_case
from histopt.io.example import write_example


def test_the_example_is_skewed_seasonal_and_long_enough(tmp_path):
    case = read_case(write_example(tmp_path))
    values = case.history.values
    assert (len(case.network.sites), values.shape, case.notes) == (10, (260, 40), ())
    assert skew(values).mean() > 0.3
    months = np.array([time.month for time in case.history.times])
    assert values[months == 7].mean() > 1.1 * values[months == 1].mean()
    # Even the plan for every customer's worst week has room.
    assert values.max(axis=0).sum() < 0.85 * case.network.capacity.sum()


def test_the_workbook_holds_the_same_case(tmp_path):
    plain = read_case(write_example(tmp_path / "csv"))
    assert run(["example", str(tmp_path / "book"), "--xlsx"]) == 0
    assert write_example(tmp_path / "book", xlsx=True) == tmp_path / "book" / "case.xlsx"
    book = read_case(tmp_path / "book")
    assert book.history.dates == plain.history.dates
    np.testing.assert_array_equal(book.history.values, plain.history.values)
    np.testing.assert_array_equal(book.network.unit_cost, plain.network.unit_cost)


def test_the_order_export_adds_up_to_the_weeks_and_places_of_the_case(tmp_path):
    case = read_case(write_example(tmp_path / "case"))
    export = read_case(write_example(tmp_path / "shop", orders=True), every="week")
    order = [case.network.customers.index(name) for name in export.network.customers]
    assert len(order) == 40
    assert export.history.dates == case.history.dates[:-1]
    np.testing.assert_array_equal(export.history.values, case.history.values[:-1, order])
    places = case.network.geography.customers[order]
    np.testing.assert_allclose(export.network.geography.customers, places, atol=0.1)


def test_a_users_file_is_never_replaced(tmp_path):
    write_example(write_example(tmp_path))
    (tmp_path / "sites.csv").unlink()
    (tmp_path / "history.csv").write_text("mine")
    with pytest.raises(InputError, match=r"history\.csv is there already"):
        write_example(tmp_path)
    assert (tmp_path / "history.csv").read_text() == "mine"
    assert not (tmp_path / "sites.csv").exists()
    with pytest.raises(InputError, match="cannot be written"):
        write_example(tmp_path / "history.csv")
