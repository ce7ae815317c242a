"""The job itself, and its files."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from histopt.api.compare.running import evaluated, solved
from histopt.api.compare.scenarios import Task, named_scenarios, tasks_of
from histopt.api.keywords import CompareKeywords, CompareOptions, Counts
from histopt.api.lifecycle import outputs
from histopt.api.lifecycle.deadline import Deadline
from histopt.api.lifecycle.startup import input_files
from histopt.api.options import Options, keywords_of
from histopt.api.overrides import overridden
from histopt.api.study_file import is_study, read_study
from histopt.io.options import CaseOptions
from histopt.io.results.comparison import Comparison, Scenario, comparison_json, comparison_of
from histopt.io.results.folder import Content, Place, ResultsFolder
from histopt.io.results.writing import csv_text, plain
from histopt.io.tables.options import Clause
from histopt.messages import Note, as_notes
from histopt.network.case import Case
from histopt.network.settings import Settings
from histopt.option import checked, declared, documented
from histopt.report.documents import REPORT, aside_name, comparison_documents, set_aside
from histopt.report.pages.comparison import WORKBOOK
from histopt.runtime import grace
from histopt.runtime.control import Listener, RunControl
from histopt.runtime.interrupts import JobControl, abandonable
from histopt.words import command_line, listing

JSON, TABLE = "compare.json", "compare.csv"


@documented(CompareOptions)
def compare(
    case: Case | Place | None = None,
    *,
    out: Place | None = None,
    scenarios: Mapping[str, Mapping[str, object]] | None = None,
    site_counts: Counts | None = None,
    progress: Listener | None = None,
    control: RunControl | None = None,
    **options: Unpack[CompareKeywords],
) -> Comparison:
    """Solve or evaluate several scenarios, and set each against the first.

    The other keywords hold for every scenario that does not have its own. `time_limit` is shared among them;
    without it each takes the time that `solve` would. One without a plan stops no other. After Ctrl-C or a
    cancel the plans so far are written and returned, with `interrupted` set.

    Args:
        case: A study file, a `Case`, or a path to read. A `Case` takes no keywords of `read_case`.
        progress: Is called with how many scenarios are done, and of how many.
    """
    given = {name: value for name, value in keywords_of(compare, locals()).items() if value is not None}
    given = {name: value for name, value in given.items() if name not in ("progress", "control", "scenarios")}
    study = read_study(given.pop("case")) if is_study(case) else None
    top = overridden(study.options if study else {}, given)
    counts = checked(top, declared(CompareOptions)).get("site_counts", ())
    stated = study.scenarios if study else {}
    named = named_scenarios(stated if scenarios is None else scenarios, counts)
    shared, out = Options(**top), top.get("out")
    top = {name: value for name, value in top.items() if name not in ("time_limit", "threads", "scheduler")}
    with JobControl(control, progress).running() as job:
        # With no limit this only bounds the wait for a cluster that has stalled.
        most = sum(
            Options(time_limit=keys.get("time_limit") or None).time_limit or 0 for keys in named.values()
        )
        deadline = Deadline(job, shared.time_limit, most + 2 * Settings.time_limit * len(named))
        tasks = tasks_of(top, named, deadline)
        folder, folders = _folders(out, tasks, [study.path] if study else [])
        given_plans = (
            evaluated(task, folder.path if folder else None, deadline) for task in tasks if task.plan
        )
        done = {}
        for each in chain(given_plans, solved([t for t in tasks if not t.plan], shared, folders, deadline)):
            done[each.name] = each
            job.report(len(done), len(tasks))
        if job.cancelled and not any(each.result for each in done.values()):
            raise TimeoutError
        found = comparison_of([replace(done[t.name], options=_plain(t.own)) for t in tasks], job.cancelled)
        words = (
            None
            if scenarios is not None
            else _words(study.path if study else None, given, tasks[0].case, counts)
        )
        found = replace(
            found,
            notes=as_notes([*found.notes, *_notes(found.scenarios, tasks)]),
            command=command_line(["histopt", "compare", *words]) if words else None,
            options=_plain(shared.given()),
        )
        if folder is not None:
            _publish(found, folder, job)
        return found


def _folders(
    out: Place | None, tasks: Sequence[Task], inputs: list[Path]
) -> tuple[ResultsFolder | None, dict[str, ResultsFolder]]:
    """The comparison's, and those of the scenarios that are solved."""
    if out is None:
        return None, {}
    for task in tasks:
        inputs += input_files(task.case, task.options)
        inputs += [each.path for each in (task.plan, task.start) if each and each.path and not each.saved]
    inputs = list(dict.fromkeys(inputs))
    folder = ResultsFolder(out, [REPORT, WORKBOOK, TABLE, JSON], inputs)
    solving = [task for task in tasks if not task.plan]
    return folder, {
        task.name: ResultsFolder(folder.path / task.folder, outputs.NAMES, inputs) for task in solving
    }


def _publish(found: Comparison, folder: ResultsFolder, job: JobControl) -> None:
    contents: dict[str, Content] = {TABLE: csv_text(found.table), **set_aside(folder.path, "compare")}
    patience = job.child(float("inf"), grace.REPORT)
    try:
        contents |= abandonable(lambda: comparison_documents(found), lambda: patience.cancelled) or {}
    finally:  # neither a cancel nor a fault in the report may cost the figures
        contents[JSON] = comparison_json(found)
        folder.publish(contents, remove={REPORT, WORKBOOK, aside_name("compare")} - contents.keys())


def _notes(scenarios: Sequence[Scenario], tasks: Sequence[Task]) -> Iterator[Note]:
    """The cases' notes and those that every plan has; of the others, the warnings, with their scenarios."""
    yield from (note for task in tasks for note in task.case.notes)
    planned = {each.name: each.result.notes for each in scenarios if each.result is not None}
    read = {note for task in tasks for note in task.case.notes}
    for note in dict.fromkeys(note for notes in planned.values() for note in notes if note not in read):
        names = [repr(name) for name, notes in planned.items() if note in notes]
        if len(names) == len(planned):
            yield note
        elif note.warning:
            yield note.within(f"Scenario{'s' * (len(names) > 1)} {listing(names)}")


def _words(
    study: Path | None, given: Mapping[str, Any], case: Case, counts: Sequence[int]
) -> list[str] | None:
    """The arguments that repeat the run, if any can."""
    flags = Options(**given).arguments()
    if "site_counts" in given:
        is_run = len(counts) > 2 and list(counts) == list(range(counts[0], counts[-1] + 1))
        flags += ["--site-counts", f"{counts[0]}..{counts[-1]}" if is_run else ",".join(map(str, counts))]
    if study is None:
        return [*case.origin.arguments, *flags] if case.origin.arguments else None
    for name, option in declared(CaseOptions).items():
        value = given.get(name, ())
        pairs = [f"{key}={each}" for key, each in value.items()] if isinstance(value, Mapping) else value
        for each in pairs if isinstance(pairs, list | tuple) else [pairs]:
            if option.flag == "" or isinstance(each, pd.DataFrame):
                return None
            typed = option.flag or "--" + name.replace("_", "-")
            flags += [typed] * each if isinstance(each, bool) else [typed, str(each)]
    return [str(study), *flags]


def _plain(value: Any) -> Any:
    """For the record. What is in memory has no name."""
    if isinstance(value, Mapping):
        return {str(name): _plain(each) for name, each in value.items() if each is not None}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, Clause):
        return str(value)
    return plain(value) if isinstance(value, str | int | float | Path) else f"<{type(value).__name__}>"
