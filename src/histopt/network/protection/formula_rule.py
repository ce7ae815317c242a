"""The paper's rule for the location model: deviations, then bands, then budgets by the formula."""

import math
from dataclasses import dataclass

import numpy as np

from histopt.arrays import Bools, Floats
from histopt.errors import InputError
from histopt.messages import Note
from histopt.network.case import Demand
from histopt.network.problem import Problem, Uncertainty
from histopt.network.protection.forecast import Forecast
from histopt.network.protection.promise import Promise
from histopt.uncertainty.bands import Bands, bands_of, largest_deviation, relative_to
from histopt.uncertainty.forecasting.projection import Past
from histopt.uncertainty.formula import formula_protection, formula_set


@dataclass(frozen=True, eq=False)
class Deviations:
    """Nominal demand, and what was seen around it."""

    demand: Demand
    scale: Floats  # (periods, customers)
    bands: Bands
    notes: tuple[str, ...] = ()


def observed_deviations(forecast: Forecast, promise: Promise) -> Deviations:
    if promise.histogram is not None:
        demand = forecast.case.demand or forecast.as_demand(_mean_path(forecast))
        bands = promise.histogram.bands(promise.bands, promise.edges)
        return Deviations(demand, demand.values, bands, bands.notes)
    past = forecast.past
    if past is None:
        raise InputError(
            "The formula needs a history of demand, and the case has none. Add one (--history), give a ready "
            "histogram (--histogram), or state a set yourself (--ranges)."
        )
    demand = forecast.case.demand or forecast.as_demand(_mean_path(forecast))
    centre = history_centre(forecast)
    deviations = past_values(past) - centre
    if promise.edges is None:
        largest = largest_deviation(deviations)
        scale = largest * (demand.values > 0)
        bands = bands_of(relative_to(deviations, largest), promise.bands)
    else:
        scale, bands = demand.values, bands_of(relative_to(deviations, centre), edges=promise.edges)
    notes = () if forecast.case.demand else (_nominal_note(past),)
    return Deviations(demand, scale, bands, (*notes, *bands.notes))


def formula_uncertainty(deviations: Deviations, promise: Promise) -> Uncertainty:
    """Each of the two kinds of row gets the square root of the level, unless the cost has its own."""
    capacity_values, cost_values = _uncertain_values(deviations.scale)
    root = math.sqrt(promise.level)
    capacity_level, cost_level = (
        (root, root) if promise.cost_level is None else (promise.level, promise.cost_level)
    )
    if promise.scope == "horizon":
        capacity_level **= 1 / len(deviations.scale)
    capacity = formula_set(deviations.bands, capacity_values, capacity_level)
    return Uncertainty(deviations.scale, (capacity,), formula_set(deviations.bands, cost_values, cost_level))


def formula_figure(problem: Problem, is_open: Bools) -> float | None:
    """The paper's estimate: the least protected open site's row, times the cost row where that is guarded."""
    uncertainty = problem.uncertainty
    if uncertainty is None or not uncertainty.capacity_sets:
        return None
    capacity_values, cost_values = _uncertain_values(uncertainty.scale)
    sets = {uncertainty.capacity_set(int(site)) for site in np.flatnonzero(is_open)}
    rows = [formula_protection(each, capacity_values) for each in sets]
    guarded = uncertainty.cost_set is not None and uncertainty.cost_set.reserve(np.ones(1)) > 0
    cost = formula_protection(uncertainty.cost_set, cost_values) if guarded else 1.0
    if cost is None or None in rows:
        return None
    return cost * min((row for row in rows if row is not None), default=1.0)


def past_values(past: Past) -> Floats:
    """Every record as it stands, with the zeros that an intermittent customer's gaps mean."""
    return np.where(np.isnan(past.recorded), past.records.values, past.recorded)


def history_centre(forecast: Forecast) -> Floats:
    """What each past demand deviates from: the user's forecast or one-period table, or else the mean."""
    past, table = forecast.past, forecast.case.demand
    assert past is not None
    usual = table.values[0] if table is not None and len(table.values) == 1 else _mean(past)
    theirs = past.their_past[past.timeline.position]
    return np.where(np.isfinite(theirs) & (table is not None or len(past.their_future) > 0), theirs, usual)


def _mean(past: Past) -> Floats:
    values = past_values(past)
    mean: Floats = np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)
    return mean


def _mean_path(forecast: Forecast) -> Floats:
    assert forecast.past is not None
    path = np.tile(_mean(forecast.past), (forecast.horizon, 1))
    future = forecast.past.their_future[: forecast.horizon]
    path[: len(future)] = np.where(np.isfinite(future), future, path[: len(future)])
    return path


def _nominal_note(past: Past) -> str:
    given = "the forecast column where it is given, and else " if len(past.their_future) else ""
    return Note(
        f"Nominal demand is {given}the mean of the history, as the paper's rule has it.", kind="demand_mean"
    )


def _uncertain_values(scale: Floats) -> tuple[int, int]:
    return int((scale > 0).sum(axis=1).max()), int((scale > 0).sum())
