"""Quick proofs that a least load or a service share is out of reach. A shortage cost helps with neither."""

from collections.abc import Iterator

import numpy as np

from histopt.arrays import Bools, Floats
from histopt.network.diagnose.needs import Needs
from histopt.network.features.base import named
from histopt.network.service_rule import ServiceRule
from histopt.words import amount, at_least, counted, percent, rounded_down

_SLACK = 1 + 1e-6  # a proof must hold against the rounding that the audit allows
_SITES_SHOWN = 8


def service_conflicts(needs: Needs) -> Iterator[str]:
    network, totals = needs.problem.network, needs.demand.sum(axis=1)
    for rule in needs.problem.rules.service:
        assert network.distance is not None
        near = needs.allowed & (network.distance <= rule.distance)
        covered = (needs.demand * near.any(axis=1)).sum(axis=1)
        best = np.divide(covered, totals, out=np.ones_like(totals), where=totals > 0)
        period = int(best.argmin())
        if best[period] * _SLACK >= rule.share:
            continue
        far = (needs.demand[period] > 0) & ~near[needs.layer(period)].any(axis=0)
        lowered = ServiceRule.of(rounded_down(best[period]), rule.distance)
        ways = [f"ask for {lowered} or less"] * (lowered.share > 0)
        if 0 < (reach := _distance_for(needs, rule.share)) < np.inf:
            ways.append(f"raise the distance to at least {at_least(reach).replace(',', '')}")
        yield (
            f"--service {rule} is above the best possible share, {percent(best[period])}"
            f"{needs.when(period)}: no site within {amount(rule.distance)} can serve "
            f"{named('customer', network.customers, far)}. "
            f"{', or '.join([*ways, 'add a site near them']).capitalize()}."
        )


def _distance_for(needs: Needs, share: float) -> float:
    """The least distance within which the share has a site at all, in every period."""
    assert needs.problem.network.distance is not None
    nearest, reach = np.where(needs.allowed, needs.problem.network.distance, np.inf).min(axis=1), 0.0
    for period, demand in enumerate(needs.demand):
        order = np.argsort(distance := nearest[needs.layer(period)])
        covered = np.cumsum(demand[order])
        if covered[-1] > 0:
            reach = max(reach, distance[order[np.searchsorted(covered, share * covered[-1] / (1 + 1e-12))]])
    return reach


def least_load_conflicts(needs: Needs) -> Iterator[str]:
    network, rules = needs.problem.network, needs.problem.rules
    least = _least_loads(needs)
    if not least.any():
        return
    reachable = np.array([needs.allowed[needs.layer(t)] @ demand for t, demand in enumerate(needs.demand)])
    unfilled = ~network.forced_closed & (reachable.min(axis=0) * _SLACK < least)
    forced = network.forced_open | np.isin(np.arange(len(least)), network.attributes.get("pinned_site", ()))

    def shortfalls(sites: Bools) -> Iterator[str]:
        for site in np.flatnonzero(sites)[:_SITES_SHOWN]:
            period = int(reachable[:, site].argmin())
            yield (
                f"  site {network.sites[site]} has a min_load of {amount(least[site])}, and the customers "
                f"that it can serve ask for only {amount(reachable[period, site])}{needs.when(period)}"
            )
        yield "Lower the min_load to that demand, or let the site reach more customers."

    usable = ~network.forced_closed & ~unfilled
    stranded = needs.needed & needs.allowed.any(axis=1) & ~needs.allowed[:, usable].any(axis=1)
    if (forced & unfilled).any():
        yield f"Nobody can fill {named('site', network.sites, forced & unfilled)}, which must be open:"
        yield from shortfalls(forced & unfilled)
    elif stranded.any() and rules.shortage_cost is None:
        customers = stranded.any(axis=0)
        yield f"Nobody can fill the sites that could serve {named('customer', network.customers, customers)}:"
        yield from shortfalls(unfilled & needs.allowed[:, :, customers].any(axis=(0, 2)))
    elif usable.sum() < rules.min_sites:
        yield f"--min-sites is {rules.min_sites}, but only {int(usable.sum())} can be filled:"
        yield from shortfalls(unfilled)
    else:
        yield from _too_little_demand(needs, least, forced, usable)


def _least_loads(needs: Needs) -> Floats:
    """For each site, in whichever size asks least."""
    network = needs.problem.network
    least = network.min_load.astype(float)
    if network.sizes is not None:
        least[network.sizes.site] = np.inf
        np.minimum.at(least, network.sizes.site, network.sizes.min_load)
    return least


def _too_little_demand(needs: Needs, least: Floats, forced: Bools, usable: Bools) -> Iterator[str]:
    more = max(needs.problem.rules.min_sites - int(forced.sum()), 0)
    needed = least[forced].sum() + np.sort(least[usable & ~forced])[:more].sum()
    totals = needs.demand.sum(axis=1)
    period = int(totals.argmin())
    if totals[period] * _SLACK < needed:
        yield (
            f"The least loads of the {counted(int(forced.sum()) + more, 'site')} that must be open add up "
            f"to at least {amount(needed)}, and the demand is {amount(totals[period])}{needs.when(period)}. "
            f"Lower them by {amount(needed - totals[period])} in all, or ask for fewer sites."
        )
