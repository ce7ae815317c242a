"""linopy's Model. A name is the variable's or constraint's, then its coordinates: `ship[a,1]`."""

import itertools
from typing import Any

import linopy
import numpy as np
from scipy import sparse

from histopt.arrays import Floats, Ints
from histopt.io.adapters.common import refuse, require_kind
from histopt.milp.model import Model, Written


def convert(model: Any) -> Model:
    require_kind(model, linopy.Model, "the linopy Model")
    if model.is_quadratic:
        refuse("a quadratic objective")
    for kind in ("sos", "semi_continuous"):
        if len(getattr(model.variables, kind, ())):
            refuse(f"{kind} variables")
    if len(getattr(model.constraints, "indicator", ())):
        refuse("indicator constraints")
    arrays = model.matrices
    columns, rows = _names(model.variables), _names(model.constraints)
    # The arrays are in the solver's units: each row times its scaling, and each column divided by its own.
    of_column, of_row = arrays.var_scaling, _row_scaling(model.constraints, arrays.clabels)
    matrix = sparse.coo_array((0, len(of_column)) if arrays.A is None else arrays.A, dtype=float, copy=True)
    matrix.data = matrix.data * of_column[matrix.col] / of_row[matrix.row]
    sense, side = np.asarray(arrays.sense), np.asarray(arrays.b, float) / of_row
    return Model(
        cost=np.asarray(arrays.c * of_column / model.objective.scaling, float),
        matrix=matrix.tocsr(),
        row_lower=np.where(sense == "<", -np.inf, side),
        row_upper=np.where(sense == ">", np.inf, side),
        lower=arrays.lb / of_column,
        upper=arrays.ub / of_column,
        is_integer=np.asarray(arrays.vtypes) != "C",
        maximise=model.objective.sense == "max",
        column_names=tuple(columns[label] for label in arrays.vlabels.tolist()),
        row_names=tuple(rows[label] for label in arrays.clabels.tolist()),
        written=Written(hides_constants=True),
    )


def _row_scaling(constraints: Any, wanted: Ints) -> Floats:
    scaling: dict[int, float] = {}
    for name in constraints:
        labels = constraints[name].labels
        factors = constraints[name].scaling.broadcast_like(labels).transpose(*labels.dims)
        scaling.update(zip(labels.values.ravel().tolist(), factors.values.ravel().tolist(), strict=True))
    return np.array([scaling[label] for label in wanted.tolist()], np.float64)


def _names(container: Any) -> dict[int, str]:
    names = {}
    for name in container:
        labels = container[name].labels
        places = itertools.product(*(labels.get_index(dimension) for dimension in labels.dims))
        for label, place in zip(labels.values.ravel().tolist(), places, strict=True):
            parts = (part for each in place for part in (each if isinstance(each, tuple) else [each]))
            names[label] = f"{name}[{','.join(map(str, parts))}]" if place else str(name)
    return names
