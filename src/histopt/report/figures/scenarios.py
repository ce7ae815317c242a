"""The charts that only a comparison has: the curve over the number of sites, protection, and the maps."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from histopt.io.results.comparison import Scenario
from histopt.report.figures import style
from histopt.report.figures.network import flows_of, map_figure
from histopt.report.page import Figure, Key, Spec
from histopt.words import amount, counted, exact_percent, percent

MOST_MAPS = 12
MOST_MARKERS = 8_000  # of customers, on all the maps together


def curve_figures(curve: Sequence[Scenario], others: Sequence[Scenario]) -> Iterator[Figure]:
    """`others` are plans that were given, which stand beside the curve."""
    has_service = all(each.service for each in curve)
    traces = _curve(curve, others, [each.objective for each in (*curve, *others)])
    keys = [Key("Best plan found", style.NAVY, "dot"), *[Key("Plan as given", style.AMBER)] * bool(others)]
    if any(each.status != "optimal" for each in curve):
        bounds = style.line(traces[0]["x"], [each.bound for each in curve], style.GREY, 1.2, hoverinfo="skip")
        bounds["line"]["dash"] = "dash"
        traces.insert(0, bounds | {"name": "bound"})
        keys.append(Key("No plan can cost less", style.GREY, "dashes"))
    yield Figure("curve", "Cost", traces, _layout(curve), 320, keys, half_width=has_service)
    if has_service and (service := curve[0].service):
        others = [each for each in others if each.service]
        traces = _curve(
            curve,
            others,
            [each.service.mean_distance if each.service else None for each in (*curve, *others)],
        )
        title = "Mean distance" + (f", in {service.unit}" if service.unit else "")
        yield Figure("curve-distance", title, traces, _layout(curve), 320, half_width=True)


def _curve(curve: Sequence[Scenario], others: Sequence[Scenario], values: list[float | None]) -> list[Spec]:
    counts = [len(each.open_sites) for each in (*curve, *others)]
    texts = [
        f"<b>{style.label(each.name)}</b><br>{counted(count, 'site')}: {amount(value or 0)}"
        for each, count, value in zip((*curve, *others), counts, values, strict=True)
    ]
    cut = len(curve)
    line = style.line(counts[:cut], values[:cut], style.NAVY, 2.5, name="best", **style.hovering(texts[:cut]))
    given = {
        "type": "scatter",
        "mode": "markers+text",
        "x": counts[cut:],
        "y": values[cut:],
        "text": [style.label(each.name, 24) for each in others],
        "textposition": "top center",
        "cliponaxis": False,
        "marker": {"color": style.AMBER, "size": 10, "symbol": "square"},
        **style.hovering(texts[cut:]),
    }
    return [line | {"mode": "lines+markers", "marker": {"size": 9}}, *[given] * bool(others)]


def _layout(curve: Sequence[Scenario]) -> Spec:
    step = -(-(len(curve[-1].open_sites) - len(curve[0].open_sites)) // 10)
    xaxis = style.axis("Open sites", dtick=max(step, 1), showgrid=False, zeroline=False)
    return style.layout(xaxis, style.axis(rangemode="tozero", **style.NUMBER))


def protection_figure(scenarios: Sequence[Scenario]) -> Figure:
    found = [each.protection for each in scenarios if each.protection]
    share, low, high = (
        np.array([getattr(each, end) for each in found]) for end in ("measured", "low", "high")
    )
    texts = [
        f"<b>{style.label(scenario.name)}</b><br>{percent(each.measured or 0)} ({each.interval})"
        for scenario, each in zip(scenarios, found, strict=True)
    ]
    trace = {
        "type": "scatter",
        "mode": "markers",
        "x": share,
        "y": np.arange(len(found)),
        "marker": {"color": style.NAVY, "size": 10},
        "error_x": {"array": high - share, "arrayminus": share - low, "color": style.SKY, "width": 4},
        **style.hovering(texts),
    }
    levels = sorted({each.target for each in found if each.target is not None})
    layout = style.layout(
        style.axis(range=[max(low.min() - 0.03, 0) - 0.01, 1.01], **style.PERCENT),
        style.name_axis([each.name for each in scenarios]),
        shapes=[style.guide("x", level, style.AMBER) for level in levels],
    )
    keys = [Key("Measured", style.NAVY, "dot"), Key("95% interval", style.SKY, "line")]
    keys += [Key(f"Asked for: {exact_percent(level)}", style.AMBER, "dashes") for level in levels]
    title = "Share of the tests in which no site overflows"
    return Figure("protection", title, [trace], layout, style.rows_height(len(found)), keys)


def map_figures(scenarios: Sequence[Scenario]) -> Iterator[Figure]:
    """A site keeps its colour from map to map, unless a neighbour would share it."""
    colours: dict[str, str] = {}
    backdrops: dict[bytes, str] = {}
    for number, each in enumerate(scenarios, 1):
        assert each._workings is not None
        problem, plan = each._workings.problem, each._workings.plan
        network, periods = problem.network, problem.demand.periods
        flows = flows_of(
            problem, plan, each._workings.audit, np.zeros(1, np.int64), MOST_MARKERS // max(len(scenarios), 2)
        )
        own = _dealt(each.open_sites, colours)
        by_site = [*(own.get(site, style.GREY) for site in network.sites), style.RED]
        figure = map_figure(network, plan, flows, by_site, np.isin(network.sites, each.closed))
        name, script, traces = f"map-{number}", figure.script | {"flows": flows}, figure.traces
        # Outlines are most of a map's size, so the page holds them once for all maps with the same view.
        view = repr([figure.layout[axis]["range"] for axis in ("xaxis", "yaxis")]).encode()
        if backdrops.setdefault(view, name) != name:
            script, traces = script | {"backdrop": backdrops[view]}, traces[-2:]
        shown, customers = len(flows["customers"]), len(network.customers)
        caption = [
            f"{counted(len(each.open_sites), 'site')}"
            + f", at a cost of {amount(each.objective or 0)}" * bool(each.costs),
            *[f"Period {periods[0]}"] * (len(periods) > 1),
            *[f"The {shown:,} largest of {customers:,} customers"] * (shown < customers),
            *[f"Its own report is in {each.folder}"] * bool(each.folder),
        ]
        yield replace(
            figure,
            name=name,
            title=each.name,
            traces=traces,
            keys=[Key("Open in the baseline only", style.GREY, "hollow")] * bool(each.closed),
            caption=". ".join(caption) + ".",
            half_width=len(scenarios) > 1,
            script=script,
        )


def _dealt(sites: Sequence[str], colours: dict[str, str]) -> dict[str, str]:
    own: dict[str, str] = {}
    used = Counter(dict.fromkeys(style.PALETTE, 0))
    for site in sorted(sites, key=lambda site: site not in colours):
        free = [colour for colour in style.PALETTE if used[colour] == min(used.values())]
        rarest = min(free, key=list(colours.values()).count)
        own[site] = colours[site] if colours.get(site) in free else rarest
        colours.setdefault(site, own[site])
        used[own[site]] += 1
    return own
