"""The rules that tie sites or customers together: least loads, sizes, service rules and supply."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.network.inbound.supply import Supply
from histopt.network.instance import Instance
from histopt.network.search.kernels.records import CLOSED, OPEN, Statuses
from histopt.network.search.kernels.side_rows import SideRows

SLACK = 2e-10  # room for rounding in a sum of loads, well inside what the audit allows


@dataclass(frozen=True, eq=False)
class SideConstraints:
    demand: Floats  # (periods, customers)
    min_load: Floats
    group: Ints  # the first of each site's sizes
    group_must_open: Bools  # by site
    far: Bools  # (rules, customers, sites)
    far_share: Floats  # of a period's demand, the most that far pairs may carry
    supply: Supply  # perhaps of no plants and no products

    @cached_property
    def rows(self) -> SideRows:
        """For the kernels, without working space."""
        (periods, _), (plants, sites, _) = self.demand.shape, self.supply.inbound.shape
        total = self.demand.sum(axis=1, keepdims=True)
        by_product = np.tile(np.einsum("tc,tcp->tp", self.demand, self.supply.mix), plants)
        ones = np.ones((periods, sites))
        is_first = self.group == np.arange(sites)
        made = np.minimum(self.supply.capacity.ravel() + 1e-7 * by_product, by_product)
        limit = np.hstack([0 * ones, is_first * ones, self.far_share * total, made])
        unit = np.hstack(
            [self.min_load * ones, ones, 0.05 * total.repeat(len(self.far), 1), 0.5 * by_product]
        )
        least = np.zeros(limit.shape[1])
        least[sites : 2 * sites][is_first & self.group_must_open] = -np.inf
        mix, inbound = (np.array(one, float, order="C") for one in (self.supply.mix, self.supply.inbound))
        shape = periods, sites, mix.shape[2]
        return SideRows(
            self.min_load,
            self.group,
            self.far,
            mix,
            inbound,
            limit,
            np.where(unit > 0, unit, 1.0),
            least,
            np.zeros(shape),
            np.zeros(shape, np.int64),
            np.zeros(shape[::2]),
            np.zeros(limit.shape),
            np.full(self.demand.shape, -1),
            np.zeros(limit.shape),
        )

    def new_rows(self) -> SideRows:
        working = ("rate", "source", "least_rate", "price", "home", "move")
        return self.rows._replace(**{name: getattr(self.rows, name).copy() for name in working})

    def prices(self, multipliers: Floats) -> Floats:
        """For one unit of each row, (periods, rows)."""
        prices: Floats = multipliers[:, self.demand.shape[1] :] / self.rows.unit
        return prices

    def supply_costs(self, multipliers: Floats) -> Floats:
        """A unit's cost from the cheapest plants at these multipliers, (periods, customers, sites)."""
        plants, sites, products = self.supply.inbound.shape
        prices = self.prices(multipliers)[:, 2 * sites + len(self.far) :]
        rate = self.supply.inbound + prices.reshape(len(prices), plants, 1, products)
        rate = np.nan_to_num(rate.min(axis=1, initial=np.inf), posinf=0.0)
        costs: Floats = self.supply.mix @ rate.transpose(0, 2, 1)
        return costs

    def rule_costs(self, multipliers: Floats) -> Floats:
        """The same for the service rules and least loads, raised by the largest bonus to be positive."""
        prices, sites = self.prices(multipliers), len(self.group)
        bonus, penalty = prices[:, None, :sites], prices[:, 2 * sites :][:, : len(self.far)]
        costs: Floats = np.tensordot(penalty, self.far, 1) + bonus.max(axis=2, keepdims=True) - bonus
        return costs

    def supply_cost(self, site_of: Ints) -> float:
        """Of the cheapest inbound flows for an assignment, (periods, customers)."""
        _, sites, products = self.supply.inbound.shape
        if not products:
            return 0.0
        loads = np.zeros((len(site_of), sites, products))
        np.add.at(
            loads, (np.arange(len(site_of))[:, None], site_of), self.demand[:, :, None] * self.supply.mix
        )
        return self.supply.cheapest(loads).cost

    def columns(self, customers: Ints, sites: Ints) -> Ints:
        """Where the multipliers of these customers and sites, and of the other rows, stand."""
        first, count = self.demand.shape[1], len(self.group)
        others = np.arange(2 * count, len(self.rows.least))
        return np.concatenate([customers, first + sites, first + count + sites, first + others])

    def part(self, period: int, customers: Ints, sites: Ints) -> "SideConstraints":
        """One period, with all its customers that have demand, and these sites open."""
        supply = self.supply
        return replace(
            self,
            demand=self.demand[None, period, customers],
            min_load=self.min_load[sites],
            group=np.arange(len(sites)),
            group_must_open=np.ones(len(sites), np.bool_),
            far=self.far[:, customers][:, :, sites].copy(order="C"),
            supply=Supply(supply.mix[None, period, customers], supply.capacity, supply.inbound[:, sites]),
        )

    def mean(self) -> "SideConstraints":
        """One period at the mean demand and mix of products, whose inbound flows pay for all."""
        supply, total = self.supply, self.demand.sum(axis=0, keepdims=True)
        mix = np.einsum("tc,tcp->cp", self.demand / np.where(total > 0, total, 1.0), supply.mix)
        periods = len(self.demand)
        return replace(
            self, demand=total / periods, supply=Supply(mix[None], supply.capacity, periods * supply.inbound)
        )

    @property
    def has_steady_mix(self) -> bool:
        """Whether each customer wants its products in the same proportions in every period."""
        change = self.demand[:, :, None] * np.abs(self.supply.mix - self.mean().supply.mix)
        return bool((change <= 1e-12 * self.demand[:, :, None]).all())

    def _count(self, is_counted: Bools) -> Ints:
        """For each site, how many of its sizes."""
        return np.bincount(self.group[is_counted], minlength=len(self.group))[self.group]

    def rules_out(self, status: Statuses) -> bool:
        """Whether no plan has these sites open and closed."""
        is_open = status == OPEN
        return bool(
            (self._count(is_open) > 1).any()
            or (self.group_must_open & (self._count(status != CLOSED) == 0)).any()
            or self.min_load[is_open].sum() > self.demand.sum(axis=1).min()
            or self._out_of_reach(status != CLOSED).any()
        )

    def _out_of_reach(self, is_open: Bools) -> Bools:
        """For each rule that these sites cannot meet, the customers that are near none of them."""
        is_far = self.far[:, :, is_open].all(axis=2)
        is_broken = (self.demand @ is_far.T > self.far_share * self.demand.sum(axis=1, keepdims=True)).any(
            axis=0
        )
        unreached: Bools = is_far & is_broken[:, None]
        return unreached

    def reaching(self, is_open: Bools, price: Floats) -> Bools:
        """These sites, and the cheapest that bring demand within reach, until the rules can hold."""
        is_open = is_open.copy()
        while (unreached := self._out_of_reach(is_open)).any():
            gain = np.einsum("rc,rcs->s", unreached * self.demand.sum(axis=0), ~self.far) / price
            if not gain.max() > 0:
                break
            is_open[gain.argmax()] = True
        return is_open

    def without_other_sizes(self, status: Statuses) -> Statuses:
        is_other = (status != OPEN) & (self._count(status == OPEN) > 0)
        return np.where(is_other, CLOSED, status).astype(np.int8)

    def one_size_each(self, is_open: Bools, worth: Floats) -> Bools:
        """Of each site that is open or must be, the worthiest size: among its open ones, if it has any."""
        order = np.lexsort((worth, is_open, self.group))
        best = order[np.append(np.diff(self.group[order]) > 0, True)]
        return np.isin(np.arange(len(order)), best) & (is_open | self.group_must_open)


def side_constraints_of(instance: Instance) -> SideConstraints | None:
    (periods, customers), sites = instance.demand.shape, len(instance.capacity)
    min_load = np.zeros(sites) if instance.min_load is None else instance.min_load
    if not (min_load.any() or instance.service or instance.supply or instance.group is not None):
        return None
    group = np.arange(sites) if instance.group is None else np.searchsorted(instance.group, instance.group)
    far = np.array([~rule.near.T for rule in instance.service], np.bool_).reshape(-1, customers, sites)
    return SideConstraints(
        np.array(instance.demand, float),
        min_load * (1 - SLACK),
        group.astype(np.int64),
        instance.must_open if instance.group_must_open is None else instance.group_must_open,
        np.ascontiguousarray(far),
        np.array([1 - rule.share + SLACK for rule in instance.service]),
        instance.supply
        or Supply(np.zeros((periods, customers, 0)), np.zeros((0, 0)), np.zeros((0, sites, 0))),
    )


def supplied_costs(unit_cost: Floats, side: SideConstraints) -> Floats:
    """The costs (layers, customers, sites), forbidden where no plant brings a product that is wanted."""
    is_cut_off = np.isinf(side.supply.inbound).all(axis=0)
    is_wanted = side.demand[:, :, None] * side.supply.mix > 0
    is_forbidden = is_wanted @ is_cut_off.T
    if (is_forbidden == is_forbidden[0]).all():
        is_forbidden = is_forbidden[:1]
    return np.where(is_forbidden, np.inf, unit_cost)
