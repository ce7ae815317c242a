"""The distance and the price of each pair of site and customer."""

import re
from collections.abc import Sequence

import numpy as np

from histopt.arrays import Floats
from histopt.io.cases import places
from histopt.io.cases.matching import refuse_repeats
from histopt.io.limits import ARRAY_CELLS
from histopt.io.options import NetworkOptions
from histopt.io.tables import Table
from histopt.io.tables.names import cell_text, fold, quote, quote_some, suggest
from histopt.io.tables.values.labels import positions
from histopt.network.case import Geography
from histopt.words import counted

KM_PER_MILE = 1.609344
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
    values = table.numbers(field, blank=np.inf)
    pairs, is_used = np.full((len(sites), len(customers)), np.inf), np.zeros(len(table), dtype=bool)
    if symmetric:
        same = positions(sites, customers)
        pairs[np.flatnonzero(same >= 0), same[same >= 0]] = 0.0
    # What is written overrules its mirror image, so it comes last.
    for here, there in [(ends, origins)] * symmetric + [(origins, ends)]:
        site, customer = (
            here.spread(positions(here.values, sites)),
            there.spread(positions(there.values, customers)),
        )
        is_own = (site >= 0) & (customer >= 0)
        is_used |= is_own
        is_own &= ~np.isinf(values)
        pairs[site[is_own], customer[is_own]] = values[is_own]
    listed = [*origins.values, *ends.values]
    _require_all(table, "site", sites, listed if symmetric else origins.values, customers, symmetric)
    _require_all(table, "customer", customers, listed if symmetric else ends.values, sites, symmetric)
    if not is_used.all():
        others = counted(int((~is_used).sum()), "cell" if table.wide else "row")
        table.findings.note(f"dropped {others} of places that the case does not have.", kind="pairs_dropped")
    table.keep(is_own)
    refuse_repeats(
        table, (site * len(customers) + customer)[is_own].astype(np.int32), field, "site and customer"
    )
    return pairs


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
