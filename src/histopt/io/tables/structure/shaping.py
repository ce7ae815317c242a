"""Finding the table in a grid."""

import re
from dataclasses import replace

import numpy as np

from histopt.arrays import Bools, Ints
from histopt.errors import InputError
from histopt.io.findings import Findings
from histopt.io.tables.blocks import cut
from histopt.io.tables.cells import Cells, as_index, as_objects
from histopt.io.tables.column import Column
from histopt.io.tables.corrections import corrected
from histopt.io.tables.grid import Grid, Unread, any_in_row
from histopt.io.tables.layout import EXACT_FIELDS, REST, TIME_FIELDS, Known, Layout
from histopt.io.tables.names import cell_text, header_key, quote, quote_some
from histopt.io.tables.options import Clause, TableOptions
from histopt.io.tables.structure import body, marks
from histopt.io.tables.structure.filters import matching_rows
from histopt.io.tables.structure.header import SEARCHED_ROWS, find_header
from histopt.io.tables.structure.hints import holds_figures, missing_columns
from histopt.io.tables.structure.joins import joined, under
from histopt.io.tables.structure.matrix import Matrix, find_matrix, place_columns
from histopt.io.tables.table import Table
from histopt.words import counted

# The columns in which a total row has sums, even where they mean nothing.
_AMOUNTS = ("capacity", "fixed_cost", "demand", "unit_cost", "forecast", "frequency", "lat", "lon", "x", "y")
_MOST_EXAMINED = 100  # of the columns that are not read
_PARTS_OF_YEAR = {"month": "-", "ماه": "-", "week": "-W", "هفته": "-W", "quarter": "-Q"}


class Shaper:
    """Finds the header at once, and the rest of the table when asked."""

    def __init__(self, grid: Grid, layout: Layout, options: TableOptions, findings: Findings) -> None:
        self.whole = grid
        grid, edits = corrected(grid, options.edits, findings.about(layout.name, grid.source))
        if block := options.blocks.get(layout.name, options.blocks.get("")):
            grid = cut(grid, block)
        self.grid, self.layout, self.options = grid, layout, options
        self.findings = findings.about(layout.name, grid.source)
        self.filled = grid.cells.filled
        self._rows = np.flatnonzero(any_in_row(self.filled))
        if not len(self._rows):
            raise InputError(
                "it is empty",
                f"the {layout.name} table needs {', '.join(layout.required)}",
                kind="empty_table",
                source=grid.source,
            )
        renamings = self._unprefixed(options.renamings)
        self.header = header = find_header(grid, self._rows, layout, [*renamings.values()])
        self.filters = {
            typed: clause
            for typed, clause in self._unprefixed(options.filters).items()
            if header.find(clause.left) is not None
        }
        renamed = [
            typed
            for typed, clause in renamings.items()
            if clause.left in header.fields and header.has(clause.right)
        ]
        self.used = frozenset([*renamed, *self.filters, *edits])  # the clauses that it answers to, as typed
        self.unmet: dict[Clause, InputError] | None = None  # for one of many files: see `matching_rows`
        self.tested = self.failed = 0  # rows, by --where

    def _unprefixed(self, clauses: list[Clause]) -> dict[Clause, Clause]:
        """Each clause, and the same without a leading 'sites.' that names this table."""
        prefix = self.layout.name + "."
        return {
            clause: Clause(clause.left.removeprefix(prefix), clause.operator, clause.right)
            for clause in clauses
        }

    def _other_columns(self) -> set[int]:
        """Those that are read for a test or a joined name."""
        header, tested = self.header, [clause.left for clause in self.filters.values()]
        own = [header.joined(name) or [header.find(name) or 0] for name in tested]
        return {column for columns in (*own, *header.joins.values()) for column in columns}

    @property
    def _holds_orders(self) -> bool:
        return self.layout.matrix_of == "demand"

    def unread(self) -> Unread | None:
        """From the first rows of a file alone, if those settle it."""
        header, fields = self.header, self.header.fields
        if (
            self.grid.is_cut
            or len(self._rows) < SEARCHED_ROWS
            or any(name not in fields for name in self.layout.required)
        ):
            return None
        read = {*fields.values(), header.year_column, *self._other_columns()}
        columns = [column for column in range(len(header.cells)) if column not in read]
        if self._holds_orders:
            telling = marks.telling_columns(self.grid, header, self._rows[self._rows > header.row], columns)
            columns = [column for column in columns if column not in telling]
        keys = [fields[name] for name in self.layout.keys if name in fields]
        return Unread(columns, keys, self.grid.cells[header.row]) if columns and keys else None

    def table(self, known: Known) -> Table:
        """A wide table comes out long, with one row for each of its cells."""
        grid, header, layout = self.grid, self.header, self.layout
        rows = body.data_rows(grid, header, self._rows, self.filled, self.findings)
        self._require(rows)
        matrix = find_matrix(grid, header, rows, layout, known)
        if matrix is None and any(name not in header.fields for name in layout.required):
            raise missing_columns(grid, header, rows, layout)
        body.check_widths(grid, header, rows, self.filled, self.findings)
        wanted, failed = self._wanted(rows, matrix, known)
        rows, filtered = rows[wanted], self._amounts(rows[failed], matrix)
        self._require(rows if self.unmet is None else np.flatnonzero(wanted | failed))

        columns = self._melted(rows, matrix) if matrix else self._columns(rows, header.fields)
        read = {*(matrix.keys if matrix else header.fields).values(), *(matrix.columns if matrix else ())}
        read |= {header.fields[name] for name in layout.places if name in columns} | self._other_columns()
        read |= self._join_years(rows, columns, matrix)
        self._note_meanings(matrix)
        others = [column for column in range(len(header.cells)) if column not in read]
        others = [column for column in others if self.filled[as_index(rows), column].any()]
        self._note_unread(others)
        if self._holds_orders and len(rows) and not matrix:
            columns |= self._marks(rows)
        figures = [column for column in others[:_MOST_EXAMINED] if holds_figures(grid, rows, column)]
        spare = tuple(filter(None, map(cell_text, header.cells[figures])))
        return Table(
            grid.source,
            columns,
            self.findings,
            self.options,
            grid.delimiter,
            bool(matrix),
            filtered=filtered,
            spare=spare,
        )

    def _marks(self, rows: Ints) -> dict[str, Column]:
        """What the other columns say of each line. The header of the rest is that of its order numbers."""
        grid, header = self.grid, self.header
        others = [column for column in range(len(header.cells)) if column not in header.fields.values()]
        others = [column for column in others if header.cells[column] != ""]  # such as a frame's index
        if not others:
            return {}
        keys = [header.fields[name] for name in self.layout.keys if name in header.fields]
        numbering = marks.order_number_column(grid, rows, others[:_MOST_EXAMINED], keys)
        found = {REST: (marks.rest_of_rows(grid, rows, others), numbering)}
        for name, (column, marked) in marks.find_marks(grid, header, rows, others[:_MOST_EXAMINED]).items():
            cells = grid.cells[as_index(rows), column]
            found[name] = Cells(cells.shapes, cells.codes * marked, cells.digits * marked), column
        numbers = rows[:, None] + grid.row_number(0)
        return {
            name: Column(
                cells[:, None],
                numbers,
                as_objects(["" if column is None else header.cells[column]]),
                (len(rows), 1),
            )
            for name, (cells, column) in found.items()
        }

    def _amounts(self, rows: Ints, matrix: Matrix | None) -> list[Column]:
        if not len(rows) or not self._holds_orders:
            return []
        return [(self._melted(rows, matrix) if matrix else self._columns(rows, self.header.fields))["demand"]]

    def _require(self, rows: Ints) -> None:
        if not len(rows):
            missing = [name for name in self.layout.required if name not in self.header.fields]
            lacks = "no rows of data below the header" + (
                f", and no column {quote(missing[0])}" if missing else ""
            )
            raise InputError(
                f"there are {lacks}",
                f"fill in the {self.layout.name} table",
                kind="empty_table",
                source=self.grid.source,
            )

    def _wanted(self, rows: Ints, matrix: Matrix | None, known: Known) -> tuple[Bools, Bools]:
        """Of the rows that are no totals, those that pass --where and those that fail it."""
        fields = self.header.fields
        if matrix:
            keys, amounts = matrix.keys, [matrix.columns]
        else:
            keys = {
                name: fields[name] for name in self.layout.keys if name in fields and name not in EXACT_FIELDS
            }
            amounts = [[fields[name]] for name in _AMOUNTS if name in fields]
        totals, doubtful = body.total_rows(self.grid, rows, keys, amounts, known)
        kept = ~totals
        if self.filters and kept.any():
            tests = [*self.filters.values()]
            passed = matching_rows(self.grid, self.header, rows[kept], tests, self.options, self.unmet)
            kept[kept] = passed
            self.tested, self.failed = len(passed), int((~passed).sum())
            left_out = counted(self.failed, "row")
            self.findings.note(f"--where left out {left_out} of {len(passed):,}.", kind="rows_filtered")
        body.report_totals(self.grid, rows, totals, doubtful & kept, self.findings)
        return kept, ~(kept | totals)

    def _columns(self, rows: Ints, fields: dict[str, int], width: int = 1) -> dict[str, Column]:
        numbers, header = rows[:, None] + self.grid.row_number(0), self.header
        own = {name: header.joins.get(name, [column]) for name, column in fields.items()}
        return {
            name: Column(
                under(self.grid, rows, columns, name in TIME_FIELDS)[:, None],
                numbers,
                as_objects(["+".join(map(cell_text, header.cells[columns]))]),
                (len(rows), width),
            )
            for name, columns in own.items()
        }

    def _melted(self, rows: Ints, matrix: Matrix) -> dict[str, Column]:
        assert self.layout.matrix_of is not None
        grid, top, extent = self.grid, np.array([self.header.row]), (len(rows), len(matrix.columns))
        headers, first = self.header.cells[matrix.columns], grid.row_number(0)

        def apart(column: Column) -> Column:
            """With cells of its own, in one piece: the grid can go, and reading them copies nothing."""
            return replace(column, own=column.own.rearranged(np.ndarray.copy))

        labels = matrix.keys | place_columns(self.header, matrix.keys, self.layout)
        columns = self._columns(rows, labels, extent[1]) | {
            matrix.across: Column(grid.block(top, matrix.columns), top + first, headers, extent),
            self.layout.matrix_of: Column(
                grid.block(rows, matrix.columns), rows[:, None] + first, headers, extent
            ),
        }
        return {name: apart(column) for name, column in columns.items()}

    def _join_years(self, rows: Ints, columns: dict[str, Column], matrix: Matrix | None) -> set[int]:
        """Make dates of months or weeks without a year and the years beside them. Returns those columns."""
        name = next((name for name in TIME_FIELDS if name in columns), None)
        if name is None or (matrix and name == matrix.across) or (year := self.header.year_column) is None:
            return set()
        column = columns[name]
        joint = _PARTS_OF_YEAR.get(header_key(column.header(0)))
        parts = map(cell_text, column.own.flat().distinct()[1])
        if joint is None or any(re.search(r"\d{3}|\d\D+\d", part) for part in parts):
            return set()
        dates = joined(
            [self.grid.cells[as_index(rows), year], column.own.flat()],
            lambda texts: (joint if texts[1][:1].isdigit() else " ").join(texts),
        )
        columns[name] = replace(column, own=dates[:, None])
        return {year}

    def _note_meanings(self, matrix: Matrix | None) -> None:
        cells = self.header.cells
        if matrix:
            labels = cells[matrix.columns].tolist()
            self.findings.note(
                f"read as a matrix, with {counted(len(labels), matrix.across)} along the top "
                f"({quote_some(labels, 3)}).",
                kind="read_as_matrix",
            )
        elif others := [
            f"{_called(cells[self.header.joins.get(name, [column])].tolist())} as {name}"
            for name, column in self.header.fields.items()
            if name in self.header.joins
            or (name in self.layout.fields and header_key(cells[column]) != header_key(name))
        ]:
            self.findings.note(f"read {', '.join(others)}.", kind="columns_renamed", option="columns")

    def _note_unread(self, columns: list[int]) -> None:
        headers = [cell_text(cell) for cell in self.header.cells[columns]]
        headers = [text or "(no header)" for text in headers if text or not self.grid.labelled]
        if not headers:
            return
        hints = [
            f" If {quote(close)} is the {name}, give --column {self.layout.name}.{name}=HEADER."
            for name in self.layout.optional
            if name not in self.header.fields
            and (close := next((text for text in headers[:100] if self.layout.resembles(name, text)), None))
        ]
        ignored = f"{counted(len(headers), 'column')}: {quote_some(headers)}"
        self.findings.note(f"ignored {ignored}.{''.join(hints)}", kind="columns_ignored", option="columns")


def _called(headers: list[object]) -> str:
    return " and ".join(map(quote, headers)) if headers != [""] else "the first column"
