"""DataFrames, and the Parquet files that hold them."""

import io

import numpy as np
import pandas as pd

from histopt.errors import InputError
from histopt.io import limits
from histopt.io.tables.cells import Cells, as_objects
from histopt.io.tables.grid import Grid, enforce_shape, tidy


def read_frame(frame: pd.DataFrame, source: str) -> Grid:
    """An index counts as a column, unless it only numbers the rows."""
    index = frame.index
    columns = [
        (name, pd.Series(index.get_level_values(level)))
        for level, name in enumerate(index.names)
        if name is not None or not _numbers_rows(index)
    ]
    columns += [(name[-1] if isinstance(name, tuple) else name, column) for name, column in frame.items()]
    enforce_shape(len(frame), len(columns), source)
    picks, cells = np.empty((len(frame) + 1, len(columns)), dtype=np.int32), list[object]()
    for place, (name, column) in enumerate(columns):
        try:
            codes, values = pd.factorize(column)
        except (TypeError, NotImplementedError):  # lists and the like
            codes, values = pd.factorize(column.map(str))
        # The header, then a blank for the code of a missing value, which is -1.
        picks[0, place], picks[1:, place] = len(cells), len(cells) + 2 + codes
        cells += ["" if pd.isna(as_objects([name]))[0] else tidy(name), "", *map(tidy, values)]
    return Grid(source, Cells.of(cells, picks), labelled=True)


def _numbers_rows(index: "pd.Index[int]") -> bool:
    return isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)


def read_parquet(content: bytes, source: str) -> Grid:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            "reading Parquet needs an extra",
            "pip install 'histopt[parquet]'",
            kind="missing_extra",
            source=source,
        ) from None
    try:
        layout = pyarrow.parquet.read_metadata(io.BytesIO(content))
        enforce_shape(layout.num_rows, layout.num_columns, source)
        unpacked = sum(layout.row_group(group).total_byte_size for group in range(layout.num_row_groups))
        limits.UNPACKED_BYTES.enforce(unpacked, source)
        # As dictionaries, so that one long text repeated in every row is held once.
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content), read_dictionary=layout.schema.names)
        frame = file.read(use_threads=False).to_pandas()
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"the Parquet file is damaged ({error!s:.100})",
            "save it again",
            kind="damaged_file",
            source=source,
        ) from None
    return read_frame(frame, source)
