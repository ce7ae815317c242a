"""The parts of a Solution that come from named parameters and from variables that adapt."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from histopt.arrays import Floats, Ints
from histopt.robust.answers import Answer, AuditedSolution
from histopt.robust.model import OBJECTIVE, RHS, entries, tableau
from histopt.robust.parametric import ParametricModel
from histopt.robust.recourse.generation import TwoStage
from histopt.robust.reductions.rules import rules_of

_NOISE = 1e-9  # of the objective


def adaptation(problem: ParametricModel, found: AuditedSolution, static: Answer | None) -> dict[str, Any]:
    model, names = problem.model, problem.names
    fields: dict[str, Any] = {
        "worst_parameters": dict(zip(names, _worst(problem, found).tolist(), strict=True))
    }
    if not problem.adapts.any():
        return fields
    columns = np.flatnonzero(problem.adapts).tolist()
    fields |= {"recourse": "exact", "adaptive": tuple(model.column_names[j] for j in columns)}
    if isinstance(found, TwoStage):
        fields["_second_stage"] = found.stage
    else:
        rules = rules_of(problem, found.values)
        seen, values, ends = [names[at] for at in rules.indices], (rules.data + 0.0).tolist(), rules.indptr
        runs = {model.column_names[j]: slice(ends[j], ends[j + 1]) for j in columns}
        by_name = {name: dict(zip(seen[run], values[run], strict=True)) for name, run in runs.items()}
        fields |= {"recourse": "affine", "rules": by_name}
    if static is None or static.found is None:
        return fields | {
            "static_status": "infeasible" if static and static.status == "infeasible" else "unknown"
        }
    saving = float(model.direction * (static.found.objective - found.objective))
    return fields | {
        "static_status": "optimal" if static.status == "optimal" else "feasible",
        "static_objective": static.found.objective,
        "saving": saving if abs(saving) > 100 * _NOISE * abs(found.objective) else 0.0,
    }


def _worst(problem: ParametricModel, found: AuditedSolution) -> Floats:
    """Where the set allows it, a parameter that does the objective no harm stays at 0."""
    if isinstance(found, TwoStage):
        return found.worst
    robust, row = found.robust, len(problem.model.row_lower)
    harm = robust.sensitivity(found.values)[np.flatnonzero(robust.is_objective)].toarray().sum(axis=0)
    matters = np.abs(harm) * problem.parameters.scale > _NOISE * abs(found.objective)
    is_needed = not problem.row_sets.get(row, problem.joint_set).symmetric
    return np.where(matters | is_needed, problem.worst(harm, row), 0.0)


def moved_numbers(problem: ParametricModel, found: AuditedSolution, limits: Ints) -> pd.DataFrame:
    """The model's numbers that move in the worst case of each of these limits."""
    robust, model, links = found.robust, problem.model, problem.links
    height, width = model.matrix.shape
    harm = robust.sensitivity(found.values)
    matters = np.abs(harm.data * found.audit.deviation) > 1e-3 * np.repeat(
        found.audit.tolerance, robust.sizes
    )
    outcomes = sparse.csr_array(
        (found.audit.deviation * matters, robust.parameter, robust.starts), harm.shape
    )
    shown = limits[(robust.row[limits] < height) | robust.is_objective[limits]]
    limit_of = np.full(height + 1, -1)
    limit_of[np.minimum(robust.row[shown], height)] = shown
    links = links.only(limit_of[links.row] >= 0)
    moves = links.deviation * entries(outcomes, limit_of[links.row], links.parameter)
    moved = sparse.csr_array((moves, (links.row, links.column)), (height + 1, width + 1))
    moved.eliminate_zeros()
    row, column = moved.nonzero()
    nominal = entries(tableau(model), row, column)
    nominal = np.where((column == width) & (row < height), robust.bound[limit_of[row]], nominal)
    return pd.DataFrame(
        {
            "row": np.array([*model.row_names, OBJECTIVE], object)[row],
            "column": np.array([*model.column_names, RHS], object)[column],
            "nominal": nominal,
            "worst": nominal + moved.data,
        }
    )
