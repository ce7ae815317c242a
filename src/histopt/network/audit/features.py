"""The audit of each feature, from the options and attributes as given. It uses no code of the features."""

from collections.abc import Callable, Iterator

import numpy as np

from histopt.arrays import Bools, Floats
from histopt.network.plan import Plan
from histopt.network.problem import Problem
from histopt.words import amount, counted, listing, percent

SHOWN_PER_KIND = 5


def fixed_cost(problem: Problem, plan: Plan) -> float:
    payments = len(problem.demand.values) if problem.rules.fixed_per_period else 1
    return float(problem.network.fixed_cost[plan.is_open].sum() * payments)


def unit_costs(problem: Problem, plan: Plan) -> Floats:
    """For each of the plan's entries, with handling, or else the shortage cost."""
    network = problem.network
    served = plan.site < len(network.sites)
    site = plan.site[served]
    layer = plan.period[served] if len(network.unit_cost) > 1 else 0
    cost = np.full(len(served), problem.rules.shortage_cost or 0.0, dtype=float)
    cost[served] = network.unit_cost[layer, site, plan.customer[served]] + network.handling_cost[site]
    return cost


def site_faults(problem: Problem, plan: Plan) -> Iterator[str]:
    """Of the rules on which sites open."""
    for check in (_status, _site_count, _pinned_sites):
        yield from check(problem, plan)


def flow_faults(problem: Problem, plan: Plan) -> Iterator[str]:
    """Of the rules on who serves whom. Each check sees only the entries that have a share."""
    used = plan.only(plan.share > 0)
    for check in (_shortage, _distance_limit, _pinned_flows):
        yield from check(problem, used)


def _status(problem: Problem, plan: Plan) -> Iterator[str]:
    network = problem.network
    status = network.attributes.get("status", "candidate")
    for wrong, words in (
        ((status == "open") & ~plan.is_open, "closes {}, which must be open"),
        ((status == "closed") & plan.is_open, "opens {}, which must stay closed"),
    ):
        if wrong.any():
            yield f"The plan {words.format(listing(network.sites[i] for i in np.flatnonzero(wrong)))}."


def _site_count(problem: Problem, plan: Plan) -> Iterator[str]:
    rules, opened = problem.rules, int(plan.is_open.sum())
    if opened < rules.min_sites:
        yield f"The plan opens {counted(opened, 'site')}, and --min-sites is {rules.min_sites}."
    if rules.max_sites is not None and opened > rules.max_sites:
        yield f"The plan opens {counted(opened, 'site')}, and --max-sites is {rules.max_sites}."


def _shortage(problem: Problem, plan: Plan) -> Iterator[str]:
    if problem.rules.shortage_cost is None:
        yield from described(
            plan.site == len(plan.is_open),
            lambda k: f"{flow(problem, plan, k)}, which needs --shortage-cost.",
        )


def _distance_limit(problem: Problem, plan: Plan) -> Iterator[str]:
    limit, distances = problem.rules.max_distance, problem.network.distance
    if limit is not None and distances is not None:
        served = plan.only(plan.site < len(plan.is_open))
        distance = distances[served.site, served.customer]
        yield from described(
            distance > limit,
            lambda k: (
                f"{flow(problem, served, k)} over a distance of {amount(distance.item(k))}, "
                f"and --max-distance is {amount(limit)}."
            ),
        )


def _pinned_sites(problem: Problem, plan: Plan) -> Iterator[str]:
    pins, sites = problem.network.attributes.get("pinned_site", ()), problem.network.sites
    if closed := [sites[site] for site in sorted(set(pins)) if site >= 0 and not plan.is_open[site]]:
        yield f"The plan closes {listing(closed)}, to which customers are pinned."


def _pinned_flows(problem: Problem, plan: Plan) -> Iterator[str]:
    if (pins := problem.network.attributes.get("pinned_site")) is not None:
        pin, sites = pins[plan.customer], problem.network.sites
        is_nothing = (plan.site == len(sites)) & (problem.demand.values[plan.period, plan.customer] == 0)
        if problem.uncertainty is not None:
            is_nothing &= problem.uncertainty.scale[plan.period, plan.customer] == 0
        yield from described(
            (pin >= 0) & (plan.site != pin) & ~is_nothing,
            lambda k: f"{flow(problem, plan, k)}, but its pinned_site is {sites[pin[k]]}.",
        )


def size_faults(problem: Problem, plan: Plan) -> Iterator[str]:
    """Each open site that has sizes is in one of its own, and no other site is in any."""
    sizes, names = problem.network.sizes, problem.network.sites
    if sizes is not None:
        sites = np.arange(len(names))
        row = np.full(len(names), -1) if plan.size is None else plan.size
        wrong = np.where(row >= 0, sizes.site[row] != sites, np.isin(sites, sizes.site))
        yield from described(plan.is_open & wrong, lambda i: f"Site {names[i]} is open in none of its sizes.")


def least_load_faults(problem: Problem, plan: Plan, load: Floats, slack: float) -> Iterator[str]:
    network = problem.network
    yield from described(
        plan.is_open & (load < network.min_load * (1 - slack)),
        lambda t, i: (
            f"Site {network.sites[i]} carries {amount(load.item(t, i))} in period "
            f"{problem.demand.periods[t]}, and its min_load is {amount(network.min_load.item(i))}."
        ),
    )


def service_shares(problem: Problem, plan: Plan) -> Floats:
    """(rules, periods). A period without demand misses nothing."""
    demand, distances = problem.demand.values, problem.network.distance
    shares = np.ones((len(problem.rules.service), len(demand)))
    for share, rule in zip(shares, problem.rules.service, strict=True):
        assert distances is not None
        served = plan.only(plan.site < len(plan.is_open))
        near = served.only(distances[served.site, served.customer] <= rule.distance)
        covered = np.bincount(near.period, demand[near.period, near.customer] * near.share, len(demand))
        np.divide(covered, demand.sum(axis=1), out=share, where=demand.any(axis=1))
    return shares


def service_faults(problem: Problem, shares: Floats, slack: float) -> Iterator[str]:
    rules = problem.rules.service
    yield from described(
        shares < np.array([rule.share for rule in rules])[:, None] * (1 - slack),
        lambda r, t: (
            f"In period {problem.demand.periods[t]} the plan serves {percent(shares.item(r, t))} of demand "
            f"from within {amount(rules[r].distance)}, and --service is {rules[r]}."
        ),
    )


def described(broken: Bools, describe: Callable[..., str]) -> Iterator[str]:
    """The first few faults of one kind, and a count of the rest."""
    places = np.argwhere(broken)
    for place in places[:SHOWN_PER_KIND]:
        yield describe(*place)
    if len(places) > SHOWN_PER_KIND:
        yield f"The same holds in {counted(len(places) - SHOWN_PER_KIND, 'more place')}."


def who(problem: Problem, period: int, customer: int) -> str:
    return f"customer {problem.network.customers[customer]} in period {problem.demand.periods[period]}"


def flow(problem: Problem, plan: Plan, entry: int) -> str:
    """What one of the plan's entries does, to open a sentence."""
    whom, site = who(problem, plan.period[entry], plan.customer[entry]), plan.site[entry]
    if site == len(plan.is_open):
        return f"The plan leaves {whom} unserved"
    return f"Site {problem.network.sites[site]} serves {whom}"
