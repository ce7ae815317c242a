"""Customers that one named site serves: all of their demand, whether or not others' may go unserved."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from histopt.network.features.base import Attribute, Feature, Trial, fewest_sites, named
from histopt.words import amount, at_least, counted

if TYPE_CHECKING:
    from histopt.arrays import Bools, Ints
    from histopt.network.instance import Instance
    from histopt.network.plan import Plan
    from histopt.network.problem import Problem

_FREE = -1
_SITES_SHOWN = 8
_SLACK = 1 + 1e-6  # a proof must hold against the rounding that the audit allows
_NOTE = "each site that it names is opened, and serves all of that customer's demand"


class PinnedSite(Feature):
    name = "pinned_site"
    attributes = (Attribute("customers", "pinned_site", "site", "", _FREE, note=_NOTE),)
    engines = ("search", "milp", "annealing")

    def is_used(self, problem: Problem) -> bool:
        return self.name in problem.network.attributes and bool((_pins(problem) != _FREE).any())

    def fold(self, problem: Problem, instance: Instance) -> Instance:
        return replace(instance, must_open=instance.must_open | _pinned_sites(problem))

    def forbidden(self, problem: Problem) -> Bools:
        import numpy as np

        places = np.arange(len(problem.network.sites) + 1)[:, None]
        return np.asarray((_pins(problem) != _FREE) & (_pins(problem) != places))

    def conflicts(self, problem: Problem) -> Iterator[str]:
        network, pinned, most = problem.network, _pinned_sites(problem), problem.rules.max_sites
        count, others = int((pinned | network.forced_open).sum()), network.forced_open & ~pinned
        if most is not None and count > most >= network.forced_open.sum():
            also = f", the status 'open' forces {named('site', network.sites, others)} open" * bool(
                others.any()
            )
            yield (
                f"Customers are pinned to {named('site', network.sites, pinned)}{also}, and --max-sites is "
                f"{most}. Raise it to {count}, or pin them to fewer sites."
            )
        found = [
            conflict
            for site in pinned.nonzero()[0].tolist()
            for conflict in (*_out_of_reach(problem, site), *_overload(problem, site))
        ]
        yield from found[:_SITES_SHOWN]
        if len(found) > _SITES_SHOWN:
            yield f"The pins have {counted(len(found) - _SITES_SHOWN, 'more such conflict')}."

    def how_to_allow(self, problem: Problem, pairs: Bools) -> str:
        return f"unpin some of {named('customer', problem.network.customers, pairs.any(axis=0))}"

    def limits(self, problem: Problem) -> Iterator[str]:
        yield "the pinned customers"

    def loosening(self, problem: Problem, plan: Plan) -> tuple[str, bool]:
        return "pin fewer customers", False

    def remedies(self, problem: Problem, works: Trial) -> Iterator[str]:
        def works_unpinned(sites: Bools) -> bool:
            pins = _pins(problem).copy()
            pins[sites[pins]] = _FREE
            return works(problem.with_attribute(self.name, pins))

        if (sites := fewest_sites(problem, _pinned_sites(problem), works_unpinned)) is not None:
            yield f"unpin the customers of {named('site', problem.network.sites, sites)}"


def _pins(problem: Problem) -> Ints:
    return problem.network.attributes[PinnedSite.name]


def _pinned_sites(problem: Problem) -> Bools:
    import numpy as np

    return np.isin(np.arange(len(problem.network.sites)), _pins(problem))


def _pinned_to(problem: Problem, site: int, customers: Bools) -> str:
    network = problem.network
    return (
        f"Site {network.sites[site]} is the pinned_site of {named('customer', network.customers, customers)}"
    )


def _out_of_reach(problem: Problem, site: int) -> Iterator[str]:
    network, limit, mine = problem.network, problem.rules.max_distance, _pins(problem) == site
    if network.forced_closed[site]:
        yield (
            f"{_pinned_to(problem, site, mine)}, but its status is 'closed'. "
            "Change the status to 'candidate', or change the pin."
        )
    needed = problem.demand.values > 0
    if problem.uncertainty is not None:
        needed |= problem.uncertainty.scale > 0
    needed &= mine
    if (unpriced := needed & (network.unit_cost[:, site] == float("inf"))).any():
        periods = unpriced.any(axis=1)
        when = f" in {named('period', problem.demand.periods, periods)}" * (len(network.unit_cost) > 1)
        yield (
            f"{_pinned_to(problem, site, unpriced.any(axis=0))}, but there is no cost between them{when}, "
            "which forbids the pair. Add the cost, or change the pin."
        )
    if limit is not None and network.distance is not None:
        distance = network.distance[site].copy()
        distance[~needed.any(axis=0) | (distance == float("inf"))] = 0.0
        if distance.max() > limit:
            farthest = at_least(distance.max()).replace(",", "")
            yield (
                f"{_pinned_to(problem, site, distance > limit)}, but lies beyond --max-distance "
                f"{amount(limit)}. Raise it to at least {farthest}, or change the pin."
            )


def _overload(problem: Problem, site: int) -> Iterator[str]:
    import numpy as np

    demand, capacity, mine = problem.demand.values, problem.network.capacity[site], _pins(problem) == site
    load, reserve = demand[:, mine].sum(axis=1), np.zeros(len(demand))
    if problem.uncertainty is not None and (deviations := problem.uncertainty.capacity_set(site)):
        doubtful = load + deviations.reach * problem.uncertainty.scale[:, mine].sum(axis=1) > capacity
        for period in np.flatnonzero(doubtful):
            scale = problem.uncertainty.scale[period]
            change = deviations.worst_case(scale * mine) * scale
            # Under downward bands, a further customer can lighten the site.
            reserve[period] = change[mine].sum() + np.minimum(demand[period] + change, 0)[~mine].sum()
    need = load + reserve
    if need[period := need.argmax()] > capacity * _SLACK:
        parts = f" (demand {amount(load[period])} plus reserve {amount(reserve[period])})"
        when = f" in period {problem.demand.periods[period]}" * (len(demand) > 1)
        softer = ", ask for less protection" * bool(load.max() <= capacity)
        yield (
            f"{_pinned_to(problem, site, mine)}. That takes {amount(need[period])}"
            f"{parts if reserve[period] else ''}{when}, and it holds {amount(capacity)}. "
            f"Add at least {at_least(need[period] - capacity)} of capacity there{softer}, or pin less to it."
        )
