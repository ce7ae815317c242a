"""Seeded models with a big M, and their optima by enumeration, in which no solver meets an M."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog

from tests.robust.models import deviations


@dataclass
class Case:
    """Minimises with `rows @ x + switches @ y <= sides`, for whole `y`. Each side may be off by `doubt`."""

    cost: np.ndarray
    price: np.ndarray
    rows: np.ndarray
    switches: np.ndarray
    sides: np.ndarray
    doubt: np.ndarray
    lower: float = 0.0
    upper: float = np.inf
    most: int = 1

    def arguments(self):
        kinds = [len(self.cost), len(self.price)]
        model = {
            "c": np.append(self.cost, self.price),
            "constraints": LinearConstraint(np.hstack([self.rows, self.switches]), ub=self.sides),
            "bounds": Bounds(np.repeat([self.lower, 0], kinds), np.repeat([self.upper, self.most], kinds)),
            "integrality": np.repeat([0, 1], kinds),
        }
        return model, deviations(*((f"r{at}", "RHS", size) for at, size in enumerate(self.doubt)))

    def optimum(self, share=1.0):
        """With this share of each doubt taken off its side. Infinite if there is no solution."""
        best = np.inf
        for whole in itertools.product(range(self.most + 1), repeat=len(self.price)):
            sides = (self.sides - self.switches @ whole) - share * self.doubt
            # Scaled, since linprog takes a cost below 1e-7 for none.
            rest = linprog(1e4 * self.cost, self.rows, sides, bounds=(self.lower, self.upper))
            assert rest.status in (0, 2)
            best = min(best, rest.fun / 1e4 + self.price @ whole) if rest.success else best
        return best

    def violation(self, values):
        x, y = np.split(np.asarray(values), [len(self.cost)])
        return (self.rows @ x + self.doubt - (self.sides - self.switches @ y)).max()


def sequencing(random, big, jobs=3):
    """Of each two jobs on one machine, one ends before the other starts."""
    pairs, length = list(itertools.combinations(range(jobs), 2)), random.integers(2, 10, jobs)
    job, switch = np.eye(jobs), np.eye(len(pairs))
    rows = np.array([sign * (job[i] - job[j]) for i, j in pairs for sign in (1, -1)])
    switches = np.array([sign * big * each for each in switch for sign in (1, -1)])
    sides = np.array([side for i, j in pairs for side in (big - length[i], -length[j])], float)
    cost = random.integers(1, 6, jobs).astype(float)
    return Case(cost, np.zeros(len(pairs)), rows, switches, sides, random.uniform(0.2, 1.5, len(sides)))


def timestamps(random, big):
    """The same, where times count from long ago."""
    case = sequencing(random, big)
    case.lower = 1e6
    return case


def fixed_charge(random, big, sites=4, customers=2):
    """Only an open site ships."""
    linking, serving = np.kron(np.eye(sites), np.ones(customers)), np.tile(np.eye(customers), sites)
    return Case(
        cost=random.uniform(1, 9, sites * customers),
        price=random.uniform(5, 60, sites),
        rows=np.vstack([linking, -serving]),
        switches=np.vstack([-big * np.eye(sites), np.zeros((customers, sites))]),
        sides=np.append(np.zeros(sites), -random.uniform(1, 9, customers)),
        doubt=np.append(np.zeros(sites), random.uniform(0.1, 1, customers)),
    )


def either_or(random, big, count=4):
    """Each row holds only for some values of one or two switches. Some of these have no solution."""
    signs = np.zeros((2 * count, count))
    signs[np.arange(2 * count), np.arange(2 * count) // 2] = np.tile([1, -1], count)
    signs[0, 1] = signs[3, 2] = random.choice([-1, 0, 1])
    sides = random.uniform(-7, 6, 2 * count) + big * (signs > 0).sum(axis=1)
    rows, doubt = random.normal(size=(2 * count, 3)), random.uniform(0, 1, 2 * count)
    return Case(random.normal(size=3), random.normal(size=count), rows, big * signs, sides, doubt, -9, 9)


def without_limits(random, big):
    """The same with columns that neither a bound nor the objective keeps small."""
    case = either_or(random, big)
    case.cost, case.lower, case.upper = np.array([1.0, 0, 0]), 0, np.inf
    case.rows[:, 2] = -case.rows[:, 1]
    return case


def batches(random, big):
    """Whole numbers of batches, each of which could hold far more than is needed."""
    case = fixed_charge(random, big, sites=2)
    case.most, case.cost = 3, case.cost * (random.random(4) < 0.5)
    return case


def complementary(random, big, pairs=3):
    """Of each two columns one is 0. The first earns so little that it only counts near its M."""
    cost, needs = random.uniform(0.1, 3, 2 * pairs), random.normal(size=(3, 2 * pairs))
    cost[0], needs[:, 0] = -random.uniform(1, 9) / big, 0
    return Case(
        cost=cost,
        price=random.normal(size=pairs),
        rows=np.vstack([np.eye(2 * pairs), needs]),
        switches=np.vstack([-big * np.eye(pairs), big * np.eye(pairs), np.zeros((3, pairs))]),
        sides=np.concatenate([np.zeros(pairs), np.full(pairs, big), -random.uniform(0, 5, 3)]),
        doubt=np.append(np.zeros(2 * pairs), random.uniform(0, 1, 3)),
    )


FAMILIES = [sequencing, timestamps, fixed_charge, either_or, without_limits, batches]
