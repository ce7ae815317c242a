"""One table from many files: a folder of them, or a pattern such as orders-*.csv."""

import glob
import itertools
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from histopt.errors import InputError
from histopt.io import limits
from histopt.io.findings import Findings
from histopt.io.tables.cells import Cells, Shapes, as_objects
from histopt.io.tables.column import Column
from histopt.io.tables.grid import Grid
from histopt.io.tables.layout import FILE, Known, Layout
from histopt.io.tables.names import cell_text, header_key, quote, quote_some
from histopt.io.tables.options import TableOptions
from histopt.io.tables.reader import TableSource, load_grids, sheet_pattern
from histopt.io.tables.structure.header import Header
from histopt.io.tables.structure.shaping import Shaper
from histopt.io.tables.table import Table
from histopt.io.tables.values.date_spellings import readings
from histopt.messages import Details, Note
from histopt.words import counted

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".parquet", *WORKBOOKS)
_YEAR = r"((?:19|20)\d\d)"
_DATES_IN_NAMES = [
    re.compile(rf"(?<!\d){pattern}(?!\d)")
    for pattern in (
        rf"{_YEAR}[-_.]?(W\d\d|Q\d|[01]\d)(?:[-_.]?([0-3]\d))?",
        r"(\d\d?\.\d\d?\.\d{4})",  # dots put the day first
        rf"(\d\d?)[-_](\d\d?)[-_]{_YEAR}",
        rf"(?:(\d\d?)[-_. ]*)?([^\W\d_]+)[-_., ]*(?:(\d\d?)[-_., ]+)?{_YEAR}",  # with the month's name
        rf"([WQ]?\d\d?)[-_. ]{_YEAR}",
    )
]
_NOTES_SHOWN = 3  # of one kind, where each file has its own


def title_of(path: Path) -> str | None:
    """A table file's name without its suffixes."""
    name = Path(path.stem if path.suffix.lower() == ".gz" else path.name)
    return name.stem if name.suffix.lower() in _SUFFIXES else None


def files_of(source: TableSource) -> list[Path] | None:
    """The table files of a folder or a pattern, in the order of their names. None for any other source."""
    if not isinstance(source, str | os.PathLike):
        return None
    if os.path.isdir(source):  # noqa: PTH112  (Path.is_dir raises on overlong names)
        found = glob.glob("**", root_dir=source, recursive=True)  # noqa: PTH207  (passes over hidden ones)
        paths = [Path(source, name) for name in found if title_of(Path(name))]
    elif re.search(r"[*?]|\[.+\]", os.fspath(source)) and not os.path.exists(source):  # noqa: PTH110
        paths = list(map(Path, glob.glob(os.path.expanduser(source), recursive=True)))  # noqa: PTH111, PTH207
    else:
        return None
    return sorted(path for path in paths if path.is_file() and not path.name.startswith("~$"))


class Stack:
    """Stands in for a `Shaper`. Each file has its own header and form; numbers and dates are read as one."""

    def __init__(
        self,
        source: str,
        files: Sequence[Path],
        layout: Layout,
        options: TableOptions,
        findings: Findings,
        see: Callable[[str, Grid, Header | None], None],
    ) -> None:
        """`see` is shown each file's cells, and again once their header is found."""
        self._see = see
        self.findings, self._source, self._options = findings.about(layout.name, source), source, options
        self._own = Findings(findings.faults, [], layout.name)  # the files' notes, to be merged
        self._shapers: list[Shaper] = []
        self._dates: dict[Shaper, str] = {}  # of the files that have theirs only in their name
        self._empty: list[str] = []
        self._unfit: list[InputError] = []  # of sheets that a pattern took in
        for path in files:
            for grid in load_grids(path, layout, options, self._own):
                try:
                    self._shapers.append(self._shaper(grid, layout))
                except InputError as error:
                    self._pass_over(error, grid)
        if not self._shapers:
            raise InputError(
                "there is no table file with any rows",
                "check the folder or the pattern",
                kind="no_file",
                source=source,
            )
        self.grid, self.header = replace(self._shapers[0].grid, source=source), self._shapers[0].header
        self.used = frozenset(clause for shaper in self._shapers for clause in shaper.used)

    def _shaper(self, grid: Grid, layout: Layout) -> Shaper:
        self._see(layout.name, grid, None)
        shaper = Shaper(grid, layout, self._options, self._own)
        lacking = [name for name in layout.required if name not in shaper.header.fields]
        by_sheet = sheet_pattern(layout, self._options) is not None
        if lacking == ["date"] and (named := _date_in_name(grid, self._source, by_sheet)):
            undated = tuple(name for name in layout.required if name != "date")
            shaper = Shaper(grid, replace(layout, required=undated), self._options, self._own)
            self._dates[shaper] = named
        shaper.unmet = {}
        self._see(layout.name, grid, shaper.header)
        return shaper

    def _pass_over(self, error: InputError, grid: Grid) -> None:
        """A day without orders leaves a file without rows, and a workbook may have a sheet of remarks."""
        has_others = len({shaper.grid.sheet for shaper in self._shapers if shaper.grid.file == grid.file}) > 1
        if error.faults[0].kind == "empty_table":
            self._empty.append(Path(grid.source).name)
        elif error.faults[0].kind == "missing_column" and has_others:
            self._unfit.append(error)
        else:
            raise error

    def table(self, known: Known) -> Table:
        self._check_filters()
        tables = []
        for shaper in self._shapers:
            try:
                tables.append(self._named(shaper, shaper.table(known)))
            except InputError as error:
                self._pass_over(error, shaper.grid)
        if self._unfit and not tables:
            raise self._unfit[0]
        for clause, unmet in (self._shapers[0].unmet or {}).items():
            if all(clause in (shaper.unmet or {}) for shaper in self._shapers if shaper.tested):
                raise unmet
        if not sum(map(len, tables)):
            problem = "no row passes --where" if tables else "no file has any rows"
            raise InputError(problem, "check the files", kind="empty_table", source=self._source)
        limits.TABLE_ROWS.enforce(sum(map(len, tables)), self._source)
        self._note(tables)
        self._warn_of_mixed_columns()
        names = dict.fromkeys(name for table in tables for name in table.columns)
        columns = {
            name: _stacked([table.columns.get(name) or _constant("", table) for table in tables])
            for name in names
        }
        delimiters = {table.delimiter for table in tables}
        return Table(
            self._source,
            columns,
            self.findings,
            self._options,
            delimiters.pop() if len(delimiters) == 1 else None,
            wide=all(table.wide for table in tables),
            filtered=[column for table in tables for column in table.filtered],
            spare=tables[0].spare,
        )

    def _check_filters(self) -> None:
        filters = {clause for shaper in self._shapers for clause in shaper.filters}
        for shaper in self._shapers:
            for clause in filters.difference(shaper.filters):
                raise InputError(
                    f"--where {clause}: there is no column {quote(clause.left)}, as there is in other files",
                    "add it, or leave this file out",
                    kind="bad_option",
                    source=shaper.grid.source,
                    value=str(clause),
                )

    def _named(self, shaper: Shaper, table: Table) -> Table:
        table.columns[FILE] = _constant(table.source, table)
        if shaper in self._dates:
            table.columns["date"] = _constant(self._dates[shaper], table)
        return table

    def _note(self, tables: list[Table]) -> None:
        first, last = (Path(table.source).name for table in (tables[0], tables[-1]))
        span = f"{quote(first)} to {quote(last)}" if len(tables) > 1 else quote(first)
        dated = " Dates were taken from the files' names." * bool(self._dates)
        empty = f" There are no rows in {quote_some(self._empty)}." * bool(self._empty)
        is_one_file = len(tables) > 1 and len({shaper.grid.file for shaper in self._shapers}) == 1
        files = counted(len(tables), "sheet" if is_one_file else "file")
        self.findings.note(f"read {files} as one table, {span}.{dated}{empty}", kind="files_stacked")
        if unfit := [Path(error.faults[0].source or "").name for error in self._unfit]:
            self.findings.note(
                f"ignored {counted(len(unfit), 'sheet')} without the table's columns: {quote_some(unfit)}.",
                kind="files_ignored",
                warning=True,
            )
        if tested := sum(shaper.tested for shaper in self._shapers):
            left_out = counted(sum(shaper.failed for shaper in self._shapers), "row")
            self.findings.note(f"--where left out {left_out} of {tested:,}.", kind="rows_filtered")
        alike: dict[str, list[Note]] = defaultdict(list)
        for note in self._own.notes:
            if note.kind != "rows_filtered":
                alike[note.removeprefix(f"{note.source}: ")].append(note)
        kinds = Counter[str]()
        for text, (note, *others) in alike.items():
            kinds[note.kind] += 1
            if kinds[note.kind] == _NOTES_SHOWN + 1:
                self.findings.note("more files have notes like the last.", kind="files_stacked")
            elif kinds[note.kind] <= _NOTES_SHOWN and others:
                self.findings.note(text, **Details(kind=note.kind, option=note.option))
            elif kinds[note.kind] <= _NOTES_SHOWN:
                self.findings.notes.append(note)

    def _warn_of_mixed_columns(self) -> None:
        """A header may be renamed. But where a file has both, they differ, as units and money do."""
        for name in self._shapers[0].layout.required:
            readers = {
                cell_text(shaper.header.cells[shaper.header.fields[name]]): shaper
                for shaper in self._shapers[::-1]
                if name in shaper.header.fields
            }
            for (own, both), (other, one) in itertools.permutations(readers.items(), 2):
                if header_key(own) != header_key(other) and both.header.has(other):
                    first, second = (quote(Path(each.grid.source).name) for each in (one, both))
                    self.findings.note(
                        f"the {name} is {quote(other)} in {first}, but {quote(own)} in {second}, which has "
                        "both columns",
                        f"if they mean different things, choose one for all with --column {name}=HEADER",
                        kind="columns_differ",
                        warning=True,
                    )
                    break


def _date_in_name(grid: Grid, source: str, by_sheet: bool) -> str | None:
    """That of the sheet, the file or its own folders. The column decides which number is the day."""
    path = Path(grid.file)
    folders = [folder for folder in path.parent.parts if folder not in Path(source).parts]
    title = title_of(path) or path.name
    for name in (
        (grid.sheet or "") * by_sheet,
        title,
        "-".join([*folders[-2:], title]),
        "-".join(folders[-3:]),
    ):
        for match in itertools.chain.from_iterable(pattern.finditer(name) for pattern in _DATES_IN_NAMES):
            if readings(text := "-".join(filter(None, match.groups()))):
                return text
    return None


def _constant(text: str, table: Table) -> Column:
    """The same cell in each of the table's rows."""
    like = next(iter(table.columns.values()))
    return replace(like, own=Cells.of([text])[:, None], headers=as_objects([""]))


def _stacked(columns: Sequence[Column]) -> Column:
    parts = [column.cells for column in columns]
    numbers, values = pd.factorize(
        np.concatenate([part.shapes.values for part in parts]), use_na_sentinel=False
    )
    slots = np.zeros(len(values), dtype=np.int64)
    slots[numbers] = np.concatenate([part.shapes.slots for part in parts])
    starts = np.cumsum([0, *(len(part.shapes.values) for part in parts)])
    codes = [numbers[start + part.codes].astype(np.int32) for start, part in zip(starts, parts, strict=False)]
    cells = Cells(Shapes(values, slots), np.concatenate(codes), np.concatenate([p.digits for p in parts]))
    rows = np.concatenate([column.for_each_row(column.rows).astype(np.int32) for column in columns])
    headers = columns[0].headers
    if len(headers) > 1 or any(column.headers.tolist() != headers.tolist() for column in columns):
        headers = np.concatenate([column.for_each_row(column.headers) for column in columns])[:, None]
    return Column(cells[:, None], rows[:, None], headers, (len(cells), 1))
