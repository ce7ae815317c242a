"""Writes free MPS. A cone becomes a quadratic row, which SCIP, Gurobi and CPLEX read."""

import functools
import math
import re
from collections.abc import Iterator

from histopt.io.models.read_mps import SECTIONS, UNSUPPORTED
from histopt.io.models.spelling import legal_names, number
from histopt.milp.model import Model

_ILLEGAL = re.compile(r"[\s'\"]")
_RESERVED = SECTIONS | UNSUPPORTED | {"ENDATA", "MARKER", "MAX", "MIN", "RNG", "BND"}


def mps_lines(model: Model) -> Iterator[str]:
    cones = [f"cone({model.column_names[head]})" for head in model.cones.heads]
    columns = _names(model.column_names)
    objective, *rows = _names((model.objective_name, *model.row_names, *cones))
    rows, cones = rows[: len(model.row_names)], rows[len(model.row_names) :]
    limits = list(zip(rows, model.row_lower.tolist(), model.row_upper.tolist(), strict=True))
    if not model.maximise:
        yield "*SENSE:Minimize"  # a comment, since some readers know no OBJSENSE
    yield "NAME          histopt"
    if model.maximise:
        yield from ("OBJSENSE", "    MAX")
    yield from ("ROWS", f" N  {objective}")
    yield from (f" {_kind(lower, upper)}  {row}" for row, lower, upper in limits)
    yield from (f" L  {cone}" for cone in cones)
    yield "COLUMNS"
    yield from _entries(model, columns, rows, objective)
    yield "RHS"
    if model.offset:
        yield _line("RHS", objective, -model.offset)
    for row, lower, upper in limits:
        side = lower if math.isfinite(lower) else upper
        if side and math.isfinite(side):
            yield _line("RHS", row, side)
    if ranged := [(row, upper - lower) for row, lower, upper in limits if 0 < upper - lower < math.inf]:
        yield "RANGES"
        yield from (_line("RNG", row, width) for row, width in ranged)
    yield "BOUNDS"
    for column in zip(columns, model.lower.tolist(), model.upper.tolist(), model.is_integer, strict=True):
        yield from _bounds(*column)
    for cone, (head, members, weight) in zip(cones, model.cones.each(), strict=True):
        yield f"QCMATRIX   {cone}"
        yield from (_line(columns[member], columns[member], weight) for member in members)
        yield _line(columns[head], columns[head], -weight)
    yield "ENDATA"


def _names(names: tuple[str, ...]) -> list[str]:
    spell = functools.partial(_ILLEGAL.sub, "_")
    return legal_names(names, spell, lambda name: name[0] in "*$" or name.upper() in _RESERVED)


def _kind(lower: float, upper: float) -> str:
    if math.isfinite(lower):
        return "E" if lower == upper else "G"
    return "L" if math.isfinite(upper) else "N"


def _line(first: str, second: str, value: float | None, kind: str = "  ") -> str:
    """Short names keep to the fixed format's columns, so a reader that guesses the format cannot go wrong."""
    first, second = (name + " " * (8 - len(name.encode())) for name in (first, second))
    return f" {kind} {first}  {second}  {'' if value is None else number(value)}".rstrip()


def _entries(model: Model, columns: list[str], rows: list[str], objective: str) -> Iterator[str]:
    matrix = model.matrix.tocsc()
    starts, indices, data = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    marker = "    MARKER    'MARKER'                 '{}'"
    in_integers = False
    for at, (column, cost, is_integer) in enumerate(zip(columns, model.cost, model.is_integer, strict=True)):
        if is_integer != in_integers:
            yield marker.format("INTORG" if is_integer else "INTEND")
            in_integers = is_integer
        if cost or starts[at] == starts[at + 1]:
            yield _line(column, objective, cost)
        yield from (_line(column, rows[indices[k]], data[k]) for k in range(starts[at], starts[at + 1]))
    if in_integers:
        yield marker.format("INTEND")


def _bounds(column: str, lower: float, upper: float, is_integer: bool) -> Iterator[str]:
    """Leaves nothing to the conventions on which readers differ."""
    if lower == upper:
        yield _line("BND", column, lower, "FX")
    elif lower == -math.inf and upper == math.inf:
        yield _line("BND", column, None, "FR")
    else:
        if lower == -math.inf:
            yield _line("BND", column, None, "MI")
        elif lower or upper < 0:
            yield _line("BND", column, lower, "LO")
        if upper < math.inf:
            yield _line("BND", column, upper, "UP")
        elif is_integer:
            yield _line("BND", column, None, "PL")
