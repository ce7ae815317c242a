"""How often demand for a product outruns the plants, whose supply is planned at nominal demand only."""

from collections.abc import Iterator

import numpy as np

from histopt.messages import Note
from histopt.network.plan import Plan
from histopt.network.problem import Problem
from histopt.network.protection.forecast import Forecast
from histopt.network.protection.promise import unit_of
from histopt.network.protection.simulation import share_matrix
from histopt.words import amount, at_least, exact_percent

MOST_NAMED = 5  # products, the riskiest first


def supply_warnings(forecast: Forecast, problem: Problem, plan: Plan, level: float) -> Iterator[Note]:
    """Each customer keeps its mix of products, and demand that the plan leaves unserved needs no supply."""
    plants = problem.network.plants
    if plants is None or not forecast.measurable:
        return
    scenarios, customers = forecast.scenarios, len(problem.network.customers)
    asked = np.zeros((len(scenarios), len(plants.products)))
    for period in np.unique(scenarios.period):
        served, rows = 1 - share_matrix(plan, period, customers)[:, -1:], scenarios.period == period
        asked[rows] = scenarios.values[rows] @ (served * problem.mix[period])
    trials = np.column_stack([scenarios.over_trials(each, forecast.scope) for each in asked.T])
    if not len(trials):
        return
    supply = plants.capacity.sum(axis=0)
    risk = (trials > supply * (1 + 1e-9) + 1e-9 * trials.max()).mean(axis=0)
    for product in np.argsort(-risk, kind="stable")[:MOST_NAMED].tolist():
        if risk[product] > 1 - level + 1e-9:
            enough = float(np.quantile(trials[:, product], level, method="inverted_cdf"))
            yield Note(
                f"Demand{plants.product_words(product, ' for ')} is above all that the plants can make, "
                f"{amount(supply[product])}, on {risk[product]:.1%} of {unit_of(forecast.scope)}. "
                "Supply is planned at nominal demand, and the protection covers only the sites.",
                f"A supply of {at_least(enough)} would do for {exact_percent(level)}.",
                kind="supply_at_risk",
                warning=True,
            )
