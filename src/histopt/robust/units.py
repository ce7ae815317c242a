"""The sizes that count as 1 in a model. A solver's absolute tolerances only mean something in these."""

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.milp.model import Model

ORDINARY = 16.0  # columns this far from 1 need no unit
SMALL = 2.0**-10  # coefficients down to this are left as they are
WIDEST = 1e6  # no coefficient is made larger than this, unless it is a big M
_LARGEST_VALUE = 1e5  # no column is made larger than this for the sake of its smallest hint
_LARGEST_M = 1e11  # a term this many times smaller than an integer's is taken for noise
_FULL_ROUNDS, _MOST_ROUNDS = 2, 50


def right_hand_sides(model: Model) -> Floats:
    """Each row's finite side, the larger in size where it has two, and then the objective's constant."""
    lower, upper = (np.where(np.isfinite(side), side, 0.0) for side in (model.row_lower, model.row_upper))
    return np.append(np.where(np.abs(lower) > np.abs(upper), lower, upper), model.offset)


def column_units(model: Model, has_cones: bool = False, sides: Floats | None = None) -> Floats:
    """A power of two for each continuous column that its rows and bounds say is very small or large; else 1.

    Cones square their columns, so with them a large column gets a unit sooner.
    """
    least, most, is_only_switched = _sizes(model, right_hand_sides(model)[:-1] if sides is None else sides)
    # A loose limit may make a small column look large. Its large coefficients then give it away.
    floor = np.minimum(most / _LARGEST_VALUE, 1 / _weights(model)) if (least < SMALL).any() else most
    small = np.minimum(np.where(most < 1 / ORDINARY, most, 1.0), np.maximum(least / SMALL, floor))
    ordinary = ORDINARY if has_cones else ORDINARY**3
    # A big M says nothing of how large a column is.
    is_large = (ORDINARY * ordinary < least) & (least < np.inf) & ~is_only_switched
    unit = np.where(is_large, least / ordinary, np.where(most > 0, small, 1.0))
    units: Floats = np.where(model.is_integer, 1.0, np.exp2(np.round(np.log2(unit))))
    return units


def _weights(model: Model) -> Floats:
    """By how much, at most, each column's coefficient exceeds 1 or the smallest in its row; at least 1."""
    entries = model.rows_and_objective().tocoo()
    sizes = np.abs(entries.data)
    smallest = _extreme(np.minimum, entries.row[sizes > 0], sizes[sizes > 0], entries.shape[0], 1.0)
    return _extreme(np.maximum, entries.col, sizes / smallest[entries.row], entries.shape[1], 1.0)


def _sizes(model: Model, sides: Floats) -> tuple[Floats, Floats, Bools]:
    """The least and the most that each column's rows and bounds suggest, and whether only integers do."""
    entries, sides = model.matrix.tocoo(), np.abs(sides)
    is_whole = model.is_integer[entries.col]
    switch = _extreme(np.maximum, entries.row[is_whole], np.abs(entries.data[is_whole]), len(sides), 0.0)
    terms = (entries.row[~is_whole], entries.col[~is_whole], np.abs(entries.data[~is_whole]))
    limit = np.maximum(np.abs(model.lower), np.abs(model.upper))
    # What the integers leave of a side is the size of the rest: 6 in `x - y + 1e7 z <= 1e7 - 6`.
    whole_steps = np.round(np.divide(sides, switch, out=np.zeros(len(sides)), where=switch > 0))
    left = np.abs(sides - whole_steps * switch)
    left[left < 1e-12 * sides] = 0.0
    least, most = _spread(terms, left, limit)
    is_only_switched = most == 0
    if is_only_switched[~model.is_integer].any():
        switched = _spread(terms, np.maximum(sides, switch), limit)
        least, most = (
            np.where(is_only_switched, *pair) for pair in zip(switched, (least, most), strict=True)
        )
    return least, np.maximum(most, np.abs(np.clip(0.0, model.lower, model.upper))), is_only_switched


def _spread(terms: tuple[Ints, Ints, Floats], sides: Floats, limit: Floats) -> tuple[Floats, Floats]:
    """How large each column would be, were it alone against a row's side or against another of its terms."""
    row, column, size = terms
    height, width, has_side = len(sides), len(limit), sides > 0
    least, most = np.where(limit > 0, limit, np.inf), np.zeros(width)
    known_most = np.where(np.isfinite(limit), limit, 0.0)
    low, high = np.where(has_side, sides, np.inf), sides
    for done in range(_MOST_ROUNDS):
        # Later rounds only fill gaps, since sizes that go round a cycle of rows would drift for ever.
        is_open = (most == 0) | (done < _FULL_ROUNDS)
        by_rows = np.minimum(_extreme(np.maximum, column, high[row] / size, width, 0.0), limit)
        if done >= _FULL_ROUNDS and not by_rows[is_open].any():
            break
        most = np.where(is_open, by_rows, most)
        lowest = _extreme(np.minimum, column, low[row] / size, width, np.inf)
        least = np.where(is_open, np.minimum(least, lowest), least)
        largest = size * np.where(most > 0, most, known_most)[column]
        high = np.maximum(sides, _extreme(np.maximum, row, largest, height, 0.0))
        low = np.where(has_side, sides, _extreme(np.minimum, row, size * least[column], height, np.inf))
    return least, np.where(most > 0, most, known_most)


def _extreme(which: np.ufunc, at: Ints, values: Floats, count: int, initial: float) -> Floats:
    extremes = np.full(count, initial)
    which.at(extremes, at, values)
    return extremes


def row_units(model: Model) -> Floats:
    """For each row, and then the objective, the number nearest to 1 within the span of its coefficients.

    Where one large coefficient, such as a penalty, stands among small ones, it goes by the small.
    """
    rows = model.rows_and_objective()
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
    # `x / 1e7 <= y` is `x <= 1e7 y`: the terms of integers are exact, so the others set the unit.
    is_exact = (model.is_integer | (model.lower == model.upper))[rows.indices]
    rest = np.maximum.reduceat(sizes * ~is_exact, starts[filled])
    rest = np.where(rest > 0, rest, np.maximum.reduceat(sizes * is_small, starts[filled]))
    is_divided = (largest / _LARGEST_M < rest) & (rest < SMALL * np.minimum(largest, 1.0))
    is_divided &= (abs(rows) @ model.is_integer > 0)[filled] & (filled < len(units) - 1)
    units[filled[is_divided]] = np.minimum(units[filled], rest)[is_divided]
    return units
