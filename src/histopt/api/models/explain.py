"""Turns an audited answer into a Solution that explains itself."""

import functools
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from histopt.api.models.adaptation import adaptation, moved_numbers
from histopt.arrays import Floats, Ints
from histopt.calibration.estimate import Estimate, shortness_notes
from histopt.io.models.solution import ModelProtection, Solution, named_values
from histopt.messages import Note, as_notes
from histopt.network.plan import OPTIMAL_GAP
from histopt.robust.adaptive import score_of
from histopt.robust.answers import Answer, AuditedSolution
from histopt.robust.audit import audit
from histopt.robust.model import OBJECTIVE, RHS, RobustModel, entries, tableau
from histopt.robust.observations import Score, score, simulated, usual_draws
from histopt.robust.parametric import ParametricModel
from histopt.robust.protection import Choice
from histopt.robust.recourse.generation import TwoStage
from histopt.runtime.control import RunControl
from histopt.runtime.interrupts import abandonable
from histopt.uncertainty.formula import formula_protection
from histopt.uncertainty.sets.catalogue import describe
from histopt.version import VERSION
from histopt.words import exact_percent

NOT_STRESSED = Note("There was no time to see how the nominal solution would hold.", kind="not_stressed")
_LP_NONZEROS_IN_ALL, _LP_DRAWS = 4e6, (200, 1000)  # where each draw takes a solve


def explain(
    choice: Choice,
    nominal: Answer,
    options: dict[str, Any],
    seconds: float,
    control: RunControl,
    static: Answer | None = None,
) -> Solution:
    """As the clock runs out, fewer draws are simulated, and the nominal solution is not put to the test."""
    found, problem, model = choice.answer.found, choice.robust, choice.robust.model
    assert found is not None
    robust, values, seed = found.robust, found.values[: len(model.cost)], options.get("seed", 0)
    scoring = control if choice.sample else control.child(control.remaining / 4)
    ours = score_of(found, _scenarios(choice, seed, None, scoring), scoring)
    if choice.sample and len(ours.holds) < choice.sample.count:
        choice = replace(choice, sample=replace(choice.sample, count=len(ours.holds)))
    rows, limits = _rows(found, ours)
    notes, extras = choice.notes + choice.answer.notes, {}
    if isinstance(problem, ParametricModel):
        worst_case, extras = moved_numbers(problem, found, limits), adaptation(problem, found, static)
    else:
        worst_case = _worst_case(found, limits)
    nominal_objective = nominal_score = None
    rows["nominal_violation"] = rows["nominal_protection"] = math.nan
    if nominal.found:
        nominal_objective = nominal.found.objective
    if nominal.found and "recourse" not in extras:  # the nominal solution has no rules to put to the test
        same = _scenarios(choice, seed, len(ours.holds), RunControl())
        stress = functools.partial(_stressed, robust, nominal.found.values, same)
        if stressed := abandonable(stress, lambda: control.expired):
            nominal_score, violations = stressed
            rows["nominal_violation"] = violations[robust.row[limits]]
            rows["nominal_protection"] = nominal_score.by_row[robust.row[limits]]
        else:
            notes += (NOT_STRESSED,)
    measured = ours.estimate(choice.sample)
    gap = _share(model.direction * (found.objective - found.bound), found.objective)
    return Solution(
        status="optimal" if gap is not None and gap <= OPTIMAL_GAP * (1 + 1e-6) else "feasible",
        stopped_by="gap"
        if choice.answer.status == "optimal"
        else "stall"
        if choice.answer.status == "failed"
        else "time",
        sense="maximise" if model.maximise else "minimise",
        objective=float(found.objective),
        bound=float(found.bound) if math.isfinite(found.bound) else None,
        gap=gap,
        nominal_objective=nominal_objective,
        objective_at_nominal=model.objective(values),
        price_of_robustness=None
        if nominal_objective is None
        else _share(model.direction * (found.objective - nominal_objective), nominal_objective),
        protection=_protection(choice, options.get("protection"), measured, nominal_score),
        seconds=seconds,
        version=VERSION,
        options=options,
        notes=as_notes([*notes, *_notes(choice, nominal, options.get("protection"), measured)]),
        values=named_values(values, model.column_names),
        rows=rows,
        worst_case=worst_case,
        **extras,
    )


def _share(part: float, whole: float) -> float | None:
    if part == 0:
        return 0.0
    return float(part / abs(whole)) if whole and math.isfinite(part) else None


def _scenarios(choice: Choice, seed: int, draws: int | None, control: RunControl) -> Iterable[Floats]:
    found = choice.answer.found
    assert found is not None
    if choice.sample is not None:
        return [choice.sample.scenarios]
    if isinstance(found, TwoStage):
        draws = int(np.clip(_LP_NONZEROS_IN_ALL / (found.stage.model.matrix.nnz + 1), *_LP_DRAWS))
    return simulated(choice.robust, seed, draws or usual_draws(found.robust), control)


def _rows(found: AuditedSolution, ours: Score) -> tuple[pd.DataFrame, Ints]:
    """A ranged row is shown by the side that has less slack."""
    robust, checked = found.robust, found.audit
    slack = checked.room - checked.reserve
    order = np.lexsort((slack, robust.row))
    limits = order[np.diff(robust.row[order], prepend=-1) != 0]
    formula, described = functools.cache(formula_protection), functools.cache(describe)
    sets, sizes = [robust.sets[limit] for limit in limits], robust.set_sizes[limits].tolist()
    is_equality = np.append(robust.model.row_lower == robust.model.row_upper, False)[robust.row[limits]]
    is_usual = [robust.own_ranges(limit) is None for limit in limits.tolist()]
    rows = {
        "row": [robust.row_name(limit) for limit in limits],
        "sense": np.where(is_equality, "=", np.where(robust.side[limits] > 0, "<=", ">=")),
        "limit": np.where(robust.is_objective, found.objective, robust.bound)[limits],
        "set": [described(each) for each in sets],
        "activity": checked.activity[limits],
        "reserve": np.where(np.abs(checked.reserve) > checked.tolerance * 1e-6, checked.reserve, 0.0)[limits],
        "slack": np.where(np.abs(slack) > checked.tolerance * 1e-2, slack, 0.0)[limits],
        "protection": ours.by_row[robust.row[limits]],
        "formula": np.where(is_usual, np.array(list(map(formula, sets, sizes)), float), np.nan),
    }
    return pd.DataFrame(rows), limits


def _stressed(robust: RobustModel, values: Floats, scenarios: Iterable[Floats]) -> tuple[Score, Floats]:
    """How often the nominal solution holds, and by how much it breaks each row at worst."""
    exposed = audit(robust, values)
    # It promised its nominal objective, and kept no reserve for it.
    room = np.where(robust.is_objective, 0.0, exposed.room)
    excess, violations = exposed.reserve - room, np.zeros(len(robust.model.row_lower) + 1)
    np.maximum.at(violations, robust.row, np.where(excess > exposed.tolerance * 1e-2, excess, 0.0))
    return score(robust, values, room, exposed, scenarios), violations


def _worst_case(found: AuditedSolution, limits: Ints) -> pd.DataFrame:
    robust, model = found.robust, found.robust.model
    term, limit = robust.terms(limits), np.repeat(limits, robust.sizes[limits])
    deviation = found.audit.deviation[term]
    # A deviation that meets a variable at 0 does no harm, and says nothing.
    matters = deviation * robust.sensitivity(found.values).data[term] != 0
    limit, column = limit[matters], robust.column[term[matters]]
    nominal = entries(tableau(model), robust.row[limit], column)
    nominal = np.where(
        (column == len(model.cost)) & ~robust.is_objective[limit], robust.bound[limit], nominal
    )
    return pd.DataFrame(
        {
            "row": np.array([*map(robust.row_name, range(len(robust.row))), OBJECTIVE], object)[limit],
            "column": np.array([*model.column_names, RHS], object)[column],
            "nominal": nominal,
            "worst": nominal + deviation[matters],
        }
    )


def _protection(
    choice: Choice, target: float | None, measured: Estimate, nominal: Score | None
) -> ModelProtection:
    seen = choice.sample
    if seen is None:
        basis = f"{measured.dates:,.0f} simulated draws, independent and uniform within the deviations"
    else:
        basis = f"{seen.count:,} dates" if seen.is_dated else f"{seen.count:,} values of each coefficient"
        if choice.rule == "measured":
            basis += " that the choice did not see"
        elif not choice.is_stated:
            basis += " that also made the sets"
        basis += "" if seen.is_dated else ", combined independently"
    share = None if nominal is None else float(nominal.holds.mean())
    return ModelProtection(
        target, measured.measured, measured.low, measured.high, basis, choice.rule, choice.shape, share
    )


def _notes(choice: Choice, nominal: Answer, target: float | None, measured: Estimate) -> Iterable[str]:
    if nominal.status in ("infeasible", "unbounded"):
        yield Note(
            f"The nominal model is {nominal.status}, so there is no price of robustness.",
            kind="no_nominal_optimum",
        )
    elif nominal.status != "optimal":
        rest = "its figures are those of the best solution found" if nominal.found else "it has no figures"
        yield Note(f"The nominal model was not solved to the end, so {rest}.", kind="nominal_unfinished")
    if target is not None and measured.high < target:
        remedy = (
            "The observations may drift" if choice.rule == "measured" else "The formula counts one row only"
        )
        asked = exact_percent(target)
        yield Note(
            f"The protection is below the {asked} asked for. {remedy}; ask for a higher level.",
            kind="below_target",
            warning=True,
        )
    if target is not None and choice.rule == "measured":
        yield from shortness_notes(target, measured.dates, "observations")
