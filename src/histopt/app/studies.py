"""A study is a folder with a study.toml, which the command line reads too."""

import hashlib
import itertools
import json
import os
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from histopt.api.study_file import StudyFile, read_study, write_study
from histopt.app.confinement import inside, is_inside, paths_in, require_inside, safe_name
from histopt.io.cases.layouts import LAYOUTS
from histopt.io.options import CaseOptions
from histopt.io.tables.stack import WORKBOOKS, files_of, title_of
from histopt.option import declared

Keys = dict[str, Any]
STUDY_FILE = "study.toml"
READING_KEYS = ("case", *declared(CaseOptions))
SET_ASIDE = "set-aside"  # whatever the user removes or replaces goes here


@dataclass(frozen=True)
class Study:
    root: Path  # the studies' folder, resolved
    folder: Path

    @property
    def name(self) -> str:
        return self.folder.name

    def path(self, *parts: str) -> Path:
        return inside(self.folder.joinpath(*parts), self.root)

    def relative(self, path: Path) -> str:
        return Path(os.path.relpath(path, self.folder)).as_posix()

    def read(self) -> StudyFile:
        found = read_study(self.path(STUDY_FILE))
        require_inside(paths_in(found.options, *found.scenarios.values()), self.root)
        return found

    def save(self, options: Mapping[str, Any], scenarios: Mapping[str, Mapping[str, Any]]) -> None:
        """A file with comments was written by hand, and is kept."""
        require_inside(paths_in(options, *scenarios.values()), self.root)
        path = self.path(STUDY_FILE)
        if path.exists() and re.search(rb'(?m)^(?:[^"#\n]|"[^"\n]*")*#', path.read_bytes()):
            shutil.copy2(path, self._aside(path.name))
        write_study(path, options, scenarios)

    def uploads(self, folder: str = "files") -> list[Path]:
        found = sorted(self.path(folder).glob("[!.]*"))
        return [path for path in found if is_inside(path, self.root) and path.is_file()]

    def tables(self, options: Mapping[str, Any]) -> list[Path]:
        """The files that are read, or could be."""
        named = files_in({key: options[key] for key in READING_KEYS if key in options})
        return list(dict.fromkeys([*named, *filter(title_of, self.uploads())]))

    def own_case(self) -> Path:
        """The uploaded files as a case: the one workbook that is not named after a table, or their folder."""
        files = list(filter(title_of, self.uploads()))
        books = [path for path in files if path.suffix.lower() in WORKBOOKS]
        books = [path for path in books if len(files) == 1 or not table_named(path)]
        return books[0] if len(books) == 1 else self.path("files")

    def stamp(self, *tables: Mapping[str, Any]) -> str:
        """Changes with these keys and with the files that they name, but not when the folder moves."""

        def text(value: object) -> str:
            return self.relative(value) if isinstance(value, Path) else str(value)

        files = [
            (path, stat.st_size, stat.st_mtime_ns)
            for keys in tables
            for path in files_in(keys)
            if (stat := path.stat())
        ]
        return hashlib.sha256(json.dumps([tables, files], default=text, sort_keys=True).encode()).hexdigest()

    def set_aside(self, path: Path) -> None:
        path.rename(self._aside(path.name))

    def _aside(self, name: str) -> Path:
        self.path(SET_ASIDE).mkdir(exist_ok=True)
        return free_path(self.path(SET_ASIDE), name)


def table_named(path: Path) -> str | None:
    return next((name for name, layout in LAYOUTS.items() if layout.is_called(title_of(path) or "")), None)


def files_in(keys: Mapping[str, Any]) -> Iterator[Path]:
    for path in paths_in(keys):
        if path == keys.get("case") and path.is_dir():  # its other folders may hold results
            yield from (each for each in sorted(path.glob("[!.]*")) if title_of(each) and each.is_file())
            yield from files_of(path / "history") or ()
        else:
            yield from files_of(path) or [path] * path.is_file()


def free_path(folder: Path, name: str) -> Path:
    stem, suffix = os.path.splitext(name)  # noqa: PTH122
    names = itertools.chain([name], (f"{stem} ({count}){suffix}" for count in itertools.count(2)))
    return next(folder / each for each in names if not os.path.lexists(folder / each))


def all_studies(root: Path) -> list[Study]:
    """The one that was last changed comes first."""
    changed = {}
    for folder in root.glob("[!.]*"):
        with suppress(OSError):
            if is_inside(folder, root):
                changed[Study(root, folder)] = (folder / STUDY_FILE).lstat().st_mtime
    return sorted(changed, key=changed.__getitem__, reverse=True)


def folder_name(text: str) -> str:
    return safe_name(re.sub(r"[./\\]+", " ", text)) or "study"


def new_study(root: Path, name: str) -> Study:
    study = Study(root, free_path(root, folder_name(name)))
    study.path("files").mkdir(parents=True)
    study.save({"case": study.path("files")}, {})
    return study
