"""One run of `solve`: prepare, search, measure, write. Any step may be cut short by a cancel."""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial

from histopt.api.lifecycle import outputs
from histopt.api.lifecycle.checkpoint import Checkpoint
from histopt.api.lifecycle.deadline import Deadline, with_model_saved
from histopt.api.lifecycle.startup import has_sides, start_engine
from histopt.api.options import EXPLICIT_SET, Options, explicit_sets, uncertainty_of
from histopt.api.protect import forecast_of, many_solves, measure, promise_of, with_nominal_plan
from histopt.api.result import Result, result_of, with_needed_capacity
from histopt.errors import HistoptError, InfeasibleError, NoPlanError
from histopt.io.results.folder import ResultFile, ResultsFolder
from histopt.io.results.matching import NamedPlan, start_of
from histopt.messages import Note
from histopt.network.case import Case
from histopt.network.compact import named_model
from histopt.network.diagnose import find_obstacle
from histopt.network.plan import Outcome, Plan
from histopt.network.problem import Problem
from histopt.network.protection.planning import Protected, plan_protected
from histopt.network.protection.sizing import with_capacities
from histopt.network.protection.studies.evaluation import held_in_history
from histopt.network.settings import Progress
from histopt.network.solve import optimise
from histopt.runtime import grace
from histopt.runtime.interrupts import abandonable, in_time

MOST_COMPARING, COMPARING_SHARE = 3.0, 0.08  # seconds, and a share of the limit
NOT_MEASURED = Note(
    "There was no time left to measure this plan or to compare it. `histopt evaluate` measures it.",
    kind="not_measured",
)


class Job:
    """Checked inputs in, a written result out."""

    def __init__(
        self,
        case: Case,
        options: Options,
        deadline: Deadline,
        folder: ResultsFolder | None,
        model_file: ResultFile | None,
    ) -> None:
        self.case, self.options, self.deadline = case, options, deadline
        self.folder, self.model_file = folder, model_file
        self.protected = options.is_protected(case)
        self.notes: tuple[str, ...] = ()
        self.startup_seconds = 0.0
        self.started = self.deadline.control.elapsed  # moved on by whatever "seconds" does not count
        self.promise = promise_of(options, case)
        self.forecast = deadline.within(
            "reading the history", partial(forecast_of, case, options, self.promise)
        )

    def run(self, named: NamedPlan | None) -> Result:
        problem, start = self._prepare(named)
        polishes = self.protected and self.options.rule != "formula"
        self.startup_seconds = start_engine(self.deadline.job, polishes, has_sides(self.case, self.options))
        self.started += self.startup_seconds
        self.deadline.leave_out(self.startup_seconds)
        with closing(Checkpoint(self.folder, self._result)) as checkpoint:
            found = self._best_found(problem, start, checkpoint)
            result = self._result(found.problem, found.outcome, found.notes)
        workings = replace(
            result._workings, bands=found.bands, histogram=found.histogram, forecast=self.forecast
        )
        result = replace(result, protection=found.protection, _workings=workings)
        result = with_needed_capacity(result, found.needed)
        result = outputs.finish(result, self.deadline, self.folder, partial(self._compared_in_time, found))
        late_file = self.model_file if self.protected else None  # only now is the set known
        return with_model_saved(
            result, self.deadline, late_file, "model", partial(named_model, found.problem)
        )

    def _prepare(self, named: NamedPlan | None) -> tuple[Problem | None, Plan | None]:
        """The problem, unless its set is yet to be chosen, and the start. Faults show before compiling."""
        options, forecast, start = self.options, self.forecast, None
        is_measured = self.protected and self.promise.rule == "measured"
        if is_measured or (self.protected and self.case.history is None):
            forecast.require_measurable()
        sets = explicit_sets(options) if options.given(EXPLICIT_SET) else (None, None)
        self.deadline.within("forecasting", partial(forecast.prepare, with_scenarios=self.protected))
        problem = Problem(
            self.case.network, forecast.demand, options.rules(), uncertainty_of(sets, forecast.demand)
        )
        if not self.protected:
            self.notes += (*forecast.demand_notes, *self._option_notes())
        if named is not None:
            start, notes = start_of(named, problem)
            self.notes += notes
        if not self.protected:
            self.started += self.deadline.save(self.model_file, partial(named_model, problem))
        if is_measured or not self.protected:  # the formula has a nominal demand of its own
            obstacle = self.deadline.within("checking the case", partial(find_obstacle, problem))
            if obstacle:
                raise InfeasibleError(obstacle)
        return None if self.protected else problem, start

    def _option_notes(self) -> Iterator[str]:
        options = self.options
        if max(options.ranges or [0]) > 1:
            yield Note(
                "A range above 1 lets demand more than double. For 10%, give 0.1.",
                kind="large_range",
                warning=True,
            )
        if options.scheduler is not None:
            yield Note(
                "--scheduler was not used: only a calibration has many solves to share out.",
                kind="scheduler_unused",
            )
        if options.scope is not None and self.case.history is None:
            yield Note(
                "--scope was not used: there is no history to measure protection on.", kind="scope_unused"
            )

    def _time_to_keep(self, problem: Problem | None) -> float:
        """From the search, for the nominal solve and for large files. It is never more than half."""
        kept = max(self._writing_seconds() - grace.FREE_WRITING, 0.0)
        if problem is None or problem.uncertainty is not None:
            kept += min(COMPARING_SHARE * self.deadline.limit, MOST_COMPARING)
        return min(kept, self.deadline.control.remaining / 2)

    def _writing_seconds(self) -> float:
        periods, customers = self.forecast.demand.values.shape
        rows = periods * (customers + len(self.case.network.sites))
        return 0.0 if self.folder is None else rows * (outputs.WORKBOOK_SECONDS + outputs.OTHER_SECONDS)

    def _best_found(self, problem: Problem | None, start: Plan | None, checkpoint: Checkpoint) -> Protected:
        """A cancelled search is waited for only a moment, and not at all if it has no plan."""
        job = self.deadline.job
        patience = job.child(math.inf, grace.RETURNING)
        try:
            with job.catching():
                search = partial(self._search, problem, start, checkpoint)
                if found := abandonable(search, lambda: (patience if checkpoint.has_plan else job).cancelled):
                    return found
        except NoPlanError:
            if not job.cancelled:
                raise
        if (best := checkpoint.best()) is None:
            raise TimeoutError
        return Protected(*best)

    def _search(self, problem: Problem | None, start: Plan | None, checkpoint: Checkpoint) -> Protected:
        def watch(progress: Progress) -> None:
            if progress.plan is not None and problem is not None:
                checkpoint.offer(
                    problem, Outcome(progress.plan, progress.objective, progress.bound, "interrupt")
                )
            control.report(progress.objective, progress.bound)

        def keep(chosen: Problem, outcome: Outcome) -> None:
            checkpoint.offer(chosen, replace(outcome, stopped_by="interrupt"))

        control = self.deadline.solving_control(self._time_to_keep(problem))
        if problem is not None:
            return Protected(problem, optimise(problem, self.options.settings(control), start, watch))
        with many_solves(self.case, self.options, control) as means:
            means = replace(means, start=start, watcher=watch, checkpoint=keep)
            return plan_protected(self.forecast, self.options.rules(), self.promise, means)

    def _result(self, problem: Problem, outcome: Outcome, notes: tuple[str, ...] = ()) -> Result:
        return result_of(
            self.case,
            self.options,
            problem,
            outcome,
            seconds=self.deadline.control.elapsed - self.started,
            startup_seconds=self.startup_seconds,
            notes=self.notes + notes,
        )

    def _compared_in_time(self, found: Protected, result: Result) -> Result:
        deadline = self.deadline
        wanted = min(max(result.seconds / 4, 2 * grace.COMPARING), MOST_COMPARING)
        spare = deadline.control.remaining - self._writing_seconds()
        seconds = min(wanted, max(spare, deadline.allowance(grace.COMPARING)))
        patience = deadline.control.child(deadline.seconds_left(grace.COMPARING + grace.AFTER_LIMIT))
        try:
            return in_time(patience, partial(self._compared, result, found, seconds))
        except TimeoutError:
            is_lacking = result.protection is None and not patience.cancelled
            return replace(result, notes=(*result.notes, NOT_MEASURED)) if is_lacking else result

    def _compared(self, result: Result, found: Protected, seconds: float) -> Result:
        """Measuring the plan and solving the nominal model come after the solve, and never change it."""
        try:
            if not self.protected:
                result = replace(result, protection=measure(self.forecast, found.problem, found.outcome.plan))
            elif self.options.rule == "formula" and self.options.histogram is None:
                held = held_in_history(
                    self.forecast, with_capacities(found.problem, found.needed), found.outcome.plan
                )
                result = replace(result, held_in_history=held)
            return with_nominal_plan(
                result, self.options, self.forecast, seconds, found.nominal, self.deadline.job
            )
        except HistoptError as error:
            return replace(
                result,
                notes=(
                    *result.notes,
                    Note(f"The plan could not be compared. {error}", kind="comparison_failed"),
                ),
            )
