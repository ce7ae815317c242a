"""Finding the header row, and which of its columns is which."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from histopt.arrays import Ints
from histopt.errors import InputError
from histopt.io.tables.cells import Objects
from histopt.io.tables.grid import Grid
from histopt.io.tables.layout import NAME_FIELDS, Layout
from histopt.io.tables.names import cell_text, header_key, quote_some
from histopt.io.tables.options import Clause
from histopt.io.tables.values.numbers import is_number

SEARCHED_ROWS = 60
_EXPLICIT = -1  # the rank of a column that the user named
_JOINED = -2  # and of several


@dataclass(frozen=True, eq=False)
class Header:
    row: int
    cells: Objects
    fields: dict[str, int]  # the column of each field that was found
    joins: dict[str, list[int]] = field(default_factory=dict)  # the columns of a field that has several

    @cached_property
    def year_column(self) -> int | None:
        """A column of years beside the one that was taken for the date."""
        found = _columns_called(self.cells, "year") + _columns_called(self.cells, "سال")
        return next((column for column in found if column not in self.fields.values()), None)

    def has(self, name: str) -> bool:
        return bool(_columns_called(self.cells, name) or _joined_columns(self.cells, name))

    def joined(self, name: str) -> list[int]:
        """The columns that the user means by 'City+State', or by the field that they make."""
        if _columns_called(self.cells, name):
            return []
        return self.joins.get(name) or _joined_columns(self.cells, name)

    def find(self, name: str) -> int | None:
        """The column that the user means by a header or by a field's name."""
        found = _columns_called(self.cells, name) or self.joined(name)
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
    place = _best_row(np.stack(lines), searched, found, layout, grid.is_cut)
    row, fields, joins = int(searched[place]), {}, {}
    for name, (rank, columns) in found[place].items():
        if rank == _JOINED:
            joins[name] = columns
        elif len(columns) > 1:
            headers = [lines[place][column] for column in columns]
            remedy = f"choose with --column {layout.name}.{name}=HEADER"
            # The last flag counts. One for a name beside the first column's number is there to be tried.
            below = [grid.row(each) for each in rows[place + 1 : place + 2]]
            one, other = ([is_number(line[column]) for line in below] for column in columns[:2])
            is_numbered = name in NAME_FIELDS and one == [True] and other == [False]
            proposed = headers[1::-1] if is_numbered else headers[:1]
            raise InputError(
                f"the columns {quote_some(headers)} could each be {name}",
                f"{(remedy if len(set(headers)) > 1 else 'delete or rename all but one')}",
                kind="ambiguous_column",
                source=grid.source,
                row=grid.row_number(row),
                column=cell_text(headers[0]),
                flags=tuple(("columns", column_clause(layout, name, cell_text(each))) for each in proposed)
                * (len(set(headers)) > 1),
            )
        fields[name] = columns[0]
    keys = [name for name in layout.keys if name != "product"]
    if grid.is_cut and len(keys) == 1 and keys[0] not in fields:
        # On a sheet, the names beside a block of figures often have no header.
        first = int(np.argmax(grid.cells[searched].filled.any(axis=0)))
        fields |= {keys[0]: first} if lines[place][first] == "" else {}
    return Header(row, lines[place], fields | _shared_columns(lines[place], fields, layout, renamings), joins)


def _shared_columns(
    cells: Objects, fields: dict[str, int], layout: Layout, renamings: Sequence[Clause]
) -> dict[str, int]:
    """The columns that tell a place. They have no say in finding the header, and one may also be a key."""
    taken = {column for name, column in fields.items() if name not in layout.keys}
    found = defaultdict(list)
    for column, cell in enumerate(cells if layout.places else ()):
        if isinstance(cell, str) and column not in taken and (name := layout.place_meaning(cell)):
            found[name].append(column)
    for clause in renamings:
        if clause.left in layout.places and (columns := _columns_called(cells, clause.right)):
            found = defaultdict(list, {name: own for name, own in found.items() if own != columns})
            found[clause.left] = columns
    partners = {"lat": "lon", "lon": "lat", "x": "y", "y": "x"}
    return {name: own[0] for name, own in found.items() if partners.get(name, name) in found}


_Found = dict[str, tuple[int, list[int]]]  # by field: the best rank, and the columns that have it


def _best_row(rows: Objects, numbers: Ints, found: list[_Found], layout: Layout, is_cut: bool) -> int:
    filled = rows != ""
    complete = [
        place for place, fields in enumerate(found) if all(name in fields for name in layout.required)
    ]
    data = [place for place in complete if _is_data(rows, numbers, found, place)]
    complete = [place for place in complete if place not in data]
    found = [{} if place in data else fields for place, fields in enumerate(found)]
    if complete:
        # A title such as 'Customers' can pass for a header, but the real one names more, or more exactly.
        return max(
            complete, key=lambda p: (len(found[p]), filled[p].sum(), -sum(r for r, _ in found[p].values()))
        )
    # Otherwise it is the first row that spans the body; only a matrix's corner may be empty.
    broad = filled[filled.sum(axis=1) >= min(2, filled.sum(axis=1).max())]
    body = np.flatnonzero(broad.mean(axis=0) >= 0.5)
    spanning = np.flatnonzero(filled[:, body[1:] if len(body) > 1 else body].all(axis=1))
    first = int(spanning[0]) if len(spanning) and not is_cut else 0
    keyed = [place for place, fields in enumerate(found) if fields and filled[place].sum() >= len(body) > 1]
    keyed = [place for place in keyed if not any(map(is_number, rows[place]))]
    return max(keyed, key=lambda place: len(found[place])) if keyed and not found[first] else first


def _is_data(rows: Objects, numbers: Ints, found: list[_Found], place: int) -> bool:
    """Whether a row under a header only passes for one, as when its type is 'Customer'."""
    row, filled = rows[place], rows[place] != ""
    unbroken = [above for above in range(place) if numbers[place] - numbers[above] == place - above]
    headers = [
        above
        for above in unbroken
        if (rows[above] != "")[filled].all() and not any(map(is_number, rows[above]))
    ]
    if not headers or filled.sum() < 2:
        return False
    columns = [own[0] for _, own in found[place].values()]
    others = rows[headers[0] + 1 :]
    recurs = ((others[:, columns] == row[columns]).any(axis=1) & (others != row).any(axis=1)).any()
    has_rival = any(
        found[above].keys() >= found[place].keys()
        and all(own[0] not in columns for _, own in found[above].values())
        for above in headers
    )
    return bool(recurs or has_rival or (len(columns) < 3 and any(map(is_number, row))))


def _candidates(cells: Objects, layout: Layout, renamings: Sequence[Clause]) -> _Found:
    found: _Found = {}
    for clause in renamings:
        if clause.left in layout.fields and (columns := _columns_called(cells, clause.right)):
            found[clause.left] = (_EXPLICIT, columns)
        elif clause.left in layout.fields and clause.left in NAME_FIELDS:
            found |= {clause.left: (_JOINED, own)} if (own := _joined_columns(cells, clause.right)) else {}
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


def _joined_columns(cells: Objects, text: str) -> list[int]:
    parts = [_columns_called(cells, part.strip()) for part in text.split("+")] if "+" in text else []
    return [columns[0] for columns in parts] if all(parts) else []


def column_clause(layout: Layout, name: str, header: str) -> str:
    """The history has first claim on a clause, and a table that stands alone has no rival."""
    return f"{layout.name}." * (layout.name not in ("history", "uncertainty")) + f"{name}={header}"
