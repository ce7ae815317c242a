"""The reserve on the cost row, which ties all periods together, and two ways to untie them.

A fixed scenario of the set never overstates a plan's cost, so it serves the bound. Fixed thresholds never
understate it, so they serve the search for plans.
"""

import numpy as np

from histopt.arrays import Floats, Ints
from histopt.network.search.model import SearchModel


def worst_quantity(model: SearchModel, unit_cost: Floats) -> Floats:
    """The quantities in the worst scenario for a plan that pays `unit_cost` (periods, customers)."""
    if not len(model.cost_weights):
        return model.quantity
    scale = model.customers.scale
    deviation = np.empty(scale.size)
    deviation[np.argsort(-(unit_cost * scale), axis=None)] = model.cost_weights
    return model.quantity + deviation.reshape(scale.shape) * scale


def unit_costs_paid(model: SearchModel, site_of: Ints) -> Floats:
    costs = model.customers.unit_cost
    return np.where(model.wanted, np.take_along_axis(costs, site_of[:, :, None], axis=2)[:, :, 0], 0.0)


def serving_cost(model: SearchModel, site_of: Ints) -> float:
    """The worst-case cost of serving each customer in each period from one site."""
    unit_cost = unit_costs_paid(model, site_of)
    if not np.isfinite(unit_cost).all():
        return np.inf
    supply = model.side.supply_cost(site_of) if model.side else 0.0
    return supply + float((unit_cost * worst_quantity(model, unit_cost)).sum())


def ceiling(model: SearchModel) -> float:
    """A cost above every plan's: a bound that reaches it proves that there is no plan."""
    dearest = model.cost_at(1.0)
    most = model.sites.fixed_cost.sum() + (dearest * worst_quantity(model, dearest)).sum()
    if model.side:
        inbound = model.side.supply.inbound
        most += inbound[np.isfinite(inbound)].max(initial=0.0) * model.customers.demand.sum()
    return float(1.01 * most) or 1.0


def threshold_costs(
    model: SearchModel, site_of: Ints, customers: Ints, sites: Ints, shift: float = 1.0
) -> Floats:
    """Costs (periods, customers, sites) that add up to a constant plus at least any plan's worst-case cost.

    With `shift` 1 they are exact for the plan given; other values move the thresholds away from its own.
    """
    unit_cost = model.customers.unit_cost[:, customers][:, :, sites]
    allowed = np.isfinite(unit_cost)
    unit_cost = np.where(allowed, unit_cost, 0.0)
    cost = unit_cost * model.quantity[:, customers, None]
    if len(model.cost_weights):
        exposure = unit_cost * model.customers.scale[:, customers, None]
        paid = np.append(-np.sort(-(unit_costs_paid(model, site_of) * model.customers.scale), axis=None), 0.0)
        drops = -np.diff(model.cost_weights, append=0.0)
        for place in np.flatnonzero(drops > 0):
            threshold = shift * (paid[place] + paid[place + 1]) / 2 if place + 1 < len(drops) else 0.0
            cost += drops[place] * np.maximum(exposure - threshold, 0.0)
    return np.where(allowed, cost, np.inf)
