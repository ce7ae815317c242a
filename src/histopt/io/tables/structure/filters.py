"""The rows that --where keeps."""

import operator
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from histopt.arrays import Bools, Ints
from histopt.errors import InputError
from histopt.io.tables.cells import Cells, Objects
from histopt.io.tables.grid import Grid
from histopt.io.tables.layout import TIME_FIELDS
from histopt.io.tables.names import cell_text, did_you_mean, fold, quote, quote_some
from histopt.io.tables.options import Clause, TableOptions
from histopt.io.tables.structure.header import Header
from histopt.io.tables.structure.joins import under
from histopt.io.tables.values.dates import read_dates
from histopt.io.tables.values.numbers import read_numbers

_ORDERINGS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def matching_rows(
    grid: Grid,
    header: Header,
    rows: Ints,
    clauses: Sequence[Clause],
    options: TableOptions,
    unmet: dict[Clause, InputError] | None = None,
) -> Bools:
    """A row must pass every test, except that several `=` on one column are alternatives.

    With `unmet`, a test that no row passes is put there and not raised: another file may pass it.
    """
    by_column = defaultdict(list)
    for clause in clauses:
        by_column[tuple(header.joined(clause.left) or [header.find(clause.left) or 0])].append(clause)
    kept = np.ones(len(rows), dtype=bool)
    for columns, tests in by_column.items():
        is_time = any(header.fields.get(name) == columns[0] for name in TIME_FIELDS)
        codes, cells = under(grid, rows, columns, is_time).distinct()
        passes = []
        for test in tests:
            try:
                passes.append((test, _passes(cells, test, is_time, grid.source, options)))
            except InputError as error:
                if unmet is None or error.faults[0].kind != "no_rows_pass":
                    raise
                unmet[test] = error
                passes.append((test, np.zeros(len(cells), dtype=bool)))
        wanted = [passed for test, passed in passes if test.operator == "="]
        needed = [passed for test, passed in passes if test.operator != "="]
        kept &= np.all(needed + ([np.any(wanted, axis=0)] if wanted else []), axis=0)[codes]
    if not kept.any() and unmet is None:
        raise InputError(
            f"no row passes --where {' and '.join(map(str, clauses))}",
            "loosen it",
            kind="no_rows_pass",
            source=grid.source,
            value=str(clauses[0]),
        )
    return kept


def _passes(cells: Objects, test: Clause, is_time: bool, source: str, options: TableOptions) -> Bools:
    if test.operator in _ORDERINGS:
        passed = _compare_dates(cells, test, source, options) if is_time else None
        return _compare_numbers(cells, test, source, options) if passed is None else passed
    texts = [cell_text(cell) for cell in cells]
    equal = np.array([fold(text).casefold() == fold(test.right).casefold() for text in texts], dtype=bool)
    if test.operator == "=" and not equal.any():
        remedy = did_you_mean(test.right, texts) or f"the column holds {quote_some(texts)}"
        raise InputError(
            f"no row passes --where {test}", remedy, kind="no_rows_pass", source=source, value=str(test)
        )
    return equal if test.operator == "=" else ~equal


def _compare_dates(cells: Objects, test: Clause, source: str, options: TableOptions) -> Bools | None:
    column = read_dates(cells.tolist(), options.date_order)
    if not any(isinstance(moment, datetime) for moment in column.moments):
        return None
    if column.doubt:
        cell, (problem, _, remedy) = cells[column.doubt[0]], column.doubt[1].partition("; ")
        raise InputError(
            f"{quote(cell)} {problem}", remedy, kind="ambiguous_date", source=source, value=cell_text(cell)
        )
    if not re.fullmatch(r"\d{4}(-\d\d(-\d\d)?|\d\d)?", test.right):
        raise InputError(
            f"--where {test}: write the date as 2024, 2024-01 or 2024-01-31.",
            kind="bad_option",
            value=str(test),
        )
    bound = re.sub(r"^(\d{4})(?=\d)", r"\1-", test.right)
    # A bound of 2024-01 takes in the whole month. What is no date stays, to be refused with its place.
    return np.array(
        [
            not isinstance(moment, datetime)
            or _ORDERINGS[test.operator](moment.isoformat()[: len(bound)], bound)
            for moment in column.moments
        ]
    )


def _compare_numbers(cells: Objects, test: Clause, source: str, options: TableOptions) -> Bools:
    bound = read_numbers(Cells.of([test.right]), lambda: ".").values[0]
    values = read_numbers(Cells.of(cells), lambda: options.decimal_mark or ".").values
    others = cells[np.isnan(values) & (cells != "")].tolist() if np.isfinite(bound) else [test.right]
    if others:
        raise InputError(
            f"--where {test} compares numbers, but meets {quote_some(others)}",
            "use = or !=",
            kind="bad_option",
            source=source,
            value=str(test),
        )
    return np.asarray(_ORDERINGS[test.operator](values, bound))
