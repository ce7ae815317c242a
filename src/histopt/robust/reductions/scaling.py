"""Gives very small and very large columns a unit. The units are powers of two, so no digit changes."""

from dataclasses import replace

import numpy as np

from histopt.robust.answers import Answer
from histopt.robust.model import RobustModel
from histopt.robust.reductions.chain import Reduced
from histopt.robust.units import column_units, right_hand_sides


def scale_columns(robust: RobustModel) -> Reduced | None:
    model, sides, width = robust.model, right_hand_sides(robust.model), len(robust.model.cost)
    # A right-hand side of 0 is as large as its deviation.
    constant = np.abs(robust.exposure[:, [width]].toarray().ravel())
    row = np.repeat(robust.row, robust.sizes)
    on_zero = (constant > 0) & (sides[row] == 0)
    np.maximum.at(sides, row[on_zero], (constant * robust.parameters.scale[robust.parameter])[on_zero])
    units = column_units(model, any(each.has_cones for each in robust.sets), sides[:-1])
    units[width - len(robust.rule_of) :] = units[robust.rule_of]
    if (units == 1).all():
        return None
    matrix, exposure = model.matrix.copy(), robust.exposure.copy()
    matrix.data *= units[matrix.indices]
    exposure.data *= np.append(units, 1.0)[exposure.indices]
    lower, upper = model.lower / units, model.upper / units
    model = replace(model, cost=model.cost * units, matrix=matrix, lower=lower, upper=upper)

    def invert(answer: Answer) -> Answer:
        found, ray = answer.found, None if answer.ray is None else answer.ray * units
        if found is not None:
            found = replace(found, robust=robust, values=found.values * units)
        return replace(answer, found=found, ray=ray)

    return Reduced(replace(robust, model=model, exposure=exposure), invert)
