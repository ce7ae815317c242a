from dataclasses import replace

import numpy as np
import pytest

from benchmarks.generated_demand import generated_case
from histopt.errors import InputError
from histopt.network.case import Demand
from histopt.network.protection.forecast import Forecast
from histopt.network.protection.planning import split_scenarios
from histopt.network.protection.promise import Span
from histopt.network.protection.simulation import simulate
from histopt.uncertainty.scenarios import Scenarios
from tests.hand_made import make_case, make_plan, make_problem

PROBLEM = make_problem(make_case([10, 6], [4, 4, 5], fixed=[100, 50], cost=[[1, 2, 9], [9, 9, 3]]))
PLAN = make_plan([True, True], [(0, 0, 0), (0, 1, 0), (0, 2, 1)])
DATES = np.array([[4, 4, 5], [5, 5, 6], [7, 5, 1], [1, 1, 9.0]])
TWO_RUNS = Scenarios(DATES, np.array([0, 1, 0, 1]), np.zeros(4, int), np.arange(4), np.array([0, 0, 1, 1]), 2)


def test_loads_breaks_and_costs_by_hand():
    simulation = simulate(PROBLEM, PLAN, TWO_RUNS)
    assert simulation.broken.tolist() == [False, False, True, True]
    assert simulation.overflow.sum(axis=1) == pytest.approx([0, 0, 2, 3], abs=1e-6)
    assert simulation.cost == pytest.approx([177, 183, 170, 180])


def test_the_horizons_scope_counts_whole_runs():
    simulation = simulate(PROBLEM, PLAN, replace(TWO_RUNS, values=DATES[[0, 1, 2, 0]]))
    assert simulation.protection("period", 1).measured == 0.75
    assert (simulation.protection("horizon", 1).measured, simulation.protection("horizon", 1).dates) == (
        0.5,
        2,
    )


def test_demand_that_the_plan_sends_nowhere_is_a_break():
    assert simulate(PROBLEM, make_plan([True, True], [(0, 0, 0), (0, 1, 0)]), TWO_RUNS).broken.all()


def test_scenarios_keep_customers_moving_together():
    case, _ = generated_case(0, 0.6, 3, 8, dates=400)
    scenarios = Forecast(case, Span()).scenarios
    assert np.corrcoef(scenarios.values.T) == pytest.approx(np.corrcoef(case.history.values.T), abs=0.08)


@pytest.mark.parametrize(
    ("span", "scope"), [(Span(), "period"), (Span(periods=4), "period"), (Span(horizon=5), "horizon")]
)
def test_no_date_both_chooses_and_measures(span, scope):
    choosing, unseen = split_scenarios(Forecast(generated_case(0, 0, 3, 4, dates=80)[0], span, scope))
    assert not set(choosing.date) & set(unseen.date)
    assert len(set(unseen.date)) / len({*choosing.date, *unseen.date}) == pytest.approx(0.3, abs=0.04)


def test_a_demand_table_sets_the_level_and_the_history_the_spread():
    case, law = generated_case(0, 0, 3, 4, dates=600)
    forecast = Forecast(replace(case, demand=Demand(("1",), 2 * law.mean[None])), Span())
    assert forecast.scenarios.values.mean(axis=0) == pytest.approx(2 * law.mean, rel=0.08)
    assert forecast.scenarios.values.std(axis=0) == pytest.approx(2 * law.mean * law.variation, rel=0.15)
    assert "taken as right" in forecast.scenario_notes[0]


def test_one_date_gives_a_nominal_demand_but_no_measure():
    case, _ = generated_case(0, 0, 3, 4, dates=1)
    forecast = Forecast(case, Span())
    assert forecast.demand.values == pytest.approx(case.history.values)
    with pytest.raises(InputError, match="has 1 date, and measuring protection takes at least 6"):
        split_scenarios(forecast)


def test_a_span_that_contradicts_the_demand_table_is_refused():
    with pytest.raises(InputError, match="--periods is 3, but the demand table has 2 periods"):
        Forecast(make_case([9], [[1], [2]]), Span(periods=3))
