"""A general solver on the compact model with `share <= open`. Run as a child: rival.py FOLDER."""

import math
import os
import pickle
import sys
from pathlib import Path

from benchmarks.speed.records import Job, Point, Run
from histopt.milp.solvers import run as solvers
from histopt.milp.solvers.records import Request, Solver, SolverResult
from histopt.network.compact import compact_model
from histopt.network.folding import instance_of
from histopt.network.plan import Plan
from histopt.network.settings import Settings
from histopt.runtime.control import RunControl

ASKED, ANSWERED = "asked.pickle", "answered.pickle"


def solve(job: Job, solver: Solver, seed: int) -> tuple[Run, Plan | None]:
    instance, gap = instance_of(job.problem), job.options["gap"]
    if solver == "scip":  # it divides by the bound, where the others divide by the cost
        gap /= 1 - gap
    clock = RunControl(job.options["time_limit"])
    compact = compact_model(instance, linked=True, covered=False)
    trace: list[Point] = [(0.0, math.inf, 0.0)]

    def note(news: SolverResult) -> None:
        _, cost, bound = trace[-1]
        if news.values is not None:
            cost = min(cost, float(compact.model.cost @ news.values) * compact.cost_unit)
        trace.append((clock.elapsed, cost, max(bound, news.bound * compact.cost_unit)))

    request = Request(gap=gap, threads=Settings().thread_count, seed=seed, solver=solver)
    result = solvers.solve(compact.model, clock, request, note)
    note(result)
    fault = "" if result.status in ("optimal", "time") else f"ended as {result.status}"
    plan = None if result.values is None else compact.plan(result.values)
    return Run(*trace[-1], fault=fault, trace=tuple(trace)), plan


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    solvers.CHILD_PROCESS_NONZEROS = sys.maxsize  # so that the solver's memory is this process's
    (folder / ANSWERED).write_bytes(pickle.dumps(solve(*pickle.loads((folder / ASKED).read_bytes()))))
    os._exit(0)  # a solver that ignores its limit may still be running
