"""The tables of a case, in the order in which they are read, but for the supply, which is read first.

The flags that name a table go by LAYOUTS.
"""

from histopt.io.tables import Layout
from histopt.io.tables.layout import ADDRESS_FIELDS, COORDINATES
from histopt.network.features import ATTRIBUTES

_PLAIN_NAMES = ("name", "id", "code", "نام")


def _attributes(table: str) -> list[str]:
    return [name for name, each in ATTRIBUTES.items() if each.table == table]


SITES = Layout(
    "sites",
    required=("site",),
    places=ADDRESS_FIELDS,
    optional=("capacity", "fixed_cost", *COORDINATES, *_attributes("sites")),
    synonyms={"site": _PLAIN_NAMES},
    sheets=(
        "site", "facilities", "facility", "warehouses", "warehouse", "depots", "depot", "plants", "dcs",
        "candidates", "candidate sites", "standorte", "سایت ها", "انبارها", "تسهیلات", "مراکز",
    ),
)  # fmt: skip
CUSTOMERS = Layout(
    "customers",
    required=("customer",),
    optional=(*COORDINATES, "demand", *_attributes("customers")),
    places=ADDRESS_FIELDS,
    synonyms={"customer": _PLAIN_NAMES},
    loose={"customer": ("location",)},
    sheets=(
        "customer",
        "clients",
        "client",
        "stores",
        "markets",
        "demand points",
        "kunden",
        "مشتریان",
        "مشتری ها",
    ),
)
DEMAND = Layout(
    "demand",
    required=("customer", "demand"),
    optional=("period",),
    places=(*COORDINATES, *ADDRESS_FIELDS),
    synonyms={"demand": ("forecast",)},
    sheets=("demands", "nominal demand", "nominal", "bedarf", "تقاضا"),
    matrix_of="demand",
)
HISTORY = Layout(
    "history",
    required=("date", "customer", "demand"),
    optional=("forecast",),
    places=(*COORDINATES, *ADDRESS_FIELDS),
    sheets=(
        "demand history", "sales history", "order history", "historical demand", "past demand",
        "historie", "تاریخچه", "سابقه", "سوابق",
    ),
    matrix_of="demand",
)  # fmt: skip
COSTS = Layout(
    "costs",
    required=("site", "customer", "unit_cost"),
    optional=("period",),
    sheets=(
        "cost", "unit costs", "unit cost", "transport costs", "transport cost", "shipping costs",
        "cost matrix", "freight", "lanes", "kosten", "هزینه ها", "هزینه",
    ),
    matrix_of="unit_cost",
)  # fmt: skip
DISTANCES = Layout(
    "distances", required=("site", "customer", "distance"), matrix_of="distance", rows_first=True, strict=True
)
SIZES = Layout(
    "sizes", ("site", "size", "capacity", "fixed_cost"), optional=("handling_cost", "min_load"), strict=True
)
SUPPLY = Layout(
    "supply",
    required=("plant",),
    optional=("product", "capacity", "unit_cost", *COORDINATES),
    places=ADDRESS_FIELDS,
    strict=True,
)
INBOUND = Layout(
    "inbound",
    required=("plant", "site", "unit_cost"),
    optional=("product",),
    matrix_of="unit_cost",
    rows_first=True,
    strict=True,
)

LAYOUTS = {
    layout.name: layout
    for layout in (SITES, CUSTOMERS, DEMAND, HISTORY, COSTS, DISTANCES, SIZES, SUPPLY, INBOUND)
}
