"""A linear or integer model, perhaps with cones, as sparse arrays."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from histopt.arrays import Bools, Floats, Ints

INFINITE_FROM = 1e20  # solvers take a limit this large for none
_NOISE = 1e-9  # an integer's bound of 2.9999999999999996 means 3


def _none() -> Ints:
    return np.zeros(0, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Cones:
    """Each head column is at least the 2-norm of its run of member columns."""

    heads: Ints = field(default_factory=_none)
    members: Ints = field(default_factory=_none)
    sizes: Ints = field(default_factory=_none)
    units: Floats = field(default_factory=lambda: np.zeros(0))  # the rough size of each cone's members

    def __len__(self) -> int:
        return len(self.heads)

    def each(self) -> list[tuple[int, Ints, float]]:
        """Head, members, and a weight that keeps small squares from vanishing in a solver's tolerance."""
        runs = np.split(self.members, np.cumsum(self.sizes)[:-1])
        return list(
            zip(self.heads.tolist(), runs, np.clip(self.units**-2, 1e-6, 1e12).tolist(), strict=False)
        )


@dataclass(frozen=True, eq=False)
class Written:
    """What the arrays lose of the way in which the user wrote the rows."""

    constants: dict[int, float] = field(default_factory=dict)  # by row: moved to its right-hand side
    hides_constants: bool = False  # the library moves them itself, and does not say where it did
    reversible: frozenset[int] = frozenset()  # rows that may have been written with their sides swapped


@dataclass(frozen=True, eq=False)
class Model:
    """Optimises `cost @ x + offset` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`."""

    cost: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    is_integer: Bools
    offset: float = 0.0
    maximise: bool = False
    cones: Cones = field(default_factory=Cones)
    column_names: tuple[str, ...] = ()  # names are left empty in a model that only a solver sees
    row_names: tuple[str, ...] = ()
    objective_name: str = "objective"
    written: Written = field(default_factory=Written)

    @property
    def direction(self) -> float:
        """The factor that turns the objective into one to minimise."""
        return -1.0 if self.maximise else 1.0

    def objective(self, values: Floats) -> float:
        return float(self.cost @ values + self.offset)

    def rows_and_objective(self) -> sparse.csr_array:
        """The objective is the last row."""
        return sparse.vstack([self.matrix, sparse.csr_array(self.cost[None, :])], format="csr")

    def counted_from(self, origin: Floats) -> "Model":
        """The same model, in which each column is its distance from this point."""
        shift = self.matrix @ origin
        moved = replace(
            self, lower=self.lower - origin, upper=self.upper - origin, offset=self.objective(origin)
        )
        return replace(moved, row_lower=self.row_lower - shift, row_upper=self.row_upper - shift)

    def with_rows_negated(self, rows: Ints) -> "Model":
        """The same model, in which these rows are read from right to left."""
        sign = np.ones(len(self.row_lower))
        sign[rows] = -1.0
        matrix = self.matrix.copy()
        matrix.data *= np.repeat(sign, np.diff(matrix.indptr))
        lower, upper = np.sort([sign * self.row_lower, sign * self.row_upper], axis=0) + 0.0
        constants = {row: sign[row] * value for row, value in self.written.constants.items()}
        written = replace(self.written, constants=constants)
        return replace(self, matrix=matrix, row_lower=lower, row_upper=upper, written=written)

    def tight_bounds(self) -> tuple[Floats, Floats]:
        """The columns' bounds, with those of integers rounded inwards."""
        lower = np.where(self.is_integer, np.ceil(self.lower - _NOISE), self.lower)
        return lower, np.where(self.is_integer, np.floor(self.upper + _NOISE), self.upper)
