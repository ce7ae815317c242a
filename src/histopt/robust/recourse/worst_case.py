"""The outcome at which a second stage costs most, or has no solution. The cost is convex, so it is a vertex.

A local search finds bad ones. That none is worse is proven by listing the vertices, or else by a MILP that
seeks a vertex with a certificate (Farkas's) that no response meets the rows within that cost. A certificate
can be scaled at will, so its multipliers have bounds that are given, and no big M is guessed.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from histopt.arrays import Floats
from histopt.errors import AuditError
from histopt.milp.builder import ModelBuilder
from histopt.milp.model import Model
from histopt.milp.solvers.records import Request
from histopt.milp.solvers.repeated import RepeatedLp
from histopt.milp.solvers.run import solve
from histopt.robust.parametric import ParametricModel
from histopt.robust.recourse.stage import TOLERANCE, Responder, Response, SecondStage
from histopt.robust.recourse.vertices import Vertices
from histopt.runtime.control import RunControl
from histopt.uncertainty.sets.terms import pick, times, total

MOST_LISTED = 100_000
_RANDOM_STARTS = 20
# The solver's gap, and the tolerances that a certificate may claim although its vertex has a response. Any
# certificate will do, but with a gap above 1 HiGHS may also stop at a solution that is none.
_ATTEMPTS = ((10.0, 1.0), (0.5, 5.0))
_WIDEST_SPAN = 1e6  # of a MILP's coefficients; beyond it, a second solver must agree that there is none
_NEGLIGIBLE = 1e-3  # of the tolerance, for all the parameters together


class Adversary:
    """Raises TimeoutError once the control expires. Must stay off the caller's own thread."""

    def __init__(
        self, problem: ParametricModel, stage: SecondStage, control: RunControl, request: Request
    ) -> None:
        self._problem, self._stage, self._control, self._request = problem, stage, control, request
        self._responder, self._scale = Responder(stage), problem.parameters.scale
        self._cost_size = 1.0

    def search(self, starts: Iterable[Floats], generator: np.random.Generator) -> Response:
        """The worst of the local maxima, from these outcomes and from random vertices."""
        random = generator.normal(size=(_RANDOM_STARTS, len(self._scale))) / np.where(
            self._scale, self._scale, 1
        )
        climbed = map(self._climb, [*starts, *map(self._problem.worst, random)])
        worst = max(climbed, key=lambda response: response.harm)
        self._cost_size = max(abs(worst.cost), 1.0) if math.isfinite(worst.cost) else 1.0
        return worst

    @property
    def can_list(self) -> bool:
        return self._vertices.most <= MOST_LISTED

    def prove(self, worst: Response, enough: float = math.inf) -> Response:
        """The worst of all, from the worst known; or else any that costs more than `enough`."""
        while worst.cost < math.inf and worst.cost <= enough:
            if self.can_list:
                return self._listed(worst)
            if (worse := self._certified(worst.cost)) is None:
                break
            worst = worse
        return worst

    def _respond(self, outcome: Floats) -> Response:
        if self._control.expired:
            raise TimeoutError
        return self._responder.to(outcome)

    def _climb(self, outcome: Floats) -> Response:
        """Alternates between the response's slopes and the vertex that they favour."""
        best = self._respond(outcome)
        while best.cost > -math.inf:
            further = self._respond(self._problem.worst(self._responder.slopes))
            if further.harm <= best.harm:
                break
            best = further
        return best

    def _listed(self, worst: Response) -> Response:
        for vertex in self._vertices:
            response = self._respond(vertex * self._scale)
            if response.cost == math.inf:
                return self._climb(response.outcome)
            worst = response if response.cost > worst.cost else worst
        return worst

    @cached_property
    def _certificates(self) -> "_Certificates":
        return _Certificates(self._stage, self._scale, self._cost_size, self._control)

    @cached_property
    def _vertices(self) -> Vertices:
        within, certificates = self._problem.joint_set, self._certificates
        noise = _NEGLIGIBLE * certificates.tolerance / max(len(self._scale) * within.reach, 1e-300)
        return Vertices.of(within, certificates.highest > noise, certificates.lowest < -noise)

    def _certified(self, cost: float) -> Response | None:
        """A response that costs more; None if it is proven that there is none."""
        model, vertex_of = self._certificates.milp(self._vertices, cost)
        request = Request(threads=self._request.threads, seed=self._request.seed, strict=True)
        worse, sizes = self._refuted(cost, model, vertex_of, request), np.abs(model.matrix.data)
        if worse is None and sizes.max() > _WIDEST_SPAN * sizes[sizes > 0].min():
            return self._refuted(cost, model, vertex_of, replace(request, solver="scip", strict=False))
        return worse

    def _refuted(
        self, cost: float, model: Model, vertex_of: sparse.csr_array, request: Request
    ) -> Response | None:
        for gap, noise in _ATTEMPTS:
            least = noise * self._certificates.tolerance
            request = replace(request, gap=gap, cutoff=-least)
            result = solve(model, self._control, request)
            if result.status == "time":
                raise TimeoutError
            if result.status == "infeasible" or (result.status == "optimal" and result.bound >= -least):
                return None
            if result.values is not None:
                response = self._climb(self._scale * (vertex_of @ np.round(result.values)))
                if response.cost > cost:
                    return response
        raise AuditError(
            "The worst case of the second stage could not be proven, for want of precision.",
            "Rescale the model so that its numbers span fewer powers of ten, or use --recourse affine.",
        )


class _Certificates:
    """Multipliers of the rows, the cost and the bounds, each as `<=`, under which every variable cancels.

    No response to v stays within the cost exactly if some have `multipliers @ (shifts @ v - sides) > 0`.
    """

    def __init__(self, stage: SecondStage, scale: Floats, cost_size: float, control: RunControl) -> None:
        model, width = stage.model, len(stage.model.cost)
        rows = sparse.vstack([model.rows_and_objective(), sparse.eye_array(width)], format="csr")
        upper = np.concatenate([model.row_upper, [-model.offset], model.upper])
        lower = np.concatenate([model.row_lower, [-np.inf], model.lower])
        sides = np.append(upper, -lower)
        kept = np.flatnonzero(np.isfinite(sides))
        row, sign = kept % len(upper), np.where(kept < len(upper), 1.0, -1.0)
        sizes = np.append(stage.sizes, cost_size)
        self.tolerance = TOLERANCE * sizes.max()
        self._sides, self._is_cost = sides[kept], row == len(stage.sizes)
        self._most = np.append(sizes.max() / sizes, np.full(width, np.inf))[row]
        self._cancelling = sparse.csr_array(times(rows[row], sign).T)
        shifts = sparse.vstack(
            [sparse.csr_array(stage.shifts * scale), sparse.csr_array((width, len(scale)))], "csr"
        )
        self._slopes = sparse.csr_array(times(shifts[row], sign).T)
        self.lowest, self.highest = self._extremes(control)

    def _extremes(self, control: RunControl) -> tuple[Floats, Floats]:
        """Of each parameter's slope, over all the multipliers."""
        zeros, none = np.zeros(self._cancelling.shape[0]), np.zeros(len(self._most))
        cone = RepeatedLp(Model(none, self._cancelling, zeros, zeros, none, self._most, none > 0))
        extremes = np.zeros((2, self._slopes.shape[0]))
        for at in np.flatnonzero(np.diff(self._slopes.indptr)):
            if control.expired:
                raise TimeoutError
            slope = self._slopes[[at]].toarray()[0]
            size = np.abs(slope).max()
            extremes[:, at] = size * cone.with_cost(slope / size), -size * cone.with_cost(-slope / size)
        return np.minimum(extremes[0], 0.0), np.maximum(extremes[1], 0.0)

    def milp(self, vertices: Vertices, cost: float) -> tuple[Model, sparse.csr_array]:
        """Minimises a certificate's negative. The matrix turns a solution into its vertex.

        A binary gives a parameter a level and a sign, and the part of its slope that goes with that binary
        is the whole slope or 0.
        """
        choices = [
            (at, level, sign)
            for at, signs in enumerate(vertices.signs)
            for level, size in enumerate(vertices.levels)
            for sign in (signs if size else signs[:1])
        ]
        place, level, sign = map(np.array, zip(*choices, strict=True))
        parameter, value, count = vertices.chosen[place], vertices.levels[level] * sign, len(choices)
        builder = ModelBuilder()
        builder.add_columns(len(self._most), (), 0.0, self._most)
        takes = pick(builder.add_columns(count, (), 0.0, 1.0, True))
        part = pick(builder.add_columns(count, (), -np.inf))
        pattern = pick(builder.add_columns(len(vertices.counts), (), 0.0, 1.0, True))
        by_place, by_level = sparse.csr_array(pick(place).T), sparse.csr_array(pick(level).T)
        builder.add_rows(self._cancelling, (), 0.0, 0.0)
        builder.add_rows(by_place @ takes, (), 1.0, 1.0)
        builder.add_rows(sparse.csr_array(np.ones((1, pattern.shape[0]))) @ pattern, (), 1.0, 1.0)
        builder.add_rows(
            total(by_level @ takes, sparse.csr_array(-1.0 * vertices.counts.T) @ pattern), (), 0.0, 0.0
        )
        builder.add_rows(total(by_place @ part, -self._slopes[vertices.chosen]), (), 0.0, 0.0)
        # Under a symmetric set, a parameter loses nothing by taking the sign of its slope.
        has_two = np.array([len(signs) == 2 for signs in vertices.signs])[place] & (value != 0)
        highest = np.where(has_two & (sign < 0), 0.0, self.highest[parameter])
        lowest = np.where(has_two & (sign > 0), 0.0, self.lowest[parameter])
        builder.require_nonnegative(total(times(takes, highest), -part), ())
        builder.require_nonnegative(total(times(takes, -lowest), part), ())
        sides = sparse.csr_array((self._sides + cost * self._is_cost)[None, :])
        model = builder.build(total(sides, sparse.csr_array(-value[None, :]) @ part))
        vertex_of = sparse.csr_array((value, (parameter, takes.indices)), (vertices.total, len(model.cost)))
        return model, vertex_of
