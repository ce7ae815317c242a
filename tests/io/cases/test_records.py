"""A program can find the cell that a fault or a note speaks of, and the option that would help."""

import ast
import csv
import re
from pathlib import Path

import pandas as pd
import pytest

import histopt
from tests.io.cases.test_faults import BAD_CELLS, edited
from tests.io.saving import DATES, NAMES, clean_tables, frame, save_folder, save_workbook, wide_rows

KINDS = (
    "out_of_range blank out_of_range out_of_range out_of_range not_a_number not_a_number not_a_number "
    "not_a_date blank unknown_name out_of_range unknown_name unknown_name unknown_name not_a_date repeated "
    "repeated"
)


def faults_of(*source, **options):
    with pytest.raises(histopt.InputError) as caught:
        histopt.read_case(*source, **options)
    return caught.value.faults


def fields(record, names="kind table row column value option"):
    return tuple(getattr(record, name) for name in names.split())


@pytest.mark.parametrize(("cell", "kind"), list(zip(BAD_CELLS, KINDS.split(), strict=True)))
def test_a_fault_points_at_its_cell(tmp_path, cell, kind):
    name, row, header, value, words = cell
    [fault] = [each for each in faults_of(edited(tmp_path, cell[:4])) if words in each]
    assert fields(fault) == (kind, name, row, header, str(value), None)
    assert fault.remedy
    assert fault.removesuffix(".").endswith("; " + fault.remedy)
    with Path(fault.source).open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))
    assert rows[fault.row - 1][rows[0].index(fault.column)] == fault.value


def test_a_cell_of_a_matrix_in_a_sheet_below_a_title(tmp_path):
    history = wide_rows("Week", DATES, NAMES, [[1, 2, 3], [4, 5, "x" * 80], [7, 8, 9]])
    book = save_workbook(tmp_path / "case.xlsx", clean_tables() | {"history": history}, top=2)
    [fault] = faults_of(book)
    assert fields(fault) == ("not_a_number", "history", 5, "Le Havre", "x" * 80, None)
    assert fault.source == f"{book}, sheet 'history'"


def test_the_column_is_spelled_as_the_user_has_it_and_the_remedy_stops_before_the_count():
    tables = {name: frame(rows) for name, rows in clean_tables().items()}
    tables["history"] = tables["history"].assign(demand=-1).rename(columns={"demand": "Qty"})
    last = faults_of(**tables)[-1]
    assert last.endswith("The same goes for 4 more cells.")
    assert fields(last, "table row column value remedy") == ("history", 5, "Qty", "-1", "give 0 or more")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", ("empty_table", None, None, None)),
        (b"date,customer,demand\n", ("empty_table", None, None, None)),
        (b"Export\nday,customer,amt\n1,NA,2\n2,NA,2\n2,NA,2\n", ("missing_column", 2, "demand", "columns")),
        (b"date,customer,demand,Demand\n1,NA,2,3\n", ("ambiguous_column", 1, None, "columns")),
        (b"date,customer,demand\n1,NA,2\n2,NA,1,200\n", ("too_many_cells", 3, None, None)),
        (b'date,customer,demand\n1,NA,2\n2,"NA,1\n', ("open_quote", 3, None, None)),
        (b"date,customer,demand\n01/02/2024,NA,2\n", ("ambiguous_date", 2, "01/02/2024", "date_order")),
        (b"date;customer;demand\n1;NA;1.234\n", ("ambiguous_number", 2, "1.234", "decimal")),
        (
            b"\xef\xbb\xbfdate,customer,demand\n1,NA,2\n2,abcd\xff,1\n",
            ("wrong_encoding", 3, None, "encoding"),
        ),
        (b"PK\x03\x04 and no more", ("damaged_file", None, None, None)),
        (b"\x1f\x8b and no more", ("damaged_file", None, None, None)),
        (b"a," * 300_000, ("too_large", None, "300000", None)),
    ],
    ids=lambda each: each[0] if isinstance(each, tuple) else "",
)
def test_a_fault_of_a_whole_file_names_its_table(tmp_path, content, expected):
    path = save_folder(tmp_path) / "history.csv"
    path.write_bytes(content)
    fault = faults_of(tmp_path)[0]
    assert fields(fault, "kind row value option") == expected
    assert fields(fault, "table source") == ("history", str(path))
    assert fault.remedy


@pytest.mark.parametrize(
    ("option", "given", "value"),
    [
        ("decimal", "dash", "dash"),
        ("date_order", "ydm", "ydm"),
        ("delimiter", "ab", "ab"),
        ("encoding", "morse", "morse"),
        ("sheet", 3, "3"),
        ("columns", ["customer"], "customer"),
        ("columns", {"customer": "Who"}, "customer=Who"),
        ("where", ["colour=red"], "colour=red"),
        ("where", ["date>May"], "date>May"),
        ("rate", -1, "-1"),
        ("rate", 2, "2"),
        ("capacity", -5, "-5"),
    ],
)
def test_a_bad_option_is_named_by_its_keyword(tmp_path, option, given, value):
    [fault] = faults_of(save_folder(tmp_path), **{option: given})
    assert fields(fault, "kind option value") == ("bad_option", option, value)


def test_a_missing_table_or_customer_is_named(tmp_path):
    [fault] = faults_of(edited(tmp_path / "a", without=["demand", "history"]))
    assert fields(fault, "kind table") == ("missing_table", "demand")
    tables = clean_tables()
    tables["demand"] = [row for row in tables["demand"] if "NA" not in row]
    [fault] = faults_of(save_folder(tmp_path / "b", tables))
    assert fields(fault, "kind table value") == ("missing_customer", "demand", "NA")


def test_notes_have_fields_and_come_with_an_error_too(tmp_path):
    tables = clean_tables()
    tables["history"] += [tables["history"][-1], ["Total", "", 1]]
    notes = histopt.read_case(save_folder(tmp_path, tables)).notes
    assert [fields(note, "kind table row warning") for note in notes] == [
        ("totals_ignored", "history", 12, False),
        ("rows_repeated", "history", 11, False),
        ("rows_summed", "history", None, False),
        ("pairs_forbidden", "costs", None, False),
    ]
    tables["sites"][1][1] = "many"
    checked = histopt.check(save_folder(tmp_path, tables))
    assert [each.kind for each in checked.faults + checked.notes] == [
        "not_a_number",
        *(n.kind for n in notes),
    ]


def test_a_plan_that_names_an_unknown_site_points_at_it(tmp_path):
    plan = pd.DataFrame({"customer": NAMES, "site": ["Köln", "Bonn", "Köln"]})
    with pytest.raises(histopt.InputError) as caught:
        histopt.evaluate(save_folder(tmp_path), plan=plan)
    assert fields(caught.value.faults[0]) == ("unknown_name", "plan", 2, "site", "Bonn", None)


def test_every_message_of_the_readers_has_a_kind_that_the_manual_lists():
    io = Path(histopt.__file__).with_name("io")
    listed = set(
        re.findall(r"`(\w+)`", (Path(__file__).parents[3] / "docs/manual/python.md").read_text("utf-8"))
    )
    calls = [
        node
        for path in [
            *io.glob("tables/**/*.py"),
            *io.glob("cases/**/*.py"),
            io / "content.py",
            io / "benchmark.py",
        ]
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call)
        and re.search(r"InputError$|findings\.(fault|note)$", ast.unparse(node.func))
    ]
    assert len(calls) > 50
    # ** hands over fields that include the kind.
    assert [ast.unparse(call) for call in calls if not {"kind", None} & {k.arg for k in call.keywords}] == []
    assert {k.value.value for call in calls for k in call.keywords if k.arg == "kind"} - listed == set()
