"""The exact engine: the compact model on a general solver, with its answers rounded and checked."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse

from histopt.arrays import Floats
from histopt.errors import NoPlanError
from histopt.milp.solvers.records import Request, SolverResult
from histopt.milp.solvers.run import solve
from histopt.network.audit import audit, checked_bound, tolerance
from histopt.network.compact import Compact, compact_model
from histopt.network.instance import Instance
from histopt.network.plan import Plan
from histopt.network.settings import Progress, Watcher
from histopt.runtime.control import RunControl

ExactStatus = Literal["optimal", "infeasible", "time", "nodes", "interrupt"]
_ATTEMPTS = 20


@dataclass(frozen=True, eq=False)
class ExactResult:
    """With a cutoff, "infeasible" means that no plan is cheaper than it. The bound is always valid."""

    plan: Plan | None
    bound: float
    status: ExactStatus


def solve_exactly(
    instance: Instance,
    control: RunControl,
    *,
    gap: float,
    threads: int,
    seed: int,
    start: Plan | None = None,
    cutoff: float = math.inf,
    node_limit: int | None = None,
    watcher: Watcher | None = None,
) -> ExactResult:
    """Thread-safe; a cancel from another thread stops it. The start is only a hint.

    Raises InputError if the model cannot fit in memory, and NoPlanError if the solver fails with no plan.
    """
    record = _Record(instance, cutoff, watcher)
    request = Request(gap=gap, threads=threads, seed=seed, node_limit=node_limit)
    status: ExactStatus
    try:
        if start is not None:
            record.offer(start)
        status = _solve_until_it_fits(record, control, request)
    except TimeoutError:
        status = "time"
    if status == "time" and control.cancelled:
        status = "interrupt"
    if status == "optimal" and record.plan is None and record.bound >= cutoff - 1e-9 * abs(cutoff):
        status = "infeasible"
    return ExactResult(record.plan, record.proven, status)


class _Record:
    """The best plan that fits and beats the cutoff, and the best bound."""

    def __init__(self, instance: Instance, cutoff: float, watcher: Watcher | None) -> None:
        self.instance, self.cutoff, self.watcher = instance, cutoff, watcher
        self.problem = instance.as_problem()
        self.plan: Plan | None = None
        self.cost = cutoff
        self.bound = -math.inf
        self.bounds_hold = True  # until capacities are shrunk

    @property
    def proven(self) -> float:
        """The bound, checked. Under a cutoff it speaks only for cheaper plans, and may pass the cost."""
        is_checked = self.plan is not None and self.cutoff == math.inf and self.bound > 0
        return checked_bound(self.bound, self.cost) if is_checked else min(self.bound, self.cost)

    def offer(self, plan: Plan) -> None:
        is_sound, overload = self.audited(plan)
        if is_sound and not overload.any() and (cost := self.instance.cost(plan)) < self.cost:
            self.plan, self.cost = plan, cost

    def audited(self, plan: Plan) -> tuple[bool, Floats]:
        """Whether the plan passes, and each overload (sites, periods) beyond half the tolerance."""
        found = audit(self.problem, replace(plan, is_open=self.instance.open_sites(plan)))
        load, capacity = (found.load + found.reserve).T, self.instance.capacity[:, None]
        is_over = load > capacity * (1 + tolerance(self.problem) / 2)
        return found.passed and self.instance.keeps_groups(plan), np.where(is_over, load - capacity, 0.0)

    def take(self, compact: Compact, result: SolverResult) -> None:
        if self.bounds_hold:
            self.bound = max(self.bound, result.bound * compact.cost_unit)
        if result.values is not None:
            self.offer(compact.plan(result.values))
        if self.watcher:
            objective = math.inf if self.plan is None else self.cost
            self.watcher(Progress(objective, self.proven, self.plan))


def _solve_until_it_fits(record: _Record, control: RunControl, request: Request) -> ExactStatus:
    """A solver's tolerances can let a plan just break a rule. Each new attempt rules that answer out."""
    instance = record.instance
    compact = compact_model(instance, control)
    for attempt in range(_ATTEMPTS):
        result = _attempt(record, compact, control, replace(request, strict=attempt > 0))
        if result.status in ("time", "nodes"):
            return result.status
        if result.status in ("infeasible", "unbounded") and record.bounds_hold:  # every column is bounded
            record.bound = math.inf
            return "infeasible" if record.plan is None else "optimal"
        if result.status != "optimal" or result.values is None:
            if attempt > 0:
                break
            continue
        plan = compact.plan(result.values)
        is_sound, overload = record.audited(plan)
        if is_sound and not overload.any():
            return "optimal"
        if not instance.split:
            compact = _without_loads(compact, plan, overload) if overload.any() else _without(compact, plan)
        elif attempt > 0:
            record.bounds_hold = False
            capacity = np.maximum(compact.instance.capacity - 2**attempt * overload.max(axis=1), 0)
            stricter = compact.instance if overload.any() else _stricter(compact.instance, 2**attempt * 1e-7)
            compact = compact_model(replace(stricter, capacity=capacity), control)
    if record.plan is None:
        raise NoPlanError(
            "The solver failed on the compact model, for want of memory or of precision. Use --engine search."
        )
    return "nodes"


def _attempt(record: _Record, compact: Compact, control: RunControl, request: Request) -> SolverResult:
    start = None if record.plan is None else compact.start(record.plan)
    request = replace(request, start=start, cutoff=record.cutoff / compact.cost_unit)
    result = solve(compact.model, control, request, lambda news: record.take(compact, news))
    record.take(compact, result)
    return result


def _without_loads(compact: Compact, plan: Plan, overload: Floats) -> Compact:
    """Forbids each overloaded site its set of customers. No plan that fits is lost, so bounds still hold."""
    model, flows, sites = compact.model, compact.flows, len(compact.instance.capacity)
    chosen = compact.start(plan)[1][sites:] > 0
    # Only with downward bands can a further customer lighten a site.
    only_grows = all(each.symmetric for each in compact.instance.uncertainty.capacity_sets)
    cut = np.flatnonzero((overload[flows.site, flows.period] > 0) & (chosen | (not only_grows)))
    _, row = np.unique(flows.site[cut] * overload.shape[1] + flows.period[cut], return_inverse=True)
    upper = np.bincount(row, chosen[cut]).astype(float) - 1
    rows = sparse.csr_array(
        (np.where(chosen[cut], 1.0, -1.0), (row, sites + cut)), shape=(len(upper), len(model.cost))
    )
    return _with_rows(compact, rows, upper)


def _without(compact: Compact, plan: Plan) -> Compact:
    """Forbids a plan that just misses a least load, a service share or its supply, and it with more sites."""
    columns, values = compact.start(plan)
    row = sparse.csr_array((values, columns, [0, len(columns)]), shape=(1, len(compact.model.cost)))
    return _with_rows(compact, row, np.array([values.sum() - 1]))


def _stricter(instance: Instance, margin: float) -> Instance:
    supply = instance.supply
    return replace(
        instance,
        min_load=None if instance.min_load is None else instance.min_load * (1 + margin),
        service=tuple(replace(rule, share=min(rule.share * (1 + margin), 1.0)) for rule in instance.service),
        supply=supply and replace(supply, capacity=supply.capacity * (1 - margin)),
    )


def _with_rows(compact: Compact, rows: sparse.csr_array, upper: Floats) -> Compact:
    model = compact.model
    model = replace(
        model,
        matrix=sparse.vstack([model.matrix, rows], format="csr"),
        row_lower=np.append(model.row_lower, np.full(len(upper), -np.inf)),
        row_upper=np.append(model.row_upper, upper),
    )
    return replace(compact, model=model)
