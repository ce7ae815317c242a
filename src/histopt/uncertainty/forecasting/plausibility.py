"""Whether a forecast is anywhere near the demand of the last year."""

import numpy as np
import pandas as pd

from histopt.arrays import Floats
from histopt.messages import Note
from histopt.words import amount, counted

FAR = 0.2
UNKNOWN_YEAR = 52  # the dates that stand for a year where they do not tell


def level_warnings(past: Floats, path: Floats, year: int | None, skipped: int) -> tuple[Note, ...]:
    """`past` is on an even grid, and `skipped` dates of it lie between its end and the start of `path`."""
    recent = pd.DataFrame(past[-(year or UNKNOWN_YEAR) :]).interpolate(limit_area="inside")
    totals, coming = recent.sum(axis=1, min_count=1), float(path.sum(axis=1).mean())
    if totals.count() < 4 or not totals.mean() > 0:
        return ()
    level, against = float(totals.mean()), f"the last {counted(int(totals.count()), 'date')}"
    is_far = abs(coming / level - 1) > FAR
    if year and len(totals) == year:
        alike = totals.iloc[(skipped + np.arange(len(path))) % year]
        level, against = float(alike.mean()), "the same dates of the last year"
        # A few dates may differ by chance, or by a holiday that moves.
        is_far = level > 0 and abs(coming / level - 1) > FAR and (is_far or 4 * len(path) >= year)
        is_far &= abs(coming - level) > 2 * totals.diff().abs().median() / np.sqrt(len(path))
    else:
        runs = totals.dropna().rolling(min(len(path), int(totals.count()) // 2)).mean()
        is_far &= not runs.min() <= coming <= runs.max()
    if not is_far:
        return ()
    change = f"{abs(coming / level - 1):.0%} {'above' if coming > level else 'below'}"
    return (
        Note(
            f"The forecast is {change} the demand on {against}: {_rough(coming)} a date, against "
            f"{_rough(level)}.",
            "If you do not expect that, give your own forecast, or a demand table.",
            kind="forecast_far_from_history",
            warning=True,
        ),
    )


def _rough(value: float) -> str:
    return amount(float(f"{value:.3g}"))
