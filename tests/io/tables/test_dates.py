from datetime import date, datetime, timedelta

import pytest

from histopt.errors import InputError
from histopt.io.tables import Layout, TableOptions, read_table
from histopt.io.tables.values import jalali
from tests.io.saving import frame


def read(cells, **options):
    table = read_table(
        frame([["date"], *([cell] for cell in cells)]), Layout("t", ("date",)), TableOptions(**options)
    )
    dates = table.dates("date")
    table.findings.raise_faults()
    return [dates.values[code] for code in dates.codes], table.findings.notes


@pytest.mark.parametrize(
    "cells",
    [
        ["2010-01-25", "2010-02-01"],
        ["2010/1/25", "2010/2/1"],
        ["2010-01-25T00:00:00Z", "2010-02-01 00:00:00+01:00"],
        ["2010-01-25 09:30", "2010-02-01 5:00 PM"],
        ["20100125", 20100201],
        ["25/01/2010", "01/02/2010"],
        ["1/25/2010", "2/1/2010"],
        ["1/25/10", "2/1/10"],
        ["25.01.2010", "1.2.2010"],
        ["25-Jan-10", "1-Feb-10"],
        ["Monday, January 25, 2010", "Feb 1st, 2010"],
        ["25. Januar 2010", "1 février 2010"],
        ["2010-W04", "2010W5"],
        ["Week 4 2010", "W05/2010"],
        [40203, "40210"],
        [date(2010, 1, 25), datetime(2010, 2, 1)],
        ["1388/11/05", "۱۳۸۸/۱۱/۱۲"],
        ["۵ بهمن ۱۳۸۸", "13881112"],
    ],
)
def test_days(cells):
    assert read(cells)[0] == ["2010-01-25", "2010-02-01"]


@pytest.mark.parametrize(
    "cells",
    [
        ["2010-01", "2010-10"],
        [201001, "201010"],
        ["Jan 2010", "October 2010"],
        ["Jan-10", "Oct-10"],
        ["01/2010", "10/2010"],
        ["2010M01", "2010M10"],
        ["2010-Q1", "Q4 2010"],
        ["2010-01-01", "2010-10-01"],
    ],
)
def test_months(cells):
    assert read(cells)[0] == ["2010-01", "2010-10"]


@pytest.mark.parametrize("cells", [[10, 2], ["10.0", "02"], ["Week 10", "week 2"], ["1E+01", "2E+00"]])
def test_period_numbers(cells):
    assert read(cells)[0] == ["10", "2"]


def test_six_digits_are_weeks_only_if_the_column_shows_it():
    labels, notes = read([201011, 201012, 201013])
    assert labels == ["2010-03-15", "2010-03-22", "2010-03-29"]
    assert "week" in notes[0]
    with pytest.raises(InputError, match="'201113' is not a date"):
        read([*range(201001, 201013), *range(201101, 201114)])


def test_an_open_order_is_refused_until_the_option_settles_it():
    cells = ["01/02/2024", "03/02/2024"]
    with pytest.raises(
        InputError, match=r"'2024-02-01' \(--date-order dmy\) or '2024-01-02' \(--date-order mdy\)"
    ):
        read(cells)
    assert read(cells, date_order="dmy")[0] == ["2024-02-01", "2024-02-03"]
    assert read(cells, date_order="mdy")[0] == ["2024-01-02", "2024-03-02"]


def test_even_spacing_settles_the_order_with_a_note():
    labels, notes = read(["01/11/2023", "01/12/2023", "01/01/2024"])
    assert labels == ["2023-11", "2023-12", "2024-01"]
    assert "--date-order" in notes[0]
    with pytest.raises(InputError, match="--date-order"):
        read([f"01/{month:02}/2023" for month in range(1, 13)])


@pytest.mark.parametrize(
    "cells",
    [
        ["25/01/2010", "01/26/2010"],
        ["2010-01-25", "7"],
        ["10-Jan"],
        [2010.1],
        ["1402/12/30"],
        ["soon"],
        ["0001-01-01"],
    ],
)
def test_what_is_no_date(cells):
    with pytest.raises(InputError, match="is not a date"):
        read(cells)


def test_dates_that_a_spreadsheet_half_converted():
    with pytest.raises(InputError, match="swapped"):
        read([datetime(2024, 6, 1), "13/01/2024", "20/01/2024", datetime(2024, 3, 2)])


@pytest.mark.parametrize(
    ("persian", "gregorian"),
    [
        ((1357, 11, 22), (1979, 2, 11)),
        ((1395, 1, 1), (2016, 3, 20)),
        ((1399, 12, 30), (2021, 3, 20)),
        ((1403, 7, 1), (2024, 9, 22)),
        ((1403, 12, 30), (2025, 3, 20)),
        ((1404, 1, 1), (2025, 3, 21)),
    ],
)
def test_known_jalali_dates(persian, gregorian):
    assert jalali.to_gregorian(*persian) == datetime(*gregorian)


def test_jalali_years_follow_each_other_without_gap():
    for year in range(1300, 1500):
        last = 30 if year % 33 in (1, 5, 9, 13, 17, 22, 26, 30) else 29
        assert jalali.to_gregorian(year, 12, last) + timedelta(1) == jalali.to_gregorian(year + 1, 1, 1)
