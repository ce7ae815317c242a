"""The search's view of an instance, and of the smaller problems that it cuts from one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.network.instance import Instance
from histopt.network.search.kernels.records import (
    CLOSED,
    FREE,
    OPEN,
    CustomerArrays,
    Indices,
    SiteArrays,
    Statuses,
)
from histopt.network.search.side_constraints import SideConstraints, side_constraints_of, supplied_costs

# Room for rounding in a sum of loads, well inside what the audit allows.
CAPACITY_SLACK = 1 + 2e-10
BLOCK_CELLS = 200_000


@dataclass(frozen=True, eq=False)
class SearchModel:
    sites: SiteArrays
    customers: CustomerArrays
    quantity: Floats  # (periods, customers): what the unit costs are paid on, before any reserve
    cost_weights: Floats  # the cost row's sorted weights; empty without a reserve on it
    status: Statuses
    min_sites: int
    max_sites: int
    required: float  # no plan opens less capacity
    most_taken: int  # customers that all sites together can hold in one period
    side: SideConstraints | None = None

    @property
    def shape(self) -> tuple[int, int, int]:
        """Periods, customers, sites."""
        periods, customers = self.quantity.shape
        return periods, customers, len(self.status)

    @cached_property
    def wanted(self) -> Bools:
        """The cells that need a site. The others have no demand, and can have none."""
        return (self.customers.demand > 0) | (self.customers.scale > 0)

    @cached_property
    def allowed(self) -> Ints:
        """How many sites each customer may use, layers by customers."""
        allowed: Ints = np.isfinite(self.customers.nearest_cost).sum(axis=2)
        return allowed

    def cost_at(self, share: float) -> Floats:
        """Each customer's unit cost this far through its sites, from 0 for the cheapest; 0 if it has none."""
        rank = (np.maximum(self.allowed - 1, 0) * share).astype(np.int64)
        cost = np.take_along_axis(self.customers.nearest_cost, rank[:, :, None], axis=2)[:, :, 0]
        return np.where(self.allowed > 0, cost, 0.0)

    def layer(self, period: int) -> Floats:
        """A period's unit costs, customers by sites."""
        costs = self.customers.unit_cost
        layer: Floats = costs[period if len(costs) > 1 else 0]
        return layer


def supports(instance: Instance) -> bool:
    """Whether every set's reserve is a sorted sum, which is what the kernels compute."""
    sets = [*instance.uncertainty.capacity_sets, instance.uncertainty.cost_set]
    return all(one is None or one.sorted_weights(instance.demand.shape[1]) is not None for one in sets)


def model_of(instance: Instance) -> SearchModel:
    instance.require_known_to("search")
    # Copies, because Numba would compile everything anew for an array that is read-only.
    demand, uncertainty = np.array(instance.demand, float, order="C"), instance.uncertainty
    scale = np.array(uncertainty.scale, float, order="C")
    capacity = instance.capacity * CAPACITY_SLACK
    weights = _capacity_weights(instance)
    most = _most_customers(capacity, weights, demand, scale)
    # A site cannot fill the places beyond `most`, so the last one that it can fill sets the linear part.
    last = np.full(len(most), demand.shape[1] - 1) if instance.split else np.maximum(most, 1) - 1
    linear = weights[np.arange(len(last)), last]
    excess = np.maximum(weights - linear[:, None], 0.0)
    depth = (excess > 0).sum(axis=1)
    if not instance.split:
        capacity = np.where(depth == 0, _fillable(capacity, linear, demand, scale), capacity)
    sites = SiteArrays(
        capacity, instance.fixed_cost.astype(float), linear, depth, excess[:, : depth.max()].copy()
    )
    unit_cost = np.array(instance.unit_cost.transpose(0, 2, 1), float, order="C")
    unit_cost[:, :, ~instance.may_open] = np.inf
    if side := side_constraints_of(instance):
        unit_cost = supplied_costs(unit_cost, side)
    cost_weights = None if uncertainty.cost_set is None else uncertainty.cost_set.sorted_weights(demand.size)
    model = _assemble(
        sites,
        _customers(demand, scale, unit_cost, instance.split),
        demand,
        cost_weights if cost_weights is not None and cost_weights.any() else np.empty(0),
        statuses(instance.must_open, instance.may_open),
        (instance.min_sites, instance.max_sites),
    )
    return replace(model, side=side)


def part_of(
    model: SearchModel,
    periods: Ints,
    customers: Ints,
    sites: Ints,
    cost: Floats,
    status: Statuses,
    sizes: tuple[int, int],
    inside: Bools | bool = True,
) -> SearchModel:
    """The problem of some periods, customers and sites, at the given cost of serving each customer whole."""
    kept = SiteArrays._make(column[sites] for column in model.sites)
    cells = np.ix_(periods, customers)
    demand, scale = model.customers.demand[cells] * inside, model.customers.scale[cells] * inside
    return _assemble(
        kept._replace(fixed_cost=np.where(status == OPEN, 0.0, kept.fixed_cost)),
        _customers(demand, scale, cost, model.customers.split),
        np.ones(demand.shape),
        np.empty(0),
        status,
        sizes,
    )


def period_at(model: SearchModel, period: int, sites: Ints, quantity: Floats) -> SearchModel | None:
    """One period's customers who need a site, with these sites open. None if one of them can use none."""
    customers = np.flatnonzero(model.wanted[period])
    cost = model.layer(period)[np.ix_(customers, sites)]
    if not np.isfinite(cost).any(axis=1).all():
        return None
    cost = cost * np.maximum(quantity[period, customers, None], 1e-300)
    status = np.full(len(sites), OPEN, np.int8)
    part = part_of(model, np.array([period]), customers, sites, cost[None], status, (0, len(sites)))
    return replace(part, side=model.side.part(period, customers, sites)) if model.side else part


def without_sides(model: SearchModel, quantity: Floats, multipliers: Floats) -> SearchModel:
    """The plain model whose costs hold the side constraints' terms at these multipliers."""
    assert model.side is not None
    terms = model.side.supply_costs(multipliers) + model.side.rule_costs(multipliers)
    cost = model.customers.unit_cost * np.maximum(quantity, 1e-300)[:, :, None]
    cost += model.customers.demand[:, :, None] * terms
    periods, customers, sites = map(np.arange, model.shape)
    return part_of(model, periods, customers, sites, cost, model.status, (model.min_sites, model.max_sites))


def mean_period_of(model: SearchModel, quantity: Floats) -> SearchModel:
    """One period of split demand at its mean, that pays for all. Each scale is its least share of demand."""
    demand, scale = model.customers.demand, model.customers.scale
    ratio = np.divide(scale, demand, out=np.full(demand.shape, np.inf), where=demand > 0).min(axis=0)
    demand = demand.mean(axis=0, keepdims=True)
    scale = demand * np.where(demand > 0, ratio, 0.0)
    customers = model.customers._replace(demand=demand, scale=scale, by_scale=_falling(scale), split=True)
    if len(costs := customers.unit_cost) > 1:  # their mean where allowed, which is good for no bound
        mean_cost = np.ma.masked_invalid(costs).mean(axis=0, keepdims=True).filled(np.inf)
        customers = _customers(demand, scale, mean_cost, split=True)
    total = quantity.sum(axis=0, keepdims=True) * (demand > 0)
    sizes = (model.min_sites, model.max_sites)
    mean = _assemble(model.sites, customers, total, np.empty(0), model.status, sizes)
    return replace(mean, required=model.required, side=model.side and model.side.mean())


def spread_over_periods(model: SearchModel, quantity: Floats, multipliers: Floats) -> Floats:
    """Share each of the mean period's multipliers among its row's periods."""
    size = np.hstack([quantity, model.side.rows.unit]) if model.side else quantity
    spread: Floats = multipliers * size / np.maximum(size.sum(axis=0), 1e-300)
    return spread


def statuses(must_open: Bools, may_open: Bools) -> Statuses:
    return np.where(must_open, OPEN, np.where(may_open, FREE, CLOSED)).astype(np.int8)


def _customers(demand: Floats, scale: Floats, unit_cost: Floats, split: bool) -> CustomerArrays:
    demand, scale, unit_cost = (np.ascontiguousarray(array) for array in (demand, scale, unit_cost))
    nearest, nearest_cost = np.empty(unit_cost.shape, np.uint32), np.empty(unit_cost.shape)
    for block in blocks(unit_cost):
        order = nearest[:, block] = np.argsort(unit_cost[:, block], axis=2)
        nearest_cost[:, block] = np.take_along_axis(unit_cost[:, block], order, axis=2)
    return CustomerArrays(demand, scale, _falling(scale), unit_cost, nearest, nearest_cost, split)


def _falling(scale: Floats) -> Indices:
    return np.argsort(-scale, axis=1, kind="stable").astype(np.uint32)


def blocks(unit_cost: Floats) -> Iterator[slice]:
    """The customers, a few at a time, so that working on a huge table of costs takes no second one."""
    layers, customers, sites = unit_cost.shape
    size = max(1, BLOCK_CELLS // max(layers * sites, 1))
    return (slice(first, first + size) for first in range(0, customers, size))


def _assemble(
    sites: SiteArrays,
    customers: CustomerArrays,
    quantity: Floats,
    cost_weights: Floats,
    status: Statuses,
    sizes: tuple[int, int],
) -> SearchModel:
    count = customers.demand.shape[1]
    lightest = np.cumsum(np.sort(customers.demand, axis=1), axis=1).min(axis=0)
    most_taken = int(np.minimum(np.searchsorted(lightest, sites.capacity, "right") + 1, count).sum())
    required = _required_capacity(sites, customers, status != CLOSED)
    return SearchModel(sites, customers, quantity, cost_weights, status, *sizes, required, most_taken)


def _capacity_weights(instance: Instance) -> Floats:
    """The sorted weights, sites by places. The shortage site needs no reserve."""
    count = instance.demand.shape[1]
    weights = np.zeros((len(instance.capacity), count))
    if instance.uncertainty.capacity_sets:
        weights[: instance.real_sites] = [
            one.sorted_weights(count) for one in instance.uncertainty.capacity_sets
        ]
    return weights


def _most_customers(capacity: Floats, weights: Floats, demand: Floats, scale: Floats) -> Ints:
    """No site can serve more whole customers than this in any period."""
    lightest = np.cumsum(np.sort(demand, axis=1), axis=1).min(axis=0)
    smallest = np.cumsum(np.sort(scale, axis=1), axis=1).min(axis=0)
    fits = lightest + weights * smallest <= capacity[:, None]
    # The weights fall, so this estimate of the load need not rise: stop at its first excess.
    most: Ints = np.logical_and.accumulate(fits, axis=1).sum(axis=1)
    return most


def _fillable(capacity: Floats, linear: Floats, demand: Floats, scale: Floats) -> Floats:
    """Whole demands under one margin give loads that are multiples of a unit: round down to one."""
    largest = demand.max(initial=0.0)
    if not 0 < largest < 2**40 or (demand % 1).any():
        return capacity
    margin = scale.max() / largest
    if not np.allclose(scale, margin * demand, rtol=1e-13, atol=0.0):
        return capacity
    unit = np.gcd.reduce(demand.astype(np.int64), axis=None) * (1 + linear * margin)
    fillable: Floats = np.minimum(capacity, np.floor(capacity / unit) * unit * CAPACITY_SLACK)
    return fillable


def _required_capacity(sites: SiteArrays, customers: CustomerArrays, usable: Bools) -> float:
    """Demand plus reserve in the busiest period, were one site to serve it all: reserves are subadditive."""
    if not usable.any():
        return 0.0
    count = customers.demand.shape[1]
    weights = np.repeat(sites.linear[usable, None], count, axis=1)
    weights[:, : sites.excess.shape[1]] += sites.excess[usable, :count]
    reserve = np.sort(customers.scale, axis=1)[:, ::-1] @ weights.min(axis=0)
    return float((customers.demand.sum(axis=1) + reserve).max())
