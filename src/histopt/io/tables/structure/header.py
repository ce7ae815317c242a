"""Finding the header row, and which of its columns is which."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from histopt.arrays import Ints
from histopt.errors import InputError
from histopt.io.tables.cells import Objects
from histopt.io.tables.grid import Grid
from histopt.io.tables.layout import Layout
from histopt.io.tables.names import cell_text, header_key, quote, quote_some, suggest
from histopt.io.tables.options import BESIDE, Clause
from histopt.io.tables.values.numbers import is_number

SEARCHED_ROWS = 60
_EXPLICIT = -1  # the rank of a column that the user named


@dataclass(frozen=True, eq=False)
class Header:
    row: int
    cells: Objects
    fields: dict[str, int]  # the column of each field that was found

    @cached_property
    def year_column(self) -> int | None:
        """A column of years beside the one that was taken for the date."""
        found = _columns_called(self.cells, "year") + _columns_called(self.cells, "سال")
        return next((column for column in found if column not in self.fields.values()), None)

    def has(self, name: str) -> bool:
        return bool(_columns_called(self.cells, name))

    def find(self, name: str) -> int | None:
        """The column that the user means by a header or by a field's name."""
        found = _columns_called(self.cells, name)
        return found[0] if found else self.fields.get(name)


def find_header(grid: Grid, rows: Ints, layout: Layout, renamings: Sequence[Clause]) -> Header:
    """`rows` are those that are not empty. Titles and remarks may stand above the header."""
    searched = rows[: 1 if grid.labelled else SEARCHED_ROWS]
    lines, found = [], []
    for row in searched:
        lines.append(grid.row(row))
        found.append(_candidates(lines[-1], layout, renamings))
        if len(found) > 3 and np.count_nonzero(lines[-1] != "") > 100:
            break  # rows this wide are the body of a matrix
    place = _best_row(np.stack(lines), found, layout)
    row, fields = int(searched[place]), {}
    for name, (_, columns) in found[place].items():
        if len(columns) > 1:
            headers = [lines[place][column] for column in columns]
            remedy = f"choose with --column {layout.name}.{name}=HEADER"
            raise InputError(
                f"the columns {quote_some(headers)} could each be {name}",
                f"{(remedy if len(set(headers)) > 1 else 'delete or rename all but one')}",
                kind="ambiguous_column",
                source=grid.source,
                row=grid.row_number(row),
                column=cell_text(headers[0]),
            )
        fields[name] = columns[0]
    return Header(row, lines[place], fields)


_Found = dict[str, tuple[int, list[int]]]  # by field: the best rank, and the columns that have it


def _best_row(rows: Objects, found: list[_Found], layout: Layout) -> int:
    filled = rows != ""
    complete = [
        place for place, fields in enumerate(found) if all(name in fields for name in layout.required)
    ]
    if complete:
        # A title such as 'Customers' can pass for a header, but the real one names more, or more exactly.
        return max(
            complete, key=lambda p: (len(found[p]), filled[p].sum(), -sum(r for r, _ in found[p].values()))
        )
    # Otherwise it is the first row that spans the body; only a matrix's corner may be empty.
    broad = filled[filled.sum(axis=1) >= min(2, filled.sum(axis=1).max())]
    body = np.flatnonzero(broad.mean(axis=0) >= 0.5)
    spanning = np.flatnonzero(filled[:, body[1:] if len(body) > 1 else body].all(axis=1))
    first = int(spanning[0]) if len(spanning) else 0
    keyed = [place for place, fields in enumerate(found) if fields and filled[place].sum() >= len(body) > 1]
    keyed = [place for place in keyed if not any(map(is_number, rows[place]))]
    return max(keyed, key=lambda place: len(found[place])) if keyed and not found[first] else first


def _candidates(cells: Objects, layout: Layout, renamings: Sequence[Clause]) -> _Found:
    found: _Found = {}
    for clause in renamings:
        if clause.left in layout.fields and (columns := _columns_called(cells, clause.right)):
            found[clause.left] = (_EXPLICIT, columns)
    taken = {column for _, columns in found.values() for column in columns}
    ranked = defaultdict(list)
    for column, cell in enumerate(cells):
        if isinstance(cell, str) and cell and column not in taken and (meaning := layout.meaning(cell)):
            ranked[meaning].append(column)
    for (rank, name), columns in sorted(ranked.items()):
        found.setdefault(name, (rank, columns))
    return found


def _columns_called(cells: Objects, name: str) -> list[int]:
    exact = [column for column, cell in enumerate(cells) if cell_text(cell) == name]
    key = header_key(name)
    return exact or [column for column, cell in enumerate(cells) if key and header_key(cell) == key]


def missing_columns(grid: Grid, header: Header, layout: Layout) -> InputError:
    missing = [name for name in layout.required if name not in header.fields]
    present = [cell_text(cell) for cell in header.cells if cell != ""]
    unused = [
        cell_text(cell) for column, cell in enumerate(header.cells) if column not in header.fields.values()
    ]
    aim = f"{layout.name}." if layout.name in BESIDE else ""
    remedy = "rename a column, or name it with " + " ".join(
        f"--column {aim}{name}=HEADER" for name in missing
    )
    if len(present) == 1 and len(layout.required) > 1:
        remedy = "if its cells are not parted by commas, semicolons or tabs, give --delimiter"
    return InputError(
        f"the {layout.name} table has no column {' or '.join(map(quote, missing))} among "
        f"{quote_some(present, 12)}",
        f"{remedy}{suggest(missing[0], unused) or '.'}",
        kind="missing_column",
        source=grid.source,
        row=grid.row_number(header.row),
        value=missing[0],
    )
