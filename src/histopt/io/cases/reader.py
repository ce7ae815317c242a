"""`read_case`, the one way in for a case."""

import dataclasses
import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from histopt.errors import InputError
from histopt.io.benchmark import read_benchmark
from histopt.io.cases.advice import advised
from histopt.io.cases.assembly import assemble
from histopt.io.cases.history.spans import per_date
from histopt.io.cases.layouts import LAYOUTS
from histopt.io.cases.sources import Sources
from histopt.io.cases.whereabouts import Given
from histopt.io.findings import Findings
from histopt.io.options import CaseOptions, HistoryOptions, NetworkOptions, ReadingOptions
from histopt.io.tables import TableOptions, TableSource
from histopt.io.tables.names import suggest
from histopt.io.tables.options import BESIDE, Pairs, by_table
from histopt.messages import flag_words
from histopt.network.case import Case
from histopt.option import checked, declared, documented
from histopt.runtime.control import Clock
from histopt.words import flag, listing

_QUICK_SECONDS = 5  # a case that was refused this soon is read again, to try the flags that may help


@documented(CaseOptions)
def read_case(
    source: str | os.PathLike[str] | None = None,
    *,
    sites: TableSource | None = None,
    customers: TableSource | None = None,
    demand: TableSource | None = None,
    history: TableSource | None = None,
    costs: TableSource | None = None,
    tables: Pairs = (),
    format: str | None = None,
    capacity: float | None = None,
    fixed_cost: float | None = None,
    rate: float | None = None,
    min_charge: float | None = None,
    inbound_rate: float | None = None,
    distance_unit: str | None = None,
    circuity: float | None = None,
    symmetric: bool = False,
    country: str | None = None,
    every: str | None = None,
    missing: str | None = None,
    returns: str | None = None,
    duplicates: str | None = None,
    last_date: str | None = None,
    fixed_cost_per: str | None = None,
    capacity_per: str | None = None,
    columns: Pairs = (),
    where: Pairs = (),
    sheet: str | Pairs | None = None,
    cells: Pairs = (),
    corrections: Pairs = (),
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Case:
    """Read and check a case: a folder, a workbook, a file of orders, or with `format` a benchmark file.

    Each table may also be given by itself, as a path or a DataFrame, and then replaces the one in `source`.
    The other keywords are the command's flags: `columns={"customer": "region"}` is
    `--column customer=region`, and `where={"type": "fresh"}` or `where=["date>=2020"]` is `--where`.

    Raises InputError with all the faults that were found. What was summed, dropped or assumed is in the
    case's `notes`.

    Args:
        source: The folder or file. It may be left out if the tables are given one by one.
    """
    keywords = {name: value for name, value in locals().items() if name != "source"}
    if not isinstance(source, str | os.PathLike | None):
        raise InputError(
            "A case is a path",
            "give tables in memory by name, as in read_case(sites=..., demand=...)",
            kind="not_a_case",
        )
    keywords["tables"] = _named_tables(tables)
    read, clock = partial(_read, None if source is None else Path(source)), Clock()
    try:
        return read(**keywords)
    except InputError as error:
        raise advised(error, keywords, read if clock.elapsed < _QUICK_SECONDS else None) from None
    except MemoryError:
        raise InputError(
            "there is not enough memory to read it",
            "free some, or cut it down",
            kind="too_large",
            place=str(source or "The case"),
        ) from None


def _read(path: Path | None, **keywords: Any) -> Case:
    options = _with_whole_sheet_name(
        TableOptions(**{name: keywords[name] for name in (*declared(ReadingOptions), "corrections")})
    )
    _require_known("sheet", [name for name in options.sheets if name], BESIDE)
    _require_known("cells", list(options.blocks), BESIDE)
    given, own = _given(keywords), options.aimed_at(None)
    network = cast(NetworkOptions, checked(keywords, declared(NetworkOptions)))
    calendar = cast(HistoryOptions, checked(keywords, declared(HistoryOptions)))
    if not network.get("symmetric"):
        network.pop("symmetric", None)
    if keywords["format"] is not None:
        case = _benchmark(
            path,
            keywords["format"],
            network,
            bool(given or own.columns or own.where or own.cells or own.edits),
        )
    elif path is None and not given:
        raise InputError(
            "There is no case.", "Give a folder or a file, or --table NAME=FILE.", kind="not_a_case"
        )
    else:
        case = assemble(Sources(path, given, own, Findings(), "symmetric" in network), network, calendar)
    if calendar and case.history is None:
        name, value = next(iter(calendar.items()))
        raise InputError(
            f"{flag(name)} concerns the history, and the case has none",
            "leave it out, or give --history FILE",
            kind="bad_option",
            value=str(value),
        )
    case = per_date(case, calendar.get("fixed_cost_per"), calendar.get("capacity_per"))
    beside = {table: vars(options.aimed_at(table)) for table in BESIDE}
    arguments = _arguments(path, given, {"format": keywords["format"], **network, **calendar}, options)
    return dataclasses.replace(
        case, origin=dataclasses.replace(case.origin, arguments=arguments, beside=beside)
    )


def _with_whole_sheet_name(options: TableOptions) -> TableOptions:
    """A lone sheet such as `year=2024` names no table, nor misspells one, so the = is part of its name."""
    texts = [options.sheet] if isinstance(options.sheet, str) else options.sheet
    if isinstance(texts, list | tuple) and len(texts) == 1:
        (table,) = by_table(texts, "sheet")
        if table and table not in (*LAYOUTS, *BESIDE) and not suggest(table, LAYOUTS):
            return dataclasses.replace(options, sheet={"": texts[0]})
    return options


def _named_tables(tables: Pairs) -> dict[str, Any]:
    named = dict(tables) if isinstance(tables, Mapping) else by_table(tables, "tables")
    _require_known("tables", list(named))
    return named


def _require_known(keyword: str, names: list[str], others: tuple[str, ...] = ()) -> None:
    for name in names:
        if name not in LAYOUTS and name not in others:
            typed = flag_words(((keyword, ""),))[0]
            raise InputError(
                f"{typed} names " + (f"the table {name!r}, which no case has" if name else "no table"),
                f"begin it with {listing([f'{table}=' for table in LAYOUTS], most=20, conjunction='or')}"
                + suggest(str(name), LAYOUTS),
                kind="bad_option",
                option=keyword,
                value=str(name),
            )


def _given(keywords: Mapping[str, Any]) -> Given:
    given = {name: keywords[name] for name in LAYOUTS if keywords.get(name) is not None}
    for name, source in keywords["tables"].items():
        if name in given:
            raise InputError(
                f"The {name} table is given twice.", "Keep one.", kind="bad_option", option="tables"
            )
        given[name] = None if isinstance(source, str) and source.lower() in ("", "none") else source
    return given


def _benchmark(path: Path | None, format: str, options: NetworkOptions, has_tables: bool) -> Case:
    if path is None or has_tables or options.keys() - {"capacity", "fixed_cost"}:
        raise InputError(
            "--format reads one benchmark file",
            "leave out other tables, --rate, --column and --where, and whatever concerns distances",
            kind="bad_option",
            value=format,
        )
    case = read_benchmark(path, format, options.get("capacity"))
    network = case.network
    if (fixed_cost := options.get("fixed_cost")) is not None:
        network = dataclasses.replace(network, fixed_cost=np.full(len(network.sites), fixed_cost))
    origin = dataclasses.replace(case.origin, files=(path.resolve(),), read=("sites", "demand", "costs"))
    return dataclasses.replace(case, network=network, origin=origin)


def _arguments(
    path: Path | None, given: Given, flags: Mapping[str, object], options: TableOptions
) -> tuple[str, ...]:
    """The words of a command that reads the same case, or none if no command can."""
    if not all(isinstance(source, str | os.PathLike | None) for source in given.values()):
        return ()
    pairs = [
        ("history", str(source)) if name == "history" and source else ("tables", f"{name}={source or 'none'}")
        for name, source in given.items()
    ]
    pairs += [
        (name, "" if value is True else str(value)) for name, value in flags.items() if value is not None
    ]
    pairs += [("columns", str(clause)) for clause in options.renamings]
    pairs += [("where", str(clause)) for clause in options.filters]
    pairs += [("corrections", str(clause)) for clause in options.edits]
    pairs += [("sheet", f"{table}={sheet}" if table else sheet) for table, sheet in options.sheets.items()]
    pairs += [("cells", f"{table}={block}") for table, block in options.blocks.items()]
    return (*([] if path is None else [str(path)]), *flag_words((*pairs, *options.spelling)))
