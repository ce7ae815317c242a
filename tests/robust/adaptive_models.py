"""Models whose decisions adapt, as keywords for robustify, and a slow twin that lists a set's points."""

import itertools

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial import ConvexHull


def links(*lines):
    return pd.DataFrame(lines, columns=["row", "column", "parameter", "deviation"])


def sight(*lines):
    return pd.DataFrame(lines, columns=["column", "sees"])


def multirange(*budgets):
    return {"set": "multirange", "ranges": (1, 0.5), "budgets": budgets}


def budgeted(gamma):
    return {"set": "box-polyhedral", "gamma": gamma}


def arrays(cost, matrix, lower, upper, bounds, columns, rows, **more):
    constraints = LinearConstraint(matrix, lower, upper)
    names = {"column_names": list(columns), "row_names": list(rows)}
    return {"c": cost, "constraints": constraints, "bounds": Bounds(*bounds), **names, **more}


def by_hand(most=np.inf):
    """Minimise (4 - 2 z) x + 2 y with x + y >= 10 + 4 z and y <= 6 + 2 z. `most=10` makes an equality."""
    model = arrays([4, 2], [[1, 1], [0, 1]], [10, -np.inf], [most, 6], (0, np.inf), "xy", ["need", "cap"])
    table = links(("OBJECTIVE", "x", "z", -2), ("need", "RHS", "z", 4), ("cap", "RHS", "z", 2))
    return {"model": model, "uncertainty": table, "adjust": sight(("y", "z"))}


def production(theta, delay, stocks=False):
    """Ben-Tal, Goryashko, Guslitzer and Nemirovski's. Stock is either summed up or a variable."""
    season = 1 + 0.5 * np.sin(np.pi * np.arange(24) / 12)
    demand, made = 1000 * season, [f"p{i}_{t}" for i in range(3) for t in range(24)]
    cost, totals = np.kron([1, 1.5, 2], season), np.kron(np.eye(3), np.ones(24))
    rows = [f"stock{t}" for t in range(24)] + [f"total{i}" for i in range(3)]
    sees = [(f"p*_{t}", f"v{s}") for t in range(24) for s in range(t + 1 - delay)]
    if stocks:
        carried = np.eye(24, k=-1) - np.eye(24)
        matrix = np.block([[np.tile(np.eye(24), 3), carried], [totals, np.zeros((3, 24))]])
        need = demand - 500 * (np.arange(24) == 0)
        bounds = [0] * 72 + [500] * 24, [567] * 72 + [2000] * 24
        columns = made + [f"s{t}" for t in range(24)]
        sides = [*need, *[-np.inf] * 3], [*need, *[13600] * 3]
        model = arrays([*cost, *[0] * 24], matrix, *sides, bounds, columns, rows)
        lines = [(rows[t], "RHS", f"v{t}", theta * demand[t]) for t in range(24)]
        sees += [(f"s{t}", f"v{s}") for t in range(24) for s in range(t + 1)]
    else:
        matrix = np.vstack([np.tile(np.tri(24), 3), totals])
        sides = [*demand.cumsum(), *[-np.inf] * 3], [*(demand.cumsum() + 1500), *[13600] * 3]
        model = arrays(cost, matrix, *sides, (0, 567), made, rows)
        lines = [(rows[t], "RHS", f"v{s}", theta * demand[s]) for t in range(24) for s in range(t + 1)]
    return {"model": model, "uncertainty": links(*lines), "adjust": sight(*sees)}


def location():
    """Zeng and Zhao's, without the row that is often added to keep the second stage feasible."""
    cost = [400, 414, 326, 18, 25, 20, 22, 33, 24, 33, 23, 30, 20, 25, 27]
    one, none = np.eye(3), np.zeros((3, 3))
    matrix = np.block(
        [
            [-800 * one, one, np.zeros((3, 9))],
            [none, -one, np.kron(one, np.ones(3))],
            [none, none, np.tile(one, 3)],
        ]
    )
    columns = [f"{kind}{i}" for kind in ("open", "size") for i in range(3)] + [f"ship{i}" for i in range(9)]
    rows = [f"{kind}{i}" for kind in ("built", "supply", "demand") for i in range(3)]
    sides = [-np.inf] * 6 + [206, 274, 220], [0] * 6 + [np.inf] * 3
    model = arrays(
        cost, matrix, *sides, (0, [1] * 3 + [np.inf] * 12), columns, rows, integrality=[1] * 3 + [0] * 12
    )
    table = links(*((f"demand{i}", "RHS", f"v{i}", 40) for i in range(3)))
    return {"model": model, "uncertainty": table, "adjust": sight(("ship*", "*"))}


def stores(count):
    """After Bertsimas and de Ruiter: stock now, and transfers once the demand is seen."""
    i = np.arange(1, count + 1)
    places = np.column_stack([37 * i % 101, 59 * i * i % 103]) / 10
    source, target = np.nonzero(1 - np.eye(count))
    matrix = np.hstack([np.eye(count), np.eye(count)[:, target] - np.eye(count)[:, source]])
    cost = [*[20] * count, *np.linalg.norm(places[source] - places[target], axis=1)]
    columns = [f"x{k}" for k in i] + [f"y{a}_{b}" for a, b in zip(source + 1, target + 1, strict=True)]
    upper = [20] * count + [np.inf] * len(source)
    model = arrays(cost, matrix, 10, np.inf, (0, upper), columns, [f"need{k}" for k in i])
    table = links(*((f"need{k}", "RHS", f"v{k}", 10) for k in i))
    return {"model": model, "uncertainty": table, "adjust": sight(("y*", "*"))}


SETS = [
    {"set": "box"},
    budgeted(1.5),
    {"set": "polyhedral", "gamma": 1},
    multirange(0.5, 1.5),
    {"set": "multiband", "ranges": (-1, 0.5, 1), "budgets": (1.5, 2, 0.5), "min_counts": (0, 0.5, 0)},
    {"set": "multiband", "ranges": (-0.5, 0, 1), "budgets": (1, 1, 1), "min_counts": (1, 1, 1)},
]


def corners(options, count=3):
    """Each half of each parameter takes one band, which reaches every vertex where counts are in halves."""
    ranges = np.array(options.get("ranges", [1.0]), float)
    most, fewest = options.get("budgets", [options.get("gamma", count)]), options.get("min_counts", 0)
    signs = (1,) if options["set"] == "multiband" else (1, -1)
    halves = [(band, sign * size / 2) for band, size in enumerate(ranges) for sign in signs]
    halves += [(len(ranges), 0.0)] * (options["set"] != "multiband" or 0 not in ranges)
    points = set()
    for deal in itertools.product(itertools.combinations_with_replacement(halves, 2), repeat=count):
        used = (
            np.bincount([band for pair in deal for band, _ in pair], minlength=len(ranges))[: len(ranges)] / 2
        )
        if (used <= most).all() and (used >= fewest).all():
            points.add(tuple(first + second for (_, first), (_, second) in deal))
    points = np.array(sorted(points))
    return points[ConvexHull(points, qhull_options="QJ").vertices]


class RandomModel:
    """Three columns now and four later, of every sign, in rows of every kind, with three parameters."""

    def __init__(self, seed, spread=0.0):
        """`spread` is how many powers of ten the rows and the continuous columns may be rescaled by."""
        rng = np.random.default_rng(seed)
        self.maximise, self.is_integer = seed % 2 == 1, (np.arange(7) < 2) & (seed % 3 == 0)
        self.lower = np.array([0, -6, -np.inf, 0, -np.inf, -8, 0])
        self.upper = np.array([9, 6, np.inf, np.inf, np.inf, 8, np.inf])
        self.table = np.zeros((7, 8, 4))  # rows and the objective; columns and the side; 1 and the parameters
        self.table[:, :7, 0] = rng.normal(size=(7, 7)).round(1) * (rng.random((7, 7)) < 0.7)
        self.table[0, 3:7, 0], self.table[1, 4, 0] = 0, 1
        self.table[6, [3, 6], 0] = (1 + 3 * rng.random(2)) * (-1 if self.maximise else 1)
        self.table[:, 7, 0] = np.append(self.table[:6, :7, 0] @ rng.uniform(0, 3, 7), 50)
        self.table[:, [0, 1, 2, 7], 1:] = (
            rng.normal(size=(7, 4, 3)) * (rng.random((7, 4, 3)) < 0.25) * [[0.3], [0.3], [0.3], [1.5]]
        )
        self.table[2, 7, 1:] = rng.uniform(0.5, 1.5, 3)
        room = rng.uniform(1, 5, 6)
        self.below = room * [np.inf, 0, 1, np.inf, 1.5, 1]
        self.above = room * [1, 0, np.inf, 1, 1.5, np.inf]
        self.sees = rng.random((7, 3)) < 0.7
        self.sees[:3], self.sees[4] = False, True
        self.row_units = 10 ** rng.uniform(-spread, spread, 7)
        self.units = np.where(self.is_integer, 1.0, 10 ** rng.uniform(-spread, spread, 7))

    def keywords(self, sees):
        table = self.table * self.row_units[:, None, None] * np.append(self.units, 1)[:, None]
        rows, columns = [*(f"r{i}" for i in range(6)), "OBJECTIVE"], [*(f"x{j}" for j in range(7)), "RHS"]
        side, units = table[:6, 7, 0], self.row_units[:6]
        model = arrays(
            table[6, :7, 0],
            table[:6, :7, 0],
            side - self.below * units,
            side + self.above * units,
            (self.lower / self.units, self.upper / self.units),
            columns[:7],
            rows[:6],
            integrality=self.is_integer,
            maximise=self.maximise,
            offset=table[6, 7, 0],
        )
        lines = [
            (rows[i], columns[j], f"v{p}", table[i, j, p + 1]) for i, j, p in np.argwhere(table[:, :, 1:])
        ]
        seen = [(columns[j], f"v{p}") for j, p in np.argwhere(sees)] or [("x3", "")]
        return {"model": model, "uncertainty": links(*lines), "adjust": sight(*seen)}

    def at(self, outcome):
        """The matrix, the rows' limits, the costs and the constant."""
        table = self.table @ np.append(1, outcome)
        return table[:6, :7], table[:6, 7] - self.below, table[:6, 7] + self.above, table[6, :7], table[6, 7]

    def twin(self, points, sees=None, held_to=None):
        """The best worst case over the points: by rules, or without `sees` by a response to each.

        With `held_to`, the best nominal objective within that worst case.
        """
        sign, count = -1 if self.maximise else 1, len(points)
        free = np.argwhere(sees) if sees is not None else [(j, k) for k in range(count) for j in range(3, 7)]
        width, blocks, sides = 8 + len(free), [], []
        for k, point in enumerate(points):
            decide = np.eye(7, width)
            for at, (j, p) in enumerate(free):
                decide[j, 8 + at] = point[p] if sees is not None else p == k
            matrix, lower, upper, cost, constant = self.at(point)
            blocks += [matrix @ decide, decide, sign * cost[None] @ decide - np.eye(1, width, 7)]
            sides += [(lower, upper), (self.lower, self.upper), ([-np.inf], [-sign * constant])]
        rows = LinearConstraint(
            sparse.csr_array(np.vstack(blocks)), *map(np.concatenate, zip(*sides, strict=True))
        )
        cost, upper, offset = np.eye(1, width, 7)[0], np.full(width, np.inf), 0.0
        if held_to is not None:
            cost, offset = np.pad(sign * self.table[6, :7, 0], (0, width - 7)), self.table[6, 7, 0]
            upper[7] = sign * held_to + 1e-9
        whole = np.pad(self.is_integer, (0, width - 7))

        def solve(cost):
            options = {"mip_rel_gap": 0, "presolve": False}
            return milp(
                cost, constraints=rows, bounds=Bounds(-np.inf, upper), integrality=whole, options=options
            )

        if (result := solve(cost)).status == 0:
            return (sign * result.fun + offset) * self.row_units[6]
        return "unbounded" if solve(0 * cost).status == 0 else "infeasible"
