"""The arrays that describe a problem to the kernels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from histopt.arrays import Bools, Floats, Ints

Indices = NDArray[np.uint32]  # unsigned, so that indexing skips the test for a negative index
Statuses = NDArray[np.int8]

CLOSED, FREE, OPEN = -1, 0, 1


class SiteArrays(NamedTuple):
    """A site's load is the sum of `demand + (linear + excess[place]) * scale` over its customers.

    `place` counts them from the largest scale, and `excess` is zero from `depth` on.
    """

    capacity: Floats
    fixed_cost: Floats
    linear: Floats
    depth: Ints
    excess: Floats  # (sites, largest depth)


class CustomerArrays(NamedTuple):
    """Costs have one layer, or one for each period."""

    demand: Floats  # (periods, customers)
    scale: Floats
    by_scale: Indices  # each period's customers, from the largest scale
    unit_cost: Floats  # (layers, customers, sites)
    nearest: Indices  # each customer's sites, from the cheapest
    nearest_cost: Floats
    split: bool


class Clusters(NamedTuple):
    """Limits on the open sites in groups of which any two are nested or apart. The smallest come first."""

    members: Bools  # (clusters, sites)
    limits: Ints  # (clusters, 2): the fewest and the most


NO_CLUSTERS = Clusters(np.zeros((0, 0), np.bool_), np.zeros((0, 2), np.int64))


class Branch(NamedTuple):
    """The part of the search space that a bound speaks for."""

    status: Statuses
    min_sites: int
    max_sites: int
    required: float  # no plan opens less capacity than this
    banned: Bools  # (customers, sites), in every period; or empty
    quantity: Floats  # (periods, customers): what is paid for, in one scenario of the cost set
    clusters: Clusters = NO_CLUSTERS
