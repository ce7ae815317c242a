"""Says why a model has no optimum, in the user's names and numbers."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from histopt.arrays import Floats, Ints
from histopt.errors import AuditError, HistoptError, InfeasibleError, NoPlanError, UnboundedError
from histopt.milp.model import Model
from histopt.milp.solvers.records import Request
from histopt.milp.solvers.run import solve
from histopt.robust.adaptive import Problem
from histopt.robust.answers import Answer
from histopt.robust.model import RobustModel, certain
from histopt.robust.optimise import columns_without_a_value
from histopt.robust.parametric import ParametricModel
from histopt.robust.recourse.master import first_stage
from histopt.robust.reductions.big_m import has_big_m
from histopt.robust.reductions.chain import apply_chain
from histopt.robust.reductions.counterpart import counterpart
from histopt.robust.reductions.rules import affine_rules
from histopt.robust.reductions.scaling import scale_columns
from histopt.runtime.control import RunControl
from histopt.runtime.interrupts import in_time
from histopt.uncertainty.sets.terms import times
from histopt.words import amount, at_least, counted, listing

_SECONDS = 5.0  # an explanation is not worth a longer wait


def failure(robust: Problem, answer: Answer, nominal: Answer, control: RunControl) -> HistoptError:
    """The error for an answer without a solution."""
    if answer.status == "infeasible":
        cause = _why_infeasible(robust, answer, nominal, control.child(min(_SECONDS, control.remaining)))
        return InfeasibleError(
            f"The robust model is infeasible. {_of_nominal(nominal, answer)} {cause}".strip()
        )
    if answer.status == "unbounded":
        cause = _why_unbounded(robust.model, answer)
        return UnboundedError(f"The robust model is unbounded. {_of_nominal(nominal, answer)} {cause}")
    remedy = "Lower any big M, or rescale the model so that its numbers span fewer powers of ten."
    if answer.status != "failed":
        refused = f" The solver's last one failed the audit: {listing(answer.faults, 3)}. {remedy}"
        late = "No solution was found in the time allowed. Raise --time-limit."
        return NoPlanError(late + refused if answer.faults else late)
    if answer.faults:
        return AuditError(f"No solver's answer passed the audit: {listing(answer.faults, 3)}. {remedy}")
    return NoPlanError(f"The solvers failed, for want of precision or of memory. {remedy}")


def _of_nominal(nominal: Answer, robust: Answer) -> str:
    if nominal.status == robust.status:
        return f"The nominal model is {nominal.status} too."
    if nominal.found:
        verb = "has the optimum" if nominal.status == "optimal" else "has a solution of value"
        return f"The nominal model is not: it {verb} {amount(nominal.found.objective)}."
    if nominal.status in ("infeasible", "unbounded"):
        return f"The nominal model is {nominal.status}."
    return "Whether the nominal model is too could not be settled in time."


def _why_unbounded(model: Model, answer: Answer) -> str:
    assert answer.ray is not None
    ray = answer.ray[: len(model.cost)]
    ray = ray / (np.abs(ray).max() or 1.0)
    moving = [j for j in np.argsort(-np.abs(model.cost * ray), kind="stable") if abs(ray[j]) > 1e-6]
    steps = listing((f"{model.column_names[j]!r} by {ray[j]:+.3g}" for j in moving), 5)
    return f"Moving {steps} improves the objective, again and again. Add the bound or row that is missing."


def _why_infeasible(robust: Problem, answer: Answer, nominal: Answer, control: RunControl) -> str:
    model = robust.model
    for j in columns_without_a_value(model)[:1]:
        kind = "whole number" if model.is_integer[j] else "value"
        return (
            f"Column {model.column_names[j]!r} has no {kind} from {amount(model.lower[j])} to "
            f"{amount(model.upper[j])}. Change its bounds."
        )
    if nominal.status == "infeasible":
        changes = _least_change(certain(model), np.arange(len(model.row_lower)), control)
        return f"It would have a solution if you {changes}." if changes else ""
    more = ""
    if isinstance(robust, ParametricModel):
        if answer.outcomes is not None and len(answer.outcomes) > 1:
            return _without_response(robust, answer.outcomes)
        if robust.is_exact:
            robust = first_stage(robust)
        problem, robust = robust, affine_rules(robust)
        if cause := _broken_equality(problem, robust, control):
            return cause
        more = " It may also help to let more variables adapt, or see more, with --adjust."
    changes = _least_change(robust, robust.row[~robust.is_objective], control)
    would = f" They would if you {changes}." if changes else ""
    return f"The reserves do not fit.{would} Smaller deviations, budgets or protection need less.{more}"


def _without_response(problem: ParametricModel, outcomes: Floats) -> str:
    def spelled(outcome: Floats) -> str:
        moving = [f"{name} = {amount(at)}" for name, at in zip(problem.names, outcome, strict=True) if at]
        return f"({listing(moving, 5) or 'the nominal one'})"

    return (
        "No first stage leaves a response to each of these outcomes of the set: "
        f"{listing(map(spelled, outcomes[::-1]), 3)}. Loosen the rows that adapt, let more variables "
        "adapt, or choose a smaller set."
    )


def _broken_equality(problem: ParametricModel, robust: RobustModel, control: RunControl) -> str:
    """Finds a parameter whose effect on an equality nothing can undo, by letting the equalities give way."""
    limits = np.flatnonzero(robust.is_pinned & (robust.side > 0))
    if not len(limits):
        return ""
    term, row = robust.terms(limits), np.repeat(robust.row[limits], robust.sizes[limits])
    exposure, model, parameter = robust.exposure[term], robust.model, robust.parameter[term]
    exposure = times(exposure, 1 / np.maximum(abs(exposure[:, :-1]).max(axis=1).toarray().ravel(), 1e-9))
    in_row = problem.model.matrix[row] != 0
    sees_it = (in_row @ problem.sees)[np.arange(len(row)), parameter]
    price = np.where(in_row @ problem.adapts.astype(float) > sees_it, 1.0, 1e3)
    side, give, count = -exposure[:, [-1]].toarray().ravel(), sparse.eye_array(len(term)), 2 * len(term)
    relaxed = Model(
        np.concatenate([np.zeros(len(model.cost)), price, price]),
        sparse.hstack([exposure[:, :-1], give, -give], format="csr"),
        side,
        side,
        np.append(model.lower, np.zeros(count)),
        np.append(model.upper, np.full(count, np.inf)),
        np.zeros(len(model.cost) + count, bool),
    )
    values = solve(relaxed, control, Request()).values
    broken = np.flatnonzero(values[len(model.cost) :] > 1e-6) % len(term) if values is not None else ()
    if not len(broken):
        return ""
    at = int(min(broken))
    own, name, seen = problem.model, problem.names[parameter[at]], problem.sees[:, [parameter[at]]].toarray()
    is_certain = np.bincount(problem.links.column, minlength=len(own.cost) + 1)[:-1] == 0
    could = [j for j in in_row[[at]].indices if is_certain[j] and not (own.is_integer[j] or seen[j, 0])]
    # The likeliest is a stock, and the later one: it adapts already, or stands in two balances.
    balances = (own.matrix != 0).T @ (own.row_lower == own.row_upper).astype(float)
    could.sort(key=lambda j: (not problem.adapts[j], -balances[j], -problem.sees[[j]].nnz, -j))
    names = listing((repr(own.column_names[j]) for j in could[:3]), 3, "or")
    others = len(np.unique(row[broken])) - 1
    return (
        f"The equality {problem.row_name(row[at])!r} cannot hold for every value of {name!r}"
        + (f", and {counted(others, 'other')} cannot hold either. " if others else ". ")
        + (
            f"For that {names} would have to adapt: let it see {name!r} in --adjust."
            if could
            else "None of its variables can adapt: add a continuous one that does, or make it an inequality."
        )
    )


def _least_change(robust: RobustModel, rows: Ints, control: RunControl) -> str:
    """Lets the given rows give way at a price, and reads off those that do."""
    try:
        made = in_time(control, lambda: counterpart(apply_chain([scale_columns], robust).robust))
    except TimeoutError:
        return ""
    model = made.model
    elastic = made.limit_rows[made.limit_rows >= 0] if len(robust.row) else rows
    count = len(elastic)
    give = sparse.csr_array((np.ones(count), (elastic, np.arange(count))), (len(model.row_lower), count))
    relaxed = replace(
        model,
        cost=np.append(np.zeros(len(model.cost)), np.ones(2 * count)),
        matrix=sparse.hstack([model.matrix, -give, give], format="csr"),
        lower=np.append(model.lower, np.zeros(2 * count)),
        upper=np.append(model.upper, np.full(2 * count, np.inf)),
        is_integer=np.append(model.is_integer, np.zeros(2 * count, bool)),
        offset=0.0,
        maximise=False,
    )
    result = solve(relaxed, control, Request(gap=0.05, strict=has_big_m(model)))
    if result.values is None or count == 0:
        return ""
    up, down = result.values[len(model.cost) :].reshape(2, count)
    shift = up - down
    needed = [at for at in np.argsort(-np.abs(shift)) if abs(shift[at]) > 1e-6 * np.abs(shift).max()]
    return listing(
        (
            f"{'raised' if shift[at] > 0 else 'lowered'} the right-hand side of "
            f"{robust.model.row_names[rows[at]]!r} by {at_least(abs(shift[at]) * made.units[rows[at]])}"
            for at in needed
        ),
        5,
    )
