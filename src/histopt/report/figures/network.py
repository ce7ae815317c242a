"""Who serves whom: a map, or without coordinates a chart of sites by customers. page.js adds the flows."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.network.audit import Audit
from histopt.network.case import Network
from histopt.network.features.sizes import sized_names
from histopt.network.plan import Plan
from histopt.network.problem import Problem
from histopt.report import formats
from histopt.report.figures import style
from histopt.report.outlines import View, outline, projected
from histopt.report.page import Figure, Key, Spec
from histopt.words import listing

MOST_CUSTOMERS = 4_000  # that a browser draws without a wait
MOST_CANDIDATES = 1_000
MOST_NAMED = 80  # beyond so many sites, a name shows only under the pointer
SEA, LAND, BORDER, STATE = "#e6eff5", "#fbfaf6", "#b9c2c9", "#e3e2da"


def flows_of(problem: Problem, plan: Plan, audit: Audit, periods: Ints, most: int | None = None) -> Spec:
    """The flows of the largest customers in each of the periods. The site after the last is "unserved"."""
    network, demand = problem.network, problem.demand.values
    customers = np.sort(np.argsort(-demand.sum(axis=0), kind="stable")[: most or MOST_CUSTOMERS])
    quantity = demand[plan.period, plan.customer] * plan.share
    entries = np.flatnonzero((quantity > 0) & np.isin(plan.customer, customers))
    entries = entries[np.lexsort((plan.site[entries], plan.customer[entries], plan.period[entries]))]
    starts, ends = (np.searchsorted(plan.period[entries], periods + step) for step in (0, 1))
    decimals = formats.decimals(quantity)
    return {
        "sites": [*network.sites, "Unserved"],
        "customers": [network.customers[customer] for customer in customers],
        "numbers": customers,  # of those customers in the case
        "decimals": decimals,
        "periods": [
            {
                "site": plan.site[mine],
                "customer": np.searchsorted(customers, plan.customer[mine]),
                "demand": formats.for_page(quantity[mine], decimals),
            }
            for mine in map(entries.__getitem__, map(slice, starts, ends))
        ],
    } | ({} if audit.supplied is None else {"inbound": _inbound(audit.supplied.flow[periods], decimals)})


def _inbound(flow: Floats, decimals: int) -> list[Spec]:
    """For each period, the lanes in use, with all their products together."""
    return [
        {"plant": plant, "site": site, "quantity": formats.for_page(lanes[plant, site], decimals)}
        for lanes in flow.sum(axis=3)
        for plant, site in [np.nonzero(lanes)]
    ]


def network_figure(network: Network, plan: Plan, flows: Spec) -> Figure:
    shown = flows["numbers"]
    caption = ""
    if len(shown) < len(network.customers):
        caption = f"Only the {len(shown):,} largest of {len(network.customers):,} customers are shown. "
    used = np.unique(np.concatenate([period["site"] for period in flows["periods"]]))
    unserved = [Key("Unserved", style.RED, "cross")] if len(network.sites) in used else []
    if network.geography is None:
        return _chart(network, plan, flows, np.union1d(used, np.flatnonzero(plan.is_open)), unserved, caption)
    # Where every customer's place is a candidate, those that were not opened would hide the customers.
    closed = ~plan.is_open & (network.sites != network.customers) & (len(network.sites) <= MOST_CANDIDATES)
    figure = map_figure(network, plan, flows, None, closed)
    return replace(figure, keys=[*figure.keys, *unserved], caption=caption + figure.caption)


def map_figure(network: Network, plan: Plan, flows: Spec, colours: list[str] | None, closed: Bools) -> Figure:
    """`closed` marks the sites to draw as not opened."""
    places, shown, caption = network.geography, flows["numbers"], ""
    sizes, network = network.size_names(plan.size), network.sized(plan.size)
    assert places is not None
    plants = (
        np.zeros((0, 2)) if network.plants is None or network.plants.points is None else network.plants.points
    )
    placed = np.flatnonzero(np.isfinite(plants).all(axis=1))
    points = np.vstack([places.sites, places.customers[shown], plants[placed]])
    points, view, layout, outlines = backdrop(points, places.spherical)
    sites, customers, plants = np.split(points, [len(network.sites), len(points) - len(placed)])
    colours = colours or _colours(sites[:, 0], plan)
    if places.spherical:
        caption += "Outlines: Natural Earth."
    drawing = {
        "sites": sites,
        "customers": customers,
        "colours": colours,
        "shape": view.half[1] / view.half[0],
    }
    if network.plants is not None:
        names = network.plants.names
        drawing["plants"] = {"names": names, "points": dict(zip(placed.tolist(), plants, strict=True))}
        if len(placed) < len(names):
            lost = listing(names[plant] for plant in np.setdiff1d(np.arange(len(names)), placed))
            caption = f"The map lacks {lost}, for which the supply table gives no place. {caption}"
    return Figure(
        "map",
        "Which site serves which customer",
        [
            *outlines,
            _closed_sites(network, sites, closed),
            _open_sites(network, sites, plan, colours, sizes),
        ],
        layout,
        keys=[
            Key("Open site", style.NAVY),
            *([] if not closed.any() else [Key("Not opened", style.GREY, "hollow")]),
            Key("Customer, sized by demand", style.SKY, "dot"),
            *(
                [Key("Plant", style.INK, "triangle"), Key("Inbound flow", style.INK, "dashes")]
                if len(placed)
                else []
            ),
        ],
        caption=caption,
        script={"map": drawing | {"turn": 360 if places.spherical else None}},
    )


def backdrop(points: Floats, spherical: bool) -> tuple[Floats, View, Spec, list[Spec]]:
    """The points as they are drawn, and the view, the layout and the outlines of a map around them."""
    points = projected(points) if spherical else points
    view = View.around(points)
    xaxis, yaxis = (
        style.axis(
            visible=not spherical, fixedrange=False, range=[centre - half, centre + half], zeroline=False
        )
        for centre, half in zip(view.centre, view.half, strict=True)
    )
    layout = style.layout(xaxis, yaxis | {"scaleanchor": "x"})
    if spherical:
        layout |= {"plot_bgcolor": SEA, "margin": dict.fromkeys("lrtb", 0)}
    return view.rounded(points), view, layout, _outlines(view) if spherical else []


def _closed_sites(network: Network, points: Floats, closed: Bools) -> Spec:
    marker = {"symbol": "square", "size": 8, "color": "white", "line": {"color": style.GREY, "width": 1.3}}
    return _sites(network, points, np.flatnonzero(closed), "not opened") | {"marker": marker}


def _open_sites(
    network: Network, points: Floats, plan: Plan, colours: list[str], sizes: Mapping[str, str]
) -> Spec:
    """The largest come first, and so have the first choice of a place for their names."""
    opened = np.flatnonzero(plan.is_open)
    opened = opened[np.argsort(-network.capacity[opened], kind="stable")]
    own = [colours[site] for site in opened]
    marker = {"symbol": "square", "size": 13, "color": own, "line": {"color": "white", "width": 1.5}}
    trace = _sites(replace(network, sites=tuple(sized_names(network.sites, sizes))), points, opened, "open")
    if len(opened) > MOST_NAMED:
        return trace | {"marker": marker | {"size": 8}}
    return trace | {
        "mode": "markers+text",
        "marker": marker,
        "text": [style.label(network.sites[site], 28) for site in opened],
        "textposition": "top center",
        "textfont": {"color": [style.blend(colour, style.INK, 0.4) for colour in own], "weight": 600},
    }


def _sites(network: Network, points: Floats, chosen: Ints, state: str) -> Spec:
    texts = [
        f"<b>{style.label(network.sites[site])}</b>, {state}<br>"
        f"Capacity {formats.quantity(network.capacity[site])}"
        for site in chosen
    ]
    return {
        "type": "scatter",
        "mode": "markers",
        "x": points[chosen, 0],
        "y": points[chosen, 1],
    } | style.hovering(texts)


def _outlines(view: View) -> list[Spec]:
    def drawn(layer: str, colour: str, fill: str | None) -> Spec:
        filled = {"fill": "toself", "fillcolor": fill} if fill else {}
        x, y = outline(layer, view).T
        return style.line(x, y, colour, 0.7, name=layer, hoverinfo="skip", **filled)

    return [drawn("countries", BORDER, LAND), drawn("states", STATE, None), drawn("lakes", BORDER, SEA)]


def _colours(position: Floats | Ints, plan: Plan) -> list[str]:
    """By site, and last for "unserved". Dealt from left to right, so that neighbours differ."""
    colours = [style.GREY] * len(position) + [style.RED]
    for turn, site in enumerate(sorted(np.flatnonzero(plan.is_open), key=position.__getitem__)):
        colours[site] = style.PALETTE[turn % len(style.PALETTE)]
    return colours


def _chart(network: Network, plan: Plan, flows: Spec, rows: Ints, keys: list[Key], caption: str) -> Figure:
    """Customers stand in the order of their usual sites, so a steady plan is a staircase."""
    row_of = np.searchsorted(rows, np.arange(len(network.sites) + 1))
    served = np.zeros((len(flows["customers"]), max(len(rows), 1)), np.float32)
    for period in flows["periods"]:
        np.add.at(served, (period["customer"], row_of[period["site"]]), 1)
    order = np.argsort(served.argmax(axis=1), kind="stable")
    yaxis = style.name_axis([flows["sites"][site] for site in rows]) | {
        "showgrid": True,
        "gridcolor": "#f1f3f5",
    }
    if len(rows) > MOST_NAMED:
        yaxis |= {"showticklabels": False, "showgrid": False, "title": {"text": "Sites"}}
    xaxis = style.name_axis([flows["customers"][customer] for customer in order], 16)
    xaxis |= {"range": [-1, len(order)], "title": {"text": "Customers, grouped by their usual site"}}
    return Figure(
        "matrix",
        "Which site serves which customer",
        [],
        style.layout(xaxis | {"showticklabels": len(order) <= 24}, yaxis),
        height=style.rows_height(len(rows) if len(rows) <= MOST_NAMED else 32) + 50,
        keys=[Key("Served from this site, sized by demand", style.SKY, "dot"), *keys],
        caption=caption + "The case has no coordinates, so there is no map.",
        script={
            "matrix": {
                "rows": row_of,
                "columns": np.argsort(order),
                "colours": _colours(row_of[:-1], plan),
            }
        },
    )
