"""Small models for the kernels, and slow answers to hold them to."""

from dataclasses import replace

import numpy as np

from histopt.network.folding import instance_of
from histopt.network.problem import Uncertainty
from histopt.network.search.model import model_of
from histopt.uncertainty.sets.multirange import Multirange
from tests.hand_made import make_case, make_problem, poured_reserve


def random_set(random, most_budget=2.5):
    """One to three ranges, in any order, with fractional budgets."""
    count = random.integers(1, 4)
    return Multirange(
        tuple(random.uniform(0.05, 0.6, count).round(2).tolist()),
        tuple(random.uniform(0.1, most_budget, count).round(2).tolist()),
    )


def reserve_of(deviations):
    return poured_reserve(deviations.ranges, deviations.budgets)


def small_model(capacity, demand, scale, sets, cost=None, split=False):
    problem = make_problem(make_case(capacity, demand, cost=cost), split=split)
    return model_of(instance_of(replace(problem, uncertainty=Uncertainty(np.atleast_2d(scale), tuple(sets)))))


def true_loads(site_of, demand, scale, sets):
    served = [np.asarray(site_of) == site for site in range(len(sets))]
    return np.array(
        [demand[own].sum() + reserve_of(one)(scale[own]) for own, one in zip(served, sets, strict=True)]
    )
