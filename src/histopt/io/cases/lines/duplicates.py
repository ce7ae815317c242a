"""Orders that stand in a history twice: in files that overlap, or as rows that repeat others.

Two equal rows may well be two orders, so each rule asks for more agreement than chance would give.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import bdtr

from histopt.arrays import Bools, Floats, Ints
from histopt.io.tables import Table
from histopt.io.tables.cells import Codes, Digits, fingerprints, numbered
from histopt.io.tables.layout import FILE, REST, TIME_FIELDS
from histopt.io.tables.names import quote, quote_some
from histopt.words import amount, counted, listing

BY_CHANCE = 1e-4
FEWER_MISSES = 3  # a copy has under a third as many lines without a twin as chance would leave
DOUBTFUL, FEWEST_CONSTANT = 0.1, 6  # a chance that takes a warning, and so many equal lots that always do
MUCH_REPEATED = 0.02  # of the orders
FEWEST_DOUBLED = 20  # different lines, of successive dates or one customer, that all stand twice
FEW = 0.1


@dataclass(frozen=True, eq=False)
class Lines:
    """The rows of a table of orders. A cell is `date * customers + customer`."""

    table: Table
    values: Floats
    cells: Codes | Ints
    dates: Sequence[str]
    customers: int

    @property
    def is_order(self) -> Bools:
        return np.asarray((self.values > 0) | (self.values < 0))

    def describe(self, rows: Bools) -> str:
        own, whole = self.values[rows & (self.values > 0)].sum(), self.values[self.values > 0].sum()
        count = counted(int(rows.sum()), "cell" if self.table.wide else "row")
        returned = -self.values[rows & (self.values < 0)].sum()
        returns = f" and returns of {amount(returned)}" * bool(returned)
        return f"{count}, with {amount(own)} or {own / (whole or 1):.1%} of the orders{returns}"

    def stretch(self, rows: Bools) -> str:
        first, last = (self.dates[int(end(self.cells[rows])) // self.customers] for end in (np.min, np.max))
        return f"on {first}" if first == last else f"from {first} to {last}"


def copied_rows(lines: Lines, choice: str | None, has_clock: bool) -> Bools:
    """The rows to leave out. Files that overlap are evidence enough; within a file it takes `drop`."""
    copies = np.zeros(len(lines.values), dtype=bool)
    if choice == "keep":
        return copies
    if lines.table.has(FILE):
        copies = _overlaps(lines, choice == "drop")
    repeats, is_suspect = repeated_rows(lines, has_clock, ~copies)
    if repeats.any() and choice == "drop":
        text = f"left out repeats of other rows, as asked: {lines.describe(repeats)}."
        lines.table.findings.note(text, kind="duplicates_dropped", option="duplicates")
        return copies | repeats
    if is_suspect:
        name_repeats(lines, repeats, "give --duplicates drop, and otherwise --duplicates keep")
    return copies


def name_repeats(lines: Lines, repeats: Bools, remedy: str) -> None:
    values, table = lines.values, lines.table
    table.findings.note(
        f"this row repeats an earlier one in full. All repeats were counted: {lines.describe(repeats)}"
        + f", {lines.stretch(repeats)}" * (len(lines.dates) > 1),
        f"if they are copies, {remedy}",
        warning=bool(values[repeats & (values > 0)].sum() >= MUCH_REPEATED * values[values > 0].sum()),
        **table.cell(int(repeats.argmax()), "demand", "rows_repeated"),
    )


def repeated_rows(lines: Lines, has_clock: bool, among: Bools) -> tuple[Bools, bool]:
    """Rows that equal an earlier one of their file in every column, and whether they look like copies."""
    table, repeats = lines.table, np.zeros(len(among), dtype=bool)
    among = among & lines.is_order
    is_taken = np.zeros(len(lines.dates) * lines.customers, dtype=bool)
    is_taken[lines.cells[among]] = True
    if not (summed := int(np.count_nonzero(among) - np.count_nonzero(is_taken))):
        return repeats, False
    names = [name for name in (*TIME_FIELDS, "product", "forecast", FILE, REST) if table.has(name)]
    prints = fingerprints(lines.cells, lines.values, *(table.columns[name].cells for name in names))[among]
    if np.diff(np.sort(prints)).all():
        return repeats, False
    kind, rank = _ranked(prints)
    repeats[among] = rank > 0
    counts, firsts = np.bincount(kind), np.flatnonzero(among)[rank == 0]
    is_numbered = has_clock or (table.has(REST) and table.columns[REST].header(int(repeats.argmax())) != "")
    # In a table of totals a date and customer has one row, and the figures vary.
    has_one_a_cell = len(firsts) - np.count_nonzero(is_taken) <= FEW * min(summed, len(firsts))
    commonest = pd.Series(lines.values[firsts]).value_counts().iloc[0]
    if is_numbered or (has_one_a_cell and commonest <= max(1, 2 * FEW * len(firsts))):
        return repeats, True
    by_date, by_customer = np.divmod(lines.cells[firsts], lines.customers)
    times = np.maximum(_times_over(counts, by_date), _times_over(counts, by_customer))
    if (times > 1).any():  # the other equal rows, and some of these, are orders of the same size
        repeats[among] = rank >= (counts // times)[kind]
    return repeats, bool((times > 1).any())


def _times_over(counts: Ints, group: Ints) -> Ints:
    """For each different line, how many times its whole group seems to stand in the table."""
    common, sizes = np.zeros(group.max() + 1, dtype=np.int64), np.bincount(group)
    np.gcd.at(common, group, counts)
    times = np.ones(len(common), dtype=np.int64)
    for prime in (2, 3, 5):
        # A pasted stretch takes in its slow dates too, so a run of such groups counts as one.
        divides = common % prime == 0
        run = np.where(divides, np.cumsum(~divides) + 1, 0)
        shared = np.zeros(run.max() + 1, dtype=np.int64)
        np.gcd.at(shared, run, common)
        is_long = divides & (np.bincount(run, weights=sizes)[run] >= FEWEST_DOUBLED)
        times = np.maximum(times, shared[run] * is_long)
    return times[group]


def _ranked(prints: Digits) -> tuple[Ints, Ints]:
    """Each row's number among the different rows, and how many of its kind stand before it."""
    kind = numbered(prints)[0]
    return kind, np.asarray(pd.Series(kind).groupby(kind, sort=False).cumcount(), dtype=np.int64)


@dataclass(frozen=True, eq=False)
class _Export:
    """The orders of one file.

    Lines of one size, such as single units, are no separate evidence. So files are compared by their lots:
    all the lines of one date, customer and size, with their number.
    """

    name: str
    rows: Ints
    dates: Ints
    prints: Digits  # of each row's date, customer and size, and of how many such rows came before
    lots: Digits
    lot_dates: Ints
    recurs: Bools  # the history has such a lot on the date before, or on the next after its first


def _overlaps(lines: Lines, drop_all: bool) -> Bools:
    """Exports differ in their columns and in how they spell them, so only what is read is compared."""
    copies, doubtful = np.zeros(len(lines.values), dtype=bool), np.zeros(len(lines.values), dtype=bool)
    if not (exports := _exports(lines)):
        return copies
    likely, pairs, unsure = _likely_pairs(exports), list[str](), set[str]()
    recurs = np.concatenate([[True], *(export.recurs for export in exports)]).mean()
    for newer, older in likely:
        own, other = np.isin(older.lot_dates, newer.lot_dates), np.isin(newer.lot_dates, older.lot_dates)
        twins, sizes = int(np.isin(older.lots, newer.lots[other]).sum()), (int(own.sum()), int(other.sum()))
        smaller = older.recurs[own] if sizes[0] <= sizes[1] else newer.recurs[other]
        misses, unlike = min(sizes) - twins, 1 - max(recurs, smaller.mean())
        chance = bdtr(misses, min(sizes), unlike)
        is_sure = FEWER_MISSES * misses <= unlike * min(sizes) and chance < BY_CHANCE
        is_same = twins == max(sizes) and (chance * len(likely) < DOUBTFUL or twins >= FEWEST_CONSTANT)
        if is_sure or (is_same and drop_all):
            copies[older.rows[np.isin(older.prints, newer.prints) | _amended(lines, older, newer)]] = True
            pairs.append(f"{quote(older.name)} with {quote(newer.name)}")
        elif is_same:
            doubtful[older.rows[np.isin(older.prints, newer.prints)]] = True
            unsure |= {older.name, newer.name}
    if copies.any():
        lines.table.findings.note(
            f"files overlap {lines.stretch(copies)}: {listing(pairs, 2)}. Their common orders count once, "
            f"which left out {lines.describe(copies)}",
            "if they are separate orders, give --duplicates keep",
            kind="files_overlap",
            warning=True,
        )
    if (doubtful := doubtful & ~copies).any():
        lines.table.findings.note(
            f"{quote_some(sorted(unsure), 4)} hold the same orders {lines.stretch(doubtful)}, and all "
            "were counted",
            "if the exports overlap, give --duplicates drop, and otherwise --duplicates keep",
            kind="files_overlap",
            warning=True,
        )
    return copies


def _amended(lines: Lines, older: _Export, newer: _Export) -> Bools:
    """The older lines of each date and customer for which a later export has a line of another size."""
    changed = lines.cells[newer.rows[~np.isin(newer.prints, older.prints)]]
    # The newer may have caught only the late hours of its first date.
    is_whole = (newer.dates.min() < older.dates) & (older.dates.max() < newer.dates.max())
    return np.asarray(is_whole & np.isin(lines.cells[older.rows], changed))


def _exports(lines: Lines) -> list[_Export]:
    """The newest first, by their last dates and then their names. Empty if no two share a date."""
    file, sources = lines.table.columns[FILE].distinct()
    rows = np.flatnonzero(lines.is_order)
    file, (date, customer) = file[rows], np.divmod(lines.cells[rows].astype(np.int64), lines.customers)
    if len(pd.unique(date * len(sources) + file)) == len(pd.unique(date)):
        return []
    products = [lines.table.names("product", blank=True).codes[rows]] if lines.table.has("product") else []
    order = fingerprints(customer, lines.values[rows].round(6), *products)
    kind, rank = _ranked(fingerprints(order, date, file))
    prints, lot = fingerprints(order, rank, date), fingerprints(order, np.bincount(kind)[kind])
    lots = fingerprints(lot, date)
    recurs = pd.Series(fingerprints(lot, np.where(date > 0, date - 1, 1))).isin(lots).to_numpy()
    exports = []
    for part in np.split(np.arange(len(file)), np.flatnonzero(np.diff(file)) + 1):
        name, heads = Path(sources[file[part[0]]]).name, part[rank[part] == 0]
        exports.append(
            _Export(name, rows[part], date[part], prints[part], lots[heads], date[heads], recurs[heads])
        )
    return sorted(exports, key=lambda export: int(export.dates.max()))[::-1]


def _likely_pairs(exports: list[_Export]) -> list[tuple[_Export, _Export]]:
    """Each file, after the newest of those that hold one of its lots."""
    owner = np.repeat(np.arange(len(exports)), [len(export.lots) for export in exports])
    kind = numbered(np.concatenate([export.lots for export in exports]))[0]
    newest = owner[np.unique(kind, return_index=True)[1]][kind]
    pairs = np.unique((newest * len(exports) + owner)[newest < owner]).tolist()
    return [(exports[pair // len(exports)], exports[pair % len(exports)]) for pair in pairs]
