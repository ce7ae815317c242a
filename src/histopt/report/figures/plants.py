"""How much of its capacity each plant uses."""

import numpy as np

from histopt.arrays import Ints
from histopt.network.audit import Audit
from histopt.network.facilities import Plants
from histopt.report import formats
from histopt.report.figures import style
from histopt.report.page import Figure, Key

MOST_ROWS = 80


def plants_figure(plants: Plants, audit: Audit, periods: Ints) -> Figure:
    """One bar for each product that a plant can make."""
    assert audit.supplied is not None
    plant, product = np.nonzero(plants.capacity)
    made, capacity = audit.supplied.flow.sum(axis=2)[:, plant, product], plants.capacity[plant, product]
    rows = np.sort(np.lexsort((-made.max(axis=0), -made.max(axis=0) / capacity))[:MOST_ROWS])
    names = [", ".join(filter(None, (plants.names[plant[at]], plants.products[product[at]]))) for at in rows]
    made, capacity = made[periods][:, rows], capacity[rows]
    decimals = formats.decimals(np.append(made, capacity))
    made, limited = made.round(decimals + 1), np.flatnonzero(np.isfinite(capacity))
    reach = max(capacity[limited].max(initial=0), made.max(initial=0))
    return Figure(
        "plants",
        "What each plant makes",
        [
            style.bars(made[0], style.GREEN, **style.named_amounts("Makes", names, decimals)),
            style.limit_marks(capacity, names, decimals),
        ],
        style.layout(
            style.axis("Units of demand", range=[0, 1.02 * reach or 1], **style.NUMBER),
            style.name_axis(names, 32),
            bargap=0.38,
        ),
        height=style.rows_height(len(rows)),
        keys=[
            Key("Made at expected demand", style.GREEN),
            *([Key("Capacity", style.AMBER, "tick")] if len(limited) else []),
        ],
        caption=f"The {len(rows)} fullest of {len(plant):,}." if len(rows) < len(plant) else "",
        script={"lengths": [made]},
    )
