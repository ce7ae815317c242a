"""A plan's protection and cost beside the nominal plan's (the paper's figures 3 and 4), and its risks."""

from collections.abc import Mapping, Sequence

import pandas as pd

from histopt.network.protection.promise import Protection, unit_of
from histopt.report import formats
from histopt.report.figures import style
from histopt.report.page import Figure, Key, Spec
from histopt.words import amount, exact_percent, percent

MOST_SITES = 20
HEIGHT = 200


def protection_figure(found: Protection, nominal: float | None) -> Figure:
    assert found.measured is not None and found.low is not None and found.high is not None
    shares = (nominal, found.measured)
    texts = [percent(share or 0) for share in shares]
    trace, layout = _pair(shares, texts, style.PERCENT | {"range": [0, 1.04]})
    interval = style.line(
        [found.low, found.high], [len(trace["x"]) - 0.56] * 2, style.INK, 1.5, hoverinfo="skip"
    )
    ends = {"symbol": "line-ns", "size": 6, "line": {"color": style.INK, "width": 1.5}}
    keys = [Key("95% interval", style.INK, "line")]
    if found.target is not None:
        layout["shapes"] = [style.guide("x", found.target, style.AMBER)]
        keys.append(Key(f"Asked for: {exact_percent(found.target)}", style.AMBER, "dashes"))
    unit = unit_of(found.scope).capitalize()
    traces = [trace, interval | {"mode": "lines+markers", "marker": ends}]
    return Figure(
        "protection", f"{unit} on which no site overflows", traces, layout, HEIGHT, keys, half_width=True
    )


def safe_periods_figure(periods: int, nominal_at_risk: int) -> Figure:
    counts = (periods - nominal_at_risk, periods)
    texts = [f"{count:,} of {periods:,}" for count in counts]
    trace, layout = _pair(
        counts, texts, {"range": [0, 1.04 * periods], "tickformat": ",d", "dtick": -(-periods // 6)}
    )
    return Figure(
        "protection",
        "Periods with room for the rises allowed for",
        [trace],
        layout,
        HEIGHT,
        half_width=True,
    )


def cost_figure(cost: float, nominal: float) -> Figure:
    trace, layout = _pair(
        (nominal, cost), [amount(nominal), amount(cost)], style.NUMBER | {"rangemode": "tozero"}
    )
    return Figure("costs", "Cost at expected demand", [trace], layout, HEIGHT, half_width=True)


def cost_spread_figure(percentiles: Mapping[str, float]) -> Figure:
    costs = list(percentiles.values())
    trace = {
        "type": "scatter",
        "mode": "markers+text",
        "x": costs,
        "y": list(range(len(costs))),
        "text": [amount(cost) for cost in costs],
        "textposition": [
            "middle right" if 2 * cost < costs[0] + costs[-1] else "middle left" for cost in costs
        ],
        "marker": {"color": style.NAVY, "size": 10},
        "hoverinfo": "skip",
    }
    yaxis = style.name_axis([f"{key}% of tests" for key in percentiles]) | {
        "showgrid": True,
        "gridcolor": "#f1f3f5",
    }
    return Figure(
        "cost-spread",
        "What the cost may come to",
        [trace],
        style.layout(style.axis(showgrid=False, **style.NUMBER), yaxis),
        HEIGHT,
        caption="In each share of the tests, the cost was at most the amount shown.",
        half_width=True,
    )


def risk_figure(site_risk: pd.DataFrame) -> Figure:
    shown = site_risk.head(MOST_SITES)
    chances = shown["break_chance"].tolist()
    trace = style.bars(
        chances, style.AMBER, **_labels(chances, [formats.percentage(chance) for chance in chances])
    )
    xaxis = style.axis(range=[0, max(1.1 * max(chances), 0.01)], **style.PERCENT)
    return Figure(
        "risk",
        "Share of dates on which each site overflows",
        [trace],
        style.layout(xaxis, style.name_axis(shown["site"].tolist()), bargap=0.3),
        style.rows_height(max(len(shown), 6)),
        half_width=True,
    )


def _pair(values: Sequence[float | None], texts: Sequence[str], xaxis: Spec) -> tuple[Spec, Spec]:
    """Bars for the nominal plan, if it is known, and for this one."""
    first = int(values[0] is None)
    trace = style.bars(
        list(values[first:]), ["#c3cbd3", style.NAVY][first:], **_labels(values[first:], texts[first:])
    )
    yaxis = style.name_axis(["Nominal plan", "This plan"][first:]) | {"range": [1.7 - first, -0.5]}
    return trace, style.layout(style.axis(**xaxis), yaxis, bargap=0.42)


def _labels(values: Sequence[float | None], texts: Sequence[str]) -> Spec:
    return {
        "text": list(texts),
        "textposition": ["auto" if value else "outside" for value in values],  # "auto" drops that of a zero
        "textangle": 0,
        "insidetextanchor": "start",
        "constraintext": "none",
        "hoverinfo": "skip",
        "textfont": {"size": 13, "weight": 600},
    }
