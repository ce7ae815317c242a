"""The solution of a robust model, and its files."""

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass, field, fields
from pathlib import Path
from typing import Any

import pandas as pd

from histopt.errors import InputError
from histopt.io.content import read_bytes
from histopt.io.models.policy import (
    Rules,
    best_response,
    by_rules,
    rule_text,
    rules_table,
    stage_of,
    stage_record,
)
from histopt.io.results.schema import CHECKPOINT
from histopt.io.results.writing import csv_text, json_text, records
from histopt.messages import Note
from histopt.notebook import card
from histopt.noted import Noted, stored_notes, with_notes
from histopt.robust.recourse.stage import SecondStage
from histopt.runtime.control import StopReason
from histopt.words import aligned_percent, amount, counted, listing

FORMAT = 1
JSON, RULES = "solution.json", "rules.csv"
FILES = ("values.csv", "rows.csv", "worst_case.csv", JSON)
ROW_COLUMNS = (
    *("row", "sense", "limit", "set", "activity", "reserve", "slack", "protection", "formula"),
    *("nominal_violation", "nominal_protection"),
)
WORST_CASE_COLUMNS = ("row", "column", "nominal", "worst")
_RULES_SHOWN, _TERMS_SHOWN = 8, 6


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
    values: "pd.Series[float]"  # by column name; of a variable that adapts, its value if every parameter is 0
    rows: pd.DataFrame  # one line for each uncertain row
    worst_case: pd.DataFrame  # the coefficients that deviate in each row's worst case
    worst_parameters: dict[str, float] = field(default_factory=dict)  # the objective's worst outcome
    recourse: str | None = None  # "affine" or "exact", if any variable adapts
    adaptive: tuple[str, ...] = ()  # the variables that do
    rules: Rules = field(default_factory=dict)  # by variable and parameter: what is added to its value
    static_status: str | None = None  # if none did: "optimal", "feasible", "infeasible" or "unknown"
    static_objective: float | None = None
    saving: float | None = None  # by how much `objective` is better than that
    _second_stage: SecondStage | None = None

    def decide(self, outcome: "Mapping[str, float] | pd.Series[float]") -> "pd.Series[float]":
        """Every variable's value, once the parameters are known. Outside the set, a rule may break rows.

        Args:
            outcome: The parameters' values by name. One that is left out is 0.
        """
        if self._second_stage is None:
            return by_rules(self.values, self.rules, list(self.worst_parameters), outcome)
        return best_response(self.values, self._second_stage, list(self.worst_parameters), outcome)

    def rule(self, column: str) -> str:
        """A variable's decision as text, such as "y = 4 + 4 z".

        Args:
            column: The variable's name.
        """
        if column not in self.values.index:
            raise InputError(f"The model has no variable {column!r}.", kind="unknown_name", value=str(column))
        if self.recourse == "exact" and column in self.adaptive:
            return f"{column} = the best response to the outcome"
        return rule_text(column, self.values[column], self.rules.get(column, {}))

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
    if solution.recourse:
        yield against_static(solution)
    if moving := worst_outcome(solution):
        yield f"Worst outcome: {listing(moving)}"
    if solution.recourse:
        yield from _decisions(solution)
    elif solution.rows.empty:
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


def against_static(solution: Solution) -> str:
    static, saving = solution.static_objective, solution.saving
    if static is None or saving is None:
        found = "there is no solution" if solution.static_status == "infeasible" else "no solution was found"
        return f"With every decision fixed in advance {found}."
    best = "the best found is " * (solution.static_status != "optimal")
    share = f" ({saving / abs(static):.2%})" if static else ""
    gains = "gains" if solution.sense == "maximise" else "saves"
    difference = f"adapting {gains} {amount(saving)}{share}"
    return f"With every decision fixed in advance: {best}{static:,.10g}; {difference}"


def worst_outcome(solution: Solution) -> list[str]:
    moving = sorted(solution.worst_parameters.items(), key=lambda item: -abs(item[1]))
    return [f"{name} = {amount(value)}" for name, value in moving if value]


def _decisions(solution: Solution) -> Iterator[str]:
    count = counted(len(solution.adaptive), "variable")
    if solution.recourse == "exact":
        yield f"For {count} the values are for nominal data only. Solution.decide gives the best response."
        return
    yield f"Rules for {count}:"
    moving = sorted(solution.rules, key=lambda name: not any(solution.rules[name].values()))
    for name in moving[:_RULES_SHOWN]:
        yield "  " + rule_text(name, solution.values[name], solution.rules[name], _TERMS_SHOWN)
    if len(moving) > _RULES_SHOWN:
        yield f"  and {len(moving) - _RULES_SHOWN:,} more"


def solution_files(solution: Solution) -> dict[str, str]:
    """The JSON file comes last, so that it is the last to be replaced."""
    values = solution.values.reset_index()
    if solution.recourse:
        values["adapts"] = values["column"].isin(solution.adaptive)
    tables = dict(zip(FILES, (values, solution.rows.drop(columns="set"), solution.worst_case), strict=False))
    if solution.rules:
        tables[RULES] = rules_table(solution.values, solution.rules)
    return {name: csv_text(table) for name, table in tables.items()} | {
        JSON: _json(solution, _row_records(solution))
    }


def brief_files(solution: Solution) -> dict[str, str]:
    """The JSON file without its rows, which take most of the time."""
    return {JSON: _json(solution, [])}


def _json(solution: Solution, rows: list[dict[str, Any]]) -> str:
    record: dict[str, Any] = {"format": FORMAT, "warnings": solution.warnings}
    record |= {each.name: getattr(solution, each.name) for each in fields(solution)}
    del record["worst_case"], record["_second_stage"]
    if solution._second_stage is not None:
        record["second_stage"] = stage_record(solution._second_stage)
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
        path: The file, or the results folder that holds it. A checkpoint.json is read alike.
    """
    file = Path(path, JSON) if Path(path).is_dir() else Path(path)
    if Path(path).is_dir() and not file.exists() and Path(path, CHECKPOINT).exists():
        file = Path(path, CHECKPOINT)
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
    except (
        KeyError,
        TypeError,
        ValueError,
        AttributeError,
        IndexError,
        OverflowError,
        RecursionError,
    ) as error:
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
        "adaptive": tuple(record.get("adaptive", ())),
        "rules": {name: _numbers(rule) for name, rule in record.get("rules", {}).items()},
        "worst_parameters": _numbers(record.get("worst_parameters", {})),
        "_second_stage": stage_of(record["second_stage"]) if "second_stage" in record else None,
    }
    record |= parts
    given = [each.name for each in fields(Solution) if each.name in record or each.default is MISSING]
    return Solution(**{name: record[name] for name in given})


def _numbers(named: dict[str, Any]) -> dict[str, float]:
    return {name: float(value) for name, value in named.items()}
