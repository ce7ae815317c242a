"""Solves a model without ever being at a solver's mercy.

Solvers overrun their limits and are slow to stop. So the caller only waits, keeping each solution as it is
reported, and can always return with the best so far.
"""

import math
import queue
import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from histopt.milp.model import Model
from histopt.milp.solvers.records import Line, Request, Solver, SolverResult
from histopt.milp.solvers.worker import run_here, run_in_child
from histopt.runtime import grace
from histopt.runtime.control import RunControl

# From this size a solver can go many seconds without looking up, and a process's start-up no longer counts.
CHILD_PROCESS_NONZEROS = 200_000
_POLL_SECONDS = 0.05


def solve(
    model: Model,
    control: RunControl,
    request: Request,
    on_progress: Callable[[SolverResult], None] | None = None,
) -> SolverResult:
    """Thread-safe. Only a model that is minimised may have a cutoff."""
    if model.maximise:
        mirrored = replace(model, cost=-model.cost, offset=-model.offset, maximise=False)
        watch = None if on_progress is None else lambda news: on_progress(_mirrored(news))
        return _mirrored(solve(mirrored, control, request, watch))
    if control.expired:
        return SolverResult("time")
    if len(model.cost) == 0:
        holds = (model.row_lower <= 0).all() and (model.row_upper >= 0).all()
        return SolverResult("optimal", np.zeros(0), model.offset) if holds else SolverResult("infeasible")
    request = replace(request, solver=request.solver or _solver_for(model))
    run = run_in_child if model.matrix.nnz > CHILD_PROCESS_NONZEROS else run_here
    news: queue.SimpleQueue[SolverResult | BaseException] = queue.SimpleQueue()
    line = Line(news.put)

    def work() -> None:
        try:
            news.put(run(model, request, control.remaining, line))
        except BaseException as error:
            news.put(error)

    listener = _Listener(news, on_progress)
    try:
        threading.Thread(target=work, name="histopt-solver", daemon=True).start()
        return listener.wait(control) or listener.wind_down(line)
    finally:
        line.stop.set()


def _mirrored(result: SolverResult) -> SolverResult:
    return replace(result, bound=-result.bound)


def _solver_for(model: Model) -> Solver:
    if not model.cones:
        return "highs"
    return "scip" if model.is_integer.any() else "clarabel"


class _Listener:
    def __init__(
        self,
        news: queue.SimpleQueue[SolverResult | BaseException],
        on_progress: Callable[[SolverResult], None] | None,
    ) -> None:
        self._news = news
        self._on_progress = on_progress
        self._best = SolverResult("time", None, -math.inf)

    def wait(self, control: RunControl) -> SolverResult | None:
        """The solver's last word, or None if the clock runs out first."""
        while not control.expired:
            try:
                item = self._news.get(timeout=min(_POLL_SECONDS, control.remaining))
            except queue.Empty:
                continue
            if isinstance(item, BaseException):
                raise item
            values = self._best.values if item.values is None else item.values
            self._best = SolverResult("time", values, max(self._best.bound, item.bound))
            if item.status != "running":
                return replace(self._best, status=item.status, duals=item.duals)
            if self._on_progress:
                self._on_progress(replace(item, bound=self._best.bound))
        return None

    def wind_down(self, line: Line) -> SolverResult:
        line.stop.set()
        self._on_progress = None
        return self.wait(RunControl(grace.SOLVER)) or self._best
