"""A set of sites whose assignment goes to the general solver: a linear program, or a tiny integer one."""

from dataclasses import replace
from functools import partial

import numpy as np

from histopt.arrays import Floats
from histopt.network.exact import ExactResult, solve_exactly
from histopt.network.instance import Instance
from histopt.network.plan import Plan
from histopt.network.problem import Uncertainty
from histopt.network.search.assignment.configuration import Configuration, Proposal, Task
from histopt.network.search.thread_pool import CALL_WORK, ThreadPool

JOINT_PAIRS = 12_000  # up to here all periods go into one program, which is exact for the cost row too
FIRST_CHOICES = 8  # sites that each customer may use at first; doubled in each later pass
MOST_NODES = 500
WORK_PER_PAIR = 2_000


class SolverConfiguration(Configuration):
    def __init__(self, proposal: Proposal, instance: Instance, pool: ThreadPool) -> None:
        super().__init__(proposal)
        self._instance = replace(instance, must_open=proposal.is_open, may_open=proposal.is_open)
        self._quantity, self._pool = proposal.quantity, pool
        self._is_joint = (
            instance.demand.size * proposal.is_open.sum() <= JOINT_PAIRS or len(instance.demand) == 1
        )
        self._choices = int(proposal.is_open.sum()) if self._is_joint else FIRST_CHOICES
        self._results: dict[int, ExactResult] = {}

    def tasks(self, count: int, work: float, cutoff: float, tolerance: float) -> list[Task]:
        return [partial(self._solve, part) for part in range(1 if self._is_joint else len(self._quantity))]

    def _solve(self, part: int) -> int:
        if self._pool.stopped:
            return 0
        instance = self._instance if self._is_joint else self._period(part)
        self._results[part] = solve_exactly(
            instance, self._pool.control, gap=0.0, threads=1, seed=0, node_limit=MOST_NODES
        )
        return self._work(instance.demand.size)

    def _work(self, cells: int) -> int:
        return 60 * CALL_WORK + WORK_PER_PAIR * cells * min(self._choices, int(self.is_open.sum()))

    def _period(self, index: int) -> Instance:
        """One period at the scenario's costs, each customer with only its nearest sites."""
        instance, here = self._instance, slice(index, index + 1)
        demand = instance.demand[here]
        unit_cost = np.where(
            self.is_open[:, None], instance.unit_cost[index if len(instance.unit_cost) > 1 else 0], np.inf
        )
        if self._choices < self.is_open.sum():
            unit_cost[unit_cost > np.partition(unit_cost, self._choices - 1, axis=0)[self._choices - 1]] = (
                np.inf
            )
        markup: Floats = np.divide(self._quantity[here], demand, out=np.ones_like(demand), where=demand > 0)
        uncertainty = Uncertainty(instance.uncertainty.scale[here], instance.uncertainty.capacity_sets)
        no_rent = np.zeros_like(instance.fixed_cost)
        return replace(
            instance,
            demand=demand,
            unit_cost=(unit_cost * markup)[None],
            uncertainty=uncertainty,
            fixed_cost=no_rent,
            supply=instance.supply and replace(instance.supply, mix=instance.supply.mix[here]),
        )

    def collect(self) -> None:
        results = [self._results.pop(part) for part in sorted(self._results)]
        if len(results) < (1 if self._is_joint else len(self._quantity)):
            return
        self.work += self._work(self._quantity.size)
        self.finished = bool(self._choices >= self.is_open.sum())
        self._choices, self.is_tried = 2 * self._choices, True
        if self.finished:
            rent = 0.0 if self._is_joint else float(self._instance.fixed_cost[self.is_open].sum())
            bounds = [np.inf if result.status == "infeasible" else result.bound for result in results]
            self.bound = max(self.bound, np.inf if np.inf in bounds else rent + sum(bounds))
        plans = [result.plan for result in results if result.plan is not None]
        if len(plans) == len(results):
            period = np.concatenate([plan.period + part for part, plan in enumerate(plans)])
            flows = [
                np.concatenate([getattr(plan, name) for plan in plans])
                for name in ("customer", "site", "share")
            ]
            cost = self._instance.cost(self._instance.plan(self.is_open, period, *flows))
            if cost < self.cost:
                self.cost, self.plan = cost, Plan(self.is_open, period, *flows)
