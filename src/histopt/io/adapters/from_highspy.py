"""highspy's Highs, HighsModel or HighsLp. Columns without a name are x0, x1, ... and rows r0, r1, ..."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from histopt.io.adapters.common import refuse, require_kind
from histopt.milp.model import Model, Written


def convert(source: Any) -> Model:
    require_kind(source, (highspy.Highs, highspy.HighsModel, highspy.HighsLp), "the Highs object")
    if isinstance(source, highspy.Highs):
        if source.getNumLinearObjectives() > 0:
            refuse("a list of objectives")
        source = source.getModel()
    if isinstance(source, highspy.HighsModel):
        if source.hessian_.dim_ > 0:
            refuse("a quadratic objective")
        source = source.lp_
    lp, kinds = source, highspy.HighsVarType
    if not set(lp.integrality_) <= {kinds.kContinuous, kinds.kInteger}:
        refuse("semi-continuous variables")
    stored = lp.a_matrix_
    form = sparse.csc_array if stored.format_ == highspy.MatrixFormat.kColwise else sparse.csr_array
    shape = (lp.num_row_, lp.num_col_)
    return Model(
        cost=np.array(lp.col_cost_, float),
        matrix=form((stored.value_, stored.index_, stored.start_), shape) if stored.value_ else form(shape),
        row_lower=lp.row_lower_,
        row_upper=lp.row_upper_,
        lower=lp.col_lower_,
        upper=lp.col_upper_,
        is_integer=np.array([kind == kinds.kInteger for kind in lp.integrality_] or [False] * lp.num_col_),
        offset=lp.offset_,
        maximise=lp.sense_ == highspy.ObjSense.kMaximize,
        column_names=_named(lp.col_names_, lp.num_col_, "x"),
        row_names=_named(lp.row_names_, lp.num_row_, "r"),
        written=Written(hides_constants=True),
    )


def _named(names: list[str], count: int, prefix: str) -> tuple[str, ...]:
    return tuple((names[at] if at < len(names) else "") or f"{prefix}{at}" for at in range(count))
