"""A problem as the engines see it: the planner's rules folded into plain arrays."""

from dataclasses import dataclass, replace

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.network.case import Demand, Network
from histopt.network.plan import Plan
from histopt.network.problem import Problem, Rules, Uncertainty


@dataclass(frozen=True, eq=False)
class Instance:
    """With a shortage cost there is one more site, the last: always open, unlimited, and counted."""

    capacity: Floats
    fixed_cost: Floats  # for the whole horizon
    must_open: Bools
    may_open: Bools
    min_sites: int
    max_sites: int
    demand: Floats  # (periods, customers)
    unit_cost: Floats  # (1 or periods, sites, customers), with handling; inf forbids the pair
    split: bool
    uncertainty: Uncertainty  # its capacity sets speak of the real sites only
    real_sites: int

    def plan(self, is_open: Bools, period: Ints, customer: Ints, site: Ints, share: Floats) -> Plan:
        return Plan(is_open[: self.real_sites].copy(), period, customer, site, share)

    def open_sites(self, plan: Plan) -> Bools:
        is_open = self.must_open.copy()
        is_open[: self.real_sites] = plan.is_open
        return is_open

    def without_idle_sites(self, plan: Plan) -> Plan:
        """A site that serves nobody stays open only where a rule says so. The dearest close first."""
        is_open, sites = plan.is_open.copy(), np.arange(self.real_sites)
        idle = sites[is_open & ~self.must_open[sites] & ~np.isin(sites, plan.site)]
        spare = max(0, int(self.open_sites(plan).sum()) - self.min_sites)
        is_open[idle[np.argsort(-self.fixed_cost[idle], kind="stable")[:spare]]] = False
        return replace(plan, is_open=is_open)

    def cost(self, plan: Plan) -> float:
        """The plan's worst-case cost."""
        layer = plan.period if len(self.unit_cost) > 1 else 0
        rate = np.bincount(
            plan.period * self.demand.shape[1] + plan.customer,
            self.unit_cost[layer, plan.site, plan.customer] * plan.share,
            minlength=self.demand.size,
        )
        total = float(self.fixed_cost[self.open_sites(plan)].sum() + rate @ self.demand.ravel())
        if self.uncertainty.cost_set is not None:
            total += self.uncertainty.cost_set.reserve(rate * self.uncertainty.scale.ravel())
        return total

    def as_problem(self) -> Problem:
        """These arrays for the audit, by which an engine judges a solver's answer. All sites are real."""
        sites, periods, customers = (
            tuple(map(str, range(count))) for count in (len(self.capacity), *self.demand.shape)
        )
        free = np.zeros(len(sites))
        network = Network(
            sites,
            customers,
            self.capacity,
            self.fixed_cost,
            free,
            self.must_open,
            ~self.may_open,
            self.unit_cost,
        )
        rules = Rules(split=self.split, min_sites=self.min_sites, max_sites=self.max_sites)
        return Problem(network, Demand(periods, self.demand), rules, self.uncertainty)


def instance_of(problem: Problem) -> Instance:
    network, rules, demand = problem.network, problem.rules, problem.demand.values
    sites = len(network.sites)
    unit_cost = network.unit_cost  # shared while it needs no change, since it may be huge
    if network.handling_cost.any():
        unit_cost = unit_cost + network.handling_cost[:, None]
    if rules.max_distance is not None and network.distance is not None:
        unit_cost = np.where(network.distance > rules.max_distance, np.inf, unit_cost)
    extra = int(rules.shortage_cost is not None)
    if extra:
        unserved = np.full_like(unit_cost[:, :1], rules.shortage_cost)
        unit_cost = np.concatenate([unit_cost, unserved], axis=1)
    fixed_cost = network.fixed_cost * (len(demand) if rules.fixed_per_period else 1)
    return Instance(
        capacity=np.append(network.capacity, np.full(extra, np.inf)),
        fixed_cost=np.append(fixed_cost, np.zeros(extra)),
        must_open=np.append(network.forced_open, np.ones(extra, dtype=bool)),
        may_open=np.append(~network.forced_closed, np.ones(extra, dtype=bool)),
        min_sites=rules.min_sites + extra,
        max_sites=(sites if rules.max_sites is None else min(rules.max_sites, sites)) + extra,
        demand=demand,
        unit_cost=unit_cost,
        split=rules.split,
        uncertainty=problem.uncertainty or Uncertainty(np.zeros_like(demand)),
        real_sites=sites,
    )
