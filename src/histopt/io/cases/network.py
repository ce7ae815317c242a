"""The network of a case: its sites, where everything is, and what each lane costs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from histopt.arrays import Floats
from histopt.io import limits
from histopt.io.cases import lanes, places, sites
from histopt.io.cases.addresses import tells_places, with_places
from histopt.io.cases.facilities.plants import PlantReader
from histopt.io.cases.facilities.sizes import SizeRows, refuse_least_above
from histopt.io.cases.places import Places
from histopt.io.cases.sources import Sources
from histopt.io.options import NetworkOptions
from histopt.io.tables import Table
from histopt.io.tables.values.labels import positions
from histopt.network.case import Geography, Network

Costs = tuple[Floats, tuple[str, ...]]  # and their periods


@dataclass
class NetworkReader:
    sources: Sources
    tables: Mapping[str, Table]
    options: NetworkOptions
    site_names: tuple[str, ...] | None  # None where no table names any
    customer_names: tuple[str, ...] | None
    products: tuple[str, ...] | None = None  # None without a supply table

    def __post_init__(self) -> None:
        self._findings = self.sources.findings
        self._needs_places = not (self.sources.has("costs") or self.sources.has("distances"))
        self.located: dict[str, Places] = {}  # by "site", "customer" and "plant"
        # Copies, since reading the demand drops rows.
        listers = [self.tables[name] for name in ("customers", "demand", "history") if name in self.tables]
        telling = [table for table in listers if tells_places(table)] or listers * self._needs_places
        self._placing = next(map(replace, telling), self.tables.get("customers"))

    def read(self, demand: Floats | None, costs: Costs | None) -> Network | None:
        """`demand` is each customer's total. There is no network if there are faults."""
        findings, listed = self._findings, self.tables.get("sites")
        customers = self._customers(demand)
        candidates = self._sites(customers, demand)
        names = candidates.names if candidates else self.site_names
        attributes = places.read_attributes(self.tables, names)
        if names is None or (listed is None and self.sources.has("sites")):
            return None
        sizes = SizeRows(self.tables["sizes"], names) if "sizes" in self.tables else None
        is_sized = np.zeros(len(names), bool) if sizes is None else sizes.is_sized
        capacity, fixed_cost = (
            sites.figures(name, listed, is_sized, given, findings)
            for name, given in (
                ("capacity", self.options.get("capacity")),
                ("fixed_cost", self.options.get("fixed_cost")),
            )
        )
        if listed is not None and "min_load" in attributes:
            refuse_least_above(listed, attributes["min_load"], capacity)
        if self.customer_names is None:
            return None
        limits.ARRAY_CELLS.enforce(
            len(names) * len(self.customer_names), self.sources.place, "sites by customers"
        )
        geography = None
        if candidates and customers and names and self.customer_names:
            lost = "there is no map" if "distances" in self.tables else "there are no distances and no map"
            geography = self._geography(candidates, customers, lost)
        distance, own = self._distances(names, self.customer_names, geography)
        unit = lanes.unit_of(own, geography, self.options)
        plants = None
        if self.products and not self.tables["supply"].blanks("plant").all():
            reader = PlantReader(self.tables, self.options, self.products)
            plants, self.located["plant"] = reader.read(names, candidates, geography), reader.places
        if findings.faults:
            return None
        if costs is None:
            assert distance is not None
            costs = (lanes.priced(distance, self.options), ())
        network = Network(
            names,
            self.customer_names,
            capacity,
            fixed_cost,
            costs[0],
            attributes,
            costs[1],
            geography,
            distance,
            unit,
            plants=plants,
        )
        return sizes.put_into(network) if sizes is not None and is_sized.any() else network

    def _geography(self, candidates: Places, customers: Places, lost: str) -> Geography | None:
        if self._needs_places and not all(each.points or each.is_checked for each in (candidates, customers)):
            self._findings.fault(
                "there is no costs table",
                "add one with site, customer and unit_cost, or a distances table, or say where the sites "
                f"and the customers are{self.sources.hint('costs')}",
                kind="missing_table",
                source=self.sources.place,
                table="costs",
                flags=self.sources.flags_for("distances", "costs"),
            )
        return places.geography(candidates, customers, self._needs_places, lost, self._findings)

    def _customers(self, demand: Floats | None) -> Places | None:
        table, names, listed = self._placing, self.customer_names, self.tables.get("customers")
        if table is None or not names or (listed is None and self.sources.has("customers")):
            return None
        is_listed = table.findings.table == "customers"
        given = Places(table, names, places.read_points(table)) if is_listed else None
        sites_table = self.tables.get("sites")
        if not self._needs_places and sites_table is not None and not tells_places(sites_table):
            return given  # half a map is of no use
        return self._located(given, table, "customer", names, demand)

    def _sites(self, customers: Places | None, demand: Floats | None) -> Places | None:
        names = self.site_names
        if (table := self.tables.get("sites")) is not None and names:
            return self._located(Places(table, names, places.read_points(table)), table, "site", names, None)
        if customers is None or self.sources.has("sites"):
            return None
        if names is not None:  # those of the costs or the distances, which may be the customers' own
            among = positions(names, customers.names)
            return replace(customers.only(among), names=names) if (among >= 0).all() else None
        if not self._needs_places:
            return None
        listed = self.tables.get("customers")
        pins = listed.names("pinned_site", blank=True).values if listed and listed.has("pinned_site") else ()
        weights = np.ones(len(customers.names)) if demand is None else demand
        return sites.candidates(customers, weights, set(pins), self._findings)

    def _located(
        self, given: Places | None, table: Table, key: str, names: tuple[str, ...], demand: Floats | None
    ) -> Places:
        country = self.options.get("country")
        self.located[key] = with_places(given, table, key, names, demand, country, self._needs_places)
        return self.located[key]

    def _distances(
        self, names: tuple[str, ...], customers: tuple[str, ...], geography: Geography | None
    ) -> tuple[Floats | None, Table | None]:
        """Also the distances table, if they come from it."""
        table, has_costs = self.tables.get("distances"), self.sources.has("costs")
        symmetric = bool(self.options.get("symmetric"))
        distance = None
        if table is not None:
            # Beside costs, a table that was merely found in the case is not worth a refusal.
            may_fail = has_costs and not self.sources.is_named("distances")
            aside = table.findings.aside() if may_fail else table.findings
            distance = lanes.read_pairs(
                replace(table, findings=aside), "distance", names, customers, symmetric
            )
            if may_fail and not table.findings.adopt(aside, "The table is ignored.", "files_ignored", True):
                distance = None
        if table is None or distance is None:
            if geography is None and self.options.get("circuity") and not self._findings.faults:
                self._findings.fault(
                    "--circuity has no computed distances to lengthen", "leave it out", kind="bad_option"
                )
            return (None if geography is None else lanes.computed(geography, self.options)), None
        may_be_half = not symmetric and bool((positions(names, customers) >= 0).all())
        if has_costs and geography is not None:
            lanes.note_gaps(table, distance, "distances", "so they were computed", may_be_half)
            return np.where(np.isinf(distance), lanes.computed(geography, self.options), distance), table
        if self.options.get("circuity"):
            table.findings.note(
                "--circuity does not apply to its distances.", kind="option_ignored", warning=True
            )
        consequence = "so --max-distance counts them as too far" if has_costs else "which forbids those pairs"
        lanes.note_gaps(table, distance, "distances", consequence, may_be_half)
        return distance, table
