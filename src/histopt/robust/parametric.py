"""A model whose numbers move with named parameters, and some of whose variables may wait for them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from histopt.arrays import Bools, Floats, Ints
from histopt.errors import InputError
from histopt.milp.model import Model
from histopt.robust.model import OBJECTIVE, Parameters
from histopt.uncertainty.sets.base import UncertaintySet
from histopt.uncertainty.sets.polytopes import Box


class Links(NamedTuple):
    """Each adds its deviation times its parameter to one number. Places count as in `Coefficients`."""

    row: Ints
    column: Ints
    parameter: Ints
    deviation: Floats

    def only(self, chosen: Bools) -> "Links":
        return Links(self.row[chosen], self.column[chosen], self.parameter[chosen], self.deviation[chosen])


@dataclass(frozen=True, eq=False)
class ParametricModel:
    """To a search for the sets it looks like a `RobustModel` with one limit, which has all the parameters."""

    model: Model
    names: tuple[str, ...]
    parameters: Parameters
    links: Links
    sees: sparse.csr_array  # (columns, parameters), sorted: 1 where a variable may depend on a parameter
    is_exact: bool = False  # the variables that adapt take the best response, and no rule
    is_objective_nominal: bool = False  # it counts the rules' constants alone
    joint_set: UncertaintySet = field(default_factory=Box)
    row_sets: Mapping[int, UncertaintySet] = field(default_factory=dict)

    @cached_property
    def adapts(self) -> Bools:
        adapts: Bools = np.diff(self.sees.indptr) > 0
        return adapts

    @cached_property
    def is_second_stage(self) -> Bools:
        """The rows that hold a variable that adapts."""
        holds_one: Bools = abs(self.model.matrix) @ self.adapts > 0
        return holds_one

    @property
    def uncertain_rows(self) -> Ints:
        reached = abs(self.model.rows_and_objective()) @ self.adapts > 0
        return np.union1d(self.links.row, np.flatnonzero(reached))

    @property
    def most_in_a_row(self) -> int:
        """The most parameters that reach any one row, by its numbers or through a rule."""
        shape = (len(self.model.row_lower) + 1, len(self.names))
        linked = sparse.csr_array(
            (np.ones(len(self.links.row)), (self.links.row, self.links.parameter)), shape
        )
        reached = linked + abs(self.model.rows_and_objective()) @ self.sees
        return int(max(np.diff(reached.indptr).max(), np.diff(self.sees.indptr).max(initial=0)))

    @cached_property
    def on_the_left(self) -> Links:
        """The links with the right-hand sides' moved across, as multiples of a last column that is 1."""
        links, (height, width) = self.links, self.model.matrix.shape
        is_moved = (links.column == width) & (links.row < height)
        return links._replace(deviation=np.where(is_moved, -links.deviation, links.deviation))

    @property
    def sizes(self) -> Ints:
        return np.array([len(self.names)])

    def parameters_of(self, _limit: int) -> Ints:
        return np.arange(len(self.names))

    def row_name(self, row: int | np.integer) -> str:
        return self.model.row_names[row] if row < len(self.model.row_lower) else OBJECTIVE

    def with_scale(self, scale: Floats) -> "ParametricModel":
        return replace(self, parameters=Parameters(scale=scale))

    def with_sets(self, set_of_limit: Callable[[int], UncertaintySet]) -> "ParametricModel":
        """Refuses a set that is empty, or that exact recourse cannot take."""
        joint = set_of_limit(0)
        for each in {joint, *self.row_sets.values()}:
            if reason := each.why_empty(len(self.names)):
                raise InputError(f"The {each.name} set of the parameters is empty: {reason}.")
        if self.is_exact and joint.sorted_vertices(len(self.names)) is None:
            raise InputError(
                f"Exact recourse needs a set with corners, and the {joint.name} set is round.",
                "Choose box, polyhedral, box-polyhedral, multirange or multiband, or use --recourse affine.",
                kind="clashing_options",
            )
        for row in self.row_sets if self.is_exact else ():
            if np.append(self.is_second_stage, True)[row]:
                raise InputError(
                    f"Exact recourse answers one outcome in all the rows that adapt, so "
                    f"{self.row_name(row)!r} cannot have a set of its own.",
                    "Leave it out of --row-set, or use --recourse affine.",
                    kind="clashing_options",
                )
        return replace(self, joint_set=joint)

    def static(self) -> "ParametricModel":
        """The same model, in which every decision is taken in advance."""
        return replace(self, sees=sparse.csr_array(self.sees.shape), is_exact=False)

    def shifts(self, values: Floats) -> sparse.csr_array:
        """(rows and objective, parameters): how a rise by 1 moves each left side, with these values held."""
        row, column, parameter, deviation = self.on_the_left
        shape = (len(self.model.row_lower) + 1, len(self.names))
        return sparse.csr_array((deviation * np.append(values, 1.0)[column], (row, parameter)), shape)

    def worst(self, harm: Floats, row: int = -1) -> Floats:
        """The outcome with the largest `harm @ outcome`, in the row's own set if it has one."""
        scale = self.parameters.scale
        outcome: Floats = scale * self.row_sets.get(row, self.joint_set).worst_case(scale * harm) + 0.0
        return outcome
