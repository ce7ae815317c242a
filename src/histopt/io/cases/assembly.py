"""Putting the tables of a case together. Every table is checked, even after another has failed."""

import dataclasses

from histopt.arrays import Floats
from histopt.io import limits
from histopt.io.cases import places, quantities
from histopt.io.cases.matching import Served
from histopt.io.cases.sources import Sources
from histopt.io.tables import Table
from histopt.network.case import Case, Demand, Geography, Network
from histopt.uncertainty.history import History


def assemble(sources: Sources, rate: float | None) -> Case:
    findings = sources.findings
    tables, known = _open_tables(sources)
    _require_tables(sources, tables, rate)
    sources.close()

    attributes = places.read_attributes(tables, known.get("site"))
    sites = customers = None
    if "sites" in tables:
        sites = places.read_sites(tables["sites"], known["site"])
    if "customers" in tables:
        customers = places.Places(
            tables["customers"], known["customer"], places.read_points(tables["customers"])
        )
    demand, history, costs = _read_quantities(sources, tables, known)
    geography = None
    if sites and customers:
        with findings.going_on():
            limits.ARRAY_CELLS.enforce(
                len(sites.names) * len(customers.names), sources.place, "sites by customers"
            )
            geography = places.geography(sites, customers, not sources.has("costs"), findings)
    findings.raise_faults()

    assert sites is not None
    network = _network(sites, known["customer"], geography, costs, 1.0 if rate is None else rate)
    return Case(dataclasses.replace(network, attributes=attributes), demand, history, tuple(findings.notes))


def _open_tables(sources: Sources) -> tuple[dict[str, Table], dict[str, tuple[str, ...]]]:
    """The tables that can be read, and the names of sites and customers. Each table's names help the next."""
    tables: dict[str, Table] = {}
    known: dict[str, tuple[str, ...]] = {}
    for name in ("sites", "customers", "demand", "history", "costs"):
        table = sources.open(name, known)
        if table is None:
            continue
        with table.findings.going_on():
            if name == "sites":
                known["site"] = places.site_names(table)
            elif name == "customers":
                known["customer"] = places.customer_names(table)
            elif "customer" not in known and name != "costs":
                names = table.names("customer").values
                limits.CUSTOMERS.enforce(len(names), table.source)
                known["customer"] = names
            tables[name] = table
    listed = tables.get("customers")
    if listed is not None and listed.has("demand"):
        if sources.has("demand") or sources.has("history"):
            sources.findings.note(
                "ignored its demand column, since another table gives demand.",
                kind="columns_ignored",
                source=listed.source,
                table="customers",
            )
        else:
            tables["demand"] = dataclasses.replace(listed)
    return tables, known


def _require_tables(sources: Sources, tables: dict[str, Table], rate: float | None) -> None:
    findings, place = sources.findings, sources.place
    if not sources.has("sites"):
        findings.fault(
            "there is no sites table",
            f"add one with site, capacity and fixed_cost{sources.hint('sites')}",
            kind="missing_table",
            source=place,
            table="sites",
        )
    if not (sources.has("demand") or sources.has("history") or "demand" in tables):
        findings.fault(
            "there is no demand or history table",
            f"add one, or give --history FILE{sources.hint('demand')}",
            kind="missing_table",
            source=place,
            table="demand",
        )
    if not (sources.has("costs") or sources.has("customers")):
        findings.fault(
            "there is no costs table",
            "add one with site, customer and unit_cost, or give coordinates in the sites table and a "
            f"customers table{sources.hint('costs')}",
            kind="missing_table",
            source=place,
            table="costs",
        )
    if sources.has("costs") and rate is not None:
        findings.fault(
            "--rate prices distances, but there is a costs table",
            "leave out one of the two",
            kind="bad_option",
            source=place,
            value=str(rate),
        )


_Costs = tuple[Floats, tuple[str, ...]]


def _read_quantities(
    sources: Sources, tables: dict[str, Table], known: dict[str, tuple[str, ...]]
) -> tuple[Demand | None, History | None, _Costs | None]:
    demand = history = costs = None
    lister = next((tables[name] for name in ("customers", "demand", "history") if name in tables), None)
    if lister is None:
        if "costs" in tables:
            tables["costs"].numbers("unit_cost", blank=0)
        return None, None, None
    served = Served(known["customer"], lister.findings.table, lister.source)
    if "demand" in tables:
        with tables["demand"].findings.going_on():
            demand = quantities.read_demand(tables["demand"], served)
    if "history" in tables:
        with tables["history"].findings.going_on():
            history = quantities.read_history(tables["history"], served, not sources.has("demand"))
    if "costs" in tables:
        with tables["costs"].findings.going_on():
            if lister is tables.get("demand") and not sources.has("customers"):
                # Only a customers table may leave customers out: here their demand has gone missing.
                listed = f"customers of {served.source}"
                tables["costs"].keep(tables["costs"].lookup("customer", served.names, listed) >= 0)
            sites = known.get("site") or tables["costs"].names("site").values
            costs = quantities.read_costs(tables["costs"], sites, served, demand.periods if demand else None)
    return demand, history, costs


def _network(
    sites: places.Sites,
    customers: tuple[str, ...],
    geography: Geography | None,
    costs: _Costs | None,
    rate: float,
) -> Network:
    distance = None if geography is None else places.distances(geography)
    if costs is None:
        assert distance is not None
        costs = (rate * distance[None], ())
    return Network(
        sites=sites.names,
        customers=customers,
        capacity=sites.capacity,
        fixed_cost=sites.fixed_cost,
        unit_cost=costs[0],
        cost_periods=costs[1],
        geography=geography,
        distance=distance,
    )
