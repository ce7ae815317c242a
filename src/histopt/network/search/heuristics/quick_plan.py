"""A first plan for a model so large that the root's bound alone takes seconds.

The swap search chooses the sites, the busiest period prices their capacity, and annealing packs each period.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.network.plan import Plan
from histopt.network.search.assignment.annealing import Annealer
from histopt.network.search.assignment.single_source import whole_plan
from histopt.network.search.heuristics.swap_search import SwapSearch
from histopt.network.search.lagrangian.cost_row import ceiling, serving_cost
from histopt.network.search.lagrangian.relaxation import Relaxation, whole_branch
from histopt.network.search.lagrangian.starts import dual_starts
from histopt.network.search.model import SearchModel, period_at
from histopt.network.search.thread_pool import ThreadPool

SPARES = (0.0, 0.03, 0.1, 0.3, 1.0)  # of capacity, tried in turn
PRICING_ROUNDS, PRICING_STEP, SWEEPS = 30, 0.1, 10


def quick_plan(
    model: SearchModel, swaps: SwapSearch, pool: ThreadPool, seed: int
) -> tuple[Plan, float] | None:
    """The plan and its cost; None if no set of sites could be packed, or the time ran out."""
    tried = set()
    for is_open in map(swaps.with_spare, SPARES):
        if (
            pool.stopped
            or is_open.tobytes() in tried
            or not model.min_sites <= is_open.sum() <= model.max_sites
        ):
            continue
        tried.add(is_open.tobytes())
        price = _capacity_price(model, is_open, pool)
        if price is not None and (site_of := _packed(model, is_open, price, pool, seed)) is not None:
            cost = float(model.sites.fixed_cost[is_open].sum()) + serving_cost(model, site_of)
            return whole_plan(is_open, site_of), cost
    return None


def _capacity_price(model: SearchModel, is_open: Bools, pool: ThreadPool) -> Floats | None:
    """As if the busiest period's customers could be split. None if one of them has no site."""
    period = int((model.customers.demand + model.customers.scale).sum(axis=1).argmax())
    if (part := period_at(model, period, np.flatnonzero(is_open), model.quantity)) is None:
        return None
    part = replace(part, customers=part.customers._replace(split=True))
    multipliers, step_size = dual_starts(part, part.quantity, np.ones(is_open.sum(), np.bool_), None)[0]
    relaxation = Relaxation(part, step_size, pool.alone())
    relaxation.relax(whole_branch(part), multipliers, PRICING_ROUNDS, PRICING_STEP, ceiling(part))
    price: Floats = relaxation.capacity_price[0]
    return price


def _packed(model: SearchModel, is_open: Bools, price: Floats, pool: ThreadPool, seed: int) -> Ints | None:
    sites, failed = np.flatnonzero(is_open), list[int]()
    site_of = np.full(model.quantity.shape, sites[0])

    def pack(period: int) -> None:
        part = None if failed or pool.stopped else period_at(model, period, sites, model.quantity)
        if part is not None:
            annealer = Annealer(part, price, np.random.default_rng([seed, period]))
            annealer.repair(annealer.regret.argmin(axis=1), SWEEPS)
            site_of[period, model.wanted[period]] = sites[annealer.site_of]
        if part is None or annealer.cost == np.inf:
            failed.append(period)

    pool.run([partial(pack, period) for period in np.flatnonzero(model.wanted.any(axis=1)).tolist()])
    return None if failed else site_of
