"""An error in a sheet must not pass for a blank, which would forbid a lane."""

import re
import struct
import zipfile

import pytest
import xlsxwriter

from histopt.io.cases import read_case
from tests.io.saving import frame, refusal

OTHERS = {
    "sites": frame([["site", "capacity", "fixed_cost"], ["A", 9, 1], ["B", 9, 1]]),
    "demand": frame([["customer", "demand"], ["north", 1], ["south", 1]]),
}
LINKS = (
    '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
    '<Relationship Id="rId1" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{}" '
    'Target="{}"/></Relationships>'
)


def record(kind, content=b""):
    def seven_bits(number):
        return bytes([number]) if number < 128 else bytes([128 | number & 127, number >> 7])

    return seven_bits(kind) + seven_bits(len(content)) + content


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def save_xlsb(path, kind, value, style=0):
    """A matrix of costs whose last cell is the given record."""
    sheet = record(129) + record(148, struct.pack("<4I", 0, 2, 0, 2)) + record(145)
    for number, row in enumerate([["site", "north", "south"], ["A", 1, 2], ["B", 3]]):
        sheet += record(0, struct.pack("<I", number) + bytes(13))
        for column, cell in enumerate(row):
            content = wide(cell) if isinstance(cell, str) else struct.pack("<d", cell)
            sheet += record(6 if isinstance(cell, str) else 5, struct.pack("<II", column, 0) + content)
    sheet += record(kind, struct.pack("<II", 2, style) + value) + record(146) + record(130)
    book = record(131) + record(143) + record(156, bytes(8) + wide("rId1") + wide("costs")) + record(144)
    styles = (
        record(615, struct.pack("<I", 1)) + record(44, struct.pack("<H", 164) + wide("0.0%")) + record(616)
    )
    styles += record(617, struct.pack("<I", 2))
    styles += b"".join(record(47, struct.pack("<HH", 0, code) + bytes(12)) for code in (0, 164)) + record(618)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("_rels/.rels", LINKS.format("officeDocument", "xl/workbook.bin"))
        archive.writestr("xl/workbook.bin", book + record(157, bytes(26)) + record(132))
        archive.writestr("xl/_rels/workbook.bin.rels", LINKS.format("worksheet", "worksheets/sheet1.bin"))
        archive.writestr("xl/worksheets/sheet1.bin", sheet)
        archive.writestr("xl/styles.bin", styles)
    return path


def test_a_sound_xlsb_is_read(tmp_path):
    case = read_case(costs=save_xlsb(tmp_path / "t.xlsb", 5, struct.pack("<d", 4.5)), **OTHERS)
    assert case.network.unit_cost.tolist() == [[[1, 2], [3, 4.5]]]


@pytest.mark.parametrize(
    ("kind", "value", "style", "shown"),
    [(3, b"\x2a", 0, "#N/A"), (11, b"\x07" + bytes(10), 0, "#DIV/0!"), (5, struct.pack("<d", 0.02), 1, "2%")],
)
def test_an_xlsb_cell_is_refused_as_it_is_shown(tmp_path, kind, value, style, shown):
    message = refusal(costs=save_xlsb(tmp_path / "t.xlsb", kind, value, style), **OTHERS)
    assert f"row 3, column 'south': '{shown}' is not a number" in message


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (rb' r="[A-Z]\d+"', b""),
        (rb' r="[A-Z]?\d+"', b""),
        (rb' r="C\d+"', b""),
        (rb' t="e"', b" t = 'e'"),
    ],
)
@pytest.mark.parametrize(("result", "shown"), [("#N/A", "'#N/A' is not a number"), ("", "no saved value")])
def test_an_xlsx_error_is_found_however_its_place_is_given(tmp_path, pattern, replacement, result, shown):
    with xlsxwriter.Workbook(tmp_path / "whole.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.set_row(0, 30)  # an empty row and an empty cell are written too, and take up a place
        sheet.write_row(1, 0, ["site", "north", "south"])
        sheet.write_row(2, 0, ["A", 1, 2])
        sheet.write_row(3, 0, ["B", None], book.add_format({"bold": True}))
        sheet.write_formula(3, 2, "=NA()", None, result)
    with (
        zipfile.ZipFile(tmp_path / "whole.xlsx") as whole,
        zipfile.ZipFile(tmp_path / "t.xlsx", "w") as edited,
    ):
        for name in whole.namelist():
            edited.writestr(name.replace("sheet1", "Sheet1"), re.sub(pattern, replacement, whole.read(name)))
    message = refusal(costs=tmp_path / "t.xlsx", **OTHERS)
    assert "row 4, column 'south'" in message
    assert shown in message
