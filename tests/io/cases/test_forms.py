"""Each way of saving a case gives the values of the clean one."""

import csv
import gzip
from datetime import date

import numpy as np
import pandas as pd
import pytest

from histopt.io.cases import read_case
from tests.io import saving
from tests.io.saving import (
    DATES,
    NAMES,
    assert_clean,
    clean_tables,
    frame,
    noted,
    refusal,
    save_folder,
    save_workbook,
    wide_rows,
)

PERSIAN = str.maketrans("0123456789.,", "۰۱۲۳۴۵۶۷۸۹٫٬")
ARABIC = str.maketrans("0123456789.,", "٠١٢٣٤٥٦٧٨٩٫٬")
SWAP_MARKS = str.maketrans(".,", ",.")


def respelled(spell, skip=("lat", "lon", "period")):
    return {
        name: [
            [
                cell if isinstance(cell, str) or head in skip else spell(cell)
                for head, cell in zip(rows[0], row, strict=True)
            ]
            for row in rows
        ]
        for name, rows in clean_tables().items()
    }


def test_a_clean_case_has_no_notes_but_its_forbidden_pair(tmp_path):
    case = read_case(save_folder(tmp_path))
    assert_clean(case)
    assert len(case.notes) == 1
    assert noted(case, "1 of 6", "forbids")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    assert_clean(read_case(save_folder(tmp_path, encoding=encoding)))


@pytest.mark.parametrize(
    "dialect",
    [
        {"delimiter": ";"},
        {"delimiter": "\t", "suffix": ".tsv"},
        {"delimiter": "|", "suffix": ".TXT"},
        {"lineterminator": "\n"},
        {"lineterminator": "\r"},
        {"lineterminator": "\r\r\n"},
        {"quoting": csv.QUOTE_ALL},
    ],
)
def test_dialects(tmp_path, dialect):
    assert_clean(read_case(save_folder(tmp_path, **dialect)))


@pytest.mark.parametrize(
    ("spell", "delimiter"),
    [
        (lambda number: f"{number:,}", ","),
        (lambda number: f"${number:,.2f}", ","),
        (lambda number: f"{number}".translate(SWAP_MARKS), ";"),
        (lambda number: f"{number:,.2f} €".translate(SWAP_MARKS), ";"),
        (lambda number: f"{number:,.2f}".translate(SWAP_MARKS), ","),
        (lambda number: f"EUR {number:,}".replace(",", "\u202f").replace(".", ","), "\t"),
        (lambda number: f"{number:,}".replace(",", "'"), ";"),
        (lambda number: f"{number:.8E}", ","),
        (lambda number: f"{number:,} ریال".translate(PERSIAN), ","),
        (lambda number: f"{number:,}".translate(ARABIC), ";"),
    ],
)
def test_numbers(tmp_path, spell, delimiter):
    assert_clean(read_case(save_folder(tmp_path, respelled(spell), delimiter=delimiter)))


def test_decimal_commas_in_every_column(tmp_path):
    tables = respelled(lambda number: f"{number:,}".translate(SWAP_MARKS), skip=())
    assert_clean(read_case(save_folder(tmp_path, tables, delimiter=";", encoding="cp1252")))


def with_total(rows):
    sums = [sum(column) if not isinstance(column[0], str) else "" for column in zip(*rows[1:], strict=True)]
    return [*rows, ["Total", *sums[1:]]]


LAYOUTS = {
    "titles": lambda rows: [["Sites and customers"], ["Exported", "2024-05-01"], [], *rows],
    "empty rows": lambda rows: [[], rows[0], [""] * 3, *rows[1:2], [], *rows[2:], [], [""] * 3],
    "empty columns": lambda rows: [["", row[0], "", *row[1:], ""] for row in rows],
    "total": with_total,
    "remarks": lambda rows: [*rows, [], ["Source: planning department"]],
    "repeated header": lambda rows: [*rows[:2], rows[0], *rows[2:]],
    "column order": lambda rows: [row[::-1] for row in rows],
    "header spelling": lambda rows: [[f" {head.upper().replace('_', ' ')} " for head in rows[0]], *rows[1:]],
    "spaces": lambda rows: [[f" {cell}\u00a0" for cell in row] for row in rows],
    "index and extra column": lambda rows: [
        ["", *rows[0], "owner"],
        *([n, *row, "Kim"] for n, row in enumerate(rows[1:])),
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    tables = {name: LAYOUTS[layout](rows) for name, rows in clean_tables().items()}
    assert_clean(read_case(save_folder(tmp_path, tables)))


def test_synonyms_for_headers_and_files(tmp_path):
    tables = clean_tables()
    tables["sites"][0] = ["Warehouse Name", "Capacity (pallets)", "Opening cost [€]", "Latitude", "Lng"]
    tables["history"][0] = ["Week", "Client ID", "Qty"]
    tables["costs"][0] = ["From", "To", "Cost per unit"]
    tables["demand"][0] = ["دوره", "مشتري", "تقاضا"]
    titles = {"sites": "Warehouses", "history": "Sales History", "costs": "unit-costs"}
    case = read_case(save_folder(tmp_path, {titles.get(name, name): rows for name, rows in tables.items()}))
    assert_clean(case)
    assert noted(case, "'Qty' as demand")


@pytest.mark.parametrize("corner", ["named", "", "a \\ b"])
@pytest.mark.parametrize("turned", [False, True])
def test_matrices(tmp_path, corner, turned):
    def matrix(key, down, values):
        if turned:
            return wide_rows("customer" if corner == "named" else corner, NAMES, down, np.transpose(values))
        return wide_rows(key if corner == "named" else corner, down, NAMES, values)

    tables = clean_tables() | {
        "demand": matrix("period", [2, 10], saving.NOMINAL),
        "history": matrix("date", DATES, saving.PAST),
        "costs": matrix("site", ["Köln", "007"], saving.UNIT_COST),
    }
    assert_clean(read_case(save_folder(tmp_path / "with customers", tables)))
    del tables["customers"]
    case = read_case(save_folder(tmp_path / "without", tables))
    assert (case.network.customers, case.demand.values.tolist()) == (NAMES, saving.NOMINAL)


def test_a_pivot_table_with_title_totals_and_a_text_column(tmp_path):
    rows = wide_rows("Row Labels", NAMES, DATES, np.transpose(saving.PAST))
    rows = [[*row, "Grand Total" if row is rows[0] else sum(row[1:])] for row in rows]
    rows = [[*row, "Remarks" if row[0] == "Row Labels" else "ok"] for row in with_total(rows)]
    tables = clean_tables() | {"history": [["Sum of demand", "Column Labels"], *rows]}
    assert_clean(read_case(save_folder(tmp_path, tables)))


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_workbooks_that_start_at_b3(tmp_path, suffix):
    tables = {f" {name.title()}": rows for name, rows in reversed(clean_tables().items())}
    if suffix != ".xls":
        tables[" History"][1:] = [[date.fromisoformat(day), *rest] for day, *rest in tables[" History"][1:]]
    path = save_workbook(tmp_path / f"case{suffix}", {"Read me": [["hello"]]} | tables, top=2, left=1)
    case = read_case(path)
    assert_clean(case)
    assert noted(case, "ignored 1 sheet", "Read me")
    assert case.origin.files == (path,)


def test_a_folder_of_parquet_gzip_and_workbook_files(tmp_path):
    tables = clean_tables()
    frame(tables.pop("history")).astype({"date": "datetime64[ns]"}).to_parquet(tmp_path / "history.parquet")
    (tmp_path / "costs.csv.gz").write_bytes(gzip.compress(saving.csv_bytes(tables.pop("costs"))))
    save_workbook(tmp_path / "sites.xlsx", {"Notes": [["see the next sheet"]], "Sheet2": tables.pop("sites")})
    assert_clean(read_case(save_folder(tmp_path, tables)))


def test_dataframes_pass_the_same_checks():
    frames = {name: frame(rows) for name, rows in clean_tables().items()}
    frames["sites"] = frames["sites"].set_index("site")
    frames["history"] = pd.DataFrame(saving.PAST, index=pd.to_datetime(DATES), columns=NAMES)
    frames["costs"] = frames["costs"].astype({"site": "category", "unit_cost": "Float64"}).iloc[::-1]
    before = frames["costs"].copy()
    case = read_case(**frames)
    assert_clean(case)
    assert case.origin.arguments == ()
    pd.testing.assert_frame_equal(frames["costs"], before)
    frames["sites"].loc["007", "capacity"] = -1
    assert "the sites table, row 2, column 'capacity': '-1' is negative" in refusal(**frames)


def test_a_persian_case_in_windows_1256_beside_one_in_utf8(tmp_path):
    # Windows-1256 has only the Arabic form of the letter yeh, and keyboards mix the two kafs.
    sites = [["انبار", "ظرفيت", "هزينه ثابت"], ["شيراز", 10, 5], ["كرج", 20, 6]]
    save_folder(tmp_path, {"sites": sites}, encoding="cp1256")
    costs = [["انبار", "مشتری", "هزینه"], ["شیراز", "یزد ۱", "۱۲/۵"], ["کرج", "يزد 1", "۳"]]
    history = [["تاریخ", "مشتری", "تقاضا"], ["۱۴۰۳/۰۱/۰۱", "یزد ١", "۷"], ["۱۴۰۲/۱۲/۲۹", "یزد ۱", "۱٬۲۰۰"]]
    case = read_case(save_folder(tmp_path, {"costs": costs, "history": history}))
    assert case.network.sites == ("شيراز", "كرج")
    assert case.network.unit_cost.tolist() == [[[12.5], [3]]]
    assert (case.history.dates, case.history.values.tolist()) == (("2024-03-19", "2024-03-20"), [[1200], [7]])
    assert noted(case, "Windows-1256")


@pytest.mark.parametrize(
    ("name", "file", "options"),
    [
        (
            "avocado",
            "avocado.csv",
            {"columns": {"customer": "region", "demand": "Total Volume"}, "where": {"type": "conventional"}},
        ),
        (
            "scotland",
            "ae_activity.csv",
            {
                "columns": ["customer=TreatmentLocation", "demand=NumberOfAttendancesAggregate"],
                "where": ["Month>=2010", "Month<=2019-12"],
            },
        ),
    ],
)
def test_published_histories_equal_the_clean_ones(reference_data, name, file, options):
    folder = reference_data / "cases" / name
    case = read_case(folder, history=reference_data / "published" / file, **options)
    expected = pd.read_csv(folder / "history.csv").pivot(index="date", columns="customer", values="demand")
    assert case.history.dates == tuple(expected.index)
    np.testing.assert_allclose(case.history.values, expected[list(case.network.customers)], rtol=1e-12)
    assert noted(case, "dropped")
    assert noted(case, "--where left out")
