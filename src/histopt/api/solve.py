"""The main job: from a case to an audited plan and its files."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Unpack

from histopt.api.job import Job
from histopt.api.keywords import (
    EffortOptions,
    Numbers,
    PlanKeywords,
    ProtectionOptions,
    Rule,
    Scope,
    Share,
    SolveOptions,
)
from histopt.api.lifecycle import outputs
from histopt.api.lifecycle.startup import input_files, open_case, read_plan_beside
from histopt.api.options import Options, keywords_of
from histopt.api.result import Result
from histopt.api.study_file import takes_study
from histopt.errors import InputError
from histopt.io.cases.whereabouts import tables_in
from histopt.io.models import model_format
from histopt.io.results.folder import Place, ResultFile, ResultsFolder
from histopt.io.results.matching import PlanSource
from histopt.io.tables import TableSource
from histopt.messages import Note
from histopt.network import Engine
from histopt.network.case import Case
from histopt.network.settings import Settings
from histopt.option import documented
from histopt.runtime.control import Listener, RunControl
from histopt.runtime.interrupts import JobControl

# With no limit given the whole command ends within a minute, so the solve leaves time for the files.
DEFAULT_LIMIT = Settings.time_limit - 6


@takes_study
@documented(SolveOptions, ProtectionOptions, EffortOptions)
def solve(
    case: Case | Place | None = None,
    *,
    out: Place | None = None,
    start: PlanSource | None = None,
    write: Place | None = None,
    protection: Share | None = None,
    cost_protection: Share | None = None,
    rule: Rule | None = None,
    bands: int | None = None,
    scope: Scope | None = None,
    histogram: TableSource | None = None,
    edges: Numbers | None = None,
    periods: int | None = None,
    horizon: int | None = None,
    engine: Engine = "auto",
    time_limit: float | None = None,
    gap: Share | None = None,
    seed: int = 0,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Listener | None = None,
    control: RunControl | None = None,
    **options: Unpack[PlanKeywords],
) -> Result:
    """Choose the sites to open and who serves whom, audit the plan, and write it to the folder `out`.

    After Ctrl-C or a cancel the best plan so far is written and returned, with `stopped_by` "interrupt".

    Args:
        case: A `Case`, or the path of a case or a study file. Only a path takes the keywords of `read_case`.
        progress: Is called with the best cost and the bound as they move, from another thread.
    """
    keywords = keywords_of(solve, locals())
    if write is not None:
        model_format(Path(write))
    with JobControl(control, progress).running() as job:
        case, chosen, deadline = open_case(case, keywords, DEFAULT_LIMIT, job)
        case = _with_warnings(case, chosen)
        named = None
        if start is not None:
            named = deadline.within("reading the start", partial(read_plan_beside, case, start))
        inputs = input_files(case, chosen)
        # A saved plan may give way to the run that carries on from it. A planner's own table may not.
        if named is not None and named.saved is None and named.path is not None:
            inputs.append(named.path)
        folder = None if out is None else ResultsFolder(out, outputs.NAMES, inputs)
        if folder is not None:
            _require_no_case(folder.path, case)
        model_file = None if write is None else ResultFile(write, inputs, out)
        return Job(case, chosen, deadline, folder, model_file).run(named)


def _with_warnings(case: Case, options: Options) -> Case:
    network = case.network
    free = ~(network.forced_open | network.forced_closed)
    if (
        options.max_sites is not None
        or free.sum() < 2
        or network.fixed_cost[free].any()
        or network.min_load.any()
    ):
        return case
    note = Note(
        "With neither a fixed cost nor a limit on their number, every site would open that saves anything.",
        "Give --max-sites or --fixed-cost, or see what each further site saves with "
        "'histopt compare --site-counts 1..8'.",
        kind="every_site_opens",
        warning=True,
    )
    return replace(case, notes=(*case.notes, note))


def _require_no_case(folder: Path, case: Case) -> None:
    """The results have a sites.csv too."""
    sources = map(Path, case.origin.arguments[:1])
    if folder.is_dir() and any(source.is_dir() and source.samefile(folder) for source in sources):
        raise InputError(
            f"{folder} is the case's folder, where the results would pass for its tables. Change --out."
        )
    if {"sites"} < tables_in(folder) and not outputs.has_own_sites(folder):
        raise InputError(f"{folder} holds a case, whose sites table the results would replace. Change --out.")
