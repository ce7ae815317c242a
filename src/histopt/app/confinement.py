"""Keeps all reading and writing inside the studies' folder, whatever a name or a study file says."""

import os
import re
from collections.abc import Iterable, Mapping
from itertools import takewhile
from pathlib import Path
from typing import Any

from histopt.errors import InputError
from histopt.io.tables.names import quote

UNUSED_KEYS = ("scheduler", "out", "write")  # the app solves on this machine, and chooses where to write
_WILDCARD = re.compile(r"[*?\[]")
_DEVICES = re.compile(r"(con|prn|aux|nul|(com|lpt)[\d¹²³])(?= *(\.|$))", re.IGNORECASE)  # Windows's own
_UNFIT = re.compile(r'[<>:"|?*\[\]=!\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]')
_LONGEST_NAME = 120  # bytes


def safe_name(text: str) -> str:
    """A name for one file or folder, on any system. It keeps its end, where the suffix is."""
    name = _UNFIT.sub("_", re.split(r"[/\\]", text)[-1])
    name = name.encode()[-_LONGEST_NAME:].decode(errors="ignore").lstrip(". ~-").rstrip(". ")
    return "_" * bool(_DEVICES.match(name)) + name


def is_inside(path: Path, root: Path) -> bool:
    return Path(os.path.realpath(os.path.expanduser(path))).is_relative_to(root)  # noqa: PTH111  (never raises)


def inside(path: Path, root: Path) -> Path:
    if not is_inside(path, root):
        raise InputError(
            f"{quote(path.name)} lies outside the studies' folder, and the app reads and writes only there.",
            "Drop the file on the page, or copy it into the study's folder and name it so in study.toml.",
            kind="outside_studies",
        )
    return path


def paths_in(*tables: Mapping[str, Any]) -> list[Path]:
    """Those that a job with these keys of a study file would read."""
    used = [{name: value for name, value in keys.items() if name not in UNUSED_KEYS} for keys in tables]
    values = [each for keys in used for each in (*keys.values(), *(keys.get("tables") or {}).values())]
    return [each for each in values if isinstance(each, Path)]


def require_inside(paths: Iterable[Path], root: Path) -> None:
    """Also of every link in a folder, or below the fixed part of a pattern."""
    for path in dict.fromkeys(paths):
        parts = path.relative_to(root).parts if path.is_relative_to(root) else path.parts
        fixed = len(list(takewhile(lambda part: not _WILDCARD.search(part), parts)))
        # Either would lead on to paths that are not looked at here.
        if path.suffix.lower() == ".toml" or ".." in parts[fixed:]:
            problem = f"{quote(path.name)} is another study file, or a pattern that leaves its folder."
            raise InputError(problem, "Name the tables themselves.", kind="outside_studies")
        inside(path, root)
        is_pattern = fixed < len(parts) and not os.path.lexists(path)
        _require_links_inside(
            inside(path.parents[len(parts) - fixed - 1] if is_pattern else path, root), root, set()
        )


def _require_links_inside(top: Path, root: Path, seen: set[str]) -> None:
    if (real := os.path.realpath(top)) in seen:
        return
    seen.add(real)
    for folder, folders, files in os.walk(top):
        for path in (Path(folder, name) for name in (*folders, *files)):
            if path.is_symlink():
                _require_links_inside(inside(path, root), root, seen)
