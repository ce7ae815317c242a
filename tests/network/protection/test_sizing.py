"""The capacities that sites without a limit need. Expected values come from the laws that made the demand."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import histopt
from histopt.network.protection.sizing import least_capacities

MEAN, SPREAD = np.array([1000.0, 400, 200]), np.array([100.0, 40, 10])


def least_total(spread, level):
    """For independent normal loads: the least sum of margins that hold together."""
    holds = {"type": "ineq", "fun": lambda room: stats.norm.logcdf(room).sum() - np.log(level)}
    return (
        optimize.minimize(
            lambda room: spread @ room / spread.sum(), np.full(len(spread), 3), constraints=holds
        ).x
        @ spread
    )


def test_the_total_is_the_least_and_less_than_with_equal_risks():
    spread = np.array([100.0, 3, 3, 3, 3, 3])
    margins = (
        least_capacities(1000 + spread * np.random.default_rng(0).standard_normal((20_000, 6)), 0.05) - 1000
    )
    assert stats.norm.cdf(margins / spread).prod() == pytest.approx(0.95, abs=0.005)
    assert margins.sum() == pytest.approx(least_total(spread, 0.95), rel=0.03)
    assert margins.sum() < 0.85 * spread.sum() * stats.norm.ppf(0.95 ** (1 / 6))


def test_sites_that_move_as_one_share_their_risk():
    loads = 1000 + np.random.default_rng(0).standard_normal((5000, 1)) * SPREAD
    assert (least_capacities(loads, 0.05) - 1000) / SPREAD == pytest.approx([1.645] * 3, abs=0.08)


def test_a_lone_site_needs_its_own_quantile():
    loads = 1000 + 10 * np.random.default_rng(0).standard_normal((20_000, 1))
    assert least_capacities(loads, 0.05) == pytest.approx([1016.45], abs=0.8)


def test_many_skewed_sites_are_not_fitted_to_their_luck():
    """Capacities that just cover 95% of 150 dates at 20 sites would hold on about 84% of new ones."""
    random = np.random.default_rng(1)
    held = [
        stats.gamma(2).cdf(least_capacities(random.gamma(2, size=(150, 20)), 0.05)).prod() for _ in range(12)
    ]
    assert np.mean(held) == pytest.approx(0.95, abs=0.015)


def case(capacity=np.inf):
    demand = MEAN + SPREAD * np.random.default_rng(3).standard_normal((900, 3))
    history = (
        pd.DataFrame(demand, columns=[*"abc"])
        .assign(date=range(1, 901))
        .melt("date", None, "customer", "demand")
    )
    places = {"x": [0, 10, 20], "y": 0}
    sites = pd.DataFrame({"site": [*"ABC"], "capacity": capacity, "fixed_cost": 1, **places})
    return histopt.read_case(
        sites=sites, customers=pd.DataFrame({"customer": [*"abc"], **places}), history=history
    )


def truly_held(capacity):
    return stats.norm.cdf((np.array(capacity) - MEAN) / SPREAD).prod()


def test_solve_gives_capacities_that_hold_together_and_evaluate_keeps_them(tmp_path):
    result = histopt.solve(case(), protection=0.9, horizon=4, out=tmp_path)
    assert truly_held([result.needed_capacity[site] for site in "ABC"]) == pytest.approx(0.92, abs=0.035)
    assert result.protection.low < 0.92 < result.protection.high < 1
    assert "did not see" in result.protection.basis
    assert result.nominal_plan.protection == pytest.approx(0.5**3, abs=0.08)
    assert histopt.read_plan(tmp_path).needed_capacity == result.needed_capacity
    assert pd.read_csv(tmp_path / "sites.csv")["needed_capacity"].tolist() == pytest.approx(
        [*result.needed_capacity.values()]
    )
    assert histopt.evaluate(case(), tmp_path).protection.measured == pytest.approx(0.92, abs=0.035)
    given = histopt.evaluate(case(), result.assignment, protection=0.9, horizon=4)
    assert " inf " not in str(given) + str(histopt.evaluate(case(), histopt.solve(case(), nominal=True)))
    assert given.needed_capacity == pytest.approx(result.needed_capacity)
    assert histopt.solve(case(), nominal=True).needed_capacity is None


def test_a_site_with_a_limit_uses_part_of_the_risk():
    result = histopt.solve(case([np.inf, np.inf, 218]), protection=0.9, horizon=4)
    assert result.open_sites == ("A", "B", "C")
    assert truly_held([*result.needed_capacity.values(), 218]) == pytest.approx(0.92, abs=0.035)


def test_the_backtest_and_the_frontier_test_those_capacities(tmp_path):
    past = histopt.backtest(case(), protection=0.8, horizon=60, origins=3, out=tmp_path)
    assert 0.7 < past.delivered < 0.95
    assert past.nominal_delivered < 0.25
    assert (past.origins["needed_capacity"] > past.origins["nominal_needed_capacity"]).all()
    points = histopt.frontier(case(), levels=(0.8, 0.95), horizon=4, out=tmp_path).points
    ours = points[points["method"].isin(["nominal", "measured"])]
    assert ours["needed_capacity"].is_monotonic_increasing
    assert ours["protection"].tolist() == pytest.approx([0.125, 0.82, 0.96], abs=0.08)
