"""Matching the rows of demand, history and costs to the customers that are served."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from histopt.arrays import Ints
from histopt.io.tables import Table
from histopt.io.tables.cells import Codes
from histopt.io.tables.names import fold, header_key, nearest, quote, quote_some, suggest
from histopt.io.tables.values.labels import Labels, positions
from histopt.words import counted

_MOST_COMPARED = 200
_STRAY_ROWS = 1  # a name that stands this rarely may be mistyped in its digits too


@dataclass(frozen=True)
class Served:
    """The customers of the case, and the table that names them."""

    names: tuple[str, ...]
    table: str | None
    source: str


@dataclass(frozen=True, eq=False)
class Match:
    customer: Codes  # of each row that was kept
    slots: Codes
    strangers: list[str]  # in the table, but not served
    absent: list[str]  # served, but not in the table


def note_similar_names(table: Table, names: Sequence[str]) -> None:
    """With no list of customers to match, another spelling would make another customer in silence."""
    spellings = defaultdict(list)
    for name in names:
        spellings[header_key(name), *re.findall(r"\d+", name)].append(name)
    if similar := [group for group in spellings.values() if len(group) > 1]:
        more = f", as do those of {counted(len(similar) - 1, 'more such group')}" * (len(similar) > 1)
        table.findings.note(
            f"{quote_some(similar[0])} differ only in case, accents or punctuation, and count as separate "
            f"customers{more}",
            "if they are one, spell them alike",
            kind="similar_names",
            value=similar[0][0],
        )


def served_rows(table: Table, served: Served, slots: Codes) -> Match:
    """Keep the rows of served customers. A slot is what else tells rows apart: a date, period or site."""
    customers, listed_in = served.names, served.source
    labels = table.names("customer")
    places = positions(labels.values, customers)
    customer = np.append(places, -1).astype(np.int32)[labels.codes]
    strangers = np.flatnonzero(places < 0).tolist()
    typos = _typos(labels, strangers, customers, customer, slots)
    table.fault_labels(
        labels,
        [code for code in strangers if labels.values[code] in typos],
        "customer",
        lambda name: f"is not among the customers of {listed_in}; did you mean {quote(typos[name])}?",
    )
    names = [labels.values[code] for code in strangers if labels.values[code] not in typos]
    if names:
        what = counted(int(((customer < 0) & (labels.codes >= 0)).sum()), "cell" if table.wide else "row")
        table.findings.note(
            f"dropped {what} of {counted(len(names), 'customer')} not in {listed_in}: {quote_some(names)}.",
            kind="customers_dropped",
        )
    kept = (customer >= 0) & (slots >= 0)
    meant = np.flatnonzero(np.isin(customers, list(typos.values()))) if typos else np.zeros(0, dtype=np.int64)
    named = np.bincount(meant, minlength=len(customers))
    named[places[places >= 0]] += 1
    del labels  # as large as the table, and copies are about to be made
    if not kept.all():
        table.keep(kept)
        customer, slots = customer[kept], slots[kept]
    return Match(
        customer,
        slots,
        names,
        [customers[place] for place in np.flatnonzero(named == 0).tolist()],
    )


def _typos(
    labels: Labels, strangers: list[int], customers: Sequence[str], customer: Codes, slots: Codes
) -> dict[str, str]:
    """A stranger is a misspelling if it is nearly a served name, and stands where that one is missing."""
    if not strangers:
        return {}
    holes = np.count_nonzero(_counts(slots)) - _counts(customer, len(customers))[1:]
    rows = _counts(labels.codes)[1:]
    by_digits, by_holes = defaultdict(list), defaultdict(list)
    for place in np.flatnonzero(holes > 0).tolist():
        by_digits[_digits(customers[place])].append(customers[place])
        if holes[place] <= _STRAY_ROWS < len(slots) // len(customers):
            by_holes[holes[place]].append(customers[place])
    typos = {}
    suspects = [
        code for code in strangers if _digits(labels.values[code]) in by_digits or rows[code] in by_holes
    ]
    for code in suspects[:_MOST_COMPARED]:
        name = labels.values[code]
        meant = nearest(name, by_digits[_digits(name)][:1000], likeness=0.8) or nearest(
            name, by_holes[rows[code]][:1000]
        )
        if (
            meant
            and not np.isin(slots[labels.codes == code], slots[customer == customers.index(meant)]).any()
        ):
            typos[name] = meant
    return typos


def _counts(codes: Codes | Ints, least: int = 0) -> Ints:
    """How often each code stands, from -1 on."""
    counts = np.zeros(max(least, int(codes.max(initial=-1)) + 1) + 1, dtype=np.int64)
    np.add.at(counts, codes, 1)
    return np.roll(counts, 1)


def refuse_repeated_keys(table: Table, field: str, what: str, *keys: Codes | Ints) -> None:
    """Rows whose names are at fault already are passed over."""
    rows = np.column_stack([*keys, np.where(np.min(keys, axis=0) < 0, np.arange(len(table)), -1)])
    codes = np.unique(rows, axis=0, return_inverse=True)[1].ravel()
    refuse_repeats(table, codes.astype(np.int32), field, what)


def twin(name: str, others: Sequence[str], likeness: float = 0.85) -> str | None:
    """Another name that is so like this one that they are probably the same."""
    alike = [other for other in others if other != name and _digits(other) == _digits(name)]
    return nearest(name, alike, likeness=likeness)


def _digits(name: str) -> tuple[str, ...]:
    """Names that differ in their numbers are different customers, however alike they look."""
    return tuple(number.lstrip("0") for number in re.findall(r"[0-9]+", fold(name)))


def report_absent(table: Table, absent: Sequence[str], strangers: Sequence[str], remedy: str) -> None:
    """Record a fault for served customers of which the table says nothing."""
    for name in absent[:5]:
        close = suggest(name, strangers).replace("did you mean", "is it the one spelled")
        problem = f"there is nothing for the customer {quote(name)}"
        table.findings.fault(problem, remedy + close, kind="missing_customer", value=name)
    if len(absent) > 5:
        problem = f"nor is there anything for {counted(len(absent) - 5, 'more customer')}."
        table.findings.fault(problem, kind="missing_customer", value=absent[5])


def refuse_repeats(table: Table, cells: Codes, field: str, what: str) -> None:
    """Record a fault for each row that fills the same cell as an earlier one."""
    is_taken = np.zeros(cells.max(initial=0) + 1, dtype=bool)
    is_taken[cells] = True
    if np.count_nonzero(is_taken) == len(cells):
        return
    order = np.argsort(cells, kind="stable")
    repeats = np.flatnonzero(np.diff(cells[order]) == 0)
    earlier = np.zeros(len(cells), dtype=np.int64)
    earlier[order[repeats + 1]] = order[repeats]
    table.fault(
        np.sort(order[repeats + 1]),
        field,
        lambda row: f"repeats the {what} of row {table.row_number(earlier[row], field)}; keep one of the two",
        "repeated",
    )
