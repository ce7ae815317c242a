"""The LpProblem of PuLP 3 or 4."""

from typing import Any

import pulp

from histopt.io.adapters.common import Row, Variable, assemble, refuse, require_kind
from histopt.milp.model import Model, Written


def convert(problem: Any) -> Model:
    require_kind(problem, pulp.LpProblem, "the LpProblem")
    if problem.has_sos() if hasattr(problem, "has_sos") else problem.sos1 or problem.sos2:
        refuse("special ordered sets")
    variables = problem.variables()
    position = {variable.name: at for at, variable in enumerate(variables)}

    def row(name: str, expression: Any, lower: float | None = None, upper: float | None = None) -> Row:
        terms = [(position[variable.name], value) for variable, value in expression.items()]
        return Row(name, terms, expression.constant, lower, upper)

    rows = [
        row(
            name,
            each,
            0 if each.sense != pulp.LpConstraintLE else None,
            0 if each.sense != pulp.LpConstraintGE else None,
        )
        for name, each in _constraints(problem)
    ]
    objective = Row("objective", [], 0.0)
    if problem.objective is not None:
        objective = row(problem.objective.name or "objective", problem.objective)
    columns = [
        Variable(each.name, each.lowBound, each.upBound, each.cat != "Continuous") for each in variables
    ]
    return assemble(columns, rows, objective, problem.sense == pulp.LpMaximize, Written(hides_constants=True))


def _constraints(problem: Any) -> list[tuple[str, Any]]:
    """PuLP 3 keeps them in a mapping, whose keys alone name those that were given no name."""
    if not hasattr(problem.constraints, "items"):
        return [(each.name, each) for each in problem.constraints()]
    return list(getattr(problem, "_constraints", problem.constraints).items())
