"""From the history to the reserves: the forecast, its errors, and the rises that the plan keeps room for."""

from collections.abc import Sequence

import numpy as np

from histopt.arrays import Floats
from histopt.report import formats
from histopt.report.figures import style
from histopt.report.page import Figure, Key
from histopt.words import counted

MOST_DATES = 1100
BINS = 41
TAIL = 0.005  # of the errors at each end may be left off the chart, lest a few freaks flatten it
_HOVER = "%{x}<br>%{y:,.6~r}<extra></extra>"


def forecast_figure(
    dates: Sequence[str],
    totals: Floats,
    coming: Sequence[str],
    path: Floats,
    spread: Floats | None,
    name: str,
) -> Figure:
    """`spread` has the 5th and 95th percentiles of each coming date's total."""
    past, ahead = [style.label(date) for date in dates[-MOST_DATES:]], list(map(style.label, coming))
    traces = [style.line(past, totals[-MOST_DATES:], style.NAVY, 1.6, hovertemplate=_HOVER)]
    keys = [Key("History", style.NAVY, "line"), Key(name, style.AMBER, "line")]
    if spread is not None:
        pale = style.blend(style.AMBER, "#ffffff", 0.7)
        traces += [
            style.line(ahead, spread[0], pale, 0, hoverinfo="skip"),
            style.line(ahead, spread[1], pale, 0, hoverinfo="skip", fill="tonexty", fillcolor=pale),
        ]
        keys.append(Key("Nine in ten of the scenarios", pale))
    mode = "lines" if len(ahead) > 2 else "lines+markers"
    traces.append(style.line(ahead, path, style.AMBER, 2, hovertemplate=_HOVER, mode=mode))
    layout = style.layout(style.date_axis(), style.axis(rangemode="tozero", **style.NUMBER))
    caption = f"The last {MOST_DATES:,} of {len(dates):,} dates." * (len(dates) > MOST_DATES)
    return Figure("forecast", "Demand of all customers together", traces, layout, 300, keys, caption)


def errors_figure(
    name: str, title: str, errors: Floats, weights: Floats, rises: Sequence[float] = ()
) -> Figure:
    """Errors as shares of the forecast, with a line at each of the `rises`."""
    low, high = np.quantile(errors, [TAIL, 1 - TAIL], method="inverted_cdf", weights=weights)
    low, high = min(low, -0.005), max(high, 0.005)
    shares, edges = np.histogram(
        errors, BINS if len(errors) > 200 else BINS // 3, (low, high), weights=weights
    )
    shares = shares / weights.sum()
    middle = (edges[:-1] + edges[1:]) / 2
    texts = [
        f"{formats.change(start)} to {formats.change(end)}<br>{formats.percentage(share)} of the errors"
        for start, end, share in zip(edges[:-1], edges[1:], shares, strict=True)
    ]
    colours = [style.NAVY if each > 0 else style.SKY for each in middle]
    trace = {"type": "bar", "x": middle, "y": shares, "marker": {"color": colours}} | style.hovering(texts)
    margin = (max([high, *rises]) - low) / 40
    across = [low - margin, max([high, *rises]) + margin]
    layout = style.layout(
        style.axis("Demand against its forecast", showgrid=False, range=across, tickformat="+.3~p"),
        style.axis("Share of the errors", **style.PERCENT),
        shapes=[style.guide("x", rise, style.RED) for rise in rises],
        bargap=0.08,
    )
    keys = [Key("Below the forecast", style.SKY), Key("Above it", style.NAVY)]
    keys += [Key("The plan's ranges", style.RED, "dashes")] * bool(rises)
    off = 1 - shares.sum()
    caption = f"The farthest {formats.percentage(off)} are off the chart." * bool(off > 1e-4)
    return Figure(name, title, [trace], layout, 280, keys, caption, half_width=True)


def ranges_figure(rises: Sequence[float], budgets: Sequence[float], customers: int, caption: str) -> Figure:
    """The rises fall, and the budgets add up to no more than the customers."""
    names, before = [], 0.0
    for budget in budgets:
        many = counted(int(budget), "customer") if budget.is_integer() else f"{budget:.1f} customers"
        many = "one customer" if budget == 1 else many
        if before + budget >= customers:
            names.append("All the others" if before else "Every customer")
        else:
            names.append(f"Another {many.removeprefix('one ')}" if before else f"Any {many}")
        before += budget
    shades = [style.blend(style.NAVY, style.SKY, share) for share in np.linspace(0, 1, len(rises))]
    trace = style.bars(
        list(rises), shades, text=list(map(formats.change, rises)), hoverinfo="skip", textangle=0
    )
    layout = style.layout(
        style.axis("May rise by", tickformat="+.3~p"), style.name_axis(names, longest=30), bargap=0.4
    )
    title = "The ranges and budgets that each site keeps room for"
    return Figure("ranges", title, [trace], layout, style.rows_height(len(rises), 40), caption=caption)
