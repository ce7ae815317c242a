import io
import re
import zipfile

import pandas as pd
import pytest
import xlsxwriter
from hypothesis import example, given
from hypothesis import strategies as st

from histopt.errors import InputError
from histopt.io.findings import Findings
from histopt.io.results.writing import csv_text
from histopt.io.tables import Layout, TableOptions, escape_cell, read_table
from histopt.io.tables.formats.delimited import read_delimited
from histopt.io.tables.formats.encoding import as_utf8
from histopt.io.tables.names import trim
from tests.io.saving import csv_bytes, save_workbook

LAYOUT = Layout("demand", ("customer", "demand"))


@pytest.fixture
def read(tmp_path):
    def read(content, layout=LAYOUT, percent=False, **options):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        table = read_table(path, layout, TableOptions(**options))
        names, numbers = (
            table.texts(layout.required[0]),
            table.numbers(layout.required[1], blank=0, percent=percent),
        )
        table.findings.raise_faults()
        read.notes = " ".join(table.findings.notes)
        return dict(zip(names, numbers.tolist(), strict=True))

    return read


@pytest.mark.parametrize(("number", "point", "comma"), [("1.234", 1.234, 1234), ("1,234", 1234, 1.234)])
def test_three_digits_after_a_mark_need_an_option(read, number, point, comma):
    content = f"customer;demand\na;7\nb;{number}\n"
    with pytest.raises(InputError, match=f"row 3, column 'demand': '{number}' .* --decimal"):
        read(content)
    assert read(content, decimal="point")["b"] == point
    assert read(content, decimal=",")["b"] == comma


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ("2,5", 1234),
        ("2.5", 1.234),
        ("0.125", 1.234),
        ("1.000.000", 1234),
        ("1234.567", 1.234),
        ("1,00,000", 1.234),
    ],
)
def test_another_cell_settles_the_mark(read, other, expected):
    assert read(f"customer;demand\na;1.234\nb;{other}\n")["a"] == expected


def test_between_commas_the_point_is_decimal_and_a_comma_is_noted(read):
    assert read("customer,demand\na,1.234\n") == {"a": 1.234}
    assert not read.notes
    assert read('customer,demand\na,"1,234"\n') == {"a": 1234}
    assert "--decimal comma" in read.notes


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("a;1.5\nb;2.5\nc;2,5", "'2,5' does not fit the decimal point"),
        ("a;12,34,5", "is not a number"),
        ("a;1 2", "is not a number"),
        ("a;5k", "is not a number"),
        ("a;5%", "is not a number"),
        ("a;$5\nb;€5", "one currency"),
        ("a;1;5\nb;2", "row 2: it has 3 cells under 2 headers"),
        ('a;1\n"b;2\nc;3', "line 3: a quotation mark"),
        ("a;1\nb;2\nTotal;9", "'Total' is not the sum"),
        ("a\0;1\nb;2", "NUL"),
    ],
)
def test_refusals(read, body, words):
    with pytest.raises(InputError, match=words):
        read(f"customer;demand\n{body}\n")


def test_total_is_a_name_unless_it_adds_up(read):
    assert read("customer,demand\nTotal,5\nTotal Wine,2\nb,1\n") == {"Total": 5, "Total Wine": 2, "b": 1}
    subtotals = "customer,demand\na,1\nb,2\nNorth total,3\nc,4\nd,5\nSouth total,9\nGrand Total,12\n"
    assert read(subtotals) == {"a": 1, "b": 2, "c": 4, "d": 5}
    assert "3 total rows" in read.notes
    assert read("customer,demand\na,1\nb,2\nTotal,9\n", where=["customer!=Total"]) == {"a": 1, "b": 2}


def test_a_models_names_are_exact(read):
    content = "row,deviation\nx,1\nX,1\na  b,1\nTOTAL,\n"
    assert list(read(content, Layout("uncertainty", ("row", "deviation")))) == ["x", "X", "a  b", "TOTAL"]


def test_two_columns_for_one_field(read):
    with pytest.raises(InputError, match=r"'sales', 'orders' could each be demand; choose with --column"):
        read("customer,sales,orders\na,1,2\n")
    assert read("customer,sales,orders\na,1,2\n", columns=["demand.demand=orders"]) == {"a": 2}
    with pytest.raises(InputError, match="all but one"):
        read("customer,demand,demand\na,1,2\n")


def test_other_delimiters(read):
    assert read("sep=~\ncustomer~demand\na,b~1\n") == {"a,b": 1}
    with pytest.raises(InputError, match="--delimiter"):
        read("customer demand\na 1\n")
    assert read("customer demand\na 1\n", delimiter="space") == {"a": 1}


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Москва", "cp1251"), ("北京朝阳", "gbk"), ("サッポロ", "cp932"), ("Αθήνα Πειραιάς", "cp1253")],
)
def test_other_code_pages_need_the_option(read, name, encoding):
    content = csv_bytes([["customer", "demand"], [name, 1]], encoding)
    with pytest.raises(InputError, match=r"line 2: .*--encoding"):
        read(content)
    assert read(content, encoding=encoding) == {name: 1}


def test_utf8_with_one_foreign_byte_is_not_read_as_a_code_page(read):
    with pytest.raises(InputError, match="line 3: the text is not valid utf-8"):
        read("customer,demand\nKöln,1\n".encode() + "Zürich,2\n".encode("cp1252"))


@given(
    st.lists(st.text("'=+-@\"\t\r\n,; a1é#", min_size=1).filter(lambda name: name == trim(name)), min_size=1)
)
@example(["=1+1", "'=1+1", "''-", "'a", '="007"', "@x", "007", "NA", "a;b;c"])
def test_our_own_csv_reads_back_and_opens_no_formula(names):
    content = csv_text(pd.DataFrame({"customer": names, "demand": 1})).encode()
    assert (
        read_delimited(as_utf8(content, "t", None, Findings()), "t").cells[1:, 0].objects().tolist() == names
    )
    assert not any(escape_cell(name).startswith(tuple("=+-@")) for name in names)


def workbook(fill):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["customer", "demand"])
        fill(book, sheet)
    return content.getvalue()


def test_xlsx_cells_read_as_they_are_shown(read):
    def fill(book, sheet):
        sheet.write(1, 0, 7, book.add_format({"num_format": "000"}))
        sheet.write(1, 1, 0.025, book.add_format({"num_format": "0.0%"}))
        sheet.write(2, 0, 12)
        sheet.write_formula(2, 1, "=1+2", None, 3)

    assert read(workbook(fill), percent=True) == {"007": 0.025, "12": 3}
    with pytest.raises(InputError, match="%' is not a number"):
        read(workbook(fill))


@pytest.mark.parametrize(("result", "words"), [("#N/A", "'#N/A' is not a number"), ("", "no saved value")])
def test_xlsx_formulas_without_a_number_are_not_blanks(read, result, words):
    def fill(book, sheet):
        sheet.write(1, 0, "a")
        sheet.write_formula(1, 1, "=NA()", None, result)

    with pytest.raises(InputError, match=f"row 2, column 'demand': .*{words}"):
        read(workbook(fill))


def test_a_merged_name_belongs_to_each_of_its_rows(tmp_path):
    path = tmp_path / "merged.xlsx"
    path.write_bytes(
        workbook(lambda _, sheet: (sheet.merge_range("A2:A3", "a"), sheet.write_column("B2", [1, 2])))
    )
    assert read_table(path, LAYOUT).texts("customer") == ["a", "a"]


@pytest.mark.parametrize(
    "attributes",
    [
        'office:value-type="percentage" office:value="0.02"',
        'office:value-type="string" office:string-value="" calcext:value-type="error"',
    ],
)
def test_ods_percentages_and_errors_are_not_taken_for_plain_cells(read, tmp_path, attributes):
    source = zipfile.ZipFile(save_workbook(tmp_path / "t.ods", {"t": [["customer", "demand"], ["a", 5]]}))
    edited, tag = io.BytesIO(), f"<table:table-cell {attributes}>".encode()
    with zipfile.ZipFile(edited, "w") as archive:
        for name in source.namelist():
            part = re.sub(rb'<table:table-cell [^>]*value="5"[^>]*>', tag, source.read(name))
            archive.writestr(name, part)
    with pytest.raises(InputError, match=r"'(2%|#ERROR)' is not a number"):
        read(edited.getvalue())


def test_two_sheets_that_fit_need_the_option(read, tmp_path):
    sheets = {year: [["customer", "demand"], ["a", int(year)]] for year in ("2023", "2024")}
    content = save_workbook(tmp_path / "t.xlsx", sheets).read_bytes()
    with pytest.raises(InputError, match="'2023', '2024'; choose with --sheet"):
        read(content)
    assert read(content, sheet="2024") == {"a": 2024}


@pytest.mark.parametrize("start", [b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1", b"\x1f\x8b"])
def test_damaged_files(read, start):
    with pytest.raises(InputError, match="again"):
        read(start + b"rubbish" * 100)
