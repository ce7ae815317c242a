"""A plan's loads, reserves and costs, worked out afresh, and the rules that it breaks."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.errors import AuditError
from histopt.network.audit.reserves import reserves
from histopt.network.plan import Plan
from histopt.network.problem import Problem
from histopt.words import amount, counted, listing

SHOWN_PER_KIND = 5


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

    @property
    def passed(self) -> bool:
        return not self.faults

    @property
    def nominal_cost(self) -> float:
        return self.fixed_cost + float(self.flow_cost.sum())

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
    network, demand = problem.network, problem.demand.values
    periods, sites = len(demand), len(network.sites)
    quantity = demand[plan.period, plan.customer] * plan.share
    served = plan.site < sites
    load = _totals(plan.period[served], plan.site[served], quantity[served], (periods, sites))
    reserve = _capacity_reserves(problem, plan)
    unit_cost = _unit_costs(problem, plan)
    payments = periods if problem.rules.fixed_per_period else 1
    faults = (
        *_site_faults(problem, plan),
        *_share_faults(problem, plan),
        *_flow_faults(problem, plan, unit_cost),
        *_capacity_faults(problem, load, reserve),
    )
    return Audit(
        faults=faults,
        fixed_cost=float(network.fixed_cost[plan.is_open].sum() * payments),
        flow_cost=np.where(quantity > 0, unit_cost, 0.0) * quantity,
        cost_reserve=_cost_reserve(problem, plan, unit_cost),
        load=load,
        reserve=reserve,
        unserved=_totals(plan.period[~served], plan.customer[~served], quantity[~served], demand.shape),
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


def _totals(row: Ints, column: Ints, values: Floats, shape: tuple[int, ...]) -> Floats:
    flat = np.bincount(row * shape[1] + column, values, minlength=shape[0] * shape[1])
    return flat.astype(float).reshape(shape)


def _unit_costs(problem: Problem, plan: Plan) -> Floats:
    network = problem.network
    served = plan.site < len(network.sites)
    site = plan.site[served]
    layer = plan.period[served] if len(network.unit_cost) > 1 else 0
    cost = np.full(len(served), problem.rules.shortage_cost or 0.0, dtype=float)
    cost[served] = network.unit_cost[layer, site, plan.customer[served]] + network.handling_cost[site]
    return cost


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


def _described(broken: Bools, describe: Callable[..., str]) -> Iterator[str]:
    """The first few faults of one kind, and a count of the rest."""
    places = np.argwhere(broken)
    for place in places[:SHOWN_PER_KIND]:
        yield describe(*place)
    if len(places) > SHOWN_PER_KIND:
        yield f"The same holds in {counted(len(places) - SHOWN_PER_KIND, 'more place')}."


def _site_faults(problem: Problem, plan: Plan) -> Iterator[str]:
    network, rules = problem.network, problem.rules
    for wrong, words in (
        (network.forced_open & ~plan.is_open, "closes {}, which must be open"),
        (network.forced_closed & plan.is_open, "opens {}, which must stay closed"),
    ):
        if wrong.any():
            yield f"The plan {words.format(listing(network.sites[i] for i in np.flatnonzero(wrong)))}."
    opened = int(plan.is_open.sum())
    if opened < rules.min_sites:
        yield f"The plan opens {counted(opened, 'site')}, and --min-sites is {rules.min_sites}."
    if rules.max_sites is not None and opened > rules.max_sites:
        yield f"The plan opens {counted(opened, 'site')}, and --max-sites is {rules.max_sites}."


def _who(problem: Problem, period: int, customer: int) -> str:
    return f"customer {problem.network.customers[customer]} in period {problem.demand.periods[period]}"


def _share_faults(problem: Problem, plan: Plan) -> Iterator[str]:
    shape, slack = problem.demand.values.shape, tolerance(problem)
    total = _totals(plan.period, plan.customer, plan.share, shape)
    yield from _described(
        (np.abs(total - 1) > slack) & (needs_a_site(problem) | (total != 0)),
        lambda t, j: (
            f"The shares of {_who(problem, t, j)} add up to {total[t, j]:.10g}, not 1."
            if total[t, j]
            else f"No site serves {_who(problem, t, j)}."
        ),
    )
    if not problem.rules.split:
        used = plan.share > 0
        cell, site = (plan.period[used], plan.customer[used]), plan.site[used]
        some_site = np.zeros(shape, dtype=np.int64)
        some_site[cell] = site
        yield from _described(
            _totals(*cell, (some_site[cell] != site).astype(float), shape) > 0,
            lambda t, j: f"The demand of {_who(problem, t, j)} is divided, which needs --split.",
        )


def _flow_faults(problem: Problem, plan: Plan, unit_cost: Floats) -> Iterator[str]:
    network, rules = problem.network, problem.rules
    used = plan.share > 0
    served = used & (plan.site < len(network.sites))
    site = np.where(served, plan.site, 0)

    def who(k: int) -> str:
        return _who(problem, plan.period[k], plan.customer[k])

    def flow(k: int) -> str:
        return f"Site {network.sites[site[k]]} serves {who(k)}"

    yield from _described(~(plan.share >= 0), lambda k: f"The share of {who(k)} is {plan.share[k]:g}.")
    yield from _described(served & ~plan.is_open[site], lambda k: f"{flow(k)}, but it is not open.")
    yield from _described(
        served & ~np.isfinite(unit_cost), lambda k: f"{flow(k)}, but that pair has no cost and is forbidden."
    )
    if rules.shortage_cost is None:
        yield from _described(
            used & ~served, lambda k: f"The plan leaves {who(k)} unserved, which needs --shortage-cost."
        )
    if rules.max_distance is not None and network.distance is not None:
        distance, limit = network.distance[site, plan.customer], amount(rules.max_distance)
        yield from _described(
            served & (distance > rules.max_distance),
            lambda k: (
                f"{flow(k)} over a distance of {amount(distance.item(k))}, and --max-distance is {limit}."
            ),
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

    yield from _described(~(load + reserve <= network.capacity * (1 + tolerance(problem))), describe)
