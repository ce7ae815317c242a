import numpy as np
import pytest
from scipy.stats import binomtest

from histopt.calibration.estimate import confirmable, estimate, independent_dates, shortness_notes
from histopt.calibration.search import Bracket, SizeSearch, Trial
from histopt.runtime.control import RunControl


@pytest.mark.parametrize("held", [0, 1, 57, 60])
def test_the_interval_is_clopper_pearsons(held):
    found, expected = estimate(held / 60, 60), binomtest(held, 60).proportion_ci()
    assert (found.low, found.high) == pytest.approx((expected.low, expected.high))


def test_dates_that_repeat_each_other_count_once():
    series = np.random.default_rng(0).normal(size=1000)
    assert independent_dates(series) == pytest.approx(1000, rel=0.1)
    assert independent_dates(np.repeat(series, 10)) == pytest.approx(1000, rel=0.2)


def test_a_short_history_is_called_short():
    assert confirmable(169) == pytest.approx(0.982, abs=5e-4)
    assert "would take 299" in shortness_notes(0.99, 169)[0]
    assert shortness_notes(0.95, 169) == ()


def tune(solve):
    search = SizeSearch(0.05)
    search.tune(Bracket(1.0), solve, RunControl(), rounds=20)
    return search.best


@pytest.mark.parametrize("threshold", [0.01, 1.1, 40])
def test_tuning_finds_the_smallest_size_that_passes_from_afar(threshold):
    found = tune(lambda size: Trial(size, size, float(size < threshold)))
    assert threshold <= found.solution <= threshold * 1.01


def test_tuning_returns_the_safest_when_nothing_that_fits_passes():
    found = tune(lambda size: Trial(size, size, 1 - size / 10) if size <= 3 else None)
    assert found.risk == pytest.approx(0.7, abs=0.005)
