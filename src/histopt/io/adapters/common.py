"""What the adapters share."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, NoReturn

import numpy as np
from scipy import sparse

from histopt.errors import InputError
from histopt.milp.model import Model, Written


class Variable(NamedTuple):
    name: str
    lower: float | None
    upper: float | None
    is_integer: bool


class Row(NamedTuple):
    name: str
    terms: Sequence[tuple[int, float]]
    constant: float
    lower: float | None = None
    upper: float | None = None


def assemble(
    columns: Sequence[Variable], rows: Sequence[Row], objective: Row, maximise: bool, written: Written
) -> Model:
    every = [*rows, objective]
    starts = np.cumsum([0, *(len(row.terms) for row in every)])
    indices = np.array([column for row in every for column, _ in row.terms], np.int64)
    data = np.array([value for row in every for _, value in row.terms], float)
    matrix = sparse.csr_array((data, indices, starts), shape=(len(every), len(columns)))
    constant = np.array([row.constant for row in rows], float)
    return Model(
        cost=matrix[-1:].toarray().ravel(),
        matrix=matrix[:-1],
        row_lower=np.array(_limits((row.lower for row in rows), -np.inf)) - constant,
        row_upper=np.array(_limits((row.upper for row in rows), np.inf)) - constant,
        lower=np.array(_limits((column.lower for column in columns), -np.inf)),
        upper=np.array(_limits((column.upper for column in columns), np.inf)),
        is_integer=np.array([column.is_integer for column in columns], bool),
        offset=float(objective.constant),
        maximise=maximise,
        column_names=tuple(column.name for column in columns),
        row_names=tuple(row.name for row in rows),
        objective_name=objective.name,
        written=written,
    )


def _limits(values: Iterable[float | None], absent: float) -> list[float]:
    return [absent if value is None else float(value) for value in values]


def refuse(what: str) -> NoReturn:
    raise InputError(f"The model has {what}. Give a linear or integer model with one objective.")


def require_kind(source: object, kinds: type | tuple[type, ...], wanted: str) -> None:
    if not isinstance(source, kinds):
        raise InputError(f"A {type(source).__name__} is no model. Give {wanted}.")
