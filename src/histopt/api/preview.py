"""A check that also keeps what a page needs to point at cells: the sheets, and what became of them."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from histopt.api.check import CaseCheck, check
from histopt.errors import InputError
from histopt.io.cases.layouts import LAYOUTS
from histopt.io.cases.seen import watching
from histopt.io.content import read_bytes
from histopt.io.findings import Findings
from histopt.io.results.folder import Place
from histopt.io.tables import TableOptions
from histopt.io.tables.blocks import column_letters
from histopt.io.tables.corrections import full_name
from histopt.io.tables.formats.workbook import Workbook, is_workbook
from histopt.io.tables.grid import Grid
from histopt.io.tables.names import cell_text
from histopt.io.tables.reader import load_grid
from histopt.io.tables.structure.header import Header
from histopt.messages import Flags, Message

_ROWS, _COLUMNS, _HEADERS, _CHARACTERS = 40, 40, 200, 80  # that are shown, at most
_MOST_UNREAD, _LARGEST_UNREAD = 12, 2**23  # sheets that are opened only to be shown, and their files' bytes


@dataclass(frozen=True)
class Excerpt:
    letters: list[str]
    rows: list[tuple[int, list[str]]]  # each with its number


@dataclass(frozen=True)
class Sheet:
    """A sheet, or a file of one table."""

    file: str
    sheet: str | None
    name: str | None = None  # for `corrections`; None with the next two where it was not opened
    height: int | None = None
    top: Excerpt | None = None


@dataclass(frozen=True)
class TableRead:
    """Of a table that was stacked from several files, all but `sheets` tells of the first."""

    name: str
    sheets: list[Sheet]
    header_row: int | None
    headers: list[str]
    columns: dict[str, list[str]]  # by field, the headers that were taken for it


@dataclass(frozen=True)
class Spot:
    """Where a fault or a note points."""

    name: str  # of the sheet, for `corrections`
    row: int
    letter: str | None
    header_row: int | None
    around: Excerpt


@dataclass(frozen=True)
class Preview:
    check: CaseCheck
    suggested: Flags  # keywords and values that may settle all the faults
    tables: list[TableRead]
    unread: list[Sheet]
    spots: dict[Message, Spot]


def preview(study: Place, files: Iterable[Path]) -> Preview:
    """Check a study file's case. Of the `files` and their sheets, it also lists those that are not used."""
    with watching() as seen:
        found = check(study)
    tables: dict[str, TableRead] = {}
    for (name, source), (grid, header) in seen.items():
        if name in tables:
            tables[name].sheets.append(Sheet(grid.file, grid.sheet))
        else:
            rows = (each.row for each in found.faults if (each.table, each.source) == (name, source))
            tables[name] = _table(name, grid, header, next(filter(None, rows), None))
    spots = {}
    for message in (*found.faults, *found.notes):
        if message.row and (own := seen.get((message.table or "", message.source or ""))):
            spots[message] = _spot(message, message.row, *own)
    unread = _unread(files, [sheet for table in tables.values() for sheet in table.sheets])
    return Preview(found, found._flags, list(tables.values()), list(unread), spots)


def _table(name: str, grid: Grid, header: Header | None, faulty_row: int | None) -> TableRead:
    """Where no header was settled on, the fault says which row was taken for it."""
    if header is None:
        cells = grid.row(faulty_row - grid.row_number(0)) if faulty_row else ()
        return TableRead(name, [_sheet(grid)], faulty_row, _headers(cells), {})
    columns = {
        field: [cell_text(header.cells[each]) for each in header.joins.get(field, [column])]
        for field, column in header.fields.items()
    }
    return TableRead(name, [_sheet(grid)], grid.row_number(header.row), _headers(header.cells), columns)


def _headers(cells: Iterable[object]) -> list[str]:
    return list(dict.fromkeys(filter(None, map(cell_text, cells))))[:_HEADERS]


def _sheet(grid: Grid) -> Sheet:
    top = _excerpt(grid, range(_ROWS), range(_COLUMNS))
    return Sheet(grid.file, grid.sheet, full_name(grid), len(grid.cells), top)


def _excerpt(grid: Grid, rows: Iterable[int], columns: Iterable[int]) -> Excerpt:
    height, width = grid.cells.codes.shape
    across = sorted({column for column in columns if 0 <= column < width})
    return Excerpt(
        [column_letters(column + 1) for column in across],
        [
            (
                grid.row_number(row),
                [cell_text(cell)[:_CHARACTERS] for cell in grid.cells[row, across].objects()],
            )
            for row in sorted({row for row in rows if 0 <= row < height})
        ],
    )


def _spot(message: Message, number: int, grid: Grid, header: Header | None) -> Spot:
    """A cell counts only if it holds the message's value, since --cells may have moved the columns."""
    row, top = number - grid.row_number(0), header.row if header else None
    texts = list(map(cell_text, grid.row(row))) if 0 <= row < len(grid.cells) else []
    titles = texts if top is None else list(map(cell_text, grid.row(top)))
    wanted = message.column if message.value is None else message.value
    holding = (
        [column for column, text in enumerate(texts) if text == wanted] if message.column is not None else []
    )
    titled = [column for column in holding if titles[column] == message.column]
    column = titled[0] if titled else holding[0] if len(holding) == 1 else None
    columns = range(_COLUMNS) if column is None else [0, *range(column - 3, column + 4)]
    around = _excerpt(grid, [row - 1, row, row + 1, row if top is None else top], columns)
    letter = None if column is None else column_letters(column + 1)
    return Spot(full_name(grid), number, letter, None if top is None else grid.row_number(top), around)


def _unread(files: Iterable[Path], used: Sequence[Sheet]) -> Iterator[Sheet]:
    taken, opened = {(Path(each.file).resolve(), each.sheet) for each in used}, 0
    for path in files:
        if (path.resolve(), None) in taken:
            continue
        with suppress(InputError):  # it is not in use, so its faults are none of the case's
            content = read_bytes(path)
            book = Workbook(content, str(path), Findings()) if is_workbook(content) else None
            for sheet in book.sheets if book else [None]:
                if (path.resolve(), sheet) not in taken:
                    is_shown = opened < _MOST_UNREAD and len(content) <= _LARGEST_UNREAD
                    opened += is_shown
                    yield (is_shown and _opened(path, book, sheet)) or Sheet(str(path), sheet)


def _opened(path: Path, book: Workbook | None, sheet: str | None) -> Sheet | None:
    with suppress(InputError):
        if book is not None and sheet is not None:
            return _sheet(book.grid(sheet))
        return _sheet(load_grid(path, LAYOUTS["history"], TableOptions(), Findings()))
    return None
