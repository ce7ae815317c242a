"""The location problem as one mixed-integer model, with its robust counterpart."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from histopt.arrays import Bools, Floats, Ints
from histopt.milp.builder import ModelBuilder
from histopt.milp.memory import require_memory
from histopt.milp.model import Model
from histopt.network.columns import Columns, Flows, ModelLabels, power_of_ten
from histopt.network.features import FEATURES
from histopt.network.folding import instance_of
from histopt.network.instance import Instance
from histopt.network.plan import Plan
from histopt.network.problem import Problem
from histopt.runtime.control import RunControl
from histopt.uncertainty.sets.base import UncertaintySet
from histopt.uncertainty.sets.terms import Expressions, Terms, pick, total

# HiGHS took about 5 GB on 337,500 flows with two ranges, of which the model itself is a small part.
_BYTES_PER_FLOW_NOMINAL, _BYTES_PER_FLOW_ROBUST, _BYTES_PER_FLOW_UNSOLVED = 4_000, 12_000, 4_000
_SMALLEST_SHARE = 1e-9


@dataclass(frozen=True, eq=False)
class Compact:
    """The model's first columns open the sites, and the next are the flows' shares."""

    instance: Instance
    flows: Flows
    model: Model
    cost_unit: float  # the cost that 1 in the objective stands for

    def plan(self, values: Floats) -> Plan:
        """A solver's answer, rounded so that each customer's shares add up to 1 at open sites."""
        instance, flows = self.instance, self.flows
        sites = len(instance.capacity)
        is_open = values[:sites] > 0.5
        share = values[sites : sites + len(flows)]
        used = np.flatnonzero(is_open[flows.site] & (share > (_SMALLEST_SHARE if instance.split else 0.5)))
        idle = _idle_flows(instance, is_open)
        period, customer, site = (
            np.append(getattr(flows, part)[used], getattr(idle, part))
            for part in ("period", "customer", "site")
        )
        need, share = period * instance.demand.shape[1] + customer, np.append(share[used], np.ones(len(idle)))
        share, order = share / np.bincount(need, share)[need], np.argsort(need, kind="stable")
        return instance.plan(is_open, period[order], customer[order], site[order], share[order])

    def start(self, plan: Plan) -> tuple[Ints, Floats]:
        """The values that a plan gives to the integer columns."""
        values = self.instance.open_sites(plan).astype(float)
        if not self.instance.split:
            server = np.full(self.instance.demand.shape, -1)
            server[plan.period, plan.customer] = plan.site
            values = np.append(values, server[self.flows.period, self.flows.customer] == self.flows.site)
        return np.arange(len(values)), values


def compact_model(
    instance: Instance, control: RunControl | None = None, *, linked: bool = True, covered: bool = True
) -> Compact:
    """Scaled by powers of ten, so that a change of units gives a solver the same numbers.

    `linked` adds `share <= open` for each flow, and `covered` a row that asks for enough open capacity.
    Raises InputError if the model cannot fit in memory, and TimeoutError if the clock runs out.
    """
    return _Formulation(instance, ModelLabels.numbered(instance), control, named=False).build(linked, covered)


def named_model(problem: Problem) -> Model:
    """The model for a file: in the planner's names and units."""
    instance = instance_of(problem)
    return (
        _Formulation(instance, ModelLabels.of(problem, instance), None, named=True).build(True, False).model
    )


def _flows(instance: Instance, named: bool) -> Flows:
    allowed = np.isfinite(instance.unit_cost) & instance.may_open[:, None]
    periods = len(instance.demand)
    count = int(np.count_nonzero(allowed)) * (periods // len(allowed))
    is_robust = instance.uncertainty.capacity_sets or instance.uncertainty.cost_set
    to_solve = _BYTES_PER_FLOW_ROBUST if is_robust else _BYTES_PER_FLOW_NOMINAL
    require_memory(
        count * (_BYTES_PER_FLOW_UNSOLVED if named else to_solve),
        f"The compact model of this case, with {count:,} possible flows,",
        "Use --engine search, which never builds it, or forbid far pairs with --max-distance.",
    )
    return Flows(*np.nonzero(allowed.transpose(1, 0, 2) & needs_service(instance)))


def needs_service(instance: Instance) -> Bools:
    """(periods, customers). A customer who cannot order anything is no reason to open a site."""
    needs: Bools = (instance.demand > 0) | (instance.uncertainty.scale > 0)
    return needs


def _idle_flows(instance: Instance, is_open: Bools) -> Flows:
    """Each customer who needs no service goes to the cheapest open site, if any is allowed."""
    period, customer = np.nonzero(~needs_service(instance))
    layer = period if len(instance.unit_cost) > 1 else np.zeros_like(period)
    cost = np.where(is_open, instance.unit_cost[layer, :, customer], np.inf)
    reached = np.isfinite(cost).any(axis=1)
    return Flows(cost.argmin(axis=1)[reached], period[reached], customer[reached])


class _Formulation:
    def __init__(
        self, instance: Instance, labels: ModelLabels, control: RunControl | None, named: bool
    ) -> None:
        instance.require_known_to("milp")
        self.instance, self.labels, self.named = instance, labels, named
        self.builder = ModelBuilder(control)
        self.flows = flows = _flows(instance, named)
        self.periods, self.customers = instance.demand.shape
        self.need = flows.period * self.customers + flows.customer
        self.demand = instance.demand.ravel()[self.need]
        self.scale = instance.uncertainty.scale.ravel()[self.need]
        self.opens = self.builder.add_columns(
            len(instance.capacity),
            (f"open({site})" for site in labels.sites[: len(instance.capacity)]),
            instance.must_open.astype(float),
            instance.may_open.astype(float),
            instance.may_open & ~instance.must_open,
        )
        names = self._flow_names("serve", np.arange(len(flows)))
        self.shares = self.builder.add_columns(len(flows), names, 0.0, 1.0, not instance.split)

    def build(self, linked: bool, covered: bool) -> Compact:
        instance, builder = self.instance, self.builder
        needs = np.flatnonzero(needs_service(instance)).tolist()
        served = self._by_need(np.ones(len(self.flows)))[needs]
        builder.add_rows(served, (f"served({self._need_name(need)})" for need in needs), 1.0, 1.0)
        self._add_capacity(linked)
        # A flow without demand weighs nothing, so only its link keeps it off a closed site.
        links = np.flatnonzero(~instance.must_open[self.flows.site] & (linked | (self.demand == 0)))
        if len(links):
            slack = total(pick(self.opens[self.flows.site[links]]), pick(self.shares[links], -1.0))
            builder.require_nonnegative(slack, self._flow_names("link", links))
        columns = Columns(self.opens, self.shares, self.flows, self.demand, self.labels, self.named)
        costs = [feature.add_rows(instance, builder, columns) for feature in FEATURES]
        if covered and (instance.may_open & ~instance.must_open).any():
            self._add_cover()
        objective, cost_unit = self._objective([each for each in costs if each is not None])
        model = replace(builder.build(objective, named=self.named), objective_name="cost")
        return Compact(instance, self.flows, model, cost_unit)

    def _add_capacity(self, linked: bool) -> None:
        """One row for each site and period, the sites that share a set together."""
        uncertainty = self.instance.uncertainty
        sites_of: dict[UncertaintySet | None, list[int]] = {}
        for site in np.flatnonzero(self.instance.may_open).tolist():
            is_real = site < self.instance.real_sites
            sites_of.setdefault(uncertainty.capacity_set(site) if is_real else None, []).append(site)
        slot = self.flows.site * self.periods + self.flows.period
        for capacity_set, sites in sites_of.items():
            flows = np.flatnonzero(np.isin(self.flows.site, sites))
            heaviest = self.demand[flows] + (capacity_set.reach * self.scale[flows] if capacity_set else 0)
            most = np.bincount(slot[flows], heaviest, len(self.opens) * self.periods)
            capacity = np.repeat(self.instance.capacity, self.periods)
            needs_link = np.repeat(~self.instance.must_open & (not linked), self.periods)
            is_needed = (most > capacity) | (needs_link & (most > 0))
            flows = flows[is_needed[slot[flows]]]
            if len(flows):
                slots = np.flatnonzero(is_needed)
                # Capacity beyond the heaviest possible load would only act as a big M.
                limit = np.minimum(capacity, most)[slots]
                unit = np.ones(len(slots))
                if not self.named:
                    unit = power_of_ten(np.where(limit > 0, limit, most[slots])) / 100
                row = np.searchsorted(slots, slot[flows])
                self._add_loads(capacity_set, slots, flows, row, limit / unit, unit[row])

    def _add_loads(
        self,
        capacity_set: UncertaintySet | None,
        slots: Ints,
        flows: Ints,
        row: Ints,
        limit: Floats,
        flow_unit: Floats,
    ) -> None:
        labels = self.labels
        terms = Terms(
            exposure=pick(self.shares[flows], self.scale[flows] / flow_unit),
            row=row,
            sizes=np.full(len(slots), self.customers),
            row_name=lambda k: (
                f"{labels.sites[slots[k] // self.periods]},{labels.periods[slots[k] % self.periods]}"
            ),
            term_name=lambda k: str(labels.customers[self.flows.customer[flows[k]]]),
        )
        load = terms.by_row(pick(self.shares[flows], self.demand[flows] / flow_unit))
        parts = [load, pick(self.opens[slots // self.periods], -limit)]
        if capacity_set is not None:
            parts.append(
                capacity_set.counterpart(terms.only(np.flatnonzero(self.scale[flows])), self.builder)
            )
        self.builder.add_rows(total(*parts), terms.row_names("capacity"), upper=0.0)

    def _add_cover(self) -> None:
        """Sites that share a set together reserve at least what one site would for all customers."""
        instance, sets = self.instance, set(self.instance.uncertainty.capacity_sets)
        if not all(each.symmetric for each in sets):
            return
        needed = instance.demand.sum(axis=1)
        if len(sets) == 1:
            needed = needed + [next(iter(sets)).reserve(scale) for scale in instance.uncertainty.scale]
        peak = float(needed.max(initial=0))
        if peak > 0 and instance.capacity[instance.must_open].sum() < peak:
            unit = float(power_of_ten(peak)) / 100
            room = sparse.csr_array(np.minimum(instance.capacity, peak)[None, :] / unit)
            self.builder.add_rows(room, ["enough_capacity"], lower=peak / unit * (1 - 1e-9))

    def _objective(self, added: list[Expressions]) -> tuple[Expressions, float]:
        instance, flows = self.instance, self.flows
        layer = flows.period if len(instance.unit_cost) > 1 else 0
        unit_cost = instance.unit_cost[layer, flows.site, flows.customer]
        cost = np.append(np.where(instance.may_open, instance.fixed_cost, 0.0), unit_cost * self.demand)
        unit = 1.0 if self.named else self._cost_unit(np.concatenate([cost, *(each.data for each in added)]))
        objective = total(sparse.csr_array(cost[None, :] / unit), *(each / unit for each in added))
        if instance.uncertainty.cost_set is None:
            return objective, unit
        exposure = self._by_need(unit_cost * self.scale / unit)
        exposure.eliminate_zeros()
        size = instance.demand.size
        terms = Terms(exposure, np.zeros(size, np.int64), np.array([size]), lambda _: "cost", self._need_name)
        exposed = terms.only(np.flatnonzero(np.diff(exposure.indptr)))
        return total(objective, instance.uncertainty.cost_set.counterpart(exposed, self.builder)), unit

    def _cost_unit(self, cost: Floats) -> float:
        """Goes by the cheapest ways to serve, so that a few prohibitive costs do not drown the rest."""
        serving = cost[self.shares]
        cheapest = np.full(self.instance.demand.size, np.inf)
        np.minimum.at(cheapest, self.need, np.where(serving > 0, serving, np.inf))
        typical = cheapest[np.isfinite(cheapest)]
        if len(typical) == 0:
            typical = cost[cost > 0]
        if len(typical) == 0:
            return 1.0
        fixed = cost[: len(self.opens)].max(initial=0)
        return float(power_of_ten(max(float(np.median(typical)), fixed * 1e-7))) / 10

    def _by_need(self, coefficients: Floats) -> Expressions:
        """For each customer and period, the sum over its flows."""
        shape = (self.instance.demand.size, len(self.opens) + len(self.flows))
        return sparse.csr_array((coefficients, (self.need, self.shares)), shape=shape)

    def _need_name(self, need: int) -> str:
        period, customer = divmod(need, self.customers)
        return f"{self.labels.periods[period]},{self.labels.customers[customer]}"

    def _flow_names(self, label: str, flows: Ints) -> Iterator[str]:
        for site, need in zip(self.flows.site[flows].tolist(), self.need[flows].tolist(), strict=True):
            yield f"{label}({self.labels.sites[site]},{self._need_name(need)})"
