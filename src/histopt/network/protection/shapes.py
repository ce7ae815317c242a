"""Families of multirange sets that grow with one number, their size."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from histopt.arrays import Floats
from histopt.network.plan import Plan
from histopt.network.problem import Problem, Uncertainty
from histopt.network.protection.simulation import simulate, site_totals
from histopt.uncertainty.bands import Bands
from histopt.uncertainty.formula import budgeted_set
from histopt.uncertainty.scenarios import Scenarios
from histopt.uncertainty.sets.multirange import Multirange

DEFAULT_RANGES = 4
LEAST_SIZE = 1e-6  # a search by factors cannot start from 0


@dataclass(frozen=True, eq=False)
class Shape:
    name: str
    scale: Floats  # (periods, customers)
    set_at: Callable[[float], Multirange]
    largest: float = math.inf  # the size past which the set stays the same

    def uncertainty(self, size: float) -> Uncertainty:
        return Uncertainty(self.scale, (self.set_at(size),))

    def reserves(self, plan: Plan) -> Callable[[float], Floats]:
        """The plan's reserves by period and site, as a function of the size."""
        periods, sites = len(self.scale), len(plan.is_open) + 1
        exposure = self.scale[plan.period, plan.customer] * plan.share
        row = plan.period * sites + plan.site
        order = np.lexsort((-exposure, row))
        row, exposure = row[order], exposure[order]
        rank = np.arange(len(row)) - np.searchsorted(row, row)

        def at(size: float) -> Floats:
            weights = self.set_at(size).sorted_weights(rank.max(initial=0) + 1)
            totals = np.bincount(row, weights[rank] * exposure, periods * sites).astype(float)
            return totals.reshape(periods, sites)[:, :-1]

        return at

    def largest_size(self, fits: Callable[[float], bool]) -> float:
        """The largest size that fits, or nearly so."""
        low, high = 0.0, min(self.largest, 1e4)
        if fits(high):
            return high
        while high - low > 1e-4 * high and high > 1e-9:
            middle = (low + high) / 2
            low, high = (middle, high) if fits(middle) else (low, middle)
        return low


def flat_margin(problem: Problem) -> Shape:
    """Every demand may rise by the same share."""
    demand = problem.demand.values
    return Shape("flat margin", demand, partial(_stretched, (1.0,), (float(demand.shape[1]),)))


def own_margins(problem: Problem, scenarios: Scenarios) -> Shape:
    """Every demand may rise by the same multiple of its own upward spread."""
    return replace(flat_margin(problem), name="own margins", scale=_by_period(problem, scenarios, _spread))


def bertsimas_sim(problem: Problem, scenarios: Scenarios) -> Shape:
    """So many customers at a site may reach their own largest rise."""
    scale = _by_period(problem, scenarios, lambda rises: rises.max(axis=0))
    return Shape("Bertsimas-Sim", scale, _one_range, largest=scale.shape[1])


def pooled(problem: Problem, scenarios: Scenarios, count: int | None) -> Shape:
    """Falling ranges that follow the standard deviation of a sum, on each customer's own upward spread.

    With a mean correlation r, k equal customers together deviate by sqrt(k + r k (k - 1)). The k-th largest
    exposure is weighted by what the k-th customer adds to that, and the weights are averaged into ranges.
    """
    scale = _by_period(problem, scenarios, _spread)
    customers = scale.shape[1]
    count = min(count or DEFAULT_RANGES, customers)
    capacity = np.median(problem.network.capacity)
    usual = np.clip(2 * capacity / max(problem.demand.values.mean(), 1e-300), count, customers)
    ends = np.maximum(np.rint(usual ** (np.arange(1, count + 1) / count) / 2), np.arange(1, count + 1))
    ends = np.append(0, ends)
    deviation = np.sqrt(ends + mean_correlation(scenarios.values) * ends * (ends - 1))
    ranges, budgets = np.diff(deviation) / np.diff(ends), np.diff(np.append(ends[:-1], customers))
    return Shape("pooled ranges", scale, partial(_stretched, tuple(ranges.tolist()), tuple(budgets.tolist())))


def banded(problem: Problem, bands: Bands) -> Shape:
    """The user's own edges, with budgets in proportion to their frequencies."""
    demand = problem.demand.values
    customers = demand.shape[1]
    # An empty top band would leave the widest range out of reach.
    shares = Bands(bands.edges, tuple(max(share, 1e-3) for share in bands.frequencies))
    return Shape("given edges", demand, partial(budgeted_set, shares, customers), 1 / shares.frequencies[-1])


def size_for(shape: Shape, problem: Problem, plan: Plan, scenarios: Scenarios, deviations: float) -> float:
    """The size at which the plan's sites would keep free so many standard deviations of their loads."""
    nominal = problem.demand.values
    rises = simulate(problem, plan, scenarios).load - site_totals(plan, nominal)[scenarios.period]
    spread = deviations * rises.std(axis=0)
    needed = np.maximum(rises.mean(axis=0) + spread, spread / 4).sum() * len(nominal)
    reserves = shape.reserves(plan)
    return max(shape.largest_size(lambda size: reserves(size).sum() < needed), LEAST_SIZE)


def mean_correlation(values: Floats, floor: float = 0.0) -> float:
    """Between two customers, over all pairs that vary."""
    deviation = values.std(axis=0)
    varying = deviation > 1e-12 * np.abs(values).max(axis=0, initial=0)
    count = int(varying.sum())
    if count < 2:
        return 0.0
    total = (values[:, varying] / deviation[varying]).sum(axis=1)
    return float(np.clip((total.var() - count) / (count * (count - 1)), floor, 1))


def _stretched(ranges: tuple[float, ...], budgets: tuple[float, ...], size: float) -> Multirange:
    return Multirange(tuple(float(size) * each for each in ranges), budgets)


def _spread(rises: Floats) -> Floats:
    """The standard deviation, had demand varied downwards as it did upwards."""
    spread: Floats = np.sqrt(2 * np.mean(rises**2, axis=0))
    return spread


def _one_range(budget: float) -> Multirange:
    return Multirange((1.0,), (float(budget),))


def _by_period(problem: Problem, scenarios: Scenarios, summary: Callable[[Floats], Floats]) -> Floats:
    nominal = problem.demand.values
    rises = np.maximum(scenarios.values - nominal[scenarios.period], 0)
    rows = [scenarios.period == period for period in range(len(nominal))]
    scale = np.array([summary(rises[mine] if mine.any() else rises) for mine in rows])
    return np.where(scale > 1e-9 * nominal, scale, 0.0) * (nominal > 0)
