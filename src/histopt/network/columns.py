"""The first columns of the compact model, on which the features build their rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from histopt.arrays import Floats, Ints
from histopt.network.instance import Instance
from histopt.network.problem import Problem
from histopt.uncertainty.sets.terms import Expressions


@dataclass(frozen=True, eq=False)
class Flows:
    """The pairs that a plan may use, sorted by site, then period, then customer."""

    site: Ints
    period: Ints
    customer: Ints

    def __len__(self) -> int:
        return len(self.site)


@dataclass(frozen=True)
class ModelLabels:
    """What the rows and columns are named after, in a model that is written out."""

    sites: Sequence[object]  # with their sizes
    periods: Sequence[object]
    customers: Sequence[object]
    groups: Sequence[object]  # the planner's sites
    plants: Sequence[object]
    products: Sequence[object]

    @classmethod
    def numbered(cls, instance: Instance) -> "ModelLabels":
        sites = len(instance.capacity)
        supply = (0, 0) if instance.supply is None else instance.supply.capacity.shape
        return cls(*map(range, (sites, *instance.demand.shape, sites, *supply)))

    @classmethod
    def of(cls, problem: Problem, instance: Instance) -> "ModelLabels":
        network = problem.network
        sites = groups = (*network.sites, "unserved")
        if network.sizes is not None and instance.group is not None and instance.size is not None:
            sizes = (f",{network.sizes.name[row]}" if row >= 0 else "" for row in instance.size)
            sites = (
                *(groups[site] + size for site, size in zip(instance.group, sizes, strict=False)),
                "unserved",
            )
        plants, products = (network.plants.names, network.plants.products) if network.plants else ((), ())
        return cls(sites, problem.demand.periods, network.customers, groups, (*plants, "none"), products)


@dataclass(frozen=True, eq=False)
class Columns:
    opens: Ints  # one for each site
    shares: Ints  # one for each flow
    flows: Flows
    demand: Floats  # of each flow's customer
    labels: ModelLabels
    named: bool  # the model is for a file, and so in the planner's units

    def unit(self, quantity: Floats) -> Floats:
        """The unit in which each quantity is in the hundreds, far above a solver's tolerance."""
        return np.ones_like(quantity) if self.named else power_of_ten(quantity) / 100

    def sums(self, row: Ints, weight: Floats, rows: int) -> Expressions:
        """For each row, the weighted sum of its flows' shares."""
        kept = weight != 0
        shape = (rows, len(self.opens) + len(self.shares))
        return sparse.csr_array((weight[kept], (row[kept], self.shares[kept])), shape=shape)


def power_of_ten(values: Floats | float) -> Floats:
    # The nudge keeps a value that is a power of ten on one side, whatever rounding a change of units causes.
    powers: Floats = 10.0 ** np.floor(np.log10(np.where(np.greater(values, 0), values, 1.0)) + 1e-9)
    return powers
