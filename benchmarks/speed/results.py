"""Each suite's table, on the screen and on disk, and the page of gap against time."""

import json
import math
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import plotly.graph_objects as go

from benchmarks.charts import write_charts
from benchmarks.speed.records import Point
from histopt.network.plan import relative_gap

Curve = list[tuple[float, float]]  # seconds and gap
SMALLEST_GAP, EARLIEST = 1e-5, 1e-3  # logarithmic axes have no 0
_LOGARITHMIC = {"type": "log", "dtick": "D2", "tickformat": "~g"}
_FORMATS = {
    "seconds": "{:.3f}",
    "process_seconds": "{:.2f}",
    "megabytes": "{:.0f}",
    "cost": "{:,.2f}",
    "gap": "{:.3%}",
    "excess": "{:.3%}",
    "worst_excess": "{:.3%}",
}


def shown(table: pd.DataFrame) -> str:
    table = table.replace([math.inf, ""], math.nan).dropna(axis=1, how="all")
    return table.to_string(
        index=False, na_rep="-", formatters={name: form.format for name, form in _FORMATS.items()}
    )


def curve_of(trace: Sequence[Point]) -> Curve:
    """The moments at which the gap moved, from the first plan to the end."""
    curve: Curve = []
    for number, (seconds, cost, bound) in enumerate(trace, start=1):
        gap = max(relative_gap(cost, bound), SMALLEST_GAP)
        if math.isfinite(gap) and (not curve or gap != curve[-1][1] or number == len(trace)):
            curve.append((max(seconds, EARLIEST), gap))
    return curve


def save(out: Path, name: str, table: pd.DataFrame, closing: str, curves: dict[str, Curve]) -> None:
    """The summary and the page cover every suite in the folder, also those of earlier runs."""
    table.to_csv(out / f"{name}.csv", index=False)
    (out / f"{name}.suite.json").write_text(json.dumps({"name": name, "closing": closing, "curves": curves}))
    suites = [json.loads(file.read_text()) for file in sorted(out.glob("*.suite.json"))]
    (out / "summary.txt").write_text("".join(f"{suite['closing']}\n" for suite in suites))
    figures = [_figure(suite["name"], suite["curves"]) for suite in suites if suite["curves"]]
    write_charts(out / "gaps.html", "Gap against time", figures)


def _figure(name: str, curves: dict[str, Curve]) -> go.Figure:
    lines = [
        go.Scatter(
            x=[seconds for seconds, _ in curve] or [math.nan],
            y=[gap for _, gap in curve] or [math.nan],
            name=label if curve else f"{label} (no plan)",
            mode="lines+markers",
            marker={"size": 4},
            line={"shape": "hv", "dash": "solid" if label.endswith("histopt") else "dot"},
        )
        for label, curve in curves.items()
    ]
    return go.Figure(lines).update_layout(
        title=f"{name}: the first seed of each run",
        showlegend=True,
        xaxis={"title": "solver seconds", **_LOGARITHMIC},
        yaxis={"title": f"certified gap (at least {SMALLEST_GAP:.3%})", **_LOGARITHMIC, "tickformat": ".2~p"},
    )
