"""The inbound flows in the compact model. Unlike the features themselves, `--help` does not load this."""

import numpy as np
from scipy import sparse

from histopt.arrays import Floats
from histopt.milp.builder import ModelBuilder
from histopt.network.columns import Columns
from histopt.network.inbound.supply import Supply
from histopt.uncertainty.sets.terms import Expressions, total


def add_inbound(supply: Supply, demand: Floats, builder: ModelBuilder, columns: Columns) -> Expressions:
    """Adds a column for each lane, period and product that may be needed, and returns their cost."""
    asked = np.einsum("tj,tjk->tk", demand, supply.mix)
    unit = columns.unit(asked)
    costs = [
        _add_product(supply, product, asked[:, product], unit[:, product], builder, columns)
        for product in range(asked.shape[1])
    ]
    return total(*costs)


def _add_product(
    supply: Supply, product: int, asked: Floats, unit: Floats, builder: ModelBuilder, columns: Columns
) -> Expressions:
    flows, labels, periods = columns.flows, columns.labels, len(asked)
    cost, capacity = supply.inbound[:, :, product], supply.capacity[:, product]
    quantity = columns.demand * supply.mix[flows.period, flows.customer, product] / unit[flows.period]
    loads = columns.sums(flows.site * periods + flows.period, quantity, len(columns.opens) * periods)
    slots = np.flatnonzero(np.diff(loads.indptr))
    plant, row = np.nonzero(np.isfinite(cost[:, slots // periods]))
    site, period = np.divmod(slots[row], periods)

    def name(label: str, *parts: object) -> str:
        return f"{label}({','.join(map(str, (*parts, labels.products[product]))).removesuffix(',')})"

    lanes = zip(plant.tolist(), site.tolist(), period.tolist(), strict=True)
    names = (name("inbound", labels.plants[p], labels.sites[i], labels.periods[t]) for p, i, t in lanes)
    sent = builder.add_columns(len(plant), names, 0.0, (asked / unit)[period])
    width, ones = int(sent.max(initial=0)) + 1, np.ones(len(sent))

    received = sparse.csr_array((ones, (row, sent)), shape=(len(slots), width))
    names = (
        name("supplied", labels.sites[k // periods], labels.periods[k % periods]) for k in slots.tolist()
    )
    builder.add_rows(total(received, -loads[slots]), names, 0.0, 0.0)

    made = sparse.csr_array((ones, (plant * periods + period, sent)), shape=(len(capacity) * periods, width))
    limited = np.flatnonzero((capacity[:, None] < asked).ravel() & (np.diff(made.indptr) > 0))
    names = (
        name("supply", labels.plants[k // periods], labels.periods[k % periods]) for k in limited.tolist()
    )
    builder.add_rows(made[limited], names, upper=(capacity[:, None] / unit).ravel()[limited])
    return sparse.csr_array((cost[plant, site] * unit[period], (np.zeros_like(sent), sent)), shape=(1, width))
