"""The block of cells that --cells names."""

import re
from dataclasses import dataclass, replace

import numpy as np

from histopt.errors import InputError
from histopt.io.tables.cells import Cells
from histopt.io.tables.grid import Grid, enforce_shape

_RANGE = re.compile(r"([A-Z]{1,3})([1-9][0-9]{0,7})?:([A-Z]{1,3})([1-9][0-9]{0,7})?")
_TO_THE_END = 10**8
MOST_RANGES = 20


@dataclass(frozen=True)
class Range:
    rows: range
    columns: range


def parse_ranges(text: str) -> list[Range]:
    """'B5:N10' or 'B5:N', which runs to the last row; or several, parted by commas."""
    ranges = []
    for part in re.split(r"[,+]", text.replace("$", "").replace(" ", "").upper(), maxsplit=MOST_RANGES - 1):
        if (match := _RANGE.fullmatch(part)) is None:
            raise _refusal(text, "is no block of cells", f"write up to {MOST_RANGES} such as B5:N10")
        top, bottom = sorted((int(match[2] or 1), int(match[4] or _TO_THE_END)))
        left, right = sorted((column_number(match[1]), column_number(match[3])))
        ranges.append(Range(range(top - 1, bottom), range(left - 1, right)))
    stacked = len({each.columns for each in ranges}) == 1
    if not stacked and len({len(each.rows) for each in ranges}) > 1:
        raise _refusal(text, "do not fit together", "give blocks of the same columns, or of the same height")
    return ranges


def cut(grid: Grid, text: str) -> Grid:
    """Blocks of the same columns stand under one another, and others side by side.

    The rows above the first block stay, empty, so that a fault names the row that the user sees.
    """
    ranges, (height, width) = parse_ranges(text), grid.cells.codes.shape
    if grid.labelled:
        raise _refusal(
            text, f"does not apply to {grid.source}", "leave it out: only a sheet or text has cells"
        )
    stacked = len({each.columns for each in ranges}) == 1
    blocks = [(_within(each.rows, height), _within(each.columns, width)) for each in ranges]
    if not all(grid.cells[block].filled.any() for block in blocks):
        raise _refusal(text, f"takes in an empty block of {grid.source}", "check the sheet and the cells")
    targets, left = [], 0
    for rows, columns in blocks:
        top = rows.start if stacked else blocks[0][0].start
        targets.append(
            (slice(top, top + rows.stop - rows.start), slice(left, left + columns.stop - columns.start))
        )
        left = 0 if stacked else targets[-1][1].stop
    shape = (max(rows.stop for rows, _ in targets), max(columns.stop for _, columns in targets))
    enforce_shape(*shape, grid.source)
    codes, digits = np.zeros(shape, dtype=np.int32), np.zeros(shape, dtype=np.uint64)
    for block, target in zip(blocks, targets, strict=True):
        codes[target], digits[target] = grid.cells.codes[block], grid.cells.digits[block]
    return replace(grid, cells=Cells(grid.cells.shapes, codes, digits), widths=None, is_cut=True)


def _within(span: range, size: int) -> slice:
    return slice(min(span.start, size), min(span.stop, size))


def column_letters(number: int) -> str:
    """A for 1, and AA for 27."""
    return "" if number == 0 else column_letters((number - 1) // 26) + chr(ord("A") + (number - 1) % 26)


def column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))


def _refusal(text: str, problem: str, remedy: str) -> InputError:
    return InputError(f"--cells {text[:80]!r} {problem}", remedy, kind="bad_option", value=text)
