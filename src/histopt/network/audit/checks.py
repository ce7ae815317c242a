"""A plan's loads, reserves and costs, worked out afresh, and the rules that it breaks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.errors import AuditError
from histopt.network.audit.features import (
    described,
    fixed_cost,
    flow,
    flow_faults,
    least_load_faults,
    service_faults,
    service_shares,
    site_faults,
    size_faults,
    unit_costs,
    who,
)
from histopt.network.audit.reserves import reserves
from histopt.network.audit.supply import Supplied, supplied, supply_faults
from histopt.network.plan import Plan
from histopt.network.problem import Problem
from histopt.words import amount


@dataclass(frozen=True, eq=False)
class Audit:
    """A plan's faults and figures. The figures are worked out whether or not it has faults."""

    faults: tuple[str, ...]
    fixed_cost: float
    flow_cost: Floats  # for each of the plan's entries, at nominal demand; inf on a pair without a cost
    cost_reserve: float
    load: Floats  # (periods, sites), at nominal demand
    reserve: Floats  # (periods, sites)
    unserved: Floats  # (periods, customers)
    service: Floats  # (service rules, periods): the share of demand that is served from within its distance
    supplied: Supplied | None

    @property
    def passed(self) -> bool:
        return not self.faults

    @property
    def supply_cost(self) -> float:
        return 0.0 if self.supplied is None else self.supplied.cost

    @property
    def nominal_cost(self) -> float:
        return self.fixed_cost + self.supply_cost + float(self.flow_cost.sum())

    @property
    def objective(self) -> float:
        """The worst-case cost."""
        return self.nominal_cost + self.cost_reserve


def tolerance(problem: Problem) -> float:
    """The relative rounding error allowed in a load or a share. Split shares come from a linear program."""
    return 1e-7 if problem.rules.split else 1e-9


def needs_a_site(problem: Problem) -> Bools:
    """By period and customer: is there demand, or could there be?"""
    needed = problem.demand.values > 0
    return needed if problem.uncertainty is None else needed | (problem.uncertainty.scale > 0)


def audit(problem: Problem, plan: Plan) -> Audit:
    """Recompute a plan's loads, reserves and costs, and list every rule that it breaks."""
    _require_shape(problem, plan)
    sizing = tuple(size_faults(problem, plan))
    problem = problem.sized(plan)
    network, demand = problem.network, problem.demand.values
    periods, sites = len(demand), len(network.sites)
    quantity = demand[plan.period, plan.customer] * plan.share
    served = plan.site < sites
    load = _totals(plan.period[served], plan.site[served], quantity[served], (periods, sites))
    reserve = _capacity_reserves(problem, plan)
    unit_cost = unit_costs(problem, plan)
    service, inbound = service_shares(problem, plan), supplied(problem, plan)
    faults = (
        *sizing,
        *site_faults(problem, plan),
        *_share_faults(problem, plan),
        *_entry_faults(problem, plan, unit_cost),
        *flow_faults(problem, plan),
        *_capacity_faults(problem, load, reserve),
        *least_load_faults(problem, plan, load, tolerance(problem)),
        *service_faults(problem, service, tolerance(problem)),
        *supply_faults(problem, inbound),
    )
    return Audit(
        faults=faults,
        fixed_cost=fixed_cost(problem, plan),
        flow_cost=np.where(quantity > 0, unit_cost, 0.0) * quantity,
        cost_reserve=_cost_reserve(problem, plan, unit_cost),
        load=load,
        reserve=reserve,
        unserved=_totals(plan.period[~served], plan.customer[~served], quantity[~served], demand.shape),
        service=service,
        supplied=inbound,
    )


def audit_or_raise(problem: Problem, plan: Plan) -> Audit:
    """Audit an engine's plan, in which any fault is a bug."""
    found = audit(problem, plan)
    if not found.passed:
        raise AuditError(
            "A plan failed its audit and was not written. This is a bug in histopt; please report it.\n"
            + "\n".join(found.faults)
        )
    return found


def checked_bound(bound: float, cost: float) -> float:
    """An engine's bound may pass the audited cost by rounding alone. No cost is negative."""
    if math.isnan(bound) or bound > cost * (1 + 1e-6) > 0:
        raise AuditError(f"The bound {bound} exceeds the plan's cost {cost}. Please report this bug.")
    return min(max(bound, 0.0), cost)


def _require_shape(problem: Problem, plan: Plan) -> None:
    periods, customers = problem.demand.values.shape
    sites = len(problem.network.sites)
    limits = ((plan.period, periods), (plan.customer, customers), (plan.site, sites + 1))
    if len(plan.is_open) != sites or any(
        len(index) != len(plan.share) or ((index < 0) | (index >= limit)).any() for index, limit in limits
    ):
        raise AuditError("The plan speaks of sites, customers or periods that the problem does not have.")
    sizes = problem.network.sizes
    if sizes and plan.size is not None and (len(plan.size) != sites or plan.size.max() >= len(sizes.site)):
        raise AuditError("The plan speaks of sizes that the problem does not have.")


def _totals(row: Ints, column: Ints, values: Floats, shape: tuple[int, ...]) -> Floats:
    flat = np.bincount(row * shape[1] + column, values, minlength=shape[0] * shape[1])
    return flat.astype(float).reshape(shape)


def _capacity_reserves(problem: Problem, plan: Plan) -> Floats:
    periods, customers = problem.demand.values.shape
    sites, uncertainty = len(problem.network.sites), problem.uncertainty
    reserve = np.zeros(periods * sites)
    if uncertainty is not None:
        # A table may name one flow twice, and the parts deviate as one.
        flows, entry = np.unique(
            (plan.site * periods + plan.period) * customers + plan.customer, return_inverse=True
        )
        site, period, customer = np.unravel_index(flows, (sites + 1, periods, customers))
        exposure = np.bincount(entry, plan.share) * uncertainty.scale[period, customer]
        for number, deviations in enumerate(uncertainty.capacity_sets):
            mine = site == number if len(uncertainty.capacity_sets) > 1 else site < sites
            row = period[mine] * sites + site[mine]
            found = reserves(deviations, row, exposure[mine], customers)
            reserve[: len(found)] += found
    return reserve.reshape(periods, sites)


def _cost_reserve(problem: Problem, plan: Plan, unit_cost: Floats) -> float:
    uncertainty = problem.uncertainty
    if uncertainty is None or uncertainty.cost_set is None:
        return 0.0
    priced = np.where(np.isfinite(unit_cost), unit_cost, 0.0) * plan.share
    exposure = (
        _totals(plan.period, plan.customer, priced, uncertainty.scale.shape) * uncertainty.scale
    ).ravel()
    return float(reserves(uncertainty.cost_set, np.zeros(len(exposure), int), exposure, len(exposure)).sum())


def _share_faults(problem: Problem, plan: Plan) -> Iterator[str]:
    shape, slack = problem.demand.values.shape, tolerance(problem)
    total = _totals(plan.period, plan.customer, plan.share, shape)
    yield from described(
        (np.abs(total - 1) > slack) & (needs_a_site(problem) | (total != 0)),
        lambda t, j: (
            f"The shares of {who(problem, t, j)} add up to {total[t, j]:.10g}, not 1."
            if total[t, j]
            else f"No site serves {who(problem, t, j)}."
        ),
    )
    if not problem.rules.split:
        used = plan.share > 0
        cell, site = (plan.period[used], plan.customer[used]), plan.site[used]
        some_site = np.zeros(shape, dtype=np.int64)
        some_site[cell] = site
        yield from described(
            _totals(*cell, (some_site[cell] != site).astype(float), shape) > 0,
            lambda t, j: f"The demand of {who(problem, t, j)} is divided, which needs --split.",
        )


def _entry_faults(problem: Problem, plan: Plan, unit_cost: Floats) -> Iterator[str]:
    period, customer, share = plan.period.item, plan.customer.item, plan.share
    yield from described(
        ~(share >= 0), lambda k: f"The share of {who(problem, period(k), customer(k))} is {share[k]:g}."
    )
    used, is_open = plan.share > 0, np.append(plan.is_open, True)[plan.site]
    yield from described(used & ~is_open, lambda k: f"{flow(problem, plan, k)}, but it is not open.")
    yield from described(
        used & ~np.isfinite(unit_cost),
        lambda k: f"{flow(problem, plan, k)}, but that pair has no cost and is forbidden.",
    )


def _capacity_faults(problem: Problem, load: Floats, reserve: Floats) -> Iterator[str]:
    network = problem.network

    def describe(period: int, site: int) -> str:
        kept, capacity = reserve[period, site], network.capacity[site]
        return (
            f"Site {network.sites[site]} is {amount(load[period, site] + kept - capacity)} over "
            f"its capacity of {amount(capacity)} in period {problem.demand.periods[period]}: "
            f"its load is {amount(load[period, site])}"
            + (f" and its reserve {amount(kept)}." if kept else ".")
        )

    yield from described(~(load + reserve <= network.capacity * (1 + tolerance(problem))), describe)
