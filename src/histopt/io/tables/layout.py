"""What a table should hold, and the other names under which people keep it."""

import difflib
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from histopt.io.tables.names import cell_text, header_key
from histopt.network.features import ATTRIBUTES

# Before a semicolon stand true synonyms; after it, words that count only when there is none of those.
_TIME_UNITS = "day, week, month, quarter, yearmonth, yearweek, week ending, week starting, ماه, هفته, روز"
_SYNONYMS = {
    "site": "facility, warehouse, depot, plant, dc, distribution center, distribution centre, hub, standort, "
    "سایت, انبار, تسهیل, تسهیلات, مرکز, کارخانه; location, from, origin, source, supplier, "
    "candidate, مکان, محل, مبدا",
    "customer": "client, cust, store, shop, demand point, kunde, cliente, مشتری, عميل, فروشگاه; "
    "market, region, zone, destination, to, account, city, منطقه, مقصد, شهر",
    "capacity": "cap, max capacity, maximum capacity, site capacity, kapazität, capacité, capacidad, "
    "ظرفیت, سعة; "
    "max throughput, throughput, supply, size",
    "fixed_cost": "fixed costs, fixed, fix cost, fixed charge, opening cost, open cost, setup cost, "
    "fixkosten, "
    "coût fixe, costo fijo, هزینه ثابت, هزینه احداث; cost, rent, هزینه",
    "lat": "latitude, breitengrad, latitud, عرض جغرافیایی",
    "lon": "longitude, lng, long, längengrad, longitud, طول جغرافیایی",
    "x": "x coordinate, x coord, coord x, easting",
    "y": "y coordinate, y coord, coord y, northing",
    "demand": "quantity, qty, demand quantity, demands, nominal demand, bedarf, nachfrage, menge, "
    "demande, demanda, "
    "تقاضا, طلب; volume, units, units sold, sales, orders, actual, actuals, amount, value, مقدار, فروش",
    "forecast": "forecasts, fcst, forecast demand, demand forecast, prediction, predicted, prognose, "
    "پیش بینی",
    "unit_cost": "unit costs, cost per unit, per unit cost, transport cost, shipping cost, stückkosten, "
    "هزینه واحد, هزینه حمل; cost, costs, rate, freight, kosten, هزینه",
    "period": f"time period, periode, periodo, دوره; date, time, t, تاریخ, {_TIME_UNITS}; year, سال",
    "date": "order date, datum, fecha, تاریخ, ds; period, time, timestamp, datetime, دوره, "
    f"{_TIME_UNITS}; year, سال",
    "share": "fraction, proportion, سهم",
    **{name: attribute.headers for name, attribute in ATTRIBUTES.items()},
}
COORDINATES = ("lat", "lon", "x", "y")
ADDRESS_FIELDS = ("point", "city", "state", "country", "postcode")
_PLACE_HEADERS = {
    "city": "town, city name, شهر",
    "state": "province, state/province, state code, state name, استان",
    "country": "country/region, country code, country name, کشور",
    "postcode": "postal code, zip, zip code, کد پستی",
}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+")
_NAMED = ("site", "customer", "plant", "product")
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]|[$€£]")
TIME_FIELDS = ("period", "date")
EXACT_FIELDS = ("row", "column", "parameter", "sees")  # a model's own names, in which every character counts
_KEYS = (*_NAMED, *TIME_FIELDS, *EXACT_FIELDS)
_TEXTS = [name for name, attribute in ATTRIBUTES.items() if attribute.kind != "number"]
FILE = "source file"  # a column of a table that was stacked from several
# From the unread columns of orders: marks on some lines, and a number that stands for all those cells.
CREDIT, VOID, CLOCK, REST = "mark of a return", "mark of no demand", "time of day", "rest of the row"
# Every other field holds numbers.
NAME_FIELDS = (*_KEYS, "size", *_TEXTS, *ADDRESS_FIELDS, FILE, CREDIT, VOID, CLOCK, REST)

Known = Mapping[str, Collection[str]]  # by field: the names that other tables have given


@dataclass(frozen=True)
class Layout:
    """A table's columns, by the names that the program uses."""

    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    synonyms: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    sheets: tuple[str, ...] = ()  # other names for its sheet or file
    matrix_of: str | None = None  # the field that fills the cells, if the table may also be wide
    loose: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # count only without a synonym
    places: tuple[str, ...] = ()  # optional fields that tell where a row lies, under their own names only
    rows_first: bool = False  # a matrix that could lie either way has its first key down the side
    strict: bool = False  # found in a case without its columns, it is ignored and not refused

    @property
    def fields(self) -> tuple[str, ...]:
        return self.required + self.optional

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(name for name in self.fields if name in _KEYS)

    def is_called(self, title: str) -> bool:
        return header_key(title) in map(header_key, (self.name, *self.sheets))

    def is_nearly_called(self, title: str) -> bool:
        return _resembles(title, [self.name, *self.sheets], [self.name])

    def resembles(self, name: str, header: object) -> bool:
        """Whether a header holds one of the field's words, as 'InvoiceDate' does, or is one misspelt."""
        close, _, loose = _SYNONYMS.get(name, "").partition(";")
        words = [name, *close.split(","), *self.synonyms.get(name, ())]
        return _resembles(cell_text(header), words + loose.split(",") * (name == "demand"), words[:1])

    def place_meaning(self, header: str) -> str | None:
        return self._place_meanings.get(header_key(_BRACKETS.sub("", header[:200])))

    @cached_property
    def _place_meanings(self) -> dict[str, str]:
        others = {name: (_PLACE_HEADERS | _SYNONYMS).get(name, "").split(",") for name in self.places}
        words = [
            (word, name)
            for name in self.places
            for word in (name, *others[name], *self.synonyms.get(name, ()))
        ]
        return {header_key(word): name for word, name in words if word}

    def meaning(self, header: object) -> tuple[int, str] | None:
        """The rank and the field of a header: 0 for the field's own name, more for a looser one."""
        text = cell_text(header)[:200]
        bare = self._meanings.get(header_key(_BRACKETS.sub("", text)))
        return self._meanings.get(header_key(text)) or (bare and (bare[0] + 1, bare[1]))

    @cached_property
    def _meanings(self) -> dict[str, tuple[int, str]]:
        spellings = []
        for name in self.fields:
            close, _, loose = _SYNONYMS.get(name, "").partition(";")
            tiers = [
                [name],
                close.split(","),
                self.synonyms.get(name, ()),
                self.loose.get(name, ()),
                loose.split(","),
            ]
            for tier, words in enumerate(tiers):
                for word in filter(None, words):
                    # Four ranks to a tier: the word, with a unit in brackets, a longer form, and both.
                    spellings.append((4 * tier, name, word))
                    spellings += [(4 * tier + 2, name, form) for form in _forms(word) if name in _NAMED]
        return {header_key(word): (rank, name) for rank, name, word in sorted(spellings, reverse=True)}


def _resembles(text: str, words: list[str], misspelt: list[str]) -> bool:
    key, own = header_key(text[:200]), {header_key(word) for word in _WORD.findall(text[:200])}
    keys = [each for each in map(header_key, words) if each]
    holds = any(
        word in own or word.removesuffix("s") in own or (len(word) > 5 and word in key) for word in keys
    )
    return holds or bool(difflib.get_close_matches(key, list(map(header_key, misspelt)), 1, 0.75))


def _forms(word: str) -> list[str]:
    return [word + ending for ending in ("s", "id", "name", "code", "no", "number")] + [
        f"نام{word}",
        f"کد{word}",
    ]
