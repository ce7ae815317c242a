"""The sample case: real cities, with depots and a weekly demand that are made up."""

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
_FIRST_WEEK = date(2020, 1, 6)

# Latitude, longitude and usual pallets a week.
_CITIES = {
    "Albuquerque": (35.08, -106.65, 45),
    "Atlanta": (33.75, -84.39, 170),
    "Boise": (43.62, -116.20, 35),
    "Boston": (42.36, -71.06, 140),
    "Buffalo": (42.89, -78.88, 50),
    "Charlotte": (35.23, -80.84, 95),
    "Chicago": (41.88, -87.63, 230),
    "Cincinnati": (39.10, -84.51, 75),
    "Cleveland": (41.50, -81.69, 75),
    "Dallas": (32.78, -96.80, 200),
    "Denver": (39.74, -104.99, 105),
    "Detroit": (42.33, -83.05, 125),
    "El Paso": (31.76, -106.49, 40),
    "Houston": (29.76, -95.37, 190),
    "Indianapolis": (39.77, -86.16, 75),
    "Jacksonville": (30.33, -81.66, 60),
    "Kansas City": (39.10, -94.58, 80),
    "Las Vegas": (36.17, -115.14, 80),
    "Los Angeles": (34.05, -118.24, 280),
    "Memphis": (35.15, -90.05, 55),
    "Miami": (25.76, -80.19, 165),
    "Milwaukee": (43.04, -87.91, 60),
    "Minneapolis": (44.98, -93.27, 115),
    "Nashville": (36.16, -86.78, 75),
    "New Orleans": (29.95, -90.07, 50),
    "New York": (40.71, -74.01, 320),
    "Oklahoma City": (35.47, -97.52, 55),
    "Omaha": (41.26, -95.93, 45),
    "Philadelphia": (39.95, -75.17, 165),
    "Phoenix": (33.45, -112.07, 140),
    "Pittsburgh": (40.44, -80.00, 80),
    "Portland": (45.52, -122.68, 85),
    "Salt Lake City": (40.76, -111.89, 55),
    "San Antonio": (29.42, -98.49, 90),
    "San Diego": (32.72, -117.16, 105),
    "San Francisco": (37.77, -122.42, 145),
    "Seattle": (47.61, -122.33, 120),
    "St Louis": (38.63, -90.20, 90),
    "Tampa": (27.95, -82.46, 105),
    "Washington": (38.91, -77.04, 170),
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


def example_tables() -> dict[str, pd.DataFrame]:
    sites = pd.DataFrame(
        [(name, *facts, "candidate", 0) for name, facts in _DEPOTS.items()],
        columns=["site", "capacity", "fixed_cost", "lat", "lon", "status", "handling_cost"],
    )
    cities = pd.DataFrame(
        [(name, *facts) for name, facts in _CITIES.items()],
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
                sheet.set_column(column, column, 16, text if header in ("site", "customer") else None)
                sheet.write(0, column, header, bold)
                sheet.write_column(1, column, table[header].tolist())
                if header == "status":
                    choices = {"validate": "list", "source": ["candidate", "open", "closed"]}
                    sheet.data_validation(1, column, 10_000, column, choices)
    return content.getvalue()


def write_example(folder: str | os.PathLike[str], xlsx: bool = False) -> Path:
    """Write a synthetic case of 10 sites, 40 customers and 260 weeks, and return the path to read it from.

    A file that is already there with other content is never replaced.

    Args:
        folder: Where to write. A path that ends in .xlsx names a workbook.
        xlsx: Write one workbook, `case.xlsx`, in place of CSV files.
    """
    target, tables = Path(folder), example_tables()
    if xlsx and target.suffix.lower() != ".xlsx":
        target /= "case.xlsx"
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
    return target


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
