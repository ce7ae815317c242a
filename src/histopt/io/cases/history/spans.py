"""Summing a history by week, month or quarter, and converting the sites' figures to one of its dates."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from histopt.arrays import Bools, Floats
from histopt.errors import InputError
from histopt.io.cases.history.cadence import calendar_of
from histopt.io.cases.history.clock import Cuts
from histopt.io.findings import Findings
from histopt.io.tables.values.dates import date_labels
from histopt.messages import Note
from histopt.network.case import Case
from histopt.uncertainty.history import DAYS, Cadence, History
from histopt.words import amount, counted, flag

WHOLE = 0.9  # of a span's open days must lie inside the history
SPARSE = 0.5  # of the dates have demand, for the typical unit's customer
FEWEST_SPANS = 8  # that are worth suggesting
_FREQUENCIES = {"day": "D", "week": "W-SUN", "month": "M", "quarter": "Q"}


class Summed(NamedTuple):
    history: History
    estimated: float = 0.0  # the demand added for dates without a record
    left_out: float = 0.0  # the demand of partial spans
    lost_last: bool = False


def summed_by(history: History, span: str, unknown: bool, cuts: Cuts, findings: Findings) -> Summed:
    """With `unknown`, a date that no row names is one without a record, and otherwise a closed one."""
    cadence = history.cadence
    if history.times is None or (cadence.days or 0) > 1.05 * DAYS[span]:
        has = "numbered periods" if history.times is None else f"a date every {cadence.days:.0f} days"
        raise InputError(
            f"--every {span} cannot sum a history that has {has}",
            "leave it out, or give a history with finer dates",
            kind="bad_option",
            value=span,
        )
    own = pd.DatetimeIndex(history.times)
    times = calendar_of(own, cadence) if unknown else own
    spans = times.to_period(_FREQUENCIES[span])
    if spans.is_unique and cadence.unit == span:
        return Summed(history)

    def summed(array: Floats) -> tuple[Floats, Bools]:
        frame = pd.DataFrame(array, index=own).reindex(times)
        active = frame.where(frame > 0)
        is_due = (frame.notna() | (active.ffill().notna() & active.bfill().notna())).groupby(spans).sum()
        totals = frame.groupby(spans).sum(min_count=1) * (is_due / frame.groupby(spans).count())
        covered = own[np.flatnonzero(np.isfinite(array).any(axis=1))]
        if array is history.values and span != "day":
            covered = covered[bool(cuts.first) : len(covered) - bool(cuts.last)]
        return totals.to_numpy(copy=True), _is_whole(spans.unique(), covered, cadence)

    values, is_whole = summed(history.values)
    estimated, left_out = np.nansum(values) - np.nansum(history.values), np.nansum(values[~is_whole])
    moments = tuple(spans.unique().start_time.to_pydatetime())
    labels = date_labels(moments)
    uneven = " Each week counts where its date falls, so some have one more." * (cadence.unit == "week")
    scaled = " A date without a record counts as the mean of its span." * bool(
        estimated > 1e-9 * np.nansum(values)
    )
    findings.note(f"summed by {span}.{uneven}{scaled}", kind="dates_summed")
    for place in np.flatnonzero(~is_whole & np.isfinite(values).any(axis=1)):
        findings.note(
            f"left out the {span} of {labels[place]}, with a demand of {amount(np.nansum(values[place]))}: "
            f"under {WHOLE:.0%} of its days lie inside the history.",
            kind="partial_span",
            value=labels[place],
        )
    lost_last = not is_whole[np.isfinite(values).any(axis=1)][-1]
    values[~is_whole], forecast = np.nan, None
    if np.isnan(values).all():
        raise InputError(f"the history covers no whole {span}", "give a shorter --every", kind="bad_option")
    if history.forecast is not None:
        forecast, is_whole = summed(history.forecast)
        forecast[~is_whole] = np.nan
    cadence = replace(cadence, unit=span, days=DAYS[span])
    result = replace(history, dates=labels, values=values, forecast=forecast, times=moments, cadence=cadence)
    return Summed(result.trimmed(), float(estimated), float(left_out), lost_last)


def _is_whole(spans: pd.PeriodIndex, times: pd.DatetimeIndex, cadence: Cadence) -> Bools:
    start, stop = (spans.start_time.to_numpy("M8[D]"), (spans + 1).start_time.to_numpy("M8[D]"))
    first, last = times[0].normalize(), times[-1].normalize()
    if cadence.unit in ("month", "quarter"):
        first, last = times[0].to_period("M").start_time, times[-1].to_period("M").end_time
    elif cadence.unit != "day" and (cadence.days or 0) > 1:  # a date stands for the days up to its neighbours
        reach = pd.Timedelta(days=round(cadence.days or 0) - 1)
        first, last = first - reach, last + reach
    mask = [day in cadence.weekdays for day in range(7)]
    begin, end = np.datetime64(first.date()), np.datetime64(last.date()) + 1
    inside = np.busday_count(np.maximum(start, begin), np.minimum(stop, end), weekmask=mask)
    return np.asarray(inside >= WHOLE * np.busday_count(start, stop, weekmask=mask))


def suggest_span(history: History, findings: Findings) -> None:
    """Where most demand is that of customers who order on few of the dates."""
    unit, values = history.cadence.unit, history.values
    if unit not in ("day", "week") or history.times is None or (share := _ordering_share(values)) >= SPARSE:
        return
    better = None
    for span in ("week", "month")[unit == "week" :]:
        sums = pd.DataFrame(values).groupby(pd.DatetimeIndex(history.times).to_period(_FREQUENCIES[span]))
        if sums.ngroups >= FEWEST_SPANS:
            better = span
            if _ordering_share(sums.sum(min_count=1).to_numpy()) >= SPARSE:
                break
    if better:
        findings.note(
            f"demand is sparse by {unit}: a typical customer orders on {share:.1%} of the {unit}s, so a plan "
            f"keeps much room for single orders",
            f"unless each must be served on its own {unit}, give --every {better}",
            kind="sparse_history",
        )


def _ordering_share(values: Floats) -> float:
    """Of its dates on which a customer has demand, as a mean weighted by demand."""
    volume = np.nansum(values, axis=0)
    shares = (values > 0).sum(axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)
    return float(shares @ volume / volume.sum()) if volume.sum() else 1.0


_PLANTS_UNCONVERTED = Note(
    "--capacity-per concerns the sites. The plants' capacities are taken to be for one date.",
    kind="figures_converted",
    table="supply",
)


def per_date(case: Case, fixed_cost_per: str | None, capacity_per: str | None) -> Case:
    """The case with its sites' figures for one date of the history."""
    for name, span in (("fixed_cost", fixed_cost_per), ("capacity", capacity_per)):
        if span is None:
            continue
        cadence = Cadence() if case.history is None else case.history.cadence
        if cadence.days is None:
            raise InputError(
                f"{flag(name)}-per needs a history with evenly spaced calendar dates",
                "give one, or state the figure for one period in the sites table",
                kind="bad_option",
                value=span,
            )
        factor = cadence.share_of(span)
        how = f"divided by {amount(1 / factor)}" if factor < 1 else f"multiplied by {amount(factor)}"
        days = f" (a week has {counted(len(cadence.weekdays), 'open day')})" * (len(cadence.weekdays) < 7)
        note = Note(
            f"Each site's {name.replace('_', ' ')} for a {span} was {how}, for one "
            f"{cadence.unit or 'date'} of the history{days}.",
            kind="figures_converted",
            table="sites",
        )
        notes = [note, *[_PLANTS_UNCONVERTED] * (name == "capacity" and case.network.plants is not None)]
        case = replace(case, network=case.network.scaled(name, factor), notes=(*case.notes, *notes))
    return replace(case, fixed_per_date=True) if fixed_cost_per else case
