"""What `robustify` has to say about its sets and observations before it solves."""

import math
from collections.abc import Iterator

import numpy as np

from histopt.io.tables.names import quote_some
from histopt.messages import Note
from histopt.robust.adaptive import Problem
from histopt.robust.model import RobustModel
from histopt.robust.observations import Observations
from histopt.robust.parametric import ParametricModel
from histopt.uncertainty.sets.base import UncertaintySet
from histopt.uncertainty.sets.multiband import Multiband
from histopt.words import counted, flag


def input_notes(problem: Problem, observations: Observations | None, is_stated: bool) -> Iterator[str]:
    if observations is not None:
        yield from _observation_notes(observations, isinstance(problem, ParametricModel))
    if isinstance(problem, RobustModel):
        yield from _sign_notes(problem)
    elif is_stated:
        yield from _budget_notes(problem)


def _sign_notes(robust: RobustModel) -> Iterator[str]:
    """Only a set with signed ranges cares which way round a row is."""
    reversible = robust.model.written.reversible
    rows = [
        robust.row_name(limit)
        for limit, each in enumerate(robust.sets)
        if not each.symmetric and robust.row[limit] in reversible
    ]
    if rows:
        yield Note(
            f"Pyomo keeps a >= b as b <= a, so the signed ranges of {quote_some(rows, 3)} are for the "
            "smaller side less the larger. To choose the signs, put all of a row's variables on one side.",
            kind="reversible_rows",
        )


def _budget_notes(problem: ParametricModel) -> Iterator[str]:
    """Unless the recourse is exact, each row has its own worst case, among the parameters that reach it."""
    within, count = problem.joint_set, len(problem.names)
    most = count if problem.is_exact or not within.symmetric else problem.most_in_a_row
    if not (most and (options := _idle_options(within, most))):
        return
    if most == count:
        cause, remedy = (
            f"there {'is' if count == 1 else 'are'} only {counted(count, 'parameter')}",
            "Give less.",
        )
    else:
        cause = f"no row meets more than {counted(most, 'parameter')}, and each row faces its own worst case"
        remedy = "Give less, or let variables adapt with --adjust, which ties the rows together."
    text = f"{' and '.join(map(flag, options))} can have no effect: {cause}."
    yield Note(text, remedy, kind="idle_budget")


def _idle_options(within: UncertaintySet, count: int) -> list[str]:
    """The budgets that leave `count` parameters their whole box."""
    options = vars(within)
    if isinstance(within, Multiband):
        return ["budgets"] * (min(within.budgets) >= count)
    if "budgets" in options:
        return ["budgets"] * (within.reserve(np.ones(count)) >= count * within.reach * (1 - 1e-12))
    box = {"gamma": count, "omega": math.sqrt(count)}
    return [
        name for name, size in box.items() if options.get(name, -1) >= size * options.get("psi", math.inf)
    ]


def _observation_notes(observations: Observations, is_named: bool) -> Iterator[str]:
    noun = "parameter" if is_named else "coefficient"
    if not observations.is_dated:
        yield Note(
            f"The observations have no dates, so the {noun}s are taken to move independently.",
            kind="undated_observations",
        )
    elif gaps := int(np.isnan(observations.deviations).sum()):
        yield Note(
            f"Other dates of the same {noun} stand in for {counted(gaps, 'missing observation')}.",
            kind="missing_observations",
        )
    if not (off := observations.off_centre()):
        return
    if is_named:
        yield Note(
            f"For {counted(off, 'parameter')} the observed mean is far from 0. A parameter is added to the "
            "model's own number, so its values are errors: take that number off them, or put their mean in "
            "the model.",
            kind="off_centre",
            warning=True,
        )
    else:
        yield Note(
            f"For {counted(off, 'coefficient')} the observed mean is far from the model's value. Deviations "
            "count from that value, both ways, so putting the mean in the model may give a better solution.",
            kind="off_centre",
        )
