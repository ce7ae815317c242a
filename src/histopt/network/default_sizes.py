"""Sizes for a plan that names none, such as a table of today's flows."""

from dataclasses import replace

import numpy as np

from histopt.network.audit import audit, tolerance
from histopt.network.plan import Plan
from histopt.network.problem import Problem


def with_sizes(problem: Problem, plan: Plan) -> Plan:
    """An open site without a size gets the cheapest that its loads fit, or else the nearest miss."""
    sizes, sites = problem.network.sizes, len(plan.is_open)
    if sizes is None:
        return plan
    size = np.full(sites, -1) if plan.size is None else np.where(plan.is_open, plan.size, -1)
    unsized = np.flatnonzero(plan.is_open & (size < 0) & (sizes.largest(sites) >= 0))
    if len(unsized):
        found, slack = audit(problem.with_network(sizes=None, plants=None), plan), tolerance(problem)
        load, most = found.load[:, sizes.site], (found.load + found.reserve).max(axis=0)[sizes.site]
        over = np.maximum(most - sizes.capacity * (1 + slack), 0)
        under = np.maximum(sizes.min_load * (1 - slack) - load.min(axis=0), 0)
        payments = len(load) if problem.rules.fixed_per_period else 1
        cost = sizes.fixed_cost * payments + sizes.handling_cost * load.sum(axis=0)
        ranked = np.lexsort((cost, under, over, sizes.site))
        size[unsized] = ranked[np.searchsorted(sizes.site, unsized)]
    return replace(plan, size=size)
