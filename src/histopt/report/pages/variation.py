"""The part of a plan's report that shows how demand varies."""

import numpy as np
import pandas as pd

from histopt.io.results.record import SavedPlan, Workings
from histopt.network.problem import Problem
from histopt.network.protection.forecast import Forecast
from histopt.network.protection.formula_rule import history_centre, past_values
from histopt.network.protection.promise import Span
from histopt.network.protection.studies.spread import bins_of
from histopt.report import formats
from histopt.report.figures.deviations import budgets_figure, histogram_figure
from histopt.report.page import Figure, Section
from histopt.uncertainty.bands import Histogram, bands_of, largest_deviation, relative_to
from histopt.uncertainty.sets.multirange import Multirange

USUAL, LARGEST = "usual demand", "the customer's largest"
TAIL = 0.005  # the share of deviations that may be left off the chart, lest a few freaks flatten it
_USED = "The plan's reserves are sized on these bands."


def stated_ranges(plan: SavedPlan, problem: Problem) -> Multirange | None:
    """The capacity set, if it is one that the planner gave as shares of expected demand."""
    given = problem.uncertainty.capacity_set(0) if problem.uncertainty and "ranges" in plan.options else None
    return given if isinstance(given, Multirange) else None


def variation(plan: SavedPlan, workings: Workings) -> list[Section]:
    stated = stated_ranges(plan, workings.problem)
    if workings.histogram is not None:
        figure = _ready(workings.histogram, workings)
        return [Section("How demand varies", "From the histogram that was given.", [figure])]
    if history := _from_history(plan, workings, stated):
        return [
            Section(
                "How demand varies",
                "Every customer's demand on every past date, against its usual.",
                [history],
            )
        ]
    if stated is not None:
        text = "Each site keeps room for the worst mix of these rises among its own customers."
        figure = budgets_figure(stated, len(workings.problem.network.customers))
        return [Section("The demand that was allowed for", text, [figure])]
    return []


def _ready(histogram: Histogram, workings: Workings) -> Figure:
    bins = pd.DataFrame({"low": histogram.low, "high": histogram.high, "frequency": histogram.shares})
    return histogram_figure(bins, workings.bands or histogram.bands(), USUAL, _USED if workings.bands else "")


def _from_history(plan: SavedPlan, workings: Workings, stated: Multirange | None) -> Figure | None:
    """Only where the plan's reserves come from bands."""
    edges = [size for size in stated.ranges if size > 0] if stated else []
    if workings.bands is None and not edges:
        return None
    forecast = workings.forecast or Forecast(workings.case, Span())
    if forecast.past is None:
        return None
    centre = history_centre(forecast)
    deviations, bands = past_values(forecast.past) - centre, workings.bands
    own_scale = bands is not None and "edges" not in plan.options
    relative = relative_to(deviations, largest_deviation(deviations) if own_scale else centre)
    if not relative.any():
        return None
    caption = _USED if bands else "The bands are the ranges that were stated."
    bands = bands or bands_of(relative, plan.options.get("bands"), edges or None)
    reach = 1.0 if own_scale else np.quantile(np.abs(relative), 1 - TAIL, method="higher") or np.inf
    shown = relative[np.abs(relative) <= reach]
    bins = bins_of(shown)
    bins["frequency"] *= len(shown) / len(relative)
    if len(shown) < len(relative):
        caption += f" The largest {formats.percentage(1 - len(shown) / len(relative))} are off the chart."
    return histogram_figure(bins, bands, LARGEST if own_scale else USUAL, caption)
