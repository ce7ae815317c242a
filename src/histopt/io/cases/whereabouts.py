"""Which file or sheet holds each table of a case: by its name, or as the user says."""

import os
from collections.abc import Mapping
from pathlib import Path

from histopt.errors import InputError
from histopt.io.cases.layouts import LAYOUTS
from histopt.io.content import read_bytes
from histopt.io.findings import Findings
from histopt.io.tables import TableOptions, TableSource
from histopt.io.tables.formats.workbook import Workbook, is_workbook
from histopt.io.tables.names import header_key, quote, quote_some
from histopt.io.tables.reader import fits_pattern
from histopt.io.tables.stack import WORKBOOKS, files_of, title_of
from histopt.messages import flag_words
from histopt.words import command_line, counted

Given = Mapping[str, TableSource | None]  # None leaves a table out


class Whereabouts:
    def __init__(self, case: Path | None, given: Given, options: TableOptions, findings: Findings) -> None:
        self.place = "the case" if case is None else str(case)
        self.tables = {name: source for name, source in given.items() if source is not None}
        self.book: Workbook | None = None  # the case's own, which holds `sheets`
        self.sheets: dict[str, str] = {}
        self.strays: list[str] = []  # the sheets of `book`, or else the files of `folder`, that are not read
        self.folder: Path | None = None
        self.lone: Path | None = None  # a file that is the whole case, and so holds its demand
        aimed = [name for name in LAYOUTS if name in options.sheets or name in options.blocks]
        self.named = {*self.tables, *aimed}
        self._given, self._findings = given, findings
        self._home: Path | None = None  # the one file in which --sheet and --cells look
        if case is not None and os.path.isdir(case):  # noqa: PTH112  (Path.is_dir raises on overlong names)
            self._look_in_folder(case)
        elif case is not None:
            self._look_in_file(case, options)
        for name in aimed:
            if name not in given and (name in options.sheets or name not in self.sheets):
                self._aim(name, name in options.sheets)
        if self._home and not (self.sheets or self._home in map(_path, self.tables.values())):
            self._take_for_demand(self._home)
        self._note_strays()

    def _aim(self, name: str, names_sheet: bool) -> None:
        self.sheets.pop(name, None)
        books = {
            path for path in map(_path, self.tables.values()) if path and path.suffix.lower() in WORKBOOKS
        }
        if self.folder is not None:
            books |= {self.folder / file for file in self.strays if file.lower().endswith(WORKBOOKS)}
        home = self._home or (books.pop() if len(books) == 1 else None)
        if name not in self.tables and home is None:
            raise InputError(
                f"--sheet or --cells names the {name} table, but not its file",
                f"add --table {name}=FILE",
                kind="missing_table",
                source=self.place,
                table=name,
            )
        if name not in self.tables and home is not None:
            self.tables[name] = home
            self.strays = [
                entry for entry in self.strays if entry != home.name and (self.folder or names_sheet)
            ]

    def _take_for_demand(self, path: Path) -> None:
        title = title_of(path) or ""
        if self.book is None and any(LAYOUTS[name].is_called(title) for name in ("sites", "costs")):
            raise InputError(
                "a case of one file is a table of orders",
                "give the folder that holds this one",
                kind="not_a_case",
                source=str(path),
            )
        if "history" not in self._given and "demand" not in self.tables:
            self.lone, self.strays = path, []
        elif self.book is None:
            raise InputError(
                "a case of one file is its history, but another table gives the demand",
                f"say what this file is, as in --table sites={path}",
                kind="not_a_case",
                source=str(path),
            )

    def _look_in_folder(self, folder: Path) -> None:
        try:
            paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
        except OSError as error:
            raise InputError(
                f"cannot be read ({error.strerror})",
                "check its permissions",
                kind="unreadable_file",
                source=str(folder),
            ) from None
        titles = {path.name: title for path in paths if (title := title_of(path))}
        if not any(map(LAYOUTS["history"].is_called, titles.values())):
            titles |= {
                path.name: path.name for path in paths if path.name.lower() == "history" and files_of(path)
            }
        files = [
            file
            for path in filter(None, map(_path, self.tables.values()))
            for file in files_of(path) or [path]
        ]
        found = self._sort_out(titles, {file.name for file in files}, "file")
        books = [folder / name for name in self.strays if name.lower().endswith(WORKBOOKS)]
        if not found and len(books) == 1:
            self._look_in_file(books[0], TableOptions())
            return
        if not found and not self.tables and len(self.strays) == 1:
            self._home = folder / self.strays[0]
        self.folder = folder
        self.tables |= {name: folder / file for name, file in found.items()}

    def _look_in_file(self, path: Path, options: TableOptions) -> None:
        if not os.path.exists(path):  # noqa: PTH110
            if files_of(path):
                self._home = path
                return
            raise InputError(
                "there is no such folder or file",
                "'histopt example DIR' writes a sample case",
                kind="no_file",
                source=str(path),
            )
        content, self._home = read_bytes(path), path
        if is_workbook(content):
            self.book = Workbook(content, str(path), self._findings)
            taken = {
                sheet
                for sheet in self.book.sheets
                if header_key(sheet) in map(header_key, options.sheets.values())
                or any(fits_pattern(sheet, pattern) for pattern in options.sheets.values())
            }
            self.sheets = self._sort_out({sheet: sheet for sheet in self.book.sheets}, taken, "sheet")
        elif _is_benchmark(content):
            raise InputError(
                "a case is a folder of tables, a workbook or a table of orders",
                "for a benchmark file add --format orlib, holmberg or avella",
                kind="not_a_case",
                source=str(path),
            )

    def _sort_out(self, titles: dict[str, str], taken: set[str], kind: str) -> dict[str, str]:
        """The entry of each table that the user did not place. A `taken` one must bear its very name."""
        found = {}
        for name, layout in LAYOUTS.items():
            exact = [entry for entry, title in titles.items() if header_key(title) == name]
            entries = exact or [
                e for e, title in titles.items() if layout.is_called(title) and e not in taken
            ]
            if len(entries) > 1 and name not in self._given and name not in self.named:
                raise InputError(
                    f"the {kind}s {quote_some(entries)} could each be the {name} table",
                    f"keep one, or choose with --{kind.replace('file', 'table')} {name}={kind.upper()}",
                    kind="ambiguous_table",
                    source=self.place,
                    table=name,
                )
            if entries:
                found[name] = entries[0]
        self.strays = [entry for entry in titles if entry not in found.values() and entry not in taken]
        return {name: entry for name, entry in found.items() if name not in self._given}

    def flag_for(self, name: str, stray: str) -> tuple[str, str]:
        return ("tables", f"{name}={self.folder / stray}") if self.folder else ("sheet", f"{name}={stray}")

    def lookalike(self, name: str) -> str | None:
        """A file or sheet that is not read, and whose name is much like this table's."""
        titles = {stray: (self.folder and title_of(Path(stray))) or stray for stray in self.strays}
        return next((stray for stray, title in titles.items() if LAYOUTS[name].is_nearly_called(title)), None)

    def _note_strays(self) -> None:
        if not self.strays:
            return
        absent = [
            name
            for name in LAYOUTS
            if not (name in self.tables or name in self.sheets or name in self._given)
        ]
        alike = {name: stray for name in absent if (stray := self.lookalike(name))}
        hints = [
            f" If {quote(stray)} is the {name} table, rename it, or give "
            f"{command_line(flag_words((self.flag_for(name, stray),)))}."
            for name, stray in alike.items()
        ]
        ignored = (
            f"{counted(len(self.strays), 'file' if self.folder else 'sheet')}: {quote_some(self.strays)}"
        )
        self._findings.note(
            f"ignored {ignored}.{''.join(hints)}",
            kind="files_ignored",
            source=self.place,
            warning="sites" in alike,
        )


def _path(source: TableSource) -> Path | None:
    return Path(source) if isinstance(source, str | os.PathLike) else None


def _is_benchmark(content: bytes) -> bool:
    """Such a file opens with its two sizes."""
    words = content[:200].removeprefix(b"\xef\xbb\xbf").split()[:2]
    return len(words) == 2 and all(word.rstrip(b".").isdigit() for word in words)


def tables_in(folder: Path) -> set[str]:
    """The tables of a case that the files in a folder are named after."""
    titles = [title for path in folder.glob("*") if (title := title_of(path))]
    return {name for name, layout in LAYOUTS.items() if any(map(layout.is_called, titles))}
