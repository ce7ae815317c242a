"""From a problem to the engines' arrays, one feature at a time."""

from dataclasses import replace

import numpy as np

from histopt.network.features import used_by
from histopt.network.instance import Instance
from histopt.network.problem import Problem, Uncertainty


def instance_of(problem: Problem) -> Instance:
    instance = prices_of(problem)
    forbidden = np.zeros(instance.unit_cost.shape[1:], dtype=bool)
    for feature in used_by(problem):
        if (pairs := feature.forbidden(problem)) is not None:
            if instance.group is not None:
                pairs = pairs[instance.group[instance.group < len(pairs)]]
            forbidden[: len(pairs)] |= pairs[: len(forbidden)]
    forbidden[~instance.may_open] = False  # no engine uses these, and they are not worth a copy of the costs
    if forbidden.any():
        return replace(instance, unit_cost=np.where(forbidden, np.inf, instance.unit_cost))
    return instance


def _beyond_any_load(problem: Problem) -> float:
    """Stands for no limit, since the engines weigh capacities against costs."""
    scale = 0.0 if problem.uncertainty is None else problem.uncertainty.scale
    return 1e6 * (float((problem.demand.values + scale).sum(axis=1).max(initial=0)) or 1.0)


def prices_of(problem: Problem) -> Instance:
    """The instance before any feature forbids a pair, which can cost a plan that breaks the rules."""
    network, demand, features = problem.network, problem.demand.values, used_by(problem)
    sites = len(network.sites)
    instance = Instance(
        capacity=np.where(np.isinf(network.capacity), _beyond_any_load(problem), network.capacity),
        fixed_cost=network.fixed_cost.astype(float),
        must_open=np.zeros(sites, dtype=bool),
        may_open=np.ones(sites, dtype=bool),
        min_sites=0,
        max_sites=sites,
        demand=demand,
        unit_cost=network.unit_cost,  # shared while it needs no change, since it may be huge
        split=problem.rules.split,
        uncertainty=problem.uncertainty or Uncertainty(np.zeros_like(demand)),
        real_sites=sites,
        features={feature.name: feature.engines for feature in features},
    )
    for feature in features:
        instance = feature.fold(problem, instance)
    return instance
