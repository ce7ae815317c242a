"""A cost for each unit that passes through a site."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from histopt.network.features.base import Attribute, Feature

if TYPE_CHECKING:
    from histopt.network.instance import Instance
    from histopt.network.problem import Problem

_HEADERS = "handling, handling costs, unit handling cost, handling cost per unit; variable cost, هزینه متغیر"


class Handling(Feature):
    name = "handling_cost"
    attributes = (Attribute("sites", "handling_cost", "number", "money for one unit", 0, headers=_HEADERS),)
    engines = ("search", "milp", "annealing")

    def is_used(self, problem: Problem) -> bool:
        return bool(problem.network.handling_cost.any())

    def fold(self, problem: Problem, instance: Instance) -> Instance:
        return replace(instance, unit_cost=instance.unit_cost + problem.network.handling_cost[:, None])
