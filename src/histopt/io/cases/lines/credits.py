"""Returns that are written without a minus sign, and lines that may never have been demand."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from histopt.arrays import Bools, Floats
from histopt.io.tables import Table
from histopt.io.tables.layout import CREDIT, FILE, VOID
from histopt.io.tables.names import cell_text, quote, quote_some
from histopt.io.tables.structure.marks import names_returns
from histopt.words import amount, command_line, counted

MUCH_VOID = 0.01  # of the orders


def signed_lines(table: Table, blank: float | None = np.nan) -> Floats:
    """The demand column, in which every return is negative. `settle_credits` must have seen the table."""
    lines = table.numbers("demand", minimum=-np.inf, blank=blank)
    if table.has(CREDIT):
        lines[(lines > 0) & ~table.blanks(CREDIT)] *= -1
    return lines


def settle_credits(table: Table) -> None:
    """Leaves the mark of a return only where it is needed: an export that signs its returns has said all."""
    if not (table.has(CREDIT) or table.has(FILE)):
        return
    lines = replace(table, findings=table.findings.aside()).numbers("demand", -np.inf, blank=np.nan)
    is_credit = np.zeros(len(table), dtype=bool)
    if table.has(CREDIT) and _is_unsigned(lines, marked := ~table.blanks(CREDIT)):
        column, row = table.columns[CREDIT], int(marked.argmax())
        kind = f"whose {quote(column.header(row))} is {quote(column.cell(row))}"
        _report_credits(table, lines, marked, kind, f"correct the {quote(column.header(row))}")
        is_credit |= marked
    if table.has(FILE):
        file, sources = table.columns[FILE].distinct()
        names = [Path(source).name for source in sources]
        chosen = [number for number, name in enumerate(names) if names_returns(name)]
        if len(chosen) < len(names) and _is_unsigned(lines, marked := np.isin(file, chosen) & ~is_credit):
            kind = f"of {quote_some([names[number] for number in chosen], 3)}"
            _report_credits(table, lines, marked, kind, "change that name")
            is_credit |= marked
    table.columns.pop(CREDIT, None)
    if is_credit.any():
        table.mark(CREDIT, is_credit)


def _is_unsigned(lines: Floats, marked: Bools) -> bool:
    return bool(np.count_nonzero(marked & (lines > 0)) > np.count_nonzero(marked & (lines < 0)))


def _report_credits(table: Table, lines: Floats, marked: Bools, kind: str, remedy: str) -> None:
    own = lines[marked & (lines > 0)]
    table.findings.note(
        f"took {counted(len(own), 'line')} {kind}, {amount(own.sum())} in all, for returns, though they "
        "have no minus sign",
        f"if they are orders, {remedy}",
        kind="returns_assumed",
        warning=True,
    )


def name_void_lines(table: Table, lines: Floats) -> None:
    """Only the planner knows whether a cancelled or returned order took up capacity."""
    if not table.has(VOID):
        return
    marked = ~table.blanks(VOID)
    if (total := np.nansum(lines[marked])) <= 0:
        return
    column, share = table.columns[VOID], total / lines[lines > 0].sum()
    header, words = cell_text(column.header(int(marked.argmax()))), column.take(marked).distinct()[1].tolist()
    flags = [part for word in words for part in ("--where", f"{header}!={word}")]
    table.findings.note(
        f"counted {counted(int(marked.sum()), 'line')} whose {quote(header)} is "
        f"{' or '.join(map(quote, words))} as demand: {amount(total)}, or {share:.1%} of the orders",
        f"to leave them out, give {command_line(flags)}",
        kind="void_lines",
        warning=bool(share >= MUCH_VOID),
    )
