"""What the user can say about how a table is to be read."""

import codecs
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from histopt.errors import InputError
from histopt.io.tables.blocks import parse_ranges

_DECIMALS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}
_DELIMITERS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}
_TEST = re.compile(r"(.+?)(!=|>=|<=|==?|>|<)(.*)", re.DOTALL)
_AIMED = re.compile(r"([a-z_]+) *= *(.*)", re.DOTALL)
_SPELLING = ("encoding", "delimiter", "decimal", "date_order")
# Tables that are no part of a case, and answer only to clauses aimed at them.
BESIDE = ("plan", "histogram", "adjust", "observations")
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Clause:
    """One --column or --where, such as `type!=organic`."""

    left: str
    operator: str
    right: str

    def __str__(self) -> str:
        return self.left + self.operator + self.right

    @property
    def table_beside(self) -> str | None:
        return next((table for table in BESIDE if self.left.startswith(f"{table}.")), None)


Pairs = Mapping[str, object] | Sequence[str | Clause]  # {"customer": "region"} or ["customer=region"]


@dataclass(frozen=True)
class TableOptions:
    """`encoding`, `delimiter`, `decimal` and `date_order` only settle what a file leaves open."""

    columns: Pairs = ()
    where: Pairs = ()
    sheet: str | Pairs | None = None  # one name for any table, or by table
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    cells: str | Pairs = ()
    corrections: Pairs = ()

    def __post_init__(self) -> None:
        for text in by_table(self.cells, "cells").values():
            parse_ranges(text.rpartition("!")[2])
        by_table(self.sheet, "sheet")
        for name in _SPELLING:
            if not isinstance(value := getattr(self, name), str | None):
                raise InputError(
                    f"{name}={value!r} is not text",
                    "give a string",
                    kind="bad_option",
                    option=name,
                    value=str(value),
                )
        if self.decimal is not None and self.decimal not in _DECIMALS:
            raise InputError(
                f"--decimal {self.decimal} is unknown",
                "choose point or comma",
                kind="bad_option",
                value=self.decimal,
            )
        if self.date_order is not None and self.date_order not in DATE_ORDERS:
            raise InputError(
                f"--date-order {self.date_order} is unknown",
                "choose dmy, mdy or ymd",
                kind="bad_option",
                value=self.date_order,
            )
        if self.cell_mark is not None and (len(self.cell_mark) != 1 or self.cell_mark in '"\r\n'):
            raise InputError(
                f"--delimiter {self.delimiter!r} cannot part cells",
                "give one character, or tab",
                kind="bad_option",
                value=self.delimiter,
            )
        if self.encoding is not None:
            try:
                "a".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise InputError(
                    f"--encoding {self.encoding} is unknown",
                    "give one such as cp1252",
                    kind="bad_option",
                    value=self.encoding,
                ) from None
        for clause in self.renamings:
            if clause.operator != "=":
                raise InputError(
                    f"--column {clause} has no '='",
                    "write it as in customer=region",
                    kind="bad_option",
                    value=str(clause),
                )

    @property
    def spelling(self) -> tuple[tuple[str, str], ...]:
        """The options that were given and that suit any table."""
        return tuple((name, value) for name in _SPELLING if (value := getattr(self, name)) is not None)

    def aimed_at(self, table: str | None) -> "TableOptions":
        """With only the clauses for one of the tables beside a case, or with None for the case itself."""

        def kept(clauses: list[Clause]) -> list[Clause]:
            return [clause for clause in clauses if clause.table_beside == table]

        edits = () if table else self.edits
        return replace(self, columns=kept(self.renamings), where=kept(self.filters), corrections=edits)

    @property
    def sheets(self) -> dict[str, str]:
        """By table, and under '' for any. Cells may name their sheet, as in Data!B5:N10."""
        cells = by_table(self.cells, "cells")
        named = {table: text.rpartition("!")[0].strip("'") for table, text in cells.items() if "!" in text}
        return by_table(self.sheet, "sheet") | named

    @property
    def blocks(self) -> dict[str, str]:
        return {table: text.rpartition("!")[2] for table, text in by_table(self.cells, "cells").items()}

    @property
    def decimal_mark(self) -> str | None:
        return _DECIMALS.get(self.decimal or "")

    @property
    def cell_mark(self) -> str | None:
        return _DELIMITERS.get(self.delimiter or "", self.delimiter)

    @property
    def renamings(self) -> list[Clause]:
        return _clauses(self.columns, "--column", "customer=region")

    @property
    def filters(self) -> list[Clause]:
        return _clauses(self.where, "--where", "type=conventional")

    @property
    def edits(self) -> list[Clause]:
        return _clauses(self.corrections, "--correct", "Sites!C5=1200")


def by_table(given: object, keyword: str) -> dict[str, str]:
    """A mapping, or texts of the form NAME=VALUE. A value without a name stands under ''."""
    if isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        matches = [(isinstance(each, str) and _AIMED.fullmatch(each), each) for each in _each(given)]
        pairs = [(match[1], match[2]) if match else ("", each) for match, each in matches]
    for _, value in pairs:
        if not isinstance(value, str):
            problem = f"{keyword}={value!r} is not text"
            raise InputError(problem, "give a string", kind="bad_option", option=keyword, value=str(value))
    return {str(table): value for table, value in pairs}


def _clauses(pairs: Pairs, flag: str, example: str) -> list[Clause]:
    if isinstance(pairs, Mapping):
        return [Clause(str(left), "=", str(one)) for left, right in pairs.items() for one in _each(right)]
    return [text if isinstance(text, Clause) else _parse(str(text), flag, example) for text in _each(pairs)]


def _parse(text: str, flag: str, example: str) -> Clause:
    match = _TEST.fullmatch(text)
    if match is None:
        raise InputError(
            f"{flag} {text} has no '='", f"write it as in {example}", kind="bad_option", value=text
        )
    return Clause(match[1].strip(), match[2].replace("==", "="), match[3].strip())


def _each(value: object) -> Iterable[object]:
    if isinstance(value, Iterable) and not isinstance(value, str):
        return value
    return [] if value is None else [value]
