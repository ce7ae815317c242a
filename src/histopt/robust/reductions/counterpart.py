"""The robust counterpart of a general model. Its first rows and columns are the model's own."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from histopt.arrays import Floats, Ints
from histopt.errors import InputError
from histopt.milp.builder import ModelBuilder
from histopt.milp.model import INFINITE_FROM, Model
from histopt.robust.model import RobustModel
from histopt.uncertainty.sets.terms import Expressions, Terms, pick, times, total, widen


@dataclass(frozen=True, eq=False)
class Counterpart:
    """The end of the chain: a model for a solver. An `Auditor` inverts it."""

    model: Model
    units: Floats  # what 1 stands for in each of the user's rows, and last in the objective
    limit_rows: Ints  # the row that holds each limit; -1 for the objective


def counterpart(robust: RobustModel, *, named: bool = False) -> Counterpart:
    """With `named` it is for a file, in the user's units. Otherwise its rows are scaled for a solver."""
    model, builder = robust.model, ModelBuilder()
    height = len(model.row_lower)
    # Powers of two change no digit of a coefficient.
    units: Floats = np.ones(height + 1) if named else np.exp2(np.round(np.log2(robust.row_units)))
    bounds = (model.lower, model.upper) if named else model.tight_bounds()
    builder.add_columns(len(model.cost), model.column_names, *bounds, model.is_integer)
    reserve = times(_reserves(robust, builder, units), robust.side)

    # The lower limit of a ranged row moves to a row of its own.
    moved = np.flatnonzero(np.diff(robust.row, prepend=-1) == 0)
    source = np.concatenate([np.arange(height), robust.row[moved], [height]])
    target = np.where(robust.is_objective, len(source) - 1, robust.row)
    target[moved] = height + np.arange(len(moved))
    placing = sparse.csr_array(
        (np.ones(len(target)), (target, np.arange(len(target)))), (len(source), len(target))
    )
    nominal = model.rows_and_objective()
    rows = total(times(nominal, 1 / units)[source], placing @ reserve)
    lower, upper = (side[source[:-1]] / units[source[:-1]] for side in (model.row_lower, model.row_upper))
    lower[robust.row[moved]], upper[height:] = -np.inf, np.inf
    names = (*model.row_names, *(f"lower({robust.row_name(limit)})" for limit in moved))
    builder.add_rows(rows[:-1], names, lower, upper, leading=True)
    built = replace(
        builder.build(rows[-1:], named=named),
        offset=model.offset / units[-1],
        maximise=model.maximise,
        objective_name=model.objective_name,
    )
    largest = np.abs(np.append(built.matrix.data, built.cost)).max(initial=0.0)
    if largest >= INFINITE_FROM:
        raise InputError(
            f"The robust model would hold a coefficient of {largest:g}, which no solver takes. Give smaller "
            "deviations or a smaller set, or rescale the model."
        )
    return Counterpart(built, units, np.where(robust.is_objective, -1, target))


def _reserves(robust: RobustModel, builder: ModelBuilder, units: Floats) -> Expressions:
    """One expression for each limit. The limits that share a set are dualised together."""
    groups = robust.groups
    signed, size_column, size_sign = _variables(robust, builder)
    parts = []
    for each, limits, ranges in groups:
        term, sizes = robust.terms(limits), robust.sizes[limits]
        coefficient = robust.coefficient[term]
        column = robust.coefficients.column[coefficient]
        factor = robust.weight[term] / np.repeat(units[robust.row[limits]], sizes)
        if ranges is None:
            factor *= robust.coefficients.scale[coefficient]
        if each.symmetric:
            exposure = pick(size_column[column], np.abs(factor) * size_sign[column])
        else:
            exposure = pick(signed[column], factor)
        parts.append(each.counterpart(_terms(robust, limits, column, exposure, ranges), builder))
    if not parts:
        return sparse.csr_array((0, 1))
    width = max(part.shape[1] for part in parts)
    stacked = sparse.vstack([widen(part, width) for part in parts], format="csr")
    return stacked[np.argsort(np.concatenate([limits for _, limits, _ in groups]))]


def _terms(
    robust: RobustModel, limits: Ints, column: Ints, exposure: Expressions, ranges: Floats | None
) -> Terms:
    sizes = robust.sizes[limits]
    return Terms(
        exposure=exposure,
        row=np.repeat(np.arange(len(limits)), sizes),
        sizes=sizes,
        row_name=lambda at: robust.row_name(limits[at]),
        term_name=lambda term: robust.column_name(column[term]),
        ranges=ranges,
    )


def _variables(robust: RobustModel, builder: ModelBuilder) -> tuple[Ints, Ints, Floats]:
    """For each column and the right-hand side: its own column, and a column and sign that give its size."""
    model, column = robust.model, robust.coefficients.column[robust.coefficient]
    width = len(model.cost)
    signed = np.arange(width + 1)
    if (column == width).any():
        signed[width] = builder.add_columns(1, ["one"], 1.0, 1.0)[0]
    is_symmetric = np.repeat(np.array([each.symmetric for each in robust.sets], bool), robust.sizes)
    needs_size = np.bincount(column[is_symmetric], minlength=width + 1)[:width] > 0
    either_sign = np.flatnonzero(needs_size & (model.lower < 0) & (model.upper > 0))
    size_column = signed.copy()
    size_column[either_sign] = builder.add_columns(
        len(either_sign), (f"abs({robust.column_name(j)})" for j in either_sign)
    )
    if len(either_sign):
        size = pick(size_column[either_sign])
        builder.require_nonnegative(
            total(size, pick(either_sign, -1.0)), (f"abs_up({robust.column_name(j)})" for j in either_sign)
        )
        builder.require_nonnegative(
            total(size, pick(either_sign)), (f"abs_down({robust.column_name(j)})" for j in either_sign)
        )
    return signed, size_column, np.append(np.where(model.upper <= 0, -1.0, 1.0), 1.0)
