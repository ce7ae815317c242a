"""The options that say how to read a table or a case. The readers check their values."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypedDict

from histopt.option import Option

if TYPE_CHECKING:
    from pandas import DataFrame
else:  # `--help` does not wait for pandas
    DataFrame = type("DataFrame", (), {"__module__": "pandas"})

PathOrFrame = str | os.PathLike[str] | DataFrame
Clauses = Mapping[str, object] | Sequence[str]


class ReadingOptions(TypedDict, total=False):
    columns: Annotated[
        Clauses,
        Option(None, "NAME=HEADER", "Name a column, as in customer=region.", (), list[str], "--column"),
    ]
    where: Annotated[
        Clauses,
        Option(None, "TEST", "Keep only such rows: type=fresh, type!=x, date>=2020-01.", (), list[str]),
    ]
    sheet: Annotated[
        str | None, Option(None, "NAME", "The sheet to read where a workbook stands for one table.")
    ]
    encoding: Annotated[
        str | None, Option(None, "NAME", "The code page of text that is not Unicode, as cp1250.")
    ]
    delimiter: Annotated[str | None, Option(None, "CHAR", "What parts the cells, where that is unclear.")]
    decimal: Annotated[
        str | None, Option(None, "point|comma", "The decimal mark, where 1.234 could be either.")
    ]
    date_order: Annotated[str | None, Option(None, "dmy|mdy|ymd", "How to read dates such as 01/02/2024.")]


def _table(name: str) -> Option:
    return Option(None, "", f"The {name} table, in place of the case's own.", flag="")


class _SourceOptions(TypedDict, total=False):
    sites: Annotated[PathOrFrame | None, _table("sites")]
    customers: Annotated[PathOrFrame | None, _table("customers")]
    demand: Annotated[PathOrFrame | None, _table("demand")]
    history: Annotated[
        PathOrFrame | None,
        Option(None, "FILE", "Take the demand history from this file, folder or 'pattern*'.", flag_type=Path),
    ]
    costs: Annotated[PathOrFrame | None, _table("costs")]
    rate: Annotated[
        float | None, Option(None, "R", "Without costs: a unit's cost for each km, or unit of x and y.")
    ]
    format: Annotated[
        str | None, Option(None, "NAME", "CASE is a benchmark file: orlib, holmberg or avella.")
    ]
    capacity: Annotated[float | None, Option(None, "N", "The capacity of every site in a benchmark file.")]


class CaseOptions(_SourceOptions, ReadingOptions):
    """The keywords of `read_case`."""
