"""Sifting for affine rules: let a few variables adapt, and add those that the duals say should.

In a large model most variables that may adapt stay at a bound, and each costs the counterpart rows for all
that it sees. Holding one fixed loses nothing if its coefficients' reduced costs, over that of its constant,
are a point of the set. Once that is so for all the others, the optimum is the whole model's.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from histopt.arrays import Bools, Floats
from histopt.milp.solvers.records import Method, Request, SolverResult
from histopt.milp.solvers.run import solve
from histopt.robust.answers import Answer, Auditor, Keeper
from histopt.robust.model import RobustModel
from histopt.robust.reductions.counterpart import Counterpart, counterpart
from histopt.runtime.control import RunControl
from histopt.runtime.interrupts import in_time

FEWEST_RULES = 2_000  # coefficients; below this the whole counterpart takes no time
_VARIABLES_PER_ROW = 4  # with fewer, most of them are in use
_ADDED_PER_ROW = 1.5
_MOST_ROUNDS = 40
_DUAL_TOLERANCE = 1e-7
_TIED, _FAR = 1e-3, 0.1  # shares by which a variable's reduced costs lie inside the set


def suits_sifting(robust: RobustModel) -> bool:
    own_rows = len(robust.model.row_lower) - robust.bound_rows
    if robust.model.is_integer.any() or len(robust.rule_of) < FEWEST_RULES:
        return False
    is_sorted = all(each.symmetric and each.reach > 0 and not each.has_cones for each in set(robust.sets))
    return is_sorted and robust.bound_rows >= _VARIABLES_PER_ROW * own_rows


def by_sifting(robust: RobustModel, control: RunControl, request: Request, keep: Keeper) -> Answer | None:
    """None where the whole counterpart is needed, as when the first variables are too few for a solution."""
    sifter = _Sifter(robust, control, request)
    auditor = Auditor(robust, float(np.exp2(np.round(np.log2(robust.row_units[-1])))), control, keep)
    held, was_dropped = sifter.is_bounded.copy(), np.zeros(sifter.width, bool)
    method: Method = "rough"
    try:
        for _ in range(_MOST_ROUNDS):
            made, result = sifter.solve(held, method)
            if result.status != "optimal" or result.values is None or result.duals is None:
                break
            auditor.judge(replace(result, bound=-robust.model.direction * math.inf))
            gain = sifter.gains(made, result.duals)
            wanted = np.flatnonzero(held & (gain > 0))
            if method == "central" and not len(wanted):
                # A vertex has rules that are exact and short.
                idle = sifter.is_bounded & (gain < -_TIED)
                vertex = sifter.solve(held | idle, "interior")[1]
                if vertex.status != "optimal" or not math.isclose(vertex.bound, result.bound, rel_tol=1e-7):
                    vertex, idle = sifter.solve(held, "interior")[1], idle & held
                if vertex.status != "optimal":
                    break
                answer = Auditor(robust, made.units[-1], control, keep).judge(vertex)
                return replace(answer, idle=idle) if answer.found else None
            if len(wanted) <= sifter.step / 2:
                method, wanted = "central", np.flatnonzero(held & (gain > -_FAR / 10))
            else:
                wanted = wanted[np.argsort(-gain[wanted], kind="stable")[: sifter.step]]
            dropped = sifter.is_bounded & ~held & ~was_dropped & (gain < -_FAR)
            held, was_dropped = held | dropped, was_dropped | dropped
            held[wanted] = False
    except TimeoutError:
        pass
    return Answer("time", auditor.sound) if control.expired else None


class _Sifter:
    """Masks are over the user's columns. A variable that is held has no rule."""

    def __init__(self, robust: RobustModel, control: RunControl, request: Request) -> None:
        self._robust, self._control, self._request = robust, control, request
        model = robust.model
        self.width, self._height = (
            len(model.cost) - len(robust.rule_of),
            len(model.row_lower) - robust.bound_rows,
        )
        self._bounded = model.matrix[self._height :].indices
        self.is_bounded = np.bincount(self._bounded, minlength=self.width) > 0
        self.step = math.ceil(_ADDED_PER_ROW * self._height)
        self._is_bound = (robust.row >= self._height) & ~robust.is_objective
        self._own_terms = robust.terms(np.flatnonzero(~self._is_bound))

    def solve(self, held: Bools, method: Method) -> tuple[Counterpart, SolverResult]:
        made = in_time(self._control, lambda: self._restricted(held))
        return made, solve(made.model, self._control, replace(self._request, method=method))

    def _restricted(self, held: Bools) -> Counterpart:
        """Its `term_rows` are for the whole model's terms."""
        robust = self._robust
        is_kept = ~self._is_bound
        is_kept[self._is_bound] = ~held[self._bounded[robust.row[self._is_bound] - self._height]]
        limits, is_out = (
            np.flatnonzero(is_kept),
            np.concatenate([np.zeros(self.width, bool), held[robust.rule_of], [False]]),
        )
        term = robust.terms(limits)
        exposure = robust.exposure[term]
        exposure.data[is_out[exposure.indices]] = 0.0  # the zeros stay, so that each term keeps its equality
        restricted = replace(
            robust,
            row=robust.row[limits],
            side=robust.side[limits],
            starts=np.append(0, np.cumsum(robust.sizes[limits])),
            parameter=robust.parameter[term],
            exposure=exposure,
            weight=robust.weight[term],
            sets=tuple(robust.sets[limit] for limit in limits),
        )
        made, term_rows = counterpart(restricted), np.full(len(robust.parameter), -1)
        term_rows[term] = made.term_rows
        return replace(made, term_rows=term_rows)

    def gains(self, made: Counterpart, duals: Floats) -> Floats:
        """For each variable, by what share the reduced costs of its rule lie outside the set."""
        robust, model, term = self._robust, made.model, self._own_terms
        of_own = duals.copy()
        of_own[self._height : len(robust.model.row_lower)] = 0.0
        constant = np.abs(model.direction * model.cost - model.matrix.T @ of_own)[: self.width]
        factor = (
            robust.weight
            * robust.parameters.scale[robust.parameter]
            / np.repeat(made.units[robust.row], robust.sizes)
        )
        prices = (np.append(duals, 0.0)[made.term_rows] * factor)[term]
        reduced = np.abs(robust.exposure[term].T @ prices)[self.width : -1]
        # A point is in the set if its largest few add up to no more than the set's largest weights.
        order = np.lexsort((-reduced, robust.rule_of))
        firsts = np.searchsorted(robust.rule_of, robust.rule_of)
        rank = np.arange(len(order)) - firsts
        sums = np.cumsum(sparse.csr_array((reduced[order], (robust.rule_of, rank))).toarray(), axis=1)
        weights = robust.sets[int(self._is_bound.argmax())].sorted_weights(sums.shape[1])
        assert weights is not None
        needed = np.pad((sums / np.cumsum(weights)).max(axis=1), (0, self.width - len(sums)))
        gains: Floats = (needed - constant - _DUAL_TOLERANCE) / (
            np.maximum(needed, constant) + _DUAL_TOLERANCE / _TIED**2
        )
        return gains
