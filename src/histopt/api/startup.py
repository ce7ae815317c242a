"""What every job on a case does before its work: check the options, read the case, load the kernels."""

import inspect
import logging
from collections.abc import Collection, Mapping
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from histopt.api.deadline import Deadline
from histopt.api.options import Options
from histopt.errors import InputError
from histopt.io.cases import read_case
from histopt.io.results.folder import Place
from histopt.io.tables import TableOptions
from histopt.network.case import Case
from histopt.network.protection.annealing.polish import load_polisher
from histopt.network.solve import load_engine
from histopt.runtime.control import Clock, RunControl
from histopt.runtime.interrupts import JobControl, until_cancelled

_READING = tuple(name for name in inspect.signature(read_case).parameters if name != "source")


def open_case(
    case: Case | Place,
    keywords: Mapping[str, Any],
    default_limit: float,
    allowed: Collection[str] | None = None,
    job: JobControl | None = None,
) -> tuple[Case, Options, Deadline]:
    """The keywords are those of `read_case` and the options, which are checked before any reading."""
    reading = {name: keywords[name] for name in _READING if name in keywords}
    known = (*_READING, *(allowed or (each.name for each in fields(Options))))
    options = Options.of(known, **{name: keywords[name] for name in keywords if name not in reading})
    deadline = Deadline(job or JobControl(), options.time_limit, default_limit)
    if not isinstance(case, Case):
        case = deadline.within("reading the case", partial(read_case, case, **reading))
    elif reading:
        raise InputError(f"{next(iter(reading))!r} says how to read a case, so give it to read_case.")
    if options.max_distance is not None and case.network.distance is None:
        raise InputError(
            "--max-distance needs to know where things are. Give the sites and the customers lat and lon, "
            "or x and y; or leave the far pairs out of the costs."
        )
    return case, options, deadline


def options_beside(case: Case, table: str) -> TableOptions:
    """How to read the plan or the histogram that comes beside the case."""
    return TableOptions(**case.origin.beside.get(table, {}))


def input_files(case: Case, options: Options) -> list[Path]:
    histogram = options.histogram
    ready = [] if histogram is None or isinstance(histogram, pd.DataFrame) else [Path(histogram)]
    return [*case.origin.files, *ready]


def start_engine(control: RunControl | None = None, polisher: bool = False) -> float:
    """The seconds that it took. The compiler is deaf to a cancel, so it runs on another thread."""
    clock, control = Clock(), control or RunControl()
    until_cancelled(control, lambda: load_engine(_announce))
    if polisher:
        until_cancelled(control, load_polisher)
    return clock.elapsed


def _announce() -> None:
    logging.getLogger("histopt").warning("Compiling the search engine, which is needed only once.")
