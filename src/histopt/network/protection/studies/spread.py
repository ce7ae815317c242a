"""Describes a history's deviations: their bands, how customers move together, and how demand drifts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from histopt.arrays import Floats
from histopt.errors import InputError
from histopt.messages import as_notes
from histopt.network.protection.forecast import Forecast
from histopt.network.protection.formula_rule import (
    formula_uncertainty,
    history_centre,
    observed_deviations,
    past_values,
)
from histopt.network.protection.promise import Promise
from histopt.network.protection.shapes import mean_correlation
from histopt.network.protection.studies.base import StudyResult, shown
from histopt.uncertainty.bands import largest_deviation, relative_to
from histopt.uncertainty.sets.multirange import Multirange
from histopt.words import aligned_percent, amount, counted, exact_percent

BINS = 40


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Spread(StudyResult):
    """The deviations of a history from its nominal demand, as the paper's rule sees them."""

    dates: int
    scale: str  # what `bands` and `bins` are relative to: "largest deviation" or "nominal demand"
    level: float  # the protection that the budgets are for
    correlation: float  # between two customers' deviations, on average
    pooling: float | None  # the total's standard deviation over what it would be for independent customers
    drift: float | None  # the total's trend from the first date to the last, as a share of its mean
    persistence: float | None  # the correlation of the total's deviation with that of the date before
    bands: pd.DataFrame  # band, low, high, frequency, capacity_budget, cost_budget; sizes of deviations
    bins: pd.DataFrame  # low, high, frequency; signed deviations on the same scale
    histogram: pd.DataFrame  # the same relative to nominal demand, ready for --histogram
    customers: (
        pd.DataFrame
    )  # customer, mean, deviation, skew, largest_deviation, correlation, drift, forecast, method
    totals: pd.DataFrame  # date, demand, nominal

    def _summary(self) -> list[str]:
        short = "{:.3g}".format
        lines = [
            f"Deviations of {counted(len(self.customers), 'customer')} on {counted(self.dates, 'date')}, "
            f"relative to each one's {self.scale}.",
            shown(
                self.bands,
                band=str,
                low=short,
                high=short,
                frequency=aligned_percent,
                capacity_budget=amount,
                cost_budget=amount,
            ),
            f"The budgets are the paper's formula's for {exact_percent(self.level)} protection.",
        ]
        if self.pooling is not None:
            lines.append(
                f"Correlation: {self.correlation:.2f} between customers on average, so the total varies "
                f"{self.pooling:.1f} times as much as if they were independent, which the formula assumes."
            )
        if self.drift is not None and self.persistence is not None:
            lines.append(
                f"Drift: total demand's trend is {self.drift:+.1%} over the history, and its deviation has a "
                f"correlation of {self.persistence:.2f} with that of the date before."
            )
        return lines


def describe_spread(forecast: Forecast, promise: Promise) -> Spread:
    past = forecast.past
    if past is None:
        raise InputError("The case has no history to describe. Add a history table, or give --history FILE.")
    found = observed_deviations(forecast, promise)
    values, centre = past_values(past), history_centre(forecast)
    deviations, largest = values - centre, largest_deviation(values - centre)
    filled = np.nan_to_num(deviations)
    total, apart = filled.sum(axis=1), np.sqrt(filled.var(axis=0).sum())
    demand = np.nansum(values, axis=1)
    uncertainty = formula_uncertainty(found, promise)
    capacity, cost = uncertainty.capacity_sets[0], uncertainty.cost_set
    assert isinstance(capacity, Multirange) and isinstance(cost, Multirange)
    edges, moves = found.bands.edges, len(total) > 2 and total.std() > 0
    return Spread(
        dates=len(values),
        scale="nominal demand" if promise.edges else "largest deviation",
        level=promise.level,
        correlation=mean_correlation(filled, floor=-1),
        pooling=float(total.std() / apart) if apart > 0 else None,
        drift=float(_drift(demand[:, None])[0]) if moves else None,
        persistence=float(_correlation(total[1:, None], total[:-1, None])[0]) if moves else None,
        bands=pd.DataFrame(
            {
                "band": range(1, len(edges) + 1),
                "low": (0.0, *edges[:-1]),
                "high": edges,
                "frequency": found.bands.frequencies,
                "capacity_budget": capacity.budgets[::-1],
                "cost_budget": cost.budgets[::-1],
            }
        ),
        bins=bins_of(relative_to(deviations, centre if promise.edges else largest)),
        histogram=bins_of(relative_to(deviations, centre)),
        customers=pd.DataFrame(
            {
                "customer": forecast.case.network.customers,
                "mean": pd.DataFrame(values).mean(),
                "deviation": pd.DataFrame(deviations).std(),
                "skew": pd.DataFrame(deviations).skew(),
                "largest_deviation": largest,
                "correlation": _correlation(filled, total[:, None] - filled),  # with all the others together
                "drift": _drift(values),
                "forecast": forecast.projection.path.mean(axis=0),
                "method": forecast.projection.methods.names(),
            }
        ),
        totals=pd.DataFrame({"date": past.timeline.labels, "demand": demand, "nominal": demand - total}),
        notes=as_notes([*found.notes, *past.records.notes]),
    )


def bins_of(relative: Floats) -> pd.DataFrame:
    counts, edges = np.histogram(relative, BINS)
    return pd.DataFrame({"low": edges[:-1], "high": edges[1:], "frequency": counts / max(counts.sum(), 1)})


def _correlation(first: Floats, second: Floats) -> Floats:
    """Column by column; 0 where either is constant."""
    first, second = first - first.mean(axis=0), second - second.mean(axis=0)
    size = np.sqrt((first**2).sum(axis=0) * (second**2).sum(axis=0))
    return np.where(size > 0, (first * second).sum(axis=0) / np.where(size > 0, size, 1), 0.0)


def _drift(values: Floats) -> Floats:
    """Each column's least-squares change over the dates that it has, as a share of its mean."""
    frame = pd.DataFrame(values)
    time = frame * 0 + np.arange(len(values))[:, None]
    centred = time - time.mean()
    slope = (centred * frame).sum() / (centred**2).sum()
    return (slope * (time.max() - time.min()) / frame.mean()).fillna(0).to_numpy(dtype=float)
