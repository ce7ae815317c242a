"""A dict of the arguments of SciPy's `linprog` or `milp`.

Columns are x0, x1, ... The rows of `A_ub` are ub0, ..., of `A_eq` eq0, ..., and of `constraints` r0, ...
"""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from histopt.arrays import Floats
from histopt.errors import InputError
from histopt.io.adapters.common import refuse
from histopt.milp.model import Model

_KEYS = ("c", "A_ub", "b_ub", "A_eq", "b_eq", "constraints", "bounds", "integrality")
_KEYS_FOR_THE_SOLVER = ("method", "options", "x0", "callback")  # no part of the model
_KEYS_OF_OURS = ("maximise", "offset", "column_names", "row_names")


def convert(arguments: Mapping[str, Any]) -> Model:
    given = {key: value for key, value in arguments.items() if value is not None}
    for key in given.keys() - {*_KEYS, *_KEYS_FOR_THE_SOLVER, *_KEYS_OF_OURS}:
        raise InputError(f"The model has the unknown key {key!r}. Use {', '.join(_KEYS + _KEYS_OF_OURS)}.")
    if given.get("maximise", False) not in (True, False):
        raise InputError(f"The model's maximise is {given['maximise']!r}. Give True or False.")
    try:
        return _model(given)
    except KeyError as key:
        raise InputError(f"The model lacks {key}. Add it.") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"The model's arrays do not fit together ({error}). Check their shapes.") from None


def _model(given: dict[str, Any]) -> Model:
    cost = np.asarray(given["c"], float).ravel()
    blocks = [("", sparse.csr_array((0, len(cost))), 0.0, 0.0)]
    if _has_rows(given, "ub"):
        blocks.append(("ub", _matrix(given["A_ub"]), -np.inf, given["b_ub"]))
    if _has_rows(given, "eq"):
        blocks.append(("eq", _matrix(given["A_eq"]), given["b_eq"], given["b_eq"]))
    blocks += [
        ("r", _matrix(each.A), each.lb, each.ub) for each in _constraints(given.get("constraints", ()))
    ]
    counts = dict.fromkeys(("", "ub", "eq", "r"), 0)
    for prefix, block, _, _ in blocks:
        counts[prefix] += block.shape[0]
    integrality = _each(given.get("integrality", 0), len(cost))
    if not np.isin(integrality, (0, 1)).all():
        refuse("semi-continuous variables")
    lower, upper = _bounds(given, len(cost))
    rows = [f"{prefix}{at}" for prefix, count in counts.items() for at in range(count)]
    return Model(
        cost=cost,
        matrix=sparse.vstack([block[1] for block in blocks], format="csr"),
        row_lower=np.concatenate([_each(side, block.shape[0]) for _, block, side, _ in blocks]),
        row_upper=np.concatenate([_each(side, block.shape[0]) for _, block, _, side in blocks]),
        lower=lower,
        upper=upper,
        is_integer=integrality == 1,
        offset=float(given.get("offset", 0)),
        maximise=bool(given.get("maximise", False)),
        column_names=_names(given, "column_names", [f"x{at}" for at in range(len(cost))]),
        row_names=_names(given, "row_names", rows),
    )


def _has_rows(given: dict[str, Any], kind: str) -> bool:
    return any(0 not in np.shape(given.get(f"{part}_{kind}", ())) for part in "Ab")


def _matrix(values: Any) -> sparse.csr_array:
    return sparse.csr_array(values if sparse.issparse(values) else np.atleast_2d(np.asarray(values, float)))


def _each(values: Any, count: int) -> Floats:
    return np.broadcast_to(np.asarray(values, float).ravel(), count).copy()


def _constraints(given: Any) -> list[Any]:
    from scipy.optimize import LinearConstraint

    if isinstance(given, LinearConstraint):
        return [given]
    if len(given) == 3:
        with contextlib.suppress(TypeError, ValueError):  # as milp: one constraint, if it can be
            return [LinearConstraint(*given)]
    return [each if isinstance(each, LinearConstraint) else LinearConstraint(*each) for each in given]


def _bounds(given: dict[str, Any], count: int) -> tuple[Floats, Floats]:
    """linprog takes a pair for each variable, and milp all the lower bounds and then all the upper ones."""
    bounds = given.get("bounds", ())
    if hasattr(bounds, "lb"):
        return _each(bounds.lb, count), _each(bounds.ub, count)
    readings = {}
    for function, read in (("linprog", _as_linprog), ("milp", _as_milp)):
        with contextlib.suppress(TypeError, ValueError):
            readings[function] = read(bounds, count)
    if not readings:
        raise ValueError(f"bounds are neither {count} pairs, nor the lower and the upper bounds")
    if len(readings) == 1 or np.array_equal(readings["linprog"], readings["milp"]):
        return next(iter(readings.values()))
    is_milp = "constraints" in given
    if is_milp == ("A_ub" in given or "A_eq" in given):
        raise InputError(
            f"The bounds {bounds!r} mean one thing to linprog and another to milp, and the other arguments "
            "do not say which is meant. Give scipy.optimize.Bounds(lower, upper)."
        )
    return readings["milp" if is_milp else "linprog"]


def _as_linprog(bounds: Any, count: int) -> tuple[Floats, Floats]:
    pairs = np.array(bounds, float)  # None becomes NaN
    if pairs.size == 0:
        return _each(0.0, count), _each(np.inf, count)
    lower, upper = pairs.ravel() if pairs.size == 2 else pairs.T
    lower, upper = np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)
    return _each(lower, count), _each(upper, count)


def _as_milp(bounds: Any, count: int) -> tuple[Floats, Floats]:
    lower, upper = (_each(side, count) for side in bounds)
    if np.isnan([lower, upper]).any():
        raise ValueError("only linprog takes None for a bound")
    return lower, upper


def _names(given: dict[str, Any], key: str, usual: list[str]) -> tuple[str, ...]:
    names = tuple(map(str, given.get(key, usual)))
    if len(names) != len(usual):
        raise InputError(f"The model has {len(names)} {key}, and needs {len(usual)}. Give one for each.")
    return names
