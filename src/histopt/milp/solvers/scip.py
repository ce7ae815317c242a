"""Integer models with cones on SCIP. It takes linear models too, for cross-checks."""

import math
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import PY_SCIP_EVENTTYPE, PY_SCIP_STAGE

from histopt.arrays import Floats
from histopt.milp.model import Model
from histopt.milp.solvers.records import Line, Request, SolverResult, Status

_STATUS: dict[str, Status] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "unbounded",
    "timelimit": "time",
    "userinterrupt": "time",
    "nodelimit": "nodes",
    "totalnodelimit": "nodes",
}


def run(model: Model, request: Request, seconds: float, line: Line) -> SolverResult:
    scip, columns = _load(model)
    scip.setParams(_parameters(request, seconds))
    if request.cutoff < math.inf:
        scip.setObjlimit(request.cutoff)
    if request.start is not None:
        start = scip.createPartialSol()
        for column, value in zip(*request.start, strict=True):
            scip.setSolVal(start, columns[column], value)
        scip.addSol(start)

    def best() -> Floats | None:
        if scip.getNSols() == 0:
            return None
        solution = scip.getBestSol()
        return np.array([scip.getSolVal(solution, column) for column in columns])

    def bound() -> float:
        value = float(scip.getDualbound())
        return value if abs(value) < scip.infinity() else -math.inf

    def on_event(_scip: Any, event: Any) -> None:
        if event.getType() == PY_SCIP_EVENTTYPE.BESTSOLFOUND:
            solving = scip.getStage() == PY_SCIP_STAGE.SOLVING
            line.report(SolverResult("running", best(), bound() if solving else -math.inf))
        if line.stop.is_set():
            scip.interruptSolve()

    events = PY_SCIP_EVENTTYPE
    scip.attachEventHandlerCallback(on_event, [events.BESTSOLFOUND, events.LPSOLVED, events.NODEFOCUSED])
    try:
        scip.optimizeNogil()
    except Exception:  # PySCIPOpt has no narrower type for numerical trouble
        return SolverResult("failed")
    return SolverResult(_STATUS.get(scip.getStatus(), "failed"), best(), bound())


def _parameters(request: Request, seconds: float) -> dict[str, Any]:
    return {
        "limits/time": min(seconds, 1e20),
        "limits/gap": request.gap,
        "limits/totalnodes": -1 if request.node_limit is None else request.node_limit,
        "randomization/randomseedshift": request.seed % 2**30,
        "numerics/feastol": 1e-7 if request.strict else 1e-6,
        # Beyond a strict tolerance the LP solver cannot go, and it says so on the terminal.
        "constraints/nonlinear/tightenlpfeastol": not request.strict,
        "heuristics/completesol/maxunknownrate": 1.0,
        "misc/catchctrlc": False,
        # Cones are cut by linear rows; the NLP heuristics are slow to stop and not safe on several threads.
        "nlp/disable": True,
    }


def _load(model: Model) -> tuple[Any, list[Any]]:
    scip: Any = pyscipopt.Model()
    scip.hideOutput()
    columns = [
        scip.addVar(vtype="I" if is_integer else "C", lb=_finite(lower), ub=_finite(upper), obj=cost)
        for is_integer, lower, upper, cost in zip(
            model.is_integer, model.lower.tolist(), model.upper.tolist(), model.cost.tolist(), strict=True
        )
    ]
    scip.addObjoffset(model.offset)
    terms = [pyscipopt.scip.Term(column) for column in columns]
    starts, indices, data = (getattr(model.matrix, part).tolist() for part in ("indptr", "indices", "data"))
    for row, (lower, upper) in enumerate(
        zip(model.row_lower.tolist(), model.row_upper.tolist(), strict=True)
    ):
        if lower > -math.inf or upper < math.inf:
            entries = {terms[indices[entry]]: data[entry] for entry in range(starts[row], starts[row + 1])}
            scip.addCons(pyscipopt.ExprCons(pyscipopt.Expr(entries), _finite(lower), _finite(upper)))
    for head, members, weight in model.cones.each():
        # SCIP knows a cone by its squares. Written with a root, it branches on it as on any curve.
        squares = pyscipopt.quicksum(columns[member] * columns[member] for member in members)
        scip.addCons(weight * squares <= weight * columns[head] * columns[head])
    return scip, columns


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
