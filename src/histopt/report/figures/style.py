"""The look that all charts share, and the one way in which a name gets into a chart."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np

from histopt.arrays import Floats
from histopt.report.page import Spec

INK, MUTED, RULE = "#1c2733", "#5b6875", "#e4e8ec"
NAVY, SKY, GREY = "#24588a", "#8fb8dc", "#9aa5b0"
AMBER, RED, GREEN = "#d9952b", "#b8402f", "#2f8f7f"
PALETTE = (NAVY, "#d08a26", GREEN, "#9a5ba5", "#6f9a35", "#c9657f", "#4b9fd5", "#8a6a4f")
FONT = "-apple-system, 'Segoe UI', Roboto, 'Helvetica Neue', 'Liberation Sans', sans-serif"

PERCENT: Spec = {"tickformat": ".3~p"}
NUMBER: Spec = {"exponentformat": "B", "separatethousands": True}


def label(name: str, longest: int = 200) -> str:
    """Plotly reads tags in any text. It also expands %{...} in a template, so names never go into one."""
    short = name if len(name) <= longest else name[: longest // 2] + "…" + name[1 - longest // 2 :]
    return html.escape(short, quote=False)


def blend(colour: str, other: str, share: float) -> str:
    """The colour that lies this share of the way to the other."""
    pairs = zip(bytes.fromhex(colour[1:]), bytes.fromhex(other[1:]), strict=True)
    return "#" + bytes(round(start + share * (end - start)) for start, end in pairs).hex()


def axis(title: str = "", **settings: Any) -> Spec:
    return {
        "title": {"text": title, "standoff": 10},
        "automargin": True,
        "fixedrange": True,  # so that a finger scrolls the page
        "gridcolor": RULE,
        "zerolinecolor": RULE,
        "ticklabelstandoff": 5,
        **settings,
    }


def name_axis(names: Sequence[str], longest: int = 24) -> Spec:
    """Rows 0, 1, ... from the top. As categories, two names that shorten alike would share a row."""
    spare = 0.5 * (len(names) == 1)
    return axis(
        tickvals=list(range(len(names))),
        ticktext=[label(name, longest) for name in names],
        range=[len(names) - 0.5 + spare, -0.5 - spare],
        ticks="",
        showgrid=False,
        zeroline=False,
    )


def date_axis(title: str = "") -> Spec:
    """For labels of dates or periods, which must not be read as numbers."""
    return axis(title, type="category", showgrid=False, ticks="", nticks=7, autotickangles=[0, 90])


def layout(xaxis: Spec, yaxis: Spec, **settings: Any) -> Spec:
    return {
        "xaxis": xaxis,
        "yaxis": yaxis,
        "font": {"family": FONT, "size": 12, "color": MUTED},
        "margin": {"l": 8, "r": 20, "t": 16, "b": 24},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "showlegend": False,
        "dragmode": False,
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "bordercolor": GREY, "font": {"color": INK}, "align": "left"},
        **settings,
    }


def hovering(texts: Sequence[str]) -> Spec:
    return {"hovertext": list(texts), "hoverinfo": "text"}


def guide(along: str, value: float, colour: str = INK) -> Spec:
    """A dashed line across the chart, at a value of the "x" or "y" axis."""
    across = "y" if along == "x" else "x"
    ends = {f"{along}0": value, f"{along}1": value, f"{across}0": 0, f"{across}1": 1}
    line = {"color": colour, "width": 1.2, "dash": "4px,3px"}
    return {"type": "line", f"{across}ref": "paper", **ends, "line": line}


def rows_height(rows: int, each: int = 26) -> int:
    return 80 + max(rows, 3) * (each if rows <= 24 else 16)


def bars(values: Any, colour: str | list[str], **settings: Any) -> Spec:
    """Horizontal bars, for a `name_axis`."""
    return {"type": "bar", "orientation": "h", "x": values, "marker": {"color": colour}, **settings}


def named_amounts(word: str, names: Sequence[str], decimals: int) -> Spec:
    """The name of a trace along a `name_axis`, and what it shows under the pointer."""
    template = f"<b>%{{hovertext}}</b><br>{word} %{{x:,.{decimals}f}}<extra></extra>"
    return {"name": word, "hovertext": [label(name) for name in names], "hovertemplate": template}


def limit_marks(capacity: Floats, names: Sequence[str], decimals: int) -> Spec:
    """A tick across each of the bars that has a limit."""
    rows = np.flatnonzero(np.isfinite(capacity))
    marker = {
        "symbol": "line-ns",
        "size": 14 if len(names) <= 24 else 9,
        "line": {"color": AMBER, "width": 3},
    }
    trace = {"type": "scatter", "mode": "markers", "x": capacity[rows], "y": rows, "marker": marker}
    return trace | named_amounts("Capacity", [names[row] for row in rows.tolist()], decimals)


def line(x: Any, y: Any, colour: str, width: float = 2, **settings: Any) -> Spec:
    trace = {"type": "scatter", "mode": "lines", "x": x, "y": y}
    return trace | {"line": {"color": colour, "width": width}, **settings}
