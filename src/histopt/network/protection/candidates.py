"""Weighs plans on the dates that the choice may see, and remembers the best."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from histopt.arrays import Floats
from histopt.calibration.estimate import allowed_risk
from histopt.network.instance import instance_of
from histopt.network.plan import Outcome, Plan
from histopt.network.problem import Problem
from histopt.network.protection.annealing.polish import Polisher
from histopt.network.protection.promise import Promise
from histopt.network.protection.risk_model import fit_risk_model
from histopt.network.protection.shapes import Shape
from histopt.network.protection.simulation import Simulation, simulate
from histopt.uncertainty.scenarios import Scenarios

# A near miss counts as part of a break, within about this many standard deviations of the site's load.
NEAR_MISS = 0.12
# The risk model has as much say as the number of dates in which so many breaks are expected.
MODEL_BREAKS = 2.0


@dataclass(frozen=True, eq=False)
class Candidate:
    plan: Plan
    cost: float  # at nominal demand, or at the percentile that --cost-protection names
    broken: float  # the share of trials that broke
    observed: float  # the same, counting near misses in part
    modelled: float
    risk: float  # what must be within the allowance
    solved: tuple[Shape, float, Outcome] | None = (
        None  # the set and size that gave it, unless it was polished
    )


class Judge:
    def __init__(self, problem: Problem, scenarios: Scenarios, promise: Promise, nominal: Plan) -> None:
        self.problem, self.scenarios, self.promise = problem, scenarios, promise
        self.candidates: list[Candidate] = []
        self.on_best: Callable[[Candidate], None] | None = None
        first = simulate(problem, nominal, scenarios)
        share = first.independence()
        self.dates, self.trials = (
            first.independent_trials(scope, share) for scope in ("period", promise.scope)
        )
        self.allowed = allowed_risk(promise.level, self.trials)
        # How many separate chances to break a trial holds.
        self.chances = max(1.0, scenarios.horizon * share) if promise.scope == "horizon" else 1.0
        self.trust = self.trials / (self.trials + MODEL_BREAKS / (1 - promise.level))
        self.polisher = Polisher(instance_of(problem), fit_risk_model(scenarios, problem.demand.values))

    def weigh(self, plan: Plan, optimism: float = 1.0) -> Candidate:
        """`optimism` is how many times too low the risk looks, for a plan that was fitted to these dates."""
        simulation = simulate(self.problem, plan, self.scenarios)
        modelled = -math.expm1(-self.chances * self.polisher.risk(plan))
        broken, observed = (
            float(trials.mean())
            if (trials := simulation.over_trials(each, self.promise.scope)).size
            else modelled
            for each in (simulation.broken.astype(float), _soft_breaks(simulation))
        )
        risk = optimism * self.blend(max(observed, broken), modelled)
        return Candidate(plan, self.cost(simulation, plan), broken, observed, modelled, risk)

    def blend(self, observed: float, modelled: float) -> float:
        """Few dates can miss a risk altogether, so the model may raise the figure. It never lowers it."""
        return max(observed, self.trust * observed + (1 - self.trust) * modelled)

    def cost(self, simulation: Simulation, plan: Plan) -> float:
        nominal = self.polisher.instance.cost(plan)
        if self.promise.cost_level is None:
            return nominal
        level = 1 - allowed_risk(self.promise.cost_level, self.dates)
        return max(nominal, float(np.quantile(simulation.plan_costs(), level)))

    def enter(self, candidate: Candidate, solved: tuple[Shape, float, Outcome] | None = None) -> Candidate:
        candidate = replace(candidate, solved=solved)
        self.candidates.append(candidate)
        if self.on_best and self.best is candidate:
            self.on_best(candidate)
        return candidate

    def passes(self, candidate: Candidate) -> bool:
        return candidate.risk <= self.allowed

    @property
    def best(self) -> Candidate:
        """The cheapest that passes; while none does, the one that broke least."""
        passing = [each for each in self.candidates if self.passes(each)]
        if passing:
            return min(passing, key=lambda each: each.cost)
        return min(self.candidates, key=lambda each: (each.broken, each.risk, each.cost))


def _soft_breaks(simulation: Simulation) -> Floats:
    width = NEAR_MISS * simulation.load.std(axis=0) + 1e-12 * simulation.capacity
    used = width > 0
    nearest = ((simulation.load - simulation.capacity)[:, used] / width[used]).max(axis=1, initial=-np.inf)
    soft: Floats = ndtr(nearest)
    return soft
