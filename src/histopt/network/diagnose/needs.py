"""What every plan must provide, whichever sites it opens. Each figure here is a valid lower bound."""

from functools import cached_property

import numpy as np

from histopt.arrays import Bools, Floats
from histopt.network.audit import needs_a_site, tolerance
from histopt.network.features import used_by
from histopt.network.problem import Problem


class Needs:
    """Who may serve whom, and the least room that any group of customers takes."""

    def __init__(self, problem: Problem) -> None:
        network = problem.network
        self.problem = problem
        self.demand = problem.demand.values
        self.needed = needs_a_site(problem)
        self.scale = np.zeros_like(self.demand) if problem.uncertainty is None else problem.uncertainty.scale
        self.sets = () if problem.uncertainty is None else problem.uncertainty.capacity_sets
        # A proof must hold against the slack that the audit allows, in the shares and in the load.
        self.room = network.capacity * (1 + 2 * tolerance(problem))
        self.priced = np.isfinite(network.unit_cost)  # (1 or periods, sites, customers)
        self.forbidden = {
            feature: pairs[: len(network.sites)]
            for feature in used_by(problem)
            if (pairs := feature.forbidden(problem)) is not None
        }
        self.allowed = self.priced.copy()
        for pairs in self.forbidden.values():
            self.allowed &= ~pairs

    def layer(self, period: int) -> int:
        return period if len(self.allowed) > 1 else 0

    def when(self, period: int) -> str:
        return f" in period {self.problem.demand.periods[period]}" if len(self.demand) > 1 else ""

    @cached_property
    def lone_deviation(self) -> Floats:
        """For each site, how far a customer deviates when it is the only one there."""
        sites, customers = self.allowed.shape[1:]
        alone = np.eye(1, customers)[0]
        return np.broadcast_to([each.reserve(alone) for each in self.sets] or 0.0, sites)

    @cached_property
    def _weights(self) -> Floats | None:
        """Falling weights whose reserve no site's undercuts."""
        customers = self.demand.shape[1]
        weights = [each.sorted_weights(customers) for each in self.sets]
        known = [each for each in weights if each is not None]
        return np.min(known, axis=0) if known and len(known) == len(weights) else None

    def deviation(self, period: int, group: Bools) -> Floats:
        """Extra demand of a group that every site's set allows at once, so that every plan must cover it."""
        exposure = np.where(group, self.scale[period], 0.0)
        if self._weights is not None:
            exposure[np.argsort(-exposure)] *= self._weights
            return exposure
        if len(self.sets) == 1:
            return self.sets[0].worst_case(exposure) * exposure
        return np.zeros_like(exposure)
