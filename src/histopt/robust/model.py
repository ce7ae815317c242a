"""A model together with its uncertain coefficients and their sets."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from histopt.arrays import Bools, Floats, Ints
from histopt.errors import InputError
from histopt.milp.model import Model
from histopt.robust.units import right_hand_sides, row_units
from histopt.uncertainty.sets.banded import BandedSet
from histopt.uncertainty.sets.base import UncertaintySet
from histopt.uncertainty.sets.terms import Expressions, pick, widen

OBJECTIVE, RHS = "OBJECTIVE", "RHS"


@dataclass(frozen=True, eq=False, kw_only=True)
class Parameters:
    """What deviates. A set speaks of each parameter's value over its scale."""

    scale: Floats
    own: Floats | None = None  # (parameters, ranges): a deviation for each range; NaN where none is given

    @property
    def largest(self) -> Floats:
        """The largest deviation that is stated for each."""
        return self.scale if self.own is None else np.fmax(self.scale, np.fmax.reduce(np.abs(self.own), 1))


@dataclass(frozen=True, eq=False)
class Coefficients(Parameters):
    """The uncertain places of a model, sorted by row, each of which is a parameter of its own.

    The row after the model's last is the objective, and the column after its last is the right-hand side,
    or the objective's constant.
    """

    row: Ints
    column: Ints
    is_share: Bools  # the scale was given as a share of the nominal value


@dataclass(frozen=True, eq=False)
class RobustModel:
    """A limit is one side of an uncertain row, or the uncertain objective.

    Each has a run of terms, one for each parameter that reaches it.
    """

    model: Model
    parameters: Parameters
    row: Ints  # of each limit
    side: Floats  # 1 where a larger row is worse, and -1 where a smaller one is
    starts: Ints
    parameter: Ints  # of each term
    exposure: Expressions  # of each term: what its parameter multiplies. The last column stands for 1
    weight: Floats  # how a parameter's rise by 1, times the exposure, harms the limit
    sets: tuple[UncertaintySet, ...] = ()  # of each limit
    shared: tuple[str, ...] = ()  # the parameters' names, if each set covers all of them
    rule_of: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # the last columns' variables
    bound_rows: int = 0  # so many of the last rows keep a rule within its variable's bounds

    @property
    def sizes(self) -> Ints:
        return np.diff(self.starts)

    @property
    def set_sizes(self) -> Ints:
        """How many parameters the set of each limit covers."""
        return np.full(len(self.row), len(self.shared)) if self.shared else self.sizes

    @cached_property
    def column(self) -> Ints:
        """The only column in each term's exposure, or -1 where it has several."""
        firsts = self.exposure.indptr
        return np.where(np.diff(firsts) == 1, self.exposure.indices[firsts[:-1]], -1).astype(np.int64)

    @cached_property
    def is_pinned(self) -> Bools:
        """The limits of equalities whose parameters can each move alone, so that every exposure must be 0."""
        is_equality = np.append(self.model.row_lower == self.model.row_upper, False)[self.row]
        if not is_equality.any():
            return np.zeros(len(self.row), bool)
        is_full = {each: each.is_full_dimensional(len(self.parameters.scale)) for each in set(self.sets)}
        is_pinned: Bools = is_equality & np.array([is_full[each] for each in self.sets], bool)
        return is_pinned

    def parameters_of(self, limit: int) -> Ints:
        return self.parameter[self.starts[limit] : self.starts[limit + 1]]

    @property
    def is_objective(self) -> Bools:
        is_objective: Bools = self.row == len(self.model.row_lower)
        return is_objective

    @property
    def bound(self) -> Floats:
        """The value that each limit's row may not pass; NaN for the objective."""
        upper, lower = np.append(self.model.row_upper, np.nan), np.append(self.model.row_lower, np.nan)
        return np.where(self.side > 0, upper[self.row], lower[self.row])

    @cached_property
    def row_units(self) -> Floats:
        return row_units(self.model)

    def row_name(self, limit: int | np.integer) -> str:
        row, names = self.row[limit], self.model.row_names
        return names[row] if row < len(names) else OBJECTIVE

    def column_name(self, column: int | np.integer) -> str:
        names = self.model.column_names
        return names[column] if column < len(names) else RHS

    def terms(self, limits: Ints) -> Ints:
        return runs(self.starts[limits], self.sizes[limits])

    def with_scale(self, scale: Floats) -> "RobustModel":
        return replace(self, parameters=replace(self.parameters, scale=scale))

    def without_objective(self) -> "RobustModel":
        """Every solution is then as good as any other."""
        model = replace(self.model, cost=np.zeros_like(self.model.cost), offset=0.0)
        weight = np.where(np.repeat(self.is_objective, self.sizes), 0.0, self.weight)
        return replace(self, model=model, weight=weight)

    def with_sets(self, set_of_limit: Callable[[int], UncertaintySet]) -> "RobustModel":
        """Refuses a set that is empty, or that does not suit its row's own deviations."""
        robust = replace(self, sets=tuple(map(set_of_limit, range(len(self.row)))))
        for limit, (each, size) in enumerate(zip(robust.sets, self.set_sizes.tolist(), strict=True)):
            if reason := each.why_empty(size):
                raise InputError(f"The {each.name} set of row {self.row_name(limit)!r} is empty: {reason}.")
            robust.own_ranges(limit)
        return robust

    def own_ranges(self, limit: int) -> Floats | None:
        """Each term's deviation in each range, if any term of this limit has its own."""
        if self.parameters.own is None:
            return None
        coefficient = self.parameters_of(limit)
        own, banded = self.parameters.own[coefficient], self.sets[limit]
        given = np.flatnonzero(~np.isnan(own).all(axis=0))
        if len(given) == 0:
            return None
        subject = f"Row {self.row_name(limit)!r} has a deviation for range {given[-1] + 1}"
        if not isinstance(banded, BandedSet):
            raise InputError(
                f"{subject}, but the {banded.name} set has no ranges. Give --budgets, one for each."
            )
        ranges = np.array(banded.ranges)
        if given[-1] >= len(ranges):
            raise InputError(f"{subject}, but its set has only {len(ranges)}. Give a budget for each range.")
        sizes = np.full((len(own), len(ranges)), np.nan)
        sizes[:, given] = own[:, given]
        if ((sizes < 0) & (ranges >= 0)).any() or (np.abs(sizes[:, ranges == 0]) > 0).any():
            raise InputError(
                f"Row {self.row_name(limit)!r} has a deviation whose sign is not its range's. A negative "
                "deviation needs a negative range of a multiband set, and a zero range takes none."
            )
        usual = self.parameters.scale[coefficient, None] * ranges
        filled: Floats = np.where(np.isnan(sizes), usual, np.abs(sizes) * np.sign(ranges))
        return filled

    @cached_property
    def groups(self) -> list[tuple[UncertaintySet, Ints, Floats | None]]:
        """The limits that share a set, with their terms' own ranges if they have them."""
        own = [self.own_ranges(limit) for limit in range(len(self.row))]
        members: dict[tuple[UncertaintySet, bool], list[int]] = {}
        for limit, each in enumerate(self.sets):
            members.setdefault((each, own[limit] is not None), []).append(limit)
        groups = []
        for (each, _), limits in members.items():
            parts = [part for limit in limits if (part := own[limit]) is not None]
            groups.append((each, np.array(limits), np.concatenate(parts) if parts else None))
        return groups

    def sensitivity(self, values: Floats) -> sparse.csr_array:
        """(limits, parameters): how much each parameter's rise by 1 harms each limit of a solution."""
        harm = self.weight * (self.exposure @ np.append(values, 1.0))
        return sparse.csr_array(
            (harm, self.parameter, self.starts), (len(self.row), len(self.parameters.scale))
        )

    def swings(self, values: Floats) -> Floats:
        """How far the parameters could move each limit, if nothing in an exposure cancelled."""
        gross = np.abs(self.weight) * (abs(self.exposure) @ np.abs(np.append(values, 1.0)))
        return np.add.reduceat(gross * self.parameters.largest[self.parameter], self.starts[:-1])


def limits_of(model: Model, row: Ints) -> tuple[Ints, Floats, Ints, Ints]:
    """From the rising rows of some terms: each limit's row, side and start, and which terms it takes."""
    rows, firsts, counts = np.unique(row, return_index=True, return_counts=True)
    has_upper = np.append(np.isfinite(model.row_upper), not model.maximise)[rows]
    has_lower = np.append(np.isfinite(model.row_lower), model.maximise)[rows]
    at, is_lower = np.nonzero(np.column_stack([has_upper, has_lower]))
    return rows[at], 1.0 - 2.0 * is_lower, np.append(0, np.cumsum(counts[at])), runs(firsts[at], counts[at])


def robust_model(model: Model, coefficients: Coefficients) -> RobustModel:
    """The limits of the uncertain rows, as yet without sets. A ranged row has two."""
    row, side, starts, coefficient = limits_of(model, coefficients.row)
    weight = np.repeat(side, np.diff(starts))
    exposure = widen(pick(coefficients.column[coefficient]), len(model.cost) + 1)
    robust = RobustModel(model, coefficients, row, side, starts, coefficient, exposure, weight)
    on_the_right = (coefficients.column == len(model.cost)) & (coefficients.row < len(model.row_lower))
    weight[on_the_right[coefficient]] *= -1
    # A share of a ranged row's right-hand side is a share of each side's own value.
    shares = np.flatnonzero((on_the_right & coefficients.is_share)[coefficient])
    limit = np.searchsorted(robust.starts, shares, side="right") - 1
    weight[shares] *= np.abs(robust.bound[limit] / right_hand_sides(model)[robust.row[limit]])
    return robust


def certain(model: Model) -> RobustModel:
    """The nominal model."""
    none = np.zeros(0, np.int64)
    return robust_model(model, Coefficients(none, none, np.zeros(0, bool), scale=np.zeros(0)))


def tableau(model: Model) -> sparse.csr_array:
    """Every nominal value. The objective is the last row, and the right-hand side the last column."""
    rows = model.rows_and_objective()
    return sparse.hstack([rows, sparse.csr_array(right_hand_sides(model)[:, None])], format="csr")


def entries(table: sparse.csr_array, row: Ints, column: Ints) -> Floats:
    return np.asarray(table[row, column], float).ravel() if len(row) else np.zeros(0)


def runs(firsts: Ints, sizes: Ints) -> Ints:
    """The ranges from each first, of each size, joined."""
    joined: Ints = np.arange(sizes.sum()) + np.repeat(firsts - (np.cumsum(sizes) - sizes), sizes)
    return joined
