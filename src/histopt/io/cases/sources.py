"""Where each table of a case is: in a folder, in a workbook, or given by itself."""

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path

from histopt.errors import InputError
from histopt.io.cases.layouts import LAYOUTS
from histopt.io.content import read_bytes
from histopt.io.findings import Findings
from histopt.io.tables import Layout, Table, TableOptions, TableSource
from histopt.io.tables.formats.workbook import Workbook, is_workbook
from histopt.io.tables.layout import Known
from histopt.io.tables.names import header_key, nearest, quote, quote_some
from histopt.io.tables.reader import check_clauses, load_grid
from histopt.io.tables.stack import WORKBOOKS, Stack, files_of, title_of
from histopt.io.tables.structure.shaping import Shaper
from histopt.words import counted


class Sources:
    """Opens the tables of one case. A table that cannot be opened leaves a fault in `findings`."""

    def __init__(
        self, case: Path | None, given: Mapping[str, TableSource], options: TableOptions, findings: Findings
    ) -> None:
        self.place = "the case" if case is None else str(case)
        self.findings = findings
        self._options = options
        self._tables: dict[str, TableSource] = dict(given)
        self._book: Workbook | None = None
        self._sheets: dict[str, str] = {}
        self._shapers: dict[str, Shaper | Stack | None] = {}
        self._opened: list[Table] = []
        self._strays: list[str] = []
        if case is not None and os.path.isdir(case):  # noqa: PTH112  (Path.is_dir raises on overlong names)
            self._look_in_folder(case)
        elif case is not None:
            self._look_in_workbook(case)

    def has(self, name: str) -> bool:
        return name in self._tables or name in self._sheets

    @property
    def files(self) -> tuple[Path, ...]:
        paths = [table for table in self._tables.values() if isinstance(table, str | os.PathLike)]
        paths = [file for path in paths for file in files_of(path) or [Path(path)]]
        return tuple(Path(path).resolve() for path in [*paths, *([self._book.source] if self._book else [])])

    def hint(self, name: str) -> str:
        """The end of a message about a missing table."""
        close = nearest(name, self._strays)
        return "." if close is None else f"; if {quote(close)} is that table, rename it."

    def open(self, name: str, known: Known) -> Table | None:
        shaper = self._shaper(name)
        if shaper is None:
            return None
        with shaper.findings.going_on():
            self._opened.append(shaper.table(known))
            self._opened[-1].relatives = self._opened
            return self._opened[-1]
        return None

    def close(self) -> None:
        """Report the clauses that no table answered to, and let go of the cells that were not needed."""
        shapers = [shaper for shaper in self._shapers.values() if shaper is not None]
        if shapers and len(shapers) == len(self._shapers):
            check_clauses(self._options, shapers, self.findings)
        self._shapers.clear()

    def _shaper(self, name: str) -> Shaper | Stack | None:
        if self.has(name) and name not in self._shapers:
            self._shapers[name] = None
            layout, options = self._terms(name)
            findings = self.findings.about(name)
            with findings.going_on():
                if self._book and name in self._sheets:
                    grid = self._book.grid(self._sheets[name])
                elif (files := files_of(self._tables[name])) is not None:
                    self._shapers[name] = Stack(str(self._tables[name]), files, layout, options, findings)
                    return self._shapers[name]
                else:
                    grid = load_grid(self._tables[name], layout, options, findings)
                self._shapers[name] = Shaper(grid, layout, options, findings)
        return self._shapers.get(name)

    def _terms(self, name: str) -> tuple[Layout, TableOptions]:
        """The history has first claim on a clause: a 'type' or 'region' elsewhere means something else."""
        layout, options = LAYOUTS[name], self._options
        history = None if name == "history" else self._shaper("history")
        if history is None:
            return layout, options
        synonyms = dict(layout.synonyms)
        for clause in history.used.intersection(options.renamings):
            synonyms[clause.left] = (*synonyms.get(clause.left, ()), clause.right)
        return dataclasses.replace(layout, synonyms=synonyms), dataclasses.replace(
            options,
            columns=[clause for clause in options.renamings if clause not in history.used],
            where=[
                clause
                for clause in options.filters
                if clause not in history.used or clause.left == "customer"
            ],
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
        found = self._sort_out(titles, "file")
        books = [folder / name for name in titles if name.lower().endswith(WORKBOOKS)]
        if not found and len(books) == 1:
            self._look_in_workbook(books[0])
            return
        self._tables |= {name: folder / file for name, file in found.items()}
        self._note_strays("file")

    def _look_in_workbook(self, path: Path) -> None:
        if not os.path.exists(path):  # noqa: PTH110
            raise InputError(
                "there is no such folder or file",
                "'histopt example DIR' writes a sample case",
                kind="no_file",
                source=str(path),
            )
        content = read_bytes(path)
        if not is_workbook(content):
            raise InputError(
                "a case is a folder of tables or a workbook",
                "give the folder, or for a benchmark file add --format orlib, holmberg or avella",
                kind="not_a_case",
                source=str(path),
            )
        self._book = Workbook(content, str(path), self.findings)
        self._sheets = self._sort_out({sheet: sheet for sheet in self._book.sheets}, "sheet")
        self._note_strays("sheet")

    def _sort_out(self, titles: dict[str, str], kind: str) -> dict[str, str]:
        """Which file or sheet holds each table that was not given by itself."""
        found = {}
        for name, layout in LAYOUTS.items():
            exact = [entry for entry, title in titles.items() if header_key(title) == name]
            entries = exact or [entry for entry, title in titles.items() if layout.is_called(title)]
            if len(entries) > 1 and name not in self._tables:
                raise InputError(
                    f"the {kind}s {quote_some(entries)} could each be the {name} table",
                    "keep one",
                    kind="ambiguous_table",
                    source=self.place,
                    table=name,
                )
            if entries:
                found[name] = entries[0]
        given = {Path(table).name for table in self._tables.values() if isinstance(table, str | os.PathLike)}
        self._strays = [entry for entry in titles if entry not in found.values() and entry not in given]
        return {name: entry for name, entry in found.items() if name not in self._tables}

    def _note_strays(self, kind: str) -> None:
        if not self._strays:
            return
        hints = [
            f" If {quote(close)} is the {name} table, rename it."
            for name in LAYOUTS
            if not self.has(name) and (close := nearest(name, self._strays, likeness=0.5))
        ]
        ignored = f"{counted(len(self._strays), kind)}: {quote_some(self._strays)}"
        self.findings.note(f"ignored {ignored}.{''.join(hints)}", kind="files_ignored", source=self.place)


def tables_in(folder: Path) -> set[str]:
    """The tables of a case that the files in a folder are named after."""
    titles = [title for path in folder.glob("*") if (title := title_of(path))]
    return {name for name, layout in LAYOUTS.items() if any(map(layout.is_called, titles))}
