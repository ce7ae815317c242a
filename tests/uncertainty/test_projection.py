from datetime import datetime, timedelta

import numpy as np
import pytest

from histopt.calibration.holdout import held_out
from histopt.uncertainty.forecasting.gaps import read_gaps
from histopt.uncertainty.forecasting.projection import Past, Projection
from histopt.uncertainty.history import History
from histopt.uncertainty.scenarios import borrow_errors, like_for_like, spread_schedule

NAN = np.nan


def past_of(values, times=None, forecast=None, width=10):
    values = np.array(values, dtype=float).reshape(len(values), -1)
    labels = (
        [str(n + 1) for n in range(len(values))] if times is None else [t.isoformat()[:width] for t in times]
    )
    history = History(tuple(labels), values, forecast, times and tuple(times))
    return Past(history, tuple(f"c{n}" for n in range(values.shape[1])))


def months(count):
    return [datetime(2010 + n // 12, n % 12 + 1, 1) for n in range(count)]


def noise(dates, customers=6, size=0.02):
    return 1 + size * np.random.default_rng(0).normal(size=(dates, customers))


def season(dates, length):
    return 100 + 30 * np.sin(2 * np.pi * np.arange(dates) / length)[:, None]


def test_constant_demand_is_forecast_exactly_and_has_no_errors():
    projection = Projection(past_of(np.full((30, 2), 7.0)), 6)
    assert projection.path == pytest.approx(np.full((6, 2), 7))
    assert np.abs(projection.errors(whole_runs=False).values).max() < 1e-12


def test_a_trend_is_carried_on():
    line = 100 + 2.0 * np.arange(92)[:, None]
    assert Projection(past_of(line[:80] * noise(80)), 12).path / line[80:] == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize(("times", "length"), [(months(72), 12), (None, 12), (None, 7)])
def test_a_season_is_found_from_the_calendar_or_from_the_numbers(times, length):
    truth = season(84, length)
    assert Projection(past_of(truth[:72] * noise(72), times), 12).path / truth[72:] == pytest.approx(
        1, abs=0.06
    )


def test_a_missing_month_does_not_shift_the_season():
    truth, kept = season(84, 12), [n for n in range(72) if n not in (20, 50, 51)]
    past = past_of((truth[:72] * noise(72))[kept], [months(72)[n] for n in kept])
    assert Projection(past, 12).path / truth[72:] == pytest.approx(1, abs=0.06)


def weeks(count):
    return [datetime(2020, 1, 6) + timedelta(weeks=n) for n in range(count)]


def test_little_more_than_a_year_is_enough_to_expect_its_season_again():
    truth = season(26, 12)
    path = Projection(past_of(truth[:14] * noise(14), months(14)), 12).path
    assert np.corrcoef(path.sum(axis=1), truth[14:, 0])[0, 1] > 0.9


@pytest.mark.parametrize("dates", [12, 14, 24])
def test_a_year_of_growth_is_not_taken_for_a_season(dates):
    line = 100 + 2.0 * np.arange(dates + 12)[:, None]
    projection = Projection(past_of(line[:dates] * noise(dates), months(dates)), 12)
    errors = projection.errors(whole_runs=False)
    totals = (projection.path[errors.schedule.step] + errors.values).sum(axis=1)
    assert np.quantile(totals, 0.95) > 6 * line[dates:].mean()


def test_a_peak_from_before_the_season_was_known_is_not_expected_out_of_season():
    christmas = 100 + 150 * np.isin(np.arange(72) % 52, [47, 48, 49, 50])[:, None]
    projection = Projection(past_of(christmas * noise(72), weeks(72)), 26)  # from May to November
    errors = projection.errors(whole_runs=False)
    totals = (projection.path[errors.schedule.step] + errors.values).sum(axis=1)
    assert np.quantile(totals, 0.95) < 1.3 * 600
    assert projection.errors(whole_runs=True).values.sum(axis=1).max() > 600


def test_busy_dates_mostly_get_the_errors_of_busy_dates_and_every_part_covers_the_horizon():
    schedule = spread_schedule(400, 0, 7, customers=1000)
    week = np.array([10.0, 10, 10, 10, 10, 3, 3])
    dealt = like_for_like(schedule, week[schedule.date % 7], week)
    was_quiet, is_quiet = schedule.date % 7 > 4, dealt > 4
    assert is_quiet[was_quiet].mean() > 0.5  # two in seven by chance
    for attempt in (0, 1):
        kept = held_out(400, attempt)[schedule.date]
        assert sorted(dealt[kept]) == sorted(schedule.step[kept])


def test_a_level_shift_is_followed():
    level = np.where(np.arange(100) < 70, 50.0, 90.0)[:, None]
    assert Projection(past_of(level * noise(100)), 5).path / 90 == pytest.approx(1, abs=0.06)


def test_errors_grow_with_the_distance_ahead_for_a_random_walk():
    walk = 1000 + np.random.default_rng(1).normal(size=(200, 30)).cumsum(axis=0)
    errors = Projection(past_of(walk), 16).errors(whole_runs=True)
    near, far = (errors.values[errors.schedule.step == step].std() for step in (0, 15))
    assert near == pytest.approx(1, abs=0.2)
    assert far == pytest.approx(4, abs=0.6)


def test_the_users_forecast_gives_the_nominal_demand_and_the_errors():
    forecast = np.full((23, 1), 10.0)
    projection = Projection(past := past_of([12.0] * 20 + [NAN] * 3, forecast=forecast), 3)
    assert (past.default_horizon(), past.coming(3)) == (3, ("21", "22", "23"))
    assert projection.path == pytest.approx(forecast[20:])
    assert projection.errors(whole_runs=False).values == pytest.approx(2)


def test_a_forecast_column_without_coming_dates_is_set_aside_with_a_note():
    projection = Projection(past_of([12.0] * 20, forecast=np.full((20, 1), 10.0)), 3)
    assert projection.path == pytest.approx(12)
    assert "was not used" in " ".join(projection.notes())


@pytest.mark.parametrize(
    ("times", "width", "horizon", "coming"),
    [
        (months(120), 7, 12, ("2020-01", "2020-02")),
        (months(30), 7, 6, ("2012-07", "2012-08")),
        (
            [datetime(2015, 1, 4) + timedelta(weeks=n) for n in range(169)],
            10,
            33,
            ("2018-04-01", "2018-04-08"),
        ),
        (
            [datetime(2024, 1, 1) + timedelta(days=n) for n in range(26) if n % 7 < 5],
            10,
            4,
            ("2024-01-29", "2024-01-30"),
        ),
    ],
)
def test_the_default_horizon_and_the_coming_dates(times, width, horizon, coming):
    past = past_of(np.ones(len(times)), times, width=width)
    assert (past.default_horizon(), past.coming(2)) == (horizon, coming)


def test_each_kind_of_gap_is_read_and_named():
    steady = [5.0] * 20
    columns = {
        "steady": steady,
        "new": [NAN] * 12 + steady[:8],
        "lost": steady[:10] + [NAN] * 10,
        "rare": [5.0, 0, 0, 0] * 5,
        "hole": [*steady[:9], NAN, *steady[:10]],
        "never": [NAN] * 20,
    }
    past = past_of(np.array(list(columns.values())).T)
    assert past.records.gone.tolist() == [False, False, True, False, False, True]
    assert Projection(past, 4).path.mean(axis=0) == pytest.approx([5, 5, 0, 1.25, 5, 0], abs=0.3)
    notes = read_gaps(past.recorded, list(columns), past.timeline.labels).notes
    assert [note.rsplit(" ", 1)[1] for note in notes] == ["never.", "lost.", "new.", "hole."]


def test_a_customer_who_is_closed_every_winter_is_not_lost():
    assert not read_gaps(
        np.array([[0.0] * 5 + [9.0] * 7] * 3).ravel()[:29, None], ["seaside"], "?" * 29
    ).gone[0]


def test_a_new_customer_borrows_errors_of_the_same_date_at_its_own_size():
    errors = np.array([[1.0, NAN], [-2, NAN], [3, NAN]])
    filled = borrow_errors(errors, np.array([10.0, 50.0]), np.random.default_rng(0))
    assert filled[:, 1] == pytest.approx([5, -10, 15])


def test_the_two_attempts_keep_back_different_dates():
    first, second = held_out(100), held_out(100, attempt=1)
    assert (first.sum(), second.sum(), (first & second).sum()) == (30, 30, 0)


@pytest.mark.parametrize(
    "tail",
    [[[9, NAN, NAN, NAN]] * 3, [[0] * 4], [[0] * 4] * 7, [[0] * 4] * 30],
    ids=["advance orders", "a day not yet entered", "a shutdown", "a template's empty rows"],
)
def test_a_ragged_end_is_left_out_of_the_forecast_and_of_its_errors(tail):
    past = past_of([*(10 * noise(40, 4)), *tail])
    projection = Projection(past, 4)
    assert projection.path == pytest.approx(10, rel=0.05)
    assert projection.errors(whole_runs=False).schedule.date.max() == 39
    assert past.records.notes[0].startswith("From 41 on, most customers have no demand")


def test_a_usual_weekend_and_an_old_loss_are_no_ragged_end():
    assert past_of(([[5, 5]] * 5 + [[0, 0]] * 2) * 6).records.complete == 42
    records = past_of([[10, 10, 10, 10]] * 30 + [[10, 0, 0, 0]] * 10).records
    assert (records.complete, records.gone.tolist()) == (40, [False, True, True, True])
    assert "who had 69.2% of it" in records.notes[0]  # 900 of 1,300


@pytest.mark.parametrize("last", [[0, 0, 0, 40, NAN], [0, 0, 0, 0, 40]], ids=["one grows", "accounts merge"])
def test_an_end_with_the_usual_volume_is_not_ragged(last):
    past = past_of([[10, 10, 10, 10, NAN]] * 47 + [last] * 5)
    assert past.records.complete == 52
    assert Projection(past, 1).path.sum() == pytest.approx(40, rel=0.15)


def test_a_customer_known_only_from_a_ragged_end_keeps_its_demand():
    past = past_of([[10, 10, 10, NAN]] * 30 + [[NAN, NAN, NAN, 2]] * 3)
    assert Projection(past, 1).path[0] == pytest.approx([10, 10, 10, 2])


def test_daily_demand_gets_both_its_week_and_its_year():
    days = [datetime(2020, 1, 6) + timedelta(days=n) for n in range(700)]
    truth = season(756, 364) * np.resize([1.4, 1.2, 1, 1, 1, 0.8, 0.6], 756)[:, None]
    projection = Projection(past_of(truth[:700] * noise(700, size=0.1), days), 56)
    assert set(projection.methods.names()) <= {
        f"{kind}, seasons of 7 and 364" for kind in ("mean", "level", "level, trend", "level, damped trend")
    }
    assert projection.path.mean(axis=1) / truth[700:, 0] == pytest.approx(1, abs=0.07)


@pytest.mark.parametrize("regulars", [0, 3])
def test_customers_with_one_order_each_keep_their_volume(regulars):
    one_offs = np.where(np.repeat(np.eye(40), 2, axis=1), 5.0, NAN)  # two new names on each date
    past = past_of(np.hstack([one_offs, np.full((40, regulars), 10.0)]))
    assert not past.records.gone.any()
    assert Projection(past, 8).path[:, :80].sum(axis=1) == pytest.approx(10, rel=0.1)


def test_a_first_order_among_regular_customers_is_a_new_customer():
    past = past_of([[10, 10, NAN]] * 30 + [[10, 10, 8]])
    assert Projection(past, 1).path[0] == pytest.approx([10, 10, 8])
