"""A problem as the engines see it: the planner's rules folded into plain arrays. It costs a plan."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.errors import InputError
from histopt.network.case import Demand, Network
from histopt.network.facilities import Plants
from histopt.network.inbound.supply import Supply
from histopt.network.plan import Plan
from histopt.network.problem import Problem, Rules, Uncertainty
from histopt.network.service_rule import ServiceRule

EngineName = Literal["search", "milp", "annealing"]  # the last polishes plans for --protection


@dataclass(frozen=True, eq=False)
class NearShare:
    """In each period, near pairs carry at least this share of all nominal demand, served or not."""

    share: float
    near: Bools  # (sites, customers); False for the shortage site


@dataclass(frozen=True, eq=False)
class Instance:
    """With a shortage cost there is one more site, the last: always open, unlimited, and counted.

    Each size of a site is a site of its own here, in the plans too.
    """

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
    features: Mapping[str, tuple[EngineName, ...]] = field(default_factory=dict)  # in use, and who obeys each
    group: Ints | None = None  # with sizes, the planner's site of each, rising; at most one of a group opens
    group_must_open: Bools | None = None  # by site: one of its group must open. True wherever `must_open` is
    size: Ints | None = None  # by real site: its row in the network's sizes, or -1
    min_load: Floats | None = None  # an open site's least nominal load, in every period
    service: tuple[NearShare, ...] = ()
    supply: Supply | None = None

    def unknown_to(self, engine: EngineName) -> list[str]:
        return [name for name, engines in self.features.items() if engine not in engines]

    def require_known_to(self, engine: EngineName) -> None:
        if unknown := self.unknown_to(engine):
            other = "leave out --protection" if engine == "annealing" else "choose another --engine"
            raise InputError(
                f"The {engine} engine cannot plan with {unknown[0]}.",
                f"Plan without it, or {other}.",
                kind="unsupported_feature",
            )

    def plan(self, is_open: Bools, period: Ints, customer: Ints, site: Ints, share: Floats) -> Plan:
        return Plan(is_open[: self.real_sites].copy(), period, customer, site, share)

    def folded(self, plan: Plan) -> Plan:
        """The planner's plan on these sites. A site whose size it does not name gets its largest."""
        if self.group is None or self.size is None:
            return plan
        group = self.group[: self.real_sites]
        is_named = np.zeros(len(group), bool) if plan.size is None else plan.size[group] == self.size
        ranked = np.lexsort((-self.capacity[: len(group)], ~is_named, group))
        chosen = ranked[np.searchsorted(group, np.arange(len(plan.is_open)))]
        is_open = np.isin(np.arange(len(group)), chosen[plan.is_open])
        return Plan(is_open, plan.period, plan.customer, np.append(chosen, len(group))[plan.site], plan.share)

    def unfolded(self, plan: Plan) -> Plan:
        """In the planner's sites, with their sizes."""
        if self.group is None or self.size is None:
            return plan
        group = self.group[: self.real_sites]
        sites = int(group[-1]) + 1
        is_open, size = np.zeros(sites, bool), np.full(sites, -1)
        is_open[group[plan.is_open]], size[group[plan.is_open]] = True, self.size[plan.is_open]
        return Plan(is_open, plan.period, plan.customer, np.append(group, sites)[plan.site], plan.share, size)

    def keeps_groups(self, plan: Plan) -> bool:
        """Whether no site is open in two sizes, and each that must be open is so in one."""
        if self.group is None or self.group_must_open is None:
            return True
        opened = np.bincount(self.group, self.open_sites(plan))[self.group]
        return bool(((opened <= 1) & (opened >= self.group_must_open)).all())

    def open_sites(self, plan: Plan) -> Bools:
        is_open = self.must_open.copy()
        is_open[: self.real_sites] = plan.is_open
        return is_open

    def without_idle_sites(self, plan: Plan) -> Plan:
        """A site that serves nobody stays open only where a rule says so. The dearest close first."""
        is_open, sites = plan.is_open.copy(), np.arange(self.real_sites)
        forced = self.must_open if self.group_must_open is None else self.group_must_open
        idle = sites[is_open & ~forced[sites] & ~np.isin(sites, plan.site)]
        spare = max(0, int(self.open_sites(plan).sum()) - self.min_sites)
        is_open[idle[np.argsort(-self.fixed_cost[idle], kind="stable")[:spare]]] = False
        return replace(plan, is_open=is_open)

    def flow_costs(self, plan: Plan) -> Floats:
        """The unit cost of each of the plan's entries."""
        layer = plan.period if len(self.unit_cost) > 1 else 0
        return np.asarray(self.unit_cost[layer, plan.site, plan.customer])

    def unit_rates(self, plan: Plan) -> Floats:
        """What one more unit of demand costs, by period and customer."""
        cell = plan.period * self.demand.shape[1] + plan.customer
        rate = np.bincount(cell, self.flow_costs(plan) * plan.share, self.demand.size)
        return rate.astype(float).reshape(self.demand.shape)

    def opening_cost(self, plan: Plan) -> float:
        return float(self.fixed_cost[self.open_sites(plan)].sum())

    def supply_cost(self, plan: Plan) -> float:
        """Of the cheapest inbound flows at nominal demand; inf if there are none."""
        return 0.0 if self.supply is None else self.supply.cheapest(self.supply.loads(self.demand, plan)).cost

    def cost(self, plan: Plan) -> float:
        """The plan's worst-case cost."""
        rate = self.unit_rates(plan).ravel()
        total = self.opening_cost(plan) + self.supply_cost(plan) + float(rate @ self.demand.ravel())
        if self.uncertainty.cost_set is not None:
            total += self.uncertainty.cost_set.reserve(rate * self.uncertainty.scale.ravel())
        return total

    def as_problem(self) -> Problem:
        """These arrays for the audit, by which an engine judges a solver's answer.

        All sites are real, and the groups are left to `keeps_groups`.
        """
        sites, periods, customers = (
            tuple(map(str, range(count))) for count in (len(self.capacity), *self.demand.shape)
        )
        status = np.where(self.must_open, "open", np.where(self.may_open, "candidate", "closed"))
        attributes = {"status": status} | ({} if self.min_load is None else {"min_load": self.min_load})
        network = Network(sites, customers, self.capacity, self.fixed_cost, self.unit_cost, attributes)
        rules = Rules(split=self.split, min_sites=self.min_sites, max_sites=self.max_sites)
        demand = Demand(periods, self.demand)
        if self.service:
            # The rules' pairs are nested, so the number of rules that find a pair far serves as a distance.
            distance = np.sum([~rule.near for rule in self.service], axis=0) + 1.0
            stated = (ServiceRule.of(rule.share, distance[rule.near].max(initial=0)) for rule in self.service)
            network, rules = replace(network, distance=distance), replace(rules, service=tuple(stated))
        if (supply := self.supply) is not None:
            names, products = (tuple(map(str, range(count))) for count in supply.capacity.shape)
            free = np.zeros_like(supply.capacity)
            plants = Plants(names, products, supply.capacity, free, supply.inbound, supply.mix[0])
            network, demand = replace(network, plants=plants), replace(demand, mix=supply.mix)
        return Problem(network, demand, rules, self.uncertainty)
