"""Customers of whom no demand is expected."""

import numpy as np

from histopt.network.instance import instance_of
from histopt.network.plan import Plan
from histopt.network.problem import Problem


def with_idle_customers_placed(problem: Problem, plan: Plan) -> Plan:
    """A customer without demand costs nothing anywhere, but may come back: it gets its cheapest site."""
    instance = instance_of(problem)
    idle = problem.demand.values == 0
    sites = np.flatnonzero(plan.is_open)
    if not idle.any() or not sites.size:
        return plan
    period, customer = np.nonzero(idle)
    cost = instance.unit_cost[period[:, None] if len(instance.unit_cost) > 1 else 0, sites, customer[:, None]]
    reached, keep = np.isfinite(cost).any(axis=1), ~idle[plan.period, plan.customer]
    added = (period, customer, sites[cost.argmin(axis=1)], np.ones(len(period)))
    before = (plan.period, plan.customer, plan.site, plan.share)
    columns = [np.concatenate([old[keep], new[reached]]) for old, new in zip(before, added, strict=True)]
    order = np.lexsort((columns[1], columns[0]))
    return Plan(plan.is_open, *(column[order] for column in columns))
