"""One search of one model: the choice of sites and the configurations that it proposes, turn by turn."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from histopt.arrays import Bools, Floats
from histopt.network.plan import Plan
from histopt.network.search.assignment.configuration import Configuration, Proposal
from histopt.network.search.assignment.configuration_pool import ConfigurationPool
from histopt.network.search.assignment.single_source import nearest_sites, surely_fits, whole_plan
from histopt.network.search.branching.guided_dives import GuidedDives
from histopt.network.search.branching.mean_period import site_search_for
from histopt.network.search.branching.site_search import MOST_ASCENTS
from histopt.network.search.heuristics import diving
from histopt.network.search.heuristics.swap_search import SwapSearch
from histopt.network.search.lagrangian.cost_row import ceiling, serving_cost
from histopt.network.search.lagrangian.covering import cover_of
from histopt.network.search.lagrangian.starts import DualStart, dual_starts, with_side_rows
from histopt.network.search.model import SearchModel, statuses, without_sides
from histopt.network.search.scheduler import Scheduler
from histopt.network.search.target import Target
from histopt.network.search.thread_pool import CALL_WORK, ThreadPool

NewConfiguration = Callable[[Proposal, Floats], Configuration]  # from a proposal and the step sizes
MOST_ROUNDINGS = 12
SLOW_TREE = 0.05


class Core:
    """Each turn is one activity on all threads. Turns go to the part of the gap that is widest."""

    def __init__(
        self,
        model: SearchModel,
        target: Target,
        pool: ThreadPool,
        new_configuration: NewConfiguration,
        random: np.random.Generator,
    ) -> None:
        self.model, self.target, self.pool, self._random = model, target, pool, random
        self.cost = math.inf
        self.plan: Plan | None = None
        self.work = self.root_work = 0
        self.ceiling = ceiling(model)
        self.sites = site_search_for(model, pool)
        self._configurations = ConfigurationPool(
            model, lambda proposal: new_configuration(proposal, self.sites.step_size)
        )
        self._scheduler = Scheduler()
        self._roundings = 0
        self._adopted: Plan | None = None
        self.swaps: SwapSearch | None = None
        self._guided: GuidedDives | None = None
        self._is_uncongested = False  # the swap search's best sites hold their nearest customers

    @property
    def cutoff(self) -> float:
        return min(self.ceiling, self.target.cutoff(self.cost))

    @property
    def heuristic_cutoff(self) -> float:
        """A plan too dear for the tree to care about may still be cheap enough to meet the gap."""
        return max(self.cutoff, min(self.target.enough(self.bound), self.cost * (1 - 1e-9), self.ceiling))

    @property
    def bound(self) -> float:
        least = max(min(self.sites.bound, self._configurations.bound), self.sites.root_bound, 0.0)
        return self.target.rounded_up(least)

    @property
    def exhausted(self) -> bool:
        return not self.sites.has_nodes and not self._configurations and self._adopted is None

    @property
    def packing_gap(self) -> float:
        """The gap within the best plan's own configuration."""
        if self.plan is None:
            return 0.0
        return max(self.cost - max(self._configurations.bound_of(self.plan.is_open), self.bound), 0.0)

    @property
    def packing_share(self) -> float:
        """How much of the work should go to the configurations rather than to finding others."""
        if self.plan is None:
            return 0.4 if self.model.side else 0.85  # side constraints doom most rounded sets of sites
        within_reach = max(self.packing_gap, self.cost - self._configurations.least_untried_bound)
        least = 0.4 if self._configurations.has_new else 0.1
        most = 0.85 if self.sites.dives_done or not self.sites.has_nodes else 0.6
        return min(max(within_reach / max(self.cost - self.bound, 1e-300), least), most)

    def choose_first_sites(self) -> list[DualStart]:
        """Find sites by swaps, which may give a plan at once, and return multipliers to start from."""
        model, root = self.model, self.sites.root
        plain, quantity = model, root.quantity
        if model.side:
            unpriced = np.zeros((model.shape[0], model.shape[1] + len(model.side.rows.least)))
            plain = without_sides(model, quantity, unpriced)
            quantity = plain.quantity
        self.swaps = swaps = SwapSearch(plain, quantity, self.ceiling, self._random)
        if cover := cover_of(model, self.pool.control):
            self.sites.root = root._replace(min_sites=max(root.min_sites, cover.fewest))
            swaps.suggest(cover.is_open)
            swaps.improve(0, self.pool)
        self._propose_swapped(swaps.best)
        self.work += swaps.work
        starts = dual_starts(plain, quantity, swaps.best, cover)
        return [with_side_rows(start, model) for start in starts] if model.side else starts

    def begin(self, starts: list[DualStart], ascents: int = MOST_ASCENTS) -> None:
        self.sites.bound_root(starts, self.cutoff, self.target.gap, ascents)
        self.root_work = min(ascents, 2) * self.sites.ascent_work
        self.work += self.sites.work
        if self.sites.has_nodes:
            self._guided = GuidedDives(self.model, self.sites, self.pool) if self.model.side else None
            self._propose_rounding()
            if self.swaps:
                self.propose(self.swaps.best, self.sites.root_bound)

    def propose(self, is_open: Bools, estimate: float = -math.inf, start: Plan | None = None) -> None:
        self._add(
            Proposal(is_open, -math.inf, self.sites.root.quantity, self.sites.multipliers, start, estimate)
        )

    def _add(self, proposal: Proposal, is_leaf: bool = False) -> None:
        """Sites that can hold their nearest customers need no search: no assignment is cheaper."""
        model, is_open = self.model, proposal.is_open
        if model.side and not is_leaf:
            is_open = diving.within_sides(model, is_open)
            proposal = replace(proposal, is_open=is_open)
        if not model.min_sites <= is_open.sum() <= model.max_sites:
            return
        if model.side and model.side.rules_out(statuses(is_open, is_open)):
            return
        if not model.side and not self._configurations.knows(is_open) and is_open.any():
            if self.swaps and self._is_uncongested and not is_leaf:
                self.swaps.suggest(is_open)
            if surely_fits(model, site_of := nearest_sites(model, is_open)):
                cost = float(model.sites.fixed_cost[is_open].sum()) + serving_cost(model, site_of)
                self._configurations.settle(is_open, cost)
                self.accept(whole_plan(is_open, site_of), cost)
        self._configurations.add(proposal, is_leaf)

    def accept(self, plan: Plan, cost: float) -> None:
        if cost < self.cost:
            self.cost, self.plan = cost, plan

    def adopt(self, plan: Plan, cost: float) -> None:
        """Take a plan from elsewhere. Its sites are searched from the next turn on, if it still stands."""
        self.accept(plan, cost)
        self._adopted = plan

    def turn(self, work: float) -> None:
        """Give each thread about this much work."""
        if (adopted := self._adopted) is not None:
            self._adopted = None
            self.propose(adopted.is_open, start=adopted)
        if self.exhausted:
            return
        shares, before = self._shares(), self.sites.work
        name = self._scheduler.next(shares)
        first_try = self.root_work * (1 if self.model.side else 4)
        if self.plan is None and self._configurations and self._scheduler.spent["configurations"] < first_try:
            name = "configurations"
        done = 4 * CALL_WORK
        if name == "configurations":
            done += self._improve_configurations(work)
        elif name == "swaps":
            done += self._swap(work)
        elif name == "guided":
            done += self._dive_nearby()
        elif name == "tree":
            self._grow_tree(work)
        else:
            self._dive(work)
        done += self.sites.work - before
        self._scheduler.charge(name, done, shares[name])
        self.work += done
        self.sites.prune(self.cutoff)
        self._configurations.retire(self.heuristic_cutoff)
        has_waited = self._scheduler.spent["configurations"] > self._roundings * self.root_work
        may_round = self.cost == math.inf and (self._guided is None or self._guided.walks > 2)
        if may_round and (has_waited or self._configurations.have_had_a_try):
            self._propose_rounding()

    def _shares(self) -> dict[str, float]:
        packing, dives = self.packing_share, self.sites.dives_done
        shares = {"configurations": packing} if self._configurations else {}
        if self.sites.has_nodes:
            dive_share = 0.85 if dives < 2 else 0.4 if dives < 6 else 0.1
            dive_share = max(dive_share, 0.7 * self._is_tree_slow)
            if self._guided:
                dive_share = 0.9 if self.plan is None else max(0.15, 0.72**self._guided.walks)
            name = "guided" if self._guided else "dives"
            shares |= {name: (1 - packing) * dive_share, "tree": (1 - packing) * (1 - dive_share)}
        if self.swaps and self._is_uncongested:
            shares["swaps"] = 0.1 + 0.4 / (1 + self.swaps.failures / 500)
        return shares

    @property
    def _is_tree_slow(self) -> bool:
        """It has had a fair try, and has closed next to nothing of the gap: better plans must do that."""
        gained, gap = self.bound - self.sites.root_bound, self.cost - self.sites.root_bound
        return self._scheduler.spent["tree"] > self.root_work / 2 and gained < SLOW_TREE * gap < math.inf

    def _swap(self, work: float) -> int:
        assert self.swaps is not None
        before = self.swaps.work
        if self.swaps.improve(work, self.pool):
            self._propose_swapped(self.swaps.best)
        return self.swaps.work - before

    def _propose_swapped(self, is_open: Bools) -> None:
        self._is_uncongested = not self.model.side and surely_fits(
            self.model, nearest_sites(self.model, is_open)
        )
        if self._is_uncongested or self.root_work:
            self.propose(is_open, self.sites.root_bound)

    def _propose_rounding(self) -> None:
        """Each rounding has about twice the spare capacity of the last."""
        if self._roundings < MOST_ROUNDINGS:
            spare = 0.02 * (2**self._roundings - 1)
            self.propose(diving.rounded(self.model, self.sites.open_share, spare), self.sites.root_bound)
            self._roundings += 1

    def _improve_configurations(self, work: float) -> int:
        periods, threads = self.model.shape[0], self.pool.threads
        configurations = self._configurations.most_promising(
            -(-threads // periods),
            self.cost,
            self.target.enough(self.bound),
            self.packing_gap,
            self.root_work,
        )
        tolerance = self.target.tolerance(max(self.sites.root_bound, 0.0), periods)
        count = min(periods, 2 * threads)  # more tasks than threads, so that they end together
        work *= min(threads, count) / count
        done = self.pool.run(
            [
                task
                for one in configurations
                for task in one.tasks(count, work, self.heuristic_cutoff, tolerance)
            ]
        )
        for configuration in configurations:
            configuration.collect()
            if configuration.plan is not None:
                self.accept(configuration.plan, configuration.cost)
            if configuration.is_tried:
                self._propose_roomier(configuration)
        return sum(done)

    def _propose_roomier(self, configuration: Configuration) -> None:
        """The bound does not see how hard nearly full sites are to pack, so one more site may pay."""
        is_open, extra = diving.one_more(self.model, configuration.is_open, self.sites.site_value)
        if configuration.bound + extra < min(
            self.heuristic_cutoff, (configuration.bound + configuration.cost) / 2
        ):
            self.propose(is_open, configuration.bound + extra)

    def _grow_tree(self, work: float) -> None:
        for expansion in self.sites.grow(work, self.cutoff):
            for leaf in expansion.leaves:
                self._add(leaf, is_leaf=True)
            for guess in expansion.guesses:
                self._add(guess)

    def _dive_nearby(self) -> int:
        assert self._guided is not None
        proposal, work = self._guided.step(self.plan.is_open if self.plan else None, self._random)
        if proposal:
            self._add(proposal)
        return work

    def _dive(self, work: float) -> None:
        """Every other dive asks for as much capacity as the best plan has, which is known to pack."""
        capacity = math.inf if self.plan is None else self.model.sites.capacity[self.plan.is_open].sum()
        for guess in self.sites.dive(work, self.heuristic_cutoff, (0.0, capacity), self._random):
            self._add(guess)
