"""A smooth model of the chance that a site overflows.

Real dates show a 1% risk only a handful of times, too few to steer a search. So the scenarios are boiled
down to a few terms for each customer, which add up over a site's customers. One factor moves everyone at
once. Given its value, sites are taken as independent, and a site's load as a shifted lognormal with the
right mean, variance and skew. The model only steers: a plan must still pass on the real dates.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr

from histopt.arrays import Bools, Floats
from histopt.uncertainty.scenarios import Scenarios

# The terms of a customer or a site. Any further ones are loadings on lesser factors, such as regions.
NOMINAL, MEAN, COMMON, VARIANCE, THIRD_MOMENT, LESSER = range(6)
MOST_FACTORS = 10
# The table of the chance to hold, by skew and by spare capacity in standard deviations.
SKEW_STEP, MOST_SKEW = 0.02, 4.0
ROOM_STEP, LEAST_ROOM, MOST_ROOM = 0.05, -5.0, 15.0

# This share of the common factor's variance is left among the lesser ones, to smooth the risk between nodes.
BLUR = 0.05

_NORMAL_NODES = np.append([-2.0, -1.2, -0.5], np.arange(0, 4.6, 0.5))
_LAST_SEEN_NODE = 2.5  # the scenarios have too few rows further out


@dataclass(frozen=True, eq=False)
class RiskModel:
    terms: Floats  # (periods, customers, terms)
    factor: Floats  # the values that the common factor takes
    weight: Floats  # their chances
    spread: Floats  # how much the rest of the variation widens at each


def fit_risk_model(scenarios: Scenarios, nominal: Floats) -> RiskModel:
    is_quiet = _quiet_rows(scenarios, nominal)
    scenarios = scenarios.only(~is_quiet)
    mean, deviation = _moments(scenarios, nominal)
    standard = (scenarios.values - mean[scenarios.period]) / np.where(deviation > 0, deviation, 1)[
        scenarios.period
    ]
    dates = len(np.unique(scenarios.date))
    loadings, score = _with_shared_factor(standard, *_factors(standard, dates))
    loadings /= np.sqrt(np.maximum((loadings**2).sum(axis=1, keepdims=True) / 0.98, 1))
    residual = standard - np.outer(score, loadings[:, 0])
    widening = _widening(residual, score)
    residual /= np.exp(widening * score)[:, None]
    own_variance = 1 - (loadings**2).sum(axis=1)
    loadings = np.column_stack([loadings[:, :1] * np.sqrt([1 - BLUR, BLUR]), loadings[:, 1:]])
    variation = deviation.mean(axis=0) / np.maximum(mean.mean(axis=0), 1e-300)
    third = _shrunk_skew(residual, variation, dates) * own_variance**1.5
    terms = np.dstack(
        [
            nominal,
            mean,
            deviation * loadings[:, 0],
            deviation**2 * own_variance,
            deviation**3 * third,
            deviation[:, :, None] * loadings[:, 1:],
        ]
    )
    factor, weight = _nodes(score)
    spread = np.exp(widening * np.minimum(factor, 4))
    spread /= np.sqrt(weight @ spread**2)
    # The quiet rows come back as one more node, low and without spread, at which a site holds.
    quiet = is_quiet.mean()
    return RiskModel(
        terms, np.append(factor[0], factor), np.append(quiet, (1 - quiet) * weight), np.append(1e-3, spread)
    )


@cache
def hold_table() -> Floats:
    """The chance that a standardised load stays within so much room, for each skew."""
    shape = _lognormal_shape(np.arange(0, MOST_SKEW + SKEW_STEP, SKEW_STEP) + 1e-3)[:, None]
    room = np.arange(LEAST_ROOM, MOST_ROOM + 2 * ROOM_STEP, ROOM_STEP)
    above = np.log1p(np.maximum(room, 0) * np.sqrt(np.expm1(shape**2))) / shape
    # Below the mean the normal curve serves, because it never falls to zero and so still shows the way back.
    table: Floats = ndtr(above + np.minimum(room, 0) + shape / 2)
    return table


def _lognormal_shape(skew: Floats) -> Floats:
    """The sigma of the lognormal that has this skew."""
    variation = 2 * np.sinh(np.arcsinh(skew / 2) / 3)
    shape: Floats = np.sqrt(np.log1p(variation**2))
    return shape


def _quiet_rows(scenarios: Scenarios, nominal: Floats) -> Bools:
    """Weekends and holidays, which lie further below the usual than peaks lie above it.

    They break nothing, but would pass for a spread that reaches as far upwards.
    """
    total = (scenarios.values - nominal[scenarios.period]).sum(axis=1)
    usual, peak = np.quantile(total, [0.6, 0.995])
    is_quiet: Bools = total < 2 * usual - peak
    return is_quiet


def _nodes(score: Floats) -> tuple[Floats, Floats]:
    """The common factor's values and their chances: its own quantiles, and a lognormal tail beyond them."""
    shape = _lognormal_shape(np.clip(np.mean(score**3), 1e-3, MOST_SKEW))
    tail = np.exp(shape * _NORMAL_NODES - shape**2 / 2) / np.sqrt(np.expm1(shape**2))
    seen = np.quantile(score, ndtr(_NORMAL_NODES[_NORMAL_NODES <= _LAST_SEEN_NODE]))
    values = np.append(seen, seen[-1] + tail[len(seen) :] - tail[len(seen) - 1])
    below = ndtr((_NORMAL_NODES[1:] + _NORMAL_NODES[:-1]) / 2)
    return values, np.diff(below, prepend=0, append=1)


def _moments(scenarios: Scenarios, nominal: Floats) -> tuple[Floats, Floats]:
    """Mean and standard deviation by period and customer. A period without scenarios takes everyone's."""
    errors = scenarios.values - nominal[scenarios.period]
    mean, deviation = np.zeros((2, *nominal.shape))
    for period in range(len(nominal)):
        rows = scenarios.period == period
        own = errors[rows] if rows.sum() > 1 else errors
        mean[period], deviation[period] = nominal[period] + own.mean(axis=0), own.std(axis=0)
    return mean, np.where(deviation > 1e-12 * mean, deviation, 0)


def _factors(standard: Floats, dates: int) -> tuple[Floats, Floats]:
    """Loadings on the principal components that stand out from noise, and each row's score on the first.

    Sample components overstate themselves, by an amount known from random-matrix theory, which is taken off.
    """
    rows, customers = standard.shape
    varying = int(standard.any(axis=0).sum())
    count = min(MOST_FACTORS, varying // 2, max(1, dates // 4))
    if count == 0:
        return np.zeros((customers, 1)), np.zeros(rows)
    basis = np.random.default_rng(0).normal(size=(customers, min(customers, count + 5)))
    for _ in range(5):
        basis = np.linalg.qr(standard.T @ (standard @ basis))[0]
    _, singular, turn = np.linalg.svd(standard @ basis, full_matrices=False)
    directions, variance = (basis @ turn.T)[:, :count], singular[:count] ** 2 / rows
    directions[:, 0] *= np.sign(directions[:, 0].sum()) or 1
    aspect, noise = varying / dates, 1.0
    for _ in range(5):
        real = variance > noise * (1 + np.sqrt(aspect)) ** 2
        noise = max((varying - variance[real].sum()) / (varying - real.sum()), 1e-6)
    excess = variance / noise - 1 - aspect
    strength = np.maximum((excess + np.sqrt(np.maximum(excess**2 - 4 * aspect, 0))) / 2, np.sqrt(aspect))
    alignment = np.maximum(1 - aspect / strength**2, 0) / (1 + aspect / strength)
    loadings = (directions * np.sqrt(noise * strength * alignment * real))[:, : max(1, real.sum())]
    return loadings, standard @ directions[:, 0] / np.sqrt(variance[0]) * real[0]


def _with_shared_factor(standard: Floats, loadings: Floats, score: Floats) -> tuple[Floats, Floats]:
    """With few dates the components miss that all customers rise together, which their sum still shows."""
    total, own = standard.sum(axis=1), (standard**2).mean(axis=0)
    with_others = total @ standard / len(total) - own
    if with_others.sum() <= max(loadings[:, 0].sum() ** 2, own.sum() / 2):
        return loadings, score
    return np.column_stack([with_others / np.sqrt(with_others.sum()), loadings[:, 1:]]), total / total.std()


def _widening(residual: Floats, score: Floats) -> float:
    """By what share the residuals grow for each unit of the common factor, as they do when it multiplies."""
    size = np.abs(residual).mean(axis=1)
    return float(np.clip(np.mean(size * score) / max(size.mean(), 1e-300), 0, 0.3))


def _shrunk_skew(residual: Floats, variation: Floats, dates: int) -> Floats:
    """One customer's skew is mostly noise, so it is drawn towards that of customers who vary as much."""
    variance = residual.var(axis=0)
    varying = variance > 0
    skew = np.zeros(len(variance))
    skew[varying] = ((residual - residual.mean(axis=0)) ** 3).mean(axis=0)[varying] / variance[varying] ** 1.5
    design = np.column_stack([varying, np.minimum(variation, 2) * varying * (varying.sum() >= 10)])
    usual = design @ np.linalg.lstsq(design, skew)[0]
    trust = dates / (dates + 1000)
    shrunk: Floats = trust * skew + (1 - trust) * usual
    return shrunk
