"""Groups of sites that can stand in for each other, to branch on how many of a group open.

Where candidates crowd together, closing one only hands its share to a neighbour, and the bound stays put.
"""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import linkage

from histopt.arrays import Bools, Floats
from histopt.network.search.kernels.records import FREE, Branch, Clusters
from histopt.network.search.model import SearchModel

MOST_CLUSTERED = 1_200  # sites
SAMPLED_CUSTOMERS = 200
SLACK = 1.05


@dataclass(frozen=True, eq=False)
class Groups:
    """Each site alone, and then the clusters, of which any two are nested or apart."""

    members: Bools  # (groups, sites)
    weight: Floats  # a guess at how far branching on each moves the bound, 1 on average over the sites

    def limited(self, branch: Branch, group: int, fewest: int, most: int) -> Branch:
        """The branch with so many of the group's sites open."""
        members, limits = branch.clusters
        row, limit = self.members[group], np.array([fewest, most])
        if not len(members):
            return branch._replace(clusters=Clusters(row[None].copy(), limit[None]))
        members, limits = np.vstack([members, row]), np.vstack([limits, limit])
        order = np.argsort(members.sum(axis=1), kind="stable")
        return branch._replace(clusters=Clusters(members[order], limits[order]))


def groups_of(model: SearchModel, open_share: Floats) -> Groups:
    """The choice of sites keeps either to clusters or to a cover by unequal capacities, but not to both."""
    capacity, free = np.minimum(model.sites.capacity, model.required), model.status == FREE
    size, alone = capacity + 1e-300, np.eye(len(free), dtype=np.bool_)
    if not 3 < free.sum() <= MOST_CLUSTERED or not model.wanted.any():
        return Groups(alone, size / size.mean())
    if (
        np.ptp(capacity[free]) > 1e-3 * capacity[free].max()
        and open_share @ capacity < SLACK * model.required
    ):
        return Groups(alone, size / size.mean())
    members, apart = list(alone[free]), np.zeros(2 * free.sum() - 1)
    for left, right, height, _ in linkage(profiles(model, free), "average"):
        members.append(members[int(left)] | members[int(right)])
        apart[[int(left), int(right)]] = height
    weight = np.zeros(len(free))
    weight[free] = apart[: free.sum()]
    weight = np.append(weight, apart[free.sum() : -1]) + 1e-3 * apart.max() + 1e-300
    return Groups(np.vstack([alone, *members[free.sum() : -1]]), weight / weight[: len(free)].mean())


def profiles(model: SearchModel, sites: Bools) -> Floats:
    """For each site, what it costs a sample of the customers, relative to the other sites."""
    period = int(model.wanted.sum(axis=1).argmax())
    customers = np.flatnonzero(model.wanted[period])
    cost = model.layer(period)[customers[:: 1 + len(customers) // SAMPLED_CUSTOMERS]][:, sites]
    is_allowed = np.isfinite(cost)
    cost = np.where(is_allowed, cost, 1.5 * np.where(is_allowed, cost, 0.0).max(axis=1, keepdims=True))
    relative: Floats = (cost / np.maximum(cost.mean(axis=1, keepdims=True), 1e-300)).T
    return relative
