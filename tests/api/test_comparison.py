"""The nominal plan beside a result."""

from dataclasses import replace

import pytest

import histopt
from histopt.api.options import Options
from histopt.api.protect import with_nominal_plan
from histopt.io.results.record import NominalPlan
from histopt.network.plan import Outcome
from histopt.network.protection.forecast import Forecast
from histopt.network.protection.promise import Span
from tests.hand_made import make_case, make_plan


@pytest.fixture
def result():
    """A alone serves for 30, but only B, for 40, has room for the reserve. C costs 120."""
    case = make_case([20, 30, 30], [10, 10], fixed=[10, 20, 100])
    return histopt.solve(case, ranges=0.5, capacity_budgets=1)


def test_a_rough_nominal_plan_that_is_dearer_than_the_robust_one_is_solved_again(result):
    rough = Outcome(make_plan([0, 0, 1], [(0, 0, 2), (0, 1, 2)]), 120.0, 0.0, "time")
    nominal = with_nominal_plan(
        result, Options(), Forecast(result._workings.case, Span()), 30, rough
    ).nominal_plan
    assert (result.nominal_cost, nominal.cost, nominal.open_sites) == (40, 30, ("A",))


def test_the_summary_bounds_the_price_when_the_nominal_plan_is_rough(result):
    rough = replace(result, nominal_plan=NominalPlan(cost=32, gap=0.5))  # the best may cost 16
    assert "costs 25.0% more, and at most 150% more than the best one." in str(rough)


def test_a_comparison_that_had_no_time_says_so(result):
    hurried = with_nominal_plan(
        replace(result, nominal_plan=None), Options(), Forecast(result._workings.case, Span()), 0, None
    )
    assert hurried.nominal_plan is None
    assert "the price of protection is not known" in str(hurried)
