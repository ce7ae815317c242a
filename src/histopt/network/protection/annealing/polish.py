"""Moves customers, and with them risk, to where capacity is cheap."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.network.instance import Instance
from histopt.network.plan import Plan
from histopt.network.protection.annealing import kernels
from histopt.network.protection.risk_model import LESSER, NOMINAL, RiskModel, hold_table
from histopt.runtime.control import RunControl

NEAR_SITES = 6
PARTS = 8  # a customer who may be split moves in about so many lots
TEMPERATURES = 20
HOT, COLD = 2.0, 0.05  # in units of what a customer's second-best site typically costs more than its best
MOVES_BETWEEN_CHECKS = 500_000
REPRICING = 0.3  # how far the plants' prices move towards the current assignment's, at each temperature


@dataclass(frozen=True, eq=False)
class Polished:
    plan: Plan
    cost: float  # with what its risk is worth
    risk: float  # in the model; no less than the risk that was allowed


@dataclass(frozen=True, eq=False)
class Polisher:
    """`instance.demand` is what each unit cost is paid on; the risk model holds the loads."""

    instance: Instance
    model: RiskModel

    def __post_init__(self) -> None:
        self.instance.require_known_to("annealing")

    def cost(self, plan: Plan) -> float:
        """Supply is planned at nominal demand, whatever the unit costs are paid on."""
        nominal = replace(self.instance, demand=self.model.terms[:, :, NOMINAL])
        return replace(self.instance, supply=None).cost(plan) + nominal.supply_cost(plan)

    def plant_prices(self, plan: Plan) -> Floats | None:
        """What the scarcity of each plant adds to a unit under this plan, (periods, products, plants)."""
        if (supply := self.instance.supply) is None:
            return None
        return supply.cheapest(supply.loads(self.model.terms[:, :, NOMINAL], plan)).price

    def risk(self, plan: Plan) -> float:
        """Minus the log of the modelled chance that a period holds, averaged over the periods."""
        sites = np.arange(len(self.instance.capacity))
        land = self._landscape(plan, sites, np.zeros((len(plan.site), len(sites))))
        return float(_state(land, plan.site, len(self.instance.demand), 0).figures[kernels.RISK])

    def polish(
        self,
        plan: Plan,
        is_open: Bools,
        aim: kernels.Aim,
        sweeps: int,
        seed: int,
        seconds: float,
        parent: RunControl | None = None,
    ) -> Polished | None:
        """The best assignment to these sites that annealing finds from the plan's, if one keeps the rules."""
        control = (parent or RunControl()).child(seconds)
        lots = _in_parts(plan) if self.instance.split else plan
        sites = np.flatnonzero(np.append(is_open, self.instance.must_open[len(is_open) :]))
        prices = self.plant_prices(plan)
        cost = self.costs(lots, sites, prices)
        if not cost.size or not np.isfinite(cost.min(axis=1)).all():
            return None
        place = np.minimum(np.searchsorted(sites, lots.site), len(sites) - 1)
        land = self._landscape(lots, sites, cost)
        start = np.where(sites[place] == lots.site, place, land.near[:, 0])
        state = _state(land, start, len(self.instance.demand), seed)
        found: list[Polished | None] = []
        for _ in _cooling(land, state, aim, sweeps, control):
            if prices is not None:
                # The moves see supply only through prices, so each temperature's best is costed in full.
                found.append(self._best(lots, is_open, sites, state, aim))
                now = self.plant_prices(replace(lots, site=sites[state.site]))
                prices = prices if now is None else (1 - REPRICING) * prices + REPRICING * now
                land.cost[:] = self.costs(lots, sites, prices)
                state.figures[[kernels.BEST_COST, kernels.BEST_RISK]] = np.inf
        found.append(self._best(lots, is_open, sites, state, aim))
        return min(filter(None, found), key=lambda each: (each.risk, each.cost), default=None)

    def _best(
        self, lots: Plan, is_open: Bools, sites: Ints, state: kernels.State, aim: kernels.Aim
    ) -> Polished | None:
        if state.figures[kernels.BEST_RISK] == np.inf:
            return None
        plan = self.instance.without_idle_sites(_merged(lots, is_open, sites[state.best]))
        cost = self.instance.opening_cost(plan) + state.figures[kernels.BEST_COST]
        if self.instance.supply is not None:
            cost = self.cost(plan) + aim.worth * max(self.risk(plan) - aim.ample, 0)
        return Polished(plan, cost, state.figures[kernels.BEST_RISK]) if cost < np.inf else None

    def costs(self, lots: Plan, sites: Ints, plant_prices: Floats | None = None) -> Floats:
        """(lots, sites), with their supply if there are prices; inf where the pair is forbidden."""
        layer = lots.period[:, None] if len(self.instance.unit_cost) > 1 else 0
        unit = self.instance.unit_cost[layer, sites, lots.customer[:, None]]
        quantity = self.instance.demand[lots.period, lots.customer] * lots.share
        cost = np.where(np.isfinite(unit), np.nan_to_num(unit, posinf=0) * quantity[:, None], np.inf)
        if plant_prices is not None and (supply := self.instance.supply) is not None:
            nominal = self.model.terms[lots.period, lots.customer, NOMINAL] * lots.share
            for product, asked in enumerate(supply.mix[lots.period, lots.customer].T * nominal):
                bought = (supply.inbound[:, sites, product] + plant_prices[:, product, :, None]).min(axis=1)
                cost[asked > 0] += asked[asked > 0, None] * bought[lots.period[asked > 0]]
        return cost

    def _landscape(self, lots: Plan, sites: Ints, cost: Floats) -> kernels.Landscape:
        model = self.model
        # A part takes its share of the variance too. That is exact once the parts meet, and cautious before.
        terms = model.terms[lots.period, lots.customer] * lots.share[:, None]
        near = np.ascontiguousarray(np.argsort(cost, axis=1, kind="stable")[:, :NEAR_SITES])
        period, capacity = np.array(lots.period, dtype=np.int64), self.instance.capacity[sites]
        factor, weight, spread = (np.array(each) for each in (model.factor, model.weight, model.spread))
        least, service = self.instance.min_load, self.instance.service
        min_load = np.zeros(len(sites)) if least is None else least[sites]
        is_near = np.array([rule.near[sites, lots.customer[:, None]] for rule in service], dtype=float)
        needed = np.outer(model.terms[:, :, NOMINAL].sum(axis=1), [rule.share for rule in service])
        return kernels.Landscape(
            period,
            terms,
            np.ascontiguousarray(cost),
            near,
            capacity,
            factor,
            weight,
            spread,
            hold_table(),
            has_rules=bool(service or min_load.any()),
            lot_size=float(terms[:, NOMINAL].sum()) / max(len(terms), 1) or 1.0,
            min_load=min_load,
            is_near=np.ascontiguousarray(is_near.reshape(len(service), *cost.shape)),
            near_needed=needed,
        )


def load_polisher() -> None:
    """Compiles or loads the kernels, on a case of one lot."""
    one, zero = np.ones(1), np.zeros(1, dtype=np.int64)
    lots = zero, np.ones((1, LESSER)), np.ones((1, 1)), zero[None]
    rules = one, np.ones((0, 1, 1)), np.ones((1, 0))
    land = kernels.Landscape(*lots, one, one, one, one, hold_table(), False, 1.0, *rules)
    kernels.anneal(land, _state(land, zero, 1, 0), kernels.Aim(1.0, 1.0, 0.0), 1.0, 1)


def _state(land: kernels.Landscape, site: Ints, periods: int, seed: int) -> kernels.State:
    sites, nodes, terms = len(land.capacity), len(land.weight), land.terms.shape[1]
    state = kernels.State(
        site=site.astype(np.int64),
        best=site.astype(np.int64),
        members=np.empty((periods, sites, np.bincount(land.period).max(initial=0)), dtype=np.int64),
        size=np.zeros((periods, sites), dtype=np.int64),
        place=np.zeros(len(site), dtype=np.int64),
        totals=np.zeros((periods, sites, terms)),
        holds=np.zeros((periods, sites, nodes)),
        all_hold=np.zeros((periods, nodes)),
        risk=np.zeros(periods),
        near_load=np.zeros_like(land.near_needed),
        new_totals=np.zeros((2, terms)),
        new_holds=np.zeros((3, nodes)),
        figures=np.full(len(kernels.FIGURES), np.inf),
        random=np.random.default_rng(seed).integers(2**63, size=1, dtype=np.uint64),
    )
    _recount(land, state)
    return state


def _recount(land: kernels.Landscape, state: kernels.State) -> None:
    state.totals[:], state.size[:], state.figures[kernels.UNMET] = 0, 0, 0
    kernels.recount(land, state)
    if land.has_rules:
        for rule, is_near in enumerate(land.is_near):
            near = land.terms[:, NOMINAL] * is_near[np.arange(len(state.site)), state.site]
            state.near_load[:, rule] = np.bincount(land.period, near, len(state.near_load))
        pairs = (state.totals[:, :, NOMINAL], land.min_load), (state.near_load, land.near_needed)
        state.figures[kernels.UNMET] = sum((load < least * kernels.ROUNDING).sum() for load, least in pairs)


def _cooling(
    land: kernels.Landscape, state: kernels.State, aim: kernels.Aim, sweeps: int, control: RunControl
) -> Iterator[None]:
    """Yields after each temperature, when the caller may change the costs."""
    cheapest = np.take_along_axis(land.cost, land.near[:, :2], axis=1)
    regret = np.diff(cheapest, axis=1)
    regret = regret[np.isfinite(regret) & (regret > 0)]
    typical = float(np.median(regret)) if regret.size else float(cheapest[:, 0].mean()) or 1.0
    state.figures[kernels.PRICE] = 0.05 * typical * len(cheapest) / aim.allowed
    state.figures[kernels.PENALTY] = typical / land.lot_size
    batch = max(1, MOVES_BETWEEN_CHECKS // len(cheapest))
    each = max(1, sweeps // TEMPERATURES)
    for heat in typical * np.geomspace(HOT, COLD, TEMPERATURES):
        for done in range(0, each, batch):
            kernels.anneal(land, state, aim, heat, min(batch, each - done))
            if control.expired:
                return
        yield
        _recount(land, state)  # rounding builds up in the running products


def _in_parts(plan: Plan) -> Plan:
    parts = np.maximum(1, np.rint(plan.share * PARTS)).astype(np.int64)
    flow = np.repeat(np.arange(len(parts)), parts)
    return Plan(
        plan.is_open, plan.period[flow], plan.customer[flow], plan.site[flow], (plan.share / parts)[flow]
    )


def _merged(lots: Plan, is_open: Bools, site: Ints) -> Plan:
    shape = (lots.period.max() + 1, lots.customer.max() + 1, len(is_open) + 1)
    flows, flow = np.unique(
        np.ravel_multi_index((lots.period, lots.customer, site), shape), return_inverse=True
    )
    period, customer, site = np.unravel_index(flows, shape)
    return Plan(is_open, period, customer, site, np.minimum(np.bincount(flow, lots.share), 1.0))
