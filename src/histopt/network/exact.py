"""The exact engine: the compact model on a general solver, with its answers rounded and checked."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse

from histopt.arrays import Floats
from histopt.errors import NoPlanError
from histopt.milp.solvers.records import Request, Result
from histopt.milp.solvers.run import solve
from histopt.network.compact import Compact, compact_model, needs_service
from histopt.network.instance import Instance
from histopt.network.plan import Plan
from histopt.network.settings import Progress, Watcher
from histopt.runtime.control import RunControl

ExactStatus = Literal["optimal", "infeasible", "time", "nodes", "interrupt"]
# Half of what the audit allows, as a share of capacity.
_SINGLE_SOURCE_TOLERANCE, _SPLIT_TOLERANCE = 5e-10, 5e-8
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
    except KeyboardInterrupt:
        status = "interrupt"
    if status == "optimal" and record.plan is None and record.bound >= cutoff - 1e-9 * abs(cutoff):
        status = "infeasible"
    return ExactResult(record.plan, min(record.bound, record.cost), status)


class _Record:
    """The best plan that fits and beats the cutoff, and the best bound."""

    def __init__(self, instance: Instance, cutoff: float, watcher: Watcher | None) -> None:
        self.instance, self.cutoff, self.watcher = instance, cutoff, watcher
        self.plan: Plan | None = None
        self.cost = cutoff
        self.bound = -math.inf
        self.bounds_hold = True  # until capacities are shrunk

    def offer(self, plan: Plan) -> None:
        if _keeps_rules(self.instance, plan):
            cost = self.instance.cost(plan)
            if cost < self.cost and not _overloads(self.instance, plan).any():
                self.plan, self.cost = plan, cost

    def take(self, compact: Compact, result: Result) -> None:
        if self.bounds_hold:
            self.bound = max(self.bound, result.bound * compact.cost_unit)
        if result.values is not None:
            self.offer(compact.plan(result.values))
        if self.watcher:
            objective = math.inf if self.plan is None else self.cost
            self.watcher(Progress(objective, min(self.bound, self.cost), self.plan))


def _solve_until_it_fits(record: _Record, control: RunControl, request: Request) -> ExactStatus:
    """A solver's tolerances can let a site run slightly over. Each new attempt rules that answer out."""
    instance = record.instance
    compact = compact_model(instance, control)
    for attempt in range(_ATTEMPTS):
        result = _attempt(record, compact, control, replace(request, strict=attempt > 0))
        if result.status in ("time", "nodes", "interrupt"):
            return result.status
        if result.status in ("infeasible", "unbounded") and record.bounds_hold:  # every column is bounded
            record.bound = math.inf
            return "infeasible" if record.plan is None else "optimal"
        if result.status != "optimal" or result.values is None:
            if attempt > 0:
                break
            continue
        plan = compact.plan(result.values)
        overload = _overloads(instance, plan)
        if not overload.any():
            return "optimal"
        if not instance.split:
            compact = _without_loads(compact, plan, overload)
        elif attempt > 0:
            record.bounds_hold = False
            capacity = np.maximum(compact.instance.capacity - 2**attempt * overload.max(axis=1), 0)
            compact = compact_model(replace(instance, capacity=capacity), control)
    if record.plan is None:
        raise NoPlanError(
            "The solver failed on the compact model, for want of memory or of precision. Use --engine search."
        )
    return "nodes"


def _attempt(record: _Record, compact: Compact, control: RunControl, request: Request) -> Result:
    start = None if record.plan is None else compact.start(record.plan)
    request = replace(request, start=start, cutoff=record.cutoff / compact.cost_unit)
    result = solve(compact.model, control, request, lambda news: record.take(compact, news))
    record.take(compact, result)
    return result


def _keeps_rules(instance: Instance, plan: Plan) -> bool:
    is_open = instance.open_sites(plan)
    need = plan.period * instance.demand.shape[1] + plan.customer
    is_served = needs_service(instance).ravel() | np.isin(np.arange(instance.demand.size), need)
    return bool(
        (is_open >= instance.must_open).all()
        and (is_open <= instance.may_open).all()
        and instance.min_sites <= is_open.sum() <= instance.max_sites
        and plan.site.max(initial=0) < len(is_open)
        and need.max(initial=0) < instance.demand.size
        and is_open[plan.site].all()
        and (plan.share > 0).all()
        and (instance.split or (plan.share == 1).all())
        and (np.abs(np.bincount(need, plan.share, instance.demand.size) - is_served) < 1e-9).all()
    )


def _overloads(instance: Instance, plan: Plan) -> Floats:
    """By how much each site is over its capacity in each period; 0 where it is within the tolerance."""
    periods, customers = instance.demand.shape
    slot = plan.site * periods + plan.period
    size = len(instance.capacity) * periods
    load = np.bincount(slot, instance.demand[plan.period, plan.customer] * plan.share, size)
    capacity = np.repeat(instance.capacity, periods)
    if sets := instance.uncertainty.capacity_sets:
        exposure = instance.uncertainty.scale[plan.period, plan.customer] * plan.share
        heaviest = load + max(each.reach for each in sets) * np.bincount(slot, exposure, size)
        order = np.argsort(slot, kind="stable")
        starts = np.searchsorted(slot[order], np.arange(size + 1))
        for doubtful in np.flatnonzero(heaviest > capacity):
            capacity_set = instance.uncertainty.capacity_set(doubtful // periods)
            assert capacity_set is not None
            flows = order[starts[doubtful] : starts[doubtful + 1]]
            by_customer = np.bincount(plan.customer[flows], exposure[flows], customers).astype(float)
            load[doubtful] += capacity_set.reserve(by_customer)
    tolerance = _SPLIT_TOLERANCE if instance.split else _SINGLE_SOURCE_TOLERANCE
    return np.where(load > capacity * (1 + tolerance), load - capacity, 0.0).reshape(-1, periods)


def _without_loads(compact: Compact, plan: Plan, overload: Floats) -> Compact:
    """Forbids each overloaded site its set of customers. No plan that fits is lost, so bounds still hold."""
    model, flows, sites = compact.model, compact.flows, len(compact.instance.capacity)
    chosen = compact.start(plan)[1][sites:] > 0
    # Only with downward bands can a further customer lighten a site.
    only_grows = all(each.symmetric for each in compact.instance.uncertainty.capacity_sets)
    cut = np.flatnonzero((overload[flows.site, flows.period] > 0) & (chosen | (not only_grows)))
    _, row = np.unique(flows.site[cut] * overload.shape[1] + flows.period[cut], return_inverse=True)
    upper = np.bincount(row, chosen[cut]) - 1
    rows = sparse.csr_array(
        (np.where(chosen[cut], 1.0, -1.0), (row, sites + cut)), shape=(len(upper), len(model.cost))
    )
    model = replace(
        model,
        matrix=sparse.vstack([model.matrix, rows], format="csr"),
        row_lower=np.append(model.row_lower, np.full(len(upper), -np.inf)),
        row_upper=np.append(model.row_upper, upper),
    )
    return replace(compact, model=model)
