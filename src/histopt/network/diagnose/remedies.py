"""Explains a solver's proof that no plan exists, by loosening one thing at a time and solving again."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from histopt.network.diagnose.obstacles import PRICE_THE_SHORTAGE, find_obstacle, named
from histopt.network.problem import Problem
from histopt.words import amount, at_least, listing

Trial = Callable[[Problem], bool]
GROWTH_PERCENT = (1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 75, 100, 200, 500, 1000)


def explain_infeasible(problem: Problem, is_feasible: Callable[[Problem], bool | None]) -> str:
    """Say what stands in the way. `is_feasible` is a quick solve, and answers None when it cannot tell.

    Only changes with which a plan was found are offered.
    """
    if obstacle := find_obstacle(problem):
        return obstacle

    def works(changed: Problem) -> bool:
        return find_obstacle(changed) is None and bool(is_feasible(changed))

    remedies = [
        remedy
        for search in (_more_sites, _longer_reach, _freed_sites, _split, _no_reserve, _more_capacity)
        for remedy in search(problem, works)
    ]
    lines = [f"No plan exists. {_cause(problem)}"]
    if remedies:
        lines += ["Any one of these changes gives a plan:", *(f"  {remedy}" for remedy in remedies)]
    else:
        lines.append("No single change that was tried gives a plan, so loosen several of these rules.")
    return "\n".join([*lines, f"Otherwise, {PRICE_THE_SHORTAGE}"])


def _cause(problem: Problem) -> str:
    network, rules = problem.network, problem.rules
    limits = [
        words
        for words, applies in (
            ("one site for each customer", not rules.split),
            (f"--max-sites {rules.max_sites}", rules.max_sites is not None),
            (f"--max-distance {amount(rules.max_distance or 0)}", rules.max_distance is not None),
            ("the sites forced open", rules.max_sites is not None and network.forced_open.any()),
            ("the sites forced closed", network.forced_closed.any()),
            ("the forbidden pairs", not np.isfinite(network.unit_cost).all()),
        )
        if applies
    ]
    reserve = " and its reserve" if problem.uncertainty and problem.uncertainty.capacity_sets else ""
    return (
        f"The sites hold {amount(network.capacity[~network.forced_closed].sum())} and the demand peaks at "
        f"{amount(problem.demand.values.sum(axis=1).max())}, but it is proven that the demand{reserve} "
        f"cannot be fitted into them{' with ' + listing(limits) if limits else ''}."
    )


def _least(values: Sequence[float], works: Callable[[float], bool]) -> float | None:
    """The first of the rising values that works, by halving. An unknown answer counts as no."""
    if not values or not works(values[-1]):
        return None
    low, high = 0, len(values) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if works(values[middle]) else (middle + 1, high)
    return values[high]


def _with_rules(problem: Problem, **changes: Any) -> Problem:
    return replace(problem, rules=replace(problem.rules, **changes))


def _with_network(problem: Problem, **changes: Any) -> Problem:
    return replace(problem, network=replace(problem.network, **changes))


def _more_sites(problem: Problem, works: Trial) -> Iterator[str]:
    if problem.rules.max_sites is not None:
        counts = range(problem.rules.max_sites + 1, int((~problem.network.forced_closed).sum()) + 1)
        if count := _least(counts, lambda count: works(_with_rules(problem, max_sites=count))):
            yield f"raise --max-sites to {count}"


def _longer_reach(problem: Problem, works: Trial) -> Iterator[str]:
    distance, limit = problem.network.distance, problem.rules.max_distance
    if distance is not None and limit is not None:
        longer = np.unique(distance[distance > limit]).tolist()
        if reach := _least(longer, lambda reach: works(_with_rules(problem, max_distance=reach))):
            yield f"raise --max-distance to {at_least(reach).replace(',', '')}"


def _freed_sites(problem: Problem, works: Trial) -> Iterator[str]:
    network = problem.network
    # A site forced open stands in the way only by using up one of a limited number.
    statuses = ["forced_closed"] if problem.rules.max_sites is None else ["forced_closed", "forced_open"]
    for status in statuses:
        forced = getattr(network, status)
        if not forced.any() or not works(_with_network(problem, **{status: np.zeros_like(forced)})):
            continue
        kept = np.zeros_like(forced)
        for site in sorted(np.flatnonzero(forced), key=lambda site: network.capacity[site]):
            kept[site] = True
            kept[site] = (kept != forced).any() and works(_with_network(problem, **{status: kept.copy()}))
        yield f"change the status of {named('site', network.sites, forced & ~kept)} to 'candidate'"


def _split(problem: Problem, works: Trial) -> Iterator[str]:
    if not problem.rules.split and works(_with_rules(problem, split=True)):
        yield "let several sites share a customer, with --split"


def _no_reserve(problem: Problem, works: Trial) -> Iterator[str]:
    if (
        problem.uncertainty
        and problem.uncertainty.capacity_sets
        and works(replace(problem, uncertainty=None))
    ):
        yield "ask for less protection (the demand fits without its reserve)"


def _more_capacity(problem: Problem, works: Trial) -> Iterator[str]:
    def enough(percent: float) -> bool:
        return works(_with_network(problem, capacity=problem.network.capacity * (1 + percent / 100)))

    if percent := _least(GROWTH_PERCENT, enough):
        yield f"add {percent}% to every site's capacity"
