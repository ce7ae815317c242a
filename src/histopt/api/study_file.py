"""The study file: a case, its options and its scenarios, which every job takes in place of a case."""

import functools
import inspect
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeGuard, cast

from histopt.api.keywords import BacktestOptions, CompareOptions, FrontierOptions, SolveOptions
from histopt.api.options import OPTIONS
from histopt.api.overrides import overridden
from histopt.errors import InputError
from histopt.io import cases, limits
from histopt.io.content import read_bytes
from histopt.io.findings import Findings
from histopt.io.options import CaseOptions
from histopt.io.results.folder import Place, ResultsFolder
from histopt.io.results.writing import plain
from histopt.io.tables.names import cell_text, did_you_mean, quote
from histopt.io.tables.options import by_table
from histopt.io.toml import BACKSLASH, parse_toml, toml_key, toml_lines, toml_text
from histopt.option import Function, Option, declared

_PATH = Option(None, "", "", flag_type=Path)
KEYS = {
    name: option
    for name, option in {
        "case": _PATH,
        "plan": _PATH,
        **OPTIONS,
        **declared(CaseOptions, SolveOptions, FrontierOptions, BacktestOptions, CompareOptions),
    }.items()
    if name not in ("control", "scenarios")
}
_TOP_ONLY = ("out", "write", "scheduler", "site_counts", "levels", "origins")
SCENARIO_KEYS = tuple(name for name in KEYS if name not in _TOP_ONLY)
_PATHS = {name for name, each in KEYS.items() if each.flag_type is Path or "PathLike" in str(each.annotation)}
_NO_TABLE = ("", "none")


@dataclass(frozen=True)
class StudyFile:
    """A study file's checked content. Its paths lead from the current folder.

    Attributes:
        options: The keys at the top, `case` among them.
        scenarios: Each scenario's own keys, by its name, in the file's order.
    """

    path: Path
    options: Mapping[str, Any]
    scenarios: Mapping[str, Mapping[str, Any]]

    @property
    def paths(self) -> tuple[Path, ...]:
        """Every file, folder and pattern that it names, to be read or written."""
        tables = (self.options, *self.scenarios.values())
        values = [each for keys in tables for each in (*keys.values(), *(keys.get("tables") or {}).values())]
        return tuple(dict.fromkeys(each for each in values if isinstance(each, Path)))


def is_study(case: object) -> TypeGuard[Place]:
    return isinstance(case, str | os.PathLike) and Path(case).suffix.lower() == ".toml"


def read_study(path: Place) -> StudyFile:
    """Read and check a study file, but none of the files that it names.

    Args:
        path: The study file.
    """
    return _parsed(toml_text(read_bytes(Path(path)), str(path)), Path(path))


def write_study(
    path: Place, options: Mapping[str, object], scenarios: Mapping[str, Mapping[str, object]] | None = None
) -> StudyFile:
    """Write a study file, in place of any that is there. Nothing is written unless it reads back.

    Args:
        path: Where to write; it ends in .toml.
        options: `case` and any keywords of the jobs. Paths lead from the current folder, as they do there,
            and are stored relative to the file.
        scenarios: Each scenario's own keywords, by its name. None or False takes back one of `options`.
    """
    path = Path(path)
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path} is no name for a study file.", "End it in .toml.", kind="bad_option")
    lines = [*toml_lines(_stored({k: v for k, v in options.items() if v is not None}, path.parent))]
    for name, keys in (scenarios or {}).items():
        lines += ["", f"[scenarios.{toml_key(str(name))}]", *toml_lines(_stored(keys, path.parent))]
    text = "\n".join([*lines, ""])
    study = _parsed(toml_text(text.encode(errors="backslashreplace"), str(path)), path)
    ResultsFolder(path.parent, [path.name], option="the path").publish({path.name: text})
    return study


def takes_study(job: Function) -> Function:
    """Lets a job's first argument be a study file. Its own keywords override the keys that it has use for."""
    first, *known = inspect.signature(job).parameters
    if job.__name__ == "check":
        known.remove("out")  # the study's is for results

    @functools.wraps(job)
    def run(*arguments: Any, **keywords: Any) -> Any:
        if not is_study(path := arguments[0] if arguments else keywords.get(first)):
            return job(*arguments, **keywords)
        keywords.pop(first, None)
        keywords |= zip(known, arguments[1:], strict=False)
        options = read_study(path).options
        given = {name: value for name, value in keywords.items() if value is not None}
        used = {name: value for name, value in options.items() if name in known}
        return job(options.get("case"), **overridden(used, given))

    return cast(Function, run)


read_case = takes_study(cases.read_case)


def _parsed(text: str, path: Path) -> StudyFile:
    top, findings = parse_toml(text, str(path)), Findings(source=str(path))
    scenarios = top.pop("scenarios", {})
    if not isinstance(scenarios, dict) or not all(isinstance(keys, dict) for keys in scenarios.values()):
        remedy = 'begin each as in [scenarios."four sites"], with its keys below'
        raise InputError("the scenarios have no names", remedy, kind="bad_option", source=str(path))
    limits.SCENARIOS.enforce(len(scenarios), str(path))

    def checked(keys: dict[str, Any], scenario: str | None) -> Iterator[tuple[str, Any]]:
        for name, value in keys.items():
            if name not in (KEYS if scenario is None else SCENARIO_KEYS):
                kind, (problem, remedy) = "unknown_option", unknown_key(name)
            else:
                try:
                    yield name, _value(name, value, path.parent)
                    continue
                except ValueError as wanted:
                    kind, problem, remedy = "bad_option", f"{name} is {quote(value)}", str(wanted)
            findings.fault(
                problem + ("" if scenario is None else f" in the scenario {quote(scenario)}"),
                remedy,
                kind=kind,
                row=_line_of(name, text),
                option=name if name in KEYS else None,
                value=cell_text(value) if kind == "bad_option" else name,
            )

    options = {name: value for name, value in checked(top, None) if value is not None}
    study = StudyFile(path, options, {name: dict(checked(keys, name)) for name, keys in scenarios.items()})
    findings.raise_faults()
    return study


def unknown_key(name: str) -> tuple[str, str]:
    """The problem and its remedy."""
    if name in KEYS:
        return f"{name} holds for the whole study, and cannot stand", "move it to the top"
    remedy = did_you_mean(name, [*KEYS, "scenarios"]) or "the keys are the flags' names, with _ for -"
    return f"there is no key {quote(name)}", remedy


def _line_of(key: str, text: str) -> int | None:
    """The parser keeps no places, so this is known only for a key that stands once."""
    start = re.compile(rf"""\s*\[*["']?{re.escape(key[:100])}["']?\s*[=.\]]""")
    rows = [row for row, line in enumerate(text.split("\n"), 1) if start.match(line)]
    return rows[0] if len(rows) == 1 else None


def _value(name: str, value: Any, folder: Path) -> Any:
    """As the keyword takes it. TOML has no null, so `false` takes a key back."""
    option = KEYS[name]
    if value is False:
        return None
    if name in _PATHS:
        return _path(value, folder)
    if option.check is not None:
        try:
            is_stray_table = isinstance(value, dict) and "=" not in option.placeholder
            if is_stray_table or (option.check is str and not isinstance(value, str)):
                raise ValueError("a plain value, such as text in quotes")
            option.check(value)
        except ValueError as wanted:
            raise ValueError(f"give {wanted}") from None
        return value
    if option.flag_type is str:
        return _text(value)
    clauses = dict(_flat(value)) if isinstance(value, dict) else _texts(value)
    if name != "tables":
        return clauses
    try:
        tables = by_table(clauses, name)
    except InputError:
        raise ValueError('give one file for each table, as in { sites = "plants.csv" }') from None
    return {table: at if at.lower() in _NO_TABLE else _path(at, folder) for table, at in tables.items()}


def _path(value: Any, folder: Path) -> Path:
    if not isinstance(value, str) or not value:
        raise ValueError("give a path, in quotes")
    if re.search(r"[\x00-\x1f]", value):  # as in "data\new.csv"
        raise ValueError(BACKSLASH)
    return folder / value.replace("\\", "/")


def _flat(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str | list[str]]]:
    """Unquoted, the key sites.site is a table in a table."""
    for key, value in table.items():
        if isinstance(value, dict) and not prefix:
            yield from _flat(value, f"{key}.")
        else:
            yield prefix + key, _texts(value)


def _texts(value: Any) -> str | list[str]:
    return list(map(_text, value)) if isinstance(value, list) else _text(value)


def _text(value: Any) -> str:
    if isinstance(value, list | dict | bool):
        raise ValueError("give text, in quotes")
    return cell_text(value)


def _stored(keys: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    def relative(place: Any) -> str:
        with suppress(ValueError):  # Windows has no path from one drive to another
            return Path(os.path.relpath(os.path.realpath(place), os.path.realpath(folder))).as_posix()
        return Path(place).absolute().as_posix()

    stored: dict[str, Any] = {}
    for name, value in keys.items():
        try:
            if value is None or value is False:
                stored[name] = False
            elif name == "tables":
                tables = value if isinstance(value, Mapping) else by_table(value, name)
                stored[name] = {
                    table: "none" if str(at).lower() in _NO_TABLE else relative(at)
                    for table, at in tables.items()
                }
            elif name in _PATHS:
                stored[name] = relative(value)
            else:
                stored[name] = plain(list(value) if isinstance(value, range) else value)
        except TypeError:
            problem = f"A study file cannot hold the {type(value).__name__} that is given as {name}."
            raise InputError(
                problem, "Give a path or a plain value.", kind="bad_option", option=name
            ) from None
    return stored
