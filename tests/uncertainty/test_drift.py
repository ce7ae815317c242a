import numpy as np
import pytest

from histopt.uncertainty.drift import lasting_error, with_drift


def shifts(total, draw=None):
    """What is added to each row, for one customer of whom 100 is expected."""
    rows, errors = np.arange(len(total)), np.array(total, dtype=float)[:, None]
    return (with_drift(errors, np.full_like(errors, 100), rows, rows if draw is None else draw) - errors)[
        :, 0
    ]


def noise(dates):
    return 10 * np.random.default_rng(0).normal(size=dates)


def test_the_shift_fades_as_dates_accumulate_and_steady_demand_gets_none():
    assert shifts(noise(50)).std() == pytest.approx(30 / 35**0.5, rel=0.2)
    assert shifts(noise(5000)).std() == pytest.approx(30 / 3500**0.5, rel=0.2)
    assert not shifts(np.zeros(50)).any()


def test_a_bias_is_taken_off_only_as_far_as_luck_explains_it():
    assert (noise(50) + 2 + shifts(noise(50) + 2)).mean() == pytest.approx(0, abs=1.5)
    assert shifts(noise(50) + 15).mean() == pytest.approx(0, abs=1e-9)
    assert shifts(noise(5000) + 5).mean() > -0.6


def test_the_dates_of_one_run_shift_together():
    by_run = shifts(noise(60), draw=np.arange(60) // 6).reshape(10, 6)
    assert np.ptp(by_run, axis=1) == pytest.approx(0, abs=1e-9)
    assert by_run[:, 0].std() > 1


def test_noise_is_no_lasting_error_and_a_slow_swing_is():
    date, expected = np.arange(600), np.full((600, 1), 100.0)
    assert lasting_error(8 * noise(600)[:, None], expected, date, 4) < 0.15
    swing = 60 * np.sin(date / 20)[:, None]
    assert lasting_error(swing, expected, date, 4) == pytest.approx(0.6 / 2**0.5, rel=0.05)
