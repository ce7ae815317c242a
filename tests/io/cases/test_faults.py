"""Bad cases are refused with the place, the value and the remedy."""

import pytest

from histopt.errors import InputError
from histopt.io.cases import read_case
from tests.io.saving import clean_tables, noted, refusal, save_folder


def edited(folder, *edits, without=()):
    """Each edit is a table, a row as a spreadsheet counts it, a header and a new value."""
    tables = clean_tables()
    for name, row, header, value in edits:
        tables[name][row - 1][tables[name][0].index(header)] = value
    return save_folder(folder, {name: rows for name, rows in tables.items() if name not in without})


BAD_CELLS = [
    ("sites", 2, "capacity", -5, "'-5' is negative"),
    ("sites", 3, "fixed_cost", "", "the cell is blank"),
    ("sites", 3, "capacity", "1e999", "'1e999' is infinite"),
    ("sites", 2, "lat", 95, "'95' is impossible"),
    ("customers", 4, "lon", -181, "'-181' is impossible"),
    ("demand", 3, "demand", "inf", "'inf' is not a number"),
    ("demand", 4, "demand", "1_0", "'1_0' is not a number"),
    ("history", 5, "demand", "n/a", "'n/a' is not a number"),
    ("history", 6, "date", "2024-02-30", "'2024-02-30' is not a date"),
    ("history", 7, "customer", "", "the cell is blank"),
    ("history", 2, "customer", "Zurich", "did you mean 'Zürich'?"),
    ("costs", 3, "unit_cost", "(6)", "'(6)' is negative"),
    ("costs", 4, "customer", "le havre", "did you mean 'Le Havre'?"),
    ("costs", 2, "site", "Koln", "did you mean 'Köln'?"),
    ("costs", 5, "site", "7", "did you mean '007'?"),
    ("demand", 2, "period", "#REF!", "'#REF!' is unlike the other periods"),
    ("sites", 3, "site", "Köln", "'Köln' is also in row 2"),
    ("customers", 3, "customer", "Zu\u0308rich", "is also in row 2"),
]


@pytest.mark.parametrize(("name", "row", "header", "value", "words"), BAD_CELLS)
def test_a_bad_cell(tmp_path, name, row, header, value, words):
    message = refusal(edited(tmp_path, (name, row, header, value)))
    place = f"{name}.csv, row {row}, column '{header}': "
    assert any(place in line and words in line for line in message.splitlines()), message


def test_all_faults_come_together(tmp_path):
    cells = BAD_CELLS[:14]
    message = refusal(edited(tmp_path, *(cell[:4] for cell in cells)))
    assert [words for *_, words in cells if words not in message] == []


def test_a_table_that_cannot_be_read_does_not_hide_the_faults_of_the_others(tmp_path):
    folder = edited(tmp_path, ("costs", 2, "unit_cost", -1), ("sites", 1, "site", "siet"))
    (folder / "history.csv").write_text("date,customer,demand\n")
    (folder / "demand.csv").write_text("")
    message = refusal(folder)
    assert message.startswith("4 faults")
    for words in (
        "did you mean 'siet'?",
        "'-1' is negative",
        "no rows of data",
        "demand.csv: it is empty",
    ):
        assert words in message


def test_many_faults_of_one_kind_are_counted(tmp_path):
    message = refusal(edited(tmp_path, *(("history", row, "demand", -1) for row in range(2, 11))))
    assert message.count("is negative") == 5
    assert "4 more cells" in message


def test_a_repeated_cost(tmp_path):
    tables = clean_tables()
    tables["costs"].append(tables["costs"][2])
    assert "of row 3; keep one" in refusal(save_folder(tmp_path, tables))


@pytest.mark.parametrize(
    ("without", "words"),
    [
        (["demand", "history"], "no demand or history table"),
        (["costs", "customers"], "no costs table"),
    ],
)
def test_a_missing_table(tmp_path, without, words):
    assert words in refusal(edited(tmp_path, without=without))


def test_a_customer_with_costs_but_no_demand(tmp_path):
    folder = edited(tmp_path, ("costs", 2, "customer", "Bern"), without=["customers"])
    assert "'Bern' is not among the customers" in refusal(folder)


def test_a_served_customer_of_which_nothing_is_known(tmp_path):
    message = refusal(edited(tmp_path, ("customers", 4, "customer", "Havre")))
    assert "nothing for the customer 'Havre'" in message
    assert "'Le Havre'?" in message


def test_missing_coordinates_are_a_fault_only_without_costs(tmp_path):
    blank = ("customers", 2, "lat", "")
    assert "row 2, column 'lat': the cell is blank" in refusal(
        edited(tmp_path / "a", blank, without=["costs"])
    )
    case = read_case(edited(tmp_path / "b", blank))
    assert case.network.geography is None
    assert noted(case, "'Zürich'", "no map")


def test_swapped_and_placeholder_coordinates(tmp_path):
    tables = clean_tables()
    tables["customers"][0] = ["customer", "lon", "lat"]
    assert "if lat and lon change places" in refusal(save_folder(tmp_path / "a", tables))
    assert "open sea" in refusal(
        edited(tmp_path / "b", ("customers", 2, "lat", 0), ("customers", 2, "lon", 0))
    )


def test_two_files_for_one_table(tmp_path):
    save_folder(tmp_path, {"sites": clean_tables()["sites"]}, suffix=".tsv")
    assert "'sites.csv', 'sites.tsv' could each be the sites table" in refusal(save_folder(tmp_path))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"columns": ["region=customer"]}, "--column region=customer fits no table"),
        ({"columns": ["customer"]}, "has no '='"),
        ({"where": ["custmer=NA"]}, "did you mean 'customer'?"),
        ({"where": ["history.customer=Zurich"]}, "did you mean 'Zürich'?"),
        ({"where": ["date>2030"]}, "no row passes"),
        ({"where": ["site>3"]}, "compares numbers"),
        ({"rate": 2}, "there is a costs table"),
        ({"rate": float("nan")}, "--rate is nan; give a finite number"),
        ({"rate": "two"}, "--rate is 'two'"),
        ({"sheet": 0}, "is not text"),
        ({"capacity": -5}, "--capacity is -5"),
        ({"encoding": "rot13"}, "--encoding rot13 is unknown"),
        ({"decimal": ";"}, "choose point or comma"),
        ({"date_order": "dym"}, "choose dmy"),
        ({"history": "nowhere.csv"}, "nowhere.csv: there is no such file"),
    ],
)
def test_bad_options(tmp_path, options, words):
    assert words in refusal(save_folder(tmp_path), **options)


def test_what_is_no_case(tmp_path):
    assert "no such folder or file" in refusal(tmp_path / "absent")
    assert "give the folder" in refusal(save_folder(tmp_path) / "sites.csv")


@pytest.mark.parametrize("without", [(), ("costs",), ("customers",), ("customers", "demand")])
@pytest.mark.parametrize("name", ["sites", "customers", "demand", "history", "costs"])
def test_a_column_of_names_that_is_all_blank(tmp_path, name, without):
    header, rows = "site" if name == "sites" else "customer", len(clean_tables()[name])
    blanks = [(name, row, header, "") for row in range(2, rows + 1)]
    message = refusal(edited(tmp_path, *blanks, without=set(without) - {name}))
    assert f"{name}.csv, row 2, column '{header}': the cell is blank" in message


def test_a_name_in_wide_letters_is_not_dropped_as_a_stranger(tmp_path):
    wide = "".join(chr(ord(letter) + 0xFEE0) for letter in "NA")
    assert "did you mean 'NA'?" in refusal(edited(tmp_path, ("history", 3, "customer", wide)))


def _advice(folder, **tables):
    with pytest.raises(InputError) as caught:
        read_case(save_folder(folder, tables))
    return caught.value


def test_an_unknown_column_of_figures_is_offered_as_the_demand(tmp_path):
    sites = [["site", "x", "y"], ["A", 0, 0]]
    stores = [["customer", "x", "y", "Pallets"], ["a", 1, 0, 4], ["b", 2, 0, "n/a"], ["c", 3, 0, 5]]
    error = _advice(tmp_path, sites=sites, customers=stores)
    assert "if demand is 'Pallets', give --column customers.demand=HEADER" in str(error)
    assert error.flags == (("columns", "customers.demand=Pallets"),)


@pytest.mark.parametrize(
    ("second", "others", "header"),
    [
        ("South", {}, "Name"),
        ("North", {}, "ID"),
        ("South", {"costs": [["site", "customer", "unit_cost"], [1, "a", 3], [2, "a", 4]]}, "ID"),
    ],
)
def test_names_are_advised_before_numbers_where_they_read_as_well(tmp_path, second, others, header):
    sites = [["ID", "Name", "x", "y"], [1, "North", 0, 0], [2, second, 0, 1]]
    error = _advice(
        tmp_path, sites=sites, customers=[["customer", "x", "y", "demand"], ["a", 1, 0, 4]], **others
    )
    assert error.flags == error.faults[0].flags == (("columns", f"sites.site={header}"),)
