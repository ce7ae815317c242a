"""How large the open sites without a limit must be: the capacities, least in total, that hold together.

To cover all but the worst few dates as tightly as can be would fit each site to its own luck. So the margins'
proportions come from a smoothed risk, and one common factor is set on dates that did not shape them.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr

from histopt.arrays import Bools, Floats
from histopt.calibration.estimate import allowed_risk
from histopt.network.audit import audit
from histopt.network.plan import Plan
from histopt.network.problem import Problem
from histopt.network.protection.candidates import MODEL_BREAKS
from histopt.network.protection.promise import Promise
from histopt.network.protection.simulation import simulate, site_totals
from histopt.uncertainty.scenarios import Scenarios
from histopt.words import amount, at_least, listing

Needed = Mapping[str, float]  # by site
Margins = Callable[[Floats, float], Floats]  # from loads above their means, and a risk

LIMITED_SHARE = 0.7  # of the risk, for the sites with a limit, where others are to be sized beside them
# Fewer dates get no larger allowance for luck than so many. It would reach for the history's few worst dates,
# which is dear and says little; the drift in the scenarios and the fitted tail make up for the missing ones.
LUCK_DATES = 300
FOLDS = 5
SMOOTHING = 0.4  # of a site's upward spread
STEPS, STEP = 20, 0.25
MOST_BALANCED = 40  # sites; more have too many ways to be lucky
MOST_TRIALS = 1500  # that shape the margins
TAIL = 0.25  # the share of trials to which an exponential tail is fitted


def unlimited(problem: Problem, plan: Plan) -> Bools:
    return plan.is_open & np.isinf(problem.network.capacity)


def with_capacities(problem: Problem, needed: Needed | None) -> Problem:
    """A site that has a limit keeps it."""
    if not needed:
        return problem
    network = problem.network
    wanted = np.array([needed.get(site, math.inf) for site in network.sites])
    capacity = np.where(np.isinf(network.capacity), wanted, network.capacity)
    return replace(problem, network=replace(network, capacity=capacity))


def needed_lines(needed: Needed | None) -> list[str]:
    if not needed:
        return []
    each = listing((f"{site} {at_least(size) if size else 0}" for site, size in needed.items()), most=20)
    return [
        f"Capacity needed on one date: {each}"
        + f" ({amount(sum(needed.values()))} in all)" * (len(needed) > 1)
        + "."
    ]


def needed_by_set(problem: Problem, plan: Plan) -> Needed:
    """The peak of each site's load with its reserve, for a plan whose set is its only protection."""
    if not unlimited(problem, plan).any():
        return {}
    audited = audit(problem, plan)
    return _named(problem, plan, (audited.load + np.maximum(audited.reserve, 0)).max(axis=0))


def needed_for(problem: Problem, plan: Plan, scenarios: Scenarios, promise: Promise) -> Needed:
    """The dates on which a site with a limit overflows use up their part of the risk."""
    free = unlimited(problem, plan)
    if not free.any():
        return {}
    simulation, scope = simulate(problem, plan, scenarios), promise.scope
    loads = simulation.load[:, free]
    strained = replace(simulation, capacity=np.where(free, _spread_above(simulation.load), math.inf))
    independence = replace(strained, load=simulation.load - simulation.load.mean(axis=0)).independence()
    trials = simulation.independent_trials(scope, independence)
    is_by_date = scenarios.real and scope == "period"
    risk = allowed_risk(promise.level, max(trials, LUCK_DATES * is_by_date))
    if not trials:  # there is no whole horizon, so its dates share the risk
        scope, risk = "period", risk / scenarios.horizon
    loads = np.column_stack([simulation.over_trials(load, scope) for load in loads.T])
    lost = simulation.over_trials(simulation.broken.astype(float), scope) > 0
    risk = max(risk - lost.mean(), (1 - LIMITED_SHARE) * risk)
    capacity = site_totals(plan, problem.demand.values).max(axis=0)
    trust = trials / (trials + MODEL_BREAKS / (1 - promise.level))
    capacity[free] = np.maximum(capacity[free], least_capacities(loads, risk, trust, lost))
    return _named(problem, plan, capacity)


def least_capacities(loads: Floats, risk: float, trust: float = 1.0, lost: Bools | None = None) -> Floats:
    """`loads` is (trials, sites), in date order. Some site may overflow in a share `risk` of the trials.

    Overflows in the `lost` trials cost nothing more. `trust` is the trials' say against a fitted tail.
    """
    centre = loads.mean(axis=0)
    varies = np.ptp(loads, axis=0) > 1e-9 * centre
    capacity: Floats = loads.max(axis=0)
    if not varies.any():
        return capacity
    rises = (loads - centre)[:, varies]
    is_balanced = 1 < int(varies.sum()) <= MOST_BALANCED and len(rises) >= 4 * FOLDS
    ways: list[Margins] = [lambda rises, _: _spread_above(rises), *[_balanced] * is_balanced]
    margins = [_scaled(way, rises, risk, trust, lost) for way in ways]
    capacity[varies] = centre[varies] + min(margins, key=np.sum)
    return capacity


def _scaled(way: Margins, rises: Floats, risk: float, trust: float, lost: Bools | None) -> Floats:
    """Each trial's strain is measured against margins that were shaped without it."""
    margins, strain = way(rises, risk), np.empty(len(rises))
    fold = np.arange(len(rises)) * FOLDS // len(rises)
    for each in np.unique(fold):
        # A site that rises in this fold alone would otherwise have no margin at all.
        shaped = np.maximum(way(rises[fold != each], risk), margins / 2)
        strain[fold == each] = (rises[fold == each] / shaped).max(axis=1)
    if lost is not None:
        strain[lost] = strain.min()
    seen, start = np.quantile(strain, [1 - risk, 1 - TAIL])
    fitted = start + np.maximum(strain - start, 0).mean() / TAIL * math.log(TAIL / risk)
    # Few dates can miss a risk altogether, so the fitted tail may raise the factor. It never lowers it.
    factor: float = max(seen, trust * seen + (1 - trust) * fitted) if risk < TAIL else seen
    scaled: Floats = factor * margins
    return scaled


def _spread_above(loads: Floats) -> Floats:
    """The standard deviation of a symmetric law with the same upper half."""
    spread: Floats = np.sqrt(2 * (np.maximum(loads - loads.mean(axis=0), 0) ** 2).mean(axis=0))
    return spread.clip(min=1e-9 * float(spread.max(initial=0)) + 1e-300)


def _balanced(rises: Floats, risk: float) -> Floats:
    """The least total at a smoothed risk. A unit of room then buys as much safety at every site."""
    spread = _spread_above(rises)
    standard = (rises / spread)[:: -(-len(rises) // MOST_TRIALS)]

    first = max(float(np.quantile(standard.max(axis=1), 1 - risk)), 0.5)
    room = np.full(len(spread), first)  # in each site's spreads
    for _ in range(STEPS):
        gap = (room - standard) / SMOOTHING
        holds = log_ndtr(gap)
        together = holds.sum(axis=1, keepdims=True)
        breaks = float(-np.expm1(together).mean())
        gain = np.log(np.exp(together - holds - gap**2 / 2).mean(axis=0) / spread + 1e-300)
        pull = np.clip(gain - np.average(gain, weights=spread), -1, 1) + math.log(breaks / risk + 1e-300)
        room = np.clip(room + STEP * np.clip(pull, -1, 1), first / 3, 3 * first)
    margins: Floats = spread * room
    return margins


def _named(problem: Problem, plan: Plan, capacity: Floats) -> Needed:
    return {
        problem.network.sites[site]: float(capacity[site])
        for site in np.flatnonzero(unlimited(problem, plan))
    }
