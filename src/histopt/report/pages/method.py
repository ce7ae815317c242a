"""The part of a plan's report that follows the method from the history to the reserves."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from histopt.arrays import Floats
from histopt.io.results.record import SavedPlan, Workings
from histopt.network.problem import Problem
from histopt.network.protection.forecast import Forecast
from histopt.report import formats
from histopt.report.figures.forecast import errors_figure, forecast_figure, ranges_figure
from histopt.report.page import Figure, Section, Table
from histopt.uncertainty.sets.multirange import Multirange
from histopt.words import counted

MOST_ERRORS = 500_000
MOST_RANGES = 12


def method(plan: SavedPlan, workings: Workings) -> list[Section]:
    """Draws only what the run worked out. The paper's rule and a ready histogram use no forecast errors."""
    forecast, problem = workings.forecast, workings.problem
    if (
        forecast is None
        or forecast.past is None
        or forecast.histogram
        or plan.options.get("rule") == "formula"
    ):
        return []
    is_measured = plan.protection is not None and plan.protection.measured is not None
    if not is_measured and forecast.case.demand is not None:
        return []
    coming = counted(forecast.horizon, plan.date_span or "date")
    text = f"Expected demand is the forecast for the next {coming}" + ", on average." * forecast.standing
    if forecast.case.demand is not None:
        text = "Expected demand is that of the demand table."
    sections = [
        Section(
            "From the history to a forecast", text.removesuffix(".") + ".", [_path(forecast, is_measured)]
        )
    ]
    if not is_measured:
        return sections
    is_chosen = plan.protection is not None and plan.protection.target is not None
    ranges = list(_ranges(problem)) if is_chosen else []
    exposure = (
        problem.uncertainty.scale.sum() / (problem.demand.values.sum() or 1) if problem.uncertainty else 0.0
    )
    rises = [size * exposure for size, _ in ranges]
    dates = counted(len(np.unique(forecast.scenarios.date)), "past date")
    use = "The reserves were chosen on some of them, and the plan was tested on the rest"
    use = use if is_chosen else "The plan was tested on them"
    text = (
        f"Forecasts made inside the history missed by this much on {dates}. Each such date, with an "
        f"allowance for a shift in the level, is a scenario. {use}."
    )
    if figures := list(_errors(forecast, rises)):
        sections.append(Section("How far such forecasts have missed", text, figures))
    if ranges and exposure:
        sections.append(_reserves(problem, ranges, rises))
    elif is_chosen and problem.uncertainty and not workings.audit.reserve.any():
        sections.append(Section("What the reserves cover", "The plan's sites have room enough without any."))
    return sections


def _path(forecast: Forecast, with_spread: bool) -> Figure:
    past, path, spread = forecast.past, forecast.path.sum(axis=1), None
    assert past is not None
    if with_spread and len(scenarios := forecast.scenarios):
        errors = scenarios.values.sum(axis=1) - path[scenarios.step]
        # A standing plan has too few scenarios for each date, and pools them.
        pooled = np.quantile(errors / np.maximum(path[scenarios.step], 1e-300), [0.05, 0.95])
        spread = path * (1 + pooled[:, None])
    name = "Forecast" if forecast.case.demand is None else "Demand table"
    totals = np.nansum(past.recorded, axis=1)
    return forecast_figure(past.timeline.labels, totals, past.coming(len(path)), path, spread, name)


def _errors(forecast: Forecast, rises: list[float]) -> Iterator[Figure]:
    scenarios = forecast.scenarios
    rows = slice(None, None, 1 + scenarios.values.size // MOST_ERRORS)
    actual, expected = scenarios.values[rows], forecast.path[scenarios.step[rows]]
    if not (expected > 0).any():
        return
    yield errors_figure("errors", "For one customer, weighted by demand", *_relative(actual, expected), rises)
    if expected.shape[1] > 1:
        totals = _relative(scenarios.values.sum(axis=1), forecast.path.sum(axis=1)[scenarios.step])
        yield errors_figure("total-errors", "For all customers together", *totals)


def _relative(actual: Floats, expected: Floats) -> tuple[Floats, Floats]:
    some = expected > 0
    return actual[some] / expected[some] - 1, expected[some]


def _ranges(problem: Problem) -> Iterator[tuple[float, float]]:
    """Each range that the plan keeps, from the widest, with the part of its budget that can be spent."""
    kept = problem.uncertainty.capacity_set(0) if problem.uncertainty else None
    if isinstance(kept, Multirange):
        left = float(len(problem.network.customers))
        for size, budget in sorted(zip(kept.ranges, kept.budgets, strict=True), reverse=True)[:MOST_RANGES]:
            if size > 0 and (count := float(min(budget, left))) > 0:
                yield float(size), count
                left -= count


def _reserves(problem: Problem, ranges: list[tuple[float, float]], rises: list[float]) -> Section:
    assert problem.uncertainty is not None
    customers = problem.network.customers
    expected, scale = problem.demand.values.mean(axis=0), problem.uncertainty.scale.mean(axis=0)
    own = scale / np.where(expected > 0, expected, np.nan)
    caption = ""
    if np.nanmax(own) - np.nanmin(own) > 1e-6:
        least, most = (formats.change(pick(own) * ranges[0][0]) for pick in (np.nanmin, np.nanmax))
        caption = (
            "For a typical customer. Each has ranges of its own, after its errors: the widest runs from "
            f"{least} to {most}."
        )
    frame = pd.DataFrame({"customer": customers, "demand": expected})
    headings = {"demand": "Expected demand"}
    for number, (size, _) in enumerate(ranges, 1):
        frame[f"range_{number}"], headings[f"range_{number}"] = size * scale, f"Rise in range {number}"
    table = Table(
        "Each customer's ranges, in units",
        frame.sort_values("demand", ascending=False),
        folded=True,
        rest='plan.json, under "set"',
        headings=headings,
    )
    text = "A site's reserve covers all these rises at once, for the worst choice among its own customers."
    figure = ranges_figure(rises, [budget for _, budget in ranges], len(customers), caption)
    return Section("What the reserves cover", text, [figure], [table])
