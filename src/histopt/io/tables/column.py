"""One column of a table, and where in the file each of its cells stands."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from histopt.arrays import Bools, Ints
from histopt.io.tables.cells import Cells, Objects, numbered


@dataclass(frozen=True, eq=False)
class Column:
    """A table's rows are the cells of a rectangle, in reading order. A long table's is one cell wide.

    The arrays broadcast to that rectangle, so a matrix's labels are held once and not for each of its cells.
    """

    own: Cells
    rows: Ints  # as the user counts them
    headers: Objects
    extent: tuple[int, int]
    kept: Bools | None = None

    def __len__(self) -> int:
        return self.extent[0] * self.extent[1] if self.kept is None else int(np.count_nonzero(self.kept))

    def take(self, chosen: Bools) -> "Column":
        if self.kept is None:
            return replace(self, kept=chosen.reshape(self.extent))
        kept = self.kept.copy()
        kept[self.kept] = chosen
        return replace(self, kept=kept)

    @property
    def cells(self) -> Cells:
        return self.own.rearranged(self.for_each_row)

    @property
    def blanks(self) -> Bools:
        return ~self.for_each_row(self.own.filled)

    def head(self, count: int) -> Objects:
        places = np.arange(min(count, len(self))) if self.kept is None else self._places[:count]
        return self.own.rearranged(lambda array: self._at(array, places)).objects()

    def cell(self, row: int) -> Any:
        return self.own.rearranged(lambda array: self._in_row(array, row)).objects()[0]

    def row_number(self, row: int) -> int:
        return int(self._in_row(self.rows, row)[0])

    def header(self, row: int) -> object:
        return self._in_row(self.headers, row)[0]

    def distinct(self) -> tuple[Ints, Objects]:
        """Each row's number among the different cells, and those in the order of their first use."""
        if self.own.codes.shape == self.extent:
            return self.cells.distinct()
        codes, different = self.own.flat().distinct()
        codes = self.for_each_row(codes.reshape(self.own.codes.shape))
        if self.kept is None:
            return codes, different
        codes, used = numbered(codes)
        return codes, different[used]

    def for_each_row(self, array: NDArray[Any]) -> NDArray[Any]:
        whole = np.broadcast_to(array, self.extent)
        return whole.reshape(-1) if self.kept is None else whole[self.kept]

    def _in_row(self, array: NDArray[Any], row: int) -> NDArray[Any]:
        return self._at(array, np.array([row if self.kept is None else self._places[row]]))

    def _at(self, array: NDArray[Any], places: Ints) -> NDArray[Any]:
        return np.broadcast_to(array, self.extent)[np.divmod(places, self.extent[1])]

    @cached_property
    def _places(self) -> Ints:
        assert self.kept is not None
        return np.flatnonzero(self.kept)
