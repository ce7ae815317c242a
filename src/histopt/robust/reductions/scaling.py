"""Gives very small and very large columns a unit. The units are powers of two, so no digit changes."""

from dataclasses import replace

import numpy as np

from histopt.robust.answers import Answer
from histopt.robust.model import RobustModel
from histopt.robust.reductions.chain import Reduced
from histopt.robust.units import column_units, right_hand_sides


def scale_columns(robust: RobustModel) -> Reduced | None:
    model, places, sides = robust.model, robust.coefficients, right_hand_sides(robust.model)
    # A right-hand side of 0 is as large as its deviation.
    on_zero = (places.column == len(model.cost)) & (sides[places.row] == 0)
    sides[places.row[on_zero]] = places.scale[on_zero]
    units = column_units(model, any(each.has_cones for each in robust.sets), sides[:-1])
    if (units == 1).all():
        return None
    matrix, factor = model.matrix.copy(), np.append(units, 1.0)[places.column]
    matrix.data *= units[matrix.indices]
    lower, upper = model.lower / units, model.upper / units
    model = replace(model, cost=model.cost * units, matrix=matrix, lower=lower, upper=upper)
    own = None if places.own is None else places.own * factor[:, None]
    places = replace(places, scale=places.scale * factor, own=own)

    def invert(answer: Answer) -> Answer:
        found, ray = answer.found, None if answer.ray is None else answer.ray * units
        if found is not None:
            checked = replace(found.audit, deviation=found.audit.deviation / factor[robust.coefficient])
            found = replace(found, robust=robust, values=found.values * units, audit=checked)
        return replace(answer, found=found, ray=ray)

    return Reduced(replace(robust, model=model, coefficients=places), invert)
