"""A combination of exponential smoothing methods, replayed from rolling origins.

An origin is the number of dates known. A forecast made there uses no later date, so its errors are real ones.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import softmax

from histopt.arrays import Floats, Ints

# (level gain, trend gain, damping). Gains start high and settle at these, so a level gain of 0 is the mean.
_GAINS = (
    *((gain, 0, 1) for gain in (0, 0.03, 0.1, 0.3, 0.7)),
    *((gain, gain / 100, 1) for gain in (0.02, 0.1, 0.3)),
    (0.3, 0.02, 0.9),
    (0.6, 0.1, 0.85),
)
_RIDGE = 200  # halves the slope that the first dozen dates suggest
_GROUPS = 7  # a site sees the errors of a group of customers, in which their own noise largely cancels
_OWN_SAY, _GROUP_SAY = 0.25, 0.5  # in a customer's weights; the rest goes to the errors of all customers
_SHARPNESS = 0.2  # times the dates: how fast a method's weight falls with the log of its loss
_SEASON_PRIOR = 1.0  # log odds for a season, which most demand has, and a short history cannot test
_MOST_COMBINED = 16
_CELLS_AT_ONCE = 200_000


@dataclass(frozen=True, eq=False)
class Methods:
    """Each array has a row for each method."""

    level_gain: Floats
    trend_gain: Floats
    damping: Floats
    season: Floats  # its length; 0 for none
    long_season: Floats  # a second one, such as the year beside the week
    own_share: Floats  # 1 for each customer's own season, and 0 for the one that all share

    def name(self, method: int) -> str:
        level, trend, damping, season, long, _ = (float(each[method, 0]) for each in vars(self).values())
        seasons = f", seasons of {season:g} and {long:g}" if long else f", season of {season:g}"
        slope = ", damped trend" if damping < 1 else ", trend"
        return ("level" if level else "mean") + slope * bool(trend) + seasons * bool(season)


@dataclass(frozen=True, eq=False)
class Combination:
    methods: Methods
    weights: Floats  # (methods, customers); each column adds up to 1
    total_weights: Floats  # (methods,); the total shows growth that the noise of one customer hides

    def names(self) -> tuple[str, ...]:
        """The method that has most weight, for each customer."""
        return tuple(self.methods.name(method) for method in self.weights.argmax(axis=0))

    @property
    def season(self) -> int:
        """The longest season on which most of the weight relies."""
        lengths, weight = np.maximum(self.methods.season, self.methods.long_season), self.weights.mean(axis=1)
        return int(max(length for length in lengths.flat if weight[lengths[:, 0] >= length].sum() > 0.5))

    def predict(self, values: Floats, origin: Ints, date: Ints, hindsight: bool = False) -> Floats:
        """One row for each pair of origin and date. NaN for a customer not yet seen at the origin.

        With `hindsight`, an origin within the first season knows the season that all customers share.
        """
        forecasts = np.full((len(origin), values.shape[1]), np.nan)
        for rows, predicted in _replay(values, self.methods, origin, date, hindsight):
            own = (predicted * self.weights).sum(axis=1)
            total, summed = np.nansum(predicted, axis=2) @ self.total_weights, np.nansum(own, axis=1)
            forecasts[rows] = own * (total / np.where(summed > 0, summed, 1))[:, None]
        return forecasts


def combine(values: Floats, seasons: tuple[int, ...], origin: Ints, date: Ints) -> Combination:
    """Weighs the methods by their squared errors on these pairs of origin and date."""
    patterns = [(*seasons[:count], 0)[:2] for count in range(1, len(seasons) + 1)]
    seasonal = [(0, 0, 0), *((*pattern, own) for pattern, own in product(patterns, (0, 1)))]
    table = np.array([(*gains, *season) for season in seasonal for gains in _GAINS], dtype=float)
    score = _scores(values, Methods(*table.T[:, :, None]), origin, date)
    score = _SHARPNESS * len(values) * score - _SEASON_PRIOR * (table[:, 3:4] > 0)
    weights = softmax(-score, axis=0)
    kept = np.argsort(-weights[:, :-1].mean(axis=1) - weights[:, -1], kind="stable")[:_MOST_COMBINED]
    weights = softmax(-score[kept], axis=0)
    return Combination(Methods(*table[kept].T[:, :, None]), weights[:, :-1], weights[:, -1])


def _scores(values: Floats, methods: Methods, origin: Ints, date: Ints) -> Floats:
    """Logs of squared errors, by method and customer, with the total's last. Old dates count as new ones."""
    size, customers = np.nansum(values, axis=0), values.shape[1]
    window = int(max(methods.season.max(), methods.long_season.max(), (date - origin).max(initial=0) + 1))
    usual = pd.Series(np.nansum(values, axis=1)).rolling(window, min_periods=1).mean().to_numpy()
    usual = np.maximum(usual, usual.max() / 4 or 1)
    groups = np.eye(min(_GROUPS, customers))[np.argsort(np.argsort(size, kind="stable")) % _GROUPS]
    groups = np.column_stack([groups, np.ones(customers)])
    own, grouped = (np.zeros((len(methods.season), width)) for width in groups.shape)
    for rows, predicted in _replay(values, methods, origin, date):
        errors = (
            np.nan_to_num(predicted - values[date[rows], None], copy=False) / usual[date[rows], None, None]
        )
        own += (errors**2).sum(axis=0)
        grouped += ((errors @ groups) ** 2).sum(axis=0)
    own, grouped = (np.log(loss / np.maximum(loss.max(axis=0), 1e-300) + 1e-9) for loss in (own, grouped))
    everyone = np.average(own, axis=1, weights=np.sqrt(size) + 1e-300)
    shared = _GROUP_SAY * grouped.mean(axis=1) + (1 - _OWN_SAY - _GROUP_SAY) * everyone
    return np.column_stack([_OWN_SAY * own + shared[:, None], grouped[:, -1]])


class _Season:
    """Each phase's demand over the mean of the season around it, averaged over the seasons so far."""

    def __init__(self, length: int, values: Floats, within: int = 1) -> None:
        """A shorter season `within` this one is averaged out first, which delays the values by half of it."""
        if within > 1:
            values = pd.DataFrame(values).rolling(within, min_periods=within // 2 + 1).mean().to_numpy()
        self.length, self._values, self._delay = length, values, within // 2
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
        phase = (date + self._delay) % self.length
        shared = self._shared[phase, None, None]
        own = np.where(self._own_count[phase] > 0, self._own[phase] - shared[:, 0], 0)
        return shared + own_share * own[:, None]

    def foresee(self) -> None:
        """Begins with the shared season of the whole history, until a first one has been observed."""
        later = _Season(self.length, self._values)
        for date in range(len(self._values)):
            later.observe(date)
        self._shared = later._shared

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


def _replay(
    values: Floats, methods: Methods, origin: Ints, date: Ints, hindsight: bool = False
) -> Iterator[tuple[Ints, Floats]]:
    """Walks through the history, and yields each origin's rows and (rows, methods, customers) forecasts."""
    shape = (len(methods.season), values.shape[1])
    level, trend, count = np.zeros(shape), np.zeros(shape), np.zeros(shape[1])
    short, long = int(methods.season.max()), int(methods.long_season.max())
    seasons = [(_Season(short, values), methods.season > 0)] if short else []
    seasons += [(_Season(long, values, short), methods.long_season > 0)] if long else []
    for season, _ in seasons:
        if hindsight and origin.min(initial=season.length) < season.length:
            season.foresee()
    trending = methods.trend_gain > 0
    damped = np.cumsum(methods.damping ** np.arange(1, (date - origin).max(initial=0) + 2)[:, None, None], 0)
    order, at_once = np.argsort(origin, kind="stable"), _CELLS_AT_ONCE // level.size + 1
    starts = np.searchsorted(origin[order], np.arange(len(values) + 2))

    def index(dates: Ints) -> Floats:
        found = np.ones((len(dates), 1, 1))
        for season, is_used in seasons:
            found = found * np.where(is_used, season.index(dates, methods.own_share), 1)
        return found

    for today in range(origin.max(initial=0)):
        known = np.isfinite(values[today])
        count += known
        trend *= methods.damping
        level += trend * known
        factor = index(np.array([today]))[0]
        surprise = np.where(known, values[today] - level * factor, 0) / np.maximum(factor, 0.5)
        # These early gains make the recursion a running mean, or with a trend a ridge regression on time.
        seen = np.maximum(count, 1)
        early = trending * (seen - 1) / 2 / (seen * (seen**2 - 1) / 12 + _RIDGE)
        level += np.maximum(methods.level_gain, 1 / seen + (seen - 1) / 2 * early) * surprise
        trend += np.maximum(methods.trend_gain * (seen > 1), early) * surprise
        for season, is_used in seasons:
            season.observe(today)
            if today == season.length - 1:  # until now the level has had to follow the season
                restart = is_used & np.isfinite(season.mean)
                level, trend = np.where(restart, season.mean, level), np.where(restart, 0, trend)
        for first in range(starts[today + 1], starts[today + 2], at_once):
            rows = order[first : min(first + at_once, starts[today + 2])]
            ahead = damped[date[rows] - today - 1]
            yield rows, np.where(count > 0, np.maximum(level + trend * ahead, 0) * index(date[rows]), np.nan)
