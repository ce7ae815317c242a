import numpy as np
import pytest

from histopt.network.audit import audit
from histopt.network.folding import instance_of
from histopt.network.search.assignment.annealing import Annealer
from histopt.network.search.assignment.augmented_lagrangian import AugmentedLagrangian
from histopt.network.search.model import model_of, part_of
from tests.hand_made import make_case, make_plan, make_problem


@pytest.mark.parametrize("seed", range(4))
def test_block_descent_finds_a_packing_that_leaves_no_room_at_all(seed):
    # Each site's capacity is cut into four demands, so a perfect packing exists and nothing less fits.
    random, sites, capacity = np.random.default_rng(seed), 8, 100
    cuts = np.sort([random.choice(np.arange(1, capacity), 3, replace=False) for _ in range(sites)])
    demand = random.permutation(np.diff(cuts, prepend=0, append=capacity).ravel())
    problem = make_problem(make_case([capacity] * sites, demand, cost=random.uniform(1, 2, (sites, 32))))
    whole, cost = (
        model_of(instance_of(problem)),
        problem.network.unit_cost.transpose(0, 2, 1) * demand[:, None],
    )
    model = part_of(whole, np.arange(1), np.arange(32), np.arange(sites), cost, whole.status, (0, sites))
    annealer, multipliers = Annealer(model, np.zeros(sites), random), 1.5 * problem.demand.values
    annealer.repair = lambda site_of: None  # so that only the descent can have found it

    augmented = AugmentedLagrangian(model, np.full(multipliers.shape, multipliers.mean()), annealer, random)
    for _ in range(5):
        list(augmented.attempt(multipliers))

    plan = make_plan([True] * sites, [(0, customer, site) for customer, site in enumerate(annealer.site_of)])
    assert audit(problem, plan).passed
