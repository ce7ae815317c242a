"""The demand and costs tables as arrays."""

from collections.abc import Sequence

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.io.cases.lines.credits import name_void_lines, settle_credits, signed_lines
from histopt.io.cases.lines.duplicates import Lines, name_repeats, repeated_rows
from histopt.io.cases.matching import Match, Served, refuse_repeats, report_absent, served_rows, twin
from histopt.io.limits import ARRAY_CELLS
from histopt.io.tables import Labels, Table
from histopt.io.tables.cells import Codes, batches
from histopt.io.tables.names import quote, quote_some
from histopt.network.case import Demand
from histopt.words import amount, counted


def read_demand(table: Table, served: Served) -> Demand:
    periods = (
        table.periods("period") if table.has("period") else Labels(np.zeros(len(table), np.int64), ("1",))
    )
    shape = (len(periods.values), len(served.names))
    ARRAY_CELLS.enforce(shape[0] * shape[1], table.source, "periods by customers")
    match = served_rows(table, served, periods.codes.astype(np.int32))
    customer, period = match.customer, match.slots
    report_absent(table, match.absent, match.strangers, "add its demand, which may be 0")
    cells, keys = period * shape[1] + customer, "customer" + " and period" * table.has("period")
    settle_credits(table)
    lines = signed_lines(table, blank=np.nan if table.wide else None)
    name_void_lines(table, lines)
    _, returned, values = net_sums(table, cells, lines, shape, keys)
    own = Lines(table, lines, cells, periods.values, shape[1])
    repeats, is_suspect = repeated_rows(own, False, own.is_order)
    if is_suspect:
        name_repeats(own, repeats, "delete them")
    problem = f"is negative, and more than the other lines of its {keys}; give 0 or more"
    table.fault((lines < 0) & (values.ravel()[cells] < 0), "demand", problem, "out_of_range")
    if returned.any() and not (values < 0).any():
        netted = f"{counted(int((lines < 0).sum()), 'negative line')}, {amount(returned.sum())} in all"
        table.findings.note(f"set {netted}, against the same {keys}, as returns.", kind="returns_netted")
    if missing := int(np.isnan(values).sum()):
        table.findings.note(
            f"took 0 for {counted(missing, 'missing pair')} of customer and period.", kind="zeros_assumed"
        )
    return Demand(periods.values, np.nan_to_num(values))


def net_sums(
    table: Table, cells: Codes, lines: Floats, shape: tuple[int, int], keys: str
) -> tuple[Floats, Floats, Floats]:
    """Each cell's orders, its returns and their difference. A cell without a number has NaN orders."""
    is_return = lines < 0
    ordered = net = summed(cells, np.maximum(lines, 0) if is_return.any() else lines, shape)
    returned = np.broadcast_to(0.0, shape)
    if is_return.any():
        returned = np.nan_to_num(summed(cells[is_return], -lines[is_return], shape))
        net = np.where(abs(ordered - returned) <= 1e-12 * returned, 0, ordered - returned)
    if repeats := int((~np.isnan(lines)).sum() - (~np.isnan(ordered)).sum()):
        mix = ", and kept the mix of products" * table.has("product")
        table.findings.note(
            f"summed {counted(repeats, 'row')} into others of the same {keys}{mix}.", kind="rows_summed"
        )
    return ordered, returned, net


def present(codes: Codes, rows: Bools, count: int) -> Bools:
    """Which codes stand in these rows."""
    found = np.zeros(count, dtype=bool)
    for batch in batches(len(codes)):
        found[codes[batch][rows[batch]].astype(np.intp)] = True
    return found


def summed(cells: Codes, values: Floats, shape: tuple[int, int]) -> Floats:
    sums, is_recorded = np.zeros(shape[0] * shape[1]), np.zeros(shape[0] * shape[1], dtype=bool)
    for batch in batches(len(cells)):
        recorded = ~np.isnan(values[batch])
        own = cells[batch][recorded].astype(np.intp)
        is_recorded[own] = True
        np.add.at(sums, own, values[batch][recorded])
    sums[~is_recorded] = np.nan
    return sums.reshape(shape)


def read_costs(
    table: Table, sites: Sequence[str], served: Served, periods: Sequence[str] | None
) -> tuple[Floats, tuple[str, ...]]:
    """Unit costs, with inf for a forbidden pair, and their periods. `periods` are the demand table's."""
    labels, period = _cost_periods(table, periods)
    shape = (max(1, len(labels)), len(sites), len(served.names))
    ARRAY_CELLS.enforce(shape[0] * shape[1] * shape[2], table.source, "periods by sites by customers")
    cells = _cost_cells(table, sites, served, period)
    refuse_repeats(table, cells, "unit_cost", "site, customer and period" if labels else "site and customer")
    values = table.numbers("unit_cost", blank=np.inf)
    costs = np.full(shape, np.inf)
    costs.ravel()[cells] = values
    forbidden = np.isinf(costs)
    if forbidden.any():
        idle = [sites[place] for place in np.flatnonzero(forbidden.all(axis=(0, 2))).tolist()]
        table.findings.note(
            f"{forbidden.sum():,} of {costs.size:,} unit costs are missing or blank, which forbids those "
            f"pairs{(f'; {quote_some(idle)} can serve nobody' if idle else '')}.",
            kind="pairs_forbidden",
        )
    return costs, labels


def _cost_cells(table: Table, sites: Sequence[str], served: Served, period: Ints) -> Codes:
    """Each kept row's place among the costs. The limit on cells keeps it within 32 bits."""
    slots = table.lookup("site", sites, "sites").astype(np.int32)
    unknown = (slots < 0) | (period < 0)
    slots += period.astype(np.int32) * len(sites)
    slots[unknown] = -1
    match = served_rows(table, served, slots)
    _report_unreached(table, served, match)
    cells = match.slots
    cells *= len(served.names)
    cells += match.customer
    return cells


def _report_unreached(table: Table, served: Served, match: Match) -> None:
    """A customer with no costs is one that no site reaches, unless there are signs of a misspelling."""
    if match.strangers:
        report_absent(table, match.absent, match.strangers, "give its unit cost from at least one site")
    elif match.absent:
        table.findings.note(f"no site can serve {quote_some(match.absent)}.", kind="unreachable")
        for name in match.absent[:5]:
            if other := twin(name, served.names):
                table.findings.fault(
                    f"the customer {quote(name)} has no costs in {table.source}",
                    f"did you mean {quote(other)}?",
                    kind="unknown_name",
                    source=served.source,
                    table=served.table,
                    value=name,
                )


def _cost_periods(table: Table, periods: Sequence[str] | None) -> tuple[tuple[str, ...], Ints]:
    if not table.has("period") or table.blanks("period").all():
        return (), np.broadcast_to(np.int64(0), len(table))
    if periods is None:
        own = table.periods("period")
        return own.values, own.codes
    period = table.lookup_periods("period", periods)
    for place in np.flatnonzero(np.bincount(period + 1, minlength=len(periods) + 1)[1:] == 0)[:5]:
        table.findings.fault(
            f"there are no costs for the period {quote(periods[place])}",
            "add them, or delete the period column if costs never change",
            kind="missing_period",
            value=periods[place],
        )
    return tuple(periods), period
