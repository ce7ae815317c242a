"""The master problem: a first stage, and a copy of the second for each outcome that has come up."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from histopt.arrays import Floats
from histopt.milp.builder import ModelBuilder
from histopt.robust.model import RobustModel
from histopt.robust.parametric import ParametricModel
from histopt.robust.reductions.rules import affine_rules
from histopt.uncertainty.sets.terms import pick, total


def first_stage(problem: ParametricModel) -> ParametricModel:
    """The rows in which nothing adapts, and a certain objective. Rows and columns keep their places."""
    model, is_later = problem.model, problem.is_second_stage
    lower, upper = np.where(is_later, -np.inf, model.row_lower), np.where(is_later, np.inf, model.row_upper)
    links = problem.links.only(~np.append(is_later, True)[problem.links.row])
    return replace(problem.static(), model=replace(model, row_lower=lower, row_upper=upper), links=links)


def master(problem: ParametricModel, outcomes: Sequence[Floats], cost_unit: float) -> RobustModel:
    """Its first columns are the model's own. One more, in `cost_unit`, is at least what any outcome adds."""
    model, adapts, first = problem.model, problem.adapts, first_stage(problem)
    (height, width), later = model.matrix.shape, np.flatnonzero(problem.is_second_stage)
    column_names = np.array(model.column_names, object)[adapts]
    row_names = [*map(problem.row_name, later), model.objective_name]
    builder = ModelBuilder()
    builder.add_columns(width, model.column_names, model.lower, model.upper, model.is_integer)
    added = builder.add_columns(1, ["recourse"], -np.inf)
    builder.add_rows(model.matrix, model.row_names, first.model.row_lower, first.model.row_upper)

    cost, rows, links = np.where(adapts, 0.0, model.cost), np.append(later, height), problem.on_the_left
    nominal = sparse.vstack([model.matrix[later], sparse.csr_array((model.cost - cost)[None, :])], "csr")
    lower = np.append(model.row_lower[later], 0.0 if model.maximise else -np.inf)
    upper = np.append(model.row_upper[later], np.inf if model.maximise else 0.0)
    covering = pick(np.append(np.full(len(later), -1), added), -cost_unit)
    for number, outcome in enumerate(outcomes):
        columns = np.arange(width)
        if number:
            names = [f"{name}({number})" for name in column_names]
            columns[adapts] = builder.add_columns(len(names), names, model.lower[adapts], model.upper[adapts])
        moves = (links.deviation * outcome[links.parameter], (links.row, links.column))
        moved = sparse.csr_array(moves, (height + 1, width + 1))[rows]
        shift = moved[:, [width]].toarray().ravel()
        copy = total((nominal + moved[:, :width]) @ pick(columns), covering)
        builder.add_rows(copy, [f"{name}({number})" for name in row_names], lower - shift, upper - shift)
    built = builder.build(sparse.csr_array(np.append(cost, cost_unit)[None, :]), named=True)
    built = replace(built, offset=model.offset, maximise=model.maximise)
    column = np.where(first.links.column == width, len(built.cost), first.links.column)
    sees = sparse.csr_array((len(built.cost), len(problem.names)))
    return affine_rules(replace(first, model=built, links=first.links._replace(column=column), sees=sees))


def recession(problem: ParametricModel) -> ParametricModel:
    """The model whose solutions are the directions in which this one's can go on for ever."""
    model = problem.model
    sides = model.row_lower, model.row_upper, model.lower, model.upper
    lower, upper, least, most = (np.where(np.isfinite(side), 0.0, side) for side in sides)
    model = replace(model, row_lower=lower, row_upper=upper, lower=least, upper=most, offset=0.0)
    return replace(problem, model=model, links=problem.links.only(problem.links.column < len(model.cost)))


def without_objective(problem: ParametricModel) -> ParametricModel:
    model = replace(problem.model, cost=np.zeros_like(problem.model.cost), offset=0.0)
    return replace(problem, model=model, links=problem.links.only(problem.links.row < len(model.row_lower)))
