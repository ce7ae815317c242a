"""Solve a location problem: choose and combine the engines, and audit the plan."""

import math
from dataclasses import replace

import numpy as np

from histopt.errors import InfeasibleError, InputError, NoPlanError
from histopt.network.approximations import inner_approximation, outer_approximation
from histopt.network.audit import audit, audit_or_raise, checked_bound
from histopt.network.default_sizes import with_sizes
from histopt.network.diagnose import explain_infeasible, find_obstacle
from histopt.network.exact import solve_exactly
from histopt.network.features import has_side_constraints
from histopt.network.folding import instance_of
from histopt.network.instance import Instance
from histopt.network.plan import Outcome, Plan, StopReason
from histopt.network.problem import Problem
from histopt.network.search.engine import Search
from histopt.network.search.loading import load_engine
from histopt.network.search.model import supports
from histopt.network.search.target import Target
from histopt.network.settings import Progress, Settings, Watcher
from histopt.runtime.control import RunControl

__all__ = ["load_engine", "optimise"]

# Sizes of the compact model, in pairs of a site with a customer in a period.
SMALL_PAIRS = 3_000  # the general solver often closes what the search has left
MOST_PAIRS = 60_000  # beyond this it seldom finishes its first relaxation
NARROW_GAP = 0.005  # which the solver would hardly improve on a middling case
START_EFFORT = 0.5  # the search's, before the general solver takes over
LEAST_EXACT_SECONDS = 10.0
TRIAL_SECONDS = 3.0


def optimise(
    problem: Problem, settings: Settings, start: Plan | None = None, watcher: Watcher | None = None
) -> Outcome:
    """The best audited plan that the settings allow. The start is a hint, and need not be feasible.

    After a cancel it is the best so far.
    """
    if obstacle := find_obstacle(problem):
        raise InfeasibleError(obstacle)
    load_engine(sides=has_side_constraints(problem.network, problem.rules))
    control = settings.control.child(settings.time_limit)
    run = _Run(problem, settings, control, watcher)
    try:
        reason = run.solve(start and run.instance.folded(with_sizes(problem, start)))
    except TimeoutError:
        reason = "time"
    best = run.best
    if best.plan is not None:
        plan = run.instance.unfolded(run.instance.without_idle_sites(best.plan))
        objective = audit_or_raise(problem, plan).objective
        return Outcome(plan, objective, checked_bound(best.bound, objective), control.reason(reason))
    if best.bound < math.inf:
        raise NoPlanError(
            "No plan was found in the time allowed, though none is ruled out. "
            "Raise --time-limit, add capacity, or allow --split or --shortage-cost."
        )
    if settings.effort is not None:  # one of many quick solves, whose caller does the explaining
        raise InfeasibleError("No plan fits the sites.")
    raise InfeasibleError(explain_infeasible(problem, lambda changed: _is_feasible(changed, control)))


def _is_feasible(problem: Problem, control: RunControl) -> bool | None:
    if control.expired:
        return None
    try:
        quick = Settings(
            time_limit=min(TRIAL_SECONDS, control.remaining), gap=1.0, effort=START_EFFORT, control=control
        )
        optimise(problem, quick)
    except InfeasibleError:
        return False
    except NoPlanError:
        return None
    return True


class _Run:
    """The best plan and bound over all engines. A bound of inf says that there is no plan.

    Its plans are folded, as the engines take and give them.
    """

    def __init__(
        self, problem: Problem, settings: Settings, control: RunControl, watcher: Watcher | None
    ) -> None:
        self._problem, self._settings, self._control, self._watcher = problem, settings, control, watcher
        self.instance = instance_of(problem)
        self.best = Progress(math.inf, 0.0, None)

    @property
    def _is_settled(self) -> bool:
        return self.best.bound == math.inf or Target(self._settings.gap).is_met(
            self.best.objective, self.best.bound
        )

    @property
    def _pairs(self) -> int:
        allowed = np.isfinite(self.instance.unit_cost[:, self.instance.may_open])
        return int(allowed.sum()) * len(self.instance.demand) // len(allowed)

    def _take(self, news: Progress) -> None:
        leader = news if news.objective < self.best.objective else self.best
        bound = max(self.best.bound, news.bound)
        bound = bound if leader.plan is None else checked_bound(bound, leader.objective)
        self.best = Progress(leader.objective, bound, leader.plan)
        if self._watcher and self.best.bound < math.inf:
            self._watcher(replace(self.best, plan=leader.plan and self.instance.unfolded(leader.plan)))

    def solve(self, start: Plan | None) -> StopReason:
        self._take_if_sound(start)
        engine = self._settings.engine
        if engine != "search" and self.instance.unknown_to("search"):
            return self._solve_exactly(start, patient=True)
        if not supports(self.instance):
            if engine == "search":
                raise InputError(
                    "--engine search takes the multirange sets only (box, polyhedral, box-polyhedral and "
                    "multirange). Use --engine auto or --engine milp for this set."
                )
            self._search_approximations(start)
            if engine == "auto" and self._pairs > MOST_PAIRS and self.best.plan is not None:
                return "gap" if self._is_settled else "stall"
            return self._solve_exactly(start, patient=engine == "milp" or self.best.plan is None)
        if engine == "milp":
            effort = min(START_EFFORT, self._settings.effort or math.inf)
            settings = replace(self._settings, effort=effort)
            with self._brief_search(
                self.instance, settings, has_successor=self._pairs <= MOST_PAIRS
            ) as search:
                # Only the plan is taken, so that this engine's proof is its own.
                search.run(start, lambda news: self._take(replace(news, bound=0.0)))
            return self._solve_exactly(start, patient=True)
        return self._search(start)

    def _search(self, start: Plan | None) -> StopReason:
        """When it stalls, `auto` hands a small case over to the solver, and lends it a middling one."""
        settings, pairs = self._settings, self._pairs
        has_successor = settings.engine == "auto" and settings.effort is None and pairs <= MOST_PAIRS
        with Search(self.instance, settings, self._control, has_successor) as search:
            reason = search.run(start, self._take)
            if reason == "stall" and has_successor and pairs > SMALL_PAIRS and not search.exhausted:
                if not Target(NARROW_GAP).is_met(self.best.objective, self.best.bound):
                    self._solve_exactly(start, most=max(TRIAL_SECONDS, self._control.elapsed / 2))
                reason = search.resume(self.best, self._take)
        if reason == "stall" and has_successor and (pairs <= SMALL_PAIRS or search.exhausted):
            return self._solve_exactly(start, patient=self.best.plan is None)
        return reason

    def _brief_search(self, instance: Instance, settings: Settings, has_successor: bool = False) -> Search:
        """A search that leaves two thirds of the time for what follows it."""
        return Search(instance, settings, self._control.child(self._control.remaining / 3), has_successor)

    def _search_approximations(self, start: Plan | None) -> None:
        """A plan from a multirange set around the true one, and a bound from one inside it."""
        if (outer := outer_approximation(self.instance)) is None:
            return
        effort = min(
            START_EFFORT if self._pairs <= MOST_PAIRS else 20 * START_EFFORT,
            self._settings.effort or math.inf,
        )
        settings = replace(self._settings, effort=effort, gap=max(self._settings.gap, 1e-3))
        with self._brief_search(replace(self.instance, uncertainty=outer), settings) as search:
            search.run(start, lambda news: self._take_if_sound(news.plan))
        inner = replace(self.instance, uncertainty=inner_approximation(self.instance, self.best.plan))
        with self._brief_search(inner, replace(settings, effort=effort / 2)) as search:
            search.run(self.best.plan, lambda news: self._take(Progress(math.inf, news.bound, None)))

    def _take_if_sound(self, plan: Plan | None) -> None:
        found = Progress(math.inf, 0.0, None)
        if plan is not None and plan is not self.best.plan and self.instance.keeps_groups(plan):
            checked = audit(self._problem, self.instance.unfolded(plan))
            found = Progress(checked.objective, 0.0, plan) if checked.passed else found
        self._take(found)

    def _solve_exactly(self, start: Plan | None, patient: bool = False, most: float = math.inf) -> StopReason:
        """Unless patient, or told not to stall, the solver gets about as long as the run has taken so far."""
        if self._is_settled:
            return "gap"
        settings, seconds = self._settings, min(self._control.remaining, most)
        if settings.stall and not patient:
            seconds = min(seconds, max(LEAST_EXACT_SECONDS, self._control.elapsed))
        result = solve_exactly(
            self.instance,
            self._control.child(seconds),
            gap=settings.gap,
            threads=settings.thread_count,
            seed=settings.seed,
            start=self.best.plan or start,
            watcher=self._take,
        )
        cost = math.inf if result.plan is None else self.instance.cost(result.plan)
        self._take(Progress(cost, result.bound, result.plan))
        if self._is_settled or result.status == "optimal":
            return "gap"
        return "time" if self._control.expired else "stall"
