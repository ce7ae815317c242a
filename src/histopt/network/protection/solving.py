"""The quick solves of which a calibration or a frontier makes many, and a last touch to their plans."""

from dataclasses import replace

import numpy as np

from histopt.errors import InfeasibleError, NoPlanError
from histopt.network.folding import instance_of
from histopt.network.plan import Outcome, Plan
from histopt.network.problem import Problem
from histopt.network.protection.annealing.polish import load_polisher
from histopt.network.settings import Settings
from histopt.network.solve import load_engine, optimise

LARGE_PAIRS = 50_000  # of a site with a customer in a period
QUICK_GAP = 1e-3
QUICK_EFFORT = 0.06  # for a case of 20 sites and 100 customers; it grows with the case


def load_kernels(sides: bool = False) -> None:
    load_engine(sides=sides)
    load_polisher()


def is_large(problem: Problem) -> bool:
    """A large case has time for only a few solves, so they run one at a time on every core."""
    return _pairs(problem) > LARGE_PAIRS


def _pairs(problem: Problem) -> int:
    sites, sizes = len(problem.network.sites), problem.network.sizes
    more = 0 if sizes is None else len(sizes.site) - len(np.unique(sizes.site))
    return problem.demand.values.size * (sites + more)


def quick(settings: Settings, problem: Problem, seconds: float, times: float = 1.0) -> Settings:
    """Bounded by work, so that the plan is the same on any machine unless the time runs out first."""
    effort = times * QUICK_EFFORT * max(_pairs(problem) / 2000, 0.3) ** 0.75
    threads = settings.threads if is_large(problem) else 1
    gap = max(settings.gap, QUICK_GAP / times)
    return replace(settings, time_limit=seconds, gap=gap, threads=threads, stall=True, effort=effort)


def try_solve(problem: Problem, settings: Settings, start: Plan | None = None) -> Outcome | None:
    try:
        return optimise(problem, settings, start)
    except (InfeasibleError, NoPlanError):
        return None


def with_idle_customers_placed(problem: Problem, plan: Plan) -> Plan:
    """A customer without demand costs nothing anywhere, but may come back: it gets its cheapest site."""
    instance = instance_of(problem.sized(plan))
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
    return replace(Plan(plan.is_open, *(column[order] for column in columns)), size=plan.size)
