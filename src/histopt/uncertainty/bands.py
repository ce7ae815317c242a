"""From observed deviations, or a ready histogram, to the bands that become a set's ranges."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from histopt.arrays import Floats
from histopt.errors import InputError
from histopt.messages import Note

DEFAULT_BANDS = 2


@dataclass(frozen=True)
class Bands:
    """Sizes of deviations, relative to their scale. Edges rise, and frequencies sum to 1."""

    edges: tuple[float, ...]  # each band's outer edge
    frequencies: tuple[float, ...]
    beyond: float = 0.0  # the share of observations past the last edge, which count in the last band

    @property
    def notes(self) -> tuple[str, ...]:
        if not self.beyond:
            return ()
        return (
            Note(
                f"{self.beyond:.1%} of the observed deviations lie beyond the last edge, {self.edges[-1]:g}. "
                "They count in the last band, so the set does not cover them.",
                kind="beyond_last_edge",
            ),
        )


@dataclass(frozen=True)
class Histogram:
    """A ready histogram of signed deviations, relative to nominal. Frequencies may be counts."""

    low: tuple[float, ...]
    high: tuple[float, ...]
    frequency: tuple[float, ...]
    notes: tuple[str, ...] = ()  # what its reader dropped or assumed

    def __post_init__(self) -> None:
        for row, (low, high, frequency) in enumerate(
            zip(self.low, self.high, self.frequency, strict=True), 1
        ):
            if not np.isfinite([low, high, frequency]).all() or low > high or frequency < 0:
                raise InputError(
                    f"Bin {row} of the histogram has low {low:g}, high {high:g} and frequency {frequency:g}. "
                    "Give finite numbers, with low at most high and a frequency of 0 or more."
                )
        if sum(self.frequency) <= 0:
            raise InputError("The histogram has no bin with a frequency above 0. Give at least one.")

    @property
    def shares(self) -> Floats:
        return np.array([each / sum(self.frequency) for each in self.frequency])

    def bands(self, count: int | None = None, edges: Sequence[float] | None = None) -> Bands:
        """Its own bins, folded about zero, unless a number of bands or their edges are asked for."""
        if count is None and edges is None:
            return _merged(np.maximum(np.abs(self.low), np.abs(self.high)), self.shares)
        cumulative = np.append(0, np.cumsum(self.shares))
        return bands_of(self._at((np.arange(100_000) + 0.5) / 100_000, cumulative), count, edges)

    def sample(self, shape: tuple[int, ...], generator: np.random.Generator) -> Floats:
        """Independent draws, uniform within a bin. Bins that all lie above zero are sizes of either sign."""
        draws = self._at(generator.random(shape), np.append(0, np.cumsum(self.shares)))
        return draws * generator.choice([-1.0, 1.0], shape) if self.unsigned else draws

    @property
    def unsigned(self) -> bool:
        return min(self.low) >= 0

    def _at(self, chance: Floats, cumulative: Floats) -> Floats:
        chosen = np.minimum(np.searchsorted(cumulative, chance, side="right"), len(self.low)) - 1
        within = (chance - cumulative[chosen]) / np.maximum(self.shares[chosen], 1e-300)
        low, high = np.asarray(self.low)[chosen], np.asarray(self.high)[chosen]
        values: Floats = low + np.clip(within, 0, 1) * (high - low)
        return values


def largest_deviation(deviations: Floats) -> Floats:
    """Each column's own largest deviation, which is its scale under the paper's rule. NaN is skipped."""
    largest: Floats = np.nan_to_num(np.abs(deviations)).max(axis=0, initial=0.0)
    return largest


def relative_to(deviations: Floats, scale: Floats) -> Floats:
    """Deviations over their scale, as one flat array, without gaps and without the certain columns."""
    relative = deviations / np.where(scale > 0, scale, np.nan)
    return relative[np.isfinite(relative)]


def bands_of(relative: Floats, count: int | None = None, edges: Sequence[float] | None = None) -> Bands:
    """Cut the sizes of relative deviations at the given edges, or into bands of equal frequency."""
    sizes = np.abs(relative).ravel()
    if not sizes.size:
        return Bands((0.0,), (1.0,))
    if edges is None:
        count = DEFAULT_BANDS if count is None else count
        if count < 1:
            raise InputError(f"--bands is {count}. Give a whole number of 1 or more.")
        count = min(count, sizes.size)
        cuts = np.quantile(sizes, np.arange(1, count + 1) / count, method="inverted_cdf")
        return _merged(cuts, np.full(count, 1 / count))
    cuts = checked_edges(edges)
    # The tolerance keeps an observation that lies on an edge inside it, whatever the rounding.
    band = np.searchsorted(cuts * (1 + 1e-9), sizes)
    shares = np.bincount(np.minimum(band, len(cuts) - 1), minlength=len(cuts)) / sizes.size
    return Bands(tuple(cuts.tolist()), tuple(shares.tolist()), float(np.mean(band == len(cuts))))


def checked_edges(edges: Sequence[float]) -> Floats:
    cuts = np.unique(np.asarray(edges, dtype=float))
    if not cuts.size or not np.isfinite(cuts).all() or cuts[0] <= 0:
        raise InputError(f"--edges is {list(edges)}. Give numbers above 0, such as 0.08,0.10 for 8% and 10%.")
    return cuts


def _merged(edges: Floats, shares: Floats) -> Bands:
    distinct, band = np.unique(edges[shares > 0], return_inverse=True)
    return Bands(tuple(distinct.tolist()), tuple(np.bincount(band, shares[shares > 0]).tolist()))
