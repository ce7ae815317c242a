"""Chooses the sets of a general model for a level of protection, by the paper's formula or by measuring."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from histopt.arrays import Bools
from histopt.calibration.estimate import allowed_risk
from histopt.calibration.holdout import attempts, held_out
from histopt.calibration.search import Bracket, SizeSearch, Trial
from histopt.errors import InputError, NoPlanError
from histopt.messages import Note
from histopt.milp.solvers.records import Request
from histopt.robust.adaptive import Problem, score_of, solve
from histopt.robust.answers import Answer
from histopt.robust.observations import Observations, Sample
from histopt.robust.parametric import ParametricModel
from histopt.runtime import grace
from histopt.runtime.control import RunControl
from histopt.runtime.interrupts import in_time
from histopt.uncertainty.bands import Bands, bands_of, largest_deviation, relative_to
from histopt.uncertainty.formula import budgeted_set, formula_set
from histopt.uncertainty.sets.multirange import Multirange
from histopt.words import aligned_percent, exact_percent

_Shape = Callable[[float, int], Multirange]  # the set of a size, for a limit

FEWEST_OBSERVATIONS = 3
_LARGEST_SIZE, _ROUNDS = 16.0, 12
_SOLVES_IN_TIME = 6  # no trial may use more than this part of the time that is left


def row_bands(robust: Problem, observations: Observations, count: int | None) -> Callable[[int], Bands]:
    """Each limit's histogram of its own coefficients, relative to their scales."""

    @functools.cache
    def bands(limit: int) -> Bands:
        run = robust.parameters_of(limit)
        return bands_of(relative_to(observations.deviations[:, run], robust.parameters.scale[run]), count)

    return bands


def by_formula(robust: Problem, bands: Callable[[int], Bands], level: float) -> Problem:
    """Each row gets the level; where both the objective and rows are uncertain, its square root."""
    rows = robust.uncertain_rows if isinstance(robust, ParametricModel) else robust.row
    has_both = len(np.unique(rows == len(robust.model.row_lower))) == 2
    chosen, sizes = functools.cache(formula_set), robust.sizes.tolist()
    each = math.sqrt(level) if has_both else level
    return robust.with_sets(lambda limit: chosen(bands(limit), sizes[limit], each))


@dataclass(frozen=True, eq=False)
class Choice:
    """A model with the sets that were chosen, its answer, and the observations to measure that on."""

    robust: Problem
    answer: Answer
    sample: Sample | None = None  # which a choice by measuring did not see
    rule: str | None = None
    shape: str | None = None
    notes: tuple[str, ...] = ()
    is_stated: bool = False  # the sets owe nothing to the observations

    def hurried(self) -> "Choice":
        note = Note(
            "The time limit cut the search for the sets short. A longer one may give a better solution.",
            kind="out_of_time",
        )
        return replace(self, answer=replace(self.answer, status="time"), notes=(*self.notes, note))


def by_measuring(
    robust: Problem,
    observations: Observations,
    level: float,
    bands: int | None,
    control: RunControl,
    request: Request,
    keep: Callable[[Choice], object] | None = None,
) -> Choice:
    """The best solution whose rows all hold together on `level` of the dates.

    Should the dates kept back refute the choice, it is made once more, with other dates kept back.
    """
    if observations.count < FEWEST_OBSERVATIONS:
        raise InputError(
            f"To measure protection takes at least {FEWEST_OBSERVATIONS} observations of each coefficient, "
            f"and there are {observations.count}. Give more, or use --rule formula."
        )

    def choose(attempt: int) -> Choice:
        kept_back = held_out(len(observations.deviations), attempt)
        search = functools.partial(_Calibration, robust, observations, kept_back, level, control, request)
        return in_time(control, search).run(bands, keep)

    def is_refuted(choice: Choice) -> bool:
        found, unseen = choice.answer.found, choice.sample
        if found is None or unseen is None or control.expired:
            return False
        scored = score_of(found, [unseen.scenarios], control)
        return len(scored.holds) == len(unseen.scenarios) and scored.estimate(unseen).high < level

    chosen = Choice(robust, Answer("time"))
    try:
        for latest in attempts(choose, is_refuted):
            if latest.answer.found or not chosen.answer.found:
                chosen = latest
    except TimeoutError:
        pass
    except NoPlanError:
        if chosen.answer.found is None:
            raise
    return chosen


class _Calibration(SizeSearch[Trial[Choice]]):
    """Tunes the size of a few shapes of set, all of them multirange sets, and keeps the best that passes."""

    def __init__(
        self,
        robust: Problem,
        observed: Observations,
        kept_back: Bools,
        level: float,
        control: RunControl,
        request: Request,
    ) -> None:
        self.seen, self.control, self.request = observed.only(~kept_back), control, request
        self.sample = self.seen.sample(request.seed)
        self.unseen = observed.only(kept_back).sample(request.seed)
        self.sizes = robust.sizes.tolist()
        self.by_largest = robust.with_scale(largest_deviation(self.seen.deviations))
        self.by_spread = robust.with_scale(np.sqrt(np.nanmean(self.seen.deviations**2, axis=0)))
        self.failures: list[Choice] = []
        self.level, self.was_cut_short, dates = level, False, self.sample.count
        # A solution that is tuned until k of N dates break, breaks on (k + 1) / (N + 1) of new ones.
        allowed = (allowed_risk(level, dates) * (dates + 1) - 1) / dates
        self.is_too_short = allowed < 0
        super().__init__(max(allowed, 0.0))

    def run(self, band_count: int | None, keep: Callable[[Choice], object] | None) -> Choice:
        def keep_if_passing(trial: Trial[Choice]) -> None:
            if keep and self.passes(trial):
                keep(trial.solution)

        self.on_best = keep_if_passing
        try:
            if self.is_too_short and (boxed := self._whole_box()):
                return boxed
            self._tune_shapes(band_count)
        except TimeoutError:
            if not self.trials:
                raise
        if not self.trials:
            if self.control.expired:
                raise TimeoutError
            return self.failures[-1]
        trial, level = self.best, self.level
        if trial.risk > max(self.allowed, 1 - level):
            remedy = "Raise --time-limit" if self.control.expired else "Loosen the uncertain rows"
            raise NoPlanError(
                f"No solution reaches {exact_percent(level)} protection: the best holds on "
                f"{aligned_percent(1 - trial.risk)} of the observations. {remedy}, or lower --protection."
            )
        is_hurried = (self.was_cut_short or self.control.expired) and not self.control.cancelled
        return trial.solution.hurried() if is_hurried else trial.solution

    def _whole_box(self) -> Choice | None:
        trial = self._try("whole box", self.by_largest, _flat, 1.0)
        note = Note(
            "There are too few observations to tune the sets, so each covers every deviation that was seen.",
            kind="short_history",
        )
        return replace(trial.solution, notes=(note,)) if trial and trial.solution.answer.found else None

    def _tune_shapes(self, band_count: int | None) -> None:
        bands, sizes = row_bands(self.by_largest, self.seen, band_count), self.sizes

        def histogram(size: float, limit: int) -> Multirange:
            """The paper's budgets. Once every value has a range, the ranges themselves grow."""
            usual = budgeted_set(bands(limit), sizes[limit], min(size / math.sqrt(sizes[limit]), 1.0))
            stretch = max(size / math.sqrt(sizes[limit]), 1.0)
            return replace(usual, ranges=tuple(stretch * each for each in usual.ranges))

        shapes: dict[str, tuple[Problem, _Shape]] = {
            "flat margin": (self.by_spread, _flat),
            "rounded": (
                self.by_spread,
                lambda size, limit: _rounded(2 * size, sizes[limit], band_count or 3),
            ),
            "histogram": (self.by_largest, histogram),  # last, since a set for each row is slow to build
        }
        for shape, (robust, make) in shapes.items():
            at_size = functools.partial(self._try, shape, robust, make)
            self.tune(Bracket(1.0, _LARGEST_SIZE), at_size, self.control, _ROUNDS)

    def _try(self, shape: str, scaled: Problem, make: _Shape, size: float) -> Trial[Choice] | None:
        robust = in_time(self.control, lambda: scaled.with_sets(functools.partial(make, size)))
        answer = solve(robust, self.control.child(self.control.remaining / _SOLVES_IN_TIME), self.request)
        if answer.status == "time" and answer.found is None:
            answer = solve(robust, self.control, self.request)
        self.was_cut_short |= answer.status == "time"
        choice, trial = Choice(robust, answer, self.unseen, "measured", shape), None
        if found := answer.found:
            patience = self.control.child(self.control.remaining + grace.AUDIT, grace.AUDIT)
            holds = score_of(found, [self.sample.scenarios], patience).holds
            if len(holds) < len(self.sample.scenarios):
                raise TimeoutError
            trial = Trial(choice, robust.model.direction * found.objective, 1 - float(holds.mean()))
        else:
            self.failures.append(choice)
        # An unbounded model needs a larger set, and an infeasible one a smaller.
        return Trial(choice, -math.inf, 1.0) if answer.status == "unbounded" else trial


def _flat(size: float, _limit: int) -> Multirange:
    return Multirange((size,), (math.inf,))


def _rounded(radius: float, count: int, steps: int) -> Multirange:
    """Stands in for the ellipsoid: where a step ends, m equal exposures reserve radius * sqrt(m)."""
    ends = np.unique(np.round(np.geomspace(1, count, steps) if steps > 1 else [math.sqrt(count)]))
    budgets = np.diff(ends, prepend=0.0)
    ranges = radius * np.diff(np.sqrt(ends), prepend=0.0) / budgets
    return Multirange(tuple(ranges.tolist()), tuple(budgets.tolist()))
