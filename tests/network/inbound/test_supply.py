import numpy as np
import pytest
from scipy.optimize import linprog

from histopt.network.inbound.supply import Supply


def by_linear_program(cost, capacity, load):
    """The least shortfall, and the least cost if there is none."""
    plants, sites = cost.shape
    made, brought = np.kron(np.eye(plants), np.ones(sites)), np.tile(np.eye(sites), plants)
    bounds = [(0, None if np.isfinite(each) else 0) for each in cost.ravel()]
    limit, prices = np.minimum(capacity, 1e6), np.nan_to_num(cost.ravel(), posinf=0)
    most = linprog(-np.ones(cost.size), np.vstack([made, brought]), np.append(limit, load), bounds=bounds)
    cheapest = linprog(prices, made, limit, brought, load, bounds)
    return load.sum() + most.fun, cheapest.fun if cheapest.success else np.inf


def test_the_flows_are_the_cheapest_and_the_prices_prove_it():
    random, kinds = np.random.default_rng(0), set()
    for _ in range(120):
        plants, sites = random.integers(1, 6), random.integers(1, 9)
        cost = np.where(random.random((plants, sites)) < 0.15, np.inf, random.integers(0, 9, (plants, sites)))
        load = random.integers(0, 10, sites) * 0.7
        capacity = random.choice([0, 1, 1, 2, 2, 3, np.inf], plants) * (load.sum() + 0.7) / plants
        supply = Supply(np.ones((1, 1, 1)), capacity[:, None], cost[:, :, None])
        found = supply.cheapest(load[None, :, None])
        short, least = by_linear_program(cost, capacity, load)
        assert found.short.item() == pytest.approx(short, abs=1e-7)
        assert found.cost == pytest.approx(least)
        if least < np.inf:
            price = found.price[0, 0]
            paid, scarce = (cost + price[:, None]).min(axis=0), (price > 0) & (capacity > 0)
            assert paid[load > 0] @ load[load > 0] - price[scarce] @ capacity[scarce] == pytest.approx(least)
        kinds.add("none" if least == np.inf else "scarce" if scarce.any() else "ample")
    assert kinds == {"none", "scarce", "ample"}
