"""The main job: from a case to an audited plan and its files."""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from histopt.api import outputs
from histopt.api.job import Job
from histopt.api.result import Result
from histopt.api.startup import input_files, open_case, options_beside
from histopt.errors import InputError
from histopt.io.cases.sources import tables_in
from histopt.io.models import model_format
from histopt.io.results.folder import Place, ResultFile, ResultsFolder
from histopt.io.results.matching import PlanSource, read_any_plan
from histopt.network.case import Case
from histopt.network.settings import Settings
from histopt.runtime.control import Listener, RunControl
from histopt.runtime.interrupts import JobControl

# With no limit given the whole command ends within a minute, so the solve leaves time for the files.
DEFAULT_LIMIT = Settings.time_limit - 6


def solve(
    case: Case | Place,
    *,
    out: Place | None = None,
    start: PlanSource | None = None,
    write: Place | None = None,
    progress: Listener | None = None,
    control: RunControl | None = None,
    **options: Any,
) -> Result:
    """Choose the sites to open and who serves whom, audit the plan, and write it to the folder `out`.

    `case` comes from `read_case`, or is a path to read; the keywords of `read_case` then apply too.
    The options are the flags of `histopt solve`, as in `protection=0.95`, `ranges=(0.1, 0.08)` or
    `max_sites=5`. `start` is a plan to carry on from, `write` a file for the model as MPS or LP, and
    `progress` is called with the best cost and the bound as they move.

    On Ctrl-C the best plan so far is written and returned, with `stopped_by` "interrupt".
    """
    if write is not None:
        model_format(Path(write))
    with JobControl(control, progress).running() as job:
        case, chosen, deadline = open_case(case, options, DEFAULT_LIMIT, job=job)
        named = (
            None
            if start is None
            else deadline.within(
                "reading the start", partial(read_any_plan, start, options_beside(case, "plan"))
            )
        )
        inputs = input_files(case, chosen)
        # A saved plan may give way to the run that carries on from it. A planner's own table may not.
        if named is not None and named.saved is None and not isinstance(start, pd.DataFrame):
            inputs.append(Path(named.source))
        folder = None if out is None else ResultsFolder(out, outputs.NAMES, inputs)
        if folder is not None:
            _require_no_case(folder.path, case)
        model_file = None if write is None else ResultFile(write, inputs, out)
        return Job(case, chosen, deadline, folder, model_file).run(named)


def _require_no_case(folder: Path, case: Case) -> None:
    """The results have a sites.csv too."""
    sources = map(Path, case.origin.arguments[:1])
    if folder.is_dir() and any(source.is_dir() and source.samefile(folder) for source in sources):
        raise InputError(
            f"{folder} is the case's folder, where the results would pass for its tables. Change --out."
        )
    if {"sites"} < tables_in(folder) and not outputs.has_own_sites(folder):
        raise InputError(f"{folder} holds a case, whose sites table the results would replace. Change --out.")
