"""The least nominal load that an open site carries, in every period."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from histopt.network.features.base import Attribute, SideConstraint, Trial, least

if TYPE_CHECKING:
    from histopt.milp.builder import ModelBuilder
    from histopt.network.case import Network
    from histopt.network.columns import Columns
    from histopt.network.instance import Instance
    from histopt.network.plan import Plan
    from histopt.network.problem import Problem, Rules

_CUTS_PERCENT = (1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 50, 75, 100)
_NOTE = "an open site carries at least that much nominal demand in every period"


class MinLoad(SideConstraint):
    name = "min_load"
    attributes = (Attribute("sites", "min_load", "number", "units in one period", 0, note=_NOTE),)
    engines = ("search", "milp", "annealing")

    def applies(self, network: Network, rules: Rules) -> bool:
        sizes = network.sizes
        return bool(network.min_load.any() or (sizes is not None and sizes.min_load.any()))

    def fold(self, problem: Problem, instance: Instance) -> Instance:
        return replace(instance, min_load=problem.network.min_load.astype(float))

    def add_rows(self, instance: Instance, builder: ModelBuilder, columns: Columns) -> None:
        import numpy as np

        from histopt.uncertainty.sets.terms import pick, times, total

        if instance.min_load is None:
            return
        flows, labels, periods = columns.flows, columns.labels, len(instance.demand)
        slots = np.flatnonzero(np.repeat((instance.min_load > 0) & instance.may_open, periods))
        site, period = np.divmod(slots, periods)
        loads = columns.sums(
            flows.site * periods + flows.period, columns.demand, len(columns.opens) * periods
        )
        spare = total(loads[slots], pick(columns.opens[site], -instance.min_load[site]))
        names = (
            f"min_load({labels.sites[i]},{labels.periods[t]})" for i, t in zip(site, period, strict=True)
        )
        builder.require_nonnegative(times(spare, 1 / columns.unit(instance.min_load[site])), names)

    def limits(self, problem: Problem) -> Iterator[str]:
        yield "the least loads"

    def loosening(self, problem: Problem, plan: Plan) -> tuple[str, bool]:
        return "lower the least loads", False

    def remedies(self, problem: Problem, works: Trial) -> Iterator[str]:
        def works_with(cut: float) -> bool:
            kept, sizes = 1 - cut / 100, problem.network.sizes
            lowered = problem.with_attribute(self.name, problem.network.min_load * kept)
            return works(lowered.with_network(sizes=sizes and replace(sizes, min_load=sizes.min_load * kept)))

        if cut := least(_CUTS_PERCENT, works_with):
            yield "drop the least loads" if cut == 100 else f"lower every min_load by {cut}%"
