"""`read_case`, the one way in for a case."""

import dataclasses
import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path

from histopt.errors import InputError
from histopt.io import limits
from histopt.io.benchmark import read_benchmark
from histopt.io.cases.assembly import assemble
from histopt.io.cases.sources import Sources
from histopt.io.findings import Findings
from histopt.io.options import CaseOptions
from histopt.io.tables import TableOptions, TableSource
from histopt.io.tables.options import BESIDE, Pairs
from histopt.network.case import Case, Origin
from histopt.option import documented


@documented(CaseOptions)
def read_case(
    source: str | os.PathLike[str] | None = None,
    *,
    sites: TableSource | None = None,
    customers: TableSource | None = None,
    demand: TableSource | None = None,
    history: TableSource | None = None,
    costs: TableSource | None = None,
    rate: float | None = None,
    format: str | None = None,
    capacity: float | None = None,
    columns: Pairs = (),
    where: Pairs = (),
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Case:
    """Read and check a case: a folder, a workbook, or with `format` a benchmark file.

    Each of the five tables may also be given by itself, as a path or a DataFrame, and then replaces the
    one in `source`. The other keywords are the command's flags: `columns={"customer": "region"}` is
    `--column customer=region`, and `where={"type": "fresh"}` or `where=["date>=2020"]` is `--where`.

    Raises InputError with all the faults that were found. What was summed, dropped or assumed is in the
    case's `notes`.

    Args:
        source: The folder or file. It may be left out if the tables are given one by one.
    """
    tables = {"sites": sites, "customers": customers, "demand": demand, "history": history, "costs": costs}
    given = {name: table for name, table in tables.items() if table is not None}
    options = TableOptions(columns, where, sheet, encoding, delimiter, decimal, date_order)
    if not isinstance(source, str | os.PathLike | None):
        raise InputError(
            "A case is a path",
            "give tables in memory by name, as in read_case(sites=..., demand=...)",
            kind="not_a_case",
        )
    path, own = None if source is None else Path(source), options.aimed_at(None)
    for flag, number in (("--rate", rate), ("--capacity", capacity)):
        if number is not None and not (
            isinstance(number, Real) and 0 <= float(number) <= limits.LARGEST_NUMBER
        ):
            raise InputError(
                f"{flag} {number} is impossible",
                "give a finite number of 0 or more",
                kind="bad_option",
                value=str(number),
            )
    try:
        if format is None:
            case, files = _read_tables(path, given, own, rate, capacity)
        elif path is None or given or rate is not None or own.columns or own.where:
            raise InputError(
                "--format reads one benchmark file",
                "leave out other tables, --rate, --column and --where",
                kind="bad_option",
                value=format,
            )
        else:
            case, files = read_benchmark(path, format, capacity), (path.resolve(),)
    except MemoryError:
        raise InputError(
            "there is not enough memory to read it",
            "free some, or cut it down",
            kind="too_large",
            place=str(source or "The case"),
        ) from None
    flags = {"rate": rate, "format": format, "capacity": capacity}
    beside = {table: vars(options.aimed_at(table)) for table in BESIDE}
    origin = Origin(files, _arguments(path, given, flags, options), beside)
    return dataclasses.replace(case, origin=origin)


def _read_tables(
    path: Path | None,
    given: Mapping[str, TableSource],
    options: TableOptions,
    rate: float | None,
    capacity: float | None,
) -> tuple[Case, tuple[Path, ...]]:
    if capacity is not None:
        raise InputError(
            "--capacity belongs with --format",
            "a case's capacities are in its sites table",
            kind="bad_option",
            value=str(capacity),
        )
    sources = Sources(path, given, options, Findings())
    return assemble(sources, rate), sources.files


def _arguments(
    path: Path | None, given: Mapping[str, TableSource], flags: Mapping[str, object], options: TableOptions
) -> tuple[str, ...]:
    """The words of a command that reads the same case, or none if no command can."""
    if path is None or any(
        name != "history" or not isinstance(t, str | os.PathLike) for name, t in given.items()
    ):
        return ()
    pairs = [*given.items(), *flags.items()]
    pairs += [("column", clause) for clause in options.renamings] + [
        ("where", clause) for clause in options.filters
    ]
    pairs += [("sheet", options.sheet), *options.spelling]
    words = [
        word
        for name, value in pairs
        if value is not None
        for word in (f"--{name.replace('_', '-')}", str(value))
    ]
    return (str(path), *words)
