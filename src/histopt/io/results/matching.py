"""Any plan that a user hands in, saved or typed, matched by name to a problem."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from histopt.arrays import Bools, Floats, Ints
from histopt.errors import InputError
from histopt.io.findings import Findings
from histopt.io.results.folder import Place
from histopt.io.results.record import SavedPlan
from histopt.io.results.schema import read_plan
from histopt.io.results.sizes import named_sizes
from histopt.io.tables import Layout, Table, TableOptions, read_table
from histopt.io.tables.names import did_you_mean, fold, quote
from histopt.io.tables.values.labels import positions
from histopt.messages import Note
from histopt.network.audit import tolerance
from histopt.network.case import Network
from histopt.network.default_sizes import with_sizes
from histopt.network.plan import Plan
from histopt.network.problem import Problem
from histopt.words import amount, counted, listing

_LAYOUT = Layout(
    "plan",
    required=("customer", "site"),
    optional=("period", "share", "quantity", "size"),
    synonyms={"quantity": ("qty", "flow", "menge", "مقدار")},
    loose={"quantity": ("volume", "units", "shipped", "demand", "amount")},
    matrix_of="quantity",
)
QUANTITY_SLACK = 0.01


@dataclass(frozen=True, eq=False)
class NamedPlan:
    """Who serves whom. Without a period column it is a standing plan, the same in every period."""

    source: str
    flows: pd.DataFrame  # customer, site, share, and perhaps period and quantity; a blank site means unserved
    open_sites: tuple[str, ...] = ()  # beyond those that serve somebody
    saved: SavedPlan | None = None
    notes: tuple[str, ...] = ()
    table: Table | None = None  # that it was read from, which knows each cell's place
    path: Path | None = None


PlanSource = Place | pd.DataFrame | SavedPlan | NamedPlan


def read_any_plan(
    source: PlanSource, options: TableOptions | None = None, network: Network | None = None
) -> NamedPlan:
    """A result, a plan.json or its folder, or a table. The network's names tell which way a matrix lies."""
    if isinstance(source, NamedPlan):
        return source
    label, path = "the plan", None
    if isinstance(source, str | os.PathLike):
        label, path = str(source), Path(source)
        if Path(source).is_dir() or ".json" in (suffix.lower() for suffix in Path(source).suffixes):
            source = read_plan(source)
    if isinstance(source, SavedPlan):
        flows = pd.concat([source.assignment, source.unserved.assign(site="")], ignore_index=True)
        return NamedPlan(
            label, flows[["period", "customer", "site", "share"]], source.open_sites, source, path=path
        )
    known = {} if network is None else {"site": network.sites, "customer": network.customers}
    table = read_table(source, _LAYOUT, options, known)
    flows = pd.DataFrame({"customer": table.texts("customer"), "site": table.texts("site", blank=True)})
    flows["share"] = table.numbers("share", maximum=1 + 1e-6, percent=True) if table.has("share") else 1.0
    if table.has("period"):
        flows["period"] = table.texts("period")
    if table.has("quantity") and not table.has("share"):
        flows["quantity"] = table.numbers("quantity", percent=True, blank=0.0)
    table.findings.raise_faults()
    if "quantity" in flows:
        flows["share"] = _shares(flows)
    return NamedPlan(label, flows, notes=tuple(table.findings.notes), table=table, path=path)


def _shares(flows: pd.DataFrame) -> "pd.Series[float]":
    """A customer's only row assigns it to that site, even with nothing shipped."""
    keys = [flows[name].map(fold) for name in ("customer", "period") if name in flows]
    groups = flows["quantity"].groupby(keys)
    return (flows["quantity"] / groups.transform("sum")).fillna((groups.transform("size") == 1).astype(float))


def quantity_notes(named: NamedPlan, problem: Problem) -> tuple[Note, ...]:
    """Quantities count only as proportions, which matters where they are not the case's demand."""
    if "quantity" not in named.flows:
        return ()
    demand, given = problem.demand.values, named.flows["quantity"].to_numpy()
    shipped = np.zeros_like(demand)
    _, period, customer, _, _ = _numbered(named, problem, Findings())
    np.add.at(shipped, (period, customer), np.resize(given, len(period)))
    differs = (shipped > 0) & (np.abs(shipped - demand) > QUANTITY_SLACK * demand)
    if not differs.any() or np.allclose(shipped[shipped > 0], 1, atol=QUANTITY_SLACK):  # shares, in a matrix
        return ()
    at = np.unravel_index(np.argmax(differs * np.abs(shipped - demand)), demand.shape)
    note = Note(
        f"the quantities differ from the demand for {counted(int(differs.any(axis=0).sum()), 'customer')}, "
        f"such as {quote(problem.network.customers[at[1]])} with {amount(shipped[at])} against "
        f"{amount(demand[at])}. The plan is costed at the demand, divided as the quantities are.",
        kind="quantities_differ",
        table="plan",
        source=named.source,
        warning=True,
    )
    return (note,)


def plan_of(named: NamedPlan, problem: Problem) -> Plan:
    """The plan as it stands, for the audit to judge. With a shortage cost, what it omits is unserved."""
    findings = Findings(table="plan")
    is_open, period, customer, site, share = _numbered(named, problem, findings)
    size = named_sizes(_sizes_in(named, problem), problem.network, findings, named.source)
    findings.raise_faults()
    used = share > 0
    period, customer, site, share = period[used], customer[used], site[used], share[used]
    if problem.rules.shortage_cost is not None:
        rest = np.ones_like(problem.demand.values)
        np.subtract.at(rest, (period, customer), share)
        when, who = np.nonzero(rest > tolerance(problem))
        period, customer = np.append(period, when), np.append(customer, who)
        site, share = np.append(site, np.full(len(who), len(is_open))), np.append(share, rest[when, who])
    return with_sizes(problem, Plan(is_open, period, customer, site, share, size))


def start_of(named: NamedPlan, problem: Problem) -> tuple[Plan, tuple[str, ...]]:
    """A whole plan to start from. What the case lacks is dropped, and what the plan lacks is filled in."""
    is_open, period, customer, site, share = _numbered(named, problem, Findings())
    sites, shape = len(is_open), problem.demand.values.shape
    if (period < 0).all() and "period" in named.flows:  # a plan for other dates: take them in order
        period = pd.factorize(named.flows["period"])[0].astype(np.int64)
        period[period >= shape[0]] = -1
    places = sites + (problem.rules.shortage_cost is not None)
    usable = (period >= 0) & (customer >= 0) & (site >= 0) & (site < places) & (share > 0)
    if not is_open.any() and not usable.any() and len(named.flows):
        raise InputError(
            f"{named.source} shares no site with the case.",
            "Give --start a plan of this case.",
            kind="foreign_plan",
            table="plan",
        )
    flows = pd.DataFrame({"cell": period * shape[1] + customer, "site": site, "share": share})[usable]
    flows = flows.groupby(["cell", "site"], as_index=False).sum()
    if not problem.rules.split:
        flows = flows.sort_values("share").drop_duplicates("cell", keep="last")
    flows["share"] /= flows.groupby("cell")["share"].transform("sum")
    missing = np.setdiff1d(np.arange(shape[0] * shape[1]), flows["cell"])
    nearest = np.broadcast_to(_cheapest_sites(problem, is_open), shape).ravel()[missing]
    cell, site = np.append(flows["cell"], missing), np.append(flows["site"], nearest)
    order = np.argsort(cell, kind="stable")
    is_open[nearest[nearest < sites]] = True
    share = np.append(flows["share"], np.ones(len(missing)))
    size = named_sizes(_sizes_in(named, problem), problem.network, Findings(), named.source)
    plan = Plan(is_open, cell[order] // shape[1], cell[order] % shape[1], site[order], share[order], size)
    dropped, added = int((~usable).sum()), int(problem.demand.values.ravel()[missing].astype(bool).sum())
    note = Note(
        f"The start, {named.source}, does not match the case: {counted(dropped, 'row')} left out, and "
        f"{counted(added, 'missing assignment')} filled in.",
        kind="start_adjusted",
        table="plan",
        option="start",
    )
    return plan, named.notes + ((note,) if dropped or added else ())


def size_notes(named: NamedPlan, problem: Problem, plan: Plan) -> tuple[Note, ...]:
    sites = [site for site, _ in _sizes_in(named, problem)]
    given = {problem.network.sites[site] for site in positions(sites, problem.network.sites) if site >= 0}
    assumed = [site for site in problem.network.size_names(plan.size) if site not in given]
    note = Note(
        f"The plan names no size for {listing(assumed)}, so each has the cheapest that its loads fit.",
        "A table can name them in a size column.",
        kind="figure_assumed",
        table="plan",
    )
    return (note,) if assumed else ()


def _sizes_in(named: NamedPlan, problem: Problem) -> list[tuple[str, str]]:
    """Pairs of a site and its size. A table's column counts only where the case has sizes."""
    if named.saved is not None:
        return list(named.saved.sizes.items())
    if problem.network.sizes is None or named.table is None or not named.table.has("size"):
        return []
    pairs = zip(named.table.texts("site", blank=True), named.table.texts("size", blank=True), strict=True)
    return [(site, size) for site, size in dict.fromkeys(pairs) if site and size]


def _cheapest_sites(problem: Problem, is_open: Bools) -> Ints:
    cost = problem.network.unit_cost
    among_open = np.where(is_open[:, None], cost, np.inf)
    cheapest: Ints = np.where(
        np.isfinite(among_open.min(axis=1)), among_open.argmin(axis=1), cost.argmin(axis=1)
    )
    return cheapest


def _numbered(
    named: NamedPlan, problem: Problem, findings: Findings
) -> tuple[Bools, Ints, Ints, Ints, Floats]:
    """The plan's arrays. A name that the problem lacks becomes -1, and a fault."""
    network, periods, flows = problem.network, problem.demand.periods, named.flows
    table = (
        None
        if named.table is None
        else replace(named.table, findings=findings.about("plan", named.table.source))
    )

    def find(noun: str, names: "pd.Series[str]", known: tuple[str, ...]) -> Ints:
        if table is not None and noun == "period":
            return table.lookup_periods(noun, known)
        if table is not None:
            return table.lookup(noun, known, f"{noun}s of the case", blank=True)
        codes, distinct = pd.factorize(names)
        places = positions(list(distinct), known)
        for name in distinct[(places < 0) & ((distinct != "") | (noun != "site"))][:5]:
            findings.fault(
                f"{quote(name)} is not among the {noun}s of the case",
                did_you_mean(name, known) or "give the case that the plan was made for",
                kind="unknown_name",
                source=named.source,
                column=noun,
                value=name,
            )
        return places[codes]

    site = np.where(flows["site"] == "", len(network.sites), find("site", flows["site"], network.sites))
    customer = find("customer", flows["customer"], network.customers)
    share = flows["share"].to_numpy(dtype=float)
    is_open = np.isin(np.arange(len(network.sites)), site[share > 0])
    if table is None:
        listed = find("site", pd.Series(named.open_sites, dtype=str), network.sites)
        is_open[listed[listed >= 0]] = True
    else:  # a table cannot name an open site that serves nobody
        is_open |= network.forced_open
    labels = list(flows["period"].unique()) if "period" in flows else []
    foreign = (positions(labels, periods) < 0).all()
    if foreign and len(labels) <= 1:
        count = len(periods)
        period = np.repeat(np.arange(count), len(flows))
        return is_open, period, np.tile(customer, count), np.tile(site, count), np.tile(share, count)
    if foreign and table is None and len(labels) == len(periods):  # the same span, from another date
        return is_open, pd.factorize(flows["period"])[0].astype(np.int64), customer, site, share
    return is_open, find("period", flows["period"], periods), customer, site, share
