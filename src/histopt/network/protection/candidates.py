"""Scores plans on the dates that the choice may see."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from histopt.arrays import Floats
from histopt.calibration.estimate import allowed_risk
from histopt.calibration.search import SizeSearch, Trial
from histopt.network.folding import instance_of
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
# Cost climbs in steps as sites open, so safety is nearly free for some plans and dear for others. To be rid
# of all the risk that the level allows is worth this share of the price of protection: about its usual cost.
SAFETY_WORTH = 1 / 3
AMPLE_LUCK = 3.0  # safety beyond so many allowances for luck is worth nothing more


Solved = tuple[Shape, float, Outcome]  # the family and the size of set that gave a plan


@dataclass(frozen=True, eq=False, kw_only=True)
class Candidate(Trial[Plan]):
    """Its cost is at nominal demand, or at the percentile that --cost-protection names."""

    observed: float  # the share of dates that broke, counting near misses in part
    modelled: float
    solved: Solved | None  # None for a polished plan


class CandidatePool(SizeSearch[Candidate]):
    def __init__(self, problem: Problem, scenarios: Scenarios, promise: Promise, nominal: Plan) -> None:
        self.problem, self.scenarios, self.promise = problem, scenarios, promise
        first = simulate(problem, nominal, scenarios)
        share = first.independence()
        self.dates, trials = (first.independent_trials(scope, share) for scope in ("period", promise.scope))
        is_by_date = scenarios.real and promise.scope == "period"
        # Past dates err on the safe side through their drift, so their allowance for luck is left to `merit`.
        super().__init__(1 - promise.level if is_by_date else allowed_risk(promise.level, trials))
        self.ample = allowed_risk(promise.level, trials / AMPLE_LUCK**2)
        # How many separate chances to break a trial holds.
        self.chances = max(1.0, scenarios.horizon * share) if promise.scope == "horizon" else 1.0
        self.trust = trials / (trials + MODEL_BREAKS / (1 - promise.level))
        self.polisher = Polisher(instance_of(problem), fit_risk_model(scenarios, problem.demand.values))

    def score(self, plan: Plan, solved: Solved | None = None) -> Candidate:
        simulation = simulate(self.problem, plan, self.scenarios)
        folded = self.polisher.instance.folded(plan)
        modelled = -math.expm1(-self.chances * self.polisher.risk(folded))
        broken, observed = (
            float(trials.mean())
            if (trials := simulation.over_trials(each, self.promise.scope)).size
            else modelled
            for each in (simulation.broken.astype(float), _soft_breaks(simulation))
        )
        risk = self.blend(max(observed, broken), modelled)
        cost = self._cost(simulation, folded)
        return Candidate(plan, cost, risk, broken, observed=observed, modelled=modelled, solved=solved)

    @property
    def premium(self) -> float:
        """What a cut in risk of all that is allowed would be worth. The first trial is the nominal plan."""
        passing = [each.cost for each in self.trials if self.passes(each)]
        return SAFETY_WORTH * max(min(passing) - self.trials[0].cost, 0) if passing else 0.0

    def merit(self, trial: Candidate) -> float:
        """A plan that only just passes may have been lucky, so a safer one wins if it costs little more."""
        return trial.cost + self.premium * max(trial.risk - self.ample, 0) / self.allowed

    def blend(self, observed: float, modelled: float) -> float:
        """Few dates can miss a risk altogether, so the model may raise the figure. It never lowers it."""
        return max(observed, self.trust * observed + (1 - self.trust) * modelled)

    def _cost(self, simulation: Simulation, plan: Plan) -> float:
        nominal = self.polisher.cost(plan)
        if self.promise.cost_level is None:
            return nominal
        level = 1 - allowed_risk(self.promise.cost_level, self.dates)
        return max(nominal, float(np.quantile(simulation.plan_costs(), level)))


def _soft_breaks(simulation: Simulation) -> Floats:
    width = NEAR_MISS * simulation.load.std(axis=0) + 1e-12 * simulation.capacity
    used = (width > 0) & np.isfinite(simulation.capacity)
    nearest = ((simulation.load - simulation.capacity)[:, used] / width[used]).max(axis=1, initial=-np.inf)
    soft: Floats = ndtr(nearest)
    return soft
