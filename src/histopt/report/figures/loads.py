"""How full each site is."""

import numpy as np

from histopt.arrays import Ints
from histopt.network.audit import Audit
from histopt.network.plan import Plan
from histopt.network.problem import Problem
from histopt.report import formats
from histopt.report.figures import style
from histopt.report.page import Figure, Key

MOST_SITES = 80


def load_figures(problem: Problem, plan: Plan, audit: Audit, periods: Ints) -> list[Figure]:
    network = problem.network
    use = (audit.load + audit.reserve) / np.where(network.capacity > 0, network.capacity, np.inf)
    opened = np.flatnonzero(plan.is_open | audit.load.any(axis=0))
    if not len(opened):
        return []
    sites = np.sort(opened[np.argsort(-use.max(axis=0)[opened], kind="stable")[:MOST_SITES]])
    caption = f"The {len(sites)} fullest of {len(opened):,} open sites." if len(sites) < len(opened) else ""
    figures = [_bars(problem, audit, periods, sites, caption)]
    if len(periods) > 1 and np.isfinite(network.capacity[sites]).any():
        labels = [style.label(problem.demand.periods[period]) for period in periods]
        names = [network.sites[site] for site in sites]
        figures.append(_over_time(use[periods][:, sites].T.round(3).tolist(), labels, names, caption))
    return figures


def _bars(problem: Problem, audit: Audit, periods: Ints, sites: Ints, caption: str) -> Figure:
    names, capacity = [problem.network.sites[site] for site in sites], problem.network.capacity[sites]
    load, reserve = audit.load[periods][:, sites], audit.reserve[periods][:, sites]
    limited = np.flatnonzero(np.isfinite(capacity))
    decimals = formats.decimals(np.append(load, capacity))
    load, reserve = load.round(decimals + 1), reserve.round(decimals + 1)
    keeps_reserve = bool(reserve.any())
    reach = max(capacity[limited].max(initial=0), (load + np.maximum(reserve, 0)).max())
    return Figure(
        "loads",
        "Load, reserve and capacity" if keeps_reserve else "Load and capacity",
        [
            style.bars(load[0], style.NAVY, **style.named_amounts("Load", names, decimals)),
            style.bars(reserve[0], style.SKY, **style.named_amounts("Reserve", names, decimals)),
            style.limit_marks(capacity, names, decimals),
        ],
        style.layout(
            style.axis("Units of demand", range=[0, 1.02 * reach or 1], **style.NUMBER),
            style.name_axis(names),
            barmode="stack",
            bargap=0.38,
        ),
        height=style.rows_height(len(sites)),
        keys=[
            Key("Load at expected demand", style.NAVY),
            *([Key("Reserve", style.SKY)] if keeps_reserve else []),
            *([Key("Capacity", style.AMBER, "tick")] if len(limited) else []),
        ],
        caption=caption,
        half_width=len(periods) > 1 and len(limited) > 0,
        script={"lengths": [load, reserve]},
    )


def _over_time(use: list[list[float]], periods: list[str], names: list[str], caption: str) -> Figure:
    trace = {
        "type": "heatmap",
        "x": periods,
        "z": use,
        "zmin": 0,
        "zmax": 1,
        "ygap": 2,
        "xgap": 1 if len(periods) <= 60 else 0,
        "colorscale": [[0, "#f4f7fa"], [0.5, "#d5e4f1"], [0.8, style.SKY], [1, style.NAVY]],
        "showscale": False,
        "hovertemplate": "Period %{x}<br>%{z:.1%} of capacity<extra></extra>",
    }
    return Figure(
        "use",
        "Capacity taken up, in every period",
        [trace],
        style.layout(style.date_axis("Period"), style.name_axis(names)),
        height=style.rows_height(len(names)),
        keys=[Key("50%", "#d5e4f1"), Key("80%", style.SKY), Key("Full, with its reserve", style.NAVY)],
        caption=caption,
        half_width=True,
    )
