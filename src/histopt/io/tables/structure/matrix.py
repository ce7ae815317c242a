"""Wide tables, in which one of the keys runs along the header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from histopt.arrays import Ints
from histopt.errors import InputError
from histopt.io.tables.cells import Cells
from histopt.io.tables.grid import Grid
from histopt.io.tables.layout import TIME_FIELDS, Known, Layout
from histopt.io.tables.names import cell_text, fold
from histopt.io.tables.structure.body import is_total
from histopt.io.tables.structure.header import Header
from histopt.io.tables.values.date_spellings import is_month_name, readings
from histopt.io.tables.values.numbers import is_number

_SAMPLE = 200
_OTHER_FIELDS = Layout("", ("lat", "lon", "demand", "forecast", "unit_cost", "capacity"))


@dataclass(frozen=True)
class Matrix:
    keys: dict[str, int]  # the columns that label the rows
    across: str  # the key in the header
    columns: list[int]


def find_matrix(grid: Grid, header: Header, rows: Ints, layout: Layout, known: Known) -> Matrix | None:
    """How to read the table as a matrix, or None if it is none."""
    # A customer may be called 'T' or 'Market', which would otherwise pass for a field.
    given = {fold(name) for names in known.values() for name in names}
    fields = {
        name: column
        for name, column in header.fields.items()
        if fold(cell_text(header.cells[column])) not in given
    }
    keys = {name: column for name, column in fields.items() if name in layout.keys}
    if (
        layout.matrix_of is None
        or set(layout.required) <= set(header.fields)
        or (keys and layout.matrix_of in fields)
    ):
        return None
    body = grid.cells[rows[:_SAMPLE]]
    corner = int(np.argmax(body.filled.any(axis=0)))
    labelling = {*keys.values(), header.year_column} if keys else {corner}
    labelling |= {
        *place_columns(header, keys, layout).values(),
        *(c for own in header.joins.values() for c in own),
    }
    columns = [column for column, cell in enumerate(header.cells) if cell != "" and column not in labelling]
    if not keys:
        down = _down_the_side(
            grid, header, body[:, corner].objects().tolist(), header.cells[columns].tolist(), layout, known
        )
        if down is None:
            return None
        keys = {down: corner}
    missing = sorted(
        (name for name in layout.keys if name not in keys), key=lambda key: key in layout.optional
    )
    if not missing or (len(missing) > 1 and missing[1] in layout.required):
        return None
    across = missing[0]
    if (
        across == "period"
        and "product" in missing
        and _likeness(header.cells[columns].tolist(), "product", known)
    ):
        across = "product"
    names = set(map(fold, known.get(across, ())))
    columns = [c for c in columns if not is_total(header.cells[c]) or fold(header.cells[c]) in names]
    lowered = {name.casefold() for name in names}
    fitting = {column for column in columns if _fits(header.cells[column], across, lowered)}
    labels = [tuple(row) for row in body[:, list(keys.values())].objects()]
    if 2 * len(fitting) <= len(columns) and len(set(labels)) < len(labels):
        return None  # rows that repeat their label belong to a long table with headers of its own
    if across in TIME_FIELDS and fitting:
        # A mistyped period must be refused, not dropped, so only plain words at either end are left out.
        first, last = min(fitting), max(fitting)
        columns = [c for c in columns if first <= c <= last or re.search(r"\d", cell_text(header.cells[c]))]
    elif not fitting:
        columns = _block_of_numbers(body, header, columns, across) if not names else []
    return Matrix(keys, across, columns) if columns else None


def place_columns(header: Header, keys: dict[str, int], layout: Layout) -> dict[str, int]:
    """Those that place the customers down the side."""
    return {name: at for name, at in header.fields.items() if name in layout.places and "customer" in keys}


def _block_of_numbers(body: Cells, header: Header, columns: list[int], across: str) -> list[int]:
    """With no header to recognise, only columns that hold numbers make a matrix."""
    if across == "date" or any(_OTHER_FIELDS.meaning(header.cells[column]) for column in columns[:_SAMPLE]):
        return []
    numbers, filled = body[:20].passing(is_number).any(axis=0), body[:20].filled.any(axis=0)
    could_hold = np.asarray(numbers | ~filled)
    numeric = [column for column in columns if could_hold[column]]
    return numeric if len(numeric) > (1 if across == "period" else 2 * (len(columns) - len(numeric))) else []


def _fits(cell: object, field: str, lowered_names: set[str]) -> bool:
    if field in TIME_FIELDS:
        return bool(readings(cell)) or is_month_name(cell)
    return fold(cell_text(cell)).casefold() in lowered_names


def _down_the_side(
    grid: Grid, header: Header, side: list[object], top: list[object], layout: Layout, known: Known
) -> str | None:
    """Which key labels the rows, when the corner does not say."""
    first, second = sorted(layout.keys, key=lambda key: key in layout.optional)[:2]
    straight = _likeness(side, first, known) + _likeness(top, second, known)
    turned = _likeness(side, second, known) + _likeness(top, first, known)
    if max(straight, turned) < 0.5:
        if grid.is_cut and len(side) == 1 and second in layout.optional:
            return second  # one row of figures under the names
        return first if layout.rows_first and (grid.is_cut or header.cells[0] == "") else None
    if layout.rows_first and turned - straight < 0.5:
        return first
    if abs(straight - turned) < 0.2:
        raise InputError(
            f"the rows of this matrix could be {first}s or {second}s",
            f"write '{first}' or '{second}' above the first column",
            kind="ambiguous_matrix",
            source=grid.source,
            row=grid.row_number(header.row),
        )
    return first if straight > turned else second


def _likeness(cells: Sequence[object], field: str, known: Known) -> float:
    """How much these labels look like the field's, from 0 to 1."""
    cells = [cell for cell in cells[:_SAMPLE] if cell != "" and not is_total(cell)]
    if not cells:
        return 0.0
    if field in TIME_FIELDS:
        return float(np.mean([_time_likeness(cell) for cell in cells]))
    names = set(map(fold, known.get(field, ())))
    found = {fold(cell_text(cell)) for cell in cells}
    # Where sites and customers share names, the side that holds all of a kind is the better match.
    return len(found & names) / max(len(found), min(len(names), _SAMPLE))


def _time_likeness(cell: object) -> float:
    styles = readings(cell)
    if is_month_name(cell) or any(not style.startswith("number") for style in styles):
        return 1.0
    counts_time = r"number(ed (p|t|w|m|q|wk|period|week|month|day|year|quarter))?"
    return 0.6 if any(re.fullmatch(counts_time, style) for style in styles) else 0.0
