"""Solves an integer model for integers that are exactly whole.

A solver takes 0.0000003 for 0, and a big M turns that into a broken row. Such an answer is mended by fixing
its integers and solving again. Where that does not reach the bound, the model is split on the integer that
was bent, until each part has an audited answer or a bound that rules it out.

Where an M stays very large, solvers also discard good solutions and so report false bounds. The search is
then made again on relaxations that hold no such M.
"""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from histopt.arrays import Bools, Floats
from histopt.milp.model import Model
from histopt.milp.solvers.records import Request, SolverResult, Status
from histopt.milp.solvers.run import solve
from histopt.robust.answers import ROUNDING, Answer, Auditor
from histopt.robust.reductions.big_m import (
    has_big_m,
    switched_off,
    switches,
    tightened,
    with_rounding_allowed,
    without_far_sides,
    without_fixed_terms,
)
from histopt.runtime import grace
from histopt.runtime.control import Clock, RunControl
from histopt.runtime.interrupts import in_time

_Limits = tuple[tuple[int, float, float], ...]  # a part of the model: columns with their narrower bounds

_LINEAR_PRECISION, _CONE_PRECISION = 1e-9, 1e-6  # gaps below these are the solvers' noise
_SURELY = 1e-5  # a difference that no noise explains
# Above the first M a solver's bound is checked for a while. Above the second it does not count at all.
_DOUBTED_M, _DISTRUSTED_M = 1e5, 2e7
_CHECKING_SECONDS = 0.5
_SCOUTING_NODES = 20


def solve_exactly(model: Model, auditor: Auditor, control: RunControl, request: Request) -> Answer:
    """The bound holds for the true model. "unbounded" only says that there is no finite optimum."""
    if not has_big_m(model):
        return _BranchAndBound(model, auditor, request).run(control)
    taken, model = Clock(), with_rounding_allowed(model)
    answer = _despite_big_m(model, auditor, control, replace(request, strict=True))
    if answer.status != "infeasible" or request.strict:
        return answer
    # Data with few digits, such as 0.3333333 for a third, may fit only within the usual tolerance.
    usual = _BranchAndBound(model, auditor, request)
    checked = usual.run(control.child(min(max(taken.elapsed, _CHECKING_SECONDS), control.remaining)))
    return _despite_big_m(model, auditor, control, request) if checked.found else answer


def _despite_big_m(model: Model, auditor: Auditor, control: RunControl, request: Request) -> Answer:
    def largest_m() -> float:
        tight = tightened(without_fixed_terms(model), auditor.cutoff)
        return float(np.abs(switches(tight, _DOUBTED_M).data).max(initial=0.0))

    taken, largest = Clock(), in_time(control, largest_m)
    if largest > _DISTRUSTED_M:
        # Any solution limits the columns that cost something, and so may shrink the M.
        scout = _BranchAndBound(
            model, auditor, replace(request, node_limit=_SCOUTING_NODES), is_trusted=False
        )
        scout.run(control.child(control.remaining / 4))
        largest = in_time(control, largest_m)
    is_trusted = largest <= _DISTRUSTED_M
    first = _BranchAndBound(model, auditor, request, is_trusted=is_trusted)
    answer = first.run(control if is_trusted else control.child(control.remaining / 2))
    if not largest or answer.status == "unbounded" or (is_trusted and answer.status == "time"):
        return answer
    second = _BranchAndBound(model, auditor, request, avoids_m=True)
    if is_trusted and answer.status != "failed":
        checked = second.run(control.child(min(max(taken.elapsed, _CHECKING_SECONDS), control.remaining)))
        if checked.status not in ("time", "failed"):
            return checked
        if not first.is_refuted():
            return auditor.best(answer.status, first.proven()) if answer.found else answer
    checked = second.run(control)
    return replace(checked, faults=checked.faults or answer.faults)


class _BranchAndBound:
    """Bounds are turned into those of an objective to minimise, and the part with the lowest goes first."""

    def __init__(
        self,
        model: Model,
        auditor: Auditor,
        request: Request,
        *,
        is_trusted: bool = True,
        avoids_m: bool = False,
    ) -> None:
        """A search that is not trusted only looks for solutions, and proves nothing."""
        self.model, self.auditor, self.request, self.is_trusted = model, auditor, request, is_trusted
        self.control, self.has_big_m = RunControl(), has_big_m(model)
        self.switched_rows = np.diff(switches(model, _DOUBTED_M).indptr) > 0 if avoids_m else None
        self.order = itertools.count(0, -1)  # of equals the latest, which dives towards a first solution
        self.waiting: list[tuple[float, int, _Limits]] = [(-math.inf, next(self.order), ())]
        self.settled = math.inf  # the lowest bound of the parts that are done with
        self.faults: tuple[str, ...] = ()

    def run(self, control: RunControl) -> Answer:
        """Goes on where an earlier call ran out of time."""
        self.control = control
        status: Status = "optimal"
        while status == "optimal" and self.waiting and not self._rules_out(self.waiting[0][0]):
            bound, _, limits = heapq.heappop(self.waiting)
            status = self._visit(limits, bound)
            if self.request.node_limit and self.auditor.sound and status == "optimal":
                status = "nodes"
        answer = self.auditor.best(status, self.proven())
        if status in ("unbounded", "failed") or answer.found is None:
            return Answer("infeasible" if status == "optimal" else status, faults=self.faults)
        return answer

    def proven(self, current: float = math.inf) -> float:
        """The bound of the whole model, while the part in hand has the `current` one."""
        lowest = min(current, self.settled, self.waiting[0][0] if self.waiting else math.inf)
        return self.model.direction * (lowest if self.is_trusted else -math.inf)

    def is_refuted(self) -> bool:
        """Whether an audited solution is better than the bound allows."""
        return self._beats(self.model.direction * self.proven())

    def _beats(self, bound: float) -> bool:
        cutoff = self.auditor.cutoff
        return bound > cutoff + _SURELY * max(abs(cutoff), 1.0)

    def _rules_out(self, bound: float) -> bool:
        cutoff = self.auditor.cutoff
        gap = max(self.request.gap, _CONE_PRECISION if self.model.cones else _LINEAR_PRECISION)
        return cutoff < math.inf and cutoff - bound <= max(gap * abs(cutoff), ROUNDING)

    def _visit(self, limits: _Limits, bound: float) -> Status:
        """Anything but "optimal" ends the search."""
        part, cutoff = self._part(limits), self.auditor.cutoff
        result, left_out = self._solve(part, bool(limits), bound)
        if result.status == "infeasible":
            self.settled = min(self.settled, cutoff)
            return "optimal"
        status: Status = result.status
        is_sound, values = False, result.values
        if status == "unbounded" and self.switched_rows is not None and _is_open(part).any():
            status, values = "optimal", np.clip(0.0, part.lower, part.upper)
        elif status != "unbounded":
            claimed = max(bound, min(self.model.direction * result.bound, cutoff))
            if values is not None:
                status, is_sound = self._take(part, replace(result, bound=self.proven(claimed)))
            # A solution of this part that beats its bound shows the bound to be false.
            bound = bound if self.auditor.cutoff < cutoff and self._beats(claimed) else claimed
        if status == "optimal" and values is not None and not is_sound and not self._rules_out(bound):
            for limit in (thirds := list(_split(part, values, left_out))):
                heapq.heappush(self.waiting, (bound, next(self.order), (*limits, limit)))
            if thirds:
                return status
            status = "failed" if self.faults else status
        if status == "optimal":
            self.settled = min(self.settled, bound)
        else:
            heapq.heappush(self.waiting, (bound, next(self.order), limits))
        return status

    def _part(self, limits: _Limits) -> Model:
        lower, upper = self.model.lower.copy(), self.model.upper.copy()
        for column, low, high in limits:
            lower[column], upper[column] = low, high
        return replace(self.model, lower=lower, upper=upper)

    def _solve(self, part: Model, is_split: bool, bound: float) -> tuple[SolverResult, Bools]:
        """Also gives the integers whose M the solver was spared."""
        direction, cutoff = part.direction, self.auditor.cutoff
        left_out = np.zeros_like(part.is_integer)

        def watch(news: SolverResult) -> None:
            if self.switched_rows is not None:  # a relaxation's solution counts only once it is mended
                news = replace(news, values=None)
            self.auditor.watch(replace(news, bound=self.proven(max(bound, direction * news.bound))))

        if not (self.has_big_m or is_split):
            return solve(part, self.control, self.request, watch), left_out
        if not _is_open(part).any():
            return _with_integers_fixed(part, part.lower, self.control), left_out
        try:
            tight = in_time(self.control, lambda: tightened(without_fixed_terms(part), cutoff))
        except TimeoutError:
            return SolverResult("time", bound=-direction * math.inf), left_out
        if self.switched_rows is not None:
            doubted = switches(tight, _DOUBTED_M)
            left_out[doubted.indices] = True
            tight = without_far_sides(switched_off(tight, doubted), self.switched_rows, _DOUBTED_M)
        return solve(tight, self.control, self.request, watch), left_out

    def _take(self, part: Model, result: SolverResult) -> tuple[Status, bool]:
        """Also says whether the solver's own answer can be trusted as it stands."""
        assert result.values is not None
        if not self.has_big_m or self.control.cancelled:
            answer = self.auditor.judge(result)
            self.faults = answer.faults
            if not answer.faults or self.control.cancelled:
                return answer.status, True
        mended = _with_integers_fixed(
            part, result.values, self.control.child(self.control.remaining + grace.MENDING)
        )
        if mended.status == "infeasible":
            self.faults = self.auditor.faults(result.values) or self.faults
            return result.status, False
        answer = self.auditor.judge(
            replace(result, values=result.values if mended.values is None else mended.values)
        )
        self.faults = answer.faults
        return (result.status if answer.faults else answer.status), False


def _is_open(model: Model) -> Bools:
    is_open: Bools = model.is_integer & (model.lower < model.upper)
    return is_open


def _with_integers_fixed(model: Model, values: Floats, control: RunControl) -> SolverResult:
    rounded = np.clip(np.round(values), model.lower, model.upper)
    lower, upper = (np.where(model.is_integer, rounded, side) for side in (model.lower, model.upper))
    fixed = without_fixed_terms(
        replace(model, lower=lower, upper=upper, is_integer=np.zeros_like(model.is_integer))
    )
    if not model.cones:
        return solve(fixed, control, Request())
    # Clarabel's precision is a share of the largest number, so it solves for the distance from these values.
    origin = np.clip(np.nan_to_num(values, posinf=0.0, neginf=0.0), lower, upper)
    origin[model.cones.heads] = origin[model.cones.members] = 0.0
    result = solve(fixed.counted_from(origin), control, Request(strict=True))
    if result.status in ("failed", "unbounded"):  # beside sides as large as the M, neither can be believed
        return solve(fixed, control, Request(gap=0, strict=True, solver="scip"))
    return result if result.values is None else replace(result, values=result.values + origin)


def _split(model: Model, values: Floats, suspects: Bools) -> Iterator[tuple[int, float, float]]:
    """Below, above and at the rounded value of the integer that has most to do with the broken rows."""
    is_open = suspects if suspects.any() else _is_open(model)
    if not is_open.any():
        return
    rounded = np.where(model.is_integer, np.clip(np.round(values), model.lower, model.upper), values)
    activity = model.matrix @ rounded
    excess = np.maximum(np.maximum(activity - model.row_upper, model.row_lower - activity), 0.0)
    weight = abs(model.matrix).T @ (excess + 1e-12) + 1e-12 * np.abs(model.cost)
    column = int(np.argmax(np.where(is_open, weight * (np.abs(values - rounded) + 1e-12), -1.0)))
    at, lower, upper = float(rounded[column]), float(model.lower[column]), float(model.upper[column])
    for low, high in ((lower, at - 1), (at + 1, upper), (at, at)):
        if low <= high:
            yield column, low, high
