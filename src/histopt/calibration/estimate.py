"""A share of dates that held, and how sure it is."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, ndtri

from histopt.arrays import Floats
from histopt.messages import Note
from histopt.words import exact_percent

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    """A measured protection with its 95% interval. `dates` counts independent dates, so may be fractional."""

    measured: float
    low: float
    high: float
    dates: float


def estimate(share: float, dates: float) -> Estimate:
    """The Clopper-Pearson interval for a share that was seen on so many independent dates."""
    held, broken = share * dates, (1 - share) * dates
    tail = (1 - CONFIDENCE) / 2
    low = float(betaincinv(held, broken + 1, tail)) if held > 1e-9 else 0.0
    high = float(betaincinv(held + 1, broken, 1 - tail)) if broken > 1e-9 else 1.0
    return Estimate(share, low, high, dates)


def independent_dates(stress: Floats) -> float:
    """How many independent dates a series in date order is worth, where high values are the risky ones.

    Breaks are too rare to show how they cluster, so the most stressed fifth of the dates stands in for them.
    Autocorrelations are summed until they fall to the level of noise.
    """
    count = len(stress)
    risky = (stress > np.quantile(stress, 0.8)).astype(float) if count else stress
    if count < 4 or not risky.any():
        return float(count)
    risky -= risky.mean()
    dependence = 1.0
    for lag in range(1, count // 2):
        correlation = float(risky[lag:] @ risky[:-lag] / (risky @ risky))
        if correlation <= 1 / math.sqrt(count):
            break
        dependence += 2 * correlation
    return count / dependence


def allowed_risk(level: float, dates: float) -> float:
    """The share of the choosing dates that may break, if `level` is to hold on average on new ones.

    The cheapest of many candidates that pass is more often lucky than not, and the more so the further out
    in the tail. So a choice aims higher: by 0.6 standard errors at 90%, and by 1.2 at 99%.
    """
    risk, caution = 1 - level, max(float(ndtri(level)), 1.0) / 2
    return risk / (1 + caution * math.sqrt(level / (risk * max(dates, 1.0))))


def confirmable(dates: float) -> float:
    """The highest level that so many independent dates can confirm, even if every one of them holds."""
    return float((1 - CONFIDENCE) ** (1 / dates)) if dates > 0 else 0.0


def shortness_notes(level: float, dates: float, unit: str = "dates") -> tuple[str, ...]:
    if confirmable(dates) >= level:
        return ()
    needed = math.ceil(math.log(1 - CONFIDENCE) / math.log(level))
    return (
        Note(
            f"The history is too short to confirm {exact_percent(level)}. The {unit} measured on are worth "
            f"about {max(dates, 1):.0f} independent ones, which can confirm {confirmable(dates):.1%} at "
            f"most; it would take {needed:,}.",
            kind="short_history",
        ),
    )
