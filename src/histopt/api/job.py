"""One run of `solve`: prepare, search, measure, write. Any step may be cut short by Ctrl-C."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial

from histopt.api import outputs
from histopt.api.checkpoint import Checkpoint
from histopt.api.comparison import with_nominal_plan
from histopt.api.deadline import Deadline
from histopt.api.explicit import explicit_sets, uncertainty_of
from histopt.api.options import EXPLICIT_SET, FROM_HISTORY, Options
from histopt.api.protect import forecast_of, measure, promise_of, protect
from histopt.api.result import Result, result_of
from histopt.api.startup import start_engine
from histopt.errors import HistoptError, InfeasibleError, NoPlanError
from histopt.io.results.folder import ResultFile, ResultsFolder
from histopt.io.results.matching import NamedPlan, start_of
from histopt.network.case import Case
from histopt.network.compact import named_model
from histopt.network.diagnose import find_obstacle
from histopt.network.plan import Outcome, Plan
from histopt.network.problem import Problem
from histopt.network.protection.planning import Protected
from histopt.network.protection.studies.evaluation import held_in_history
from histopt.network.settings import Progress
from histopt.network.solve import optimise
from histopt.report.pages.plan import WORKBOOK
from histopt.runtime.control import RunControl
from histopt.runtime.interrupts import abandonable, held_signals

Listener = Callable[[float, float], object]  # takes the best cost and the bound

LEAST_COMPARING, MOST_COMPARING, COMPARING_SHARE = 0.5, 3.0, 0.08  # seconds, and a share of the limit
FREE_WRITING = 0.7  # seconds of writing that may fall after the limit
GRACE = 1.0  # seconds that the report may take after a Ctrl-C, and that any extra may take after the limit
NOT_MEASURED = "There was no time left to measure this plan or to compare it. `histopt evaluate` measures it."
NO_WORKBOOK = "There was no time left to write plan.xlsx. The CSV files hold its tables."


class _Interruption:
    """Whether Ctrl-C has come, during the solve or since, and how long ago."""

    def __init__(self, during_solve: bool, signals: list[int]) -> None:
        self._grace = RunControl(GRACE) if during_solve else None
        self._signals = signals

    def came(self) -> bool:
        if self._signals and self._grace is None:
            self._grace = RunControl(GRACE)
        return self._grace is not None

    def grace_is_over(self) -> bool:
        return self.came() and self._grace is not None and self._grace.expired

    def marked(self, result: Result) -> Result:
        return replace(result, stopped_by="interrupt") if self.came() else result


class Job:
    """Checked inputs in, a written result out."""

    def __init__(
        self,
        case: Case,
        options: Options,
        deadline: Deadline,
        folder: ResultsFolder | None,
        model_file: ResultFile | None,
        listener: Listener | None,
    ) -> None:
        self.case, self.options, self.deadline, self.control = case, options, deadline, deadline.control
        self.folder, self.model_file, self.listener = folder, model_file, listener
        self.protected = bool(options.given(FROM_HISTORY)) or not (
            case.history is None or options.given(("nominal", *EXPLICIT_SET))
        )
        self.notes: tuple[str, ...] = ()
        self.startup_seconds = 0.0
        self.started = self.control.elapsed  # moved on by whatever "seconds" does not count
        self.promise = promise_of(options, case)
        self.forecast = deadline.within(
            "reading the history", partial(forecast_of, case, options, self.promise)
        )

    def run(self, named: NamedPlan | None) -> Result:
        problem, start = self._prepare(named)
        self.startup_seconds = start_engine(polisher=self.protected and self.options.rule != "formula")
        self.started += self.startup_seconds
        self.control.limit += self.startup_seconds
        with closing(Checkpoint(self.folder, self._result)) as checkpoint:
            found = self._search(problem, start, checkpoint)
            with held_signals(resend=False) as signals:
                result = self._result(found.problem, found.outcome, found.notes)
                checkpoint.close()
                return self._finish(result, found, _Interruption(result.stopped_by == "interrupt", signals))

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
            self._write_model(problem)
        if is_measured or not self.protected:  # the formula has a nominal demand of its own
            obstacle = self.deadline.within("checking the case", partial(find_obstacle, problem))
            if obstacle:
                raise InfeasibleError(obstacle)
        return None if self.protected else problem, start

    def _option_notes(self) -> Iterator[str]:
        options = self.options
        if max(options.ranges or [0]) > 1:
            yield "A range above 1 lets demand more than double. For 10%, give 0.1."
        if options.scheduler is not None:
            yield "--scheduler was not used: only a calibration has many solves to share out."
        if options.scope is not None and self.case.history is None:
            yield "--scope was not used: there is no history to measure protection on."

    def _time_to_keep(self, problem: Problem | None) -> float:
        """From the search, for the nominal solve and for large files. It is never more than half."""
        kept = max(self._writing_seconds() - FREE_WRITING, 0.0)
        if problem is None or problem.uncertainty is not None:
            kept += min(COMPARING_SHARE * self.control.limit, MOST_COMPARING)
        return min(kept, self.control.remaining / 2)

    def _writing_seconds(self) -> float:
        periods, customers = self.forecast.demand.values.shape
        rows = periods * (customers + len(self.case.network.sites))
        return 0.0 if self.folder is None else rows * (outputs.WORKBOOK_SECONDS + outputs.OTHER_SECONDS)

    def _search(self, problem: Problem | None, start: Plan | None, checkpoint: Checkpoint) -> Protected:
        def watch(progress: Progress) -> None:
            if progress.plan is not None and problem is not None:
                checkpoint.offer(
                    problem, Outcome(progress.plan, progress.objective, progress.bound, "interrupt")
                )
            if self.listener is not None:
                self.listener(progress.objective, progress.bound)

        def keep(chosen: Problem, outcome: Outcome) -> None:
            checkpoint.offer(chosen, replace(outcome, stopped_by="interrupt"))

        control = self.deadline.solving_control(self._time_to_keep(problem))
        try:
            if problem is None:
                return protect(
                    self.forecast,
                    self.options,
                    self.promise,
                    control=control,
                    start=start,
                    watcher=watch,
                    checkpoint=keep,
                )
            settings = replace(self.options.settings(), time_limit=control.remaining)
            return Protected(problem, optimise(problem, settings, start, watch))
        except KeyboardInterrupt:
            if (best := checkpoint.best()) is None:
                raise
            return Protected(*best)

    def _result(self, problem: Problem, outcome: Outcome, notes: tuple[str, ...] = ()) -> Result:
        return result_of(
            self.case,
            self.options,
            problem,
            outcome,
            seconds=self.control.elapsed - self.started,
            startup_seconds=self.startup_seconds,
            notes=self.notes + notes,
        )

    def _finish(self, result: Result, found: Protected, interruption: _Interruption) -> Result:
        """From here on neither Ctrl-C nor a fault in the extras keeps the plan from being written."""
        workings = replace(result._workings, bands=found.bands, histogram=found.histogram)
        result = replace(result, protection=found.protection, _workings=workings)
        contents = {} if self.folder is None else outputs.tables(result)
        try:
            result = self._compared_in_time(result, found, interruption)
            if self.folder is not None:
                seconds = GRACE if interruption.came() else self.deadline.seconds_left(GRACE)
                contents |= outputs.presentations(
                    interruption.marked(result), seconds, interruption.grace_is_over
                )
                if WORKBOOK not in contents:
                    result = replace(result, notes=(*result.notes, NO_WORKBOOK))
        finally:
            if self.folder is not None:
                outputs.publish(self.folder, interruption.marked(result), contents)
        if self.protected:  # only now is the set known
            try:
                abandonable(lambda: self._write_model(found.problem), interruption.came)
            except NoPlanError as error:
                result = replace(result, notes=(*result.notes, f"The model was not saved. {error}"))
        return interruption.marked(result)

    def _compared_in_time(self, result: Result, found: Protected, interruption: _Interruption) -> Result:
        wanted = min(max(result.seconds / 4, 2 * LEAST_COMPARING), MOST_COMPARING)
        spare = self.control.remaining - self._writing_seconds()
        seconds = min(wanted, max(spare, self.deadline.allowance(LEAST_COMPARING)))
        patience = RunControl(self.deadline.seconds_left(LEAST_COMPARING + GRACE))
        compared = abandonable(
            partial(self._compared, result, found, seconds), lambda: interruption.came() or patience.expired
        )
        if compared is None and not interruption.came() and result.protection is None:
            return replace(result, notes=(*result.notes, NOT_MEASURED))
        return compared or result

    def _compared(self, result: Result, found: Protected, seconds: float) -> Result:
        """Measuring the plan and solving the nominal model come after the solve, and never change it."""
        try:
            if not self.protected:
                result = replace(result, protection=measure(self.forecast, found.problem, found.outcome.plan))
            elif self.options.rule == "formula" and self.options.histogram is None:
                held = held_in_history(self.forecast, found.problem, found.outcome.plan)
                result = replace(result, held_in_history=held)
            return with_nominal_plan(result, self.options, self.forecast, seconds, found.nominal)
        except HistoptError as error:
            return replace(result, notes=(*result.notes, f"The plan could not be compared. {error}"))

    def _write_model(self, problem: Problem) -> None:
        if self.model_file is not None:
            writing = RunControl()
            self.deadline.save(self.model_file, lambda: named_model(problem))
            self.started += writing.elapsed
