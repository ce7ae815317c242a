"""Two published models, and random ones, as arguments for robustify."""

import math

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint

DRUGS = """Maximize
 profit: 5500 D1 + 6100 D2 - 100 R1 - 199.9 R2
Subject To
 agent: 0.01 R1 + 0.02 R2 - 0.5 D1 - 0.6 D2 >= 0
 storage: R1 + R2 <= 1000
 labour: 90 D1 + 100 D2 <= 2000
 machines: 40 D1 + 50 D2 <= 800
 budget: 100 R1 + 199.9 R2 + 700 D1 + 800 D2 <= 100000
End
"""
DRUGS_NOMINAL, DRUGS_ROBUST = 8819.658, 8294.567  # Ben-Tal and Nemirovski
# The first is published with RSOME, and the others were computed with it.
PORTFOLIO_OPTIMA = [
    ({"set": "box-polyhedral", "gamma": 5}, 1.170890),
    ({"set": "box", "psi": 0.5}, 1.138509),
    ({"set": "ellipsoid", "omega": 3}, 1.131463),
    ({"set": "box-ellipsoid", "psi": 0.3, "omega": 2}, 1.143239),
    ({"set": "multirange", "ranges": (1, 0.8), "budgets": (2.5, 2.5)}, 1.172290),
    ({"set": "multirange", "ranges": (1, 0.5, 0.25), "budgets": (2, 6, 12)}, 1.163877),
]
COUNT = 12
WEIGHT = np.linspace(5, 9, COUNT)
KNAPSACK = {"c": WEIGHT + 3, "A_ub": [WEIGHT], "b_ub": [60], "bounds": (0, 1), "maximise": True}


def deviations(*lines):
    return pd.DataFrame(lines, columns=["row", "column", "deviation", "range"][: len(lines[0])])


def portfolio(count=150):
    """Bertsimas and Sim's."""
    i = np.arange(1, count + 1)
    model = {"c": 1.15 + 0.05 * i / count, "A_eq": np.ones(count), "b_eq": 1, "maximise": True}
    scale = 0.05 / (3 * count) * np.sqrt(2 * i * count * (count + 1))
    return model, pd.DataFrame({"row": "OBJECTIVE", "column": [f"x{j}" for j in i - 1], "deviation": scale})


def random_model(seed):
    """Has <=, >= and ranged rows, and free, negative and perhaps integer columns. Zero is always feasible.

    Also returns every scale, with the objective as the last row and the right-hand side as the last column.
    """
    rng = np.random.default_rng(seed)
    sides = rng.uniform(6, 12, (2, 3))
    model = {
        "c": rng.normal(size=4) * 3,
        "constraints": LinearConstraint(
            rng.normal(size=(3, 4)) * 2, -sides[0] * [np.inf, 1, 1], sides[1] * [1, np.inf, 1]
        ),
        "bounds": Bounds([0, -9, -9, -4], [9, 0, 9, 7]),
        "integrality": [0, 0, seed % 3 == 0, seed % 3 == 0],
        "maximise": seed % 2 == 0,
        "offset": 40.0,
    }
    scale = rng.uniform(0.1, 0.8, (4, 5)) * (np.argsort(rng.random((4, 5))) >= rng.integers(0, 3, (4, 1)))
    rows, columns = ["r0", "r1", "r2", "OBJECTIVE"], ["x0", "x1", "x2", "x3", "RHS"]
    table = deviations(*((rows[i], columns[j], scale[i, j]) for i, j in np.ndindex(scale.shape)))
    return model, table, scale


def draws(seed, dates, together=0.6):
    """Skewed weights for the knapsack, which share one shock."""
    rng = np.random.default_rng(seed)
    shocks = together * rng.normal(size=(dates, 1)) + math.sqrt(1 - together**2) * rng.normal(
        size=(dates, COUNT)
    )
    return WEIGHT * np.exp(0.2 * shocks - 0.02)


def observed(values, row="ub0"):
    date, column = np.indices(values.shape).reshape(2, -1)
    return pd.DataFrame(
        {"row": row, "column": [f"x{j}" for j in column], "date": date + 1, "value": values.ravel()}
    )


def truth(solution, together=0.6):
    return np.mean(draws(99, 100_000, together) @ solution.values.to_numpy() <= 60)
