"""The sets of sites that are still in the running, and which of them gets the next work."""

import math
from collections.abc import Callable

from histopt.arrays import Bools
from histopt.network.search.assignment.configuration import Configuration, Proposal
from histopt.network.search.model import SearchModel

GAP_LEFT = 0.1  # about so much of a first plan's gap is left once its configuration has had a fair try
STARTED, NEARLY_THERE = 2.0, 5.0  # how much such a configuration is preferred
HEAD_START = 3  # first looks that count as work already, so that new configurations are ranked by their gaps
UNTRIED_WORK = 0.05  # the share of its work that counts against a configuration before it has had a fair try
DOUBTFUL_BOUND = 1.02  # times the least one
DOUBT_PENALTY, DOUBT_POWER = 4, 20  # its promise is divided by so much, and by this power of that ratio
MOST_ROOMS = 2  # a gap counts as at most so many times the room below the best cost,
MOST_USUAL_GAPS = 4  # or after a fair try so many usual gaps, if that is more
CLOSE = 0.3  # of its own gap: a configuration with less to go until it ends the search is nearly there
ROOMY = 0.03  # of a customer's demand: with less to spare at each site, a plan costs far more than its bound
MOST_LIVE_CELLS = 8_000_000  # pairs that the configurations' working memory may hold together


class ConfigurationPool:
    def __init__(self, model: SearchModel, new_configuration: Callable[[Proposal], Configuration]) -> None:
        self._model, self._new_configuration = model, new_configuration
        self._live: dict[bytes, Configuration] = {}
        self._final_bounds: dict[bytes, float] = {}
        self._leaves: set[bytes] = set()
        self._estimates: dict[bytes, float] = {}  # of the cost of those not yet looked at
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
            self._live[key], self._estimates[key] = self._new_configuration(proposal), proposal.estimate
        if is_leaf:
            self._leaves.add(key)

    def retire(self, cutoff: float) -> None:
        """Forget the configurations that are finished or cannot beat the cutoff, but for their bounds."""
        for key, configuration in list(self._live.items()):
            if configuration.finished or configuration.bound >= cutoff:
                self._final_bounds[key] = configuration.bound
                if key in self._leaves:
                    self._retired_bound = min(self._retired_bound, configuration.bound)
                self._leaves.discard(key)
                self._working.pop(key, None)
                configuration.release()
                del self._live[key], self._estimates[key]

    @property
    def have_had_a_try(self) -> bool:
        return all(configuration.is_tried for configuration in self._live.values())

    @property
    def least_untried_bound(self) -> float:
        """Among the configurations that have had a first look, but have yet to show what they can do."""
        return min(
            (one.bound for one in self._live.values() if one.work and not one.is_tried), default=math.inf
        )

    @property
    def has_new(self) -> bool:
        return any(not configuration.work for configuration in self._live.values())

    def most_promising(
        self, count: int, best: float, enough: float, usual_gap: float, first_look: float
    ) -> list[Configuration]:
        """Ranked by how much of a configuration's own gap lies below the best cost, for the work it has had.

        A plan that costs `enough` would end the search.
        """

        least = min(
            (one.bound for one in self._live.values() if one.work and one.bound > 0), default=math.inf
        )

        def promise(key: bytes) -> float:
            configuration = self._live[key]
            bound = (
                configuration.bound if configuration.work else max(configuration.bound, self._estimates[key])
            )
            work = HEAD_START * first_look + configuration.work * (
                1 if configuration.is_tried else UNTRIED_WORK
            )
            if best == math.inf:
                # Under side constraints, a bound far above the others' hints that there is no plan.
                is_doubtful = self._model.side and bound > DOUBTFUL_BOUND * least
                return ((least / bound) ** DOUBT_POWER / DOUBT_PENALTY if is_doubtful else 1) / work
            room, own = max(best - bound, 1e-9 * best, 1e-100), configuration.cost - bound
            if configuration.is_tried:
                gap = min(own, max(MOST_ROOMS * room, MOST_USUAL_GAPS * usual_gap))
                work /= NEARLY_THERE if configuration.cost - enough < CLOSE * own else 1.0
            elif configuration.work:
                gap = min(own, max(usual_gap, min(GAP_LEFT * own, MOST_ROOMS * room)))
                work /= STARTED
            else:
                gap = usual_gap
            return float(room * min(1.0, room / max(gap, 1e-100)) ** 2 / work) * self._ease(configuration)

        keys = sorted(self._live, key=promise, reverse=True)[:count]
        self._make_room(keys)
        return [self._live[key] for key in keys]

    def _ease(self, configuration: Configuration) -> float:
        """Over many periods a try takes long, so sites that are all but full wait for the others."""
        model, is_open = self._model, configuration.is_open
        if model.shape[0] < 3 or not model.required:
            return 1.0
        spare = model.sites.capacity[is_open].sum() / model.required - 1
        return float(min(max(spare * model.shape[1] / max(is_open.sum(), 1) / ROOMY, 0.03), 1.0))

    def _make_room(self, keys: list[bytes]) -> None:
        for key in keys:
            self._working.pop(key, None)
            self._working[key] = None
        periods, customers, sites = self._model.shape
        most = max(len(keys) + 1, MOST_LIVE_CELLS // (periods * (customers * sites + 5_000)))
        for key in list(self._working)[:-most]:
            self._live[key].release()
            del self._working[key]
