"""Local search over which sites open, were each customer free to use its cheapest.

One look at a closed site prices its opening and its swap with every open site, as in Whitaker's fast
interchange. Capacity counts only as a total that the open sites must reach.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from histopt.arrays import Bools, Floats, Ints
from histopt.network.search.kernels.records import FREE, Statuses
from histopt.runtime.jit import inline, kernel, step, whole

NO_SITE = -1  # as an index it means the spare last place of `loss` and `regained`


class Candidates(NamedTuple):
    cost: NDArray[np.float32]  # (sites, customers): of all a customer's demand, and at most `unserved`
    fixed_cost: Floats
    cover: Floats  # each site's share of the capacity that is required
    status: Statuses
    min_sites: int
    max_sites: int
    unserved: float  # the fine for a customer whom no open site reaches, and for a site too few


class Standing(NamedTuple):
    """The caller sets `is_open`. The rest follows from it."""

    is_open: Bools
    opened: Ints  # the open sites first
    best: Ints  # (2, customers): the cheapest open site and the next
    paid: Floats  # what those cost
    loss: Floats  # of closing each open site
    regained: Floats  # of that loss, by the site in hand
    totals: Floats  # the open sites' number and cover, and the work done


def new_standing(sites: int, customers: int) -> Standing:
    pairs = (2, customers)
    return Standing(
        np.zeros(sites, np.bool_),
        np.zeros(sites, np.int64),
        np.zeros(pairs, np.int64),
        np.zeros(pairs),
        np.zeros(sites + 1),
        np.zeros(sites + 1),
        np.zeros(3),
    )


@kernel
def descend(choice: Candidates, standing: Standing, order: Ints, steepest: bool, most_work: float) -> float:
    """Open, close and swap sites while that pays, and return the cost with its fines.

    `steepest` opens sites greedily and then takes the best move; else each gain is taken as it is found.
    """
    end = standing.totals[2] + most_work
    for customer in range(standing.best.shape[1]):
        standing.best[0, customer] = NO_SITE
    cost = _refresh(choice, standing, whole(NO_SITE), whole(NO_SITE))
    turn, quiet, only_opening = 0, 0, steepest
    best, opening, closing = 0.0, whole(NO_SITE), whole(NO_SITE)
    while quiet < len(order) and standing.totals[2] < end:
        site, turn, quiet = order[turn], (turn + 1) % len(order), quiet + 1
        change, joining, leaving = _best_move(choice, standing, site, only_opening)
        if change < min(best, -1e-10 * cost - 1e-14 * choice.unserved * standing.paid.shape[1]):
            best, opening, closing = change, joining, leaving
        if best < 0.0 and (not steepest or quiet == len(order)):
            cost, best, quiet = _refresh(choice, standing, opening, closing), 0.0, 0
        if only_opening and quiet == len(order):
            only_opening, quiet = False, 0
    return cost + _fine(choice, standing.totals[0], standing.totals[1])


@inline
def _fine(choice: Candidates, count: float, cover: float) -> float:
    short = 0.0 if cover >= 1.0 else 1.0 + (1.0 - cover) * len(choice.cover)
    return choice.unserved * (short + max(choice.min_sites - count, 0.0))


@inline
def _best_move(
    choice: Candidates, standing: Standing, site: int, only_opening: bool
) -> tuple[float, int, int]:
    """The best change that involves this site, with the site that opens and the one that closes."""
    count, cover = standing.totals[0], standing.totals[1]
    fine, nobody = _fine(choice, count, cover), whole(NO_SITE)
    if choice.status[site] != FREE or (
        only_opening and (standing.is_open[site] or count >= choice.max_sites)
    ):
        return 0.0, nobody, nobody
    if standing.is_open[site]:
        return (
            standing.loss[site] + (_fine(choice, count - 1, cover - choice.cover[site]) - fine),
            nobody,
            site,
        )
    change, cover = _look_at(choice, standing, site), cover + choice.cover[site]
    best = _fine(choice, count + 1, cover) - fine if count < choice.max_sites else np.inf
    closing = nobody
    for other in standing.opened[: 0 if only_opening else int(count)]:
        swap = standing.loss[other] - standing.regained[other]
        swap += _fine(choice, count, cover - choice.cover[other]) - fine
        if swap < best and choice.status[other] == FREE:
            best, closing = swap, other
    return change + best, site, closing


@inline
def _look_at(choice: Candidates, standing: Standing, site: int) -> float:
    """The change from opening the site. It also fills `regained`."""
    for other in standing.opened[: int(standing.totals[0])]:
        standing.regained[other] = 0.0
    change: float = choice.fixed_cost[site]
    for customer in range(choice.cost.shape[1]):
        cost = choice.cost[site, customer]
        if cost < standing.paid[1, customer]:
            paid = standing.paid[0, customer]
            change += min(cost - paid, 0.0)
            standing.regained[standing.best[0, customer]] += standing.paid[1, customer] - max(cost, paid)
    standing.totals[2] += 10 + 0.4 * choice.cost.shape[1] + standing.totals[0]
    return change


@step
def _refresh(choice: Candidates, standing: Standing, opening: int, closing: int) -> float:
    """Make a move, and return the cost without the fine for too few sites."""
    count, cover, cost = 0, 0.0, 0.0
    for site in range(len(standing.is_open)):
        standing.is_open[site] = site == opening or (standing.is_open[site] and site != closing)
        if standing.is_open[site]:
            standing.opened[count], standing.loss[site] = site, -choice.fixed_cost[site]
            count, cover, cost = count + 1, cover + choice.cover[site], cost + choice.fixed_cost[site]
    standing.totals[0], standing.totals[1] = count, cover
    for customer in range(choice.cost.shape[1]):
        if standing.best[0, customer] == closing or standing.best[1, customer] == closing:
            standing.best[0, customer] = standing.best[1, customer] = NO_SITE
            standing.paid[0, customer] = standing.paid[1, customer] = choice.unserved
            for site in standing.opened[:count]:
                _compare(choice, standing, customer, site)
            standing.totals[2] += count
        elif opening != NO_SITE:
            _compare(choice, standing, customer, opening)
        cost += standing.paid[0, customer]
        standing.loss[standing.best[0, customer]] += standing.paid[1, customer] - standing.paid[0, customer]
    standing.totals[2] += 2 * choice.cost.shape[1]
    return cost


@inline
def _compare(choice: Candidates, standing: Standing, customer: int, site: int) -> None:
    cost, best, paid = choice.cost[site, customer], standing.best, standing.paid
    if cost < paid[0, customer]:
        best[1, customer], paid[1, customer] = best[0, customer], paid[0, customer]
        best[0, customer], paid[0, customer] = site, cost
    elif cost < paid[1, customer]:
        best[1, customer], paid[1, customer] = site, cost
