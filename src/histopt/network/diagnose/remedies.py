"""Explains a solver's proof that no plan exists, by loosening one thing at a time and solving again."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from histopt.network.diagnose.obstacles import find_obstacle
from histopt.network.features import used_by
from histopt.network.features.base import GROWTH_PERCENT, Trial, least
from histopt.network.features.min_load import MinLoad
from histopt.network.features.shortage import LAST_RESORT
from histopt.network.problem import Problem
from histopt.words import amount, listing


def explain_infeasible(problem: Problem, is_feasible: Callable[[Problem], bool | None]) -> str:
    """Say what stands in the way. `is_feasible` is a quick solve, and answers None when it cannot tell.

    Only changes with which a plan was found are offered.
    """
    if obstacle := find_obstacle(problem):
        return obstacle

    def works(changed: Problem) -> bool:
        return find_obstacle(changed) is None and bool(is_feasible(changed))

    searches = [*(feature.remedies for feature in used_by(problem)), _split, _no_reserve, _more_capacity]
    remedies = [remedy for search in searches for remedy in search(problem, works)]
    lines = [f"No plan exists. {_cause(problem)}"]
    if remedies:
        lines += ["Any one of these changes gives a plan:", *(f"  {remedy}" for remedy in remedies)]
    else:
        lines.append("No single change that was tried gives a plan, so loosen several of these rules.")
    # Unserved demand fills no site and is near to none.
    may_help = problem.rules.shortage_cost is None and (
        not (problem.rules.service or MinLoad().is_used(problem))
        or works(problem.with_rules(shortage_cost=0.0))
    )
    return "\n".join(lines + [LAST_RESORT] * may_help)


def _cause(problem: Problem) -> str:
    network = problem.network
    limits = [] if problem.rules.split else ["one site for each customer"]
    limits += [words for feature in used_by(problem) for words in feature.limits(problem)]
    limits += [] if np.isfinite(network.unit_cost).all() else ["the forbidden pairs"]
    reserve = " and its reserve" if problem.uncertainty and problem.uncertainty.capacity_sets else ""
    rules = f" with {listing(limits)}" if limits else ""
    capacity = network.capacity[~network.forced_closed].sum()
    if np.isinf(capacity):
        return f"It is proven that the demand{reserve} cannot be served{rules}."
    return (
        f"The sites hold {amount(capacity)} and the demand peaks at "
        f"{amount(problem.demand.values.sum(axis=1).max())}, but it is proven that the demand{reserve} "
        f"cannot be fitted into them{rules}."
    )


def _split(problem: Problem, works: Trial) -> Iterator[str]:
    if not problem.rules.split and works(problem.with_rules(split=True)):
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
        factor, sizes = 1 + percent / 100, problem.network.sizes
        sizes = sizes and replace(sizes, capacity=sizes.capacity * factor)
        return works(problem.with_network(capacity=problem.network.capacity * factor, sizes=sizes))

    if percent := least(GROWTH_PERCENT, enough):
        yield f"add {percent}% to every site's capacity"
