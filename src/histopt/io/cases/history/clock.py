"""What the dates and times themselves say of an export that begins or ends in mid-day or mid-period."""

from typing import NamedTuple

import numpy as np

from histopt.arrays import Floats, Ints, known_sum
from histopt.io.tables.values.labels import Clock
from histopt.uncertainty.history import History
from histopt.words import counted

LIKE_DAYS, FEWEST_DAYS = 12, 3  # with which an end is compared
MUCH_OF_A_DAY = 0.2  # of its orders
BY_CHANCE, BY_CHANCE_IF_FEW = 0.005, 0.05  # that all of a whole day's orders come so early
FEW = 0.4  # of the usual number of orders
WHOLE_STEP = 0.87  # of a week or a month; February has 0.92, and a week short of one day 0.86


class Cuts(NamedTuple):
    """Why each end looks partial, if it does."""

    first: str | None = None
    last: str | None = None


def cut_days(history: History, clock: Clock | None, last_date: str | None) -> Cuts:
    recorded = np.flatnonzero(np.isfinite(history.values).any(axis=1))
    if history.times is None or len(recorded) <= FEWEST_DAYS:
        return Cuts()
    days = np.array([history.times[date].toordinal() for date in recorded])
    if history.cadence.unit in ("week", "month", "quarter"):
        return Cuts(last=None if last_date else _short_step(history, days, recorded))
    if clock is None or history.cadence.unit != "day":
        return Cuts()
    is_used = np.isin(clock.days, days)
    day, seconds = clock.days[is_used], clock.seconds[is_used]
    first, last = _early_stop(-day, -seconds, -days[0]), _early_stop(day, seconds, days[-1])
    words = "its orders {} at {}, and such a day has {:.0%} of its orders {}"
    return Cuts(
        first and words.format("begin", _time(-first[0]), first[1], "earlier"),
        None if last_date else last and words.format("stop", _time(last[0]), last[1], "later"),
    )


def _early_stop(day: Ints, seconds: Floats, last: int) -> tuple[float, float] | None:
    """The last day's last second and the usual share of orders after it, if like days went on for longer.

    Like days are the same weekday, since a firm may close early on one. A young log is compared in full.
    """
    earlier = np.unique(day[day < last])
    like = earlier[(last - earlier) % 7 == 0]
    like = (like if len(like) else earlier)[-LIKE_DAYS:]
    if len(earlier) < FEWEST_DAYS or not (day == last).any():
        return None
    stop, is_like = seconds[day == last].max(), np.isin(day, like)
    is_later = is_like & (seconds > stop)
    share, orders = is_later.sum() / (is_like.sum() + 1), np.count_nonzero(day == last)
    has_few = orders < FEW * is_like.sum() / len(like)
    is_no_chance = (1 - share) ** orders < (BY_CHANCE_IF_FEW if has_few else BY_CHANCE)
    as_early = len(like) - len(np.unique(day[is_later]))
    is_cut = share >= MUCH_OF_A_DAY and is_no_chance and as_early <= len(like) // LIKE_DAYS
    return (float(stop), float(share)) if is_cut else None


def _short_step(history: History, days: Ints, recorded: Ints) -> str | None:
    """Totals that are dated by their last day end with the day of the export."""
    assert history.cadence.days is not None
    steps, totals = np.diff(days), known_sum(history.values[recorded[-FEWEST_DAYS - 1 :]], axis=1)
    is_short = steps < WHOLE_STEP * history.cadence.days
    if not is_short[-1] or is_short[1:-1].any() or totals[-1] >= totals[:-1].mean():
        return None
    return f"it comes only {counted(int(steps[-1]), 'day')} after the date before it"


def _time(seconds: float) -> str:
    return "{:02}:{:02}".format(*divmod(int(seconds) // 60, 60))
