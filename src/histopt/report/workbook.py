"""Writes a page's first screen and a plan's tables as a workbook. No text becomes a formula or a link."""

import io
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import pandas as pd
from xlsxwriter import Workbook

from histopt.report import formats
from histopt.report.figures.style import INK, NAVY
from histopt.report.page import Page, Table

SHEET_ROWS = 1_048_575  # Excel's limit, less the header
_PROSE_WIDTH = 100  # characters
_NUMBER_FORMATS = {
    "text": "@",
    "flag": '"yes";;"no"',
    "share": "0.00%",
    "protection": "0.00%",
    "change": "+0.00%;-0.00%;0.00%",
}


def workbook_bytes(
    page: Page, figures: Iterable[tuple[str, float, formats.Kind]], tables: list[Table]
) -> bytes:
    """`figures` are the headline numbers, as cells that a planner can calculate with."""
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        _write_summary(book, page, figures)
        for table in tables:
            for part, start in enumerate(range(0, max(len(table.frame), 1), SHEET_ROWS), 1):
                sheet = book.add_worksheet(table.name if part == 1 else f"{table.name} {part}")
                _write_table(book, sheet, table, table.frame.iloc[start : start + SHEET_ROWS])
    return content.getvalue()


def _write_summary(book: Any, page: Page, figures: Iterable[tuple[str, float, formats.Kind]]) -> None:
    sheet = book.add_worksheet("Summary")
    sheet.hide_gridlines(2)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_column(0, 0, 34, book.add_format({"bold": True, "valign": "top", "font_color": NAVY}))
    sheet.set_column(1, 1, _PROSE_WIDTH, book.add_format({"text_wrap": True, "valign": "top"}))
    sheet.write_string(
        0, 0, page.headline, book.add_format({"bold": True, "font_size": 16, "font_color": INK})
    )
    row = 2
    for label, value, kind in figures:
        sheet.write_string(row, 0, label)
        style = {"num_format": _number_format(kind, pd.Series([value])), "align": "left"}
        sheet.write_number(row, 1, value, book.add_format(style))
        row += 1
    for label, text in _prose(page):
        row += 1
        sheet.write_string(row, 0, label)
        _write_text(sheet, row, 1, text)
        sheet.set_row(row, min(15 * math.ceil(1.1 * len(text) / _PROSE_WIDTH) + 6, 400))


def _prose(page: Page) -> Iterator[tuple[str, str]]:
    yield from (("Take care", warning) for warning in page.warnings)
    for fact in page.facts:
        names = [", ".join(fact.names) + "."] if fact.names else []
        yield fact.question, " ".join([f"{fact.answer}.", *names, *fact.details])
    yield from (("Note", note) for note in page.notes)
    if page.command:
        yield "To repeat this run", page.command


def _write_table(book: Any, sheet: Any, table: Table, rows: pd.DataFrame) -> None:
    for place, (name, column) in enumerate(rows.items()):
        kind, title = formats.kind_of(column), formats.heading(table, str(name))
        align = "left" if kind in ("text", "flag") else "right"
        header = {
            "bold": True,
            "font_color": "white",
            "bg_color": NAVY,
            "align": align,
            "indent": 2 * (align == "right"),
        }
        sheet.write_string(0, place, " " * title.startswith("<r>") + title, book.add_format(header))
        widest = column.unique() if kind == "text" else column.dropna().nlargest(1)
        longest = max(map(len, map(formats.cell_writer(column), widest)), default=0) + 2
        style = book.add_format({"num_format": _number_format(kind, column), "align": align})
        sheet.set_column(place, place, min(max(longest, len(title) + 4) + 2, 60), style)
        write = _cell_writer(sheet, kind)
        for row, cell in enumerate(column.tolist(), 1):
            write(row, place, cell)
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    sheet.fit_to_pages(1, 0)
    sheet.autofilter(0, 0, len(rows), len(rows.columns) - 1)


def _cell_writer(sheet: Any, kind: formats.Kind) -> Callable[[int, int, Any], object]:
    if kind == "text":
        return lambda row, column, cell: _write_text(sheet, row, column, cell)
    if kind == "flag":
        return lambda row, column, cell: sheet.write_boolean(row, column, cell)
    return lambda row, column, cell: math.isfinite(cell) and sheet.write_number(row, column, cell)


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    text = text.encode(errors="backslashreplace").decode()  # a file's name may not be Unicode
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter 3.2 takes this for its own XML
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)


def _number_format(kind: formats.Kind, column: "pd.Series[Any]") -> str:
    if kind == "amount":
        return ("#,##0." + "0" * formats.decimals(column.to_numpy(float))).rstrip(".")
    return _NUMBER_FORMATS[kind]
