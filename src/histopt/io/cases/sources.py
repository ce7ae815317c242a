"""Opening the tables of a case."""

import dataclasses
import os
from pathlib import Path

from histopt.errors import InputError
from histopt.io.cases.layouts import LAYOUTS
from histopt.io.cases.seen import take_watcher
from histopt.io.cases.whereabouts import Given, Whereabouts
from histopt.io.findings import Findings
from histopt.io.tables import Layout, Table, TableOptions, TableSource
from histopt.io.tables.grid import Grid
from histopt.io.tables.layout import Known
from histopt.io.tables.names import quote
from histopt.io.tables.reader import check_clauses, load_grid, sheet_pattern
from histopt.io.tables.stack import Stack, files_of
from histopt.io.tables.structure.header import Header
from histopt.io.tables.structure.shaping import Shaper
from histopt.messages import Flags

_MOST_TRIED, _LARGEST_TRIED = 8, 2**23  # strays, and bytes of each, for a table that is missing
_QUANTITIES = ("demand", "history")


class Sources:
    """Opens the tables of one case. A table that cannot be opened leaves a fault in `findings`."""

    def __init__(
        self,
        case: Path | None,
        given: Given,
        options: TableOptions,
        findings: Findings,
        symmetric: bool = False,
    ) -> None:
        self._where = where = Whereabouts(case, given, options, findings)
        self.place, self.findings = where.place, findings
        self._options, self._symmetric = options, symmetric
        self._shapers: dict[str, Shaper | Stack | None] = {}
        self._opened: list[Table] = []
        self._seen = take_watcher()
        self._by_product = False
        if where.lone is not None:
            self._take_lone(where.lone)

    def _take_lone(self, path: Path) -> None:
        """A file of orders is the history. One with no sign of a date is the demand."""
        self._where.tables["history"] = path
        shaper = self._shaper("history")
        if not isinstance(shaper, Shaper) or "date" in shaper.header.fields:
            return
        try:
            Shaper(shaper.whole, shaper.layout, self._options, Findings()).table({})
        except InputError as error:
            fault = error.faults[0]
            if fault.kind == "missing_column" and not any(
                text.startswith("date=") for _, text in fault.flags
            ):
                del self._shapers["history"]
                (self._seen or {}).pop(("history", shaper.grid.source), None)
                self._where.tables["demand"] = self._where.tables.pop("history")

    def expect_products(self) -> None:
        """From now on the demand and the history may have a product column. Otherwise it means nothing."""
        self._by_product = True
        self._shapers.pop("history", None)
        self._shapers.pop("demand", None)

    def leave_out(self, name: str, reason: str) -> None:
        """For a table that was found in the case, and is of no use."""
        source = self._where.tables.pop(name, None) or self._where.sheets.pop(name)
        self.findings.note(f"Ignored {source}: {reason}.", kind="files_ignored", table=name, place="")

    def has(self, name: str) -> bool:
        return name in self._where.tables or name in self._where.sheets

    def is_named(self, name: str) -> bool:
        """Whether the user said where the table is."""
        return name in self._where.named

    @property
    def files(self) -> tuple[Path, ...]:
        book = self._where.book
        paths = [table for table in self._where.tables.values() if isinstance(table, str | os.PathLike)]
        paths = [file for path in paths for file in files_of(path) or [Path(path)]]
        return tuple(
            dict.fromkeys(Path(path).resolve() for path in [*paths, *([book.source] if book else [])])
        )

    def hint(self, name: str) -> str:
        """The end of a message about a missing table."""
        close = self._where.lookalike(name)
        return "." if close is None else f"; if {quote(close)} is that table, rename it."

    def flags_for(self, *names: str) -> Flags:
        """The flag that takes an unread file or sheet for the first of these tables that it fits."""
        where = self._where
        for name in names:
            if stray := where.lookalike(name):
                return (where.flag_for(name, stray),)
        for name in names:
            fitting = [stray for stray in where.strays[:_MOST_TRIED] if self._fits(name, stray)]
            if where.folder and name == "history" and len(fitting) == len(where.strays[:_MOST_TRIED]) > 1:
                return () if where.tables else (("history", str(where.folder)),)
            if fitting:
                return (where.flag_for(name, fitting[0]),)
        return ()

    def customers_flags(self) -> Flags:
        """A list of places with their demand may have been taken for the sites alone."""
        source, sites = self._where.tables.get("sites"), self._opened[:1]
        has_demand = any(
            LAYOUTS["customers"].resembles("demand", text) for own in sites for text in own.spare
        )
        if not has_demand or self.has("customers") or not isinstance(source, Path | None):
            return ()
        if source is None:
            return (("sheet", f"customers={self._where.sheets['sites']}"),) if self.has("sites") else ()
        return (("tables", f"customers={source}"),)

    def _fits(self, name: str, stray: str) -> bool:
        """Whether it has the table's columns, or ones that could be they."""
        where, layout = self._where, LAYOUTS[name]
        try:
            if where.folder and (where.folder / stray).stat().st_size > _LARGEST_TRIED:
                return False
            source = where.folder / stray if where.folder else None
            Shaper(
                self._grid(source, stray, layout, self._options, Findings()),
                layout,
                self._options,
                Findings(),
            ).table({})
        except InputError as error:
            fault = error.faults[0]
            return fault.kind == "missing_column" and len(fault.flags) == fault.count("=HEADER") == 1
        except OSError:
            return False
        return True

    def open(self, name: str, known: Known, is_needed: bool = False) -> Table | None:
        """A strict table that lacks its columns is ignored, unless the user or another table asks for it."""
        before = len(self.findings.faults), len(self.findings.notes)
        if (shaper := self._shaper(name)) is not None:
            with shaper.findings.going_on():
                self._opened.append(table := shaper.table(known))
                table.relatives = self._opened
                if LAYOUTS[name].strict and not self.is_named(name):
                    table.findings.note(
                        f"read as the {name} table", f"--table {name}=none leaves it out", kind="table_used"
                    )
                self._note_summed_products(name, shaper, table)
                return table
        if LAYOUTS[name].strict and self.has(name) and not (is_needed or self.is_named(name)):
            self._ignore(name, *before)
        return None

    def _note_summed_products(self, name: str, shaper: Shaper | Stack, table: Table) -> None:
        is_summed = name in _QUANTITIES and not self._by_product
        if is_summed and isinstance(shaper, Shaper) and shaper.header.has("product") and not shaper.filters:
            table.findings.note(
                "summed its products, since no supply table names any.", kind="products_summed"
            )

    def _ignore(self, name: str, faults: int, notes: int) -> None:
        """A table that only has the name leaves a note in place of what it has said."""
        reason, *_ = self.findings.faults[faults:]
        is_near = reason.count("=HEADER") == 1 and len(LAYOUTS[name].required) > 2  # only one column is amiss
        del self.findings.faults[faults:], self.findings.notes[notes:], self._shapers[name]
        self._where.tables.pop(name, None)
        self._where.sheets.pop(name, None)
        self.findings.note(
            f"Ignored {reason}",
            kind="files_ignored",
            table=name,
            source=reason.source,
            place="",
            warning=is_near,
        )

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
                source = self._where.tables.get(name)
                files = None if source is None else files_of(source)
                if files is None and isinstance(source, str | os.PathLike) and sheet_pattern(layout, options):
                    files = [Path(source)]
                if files is not None:
                    self._shapers[name] = Stack(str(source), files, layout, options, findings, self._see)
                else:
                    grid = self._grid(source, self._where.sheets.get(name, ""), layout, options, findings)
                    self._see(name, grid, None)
                    self._shapers[name] = shaper = Shaper(grid, layout, options, findings)
                    self._see(name, grid, shaper.header)
        return self._shapers.get(name)

    def _see(self, name: str, grid: Grid, header: Header | None) -> None:
        if self._seen is not None:
            self._seen[name, grid.source] = grid, header

    def _grid(
        self,
        source: TableSource | None,
        sheet: str,
        layout: Layout,
        options: TableOptions,
        findings: Findings,
    ) -> Grid:
        if source is None:
            assert self._where.book is not None
            return self._where.book.grid(sheet)
        return load_grid(source, layout, options, findings)

    def _terms(self, name: str) -> tuple[Layout, TableOptions]:
        """The history has first claim on a clause: a 'type' or 'region' elsewhere means something else."""
        layout, options = LAYOUTS[name], self._options
        if self._symmetric and name == "costs":
            layout = dataclasses.replace(layout, rows_first=True)
        if self._by_product and name in _QUANTITIES:
            layout = dataclasses.replace(layout, optional=(*layout.optional, "product"))
        if name == "supply":  # it is read before the history, whose columns depend on it
            own = [
                each for each in options.filters if each.left.split(".")[0] in ("supply", "plant", "product")
            ]
            return layout, dataclasses.replace(options, where=own)
        history = None if name == "history" else self._shaper("history")
        if history is None:
            return layout, options
        synonyms = dict(layout.synonyms)
        shared = ("customer", "product") if self._by_product and "product" in layout.fields else ("customer",)
        for clause in history.used.intersection(options.renamings):
            synonyms[clause.left] = (*synonyms.get(clause.left, ()), clause.right)
        return dataclasses.replace(layout, synonyms=synonyms), dataclasses.replace(
            options,
            columns=[
                clause for clause in options.renamings if clause not in history.used or "+" in clause.right
            ],
            where=[
                clause for clause in options.filters if clause not in history.used or clause.left in shared
            ],
        )
