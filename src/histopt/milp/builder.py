"""Puts a model together from blocks of columns and rows."""

from collections.abc import Iterable
from itertools import chain

import numpy as np
from scipy import sparse

from histopt.arrays import Bools, Floats, Ints
from histopt.milp.model import Cones, Model
from histopt.runtime.control import RunControl
from histopt.uncertainty.sets.terms import Expressions, widen


class ModelBuilder:
    """Raises TimeoutError between blocks once the clock has run out."""

    def __init__(self, control: RunControl | None = None) -> None:
        self._control = control or RunControl()
        self._width = self.height = 0
        self._columns: list[tuple[Floats, Floats, Bools]] = []
        self._rows: list[tuple[Expressions, Floats, Floats]] = []
        self._cones: list[tuple[Ints, Ints, Ints, Floats]] = []
        self._column_names: list[Iterable[str]] = []
        self._row_names: list[Iterable[str]] = []

    def add_columns(
        self,
        count: int,
        names: Iterable[str],
        lower: Floats | float = 0.0,
        upper: Floats | float = np.inf,
        is_integer: Bools | bool = False,
    ) -> Ints:
        self._check_clock()
        self._columns.append(
            (np.full(count, lower, float), np.full(count, upper, float), np.full(count, is_integer, bool))
        )
        self._column_names.append(names)
        self._width += count
        return np.arange(self._width - count, self._width)

    def add_rows(
        self,
        expressions: Expressions,
        names: Iterable[str],
        lower: Floats | float = -np.inf,
        upper: Floats | float = np.inf,
        *,
        leading: bool = False,
    ) -> None:
        """Leading rows go before all others, and so keep their names in a clash."""
        self._check_clock()
        at = 0 if leading else len(self._rows)
        count = expressions.shape[0]
        self._rows.insert(at, (expressions, np.full(count, lower, float), np.full(count, upper, float)))
        self._row_names.insert(at, names)
        self.height += count

    def require_nonnegative(self, expressions: Expressions, names: Iterable[str]) -> None:
        self.add_rows(expressions, names, lower=0.0)

    def add_cones(self, heads: Ints, members: Ints, sizes: Ints, units: Floats) -> None:
        self._cones.append((heads, members, sizes, units))

    def build(self, objective: Expressions, *, named: bool = False) -> Model:
        """The model that minimises the one expression `objective`."""
        self._check_clock()
        lower, upper, is_integer = (np.concatenate(part) for part in zip(*self._columns, strict=True))
        blocks, row_lower, row_upper = zip(*self._rows, strict=True)
        matrix = sparse.vstack([widen(block, self._width) for block in blocks], format="csr")
        matrix.eliminate_zeros()
        if named:
            matrix.sort_indices()
        return Model(
            cost=np.bincount(objective.indices, objective.data, self._width).astype(float),
            matrix=matrix,
            row_lower=np.concatenate(row_lower),
            row_upper=np.concatenate(row_upper),
            lower=lower,
            upper=upper,
            is_integer=is_integer,
            cones=Cones(*(np.concatenate(part) for part in zip(*self._cones, strict=True))),
            column_names=_distinct(self._column_names) if named else (),
            row_names=_distinct(self._row_names) if named else (),
        )

    def _check_clock(self) -> None:
        if self._control.expired:
            raise TimeoutError


def _distinct(blocks: list[Iterable[str]]) -> tuple[str, ...]:
    return distinct(chain.from_iterable(blocks))


def distinct(names: Iterable[str]) -> tuple[str, ...]:
    """The first to use a name keeps it, and each later one gets a number."""
    uses: dict[str, int] = {}
    for name in names:
        candidate = name
        while candidate in uses:
            uses[name] += 1
            candidate = f"{name}_{uses[name]}"
        uses[candidate] = 1
    return tuple(uses)
