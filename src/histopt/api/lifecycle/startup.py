"""What every job on a case does before its work: check the options, read the case, load the kernels."""

import gc
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from histopt.api.lifecycle.deadline import Deadline
from histopt.api.options import Options
from histopt.api.what_if import what_if
from histopt.errors import InputError
from histopt.io.cases import read_case
from histopt.io.options import CaseOptions
from histopt.io.results.folder import Place
from histopt.io.results.matching import NamedPlan, PlanSource, read_any_plan
from histopt.io.tables import TableOptions
from histopt.network.case import Case
from histopt.network.features import FEATURES, has_side_constraints
from histopt.network.protection.annealing.polish import load_polisher
from histopt.network.search.loading import load_engine
from histopt.option import declared
from histopt.runtime.control import Clock, RunControl
from histopt.runtime.interrupts import JobControl, until_cancelled

_SELDOM = 200_000  # new objects between two collections


def open_case(
    case: Case | Place | None,
    keywords: Mapping[str, Any],
    default_limit: float,
    job: JobControl | None = None,
) -> tuple[Case, Options, Deadline]:
    """Of the keywords it takes those of `read_case` and the options, which are checked before any reading."""
    reading = {name: keywords[name] for name in declared(CaseOptions) if name in keywords}
    options = Options(**keywords)
    deadline = Deadline(job or JobControl(), options.time_limit, default_limit)
    if not isinstance(case, Case):
        case = deadline.within("reading the case", partial(read_case, case, **reading))
    elif reading:
        raise InputError(f"{next(iter(reading))!r} says how to read a case, so give it to read_case.")
    if case.fixed_per_date:
        options = Options(**{**keywords, "fixed_per_period": True})
    case = what_if(case, options)
    for feature in FEATURES:
        feature.require(case.network, options.rules())
    return case, options, deadline


def options_beside(case: Case, table: str) -> TableOptions:
    """How to read the plan or the histogram that comes beside the case."""
    return TableOptions(**case.origin.beside.get(table, {}))


def read_plan_beside(case: Case, plan: PlanSource) -> NamedPlan:
    return read_any_plan(plan, options_beside(case, "plan"), case.network)


def input_files(case: Case, options: Options) -> list[Path]:
    histogram = options.histogram
    ready = [] if histogram is None or isinstance(histogram, pd.DataFrame) else [Path(histogram)]
    return [*case.origin.files, *ready]


def has_sides(case: Case, options: Options) -> bool:
    return has_side_constraints(case.network, options.rules())


def start_engine(control: RunControl | None = None, polisher: bool = False, sides: bool = False) -> float:
    """The seconds that it took. The compiler is deaf to a cancel, so it runs on another thread."""
    clock, control = Clock(), control or RunControl()
    with _collecting_seldom():
        until_cancelled(control, lambda: load_engine(_announce, sides))
        if polisher:
            until_cancelled(control, load_polisher)
    return clock.elapsed


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """The compiler makes millions of objects that last, and the collector would walk them again and again."""
    usual = gc.get_threshold()
    if not 0 < usual[0] < _SELDOM:  # another job is starting, or the caller has chosen otherwise
        yield
        return
    gc.set_threshold(_SELDOM, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _announce() -> None:
    logging.getLogger("histopt").warning("Compiling the search engine, which is needed only once.")
