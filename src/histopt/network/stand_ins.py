"""Multirange sets around and inside any symmetric set, so that the search engine can help with it too.

Both come from `f(k)`, the reserve of k equal exposures. Sorted weights `f(k) - f(k - 1)` never give less than
the true reserve; k weights of `f(k) / k` never give more.
"""

from dataclasses import replace

import numpy as np

from histopt.network.instance import Instance
from histopt.network.plan import Plan
from histopt.network.problem import Guard
from histopt.uncertainty.sets.base import UncertaintySet
from histopt.uncertainty.sets.multirange import Multirange


def outer_guard(instance: Instance) -> Guard | None:
    """Plans that fit this guard very nearly always fit the true one. None if a set is not symmetric."""
    guard = instance.guard
    if not all(one is None or one.symmetric for one in (*guard.capacity_sets, guard.cost_set)):
        return None
    return replace(
        guard,
        capacity_sets=tuple(_around(one, instance.demand.shape[1]) for one in guard.capacity_sets),
        cost_set=guard.cost_set and _around(guard.cost_set, instance.demand.size),
    )


def inner_guard(instance: Instance, plan: Plan | None) -> Guard:
    """A bound for this guard holds for the true one. It is tightest for plans like the one given."""
    guard, customers = instance.guard, instance.demand.shape[1]
    sites = len(instance.capacity) if plan is None else max(1, int(plan.is_open.sum()))
    return replace(
        guard,
        capacity_sets=tuple(_inside(one, -(-customers // sites)) for one in guard.capacity_sets),
        cost_set=guard.cost_set and _inside(guard.cost_set, -(-instance.demand.size // 3)),
    )


def _around(deviations: UncertaintySet, count: int) -> Multirange:
    """Exact up to 32 values; beyond, `f` is taken at ever wider steps."""
    sizes = np.unique(
        np.minimum(np.append(np.arange(33), np.geomspace(32, count, 12).round()), count)
    ).astype(int)
    reserves = [deviations.reserve(np.ones(size)) if size else 0.0 for size in sizes]
    weights = np.maximum(np.diff(reserves) / np.diff(sizes), 0.0) * (1 + 1e-9)
    return Multirange(tuple(weights.tolist()), tuple(np.diff(sizes).astype(float).tolist()))


def _inside(deviations: UncertaintySet, size: int) -> Multirange:
    return Multirange((deviations.reserve(np.ones(size)) / size * (1 - 1e-9),), (float(size),))
