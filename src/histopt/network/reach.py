"""The service figures: from how far away a plan serves its demand."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from histopt.arrays import Floats
from histopt.network.audit import Audit
from histopt.network.case import Network
from histopt.network.plan import Plan
from histopt.network.problem import Problem
from histopt.network.service_rule import ServiceReached
from histopt.words import amount, listing, percent

ROUND_DISTANCES = 5


@dataclass(frozen=True)
class Within:
    distance: float
    share: float  # of all nominal demand, so what goes unserved is within no distance


@dataclass(frozen=True)
class Service:
    mean_distance: float  # weighted by the demand that is served
    max_distance: float
    within: tuple[Within, ...]
    unit: str | None = None  # "km" or "mi", where it is known

    def length(self, distance: float) -> str:
        digits = round(distance, 1) if distance >= 100 else float(f"{distance:.3g}")
        return f"{amount(digits)} {self.unit or ''}".rstrip()

    def __str__(self) -> str:
        shares = [each.share for each in self.within]
        telling = self.within[: shares.index(max(shares)) + 1] if shares and max(shares) > 1 - 1e-9 else None
        within = [
            f"{percent(each.share)} within {self.length(each.distance)}" for each in telling or self.within
        ]
        return (
            f"Demand travels {self.length(self.mean_distance)} on average and "
            f"{self.length(self.max_distance)} at most: {listing(within, most=20)}."
        )


def reach_of(problem: Problem, plan: Plan) -> tuple[Floats, Floats] | None:
    """The distances in use, rising, and the share of demand within each. None unless all are known."""
    network, demand = problem.network, problem.demand.values
    quantity = demand[plan.period, plan.customer] * plan.share
    served = (plan.site < len(network.sites)) & (quantity > 0)
    if network.distance is None or not served.any():
        return None
    distance, at = np.unique(network.distance[plan.site[served], plan.customer[served]], return_inverse=True)
    share = np.cumsum(np.bincount(at, quantity[served])) / max(demand.sum(), quantity.sum())
    return (distance, np.minimum(share, 1.0)) if np.isfinite(distance[-1]) else None


def service_of(problem: Problem, plan: Plan, within: Sequence[float] | None = None) -> Service | None:
    if (reach := reach_of(problem, plan)) is None:
        return None
    distance, share = reach
    limits = sorted(set(within or round_distances(problem.network)))
    inside = np.append(0.0, share)[np.searchsorted(distance, np.multiply(limits, 1 + 1e-12), side="right")]
    return Service(
        float(np.average(distance, weights=np.diff(share, prepend=0))),
        float(distance[-1]),
        tuple(
            Within(float(limit), round(float(part), 12)) for limit, part in zip(limits, inside, strict=True)
        ),
        problem.network.distance_unit,
    )


def round_distances(network: Network) -> list[float]:
    """Up to the mean distance from the most central site. They depend on no plan, so that plans compare."""
    assert network.distance is not None
    known = np.isfinite(network.distance)
    counts = known.sum(axis=1)
    means = np.sum(network.distance, axis=1, where=known) / np.maximum(counts, 1)
    central = float(means[counts == counts.max()].min()) or 1.0
    power = math.floor(math.log10(central))
    rounded = [float(f"{digit}e{each}") for each in range(power - 2, power + 2) for digit in (1, 2, 5)]
    last = next(at for at, distance in enumerate(rounded) if distance >= central)
    return rounded[last + 1 - ROUND_DISTANCES : last + 1]


def service_reached(problem: Problem, audit: Audit) -> tuple[ServiceReached, ...]:
    rules = zip(problem.rules.service, audit.service.min(axis=1).tolist(), strict=True)
    return tuple(ServiceReached(rule.distance, rule.share, reached) for rule, reached in rules)
