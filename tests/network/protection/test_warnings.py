from dataclasses import replace

import numpy as np
import pytest

import histopt
from benchmarks import histories
from benchmarks.generated_demand import generated_case
from histopt.network.protection.forecast import Forecast
from histopt.network.protection.promise import Span


def kinds(forecast, level=0.95):
    return [note.kind for note in forecast.warnings(level)]


def test_a_history_without_room_for_one_break_is_too_short():
    case, _ = generated_case(0, 0.3, 4, 6, dates=20)
    assert kinds(Forecast(case, Span())) == ["short_history"]
    assert kinds(Forecast(case, Span()), level=0.8) == []
    first = histopt.solve(case, gap=0.05).notes[0]
    assert first.warning and first.startswith("The history is too short for a promise of 95%")


def test_epidemics_make_a_history_erratic_and_noise_does_not():
    case, _ = generated_case(0, 0.6, 4, 6, dates=300)
    assert kinds(Forecast(case, Span(horizon=20))) == []
    waves = 1 + sum(4 * np.exp(-(((np.arange(300) - peak) / 8) ** 2)) for peak in (70, 105, 190, 262))
    history = replace(case.history, values=case.history.values * waves[:, None])
    assert kinds(Forecast(replace(case, history=history), Span(horizon=20))) == ["erratic_history"]


@pytest.mark.parametrize(
    ("name", "expected"), [("srilanka_dengue", ["erratic_history"]), ("dominicks_oj", [])]
)
def test_dengue_gets_a_warning_and_promotions_do_not(reference_data, name, expected):
    table = histories.read_history(reference_data, name)
    assert kinds(histories.forecast_at(table, len(table), 26)) == expected
