"""The search engine: take turns between the main search and its regions until there is a reason to stop."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from histopt.arrays import Floats
from histopt.network.audit import checked_bound
from histopt.network.instance import Instance
from histopt.network.plan import Plan, StopReason
from histopt.network.search.assignment.configuration import Configuration, Proposal
from histopt.network.search.assignment.single_source import SingleSourceConfiguration
from histopt.network.search.assignment.solver import SolverConfiguration
from histopt.network.search.core import Core
from histopt.network.search.heuristics.quick_plan import quick_plan
from histopt.network.search.model import model_of
from histopt.network.search.neighbourhoods import Regions
from histopt.network.search.target import target_for
from histopt.network.search.thread_pool import WORK_PER_SECOND, ThreadPool
from histopt.network.settings import Progress, Settings, Watcher
from histopt.runtime import grace
from histopt.runtime.control import RunControl
from histopt.runtime.interrupts import Answer, in_time

SHORTEST_TURN, LONGEST_TURN = 0.002 * WORK_PER_SECOND, 0.06 * WORK_PER_SECOND
PATIENCE = 6 * WORK_PER_SECOND  # the least work without progress that counts as a stall
PATIENT_PAIRS = 2_000  # a smaller case is handed over sooner
PROGRESS = 0.9  # the gap must shrink to this share of itself
HUGE_CUSTOMERS, HUGE_PAIRS = 2_000, 500_000  # from either, the first plan of the search takes seconds
TINY_PAIRS = 300  # under side constraints, the general solver closes such a configuration sooner
LAST_REGIONS = 12  # tried in vain after the tree is finished


class Search:
    def __init__(
        self, instance: Instance, settings: Settings, control: RunControl, has_successor: bool = False
    ) -> None:
        """With a successor, which is the exact engine, the search always may stall, even without a plan.

        Raises TimeoutError if a huge model cannot even be set up in time.
        """
        self._has_successor = has_successor
        self._instance, self._settings = instance, settings
        customers, sites = instance.demand.shape[1], len(instance.capacity)
        self._is_huge = customers >= HUGE_CUSTOMERS or instance.demand.size * sites >= HUGE_PAIRS
        self._overrun = control.child(control.remaining + grace.SOLVER)
        self._pool = ThreadPool(settings.thread_count, control.child())
        self._random = np.random.default_rng(settings.seed)
        self._model = model = self._step(partial(model_of, instance))
        self._core = self._step(
            lambda: Core(
                model, target_for(model, settings.gap), self._pool, self._new_configuration, self._random
            )
        )
        self._regions = Regions(self._core, self._random)
        self._gap_to_beat, self._work_at_progress = math.inf, 0
        self._progress = Progress(math.inf, 0.0, None)

    @property
    def work(self) -> int:
        return self._core.work + self._regions.work

    @property
    def exhausted(self) -> bool:
        """Nothing is left to try, though the cost row or split reserves may have left a gap."""
        return self._core.exhausted and (
            not self._regions.is_useful or self._regions.failures >= LAST_REGIONS
        )

    def __enter__(self) -> "Search":
        return self

    def __exit__(self, *error: object) -> None:
        self._pool.close()

    def run(self, start: Plan | None, watcher: Watcher) -> StopReason:
        """The watcher hears of the best plan and bound after every turn. A bound of inf means no plan."""
        if self._pool.stopped and not self._is_huge:
            return "time"
        try:
            if self._core.swaps is None:
                self._begin(watcher)
            return self._take_turns(start, watcher)
        except TimeoutError:
            return "time"

    def resume(self, known: Progress, watcher: Watcher) -> StopReason:
        """Carry on, with no successor, from what the exact engine has found meanwhile."""
        is_new = known.objective < self._progress.objective
        self._has_successor, self._progress = False, known
        return self.run(known.plan if is_new else None, watcher)

    def _begin(self, watcher: Watcher) -> None:
        starts = self._step(self._core.choose_first_sites)
        if self._is_huge:
            self._offer_quick_plan(watcher)
        self._step(partial(self._core.begin, starts))

    def _take_turns(self, start: Plan | None, watcher: Watcher) -> StopReason:
        if start is not None:
            self._propose(start)
        while True:
            self._update_progress()
            watcher(self._progress)
            if reason := self._reason_to_stop():
                return reason
            work = min(max(self.work / 20 / self._pool.threads, SHORTEST_TURN), LONGEST_TURN)
            if self._regions.is_useful and (self._core.exhausted or self._regions.work < self._regions.due):
                self._step(partial(self._regions.turn, work))
            else:
                self._step(partial(self._core.turn, work))

    def _step(self, work: Callable[[], Answer]) -> Answer:
        """On a huge model one call of a kernel may take seconds, so this thread only waits for it."""
        return in_time(self._overrun, work) if self._is_huge else work()

    def _offer_quick_plan(self, watcher: Watcher) -> None:
        """It stands until the search has a better one, and does not steer the search."""
        core, seed = self._core, self._settings.seed
        assert core.swaps is not None
        found = core.plan and (core.plan, core.cost)
        if not found and self._model.wanted.any() and not self._model.side:
            found = self._step(partial(quick_plan, self._model, core.swaps, self._pool, seed))
        if found:
            self._progress = Progress(found[1], 0.0, self._outer_plan(found[0]))
            watcher(self._progress)

    def _propose(self, start: Plan) -> None:
        instance = self._instance
        is_open = instance.open_sites(start) & instance.may_open | instance.must_open
        self._core.propose(is_open, start=start.only(start.site < len(is_open)))

    def _reason_to_stop(self) -> StopReason | None:
        progress, effort = self._progress, self._settings.effort
        if self._core.target.is_met(progress.objective, progress.bound) or progress.bound == math.inf:
            return "gap"
        if self._pool.stopped:
            return "time"
        if self.exhausted:
            return "stall"
        may_give_up = self._core.plan is not None or self._has_successor
        if effort is not None and self.work >= effort * WORK_PER_SECOND * (1 if may_give_up else 5):
            return "stall"
        if progress.objective - progress.bound < self._gap_to_beat:
            self._gap_to_beat = PROGRESS * (progress.objective - progress.bound)
            self._work_at_progress = self.work
        is_stalled = self.work - self._work_at_progress > max(self._patience(), self._work_at_progress)
        return "stall" if is_stalled and may_give_up else None

    def _patience(self) -> float:
        """The exact engine is best on small cases, split reserves, and proofs that there is no plan."""
        if not self._has_successor:
            return PATIENCE if self._settings.stall else math.inf
        is_weak = self._progress.plan is None or (self._instance.split and self._model.sites.depth.any())
        size = 0.0 if is_weak else math.prod(self._model.shape) / PATIENT_PAIRS
        return PATIENCE * min(max(size, 1 / 8), 1.0)

    def _new_configuration(self, proposal: Proposal, step_size: Floats) -> Configuration:
        is_tiny = self._instance.demand.size * proposal.is_open.sum() <= TINY_PAIRS
        if self._instance.split or (self._model.side and is_tiny):
            return SolverConfiguration(proposal, self._instance, self._pool)
        return SingleSourceConfiguration(
            proposal, self._model, step_size, self._pool, int(self._random.integers(1 << 62))
        )

    def _update_progress(self) -> None:
        core, cost, plan = self._core, self._progress.objective, self._progress.plan
        if core.plan is not None and core.cost < cost:
            cost, plan = core.cost, self._outer_plan(core.plan)
        bound = max(self._progress.bound, core.bound)
        if plan is not None:
            bound = checked_bound(bound, cost)
        self._progress = Progress(cost, math.inf if bound >= core.ceiling else bound, plan)

    def _outer_plan(self, plan: Plan) -> Plan:
        """Leave out the cells without demand that have no open site."""
        costs = self._instance.unit_cost
        is_allowed = np.isfinite(costs[plan.period if len(costs) > 1 else 0, plan.site, plan.customer])
        kept = plan.only(is_allowed & plan.is_open[plan.site])
        return replace(kept, is_open=plan.is_open[: self._instance.real_sites])
