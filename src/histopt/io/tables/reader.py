"""From a file, a sheet or a DataFrame to a table."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Protocol

import pandas as pd

from histopt.errors import InputError
from histopt.io.content import read_bytes
from histopt.io.findings import Findings
from histopt.io.tables.formats.delimited import read_delimited
from histopt.io.tables.formats.encoding import as_utf8
from histopt.io.tables.formats.frames import read_frame, read_parquet
from histopt.io.tables.formats.workbook import Workbook, is_workbook
from histopt.io.tables.grid import Grid, Unread
from histopt.io.tables.layout import Known, Layout
from histopt.io.tables.names import cell_text, did_you_mean, header_key, quote, quote_some, suggest
from histopt.io.tables.options import BESIDE, Clause, TableOptions
from histopt.io.tables.structure.header import Header
from histopt.io.tables.structure.shaping import Shaper
from histopt.io.tables.table import Table

TableSource = str | os.PathLike[str] | pd.DataFrame
_MOST_SHEETS_TRIED = 6


def read_table(
    source: TableSource, layout: Layout, options: TableOptions | None = None, known: Known | None = None
) -> Table:
    """Read a table that stands alone. Raises InputError if it cannot be read at all."""
    options, findings = options or TableOptions(), Findings(table=layout.name)
    with findings.going_on():
        shaper = Shaper(load_grid(source, layout, options, findings), layout, options, findings)
        check_clauses(options, [shaper], findings)
        table = shaper.table(known or {})
    findings.raise_faults()
    return table


def load_grid(source: TableSource, layout: Layout, options: TableOptions, findings: Findings) -> Grid:
    """The kind of a file is told from its content, not from its name."""
    if isinstance(source, pd.DataFrame):
        return read_frame(source, f"the {layout.name} table")
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"the {layout.name} table is a {type(source).__name__}",
            "give a path or a DataFrame",
            kind="not_a_table",
        )
    content, place = read_bytes(Path(source)), os.fspath(source)
    if is_workbook(content):
        book = Workbook(content, place, findings)
        return _choose_sheet(book, layout, options)
    if content.startswith(b"PAR1"):
        return read_parquet(content, place)
    # Under the same name, so that a large file is not held twice.
    content = as_utf8(content, place, options.encoding, findings)

    def unread(top: Grid) -> Unread | None:
        with suppress(InputError):  # which the whole file will raise again, if it holds there
            return Shaper(top, layout, options, Findings()).unread()
        return None

    return read_delimited(content, place, options.cell_mark, unread)


def sheet_pattern(layout: Layout, options: TableOptions) -> str | None:
    """No sheet may have a * or a ? in its name, so one that does stands for several."""
    wanted = options.sheets.get(layout.name, options.sheets.get("", "") if layout.name == "history" else "")
    return wanted if {"*", "?"} & set(wanted) else None


def fits_pattern(sheet: str, pattern: str) -> bool:
    return fnmatchcase(sheet.casefold(), pattern.casefold())


def load_grids(path: Path, layout: Layout, options: TableOptions, findings: Findings) -> Iterator[Grid]:
    """One, or each sheet of a workbook that fits the pattern given for this table."""
    if (pattern := sheet_pattern(layout, options)) is None or not is_workbook(content := read_bytes(path)):
        yield load_grid(path, layout, options, findings)
        return
    book = Workbook(content, str(path), findings)
    sheets = [sheet for sheet in book.sheets if fits_pattern(sheet, pattern)]
    yield from map(book.grid, sheets) if sheets else [_choose_sheet(book, layout, options)]


def _choose_sheet(book: Workbook, layout: Layout, options: TableOptions) -> Grid:
    wanted = options.sheets.get(layout.name, options.sheets.get(""))
    named = [sheet for sheet in book.sheets if wanted and header_key(sheet) == header_key(wanted)]
    # Beside a case, the sheet that was named may be the history's.
    if (
        wanted
        and not named
        and (layout.name in options.sheets or (len(book.sheets) > 1 and layout.name not in BESIDE))
    ):
        raise InputError(
            f"--sheet {wanted} is not among {quote_some(book.sheets, 12)}",
            "choose one" + suggest(wanted, book.sheets),
            kind="no_sheet",
            source=book.source,
            value=wanted,
        )
    sheets = named or [sheet for sheet in book.sheets if layout.is_called(sheet)] or book.sheets
    if len(sheets) == 1:
        return book.grid(sheets[0])
    is_log = layout.name == "history"
    tried = sheets[:_MOST_SHEETS_TRIED] if is_log or len(sheets) <= _MOST_SHEETS_TRIED else []
    grids = {sheet: book.grid(sheet) for sheet in tried}
    fitting = [sheet for sheet, grid in grids.items() if _could_hold(grid, layout, options)]
    if len(fitting) != 1 or len(tried) < len(sheets):
        best = sorted(fitting or grids, key=lambda sheet: int(grids[sheet].cells.filled.sum()))[-1:]
        if is_log and len(fitting) > 1 and not any(map(layout.is_called, sheets)):
            headers = {tuple(Shaper(grids[s], layout, options, Findings()).header.cells) for s in fitting}
            best = ["*"] if len(headers) == 1 else best  # a sheet for each month or year
        possible = fitting if fitting and tried == sheets else sheets
        raise InputError(
            f"the {layout.name} table could be in any of {quote_some(possible, 12)}",
            f"choose with --sheet NAME, or for this table alone with --sheet {layout.name}=NAME"
            + "; a * in the name stacks all that fit it" * is_log,
            flags=tuple(("sheet", f"{layout.name}={sheet}") for sheet in best),
            kind="ambiguous_sheet",
            source=book.source,
        )
    return grids[fitting[0]]


def _could_hold(grid: Grid, layout: Layout, options: TableOptions) -> bool:
    try:
        Shaper(grid, layout, options, Findings()).table({})
    except InputError:
        return False
    return True


class _Shaped(Protocol):
    grid: Grid
    header: Header
    used: frozenset[Clause]


def check_clauses(options: TableOptions, shapers: Sequence[_Shaped], findings: Findings) -> None:
    """A --column or --where that touches nothing is a mistake, and must not pass for one that did."""
    used = {clause for shaper in shapers for clause in shaper.used}
    sources = ", ".join(shaper.grid.source for shaper in shapers)
    headers = [cell_text(cell) for shaper in shapers for cell in shaper.header.cells]
    for clause in options.renamings:
        if clause not in used:
            findings.fault(
                f"--column {clause} fits no table ({sources})",
                "the program's name for the column goes on the left and your header on the right, as in "
                f"customer=region{suggest(clause.right, headers) or '.'}",
                kind="bad_option",
                value=str(clause),
            )
    for clause in options.edits:
        if clause not in used:
            findings.fault(
                f"--correct {clause} is no cell of {sources}",
                "begin it with the name of a file or a sheet that is read",
                kind="bad_option",
                value=str(clause),
            )
    for clause in options.filters:
        if clause not in used:
            findings.fault(
                f"--where {clause}: there is no column {quote(clause.left)} in {sources}",
                did_you_mean(clause.left, headers) or "check its header",
                kind="bad_option",
                value=str(clause),
            )
