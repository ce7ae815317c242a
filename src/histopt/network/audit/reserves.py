"""Each set's reserve, from the set's figures alone. The engines find a worst case; this never builds one."""

import math

import numpy as np

from histopt.arrays import Floats, Ints
from histopt.errors import AuditError, InputError
from histopt.uncertainty.sets.base import UncertaintySet

# A linear set as a sum of layers. Each is a step of deviation, and how many of the largest exposures take it.
Layers = list[tuple[float, float]]
_GOLDEN, _GOLDEN_STEPS = (math.sqrt(5) - 1) / 2, 65


def reserves(deviations: UncertaintySet, row: Ints, exposure: Floats, width: int) -> Floats:
    """The reserve of each row up to the last one named. A row has `width` values, most of them 0."""
    order = np.lexsort((-np.abs(exposure), row))
    row, exposure = row[order], np.abs(exposure[order])
    rank = np.arange(len(row)) - np.searchsorted(row, row)
    figures = vars(deviations)
    if deviations.name in ("ellipsoid", "box-ellipsoid", "box-ellipsoid-polyhedral"):
        return _round_reserves(row, rank, exposure, **figures)
    deviation = np.zeros(len(row))
    for step, takers in _layers(deviations, width):
        deviation += step * np.clip(takers - rank, 0, 1)
    return np.bincount(row, deviation * exposure).astype(float)


def _layers(deviations: UncertaintySet, width: int) -> Layers:
    if reason := deviations.why_empty(width):
        raise InputError(f"The {deviations.name} set is empty: {reason}.")
    match deviations.name, vars(deviations):
        case "box", {"psi": psi}:
            return [(psi, math.inf)]
        case "polyhedral", {"gamma": gamma}:
            return [(gamma, 1)]
        case "box-polyhedral", {"psi": psi, "gamma": gamma}:
            return [(psi, gamma / psi)] if psi else []
        case "multirange", {"ranges": ranges, "budgets": budgets}:
            return _band_layers([*ranges, 0.0], [*budgets, math.inf], [], width)
        case "multiband", {"ranges": ranges, "budgets": budgets, "min_counts": fewest}:
            return _band_layers([*ranges, 0.0], [*budgets, 0 if 0 in ranges else math.inf], fewest, width)
    raise AuditError(f"The audit does not know the {deviations.name} set. Please report this bug.")


def _band_layers(ranges: list[float], most: list[float], fewest: list[float], width: int) -> Layers:
    """As many values reach a range as it and the wider ones can hold, and the narrower ones can spare."""
    layers, below = [], 0.0
    for reach in sorted(set(ranges)):
        held = sum(count for other, count in zip(ranges, most, strict=True) if other >= reach)
        claimed = sum(count for other, count in zip(ranges, fewest, strict=False) if other < reach)
        layers.append((reach - below, min(held, width - claimed)))
        below = reach
    return layers


def _round_reserves(
    row: Ints, rank: Ints, exposure: Floats, omega: float, psi: float = math.inf, gamma: float = math.inf
) -> Floats:
    """Rows of about the same length are worked out together."""
    found = np.zeros(row.max(initial=-1) + 1)
    bits = np.frexp(np.bincount(row))[1][row]
    for length in np.unique(bits):
        mine = bits == length
        rows, line = np.unique(row[mine], return_inverse=True)
        falling = np.zeros((len(rows), rank[mine].max() + 1))
        falling[line, rank[mine]] = exposure[mine]
        unit = np.where(falling[:, 0] > 0, falling[:, 0], 1.0)
        found[rows] = unit * _with_sum_limit(falling / unit[:, None], omega, min(psi, omega), gamma)
    return found


def _with_sum_limit(falling: Floats, omega: float, psi: float, gamma: float) -> Floats:
    """The dual: pay `gamma` for a cut from every exposure. It is convex in the cut, which is at most 1."""
    if gamma == math.inf:
        return _box_and_ball(falling, omega, psi)

    def at(cut: Floats) -> Floats:
        return gamma * cut + _box_and_ball(np.maximum(falling - cut[:, None], 0), omega, psi)

    low, span = np.zeros(len(falling)), 1.0
    for _ in range(_GOLDEN_STEPS):
        left, right = low + (1 - _GOLDEN) * span, low + _GOLDEN * span
        low, span = np.where(at(left) > at(right), left, low), _GOLDEN * span
    return np.minimum(at(low), at(falling[:, 0]))


def _box_and_ball(falling: Floats, omega: float, psi: float) -> Floats:
    """The dual: the box pays for what exceeds a level, and the ball for the rest. Each gap has its best."""
    above = np.arange(1, falling.shape[1] + 1)
    following = np.pad(falling[:, 1:], ((0, 0), (0, 1)))
    squares_below = np.cumsum(following[:, ::-1] ** 2, axis=1)[:, ::-1]
    room = omega**2 - above * psi**2
    stationary = np.where(room > 0, psi * np.sqrt(squares_below / np.where(room > 0, room, 1.0)), np.inf)
    level = np.clip(stationary, following, falling)
    excess = np.cumsum(falling, axis=1) - above * level
    least: Floats = (psi * excess + omega * np.sqrt(above * level**2 + squares_below)).min(axis=1)
    return least
