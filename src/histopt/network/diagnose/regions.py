"""Finds customers whose own sites are too small for them, as the minimum cut of a flow."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from histopt.arrays import Bools, Floats

WHOLE_FLOW = 2**30  # SciPy's flows are 32-bit integers


def crowded_regions(allowed: Bools, capacity: Floats, demand: Floats) -> Iterator[Bools]:
    """Groups of customers that ask for more than all the sites within their reach can hold.

    `allowed` is sites by customers. The flow is rounded, so the caller checks each group's totals.
    """
    sites, customers = allowed.shape
    if demand.sum() <= 0:
        return
    unit = WHOLE_FLOW / demand.sum()
    site, customer = np.nonzero(allowed)
    source, sink = customers + sites, customers + sites + 1
    tail = np.concatenate([np.full(customers, source), customer, customers + np.arange(sites)])
    head = np.concatenate([np.arange(customers), customers + site, np.full(sites, sink)])
    room = np.ceil(np.minimum(capacity * unit, WHOLE_FLOW))
    limit = np.concatenate([np.floor(demand * unit), np.full(len(site), WHOLE_FLOW), room])
    graph = sparse.csr_matrix((limit.astype(np.int32), (tail, head)), shape=(sink + 1, sink + 1))
    spare = (graph - csgraph.maximum_flow(graph, source, sink).flow) > 0
    cut_off = np.sort(csgraph.breadth_first_order(spare, source, return_predecessors=False)[1:])
    if len(cut_off):
        count, region = csgraph.connected_components(graph[cut_off][:, cut_off], directed=False)
        for number in range(count):
            yield np.isin(np.arange(customers), cut_off[region == number])
