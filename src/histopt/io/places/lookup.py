"""From addresses to places. Whatever is less than sure comes with its doubt."""

import difflib
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from histopt.io.places import gazetteer
from histopt.io.places.gazetteer import Kind, Place, regions_called, towns_called
from histopt.io.places.spelling import parts_of, place_key

SAME_PLACE_KM = 25
MOST_RESPELLED = 300  # unknown names for which a near spelling is sought, since that is slow
_RIVAL = 1 / 20  # a namesake that is this likely makes a name ambiguous
_NEAR_POSTCODE_KM, _NEAR_STATE_KM = 80, 150
_WELL_KNOWN = 5_000  # people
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

    @property
    def countries(self) -> list[str]:
        return sorted({each.country for each in self.regions})

    def holds(self, place: Place) -> bool:
        return not self.regions or any(each.regions[-1] in place.regions for each in self.regions)


def locate(addresses: Sequence[Address], country: str | None = None) -> list[Found | None]:
    """`country` is the code for addresses that name none. Without it, each is read in the others' light."""
    finder = _Finder(addresses, country)
    choices = {address: finder.choices(address) for address in dict.fromkeys(addresses)}
    votes = Counter(_largest(each.places).country for each in choices.values() if each.places)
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

    def choices(self, address: Address) -> _Choices:
        area = self._area(address.state, address.country)
        name, towns = address.city, self._towns(address.city, area)
        if not towns and len(parts := parts_of(name)) > 1:
            name, area = parts[0], self._narrowed(area, address, parts[1:])
            towns = self._towns(name, area)
        is_us = "US" in area.countries or not area.regions
        postcode = gazetteer.us_postcode(address.postcode) if is_us else None
        near = _around(postcode, towns, SAME_PLACE_KM) or _around(postcode, towns, _NEAR_POSTCODE_KM)
        is_sure = area.country is not None or self._codes_are_us
        if near or towns:
            if postcode and is_sure and not near and not address.state:
                return _Choices([postcode], "no town of that name lies near its postcode")
            return _Choices(near or towns, "" if near else area.doubt)
        if postcode and is_sure:
            return _Choices([postcode], "the town is unknown" if name else "")
        return self._fallback(name, address, area)

    def _area(self, state: str, country: str) -> _Area:
        land = country_called(country) if country else self._default
        states = regions_called(state, "state") if state else []
        states = [each for each in states if land is None or each.country == land.country]
        doubt = "the country is unknown" if country and land is None else ""
        return _Area(states or ([land] if land else []), land, doubt)

    def _narrowed(self, area: _Area, address: Address, qualifiers: list[str]) -> _Area:
        """By what follows the town's name. 'CA' may be California or Canada, and the town decides."""
        for text in qualifiers:
            words = " ".join(word for word in text.split() if not word.isdigit())
            states = [each for each in regions_called(words, "state") if area.holds(each)]
            lands = [] if address.country or address.state else regions_called(words, "country")
            if states or (lands and area.regions in ([], [self._default])):
                area = replace(area, regions=states + lands)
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
            if respelled := self._respelled(name, area):
                return _Choices(respelled, "the spelling differs")
        for kind in ("state", "country"):
            if len(name) > 3 and (regions := list(filter(area.holds, regions_called(name, kind)))):
                return _Choices(regions, f"it is a {kind}, not a town")
        # The default country is no ground for placing what may be no address at all.
        is_named = bool(address.country) or area.regions != [self._default]
        return _Choices(area.regions if is_named else [], "the town is unknown")

    def _without_town(self, address: Address, area: _Area) -> _Choices:
        has_state = bool(address.state) and any(each.kind == "state" for each in area.regions)
        if not (has_state or address.country):
            return _Choices([])
        if address.state and not has_state:
            return _Choices(area.regions, "the state is unknown")
        return _Choices(area.regions, "the postcode is unknown" if address.postcode else area.doubt)

    def _respelled(self, name: str, area: _Area) -> list[Place]:
        key = place_key(name)
        if len(key) < 5 or self._respellings <= 0:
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
    """By size, and by how many of the other addresses lie in the same country."""
    if len(choices.places) == 1:
        return Found(choices.places[0], choices.doubt)
    largest = _largest(choices.places)
    others = votes - Counter([largest.country])
    count = others.total()
    # The more the others are scattered, the less it counts against a country that none of them lies there.
    anywhere = max(0.005, 1 - max(others.values(), default=0) / max(count, 1) + 0.5 / (count + 1))

    def likelihood(place: Place) -> float:
        return place.weight * (others[place.country] / max(count, 1) + anywhere)

    best, *rest = sorted(choices.places, key=likelihood, reverse=True)
    rival = next((place for place in rest if apart_km(place, best) > SAME_PLACE_KM), None)
    if rival is None or (likelihood(rival) < _RIVAL * likelihood(best) and rival.weight < best.weight):
        return Found(best, choices.doubt)
    return Found(best, choices.doubt or f"it could also be {rival}")
