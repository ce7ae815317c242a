"""A folder or a pattern is one history."""

import numpy as np
import pandas as pd
import pytest

from histopt import InputError, read_case

SITES = pd.DataFrame({"site": ["A"], "capacity": [99], "fixed_cost": [1]})
COSTS = pd.DataFrame({"site": "A", "customer": ["x", "y"], "unit_cost": 1})
FILES = {
    "a.csv": "date,customer,qty,kind\n2024-01-01,x,1,web\n2024-01-01,y,2,shop\n",
    "b.csv": "Orders\n\nkind;qty;customer;date\nweb;30;x;2024-01-02\nweb;4;y;2024-01-02\n",
    "c.csv": "date,customer,qty,kind\n",
    "d.csv": "date,customer,qty,kind\n2024-01-03,x,5,post\n2024-01-03,y,6,post\n",
}


def read(folder, files=FILES, pattern="", **options):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return read_case(sites=SITES, costs=COSTS, history=folder / pattern, **options)


@pytest.mark.parametrize("pattern", ["", "*.csv", "[a-d].csv"])
def test_files_of_different_forms_are_one_table(tmp_path, pattern):
    case = read(tmp_path, pattern=pattern)
    assert case.history.values.tolist() == [[1, 2], [30, 4], [5, 6]]
    assert [path.name for path in case.origin.files] == list(FILES)
    assert [note.kind for note in case.notes].count("columns_ignored") == 1
    assert "read 3 files as one table, 'a.csv' to 'd.csv'. There are no rows in 'c.csv'." in case.notes[0]


def test_a_fault_names_its_own_file_and_row(tmp_path):
    with pytest.raises(InputError) as caught:
        read(tmp_path, FILES | {"e.csv": "Date,Client,Units\n2024-01-04,x,1\n2024-01-04,y,many\n"})
    (fault,) = caught.value.faults
    assert (fault.source, fault.row, fault.column) == (str(tmp_path / "e.csv"), 3, "Units")


def test_where_needs_a_match_in_some_file_only(tmp_path):
    case = read(tmp_path, where=["kind=web", "kind=shop"])
    assert np.nansum(case.history.values) == 37
    assert any("left out 2 rows of 6" in note for note in case.notes)
    with pytest.raises(InputError, match="no row passes --where kind=wbe"):
        read(tmp_path, where=["kind=wbe", "kind=shop"])


def test_a_date_may_stand_in_the_name_of_the_file(tmp_path):
    files = {f"2024/sales_2024010{day}.csv": f"customer,qty\nx,{day}\ny,7\n" for day in (1, 2)}
    history = read(tmp_path, files).history
    assert (history.dates, history.values.tolist()) == (("2024-01-01", "2024-01-02"), [[1, 7], [2, 7]])


def test_a_folder_called_history_is_the_history_of_its_case(tmp_path):
    read(tmp_path, {f"history/{name}": text for name, text in FILES.items()})
    assert read_case(tmp_path, sites=SITES, costs=COSTS).history.values.sum() == 48


def test_a_pattern_that_matches_nothing_is_refused(tmp_path):
    with pytest.raises(InputError, match="no table file"):
        read(tmp_path, pattern="*.xlsx")


@pytest.mark.parametrize(
    ("name", "second"),
    [
        ("orders {}.01.2024.csv", "2024-01-02"),
        ("2024-01-0{}/orders.csv", "2024-01-02"),
        ("Sales Jan {}, 2024.csv", "2024-01-02"),
        ("sales_Q{}_2024.csv", "2024-04"),
    ],
)
def test_other_names_that_hold_a_date(tmp_path, name, second):
    files = {name.format(part): f"customer,qty\nx,{part}\ny,7\n" for part in (1, 2)}
    assert read(tmp_path, files).history.dates[1] == second


def test_units_in_one_file_and_money_in_the_next_is_a_warning(tmp_path):
    both = "date,customer,qty,amount\n2024-01-01,x,1,25\n2024-01-01,y,2,50\n"
    files = {"a.csv": both, "b.csv": "date,customer,amount\n2024-01-02,x,75\n2024-01-02,y,25\n"}
    assert [note.kind for note in read(tmp_path, files).warnings] == ["columns_differ"]
    assert not read(tmp_path, files, columns={"demand": "amount"}).warnings


def test_a_sheet_for_each_month_is_one_history(tmp_path):
    with pd.ExcelWriter(book := tmp_path / "sales.xlsx") as writer:
        for month in (1, 2):
            sheet = pd.DataFrame({"date": f"2024-0{month}", "customer": ["x", "y"], "qty": [month, 7]})
            sheet.to_excel(writer, sheet_name=f"M{month}", index=False)
    with pytest.raises(InputError, match=r"it reads with: --sheet .history=\*"):
        read_case(book, sites=SITES, costs=COSTS)
    case = read_case(book, sites=SITES, costs=COSTS, sheet="history=m*")
    assert case.history.values.tolist() == [[1, 7], [2, 7]]
