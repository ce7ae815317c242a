"""The charts of the frontier and the backtest."""

import numpy as np
import pandas as pd

from histopt.report import formats
from histopt.report.figures import style
from histopt.report.page import Figure, Key, Spec
from histopt.words import amount, exact_percent, percent

# Each method's name for a reader, its colour and its marker.
METHODS = {
    "nominal": ("Nominal plan", style.INK, "square"),
    "measured": ("Measured rule", style.NAVY, "circle"),
    "flat margin": ("Flat margin", "#d08a26", "circle"),
    "Bertsimas-Sim": ("Bertsimas-Sim", "#2f8f7f", "circle"),
    "formula": ("The paper's formula", "#9a5ba5", "square"),
    "Soyster": ("Soyster's worst case", "#8a6a4f", "square"),
}


def method_style(method: str) -> tuple[str, str, str]:
    return METHODS.get(method, (method.capitalize(), style.GREY, "circle"))


def frontier_figure(points: pd.DataFrame, unit: str, price: str = "cost") -> Figure:
    """`price` is "cost", or "capacity" for that which the sites without a limit need."""
    extra, total = f"extra_{price}", "cost" if price == "cost" else "needed_capacity"
    traces, keys = [], []
    for method, rows in points.dropna(subset=[extra, "protection"]).groupby("method", sort=False):
        name, colour, symbol = method_style(str(method))
        rows = rows.sort_values([extra, "protection"])
        texts = [
            f"<b>{name}</b> {row['setting']}<br>Protection {percent(row['protection'])}"
            f"<br>{price.capitalize()} {amount(row[total])} ({formats.change(row[extra])})"
            for row in rows.to_dict("records")
        ]
        trace = style.line(rows[extra].to_numpy(), rows["protection"].to_numpy(), colour, 1, name=name)
        trace |= {"mode": "lines+markers", "marker": {"symbol": symbol, "size": 7}, **style.hovering(texts)}
        traces.append(trace | (_stressed(rows) if method == "measured" else {}))
        keys.append(Key(name, colour, "dot" if symbol == "circle" else "square"))
    layout = style.layout(
        style.axis(f"{price.capitalize()} over the nominal plan", **style.PERCENT),
        style.axis(f"Share of {unit} with no overflow", **style.PERCENT),
    )
    caption = (
        "Higher and further left is better. Upright lines are the 95% intervals of the measured rule's plans."
    )
    return Figure(
        "frontier" if price == "cost" else price,
        f"Protection against {price}",
        traces,
        layout,
        440,
        keys,
        caption,
    )


def _stressed(rows: pd.DataFrame) -> Spec:
    above, below = rows["high"] - rows["protection"], rows["protection"] - rows["low"]
    interval = {"array": above.to_numpy(), "arrayminus": below.to_numpy(), "color": style.SKY}
    return {
        "line": {"color": style.NAVY, "width": 2.5},
        "marker": {"size": 11, "line": {"color": "white", "width": 1.5}},
        "error_y": interval | {"thickness": 1.5, "width": 3},
    }


def delivered_figure(origins: pd.DataFrame, promised: float, unit: str) -> Figure:
    labels = [style.label(origin) for origin in origins["origin"]]
    traces = [
        {
            "type": "bar",
            "x": labels,
            "y": origins[column].to_numpy(),
            "marker": {"color": colour},
            "name": name,
        }
        | {"hovertemplate": f"{name}, made at %{{x}}<br>%{{y:.1%}}<extra></extra>"}
        for column, name, colour in _PLANS
    ]
    layout = style.layout(
        style.date_axis("Plan made at"),
        style.axis(range=[0, 1.03], **style.PERCENT),
        shapes=[style.guide("y", promised, style.AMBER)],
        bargap=0.35,
    )
    keys = [Key(name, colour) for _, name, colour in _PLANS]
    keys.append(Key(f"Promised: {exact_percent(promised)}", style.AMBER, "dashes"))
    return Figure("delivered", f"Share of {unit} that followed with no overflow", traces, layout, 300, keys)


def peak_use_figure(dates: pd.DataFrame) -> Figure:
    labels = np.array([style.label(date) for date in dates["date"]], dtype=object)
    breaks = np.flatnonzero(dates["origin"].to_numpy()[1:] != dates["origin"].to_numpy()[:-1]) + 1
    traces = [
        style.line(
            np.insert(labels, breaks, labels[breaks]),
            np.insert(dates[column].to_numpy().round(4), breaks, np.nan),
            colour,
            1.8,
            mode="lines+markers",
            marker={"size": 4 if len(dates) <= 150 else 1},
            hovertemplate=f"{name}, %{{x}}<br>%{{y:.1%}} of capacity<extra></extra>",
        )
        for column, (_, name, colour) in zip(("nominal_peak_use", "peak_use"), _PLANS, strict=True)
    ]
    layout = style.layout(
        style.date_axis(), style.axis(**style.PERCENT), shapes=[style.guide("y", 1, style.RED)]
    )
    keys = [*(Key(name, colour, "line") for _, name, colour in _PLANS), Key("Capacity", style.RED, "dashes")]
    caption = "Above the dashed line a site overflowed. Each stretch of line is one plan."
    return Figure("peak-use", "The fullest site on each date", traces, layout, 320, keys, caption)


_PLANS = (("nominal_delivered", "Nominal plan", "#aab4be"), ("delivered", "Protected plan", style.NAVY))
