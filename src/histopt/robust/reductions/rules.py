"""Affine rules: a model whose variables adapt becomes one whose variables are the rules' coefficients.

A variable's own column is its rule's constant. The coefficients follow the model's columns, in the order of
`sees`, and rows that keep the rules within their bounds follow the model's rows.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from histopt.arrays import Floats, Ints
from histopt.milp.memory import require_memory
from histopt.milp.model import Model
from histopt.robust.model import RobustModel, limits_of, runs
from histopt.robust.parametric import ParametricModel
from histopt.uncertainty.sets.terms import pick, widen

_BYTES_PER_ENTRY, _BYTES_PER_DUAL_ROW = 250, 1500  # with the solver's copies
SEE_LESS = "Let fewer variables adapt, or let each see fewer parameters, in --adjust."


def affine_rules(problem: ParametricModel) -> RobustModel:
    """Without variables that adapt, this is the static model."""
    _require_memory(problem)
    sees, count = problem.sees, len(problem.names)
    owner = np.repeat(np.arange(sees.shape[0]), np.diff(sees.indptr))
    model = _with_rules(problem, owner)
    (height, width), (own_height, own_width) = model.matrix.shape, problem.model.matrix.shape

    entries = (model.matrix if problem.is_objective_nominal else model.rows_and_objective()).tocoo()
    seen = np.diff(sees.indptr)[entries.col]
    rule = runs(sees.indptr[entries.col], seen)
    links = problem.on_the_left
    row = np.append(np.where(links.row == own_height, height, links.row), np.repeat(entries.row, seen))
    column = np.append(np.where(links.column == own_width, width, links.column), own_width + rule)
    by_rules = np.repeat(entries.data, seen) / _scales(problem)[rule]
    keys, term = np.unique(row * count + np.append(links.parameter, sees.indices[rule]), return_inverse=True)
    exposure = sparse.csr_array(
        (np.append(links.deviation, by_rules), (term, column)), (len(keys), width + 1)
    )

    limit_row, side, starts, taken = limits_of(model, keys // max(count, 1))
    row_sets = {height if at == own_height else at: each for at, each in problem.row_sets.items()}
    return RobustModel(
        model,
        problem.parameters,
        limit_row,
        side,
        starts,
        keys[taken] % max(count, 1),
        exposure[taken],
        np.repeat(side, np.diff(starts)),
        tuple(row_sets.get(at, problem.joint_set) for at in limit_row.tolist()),
        problem.names,
        owner,
        height - own_height,
    )


def rules_of(problem: ParametricModel, values: Floats) -> sparse.csr_array:
    """(columns, parameters): the coefficients in a solution of `affine_rules`, with the pattern of `sees`."""
    sees = problem.sees
    return sparse.csr_array(
        (values[sees.shape[0] :] / _scales(problem), sees.indices, sees.indptr), sees.shape
    )


def _scales(problem: ParametricModel) -> Floats:
    """A coefficient's column is for its parameter's whole scale, and so is in its variable's unit."""
    scale = problem.parameters.scale[problem.sees.indices]
    return np.where(scale > 0, scale, 1.0)


def _with_rules(problem: ParametricModel, owner: Ints) -> Model:
    model, count = problem.model, len(owner)
    bounded = np.flatnonzero(problem.adapts & (np.isfinite(model.lower) | np.isfinite(model.upper)))
    names, width = model.column_names, len(model.cost) + count
    seen = zip(owner.tolist(), problem.sees.indices.tolist(), strict=True)
    # A set with signed ranges need not hold the nominal outcome, at which a rule is its constant.
    is_free = problem.adapts & (not problem.joint_set.symmetric)
    matrix = sparse.vstack([widen(model.matrix, width), widen(pick(bounded), width)], format="csr")
    matrix.eliminate_zeros()
    return replace(
        model,
        cost=np.append(model.cost, np.zeros(count)),
        matrix=matrix,
        row_lower=np.append(model.row_lower, model.lower[bounded]),
        row_upper=np.append(model.row_upper, model.upper[bounded]),
        lower=np.append(np.where(is_free, -np.inf, model.lower), np.full(count, -np.inf)),
        upper=np.append(np.where(is_free, np.inf, model.upper), np.full(count, np.inf)),
        is_integer=np.append(model.is_integer, np.zeros(count, bool)),
        column_names=(*names, *(f"rule({names[j]},{problem.names[p]})" for j, p in seen)),
        row_names=(*model.row_names, *(f"bounds({names[j]})" for j in bounded)),
    )


def _require_memory(problem: ParametricModel) -> None:
    model, seen = problem.model, np.diff(problem.sees.indptr).astype(float)
    in_rows = (model.rows_and_objective() != 0) @ seen
    terms = np.minimum(in_rows, len(problem.names)).sum() + seen.sum()
    ranges = len(getattr(problem.joint_set, "ranges", (1,)))
    needed = (in_rows.sum() + seen.sum()) * _BYTES_PER_ENTRY + terms * (ranges + 1) * _BYTES_PER_DUAL_ROW
    require_memory(needed, f"The counterpart of rules with {seen.sum():,.0f} coefficients", SEE_LESS)
