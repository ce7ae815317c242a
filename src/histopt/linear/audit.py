"""Checks a solution against the user's own model and each set's worst case. No counterpart is involved."""

from dataclasses import dataclass

import numpy as np

from histopt.arrays import Floats
from histopt.linear.robust import RobustModel
from histopt.linear.units import SMALL
from histopt.uncertainty.sets.banded import BandedSet

TOLERANCE = 1e-6  # of the sum of the sizes of a row's terms


@dataclass(frozen=True, eq=False)
class Audit:
    """The arrays have one entry for each limit, apart from `deviation`, which has one for each term."""

    faults: tuple[str, ...]
    objective: float  # in the worst case
    activity: Floats  # at nominal values
    reserve: Floats
    room: Floats  # from the activity to the bound; for the objective, its reserve
    tolerance: Floats
    deviation: Floats  # in the worst case, in the coefficient's own units


def audit(robust: RobustModel, values: Floats) -> Audit:
    model = robust.model
    activity = np.append(model.matrix @ values, model.objective(values))
    sizes = np.append(abs(model.matrix) @ np.abs(values), np.abs(model.cost) @ np.abs(values))
    tolerance = TOLERANCE * np.maximum(sizes, _least_sizes(robust))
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
    return Audit(
        tuple(faults), objective, activity[robust.row], reserve, room, tolerance[robust.row], deviation
    )


def _least_sizes(robust: RobustModel) -> Floats:
    """Terms may all be 0, so a row counts as one unit at least; as less where that could hide a reserve."""
    least, limit = robust.row_units.copy(), np.abs(robust.bound)
    rows, limit = robust.row[limit > 0], limit[limit > 0]
    np.minimum.at(least, rows, np.maximum(limit, SMALL * least[rows]))
    return least


def _worst_cases(robust: RobustModel, values: Floats) -> tuple[Floats, Floats]:
    harm = robust.sensitivity(values).data
    scale = robust.coefficients.scale[robust.coefficient]
    deviation = np.zeros(len(harm))
    for each, limits, own in robust.groups:
        term, sizes = robust.terms(limits), robust.sizes[limits]
        if own is not None and isinstance(each, BandedSet):
            deviation[term] = each.worst_cases_within(harm[term], sizes, own)
        else:
            deviation[term] = scale[term] * each.worst_cases(scale[term] * harm[term], sizes)
    return np.add.reduceat(deviation * harm, robust.starts[:-1]), deviation * np.abs(robust.weight)
