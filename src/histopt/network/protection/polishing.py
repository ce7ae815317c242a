"""Polishes the bisection's plans, and their neighbours with one site changed, against the risk model."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np

from histopt.arrays import Bools
from histopt.network.plan import Plan
from histopt.network.protection.annealing.kernels import Aim
from histopt.network.protection.annealing.polish import Polished
from histopt.network.protection.candidates import Candidate, CandidatePool
from histopt.network.protection.neighbours import Start, neighbours
from histopt.runtime.control import RunControl
from histopt.runtime.executors import Workers

GLANCE, SHORT, LONG = 200, 1_500, 8_000  # sweeps over the customers
STARTS, NEIGHBOURS, SITE_ROUNDS = 8, 22, 9
FINALISTS, FINAL_ROUNDS = 6, 5


@dataclass
class Polishing:
    """The pool's plans are the planner's. Those here are folded, so that a size is one more site to try."""

    pool: CandidatePool
    workers: Workers
    control: RunControl
    seed: int

    def run(self) -> None:
        """Adds whatever it finds to the pool of candidates."""
        pool = self.pool
        ranked = sorted(pool.trials, key=lambda each: abs(math.log(each.risk / pool.allowed + 1e-9)))
        target = self._target(ranked[:STARTS])
        starts = _as_they_are(self._folded([pool.best, *ranked]))
        if not pool.passes(pool.best):
            starts.insert(0, (starts[0][0], self._most_sites(starts[0][0])))
        found = self._best(list(islice(_untried(starts, set()), STARTS)), target, SHORT)
        if not found or self.control.expired:
            return
        target = self._target([self._score(each.plan) for each in found[:FINALISTS]])
        self._finish(self._search_sites([each.plan for each in found], target, SITE_ROUNDS), target)

    def _folded(self, candidates: Iterable[Candidate]) -> list[Plan]:
        return [self.pool.polisher.instance.folded(each.solution) for each in candidates]

    def _score(self, plan: Plan) -> Candidate:
        return self.pool.score(self.pool.polisher.instance.unfolded(plan))

    def _target(self, alike: Sequence[Candidate]) -> float:
        """The modelled risk to aim at, from how the model and the real dates compare on similar plans."""
        pool = self.pool
        modelled = sum(each.modelled for each in alike)
        ratio = sum(each.observed for each in alike) / modelled if modelled > 0 else 1.0
        allowed = pool.allowed / float(np.clip(pool.blend(ratio, 1.0), 0.2, 20))
        return -math.log1p(-min(allowed, 0.9)) / pool.chances

    def _search_sites(self, plans: list[Plan], target: float, rounds: int) -> list[Plan]:
        """Each round glances at the neighbours of the best plan that has not had its turn."""
        tried: set[bytes] = set()
        waiting = self._best(list(_untried(_as_they_are(plans), tried)), target, GLANCE)
        found = list(waiting)
        for _ in range(rounds):
            if not waiting or self.control.expired:
                break
            fresh = _untried(neighbours(self.pool.polisher, waiting.pop(0).plan), tried)
            results = self._best(list(islice(fresh, NEIGHBOURS)), target, GLANCE)
            waiting, found = sorted(waiting + results, key=_merit), found + results
        return [each.plan for each in sorted(found, key=_merit)]

    def _best(self, starts: Sequence[Start], target: float, sweeps: int) -> list[Polished]:
        """Polishes each start, and ranks the results."""
        return sorted(filter(None, self._polish(starts, target, sweeps)), key=_merit)

    def _finish(self, plans: list[Plan], target: float) -> None:
        """Polishes the best at length, and aims lower until a plan passes on the real dates too."""
        pool, searched_at = self.pool, target
        for _ in range(FINAL_ROUNDS):
            if target < 0.85 * searched_at:  # other sites may suit a safer plan
                known = plans + self._folded(pool.trials)
                plans, searched_at = self._search_sites(known, target, SITE_ROUNDS // 2), target
            short = self._best(_as_they_are(plans[:FINALISTS]), target, SHORT)
            long = self._best(_as_they_are(each.plan for each in short[:2]), target, LONG)
            results = sorted(short + long, key=_merit)[:2]
            scored = [pool.add(self._score(each.plan)) for each in results]
            if not results or results[0].risk > target:
                return
            if pool.passes(pool.best) and pool.merit(pool.best) <= 1.001 * pool.merit(scored[0]):
                return
            reached = -math.log1p(-min(scored[0].modelled, 0.999)) / pool.chances
            step = float(np.clip(0.96 * pool.allowed / (scored[0].risk + 1e-300), 0.3, 0.96))
            target = max(reached, 0.1 * target) * step
            plans = [each.plan for each in long + short[2:]]

    def _polish(self, starts: Sequence[Start], target: float, sweeps: int) -> list[Polished | None]:
        instance = self.pool.polisher.instance
        lots = instance.demand.size * (8 if instance.split else 1)
        left = self.control.remaining
        seconds = self.workers.share(left * (0.5 if sweeps > SHORT else 0.15), len(starts))
        seconds = max(seconds, min(0.5, left / 4))  # so that a brief stall of the machine changes no result
        sweeps = round(sweeps * min(1, math.sqrt(100 / lots) * 1.5, lots / 50))
        seeds = range(self.seed, self.seed + len(starts))
        self.seed += len(starts)
        aim = Aim(target, target * self.pool.ample / self.pool.allowed, self.pool.premium / target)
        tasks = [
            partial(self.pool.polisher.polish, plan, is_open, aim, sweeps, seed, seconds, self.control)
            for (plan, is_open), seed in zip(starts, seeds, strict=True)
        ]
        return list(self.workers.run(tasks, self.control))

    def _most_sites(self, plan: Plan) -> Bools:
        """As many as may open, each in its largest size."""
        instance = self.pool.polisher.instance
        stated = replace(instance.unfolded(plan), size=None)
        is_open = instance.folded(stated).is_open.copy()
        largest = instance.folded(replace(stated, is_open=np.ones_like(stated.is_open))).is_open
        closed = np.flatnonzero(instance.may_open[: len(is_open)] & largest & ~is_open)
        room = instance.max_sites - int(instance.open_sites(plan).sum())
        is_open[closed[np.argsort(-instance.capacity[closed], kind="stable")][:room]] = True
        return is_open


def _merit(polished: Polished) -> tuple[float, float]:
    return polished.risk, polished.cost


def _as_they_are(plans: Iterable[Plan]) -> list[Start]:
    return [(plan, plan.is_open) for plan in plans]


def _untried(starts: Iterable[Start], tried: set[bytes]) -> Iterator[Start]:
    for plan, is_open in starts:
        if is_open.tobytes() not in tried:
            tried.add(is_open.tobytes())
            yield plan, is_open
