"""The sizes table, and the check of least loads against capacities."""

from dataclasses import replace

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.io import limits
from histopt.io.cases.matching import refuse_repeated_keys
from histopt.io.tables import Table
from histopt.network.case import Network
from histopt.network.facilities import Sizes
from histopt.words import amount

EVERY_SITE = "*"  # stands for each site that has no row


class SizeRows:
    """Which rows of the table each site takes. The figures are read once the sites' own are known."""

    def __init__(self, table: Table, sites: tuple[str, ...]) -> None:
        self._table = table
        is_shared = np.array(table.texts("site")) == EVERY_SITE
        named = replace(table)
        named.keep(~is_shared)
        owner = np.full(len(table), len(sites))
        if len(named):
            owner[~is_shared] = named.lookup("site", sites, "sites")
        self._names = names = table.names("size")
        is_known = (owner >= 0) & (names.codes >= 0)
        refuse_repeated_keys(table, "size", "site and size", owner, names.codes)
        own, shared = np.flatnonzero(is_known & ~is_shared), np.flatnonzero(is_known & is_shared)
        others = np.setdiff1d(np.arange(len(sites)), owner[own])
        limits.SITES.enforce(
            len(own) + len(others) * len(shared), table.source, "each size counted as a site"
        )
        site = np.append(owner[own], np.repeat(others, len(shared)))
        order = np.argsort(site, kind="stable")
        self._site: Ints = site[order]
        self._row: Ints = np.append(own, np.tile(shared, len(others)))[order]
        self.is_sized: Bools = np.isin(np.arange(len(sites)), site)
        self._figures = {name: table.numbers(name) for name in ("capacity", "fixed_cost")} | {
            name: table.numbers(name, blank=np.nan) if table.has(name) else np.full(len(table), np.nan)
            for name in ("handling_cost", "min_load")
        }
        refuse_least_above(table, self._figures["min_load"], self._figures["capacity"])

    def put_into(self, network: Network) -> Network:
        """Where a size gives no handling cost or least load, its site's own stays."""
        capacity, fixed_cost, handling, least = (each[self._row] for each in self._figures.values())
        handling = np.where(np.isnan(handling), network.handling_cost[self._site], handling)
        least = np.where(np.isnan(least), network.min_load[self._site], least)
        for size in np.flatnonzero(least > capacity)[:5].tolist():
            self._table.fault(
                int(self._row[size]),
                "capacity",
                f"is below the min_load of site {network.sites[self._site[size]]}, {amount(least[size])}; "
                "give this size a min_load of its own",
                "out_of_range",
            )
        cells = len(network.unit_cost) * (len(capacity) + len(network.sites)) * len(network.customers)
        limits.ARRAY_CELLS.enforce(cells, self._table.source, "sizes by customers")
        names = tuple(self._names.values[code] for code in self._names.codes[self._row])
        return network.with_sizes(Sizes(self._site, names, capacity, fixed_cost, handling, least))


def refuse_least_above(table: Table, least: Floats, capacity: Floats) -> None:
    table.fault(
        least > capacity,
        "min_load",
        lambda row: f"is above the capacity of {amount(capacity[row])}; lower it, or raise the capacity",
        "out_of_range",
    )
