"""The samples: two cases and an order export. The cities are real, and all else is made up."""

import io
import os
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from histopt.arrays import Floats
from histopt.errors import InputError

_SEED = 2017
_WEEKS = 260
_ORDER_SIZE = 60  # a city orders on one more day of the week for each so many pallets
_FIRST_WEEK = date(2020, 1, 6)
_NAMES = ("site", "customer", "size", "plant", "product")

# State, latitude, longitude and usual pallets a week.
_CITIES = {
    "Albuquerque": ("NM", 35.08, -106.65, 45),
    "Atlanta": ("GA", 33.75, -84.39, 170),
    "Boise": ("ID", 43.62, -116.20, 35),
    "Boston": ("MA", 42.36, -71.06, 140),
    "Buffalo": ("NY", 42.89, -78.88, 50),
    "Charlotte": ("NC", 35.23, -80.84, 95),
    "Chicago": ("IL", 41.88, -87.63, 230),
    "Cincinnati": ("OH", 39.10, -84.51, 75),
    "Cleveland": ("OH", 41.50, -81.69, 75),
    "Dallas": ("TX", 32.78, -96.80, 200),
    "Denver": ("CO", 39.74, -104.99, 105),
    "Detroit": ("MI", 42.33, -83.05, 125),
    "El Paso": ("TX", 31.76, -106.49, 40),
    "Houston": ("TX", 29.76, -95.37, 190),
    "Indianapolis": ("IN", 39.77, -86.16, 75),
    "Jacksonville": ("FL", 30.33, -81.66, 60),
    "Kansas City": ("MO", 39.10, -94.58, 80),
    "Las Vegas": ("NV", 36.17, -115.14, 80),
    "Los Angeles": ("CA", 34.05, -118.24, 280),
    "Memphis": ("TN", 35.15, -90.05, 55),
    "Miami": ("FL", 25.76, -80.19, 165),
    "Milwaukee": ("WI", 43.04, -87.91, 60),
    "Minneapolis": ("MN", 44.98, -93.27, 115),
    "Nashville": ("TN", 36.16, -86.78, 75),
    "New Orleans": ("LA", 29.95, -90.07, 50),
    "New York": ("NY", 40.71, -74.01, 320),
    "Oklahoma City": ("OK", 35.47, -97.52, 55),
    "Omaha": ("NE", 41.26, -95.93, 45),
    "Philadelphia": ("PA", 39.95, -75.17, 165),
    "Phoenix": ("AZ", 33.45, -112.07, 140),
    "Pittsburgh": ("PA", 40.44, -80.00, 80),
    "Portland": ("OR", 45.52, -122.68, 85),
    "Salt Lake City": ("UT", 40.76, -111.89, 55),
    "San Antonio": ("TX", 29.42, -98.49, 90),
    "San Diego": ("CA", 32.72, -117.16, 105),
    "San Francisco": ("CA", 37.77, -122.42, 145),
    "Seattle": ("WA", 47.61, -122.33, 120),
    "St Louis": ("MO", 38.63, -90.20, 90),
    "Tampa": ("FL", 27.95, -82.46, 105),
    "Washington": ("DC", 38.91, -77.04, 170),
}
# Capacity in pallets a week, fixed cost a week, latitude and longitude.
_DEPOTS = {
    "Allentown": (1100, 420_000, 40.60, -75.47),
    "Columbus": (1000, 340_000, 39.96, -83.00),
    "Fort Worth": (900, 330_000, 32.76, -97.33),
    "Joliet": (1000, 370_000, 41.53, -88.08),
    "Little Rock": (900, 300_000, 34.75, -92.29),
    "Macon": (900, 320_000, 32.84, -83.63),
    "Pueblo": (800, 290_000, 38.25, -104.61),
    "Reno": (900, 330_000, 39.53, -119.81),
    "Richmond": (900, 340_000, 37.54, -77.44),
    "Riverside": (1000, 410_000, 33.95, -117.40),
}
# Plant, product, pallets a week, cost of making one, latitude and longitude.
_SUPPLY = [
    ("Fresno", "Juice", 900, 210, 36.74, -119.79),
    ("Fresno", "Soup", 600, 180, 36.74, -119.79),
    ("Cedar Rapids", "Cereal", 2200, 120, 41.98, -91.67),
    ("Cedar Rapids", "Soup", 900, 160, 41.98, -91.67),
    ("Lakeland", "Juice", 1000, 190, 28.04, -81.95),
    ("Lancaster", "Cereal", 700, 140, 40.04, -76.31),
    ("Lancaster", "Soup", 300, 170, 40.04, -76.31),
]
# Site, size, capacity, fixed cost, handling cost and least load.
_SIZES = [
    ("Allentown", "standard", 1100, 420_000, 20, 400),
    ("Allentown", "large", 1500, 500_000, 16, 800),
    ("Riverside", "standard", 1000, 410_000, 20, 400),
    ("*", "standard", 900, 320_000, 20, 400),
    ("*", "large", 1300, 390_000, 16, 700),
]
PLANTS_FLAGS = ("--inbound-rate", "0.3", "--service", "85%:600")  # what the case with plants is solved with


def example_tables() -> dict[str, pd.DataFrame]:
    sites = pd.DataFrame(
        [(name, *facts, "candidate", 0) for name, facts in _DEPOTS.items()],
        columns=["site", "capacity", "fixed_cost", "lat", "lon", "status", "handling_cost"],
    )
    cities = pd.DataFrame(
        [(name, *facts) for name, (_, *facts) in _CITIES.items()],
        columns=["customer", "lat", "lon", "size"],
    )
    dates = [_FIRST_WEEK + timedelta(weeks=week) for week in range(_WEEKS)]
    history = pd.MultiIndex.from_product([dates, cities["customer"].tolist()], names=["date", "customer"])
    demand = _demand(cities["size"].to_numpy(float), cities["lat"].to_numpy(float))
    return {
        "sites": sites,
        "customers": cities.drop(columns="size"),
        "history": history.to_frame(index=False).assign(demand=demand.ravel().astype(int)),
    }


def example_with_plants() -> dict[str, pd.DataFrame]:
    """The same depots in a choice of sizes, and the same demand as three products, which plants supply."""
    tables = example_tables()
    history = tables["history"]
    north = np.tile(np.interp(tables["customers"]["lat"], (25, 48), (0, 1)), _WEEKS)
    juice, soup = ((history["demand"] * share).astype(int) for share in (0.4 - north / 5, 0.15 + north / 5))
    products = history.assign(Cereal=history["demand"] - juice - soup, Juice=juice, Soup=soup)
    by_product = products.drop(columns="demand").melt(["date", "customer"], None, "product", "demand")
    sizes = pd.DataFrame(
        _SIZES, columns=["site", "size", "capacity", "fixed_cost", "handling_cost", "min_load"]
    )
    return tables | {
        "sites": tables["sites"][["site", "lat", "lon", "status"]],
        "history": by_product.sort_values(["date", "customer"], kind="stable"),
        "sizes": sizes,
        "supply": pd.DataFrame(_SUPPLY, columns=["plant", "product", "capacity", "unit_cost", "lat", "lon"]),
    }


def example_orders() -> pd.DataFrame:
    """The same cities' weeks as order lines, on weekdays, with a few returns. It ends in mid-week."""
    random, cities = np.random.RandomState(_SEED), pd.DataFrame(_CITIES, ["State", "lat", "lon", "size"]).T
    weekly = _demand(cities["size"].to_numpy(float), cities["lat"].to_numpy(float))
    lines = []
    for (week, city), pallets in np.ndenumerate(weekly.astype(int)):
        days = random.permutation(5)[: 1 + min(pallets // _ORDER_SIZE, 4)]
        cuts = np.sort(random.permutation(pallets - 1)[: len(days) - 1] + 1)
        for day, size in zip(days, np.diff([0, *cuts, pallets]), strict=True):
            returned = random.randint(1, 4) * (random.random_sample() < 0.02)
            lines += [(7 * week + day, city, each) for each in (size + returned, -returned) if each]
    day, place, quantity = np.array(sorted(lines, key=lambda line: line[0])).T
    orders = {
        "Order No": [f"SO-{10_001 + line}" for line in range(len(day))],
        "Order Date": [_FIRST_WEEK + timedelta(days=each) for each in day.tolist()],
        "City": cities.index[place],
        "State": cities["State"].to_numpy()[place],
        "Quantity": quantity,
    }
    return pd.DataFrame(orders).head(int(np.sum(day <= day[-1] - 3)))


def _demand(size: Floats, latitude: Floats) -> Floats:
    """A summer peak that is higher in the north, a shock that all share, and each city's skewed noise."""
    random = np.random.RandomState(_SEED)  # unlike Generator, it gives the same draws in every NumPy
    swing = np.interp(latitude, (25, 48), (0.04, 0.14))
    season = 1 + swing * np.cos(2 * np.pi * (np.arange(_WEEKS)[:, None] - 27) / 52.18)
    shared = 1 + 0.03 * random.standard_normal((_WEEKS, 1))
    spread = random.uniform(0.08, 0.16, len(size)) * (100 / size) ** 0.25
    shape = 4  # of a gamma law, whose skewness is then 1
    noise = 1 + spread * (random.standard_gamma(shape, (_WEEKS, len(size))) - shape) / np.sqrt(shape)
    return np.asarray(np.round(size * season * shared * noise))


def as_workbook(tables: dict[str, pd.DataFrame]) -> bytes:
    """One sheet for each table, to be typed over. The same tables give the same bytes."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        book.set_properties({"created": datetime(2025, 1, 1)})
        bold, text = book.add_format({"bold": True, "bottom": 1}), book.add_format({"num_format": "@"})
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for column, header in enumerate(table.columns):
                # Text cells keep a code such as 007 as it is typed.
                sheet.set_column(column, column, 16, text if header in _NAMES else None)
                sheet.write(0, column, header, bold)
                sheet.write_column(1, column, table[header].tolist())
                if header == "status":
                    choices = {"validate": "list", "source": ["candidate", "open", "closed"]}
                    sheet.data_validation(1, column, 10_000, column, choices)
    return content.getvalue()


def write_example(
    folder: str | os.PathLike[str], xlsx: bool = False, *, orders: bool = False, plants: bool = False
) -> Path:
    """Write a synthetic case of 10 sites, 40 customers and 260 weeks, and return the path to read it from.

    A file that is already there with other content is never replaced.

    Args:
        folder: Where to write. A path that ends in .xlsx names a workbook.
        xlsx: Write one workbook, `case.xlsx`, in place of CSV files.
        orders: Write only an export of order lines with town names, `orders.csv` or `orders.xlsx`.
        plants: Add plants, products and sizes. That case is read with an `inbound_rate`, such as 0.3.
    """
    if orders and plants:
        raise InputError("--orders and --plants are two examples.", "Give one.", kind="clashing_options")
    tables = {"orders": example_orders()} if orders else example_with_plants() if plants else example_tables()
    target = Path(folder)
    if xlsx and target.suffix.lower() != ".xlsx":
        target /= "orders.xlsx" if orders else "case.xlsx"
    if target.suffix.lower() == ".xlsx":
        files = {target: as_workbook(tables)}
    else:
        files = {
            target / f"{name}.csv": table.to_csv(index=False, lineterminator="\n").encode()
            for name, table in tables.items()
        }
    try:
        _write_new(files)
    except OSError as error:
        raise InputError(f"{target}: cannot be written ({error.strerror}); choose another folder.") from None
    return next(iter(files)) if orders else target


def _write_new(files: dict[Path, bytes]) -> None:
    for path, content in files.items():
        if path.exists() and (path.stat().st_size != len(content) or path.read_bytes() != content):
            raise InputError(f"{path} is there already and is not the example; choose an empty folder.")
    for path, content in files.items():
        if path.exists():
            continue
        path.parent.mkdir(parents=True, exist_ok=True)
        stream = path.open("xb")
        try:
            with stream:
                stream.write(content)
        except BaseException:
            path.unlink()  # half a table would later pass for the user's own
            raise
