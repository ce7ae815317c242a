"""Plants, which make the products and send them to the sites. They are neither opened nor closed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from histopt.network.features.base import GROWTH_PERCENT, Reported, SideConstraint, Trial, least
from histopt.words import amount, listing

if TYPE_CHECKING:
    import pandas as pd

    from histopt.milp.builder import ModelBuilder
    from histopt.network.case import Network
    from histopt.network.columns import Columns
    from histopt.network.instance import Instance
    from histopt.network.problem import Problem, Rules
    from histopt.uncertainty.sets.terms import Expressions


class PlantSupply(SideConstraint):
    name = "supply"
    engines = ("search", "milp", "annealing")

    def applies(self, network: Network, rules: Rules) -> bool:
        return network.plants is not None

    def fold(self, problem: Problem, instance: Instance) -> Instance:
        from histopt.network.inbound.supply import Supply

        plants = problem.network.plants
        assert plants is not None
        return replace(instance, supply=Supply(problem.mix, plants.capacity, plants.delivered_cost))

    def add_rows(self, instance: Instance, builder: ModelBuilder, columns: Columns) -> Expressions | None:
        from histopt.network.features.supply_rows import add_inbound

        return instance.supply and add_inbound(instance.supply, instance.demand, builder, columns)

    def limits(self, problem: Problem) -> Iterator[str]:
        yield "the plants' supply"

    def remedies(self, problem: Problem, works: Trial) -> Iterator[str]:
        import numpy as np

        plants = problem.network.plants
        assert plants is not None

        def enough(percent: float) -> bool:
            larger = replace(plants, capacity=plants.capacity * (1 + percent / 100))
            return works(problem.with_network(plants=larger))

        if np.isfinite(plants.capacity[plants.capacity > 0]).any() and (
            percent := least(GROWTH_PERCENT, enough)
        ):
            yield f"add {percent}% to every plant's capacity"
        connected = replace(plants, lane_cost=np.nan_to_num(plants.lane_cost, posinf=0.0))
        if np.isinf(plants.lane_cost).any() and works(problem.with_network(plants=connected)):
            yield "add the missing inbound lanes"

    def summary(self, result: Reported) -> Iterator[str]:
        return supply_lines(result.inbound)


def supply_lines(inbound: pd.DataFrame) -> Iterator[str]:
    if len(inbound):
        made = inbound.groupby("plant", sort=False)["quantity"].sum().sort_values(ascending=False)
        plants = listing(f"{name} makes {amount(units)}" for name, units in made.items())
        yield f"Supply is planned at nominal demand: {plants}."
