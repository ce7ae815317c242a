"""Pyomo's ConcreteModel. Names are Pyomo's own, such as `ship[a,1]`."""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr import InequalityExpression, is_potentially_variable, replace_expressions
from pyomo.repn import generate_standard_repn

from histopt.errors import InputError
from histopt.io.adapters.common import Row, Variable, assemble, refuse, require_kind
from histopt.milp.model import Model, Written

_UNDERSTOOD = {"Block", "Var", "Constraint", "Objective", "Param", "Expression", "Suffix"}
_UNDERSTOOD |= {"Set", "RangeSet", "SetOf", "BuildAction", "BuildCheck"}
_UNDERSTOOD |= {"Port", "BooleanVar", "ContinuousSet"}  # these limit nothing, and outlast a transformation
_TRANSFORMATIONS = {
    "Arc": "network.expand_arcs",
    "DerivativeVar": "dae.finite_difference",
    "Disjunct": "gdp.bigm",
    "Disjunction": "gdp.bigm",
    "LogicalConstraint": "core.logical_to_linear",
}


def convert(model: Any) -> Model:
    require_kind(model, BlockData, "the ConcreteModel")
    if not model.is_constructed():
        refuse("no data yet, as it is abstract; call create_instance first")
    for kind in sorted({each.__name__ for each in model.collect_ctypes(active=True)} - _UNDERSTOOD):
        how = (
            f"; TransformationFactory({_TRANSFORMATIONS[kind]!r}) rewrites it"
            if kind in _TRANSFORMATIONS
            else ""
        )
        refuse(f"a component of the kind {kind}{how}")
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        refuse(f"{len(objectives)} active objectives")
    variables = list({id(each): each for each in model.component_data_objects(pyo.Var)}.values())
    for variable in variables:
        if variable.fixed and variable.value is None:
            raise InputError(f"The variable {variable.name!r} is fixed, but at no value. Give it one.")
    reader = _Reader(variables)
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    rows = [reader.row(each.name, each.body, each.lb, each.ub) for each in constraints]
    objective = (
        reader.row(objectives[0].name, objectives[0].expr) if objectives else Row("objective", [], 0.0)
    )
    maximise = bool(objectives) and objectives[0].sense == pyo.maximize
    written = Written(
        constants={at: row.constant for at, row in enumerate(rows) if row.constant},
        reversible=frozenset(at for at, each in enumerate(constraints) if _is_reversible(each.expr)),
    )
    return assemble([_column(each) for each in variables], rows, objective, maximise, written)


def _is_reversible(relation: Any) -> bool:
    """With variables on both sides, Pyomo keeps `a >= b` as `b <= a`, and no trace of which was written."""
    return isinstance(relation, InequalityExpression) and all(map(is_potentially_variable, relation.args))


class _Reader:
    """Pyomo would fold a fixed variable into the constant. A free stand-in keeps its coefficient."""

    def __init__(self, variables: list[Any]) -> None:
        self.position = {id(variable): at for at, variable in enumerate(variables)}
        fixed = [variable for variable in variables if variable.fixed]
        self.stand_ins = pyo.Var(range(len(fixed)))
        self.stand_ins.construct()
        pairs = list(zip(fixed, self.stand_ins.values(), strict=True))
        self.position |= {id(free): self.position[id(variable)] for variable, free in pairs}
        self.freeing = {id(variable): free for variable, free in pairs}
        self.fixing = {id(free): variable for variable, free in pairs}

    def row(self, name: str, expression: Any, lower: float | None = None, upper: float | None = None) -> Row:
        freed = replace_expressions(expression, self.freeing) if self.freeing else expression
        forms = [generate_standard_repn(freed, quadratic=False)]
        if self.fixing and not forms[0].is_linear():
            # A product with a fixed variable is linear in the other one.
            product = replace_expressions(forms[0].nonlinear_expr, self.fixing)
            forms.append(generate_standard_repn(product, quadratic=False))
        if not forms[-1].is_linear():
            refuse(f"a term that is not linear, in {name!r}")
        pairs = [pair for form in forms for pair in zip(form.linear_vars, form.linear_coefs, strict=True)]
        if any(id(variable) not in self.position for variable, _ in pairs):
            refuse(f"a variable of another model, in {name!r}")
        terms = [(self.position[id(variable)], value) for variable, value in pairs]
        return Row(name, terms, sum(form.constant for form in forms), lower, upper)


def _column(variable: Any) -> Variable:
    if variable.fixed:
        return Variable(variable.name, variable.value, variable.value, False)
    if not (variable.is_integer() or variable.is_continuous()):
        refuse(f"a variable, {variable.name!r}, that is neither continuous nor integer")
    return Variable(variable.name, variable.lb, variable.ub, variable.is_integer())
