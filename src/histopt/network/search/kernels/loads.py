"""One period's assignment, with each site's load kept so that a move is priced in constant time.

A sorted reserve is a sum of levels: `drop` times the total of the `size` largest scales. To see how a move
changes a level it is enough to know the last scale inside it and the first outside.
"""

from typing import NamedTuple

import numpy as np

from histopt.arrays import Floats, Ints
from histopt.network.search.kernels.records import Indices, SiteArrays
from histopt.runtime.jit import inline, step


class Loads(NamedTuple):
    demand: Floats
    scale: Floats
    by_scale: Ints  # the customers, from the largest
    capacity: Floats
    linear: Floats
    levels: Ints
    level_size: Ints  # (sites, levels)
    level_drop: Floats
    last_inside: Floats
    first_outside: Floats
    site_of: Indices
    members: Indices  # (sites, customers), each row from the largest scale
    size: Ints
    load: Floats


def new_loads(sites: SiteArrays, demand: Floats, scale: Floats) -> Loads:
    count = len(sites.capacity)
    drops = -np.diff(sites.excess, axis=1, append=0.0) if sites.excess.size else sites.excess
    levels = (drops > 0).sum(axis=1)
    places = np.argsort(drops <= 0, axis=1, kind="stable")[:, : levels.max()]
    return Loads(
        demand,
        scale,
        np.argsort(-scale, kind="stable"),
        sites.capacity,
        sites.linear,
        levels,
        np.ascontiguousarray(places + 1),
        np.ascontiguousarray(np.take_along_axis(drops, places, axis=1)),
        np.zeros(places.shape),
        np.zeros(places.shape),
        np.zeros(len(demand), np.uint32),
        np.empty((count, len(demand)), np.uint32),
        np.zeros(count, np.int64),
        np.zeros(count),
    )


@inline
def load_after(
    loads: Loads, site: int, leaving_demand: float, leaving: float, demand: float, joining: float
) -> float:
    """The load once a customer of scale `leaving` has gone and one of `joining` has come; 0 is nobody."""
    load: float = loads.load[site] + demand - leaving_demand + loads.linear[site] * (joining - leaving)
    for level in range(loads.levels[site]):
        inside, outside = loads.last_inside[site, level], loads.first_outside[site, level]
        change = max(joining, outside) - leaving if leaving >= inside else max(joining - inside, 0.0)
        load += loads.level_drop[site, level] * change
    return load


@inline
def join(loads: Loads, site: int, customer: int) -> None:
    place = loads.size[site]
    while place and loads.scale[loads.members[site, place - 1]] < loads.scale[customer]:
        loads.members[site, place] = loads.members[site, place - 1]
        place -= 1
    loads.members[site, place], loads.site_of[customer] = customer, site
    loads.size[site] += 1


@inline
def leave(loads: Loads, customer: int) -> None:
    site, kept = loads.site_of[customer], 0
    for place in range(loads.size[site]):
        member = loads.members[site, place]
        loads.members[site, kept] = member
        kept += member != customer
    loads.size[site] = kept


@step
def reweigh(loads: Loads, site: int) -> None:
    """Work the load out afresh after a change of members, so that no rounding builds up."""
    count, load, scales, place = loads.size[site], 0.0, 0.0, 0
    for level in range(loads.levels[site]):
        size = loads.level_size[site, level]
        while place < min(size, count):
            scales += loads.scale[loads.members[site, place]]
            place += 1
        load += loads.level_drop[site, level] * scales
        loads.last_inside[site, level] = loads.scale[loads.members[site, size - 1]] if size <= count else 0.0
        loads.first_outside[site, level] = loads.scale[loads.members[site, size]] if size < count else 0.0
    for place in range(count):
        member = loads.members[site, place]
        load += loads.demand[member] + loads.linear[site] * loads.scale[member]
    loads.load[site] = load
