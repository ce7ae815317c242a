"""Takes a model from the library that it was written in. No other library is imported."""

import importlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from histopt.errors import InputError
from histopt.milp.model import INFINITE_FROM, Model

_ADAPTERS = {"highspy": "from_highspy", "pulp": "from_pulp", "pyomo": "from_pyomo", "linopy": "from_linopy"}


def adapt(source: object) -> Model:
    """The user's object is only read."""
    libraries = [kind.__module__.partition(".")[0] for kind in type(source).__mro__]
    adapter = next((_ADAPTERS[library] for library in libraries if library in _ADAPTERS), None)
    if adapter is None and not isinstance(source, Mapping):
        raise InputError(
            f"A {type(source).__name__} is no model. Give the path of an MPS or LP file, a model of highspy, "
            "PuLP, Pyomo or linopy, or a dict of the arguments of SciPy's linprog or milp."
        )
    return _checked(importlib.import_module(f"{__name__}.{adapter or 'from_scipy'}").convert(source))


def _checked(model: Model) -> Model:
    if len(model.cost) == 0:
        raise InputError("The model has no variables. Give a model with at least one.")
    for kind, names in (("variables", model.column_names), ("rows", model.row_names)):
        for name, count in Counter(names).most_common(1):
            if count > 1:
                raise InputError(f"{count} {kind} are called {name!r}. Give each its own name.")
    matrix = sparse.csr_array(model.matrix, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not np.isfinite(model.cost).all() or not np.isfinite(model.offset):
        raise InputError("The objective has a coefficient that is not a finite number. Correct it.")
    for entry in np.flatnonzero(~np.isfinite(matrix.data))[:1]:
        row = model.row_names[np.searchsorted(matrix.indptr, entry, side="right") - 1]
        column = model.column_names[matrix.indices[entry]]
        raise InputError(f"Row {row!r} has {matrix.data[entry]} for {column!r}. Give a finite number.")
    limits = {}
    for prefix, names in (("", model.column_names), ("row_", model.row_names)):
        lower, upper = (np.asarray(getattr(model, prefix + side), float) for side in ("lower", "upper"))
        is_sound = (lower < INFINITE_FROM) & (upper > -INFINITE_FROM) & ((lower <= upper) | (not prefix))
        for at in np.flatnonzero(~is_sound)[:1]:
            raise InputError(f"{names[at]!r} must lie from {lower[at]} to {upper[at]}. Correct these limits.")
        limits[prefix + "lower"] = np.where(lower <= -INFINITE_FROM, -np.inf, lower)
        limits[prefix + "upper"] = np.where(upper >= INFINITE_FROM, np.inf, upper)
    return replace(model, matrix=matrix, **limits)  # type: ignore[arg-type]
