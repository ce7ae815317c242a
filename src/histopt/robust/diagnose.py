"""Says why a model has no optimum, in the user's names and numbers."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from histopt.arrays import Ints
from histopt.errors import AuditError, HistoptError, InfeasibleError, NoPlanError, UnboundedError
from histopt.milp.model import Model
from histopt.milp.solvers.records import Request
from histopt.milp.solvers.run import solve
from histopt.robust.answers import Answer
from histopt.robust.model import RobustModel, certain
from histopt.robust.optimise import columns_without_a_value
from histopt.robust.reductions.big_m import has_big_m
from histopt.robust.reductions.chain import apply_chain
from histopt.robust.reductions.counterpart import counterpart
from histopt.robust.reductions.scaling import scale_columns
from histopt.runtime.control import RunControl
from histopt.runtime.interrupts import in_time
from histopt.words import amount, at_least, listing

_SECONDS = 5.0  # an explanation is not worth a longer wait


def failure(robust: RobustModel, answer: Answer, nominal: Answer, control: RunControl) -> HistoptError:
    """The error for an answer without a solution."""
    if answer.status == "infeasible":
        cause = _why_infeasible(robust, nominal, control.child(min(_SECONDS, control.remaining)))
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
    ray = answer.ray / np.abs(answer.ray).max()
    moving = [j for j in np.argsort(-np.abs(model.cost * ray), kind="stable") if abs(ray[j]) > 1e-6]
    steps = listing((f"{model.column_names[j]!r} by {ray[j]:+.3g}" for j in moving), 5)
    return f"Moving {steps} improves the objective, again and again. Add the bound or row that is missing."


def _why_infeasible(robust: RobustModel, nominal: Answer, control: RunControl) -> str:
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
    changes = _least_change(robust, robust.row[~robust.is_objective], control)
    would = f" They would if you {changes}." if changes else ""
    return f"The reserves do not fit.{would} Smaller deviations, budgets or protection need less."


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
