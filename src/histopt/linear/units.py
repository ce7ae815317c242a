"""The sizes that count as 1 in a model. A solver's absolute tolerances only mean something in these."""

import numpy as np
from scipy import sparse

from histopt.arrays import Floats, Ints
from histopt.linear.model import Model

ORDINARY = 16.0  # columns this far from 1 need no unit
SMALL = 2.0**-10  # coefficients down to this are left as they are
WIDEST = 1e6  # no coefficient is made larger than this


def right_hand_sides(model: Model) -> Floats:
    """Each row's finite side, the larger in size where it has two, and then the objective's constant."""
    lower, upper = (np.where(np.isfinite(side), side, 0.0) for side in (model.row_lower, model.row_upper))
    return np.append(np.where(np.abs(lower) > np.abs(upper), lower, upper), model.offset)


def column_units(model: Model, has_cones: bool = False) -> Floats:
    """1, unless the rows and bounds all say that the continuous columns are small. Those then share a unit.

    Cones square their columns, so with them large columns get a unit too.
    """
    entries = model.matrix.tocoo()
    is_whole, sizes = model.is_integer[entries.col], np.abs(entries.data)
    anchor = np.abs(right_hand_sides(model)[:-1])
    np.maximum.at(anchor, entries.row[is_whole], sizes[is_whole])
    implied = anchor[entries.row] / sizes  # how large a column would be, were it alone in its row
    largest, unit = _reach(model, entries.col, implied).max(where=~model.is_integer, initial=0.0), 1.0
    bounds = np.abs([model.lower, model.upper])[:, ~model.is_integer]
    hints = np.append(implied[~is_whole], bounds)
    smallest = hints.min(where=hints > 0, initial=np.inf)
    if 0 < largest < 1 / ORDINARY:
        unit = largest
    elif has_cones and ORDINARY**2 < smallest < np.inf:
        unit = smallest / ORDINARY
    return np.where(model.is_integer, 1.0, np.exp2(np.round(np.log2(unit))))


def _reach(model: Model, column: Ints, implied: Floats) -> Floats:
    """The most that each column's rows and bounds suggest; 0 where they say nothing."""
    by_rows = np.zeros(len(model.cost))
    np.maximum.at(by_rows, column, implied)
    by_bounds = np.maximum(np.abs(model.lower), np.abs(model.upper))
    reach = np.minimum(np.where(by_rows > 0, by_rows, np.inf), by_bounds)
    least = np.abs(np.clip(0.0, model.lower, model.upper))
    most: Floats = np.maximum(np.where(np.isinf(reach), 0.0, reach), least)
    return most


def row_units(model: Model) -> Floats:
    """For each row, and then the objective, the number nearest to 1 within the span of its coefficients.

    Where one large coefficient, such as a penalty, stands among small ones, it goes by the small.
    """
    rows = sparse.vstack([model.matrix, sparse.csr_array(model.cost[None, :])], format="csr")
    sizes, starts = np.abs(rows.data) * column_units(model)[rows.indices], rows.indptr
    filled, units = np.flatnonzero(np.diff(starts)), np.ones(rows.shape[0])
    if not len(filled):
        return units
    smallest, largest = (extreme.reduceat(sizes, starts[filled]) for extreme in (np.minimum, np.maximum))
    is_small = sizes < SMALL
    mostly_small = 2 * np.add.reduceat(is_small.astype(np.int64), starts[filled]) >= np.diff(starts)[filled]
    typical = np.where(mostly_small, np.maximum.reduceat(sizes * is_small, starts[filled]), np.inf)
    # In a constraint a stray small number means nothing, while a small cost may be all that is ever paid.
    typical = np.where(filled == len(units) - 1, smallest, typical)
    units[filled] = np.minimum(np.clip(1.0, smallest, largest), np.maximum(typical / SMALL, largest / WIDEST))
    return units
