"""The bundled towns, states, countries and US postcodes. Each file is read when it is first needed."""

import lzma
import re
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from histopt.arrays import Floats
from histopt.io.places.spelling import keys_of, place_key

DATA = Path(__file__).with_name("data")
POPULATION_STEPS = 10  # a town's population is stored as its logarithm, in this many steps to a power of ten
# Many of a town's other names are old or rare, so it counts for less under them. Large ones have many in use.
_OTHER_NAME, _OTHER_NAME_OF_LARGE, _LARGE = 0.1, 0.5, 200_000
_ZIP = re.compile(r"([0-9]{3,5})(?:\.0+|[- ][0-9]{4})?|([0-9]{4,5})[0-9]{4}")

Kind = Literal["town", "postcode", "state", "country"]


class Place(NamedTuple):
    kind: Kind
    name: str
    regions: tuple[str, ...]  # the codes of its country and of its states, as ("US", "US-TX")
    lon: float
    lat: float
    weight: float = 1.0  # how likely it is to be meant by the name that found it: about its population

    @property
    def country(self) -> str:
        return self.regions[0]

    def __str__(self) -> str:
        around = [_regions()[0][code].name for code in self.regions[1::-1]]
        return ", ".join([self.name, *around[{"state": 1, "country": 2}.get(self.kind, 0) :]])


def towns_called(name: str, countries: list[str] | None = None) -> list[Place]:
    """In these countries, or anywhere."""
    keys = keys_of(name)
    for key in keys:
        if found := [town for code in countries or _town_texts() for town in towns_under(key, code)]:
            return found
    return []


def towns_under(key: str, country: str) -> list[Place]:
    lines = _town_index(country).get(key)
    return [_town(line, key) for line in lines] if lines else []


@cache
def town_keys(country: str, initial: str) -> list[str]:
    return [key for key in _town_index(country) if key.startswith(initial)]


def regions_called(name: str, kind: Kind) -> list[Place]:
    found = ([each for each in _regions()[1].get(key, ()) if each.kind == kind] for key in keys_of(name))
    return next(filter(None, found), [])


def region(code: str) -> Place:
    return _regions()[0][code]


def us_postcode(text: str) -> Place | None:
    """Also with its leading zeros lost, or with four more digits."""
    match = _ZIP.fullmatch(text)
    code = (match[1] or match[2]).zfill(5) if match else ""
    if not code or code not in _postcodes():
        return None
    lon, lat = _postcodes()[code].split("\t")
    return Place("postcode", code, ("US",), float(lon), float(lat))


def unit_vectors(points: Floats) -> Floats:
    """Rows of (lon, lat) as points on a sphere of radius 1."""
    lon, lat = np.radians(points).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _text(name: str) -> str:
    return lzma.decompress((DATA / f"{name}.tsv.xz").read_bytes()).decode()


def _town(line: str, key: str) -> Place:
    country, states, lon, lat, size, name, _ = line.split("\t")
    weight = 10 ** (int(size) / POPULATION_STEPS)
    if place_key(name) != key:
        weight *= _OTHER_NAME_OF_LARGE if weight > _LARGE else _OTHER_NAME
    return Place("town", name, (country, *states.split()), float(lon), float(lat), weight)


@cache
def _town_texts() -> dict[str, str]:
    """Each country's lines, which stand together."""
    text, texts, start = _text("towns"), {}, 0
    while start < len(text):
        code = text[start : start + 2]
        following = re.compile(f"\n(?!{code})").search(text, start)
        assert following is not None
        texts[code], start = text[start : following.start()], following.end()
    return texts


@cache
def _town_index(country: str) -> dict[str, tuple[str, ...]]:
    index: dict[str, tuple[str, ...]] = {}
    for line in _town_texts().get(country, "").splitlines():
        _, name, others = line.rsplit("\t", 2)
        for key in filter(None, (place_key(name), *others.split("|"))):
            index[key] = (*index.get(key, ()), line)
    return index


@cache
def _regions() -> tuple[dict[str, Place], dict[str, list[Place]]]:
    """By code, and by the key of each name."""
    by_code, by_key = {}, defaultdict(list)
    for line in _text("regions").splitlines():
        code, lon, lat, people, name, others = line.split("\t")
        kind: Kind = "country" if len(code) == 2 else "state"
        codes = tuple(dict.fromkeys([code[:2], code]))
        by_code[code] = Place(kind, name, codes, float(lon), float(lat), float(people))
        for key in filter(None, (place_key(name), *others.split("|"))):
            by_key[key].append(by_code[code])
    return by_code, dict(by_key)


@cache
def _postcodes() -> dict[str, str]:
    return {line[:5]: line[6:] for line in _text("postcodes").splitlines()}
