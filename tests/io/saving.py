"""One small case, and the ways in which people save it."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
import xlwt

from histopt.errors import InputError
from histopt.io.cases import read_case

SITES = [
    ["site", "capacity", "fixed_cost", "lat", "lon"],
    ["Köln", 12000, 45000.5, 50.94, 6.96],
    ["007", 900, 1250000, 48.137, 11.575],
]
CUSTOMERS = [
    ["customer", "lat", "lon"],
    ["Zürich", 47.37, 8.54],
    ["NA", 52.52, 13.4],
    ["Le Havre", 49.49, 0.11],
]
NAMES = ("Zürich", "NA", "Le Havre")
DATES = ("2024-01-03", "2024-01-10", "2024-01-17")
PAST = [[1200.5, 30, 0], [1100, 31.25, 4], [1300, 29, 5]]
NOMINAL = [[1250, 30, 2], [1260.5, 32, 0]]
UNIT_COST = [[4.5, 6, 7.25], [3, 1500.75, np.inf]]


def long_rows(header, down, across, values):
    cells = (
        (a, b, value)
        for a, row in zip(down, values, strict=True)
        for b, value in zip(across, row, strict=True)
    )
    return [header, *([a, b, value] for a, b, value in cells if value != np.inf)]


def wide_rows(corner, down, across, values):
    body = (
        [label, *("" if value == np.inf else value for value in row)]
        for label, row in zip(down, values, strict=True)
    )
    return [[corner, *across], *body]


def clean_tables():
    return {
        "sites": [list(row) for row in SITES],
        "customers": [list(row) for row in CUSTOMERS],
        "demand": long_rows(["period", "customer", "demand"], [2, 10], NAMES, NOMINAL),
        "history": long_rows(["date", "customer", "demand"], DATES, NAMES, PAST),
        "costs": long_rows(["site", "customer", "unit_cost"], ["Köln", "007"], NAMES, UNIT_COST),
    }


def assert_clean(case):
    """The case holds exactly the values that are written out above."""
    network = case.network
    assert (network.sites, network.customers) == (("Köln", "007"), NAMES)
    assert network.capacity.tolist() == [12000, 900]
    assert network.fixed_cost.tolist() == [45000.5, 1250000]
    assert network.unit_cost.tolist() == [UNIT_COST]
    assert network.geography.sites.tolist() == [[6.96, 50.94], [11.575, 48.137]]
    assert network.geography.customers.tolist() == [[8.54, 47.37], [13.4, 52.52], [0.11, 49.49]]
    assert (case.demand.periods, case.demand.values.tolist()) == (("2", "10"), NOMINAL)
    assert (case.history.dates, case.history.values.tolist()) == (DATES, PAST)


def csv_bytes(rows, encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue().encode(encoding)


def save_folder(folder, tables=None, suffix=".csv", **dialect):
    folder.mkdir(exist_ok=True)
    for name, rows in (tables or clean_tables()).items():
        (folder / f"{name}{suffix}").write_bytes(csv_bytes(rows, **dialect))
    return folder


def save_workbook(path, tables, top=0, left=0):
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        for name, rows in tables.items():
            sheet = book.add_sheet(name)
            for down, row in enumerate(rows):
                for across, cell in enumerate(row):
                    sheet.write(top + down, left + across, cell)
        book.save(path)
        return path
    with pd.ExcelWriter(path, engine="odf" if path.suffix == ".ods" else "openpyxl") as book:
        for name, rows in tables.items():
            padded = [[None] * (left + len(rows[0]))] * top + [[None] * left + row for row in rows]
            pd.DataFrame(padded).to_excel(book, sheet_name=name, header=False, index=False)
    return path


def frame(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


def refusal(*source, **options):
    with pytest.raises(InputError) as caught:
        read_case(*source, **options)
    return str(caught.value)


def noted(case, *words):
    return any(all(word in note for word in words) for note in case.notes)
