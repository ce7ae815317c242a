"""What a solver's answer becomes once it has been rounded and audited."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from histopt.arrays import Bools, Floats
from histopt.milp.solvers.records import SolverResult, Status
from histopt.robust.audit import ModelAudit, audit
from histopt.robust.model import RobustModel
from histopt.runtime import grace
from histopt.runtime.control import Clock, RunControl
from histopt.runtime.interrupts import abandonable

ROUNDING = 1e-7  # of the objective's unit: a bound this close to the objective is the objective
_DUST = 1e-11  # in a solver's units: a rule's number this small would only clutter its text


@dataclass(frozen=True, eq=False)
class AuditedSolution:
    """An audited solution."""

    robust: RobustModel
    values: Floats
    audit: ModelAudit
    bound: float

    @property
    def objective(self) -> float:
        return self.audit.objective


@dataclass(frozen=True, eq=False)
class Answer:
    """Here "infeasible" and "unbounded" are told apart, and each is proven."""

    status: Status
    found: AuditedSolution | None = None
    ray: Floats | None = None  # along which an unbounded objective improves
    faults: tuple[str, ...] = ()  # of a solver's answer that the audit refused
    outcomes: Floats | None = None  # of the parameters, one to a row, that no first stage can all answer
    idle: Bools | None = None  # variables that are known to need no rule in any optimum
    notes: tuple[str, ...] = ()


Keeper = Callable[[AuditedSolution], object]  # hears of each better solution


class Auditor:
    """Also audits the solutions that come up during a solve, since a stop may leave no time for the last."""

    def __init__(
        self, robust: RobustModel, unit: float, control: RunControl, keep: Keeper | None = None
    ) -> None:
        self._robust, self._unit, self._control, self._keep = robust, unit, control, keep
        self.sound: AuditedSolution | None = None  # the best solution that passed
        self._waiting: Floats | None = None
        self._rest = Clock(0)

    def watch(self, news: SolverResult) -> None:
        """Rests as long as it works, so that slow audits do not pile up behind a quick solver."""
        if news.values is not None:
            self._waiting = news.values
        if self._waiting is not None and self._rest.expired:
            working, values, self._waiting = Clock(), self._waiting, None
            self._answer(SolverResult("time", values, news.bound), lambda: self._control.expired)
            self._rest = Clock(working.elapsed)

    def judge(self, result: SolverResult) -> Answer:
        """An audit that is still going a moment after the stop is given up."""
        patience = self._control.child(self._control.remaining + grace.AUDIT, grace.AUDIT)
        return self._answer(result, lambda: patience.expired) or Answer("time")

    def best(self, status: Status, bound: float) -> Answer:
        """The best solution so far, under a bound in the solver's units."""
        if self.sound is not None:
            bound, objective = bound * self._unit, self.sound.objective
            is_reached = self._robust.model.direction * (objective - bound) <= ROUNDING * self._unit
            self.sound = replace(self.sound, bound=objective if is_reached else bound)
            if self._keep:
                self._keep(self.sound)
            self._control.report(objective, self.sound.bound)
        return Answer(status, self.sound)

    @property
    def cutoff(self) -> float:
        """The best solution's objective as the solver counts it, turned into one to minimise."""
        return self._robust.model.direction * self.sound.objective / self._unit if self.sound else math.inf

    def faults(self, values: Floats) -> tuple[str, ...]:
        """Those of an answer that is not to be kept even if it has none."""
        rounded = self._rounded(values)
        return abandonable(lambda: audit(self._robust, rounded).faults, lambda: self._control.expired) or ()

    def _rounded(self, values: Floats) -> Floats:
        model, rule_of = self._robust.model, self._robust.rule_of
        own = values[: len(model.cost)].copy()
        in_rules = np.append(rule_of, np.arange(len(own) - len(rule_of), len(own)))
        own[in_rules[np.abs(own[in_rules]) < _DUST]] = 0.0
        rounded: Floats = np.clip(np.where(model.is_integer, np.round(own), own), *model.tight_bounds())
        return rounded + 0.0

    def _answer(self, result: SolverResult, give_up: Callable[[], bool]) -> Answer | None:
        assert result.values is not None
        robust, model, values = self._robust, self._robust.model, self._rounded(result.values)
        known = self.sound.audit if self.sound and np.array_equal(values, self.sound.values) else None
        checked = known or abandonable(lambda: audit(robust, values), give_up)
        if checked is None:
            return None
        if checked.faults:
            return Answer("failed" if result.status == "optimal" else result.status, faults=checked.faults)
        if self.sound is None or model.direction * (checked.objective - self.sound.objective) <= 0:
            self.sound = AuditedSolution(robust, values, checked, result.bound)
        return self.best(result.status, result.bound)
