"""The supply and inbound tables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from histopt.arrays import Floats
from histopt.io import limits
from histopt.io.cases import lanes, places
from histopt.io.cases.addresses import with_places
from histopt.io.cases.facilities.products import has_products
from histopt.io.cases.matching import refuse_repeated_keys
from histopt.io.cases.places import Places
from histopt.io.cases.sites import capacities
from histopt.io.options import NetworkOptions
from histopt.io.tables import Table
from histopt.io.tables.names import quote_some
from histopt.io.tables.values.labels import positions
from histopt.network.case import Geography
from histopt.network.facilities import ONE_PRODUCT, Plants


@dataclass
class PlantReader:
    tables: Mapping[str, Table]
    options: NetworkOptions
    products: tuple[str, ...]

    def __post_init__(self) -> None:
        self._supply = self.tables["supply"]
        self._plants = self._supply.names("plant")
        self._rate = self.options.get("inbound_rate")
        country, is_needed = self.options.get("country"), self._rate is not None
        self.places = with_places(None, self._supply, "plant", self._plants.values, None, country, is_needed)

    def read(self, sites: tuple[str, ...], site_places: Places | None, on_map: Geography | None) -> Plants:
        """Without the customers' mix. It is of use only if there are no faults."""
        names = self._plants.values
        cells = len(names) * len(sites) * len(self.products)
        limits.ARRAY_CELLS.enforce(cells, self._supply.source, "plants by sites by products")
        capacity, unit_cost = self._made()
        lane_cost = np.full((len(names), len(sites), len(self.products)), np.inf)
        if self._rate is not None:
            lane_cost[:] = self._rate * self._distances(site_places)[..., None]
        elif "inbound" in self.tables:
            self._read_lanes(self.tables["inbound"], sites, lane_cost)
        points = None if on_map is None else self.places.points.get(on_map.spherical)
        return Plants(names, self.products, capacity, unit_cost, lane_cost, np.ones((1, 1)), points)

    def _made(self) -> tuple[Floats, Floats]:
        table, plant = self._supply, self._plants.codes
        product = np.zeros(len(table), np.int64)
        if has_products(table):
            product = table.lookup("product", self.products, "products")
        refuse_repeated_keys(table, "plant", "plant" + " and product" * has_products(table), plant, product)
        capacity, unit_cost = np.zeros((2, len(self._plants.values) + 1, len(self.products)))
        given = {
            name for name in ("capacity", "unit_cost") if table.has(name) and not table.blanks(name).all()
        }
        if "capacity" not in given:
            self._note_no_limits()
        capacity[plant, product] = capacities(table, "plant") if "capacity" in given else np.inf
        unit_cost[plant, product] = table.numbers("unit_cost") if "unit_cost" in given else 0.0
        return capacity[:-1], unit_cost[:-1]  # the last row took any blank names

    def _note_no_limits(self) -> None:
        spare = self._supply.spare
        self._supply.findings.note(
            "there is no capacity, so no plant has a limit" + "." * (not spare),
            f"if it is among {quote_some(spare)}, name it with --column supply.capacity=HEADER"
            if spare
            else "",
            kind="figure_assumed",
            warning=bool(spare),
        )

    def _drop_filtered_plants(self, table: Table) -> None:
        """--where product=Tea may take a whole plant out of the supply, and its lanes go with it."""
        if any(note.kind == "rows_filtered" and note.table == "supply" for note in table.findings.notes):
            is_kept = (positions(table.texts("plant", blank=True), self._plants.values) >= 0) | table.blanks(
                "plant"
            )
            if is_kept.any() and not is_kept.all():
                gone = list(dict.fromkeys(np.array(table.texts("plant", blank=True))[~is_kept].tolist()))
                words = f"dropped the lanes of {quote_some(gone)}, which --where left out of the supply."
                table.findings.note(words, kind="pairs_dropped")
                table.keep(is_kept)

    def _read_lanes(self, table: Table, sites: tuple[str, ...], lane_cost: Floats) -> None:
        """A row without a product holds for each product that has no row of its own."""
        self._drop_filtered_plants(table)
        faults = len(table.findings.faults)
        plant = table.lookup("plant", self._plants.values, "plants of the supply table")
        site, product = table.lookup("site", sites, "sites"), np.full(len(table), -1)
        if has_products(table) and self.products == (ONE_PRODUCT,):
            problem = "is a product, and the supply table names none; name them there, or delete this column"
            table.fault(int(np.argmin(table.blanks("product"))), "product", problem)
        elif has_products(table):
            product = table.lookup("product", self.products, "products", blank=True)
        cost = table.numbers("unit_cost", blank=np.inf)
        if len(table.findings.faults) > faults:
            return
        what = "plant, site and product" if has_products(table) else "plant and site"
        refuse_repeated_keys(table, "unit_cost", what, plant, site, product + 1)
        own = product >= 0
        lane_cost[plant[~own], site[~own]] = cost[~own, None]
        lane_cost[plant[own], site[own], product[own]] = cost[own]
        self._note_gaps(table, sites, np.isinf(lane_cost.min(axis=2)))

    def _note_gaps(self, table: Table, sites: tuple[str, ...], missing: np.ndarray) -> None:
        if missing.any():
            idle = [self._plants.values[plant] for plant in np.flatnonzero(missing.all(axis=1))]
            cut_off = [sites[site] for site in np.flatnonzero(missing.all(axis=0))]
            table.findings.note(
                f"{missing.sum():,} of {missing.size:,} lanes are missing or blank, which forbids them"
                + f"; {quote_some(idle)} can reach no site" * bool(idle)
                + f"; no plant reaches {quote_some(cut_off)}" * bool(cut_off)
                + ".",
                kind="pairs_forbidden",
                warning=bool(idle or cut_off),
            )

    def _distances(self, sites: Places | None) -> Floats:
        known = (
            [] if sites is None else [kind for kind, own in sites.points.items() if not np.isnan(own).any()]
        )
        shared = [kind for kind in known if kind in self.places.points]
        if sites is not None and shared:
            where = Geography(self.places.points[shared[0]], sites.points[shared[0]], shared[0])
            self._refuse_swapped(where)
            return lanes.computed(where, self.options)
        if not (known and self.places.points):
            problem = f"--inbound-rate needs to know where the {'plants' if known else 'sites'} are"
            remedy = "give them lat and lon, or x and y, or a city; or add an inbound table in its place"
        else:
            problem, remedy = (
                "of plants and sites, one has lat and lon, the other x and y",
                "use one kind in both",
            )
        self._supply.findings.fault(problem, remedy, kind="no_coordinates", option="inbound_rate")
        return np.zeros((1, 1))

    def _refuse_swapped(self, where: Geography) -> None:
        """As for the customers. A plant may well be overseas, so it takes a close fit the other way round."""
        if where.spherical and self._supply.has("lat"):
            straight, swapped = (
                np.median(places.distances(replace(where, sites=points)).min(axis=1))
                for points in (where.sites, where.sites[:, ::-1])
            )
            if straight > 500 and swapped < min(straight / 10, 500):
                self._supply.findings.fault(
                    f"the plants lie about {straight:,.0f} km from the nearest site, but {swapped:,.0f} km "
                    "if lat and lon change places",
                    "swap those columns",
                    kind="swapped_coordinates",
                )
