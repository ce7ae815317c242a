"""A choice of sizes for a site. To the engines each size is a site, and at most one of them opens."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from histopt.network.features.base import Reported, SideConstraint
from histopt.words import listing

if TYPE_CHECKING:
    from histopt.arrays import Floats
    from histopt.milp.builder import ModelBuilder
    from histopt.network.case import Network
    from histopt.network.columns import Columns
    from histopt.network.instance import Instance
    from histopt.network.problem import Problem, Rules


class SiteSizes(SideConstraint):
    name = "sizes"
    engines = ("search", "milp", "annealing")

    def applies(self, network: Network, rules: Rules) -> bool:
        return network.sizes is not None

    def fold(self, problem: Problem, instance: Instance) -> Instance:
        import numpy as np

        network, sizes = problem.network, problem.network.sizes
        assert sizes is not None
        counts = np.bincount(sizes.site, minlength=len(network.sites))
        group = np.repeat(np.arange(len(counts)), np.maximum(counts, 1))
        is_sized = counts[group] > 0
        size = np.where(is_sized, np.cumsum(is_sized) - 1, -1)

        def figure(own: Floats, of_sizes: Floats) -> Floats:
            return np.where(is_sized, of_sizes[size], own[group])

        handling = figure(network.handling_cost, sizes.handling_cost) - network.handling_cost[group]
        unit_cost = instance.unit_cost.take(group, axis=1)
        unit_cost += handling[:, None]
        min_load = figure(network.min_load, sizes.min_load)
        sets, supply = instance.uncertainty.capacity_sets, instance.supply
        return replace(
            instance,
            capacity=figure(instance.capacity, sizes.capacity),
            fixed_cost=figure(instance.fixed_cost, sizes.fixed_cost),
            must_open=(instance.must_open & (counts <= 1))[group],
            may_open=instance.may_open[group],
            unit_cost=unit_cost,
            uncertainty=replace(
                instance.uncertainty,
                capacity_sets=tuple(sets[site] for site in group) if len(sets) > 1 else sets,
            ),
            real_sites=len(group),
            group=group,
            group_must_open=instance.must_open[group],
            size=size,
            min_load=min_load if min_load.any() else None,
            service=tuple(replace(rule, near=rule.near[group]) for rule in instance.service),
            supply=supply and replace(supply, inbound=supply.inbound.take(group, axis=1)),
        )

    def add_rows(self, instance: Instance, builder: ModelBuilder, columns: Columns) -> None:
        import numpy as np
        from scipy import sparse

        if instance.group is None or instance.group_must_open is None:
            return
        group = instance.group
        forced = np.bincount(group, instance.group_must_open) > 0
        sites = np.flatnonzero((np.bincount(group) > 1) | (np.bincount(group, instance.must_open) < forced))
        opened = sparse.csr_array((np.ones(len(group)), (group, columns.opens)))[sites]
        names = (f"one_size({columns.labels.groups[site]})" for site in sites.tolist())
        builder.add_rows(opened, names, np.where(forced[sites], 1.0, -np.inf), 1.0)

    def summary(self, result: Reported) -> Iterator[str]:
        return size_lines(result.sizes)


def size_lines(sizes: Mapping[str, str]) -> Iterator[str]:
    if sizes:
        yield f"Sizes: {listing(sized_names(sizes, sizes), most=12)}."


def sized_names(sites: Iterable[str], sizes: Mapping[str, str] | None) -> list[str]:
    return [f"{site} ({sizes[site]})" if sizes and site in sizes else site for site in sites]
