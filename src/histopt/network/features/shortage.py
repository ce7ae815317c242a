"""Demand that goes unserved at a price. To the engines that is one more site: open, free and unlimited."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, TypedDict

from histopt.network.features.base import Feature, Reported
from histopt.option import NOT_NEGATIVE, Option
from histopt.words import amount, listing

if TYPE_CHECKING:
    from histopt.network.instance import Instance
    from histopt.network.problem import Problem

LAST_RESORT = "Otherwise, --shortage-cost lets demand go unserved at a price."


class ShortageOptions(TypedDict, total=False):
    shortage_cost: Annotated[
        float | None, Option(NOT_NEGATIVE, "C", "Let demand go unserved, at this price for each unit.")
    ]


class Shortage(Feature):
    name = "--shortage-cost"
    engines = ("search", "milp", "annealing")

    def is_used(self, problem: Problem) -> bool:
        return problem.rules.shortage_cost is not None

    def fold(self, problem: Problem, instance: Instance) -> Instance:
        import numpy as np

        unserved = np.full_like(instance.unit_cost[:, :1], problem.rules.shortage_cost)
        if instance.group is not None and instance.group_must_open is not None:
            group, forced = instance.group, np.append(instance.group_must_open, True)
            instance = replace(instance, group=np.append(group, group[-1] + 1), group_must_open=forced)
        return replace(
            instance,
            capacity=np.append(instance.capacity, np.inf),
            fixed_cost=np.append(instance.fixed_cost, 0.0),
            must_open=np.append(instance.must_open, True),
            may_open=np.append(instance.may_open, True),
            min_sites=instance.min_sites + 1,
            max_sites=instance.max_sites + 1,
            unit_cost=np.concatenate([instance.unit_cost, unserved], axis=1),
            min_load=None if instance.min_load is None else np.append(instance.min_load, 0.0),
            service=tuple(
                replace(rule, near=np.pad(rule.near, ((0, 1), (0, 0)))) for rule in instance.service
            ),
            supply=instance.supply and instance.supply.with_shortage_site(),
        )

    def summary(self, result: Reported) -> Iterator[str]:
        if len(result.unserved):
            by_customer = result.unserved.groupby("customer")["demand"].sum().sort_values(ascending=False)
            who = listing(f"{name} ({amount(units)})" for name, units in by_customer.items())
            yield f"Unserved demand: {amount(by_customer.sum())} units, of {who}."
