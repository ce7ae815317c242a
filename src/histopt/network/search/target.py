"""When a bound is close enough to a cost that nothing between them is worth looking for."""

import math
from dataclasses import dataclass

import numpy as np

from histopt.network.search.model import SearchModel, blocks

ROUNDING = 1e-9  # a gap this small is only the rounding of sums
WHOLE_MARGIN = 1e-3


@dataclass(frozen=True)
class Target:
    gap: float
    is_whole: bool = False  # every plan costs a whole number

    def cutoff(self, cost: float) -> float:
        """A branch whose bound reaches this can be left."""
        cutoff = cost * (1 - min(1.0, max(self.gap * (1 - 1e-6), ROUNDING / 2))) if cost < math.inf else cost
        return min(cutoff, cost - 1 + 2 * WHOLE_MARGIN) if self.is_whole else cutoff

    def enough(self, bound: float) -> float:
        """A plan of this cost would meet the gap."""
        return bound / max(1 - self.gap, ROUNDING)

    def tolerance(self, cost: float, periods: int) -> float:
        """The gap that the periods of a configuration may leave between them. The cost row has the rest."""
        tolerance = cost * max(self.gap, ROUNDING) / 4
        return max(tolerance, 1 - 2 * WHOLE_MARGIN) if self.is_whole and periods == 1 else tolerance

    def rounded_up(self, bound: float) -> float:
        return (
            max(bound, math.ceil(bound - WHOLE_MARGIN)) if self.is_whole and math.isfinite(bound) else bound
        )

    def is_met(self, cost: float, bound: float) -> bool:
        return cost < math.inf and cost - bound <= max(self.gap, ROUNDING) * cost


def target_for(model: SearchModel, gap: float) -> Target:
    if model.customers.split or len(model.cost_weights) or (model.side and model.side.supply.inbound.size):
        return Target(gap)
    total = float(model.sites.fixed_cost.sum() + (model.cost_at(1.0) * model.quantity).sum())
    # Past this total, rounding in a bound could exceed the margin.
    return Target(gap, total < 1e9 and not (model.sites.fixed_cost % 1).any() and _costs_are_whole(model))


def _costs_are_whole(model: SearchModel) -> bool:
    for period, quantity in enumerate(model.quantity):
        for block in blocks(model.customers.unit_cost):
            layer = model.layer(period)[block]
            cost = np.where(np.isfinite(layer), layer, 0.0) * quantity[block, None]
            if (
                np.abs(cost - np.round(cost))
                > np.minimum(1e-12 * cost, WHOLE_MARGIN / 10 / model.quantity.size)
            ).any():
                return False
    return True
