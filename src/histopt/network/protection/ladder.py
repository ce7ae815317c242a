"""Solves each shape at sizes that close in on the smallest that passes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtri

from histopt.calibration.tuning import Bracket
from histopt.network.plan import Plan
from histopt.network.problem import Problem
from histopt.network.protection.candidates import Candidate, Judge
from histopt.network.protection.shapes import Shape
from histopt.network.protection.simulation import simulate, site_totals
from histopt.network.protection.solving import quick, try_solve
from histopt.network.settings import Settings
from histopt.runtime.control import RunControl
from histopt.runtime.executors import Workers
from histopt.uncertainty.scenarios import Scenarios

SKEWED = 1.15  # real demand needs more room than a normal law would
LEAST_SIZE = 1e-6  # a search by factors cannot start from 0
ROUNDS, MOST_ROUNDS = 3, 9


@dataclass
class Climb:
    shape: Shape
    bracket: Bracket
    start: Plan
    passed: bool = False


def climb(
    judge: Judge,
    shapes: Sequence[Shape],
    start: Plan,
    settings: Settings,
    workers: Workers,
    control: RunControl,
    rounds: int = ROUNDS,
) -> None:
    """Enters every plan with the judge. A shape that has not passed yet gets more rounds."""
    # A first guess: the risk is shared among the few sites that are full.
    deviations = max(
        0.3, -SKEWED * ndtri(judge.allowed / judge.chances / np.sqrt(max(start.is_open.sum(), 1)))
    )
    guess = partial(
        size_for, problem=judge.problem, plan=start, scenarios=judge.scenarios, deviations=deviations
    )
    climbs = [Climb(shape, Bracket(guess(shape), shape.largest, stride=1.25), start) for shape in shapes]
    for done in range(max(rounds, MOST_ROUNDS)):
        settled = done >= rounds and any(each.passed for each in climbs)
        climbs = [each for each in climbs if not each.bracket.closed(0.01)]
        if settled or not climbs or control.expired:
            return
        seconds = workers.share(control.remaining / max(2, rounds - done), len(climbs))
        problems = [
            replace(judge.problem, uncertainty=each.shape.uncertainty(each.bracket.size)) for each in climbs
        ]
        tasks = [
            partial(try_solve, problem, quick(settings, problem, seconds), each.start)
            for problem, each in zip(problems, climbs, strict=True)
        ]
        for each, outcome in zip(climbs, workers.run(tasks, control), strict=True):
            found: Candidate | None = None
            if outcome is not None:
                found = judge.enter(judge.weigh(outcome.plan), (each.shape, each.bracket.size, outcome))
                each.start, each.passed = outcome.plan, each.passed or judge.passes(found)
            each.bracket.record(too_small=found is not None and not judge.passes(found))


def size_for(shape: Shape, problem: Problem, plan: Plan, scenarios: Scenarios, deviations: float) -> float:
    """The size at which the plan's sites would keep free so many standard deviations of their loads."""
    nominal = problem.demand.values
    rises = simulate(problem, plan, scenarios).load - site_totals(plan, nominal)[scenarios.period]
    spread = deviations * rises.std(axis=0)
    needed = np.maximum(rises.mean(axis=0) + spread, spread / 4).sum() * len(nominal)
    reserves = shape.reserves(plan)
    return max(shape.largest_size(lambda size: reserves(size).sum() < needed), LEAST_SIZE)
