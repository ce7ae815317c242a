"""The solution of a robust model, and its files."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd

from histopt.errors import InputError
from histopt.io.content import read_bytes
from histopt.io.results.writing import csv_text, json_text, records
from histopt.messages import Note
from histopt.notebook import card
from histopt.noted import Noted, stored_notes, with_notes
from histopt.runtime.control import StopReason
from histopt.words import aligned_percent, counted

FORMAT = 1
JSON = "solution.json"
FILES = ("values.csv", "rows.csv", "worst_case.csv", JSON)
ROW_COLUMNS = (
    *("row", "sense", "limit", "set", "activity", "reserve", "slack", "protection", "formula"),
    *("nominal_violation", "nominal_protection"),
)
WORST_CASE_COLUMNS = ("row", "column", "nominal", "worst")


@dataclass(frozen=True)
class ModelProtection:
    """The share of scenarios in which every uncertain row holds at once."""

    target: float | None
    measured: float
    low: float  # the 95% interval
    high: float
    basis: str  # the scenarios, in words
    rule: str | None = None
    shape: str | None = None
    nominal_solution: float | None = None  # the same share for the nominal optimum


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Noted):
    """An audited solution of a robust model."""

    status: str  # "optimal" or "feasible"
    stopped_by: StopReason
    sense: str  # "minimise" or "maximise"
    objective: float  # in the worst case
    bound: float | None  # proven; None if the solver had none yet
    gap: float | None
    nominal_objective: float | None  # the optimum without uncertainty; None if there is none
    objective_at_nominal: float  # of this solution, if nothing deviates
    price_of_robustness: float | None  # what `objective` gives up, as a share of `nominal_objective`
    protection: ModelProtection
    seconds: float
    version: str
    options: dict[str, Any]
    notes: tuple[Note, ...]
    values: "pd.Series[float]"  # by column name
    rows: pd.DataFrame  # one line for each uncertain row
    worst_case: pd.DataFrame  # the coefficients that deviate in each row's worst case

    def __str__(self) -> str:
        return "\n".join(with_notes(_summary(self), self.warnings))

    def _repr_html_(self) -> str:
        return card(with_notes(_summary(self), self.notes), vars(self))

    def __repr__(self) -> str:
        return f"Solution(status={self.status!r}, objective={self.objective!r}, bound={self.bound!r})"


def _summary(solution: Solution) -> Iterator[str]:
    proof = "optimal"
    if solution.status != "optimal":
        gap = "no proven gap" if solution.gap is None else f"gap {solution.gap:.2%}"
        proof = f"{gap}, stopped by {solution.stopped_by}"
    yield f"Worst-case objective: {solution.objective:,.10g} ({solution.sense}; {proof})"
    if solution.nominal_objective is not None:
        price = solution.price_of_robustness
        cost = "" if price is None else f"; robustness costs {price:.2%}"
        yield f"Nominal optimum: {solution.nominal_objective:,.10g}{cost}"
    if solution.rows.empty:
        return
    protection = solution.protection
    measured, low, high = map(aligned_percent, (protection.measured, protection.low, protection.high))
    yield f"Protection: {measured} ({low} to {high}) on {protection.basis}"
    if protection.nominal_solution is not None:
        broken = int((solution.rows["nominal_violation"] > 0).sum())
        yield (
            f"The nominal solution holds on {aligned_percent(protection.nominal_solution)} of them. "
            f"At worst it breaks {broken:,} of {counted(len(solution.rows), 'uncertain row')}."
        )


def solution_files(solution: Solution) -> dict[str, str]:
    """The JSON file comes last, so that it is the last to be replaced."""
    tables = (solution.values.reset_index(), solution.rows.drop(columns="set"), solution.worst_case)
    return dict(zip(FILES, [*map(csv_text, tables), _json(solution, _row_records(solution))], strict=True))


def brief_files(solution: Solution) -> dict[str, str]:
    """The JSON file without its rows, which take most of the time."""
    return {JSON: _json(solution, [])}


def _json(solution: Solution, rows: list[dict[str, Any]]) -> str:
    record: dict[str, Any] = {"format": FORMAT, "warnings": solution.warnings}
    record |= {each.name: getattr(solution, each.name) for each in fields(solution)}
    del record["worst_case"]
    values = dict(zip(solution.values.index.tolist(), solution.values.tolist(), strict=True))
    return json_text(record | {"values": values, "rows": rows})


def _row_records(solution: Solution) -> list[dict[str, Any]]:
    rows: dict[str, Any] = {row["row"]: row | {"worst_case": {}} for row in records(solution.rows)}
    cells = (solution.worst_case[name].tolist() for name in WORST_CASE_COLUMNS)
    for row, column, nominal, worst in zip(*cells, strict=True):
        rows[row]["worst_case"][column] = {"nominal": nominal, "worst": worst}
    return list(rows.values())


def named_values(values: Any, names: Any) -> "pd.Series[float]":
    return pd.Series(values, pd.Index(names, name="column"), float, "value")


def read_solution(path: str | os.PathLike[str]) -> Solution:
    """Read a solution.json.

    Args:
        path: The file, or the results folder that holds it.
    """
    file = Path(path, JSON) if Path(path).is_dir() else Path(path)
    try:
        record = json.loads(read_bytes(file))
        if isinstance(record["format"], int) and record["format"] > FORMAT:
            raise InputError(
                f"{file} has format {record['format']}, and this histopt reads up to format {FORMAT}.",
                "Upgrade histopt.",
                kind="newer_format",
            )
        if record["format"] != FORMAT:
            raise ValueError(f"its format is {record['format']!r}")
        return _solution(record)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else error
        problem = f"{file} is no solution of histopt robustify ({fault})."
        raise InputError(problem, f"Give its {JSON}.", kind="damaged_file") from None


def _solution(record: dict[str, Any]) -> Solution:
    worst = [
        (row["row"], column, float(entry["nominal"]), float(entry["worst"]))
        for row in record["rows"]
        for column, entry in row["worst_case"].items()
    ]
    rows = pd.DataFrame([[row[name] for name in ROW_COLUMNS] for row in record["rows"]], columns=ROW_COLUMNS)
    parts: dict[str, Any] = {
        "objective": float(record["objective"]),
        "protection": ModelProtection(*(record["protection"][each.name] for each in fields(ModelProtection))),
        "notes": stored_notes(record["notes"], record.get("warnings", ())),
        "values": named_values([float(value) for value in record["values"].values()], list(record["values"])),
        "rows": rows.astype({name: float for name in ROW_COLUMNS if name not in ("row", "sense", "set")}),
        "worst_case": pd.DataFrame(worst, columns=WORST_CASE_COLUMNS),
    }
    return Solution(**{each.name: (record | parts)[each.name] for each in fields(Solution)})
