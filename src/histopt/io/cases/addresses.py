"""Where the sites or the customers are, by a table's coordinates, points, towns, postcodes or names."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from histopt.arrays import Floats, Ints
from histopt.io.cases.places import Places, read_points
from histopt.io.places import Address, Found, Place, locate, named_kind, parse_point
from histopt.io.places.lookup import SAME_PLACE_KM, apart_km
from histopt.io.places.notes import note_guesses, note_places
from histopt.io.places.spelling import place_key
from histopt.io.tables import Table
from histopt.io.tables.layout import ADDRESS_FIELDS, COORDINATES
from histopt.io.tables.names import cell_text, quote, quote_some
from histopt.io.tables.values.labels import positions
from histopt.messages import Details
from histopt.words import listing

_WIDEST_TOWN_KM = 100


@dataclass(frozen=True)
class _Entry:
    """One of the different things that the rows of a name say."""

    row: int
    address: Address
    found: Found | None
    is_exact: bool  # by coordinates or a point


def tells_places(table: Table) -> bool:
    return any(_is_filled(table, name) for name in (*COORDINATES, *ADDRESS_FIELDS))


def _is_filled(table: Table, name: str) -> bool:
    return table.has(name) and not table.blanks(name).all()


class Locator:
    """Places the `names` that stand in the column `key`, on one row each or, in a history, on many."""

    def __init__(self, table: Table, key: str, names: tuple[str, ...], country: str | None) -> None:
        self._table, self._key, self._names, self._country = table, key, names, country
        self._fields = [name for name in ADDRESS_FIELDS if _is_filled(table, name)]
        # Who names customers by their state wants them there, whatever towns the orders came from.
        if self._is_key("state") or self._is_key("country"):
            coarse = ("state", "country") if self._is_key("state") else ("country",)
            self._fields = [name for name in self._fields if name in coarse]
        self._by_name: str | None = None  # the field for which the names themselves stand

    def _header(self, name: str) -> str:
        return cell_text(self._table.columns[name].header(0))

    def _is_key(self, name: str) -> bool:
        return self._table.has(name) and self._header(name) == self._header(self._key)

    def look_up(self, given: Places | None, demand: Floats | None, needed: bool) -> Places:
        """Fill in what `given` lacks. Plain names are tried as places only where distances are `needed`."""
        table = self._table
        labels = table.names(self._key, blank=True)
        owner = labels.spread(positions(labels.values, self._names))
        points = given.points if given else read_points(table)
        if False in points and True not in points:
            return given or self._on_a_plane(owner, points[False])
        entries = self._entries(owner, points.get(True), needed)
        if not entries:
            return given or Places(table, self._names, {})
        chosen = [self._choose(entries.get(number, [])) for number in range(len(self._names))]
        found = [entry and entry.found for entry in chosen]
        where = np.array([(each.place.lon, each.place.lat) if each else (np.nan, np.nan) for each in found])
        looked_up = {
            name: entry.found
            for name, entry in zip(self._names, chosen, strict=True)
            if entry and entry.found and not entry.is_exact
        }
        if not self._refuse_scattered(entries) and looked_up:
            self._note(looked_up, demand)
        self._refuse_unplaced(chosen, owner)
        return Places(table, self._names, {True: where}, looked_up, is_checked=True)

    def _on_a_plane(self, owner: Ints, points: Floats) -> Places:
        rows = np.flatnonzero((owner >= 0) & ~np.isnan(points).any(axis=1))
        where = np.full((len(self._names), 2), np.nan)
        where[owner[rows[::-1]]] = points[rows[::-1]]
        moved = rows[(where[owner[rows]] != points[rows]).any(axis=1)]
        self._table.fault(moved, self._key, "has another x and y in an earlier row; give it one place")
        first = np.unique(owner, return_index=True)[1]
        unplaced = first[(owner[first] >= 0) & np.isnan(where[owner[first], 0])]
        self._table.fault(unplaced, self._key, "has no x and y; fill them in", "blank")
        return Places(self._table, self._names, {False: where}, is_checked=True)

    def _entries(self, owner: Ints, points: Floats | None, needed: bool) -> dict[int, list[_Entry]]:
        columns = {name: self._table.columns[name].distinct() for name in self._fields}
        telling: dict[str, Ints | Floats] = {name: codes for name, (codes, _) in columns.items()}
        telling["owner"] = owner
        telling |= {} if points is None else {"lon": points[:, 0], "lat": points[:, 1]}
        rows = np.flatnonzero(~pd.DataFrame(telling).duplicated().to_numpy() & (owner >= 0)).tolist()
        texts = {name: list(map(cell_text, cells[codes[rows]])) for name, (codes, cells) in columns.items()}
        blank = [""] * len(rows)
        addresses = list(map(Address, *(texts.get(name, blank) for name in Address._fields)))
        exact = [
            self._exact(row, points, text) for row, text in zip(rows, texts.get("point", blank), strict=True)
        ]
        if needed and not ({"city", "postcode"} & texts.keys() or any(exact)):
            addresses = self._with_names(addresses, [self._names[number] for number in owner[rows]])
        if not (self._fields or self._by_name or points is not None):
            return {}
        sought = [address for address, known in zip(addresses, exact, strict=True) if not known]
        answers, entries = iter(locate(sought, self._country)), defaultdict(list)
        for row, address, known in zip(rows, addresses, exact, strict=True):
            entries[int(owner[row])].append(_Entry(row, address, known or next(answers), known is not None))
        return entries

    def _exact(self, row: int, points: Floats | None, text: str) -> Found | None:
        point = None if points is None or np.isnan(points[row]).any() else (points[row, 0], points[row, 1])
        if point is None and text and text.upper() != "POINT EMPTY":
            point = parse_point(text)
            # A column of that name may hold something else, such as the codes of delivery points.
            if point is None and "(" in text:
                self._table.fault(row, "point", "is no point on the globe; write it as POINT (lon lat)")
        return None if point is None else Found(Place("town", f"{point[1]:g}, {point[0]:g}", (), *point))

    def _with_names(self, addresses: list[Address], names: list[str]) -> list[Address]:
        if self._is_key("state") or self._is_key("country") or "+" in self._header(self._key):
            return addresses
        as_towns = [address._replace(city=name) for address, name in zip(addresses, names, strict=True)]
        kind = named_kind(as_towns, self._country)
        field = "city" if kind == "town" else kind
        if field is None or field in self._fields:
            return addresses
        self._by_name = field
        return [address._replace(**{field: name}) for address, name in zip(addresses, names, strict=True)]

    def _telling(self, entries: list[_Entry]) -> list[_Entry]:
        """The most exact of a name's entries, for a row may leave its place blank."""
        placed = [entry for entry in entries if entry.found]
        return (
            [entry for entry in placed if entry.is_exact]
            or [entry for entry in placed if entry.address.city]
            or [entry for entry in placed if entry.address.postcode]
            or [entry for entry in placed if entry.address.state]
            or placed
        )

    def _choose(self, entries: list[_Entry]) -> _Entry | None:
        return next(iter(self._telling(entries) or entries), None)

    def _refuse_scattered(self, entries: dict[int, list[_Entry]]) -> bool:
        pairs = []
        for own in entries.values():
            first, *others = self._telling(own) or own
            if other := next((each for each in others if self._are_apart(first, each)), None):
                pairs.append((first, other))
        if not pairs:
            return False
        first, other = pairs[0]
        assert first.found and other.found
        fields: list[str] = [name for name in ("city", "state") if name in self._fields]
        if "country" in self._fields and len(self._table.columns["country"].distinct()[1]) > 1:
            fields.append("country")
        if "city" not in fields and "postcode" in self._fields:
            fields = ["postcode"]
        if first.is_exact:
            fields = ["lat", "lon"] if self._table.has("lat") else ["point"]
        clause = f"{self._key}={'+'.join(map(self._header, fields))}"
        more = f", and {len(pairs) - 1:,} more are in several places" * (len(pairs) > 1)
        cell = self._table.cell(other.row, self._key, "several_places")
        places = [str(each.address) or each.found.place.name for each in pairs[0] if each.found]
        self._table.findings.fault(
            f"{quote(cell['value'])} is in {quote(places[1])} here but in {quote(places[0])} in row "
            f"{self._table.row_number(first.row, self._key)}{more}",
            f"make each place a {self._key} with --column {quote(clause) if ' ' in clause else clause}",
            **cell | Details(flags=(("columns", clause),)),
        )
        return True

    def _are_apart(self, one: _Entry, other: _Entry) -> bool:
        if one.found is None or other.found is None:
            return False
        apart = apart_km(one.found.place, other.found.place)
        if one.is_exact or not one.address.city:
            return apart > (SAME_PLACE_KM if one.is_exact or one.address.postcode else 0)
        is_one_town = place_key(one.address.city) == place_key(other.address.city) or self._is_key("postcode")
        return apart > (_WIDEST_TOWN_KM if is_one_town else 0)

    def _refuse_unplaced(self, chosen: Sequence[_Entry | None], owner: Ints) -> None:
        table, header = self._table, self._header(self._key)
        lost = [
            (name, each) for name, each in zip(self._names, chosen, strict=True) if not (each and each.found)
        ]
        if not lost:
            return
        rows = {entry.row: entry for _, entry in lost if entry}
        aim = "" if table.findings.table == "history" else f"{table.findings.table}."
        tests = [f"{aim}{header}!={name}" for name, entry in lost if entry]
        listed_in = "a customers table" if table.findings.table in ("history", "demand") else "this table"

        def problem(row: int) -> str:
            address = str(rows[row].address)
            is_name = address == self._names[owner[row]]
            why = "is no known place" if is_name else f"is in {quote(address)}, which is no known place"
            why += ", and there is no costs table" * bool(self._by_name)
            remedy = f"give its lat and lon in {listed_in}, or leave it out with --where"
            return f"{(why if address else 'has no place').replace(';', ',')}; {remedy}"

        # To leave out much of the case is no remedy to paste.
        is_few = len(lost) <= max(5, len(chosen) // 100) and len(lost) < len(chosen) / 3
        flags = tuple(("where", test) for test in tests) * is_few
        table.fault(np.array(sorted(rows), dtype=np.int64), self._key, problem, "unknown_place", flags)
        if unseen := [name for name, entry in lost if entry is None]:
            remedy = "give lat and lon, or a city, in the table that lists them"
            table.findings.fault(f"no row places {quote_some(unseen)}", remedy, kind="unknown_place")

    def _note(self, found: dict[str, Found], demand: Floats | None) -> None:
        by = [quote(self._header(name)) for name in self._fields if name != "point"]
        by = [f"their names, each taken for a {self._by_name}"] * bool(self._by_name) + by
        is_bold = self._by_name is not None and not (self._fields or self._country)
        shares = (
            None
            if demand is None or not demand.sum()
            else dict(zip(self._names, demand / demand.sum(), strict=True))
        )
        note_places(self._table.findings, found, self._key, listing(by), is_bold)
        note_guesses(self._table.findings, found, self._key, shares)


def with_places(
    given: Places | None,
    table: Table,
    key: str,
    names: tuple[str, ...],
    demand: Floats | None,
    country: str | None,
    needed: bool,
) -> Places:
    """`given` are the table's own coordinates, if it has one row for each name."""
    plain = given or Places(table, names, {})
    has_address = any(_is_filled(table, name) for name in ADDRESS_FIELDS)
    if given and (given.is_complete or (given.points and not has_address)):
        return given
    if needed:
        return Locator(table, key, names, country).look_up(given, demand, needed)
    if not tells_places(table):
        return plain
    aside = table.findings.aside()
    found = Locator(replace(table, findings=aside), key, names, country).look_up(given, demand, needed)
    if table.findings.adopt(aside, "Until then there is no map.", "no_coordinates", warning=False):
        return replace(found, table=table)
    return replace(plain, is_checked=True)
