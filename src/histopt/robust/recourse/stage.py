"""The second stage of a model once its first is fixed, and the best response to an outcome."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from histopt.arrays import Floats
from histopt.milp.model import Model
from histopt.milp.solvers.repeated import RepeatedLp
from histopt.robust.parametric import ParametricModel
from histopt.robust.units import column_units, right_hand_sides, row_units
from histopt.uncertainty.sets.terms import times

TOLERANCE = 2e-7  # for the sum of the rows' violations, each as a share of its row's size
_SIDE_SHARE = 1e-3  # of its right-hand side that a row's size is at least


@dataclass(frozen=True, eq=False)
class SecondStage:
    """A linear programme to minimise, in units that suit a solver. Its offset is the first stage's cost."""

    model: Model
    shifts: Floats  # (rows and objective, parameters): how a parameter's rise by 1 moves each left side
    sizes: Floats  # of each row, against which a violation is measured
    units: Floats  # what 1 stands for in each column
    cost_unit: float  # and in the objective, of which the sign is turned for a model that is maximised


class Stages:
    """Cuts the second stage out of a model, for one first stage after another."""

    def __init__(self, problem: ParametricModel) -> None:
        model, links = problem.model, problem.links
        self.problem, self._rows = problem, np.flatnonzero(problem.is_second_stage)
        sides, on_the_right = np.abs(right_hand_sides(model)), links.only(links.column == len(model.cost))
        swings = np.abs(on_the_right.deviation) * problem.parameters.scale[on_the_right.parameter]
        np.maximum.at(sides, on_the_right.row, swings)
        self.units = column_units(model, sides=sides[:-1])[problem.adapts]
        matrix = model.matrix[self._rows][:, problem.adapts] @ sparse.diags_array(self.units)
        lower, upper, cost = (each[problem.adapts] for each in (model.lower, model.upper, model.cost))
        unscaled = Model(
            model.direction * cost * self.units,
            sparse.csr_array(matrix),
            model.row_lower[self._rows],
            model.row_upper[self._rows],
            lower / self.units,
            upper / self.units,
            np.zeros(len(cost), bool),
            column_names=tuple(np.array(model.column_names, object)[problem.adapts]),
        )
        self._row_units = np.exp2(np.round(np.log2(row_units(unscaled))))
        self.cost_unit = float(self._row_units[-1])
        matrix = times(unscaled.matrix, 1 / self._row_units[:-1])
        self._model = replace(unscaled, cost=unscaled.cost / self.cost_unit, matrix=matrix)

    def after(self, values: Floats) -> SecondStage:
        """`values` has all the model's columns, and those of the first stage count."""
        problem, model, units = self.problem, self.problem.model, self._row_units[:-1]
        first = np.where(problem.adapts, 0.0, values)
        taken = (model.matrix @ first)[self._rows]
        own = replace(
            self._model,
            row_lower=(self._model.row_lower - taken) / units,
            row_upper=(self._model.row_upper - taken) / units,
            offset=model.direction * model.objective(first) / self.cost_unit,
        )
        shifts = problem.shifts(first)[np.append(self._rows, -1)].toarray() / self._row_units[:, None]
        shifts[-1] *= model.direction
        swings = np.abs(shifts[:-1]) @ problem.parameters.scale
        sizes = np.maximum(np.maximum(swings, _SIDE_SHARE * np.abs(right_hand_sides(own)[:-1])), 1.0)
        return SecondStage(own, shifts, sizes, self.units, self.cost_unit)


@dataclass(frozen=True, eq=False)
class Response:
    outcome: Floats
    cost: float  # of both stages, in the second's unit; infinite where there is no response
    violation: float = 0.0  # the least that is possible, where there is none

    @property
    def harm(self) -> tuple[float, float]:
        return self.cost, self.violation


class Responder:
    """Must stay off the caller's own thread, as its solvers do."""

    def __init__(self, stage: SecondStage) -> None:
        self.stage = stage
        self._exact = self._last = RepeatedLp(stage.model)

    @cached_property
    def _elastic(self) -> RepeatedLp:
        """Each row may give way, at a price that makes the optimum the violation times the largest size."""
        model, sizes = self.stage.model, self.stage.sizes
        give, count = sparse.eye_array(len(sizes)), 2 * len(sizes)
        return RepeatedLp(
            replace(
                model,
                cost=np.append(np.zeros(len(model.cost)), np.tile(sizes.max() / sizes, 2)),
                matrix=sparse.hstack([model.matrix, give, -give], format="csr"),
                lower=np.append(model.lower, np.zeros(count)),
                upper=np.append(model.upper, np.full(count, np.inf)),
                is_integer=np.zeros(len(model.cost) + count, bool),
                offset=0.0,
            )
        )

    def to(self, outcome: Floats) -> Response:
        shift, self._last = self.stage.shifts @ outcome, self._exact
        cost = self._exact.with_shift(shift[:-1])
        if cost == math.inf:
            violation = self._elastic.with_shift(shift[:-1]) / self.stage.sizes.max()
            if violation <= TOLERANCE:
                up, down = self._elastic.values[len(self.stage.units) :].reshape(2, -1)
                cost = self._exact.with_shift(shift[:-1] + up - down)
            if cost == math.inf:
                self._last = self._elastic
                return Response(outcome, cost, violation)
        return Response(outcome, cost + shift[-1])

    @property
    def decisions(self) -> Floats:
        """Of the last response, in the user's units."""
        model = self.stage.model
        decisions: Floats = np.clip(self._exact.values, model.lower, model.upper) * self.stage.units + 0.0
        return decisions

    @property
    def slopes(self) -> Floats:
        """How the last response's cost, or else its violation, rises with each parameter."""
        slopes: Floats = np.append(self._last.slopes, self._last is self._exact) @ self.stage.shifts
        return slopes
