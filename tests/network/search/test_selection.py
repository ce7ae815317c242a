"""The choice of sites under a cover of demand and limits on their number, against enumeration."""

import itertools

import numpy as np
import pytest

from histopt.network.search.kernels.knapsack import new_knapsack
from histopt.network.search.kernels.records import CLOSED, FREE, NO_CLUSTERS, OPEN, Branch, Clusters
from histopt.network.search.kernels.selection import bound_each_status, new_selection


def bounds_by_status(capacity, value, status, fewest, most, required, clusters=NO_CLUSTERS):
    """Rows: with each free site closed, and with it open."""
    branch = Branch(status.copy(), fewest, most, required, np.zeros((1, 1), bool), np.zeros((1, 1)), clusters)
    selection, bounds = new_selection(capacity), np.full((2, len(value)), np.nan)
    selection.value[:] = value
    bound_each_status(capacity, branch, selection, new_knapsack(len(value)), *bounds)
    assert (branch.status == status).all()
    return bounds[:, status == FREE]


def best_by_status(capacity, value, status, fewest, most, required, clusters=NO_CLUSTERS):
    choices = np.array(list(itertools.product([False, True], repeat=len(value))))
    sizes = choices.sum(axis=1)
    allowed = choices[:, status == OPEN].all(axis=1) & ~choices[:, status == CLOSED].any(axis=1)
    allowed &= (fewest <= sizes) & (sizes <= most) & (np.where(choices, capacity, 0).sum(axis=1) >= required)
    for members, (least, largest) in zip(*clusters, strict=True):
        allowed &= (least <= choices[:, members].sum(axis=1)) & (choices[:, members].sum(axis=1) <= largest)
    values = np.where(allowed, choices @ value, np.inf)[:, None]
    best = np.array([np.where(choices == side, values, np.inf).min(axis=0) for side in (False, True)])
    return best[:, status == FREE]


def random_sites(random, counted):
    """Capacities come as the model gives them: a hair above round numbers, so that exact fits are common."""
    count = int(random.integers(1, 10))
    capacity = random.choice([0, 15, 30, 45, 80, np.inf], count, p=[0.05, 0.2, 0.25, 0.25, 0.2, 0.05])
    value = random.normal(20, 40, count).round(random.choice([-1, 3]))
    status = random.choice([FREE, OPEN, CLOSED], count, p=[0.8, 0.1, 0.1]).astype(np.int8)
    sizes = sorted(random.integers(0, count + 1, 2).tolist()) if counted else (0, count)
    return capacity * (1 + 2e-10), value, status, *sizes, 5.0 * random.integers(0, 6 * count)


def test_without_limits_on_their_number_the_best_sites_are_found():
    random = np.random.default_rng(1)
    for _ in range(400):
        sites = random_sites(random, counted=False)
        assert bounds_by_status(*sites) == pytest.approx(best_by_status(*sites), abs=1e-9)


def test_with_limits_the_bound_is_valid_and_mostly_attained():
    random, attained = np.random.default_rng(2), []
    for _ in range(1000):
        sites = random_sites(random, counted=True)
        bounds, best = bounds_by_status(*sites), best_by_status(*sites)
        assert (bounds <= best + 1e-9).all()
        assert (np.isinf(bounds) == np.isinf(best)).all()
        attained.extend(bounds[np.isfinite(best)] >= best[np.isfinite(best)] - 1e-9)
    assert np.mean(attained) > 0.9


def test_limits_on_nested_clusters_are_met_exactly():
    random = np.random.default_rng(4)
    for _ in range(400):
        capacity, value, status, fewest, most, required = random_sites(random, counted=random.random() < 0.5)
        place = random.permutation(len(value))
        members = np.array([place < 2, (place >= 4) & (place < 7), place < 4])
        clusters = Clusters(members, np.sort(random.integers(0, 4, (3, 2)), axis=1) * [random.integers(2), 1])
        ample = (capacity, value, status, fewest, most, 0.0, clusters)
        assert bounds_by_status(*ample) == pytest.approx(best_by_status(*ample), abs=1e-9)
        tight = (capacity, value, status, fewest, most, required, clusters)
        assert (bounds_by_status(*tight) <= best_by_status(*tight) + 1e-9).all()


def test_the_bound_is_valid_when_the_knapsack_of_sites_is_cut_short():
    random, loose = np.random.default_rng(3), 0
    for fewest, most in [(0, 16), (0, 7), (9, 16), (8, 8)]:
        capacity = random.uniform(10, 20, 16)
        value = capacity + random.uniform(0, 1e-6, 16)
        sites = (capacity, value, np.full(16, FREE, np.int8), fewest, most, capacity.sum() / 2)
        bounds, best = bounds_by_status(*sites), best_by_status(*sites)
        assert (bounds <= best + 1e-9).all()
        loose += (bounds < best - 1e-9).any()
    assert loose
