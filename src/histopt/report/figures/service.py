"""Demand against distance, and cost by kind, for one plan or for several."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np

from histopt.arrays import Floats
from histopt.io.results.record import Costs
from histopt.network.reach import Service
from histopt.network.service_rule import ServiceReached
from histopt.report import formats
from histopt.report.figures import style
from histopt.report.page import Figure, Key, Spec
from histopt.words import amount, exact_percent, percent

MOST_STEPS = 400
_KINDS = {
    "fixed": ("Fixed", style.NAVY),
    "supply": ("Making and inbound", style.GREEN),
    "serving": ("Serving", style.SKY),
    "shortage": ("Shortage", style.RED),
    "reserve": ("Added in the worst case", style.AMBER),
}


def kind_name(kind: str) -> str:
    return _KINDS[kind][0]


def reach_figure(
    reaches: Mapping[str, tuple[Floats, Floats]],
    service: Service,
    half_width: bool,
    rules: Sequence[ServiceReached] = (),
) -> Figure:
    """A lone plan's line has the service figures marked on it, and the rules that it must pass above."""
    traces, keys = [], []
    for turn, (name, (distance, share)) in enumerate(reaches.items()):
        colour, is_dashed = style.PALETTE[turn % len(style.PALETTE)], turn >= len(style.PALETTE)
        steps = np.unique(np.searchsorted(share, np.linspace(0, share[-1], MOST_STEPS)))
        steps = np.union1d(steps, [len(share) - 1])
        lead = f"<b>{style.label(name)}</b><br>" * (len(reaches) > 1)
        texts = [f"{lead}{percent(share[at])} within {service.length(distance[at])}" for at in steps]
        trace = style.line(np.append(0, distance[steps]), np.append(0, share[steps]).round(5), colour)
        trace["line"] |= {"shape": "hv", "dash": "dash" if is_dashed else "solid"}
        traces.append(trace | {"name": style.label(name), **style.hovering(["", *texts])})
        keys.append(Key(name, colour, "dashes" if is_dashed else "line"))
    title = "Distance" + (f", in {service.unit}" if service.unit else "")
    layout = style.layout(
        style.axis(title, rangemode="tozero", **style.NUMBER), style.axis(range=[0, 1.04], **style.PERCENT)
    )
    caption = "Higher and further left is nearer to the customers."
    if len(reaches) == 1:
        traces.append(_marks(service))
        layout["shapes"] = [style.guide("x", service.mean_distance, style.AMBER)]
        keys, caption = (
            [Key(f"Mean: {service.length(service.mean_distance)}", style.AMBER, "dashes")],
            str(service),
        )
    if rules:
        traces.append(_rule_marks(rules, service))
        keys.append(Key("Service rule", style.RED, "triangle"))
    title = "Share of demand that is served within each distance"
    return Figure("reach", title, traces, layout, 300 if half_width else 360, keys, caption, half_width)


def _marks(service: Service) -> Spec:
    shown = [each for each in service.within if each.distance <= service.max_distance]
    return {
        "type": "scatter",
        "mode": "markers",
        "name": "within",
        "x": [each.distance for each in shown],
        "y": [each.share for each in shown],
        "marker": {"color": style.NAVY, "size": 9, "line": {"color": "white", "width": 1.5}},
        **style.hovering([f"{percent(each.share)} within {service.length(each.distance)}" for each in shown]),
    }


def _rule_marks(rules: Sequence[ServiceReached], service: Service) -> Spec:
    texts = [f"Rule: {exact_percent(rule.share)} within {service.length(rule.distance)}" for rule in rules]
    return {
        "type": "scatter",
        "mode": "markers",
        "name": "rules",
        "x": [rule.distance for rule in rules],
        "y": [rule.share for rule in rules],
        "marker": {"symbol": "triangle-up", "color": style.RED, "size": 10},
        **style.hovering(texts),
    }


def kinds_figure(costs: Costs, half_width: bool) -> Figure:
    """One bar for each kind."""
    parts = {kind: cost for kind in _kinds_of([costs]) for cost in [getattr(costs, kind)]}
    total = sum(parts.values()) or 1
    trace = style.bars(list(parts.values()), [_KINDS[kind][1] for kind in parts], hoverinfo="skip")
    texts = [f"{amount(cost)} ({formats.percentage(cost / total)})" for cost in parts.values()]
    layout = style.layout(
        style.axis(range=[0, 1.04 * max(parts.values()) or 1], **style.NUMBER),
        style.name_axis(list(map(kind_name, parts))),
        bargap=0.55,
        annotations=[_label(0, row - 0.37, text) for row, text in enumerate(texts)],
    )
    height = 300 if half_width else 90 + 60 * len(parts)
    return Figure("kinds", "Cost by kind", [trace], layout, height, half_width=half_width)


def stacked_kinds_figure(costs: Mapping[str, Costs], notes: Mapping[str, str]) -> Figure:
    """One bar for each scenario, with its total and its note above it."""
    kinds, names = _kinds_of(list(costs.values())), list(costs)
    traces = []
    for kind in kinds:
        values = [getattr(each, kind) for each in costs.values()]
        texts = [
            f"<b>{style.label(name)}</b><br>{kind_name(kind)} {amount(value)}"
            for name, value in zip(names, values, strict=True)
        ]
        traces.append(style.bars(values, _KINDS[kind][1], name=kind, **style.hovering(texts)))
    totals = [sum(asdict(each).values()) for each in costs.values()]
    labels = [f"<b>{amount(total)}</b>  {notes[name]}" for name, total in zip(names, totals, strict=True)]
    layout = style.layout(
        style.axis(range=[0, 1.02 * max(totals) or 1], **style.NUMBER),
        style.name_axis(names) | {"range": [len(names) - 0.6, -0.75]},
        barmode="stack",
        bargap=0.58,
        annotations=[_label(0, row - 0.42, text) for row, text in enumerate(labels)],
    )
    keys = [Key(*_KINDS[kind]) for kind in kinds]
    return Figure("kinds", "Cost by kind", traces, layout, 70 + 46 * len(names), keys)


def _kinds_of(costs: list[Costs]) -> list[str]:
    used = {kind for each in costs for kind, cost in asdict(each).items() if cost} | {"fixed", "serving"}
    return sorted(used, key=list(_KINDS).index)


def _label(x: float, y: float, text: str) -> Spec:
    return {"x": x, "y": y, "text": text, "showarrow": False, "xanchor": "left", "font": {"color": style.INK}}
