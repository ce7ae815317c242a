"""A case as it was understood, in long tables with the standard headers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from histopt.arrays import Floats
from histopt.errors import InputError
from histopt.io.cases.facilities.frames import by_product, inbound_frame, sizes_frame, supply_frame
from histopt.io.cases.layouts import LAYOUTS
from histopt.io.cases.places import Places
from histopt.io.results.folder import Place, ResultsFolder
from histopt.io.results.writing import csv_text
from histopt.io.tables import Table
from histopt.io.tables.layout import FILE, NAME_FIELDS
from histopt.io.tables.names import quote_some
from histopt.io.tables.stack import title_of
from histopt.messages import flag_words
from histopt.network.case import Case
from histopt.network.features import ATTRIBUTES
from histopt.words import command_line, listing

LOOKED_UP = "places_looked_up"  # a record for the user, and no table of the case
_PRICING = ("rate", "min_charge", "distance_unit", "circuity")  # what no table holds


def write_case(case: Case, out: Place, options: Mapping[str, object]) -> str:
    """Says what was written, and how to solve it."""
    frames = case_frames(case)
    names = [f"{name}.csv" for name in frames]
    folder = ResultsFolder(out, names, case.origin.files)
    titles = {path.name: title_of(path) for path in folder.path.glob("*") if path.name not in names}
    if others := [
        n for n, title in titles.items() if title and any(each.is_called(title) for each in LAYOUTS.values())
    ]:
        raise InputError(
            f"{folder.path} holds {quote_some(sorted(others))}, which would pass for part of this case.",
            "Change --out.",
            kind="bad_option",
        )
    folder.publish({f"{name}.csv": csv_text(frame) for name, frame in frames.items()})
    kept = {name: options.get(name) for name in _PRICING}
    if "distances" in frames:
        kept |= {"distance_unit": case.network.distance_unit, "circuity": None}
    flags = flag_words(tuple((name, str(value)) for name, value in kept.items() if value is not None))
    flags = [*flags, *["--last-date", "keep"] * bool(case.history and case.history.ends_whole)]
    flags += ["--fixed-per-period"] * case.fixed_per_date
    command = command_line(["histopt", "solve", str(folder.path), *flags])
    return f"Wrote {listing(names, most=20)}. To plan from them: {command}"


def case_frames(case: Case) -> dict[str, pd.DataFrame]:
    frames = {name: writer(case) for name, writer in WRITERS.items()}
    return {name: frame for name, frame in frames.items() if frame is not None} | dict(case.origin.frames)


def kept_frames(tables: Mapping[str, Table], located: Mapping[str, Places]) -> dict[str, pd.DataFrame]:
    """What the reader keeps for `case_frames`: the tables that have no writer, and what was looked up."""
    frames = {name: _as_read(table) for name, table in tables.items() if name not in WRITERS}
    rows = [
        (key, name, str(found.place), found.place.kind, found.place.lat, found.place.lon, found.doubt)
        for key, own in located.items()
        for name, found in own.looked_up.items()
    ]
    columns = ["role", "name", "placed_at", "kind", "lat", "lon", "doubt"]
    return frames | ({LOOKED_UP: pd.DataFrame(rows, columns=columns)} if rows else {})


def _as_read(table: Table) -> pd.DataFrame:
    """A column that holds words as well as numbers keeps its text."""
    columns: dict[str, object] = {}
    for name in table.columns.keys() - {FILE}:
        trial = replace(table, findings=table.findings.aside())
        numbers = None if name in NAME_FIELDS else trial.numbers(name, -np.inf, blank=np.nan)
        columns[name] = table.texts(name, blank=True) if numbers is None or trial.findings.faults else numbers
    return pd.DataFrame({name: columns[name] for name in table.columns if name in columns})


def _sites(case: Case) -> pd.DataFrame:
    network = case.network
    capacity = np.where(np.isinf(network.capacity), "unlimited", network.capacity.astype(object))
    own = {"site": network.sites, "capacity": capacity, "fixed_cost": network.fixed_cost}
    return pd.DataFrame(own | _described(case, "sites"))


def _customers(case: Case) -> pd.DataFrame:
    return pd.DataFrame({"customer": case.network.customers} | _described(case, "customers"))


def _described(case: Case, table: str) -> dict[str, object]:
    """The coordinates and the features' columns."""
    network, columns = case.network, dict[str, object]()
    if (geography := network.geography) is not None:
        across, up = (geography.sites if table == "sites" else geography.customers).T
        columns = {"lat": up, "lon": across} if geography.spherical else {"x": across, "y": up}
    for name, values in network.attributes.items():
        if ATTRIBUTES[name].table == table:
            columns[name] = (
                np.array([*network.sites, ""])[values] if ATTRIBUTES[name].kind == "site" else values
            )
    return columns


def _demand(case: Case) -> pd.DataFrame | None:
    if case.demand is None:
        return None
    axes = {"period": case.demand.periods, "customer": case.network.customers}
    return by_product(_long(axes, demand=case.demand.values), case, case.demand.mix)


def _history(case: Case) -> pd.DataFrame | None:
    """Every date and customer has its row, so that a 0 and a blank each keep their meaning."""
    if (history := case.history) is None:
        return None
    forecast = {} if history.forecast is None else {"forecast": history.forecast}
    axes = {"date": history.dates, "customer": case.network.customers}
    return by_product(_long(axes, demand=history.values, **forecast), case, None)


def _costs(case: Case) -> pd.DataFrame | None:
    network = case.network
    if "costs" not in case.origin.read:
        return None
    periods = {"period": network.cost_periods} if network.cost_periods else {}
    return _long(
        periods | {"site": network.sites, "customer": network.customers}, unit_cost=network.unit_cost
    )


def _distances(case: Case) -> pd.DataFrame | None:
    network = case.network
    if "distances" not in case.origin.read or network.distance is None:
        return None
    return _long({"site": network.sites, "customer": network.customers}, distance=network.distance)


def _long(axes: Mapping[str, Sequence[str]], **values: Floats) -> pd.DataFrame:
    keys = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    return keys.assign(
        **{name: np.where(np.isinf(each), np.nan, each).ravel() for name, each in values.items()}
    )


WRITERS: dict[str, Callable[[Case], pd.DataFrame | None]] = {
    "sites": _sites,
    "customers": _customers,
    "demand": _demand,
    "history": _history,
    "costs": _costs,
    "distances": _distances,
    "sizes": sizes_frame,
    "supply": supply_frame,
    "inbound": inbound_frame,
}
