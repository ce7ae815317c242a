"""Loads, the incumbent and annealing, against loads worked out afresh and enumeration."""

import itertools

import numpy as np
import pytest

from histopt.network.search.assignment.annealing import Annealer
from histopt.network.search.kernels import loads as kernels
from tests.network.search.twins import random_set, small_model, true_loads

# As plain Python, since only kernels can call the compiled steps.
join, leave, load_after, reweigh = (
    getattr(step, "py_func", step)
    for step in (kernels.join, kernels.leave, kernels.load_after, kernels.reweigh)
)


class Packing:
    """One period with its sites fixed. Small whole numbers give ties and zeros."""

    def __init__(self, seed, sites, customers, room, forbidden=0.0):
        self.random = random = np.random.default_rng(seed)
        self.demand, self.scale = random.integers(0, 7, (2, customers)) * 1.0
        self.sets = [random_set(random) for _ in range(sites)]
        self.capacity = random.uniform(0.8, 1.2, sites) * room * self.demand.sum() / sites
        self.cost = random.uniform(1, 9, (sites, customers))
        self.cost[1:][random.random((sites - 1, customers)) < forbidden] = np.inf
        self.model = small_model(self.capacity, self.demand, self.scale, self.sets, self.cost)

    def annealer(self):
        """Random multipliers of capacity give each annealer another first assignment."""
        return Annealer(self.model, self.random.uniform(0, 2, len(self.sets)), self.random)

    def loads(self, site_of):
        return true_loads(site_of, self.demand, self.scale, self.sets)

    def score(self, site_of):
        """Overload, then cost."""
        overload = np.maximum(self.loads(site_of) - self.capacity, 0).sum()
        return overload, self.cost[site_of, np.arange(len(site_of))].sum()


@pytest.mark.parametrize("seed", range(8))
def test_the_load_predicted_for_a_move_is_the_load_after_it(seed):
    packing = Packing(seed, sites=3, customers=9, room=100)
    random, demand, scale = packing.random, packing.demand, packing.scale
    loads, site_of = kernels.new_loads(packing.model.sites, demand, scale), random.integers(3, size=9)
    for customer, site in enumerate(site_of):
        join(loads, site, customer)
    for _ in range(60):
        for site in range(3):
            reweigh(loads, site)
        assert loads.load == pytest.approx(packing.loads(site_of))
        mover = random.integers(9)
        source, target = site_of[mover], (site_of[mover] + random.integers(1, 3)) % 3
        partners = random.permutation(np.flatnonzero(site_of == target))[: random.integers(2)]
        going, coming = (demand[mover], scale[mover]), (demand[partners].sum(), scale[partners].sum())
        predicted = [load_after(loads, source, *going, *coming), load_after(loads, target, *coming, *going)]
        for customer, site in [(mover, target), *((partner, source) for partner in partners)]:
            leave(loads, customer)
            join(loads, site, customer)
            site_of[customer] = site
        assert predicted == pytest.approx(packing.loads(site_of)[[source, target]])


def groups_of(old, new, sites):
    """The sets of sites that are linked by customers on whom two assignments differ."""
    groups = [{site} for site in range(sites)]
    for pair in zip(old, new, strict=True):
        linked = [group for group in groups if group & set(pair)]
        groups = [group for group in groups if group not in linked] + [set().union(*linked)]
    return groups


@pytest.mark.parametrize("seed", range(6))
def test_the_incumbent_takes_the_best_mix_of_the_old_assignment_and_the_new(seed):
    packing = Packing(seed, sites=7, customers=14, room=3)
    random, mixed = packing.random, 0
    for _ in range(40):
        annealer = packing.annealer()
        for site_of in random.integers(7, size=(random.integers(6), 14)):
            annealer.offer(site_of)
        old = annealer.site_of
        new = np.where(random.random(14) < 0.2, random.integers(7, size=14), old)
        moved = [np.isin(old, list(group)) for group in groups_of(old, new, 7) if len(group) > 1]
        mixes = [
            np.where(np.any([np.zeros(14, bool), *itertools.compress(moved, taken)], axis=0), new, old)
            for taken in itertools.product([False, True], repeat=len(moved))
        ]
        assert annealer.offer(new) == (packing.score(new)[0] == 0)
        overload, cost = packing.score(annealer.site_of)
        assert any((annealer.site_of == mix).all() for mix in mixes)
        assert overload == pytest.approx(min(packing.score(mix)[0] for mix in mixes), abs=1e-6)
        fitting = [total for over, total in map(packing.score, mixes) if over == 0]
        assert annealer.cost == pytest.approx(min(fitting, default=np.inf))
        assert annealer.cost == pytest.approx(np.inf if overload else cost)
        mixed += (annealer.site_of != old).any() and (annealer.site_of != new).any()
    assert mixed


@pytest.mark.parametrize("seed", range(8))
def test_annealing_reaches_the_best_assignment_of_a_small_period(seed):
    packing = Packing(seed, sites=3, customers=6, room=1.9, forbidden=0.15)
    scores = map(packing.score, map(np.array, itertools.product(range(3), repeat=6)))
    best = min((cost for overload, cost in scores if overload == 0), default=np.inf)
    annealer = packing.annealer()
    for _ in range(5):
        annealer.anneal(np.zeros(6, np.int64), 300, 0.5)
    assert annealer.cost == pytest.approx(best)
    assert np.isfinite(packing.score(annealer.site_of)[1])
