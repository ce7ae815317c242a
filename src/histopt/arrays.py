"""Names for the array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def known_sum(values: Floats, axis: int | None = None) -> Any:
    """As `np.nansum`, without its copy of the array."""
    return np.sum(values, axis=axis, where=~np.isnan(values))
