import numpy as np
import pytest
from scipy import stats

from histopt.uncertainty.resampling import resampled
from histopt.uncertainty.scenarios import as_they_were


def futures(values, expected=100.0, whole_runs=False):
    path = np.broadcast_to(expected, values.shape)
    return resampled(as_they_were(values, standing=True), path, whole_runs, seed=1)


def noise(dates, customers=10):
    return np.random.default_rng(0).normal(size=(dates, customers))


def test_each_copy_keeps_its_date_and_its_total_even_where_demand_is_mostly_zero():
    orders = 100 * np.random.default_rng(0).poisson(0.1, (20, 50)).astype(float)
    found = futures(orders, expected=10.0)
    assert len(found) > 50 * len(orders)
    assert found.values.sum(axis=1) == pytest.approx(orders.sum(axis=1)[found.date])
    assert found.values.min() >= 0


def test_a_customer_that_ran_low_may_run_high():
    values = 100 + noise(60)
    values[:, :2] += [-10, 10]
    assert (values[:, 0] < 100).all()
    assert (futures(values).values[:, 0] > 100).mean() == pytest.approx(0.5, abs=0.1)


def test_a_long_steady_history_keeps_its_spread_and_its_skew():
    values = 100 + 5 * (np.exp(0.5 * noise(1000)) - np.exp(0.125))
    found = futures(values).values
    assert found.std(axis=0) == pytest.approx(values.std(axis=0), rel=0.1)
    assert stats.skew(found).mean() == pytest.approx(stats.skew(values).mean(), rel=0.2)


def test_constant_demand_and_customers_without_demand_stay_as_they_are():
    assert futures(np.full((20, 3), 100.0)).values == pytest.approx(100)
    values = (100 + 10 * noise(20, 3)) * [1, 1, 0]
    assert not futures(values, expected=np.array([100.0, 100, 0])).values[:, 2].any()


def test_the_dates_of_a_run_stray_together():
    values = np.tile([90.0, 110], (20, 1))
    runs = futures(values, whole_runs=True).whole_runs().values[:, 0].reshape(-1, 20)
    assert np.ptp(runs, axis=1) == pytest.approx(0, abs=1e-9)
    assert runs[:, 0].std() > 5
