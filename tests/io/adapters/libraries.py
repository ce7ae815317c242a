"""One random model, written in each library with that library's less common features.

Each builder gives the library's model, its names for the rows and columns, and its own solver's optimum.
"""

from dataclasses import dataclass

import highspy
import linopy
import numpy as np
import pandas as pd
import pulp
import pyomo.environ as pyo
import xarray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

ROWS, COLUMNS, FIXED = 4, 6, 5


@dataclass
class Plain:
    """Rows 0 and 1 are <=, row 2 is >= and row 3 is an equality. Column 5 is fixed."""

    random: np.random.Generator
    cost: np.ndarray
    matrix: np.ndarray
    side: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    is_integer: np.ndarray
    maximise: bool

    @classmethod
    def of(cls, seed):
        random = np.random.default_rng(seed)
        matrix = random.uniform(0.5, 3, (ROWS, COLUMNS)) * random.choice([-1, 1], (ROWS, COLUMNS))
        lower, upper = np.array([0, -4, -np.inf, -3, 0, 2]), np.array([8, -0.5, np.inf, 5, 1, 2])
        side = matrix @ [1, -1, 1, 1, 0, 2] + random.uniform(5, 8, ROWS) * [1, 1, -1, 0]
        is_integer = np.array([0, 0, 0, 1, 1, 0], bool)
        return cls(random, random.normal(size=COLUMNS), matrix, side, lower, upper, is_integer, seed % 2 == 1)

    @property
    def limits(self):
        return self.side + np.array([-np.inf, -np.inf, 0, 0]), self.side + np.array([0, 0, np.inf, 0])

    def bounds(self):
        pairs = zip(self.lower.tolist(), self.upper.tolist(), strict=True)
        return [tuple(each if np.isfinite(each) else None for each in pair) for pair in pairs]

    def relation(self, row, x, two_sided=True):
        """With some terms on the right, and a constant on the left."""
        terms = [float(value) * each for value, each in zip(self.matrix[row], x, strict=True)]
        moved = int(self.random.integers(2, COLUMNS)) if two_sided else COLUMNS
        left, right = sum(terms[1:moved], terms[0]) + 3, float(self.side[row]) + 3 - sum(terms[moved:])
        return left <= right if row < 2 else left >= right if row == 2 else left == right

    def objective(self, x):
        """With a variable that stands in it twice."""
        return (
            sum((float(value) * each for value, each in zip(self.cost, x, strict=True)), 2 * x[0]) - 2 * x[0]
        )

    def by_hand(self, rows_off, columns_off):
        """The optimum when those shares of the rows and the objective are in a box. Sizes are new columns."""
        sign, one = -1 if self.maximise else 1, np.eye(COLUMNS)
        reserve = np.abs(self.matrix) * rows_off * np.array([1, 1, -1, 0])[:, None]
        rows = [
            LinearConstraint(np.hstack([self.matrix, reserve]), *self.limits),
            LinearConstraint(np.block([[one, one], [-one, one]]), 0),
        ]
        return (
            sign
            * milp(
                np.append(sign * self.cost, np.abs(self.cost) * columns_off),
                constraints=rows,
                integrality=np.append(self.is_integer, np.zeros(COLUMNS)),
                bounds=Bounds(
                    np.append(self.lower, np.zeros(COLUMNS)), np.append(self.upper, [np.inf] * COLUMNS)
                ),
                options={"mip_rel_gap": 0},
            ).fun
        )


def numbered(pattern, count):
    return [pattern.format(at) for at in range(count)]


def pulp_variable(problem, *arguments, **keywords):
    """PuLP 4 has only the first form, and the early PuLP 3 only the second."""
    return getattr(problem, "add_variable", pulp.LpVariable)(*arguments, **keywords)


def in_pulp(plain):
    problem = pulp.LpProblem("random", pulp.LpMaximize if plain.maximise else pulp.LpMinimize)
    kinds = ["Continuous"] * 3 + ["Integer", "Binary", "Continuous"]
    x = [pulp_variable(problem, f"x {j}", *plain.bounds()[j], kinds[j]) for j in range(FIXED)]
    x.append(pulp_variable(problem, f"x {FIXED}", 0, 9))
    x[FIXED].setInitialValue(2)
    x[FIXED].fixValue()
    problem += plain.objective(x)
    for row in range(ROWS):
        problem += plain.relation(row, x) if row else (plain.relation(row, x), "first row")

    def optimum():
        problem.solve(pulp.HiGHS(msg=False, gapRel=0))
        return pulp.value(problem.objective)

    return problem, ["first_row", "_C1", "_C2"], numbered("x_{}", COLUMNS), optimum


def in_pyomo(plain):
    model = pyo.ConcreteModel()
    model.part = pyo.Block()
    model.part.x = pyo.Var(range(COLUMNS), bounds=lambda _, j: plain.bounds()[j])
    x = list(model.part.x.values())
    x[3].domain, x[4].domain = pyo.Integers, pyo.Binary
    x[FIXED].bounds = (None, None)
    x[FIXED].fix(2)
    model.one, model.weight = pyo.Var(), pyo.Param(initialize=5, mutable=True)
    model.one.fix(1)
    model.weight = 1
    model.named = pyo.Expression(expr=plain.objective([model.one * x[0], *x[1:]]))
    sense = pyo.maximize if plain.maximise else pyo.minimize
    model.goal = pyo.Objective(expr=model.weight * model.named, sense=sense)
    model.rows = pyo.Constraint(range(ROWS), rule=lambda _, row: plain.relation(row, x))
    model.wide = pyo.Constraint(expr=pyo.inequality(-1e3, x[0] + x[FIXED], 1e3))
    model.off = pyo.Block()
    model.off.row = pyo.Constraint(expr=x[0] >= 99)
    model.off.deactivate()

    def optimum():
        pyo.SolverFactory("appsi_highs").solve(model, options={"mip_rel_gap": 0})
        return pyo.value(model.goal)

    return model, numbered("rows[{}]", 3), numbered("part.x[{}]", COLUMNS), optimum


def in_linopy(plain):
    model, places = linopy.Model(), pd.Index([0, 1, 2, 9], name="place")

    def along(values):
        return xarray.DataArray(list(values), coords=[places])

    def scaling():
        return 10.0 ** plain.random.integers(-3, 4)

    flow = model.add_variables(
        along([*plain.lower[:3], 0]),
        along([*plain.upper[:3], 0]),
        name="flow",
        mask=along([True, True, True, False]),
        scaling=along([scaling() for _ in places]),
    )
    count = model.add_variables(-3, 5, name="count", integer=True, scaling=scaling())
    on, fixed = model.add_variables(name="on", binary=True), model.add_variables(name="k", scaling=scaling())
    fixed.fix(2)
    x = [*(flow.sel(place=j, drop=True) for j in range(3)), count, on, fixed]
    wanted = along([True, False, False, False])
    limits = along([99, -99, -99, -99])
    model.add_constraints(flow.fillna(0) <= limits, name="wide", mask=wanted, scaling=along([2, 3, 4, 5]))
    for row in range(ROWS):
        model.add_constraints(plain.relation(row, x), name=f"r{row}", scaling=scaling(), freeze=row == 1)
    model.add_objective(plain.objective(x), sense="max" if plain.maximise else "min", scaling=scaling())

    def optimum():
        model.solve("highs", io_api="direct", output_flag=False, mip_rel_gap=0)
        return model.objective.value

    return model, numbered("r{}", 3), [*numbered("flow[{}]", 3), "count", "on", "k"], optimum


def in_highspy(plain):
    highs, kinds = highspy.Highs(), highspy.HighsVarType
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    x = [
        highs.addVariable(plain.lower[j], plain.upper[j], type=kinds.kInteger if whole else kinds.kContinuous)
        for j, whole in enumerate(plain.is_integer)
    ]
    highs.addConstr(x[0] >= 99)
    for row in range(ROWS):
        highs.addConstr(plain.relation(row, x))
    highs.deleteRows(1, np.array([0]))
    highs.addConstr(-1e3 <= x[0] + x[1] <= 1e3)
    sense = highspy.ObjSense.kMaximize if plain.maximise else highspy.ObjSense.kMinimize
    highs.setObjective(plain.objective(x), sense)

    def optimum():
        highs.run()
        return highs.getObjectiveValue()

    return highs, numbered("r{}", 3), numbered("x{}", COLUMNS), optimum


def in_linprog(plain):
    sign, flip = -1 if plain.maximise else 1, np.array([1, 1, -1])
    arguments = {
        "A_ub": sparse.coo_matrix(plain.matrix[:3] * flip[:, None]),
        "b_ub": plain.side[:3] * flip,
        "A_eq": [plain.matrix[3]],
        "b_eq": plain.side[3],
        "bounds": plain.bounds(),
        "integrality": plain.is_integer,
        "method": "highs",
        "options": {"mip_rel_gap": 0},
    }
    model = arguments | {"c": plain.cost, "maximise": plain.maximise}
    names = numbered("ub{}", 3), numbered("x{}", COLUMNS)
    return model, *names, lambda: sign * linprog(sign * plain.cost, **arguments).fun


def in_milp(plain):
    sign, (lower, upper) = -1 if plain.maximise else 1, plain.limits
    arguments = {
        "constraints": [
            (plain.matrix[:2], -np.inf, upper[:2]),
            LinearConstraint(sparse.csc_array(plain.matrix[2:3]), lower[2]),
            (plain.matrix[3], lower[3], upper[3]),
        ],
        "bounds": (plain.lower, plain.upper),
        "integrality": plain.is_integer,
        "options": {"mip_rel_gap": 0},
    }
    model = arguments | {"c": plain.cost, "maximise": plain.maximise}
    names = numbered("r{}", 3), numbered("x{}", COLUMNS)
    return model, *names, lambda: sign * milp(sign * plain.cost, **arguments).fun


BUILDERS = [in_pulp, in_pyomo, in_linopy, in_highspy, in_linprog, in_milp]
