"""The paper's estimate of protection, and the budgets that it asks for.

The estimate assumes independent, symmetric deviations and speaks of one row. It is no guarantee.
"""

import math

from scipy.special import betainc

from histopt.uncertainty.bands import Bands
from histopt.uncertainty.sets.base import UncertaintySet
from histopt.uncertainty.sets.multirange import Multirange


def break_chance(count: int, budget: float) -> float:
    """B(n, L): the chance that a row of n = `count` uncertain values breaks under the budget L.

    With nu = (L + n) / 2 it is the tail P(X >= nu) of a fair binomial, interpolated between whole numbers.
    """
    middle = (min(budget, count) + count) / 2
    whole = math.floor(middle)
    part = middle - whole
    return (1 - part) * _tail(count, whole) + part * _tail(count, whole + 1)


def formula_protection(uncertainty: UncertaintySet | None, count: int) -> float | None:
    """The estimated chance that a row of `count` uncertain values holds; None for a set it does not cover."""
    if count == 0:
        return 1.0
    if uncertainty is None:
        return 1 - break_chance(count, 0.0)
    weights = uncertainty.sorted_weights(count)
    if weights is None:
        return None
    top = max(uncertainty.ranges) if isinstance(uncertainty, Multirange) else float(weights[0])
    budget = float(weights.sum()) / top if top > 0 else 0.0
    # The whole box cannot break within its ranges.
    return 1.0 if budget >= count * (1 - 1e-12) else 1 - break_chance(count, budget)


def budgeted_set(bands: Bands, count: int, share: float) -> Multirange:
    """Budgets in proportion to the bands' frequencies, which together cover `share` of the values."""
    return Multirange(bands.edges[::-1], tuple(share * count * part for part in bands.frequencies[::-1]))


def whole_box(bands: Bands, count: int) -> Multirange:
    return Multirange(bands.edges[::-1], (float(count),) + (0.0,) * (len(bands.edges) - 1))


def formula_set(bands: Bands, count: int, level: float) -> Multirange:
    """The smallest proportional budgets whose estimate reaches `level`, or else the whole box.

    A value uses one range at most, so budgets past `count` are idle and earn nothing in the estimate.
    """

    def reaches(share: float) -> bool:
        return (formula_protection(budgeted_set(bands, count, share), count) or 0.0) >= level

    if reaches(0.0):
        return budgeted_set(bands, count, 0.0)
    if level > 1 - break_chance(count, count):
        return whole_box(bands, count)
    low, high = 0.0, 1.0
    while not reaches(high):
        low, high = high, 2 * high
        if high > 1e6:  # the top band is all but empty
            return whole_box(bands, count)
    for _ in range(45):
        middle = (low + high) / 2
        low, high = (low, middle) if reaches(middle) else (middle, high)
    return budgeted_set(bands, count, high)


def _tail(count: int, least: int) -> float:
    if least <= 0 or least > count:
        return float(least <= 0)
    return float(betainc(least, count - least + 1, 0.5))
