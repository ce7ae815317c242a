"""What the unread columns of an order log say about its lines: their kind, their time and their identity."""

import re
from collections.abc import Callable

import numpy as np

from histopt.arrays import Bools, Ints
from histopt.io.tables.cells import Cells, as_index, fingerprints
from histopt.io.tables.grid import Grid
from histopt.io.tables.layout import CLOCK, CREDIT, VOID
from histopt.io.tables.names import header_key
from histopt.io.tables.structure.header import Header

_SAMPLE, _MOST_KINDS = 1000, 20  # rows that are looked at, and the words in a column that sorts them
_FEWEST_ORDERS, _OWN_NUMBER = 5, 0.95
# These match a `header_key`.
_CREDIT_NOTE = re.compile(r"(sales)?credit(note|memo)s?|gutschrift(en)?|avoirs?|notadecredito|برگشتازفروش")
_RETURN = re.compile(
    r"(sales|customer)?(returns?|refunds?|credits?)|returnorder|rma|retouren?|retours?|devolucion|مرجوعی|برگشتی?"
)
_SALE = re.compile(
    r"(sales?)?(invoice|order)?|shipment|delivery|purchase|rechnung|verkauf|facture|vente|factura|venta|فروش"
)
_UNDONE = re.compile(
    r"(is)?(cancell?(ed|ation)?|void(ed)?|rejected|return(ed|s)?|refund(ed)?|rma|quot(e|ation)|proforma)"
    r"|storn(o|iert)|annulee?|(cancel|anul)ad[oa]|لغو(شده)?|باطل(شده)?"
)
_YES = re.compile(r"y|yes|true|x|ja|oui|si")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)?", re.IGNORECASE)
_TIME_HEADER = re.compile(r"(order|invoice|sale|transaction|created|entry)?time|(uhr)?zeit|heure|hora|ساعت")

Mark = tuple[int, Bools]  # a column, and the rows in which it says so


def telling_columns(grid: Grid, header: Header, rows: Ints, others: list[int]) -> list[int]:
    """Those that may hold a mark, as far as the first rows show."""
    return [
        column
        for column in others
        if _has_few_words(grid, rows, column) or _TIME_HEADER.fullmatch(header_key(header.cells[column]))
    ]


def find_marks(grid: Grid, header: Header, rows: Ints, others: list[int]) -> dict[str, Mark]:
    """The lines that are returns by their kind, those that may be no demand, and those with a time of day."""
    marks: dict[str, Mark] = {}
    for column in telling_columns(grid, header, rows, others):
        cells, title = grid.cells[as_index(rows), column], header_key(header.cells[column])
        if _TIME_HEADER.fullmatch(title):
            found = {CLOCK: cells.passing(lambda cell: bool(_TIME_OF_DAY.fullmatch(str(cell))))}
        elif _UNDONE.fullmatch(title):
            found = {VOID: cells.passing(_says(_YES))}
        else:
            is_credit, is_return = cells.passing(_says(_CREDIT_NOTE)), cells.passing(_says(_RETURN))
            if is_return.any() and cells.passing(_says(_SALE)).any():  # and so no kind of payment or ticket
                is_credit |= is_return
            found = {CREDIT: is_credit, VOID: cells.passing(_says(_UNDONE)) & ~is_credit}
        marks = {name: (column, marked) for name, marked in found.items() if marked.any()} | marks
    return marks


def names_returns(title: str) -> bool:
    """Whether the name of a file or a sheet says that it holds returns, as 'credit notes 2024' does."""
    title = re.sub(r"^.*, sheet |(\.\w{2,7})+$", "", title)
    words = [header_key(word) for word in re.findall(r"[^\W\d_]+", title)]
    own = "".join(word for word in words if word not in ("export", "all", "lines"))
    return bool(_CREDIT_NOTE.fullmatch(own) or _RETURN.fullmatch(own))


def _says(words: re.Pattern[str]) -> Callable[[object], bool]:
    return lambda cell: (
        isinstance(cell, str) and 0 < len(cell) < 30 and bool(words.fullmatch(header_key(cell) or "?"))
    )


def _has_few_words(grid: Grid, rows: Ints, column: int) -> bool:
    shapes = np.unique(grid.cells.codes[rows[:_SAMPLE], column])
    return len(shapes) <= _MOST_KINDS and not grid.cells.shapes.slots[shapes].any()


def rest_of_rows(grid: Grid, rows: Ints, others: list[int]) -> Cells:
    """A number for each row, which is another's only if they agree in all these columns."""
    if grid.line_prints is not None:
        return Cells.of_integers(grid.line_prints[as_index(rows)])
    return Cells.of_integers(fingerprints(*(grid.cells[as_index(rows), column] for column in others)))


def order_number_column(grid: Grid, rows: Ints, others: list[int], keys: list[int]) -> int | None:
    """One whose values each belong to a single date and customer, whatever it is called."""
    top = grid.cells[rows[:_SAMPLE]]
    owners = fingerprints(*(top[:, column] for column in keys))
    if len(np.unique(owners)) < _FEWEST_ORDERS:
        return None
    for column in others:
        values, pairs = fingerprints(top[:, column]), fingerprints(top[:, column], owners)
        if len(np.unique(values)) >= _OWN_NUMBER * len(np.unique(pairs)):
            return column
    return None
