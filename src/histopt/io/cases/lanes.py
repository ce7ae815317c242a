"""The distance and the price of each pair of site and customer."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.io.cases import places
from histopt.io.cases.matching import refuse_repeats, twin
from histopt.io.limits import ARRAY_CELLS
from histopt.io.options import NetworkOptions
from histopt.io.tables import Labels, Table
from histopt.io.tables.names import cell_text, fold, quote, quote_some, suggest
from histopt.io.tables.values.labels import positions
from histopt.network.case import Geography
from histopt.words import counted

KM_PER_MILE = 1.609344
_MOST_COMPARED = 50
_UNITS = {"mi": re.compile(r"\b(mi|miles?)\b"), "km": re.compile(r"\b(kms?|kilomet(er|re)s?)\b")}


def computed(where: Geography, options: NetworkOptions) -> Floats:
    """x and y are in the unit of distance already."""
    distance = places.distances(where)
    if (circuity := options.get("circuity") or 1.0) != 1:
        distance *= circuity
    if where.spherical and options.get("distance_unit") == "mi":
        distance /= KM_PER_MILE
    return distance


def unit_of(table: Table | None, where: Geography | None, options: NetworkOptions) -> str | None:
    """As it was given, or as a header such as 'Distance (mi)' says."""
    given = options.get("distance_unit")
    if table is None:
        return given or ("km" if where is not None and where.spherical else None)
    header = "" if table.wide else cell_text(table.columns["distance"].header(0))
    own = next(
        (unit for unit, words in _UNITS.items() if words.search(header.lower().replace("_", " "))), None
    )
    if given and own and given != own:
        table.findings.fault(
            f"the column {quote(header)} is in {own}, but --distance-unit is {given}",
            f"give --distance-unit {own}, or convert the column",
            kind="bad_option",
            value=given,
        )
    return given or own


def priced(distance: Floats, options: NetworkOptions) -> Floats:
    """Unit costs. A pair without a distance stays forbidden, even at a rate of 0."""
    rate = options.get("rate")
    cost = np.full_like(distance, np.inf)
    np.multiply(distance, 1.0 if rate is None else rate, out=cost, where=np.isfinite(distance))
    return np.maximum(cost, options.get("min_charge") or 0.0, out=cost)[None]


def read_pairs(
    table: Table, field: str, sites: Sequence[str], customers: Sequence[str], symmetric: bool
) -> Floats:
    """A value for each site and customer, or inf. The table may hold other places too."""
    ARRAY_CELLS.enforce(len(sites) * len(customers), table.source, "sites by customers")
    if table.has("period") and not table.blanks("period").all():
        table.findings.fault(
            "--symmetric does not mirror costs by period", "give both halves", kind="bad_option"
        )
    origins, ends = table.names("site"), table.names("customer")
    # What is written overrules its mirror image, so it comes last.
    ways = [(ends, origins)] * symmetric + [(origins, ends)]
    cells = [_cells(here, there, sites, customers) for here, there in ways]
    is_used = np.any([each >= 0 for each in cells], axis=0)
    used = replace(table)
    used.keep(is_used)
    values = np.full(len(table), np.inf)
    values[is_used] = used.numbers(field, blank=np.inf) if len(used) else []

    pairs = np.full((len(sites), len(customers)), np.inf)
    if symmetric:
        same = positions(sites, customers)
        pairs[np.flatnonzero(same >= 0), same[same >= 0]] = 0.0
    for each in cells:
        is_own = (each >= 0) & ~np.isinf(values)
        pairs.ravel()[each[is_own]] = values[is_own]
    listed = [*origins.values, *ends.values]
    _require_all(table, "site", sites, listed if symmetric else origins.values, customers, symmetric)
    _require_all(table, "customer", customers, listed if symmetric else ends.values, sites, symmetric)
    if not is_used.all():
        _report_strangers(table, {"site": origins, "customer": ends}, is_used, pairs, sites, customers)
    table.keep(is_own)
    refuse_repeats(table, cells[-1][is_own].astype(np.int32), field, "site and customer")
    return pairs


def _cells(here: Labels, there: Labels, sites: Sequence[str], customers: Sequence[str]) -> Ints:
    """Each row's place among the pairs, or -1."""
    site, customer = (
        here.spread(positions(here.values, sites)),
        there.spread(positions(there.values, customers)),
    )
    return np.where((site >= 0) & (customer >= 0), site * len(customers) + customer, -1)


def _report_strangers(
    table: Table,
    labels: Mapping[str, Labels],
    is_used: Bools,
    pairs: Floats,
    sites: Sequence[str],
    customers: Sequence[str],
) -> None:
    """A name that the case does not have is a misspelling if it is nearly one that lacks a pair."""
    gaps, own, strangers = np.isinf(pairs), [*sites, *customers], dict[str, None]()
    lacking = list(compress(own, np.concatenate([gaps.any(axis=1), gaps.any(axis=0)])))[:1000]
    for key, names in labels.items():
        unknown = np.flatnonzero(positions(names.values, own) < 0).tolist()
        strangers |= dict.fromkeys(names.values[code] for code in unknown)
        for code in unknown[:_MOST_COMPARED]:
            if meant := twin(names.values[code], lacking):
                row = int(np.argmax(names.codes == code))
                table.fault(
                    row, key, f"is no place of the case; did you mean {quote(meant)}?", "unknown_name"
                )
    dropped = counted(int((~is_used).sum()), "cell" if table.wide else "row")
    table.findings.note(
        f"dropped {dropped} that are for no pair of the case"
        + f": {quote_some(list(strangers))}" * bool(strangers)
        + ".",
        kind="pairs_dropped",
        warning=bool(strangers and lacking),
    )


def _require_all(
    table: Table,
    field: str,
    names: Sequence[str],
    listed: Sequence[str],
    others: Sequence[str],
    mirrored: bool,
) -> None:
    absent = [names[place] for place in np.flatnonzero(positions(names, listed) < 0).tolist()]
    if absent:
        own = set(map(fold, names))
        close = suggest(absent[0], [name for name in listed if fold(name) not in own])
        may_be_half = not mirrored and (positions(absent, others) >= 0).all()
        table.findings.fault(
            f"there is nothing for the {field}{'s' * (len(absent) > 1)} {quote_some(absent)}",
            "if this is half a table, give --symmetric"
            if may_be_half
            else "add the rows" + close.replace("did you mean", "is it the one spelled"),
            kind="missing_lanes",
            value=absent[0],
            flags=(("symmetric", ""),) * bool(may_be_half),
        )


def note_gaps(table: Table, pairs: Floats, what: str, consequence: str, may_be_half: bool) -> None:
    if missing := int(np.isinf(pairs).sum()):
        is_half = may_be_half and missing > 0.4 * pairs.size
        table.findings.note(
            f"{missing:,} of {pairs.size:,} {what} are missing or blank, {consequence}" + "." * (not is_half),
            "if this is half a table, give --symmetric" * is_half,
            kind="pairs_forbidden",
            warning=is_half,
            flags=(("symmetric", ""),) * is_half,
        )
