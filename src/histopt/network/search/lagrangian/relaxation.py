"""The Lagrangian relaxation: a multiplier pays for serving each customer, and every site chooses its own."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.network.search.kernels.pricing import new_offers, new_site_profits
from histopt.network.search.kernels.records import FREE, Branch
from histopt.network.search.kernels.selection import bound_each_status, new_selection
from histopt.network.search.kernels.volume import BOUND, SOLVED, STEP, Ascent, ascend
from histopt.network.search.lagrangian.cost_row import worst_quantity
from histopt.network.search.model import SearchModel
from histopt.network.search.thread_pool import CALL_WORK, ThreadPool

MOST_PROBED = 1_500  # free sites; trying each both ways takes time in their square
LARGE_CELLS = 40_000  # from here on a round is long enough to share among threads
FAIR_GAIN = 0.05
CELLS_AT_ONCE = 10_000_000  # of all the rounds in one call of the kernel


@dataclass(frozen=True, eq=False)
class Relaxed:
    """A proven bound, its multipliers, and the fractional plan that the ascent approached."""

    bound: float
    multipliers: Floats
    open_share: Floats
    unit_cost: Floats  # (periods, customers)
    flow: Floats  # (customers, sites), where it was asked for
    solved: bool  # the last round served everybody exactly once
    step: float  # where the ascent had got to
    step_size: Floats


class Relaxation:
    """Holds working space, so each thread needs its own. `step_size` scales the steps of each multiplier."""

    def __init__(self, model: SearchModel, step_size: Floats, pool: ThreadPool) -> None:
        periods, customers, sites = model.shape
        self.model, self.step_size, self.pool = model, step_size, pool
        threads = min(pool.threads, periods) if periods * customers * sites >= LARGE_CELLS else 1
        self._offers = [new_offers(sites, customers, model.sites.excess.shape[1]) for _ in range(threads)]
        self._profits = new_site_profits(periods, sites, model.most_taken)
        self._side = model.side.new_rows() if model.side else None
        self._selection = new_selection(model.sites.capacity)

    @property
    def threads(self) -> int:
        return len(self._offers)

    @property
    def work(self) -> int:
        return sum(int(offers.sack.work[0]) for offers in self._offers)

    @property
    def capacity_price(self) -> Floats:
        """What one more unit of capacity was worth in the last round, periods by sites."""
        return self._profits.capacity_price.copy()

    @property
    def chosen(self) -> Bools:
        """The sites that the last round opened."""
        return self._selection.chosen > 0

    @property
    def site_value(self) -> Floats:
        """Each site's fixed cost less its earnings in the last round."""
        return self._selection.value.copy()

    def relax(
        self,
        branch: Branch,
        multipliers: Floats,
        rounds: int,
        step: float,
        cutoff: float,
        flows: bool = False,
        spells: int = 1,
    ) -> Relaxed:
        """Ascend from the multipliers, until the rounds run out or the bound reaches the cutoff.

        Up to `spells` times as many rounds are taken while they gain a fair part of the way to the cutoff.
        """
        periods, customers, sites = self.model.shape
        ascent = Ascent(
            np.array([-np.inf, step, 0.0, 0.0, 0.0]),
            multipliers.copy(),
            multipliers.copy(),
            self.step_size.copy(),
            self.step_size,
            np.zeros(periods),
            np.zeros(multipliers.shape),
            np.zeros(multipliers.shape),
            np.zeros(multipliers.shape),
            np.zeros(sites),
            np.zeros((customers, sites) if flows else (0, 0)),
        )
        self._profits.exact[:] = True
        self._offers[0].sack.work[0] += 2 * CALL_WORK
        state, half = ascent.state, rounds // 2 if spells > 1 else 0
        going = self._ascend(branch, ascent, rounds - half, cutoff)
        for _ in range(2 * spells - 1 if half else 0):
            before = state[BOUND]
            if not (going and self._ascend(branch, ascent, half, cutoff)):
                break
            going = state[BOUND] - before > FAIR_GAIN * (cutoff - state[BOUND])
        return Relaxed(
            float(state[BOUND]),
            ascent.multipliers,
            ascent.mean_open,
            ascent.mean_unit_cost[:, :customers],
            ascent.mean_flow,
            bool(state[SOLVED]),
            float(state[STEP]),
            ascent.step_size,
        )

    def _ascend(self, branch: Branch, ascent: Ascent, rounds: int, cutoff: float) -> bool:
        """False when no step is left to take, or no time."""
        model, threads = self.model, self.threads
        state = (model.sites, model.customers, self._side, branch, ascent, self._selection)
        own = [partial(ascend, *state, offers, self._profits) for offers in self._offers]
        shares = [partial(one, first, threads, 0, cutoff) for first, one in enumerate(own)]
        at_once = max(1, CELLS_AT_ONCE // math.prod(model.shape)) if threads == 1 else 1
        for done in range(0, rounds, at_once):
            if threads > 1:
                self.pool.run(shares)
                self._offers[0].sack.work[0] += CALL_WORK // 2
            going = own[0](model.shape[0] if threads > 1 else 0, 1, min(at_once, rounds - done), cutoff)
            if not going or self.pool.stopped:
                return False
        return True

    def bounds_by_status(self, branch: Branch, multipliers: Floats) -> tuple[Floats, Floats]:
        """For each free site, a bound on the plans that close it, and one on those that open it."""
        self.relax(branch, multipliers, 1, 0.0, -np.inf)
        if_closed, if_open = np.full((2, len(branch.status)), -np.inf)
        if (branch.status == FREE).sum() > MOST_PROBED:
            return if_closed, if_open
        scratch = branch._replace(status=branch.status.copy())
        selection = self._selection._replace(chosen=self._selection.chosen.copy())
        bound_each_status(
            self.model.sites.capacity, scratch, selection, self._offers[0].sack, if_closed, if_open
        )
        paid = multipliers[:, : self.model.shape[1]].sum()
        if self._side:
            paid -= (self._side.price * self._side.limit).sum()
        return if_closed + paid, if_open + paid

    def last_assignment(self) -> Ints:
        """The first period's site for each customer, when the last round served each exactly once."""
        start = self._profits.start[0]
        site_of = np.zeros(self.model.shape[1], np.int64)
        site_of[self._profits.customer[0, : start[-1]]] = np.repeat(np.arange(len(start) - 1), np.diff(start))
        return site_of

    def earned(self) -> Floats:
        """What each site earned in the first period of the last round."""
        gain: Floats = self._profits.gain[0].copy()
        return gain


def whole_branch(model: SearchModel) -> Branch:
    """The branch that holds every plan."""
    cheapest = np.where(model.wanted, model.customers.nearest_cost[:, :, 0], 0.0)
    banned = np.zeros((0, 0), np.bool_)
    return Branch(
        model.status,
        model.min_sites,
        model.max_sites,
        model.required,
        banned,
        worst_quantity(model, cheapest),
    )


def follow_worst_case(
    model: SearchModel, branch: Branch, relaxed: Relaxed, pull: float
) -> tuple[Branch, Relaxed]:
    """Move the cost scenario towards the fractional plan's worst, and the multipliers with it."""
    if not len(model.cost_weights):
        return branch, relaxed
    change = pull * (worst_quantity(model, relaxed.unit_cost) - branch.quantity)
    moved = relaxed.multipliers.copy()
    moved[:, : change.shape[1]] += change * relaxed.unit_cost
    return branch._replace(quantity=branch.quantity + change), replace(relaxed, multipliers=moved)
