"""One location model, fully stated, in the planner's terms."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from histopt.arrays import Floats
from histopt.network.case import Demand, Network
from histopt.network.plan import Plan
from histopt.network.service_rule import ServiceRule
from histopt.uncertainty.sets.base import UncertaintySet


@dataclass(frozen=True)
class Rules:
    """The values of the features' options. They stand apart from the features, for the audit to read."""

    split: bool = False
    min_sites: int = 0
    max_sites: int | None = None
    max_distance: float | None = None
    shortage_cost: float | None = None
    fixed_per_period: bool = False
    service: tuple[ServiceRule, ...] = ()


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The demand that a plan must survive. Each site and period has its own copy of a capacity set."""

    scale: Floats  # (periods, customers): the size of a deviation of 1
    capacity_sets: tuple[UncertaintySet, ...] = ()  # none, one for all sites, or one for each site
    cost_set: UncertaintySet | None = None  # over every customer and period together

    def capacity_set(self, site: int) -> UncertaintySet | None:
        if not self.capacity_sets:
            return None
        return self.capacity_sets[site if len(self.capacity_sets) > 1 else 0]


@dataclass(frozen=True, eq=False)
class Problem:
    """Per-period unit costs, if the network has them, line up with the demand's periods."""

    network: Network
    demand: Demand
    rules: Rules = field(default_factory=Rules)
    uncertainty: Uncertainty | None = None  # None asks for the nominal plan

    @property
    def mix(self) -> Floats:
        """(periods, customers, products), for a network with plants."""
        assert self.network.plants is not None
        mix = self.network.plants.mix if self.demand.mix is None else self.demand.mix
        return np.broadcast_to(mix, (*self.demand.values.shape, mix.shape[-1]))

    def sized(self, plan: Plan) -> "Problem":
        """With the figures of the plan's sizes as the sites' own."""
        return self if self.network.sizes is None else replace(self, network=self.network.sized(plan.size))

    def with_network(self, **changes: Any) -> "Problem":
        return replace(self, network=replace(self.network, **changes))

    def with_rules(self, **changes: Any) -> "Problem":
        return replace(self, rules=replace(self.rules, **changes))

    def with_attribute(self, name: str, values: NDArray[Any]) -> "Problem":
        return self.with_network(attributes={**self.network.attributes, name: values})
