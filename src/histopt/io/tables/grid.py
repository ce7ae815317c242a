"""The cells of a file, a sheet or a DataFrame, before anything is known of their meaning."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from histopt.arrays import Bools, Ints
from histopt.io import limits
from histopt.io.tables.cells import Cells, Codes, Digits, Objects, as_index, as_objects
from histopt.io.tables.names import trim

_CHUNK_CELLS = 200_000


@dataclass(frozen=True, eq=False)
class Grid:
    source: str
    cells: Cells  # (rows, columns)
    labelled: bool = False  # the header is known to be first, and rows are counted after it
    delimiter: str | None = None  # of a text file
    widths: Ints | None = None  # how many cells each line of a text file has
    is_cut: bool = False  # the user named its cells, so all of them belong to the table
    sheet: str | None = None
    line_prints: Digits | None = None  # tell its lines apart, where `Unread` cells were cut short

    @property
    def file(self) -> str:
        return self.source.removesuffix(f", sheet {self.sheet!r}")

    def row_number(self, row: int) -> int:
        return row if self.labelled else row + 1

    def row(self, row: int) -> Objects:
        return self.cells[row].objects()

    def block(self, rows: Ints, columns: Sequence[int]) -> Cells:
        """The cells where rising rows and columns cross."""
        down, across = as_index(rows), as_index(np.array(columns))
        return self.cells[
            down if isinstance(down, slice) or isinstance(across, slice) else down[:, None], across
        ]


@dataclass(frozen=True, eq=False)
class Unread:
    """The columns of a long table that are not read.

    Of their cells it only matters which are filled, except in a row that lacks a key or repeats the header.
    """

    columns: list[int]
    keys: list[int]
    header: Cells


def tidy(cell: object) -> object:
    if isinstance(cell, str):
        return trim(cell)
    if isinstance(cell, np.generic):
        cell = cell.item()
    if isinstance(cell, pd.Period):
        return cell.start_time
    if isinstance(cell, Decimal):
        return str(cell) if cell.as_tuple().exponent == 0 or not cell.is_finite() else float(cell)
    if type(cell) is float or isinstance(cell, date) or (type(cell) is int and abs(cell) < 2**63):
        return cell
    return trim(cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell))


def any_in_row(marked: Bools) -> Bools:
    """NumPy is slow along very short rows."""
    return np.asarray(
        np.ascontiguousarray(marked.T).any(axis=0) if marked.shape[1] < 16 else marked.any(axis=1)
    )


def lay_rows(rectangle: NDArray[Any], top: int, values: NDArray[Any], widths: Ints) -> None:
    """Copy cells that are laid end to end into their rows, of which the first is `top`."""
    rows = rectangle[top : top + len(widths)]
    if len(values) == widths.max() * len(widths):
        rows[:, : widths[0]] = values.reshape(len(widths), -1)
    else:
        rows[np.arange(rows.shape[1]) < widths[:, None]] = values


def stack_rows(rows: Iterable[Sequence[object]], source: str) -> Cells:
    """Rows of any lengths as one rectangle of tidy cells."""
    blocks: list[tuple[Codes, Ints]] = []
    values: list[object] = [""]
    height = width = 0
    for chunk, lengths in _chunks(rows):
        height, width = height + len(lengths), max(width, int(lengths.max()))
        enforce_shape(height, width, source)
        codes, different = pd.factorize(as_objects(chunk), use_na_sentinel=False)
        blocks.append(((codes + len(values)).astype(np.int32), lengths))
        values += map(tidy, different)
    picks, top = np.zeros((height, width), dtype=np.int32), 0
    for own, lengths in blocks:
        lay_rows(picks, top, own, lengths)
        top += len(lengths)
    return Cells.of(values, picks)


def enforce_shape(height: int, width: int, source: str) -> None:
    limits.TABLE_ROWS.enforce(height, source)
    limits.TABLE_COLUMNS.enforce(width, source)
    limits.TABLE_CELLS.enforce(height * width, source)


def _chunks(rows: Iterable[Sequence[object]]) -> Iterator[tuple[list[object], Ints]]:
    """Cells laid end to end, with the lengths of their rows. Kept rows would keep the collector busy."""
    cells: list[object] = []
    lengths: list[int] = []
    for row in rows:
        cells += row
        lengths.append(len(row))
        if len(cells) + len(lengths) > _CHUNK_CELLS:
            yield cells, np.array(lengths, dtype=np.int64)
            cells, lengths = [], []
    if lengths:
        yield cells, np.array(lengths, dtype=np.int64)
