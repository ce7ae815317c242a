"""Moves customers, and with them risk, to where capacity is cheap."""

from dataclasses import dataclass

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.network.instance import Instance
from histopt.network.plan import Plan
from histopt.network.protection.annealing import kernels
from histopt.network.protection.risk_model import LESSER, RiskModel, hold_table
from histopt.runtime.control import RunControl

NEAR_SITES = 6
PARTS = 8  # a customer who may be split moves in about so many lots
TEMPERATURES = 20
HOT, COLD = 2.0, 0.05  # in units of what a customer's second-best site typically costs more than its best
MOVES_BETWEEN_CHECKS = 500_000


@dataclass(frozen=True, eq=False)
class Polished:
    plan: Plan
    cost: float
    risk: float  # in the model; no less than the risk that was allowed


@dataclass(frozen=True, eq=False)
class Polisher:
    """`instance.demand` is what each unit cost is paid on; the risk model holds the loads."""

    instance: Instance
    model: RiskModel

    def __post_init__(self) -> None:
        self.instance.require_known_to("annealing")

    def risk(self, plan: Plan) -> float:
        """Minus the log of the modelled chance that a period holds, averaged over the periods."""
        sites = np.arange(len(self.instance.capacity))
        land = self._landscape(plan, sites, np.zeros((len(plan.site), len(sites))))
        return float(_state(land, plan.site, len(self.instance.demand), 0).figures[kernels.RISK])

    def polish(
        self,
        plan: Plan,
        is_open: Bools,
        allowed: float,
        sweeps: int,
        seed: int,
        seconds: float,
        parent: RunControl | None = None,
    ) -> Polished | None:
        """The best assignment to these sites that annealing finds from the plan's, if nominal demand fits."""
        control = (parent or RunControl()).child(seconds)
        lots = _in_parts(plan) if self.instance.split else plan
        sites = np.flatnonzero(np.append(is_open, self.instance.must_open[len(is_open) :]))
        cost = self.costs(lots, sites)
        if not cost.size or not np.isfinite(cost.min(axis=1)).all():
            return None
        place = np.minimum(np.searchsorted(sites, lots.site), len(sites) - 1)
        land = self._landscape(lots, sites, cost)
        start = np.where(sites[place] == lots.site, place, land.near[:, 0])
        state = _state(land, start, len(self.instance.demand), seed)
        _cool(land, state, allowed, sweeps, control)
        if state.figures[kernels.BEST_RISK] == np.inf:
            return None
        found = self.instance.without_idle_sites(_merged(lots, is_open, sites[state.best]))
        fixed = self.instance.opening_cost(found)
        return Polished(found, fixed + state.figures[kernels.BEST_COST], state.figures[kernels.BEST_RISK])

    def costs(self, lots: Plan, sites: Ints) -> Floats:
        """(lots, sites); inf where the pair is forbidden."""
        layer = lots.period[:, None] if len(self.instance.unit_cost) > 1 else 0
        unit = self.instance.unit_cost[layer, sites, lots.customer[:, None]]
        quantity = self.instance.demand[lots.period, lots.customer] * lots.share
        return np.where(np.isfinite(unit), np.nan_to_num(unit, posinf=0) * quantity[:, None], np.inf)

    def _landscape(self, lots: Plan, sites: Ints, cost: Floats) -> kernels.Landscape:
        model = self.model
        # A part takes its share of the variance too. That is exact once the parts meet, and cautious before.
        terms = model.terms[lots.period, lots.customer] * lots.share[:, None]
        near = np.ascontiguousarray(np.argsort(cost, axis=1, kind="stable")[:, :NEAR_SITES])
        period, capacity = np.array(lots.period, dtype=np.int64), self.instance.capacity[sites]
        nodes = (np.array(each) for each in (model.factor, model.weight, model.spread))
        return kernels.Landscape(
            period, terms, np.ascontiguousarray(cost), near, capacity, *nodes, hold_table()
        )  # type: ignore[call-arg]


def load_polisher() -> None:
    """Compiles or loads the kernels, on a case of one lot."""
    one, zero = np.ones(1), np.zeros(1, dtype=np.int64)
    land = kernels.Landscape(
        zero, np.ones((1, LESSER)), np.ones((1, 1)), zero[None], one, one, one, one, hold_table()
    )
    kernels.anneal(land, _state(land, zero, 1, 0), 1.0, 1.0, 1)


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
        new_totals=np.zeros((2, terms)),
        new_holds=np.zeros((3, nodes)),
        figures=np.full(6, np.inf),
        random=np.random.default_rng(seed).integers(2**63, size=1, dtype=np.uint64),
    )
    kernels.recount(land, state)
    return state


def _cool(
    land: kernels.Landscape, state: kernels.State, allowed: float, sweeps: int, control: RunControl
) -> None:
    cheapest = np.take_along_axis(land.cost, land.near[:, :2], axis=1)
    regret = np.diff(cheapest, axis=1)
    regret = regret[np.isfinite(regret) & (regret > 0)]
    typical = float(np.median(regret)) if regret.size else float(cheapest[:, 0].mean()) or 1.0
    state.figures[kernels.PRICE] = 0.05 * typical * len(cheapest) / allowed
    batch = max(1, MOVES_BETWEEN_CHECKS // len(cheapest))
    each = max(1, sweeps // TEMPERATURES)
    for heat in typical * np.geomspace(HOT, COLD, TEMPERATURES):
        for done in range(0, each, batch):
            kernels.anneal(land, state, allowed, heat, min(batch, each - done))
            if control.expired:
                return
        # Rounding builds up in the running products.
        state.totals[:], state.size[:] = 0, 0
        kernels.recount(land, state)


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
