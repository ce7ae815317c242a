"""The history table as an array, with an account of every unit that was netted or left out."""

from dataclasses import replace

import numpy as np

from histopt.arrays import Bools, Floats, known_sum
from histopt.io.cases.history import outliers
from histopt.io.cases.history.clock import Cuts, cut_days
from histopt.io.cases.history.ends import stray_dates, without_unfinished_ends
from histopt.io.cases.history.missing import Rows, with_calendar
from histopt.io.cases.history.spans import suggest_span, summed_by
from histopt.io.cases.lines.credits import name_void_lines, settle_credits, signed_lines
from histopt.io.cases.lines.duplicates import Lines, copied_rows
from histopt.io.cases.matching import Match, Served, report_absent, served_rows
from histopt.io.cases.quantities import net_sums, present, summed
from histopt.io.findings import Findings
from histopt.io.limits import ARRAY_CELLS
from histopt.io.options import HistoryOptions
from histopt.io.tables import Table
from histopt.io.tables.names import quote_some
from histopt.io.tables.values.labels import Clock
from histopt.uncertainty.history import History
from histopt.words import amount, counted

MUCH_UNMATCHED = 0.05  # of the orders, in returns that no order of their date offsets


def read_history(table: Table, served: Served, gives_nominal: bool, options: HistoryOptions) -> History:
    faults = len(table.findings.faults)
    history, rows, totals, clock = _netted(table, served, gives_nominal, options)
    if len(table.findings.faults) > faults:
        return history
    findings, missing, last_date = table.findings, options.get("missing"), options.get("last_date")
    if (is_stray := stray_dates(history, rows.stated(history.values), last_date, findings)).any():
        totals["stray_dates"] = -float(known_sum(history.values[is_stray]))
        history, rows = history.on(~is_stray), rows.on(~is_stray)
    history = with_calendar(history, rows, served.names, missing, findings).trimmed()
    judged, cuts = last_date, cut_days(history, clock, last_date)
    if span := options.get("every"):
        summing = summed_by(history, span, missing == "unknown", cuts, findings)
        history, totals["estimated"], totals["partial_spans"] = (
            summing.history,
            summing.estimated,
            -summing.left_out,
        )
        if last_date == "drop" and summing.lost_last:
            judged = "keep"  # the unfinished span is gone already
    before = known_sum(history.values)
    history = without_unfinished_ends(
        history, judged, Cuts() if span not in (None, "day") else cuts, findings
    )
    totals["unfinished_dates"] = float(known_sum(history.values) - before)
    if not span:
        suggest_span(history, findings)
    totals = {
        name: total for name, total in totals.items() if abs(total) > 1e-9 * before or name == "ordered"
    }
    used = float(known_sum(history.values))
    return replace(history, totals=totals | {"used": used}, ends_whole=last_date == "keep")


def _netted(
    table: Table, served: Served, gives_nominal: bool, options: HistoryOptions
) -> tuple[History, Rows, dict[str, float], Clock | None]:
    ignore_returns = options.get("returns") == "ignore"
    settle_credits(table)
    dates = table.dates("date", stamps_by_day=True)
    labels, times, clock, date = dates.values, dates.times, dates.clock, dates.codes.astype(np.int32)
    del dates  # what is as large as the table is held narrow, and no longer than needed
    every_row = replace(table, columns=dict(table.columns))
    match = served_rows(table, served, date)
    date, customer = match.slots, match.customer
    demand = signed_lines(table)
    forecast = table.numbers("forecast", blank=np.nan) if table.has("forecast") else None
    blank = table.blanks("demand")
    empty = blank if forecast is None else blank & np.isnan(forecast)
    if empty.any():
        table.findings.note(
            f"ignored {counted(int(empty.sum()), 'blank demand')}, as not recorded.", kind="blanks_ignored"
        )
    _report_unrecorded(table, served, match, blank, gives_nominal)

    in_use = present(date, np.broadcast_to(True, len(date)), len(labels))
    shape = (int(in_use.sum()), len(served.names))
    ARRAY_CELLS.enforce(shape[0] * shape[1], table.source, "dates by customers")
    cells = ((np.cumsum(in_use) - 1) * shape[1]).astype(np.int32)[date]
    cells += customer
    del match, date, customer
    kept = np.flatnonzero(in_use)
    labels, times = tuple(labels[place] for place in kept), times and tuple(times[place] for place in kept)
    copies = copied_rows(
        Lines(table, demand, cells, labels, shape[1]), options.get("duplicates"), bool(clock)
    )
    copied = float(np.nansum(demand[copies]))
    if copies.any():
        table.keep(~copies)
        demand, cells, blank = demand[~copies], cells[~copies], blank[~copies]
        forecast = None if forecast is None else forecast[~copies]
    name_void_lines(table, demand)
    ordered, returned, net = net_sums(table, cells, demand, shape, "date and customer")
    if returned.sum() > (0 if not known_sum(ordered) else np.inf if ignore_returns else known_sum(ordered)):
        _refuse_signs(table, demand, float(known_sum(ordered)), float(returned.sum()))
    values = ordered if ignore_returns or not returned.any() else np.maximum(net, 0)
    history = History(
        dates=labels,
        values=values,
        forecast=None if forecast is None or np.isnan(forecast).all() else summed(cells, forecast, shape),
        times=times,
    )
    totals = _account(table, every_row, ordered, returned, values, copied, ignore_returns)
    _report_returns(table, int((demand < 0).sum()), net, returned, float(known_sum(ordered)), ignore_returns)
    named = outliers.name_dominant_line(table, demand, cells, history)
    outliers.name_dominant_date(history, named, table.findings)
    is_blank = present(cells, blank, values.size).reshape(shape) & np.isnan(values)
    return history, Rows(is_blank, (returned > 0) & (values == 0), table.wide), totals, clock


def _refuse_signs(table: Table, lines: Floats, orders: float, returns: float) -> None:
    """A stock ledger writes what went out as negative."""
    problem, remedy = "there is no order to return", "give 0 or more"
    if orders:
        problem = f"such lines come to {amount(returns)}, more than all the orders of {amount(orders)}"
        remedy = "if goods that went out are negative, reverse the signs, and otherwise give --returns ignore"
    text = f"is negative, and {problem}; {remedy}"
    table.fault(lines < 0, "demand", text, "out_of_range")


def _account(
    table: Table,
    every_row: Table,
    ordered: Floats,
    returned: Floats,
    values: Floats,
    copied: float,
    ignore_returns: bool,
) -> dict[str, float]:
    """Signed steps from all the orders in the files to the demand that is used."""
    own = np.array([known_sum(ordered), returned.sum()])
    listed = own if len(every_row) == len(table) else _orders_and_returns(every_row)
    apart = (replace(table, columns={"demand": column}, relatives=[table]) for column in table.filtered)
    filtered = sum(map(_orders_and_returns, apart), np.zeros(2))
    orders, returns = listed + filtered
    totals = {
        "ordered": orders,
        "returned": -returns,
        "filtered": filtered[1] - filtered[0],
        "other_customers": (own[0] - own[1]) - (listed[0] - listed[1]) + copied,
        "duplicates": -copied,
        "returns_ignored" if ignore_returns else "negative_dates": known_sum(values) - (own[0] - own[1]),
    }
    return {name: float(total) for name, total in totals.items()}


def _orders_and_returns(table: Table) -> Floats:
    """Of rows that are not used, and so may hold anything."""
    lines = signed_lines(replace(table, findings=Findings()))
    return np.array([lines[lines > 0].sum(), -lines[lines < 0].sum()])


def _report_returns(
    table: Table, count: int, net: Floats, returned: Floats, orders: float, ignore: bool
) -> None:
    if not count:
        return
    lines = f"{counted(count, 'negative line')}, {amount(returned.sum())} in all"
    if ignore:
        table.findings.note(f"dropped {lines}, as --returns asks.", kind="returns_ignored")
        return
    unmatched = -net[net < 0].sum()
    text = f"set {lines}, against the orders of the same date and customer, as returns"
    if unmatched:
        pairs = counted(int((net < 0).sum()), "pair")
        text += (
            f". That leaves {pairs} of date and customer negative, by {amount(unmatched)}; those count as 0"
        )
    is_much = bool(unmatched > MUCH_UNMATCHED * orders)
    table.findings.note(f"{text}.", kind="returns_netted", option="returns", warning=is_much)


def _report_unrecorded(table: Table, served: Served, match: Match, blank: Bools, gives_nominal: bool) -> None:
    has_blank, has_demand = (present(match.customer, rows, len(served.names)) for rows in (blank, ~blank))
    absent = match.absent + [
        served.names[place] for place in np.flatnonzero(has_blank & ~has_demand).tolist()
    ]
    if gives_nominal or len(absent) == len(served.names):
        report_absent(
            table, absent, match.strangers, "add its history, give a demand table, or remove the customer"
        )
    elif absent:
        table.findings.note(f"there is no history for {quote_some(absent)}.", kind="no_history")
