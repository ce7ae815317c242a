"""The robust counterpart of a general model. Its first rows and columns are the model's own."""

from collections.abc import Iterator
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
    term_rows: Ints  # the equality that holds each term's exposure, times its weight and scale; or -1


def counterpart(robust: RobustModel, *, named: bool = False) -> Counterpart:
    """With `named` it is for a file, in the user's units. Otherwise its rows are scaled for a solver."""
    model, builder = robust.model, ModelBuilder()
    height = len(model.row_lower)
    # Powers of two change no digit of a coefficient.
    units: Floats = np.ones(height + 1) if named else np.exp2(np.round(np.log2(robust.row_units)))
    bounds = (model.lower, model.upper) if named else model.tight_bounds()
    builder.add_columns(len(model.cost), model.column_names, *bounds, model.is_integer)
    term_rows = np.full(len(robust.parameter), -1)
    reserve = times(_reserves(robust, builder, units, term_rows), robust.side)

    # The lower limit of a ranged row moves to a row of its own.
    moved = np.flatnonzero((np.diff(robust.row, prepend=-1) == 0) & ~robust.is_pinned)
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
    term_rows[term_rows >= 0] += len(lower)
    return Counterpart(built, units, np.where(robust.is_objective, -1, target), term_rows)


def _reserves(robust: RobustModel, builder: ModelBuilder, units: Floats, term_rows: Ints) -> Expressions:
    """One expression for each limit. The limits that share a set are dualised together. Fills `term_rows`."""
    is_symmetric = np.array([each.symmetric for each in robust.sets], bool)
    # Shared parameters move both sides of a row alike, so under a symmetric set one reserve serves both.
    is_twin = (np.diff(robust.row, prepend=-1) == 0) & (is_symmetric | robust.is_pinned) & bool(robust.shared)
    factor = robust.weight / np.repeat(units[robust.row], robust.sizes)
    scaled = factor * robust.parameters.scale[robust.parameter]
    signed, sizes = _columns(robust, builder)
    pinned = robust.terms(np.flatnonzero(robust.is_pinned & ~is_twin))
    if len(pinned):
        term_rows[pinned] = builder.height + np.arange(len(pinned))
        builder.add_rows(times(signed[pinned], scaled[pinned]), _names(robust, "balance", pinned), 0.0, 0.0)
    parts, place = [], np.full(len(robust.row), -1)
    for each, members, ranges in robust.groups:
        limits = members[~(is_twin | robust.is_pinned)[members]]
        term = robust.terms(limits)
        weight = (scaled if ranges is None else factor)[term]
        exposure = times(signed[term], weight)
        if each.symmetric and robust.shared:
            exposure = _absolute(robust, term, exposure, builder, term_rows)
        elif each.symmetric:
            exposure = times(sizes[term], np.abs(weight))
        place[limits] = place.max() + 1 + np.arange(len(limits))
        if len(limits):
            parts.append(each.counterpart(_terms(robust, limits, term, exposure, ranges), builder))
    place[is_twin] = place[np.flatnonzero(is_twin) - 1]
    width = max((part.shape[1] for part in parts), default=1)
    stacked = sparse.vstack([*(widen(part, width) for part in parts), sparse.csr_array((1, width))], "csr")
    return stacked[place]


def _terms(
    robust: RobustModel, limits: Ints, term: Ints, exposure: Expressions, ranges: Floats | None
) -> Terms:
    return Terms(
        exposure=exposure,
        row=np.repeat(np.arange(len(limits)), robust.sizes[limits]),
        sizes=robust.set_sizes[limits],
        row_name=lambda at: robust.row_name(limits[at]),
        term_name=lambda at: _term_name(robust, term[at]),
        ranges=ranges,
    )


def _term_name(robust: RobustModel, term: int) -> str:
    return robust.shared[robust.parameter[term]] if robust.shared else robust.column_name(robust.column[term])


def _names(robust: RobustModel, label: str, terms: Ints) -> Iterator[str]:
    for term, limit in zip(terms, np.searchsorted(robust.starts, terms, side="right") - 1, strict=True):
        yield f"{label}({robust.row_name(limit)},{_term_name(robust, term)})"


def _absolute(
    robust: RobustModel, term: Ints, exposure: Expressions, builder: ModelBuilder, term_rows: Ints
) -> Expressions:
    """An exposure whose sign is not known is the difference of two parts, and its size is their sum."""
    model, entries = robust.model, times(robust.exposure[term], robust.weight[term])
    lower, upper = (np.append(side, 1.0)[entries.indices] for side in (model.lower, model.upper))
    may_rise, may_fall = (
        np.logical_or.reduceat(np.where(sign * entries.data > 0, upper > 0, lower < 0), entries.indptr[:-1])
        for sign in (1, -1)
    )
    either = np.flatnonzero(may_rise & may_fall)
    rise, fall = np.full((2, len(term)), -1)
    rise[either] = builder.add_columns(len(either), _names(robust, "rise", term[either]))
    fall[either] = builder.add_columns(len(either), _names(robust, "fall", term[either]))
    parts = total(exposure, pick(rise, -1.0), pick(fall))[either]
    term_rows[term[either]] = builder.height + np.arange(len(either))
    builder.add_rows(parts, _names(robust, "exposure", term[either]), 0.0, 0.0)
    size = total(times(exposure, 1.0 * may_rise - may_fall), pick(rise), pick(fall))
    size.eliminate_zeros()
    return size


def _columns(robust: RobustModel, builder: ModelBuilder) -> tuple[Expressions, Expressions]:
    """Each exposure in the counterpart's columns, and its size where parameters are not shared."""
    model, column, exposure = robust.model, robust.column, robust.exposure
    width = len(model.cost)
    if (exposure.indices == width).any():
        builder.add_columns(1, ["one"], 1.0, 1.0)  # it follows the model's own, as it does in an exposure
    else:
        exposure = exposure[:, :width]
    if robust.shared:
        return exposure, exposure
    is_symmetric = np.repeat(np.array([each.symmetric for each in robust.sets], bool), robust.sizes)
    needs_size = np.bincount(column[is_symmetric], minlength=width + 1)[:width] > 0
    either_sign = np.flatnonzero(needs_size & (model.lower < 0) & (model.upper > 0))
    size_column = np.arange(width + 1)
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
    sign = np.append(np.where(model.upper <= 0, -1.0, 1.0), 1.0)
    return exposure, pick(size_column[column], exposure.data * sign[column])
