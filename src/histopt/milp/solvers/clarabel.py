"""Continuous models with cones on Clarabel."""

from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from histopt.milp.model import Model
from histopt.milp.solvers.records import Line, Request, SolverResult, Status

# The caller audits an answer that is only almost solved, like any other.
_STATUS: dict[str, Status] = {
    "Solved": "optimal",
    "AlmostSolved": "optimal",
    "PrimalInfeasible": "infeasible",
    "DualInfeasible": "unbounded",
    "MaxTime": "time",
    "CallbackTerminated": "time",
}


def run(model: Model, request: Request, seconds: float, line: Line) -> SolverResult:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.time_limit = seconds
    settings.max_threads = request.threads
    settings.max_iter = 400
    settings.tol_feas = settings.tol_gap_rel = settings.tol_gap_abs = 1e-12 if request.strict else 1e-9
    no_squares = sparse.csc_matrix((len(model.cost),) * 2)
    matrix, sides, kinds = _conic_form(model)
    solver = clarabel.DefaultSolver(no_squares, model.cost, matrix, sides, kinds, settings)
    solver.set_termination_callback(lambda _info: line.stop.is_set())
    solution = solver.solve()
    status = _STATUS.get(str(solution.status), "failed")
    if status != "optimal":
        return SolverResult(status)
    # The dual value is a bound only if the duals are feasible. On a badly scaled model Clarabel says "Solved"
    # while they are far enough off to matter, so the bound gives way by what their error is worth.
    values = np.array(solution.x)
    doubt = np.abs(model.cost + matrix.T @ np.array(solution.z)) @ np.abs(values)
    return SolverResult(
        status, values, float(min(solution.obj_val, solution.obj_val_dual) - doubt + model.offset)
    )


def _conic_form(model: Model) -> tuple[Any, Any, list[Any]]:
    """`A`, `b` and the cones that `b - A x` must lie in."""
    identity = sparse.eye_array(len(model.cost), format="csr")
    rows = sparse.vstack([model.matrix, identity], format="csr")
    lower, upper = np.append(model.row_lower, model.lower), np.append(model.row_upper, model.upper)
    equal = lower == upper
    above, below = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    cones = model.cones
    in_cones = np.insert(cones.members, np.cumsum(cones.sizes) - cones.sizes, cones.heads)
    matrix = sparse.vstack([rows[equal], rows[above], -rows[below], -identity[in_cones]])
    sides = np.concatenate([upper[equal], upper[above], -lower[below], np.zeros(len(in_cones))])
    kinds = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(above.sum() + below.sum()))]
    kinds += [clarabel.SecondOrderConeT(size + 1) for size in cones.sizes.tolist()]
    return sparse.csc_matrix(matrix), sides, kinds
