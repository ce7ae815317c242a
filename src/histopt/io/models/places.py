"""Finds the coefficients that the names and patterns of an uncertainty table stand for."""

import fnmatch
import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from histopt.arrays import Ints
from histopt.io.tables.names import fold, suggest
from histopt.milp.model import Model
from histopt.robust.model import OBJECTIVE, RHS, tableau

UNKNOWN, PATTERN = -1, -2


class Axis:
    """The rows or the columns of a model, and after them the objective or the right-hand side."""

    def __init__(self, names: Sequence[str], keyword: str = "", alias: str | None = None) -> None:
        self.names, self.keyword = names, keyword
        self._index = {name: at for at, name in enumerate(names)}
        if alias:
            self._index.setdefault(alias, len(names))
        self._matches: dict[str, Ints] = {}

    @functools.cached_property
    def _folded(self) -> dict[str, int]:
        """Spreadsheets lose repeated spaces, which fixed MPS names have."""
        folded: dict[str, int] = {}
        for name, at in self._index.items():
            folded[fold(name)] = UNKNOWN if fold(name) in folded else at
        return folded

    def find(self, name: str) -> int:
        """A name of the model wins over the keyword and over a pattern."""
        if name in self._index:
            return self._index[name]
        if self.keyword and name.upper() == self.keyword:
            return len(self.names)
        return self._folded.get(fold(name), PATTERN if "*" in name else UNKNOWN)

    def matches(self, name: str) -> Ints:
        if name not in self._matches:
            at = self.find(name)
            found = [at] if at >= 0 else []
            if at == PATTERN:
                pattern = re.compile(fnmatch.translate(name.replace("[", "[[]").replace("?", "[?]")))
                found = [at for at, each in enumerate(self.names) if pattern.match(each)]
            self._matches[name] = np.array(found, np.int64)
        return self._matches[name]

    def hint(self, name: str) -> str:
        return suggest(name, [*filter(None, [self.keyword]), *self._index]) or "; check the name"


@dataclass(frozen=True, eq=False)
class Entries:
    """Coefficients, each with the number of the pair of names that claims it."""

    row: Ints
    column: Ints
    pair: Ints

    def only(self, chosen: Ints) -> "Entries":
        return Entries(self.row[chosen], self.column[chosen], self.pair[chosen])


class Finder:
    def __init__(self, model: Model) -> None:
        self.rows = Axis(model.row_names, OBJECTIVE, model.objective_name)
        self.columns = Axis(model.column_names, RHS)
        self.nominal = tableau(model)

    @functools.cached_property
    def _by_column(self) -> sparse.csr_array:
        return self.nominal.T.tocsr()

    def nonzeros(self, row_name: str, column_name: str) -> tuple[Ints, Ints]:
        """The existing non-zeros under two names, of which at least one is a pattern."""
        rows, columns = self.rows.matches(row_name), self.columns.matches(column_name)
        if len(columns) < len(rows):
            return _nonzeros(self._by_column, columns, rows)[::-1]
        return _nonzeros(self.nominal, rows, columns)


def _nonzeros(table: sparse.csr_array, majors: Ints, minors: Ints) -> tuple[Ints, Ints]:
    block = table[majors].tocoo()
    wanted = np.zeros(table.shape[1], bool)
    wanted[minors] = True
    kept = wanted[block.col]
    return majors[block.row[kept]], block.col[kept].astype(np.int64)
