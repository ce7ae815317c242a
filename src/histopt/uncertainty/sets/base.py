"""What every uncertainty set can do."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from histopt.arrays import Floats, Ints
from histopt.errors import InputError
from histopt.uncertainty.sets.terms import Builder, Expressions, Terms

LARGEST_SIZE = 1e18


class UncertaintySet(ABC):
    """The deviations `v` that one row must survive. `exposure` is each value's scale times its variable.

    A set is a frozen dataclass whose fields are its options; the catalogue finds it by its `name`.
    """

    name: ClassVar[str]
    symmetric: ClassVar[bool] = True  # the reserve depends on the exposures' sizes alone, and grows with them
    has_cones: ClassVar[bool] = False  # in its counterpart

    @property
    @abstractmethod
    def reach(self) -> float:
        """No single deviation is larger than this."""

    @abstractmethod
    def worst_case(self, exposure: Floats) -> Floats:
        """The `v` in the set with the largest `v @ exposure`. Of a matrix, each row gets its own."""

    @abstractmethod
    def counterpart(self, terms: Terms, builder: Builder) -> Expressions:
        """Adds columns and rows, and returns for each row an expression whose least value is its reserve."""

    def worst_cases(self, exposure: Floats, sizes: Ints) -> Floats:
        """The worst cases of many rows, whose exposures come in runs of these sizes."""
        deviation, firsts = np.zeros(len(exposure)), np.cumsum(sizes) - sizes
        for size in np.unique(sizes):
            stack = firsts[sizes == size, None] + np.arange(size)
            deviation[stack] = self.worst_case(exposure[stack])
        return deviation

    def reserve(self, exposure: Floats) -> float:
        """The room that the row must keep free."""
        return float(self.worst_case(exposure) @ exposure)

    def sorted_weights(self, count: int) -> Floats | None:
        """Falling weights that give the reserve when applied to falling exposures, if the set has them."""
        return None

    def is_full_dimensional(self, count: int) -> bool:
        """True only if each of `count` values can move while the others stay."""
        return self.symmetric and self.reserve(np.ones(1)) > 0

    def sorted_vertices(self, count: int) -> Floats | None:
        """Points of a polytope, one to a row, whose permutations include all its vertices.

        Those of a symmetric set may also take any signs. None for a set that is no polytope.
        """
        weights = self.sorted_weights(count)
        return None if weights is None else weights[None, :]

    def why_empty(self, count: int) -> str | None:
        """Why the set holds no deviation at all of `count` values, if so."""
        return None


class NormSet(UncertaintySet):
    """A set whose fields are all radii: limits on norms of the deviations."""

    def __post_init__(self) -> None:
        for option, radius in vars(self).items():
            check_size(f"--{option}", radius)

    @property
    def reach(self) -> float:
        return float(min(vars(self).values()))


def by_falling_size(exposure: Floats, deviations_of: Callable[[Floats], Floats]) -> Floats:
    """A symmetric set's worst case, from the sizes of its deviations for exposures that fall in size."""
    sizes, deviation = np.abs(exposure), np.empty(exposure.shape)
    order = np.argsort(-sizes, axis=-1, kind="stable")
    np.put_along_axis(deviation, order, deviations_of(np.take_along_axis(sizes, order, -1)), -1)
    return np.where(exposure < 0, -deviation, deviation)


def check_size(option: str, value: float, *, unlimited: bool = False) -> None:
    """Refuses a range, radius or budget that is negative, absurdly large or no number."""
    if not 0 <= value <= (math.inf if unlimited else LARGEST_SIZE):
        wanted = "that is not negative" if unlimited else f"from 0 to {LARGEST_SIZE:g}"
        raise InputError(f"{option} has the value {value:g}. Give a number {wanted}.")
