"""Keep the best of an annealing run, piece by piece.

Where the current assignment differs from the best, the sites involved fall into groups that exchange no
customers. Each group is judged alone, so a gain in one corner counts even while another is overloaded.
"""

from typing import NamedTuple

import numpy as np

from histopt.arrays import Floats
from histopt.network.search.kernels.loads import Loads
from histopt.network.search.kernels.records import Indices
from histopt.runtime.jit import inline, step, whole


class Incumbent(NamedTuple):
    site_of: Indices
    overload: Floats
    group: Indices
    cost_change: Floats
    overload_change: Floats


def new_incumbent(site_of: Indices, sites: int) -> Incumbent:
    return Incumbent(
        site_of.copy(), np.zeros(sites), np.zeros(sites, np.uint32), np.zeros(sites), np.zeros(sites)
    )


@inline
def _root(group: Indices, site: int) -> int:
    while group[site] != site:
        group[site] = group[group[site]]
        site = whole(group[site])
    return site


@inline
def _is_better(incumbent: Incumbent, group: int) -> bool:
    change = incumbent.overload_change[group]
    return bool(change < 0.0 or (change == 0.0 and incumbent.cost_change[group] < 0.0))


@step
def keep_gains(incumbent: Incumbent, loads: Loads, cost: Floats) -> None:
    """Adopt each group that has less overload than the best has there, or as much at a lower cost."""
    for site in range(len(incumbent.group)):
        incumbent.group[site], incumbent.cost_change[site], incumbent.overload_change[site] = site, 0.0, 0.0
    for customer in range(len(cost)):
        old, new = incumbent.site_of[customer], loads.site_of[customer]
        if old != new:
            incumbent.cost_change[new] += cost[customer, new] - cost[customer, old]
            incumbent.group[_root(incumbent.group, whole(old))] = _root(incumbent.group, whole(new))
    for site in range(len(incumbent.group)):
        group = incumbent.group[site] = _root(incumbent.group, site)
        incumbent.overload_change[group] += (
            max(0.0, loads.load[site] - loads.capacity[site]) - incumbent.overload[site]
        )
        if group != site:
            incumbent.cost_change[group] += incumbent.cost_change[site]
    for site in range(len(incumbent.group)):
        if _is_better(incumbent, incumbent.group[site]):
            incumbent.overload[site] = max(0.0, loads.load[site] - loads.capacity[site])
    for customer in range(len(cost)):
        if _is_better(incumbent, incumbent.group[loads.site_of[customer]]):
            incumbent.site_of[customer] = loads.site_of[customer]
