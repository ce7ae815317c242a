"""What a table should hold, and the other names under which people keep it."""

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
_NAMED = ("site", "customer")
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]|[$€£]")
TIME_FIELDS = ("period", "date")
EXACT_FIELDS = ("row", "column")  # a model's own names, in which every character counts
_KEYS = (*_NAMED, *TIME_FIELDS, *EXACT_FIELDS)
_TEXTS = [name for name, attribute in ATTRIBUTES.items() if attribute.kind != "number"]
FILE = "source file"  # a column of a table that was stacked from several
NAME_FIELDS = (*_KEYS, *_TEXTS, FILE)  # every other field holds numbers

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

    @property
    def fields(self) -> tuple[str, ...]:
        return self.required + self.optional

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(name for name in self.fields if name in _KEYS)

    def is_called(self, title: str) -> bool:
        return header_key(title) in map(header_key, (self.name, *self.sheets))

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
            tiers = [[name], close.split(","), self.synonyms.get(name, ()), loose.split(",")]
            for tier, words in enumerate(tiers):
                for word in filter(None, words):
                    # Four ranks to a tier: the word, with a unit in brackets, a longer form, and both.
                    spellings.append((4 * tier, name, word))
                    spellings += [(4 * tier + 2, name, form) for form in _forms(word) if name in _NAMED]
        return {header_key(word): (rank, name) for rank, name, word in sorted(spellings, reverse=True)}


def _forms(word: str) -> list[str]:
    return [word + ending for ending in ("s", "id", "name", "code", "no", "number")] + [
        f"نام{word}",
        f"کد{word}",
    ]
