"""Lines, dates and files that a planner should look at before trusting the history."""

from pathlib import Path

import numpy as np
import pandas as pd

from histopt.arrays import Floats, known_sum
from histopt.io.findings import Findings
from histopt.io.tables import Table
from histopt.io.tables.cells import Codes
from histopt.io.tables.layout import FILE
from histopt.io.tables.names import quote
from histopt.uncertainty.history import History
from histopt.words import amount, counted, listing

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


def name_overlapping_files(table: Table, lines: Floats, cells: Codes, history: History) -> None:
    """Two exports that cover the same date, or a file that was saved twice, count its orders twice."""
    if not table.has(FILE):
        return
    file, names = table.columns[FILE].distinct()
    date, customer = np.divmod(cells, history.values.shape[1])
    rows = pd.DataFrame({"date": date, "file": file, "sum": lines, "mix": lines * np.sqrt(customer + 2)})
    parts = rows[rows["sum"] > 0].groupby(["date", "file"]).sum().round(6).reset_index()
    twins = parts[parts.duplicated(["date", "sum", "mix"], keep=False)]
    if len(twins):
        dates = [history.dates[each] for each in twins["date"].unique()]
        files = [quote(Path(names[each]).name) for each in twins["file"].unique()]
        table.findings.note(
            f"{listing(files, 4)} hold the same orders for {counted(len(dates), 'date')} "
            f"({listing(dates, 2)}), and all were counted",
            "if the exports overlap, remove the copies",
            kind="files_overlap",
            warning=True,
        )
