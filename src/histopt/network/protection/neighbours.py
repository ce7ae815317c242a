"""Guesses which changes of one site are worth trying."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.network.instance import Instance
from histopt.network.plan import Plan
from histopt.network.protection.annealing.polish import Polisher

Start = tuple[Plan, Bools]  # an assignment to begin from, and the sites to keep open
Change = tuple[float, int, int]  # a guess at its cost, the site that closes and the one that opens, or -1
NONE = -1
DROPS = ADDS = 2
RESIZES = 10


def neighbours(polisher: Polisher, plan: Plan) -> Iterator[Start]:
    """Plans with one site dropped, added, resized or swapped, the likeliest of each kind first."""
    instance, sites = polisher.instance, np.arange(len(plan.is_open))
    cost = polisher.costs(plan, np.arange(len(instance.capacity)), polisher.plant_prices(plan))
    drops, adds, swaps = _changes(polisher, plan, cost)
    # The guesses leave capacity out. So they are also ranked with room worth what the open sites pay for it.
    room = np.append(instance.capacity[sites], 0)
    worth = instance.fixed_cost[sites] @ plan.is_open / max(room[sites] @ plan.is_open, 1e-300)

    def ranked(changes: list[Change]) -> list[Change]:
        priced = sorted(changes, key=lambda each: each[0] + worth * (room[each[1]] - room[each[2]]))
        return list(dict.fromkeys(chain(*zip(priced, sorted(changes), strict=True))))

    count = instance.open_sites(plan).sum()
    group = _groups(instance)
    resizes = [each for each in swaps if group[each[1]] == group[each[2]]]
    first = (
        ranked(drops)[: DROPS * (count > instance.min_sites)]
        + ranked(adds)[: ADDS * (count < instance.max_sites)]
        + ranked(resizes)[:RESIZES]
    )
    for value, out, into in first + ranked(swaps):
        if np.isfinite(value):
            moves = (plan.site == out) & (into != NONE) & np.isfinite(cost[:, into])
            is_open = (plan.is_open | (sites == into)) & (sites != out)
            yield replace(plan, site=np.where(moves, into, plan.site)), is_open


def _changes(polisher: Polisher, plan: Plan, cost: Floats) -> tuple[list[Change], list[Change], list[Change]]:
    instance = polisher.instance
    is_open, fixed = instance.open_sites(plan), instance.fixed_cost
    closed = np.flatnonzero(instance.may_open & ~is_open)
    group = _groups(instance)
    is_new = ~np.isin(group[closed], group[is_open])  # and not another size of an open site
    stays = instance.must_open if instance.group_must_open is None else instance.group_must_open
    paid = cost[np.arange(len(cost)), plan.site]
    gain = np.maximum(paid[:, None] - cost[:, closed], 0)
    drops: list[Change] = []
    swaps: list[Change] = []
    for site in np.flatnonzero(is_open & ~instance.must_open).tolist():
        mine = plan.site == site
        elsewhere = cost[mine][:, is_open & (np.arange(len(is_open)) != site)].min(axis=1, initial=np.inf)
        saved = paid[mine].sum() + fixed[site]
        drops += [(elsewhere.sum() - saved, site, NONE)] * (not stays[site])
        # Halfway between moving its customers over together, and letting everyone go where it is cheapest.
        together = cost[mine][:, closed]
        freely = np.minimum(together, elsewhere[:, None]).sum(axis=0) - gain[~mine].sum(axis=0)
        change = (together.sum(axis=0) + freely) / 2 + fixed[closed] - saved
        may = (is_new & ~stays[site]) | (group[closed] == group[site])
        swaps += [
            (value, site, other) for value, other in zip(change[may], closed[may].tolist(), strict=True)
        ]
    added = zip((fixed[closed] - gain.sum(axis=0))[is_new], closed[is_new].tolist(), strict=True)
    return drops, [(value, NONE, other) for value, other in added], swaps


def _groups(instance: Instance) -> Ints:
    return np.arange(len(instance.capacity)) if instance.group is None else instance.group
