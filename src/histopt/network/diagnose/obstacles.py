"""Quick proofs that no plan exists. They run before every solve, so none of them calls a solver."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from histopt.arrays import Bools
from histopt.network.diagnose.needs import Needs
from histopt.network.diagnose.regions import crowded_regions
from histopt.network.diagnose.shares import least_load_conflicts, service_conflicts
from histopt.network.diagnose.supply import supply_obstacles
from histopt.network.features import used_by
from histopt.network.features.base import named
from histopt.network.features.min_load import MinLoad
from histopt.network.features.shortage import LAST_RESORT
from histopt.network.problem import Problem
from histopt.words import amount, at_least, counted


def find_obstacle(problem: Problem) -> str | None:
    """A proof that no plan exists, with the smallest change that would help. None proves nothing."""
    found = [conflict for feature in used_by(problem) for conflict in feature.conflicts(problem)]
    must_serve = problem.rules.shortage_cost is None
    if not found and (must_serve or problem.rules.service or MinLoad().is_used(problem)):
        needs = Needs(problem)
        if must_serve:
            found = [*_out_of_reach(needs), *_too_large(needs), *_too_little_capacity(needs)]
            found = [*(found or _crowded_region(needs)), *supply_obstacles(needs)]
            found += [LAST_RESORT] * bool(found)
        found = [*least_load_conflicts(needs), *service_conflicts(needs), *found]
    return "\n".join(["No plan exists.", *found]) if found else None


def _out_of_reach(needs: Needs) -> Iterator[str]:
    network = needs.problem.network
    stranded = needs.needed & ~needs.allowed.any(axis=1)
    if not stranded.any():
        return

    def who(cells: Any) -> str:
        periods = cells.any(axis=1)
        when = "" if periods.all() else f" in {named('period', needs.problem.demand.periods, periods)}"
        return named("customer", network.customers, cells.any(axis=0)) + when

    pairs = needs.priced & stranded[:, None, :]
    reached = pairs.any(axis=1)
    if (unpriced := stranded & ~reached).any():
        yield f"No site reaches {who(unpriced)}: no pair has a cost. Add a cost from at least one site."
    # The feature that takes a customer's last site is named. The list has the easiest to loosen first.
    for feature, forbidden in reversed(needs.forbidden.items()):
        if (lost := reached & ~(pairs & ~forbidden).any(axis=1)).any():
            yield feature.why_unreached(needs.problem, who(lost), pairs & np.expand_dims(lost, 1))
        pairs, reached = pairs & ~forbidden, reached & ~lost


def _too_large(needs: Needs) -> Iterator[str]:
    problem, network = needs.problem, needs.problem.network
    if problem.rules.split:
        return
    # A site that holds everyone's largest demand settles it at once, as it does in most cases.
    peak = needs.demand.max(axis=0) + np.maximum(needs.lone_deviation, 0)[:, None] * needs.scale.max(axis=0)
    fits_always = (needs.allowed & (peak <= needs.room[:, None])).any(axis=1).all(axis=0)
    misfits = []
    for customer in np.flatnonzero(~fits_always):
        reserve = needs.scale[:, customer, None] * needs.lone_deviation
        load = needs.demand[:, customer, None] + reserve  # (periods, sites)
        allowed = np.broadcast_to(needs.allowed[:, :, customer], load.shape)
        stuck = allowed.any(axis=1) & ~(allowed & (load <= needs.room)).any(axis=1)
        if stuck.any():
            missing = np.where(allowed, load - network.capacity, np.inf)
            period = int(np.where(stuck, missing.min(axis=1), -np.inf).argmax())
            site = int(missing[period].argmin())
            words = (
                f"customer {network.customers[customer]} needs "
                f"{_with_reserve(needs.demand[period, customer], reserve[period, site])}"
                f"{needs.when(period)}, and the largest site that can serve it, {network.sites[site]}, "
                f"holds {amount(network.capacity[site])}"
            )
            misfits.append((float(missing[period, site]), customer, words))
    if misfits:
        misfits.sort(reverse=True)
        everyone = np.isin(np.arange(len(network.customers)), [customer for _, customer, _ in misfits])
        yield f"No single site is large enough for {named('customer', network.customers, everyone)}:"
        yield from (f"  {words}" for _, _, words in misfits[:8])
        yield (
            "Let several sites share a customer with --split, or enlarge a site that can serve each, "
            f"by up to {at_least(misfits[0][0])}."
        )


def _too_little_capacity(needs: Needs) -> Iterator[str]:
    network, limit = needs.problem.network, needs.problem.rules.max_sites
    everyone = np.ones(len(network.customers), dtype=bool)
    reserve = np.array([needs.deviation(period, everyone).sum() for period in range(len(needs.demand))])
    totals = needs.demand.sum(axis=1) + reserve
    period = int(totals.argmax())
    # The most capacity that a given number of sites can have: the forced ones, then the largest.
    order = np.lexsort((-network.capacity, ~network.forced_open))
    order = order[~network.forced_closed[order]]
    room = np.append(0.0, np.cumsum(needs.room[order]))
    count = len(order) if limit is None else min(limit, len(order))
    if totals[period] <= room[count]:
        return
    capacity = float(network.capacity[order[:count]].sum())
    sites = "all the sites that can open hold"
    if count < len(order):
        sites = f"with --max-sites {limit} the open sites hold at most"
    others = int((totals > room[count]).sum()) - 1
    yield (
        f"The customers need {_with_reserve(needs.demand[period].sum(), reserve[period])}"
        f"{needs.when(period)}, and {sites} {amount(capacity)}."
        + (f" Capacity falls short in {counted(others, 'other period')} too." if others else "")
    )
    remedies = [f"add at least {at_least(totals[period] - capacity)} of capacity"]
    if totals[period] <= room[-1]:
        remedies.insert(0, f"raise --max-sites to at least {np.searchsorted(room, totals[period])}")
    elif network.forced_closed.any():
        remedies.append(f"allow {named('closed site', network.sites, network.forced_closed)}")
    if needs.demand.sum(axis=1).max() <= room[count]:
        remedies.append("ask for less protection (the demand fits without its reserve)")
    yield _remedy(remedies)


def _crowded_region(needs: Needs) -> Iterator[str]:
    network = needs.problem.network
    if needs.allowed[:, ~network.forced_closed].all():
        return
    utmost = needs.demand + max(needs.lone_deviation.max(), 0) * needs.scale
    always = np.logical_and.reduce(needs.allowed)
    if not list(crowded_regions(always, needs.room, utmost.max(axis=0))):
        return
    everyone = np.ones(len(network.customers), dtype=bool)
    worst: tuple[float, int, Bools, Bools, float] | None = None
    for period, demand in enumerate(needs.demand):
        allowed = needs.allowed[needs.layer(period)]
        # A small region's reserve comes close to everyone's utmost; a large one's is the set's worst case.
        regions = list(crowded_regions(allowed, needs.room, utmost[period]))
        if regions and needs.sets:
            regions += crowded_regions(allowed, needs.room, demand + needs.deviation(period, everyone))
        for customers in regions:
            sites, reserve = allowed[:, customers].any(axis=1), needs.deviation(period, customers).sum()
            excess = demand[customers].sum() + reserve - needs.room[sites].sum()
            if excess > (worst[0] if worst else 0):
                worst = (excess, period, customers, sites, reserve)
    if worst:
        yield from _describe_region(needs, *worst[1:])


def _describe_region(
    needs: Needs, period: int, customers: Bools, sites: Bools, reserve: float
) -> Iterator[str]:
    network = needs.problem.network
    demand, capacity = needs.demand[period, customers].sum(), network.capacity[sites].sum()
    yield (
        f"One region's sites are too small. Only {named('site', network.sites, sites)} can serve "
        f"{named('customer', network.customers, customers)}. The need there is "
        f"{_with_reserve(demand, reserve)}{needs.when(period)}, and the capacity is {amount(capacity)}."
    )
    remedies = [f"add at least {at_least(demand + reserve - capacity)} of capacity there"]
    outside = needs.priced[needs.layer(period)] & ~sites[:, None] & customers
    outside &= sum(pairs.astype(np.int8) for pairs in needs.forbidden.values()) == 1
    ways = [
        way
        for feature, pairs in needs.forbidden.items()
        if (outside & pairs).any() and (way := feature.how_to_allow(needs.problem, outside & pairs))
    ]
    remedies += ways or ["let another site serve some of these customers"]
    yield _remedy(remedies)


def _remedy(remedies: list[str]) -> str:
    return f"The smallest change that would help: {', or '.join(remedies)}."


def _with_reserve(demand: float, reserve: float) -> str:
    parts = f" (demand {amount(demand)} plus reserve {amount(reserve)})" if reserve else ""
    return amount(demand + reserve) + parts
