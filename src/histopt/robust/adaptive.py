"""Solves and scores a model of either kind: with uncertain coefficients, or with named parameters."""

import itertools
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import sparse

from histopt.arrays import Floats
from histopt.messages import Note
from histopt.milp.solvers.records import Request
from histopt.robust.answers import Answer, AuditedSolution, Keeper
from histopt.robust.audit import TOLERANCE, audit
from histopt.robust.model import RobustModel
from histopt.robust.observations import Score, score
from histopt.robust.optimise import optimise
from histopt.robust.parametric import ParametricModel
from histopt.robust.recourse.generation import TwoStage, by_generation
from histopt.robust.recourse.stage import Responder
from histopt.robust.reductions.rules import affine_rules
from histopt.runtime.control import RunControl
from histopt.runtime.interrupts import in_time, until_cancelled
from histopt.uncertainty.sets.terms import times

Problem = RobustModel | ParametricModel

_SLACKS = (0.0, 1e-7)  # of the worst case, which the second choice may give up if a solver needs the room
_CONE_SLACKS = (2e-7,)  # with none, the model has no interior, and the solvers can stall for good
_FEWEST_SCORED = 20
_NOT_REFINED = Note(
    "Other rules with the same worst case may cost less at nominal data: the search for those did not end.",
    kind="rules_not_refined",
)


def solve(problem: Problem, control: RunControl, request: Request, keep: Keeper | None = None) -> Answer:
    """With affine rules, the answer's model is that of `affine_rules`."""
    if isinstance(problem, RobustModel):
        return optimise(problem, control, request, keep)
    if problem.is_exact and problem.adapts.any():
        return by_generation(problem, control, request, keep)
    try:
        answer = optimise(in_time(control, lambda: affine_rules(problem)), control, request, keep)
    except TimeoutError:
        return Answer("time")
    found = answer.found
    if found is None or not (problem.adapts.any() and found.robust.is_objective.any()):
        return answer
    try:
        return _best_at_nominal(problem, answer, control.unheard(), request)
    except TimeoutError:
        return replace(answer, notes=(_NOT_REFINED,))


def _best_at_nominal(
    problem: ParametricModel, answer: Answer, control: RunControl, request: Request
) -> Answer:
    """Many rules share the best worst case, and they can differ widely in every other outcome."""
    found = answer.found
    assert found is not None
    model = found.robust.model
    whole = np.flatnonzero(model.is_integer)
    request = replace(request, start=(whole, found.values[whole]))
    is_kept = np.ones(len(found.values), bool)
    if answer.idle is not None:
        is_kept[len(answer.idle) :] = ~answer.idle[found.robust.rule_of]
        problem = replace(problem, sees=times(problem.sees, np.where(answer.idle, 0.0, 1.0)).copy())
        problem.sees.eliminate_zeros()
    has_cones = any(each.has_cones for each in found.robust.sets)
    for slack in _CONE_SLACKS if has_cones else _SLACKS:
        limit = found.objective + model.direction * slack * abs(found.objective)
        second = optimise(affine_rules(_held_to(problem, limit)), control, request)
        if second.found is not None:
            values = np.zeros(len(is_kept))
            values[is_kept] = second.found.values
            checked = audit(found.robust, values)
            given_up = model.direction * (checked.objective - found.objective)
            size = max(abs(found.objective), found.robust.row_units[-1])
            if checked.faults or given_up > TOLERANCE * size / 2:
                continue
            is_closed = (
                found.bound == found.objective or model.direction * (found.bound - checked.objective) > 0
            )
            if model.direction * model.cost @ (values - found.values) < 0:
                found = AuditedSolution(
                    found.robust, values, checked, checked.objective if is_closed else found.bound
                )
            return replace(answer, found=found, notes=(_NOT_REFINED,) * (second.status != "optimal"))
        if second.status in ("time", "unbounded"):
            break
    return replace(answer, notes=(_NOT_REFINED,))


def _held_to(problem: ParametricModel, limit: float) -> ParametricModel:
    """The uncertain objective becomes a row with this limit, and the nominal one is left to optimise."""
    model, side = problem.model, limit - problem.model.offset
    held = replace(
        model,
        matrix=sparse.csr_array(model.rows_and_objective()),
        row_lower=np.append(model.row_lower, side if model.maximise else -np.inf),
        row_upper=np.append(model.row_upper, np.inf if model.maximise else side),
        row_names=(*model.row_names, model.objective_name),
    )
    links = problem.links
    is_constant = (links.row == len(model.row_lower)) & (links.column == len(model.cost))
    links = links._replace(deviation=np.where(is_constant, -links.deviation, links.deviation))
    return replace(problem, model=held, links=links, is_objective_nominal=True)


def score_of(found: AuditedSolution, batches: Iterable[Floats], control: RunControl) -> Score:
    """With exact recourse, an outcome also needs a response that costs no more than was reported.

    Each then takes a solve, so once the control expires the rest are left out.
    """
    if not isinstance(found, TwoStage):
        return score(found.robust, found.values, found.audit.room, found.audit, batches)
    limit = found.robust.model.direction * found.objective / found.stage.cost_unit
    outcomes: list[Floats] = []

    def costs() -> Floats:
        responder, each = Responder(found.stage), []
        for outcome in itertools.chain.from_iterable(batches):
            if len(outcomes) >= _FEWEST_SCORED and control.expired:
                break
            outcomes.append(outcome)
            each.append(responder.to(outcome).cost)
        return np.array(each)

    excess = (until_cancelled(RunControl(), costs) - limit) / max(abs(limit), 1.0) - TOLERANCE
    first = score(found.robust, found.values, found.audit.room, found.audit, [np.array(outcomes)])
    stress = np.maximum(first.stress, np.minimum(excess, 1e9))
    return Score(first.by_row, stress <= 0, stress)
