"""How often the solution of a general model holds: on observed values, or else on simulated ones."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.calibration.estimate import Estimate, estimate, independent_dates
from histopt.robust.audit import ModelAudit
from histopt.robust.model import RobustModel
from histopt.robust.parametric import ParametricModel
from histopt.runtime.control import RunControl
from histopt.uncertainty.sets.banded import BandedSet
from histopt.uncertainty.sets.base import UncertaintySet

_MOST_DRAWS, _FEWEST_DRAWS = 4000, 200
_CELLS_AT_ONCE, _CELLS_IN_ALL = 4_000_000, 40_000_000


@dataclass(frozen=True, eq=False)
class Observations:
    """Observed values less the model's own."""

    deviations: Floats  # (dates, coefficients); NaN where nothing was observed
    is_dated: bool  # otherwise the values in one line of the array have nothing to do with each other

    def only(self, dates: Bools) -> "Observations":
        """A coefficient that was never observed on these dates counts as nominal."""
        deviations = self.deviations[dates]
        deviations[:1, np.isnan(deviations).all(axis=0)] = 0.0
        return Observations(deviations, self.is_dated)

    @property
    def count(self) -> int:
        """The dates; without dates, the fewest values that any coefficient has."""
        if self.is_dated:
            return len(self.deviations)
        return int((~np.isnan(self.deviations)).sum(axis=0).min(initial=len(self.deviations)))

    def sample(self, seed: int) -> "Sample":
        """Whole dates, so that coefficients keep moving together. A gap is filled from its own column."""
        dates, width = self.deviations.shape
        scenarios = self.deviations.copy()
        if not self.is_dated:
            scenarios = np.full(
                (max(dates, min(_MOST_DRAWS, _CELLS_AT_ONCE // max(width, 1))), width), np.nan
            )
        generator = np.random.default_rng(seed)
        for column in np.flatnonzero(np.isnan(scenarios).any(axis=0)):
            seen, gaps = self.deviations[:, column], np.isnan(scenarios[:, column])
            drawn = np.resize(generator.permutation(seen[~np.isnan(seen)]), gaps.sum())
            scenarios[gaps, column] = generator.permutation(drawn)
        return Sample(scenarios, self.count, self.is_dated)

    def off_centre(self) -> int:
        """How many coefficients have a mean that is clearly not the model's value."""
        with warnings.catch_warnings(action="ignore"):
            mean, spread = np.nanmean(self.deviations, axis=0), np.nanstd(self.deviations, axis=0)
        seen = (~np.isnan(self.deviations)).sum(axis=0)
        return int((np.abs(mean) > spread * np.maximum(0.5, 4 / np.sqrt(seen))).sum())


@dataclass(frozen=True, eq=False)
class Sample:
    """Observations made ready to score a solution on."""

    scenarios: Floats  # (scenarios, coefficients), without gaps
    count: int  # of the observations behind them
    is_dated: bool


@dataclass(frozen=True, eq=False)
class Score:
    by_row: Floats  # for each row of the model and the objective, the share of scenarios in which it holds
    holds: Bools  # for each scenario, whether every row does
    stress: Floats  # for each scenario, how near it comes to breaking a row

    def estimate(self, sample: Sample | None) -> Estimate:
        """Without a sample, the scenarios were simulated."""
        if sample is None:
            return estimate(float(self.holds.mean()), len(self.holds))
        dates = independent_dates(self.stress) if sample.is_dated else sample.count
        return estimate(float(self.holds.mean()), dates)


def score(
    robust: RobustModel, values: Floats, room: Floats, checked: ModelAudit, batches: Iterable[Floats]
) -> Score:
    """Each batch is (scenarios, coefficients) deviations. A limit breaks when they use up its `room`."""
    sensitivity = robust.sensitivity(values)
    usual = np.maximum(abs(sensitivity) @ robust.parameters.scale, checked.tolerance)
    rows, firsts = np.unique(robust.row, return_index=True)
    breaks, stress = np.zeros(len(robust.model.row_lower) + 1), []
    for batch in batches:
        excess = (sensitivity @ batch.T - (room + checked.tolerance)[:, None]) / usual[:, None]
        if len(rows):
            breaks[rows] += np.logical_or.reduceat(excess > 0, firsts).sum(axis=1)
        stress.append(excess.max(axis=0, initial=-1e300))
    joined = np.concatenate(stress)
    return Score(1 - breaks / len(joined), joined <= 0, joined)


def usual_draws(robust: RobustModel) -> int:
    return int(np.clip(_CELLS_IN_ALL // max(len(robust.parameters.scale), 1), _FEWEST_DRAWS, _MOST_DRAWS))


def simulated(
    robust: RobustModel | ParametricModel, seed: int, draws: int, control: RunControl
) -> Iterator[Floats]:
    """Independent draws, each uniform over its span. Once the clock has run out no new batch is begun."""
    low, high = _spans(robust)
    generator, at_once = np.random.default_rng(seed), max(_CELLS_AT_ONCE // max(len(low), 1), 1)
    for done in range(0, draws, at_once):
        yield low + (high - low) * generator.random((min(at_once, draws - done), len(low)))
        if control.expired:
            return


def _spans(robust: RobustModel | ParametricModel) -> tuple[Floats, Floats]:
    """Each coefficient's stated deviation either way, or else the span of its ranges."""
    scale = robust.parameters.scale
    low, high = -scale, scale.copy()
    runs: list[tuple[UncertaintySet, Ints, Floats | None]]
    if isinstance(robust, ParametricModel):
        runs = [(robust.joint_set, np.arange(len(scale)), None)]
    else:
        runs = [(each, robust.parameter[robust.terms(limits)], own) for each, limits, own in robust.groups]
    for each, run, own in runs:
        if isinstance(each, BandedSet):
            ranges = scale[run, None] * each.ranges if own is None else own
            high[run] = ranges.max(axis=1, initial=0)
            low[run] = -high[run] if each.symmetric else ranges.min(axis=1, initial=0)
    return low, high
