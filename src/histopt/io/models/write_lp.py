"""Writes the LP format of CPLEX. A cone becomes a quadratic row, which SCIP, Gurobi and CPLEX read."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from histopt.io.models.lp_tokens import KEYWORD
from histopt.io.models.spelling import legal_names, number
from histopt.milp.model import Model
from histopt.uncertainty.sets.terms import widen

# What the descriptions of CPLEX, Gurobi, SCIP and HiGHS all allow in a name.
_ILLEGAL = re.compile(r"[^A-Za-z0-9!\"#$%&(),.;?@_'{}~]")
# Some readers take any name that starts like a number or an exponent for one: "inflow", "nanny", "E2x".
_RESERVED = re.compile(
    r"[0-9.,;()]|inf|nan|e(?![a-df-z_])|(?:free|subject|such|lazy|user|int)$", re.IGNORECASE
)
_WIDTH = 100


def lp_lines(model: Model) -> Iterator[str]:
    model = _with_constant_as_column(model)
    columns = _names(model.column_names)
    sides = list(_sides(model))
    cones = [f"cone({model.column_names[head]})" for head in model.cones.heads]
    # The model's own names come first, so that they are the ones kept in a clash.
    added = [model.row_names[row] + suffix for row, suffix, _ in sides if suffix]
    objective, *rows = _names((model.objective_name, *model.row_names, *added, *cones))
    extra_names = iter(rows[len(model.row_names) :])
    matrix = model.matrix
    is_used = np.bincount(matrix.indices, minlength=len(columns)) > 0
    costs = [_term(model.cost[j], columns[j]) for j in np.flatnonzero((model.cost != 0) | ~is_used)]
    yield "Maximize" if model.maximise else "Minimize"
    yield from _wrapped([f"{objective}:", *(costs or [f"0 {columns[0]}"])])
    yield "Subject To"
    starts, indices, data = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    for row, suffix, side in sides:
        terms = [_term(data[k], columns[indices[k]]) for k in range(starts[row], starts[row + 1])]
        label = next(extra_names) if suffix else rows[row]
        yield from _wrapped([f"{label}:", *(terms or [f"0 {columns[0]}"]), side])
    for head, members, weight in model.cones.each():
        squares = [f"{_term(weight, columns[member])} ^2" for member in members]
        yield from _wrapped(
            [f"{next(extra_names)}: [", *squares, f"{_term(-weight, columns[head])} ^2 ] <= 0"]
        )
    yield "Bounds"
    for column, lower, upper in zip(columns, model.lower.tolist(), model.upper.tolist(), strict=True):
        if lower != 0 or upper != math.inf:
            yield f" {number(lower)} <= {column} <= {'+inf' if upper == math.inf else number(upper)}"
    if model.is_integer.any():
        yield "Generals"
        yield from _wrapped(columns[j] for j in np.flatnonzero(model.is_integer))
    yield "End"


def _with_constant_as_column(model: Model) -> Model:
    """Gurobi takes a bare number in the objective for the name of a variable."""
    if not model.offset:
        return model
    return replace(
        model,
        cost=np.append(model.cost, model.offset),
        matrix=widen(model.matrix, len(model.cost) + 1),
        lower=np.append(model.lower, 1.0),
        upper=np.append(model.upper, 1.0),
        is_integer=np.append(model.is_integer, False),
        column_names=(*model.column_names, "constant"),
    )


def _names(names: tuple[str, ...]) -> list[str]:
    return legal_names(names, _spelled, lambda name: bool(_RESERVED.match(name) or KEYWORD.match(name)))


def _spelled(name: str) -> str:
    """Accents go, and the letters of other scripts become their code points, so that names stay apart."""
    if not name.isascii():
        letters = [each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each)]
        name = "".join(
            each if each.isascii() or not each.isalnum() else f"u{ord(each):04x}" for each in letters
        )
    return _ILLEGAL.sub("_", name)


def _sides(model: Model) -> Iterator[tuple[int, str, str]]:
    """A row, an ending for its name, and its limit. A range becomes two rows, for readers without them."""
    for row, (lower, upper) in enumerate(
        zip(model.row_lower.tolist(), model.row_upper.tolist(), strict=True)
    ):
        if lower == upper:
            yield row, "", f"= {number(upper)}"
            continue
        if upper < math.inf:
            yield row, "", f"<= {number(upper)}"
        if lower > -math.inf:
            yield row, "_lower" if upper < math.inf else "", f">= {number(lower)}"


def _term(value: float, column: str) -> str:
    return f"{'-' if value < 0 else '+'} {number(abs(value))} {column}"


def _wrapped(pieces: Iterable[str]) -> Iterator[str]:
    line = ""
    for piece in pieces:
        if line and len(line) + len(piece) > _WIDTH:
            yield line
            line = "  "
        line += " " + piece
    yield line
