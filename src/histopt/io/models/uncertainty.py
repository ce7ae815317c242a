"""Reads the table that says which coefficients of a model are uncertain, and by how much."""

import functools
import re
from dataclasses import dataclass

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.errors import InputError
from histopt.io import limits
from histopt.io.models.places import PATTERN, UNKNOWN, Entries, Finder
from histopt.io.models.plausibility import constant_notes, misfits, turned_round
from histopt.io.tables import Layout, Table, TableOptions, TableSource, read_table
from histopt.io.tables.names import quote, quote_some
from histopt.messages import Note
from histopt.milp.model import Model
from histopt.robust.model import Coefficients, entries, tableau
from histopt.robust.observations import Observations
from histopt.uncertainty.bands import largest_deviation
from histopt.words import counted

LAYOUT = Layout(
    "uncertainty",
    required=("row", "column"),
    optional=("deviation", "value", "date", "range", "parameter"),
    synonyms={
        "row": ("constraint",),
        "column": ("variable", "col"),
        "deviation": ("scale",),
        "value": ("observation", "observed"),
        "range": ("band",),
    },
)
MOST_RANGES = 100
_BOUND = re.compile(
    r"ub|lb|up|lo|bnd\d*|bounds?\d*|upper|lower|(?:up|low)(?:per|er)?[ _]?bound", re.IGNORECASE
)
_BOUND_REMEDY = "to make a variable's bound uncertain, write it as a constraint, and name that here with RHS"
_EQUALITY = (
    "is an equality, and no solution meets one for every deviation; make it <= or >=, add a slack variable "
    "with a cost and make it two inequalities, let one of its variables adapt with --adjust, substitute a "
    "variable away, or leave this line out"
)


@dataclass(frozen=True, eq=False)
class UncertaintyTable:
    model: Model  # with its rows the way round that the observations show
    coefficients: Coefficients
    observations: Observations | None
    notes: tuple[str, ...]


def read_uncertainty(source: TableSource, model: Model, options: TableOptions) -> UncertaintyTable:
    return coefficients_of(read_table(source, LAYOUT, options=options), model)


def require_one_kind(table: Table) -> None:
    if table.has("deviation") == table.has("value"):
        has = "both a 'deviation' and" if table.has("value") else "neither a 'deviation' nor"
        raise InputError(
            f"{table.source} has {has} a 'value' column. Give one: a deviation for each coefficient, "
            "or a line for each observed value."
        )
    if table.has("value") and table.has("range"):
        raise InputError(f"{table.source}: observed values make their own ranges. Remove the 'range' column.")


def coefficients_of(table: Table, model: Model, *, adapts: bool = False) -> UncertaintyTable:
    """Each is a parameter of its own. Where variables adapt, equalities may be uncertain too."""
    require_one_kind(table)
    if table.has("parameter"):
        text = "The column 'parameter' is left out, as each observed value is one coefficient's."
        remedy = "For shared parameters give deviations here, and their past values with --observations."
        table.findings.notes.append(Note(text, remedy, kind="columns_ignored", table=LAYOUT.name))
    reader = Reader(table, model, adapts=adapts)
    coefficients, observations = reader.observed() if table.has("value") else (reader.stated(), None)
    table.findings.raise_faults()
    if len(coefficients.row) == 0:
        reader.note("No coefficient deviates, so the robust model is the nominal one.", "nothing_uncertain")
    shares = coefficients.row[coefficients.is_share], coefficients.column[coefficients.is_share]
    notes = (*table.findings.notes, *reader.notes, *constant_notes(reader.model, *shares))
    return UncertaintyTable(reader.model, coefficients, observations, notes)


def spread(series: Ints) -> Ints:
    """Dates for lines without: each series' values are spread evenly over the length of the longest."""
    order, counts = np.argsort(series, kind="stable"), np.bincount(series)
    rank = np.empty(len(order), np.int64)
    rank[order] = np.arange(len(order)) - np.repeat(np.cumsum(counts) - counts, counts)
    slots: Ints = rank * counts.max() // counts[series]
    return slots


def _unknown(header: str, finder: Finder, name: str) -> str:
    own, other = (finder.rows, finder.columns) if header == "row" else (finder.columns, finder.rows)
    if header == "row" and 0 <= other.find(name) < len(other.names):
        return f"is a variable, and no row of the model; {_BOUND_REMEDY}"
    if header == "column" and other.find(name) >= 0:
        return "is a row, and no column of the model; give a variable here, or RHS"
    if _BOUND.fullmatch(name):
        return f"is no {header} of the model; {_BOUND_REMEDY}"
    return f"is no {header} of the model{own.hint(name)}"


class Reader:
    """A pair is a row's name or pattern with a column's. All the lines of a pair speak of the same places.

    With `parameter`, the number of each line's parameter or -1, each parameter has pairs of its own.
    """

    def __init__(
        self, table: Table, model: Model, parameter: Ints | None = None, *, adapts: bool = False
    ) -> None:
        self.table, self.model, self.finder = table, model, Finder(model)
        self.notes: list[str] = []
        rows, columns = table.names("row"), table.names("column")
        self.row_names, self.column_names = rows.values, columns.values
        found = []
        for header, axis, labels in (
            ("row", self.finder.rows, rows),
            ("column", self.finder.columns, columns),
        ):
            index = np.array([*map(axis.find, labels.values), PATTERN])  # a blank cell is a fault already
            unknown = np.flatnonzero(index == UNKNOWN).tolist()
            table.fault_labels(labels, unknown, header, functools.partial(_unknown, header, self.finder))
            found.append(index)
        table.findings.raise_faults()
        key = rows.codes * len(columns.values) + columns.codes
        if parameter is not None:
            key = np.unique(key, return_inverse=True)[1] * (len(table) + 1) + parameter + 1
        _, self.first_line, self.pair = np.unique(key, return_index=True, return_inverse=True)
        self.parameter = (
            np.full(len(self.first_line), -1) if parameter is None else parameter[self.first_line]
        )
        self.row_code, self.column_code = rows.codes[self.first_line], columns.codes[self.first_line]
        self.row, self.column = found[0][self.row_code], found[1][self.column_code]
        self.is_equality = np.append(model.row_lower == model.row_upper, False) & (
            not adapts
        )  # and so skipped
        width = np.append(model.row_upper - model.row_lower, 0.0)
        self.is_ranged = np.isfinite(width) & (width != 0)
        self.is_free = np.append(np.isinf(model.row_lower) & np.isinf(model.row_upper), False)

    def note(self, text: str, kind: str) -> None:
        self.notes.append(Note(text, kind=kind, table=LAYOUT.name))

    def stated(self) -> Coefficients:
        table = self.table
        size = table.numbers("deviation", minimum=-np.inf, percent=True)
        is_share, slot = table.is_percent("deviation"), np.zeros(len(table), np.int64)
        if table.has("range"):
            number = table.numbers("range", minimum=1, maximum=MOST_RANGES, blank=0.0)
            table.fault(number % 1 > 0, "range", "is no whole number; count the ranges from 1")
            table.findings.raise_faults()
            slot = number.astype(np.int64)
        table.fault((size < 0) & (slot == 0), "deviation", "is negative; give the size of the deviation")
        table.findings.raise_faults()
        shape = (len(self.row), int(slot.max()) + 1)
        limits.ARRAY_CELLS.enforce(shape[0] * shape[1], table.source)
        sizes, shares = np.full(shape, np.nan), np.zeros(shape, bool)
        cells, first = np.unique(self.pair * shape[1] + slot, return_index=True)
        sizes.flat[cells], shares.flat[cells] = size[first], is_share[first]
        differs = (sizes[self.pair, slot] != size) | (shares[self.pair, slot] != is_share)
        table.fault(differs, "deviation", "differs from an earlier line for this row and column; keep one")
        places = self.places(np.nan_to_num(sizes).any(axis=1))
        self.note_zero_sides(places, (np.nan_to_num(sizes) * ~shares).any(axis=1))
        limits.ARRAY_CELLS.enforce(len(places.row) * shape[1], table.source)
        nominal = np.abs(entries(self.finder.nominal, places.row, places.column))
        deviation = sizes[places.pair] * np.where(shares[places.pair], nominal[:, None], 1.0)
        moves = np.nan_to_num(deviation).any(axis=1)
        if lost := int((~moves & np.nan_to_num(sizes[places.pair]).any(axis=1)).sum()):
            text = f"A share of 0 is 0, so {counted(lost, 'coefficient')} did not become uncertain."
            self.note(text, "share_of_zero")
        kept = self._uncertain(places, moves)
        return Coefficients(
            places.row[kept],
            places.column[kept],
            np.asarray(shares[places.pair[kept]].any(axis=1)),
            scale=np.nan_to_num(deviation[kept, 0]),
            own=deviation[kept, 1:] if shape[1] > 1 else None,
        )

    def observed(self) -> tuple[Coefficients, Observations]:
        table, model = self.table, self.model
        value = table.numbers("value", minimum=-np.inf)
        date = table.dates("date").codes if table.has("date") else spread(self.pair)
        table.findings.raise_faults()
        dates = int(date.max()) + 1
        repeats = np.ones(len(table), bool)
        repeats[np.unique(self.pair * dates + date, return_index=True)[1]] = False
        if repeats.any():
            table.fault(repeats, "date", "is repeated for this row and column; keep one value for each date")
        places = self.places(np.ones(len(self.row), bool))
        self.note_zero_sides(places, np.ones(len(self.row), bool))
        limits.ARRAY_CELLS.enforce(dates * max(len(self.row), len(places.row)), table.source)
        ambiguous = places.pair[self.is_ranged[places.row] & (places.column == len(model.cost))]
        self.fault(ambiguous, "row", "has two right-hand sides; give a deviation, or make it two rows")
        values = np.full((dates, len(self.row)), np.nan)
        values[date, self.pair] = value
        table.findings.raise_faults()
        self.model, values, notes = turned_round(model, places, values[:, places.pair])
        self.notes += notes
        nominal = entries(tableau(self.model), places.row, places.column)
        self._refuse_misfits(places, misfits(self.model, places, nominal, values))
        deviations = values - nominal
        scale = largest_deviation(deviations)
        kept = self._uncertain(places, scale > 0)
        coefficients = Coefficients(
            places.row[kept], places.column[kept], np.zeros(len(kept), bool), scale=scale[kept]
        )
        return coefficients, Observations(deviations[:, kept], is_dated=table.has("date"))

    def note_zero_sides(self, places: Entries, is_amount: Bools) -> None:
        """A pattern reaches only non-zeros, though an amount could move a right-hand side of 0 as well."""
        side, is_missed = len(self.model.cost), np.zeros_like(self.is_free)
        for pair in np.flatnonzero(is_amount & (self.row == PATTERN) & (self.column == side)):
            is_missed[self.finder.rows.matches(self.row_names[self.row_code[pair]])] = True
        is_missed[places.row[places.column == side]] = False
        rows = np.flatnonzero(is_missed & ~self.is_equality & ~self.is_free)
        if names := [self.model.row_names[row] for row in rows]:
            text = f"The patterns skip the right-hand side of 0 in {quote_some(names, 3)}."
            self.note(f"{text} To make one uncertain, give its row's name.", "rows_skipped")

    def _refuse_misfits(self, places: Entries, causes: dict[int, str]) -> None:
        by_line = {int(self.first_line[places.pair[place]]): cause for place, cause in causes.items()}
        self.table.fault(np.array(sorted(by_line), np.int64), "value", by_line.__getitem__)

    def fault(self, pairs: Ints, header: str, text: str) -> None:
        self.table.fault(np.unique(self.first_line[pairs]), header, text)

    def places(self, deviates: Bools) -> Entries:
        """Each place goes to the pair that names it most exactly, and of equals to the later one."""
        is_exact = (self.row >= 0) & (self.column >= 0)
        exact = np.flatnonzero(is_exact)
        parts, skipped = [(self.row[exact], self.column[exact], exact)], set()
        letters = np.zeros(len(self.row))
        for pair in np.flatnonzero(~is_exact).tolist():
            names = self.row_names[self.row_code[pair]], self.column_names[self.column_code[pair]]
            row, column = self.finder.nonzeros(*names)
            letters[pair] = len("".join(name.replace("*", "") for name in names if "*" in name))
            is_skipped = (self.is_equality[row] | self.is_free[row]) & (self.row[pair] == PATTERN)
            if is_skipped.all() and (deviates[pair] or len(row) == 0):
                what = (
                    "only equalities, which cannot be uncertain" if len(row) else "no non-zero of the model"
                )
                text = f"with the column {quote(names[1])} matches {what}; correct or remove the line"
                self.fault(np.array([pair]), "row", text)
            skipped.update(np.unique(row[self.is_equality[row] & is_skipped & deviates[pair]]).tolist())
            parts.append((row[~is_skipped], column[~is_skipped], np.full((~is_skipped).sum(), pair)))
        if skipped:
            listed = quote_some([self.model.row_names[row] for row in sorted(skipped)], 3)
            self.note(f"The patterns skip {counted(len(skipped), 'equality row')}: {listed}.", "rows_skipped")
        places = Entries(*(np.concatenate(part) for part in zip(*parts, strict=True)))
        exactness = (self.row >= 0) * 1e9 + (self.column >= 0) * 1e9 + letters
        return self._winners(places, exactness)

    def _winners(self, places: Entries, exactness: Floats) -> Entries:
        rank = np.argsort(np.lexsort((self.first_line, exactness)))
        key = places.row * (len(self.model.cost) + 1) + places.column
        order = np.lexsort((rank[places.pair], self.parameter[places.pair], key))
        places, is_last = places.only(order), np.diff(key[order], append=-1) != 0
        is_last |= np.diff(self.parameter[places.pair], append=-1) != 0
        beaten = np.flatnonzero(~is_last)
        tied = beaten[
            is_last[beaten + 1] & (exactness[places.pair[beaten]] == exactness[places.pair[beaten + 1]])
        ]
        if len(tied):
            text = f"Two lines fit {counted(len(tied), 'coefficient')} equally well. The later line counts."
            self.note(text, "patterns_overlap")
        return places.only(np.flatnonzero(is_last))

    def _uncertain(self, places: Entries, moves: Bools) -> Ints:
        self.fault(places.pair[moves & self.is_equality[places.row]], "row", _EQUALITY)
        self.fault(places.pair[moves & self.is_free[places.row]], "row", "limits nothing; remove this line")
        return np.flatnonzero(moves)
