"""The five tables of a case."""

from histopt.io.tables import Layout
from histopt.network.features import ATTRIBUTES

_COORDINATES = ("lat", "lon", "x", "y")
_PLAIN_NAMES = ("name", "id", "code", "نام")

SITES = Layout(
    "sites",
    required=("site", "capacity", "fixed_cost"),
    optional=(*_COORDINATES, *(name for name, each in ATTRIBUTES.items() if each.table == "sites")),
    synonyms={"site": _PLAIN_NAMES},
    sheets=(
        "site", "facilities", "facility", "warehouses", "warehouse", "depots", "depot", "plants", "dcs",
        "candidates", "candidate sites", "standorte", "سایت ها", "انبارها", "تسهیلات", "مراکز",
    ),
)  # fmt: skip
CUSTOMERS = Layout(
    "customers",
    required=("customer",),
    optional=(
        *_COORDINATES,
        "demand",
        *(name for name, each in ATTRIBUTES.items() if each.table == "customers"),
    ),
    synonyms={"customer": (*_PLAIN_NAMES, "location")},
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
    synonyms={"demand": ("forecast",)},
    sheets=("demands", "nominal demand", "nominal", "bedarf", "تقاضا"),
    matrix_of="demand",
)
HISTORY = Layout(
    "history",
    required=("date", "customer", "demand"),
    optional=("forecast",),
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

LAYOUTS = {layout.name: layout for layout in (SITES, CUSTOMERS, DEMAND, HISTORY, COSTS)}
