"""From addresses to places. Whatever is less than sure comes with its doubt."""

import difflib
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from histopt.io.places import gazetteer
from histopt.io.places.gazetteer import Kind, Place, regions_called, towns_called
from histopt.io.places.spelling import parts_of, place_key

SAME_PLACE_KM = 25
MOST_RESPELLED = 300  # unknown names for which a near spelling is sought, since that is slow
_RIVAL = 1 / 20  # a namesake that is this likely makes a name ambiguous
_NEAR_POSTCODE_KM, _NEAR_STATE_KM = 80, 150
_WELL_KNOWN, _LARGE = 5_000, 100_000  # people
_NEIGHBOURS_KM = 2_500
_US_TERRITORIES = ("PR", "GU", "VI", "AS", "MP")
_COMPASS = {"north", "south", "east", "west", "central", "centre", "center"}


class Address(NamedTuple):
    city: str = ""
    state: str = ""
    country: str = ""
    postcode: str = ""

    def __str__(self) -> str:
        return ", ".join(filter(None, (self.city, self.state, self.postcode, self.country)))


@dataclass(frozen=True)
class Found:
    place: Place
    doubt: str = ""  # why it may be the wrong place


@dataclass(frozen=True)
class _Choices:
    places: list[Place]
    doubt: str = ""


@dataclass(frozen=True)
class _Area:
    """Where an address says that its town lies."""

    regions: list[Place]  # any one of these; none if it does not say
    country: Place | None
    doubt: str = ""
    has_state: bool = False

    @property
    def countries(self) -> list[str]:
        return sorted({each.country for each in self.regions})

    def holds(self, place: Place) -> bool:
        return not self.regions or any(each.regions[-1] in place.regions for each in self.regions)


def locate(addresses: Sequence[Address], country: str | None = None) -> list[Found | None]:
    """`country` is the code for addresses that name none. Without it, each is read in the others' light."""
    choices, votes = _Finder(addresses, country).all_choices(addresses)
    found = {address: _likeliest(each, votes) if each.places else None for address, each in choices.items()}
    return [found[address] for address in addresses]


def country_called(name: str) -> Place | None:
    """Or the nation, such as Wales, that people give for a country."""
    found = regions_called(name, "country") or [s for s in regions_called(name, "state") if s.country == "GB"]
    return _largest(found) if found else None


def named_kind(addresses: Sequence[Address], country: str | None = None) -> Kind | None:
    """What most of these `city` texts plainly name: countries, towns, the states of one land, or nothing."""
    sample = addresses[:: 1 + len(addresses) // 200]
    named = [each for each in sample if len(key := place_key(each.city)) > 1 and key not in _COMPASS]
    named = [each for each in named if not any(map(str.isdigit, each.city))]
    if 3 * len(named) < 2 * len(sample) or not named:
        return None
    spelled = [each for each in named if not (len(each.city) < 4 and each.city.isascii())]
    finder = _Finder(spelled, country, respellings=0)
    towns = [(each, finder.choices(each)) for each in spelled]
    states = [{state.country for state in regions_called(each.city, "state")} for each in named]
    lands = Counter(code for codes in states for code in codes if country in (None, code))
    counts: dict[Kind, int] = {
        # A list of short codes fits countries and states by chance.
        "country": sum(bool(regions_called(each.city, "country")) for each in named) * bool(spelled),
        "town": sum(
            any(p.kind == "town" and (p.weight >= _WELL_KNOWN or each.state) for p in found.places)
            for each, found in towns
        ),
        "state": max(lands.values(), default=0) * bool(spelled or country),
    }
    kind = max(counts, key=counts.__getitem__)
    return kind if 3 * counts[kind] >= 2 * len(sample) else None


def apart_km(one: Place, other: Place) -> float:
    """Close enough to tell near from far."""
    east = ((one.lon - other.lon + 180) % 360 - 180) * math.cos(math.radians((one.lat + other.lat) / 2))
    return 111.2 * math.hypot(east, one.lat - other.lat)


class _Finder:
    def __init__(self, addresses: Sequence[Address], country: str | None, respellings: int = MOST_RESPELLED):
        self._default = None if country is None else gazetteer.region(country)
        self._respellings = respellings
        # Other countries' postcodes look the same, but many of them are not in use in the US.
        codes = {each.postcode for each in addresses if each.postcode and not each.country}
        self._codes_are_us = sum(gazetteer.us_postcode(code) is not None for code in codes) >= 0.9 * len(
            codes
        )

        self._usual: list[Place] = []  # the country in which most addresses lie

    def all_choices(self, addresses: Sequence[Address]) -> tuple[dict[Address, _Choices], Counter[str]]:
        """Also how many addresses seem to lie in each country."""
        choices = {address: self.choices(address) for address in dict.fromkeys(addresses)}
        votes = Counter(_largest(each.places).country for each in choices.values() if each.places)
        self._usual = [gazetteer.region(code) for code, count in votes.items() if 2 * count > votes.total()]
        return {
            address: own if own.places else self.choices(address) for address, own in choices.items()
        }, votes

    def choices(self, address: Address) -> _Choices:
        name, area, towns = self._read(address)
        is_us = "US" in area.countries or not area.regions
        postcode = gazetteer.us_postcode(address.postcode) if is_us else None
        if near := _around(postcode, towns, SAME_PLACE_KM) or _around(postcode, towns, _NEAR_POSTCODE_KM):
            return _Choices(near)
        if postcode and (area.country is not None or self._codes_are_us) and not (towns and area.has_state):
            return _Choices([postcode], "no town of that name lies there" if name else "")
        if towns and address.state and not area.has_state and _largest(towns).weight < _LARGE:
            return _Choices(towns, "the state is unknown")
        return _Choices(towns, area.doubt) if towns else self._fallback(name, address, area)

    def _read(self, address: Address) -> tuple[str, _Area, list[Place]]:
        """The town's own name in the text, the area that the address gives, and the towns so called there."""
        area = self._area(address.state, address.country)
        if (towns := self._towns(address.city, area)) or not (parts := parts_of(address.city)):
            return address.city, area, towns
        name, narrowed = parts[0], self._narrowed(area, address, parts[1:])
        if towns := self._towns(name, narrowed):
            return name, narrowed, towns
        if "(" in address.city and (towns := self._towns(name, area)):  # 'Dallas (DC)' is a warehouse
            return name, replace(area, doubt="it is not in the state in brackets"), towns
        first, _, last = name.rpartition(" ")  # as in 'Portland OR'
        is_code = first and (last.isupper() or len(last) > 3)
        if is_code and (within := self._narrowed(narrowed, address, [last])) is not narrowed:
            towns = self._towns(first, within)
            return (first, within, towns) if towns else (name, narrowed, [])
        return name, narrowed, []

    def _area(self, state: str, country: str) -> _Area:
        land = country_called(country) if country else self._default
        anywhere = regions_called(state, "state") if state else []
        states = [each for each in anywhere if land is None or each.country == land.country]
        if state and not states and (land is None or land.country == "US"):
            # Puerto Rico and Guam are written as states, and listed as countries.
            states = [each for each in regions_called(state, "country") if each.country in _US_TERRITORIES]
        if not states and not country:
            states = anywhere
        doubt = "the country is unknown" if country and land is None else ""
        return _Area(states or ([land] if land else []), land, doubt, bool(states))

    def _narrowed(self, area: _Area, address: Address, qualifiers: list[str]) -> _Area:
        """By what follows the town's name. 'CA' may be California or Canada, and the town decides."""
        for text in qualifiers:
            states = [each for each in regions_called(text, "state") if area.holds(each)]
            lands = [] if address.country or address.state else regions_called(text, "country")
            if states or (lands and area.regions in ([], [self._default])):
                area = replace(area, regions=states + lands, has_state=area.has_state or bool(states))
            elif inside := [each for each in area.regions if lands and each.country == lands[0].country]:
                area = replace(area, regions=inside)
        return area

    def _towns(self, name: str, area: _Area) -> list[Place]:
        return list(filter(area.holds, towns_called(name, area.countries))) if name else []

    def _fallback(self, name: str, address: Address, area: _Area) -> _Choices:
        """For an address without a town that is known there."""
        if not name:
            return self._without_town(address, area)
        if area.regions:
            beside = [
                town
                for town in towns_called(name, area.countries)
                if town.weight >= _WELL_KNOWN
                and any(apart_km(town, r) < _NEAR_STATE_KM for r in area.regions)
            ]
            if beside:
                return _Choices(beside, "that town lies in another state")
        if respelled := self._respelled(name, area if area.regions else replace(area, regions=self._usual)):
            return _Choices(respelled, "the spelling differs")
        for kind in ("state", "country"):
            if len(name) > 3 and (regions := list(filter(area.holds, regions_called(name, kind)))):
                return _Choices(regions, f"it is a {kind}, not a town")
        words = name.split()[:5]
        for start in (" ".join(words[:count]) for count in range(len(words) - 1, 0, -1)):
            towns = [town for town in self._towns(start, area) if town.weight >= _LARGE]
            if towns and len(start) > 3 and place_key(start) not in _COMPASS:
                return _Choices(towns, "only the start of the name is a town")
        return _Choices(area.regions, "the town is unknown")

    def _without_town(self, address: Address, area: _Area) -> _Choices:
        if not (area.has_state or address.country):
            return _Choices([])
        if address.state and not area.has_state:
            return _Choices(area.regions, "the state is unknown")
        return _Choices(area.regions, "the postcode is unknown" if address.postcode else area.doubt)

    def _respelled(self, name: str, area: _Area) -> list[Place]:
        key = place_key(name)
        if len(key) < 5 or self._respellings <= 0 or not area.regions:
            return []
        self._respellings -= 1
        return [
            town
            for code in area.countries
            for close in difflib.get_close_matches(key, gazetteer.town_keys(code, key[0]), 10, 0.85)
            for town in gazetteer.towns_under(close, code)
            if area.holds(town) and town.weight >= _WELL_KNOWN
        ]


def _around(centre: Place | None, places: list[Place], km: float) -> list[Place]:
    return [place for place in places if centre and apart_km(place, centre) < km]


def _largest(places: list[Place]) -> Place:
    return max(places, key=lambda place: place.weight)


def _likeliest(choices: _Choices, votes: Counter[str]) -> Found:
    """By size, and by how many of the other addresses lie in the same country or near it."""
    if len(choices.places) == 1:
        return Found(choices.places[0], choices.doubt)
    largest = _largest(choices.places)
    others = votes - Counter([largest.country])
    count = others.total()
    # The more the others are scattered, the less it counts against a country that none of them lies there.
    anywhere = max(0.005, 1 - max(others.values(), default=0) / max(count, 1) + 0.5 / (count + 1))

    @cache
    def odds(country: str) -> float:
        centre = gazetteer.region(country)
        near = sum(
            n for code, n in others.items() if apart_km(gazetteer.region(code), centre) < _NEIGHBOURS_KM
        )
        return others[country] / max(count, 1) + anywhere * max(0.02, (near + 1) / (count + 1))

    def likelihood(place: Place) -> float:
        return place.weight * odds(place.country)

    best, *rest = sorted(choices.places, key=likelihood, reverse=True)
    rival = next((place for place in rest if apart_km(place, best) > SAME_PLACE_KM), None)
    if rival is None or (likelihood(rival) < _RIVAL * likelihood(best) and rival.weight < best.weight):
        return Found(best, choices.doubt)
    return Found(best, choices.doubt or f"it could also be {rival}")
