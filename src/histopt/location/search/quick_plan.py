"""A first plan for a model so large that the root's bound alone takes seconds.

A sample of one period's customers chooses the sites and prices their capacity. Annealing packs each period.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.location.plan import Plan
from histopt.location.search import guesses
from histopt.location.search.cost_row import ceiling, serving_cost
from histopt.location.search.crew import Crew
from histopt.location.search.model import Model, part_of, period_at, statuses
from histopt.location.search.packer import Packer
from histopt.location.search.relaxation import Relaxation
from histopt.location.search.site_search import SiteSearch
from histopt.location.search.whole_layout import whole_plan

SAMPLED_CUSTOMERS = 1_000
SPARES = (0.0, 0.03, 0.1, 0.3, 1.0)  # of capacity, tried in turn
PRICING_ROUNDS, PRICING_STEP, SWEEPS = 40, 0.1, 10


def quick_plan(model: Model, crew: Crew, seed: int) -> tuple[Plan, float] | None:
    """The plan and its cost; None if no set of sites could be packed, or the time ran out."""
    sample = _sample(model, np.random.default_rng(seed))
    choice = SiteSearch(sample, crew.alone(), None)
    choice.bound_root(ceiling(sample))
    layouts = (guesses.rounded(model, choice.open_share, spare) for spare in SPARES)
    for is_open in {each.tobytes(): each for each in layouts}.values():
        if crew.stopped or not model.min_sites <= is_open.sum() <= model.max_sites:
            continue
        site_of = _packed(model, is_open, _capacity_price(sample, choice, is_open, crew), crew, seed)
        if site_of is not None:
            cost = float(model.sites.fixed_cost[is_open].sum()) + serving_cost(model, site_of)
            return whole_plan(is_open, site_of), cost
    return None


def _sample(model: Model, random: np.random.Generator) -> Model:
    """Customers of the busiest period, who may be split, and sites shrunk in proportion."""
    demand = model.customers.demand + model.customers.scale
    period = int(demand.sum(axis=1).argmax())
    customers = np.sort(random.permutation(np.flatnonzero(model.wanted[period]))[:SAMPLED_CUSTOMERS])
    sampled = demand[period, customers].sum()
    sites = model.sites._replace(
        capacity=model.sites.capacity * sampled / demand[period].sum(),
        fixed_cost=model.sites.fixed_cost * sampled / demand.sum(),
    )
    shrunk = replace(model, sites=sites, customers=model.customers._replace(split=True))
    cost = model.layer(period)[customers] * np.maximum(model.quantity[period, customers, None], 1e-300)
    every_site, sizes = np.arange(len(model.status)), (model.min_sites, model.max_sites)
    return part_of(shrunk, np.array([period]), customers, every_site, cost[None], model.status, sizes)


def _capacity_price(sample: Model, choice: SiteSearch, is_open: Bools, crew: Crew) -> Floats:
    relaxation = Relaxation(sample, choice.stride, crew.alone())
    branch = choice.root._replace(status=statuses(is_open, is_open))
    relaxation.relax(branch, choice.prices, PRICING_ROUNDS, PRICING_STEP, ceiling(sample))
    price: Floats = relaxation.capacity_price[0, is_open]
    return price


def _packed(model: Model, is_open: Bools, price: Floats, crew: Crew, seed: int) -> Ints | None:
    sites, failed = np.flatnonzero(is_open), list[int]()
    site_of = np.full(model.quantity.shape, sites[0])

    def pack(period: int) -> None:
        part = None if failed or crew.stopped else period_at(model, period, sites, model.quantity)
        if part is not None:
            packer = Packer(part, price, np.random.default_rng([seed, period]))
            packer.repair(packer.regret.argmin(axis=1), SWEEPS)
            site_of[period, model.wanted[period]] = sites[packer.site_of]
        if part is None or packer.cost == np.inf:
            failed.append(period)

    crew.run([partial(pack, period) for period in np.flatnonzero(model.wanted.any(axis=1)).tolist()])
    return None if failed else site_of
