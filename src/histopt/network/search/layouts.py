"""The sets of sites that are still in the running, and which of them gets the next work."""

import math
from collections.abc import Callable

from histopt.arrays import Bools
from histopt.network.search.layout import Layout, Proposal
from histopt.network.search.model import Model

RIPENING = 0.1  # about so much of a first plan's gap is left once its layout has had a fair try
STARTED, NEARLY_THERE = 2.0, 5.0  # how much such a layout is preferred
MOST_LIVE_CELLS = 8_000_000  # pairs that the layouts' working memory may hold together


class Layouts:
    def __init__(self, model: Model, new_layout: Callable[[Proposal], Layout]) -> None:
        self._model, self._new_layout = model, new_layout
        self._live: dict[bytes, Layout] = {}
        self._final_bounds: dict[bytes, float] = {}
        self._leaves: set[bytes] = set()
        self._hopes: dict[bytes, float] = {}  # for a layout not yet tried: what it is thought to cost
        self._retired_bound = math.inf
        self._working: dict[bytes, None] = {}  # those that hold working memory, least recently used first

    def __len__(self) -> int:
        return len(self._live)

    @property
    def bound(self) -> float:
        """The least bound among the tree's leaves."""
        return min([self._retired_bound, *(self._live[key].bound for key in self._leaves)])

    def bound_of(self, is_open: Bools) -> float:
        key = is_open.tobytes()
        return self._live[key].bound if key in self._live else self._final_bounds.get(key, math.inf)

    def knows(self, is_open: Bools) -> bool:
        return is_open.tobytes() in self._live or is_open.tobytes() in self._final_bounds

    def settle(self, is_open: Bools, cost: float) -> None:
        """Note the least cost of sites that are new here, and need no search."""
        self._final_bounds[is_open.tobytes()] = cost

    def add(self, proposal: Proposal, is_leaf: bool = False) -> None:
        key = proposal.is_open.tobytes()
        if key in self._final_bounds:
            if is_leaf:
                self._retired_bound = min(self._retired_bound, max(self._final_bounds[key], proposal.bound))
            return
        if key in self._live:
            self._live[key].adopt(proposal)
        else:
            self._live[key], self._hopes[key] = self._new_layout(proposal), proposal.hope
        if is_leaf:
            self._leaves.add(key)

    def retire(self, cutoff: float) -> None:
        """Forget the layouts that are finished or cannot beat the cutoff, but for their bounds."""
        for key, layout in list(self._live.items()):
            if layout.finished or layout.bound >= cutoff:
                self._final_bounds[key] = layout.bound
                if key in self._leaves:
                    self._retired_bound = min(self._retired_bound, layout.bound)
                self._leaves.discard(key)
                self._working.pop(key, None)
                del self._live[key], self._hopes[key]

    @property
    def have_had_a_try(self) -> bool:
        return all(layout.is_ripe for layout in self._live.values())

    @property
    def least_unripe_bound(self) -> float:
        """Among the layouts that have had a first look, but have yet to show what they can do."""
        return min(
            (one.bound for one in self._live.values() if one.work and not one.is_ripe), default=math.inf
        )

    @property
    def has_new(self) -> bool:
        return any(not layout.work for layout in self._live.values())

    def most_promising(
        self, count: int, best: float, enough: float, usual_gap: float, first_look: float
    ) -> list[Layout]:
        """Ranked by how much of a layout's own gap lies below the best cost, for the work it has had.

        A plan that costs `enough` would end the search.
        """

        def promise(key: bytes) -> float:
            layout = self._live[key]
            bound = layout.bound if layout.work else max(layout.bound, self._hopes[key])
            work = 3 * first_look + layout.work * (1 if layout.is_ripe else 0.05)
            if best == math.inf:
                return 1 / work
            room, own = max(best - bound, 1e-9 * best, 1e-100), layout.cost - bound
            if layout.is_ripe:
                gap = min(own, max(2 * room, 4 * usual_gap))
                work /= NEARLY_THERE if layout.cost - enough < 0.3 * own else 1.0
            elif layout.work:
                gap = min(own, max(usual_gap, min(RIPENING * own, 2 * room)))
                work /= STARTED
            else:
                gap = usual_gap
            return float(room * min(1.0, room / max(gap, 1e-100)) ** 2 / work)

        keys = sorted(self._live, key=promise, reverse=True)[:count]
        self._make_room(keys)
        return [self._live[key] for key in keys]

    def _make_room(self, keys: list[bytes]) -> None:
        for key in keys:
            self._working.pop(key, None)
            self._working[key] = None
        periods, customers, sites = self._model.shape
        most = max(len(keys) + 1, MOST_LIVE_CELLS // (periods * (customers * sites + 5_000)))
        for key in list(self._working)[:-most]:
            self._live[key].release()
            del self._working[key]
