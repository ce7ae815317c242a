"""A planner's data, before any choice of method."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from histopt.arrays import Bools, Floats, Ints
from histopt.messages import Note
from histopt.network.facilities import Plants, Sizes
from histopt.notebook import card
from histopt.noted import Noted, with_notes
from histopt.uncertainty.history import History
from histopt.words import counted


@dataclass(frozen=True, eq=False)
class Geography:
    """Where things are. A row is (lon, lat) in degrees when `spherical`, and (x, y) otherwise."""

    sites: Floats
    customers: Floats
    spherical: bool


@dataclass(frozen=True, eq=False)
class Network:
    """Sites, customers and the cost of serving one from the other."""

    sites: tuple[str, ...]
    customers: tuple[str, ...]
    capacity: Floats  # inf is no limit
    fixed_cost: Floats
    unit_cost: Floats  # (1 or periods, sites, customers), without handling; inf forbids the pair
    attributes: Mapping[str, NDArray[Any]] = field(default_factory=dict)  # the features' columns, where given
    cost_periods: tuple[str, ...] = ()  # labels of the first axis; empty when costs never change
    geography: Geography | None = None
    distance: Floats | None = None  # (sites, customers); inf where a distances table has none
    distance_unit: str | None = None  # "km" or "mi", where it is known
    sizes: Sizes | None = None  # set by `with_sizes`
    plants: Plants | None = None

    @property
    def handling_cost(self) -> Floats:
        return self.attributes.get("handling_cost", np.zeros(len(self.sites)))

    @property
    def min_load(self) -> Floats:
        return self.attributes.get("min_load", np.zeros(len(self.sites)))

    @property
    def forced_open(self) -> Bools:
        return np.full(len(self.sites), self.attributes.get("status") == "open")

    @property
    def forced_closed(self) -> Bools:
        return np.full(len(self.sites), self.attributes.get("status") == "closed")

    def with_sizes(self, sizes: Sizes) -> "Network":
        """Each site that has sizes takes the figures of its largest, so that no capacity is understated."""
        return replace(replace(self, sizes=sizes).sized(sizes.largest(len(self.sites))), sizes=sizes)

    def scaled(self, name: str, factor: float) -> "Network":
        """With every site's and size's fixed_cost in another unit, or its capacity and its least load."""
        attributes, sizes = dict(self.attributes), self.sizes
        if name == "capacity" and "min_load" in attributes:
            attributes["min_load"] = attributes["min_load"] * factor
        for figure in (name, "min_load") if name == "capacity" else (name,):
            sizes = sizes and replace(sizes, **{figure: getattr(sizes, figure) * factor})
        return replace(self, attributes=attributes, sizes=sizes, **{name: getattr(self, name) * factor})

    def as_known_before(self, day: float) -> "Network":
        """With the mix of products that the history had shown by then."""
        if (plants := self.plants) is None or plants.sales is None:
            return self
        return replace(self, plants=replace(plants, mix=plants.sales.mix(day), sales=None))

    def site_names(self, chosen: Bools) -> tuple[str, ...]:
        return tuple(self.sites[site] for site in np.flatnonzero(chosen))

    def size_names(self, rows: Ints | None) -> dict[str, str]:
        """From each site that has one of these rows to the name of that size."""
        if self.sizes is None or rows is None:
            return {}
        return {self.sites[site]: self.sizes.name[rows[site]] for site in np.flatnonzero(rows >= 0)}

    def sized(self, rows: Ints | None) -> "Network":
        """With no choice left: each site has the figures of its row of the sizes, or for -1 its own."""
        if (sizes := self.sizes) is None or rows is None:
            return self if sizes is None else replace(self, sizes=None)
        capacity, fixed_cost, handling_cost, min_load = (
            np.where(rows >= 0, getattr(sizes, name)[rows], getattr(self, name))
            for name in ("capacity", "fixed_cost", "handling_cost", "min_load")
        )
        attributes = {**self.attributes, "handling_cost": handling_cost, "min_load": min_load}
        return replace(self, capacity=capacity, fixed_cost=fixed_cost, attributes=attributes, sizes=None)


@dataclass(frozen=True, eq=False)
class Demand:
    """Nominal demand."""

    periods: tuple[str, ...]
    values: Floats  # (periods, customers)
    mix: Floats | None = None  # (periods, customers, products), as in `Plants`


@dataclass(frozen=True)
class Origin:
    """Where a case was read from, and how."""

    files: tuple[Path, ...] = ()  # absolute; results must never replace them
    arguments: tuple[str, ...] = ()  # CASE and the flags that read it again; empty if a table was in memory
    # For each table that may be read beside it, such as a plan: the options that concern that table.
    beside: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    read: tuple[str, ...] = ()  # the names of the tables that it had
    frames: Mapping[str, Any] = field(default_factory=dict)  # tables that its arrays cannot give back


@dataclass(frozen=True, eq=False, repr=False)
class Case(Noted):
    """A network with a nominal demand, a history, or both. Of its fields only the notes are public."""

    network: Network
    demand: Demand | None = None
    history: History | None = None
    notes: tuple[Note, ...] = ()  # what the reader summed, dropped or assumed
    origin: Origin = field(default_factory=Origin)
    fixed_per_date: bool = False  # the fixed costs are for one date of the history, so are paid on each

    def __repr__(self) -> str:
        return f"<Case: {' '.join(self._summary())}>"

    def _repr_html_(self) -> str:
        return card(with_notes(self._summary(), self.notes))

    def _summary(self) -> list[str]:
        sites, customers = len(self.network.sites), len(self.network.customers)
        lines = [f"A case of {counted(sites, 'site')} and {counted(customers, 'customer')}."]
        if self.demand is not None:
            lines.append(f"Demand for {counted(len(self.demand.periods), 'period')}.")
        if self.history is not None:
            lines.append(f"A history of {counted(len(self.history.dates), 'date')}.")
        return lines
