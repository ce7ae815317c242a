"""From a study to its scenarios, read and checked, so that any fault shows before the first solve."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from histopt.api.lifecycle.deadline import Deadline
from histopt.api.lifecycle.startup import open_case, read_plan_beside
from histopt.api.options import Options
from histopt.api.overrides import overridden
from histopt.api.study_file import SCENARIO_KEYS, unknown_key
from histopt.errors import InputError
from histopt.io import limits
from histopt.io.cases import read_case
from histopt.io.findings import FaultsError
from histopt.io.options import CaseOptions
from histopt.io.results.matching import NamedPlan
from histopt.io.tables.names import quote
from histopt.network.case import Case
from histopt.option import declared

FOLDER = "scenarios"
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)[\d¹²³]")  # which Windows keeps for itself
_LONGEST_FOLDER = 40

Keys = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Task:
    """A scenario that is ready to run, here or on another machine."""

    name: str
    folder: str
    own: Keys  # as the user gave them
    case: Case  # before its what-ifs
    options: Options
    plan: NamedPlan | None  # to evaluate
    start: NamedPlan | None


def named_scenarios(scenarios: Mapping[str, Keys], site_counts: tuple[int, ...]) -> dict[str, Keys]:
    if not isinstance(scenarios, Mapping) or not all(
        isinstance(each, Mapping) for each in scenarios.values()
    ):
        remedy = 'Give each its keywords, as in {"four sites": {"max_sites": 4}}.'
        raise InputError("The scenarios have no names.", remedy, kind="bad_option", option="scenarios")
    named = {str(name): keys for name, keys in scenarios.items()}
    for count in site_counts:
        if str(count) in named:
            problem = f"--site-counts adds a scenario '{count}', and the study has one of that name."
            raise InputError(problem, "Rename the study's.", kind="clashing_options")
        named[str(count)] = {"min_sites": count, "max_sites": count, "plan": None}
    if not named:
        remedy = "Give --site-counts 1..8, or a study file with a [scenarios.NAME] for each."
        raise InputError("There are no scenarios to compare.", remedy, kind="no_scenarios")
    limits.SCENARIOS.enforce(len(named), "The comparison")
    return named


def tasks_of(top: Keys, scenarios: Mapping[str, Keys], deadline: Deadline) -> list[Task]:
    """Scenarios that read alike share one reading."""
    cases: dict[str, Case] = {}
    tasks, folders = [], set[str]()
    step: Callable[[Callable[[], Any]], Any] = partial(deadline.within, "reading the case")
    for name, own in scenarios.items():
        with blamed_on(name):
            for key in own.keys() - {*SCENARIO_KEYS}:
                problem, remedy = unknown_key(str(key))
                raise InputError(f"{problem} here", remedy, kind="unknown_option", value=str(key))
            keys = overridden(top, own)
            options = Options(**keys)
        reading = {key: keys.pop(key) for key in declared(CaseOptions) if key in keys}
        case = keys.get("case")
        with blamed_on(name if own.keys() & {"case", *reading} else None):
            if isinstance(case, Case):
                open_case(case, reading, deadline.limit)  # which refuses any
            elif (same := repr(_identity({"case": case, **reading}))) in cases:
                case = cases[same]
            else:
                case = cases[same] = step(partial(read_case, case, **reading))
        with blamed_on(name):
            open_case(case, keys, deadline.limit)
            plan, start = (
                step(partial(read_plan_beside, case, keys[key])) if key in keys else None
                for key in ("plan", "start")
            )
        tasks.append(Task(name, _folder(name, folders), own, case, options, plan, start))
    return tasks


@contextmanager
def blamed_on(scenario: str | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if scenario is None:
            raise
        faults = [fault.within(f"Scenario {quote(scenario)}") for fault in error.faults]
        raise FaultsError(faults, error.notes, getattr(error, "advice", "")) from None


def _identity(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _identity(each) for key, each in value.items()}
    return id(value) if isinstance(value, pd.DataFrame) else value


def _folder(name: str, taken: set[str]) -> str:
    """Only letters, digits and dashes, so that no name leads elsewhere, and one of its own on any system."""
    stem = "-".join(re.findall(r"\w+", name.casefold()))[:_LONGEST_FOLDER].strip("-") or "scenario"
    free, count = stem, 1
    while free in taken or _DEVICES.fullmatch(free):
        count += 1
        free = f"{stem}-{count}"
    taken.add(free)
    return f"{FOLDER}/{free}"
