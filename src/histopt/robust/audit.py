"""Checks a solution against the user's own model and each set's worst case. No counterpart is involved."""

from dataclasses import dataclass

import numpy as np

from histopt.arrays import Bools, Floats
from histopt.robust.model import RobustModel
from histopt.robust.units import SMALL, right_hand_sides
from histopt.uncertainty.sets.banded import BandedSet

TOLERANCE = 1e-6  # of a row's size
_LEAST_SHARE = 1e-6  # of its continuous terms that a row's size is, however they cancel
_MOST_SWINGS = 1e3  # a row's size is at most this many times what its deviations can move it by
_FLOAT_NOISE = 2e-15  # of all its terms


@dataclass(frozen=True, eq=False)
class ModelAudit:
    """The arrays have one entry for each limit, apart from `deviation`, which has one for each term."""

    faults: tuple[str, ...]
    objective: float  # in the worst case
    activity: Floats  # at nominal values
    reserve: Floats
    room: Floats  # from the activity to the bound; for the objective, its reserve
    tolerance: Floats
    deviation: Floats  # in the worst case, in the parameter's own units


def audit(robust: RobustModel, values: Floats) -> ModelAudit:
    model = robust.model
    activity = np.append(model.matrix @ values, model.objective(values))
    tolerance = _tolerances(robust, values)
    reserve, deviation = _worst_cases(robust, values)
    highest, lowest = activity.copy(), activity.copy()
    highest[robust.row[robust.side > 0]] += reserve[robust.side > 0]
    lowest[robust.row[robust.side < 0]] -= reserve[robust.side < 0]
    excess = np.maximum(highest[:-1] - model.row_upper, model.row_lower - lowest[:-1])
    lower, upper = model.tight_bounds()
    is_allowed = (lower <= values) & (values <= upper) & ~(model.is_integer & (values % 1 != 0))
    faults = [
        f"row {model.row_names[row]!r} is broken by {excess[row]:g}"
        for row in np.flatnonzero(~(excess <= tolerance[:-1]))
    ]
    faults += [
        f"column {model.column_names[j]!r} may not be {values[j]:g}" for j in np.flatnonzero(~is_allowed)
    ]
    room = np.where(robust.is_objective, reserve, robust.side * (robust.bound - activity[robust.row]))
    objective = float(lowest[-1] if model.maximise else highest[-1])
    return ModelAudit(
        tuple(faults), objective, activity[robust.row], reserve, room, tolerance[robust.row], deviation
    )


def _tolerances(robust: RobustModel, values: Floats) -> Floats:
    """For each row and the objective. The terms of integers and fixed columns are exact, and earn none."""
    model = robust.model
    rows = model.rows_and_objective()
    is_exact, magnitudes = model.is_integer | (model.lower == model.upper), abs(rows)
    rest = np.where(is_exact, 0.0, values)
    gross = magnitudes @ np.abs(rest)
    # Beside an integer, `end - start >= 7` is of size 7 however late both are: a bent M must not fit in.
    size = np.where(magnitudes @ model.is_integer > 0, np.abs(rows @ rest), gross)
    np.minimum.at(size, robust.row, _MOST_SWINGS * robust.swings(values))
    least = _least_sizes(robust, is_all_exact=magnitudes @ ~is_exact == 0)
    size = np.maximum.reduce([size, _LEAST_SHARE * gross, least])
    tolerance: Floats = TOLERANCE * size + _FLOAT_NOISE * (magnitudes @ np.abs(values))
    return tolerance


def _least_sizes(robust: RobustModel, is_all_exact: Bools) -> Floats:
    """Terms may all be 0, so a row counts as one unit at least; as less where that could hide its side."""
    least = np.where(is_all_exact, np.minimum(robust.row_units, 1.0), robust.row_units)
    floor, of_side = SMALL * least, robust.swings(np.zeros(len(robust.model.cost)))
    every, sides = np.arange(len(least) - 1), np.abs(right_hand_sides(robust.model)[:-1])
    for rows, size in (
        (every, sides),
        (robust.row, np.abs(robust.bound)),
        (robust.row, _MOST_SWINGS * of_side),
    ):
        np.minimum.at(least, rows[size > 0], np.maximum(size, floor[rows])[size > 0])
    return least


def _worst_cases(robust: RobustModel, values: Floats) -> tuple[Floats, Floats]:
    harm = robust.sensitivity(values).data
    scale = robust.parameters.scale[robust.parameter]
    deviation = np.zeros(len(harm))
    for each, limits, own in robust.groups:
        term, sizes = robust.terms(limits), robust.sizes[limits]
        if own is not None and isinstance(each, BandedSet):
            deviation[term] = each.worst_cases_within(harm[term], sizes, own)
        elif robust.shared and not each.symmetric:  # parameters that miss a row still fill the bands
            places = np.repeat(np.arange(len(limits)), sizes), robust.parameter[term]
            padded = np.zeros((len(limits), len(robust.shared)))
            padded[places] = scale[term] * harm[term]
            deviation[term] = scale[term] * each.worst_case(padded)[places]
        else:
            deviation[term] = scale[term] * each.worst_cases(scale[term] * harm[term], sizes)
    return np.add.reduceat(deviation * harm, robust.starts[:-1]), deviation * np.abs(robust.weight)
