"""Lines and dates that a planner should look at before trusting the history."""

import numpy as np

from histopt.arrays import Floats, known_sum
from histopt.io.findings import Findings
from histopt.io.tables import Table
from histopt.io.tables.cells import Codes
from histopt.uncertainty.history import History
from histopt.words import amount

RIVALS = 3  # so many may be as large, since a mistake is often made more than once
LINE_TIMES, DATE_TIMES = 4, 3  # as large as the next after those


def name_dominant_line(table: Table, lines: Floats, cells: Codes, history: History) -> int | None:
    """A line as large as a usual date, and far above the others. Returns its date, unless it is undone."""
    totals = known_sum(history.values, axis=1)
    if len(lines) < 4 or not totals.any():
        return None
    row = int(np.argmax(lines == np.fmax.reduce(lines)))
    size, usual = lines[row], np.median(totals[totals > 0])
    rivals = np.count_nonzero(lines > size / LINE_TIMES) - 1
    if size < usual or rivals > min(RIVALS, int((lines > 0).sum()) // 4 - 1):
        return None
    width = history.values.shape[1]
    date = int(cells[row] // width)
    what = f"{amount(size)} on {history.dates[date]} is {size / usual:,.1f} times a usual date's demand"
    details = table.cell(row, "demand", "dominant_line")
    if history.values.flat[cells[row]] < size / 2:
        table.findings.note(f"{what}, but returns on that date undo it.", **details)
        return None
    later = np.flatnonzero((lines == -size) & (cells % width == cells[row] % width))
    remedy = "if it is a mistake or will not recur, delete it"
    if later.size:
        other = history.dates[int(cells[later[0]]) // width]
        remedy = (
            f"a return of the same size on {other} is not set against it, so delete both if it was cancelled"
        )
    table.findings.note(f"{what}, and weighs heavily on the plan", remedy, warning=True, **details)
    return date


def name_dominant_date(history: History, named: int | None, findings: Findings) -> None:
    totals = known_sum(history.values, axis=1)
    ordered = np.sort(totals[totals > 0])[::-1]
    if len(ordered) < 6 or totals.argmax() == named:
        return
    if ordered[0] >= DATE_TIMES * ordered[min(RIVALS, len(ordered) // 4)]:
        date = history.dates[totals.argmax()]
        findings.note(
            f"{date} has {ordered[0] / np.median(ordered):,.1f} times a usual date's demand, and "
            f"{ordered[0] / totals.sum():.0%} of the whole history",
            "if that is a mistake or will not recur, correct its rows",
            kind="dominant_date",
            warning=True,
            value=date,
        )
