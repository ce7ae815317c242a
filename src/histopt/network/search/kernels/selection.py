"""The cheapest set of sites, at their net values, that has enough capacity and an allowed size."""

from typing import NamedTuple

import numpy as np

from histopt.arrays import Floats
from histopt.network.search.kernels.knapsack import Knapsack, pack, sort_falling
from histopt.network.search.kernels.records import CLOSED, FREE, OPEN, Branch, Clusters, Indices, Statuses
from histopt.runtime.jit import expanded, inline, kernel, step, whole

MOST_CHORDS = 8


class Selection(NamedTuple):
    """The caller fills `value`, calls `rank_sites`, and reads `chosen`."""

    value: Floats  # fixed cost less earnings
    chosen: Floats
    key: Floats
    by_value: Indices  # from the least
    by_capacity: Indices  # from the largest
    status: Statuses  # the branch's, with what its clusters force
    free: Indices


def new_selection(capacity: Floats) -> Selection:
    sites = len(capacity)
    return Selection(
        np.zeros(sites),
        np.zeros(sites),
        np.zeros(sites),
        np.arange(sites, dtype=np.uint32),
        np.argsort(-capacity, kind="stable").astype(np.uint32),
        np.zeros(sites, np.int8),
        np.zeros(sites, np.uint32),
    )


@inline
def rank_sites(selection: Selection, sack: Knapsack) -> None:
    for site in range(len(selection.value)):
        selection.key[site] = -selection.value[site]
    sort_falling(selection.by_value, len(selection.value), selection.key)
    sack.work[0] += 6 * len(selection.value)


@step
def select_sites(capacity: Floats, branch: Branch, selection: Selection, sack: Knapsack) -> float:
    """A lower bound on the value of every allowed set, nearly always attained; inf if there is none."""
    free, opened, value, missing = whole(0), 0, 0.0, branch.required
    for site in selection.by_value:
        selection.status[site] = branch.status[site]
        if branch.status[site] == OPEN:
            opened, value = opened + 1, value + selection.value[site]
            missing -= min(capacity[site], branch.required)
        elif branch.status[site] == FREE:
            selection.free[free] = site
            free += 1
    sack.work[0] += (2 + len(branch.clusters.limits)) * len(capacity)
    fewest = max(branch.min_sites, opened + _fewest_that_cover(capacity, selection, missing))
    for cluster in range(len(branch.clusters.limits)):
        if not _settle_cluster(branch.clusters, cluster, selection):
            return np.inf
    by_size, covered = _select_by_size(capacity, selection, fewest, branch.max_sites)
    # With clusters, capacity counts only through the fewest sites that have enough.
    if covered >= branch.required or len(branch.clusters.limits) or by_size == np.inf:
        return by_size
    most = min(branch.max_sites - opened, free)
    return max(
        by_size,
        value + _select_with_count_price(capacity, selection, sack, free, missing, fewest - opened, most),
    )


@inline
def _fewest_that_cover(capacity: Floats, selection: Selection, missing: float) -> int:
    size = 0
    for site in selection.by_capacity:
        if missing <= 0.0:
            break
        if selection.status[site] == FREE:
            size, missing = size + 1, missing - capacity[site]
    return size if missing <= 0.0 else size + 1


@inline
def _settle_cluster(clusters: Clusters, cluster: int, selection: Selection) -> bool:
    """Open its best sites up to the fewest, and close those past the most. False if it cannot be met."""
    size = 0
    for site in range(len(selection.status)):
        size += clusters.members[cluster, site] & (selection.status[site] == OPEN)
    fewest, most = clusters.limits[cluster, 0], clusters.limits[cluster, 1]
    if size > most:
        return False
    for site in selection.by_value:
        if clusters.members[cluster, site] and selection.status[site] == FREE:
            selection.status[site] = OPEN if size < fewest else FREE if size < most else CLOSED
            size += 1
    return bool(size >= fewest)


@inline
def _select_by_size(capacity: Floats, selection: Selection, fewest: int, most: int) -> tuple[float, float]:
    """The best set if capacity did not matter: its value and its capacity."""
    size, value, covered = 0, 0.0, 0.0
    for site in range(len(capacity)):
        size += selection.status[site] == OPEN
    for site in selection.by_value:
        status = selection.status[site]
        joins = status == FREE and size < most and (size < fewest or selection.value[site] < 0.0)
        selection.chosen[site] = joins or status == OPEN
        if selection.chosen[site]:
            size, value, covered = size + joins, value + selection.value[site], covered + capacity[site]
    return value if fewest <= size <= most else np.inf, covered


@step
def _cover(
    capacity: Floats, selection: Selection, sack: Knapsack, free: int, missing: float, count_price: float
) -> tuple[float, float]:
    """The best set if size did not matter and each site paid a price: a bound on its value, and its size."""
    value, spare, count = 0.0, -missing, whole(0)
    for site in selection.free[:free]:
        useful = min(capacity[site], missing)
        value, spare = value + selection.value[site] + count_price, spare + useful
        if selection.value[site] + count_price > 0.0:
            sack.profit[count], sack.weight[count] = selection.value[site] + count_price, useful
            count += 1
    # Pack the sites to leave closed. An exact fit is common here, so rounding must not rule it out.
    saved, _ = pack(sack, count, max(spare, 0.0) + 1e-12 * (spare + missing))
    count, size = 0, 0.0
    for site in selection.free[:free]:
        selection.chosen[site] = 1.0
        if selection.value[site] + count_price > 0.0:
            selection.chosen[site] -= sack.share[count]
            count += 1
        size += selection.chosen[site]
    return value - saved, size


@expanded
def _select_with_count_price(
    capacity: Floats, selection: Selection, sack: Knapsack, free: int, missing: float, fewest: int, most: int
) -> float:
    """Meet the limit on size by a price on each site, found by intersecting chords."""
    bound, near_size = _cover(capacity, selection, sack, free, missing, 0.0)
    if fewest <= near_size <= most:
        return bound
    limit, sign = (float(most), 1.0) if near_size > most else (float(fewest), -1.0)
    count_price = 0.0
    for site in selection.free[:free]:
        count_price += 2.0 * sign * abs(selection.value[site])
    near_value, far_value, far_size = bound, 0.0, near_size
    for _ in range(MOST_CHORDS):
        value, size = _cover(capacity, selection, sack, free, missing, count_price)
        bound = max(bound, value - count_price * limit)
        if size in (limit, near_size, far_size):
            break
        if sign * (size - limit) > 0.0:
            near_value, near_size = value - count_price * size, size
            if sign * (far_size - limit) > 0.0:
                break
        else:
            far_value, far_size = value - count_price * size, size
        count_price = sign * max(sign * (far_value - near_value) / (near_size - far_size), 0.0)
    return bound


@kernel
def bound_each_status(
    capacity: Floats, branch: Branch, selection: Selection, sack: Knapsack, if_closed: Floats, if_open: Floats
) -> None:
    """For each free site, the selection's value with that site closed, and with it open."""
    rank_sites(selection, sack)
    for site in range(len(capacity)):
        if branch.status[site] == FREE:
            branch.status[site] = CLOSED
            if_closed[site] = select_sites(capacity, branch, selection, sack)
            branch.status[site] = OPEN
            if_open[site] = select_sites(capacity, branch, selection, sack)
            branch.status[site] = FREE
