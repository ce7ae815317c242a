"""Putting the tables of a case together. Every table is checked, even after another has failed."""

import dataclasses

import numpy as np

from histopt.arrays import Floats
from histopt.io import limits
from histopt.io.cases import lanes, places, quantities
from histopt.io.cases.facilities.products import has_products, product_names, with_products
from histopt.io.cases.history.reading import read_history
from histopt.io.cases.layouts import LAYOUTS
from histopt.io.cases.matching import Served, note_similar_names
from histopt.io.cases.network import Costs, NetworkReader
from histopt.io.cases.sources import Sources
from histopt.io.cases.writing import kept_frames
from histopt.io.options import HistoryOptions, NetworkOptions
from histopt.io.tables import Table
from histopt.io.tables.names import one_of
from histopt.io.tables.values.labels import positions
from histopt.network.case import Case, Demand, Origin
from histopt.uncertainty.history import History
from histopt.words import flag


def assemble(sources: Sources, options: NetworkOptions, calendar: HistoryOptions) -> Case:
    findings = sources.findings
    tables, known = _open_tables(sources, "inbound_rate" in options)
    _require_tables(sources, tables, options)
    _require_inbound(sources, tables, "inbound_rate" in options)
    sources.close()

    if not sources.has("sites"):
        _name_sites(tables, known, bool(options.get("symmetric")))
    products = product_names(tables) if "supply" in tables else None
    reader = NetworkReader(sources, tables, options, known.get("site"), known.get("customer"), products)
    demand, history, costs = _read_quantities(
        sources, tables, known, bool(options.get("symmetric")), calendar
    )
    network = None
    with findings.going_on():
        network = reader.read(_totals(demand, history), costs)
    findings.raise_faults()

    assert network is not None
    if network.plants is not None:
        network, demand = with_products(network, demand, tables, calendar.get("returns") != "ignore")
    origin = Origin(sources.files, read=tuple(tables), frames=kept_frames(tables, reader.located))
    return Case(network, demand, history, tuple(findings.notes), origin)


def _totals(demand: Demand | None, history: History | None) -> Floats | None:
    values = demand or history
    return None if values is None else np.asarray(np.nansum(values.values, axis=0))


def _name_sites(tables: dict[str, Table], known: dict[str, tuple[str, ...]], symmetric: bool) -> None:
    """Without a sites table, the candidates are those for which there are costs or distances."""
    table = tables.get("costs", tables.get("distances"))
    if table is None:
        return
    with table.findings.going_on():
        names, customers = table.names("site").values, known.get("customer", ())
        if symmetric and (positions(names, customers) >= 0).any():
            names = customers
        limits.SITES.enforce(len(names), table.source)
        known["site"] = names
        table.findings.note(
            "there is no sites table, so the candidates are those that it names.", kind="no_sites"
        )


def _open_tables(sources: Sources, has_rate: bool) -> tuple[dict[str, Table], dict[str, tuple[str, ...]]]:
    """The tables that can be read, and the names of sites and customers. Each table's names help the next."""
    tables: dict[str, Table] = {}
    known: dict[str, tuple[str, ...]] = {}
    for name in dict.fromkeys(["supply", *LAYOUTS]):
        if name == "inbound" and sources.has(name) and not (sources.has("supply") or sources.is_named(name)):
            sources.leave_out(name, "there is no supply table to name the plants")
        candidates = {"site": known.get("customer", ())} if name == "inbound" else {}  # without a sites table
        table = sources.open(name, candidates | known, is_needed=name == "inbound" and not has_rate)
        if table is None:
            continue
        with table.findings.going_on():
            if name == "sites":
                known["site"] = places.site_names(table)
            elif name == "supply":
                known["plant"] = table.names("plant").values
                if has_products(table):
                    known["product"] = table.names("product").values
                    sources.expect_products()
            elif name == "customers":
                known["customer"] = places.customer_names(table)
            elif "customer" not in known and name in ("demand", "history"):
                names = table.names("customer").values
                limits.CUSTOMERS.enforce(len(names), table.source)
                known["customer"] = names
                note_similar_names(table, names)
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


def _require_tables(sources: Sources, tables: dict[str, Table], options: NetworkOptions) -> None:
    findings, place = sources.findings, sources.place
    is_unread = sources.has("customers") and "customers" not in tables  # and may have a demand column
    if not (sources.has("demand") or sources.has("history") or "demand" in tables or is_unread):
        spare = tables["customers"].spare if "customers" in tables else ()
        alike = [header for header in spare if LAYOUTS["customers"].resembles("demand", header)]
        own = tuple(("columns", f"customers.demand={header}") for header in alike or spare)
        remedy = f"add one, or give --history FILE{sources.hint('demand')}"
        if spare:
            remedy = f"if demand is {one_of(spare)}, give --column customers.demand=HEADER, or {remedy}"
        findings.fault(
            "there is no demand or history table",
            remedy,
            kind="missing_table",
            source=place,
            table="demand",
            flags=(own[:1] if alike else ())
            or sources.flags_for("history", "demand")
            or sources.customers_flags()
            or (own if len(own) == 1 else ()),
        )
    for name in ("rate", "min_charge"):
        if sources.has("costs") and name in options:
            findings.fault(
                f"{flag(name)} prices distances, but there is a costs table",
                "leave it out, or give --table costs=none",
                kind="bad_option",
                source=place,
                value=f"{options.get(name):g}",
            )
    if options.get("symmetric") and not (sources.has("costs") or sources.has("distances")):
        findings.fault(
            "--symmetric mirrors a table of distances or costs, and there is none",
            "name it with --table distances=FILE",
            kind="bad_option",
            source=place,
            flags=sources.flags_for("distances"),
        )


def _require_inbound(sources: Sources, tables: dict[str, Table], has_rate: bool) -> None:
    """Plants need one way to price their lanes, and nothing else needs any."""
    findings, has_table = sources.findings, sources.has("inbound")
    if "supply" in tables and not (has_table or has_rate):
        tables["supply"].findings.fault(
            "nothing prices the lanes from these plants to the sites",
            "add an inbound table with plant, site and unit_cost, or give --inbound-rate R for each unit of "
            "distance, or leave the plants out with --table supply=none",
            kind="missing_table",
            table="inbound",
        )
    elif has_table and has_rate:
        problem = "--inbound-rate prices distances, but there is an inbound table"
        remedy = "leave it out, or give --table inbound=none"
        findings.fault(problem, remedy, kind="bad_option", source=sources.place, option="inbound_rate")
    elif (has_table or has_rate) and not sources.has("supply"):
        pricer = "--inbound-rate" if has_rate else "the inbound table"
        findings.fault(
            f"{pricer} prices lanes from plants, but there is no supply table",
            f"add one with a plant column{sources.hint('supply')}",
            kind="missing_table",
            source=sources.place,
            table="supply",
        )


def _read_quantities(
    sources: Sources,
    tables: dict[str, Table],
    known: dict[str, tuple[str, ...]],
    symmetric: bool,
    calendar: HistoryOptions,
) -> tuple[Demand | None, History | None, Costs | None]:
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
            history = read_history(tables["history"], served, not sources.has("demand"), calendar)
    if "costs" in tables:
        with tables["costs"].findings.going_on():
            sites = known.get("site") or tables["costs"].names("site").values
            if symmetric and (not sources.has("distances") or (positions(sites, served.names) >= 0).all()):
                return demand, history, _mirrored_costs(tables["costs"], sites, served.names)
            if lister is tables.get("demand") and not sources.has("customers"):
                # Only a customers table may leave customers out: here their demand has gone missing.
                listed = f"customers of {served.source}"
                tables["costs"].keep(tables["costs"].lookup("customer", served.names, listed) >= 0)
            costs = quantities.read_costs(tables["costs"], sites, served, demand.periods if demand else None)
    return demand, history, costs


def _mirrored_costs(table: Table, sites: tuple[str, ...], customers: tuple[str, ...]) -> Costs:
    costs = lanes.read_pairs(table, "unit_cost", sites, customers, symmetric=True)
    lanes.note_gaps(table, costs, "unit costs", "which forbids those pairs", may_be_half=False)
    return costs[None], ()
