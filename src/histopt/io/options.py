"""The options that say how to read a table or a case. The readers check the values that have no check."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypedDict

from histopt.io.limits import LARGEST_NUMBER
from histopt.option import Option, number, one_of, switch

if TYPE_CHECKING:
    from pandas import DataFrame
else:  # `--help` does not wait for pandas
    DataFrame = type("DataFrame", (), {"__module__": "pandas"})

PathOrFrame = str | os.PathLike[str] | DataFrame
Clauses = Mapping[str, object] | Sequence[str]
_AMOUNT = number("a finite number of 0 or more", lambda value: 0 <= value <= LARGEST_NUMBER)
_FACTOR = number("a factor from 1 to 100, such as 1.2", lambda value: 1 <= value <= 100)


class ReadingOptions(TypedDict, total=False):
    columns: Annotated[
        Clauses,
        Option(
            None,
            "NAME=HEADER",
            "Name a column: customer=region, or customer=City+State.",
            (),
            list[str],
            "--column",
        ),
    ]
    where: Annotated[
        Clauses,
        Option(None, "TEST", "Keep only such rows: type=fresh, type!=x, date>=2020-01.", (), list[str]),
    ]
    sheet: Annotated[
        str | Clauses | None,
        Option(None, "[TABLE=]SHEET", "The sheet that holds a table, as in sites=Plants.", None, list[str]),
    ]
    cells: Annotated[
        Clauses, Option(None, "TABLE=B5:N10", "The block of cells that holds a table.", (), list[str])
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
    tables: Annotated[
        Clauses,
        Option(
            None,
            "NAME=FILE",
            "Take a table from this file, folder or pattern; NAME=none leaves it out.",
            (),
            list[str],
            "--table",
        ),
    ]
    corrections: Annotated[
        Clauses,
        Option(
            None,
            "SHEET!C5=TEXT",
            "Read a cell of a sheet or a file as this text; SHEET!5:5= leaves the row out.",
            (),
            list[str],
            "--correct",
        ),
    ]
    format: Annotated[
        str | None, Option(None, "NAME", "CASE is a benchmark file: orlib, holmberg or avella.")
    ]


def _country_code(value: object) -> str:
    from histopt.io.places import country_called

    if not isinstance(value, str) or (found := country_called(value)) is None:
        raise ValueError("a country's code or name, such as US or Iran")
    return found.country


class NetworkOptions(TypedDict, total=False):
    capacity: Annotated[float | None, Option(_AMOUNT, "N", "The capacity of every site.")]
    fixed_cost: Annotated[float | None, Option(_AMOUNT, "F", "The fixed cost of every site.")]
    rate: Annotated[
        float | None, Option(_AMOUNT, "R", "Without costs: a unit's cost for each unit of distance.")
    ]
    min_charge: Annotated[
        float | None, Option(_AMOUNT, "C", "The least unit cost of a lane that is priced by distance.")
    ]
    inbound_rate: Annotated[
        float | None, Option(_AMOUNT, "R", "Without an inbound table: the rate from plants to sites.")
    ]
    distance_unit: Annotated[
        str | None, Option(one_of("km", "mi"), "km|mi", "The unit of every distance, in and out.")
    ]
    circuity: Annotated[
        float | None, Option(_FACTOR, "F", "A factor on computed distances, for the bends of the road.")
    ]
    symmetric: Annotated[
        bool, Option(switch, "", "Mirror the missing half of the distances or the costs.", False)
    ]
    country: Annotated[str | None, Option(_country_code, "CODE", "The country of the places that name none.")]


_SPAN = one_of("day", "week", "month", "quarter", "year")


class HistoryOptions(TypedDict, total=False):
    every: Annotated[
        str | None,
        Option(
            one_of("day", "week", "month", "quarter"),
            "SPAN",
            "Sum the history by day, week, month or quarter.",
        ),
    ]
    missing: Annotated[
        str | None,
        Option(
            one_of("zero", "unknown"),
            "zero|unknown",
            "What the lack of a row means; otherwise it is inferred.",
        ),
    ]
    returns: Annotated[
        str | None,
        Option(
            one_of("net", "ignore"),
            "net|ignore",
            "Set negative lines against their date (default), or drop them.",
        ),
    ]
    duplicates: Annotated[
        str | None,
        Option(
            one_of("keep", "drop"),
            "keep|drop",
            "Rows that repeat others. By default only those of overlapping files are dropped.",
        ),
    ]
    last_date: Annotated[
        str | None,
        Option(
            one_of("keep", "drop"), "keep|drop", "Overrule the guess whether the last date is unfinished."
        ),
    ]
    fixed_cost_per: Annotated[
        str | None, Option(_SPAN, "SPAN", "What the fixed costs are for, from day to year.")
    ]
    capacity_per: Annotated[
        str | None, Option(_SPAN, "SPAN", "What the capacities are for, from day to year.")
    ]


class CaseOptions(_SourceOptions, NetworkOptions, HistoryOptions, ReadingOptions):
    """The keywords of `read_case`."""
