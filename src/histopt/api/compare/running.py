"""Evaluates the scenarios that have a plan, and shares out the solves of the others."""

import inspect
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from histopt.api.compare.scenarios import Task, blamed_on
from histopt.api.evaluate import evaluate
from histopt.api.lifecycle import outputs
from histopt.api.lifecycle.deadline import Deadline
from histopt.api.lifecycle.startup import has_sides, start_engine
from histopt.api.options import DEFAULT_PROTECTION, Options
from histopt.api.result import Result
from histopt.api.solve import solve
from histopt.errors import InfeasibleError, InputError, NoPlanError
from histopt.io.results.comparison import Scenario
from histopt.io.results.folder import ResultsFolder
from histopt.io.results.record import Workings
from histopt.io.results.tables import costs_of
from histopt.network.protection.solving import load_kernels
from histopt.network.settings import Settings
from histopt.runtime import grace
from histopt.runtime.control import RunControl
from histopt.runtime.executors import workers_for

WRITING_SECONDS = 0.25  # kept from a time limit for each scenario's files, and for the comparison's
_OUT_OF_TIME = "The time ran out before its turn. Raise --time-limit."
_CANCELLED = "The run was interrupted before this scenario had a plan."


def evaluated(task: Task, out: Path | None, deadline: Deadline) -> Scenario:
    assert task.plan is not None
    given = task.options.given()
    if task.options.is_protected(task.case):  # so that its sites are sized as the others' are
        given.setdefault("protection", DEFAULT_PROTECTION)
    known = inspect.signature(evaluate).parameters
    keywords: dict[str, Any] = {name: value for name, value in given.items() if name in known}
    try:
        with blamed_on(task.name):
            control = deadline.control if deadline.is_given else deadline.job
            found = evaluate(task.case, task.plan, out=out and out / task.folder, control=control, **keywords)
    except NoPlanError as error:
        return Scenario(name=task.name, status="no plan", message=str(error))
    workings = Workings(task.case, found._problem, found._plan, found._audit)
    is_priced = math.isfinite(found.objective)
    return Scenario(
        name=task.name,
        status="evaluated",
        objective=found.objective if is_priced else None,
        open_sites=found.open_sites,
        sizes=found.sizes,
        costs=costs_of(workings.problem, workings.plan, workings.audit) if is_priced else None,
        service=found.service,
        protection=found.protection if found.protection.measured is not None else None,
        needed_capacity=found.needed_capacity,
        message=None if found.passed else " ".join(["It fails the audit.", *found.faults]),
        folder=task.folder if out else None,
        result=found,
        _workings=workings,
    )


def solved(
    tasks: Sequence[Task], shared: Options, folders: Mapping[str, ResultsFolder], deadline: Deadline
) -> Iterator[Scenario]:
    """In order, each as soon as its files are written. After a cancel a running solve gives its best plan."""
    if not tasks:
        return
    sides = any(has_sides(task.case, task.options) for task in tasks)
    if shared.scheduler is None:
        is_calibrated = any(task.options.is_protected(task.case) for task in tasks)
        with suppress(TimeoutError):  # a cancel, which each solve will meet in turn
            deadline.leave_out(start_engine(deadline.job, is_calibrated, sides))
    kept = min(WRITING_SECONDS * (len(folders) + 1), deadline.control.remaining / 4)
    control = deadline.solving_control(kept)
    threads = Settings(threads=shared.threads).thread_count
    with workers_for(shared.scheduler, threads, control, partial(load_kernels, sides)) as workers:
        each_threads = 1 if shared.scheduler else max(threads // len(tasks), 1)
        calls = []
        for place, task in enumerate(tasks):
            # Here a solve inherits the time that the earlier ones left. Another machine cannot know it.
            ahead = len(tasks) - (0 if shared.scheduler else place)
            share = workers.share(1.0, ahead) if deadline.is_given else None
            calls.append(partial(_solve, task, each_threads, workers.control, share))
        patience = workers.control.child(workers.control.remaining + grace.AFTER_LIMIT, grace.RETURNING)
        for task, found in zip(tasks, workers.run(calls, patience), strict=True):
            if isinstance(found, Result):
                folder = folders.get(task.name)
                found = outputs.finish(found, deadline, folder, lambda result: result)
                yield _scenario(task, found, folder is not None)
            elif isinstance(found, InfeasibleError):
                yield Scenario(name=task.name, status="infeasible", message=str(found))
            else:
                message = _CANCELLED if deadline.job.cancelled else str(found or _OUT_OF_TIME)
                yield Scenario(name=task.name, status="no plan", message=message)


def _solve(
    task: Task, threads: int, control: RunControl, share: float | None
) -> Result | InfeasibleError | NoPlanError | InputError | None:
    """`share` is its part of the time that remains. Without one it takes the time that `solve` would."""
    if control.expired:
        return None
    keywords: dict[str, Any] = {"threads": threads} | task.options.given()
    own = control.child(math.inf if share is None else share * control.remaining)
    own.progress = None  # the listener counts scenarios
    if share is not None:
        keywords["time_limit"] = max(min(keywords.get("time_limit", math.inf), round(own.limit, 2)), 0.01)
    try:
        return solve(task.case, start=task.start, control=own, **keywords)
    except (InfeasibleError, NoPlanError, InputError) as error:
        return error.with_traceback(None)


def _scenario(task: Task, result: Result, is_written: bool) -> Scenario:
    names = ("objective", "bound", "gap", "open_sites", "costs", "service", "protection", "needed_capacity")
    scenario = Scenario(
        name=task.name,
        status=result.status,
        sizes=result.sizes,
        **{name: getattr(result, name) for name in names},
    )
    folder = task.folder if is_written else None
    return replace(scenario, folder=folder, result=result, _workings=result._workings)
