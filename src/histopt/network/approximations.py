"""Multirange sets around and inside any symmetric set, so that the search engine can help with it too.

Both come from `f(k)`, the reserve of k equal exposures. Sorted weights `f(k) - f(k - 1)` never give less than
the true reserve; k weights of `f(k) / k` never give more.
"""

from dataclasses import replace

import numpy as np

from histopt.network.instance import Instance
from histopt.network.plan import Plan
from histopt.network.problem import Uncertainty
from histopt.uncertainty.sets.base import UncertaintySet
from histopt.uncertainty.sets.multirange import Multirange


def outer_approximation(instance: Instance) -> Uncertainty | None:
    """Plans that fit these sets very nearly always fit the true ones. None if a set is not symmetric."""
    uncertainty = instance.uncertainty
    if not all(one is None or one.symmetric for one in (*uncertainty.capacity_sets, uncertainty.cost_set)):
        return None
    return replace(
        uncertainty,
        capacity_sets=tuple(_around(one, instance.demand.shape[1]) for one in uncertainty.capacity_sets),
        cost_set=uncertainty.cost_set and _around(uncertainty.cost_set, instance.demand.size),
    )


def inner_approximation(instance: Instance, plan: Plan | None) -> Uncertainty:
    """A bound for these sets holds for the true ones. It is tightest for plans like the one given."""
    uncertainty, customers = instance.uncertainty, instance.demand.shape[1]
    sites = len(instance.capacity) if plan is None else max(1, int(plan.is_open.sum()))
    return replace(
        uncertainty,
        capacity_sets=tuple(_inside(one, -(-customers // sites)) for one in uncertainty.capacity_sets),
        cost_set=uncertainty.cost_set and _inside(uncertainty.cost_set, -(-instance.demand.size // 3)),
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
