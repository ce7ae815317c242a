"""The cheapest inbound flows for a plan, by a linear program that shares nothing with the engines' method."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from histopt.arrays import Floats
from histopt.errors import AuditError
from histopt.network.audit.features import described
from histopt.network.facilities import Plants
from histopt.network.plan import Plan
from histopt.network.problem import Problem
from histopt.words import amount, listing

TOLERANCE = 1e-7  # of a product's load in a period
_SCALED_LOAD = 1e4  # the solver's absolute tolerance is far below the audit's


@dataclass(frozen=True, eq=False)
class Supplied:
    """Where the plants cannot cover the loads, the flows cover as much as they can."""

    load: Floats  # (periods, sites, products)
    flow: Floats  # (periods, plants, sites, products)
    cost: float


def supplied(problem: Problem, plan: Plan) -> Supplied | None:
    if (plants := problem.network.plants) is None:
        return None
    demand, sites = problem.demand.values, len(problem.network.sites)
    served = plan.only((plan.site < sites) & (plan.share > 0))
    cells = served.period, served.customer
    load = np.zeros((len(demand), sites, len(plants.products)))
    np.add.at(
        load, (served.period, served.site), (demand[cells] * served.share)[:, None] * problem.mix[cells]
    )
    price = plants.unit_cost[:, None] + plants.lane_cost
    price[np.broadcast_to(plants.capacity[:, None] <= 0, price.shape)] = np.inf
    is_cheapest = (np.arange(len(price))[:, None, None] == price.argmin(axis=0)) & np.isfinite(price)
    flow = load[:, None] * is_cheapest
    is_scarce = (flow.sum(axis=2) > plants.capacity).any(axis=1)  # (periods, products)
    if is_scarce.any():
        flow = np.where(is_scarce[:, None, None], _solved(load * is_scarce[:, None], price, plants), flow)
    return Supplied(load, flow, float((flow * np.where(np.isfinite(price), price, 0.0)).sum()))


def _solved(load: Floats, price: Floats, plants: Plants) -> Floats:
    """All periods and products in one program. A unit left short costs more than any rerouting."""
    from scipy.optimize import linprog  # slow to import

    flow = np.zeros((len(load), *price.shape))
    period, plant, site, product = np.nonzero((load[:, None] > 0) & np.isfinite(price))
    totals = load.sum(axis=1)
    unit = totals[period, product] / _SCALED_LOAD
    cost = price[plant, site, product]
    cost = cost / (np.median(cost[cost > 0]) if cost.any() else 1.0) * 100
    rows, limits = [], []
    for keys, limit in (
        ((period, site, product), load[period, site, product]),
        ((period, plant, product), np.minimum(plants.capacity[plant, product], 2 * totals[period, product])),
    ):
        key = np.ravel_multi_index(keys, [each.max() + 1 for each in keys])
        _, first, row = np.unique(key, return_index=True, return_inverse=True)
        rows.append(sparse.csr_array((np.ones(len(row)), (row, np.arange(len(row))))))
        limits.append((limit / unit)[first])
    short = sparse.eye_array(len(limits[0]))
    answer = linprog(
        np.append(cost, np.full(short.shape[0], len(price) * cost.max() + 100)),
        A_ub=sparse.hstack([rows[1], sparse.csr_array((len(limits[1]), short.shape[0]))]),
        b_ub=limits[1],
        A_eq=sparse.hstack([rows[0], short]),
        b_eq=limits[0],
        method="highs-ds",
    )
    if not answer.success:
        raise AuditError(f"The audit could not work out the inbound flows: {answer.message}")
    sent = answer.x[: len(cost)]
    flow[period, plant, site, product] = np.where(sent > 1e-9, sent, 0.0) * unit
    return flow


def supply_faults(problem: Problem, found: Supplied | None) -> Iterator[str]:
    plants = problem.network.plants
    if found is None or plants is None:
        return
    short, total = found.load - found.flow.sum(axis=1), found.load.sum(axis=1)

    def describe(period: int, product: int) -> str:
        missing, needed = short[period, :, product], total[period, product]
        sites = listing(problem.network.sites[i] for i in np.flatnonzero(missing > 1e-3 * missing.max()))
        return (
            f"The sites need {amount(needed)}{plants.product_words(product)} in period "
            f"{problem.demand.periods[period]}, and the plants can bring them only "
            f"{amount(needed - missing.sum())}, which leaves {sites} short."
        )

    yield from described(short.sum(axis=1) > TOLERANCE * total, describe)
