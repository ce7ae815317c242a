"""The ellipsoid and its intersections with the box and the polyhedron."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from histopt.arrays import Floats
from histopt.uncertainty.sets.base import NormSet, by_falling_size
from histopt.uncertainty.sets.terms import Builder, Expressions, Terms, pick, total


class _Round(NormSet):
    """Limits the 2-norm by `omega`, and perhaps the largest deviation by `psi` and their sum by `gamma`."""

    has_cones: ClassVar[bool] = True

    def _radii(self) -> tuple[float, float, float]:
        radii = {"psi": math.inf, "gamma": math.inf} | vars(self)
        return radii["psi"], radii["omega"], radii["gamma"]

    def worst_case(self, exposure: Floats) -> Floats:
        return by_falling_size(exposure, self._deviations)

    def _deviations(self, falling: Floats) -> Floats:
        rows = np.atleast_2d(falling)
        deviation, width = np.zeros(rows.shape), int(rows.any(axis=0).sum())
        if self.reach > 0 and width:
            largest = np.where(rows[:, :1] > 0, rows[:, :1], 1.0)
            deviation[:, :width] = _within_all_three(rows[:, :width] / largest, *self._radii())
        return deviation.reshape(falling.shape)

    def counterpart(self, terms: Terms, builder: Builder) -> Expressions:
        """Each exposure is split among the member sets, and each member charges for its part."""
        psi, omega, gamma = self._radii()
        counts = terms.counts
        if self.reach == 0 or len(terms.row) == 0:
            return pick(np.full(len(counts), -1))
        rows = np.flatnonzero(counts)
        norm, price = np.full((2, len(counts)), -1)
        excess = np.full(len(terms.row), -1)
        part = builder.add_columns(len(terms.row), terms.term_names("part"))
        norm[rows] = builder.add_columns(len(rows), terms.row_names("norm", rows))
        builder.add_cones(norm[rows], part, counts[rows], _row_units(terms)[rows])
        if psi < omega:
            excess = builder.add_columns(len(terms.row), terms.term_names("excess"))
        if gamma < math.inf:
            price[rows] = builder.add_columns(len(rows), terms.row_names("price", rows))
        slack = total(pick(part), pick(excess), pick(price[terms.row]), -terms.exposure)
        builder.require_nonnegative(slack, terms.term_names("split"))
        return total(pick(norm, omega), terms.by_row(pick(excess, psi)), pick(price, gamma))


@dataclass(frozen=True)
class Ellipsoid(_Round):
    """Ben-Tal and Nemirovski's set."""

    omega: float
    name: ClassVar[str] = "ellipsoid"


@dataclass(frozen=True, kw_only=True)
class BoxEllipsoid(_Round):
    psi: float = 1.0
    omega: float
    name: ClassVar[str] = "box-ellipsoid"


@dataclass(frozen=True, kw_only=True)
class BoxEllipsoidPolyhedral(_Round):
    psi: float = 1.0
    omega: float
    gamma: float
    name: ClassVar[str] = "box-ellipsoid-polyhedral"


def _row_units(terms: Terms) -> Floats:
    """For each row, the power of two that brings its largest coefficient to between 4 and 8."""
    largest = np.zeros(len(terms.sizes))
    np.maximum.at(largest, np.repeat(terms.row, np.diff(terms.exposure.indptr)), np.abs(terms.exposure.data))
    units: Floats = np.ldexp(1.0, np.frexp(largest)[1] - 3)
    return units


def _within_box_and_ball(falling: Floats, psi: float, omega: float) -> Floats:
    """In each row the first few values sit at `psi`, and the rest share what is left of the ball."""
    psi = min(psi, omega)
    tail_norms = np.sqrt(np.cumsum(falling[:, ::-1] ** 2, axis=1)[:, ::-1])
    radius_left = np.sqrt(np.maximum(omega**2 - psi**2 * np.arange(falling.shape[1]), 0))
    fits = (falling * radius_left <= psi * tail_norms) | (tail_norms == 0)
    first = fits.argmax(axis=1, keepdims=True)
    norm = np.take_along_axis(tail_norms, first, 1)
    stretch = radius_left[first] / np.where(norm > 0, norm, np.inf)
    return np.where(np.logical_or.accumulate(fits, axis=1), falling * stretch, psi)


def _within_all_three(falling: Floats, psi: float, omega: float, gamma: float) -> Floats:
    """Bisects on the multiplier of the row's sum until that sum is `gamma`. Exposures are at most 1."""
    deviation = _within_box_and_ball(falling, psi, omega)
    binds = deviation.sum(axis=1) > gamma
    if not binds.any():
        return deviation
    falling = falling[binds]

    def at(multiplier: Floats) -> Floats:
        return _within_box_and_ball(np.maximum(falling - multiplier[:, None], 0), psi, omega)

    low, step = np.zeros(len(falling)), 1.0
    while step > 1e-13:
        step /= 2
        low += step * (at(low + step).sum(axis=1) > gamma)
    # The sum can jump across gamma; a mix of the two sides is then the optimum.
    over, under = at(low), at(low + step)
    mix = (gamma - under.sum(axis=1)) / (over.sum(axis=1) - under.sum(axis=1))
    deviation[binds] = under + mix[:, None] * (over - under)
    return deviation
