"""Which rows below the header are data, and which are totals, remarks or the header again."""

import re

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.io.findings import Findings
from histopt.io.tables.cells import Cells, as_index
from histopt.io.tables.grid import Grid, any_in_row
from histopt.io.tables.layout import TIME_FIELDS, Known
from histopt.io.tables.names import fold, quote
from histopt.io.tables.structure.header import Header
from histopt.io.tables.values.numbers import read_numbers
from histopt.messages import Details
from histopt.words import counted

_TOTAL_WORDS = (
    r"(?:grand |sub[ -]?)?totals?|sum|summe|gesamt(?:summe|ergebnis)?|total général|totale|totaal"
    r"|(?:جمع|مجموع)(?: کل)?|المجموع|ال[اإ]جمالی"
)
_TOTAL = re.compile(rf"(?:{_TOTAL_WORDS}) ?:?|all", re.IGNORECASE)
_PART_TOTAL = re.compile(rf"^(?:{_TOTAL_WORDS})\b|\b(?:{_TOTAL_WORDS})$", re.IGNORECASE)
_ANY_TOTAL = re.compile(f"{_TOTAL_WORDS}|^all$")
_REMARK = re.compile(r"[#©] |\*|```|(?:sources?|notes?|منبع|توضیح) ?:|\(?\d+ rows", re.IGNORECASE)
_ROUNDING = 2e-3


def is_total(cell: object) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(fold(cell)))


def data_rows(grid: Grid, header: Header, rows: Ints, filled: Bools, findings: Findings) -> Ints:
    """Of the `rows` that are not empty, those below the header, without its repeats and closing remarks."""
    rows = rows[np.searchsorted(rows, header.row, side="right") :]
    if grid.labelled:
        return rows
    named = np.flatnonzero(filled[header.row])
    again = np.flatnonzero(grid.cells[as_index(rows), named[0]].equals(grid.cells[header.row, named[0]]))
    again = again[grid.cells[rows[again]].equals(grid.cells[header.row]).all(axis=1)]
    rows = np.delete(rows, again) if len(again) else rows
    remarks = _closing_remarks(grid, rows, filled, several_columns=len(named) > 1)
    if above := int(filled[: header.row].any(axis=1).sum()):
        findings.note(
            f"ignored {counted(above, 'row')} above the header in row {header.row + 1}.",
            kind="title_ignored",
            row=1,
            place=grid.source,
        )
    if len(again):
        findings.note(f"ignored {counted(len(again), 'repeat')} of the header.", kind="repeated_header")
    if remarks:
        first = grid.row(rows[-remarks])[filled[rows[-remarks]]][0]
        findings.note(
            f"ignored {counted(remarks, 'row')} of remarks at the end, from {quote(first)}.",
            kind="remarks_ignored",
            row=int(rows[-remarks]) + 1,
            place=grid.source,
        )
    return rows[: len(rows) - remarks]


def _closing_remarks(grid: Grid, rows: Ints, filled: Bools, several_columns: bool) -> int:
    """How many last rows are lone texts that follow a gap or begin as remarks do."""
    count = 0
    for back in range(1, min(len(rows), 30)):
        row = rows[-back]
        cells = grid.row(row)[filled[row]]
        if len(cells) > 1 or not isinstance(cells[0], str):
            break
        if _REMARK.match(cells[0]) or (several_columns and " " in cells[0] and row - rows[-back - 1] > 1):
            count = back
    return count


def check_widths(grid: Grid, header: Header, rows: Ints, filled: Bools, findings: Findings) -> None:
    """A line with more cells than the header has usually lost the quotes around a name or number."""
    if grid.widths is None:
        return
    width = int(grid.widths[header.row])
    long = rows[any_in_row(filled[as_index(rows), width:])]
    if len(long):
        others = f", and so do {len(long) - 1:,} more" if len(long) > 1 else ""
        findings.fault(
            f"it has {grid.widths[long[0]]} cells under {width} headers{others}",
            f"put quotes around a name or number that holds {grid.delimiter!r}, or add the header",
            kind="too_many_cells",
            row=int(long[0]) + 1,
        )
    short = rows[grid.widths[as_index(rows)] <= np.flatnonzero(filled[header.row])[-1]]
    if len(short):
        findings.note(
            f"{counted(len(short), 'row')} ended early, the first in row {short[0] + 1}",
            "the missing cells count as blank",
            kind="short_rows",
            row=int(short[0]) + 1,
            place=grid.source,
        )


def total_rows(
    grid: Grid, rows: Ints, keys: dict[str, int], amounts: list[list[int]], known: Known
) -> tuple[Bools, Bools]:
    """Which rows are totals, and which are called so but might be data. 'Total' can be a name, too.

    Each group of columns in `amounts` has one way of writing numbers.
    """
    sure, called, partly = (np.zeros(len(rows), dtype=bool) for _ in range(3))
    keyless = np.zeros(len(rows), dtype=bool)
    for name, column in keys.items():
        cells, names = grid.cells[as_index(rows), column], set(map(fold, known.get(name, ())))
        keyless |= ~cells.filled
        # The words have no digits, so most cells are cleared by their shape alone.
        suspects = np.flatnonzero(cells.passing(_has_total_word))
        codes, different = cells[suspects].distinct()
        texts = ["" if text in names else text for text in map(fold, different)]
        whole = np.array([bool(_TOTAL.fullmatch(text)) for text in texts], dtype=bool)[codes]
        part = np.array([bool(_PART_TOTAL.search(text)) for text in texts], dtype=bool)[codes]
        # The period 'all' may mean every period, so that word has to prove itself by adding up.
        sure[suspects] |= part if name == "date" else whole & part & (name in TIME_FIELDS or bool(names))
        called[suspects] |= whole
        partly[suspects] |= part
    # The word may also stand in a column that is not read, with every key left blank.
    bare = np.flatnonzero(keyless)[-1000:]
    sure[bare] |= (partly[bare] & bool(amounts)) | grid.cells[rows[bare]].passing(is_total).any(axis=1)
    unsure = (called | partly) & ~sure
    if not unsure.any() or not amounts:
        return sure, np.zeros_like(sure)
    marked = np.flatnonzero(unsure | sure)
    groups = [_loose_numbers(grid.block(rows, columns)) for columns in amounts]
    empty = np.hstack([np.isnan(values[marked]) for values in groups])
    adds_up = np.hstack([_adds_up(values, marked) for values in groups])
    sure[marked] |= called[marked] & (adds_up.any(axis=1) | empty.all(axis=1))
    sure[marked] |= partly[marked] & adds_up.any(axis=1) & (adds_up | empty).all(axis=1)
    return sure, called & ~sure


def _has_total_word(cell: object) -> bool:
    """A quick test that every total passes."""
    return isinstance(cell, str) and bool(_ANY_TOTAL.search(fold(cell).lower()))


def _loose_numbers(cells: Cells) -> Floats:
    """The numbers under the decimal mark that makes a column's last one its sum, where the mark is open."""
    first = read_numbers(cells.flat(), lambda: ".")
    points = first.values.reshape(cells.codes.shape)
    if first.doubtful is None:
        return points
    commas = read_numbers(cells.flat(), lambda: ",").values.reshape(points.shape)
    by_point, by_comma = (_close(np.nansum(values[:-1], axis=0), values[-1]) for values in (points, commas))
    return np.where(by_comma & ~by_point, commas, points)


def _close(total: Floats, value: Floats) -> Bools:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.abs(total - value) < _ROUNDING * np.abs(total))


def _adds_up(values: Floats, marked: Ints) -> Bools:
    """Whether each value of a marked row is the sum of all the others, or of those since the last marked."""
    own, running = values[marked], np.where(np.isfinite(values), values, 0.0)
    running[marked] = 0.0
    np.cumsum(running, axis=0, out=running)
    since = np.diff(running[marked], axis=0, prepend=0.0)
    # One row above with the same figure is as likely a twin as a sum, except at the very end.
    of_block = _close(since, own) & (np.diff(marked, prepend=-1) > 2)[:, None]
    of_all = (
        _close(running[-1], own) & ((len(values) - len(marked) > 1) | (marked == len(values) - 1))[:, None]
    )
    return np.asarray(of_block | of_all)


def report_totals(grid: Grid, rows: Ints, totals: Bools, doubtful: Bools, findings: Findings) -> None:
    if totals.any():
        first = grid.row_number(int(rows[totals][0]))
        findings.note(
            f"ignored {counted(int(totals.sum()), 'total row')}, from row {first}.",
            kind="totals_ignored",
            row=first,
            place=grid.source,
        )
    for row in rows[doubtful][-1:].tolist():
        word = next(filter(is_total, grid.row(row)))
        cell = Details(kind="doubtful_total", row=grid.row_number(row), value=word)
        if row == rows[-1] and not grid.labelled:
            findings.fault(
                f"{quote(word)} is not the sum of the rows above",
                "if it is a total, delete it or leave it out with --where, and if it is a name, "
                "move the row up",
                **cell,
            )
        else:
            findings.note(f"{quote(word)} is not a sum of other rows, so it was read as a name.", **cell)
