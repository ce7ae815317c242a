"""Simulates a plan on scenarios: what each site carries, what breaks and what it all costs."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from histopt.arrays import Bools, Floats
from histopt.calibration.estimate import Estimate, estimate, independent_dates
from histopt.network.audit import tolerance
from histopt.network.folding import prices_of
from histopt.network.plan import Plan
from histopt.network.problem import Problem
from histopt.network.protection.promise import Scope
from histopt.uncertainty.scenarios import Scenarios

PERCENTILES = (5, 25, 50, 75, 95, 99)


@dataclass(frozen=True, eq=False)
class Simulation:
    """One row for each scenario."""

    scenarios: Scenarios
    load: Floats  # (rows, sites)
    capacity: Floats  # with the audit's allowance for rounding
    stranded: Floats  # demand that the plan sends nowhere, not even to the shortage cost
    cost: Floats  # of the whole plan, were every period to deviate as this row does

    @property
    def overflow(self) -> Floats:
        return np.maximum(self.load - self.capacity, 0)

    @property
    def broken(self) -> Bools:
        broken: Bools = (self.load > self.capacity).any(axis=1) | (self.stranded > 0)
        return broken

    @property
    def peak_use(self) -> Floats:
        """The fullest site's load over its capacity."""
        use: Floats = (self.load / np.maximum(self.capacity, 1e-300)).max(axis=1)
        return use

    def over_trials(self, values: Floats, scope: Scope) -> Floats:
        return self.scenarios.over_trials(values, scope)

    def independence(self) -> float:
        """How much of an independent date each date is worth."""
        if not self.scenarios.real:
            return 1.0
        dates, date = np.unique(self.scenarios.date, return_inverse=True)
        return independent_dates(np.bincount(date, self.peak_use) / np.bincount(date)) / len(dates)

    def independent_trials(self, scope: Scope, independence: float) -> float:
        """Runs that overlap share dates, so only as many count as would fit side by side."""
        trials = self.scenarios if scope == "period" else self.scenarios.whole_runs()
        if not len(trials):
            return 0.0
        length = 1 if scope == "period" else len(np.unique(trials.date[: trials.horizon]))
        return max(1.0, len(np.unique(trials.date)) * min(independence, 1 / length))

    def protection(self, scope: Scope, independence: float) -> Estimate | None:
        broken = self.over_trials(self.broken.astype(float), scope)
        trials = self.independent_trials(scope, independence)
        return estimate(1 - float(broken.mean()), trials) if broken.size else None

    def plan_costs(self) -> Floats:
        """The plan's cost in each scenario: on a date if it is a standing plan, and else over a run."""
        if not self.scenarios.period.any():
            return self.cost
        _, run, length = np.unique(self.scenarios.run, return_inverse=True, return_counts=True)
        costs: Floats = (np.bincount(run, self.cost) / length)[2 * length >= length.max()]
        return costs

    def cost_percentiles(self) -> dict[str, float]:
        values = np.percentile(self.plan_costs(), PERCENTILES)
        return {str(percent): float(value) for percent, value in zip(PERCENTILES, values, strict=True)}


def simulate(problem: Problem, plan: Plan, scenarios: Scenarios) -> Simulation:
    problem = problem.sized(plan)
    network, demand = problem.network, problem.demand.values
    sites = len(network.sites)
    prices = prices_of(problem)
    paid = plan.only(plan.site < len(prices.capacity))  # a flow without a price counts as free
    rate = prices.unit_rates(paid.only(np.isfinite(prices.flow_costs(paid))))
    load = np.zeros((len(scenarios), sites))
    stranded, serving = np.zeros((2, len(scenarios)))
    for period in np.unique(scenarios.period):
        rows = scenarios.period == period
        values = scenarios.values if rows.all() else scenarios.values[rows]
        shares = share_matrix(plan, period, demand.shape[1])
        load[rows] = values @ shares[:, :sites]
        stranded[rows] = values @ (shares.sum(axis=1) < 1 - 1e-6)
        serving[rows] = values @ rate[period]
    nominal = (rate * demand).sum(axis=1)[scenarios.period]
    relative = np.divide(serving, nominal, out=np.ones_like(serving), where=nominal > 0)
    fixed = prices.opening_cost(plan)
    if prices.supply is not None:  # it is planned at nominal demand, so its cost does not vary either
        fixed += prices.supply.cheapest(prices.supply.loads(demand, paid)).paid
    capacity = np.where(plan.is_open, network.capacity, 0.0) * (1 + tolerance(problem))
    return Simulation(scenarios, load, capacity, stranded, fixed + relative * (rate * demand).sum())


def share_matrix(plan: Plan, period: int, customers: int) -> Floats:
    """(customers, sites + 1); the last column is what goes unserved."""
    mine = plan.period == period
    entries = (plan.share[mine], (plan.customer[mine], plan.site[mine]))
    shares: Floats = sparse.coo_array(entries, shape=(customers, len(plan.is_open) + 1)).toarray()
    return shares


def site_totals(plan: Plan, values: Floats) -> Floats:
    """Adds up values given by (period, customer, ...) into (period, site, ...)."""
    sites = len(plan.is_open)
    totals = np.zeros((len(values), sites + 1, *values.shape[2:]))
    shares = plan.share.reshape(-1, *[1] * (values.ndim - 2))
    np.add.at(totals, (plan.period, plan.site), values[plan.period, plan.customer] * shares)
    return totals[:, :sites]
