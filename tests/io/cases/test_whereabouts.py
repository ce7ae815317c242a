"""Tables are read where they lie, a refusal ends with flags that work, and `check` writes the case."""

import shlex

import numpy as np
import pandas as pd
import pytest

import histopt
from histopt.cli.main import application
from histopt.io.cases import layouts, read_case
from histopt.io.tables import Layout, read_table
from tests.io.cases.test_places import ORDERS
from tests.io.saving import assert_clean, clean_tables, frame, refusal, save_folder, save_workbook

SHEET = [
    ["A study", "", "", "", "", "", "", ""],
    ["", "Fixed cost", "", "", "", "p", "q", ""],
    ["S", 10, "", "", "S", 1, 2, "Capacity"],
    ["T", 20, "", "", "T", 3, 4, 50],
    ["", "", "", "", "Shipped", 0, 0, 60],
    ["", "", "", "", "Wanted", 7, 8, ""],
]
BLOCKS = {"sites": "A2:B4,H3:H5", "costs": "$E$2:$G$4", "demand": "E2:G2,E6:G6"}


def run(*words):
    application()(list(map(str, words)), standalone_mode=False)


def test_blocks_of_one_sheet(tmp_path):
    book = save_workbook(tmp_path / "study.xlsx", {"Notes": [["none"]], "Model": SHEET})
    case = read_case(book, cells={name: f"Model!{block}" for name, block in BLOCKS.items()})
    network = case.network
    assert (network.capacity.tolist(), network.fixed_cost.tolist()) == ([50, 60], [10, 20])
    assert (network.unit_cost.tolist(), case.demand.values.tolist()) == ([[[1, 2], [3, 4]]], [[7, 8]])


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"sites": "A2:B4,H2:H4"}, "no capacity"),
        ({"sites": "A2:B4,H3:H4"}, "do not fit together"),
        ({"sites": "X1:Y9"}, "empty block"),
        ({"sites": "2:4"}, "is no block of cells"),
        ({"site": "A2:B4"}, "did you mean 'sites'?"),
        ({"costs": "E2:G5"}, "row 5, column 'site': 'Shipped' is not among the sites"),
    ],
)
def test_wrong_blocks(tmp_path, cells, words):
    path = save_folder(tmp_path, {"study": SHEET}) / "study.csv"
    assert words in str(histopt.check(path, cells=BLOCKS | cells))


def test_a_sheet_for_each_table_and_no_case(tmp_path, capsys):
    tables = clean_tables()
    book = save_workbook(tmp_path / "b.xlsx", {"One": tables.pop("history"), "Two": tables.pop("customers")})
    files = {name: save_folder(tmp_path, {name: rows}) / f"{name}.csv" for name, rows in tables.items()}
    case = read_case(history=book, tables=files, sheet=["history=One", "customers=Two"])
    assert_clean(case)
    run("check", *case.origin.arguments)
    assert "No faults. 2 sites and 3 customers." in capsys.readouterr().out


@pytest.mark.parametrize(
    "rows",
    [
        [["Name", "Type", "Location"], ["North", "Customer", "Oslo"], ["South", "Customer", "Bergen"]],
        [["Name", "Type", "Size"], ["North", "Store", 5], ["South", "Kiosk", 6]],
        [["Name", "Type"], ["North", "Kiosk"], ["South", "Client"]],
    ],
)
def test_a_data_row_is_not_the_header(tmp_path, rows):
    path = save_folder(tmp_path, {"t": rows}) / "t.csv"
    assert read_table(path, layouts.CUSTOMERS).texts("customer") == ["North", "South"]
    save_folder(tmp_path, {"t": [["Who", *rows[0][1:2]], ["North", "Customer"], ["South", "Customer"]]})
    with pytest.raises(histopt.InputError, match="row 1: the customers table has no column 'customer'"):
        read_table(path, layouts.CUSTOMERS)


def test_a_hint_is_given_only_when_it_is_plausible():
    tables = {name: frame(rows) for name, rows in clean_tables().items()}
    plain = tables["sites"].drop(columns="capacity").assign(City="Bonn", Owner="us")
    assert "City" not in " ".join(read_case(**tables | {"sites": plain}).notes)
    notes = read_case(**tables | {"sites": plain.assign(Capcity=5)}).notes
    assert "If 'Capcity' is the capacity" in " ".join(notes)
    history = tables["history"].drop(columns="demand").assign(Command="go", Remand="no")
    assert "did you mean" not in refusal(**tables | {"history": history})


def test_a_refusal_ends_with_all_the_flags_that_it_takes(tmp_path, capsys):
    header = ["InvoiceDate", "Customer", "City", "State", "Zip", "Order Quantity"]
    depots = [["ID", "Name", "City", "State"], [1, "West", "Reno", "NV"]]
    folder = save_folder(tmp_path, {"my export": [header, *ORDERS[1:]], "depots": depots})
    message = refusal(folder, history=folder / "my export.csv")
    flags = shlex.split(message.rpartition("it reads with: ")[2])
    assert "customer=City+State" in flags
    run("check", folder, "--history", folder / "my export.csv", *flags)
    assert "No faults. 1 site and 3 customers." in capsys.readouterr().out


def assert_same(case, again):
    for name in ("sites", "customers", "capacity", "fixed_cost", "unit_cost", "distance", "attributes"):
        np.testing.assert_equal(getattr(again.network, name), getattr(case.network, name), name)
    for name in ("demand", "history"):
        own, other = getattr(case, name), getattr(again, name)
        np.testing.assert_equal(other and other.values, own and own.values, name)


def test_the_written_case_reads_as_the_same(tmp_path):
    tables = clean_tables()
    tables["sites"] = [
        [*row, word] for row, word in zip(tables["sites"], ["status", "open", ""], strict=True)
    ]
    pins = ["pinned_site", "007", "", ""]
    tables["customers"] = [[*row, pin] for row, pin in zip(tables["customers"], pins, strict=True)]
    tables["history"][1][2] = tables["sites"][1][1] = ""
    checked = histopt.check(save_folder(tmp_path / "in", tables, delimiter=";"), out=tmp_path / "out")
    assert_same(checked.case, read_case(tmp_path / "out"))
    with pytest.raises(histopt.InputError, match=r"sites\.csv"):
        histopt.check(tmp_path / "in", out=tmp_path / "in")

    orders = {"history": frame(ORDERS), "columns": ["customer=City+State"], "rate": 2}
    with pytest.raises(histopt.InputError, match="would pass for part of this case"):
        histopt.check(**orders, out=tmp_path / "out")
    checked = histopt.check(**orders, out=tmp_path / "towns")
    assert str(checked).endswith("--rate 2")
    assert_same(checked.case, read_case(tmp_path / "towns", rate=2))
    assert list(pd.read_csv(tmp_path / "towns/customers.csv")) == ["customer", "lat", "lon"]


def test_a_new_table_needs_only_its_layout(tmp_path, monkeypatch):
    monkeypatch.setitem(layouts.LAYOUTS, "docks", Layout("docks", ("site", "doors"), strict=True))
    rows = [["", "", ""], ["x", "Depot", "Gates"], ["y", "Köln", "1,200.5"]]
    path = save_folder(tmp_path / "other", {"t": rows}) / "t.csv"
    where = {"tables": {"docks": path}, "cells": {"docks": "B2:C"}, "columns": ["docks.doors=Gates"]}
    assert histopt.check(save_folder(tmp_path / "in"), **where, out=tmp_path / "out").passed
    assert pd.read_csv(tmp_path / "out/docks.csv").to_dict("list") == {"site": ["Köln"], "doors": [1200.5]}
