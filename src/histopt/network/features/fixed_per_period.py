"""Fixed costs that are paid in every period."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, TypedDict

from histopt.network.features.base import Feature
from histopt.option import Option, switch

if TYPE_CHECKING:
    from histopt.network.instance import Instance
    from histopt.network.problem import Problem


class FixedCostOptions(TypedDict, total=False):
    fixed_per_period: Annotated[
        bool, Option(switch, "", "Charge the fixed cost in every period, not once.", False)
    ]


class FixedPerPeriod(Feature):
    name = "--fixed-per-period"
    engines = ("search", "milp", "annealing")

    def is_used(self, problem: Problem) -> bool:
        return bool(problem.rules.fixed_per_period)

    def fold(self, problem: Problem, instance: Instance) -> Instance:
        return replace(instance, fixed_cost=instance.fixed_cost * len(instance.demand))
