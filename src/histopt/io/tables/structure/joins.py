"""Several columns as one."""

from collections.abc import Callable, Sequence

import numpy as np

from histopt.arrays import Ints
from histopt.io.tables.cells import Cells, as_index, numbered
from histopt.io.tables.grid import Grid
from histopt.io.tables.names import cell_text


def under(grid: Grid, rows: Ints, columns: Sequence[int], is_time: bool = False) -> Cells:
    """The cells of a column, or those of several as 'Springfield, IL' or '2024-3-31'."""
    parts = [grid.cells[as_index(rows), column] for column in columns]
    if len(parts) == 1:
        return parts[0]
    return joined(parts, _as_time if is_time else lambda texts: ", ".join(filter(None, texts)))


def joined(parts: Sequence[Cells], join: Callable[[Sequence[str]], str]) -> Cells:
    distinct = [part.distinct() for part in parts]
    picks = np.zeros(len(parts[0]), dtype=np.int64)
    for codes, cells in distinct:
        picks = numbered(picks * len(cells) + codes)[0]
    examples = np.zeros(picks.max(initial=-1) + 1, dtype=np.int64)
    examples[picks] = np.arange(len(picks))
    texts = zip(*(map(cell_text, cells[codes[examples]]) for codes, cells in distinct), strict=True)
    return Cells.of(map(join, texts), picks.astype(np.int32))


def _as_time(texts: Sequence[str]) -> str:
    if all(map(str.isdigit, texts)):
        return "-".join(text.zfill(2) for text in texts)
    return " ".join(filter(None, texts))
