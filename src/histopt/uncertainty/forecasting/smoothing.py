"""Exponential smoothing with a level, a trend and a season, replayed from rolling origins.

An origin is the number of dates known. A forecast made there uses no later date, so its errors are real ones.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from histopt.arrays import Floats, Ints

# (level gain, trend gain). Gains start high and settle at these, so (0, 0) is the mean of all the past.
_GAINS = ((0, 0), (0.03, 0), (0.1, 0), (0.3, 0), (0.7, 0), (0.02, 0.0002), (0.1, 0.001), (0.3, 0.003))
# How far a customer's season is its own, and not the one that all customers share.
_OWN_SHARES = (0.0, 0.5, 1.0)
_RIDGE = 200  # halves the slope that the first dozen dates suggest


@dataclass(frozen=True, eq=False)
class Methods:
    """Arrays of shape (methods, 1) to try several on everyone, or (1, customers) for one each."""

    level_gain: Floats
    trend_gain: Floats
    season: Floats  # its length; 0 for none
    own_share: Floats

    def pick(self, chosen: Ints) -> "Methods":
        return Methods(*(column[chosen].T for column in vars(self).values()))

    def names(self) -> tuple[str, ...]:
        return tuple(
            ("level" if level else "mean")
            + (", trend" if trend else "")
            + (f", season of {season:g}" if season else "")
            for level, trend, season in zip(
                self.level_gain.flat, self.trend_gain.flat, self.season.flat, strict=True
            )
        )


def candidate_methods(seasons: tuple[int, ...]) -> Methods:
    seasonal = [(0, 0.0), *product(seasons, _OWN_SHARES)]
    table = np.array([(*gains, *season) for season in seasonal for gains in _GAINS], dtype=float)
    return Methods(*table.T[:, :, None])


def choose_methods(values: Floats, seasons: tuple[int, ...], origin: Ints, date: Ints) -> Methods:
    """The method with the least squared error over all customers, unless a customer has a far better one."""
    methods = candidate_methods(seasons)
    loss = np.zeros((len(methods.season), values.shape[1]))
    for rows, predicted in _replay(values, methods, origin, date):
        loss += np.nansum((predicted - values[date[rows], None]) ** 2, axis=0)
    size = np.nansum(values, axis=0)
    score = np.log(loss / np.maximum(loss.max(axis=0), 1e-300) + 1e-9)
    common = int(np.argmin(score @ np.sqrt(size)))
    # Errors far ahead overlap, so the fewer horizons the dates span, the more a lead may be luck.
    reach = (date - origin).max(initial=0) + 1
    luck = min(0.5, 0.05 + np.sqrt(reach / max(len(np.unique(date)), 1)))
    return methods.pick(np.where(score.min(axis=0) < score[common] - luck, score.argmin(axis=0), common))


def predict(values: Floats, methods: Methods, origin: Ints, date: Ints) -> Floats:
    """One row for each pair of origin and date. NaN for a customer not yet seen at the origin."""
    forecasts = np.full((len(origin), values.shape[1]), np.nan)
    for rows, predicted in _replay(values, methods, origin, date):
        forecasts[rows] = predicted[:, 0]
    return forecasts


class _Season:
    """Each phase's demand over the mean of the season around it, averaged over the seasons so far."""

    def __init__(self, length: int, values: Floats) -> None:
        self.length, self._values = length, values
        self._own = np.ones((length, values.shape[1]))
        self._own_count = np.zeros_like(self._own)
        self._shared = np.ones(length)
        self._shared_count = np.zeros(length)
        self._sum, self._known = np.zeros((2, values.shape[1]))

    @property
    def mean(self) -> Floats:
        """Over the last season; NaN for customers who missed much of it."""
        return self._sum / np.where(self._known >= 0.7 * self.length, self._known, np.nan)

    def index(self, date: Ints, own_share: Floats) -> Floats:
        phase = date % self.length
        shared = self._shared[phase, None, None]
        own = np.where(self._own_count[phase] > 0, self._own[phase] - shared[:, 0], 0)
        return shared + own_share * own[:, None]

    def observe(self, date: int) -> None:
        for edge, sign in ((date, 1), (date - self.length, -1)):
            if edge >= 0:
                self._sum += sign * np.nan_to_num(self._values[edge])
                self._known += sign * np.isfinite(self._values[edge])
        if date == self.length - 1:
            for past in range(self.length):
                self._learn(past)
        elif date >= self.length:
            self._learn(date - self.length // 2)

    def _learn(self, date: int) -> None:
        phase, mean = date % self.length, self.mean
        ratio = self._values[date] / np.where(mean > 0, mean, np.nan)
        known = np.isfinite(ratio)
        if not known.any():
            return
        self._own_count[phase] += known
        gain = np.maximum(1 / self._own_count[phase, known], 0.15)
        self._own[phase, known] += gain * (ratio[known] - self._own[phase, known])
        self._shared_count[phase] += 1
        shared = np.average(ratio[known], weights=np.sqrt(mean[known]))
        self._shared[phase] += max(1 / self._shared_count[phase], 0.15) * (shared - self._shared[phase])


def _replay(values: Floats, methods: Methods, origin: Ints, date: Ints) -> Iterator[tuple[Ints, Floats]]:
    """Walks through the history, and yields each origin's rows and (rows, methods, customers) forecasts."""
    shape = (len(methods.season), values.shape[1])
    level, trend, count = np.zeros(shape), np.zeros(shape), np.zeros(shape[1])
    seasons = [_Season(int(length), values) for length in np.unique(methods.season) if length]
    trending = methods.trend_gain > 0
    order = np.argsort(origin, kind="stable")
    starts = np.searchsorted(origin[order], np.arange(len(values) + 2))

    def index(dates: Ints) -> Floats:
        found = np.ones((len(dates), 1, 1))
        for season in seasons:
            found = np.where(methods.season == season.length, season.index(dates, methods.own_share), found)
        return found

    for today in range(origin.max(initial=0)):
        known = np.isfinite(values[today])
        count += known
        level += trend * known
        factor = index(np.array([today]))[0]
        surprise = np.where(known, values[today] - level * factor, 0) / np.maximum(factor, 0.5)
        # These early gains make the recursion a running mean, or with a trend a ridge regression on time.
        seen = np.maximum(count, 1)
        early = trending * (seen - 1) / 2 / (seen * (seen**2 - 1) / 12 + _RIDGE)
        level += np.maximum(methods.level_gain, 1 / seen + (seen - 1) / 2 * early) * surprise
        trend += np.maximum(methods.trend_gain * (seen > 1), early) * surprise
        for season in seasons:
            season.observe(today)
            if today == season.length - 1:  # until now the level has had to follow the season
                restart = (methods.season == season.length) & np.isfinite(season.mean)
                level, trend = np.where(restart, season.mean, level), np.where(restart, 0, trend)
        rows = order[starts[today + 1] : starts[today + 2]]
        if rows.size:
            ahead = (date[rows] - today)[:, None, None]
            yield rows, np.where(count > 0, np.maximum(level + trend * ahead, 0) * index(date[rows]), np.nan)
