"""Quick proofs that the plants cannot cover the demand."""

from collections.abc import Iterator

import numpy as np

from histopt.arrays import Bools, Floats
from histopt.network.diagnose.needs import Needs
from histopt.network.diagnose.regions import crowded_regions
from histopt.network.facilities import Plants
from histopt.network.features.base import named
from histopt.words import amount, at_least, counted

_SLACK = 1 + 1e-6  # a proof must hold against the rounding that the audit allows
_PRODUCTS_SHOWN = 8


def supply_obstacles(needs: Needs) -> Iterator[str]:
    """For a problem in which all demand must be served."""
    if (plants := needs.problem.network.plants) is None:
        return
    asked = needs.demand[:, :, None] * needs.problem.mix
    products = range(len(plants.products))
    found = [words for k in products for words in _too_little(needs, plants, k, asked[:, :, k])]
    found = found or list(_unreached(needs, plants, asked))
    found = found or [words for k in products for words in _crowded(needs, plants, k, asked[:, :, k])]
    yield from found[:_PRODUCTS_SHOWN]
    if len(found) > _PRODUCTS_SHOWN:
        yield f"Supply falls short for {counted(len(found) - _PRODUCTS_SHOWN, 'more product')}."


def _too_little(needs: Needs, plants: Plants, product: int, asked: Floats) -> Iterator[str]:
    totals, capacity = asked.sum(axis=1), plants.capacity[:, product]
    period = int(totals.argmax())
    if totals[period] <= capacity.sum() * _SLACK:
        return
    need = f"{amount(totals[period])}{plants.product_words(product)}{needs.when(period)}"
    if not capacity.any():
        who = named("customer", needs.problem.network.customers, asked[period] > 0)
        yield (
            f"No plant makes{plants.product_words(product, ' ') or ' anything'}, and the demand is {need}, "
            f"from {who}. Give a plant a capacity for it in the supply table."
        )
        return
    others = int((totals > capacity.sum() * _SLACK).sum()) - 1
    also = f" Supply falls short in {counted(others, 'other period')} too." * bool(others)
    yield (
        f"The customers need {need}, and {named('plant', plants.names, capacity > 0)} can make "
        f"{amount(capacity.sum())}.{also} Add at least {at_least(totals[period] - capacity.sum())} of supply."
    )


def _unreached(needs: Needs, plants: Plants, asked: Floats) -> Iterator[str]:
    """A site serves all of a customer's products, so it must be able to get each of them."""
    network, missing = needs.problem.network, np.isinf(plants.delivered_cost.min(axis=0))
    if not missing.any():
        return
    for period, wanted in enumerate(asked > 0):
        allowed = needs.allowed[needs.layer(period)]
        lacks = missing.astype(float) @ wanted.T > 0  # (sites, customers)
        stranded = allowed.any(axis=0) & ~(allowed & ~lacks).any(axis=0)
        if stranded.any():
            sites = allowed[:, stranded].any(axis=1)
            products = missing[sites].any(axis=0) & wanted[stranded].any(axis=0)
            what = (
                "" if missing[sites].all() else f" with all of {named('product', plants.products, products)}"
            )
            yield (
                f"No plant reaches {named('site', network.sites, sites)}{what}, and no other site can serve "
                f"{named('customer', network.customers, stranded)}, with a demand of "
                f"{amount(needs.demand[period, stranded].sum())}{needs.when(period)}. Add an inbound lane."
            )
            return


def _crowded(needs: Needs, plants: Plants, product: int, asked: Floats) -> Iterator[str]:
    """Customers whose sites are reached by too few plants."""
    lanes, capacity = np.isfinite(plants.delivered_cost[:, :, product]), plants.capacity[:, product]
    if lanes[capacity > 0].all():
        return
    worst: tuple[float, int, Bools, Bools] | None = None
    for period, demand in enumerate(asked):
        reaches = lanes.astype(float) @ needs.allowed[needs.layer(period)] > 0  # (plants, customers)
        for customers in crowded_regions(reaches, capacity, demand):
            makers = reaches[:, customers].any(axis=1)
            excess = demand[customers].sum() - capacity[makers].sum() - (_SLACK - 1) * demand.sum()
            if makers.any() and excess > (worst[0] if worst else 0):
                worst = (excess, period, customers, makers)
    if worst:
        _, period, customers, makers = worst
        need, most = asked[period, customers].sum(), capacity[makers].sum()
        yield (
            f"Only {named('plant', plants.names, makers)} can reach the sites of "
            f"{named('customer', needs.problem.network.customers, customers)}. They need {amount(need)}"
            f"{plants.product_words(product)}{needs.when(period)}, and the supply is {amount(most)}. "
            f"Add at least {at_least(need - most)} of supply there, or an inbound lane from another plant."
        )
