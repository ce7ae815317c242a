"""What it takes merely to reach every customer, where each may use only a few of the sites.

A remote customer's multiplier must then pay for a whole site, whatever its demand. An ascent would take
thousands of rounds to get there, and the set-covering problem says it at once.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from histopt.arrays import Bools, Floats, Ints
from histopt.milp.model import Model
from histopt.milp.solvers.records import Request
from histopt.milp.solvers.run import solve
from histopt.network.search.kernels.records import FREE, OPEN
from histopt.network.search.model import SearchModel
from histopt.runtime.control import RunControl

# Leaving customers out keeps the bound valid, so only those with the fewest sites are kept.
MOST_COMPARED, MOST_PAIRS = 3_000, 20_000
WIDEST_REACH = 0.7  # of the sites
MOST_NODES = 50


@dataclass(frozen=True, eq=False)
class Cover:
    cells: tuple[Ints, Ints]  # the periods and customers that are hardest to reach
    multipliers: Floats  # their shares of the fixed costs
    fewest: int  # no plan opens fewer sites
    is_open: Bools  # few sites that reach those cells


def cover_of(model: SearchModel, control: RunControl) -> Cover | None:
    """None if reaching everybody is no concern."""
    forced, free = model.status == OPEN, model.status == FREE
    period, customer, reach = _hardest_cells(model)
    if not len(reach) or reach.all(axis=0).any() or not reach.any(axis=1).all():
        return None
    matrix, fixed_cost = sparse.csr_array(reach, dtype=float), model.sites.fixed_cost[free]
    unit = float(fixed_cost.max()) or 1.0
    packing = _model(-1.0, sparse.csr_array(matrix.T), -np.inf, fixed_cost / unit, is_integer=False)
    multipliers = solve(packing, control, Request()).values
    fewest = solve(_model(1.0, matrix, 1.0, np.inf, is_integer=True), control, Request(node_limit=MOST_NODES))
    if multipliers is None or fewest.values is None:
        return None
    is_open = forced.copy()
    is_open[free] = fewest.values > 0.5
    least = int(forced.sum()) + math.ceil(max(fewest.bound, 0.0) - 1e-3)
    return Cover((period, customer), unit * multipliers, least, is_open)


def _hardest_cells(model: SearchModel) -> tuple[Ints, Ints, Bools]:
    """Their periods, customers and free sites. Whoever reaches all of them reaches most of the others too."""
    costs, count = model.customers.unit_cost, model.allowed
    wanted = model.wanted if len(costs) > 1 else np.logical_or.reduce(model.wanted, keepdims=True)
    is_hard = wanted & np.isinf(costs[:, :, model.status == OPEN]).all(axis=2)
    layer, customer = np.nonzero(is_hard & (count <= WIDEST_REACH * (model.status == FREE).sum()))
    kept = np.argsort(count[layer, customer], kind="stable")[:MOST_COMPARED]
    reach = np.isfinite(costs[layer[kept], customer[kept]])[:, model.status == FREE]
    ones = reach.astype(np.float32)
    is_implied = np.tril(ones @ ones.T == ones.sum(axis=1), -1).any(axis=1)
    is_kept = ~is_implied & (np.cumsum(reach.sum(axis=1) * ~is_implied) <= MOST_PAIRS)
    layer, customer = layer[kept[is_kept]], customer[kept[is_kept]]
    period = layer if len(costs) > 1 else model.wanted[:, customer].argmax(axis=0)
    return period, customer, reach[is_kept]


def _model(
    cost: float, matrix: sparse.csr_array, lower: float, upper: Floats | float, is_integer: bool
) -> Model:
    rows, columns = matrix.shape
    limits = np.full(rows, lower), np.full(rows, upper), np.zeros(columns), np.ones(columns)
    return Model(np.full(columns, cost), matrix, *limits, np.full(columns, is_integer))
