"""The multirange sets that approximate other sets lie around them and inside them."""

import numpy as np
import pytest

from histopt.network.approximations import inner_approximation, outer_approximation
from histopt.network.folding import instance_of
from histopt.uncertainty.sets.ellipsoids import BoxEllipsoid, BoxEllipsoidPolyhedral, Ellipsoid
from histopt.uncertainty.sets.multiband import Multiband
from tests.hand_made import make_plan, make_problem, random_case

SETS = [
    Ellipsoid(0.7),
    BoxEllipsoid(psi=0.3, omega=0.7),
    BoxEllipsoidPolyhedral(psi=0.3, omega=0.7, gamma=1.9),
]


def instance_with(deviations, customers):
    return instance_of(make_problem(random_case(0, 3, customers, 2), [deviations], deviations))


def exposures(count):
    """Equal ones, where the approximations are tight, and then ever more uneven ones."""
    random = np.random.default_rng(count)
    for size in range(1, count + 1):
        yield (np.arange(count) < size) * 1.0
    for spread in np.linspace(0, 3, 20):
        yield random.lognormal(0, spread, count) * (random.random(count) < 0.8)


@pytest.mark.parametrize("deviations", SETS)
@pytest.mark.parametrize(("customers", "shortfall"), [(1, 0.0), (5, 0.0), (16, 0.0), (100, 1e-3)])
def test_the_outer_sets_reserve_no_less(deviations, customers, shortfall):
    """Beyond 32 values they are interpolated, which is why their plans are audited."""
    uncertainty = outer_approximation(instance_with(deviations, customers))
    for around, count in [(uncertainty.capacity_sets[0], customers), (uncertainty.cost_set, 2 * customers)]:
        for exposure in exposures(count):
            assert around.reserve(exposure) >= deviations.reserve(exposure) * (1 - shortfall - 1e-12)
        assert around.reserve(np.ones(count)) == pytest.approx(deviations.reserve(np.ones(count)))


@pytest.mark.parametrize("deviations", SETS)
@pytest.mark.parametrize("customers", [1, 5, 40])
@pytest.mark.parametrize("plan", [None, make_plan([True, False, False], [])])
def test_the_inner_sets_reserve_no_more_and_touch_the_true_one(deviations, customers, plan):
    uncertainty = inner_approximation(instance_with(deviations, customers), plan)
    for inside, count in [(uncertainty.capacity_sets[0], customers), (uncertainty.cost_set, 2 * customers)]:
        ratios = [inside.reserve(each) / deviations.reserve(each) for each in exposures(count) if each.any()]
        assert 1 - 1e-6 < max(ratios) <= 1


def test_a_set_that_is_not_symmetric_has_no_approximation():
    assert outer_approximation(instance_with(Multiband((-0.1, 0.2), (2, 1), (1, 0)), 4)) is None
