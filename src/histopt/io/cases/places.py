"""The sites and customers tables, their coordinates and the distances between them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from histopt.arrays import Floats, Ints
from histopt.io.findings import Findings
from histopt.io.limits import CUSTOMERS, SITES, Limit
from histopt.io.places import Found
from histopt.io.tables import Table
from histopt.io.tables.names import header_key, quote, quote_some
from histopt.messages import Details
from histopt.network.case import Geography
from histopt.network.features import ATTRIBUTES
from histopt.network.features.base import Attribute
from histopt.words import listing

EARTH_RADIUS_KM = 6371.0088  # the mean radius
_BLOCK_CELLS = 2**18


@dataclass(frozen=True, eq=False)
class Places:
    table: Table
    names: tuple[str, ...]
    points: dict[bool, Floats]  # under True (lon, lat), under False (x, y); NaN where blank
    looked_up: Mapping[str, Found] = field(default_factory=dict)
    is_checked: bool = False  # whatever is missing has been reported

    @property
    def is_complete(self) -> bool:
        return any(not np.isnan(points).any() for points in self.points.values())

    def only(self, chosen: Ints) -> "Places":
        names = tuple(self.names[place] for place in chosen)
        return replace(self, names=names, points={kind: own[chosen] for kind, own in self.points.items()})


def site_names(table: Table) -> tuple[str, ...]:
    return _unique_names(table, "site", SITES)


def customer_names(table: Table) -> tuple[str, ...]:
    return _unique_names(table, "customer", CUSTOMERS)


def _unique_names(table: Table, field: str, limit: Limit) -> tuple[str, ...]:
    """Also leaves the table with one row for each name."""
    limit.enforce(len(table), table.source)
    labels = table.names(field)
    rows = np.flatnonzero(labels.codes >= 0)
    first = rows[np.unique(labels.codes[rows], return_index=True)[1]]
    table.fault(
        np.setdiff1d(rows, first),
        field,
        lambda row: (
            f"is also in row {table.row_number(first[labels.codes[row]], field)}; name each {field} once"
        ),
        "repeated",
    )
    table.keep(np.isin(np.arange(len(table)), first))
    return labels.values


def read_attributes(tables: Mapping[str, Table], sites: tuple[str, ...] | None) -> dict[str, NDArray[Any]]:
    """The features' columns in which anything stands."""
    found: dict[str, NDArray[Any]] = {}
    for name, attribute in ATTRIBUTES.items():
        table = tables.get(attribute.table)
        if table is None or not table.has(name) or table.blanks(name).all():
            continue
        if attribute.kind == "number":
            found[name] = table.numbers(name, blank=float(attribute.default))
        elif attribute.kind == "word":
            found[name] = _words(table, attribute)
        elif sites is not None:
            found[name] = table.lookup(name, sites, "sites", blank=True)
        if attribute.note:
            used = f"used the column {quote(name)}: {attribute.note}"
            table.findings.note(used, "rename it to leave it out", kind="column_used")
    return found


def _words(table: Table, attribute: Attribute) -> NDArray[np.str_]:
    name, words = attribute.name, attribute.words
    meanings = {header_key(spelling): word for word in words for spelling in (word, *words[word])}
    texts = table.texts(name, blank=True)
    meant = np.array([meanings.get(header_key(text), "") if text else attribute.default for text in texts])
    table.fault(meant == "", name, f"is not a {name}; write {listing(words, conjunction='or')}")
    return meant


def read_points(table: Table) -> dict[bool, Floats]:
    points = {}
    for spherical, pair in ((True, ("lon", "lat")), (False, ("x", "y"))):
        present = [name for name in pair if table.has(name) and not table.blanks(name).all()]
        if len(present) == 1:
            absent = pair[pair[0] in present]
            table.findings.fault(
                f"there is a {present[0]} but no {absent}",
                "give both, or neither",
                kind="missing_column",
                value=absent,
            )
        if len(present) == 2:
            spans = (180.0, 90.0) if spherical else (np.inf, np.inf)
            points[spherical] = np.column_stack(
                [
                    table.numbers(name, -span, span, blank=np.nan)
                    for name, span in zip(pair, spans, strict=True)
                ]
            )
    if True in points:
        on_zero = (points[True] == 0).all(axis=1)
        # Geocoders answer 0, 0 for an address that they cannot find.
        if on_zero.any() and np.all(np.abs(points[True][~on_zero]).max(axis=1) > 20) and not on_zero.all():
            table.fault(
                on_zero, "lat", "with lon 0 is in the open sea, far from the rest; give the real place"
            )
    return points


def geography(
    sites: Places, customers: Places, needed: bool, lost: str, findings: Findings
) -> Geography | None:
    """The places of all, or None if some are unknown. That is a fault when costs have to come from them.

    `lost` is what the case otherwise goes without.
    """
    report = findings.fault if needed else findings.note
    shared = [spherical for spherical in sites.points if spherical in customers.points]
    if not shared:
        if sites.points and customers.points:
            report(
                "one has lat and lon, the other x and y",
                "use one kind in both",
                **_in_both(sites, customers, "mixed_coordinates"),
            )
        for places in (sites, customers):
            if not (places.points or places.is_checked) and (needed or sites.points or customers.points):
                purpose = "and there is no costs table" if needed else f"so {lost}"
                report(
                    f"it has no coordinates, {purpose}",
                    "add lat and lon, or x and y, or name a column of towns with --column city=HEADER",
                    kind="no_coordinates",
                    source=places.table.source,
                    table=places.table.findings.table,
                )
        return None
    spherical = shared[0]
    if not all([_complete(places, spherical, needed, lost) for places in (sites, customers)]):  # noqa: C419
        return None
    found = Geography(sites.points[spherical], customers.points[spherical], spherical)
    if spherical:
        _check_swap(found, sites, customers, findings)
    return found


def _in_both(sites: Places, customers: Places, kind: str) -> Details:
    """For a fault that may lie in either table. It points at the customers."""
    place = f"{sites.table.source} and {customers.table.source}"
    return Details(kind=kind, table="customers", source=customers.table.source, place=place)


def _complete(places: Places, spherical: bool, needed: bool, lost: str) -> bool:
    table, missing = places.table, np.isnan(places.points[spherical]).any(axis=1)
    if places.is_checked:
        return not missing.any()
    if needed:
        for name in ("lat", "lon") if spherical else ("x", "y"):
            table.fault(
                table.blanks(name), name, "is blank, and costs come from distances; fill it in", "blank"
            )
    elif missing.any():
        names = [places.names[row] for row in np.flatnonzero(missing)]
        table.findings.note(
            f"{quote_some(names)} lack coordinates, so {lost}.",
            kind="no_coordinates",
        )
    return not missing.any()


def _check_swap(found: Geography, sites: Places, customers: Places, findings: Findings) -> None:
    """Swapped columns are possible coordinates, but they put sites and customers in different lands."""
    sample = found.customers[:: 1 + len(found.customers) // 500]
    straight, swapped = (
        distances(Geography(found.sites, points, True)).min(axis=0) for points in (sample, sample[:, ::-1])
    )
    if np.median(straight) > 500 and np.median(swapped) < np.median(straight) / 10:
        findings.fault(
            f"customers lie about {np.median(straight):,.0f} km from the nearest site, but "
            f"{np.median(swapped):,.0f} km if lat and lon change places",
            "swap those columns in the table that has them wrong",
            **_in_both(sites, customers, "swapped_coordinates"),
        )
    elif customers.is_checked:
        return
    elif len(found.customers) == len(sample) and (far := (straight > 1000) & (swapped < straight / 10)).any():
        row = int(np.argmax(far))
        findings.note(
            f"{quote(customers.names[row])} is far from every site, but would be close if "
            "its lat and lon changed places",
            "check them",
            **customers.table.cell(row, "lat", "swapped_coordinates") | Details(place=customers.table.source),
        )


def distances(where: Geography) -> Floats:
    """Great-circle km or straight lines, (sites, customers). In blocks, to keep the scratch arrays small."""
    result = np.empty((len(where.sites), len(where.customers)))
    step = 1 + _BLOCK_CELLS // max(1, len(where.customers))
    for top in range(0, len(result), step):
        here, there = where.sites[top : top + step].T[:, :, None], where.customers.T
        result[top : top + step] = (
            _great_circle(here, there) if where.spherical else np.hypot(*(here - there[:, None]))
        )
    return result


def _great_circle(here: Floats, there: Floats) -> Floats:
    (lon, lat), (other_lon, other_lat) = np.radians(here), np.radians(there)
    haversine = (
        np.sin((lat - other_lat) / 2) ** 2
        + np.cos(lat) * np.cos(other_lat) * np.sin((lon - other_lon) / 2) ** 2
    )
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(haversine, 0, 1))))
