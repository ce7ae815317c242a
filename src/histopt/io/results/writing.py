"""The text of result files: JSON that any parser accepts, and CSV that no spreadsheet runs."""

import dataclasses
import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from histopt.io.tables import escape_cell


def csv_text(table: pd.DataFrame) -> str:
    """A table without its index. Text beyond ASCII gets the mark by which spreadsheets know UTF-8."""
    safe = table.rename(columns=lambda name: escape_cell(str(name)))
    for name, column in safe.items():
        if not pd.api.types.is_numeric_dtype(column):
            escaped = {cell: escape_cell(cell) if isinstance(cell, str) else cell for cell in column.unique()}
            safe[name] = column.map(escaped)
    # With this line end the writer quotes a name that holds either of its characters.
    text = safe.to_csv(index=False, lineterminator="\r\n")
    return text if text.isascii() else "\ufeff" + text


def plain(value: Any) -> Any:
    """A value as JSON's own types. Infinities and NaN, which JSON lacks, become null."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str | int | None):
        return value
    if isinstance(value, pd.DataFrame):
        value = records(value)
    elif dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return os.fspath(value)


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Each row by its column names, with None for a number that JSON lacks."""
    columns = []
    for _, column in table.items():
        has_gaps = column.dtype == float and not np.isfinite(column).all()
        columns.append(plain(column.tolist()) if has_gaps else column.tolist())
    names = list(map(str, table.columns))
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def json_text(record: Mapping[str, Any]) -> str:
    """One line for each field, and one for each row of a table, so that long files stay readable."""
    fields = (f"  {_encoded(name)}: {_field_text(value)}" for name, value in record.items())
    return "{\n" + ",\n".join(fields) + "\n}\n"


def _field_text(value: Any) -> str:
    if isinstance(value, pd.DataFrame):
        return _listed(_row_texts(value)) if len(value) else "[]"
    if not isinstance(value, list | dict):
        value = plain(value)
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return _listed(map(_encoded, value))
    if not (isinstance(value, dict) and value):
        return _encoded(value)
    if all(isinstance(item, float) for item in value.values()):  # a solution's values may be millions
        return "{\n    " + _encoded(value, _LINE_FOR_EACH)[1:-1] + "\n  }"
    entries = (f"{_encoded(str(key))}: {_encoded(item)}" for key, item in value.items())
    return "{\n    " + ",\n    ".join(entries) + "\n  }"


def _listed(rows: Iterable[str]) -> str:
    return "[\n    " + ",\n    ".join(rows) + "\n  ]"


def _row_texts(table: pd.DataFrame) -> Iterator[str]:
    """A plan repeats a few names very often, so each distinct cell is encoded once."""
    columns = []
    for name, column in table.items():
        codes, cells = pd.factorize(column, use_na_sentinel=False)
        key = _encoded(str(name))
        columns.append(np.array([f"{key}: {_encoded(cell)}" for cell in cells.tolist()], object)[codes])
    return ("{" + ", ".join(row) + "}" for row in zip(*columns, strict=True))


_ONE_LINE = json.JSONEncoder(allow_nan=False, default=plain)
_LINE_FOR_EACH = json.JSONEncoder(allow_nan=False, separators=(",\n    ", ": "))


def _encoded(value: Any, encoder: json.JSONEncoder = _ONE_LINE) -> str:
    """Most values are plain already, and to walk through them would take longer than to write them."""
    try:
        return encoder.encode(value)
    except ValueError:
        return encoder.encode(plain(value))
