"""Column-and-constraint generation (Zeng and Zhao).

The master's bound holds for the whole set, since it meets only some outcomes. A first stage counts once a
limit on its worst case is proven. Costs in this module are turned into ones to minimise.
"""

import contextlib
import math
from dataclasses import dataclass, replace

import numpy as np

from histopt.arrays import Floats
from histopt.errors import AuditError, InputError
from histopt.messages import Note
from histopt.milp.solvers.records import Request, Status
from histopt.robust.answers import ROUNDING, Answer, AuditedSolution, Keeper
from histopt.robust.audit import audit
from histopt.robust.optimise import columns_without_a_value, optimise
from histopt.robust.parametric import ParametricModel
from histopt.robust.recourse.master import first_stage, master, recession, without_objective
from histopt.robust.recourse.stage import Responder, Response, SecondStage, Stages
from histopt.robust.recourse.worst_case import Adversary
from histopt.robust.reductions.rules import affine_rules
from histopt.runtime import grace
from histopt.runtime.control import Clock, RunControl
from histopt.runtime.interrupts import in_time

_RULES_SHARE = 1 / 3  # of the time, for the affine rules that give the first plan
_CLOSED = 2e-7  # a gap that is the solvers' noise
_BETWEEN_PROOFS, _SEARCH_PER_PROOF = 1.0, 4.0  # seconds, and a ratio, for proofs that only give a better plan
FROM_RULES = Note(
    "The run stopped before a better first stage was proven, so this one is that of the affine rules. The "
    "objective and the worst outcome are theirs, and the best response to an outcome never does worse.",
    kind="bound_from_rules",
)


@dataclass(frozen=True, eq=False)
class TwoStage(AuditedSolution):
    """Its model and audit are the first stage's, but the objective is that of both."""

    stage: SecondStage
    worst: Floats  # outcome
    notes: tuple[str, ...] = ()


def by_generation(
    problem: ParametricModel, control: RunControl, request: Request, keep: Keeper | None = None
) -> Answer:
    """At the time limit or a cancel, the answer holds the best first stage whose worst case is known."""
    if len(columns_without_a_value(problem.model)):
        return Answer("infeasible")
    run = _Generation(problem, control, request, keep)
    try:
        return run.to_the_end()
    except TimeoutError:
        return run.answer("time")
    except AuditError as error:
        if run.best is None:
            raise
        return replace(run.answer("failed"), notes=(Note(str(error), kind="unproven", warning=True),))


class _Generation:
    def __init__(
        self, problem: ParametricModel, control: RunControl, request: Request, keep: Keeper | None
    ) -> None:
        self.problem, self.control, self.request, self.keep = problem, control, request, keep
        self.direction, self.stages = problem.model.direction, Stages(problem)
        self.first = affine_rules(first_stage(problem))
        count = len(problem.names)
        self.outcomes = [np.zeros(count) if problem.joint_set.symmetric else problem.worst(np.ones(count))]
        self.generator = np.random.default_rng(request.seed)
        self.bound, self.rest = -math.inf, Clock(_BETWEEN_PROOFS)
        self.best: TwoStage | None = None

    def to_the_end(self) -> Answer:
        self._start_from_rules()
        while True:
            relaxed = in_time(
                self.control, lambda: master(self.problem, self.outcomes, self.stages.cost_unit)
            )
            answer = optimise(relaxed, self.control.unheard(), self.request)
            if answer.found:
                self.bound = max(self.bound, self.direction * answer.found.bound)
                self._publish()
            if self._is_within(_CLOSED if self.request.gap <= Request.gap else self.request.gap):
                return self._finished()
            if answer.status == "unbounded":
                assert answer.ray is not None
                worst = self._against_ray(answer.ray, self.direction * float(relaxed.model.cost @ answer.ray))
                if worst is None:
                    return self._unbounded(answer.ray)
            elif answer.status == "optimal" and answer.found:
                if (worst := self._against(answer.found)) is None:
                    return self._finished()
            elif self.best is None:
                return replace(answer, found=None, outcomes=np.array(self.outcomes))
            else:
                return self.answer("time" if answer.status == "time" else "failed")
            if not any(np.array_equal(worst.outcome, known) for known in self.outcomes):
                self.outcomes.append(worst.outcome)
            elif self.request.strict:
                raise AuditError(
                    "The two stages disagree on an outcome, for want of precision.",
                    "Rescale the model so that its numbers span fewer powers of ten.",
                )
            else:
                self.request = replace(self.request, strict=True)

    def answer(self, status: Status) -> Answer:
        if self.best is None:
            return Answer(status)
        is_closed = self._is_within(_CLOSED)
        bound = self.best.objective if is_closed else self.direction * self.bound
        notes = tuple(note for note in self.best.notes if note != FROM_RULES or status != "optimal")
        return Answer(status, replace(self.best, bound=bound), notes=notes)

    def _finished(self) -> Answer:
        """If the rules' first stage has stayed the best, the master's outcomes now hold its worst."""
        best = self.best
        if best and FROM_RULES in best.notes:
            with contextlib.suppress(TimeoutError):
                self.best = replace(best, worst=self._search(best.stage, self.control)[1].outcome)
        return self.answer("optimal")

    def _is_within(self, gap: float) -> bool:
        return self.best is not None and self.direction * self.best.objective <= self._above(self.bound, gap)

    def _above(self, cost: float, gap: float = _CLOSED) -> float:
        return cost + max(gap * abs(cost), ROUNDING * self.stages.cost_unit) if math.isfinite(cost) else cost

    def _search(self, stage: SecondStage, control: RunControl) -> tuple[Adversary, Response]:
        def search() -> tuple[Adversary, Response]:
            adversary = Adversary(self.problem, stage, self.control, self.request)
            return adversary, adversary.search(self.outcomes, self.generator)

        return in_time(control, search)

    def _start_from_rules(self) -> None:
        """The best response does at least as well as any rule, so the rules' worst case limits its own."""
        control = self.control.unheard(_RULES_SHARE * self.control.remaining)
        try:
            found = optimise(
                in_time(control, lambda: affine_rules(self.problem)), control, self.request
            ).found
        except (InputError, TimeoutError):  # too large, which the master need not be
            return
        if found is not None:
            values = found.values[: len(self.problem.model.cost)]
            harm = found.robust.sensitivity(found.values)[np.flatnonzero(found.robust.is_objective)]
            worst = self.problem.worst(harm.toarray().sum(axis=0))
            self._offer(values, self.direction * found.objective, worst, (FROM_RULES,))
            self.outcomes += [worst] * (not np.array_equal(worst, self.outcomes[0]))

    def _against(self, found: AuditedSolution) -> Response | None:
        """An outcome that costs this first stage more than the master thinks; None if there is none."""
        values, unit = found.values[: len(self.problem.model.cost)], self.stages.cost_unit
        adversary, worst = self._search(self.stages.after(values), self.control)
        claimed = self._above(self.direction * found.objective) / unit
        could_be_best = worst.cost * unit < (self.direction * self.best.objective if self.best else math.inf)
        is_due = could_be_best and (self.best is None or self.rest.expired)
        if worst.cost <= claimed or (is_due and in_time(self.control, lambda: adversary.can_list)):
            proving, known = Clock(), worst
            worst = in_time(self.control, lambda: adversary.prove(known, max(claimed, known.cost)))
            self.rest = Clock(_BETWEEN_PROOFS + _SEARCH_PER_PROOF * proving.elapsed)
            if worst.cost <= claimed or (worst.cost < math.inf and adversary.can_list):
                self._offer(values, worst.cost * unit, worst.outcome)
        return worst if worst.cost > claimed else None

    def _against_ray(self, ray: Floats, slope: float) -> Response | None:
        """An outcome in which the master's ray gains less than half of what it thinks, if there is one."""
        stages = Stages(recession(self.problem))
        adversary, worst = self._search(stages.after(ray[: len(self.problem.model.cost)]), self.control)
        half = slope / stages.cost_unit / 2
        known = replace(worst, cost=max(worst.cost, half))
        worst = in_time(self.control, lambda: adversary.prove(known, half))
        return worst if worst.cost > half else None

    def _unbounded(self, ray: Floats) -> Answer:
        """Only if the model has a solution at all."""
        point = by_generation(without_objective(self.problem), self.control.unheard(), self.request)
        return Answer("unbounded", ray=ray[: len(self.problem.model.cost)]) if point.found else point

    def _offer(self, values: Floats, cost: float, worst: Floats, notes: tuple[str, ...] = ()) -> None:
        if self.best and self._above(self.direction * self.best.objective) < cost:
            return
        stage, values = self.stages.after(values), values.copy()

        def at_nominal() -> tuple[str, ...]:
            responder = Responder(stage)
            if responder.to(np.zeros(len(worst))).cost < math.inf:
                values[self.problem.adapts] = responder.decisions
                return ()
            if responder.to(worst).cost == math.inf:
                raise AuditError("A first stage has no response to its own worst outcome. Rescale the model.")
            values[self.problem.adapts] = responder.decisions
            text = (
                "The set leaves out the nominal outcome, which has no response. The values are for the worst."
            )
            return (Note(text, kind="values_at_worst"),)

        notes += in_time(self.control.child(self.control.remaining + grace.AUDIT, grace.AUDIT), at_nominal)
        checked = replace(audit(self.first, values), objective=self.direction * cost)
        if checked.faults:
            raise AuditError(f"The first stage failed its audit: {checked.faults[0]}. Rescale the model.")
        self.best = TwoStage(self.first, values, checked, -self.direction * math.inf, stage, worst, notes)
        self._publish()

    def _publish(self) -> None:
        if found := self.answer("time").found:
            if self.keep:
                self.keep(found)
            self.control.report(found.objective, found.bound)
