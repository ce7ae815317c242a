"""Where the multipliers start, and how far each one moves."""

from typing import NamedTuple

import numpy as np

from histopt.arrays import Bools, Floats
from histopt.network.search.lagrangian.covering import Cover
from histopt.network.search.model import SearchModel, blocks

COVER_STEP_SIZE = 0.02  # of what an open site costs with its customers
GROUP_STEP_SIZE = 0.3  # likewise
SERVICE_STEP_SIZE = 3.0  # a price that few customers bear must move further


class DualStart(NamedTuple):
    multipliers: Floats  # (periods, customers)
    step_size: Floats


def dual_starts(model: SearchModel, quantity: Floats, is_open: Bools, cover: Cover | None) -> list[DualStart]:
    """One or two starts to try, given sites that are about right.

    A customer's multiplier ends between the cost of its cheapest site and that of its second open one, plus
    a share of the fixed costs. That span sets its step, so a city moves as many times further as it is
    larger than a village. The start is low, since an overshoot opens whole crowds of sites at once.
    """
    quantity, demand = np.maximum(quantity, 1e-300), model.customers.demand
    fixed_cost = float(model.sites.fixed_cost[is_open].sum())
    cheapest, first, second = (np.where(model.wanted, cost, 0.0) * quantity for cost in _near(model, is_open))
    span = second - cheapest + demand * fixed_cost / (demand.sum() or 1.0)
    span += 0.1 * span.sum() * _size(model, quantity)
    step_size = np.where(
        model.wanted, np.maximum(span, 1e-6 * span.mean() or 1e-3 * first.mean() or 1.0), 0.0
    )
    starts = [DualStart(np.maximum(first, _cheapest_with_rent(model, quantity)), step_size)]
    if cover is not None:
        multipliers, step_size = (
            first.copy(),
            np.where(model.wanted, second - cheapest + 1e-3 * step_size, 0.0),
        )
        multipliers[cover.cells] += cover.multipliers
        step_size[cover.cells] += COVER_STEP_SIZE * (fixed_cost + first.sum()) / max(is_open.sum(), 1)
        starts.append(DualStart(multipliers, step_size))
    return starts


def with_side_rows(start: DualStart, model: SearchModel) -> DualStart:
    """Their multipliers start at 0. For a unit they move about as far as the customers' do."""
    side, (periods, _, sites) = model.side, model.shape
    assert side is not None
    span = start.step_size.sum() / (side.demand.sum() or 1.0)
    inbound = side.supply.inbound[np.isfinite(side.supply.inbound)]
    step_size = span * side.rows.unit
    step_size[:, :sites] *= side.min_load > 0
    step_size[:, sites : 2 * sites] = (
        GROUP_STEP_SIZE * (model.sites.fixed_cost + start.step_size.sum() / sites) / periods
    )
    step_size[:, 2 * sites :][:, : len(side.far)] *= SERVICE_STEP_SIZE
    step_size[:, 2 * sites + len(side.far) :] *= 1 + (inbound.std() / span if len(inbound) and span else 0.0)
    return DualStart(np.hstack([start.multipliers, 0 * step_size]), np.hstack([start.step_size, step_size]))


def _near(model: SearchModel, is_open: Bools) -> tuple[Floats, Floats, Floats]:
    """The unit costs of the cheapest site, the cheapest open one and the next, or the dearest there is."""
    dearest = model.cost_at(1.0)[:, :, None]
    two = np.sort(np.concatenate([model.customers.unit_cost[:, :, is_open], dearest, dearest], axis=2))
    second = two[:, :, 1] if is_open.sum() > 1 else two[:, :, 0]
    # A prohibitive cost, written to forbid a pair, says nothing of how far a multiplier should move.
    second = np.minimum(second, two[:, :, 0] + 20 * (np.quantile(second - two[:, :, 0], 0.25) or np.inf))
    return model.cost_at(0.0), two[:, :, 0], second


def _size(model: SearchModel, quantity: Floats) -> Floats:
    """Each cell's share of what serving everybody from a middling site would cost."""
    size = model.cost_at(0.25) * model.wanted * quantity
    share: Floats = size / (size.sum() or 1.0)
    return share


def _cheapest_with_rent(model: SearchModel, quantity: Floats) -> Floats:
    """Each customer's cheapest service, with a share of the fixed cost for the capacity that it takes."""
    demand = model.customers.demand
    room = len(demand) * np.minimum(model.sites.capacity, model.required)
    rent = np.divide(model.sites.fixed_cost, room, out=np.zeros(len(room)), where=room > 0)
    multipliers = np.zeros(demand.shape)
    for period in range(len(demand) if rent.any() else 0):
        for block in blocks(model.customers.unit_cost):
            cost = model.layer(period)[block] + (demand / quantity)[period, block, None] * rent
            multipliers[period, block] = cost.min(axis=1) * quantity[period, block]
    return np.where(model.wanted & np.isfinite(multipliers), multipliers, 0.0)
