"""Reads sheets in a process of its own, and is run as a script so that it starts quickly.

Calamine sets aside room for every cell between a sheet's first and last, and ends the process if it gets
none. Here that cannot take histopt with it, and the room can be capped.
"""

import contextlib
import functools
import io
import pickle
import posixpath
import re
import struct
import sys
import zipfile
from collections.abc import Callable, Iterator
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineSheet, CalamineWorkbook

Rows = list[list[Any]]
Restorer = Callable[[Any], Any]  # from the cell that calamine gave to the one that the sheet shows
Losses = Iterator[tuple[int, int, Restorer]]
_ROW_OR_CELL = re.compile(
    rb"<(?:\w+:)?(?:row\b([^<>]*)>|c\b([^<>]*?)(?:/>|>(.*?)</(?:\w+:)?c\s*>))", re.DOTALL
)
_ODS_CELL = re.compile(rb"<table:table-cell\s[^<>]*>")
_ADDRESS = re.compile(rb"""\br\s*=\s*["']\$?([A-Za-z]*)\$?(\d+)""")
_STYLE = re.compile(rb"""\bs\s*=\s*["'](\d+)""")
_ERROR = re.compile(rb"""\bt\s*=\s*["']e["']""")
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^<>/]*)?>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_PERCENT_FORMATS = {"9": "0%", "10": "0.00%"}
# The kinds of record in an xlsb file, and its codes for errors.
_ROW, _NUMBERS, _ERRORS, _SHEET = 0, (2, 5, 9), (3, 11), 156
_FORMAT, _CELL_STYLE, _CELL_STYLES_BEGIN, _CELL_STYLES_END = 44, 47, 617, 618
_ERROR_NAMES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


def main() -> None:
    content, memory, wanted = pickle.load(sys.stdin.buffer)
    _cap_memory(memory)
    archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
    parts = archive.namelist() if archive else []
    if archive and wanted is not None and "content.xml" in parts:
        content = _ods_as_shown(archive)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    if wanted is None:
        answer: object = book.sheet_names
    else:
        sheet = book.get_sheet_by_name(wanted)
        answer = rows = sheet.to_python(skip_empty_area=False)
        _fill_merged(rows, sheet)
        for row, column, restore in _lost(archive, wanted) if archive and "content.xml" not in parts else ():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = restore(rows[row][column])
    pickle.dump(answer, sys.stdout.buffer)


def _cap_memory(most: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # not on this system, or lower already
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft == resource.RLIM_INFINITY or soft > most:
            resource.setrlimit(resource.RLIMIT_AS, (most, hard))


def _fill_merged(rows: Rows, sheet: CalamineSheet) -> None:
    """A name or date merged down several rows belongs to each of them. A quantity may not."""
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < len(rows) and left < len(rows[top]) and not isinstance(rows[top][left], int | float):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]


def _ods_as_shown(archive: zipfile.ZipFile) -> bytes:
    """The workbook with its errors and percentages as text, which calamine reads as blanks and fractions."""

    def retype(match: re.Match[bytes]) -> bytes:
        tag = match[0]
        if b'value-type="error"' in tag:
            plain = re.sub(rb'\s(?:office|calcext):[\w-]*value[\w-]*="[^"]*"', b"", tag)
            return plain.replace(
                b"-cell", b'-cell office:value-type="string" office:string-value="#ERROR"', 1
            )
        if b'office:value-type="percentage"' in tag and (value := re.search(rb'office:value="([^"]*)"', tag)):
            text = _as_shown(float(value[1]), "%").encode()
            return tag.replace(value[0], b'office:string-value="%s"' % text).replace(
                b'"percentage"', b'"string"'
            )
        return tag

    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as rewritten:
        for name in dict.fromkeys(archive.namelist()):
            part = archive.read(name)
            rewritten.writestr(name, _ODS_CELL.sub(retype, part) if name == "content.xml" else part)
    return copy.getvalue()


def _lost(archive: zipfile.ZipFile, sheet: str) -> Losses:
    """What calamine drops: errors and unsaved formulas come as blanks, 2% as 0.02 and 007 as 7."""
    parts = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
    book = next(name for name in parts if re.fullmatch(r"(.*/)?workbook\.(xml|bin)", name))
    folder, _, file = book.rpartition("/")

    def read(name: str) -> bytes:
        return archive.read(parts[posixpath.normpath(posixpath.join("/", folder, name)).lstrip("/").lower()])

    is_binary, styles = file.endswith(".bin"), file.replace("workbook", "styles")
    link = (_link_in_xlsb if is_binary else _link_in_xlsx)(read(file), sheet)
    links = ElementTree.fromstring(read(f"_rels/{file}.rels"))
    target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
    content = read(target.removeprefix(f"{folder}/"))
    formats = {}
    if posixpath.join(folder, styles) in parts:
        formats = _telling(*(_formats_in_xlsb if is_binary else _formats_in_xlsx)(read(styles)))
    return (_lost_in_xlsb if is_binary else _lost_in_xlsx)(content, formats)


def _lost_in_xlsx(xml: bytes, formats: dict[int, str]) -> Losses:
    """A row or a cell without an address follows the one before it."""
    if not (formats or _ERROR.search(xml) or _FORMULA.search(xml)):
        return
    row = column = -1
    for of_row, attributes, body in (match.groups() for match in _ROW_OR_CELL.finditer(xml)):
        address = _ADDRESS.search(attributes if of_row is None else of_row)
        if of_row is not None:
            row, column = int(address[2]) - 1 if address else row + 1, -1
            continue
        column = _column_number(address[1]) if address else column + 1
        if restore := _restorer(attributes, body or b"", formats):
            yield int(address[2]) - 1 if address else row, column, restore


@functools.cache
def _column_number(letters: bytes) -> int:
    return int(sum((letter - 64) * 26**power for power, letter in enumerate(letters.upper()[::-1]))) - 1


def _restorer(attributes: bytes, body: bytes, formats: dict[int, str]) -> Restorer | None:
    value, style = _VALUE.search(body), _STYLE.search(attributes)
    if _ERROR.search(attributes):
        return lambda _: value[1].decode() if value else "#ERROR"
    if _FORMULA.search(body) and not value and b"str" not in attributes.lower():
        return lambda _: "#UNCALCULATED"
    code = formats.get(int(style[1])) if style else None
    return (lambda cell: _as_shown(cell, code)) if code else None


def _as_shown(cell: Any, code: str) -> Any:
    if type(cell) not in (int, float):
        return cell
    if "%" in code:
        return f"{cell * 100:.15g}%" if cell * 100 == round(cell * 100) else f"{cell * 100:.14e}%"
    return str(int(cell)).zfill(len(code)) if float(cell).is_integer() else cell


def _link_in_xlsx(book: bytes, sheet: str) -> str:
    sheets = ElementTree.fromstring(book).iterfind(".//{*}sheet")
    entry = next(entry for entry in sheets if entry.get("name") == sheet)
    return next(value for key, value in entry.items() if key.endswith("}id"))


def _formats_in_xlsx(part: bytes) -> tuple[dict[str, str], list[str]]:
    styles = ElementTree.fromstring(part)
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = {entry.get("numFmtId", ""): entry.get("formatCode", "") for entry in own}
    return codes, [entry.get("numFmtId", "0") for entry in styles.iterfind("{*}cellXfs/{*}xf")]


def _telling(codes: dict[str, str], of_styles: list[str]) -> dict[int, str]:
    """The styles that show a percentage or leading zeros, by their number."""
    codes = _PERCENT_FORMATS | {number: re.sub(r'"[^"]*"|[\\_].', "", code) for number, code in codes.items()}
    used = (codes.get(number, "") for number in of_styles)
    return {style: code for style, code in enumerate(used) if re.fullmatch(r"00+|.*%.*", code)}


def _lost_in_xlsb(part: bytes, formats: dict[int, str]) -> Losses:
    row = 0
    for kind, record in _records(part):
        if kind == _ROW:
            (row,) = struct.unpack_from("<I", record)
        elif kind in _ERRORS:
            column, code = struct.unpack_from("<I4xB", record)
            yield row, column, functools.partial(_as_error, code=code)
        elif formats and kind in _NUMBERS:
            column, style = struct.unpack_from("<II", record)
            if shown := formats.get(style & 0xFFFFFF):
                yield row, column, functools.partial(_as_shown, code=shown)


def _as_error(_cell: object, code: int) -> str:
    return _ERROR_NAMES.get(code, "#ERROR")


def _link_in_xlsb(book: bytes, sheet: str) -> str:
    sheets = (_texts(record, 8) for kind, record in _records(book) if kind == _SHEET)
    return next(link for link, name, *_ in sheets if name == sheet)


def _formats_in_xlsb(part: bytes) -> tuple[dict[str, str], list[str]]:
    codes, of_styles, is_for_cells = {}, [], False
    for kind, record in _records(part):
        if kind in (_CELL_STYLES_BEGIN, _CELL_STYLES_END):
            is_for_cells = kind == _CELL_STYLES_BEGIN
        elif kind == _FORMAT:
            codes[str(int.from_bytes(record[:2], "little"))] = next(_texts(record, 2))
        elif kind == _CELL_STYLE and is_for_cells:
            of_styles.append(str(int.from_bytes(record[2:4], "little")))
    return codes, of_styles


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """Each has a kind and a length, both written seven bits to a byte."""
    stream = io.BytesIO(part)

    def number() -> int:
        value = shift = 0
        while (byte := stream.read(1)[0]) & 128:
            value, shift = value | (byte & 127) << shift, shift + 7
        return value | byte << shift

    while stream.tell() < len(part):
        kind, length = number(), number()
        yield kind, stream.read(length)


def _texts(record: bytes, start: int) -> Iterator[str]:
    """Each has its length in front."""
    while start < len(record):
        end = start + 4 + 2 * max(struct.unpack_from("<i", record, start)[0], 0)
        yield record[start + 4 : end].decode("utf-16-le", errors="replace")
        start = end


if __name__ == "__main__":
    main()
