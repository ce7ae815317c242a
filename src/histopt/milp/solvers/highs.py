"""Linear and integer models on HiGHS."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from histopt.arrays import Floats
from histopt.milp.model import Model
from histopt.milp.solvers.records import Cuts, Line, Request, SolverResult, Status

_Code = highspy.HighsModelStatus
_Event = highspy.cb.HighsCallbackType
_STATUS: dict[Any, Status] = {
    _Code.kOptimal: "optimal",
    _Code.kInfeasible: "infeasible",
    _Code.kObjectiveBound: "infeasible",
    _Code.kUnbounded: "unbounded",
    _Code.kUnboundedOrInfeasible: "unbounded",
    _Code.kTimeLimit: "time",
    _Code.kInterrupt: "time",
    _Code.kSolutionLimit: "nodes",
}
# A callback takes the GIL at every simplex step, which an LP this small is over too soon to repay.
_QUICK_LP_NONZEROS = 30_000
_MOST_ROUNDS = 60
_ROUGH = 1e-2


def run(model: Model, request: Request, seconds: float, line: Line) -> SolverResult:
    """Must have a thread to itself: HiGHS keeps one scheduler, of a fixed size, for each calling thread."""
    highs: Any = highspy._core._Highs()
    is_mip = bool(model.is_integer.any())
    for option, value in _options(request, seconds, is_mip).items():
        if highs.setOptionValue(option, value) == highspy.HighsStatus.kError:
            raise ValueError(f"HiGHS refused {option} = {value}")
    if not load(highs, model):
        return SolverResult("failed")
    if is_mip and request.start is not None:
        began = time.perf_counter()
        _set_start(highs, model, request, seconds, line)
        highs.setOptionValue("time_limit", max(0.0, seconds - (time.perf_counter() - began)))
    if is_mip or request.separate or model.matrix.nnz > _QUICK_LP_NONZEROS:
        _listen(highs, line, is_mip)
    highs.run()
    if request.separate and not _cut_until_accepted(highs, request.separate, line):
        return SolverResult("failed")
    status, info = _STATUS.get(highs.getModelStatus(), "failed"), highs.getInfo()
    if (
        request.method == "rough"
        and highs.getModelStatus() == _Code.kUnknown
        and highs.getSolution().dual_valid
    ):
        status = "optimal"  # as nearly as was asked
    found = status == "optimal" or info.primal_solution_status == highspy.kSolutionStatusFeasible
    if is_mip and status != "failed":
        bound = info.mip_dual_bound
    else:
        bound = info.objective_function_value if status == "optimal" else -math.inf
    solution, has_duals = highs.getSolution(), status == "optimal" and request.method != "simplex"
    duals = np.array(solution.row_dual) if has_duals else None
    return SolverResult(status, np.array(solution.col_value) if found else None, bound, duals)


def load(highs: Any, model: Model) -> bool:
    matrix = model.matrix
    status = highs.passModel(
        *matrix.shape[::-1],
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(model.direction),
        model.offset,
        model.cost,
        model.lower,
        model.upper,
        model.row_lower,
        model.row_upper,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        model.is_integer.astype(np.int32),
    )
    return bool(status != highspy.HighsStatus.kError)


def _set_start(highs: Any, model: Model, request: Request, seconds: float, line: Line) -> None:
    """Completes the start in a run of its own. Left to HiGHS, that run's bounds reach the callbacks."""
    assert request.start is not None
    columns, values = request.start
    lower, upper = model.lower.copy(), model.upper.copy()
    lower[columns] = upper[columns] = values
    fixed = replace(model, lower=lower, upper=upper, is_integer=model.is_integer & (lower < upper))
    quiet = Line(lambda _: None, line.stop)
    completed = run(fixed, replace(request, start=None, node_limit=100), seconds, quiet).values
    if completed is not None:
        highs.setSolution(len(completed), np.arange(len(completed), dtype=np.int32), completed)


def _cut_until_accepted(highs: Any, separate: Callable[[Floats], Cuts | None], line: Line) -> bool:
    """Each solve starts from the last basis, and their times add up towards the one limit."""
    for _ in range(_MOST_ROUNDS):
        if highs.getModelStatus() != _Code.kOptimal or line.stop.is_set():
            return False
        cuts = separate(np.array(highs.getSolution().col_value))
        if cuts is None:
            return True
        rows, lower = cuts.matrix, np.full(len(cuts.upper), -np.inf)
        highs.addRows(len(lower), lower, cuts.upper, rows.nnz, rows.indptr, rows.indices, rows.data)
        highs.run()
    return False


def _options(request: Request, seconds: float, is_mip: bool) -> dict[str, Any]:
    options: dict[str, Any] = {
        "output_flag": False,
        "time_limit": float(seconds),
        "threads": request.threads,
        "random_seed": request.seed % 2**31,
        "mip_rel_gap": float(request.gap),
        "mip_abs_gap": 0.0,
        "small_matrix_value": 1e-12,
        "large_matrix_value": 1e20,
    }
    if is_mip:
        options["objective_bound"] = float(request.cutoff)
    elif request.method != "simplex":
        options |= {"solver": "ipm", "run_crossover": "on" if request.method == "interior" else "off"}
    if request.method == "rough":
        options["ipm_optimality_tolerance"] = _ROUGH
    if request.node_limit is not None:
        options["mip_max_nodes"] = int(request.node_limit)
    if request.strict:
        options |= {"mip_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-9}
    return options


def _listen(highs: Any, line: Line, is_mip: bool) -> None:
    bound = -math.inf

    def on_event(event: int, _message: str, state: Any, reply: Any, _data: None) -> None:
        nonlocal bound
        if event == int(_Event.kCallbackMipImprovingSolution):
            line.report(SolverResult("running", np.array(state.mip_solution), bound))
            return
        if event == int(_Event.kCallbackMipInterrupt) and state.mip_dual_bound > bound:
            bound = state.mip_dual_bound
            line.report(SolverResult("running", None, bound))
        reply.user_interrupt = line.stop.is_set()

    highs.setCallback(on_event, None)
    if is_mip:
        highs.startCallback(_Event.kCallbackMipImprovingSolution)
        highs.startCallback(_Event.kCallbackMipInterrupt)
    else:
        highs.startCallback(_Event.kCallbackSimplexInterrupt)
        highs.startCallback(_Event.kCallbackIpmInterrupt)
