"""The measured rule: the best plan that passes on the choosing dates, and a set that it satisfies."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtri

from histopt.calibration.search import Bracket
from histopt.errors import NoPlanError
from histopt.messages import Note
from histopt.network.audit import audit, audit_or_raise
from histopt.network.features import used_by
from histopt.network.folding import instance_of
from histopt.network.plan import OPTIMAL_GAP, Outcome, Plan, StopReason, relative_gap
from histopt.network.problem import Problem, Uncertainty
from histopt.network.protection import shapes
from histopt.network.protection.candidates import Candidate, CandidatePool
from histopt.network.protection.polishing import Polishing
from histopt.network.protection.promise import Promise
from histopt.network.protection.simulation import simulate, site_totals
from histopt.network.protection.solving import is_large, quick, try_solve, with_idle_customers_placed
from histopt.network.settings import Settings
from histopt.runtime.control import RunControl
from histopt.runtime.executors import Workers
from histopt.uncertainty.bands import Bands
from histopt.uncertainty.scenarios import Scenarios
from histopt.uncertainty.sets.multirange import Multirange
from histopt.words import aligned_percent, amount, at_least, counted, exact_percent, listing

FINAL_EFFORT = 6.0  # quick solves' worth of work on the bound of the set that is finally chosen
BISECTION_TIME = 0.55  # shares of the time that is left
POLISH_TIME = 0.7
ROUNDS, SPARE_ROUNDS = 3, 6
SKEWED = 1.15  # real demand needs more room than a normal law would
ROOMY = 1.5  # a site's own set stops at so many times the usual size, however much room it has

OnBest = Callable[[Problem, Outcome], None]


@dataclass(frozen=True, eq=False)
class Calibrated:
    problem: Problem
    outcome: Outcome
    shape: str
    notes: tuple[str, ...] = ()


class Calibration:
    def __init__(
        self, problem: Problem, nominal: Outcome, scenarios: Scenarios, promise: Promise, edges: Bands | None
    ) -> None:
        self.problem, self.nominal, self.promise = problem, nominal, promise
        self.pool = CandidatePool(problem, scenarios, promise, nominal.plan)
        self._hurried = False  # the time limit may have cut solves short
        if edges is not None:
            self.shapes = self._tuned = [shapes.banded(problem, edges)]
        else:
            margins = shapes.own_margins(problem, scenarios)
            self.shapes = [
                shapes.pooled(problem, scenarios, promise.bands),  # the first describes polished plans too
                margins,
                shapes.flat_margin(problem),
                shapes.bertsimas_sim(problem, scenarios),
            ]
            self._tuned = [margins] if is_large(problem) else self.shapes

    def run(
        self,
        settings: Settings,
        workers: Workers,
        control: RunControl,
        start: Plan | None = None,
        on_best: OnBest | None = None,
    ) -> Calibrated:
        pool = self.pool
        pool.add(pool.score(self.nominal.plan, solved=(self.shapes[0], 0.0, self.nominal)))
        if on_best is not None:
            pool.on_best = lambda best: on_best(*self._stated(best, "interrupt"))
            pool.on_best(pool.best)
        if start is not None and audit(self.problem, start).passed:
            pool.add(pool.score(start))
        if not pool.passes(pool.trials[0]):
            self._search(settings, workers, control, start or self.nominal.plan)
        if control.cancelled:
            return self._choice(*self._stated(pool.best, "interrupt"))
        self._require_level()
        return self._bounded(settings, control)

    def _search(self, settings: Settings, workers: Workers, control: RunControl, start: Plan) -> None:
        pool = self.pool
        bisection = control.child(BISECTION_TIME * control.remaining)
        self._bisect(start, settings, workers, bisection)
        self._hurried = bisection.elapsed > bisection.limit / 2
        if self.promise.cost_level is not None:  # polish on the demand at which the cost is guarded
            problem, _ = self._stated(pool.best, "stall")
            assert problem.uncertainty is not None and problem.uncertainty.cost_set is not None
            paid_on = problem.demand.values + problem.uncertainty.cost_set.reach * problem.uncertainty.scale
            pool.polisher = replace(
                pool.polisher, instance=replace(instance_of(self.problem), demand=paid_on)
            )
        polish = control.child(POLISH_TIME * control.remaining)
        Polishing(pool, workers, polish, settings.seed).run()
        self._hurried |= polish.elapsed > polish.limit / 2

    def _bisect(self, start: Plan, settings: Settings, workers: Workers, control: RunControl) -> None:
        """Solves each shape at sizes that close in on the smallest that passes."""
        pool = self.pool
        # A first guess: the risk is shared among the few sites that are full.
        risk = pool.allowed / pool.chances / np.sqrt(max(start.is_open.sum(), 1))
        deviations = max(0.3, -SKEWED * ndtri(risk))
        guesses = (
            shapes.size_for(each, self.problem, start, pool.scenarios, deviations) for each in self._tuned
        )
        shape = {
            Bracket(size, each.largest, 1.25): each for size, each in zip(guesses, self._tuned, strict=True)
        }
        starts = dict.fromkeys(shape, start)

        def solve(brackets: Sequence[Bracket], rounds_left: int) -> Iterator[Candidate | None]:
            seconds = workers.share(control.remaining / max(2, rounds_left), len(brackets))
            means, tasks = quick(settings, self.problem, seconds), []
            for each in brackets:
                problem = replace(self.problem, uncertainty=shape[each].uncertainty(each.size))
                tasks.append(partial(try_solve, problem, means, starts[each]))
            for each, outcome in zip(brackets, workers.run(tasks, control), strict=True):
                starts[each] = outcome.plan if outcome else starts[each]
                yield pool.score(outcome.plan, solved=(shape[each], each.size, outcome)) if outcome else None

        pool.bisect(list(shape), solve, control, ROUNDS, SPARE_ROUNDS, tolerance=0.01)

    def _bounded(self, settings: Settings, control: RunControl) -> Calibrated:
        """Solves the chosen set once more for its bound. A cheaper plan of that set must pass to be taken."""
        pool, best = self.pool, self.pool.best
        problem, outcome = self._stated(best, "time" if self._hurried or control.expired else "stall")
        if outcome.gap > settings.gap and not control.expired:
            final = quick(settings, problem, control.remaining, FINAL_EFFORT)
            if settings.gap != OPTIMAL_GAP:  # a gap that was asked for is worked for
                final = replace(settings, time_limit=control.remaining)
            found = try_solve(problem, replace(final, gap=settings.gap), best.solution)
            if found is not None:
                rival = pool.score(found.plan)
                as_safe = rival.risk <= (pool.allowed if best.solved else min(best.risk, best.observed))
                if as_safe and pool.merit(rival) < pool.merit(best):
                    outcome = replace(found, bound=max(found.bound, outcome.bound))
                stopped_by = "time" if found.stopped_by == "time" else outcome.stopped_by
                outcome = replace(outcome, bound=max(found.bound, outcome.bound), stopped_by=stopped_by)
        closed = relative_gap(outcome.objective, outcome.bound) <= settings.gap
        bound = min(outcome.bound, outcome.objective)
        return self._choice(
            problem, replace(outcome, bound=bound, stopped_by="gap" if closed else outcome.stopped_by)
        )

    def _stated(self, candidate: Candidate, stopped_by: StopReason) -> tuple[Problem, Outcome]:
        """The candidate with a set that it satisfies. A reserve only adds, so the nominal bound holds."""
        plan, bound = with_idle_customers_placed(self.problem, candidate.solution), self.nominal.bound
        if self._keeps_its_set(candidate):
            assert candidate.solved is not None
            shape, size, solved = candidate.solved
            uncertainty, bound = shape.uncertainty(size), max(bound, solved.bound)
        else:
            uncertainty = self._fitted_uncertainty(plan)
        if self.promise.cost_level is not None:
            instance = instance_of(self.problem.sized(plan))
            exposure = float((instance.unit_rates(plan) * uncertainty.scale).sum())
            extra = candidate.cost - instance.cost(plan)
            reach = max(extra, 0) / exposure if exposure > 0 else 0.0
            uncertainty = replace(
                uncertainty, cost_set=Multirange((reach,), (float(uncertainty.scale.size),))
            )
        problem = replace(self.problem, uncertainty=uncertainty)
        objective = audit_or_raise(problem, plan).objective
        return problem, Outcome(plan, objective, min(bound, objective), stopped_by)

    def _keeps_its_set(self, candidate: Candidate) -> bool:
        solved = candidate.solved
        return solved is not None and (self.promise.bands is None or solved[0] is self.shapes[0])

    def _fitted_uncertainty(self, plan: Plan) -> Uncertainty:
        """For each open site the largest set that its spare capacity holds; for a closed one, the usual."""
        shape = self.shapes[0]
        spare = self.problem.sized(plan).network.capacity - site_totals(plan, self.problem.demand.values)
        reserves, used = shape.reserves(plan), np.flatnonzero(plan.is_open & np.isfinite(spare[0]))

        def fits(site: int, size: float) -> bool:
            return bool((reserves(size)[:, site] <= spare[:, site]).all())

        sizes = [shape.largest_size(partial(fits, int(site))) for site in used]
        usual = float(np.quantile(sizes, 0.5, method="lower")) if sizes else 0.0
        by_site = np.full(len(plan.is_open), usual)
        by_site[used] = np.minimum(sizes, ROOMY * usual)
        return Uncertainty(shape.scale, tuple(shape.set_at(size) for size in by_site))

    def _choice(self, problem: Problem, outcome: Outcome) -> Calibrated:
        best = self.pool.best
        kept = best.solved if self._keeps_its_set(best) else None
        name = (
            f"{self.shapes[0].name}, by site" if kept is None else kept[0].name if kept[1] else "no reserve"
        )
        notes = [
            Note(
                f"The bound and the gap are those of the set finally chosen ({name}). "
                "They do not compare it with other sets.",
                kind="bound_of_chosen_set",
            )
        ]
        if not self.pool.passes(best):
            notes.append(
                Note(
                    f"This is the safest plan found. It held on {aligned_percent(1 - best.broken)} of the "
                    "dates that chose it, which leaves no allowance for luck, so it may fall short of the "
                    "level asked for.",
                    kind="safest_plan",
                )
            )
        return Calibrated(problem, outcome, name, tuple(notes))

    def _require_level(self) -> None:
        best, level = self.pool.best, self.promise.level
        if 1 - best.broken >= level:
            return
        simulation = simulate(self.problem, best.solution, self.pool.scenarios)
        peaks = simulation.over_trials(simulation.peak_use, self.promise.scope)
        peak = np.quantile(
            peaks if peaks.size else simulation.peak_use, 1 - self.pool.allowed, method="higher"
        )
        growth = max(float(peak) - 1, 1e-6)
        is_open = best.solution.is_open
        limits = self.problem.sized(best.solution).network.capacity[is_open]
        capacity = float(limits[np.isfinite(limits)].sum()) or 1.0
        raise NoPlanError(
            f"No plan was found that reaches {exact_percent(level)} protection. The best reaches "
            f"{aligned_percent(1 - best.broken)}, with {counted(int(is_open.sum()), 'site')} open "
            f"and a capacity of {amount(capacity)}. The capacity that is missing is "
            f"{at_least(growth * capacity)}, or {growth:.1%} more at each of them. "
            f"{listing(self._remedies(), conjunction='or').capitalize()}."
            + (" The time limit was short, so a longer --time-limit may help." if self._hurried else "")
        )

    def _remedies(self) -> Iterator[str]:
        rules, plan = self.problem.rules, self.pool.best.solution
        ways = [way for feature in used_by(self.problem) if (way := feature.loosening(self.problem, plan))]
        yield from (words for words, is_binding in ways if is_binding)
        yield from ("add capacity", "ask for less protection")
        yield from (words for words, is_binding in ways if not is_binding)
        if not rules.split:
            yield "allow --split"
        if rules.shortage_cost is None:
            yield "give a --shortage-cost"
