"""The cells that --correct reads otherwise than the file has them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from histopt.errors import InputError
from histopt.io.findings import Findings
from histopt.io.tables.blocks import column_number
from histopt.io.tables.cells import Cells, Shapes, as_objects
from histopt.io.tables.grid import Grid
from histopt.io.tables.names import quote, trim
from histopt.io.tables.options import Clause

_TARGET = re.compile(
    r"(?P<name>.+)!(?:(?P<column>[A-Za-z]{1,3})|(?P<whole>\d+):(?=(?P=whole)$))(?P<row>\d{1,9})"
)


def full_name(grid: Grid) -> str:
    """As a spreadsheet's formulas name it. The sheet's name alone will do too."""
    file = Path(grid.file).name
    return file if grid.sheet is None else f"[{file}]{grid.sheet}"


def corrected(grid: Grid, corrections: Sequence[Clause], findings: Findings) -> tuple[Grid, list[Clause]]:
    """Also the corrections that lie in this grid."""
    own = {clause: place for clause in corrections if (place := _place(clause, grid))}
    if not own:
        return grid, []
    codes, digits = grid.cells.codes.copy(), grid.cells.digits.copy()
    shapes = {shape: code for code, shape in enumerate(grid.cells.shapes.values)}
    for clause, (row, column) in own.items():
        text = trim(clause.right)
        codes[row, column], digits[row, column] = shapes.setdefault(text, len(shapes)), 0
        done = "left out"
        if isinstance(column, int):
            done = f"read {quote(text) if text else 'a blank'} in place of {quote(grid.row(row)[column])}"
        findings.note(f"{done}, as corrected.", kind="cell_corrected", row=grid.row_number(row))
    slots = np.pad(grid.cells.shapes.slots, (0, len(shapes) - len(grid.cells.shapes.slots)))
    return replace(grid, cells=Cells(Shapes(as_objects(shapes), slots), codes, digits)), list(own)


def _place(clause: Clause, grid: Grid) -> tuple[int, int | slice] | None:
    target = _TARGET.fullmatch(clause.left)
    if target is None or clause.operator != "=" or (target["whole"] and clause.right) or "\0" in clause.right:
        raise InputError(
            f"--correct {quote(str(clause))} names no cell",
            "write sites.csv!C5=1200 or Sites!C5=1200, or Sites!5:5= to leave that row out",
            kind="bad_option",
            value=str(clause),
        )
    height, width = grid.cells.codes.shape
    row, column = (
        int(target["row"]) - grid.row_number(0),
        column_number((target["column"] or "A").upper()) - 1,
    )
    if target["name"] not in (full_name(grid), grid.sheet) or not 0 <= row < height or column >= width:
        return None
    return row, slice(None) if target["whole"] else column
