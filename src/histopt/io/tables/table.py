"""A table whose columns are known, and the checked values in them."""

import math
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from histopt.arrays import Bools, Floats, Ints
from histopt.io import limits
from histopt.io.findings import Findings
from histopt.io.tables.cells import Cells, Objects, as_objects
from histopt.io.tables.column import Column
from histopt.io.tables.layout import CLOCK, EXACT_FIELDS, FILE, NAME_FIELDS
from histopt.io.tables.names import cell_text, fold, quote, quote_some, suggest
from histopt.io.tables.options import TableOptions
from histopt.io.tables.values.date_spellings import day_and_time
from histopt.io.tables.values.dates import DateColumn, are_time_stamps, read_dates, split_stamps
from histopt.io.tables.values.labels import Clock, Dates, Labels, in_natural_order, in_time_order, positions
from histopt.io.tables.values.numbers import (
    NumberColumn,
    has_percent_sign,
    is_number,
    proven_mark,
    read_numbers,
)
from histopt.messages import Details, Flags
from histopt.network.features import ATTRIBUTES
from histopt.words import counted

_FAULTS_SHOWN = 5
_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass(eq=False)
class Table:
    """Reading a column records its faults in `findings` and goes on, so that all are reported together."""

    source: str
    columns: dict[str, Column]
    findings: Findings
    options: TableOptions
    delimiter: str | None = None
    wide: bool = False
    relatives: list["Table"] = field(default_factory=list)  # saved with it, so likely spelled like it
    filtered: list[Column] = field(default_factory=list)  # the amounts in the rows that --where left out
    spare: tuple[str, ...] = ()  # the headers of the columns of numbers that were not read

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def has(self, name: str) -> bool:
        return name in self.columns

    def keep(self, chosen: Bools) -> None:
        if not chosen.all():
            self.columns = {name: column.take(chosen) for name, column in self.columns.items()}

    def mark(self, name: str, chosen: Bools) -> None:
        """Add a column that is filled in these rows only."""
        like = self.columns["demand"]
        rows = like.for_each_row(like.rows)[:, None]
        cells = Cells.of(["", name], chosen.astype(np.int32))
        self.columns[name] = Column(cells[:, None], rows, as_objects([name]), (len(cells), 1))

    def row_number(self, row: int, name: str) -> int:
        return self.columns[name].row_number(row)

    def cell(self, row: int, name: str, kind: str) -> Details:
        """Where a cell is and what it holds, for a fault or a note."""
        column, number = self.columns[name], self.row_number(row, name)
        header, source = column.header(row), self.columns[FILE].cell(row) if self.has(FILE) else self.source
        place = f"{source}, row {number}, column {quote(header or name)}"
        where = Details(kind=kind, table=self.findings.table, source=source, place=place)
        return where | Details(row=number, column=cell_text(header), value=cell_text(column.cell(row)))

    def fault(
        self,
        rows: int | Bools | Ints,
        name: str,
        problem: str | Callable[[int], str],
        kind: str = "bad_value",
        flags: Flags = (),
    ) -> None:
        """Record a fault for the first few rows, and count the rest.

        The cell opens the sentence, and `problem` ends it, with its remedy after a semicolon.
        """
        chosen = np.atleast_1d(rows)
        if chosen.dtype == bool:
            chosen = np.flatnonzero(chosen)
        for shown, row in enumerate(chosen[:_FAULTS_SHOWN].tolist(), 1):
            details = self.cell(row, name, kind) | Details(flags=flags)
            if shown == _FAULTS_SHOWN < len(chosen):
                details["sequel"] = f"The same goes for {counted(len(chosen) - shown, 'more cell')}."
            text = problem(row) if callable(problem) else problem
            text, _, remedy = (text if text.endswith(("?", ".")) else text + ".").partition("; ")
            subject = quote(details["value"]) if details["value"] else "the cell"
            self.findings.fault(f"{subject} {text}", remedy, **details)

    def fault_labels(
        self,
        labels: Labels,
        bad: Sequence[int],
        name: str,
        problem: Callable[[str], str],
        kind: str = "unknown_name",
    ) -> None:
        """Record a fault where each of the `bad` labels first stands."""
        if not bad:
            return
        rows = np.flatnonzero(np.isin(labels.codes, bad))
        first = rows[np.sort(np.unique(labels.codes[rows], return_index=True)[1])]
        self.fault(first, name, lambda row: problem(labels.values[labels.codes[row]]), kind)

    def blanks(self, name: str) -> Bools:
        return self.columns[name].blanks

    def _refuse_blanks(self, blanks: Bools, name: str) -> None:
        """An export may have thousands, such as sales over the counter, so those can be left out at once.

        Where they are a large part, they are likelier to mean "as above".
        """
        flags: Flags = ()
        if self.findings.table == "history" and not self.wide and 0 < 3 * blanks.sum() <= len(blanks):
            flags = (("where", f"{cell_text(self.columns[name].header(int(blanks.argmax()))) or name}!="),)
        self.fault(blanks, name, f"is blank; fill in the {name}, or delete the row", "blank", flags)

    def texts(self, name: str, blank: bool = False) -> list[str]:
        """Each row's text, exactly as it is spelled."""
        if not blank:
            self._refuse_blanks(self.blanks(name), name)
        codes, cells = self.columns[name].distinct()
        texts: list[str] = as_objects(map(cell_text, cells))[codes].tolist()
        return texts

    def names(self, name: str, blank: bool = False) -> Labels:
        """Names in the order of their first use. Spellings that `fold` makes equal are one name."""
        return self._named(name, blank)[0]

    def _named(self, name: str, blank: bool = False) -> tuple[Labels, Objects]:
        """Also a cell that holds each name, since a date in a sheet says more than its text."""
        return self._labelled(name, *self.columns[name].distinct(), blank)

    def _labelled(
        self, name: str, codes: Ints, cells: Objects, blank: bool = False
    ) -> tuple[Labels, Objects]:
        numbers, spellings, each = {"": -1}, list[str](), []
        for text in map(cell_text, cells):
            each.append(numbers.setdefault(text if name in EXACT_FIELDS else fold(text), len(spellings)))
            if each[-1] == len(spellings):
                spellings.append(text if name in EXACT_FIELDS else unicodedata.normalize("NFC", text))
        is_renumbered = len(spellings) < len(cells)
        labels = Labels(np.array(each, dtype=np.int64)[codes] if is_renumbered else codes, tuple(spellings))
        if not blank and is_renumbered:
            self._refuse_blanks(labels.codes < 0, name)
        holders = np.empty(len(spellings) + 1, dtype=object)
        holders[each] = cells
        return labels, holders[:-1]

    def lookup(self, name: str, known: Sequence[str], what: str, blank: bool = False) -> Ints:
        """Each row's place in `known`, or -1."""
        labels = self.names(name, blank)
        return self._placed(labels, positions(labels.values, known), name, known, what)

    def lookup_periods(self, name: str, known: Sequence[str]) -> Ints:
        """Like `lookup`, but a period may be spelled in another way, as 'Jan 2024' for '2024-01'."""
        labels, cells = self._named(name)
        places = positions(labels.values, known)
        if (places < 0).any():
            moments = self._date_column(labels, cells, name).moments
            theirs = read_dates(known, self.options.date_order).moments
            by_moment = {moment: place for place, moment in enumerate(theirs) if moment is not None}
            places = np.where(
                places < 0, [-1 if m is None else by_moment.get(m, -1) for m in moments], places
            )
        return self._placed(labels, places, name, known, f"periods ({quote_some(known, 3)})")

    def _placed(self, labels: Labels, places: Ints, name: str, known: Sequence[str], what: str) -> Ints:
        remedy = "; correct it, or " + ("leave the cell blank" if name in ATTRIBUTES else "delete the row")
        self.fault_labels(
            labels,
            np.flatnonzero(places < 0).tolist(),
            name,
            lambda text: f"is not among the {what}{suggest(text, known) or remedy}",
        )
        return labels.spread(places)

    def dates(self, name: str, stamps_by_day: bool = False) -> Dates:
        """With `stamps_by_day`, the time stamps of a log give way to their days, and make its clock."""
        stamp, cells = self.columns[name].distinct()
        codes, seconds = stamp, None
        if stamps_by_day:
            day, days, own = split_stamps(cells)
            if are_time_stamps(day, own):
                codes, cells, seconds = day[stamp], days, own
        labels, cells = self._labelled(name, codes, cells)
        moments = self._date_column(labels, cells, name).moments
        example = next((text for text, m in zip(labels.values, moments, strict=True) if m is not None), None)
        problem = f"is not a date like {quote(example)} in the same column" if example else "is not a date"
        bad = [code for code, moment in enumerate(moments) if moment is None]
        self.fault_labels(
            labels, bad, name, lambda _: f"{problem}; write dates as 2024-01-31, or number them", "not_a_date"
        )
        if seconds is not None:
            self.findings.note(
                "the times of day are irregular, so rows count by their day.", kind="times_dropped"
            )
        dates = in_time_order(labels, moments)
        if dates.values and ":" in dates.values[0]:
            self.findings.note(
                "each time of day counts as a date of its own",
                "delete the times to sum by day",
                kind="times_kept",
            )
        elif dates.times and seconds is not None:
            return replace(dates, clock=_clock(dates, stamp, seconds))
        elif dates.times and self.has(CLOCK):
            stamp, times = self.columns[CLOCK].distinct()
            seconds = np.array([day_and_time(f"a day {time}")[1] for time in times])
            return replace(dates, clock=_clock(dates, stamp, seconds))
        return dates

    def periods(self, name: str) -> Labels:
        """Periods in their natural order. Unlike dates they may have any names."""
        labels, cells = self._named(name)
        moments = self._date_column(labels, cells, name).moments
        odd = [code for code, moment in enumerate(moments) if moment is None]
        if 2 * len(odd) < len(moments):
            problem = "is unlike the other periods; correct it, or give all the periods names"
            self.fault_labels(labels, odd, name, lambda _: problem, "not_a_date")
        return in_natural_order(labels, moments)

    def _date_column(self, labels: Labels, cells: Objects, name: str) -> DateColumn:
        limits.PERIODS.enforce(len(labels.values), self.source)
        column = read_dates(cells.tolist(), self.options.date_order)
        if doubt := column.doubt:
            self.fault_labels(labels, [doubt[0]], name, lambda _: doubt[1], "ambiguous_date")
        if column.note:
            self.findings.note(f"the {name}s were {column.note}.", kind="date_style", option="date_order")
        return column

    def is_percent(self, name: str) -> Bools:
        return self.columns[name].cells.passing(has_percent_sign)

    def numbers(
        self,
        name: str,
        minimum: float = 0.0,
        maximum: float = math.inf,
        blank: float | None = None,
        percent: bool = False,
    ) -> Floats:
        """Finite numbers, and NaN where there is a fault. A blank is a fault unless it has a value."""
        cell, blanks = self.columns[name].cell, self.blanks(name)
        column = self._number_column(name, percent, small=max(-minimum, maximum) < 1000)
        values = column.values
        if blank is None:
            self.fault(blanks, name, f"is blank; fill in the {name}", "blank")
        self.fault(
            np.isnan(values) & ~blanks,
            name,
            lambda row: _why_no_number(cell(row), column.mark, blank),
            "not_a_number",
        )
        huge = (values > limits.LARGEST_NUMBER) | (values < -limits.LARGEST_NUMBER)
        problem = f"is infinite or beyond the limit of {limits.LARGEST_NUMBER:g}; give a smaller number"
        self.fault(huge, name, problem, "out_of_range")
        outside = ~huge & ((values < minimum) | (values > maximum))
        if maximum < math.inf:
            problem = f"is impossible; the {name} lies between {minimum:g} and {maximum:g}"
        else:
            problem = f"is {'too small' if minimum else 'negative'}; give {minimum:g} or more"
        self.fault(outside, name, problem, "out_of_range")
        values[huge | outside] = np.nan
        values[blanks] = np.nan if blank is None else blank
        values += 0.0  # -0 becomes 0
        return values

    def _number_column(self, name: str, percent: bool, small: bool) -> NumberColumn:
        cells, cell = self.columns[name].cells, self.columns[name].cell
        if small:  # no room for thousands, so any mark is the decimal mark
            return read_numbers(
                cells, lambda: "," if cells.passing(lambda each: "," in str(each)).any() else ".", percent
            )
        column = read_numbers(cells, lambda: self._known_mark() or ".", percent)
        if len(column.currencies) > 1:
            problem = f"the {name} mixes {quote_some(column.currencies)}"
            self.findings.fault(problem, "use one currency", **self.cell(0, name, "mixed_currencies"))
        if (row := column.doubtful) is None or self.options.decimal_mark or self._own_mark():
            return column
        if self.delimiter != "," and not self._known_mark():
            problem = "has either decimals or thousands; say which with --decimal point or --decimal comma"
            self.fault(row, name, problem, "ambiguous_number")
        elif self.delimiter != "," or column.mark == "," or "," in cell(row):
            self.findings.note(
                f"{quote(cell(row))} was read as {column.values[row]:g}, and the like alike",
                f"if that is wrong, give --decimal {'comma' if column.mark == '.' else 'point'}",
                **self.cell(row, name, "ambiguous_number"),
            )
        return column

    def _own_mark(self) -> str | None:
        columns = (column for name, column in self.columns.items() if name not in NAME_FIELDS)
        return proven_mark(cell for column in columns for cell in column.head(2000))

    def _known_mark(self) -> str | None:
        if mark := self.options.decimal_mark or self._own_mark():
            return mark
        marks = {table._own_mark() for table in self.relatives if table.delimiter == self.delimiter} - {None}
        return marks.pop() if len(marks) == 1 and self.delimiter != "," else None


def _clock(dates: Dates, time: Ints, seconds: Floats) -> Clock:
    """`time` is each row's place in `seconds`. Midnight is what a date without a time becomes."""
    date, time = np.divmod(pd.unique(dates.codes * len(seconds) + time), len(seconds))
    is_known = (date >= 0) & (seconds[time] > 0)
    days = np.array([moment.toordinal() for moment in dates.times or ()])
    return Clock(days[date[is_known]], seconds[time[is_known]])


def _why_no_number(cell: object, mark: str, blank: float | None) -> str:
    if is_number(cell):
        return f"does not fit the decimal {_MARK_NAMES[mark]} of its column; write all its numbers in one way"
    if cell == "#UNCALCULATED":
        return "is a formula with no saved value; open the workbook in a spreadsheet and save it"
    return "is not a number; write a plain number" + ("" if blank is None else ", or leave the cell blank")
