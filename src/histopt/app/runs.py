"""The jobs of a study, as they stand on disk. A run has a folder of its own, which no later run changes."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from histopt.api.overrides import overridden
from histopt.api.study_file import StudyFile, write_study
from histopt.app.confinement import UNUSED_KEYS, inside
from histopt.app.studies import READING_KEYS, STUDY_FILE, Keys, Study
from histopt.io.results.folder import ResultsFolder
from histopt.io.tables.options import Clause

ORDER, LOG, OUTCOME = "run.json", "log.txt", "outcome.json"  # they appear in this order
READING = ".reading"
_WHERE_TO_RUN = b"# Keep this file in its study's folder, or beside a copy of the data that it names.\n"
TITLES = {
    "plan": "Plan",
    "counts": "Cost by number of sites",
    "frontier": "The price of protection",
    "backtest": "Backtest",
    "compare": "All scenarios side by side",
}


@dataclass(frozen=True)
class Run:
    study: Study
    folder: Path
    command: str  # of histopt
    kind: str = "reading"  # or one of TITLES
    scenario: str | None = None
    stamp: str = ""  # of what it was given

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def study_file(self) -> str:
        """In the study's folder. With it the command repeats the run."""
        return STUDY_FILE if self.kind == "reading" else f"{self.name}.toml"

    @property
    def title(self) -> str:
        if self.kind == "plan" or self.scenario is None:
            return self.scenario or TITLES[self.kind]
        return f"{TITLES[self.kind]}: {self.scenario}"

    def path(self, name: str) -> Path:
        return inside(self.folder / name, self.study.root)

    def outcome(self) -> Keys | None:
        return read_json(self.path(OUTCOME))


def read_json(path: Path) -> Keys | None:
    with suppress(OSError, ValueError):
        found = json.loads(path.read_bytes())
        return found if isinstance(found, dict) else None
    return None


def write_json(folder: Path, name: str, content: object) -> None:
    ResultsFolder(folder, [name]).publish({name: json.dumps(content, allow_nan=False)})


def reading_of(study: Study, options: Mapping[str, Any]) -> Run:
    keys = {name: options[name] for name in READING_KEYS if name in options}
    return Run(study, study.path(READING), "check", stamp=study.stamp(keys, {"case": study.path("files")}))


def runs_of(study: Study) -> list[Run]:
    """The oldest first."""
    runs = []
    for folder in sorted(study.path("results").glob("[0-9]*"), key=_number):
        order = read_json(inside(folder / ORDER, study.root)) or {}
        with suppress(TypeError):  # a folder that the app did not make
            runs += [Run(study, folder, **order)] * (order.get("kind") in TITLES)
    return runs


def _number(path: Path) -> int:
    digits = re.match(r"[0-9]+", path.name)
    return int(digits[0]) if digits else 0


def keys_of(found: StudyFile, kind: str, scenario: str | None) -> tuple[Keys, dict[str, Keys]]:
    """A study file's two parts, for one job."""
    top = {name: value for name, value in found.options.items() if name not in UNUSED_KEYS}
    if scenario is None:
        return top, {name: dict(keys) for name, keys in found.scenarios.items()}
    left_out = ("site_counts", *("min_sites", "max_sites", "plan") * (kind == "counts"))
    keys = overridden(top, found.scenarios[scenario])
    return {name: _plain(value) for name, value in keys.items() if name not in left_out}, {}


def _plain(value: object) -> object:
    return (
        [str(each) if isinstance(each, Clause) else each for each in value]
        if isinstance(value, list)
        else value
    )


def stamp_of(study: Study, found: StudyFile, kind: str, scenario: str | None) -> str:
    options, scenarios = keys_of(found, kind, scenario)
    return study.stamp(options, {"scenarios": list(scenarios)}, *scenarios.values())


def new_run(study: Study, kind: str, scenario: str | None, extra: Keys) -> Run:
    """`extra` holds keys that are the run's own, such as the counts of a curve."""
    found = study.read()
    options, scenarios = keys_of(found, kind, scenario)
    commands = {"plan": "evaluate" if "plan" in options else "solve", "counts": "compare"}
    order = {
        "command": commands.get(kind, kind),
        "kind": kind,
        "scenario": scenario,
        "stamp": stamp_of(study, found, kind, scenario),
    }
    earlier = [*study.path("results").glob("[0-9]*"), *study.folder.glob("[0-9]*.toml")]
    words = re.findall(r"\w+", f"{kind * (kind != 'plan')} {scenario or ''}".casefold())
    name = "-".join([str(max(map(_number, earlier), default=0) + 1), *words])[:40].strip("-")
    run = Run(study, study.path("results", name), **order)  # type: ignore[arg-type]
    write_study(path := study.path(run.study_file), options | extra, scenarios)
    path.write_bytes(_WHERE_TO_RUN + path.read_bytes())
    write_json(run.folder, ORDER, order)
    return run
