"""A case before any plan: where its places are, and its demand over time."""

import numpy as np

from histopt.arrays import Floats
from histopt.network.case import Case
from histopt.report import formats
from histopt.report.figures import style
from histopt.report.figures.network import backdrop
from histopt.report.page import Figure, Key, Spec

MOST_CUSTOMERS = 5_000


def mean_demand(case: Case) -> Floats:
    """Each customer's, over the periods or else over the dates."""
    known = case.demand or case.history
    assert known is not None
    recorded = np.maximum(np.isfinite(known.values).sum(axis=0), 1)
    return np.asarray(np.nansum(known.values, axis=0) / recorded)


def places_figure(case: Case) -> Figure | None:
    """Its last trace holds every site, in the case's order."""
    network, demand = case.network, mean_demand(case)
    if (places := network.geography) is None:
        return None
    shown = np.argsort(-demand, kind="stable")[:MOST_CUSTOMERS]
    points, view, layout, outlines = backdrop(
        np.vstack([places.sites, places.customers[shown]]), places.spherical
    )
    sites, customers = np.split(points, [len(network.sites)])
    widest = min(26, max(9, 500 / np.sqrt(len(shown))))
    sizes = np.maximum(widest * np.sqrt(demand[shown] / (demand.max() or 1)), 4).round(1)
    names = [
        f"<b>{style.label(network.customers[each])}</b><br>{formats.quantity(demand[each])}" for each in shown
    ]
    dots = {"size": sizes, "color": style.PALETTE[6], "opacity": 0.7, "line": {"width": 0}}
    are_same = network.sites == network.customers  # and would hide each other
    squares = {
        "symbol": "square",
        "size": 10 if len(sites) <= 100 else 5,
        "color": "white",
        "opacity": 0 if are_same else 1,
        "line": {"color": style.NAVY, "width": 1.5 if len(sites) <= 100 else 0.7},
    }
    caption = f"Only the {len(shown):,} largest customers are shown. " * (len(shown) < len(demand))
    return Figure(
        "places",
        "Where things are",
        [
            *outlines,
            _markers(customers, dots, names),
            _markers(sites, squares, [f"<b>{style.label(site)}</b>" for site in network.sites]),
        ],
        layout,
        keys=[
            *[Key("Site", style.NAVY, "hollow")] * (not are_same),
            Key("Customer" + " and candidate site" * are_same + ", sized by demand", style.PALETTE[6], "dot"),
        ],
        caption=caption + "Outlines: Natural Earth." * places.spherical,
        script={"map": {"shape": view.half[1] / view.half[0]}},
    )


def _markers(points: Floats, marker: Spec, texts: list[str]) -> Spec:
    trace = {"type": "scatter", "mode": "markers", "x": points[:, 0], "y": points[:, 1], "marker": marker}
    return trace | style.hovering(texts)


def totals_figure(case: Case) -> Figure | None:
    if case.history is not None:
        title, labels, values = (
            "The history: all demand on each date",
            case.history.dates,
            case.history.values,
        )
    elif case.demand is not None and len(case.demand.periods) > 1:
        title, labels, values = "All demand in each period", case.demand.periods, case.demand.values
    else:
        return None
    totals = np.where(np.isnan(values).all(axis=1), np.nan, np.nansum(values, axis=1))
    line = style.line([style.label(each) for each in labels], totals, style.NAVY, 1.5, hoverinfo="x+y")
    layout = style.layout(style.date_axis(), style.axis(rangemode="tozero", **style.NUMBER), hovermode="x")
    return Figure("totals", title, [line], layout)
