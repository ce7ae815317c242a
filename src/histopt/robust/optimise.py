"""Solves a robust model, and lets through only an answer that passes the audit."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from histopt.arrays import Ints
from histopt.milp.model import Model
from histopt.milp.solvers.records import Request
from histopt.milp.solvers.run import solve
from histopt.robust.answers import ROUNDING, Answer, AuditedSolution, Auditor, Keeper
from histopt.robust.branching import solve_exactly
from histopt.robust.model import RobustModel
from histopt.robust.reductions.chain import Reduction, apply_chain
from histopt.robust.reductions.counterpart import counterpart
from histopt.robust.reductions.cuts import allows_cuts, master, suits_cuts
from histopt.robust.reductions.scaling import scale_columns
from histopt.robust.reductions.sifting import by_sifting, suits_sifting
from histopt.runtime.control import RunControl
from histopt.runtime.interrupts import in_time

REDUCTIONS: tuple[Reduction, ...] = (scale_columns,)
_MOST_NONZEROS_FOR_SCIP = 1_000_000  # a larger model has more likely run out of memory than of precision
_FEWEST_TERMS_FOR_INTERIOR = (
    1_000  # of rules; their counterparts are degenerate, which slows the simplex method
)


def optimise(
    robust: RobustModel, control: RunControl, request: Request, keep: Keeper | None = None
) -> Answer:
    """At the time limit or a cancel, the answer holds the best audited solution so far, if there is one."""
    if len(columns_without_a_value(robust.model)):
        return Answer("infeasible")
    try:
        reduced, invert = in_time(control, lambda: apply_chain(REDUCTIONS, robust))

        def keep_inverted(found: AuditedSolution) -> None:
            if keep and (own := invert(Answer("time", found)).found):
                keep(own)

        answer = None
        if len(reduced.rule_of):
            if len(reduced.parameter) >= _FEWEST_TERMS_FOR_INTERIOR:
                request = replace(request, method="interior")
            if suits_sifting(reduced):
                answer = by_sifting(reduced, control, request, keep_inverted)
        elif in_time(control, lambda: suits_cuts(reduced)):
            answer = by_cuts(reduced, control, request)
        return invert(answer or by_counterpart(reduced, control, request, keep_inverted))
    except TimeoutError:
        return Answer("time")


def by_cuts(robust: RobustModel, control: RunControl, request: Request) -> Answer | None:
    """None if the cuts do not settle within their rounds and half of the time."""
    made, separate = master(robust)
    result = solve(made.model, control.child(control.remaining / 2), replace(request, separate=separate))
    if result.status != "optimal":
        return None
    answer = Auditor(robust, made.units[-1], control).judge(result)
    return answer if answer.found else None


def by_counterpart(
    robust: RobustModel, control: RunControl, request: Request, keep: Keeper | None = None
) -> Answer:
    made = in_time(control, lambda: counterpart(robust))
    auditor = Auditor(robust, made.units[-1], control, keep)
    try:
        answer = _solve_until_sound(robust, made.model, auditor, control, request)
    except TimeoutError:
        answer = Answer("time")
    if answer.found is None and answer.status == "time":
        return replace(answer, found=auditor.sound)
    return answer


def _solve_until_sound(
    robust: RobustModel, model: Model, auditor: Auditor, control: RunControl, request: Request
) -> Answer:
    answer = Answer("failed")
    for attempt in _attempts(model, request):
        latest = _audited(model, auditor, control, attempt)
        if latest.status in ("infeasible", "unbounded"):
            latest = _without_optimum(robust, model, control, attempt)
        answer = replace(latest, faults=latest.faults or answer.faults)
        if model.cones and not attempt.strict and allows_cuts(robust) and _is_doubtful(answer):
            answer = _better(answer, by_cuts(robust, control, request))
        if answer.status != "failed":
            break
    return answer


def _audited(model: Model, auditor: Auditor, control: RunControl, request: Request) -> Answer:
    if model.is_integer.any():
        return solve_exactly(model, auditor, control, request)
    result = solve(model, control, request, auditor.watch)
    if result.values is None or result.status in ("infeasible", "unbounded"):
        return Answer(result.status)
    return auditor.judge(result)


def _is_doubtful(answer: Answer) -> bool:
    """Clarabel can stall short of the optimum on a model that is easy for the simplex method."""
    if answer.status == "optimal" and answer.found:
        return not math.isclose(answer.found.objective, answer.found.bound, rel_tol=1e-7)
    return answer.status == "failed"


def _better(first: Answer, second: Answer | None) -> Answer:
    if second is None:
        return first
    return second if second.found else replace(first, status=second.status)


def columns_without_a_value(model: Model) -> Ints:
    lower, upper = model.tight_bounds()
    return np.flatnonzero(lower > upper)


def _attempts(model: Model, request: Request) -> Iterator[Request]:
    yield request
    yield replace(request, strict=True, method="simplex")
    was_scip = model.cones and model.is_integer.any()
    if not was_scip and model.matrix.nnz <= _MOST_NONZEROS_FOR_SCIP:
        yield replace(request, strict=True, solver="scip")


def _without_optimum(robust: RobustModel, model: Model, control: RunControl, request: Request) -> Answer:
    """Unbounded takes an audited point and an improving ray. Solvers often cannot say which is so."""
    own_columns = len(robust.model.cost)
    aimless = replace(model, cost=np.zeros_like(model.cost), offset=0.0)
    point = _audited(aimless, Auditor(robust.without_objective(), 1.0, control), control, request)
    if point.found is None:
        return replace(point, status="infeasible" if point.status == "unbounded" else point.status)
    reach = np.where(np.arange(len(model.cost)) < own_columns, 1.0, np.inf)
    directions = replace(
        model,
        row_lower=np.where(np.isfinite(model.row_lower), 0.0, -np.inf),
        row_upper=np.where(np.isfinite(model.row_upper), 0.0, np.inf),
        lower=np.where(np.isfinite(model.lower), 0.0, -reach),
        upper=np.where(np.isfinite(model.upper), 0.0, reach),
        is_integer=np.zeros_like(model.is_integer),
        offset=0.0,
    )
    ray = solve(directions, control, request)
    if ray.status != "optimal" or ray.values is None:
        return Answer("failed" if ray.status in ("infeasible", "unbounded") else ray.status)
    if model.direction * directions.objective(ray.values) < -ROUNDING:
        return Answer("unbounded", ray=ray.values[:own_columns])
    return Answer("failed")
