"""What a solution does once the parameters are known: its rules, or its second stage."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from histopt.errors import InfeasibleError, InputError
from histopt.io.tables.names import quote_some, suggest
from histopt.milp.model import Model
from histopt.robust.recourse.stage import Responder, SecondStage
from histopt.runtime.control import RunControl
from histopt.runtime.interrupts import until_cancelled

Rules = dict[str, dict[str, float]]
Values: TypeAlias = "pd.Series[float]"
CONSTANT = "CONSTANT"
_NOISE = 1e-9  # of a rule's largest number


def rule_text(name: str, constant: float, rule: Mapping[str, float], most: int | None = None) -> str:
    """As in "y = 4 + 4 z". Beyond `most` terms, the smallest are only counted."""
    noise = _NOISE * max(map(abs, [constant, *rule.values()]))
    terms = {parameter: value for parameter, value in rule.items() if abs(value) > noise}
    shown = set(sorted(terms, key=lambda parameter: -abs(terms[parameter]))[:most])
    words = [f"{name} = {constant * (abs(constant) > noise) + 0.0:.6g}"]
    for parameter, value in terms.items():
        if parameter in shown:
            words.append(f"{'-' if value < 0 else '+'} {f'{abs(value):.6g} {parameter}'.removeprefix('1 ')}")
    return " ".join(words) + (f" + {len(terms) - len(shown):,} more" if len(shown) < len(terms) else "")


def rules_table(values: Values, rules: Rules) -> pd.DataFrame:
    """Each rule opens with a line for its constant, which also has the whole of it as text."""
    lines = []
    for name, constant in zip(rules, values[list(rules)].tolist(), strict=True):
        lines.append((name, CONSTANT, constant, rule_text(name, constant, rules[name])))
        lines += [(name, parameter, value, "") for parameter, value in rules[name].items() if value]
    return pd.DataFrame(lines, columns=["column", "parameter", "coefficient", "rule"])


def by_rules(values: Values, rules: Rules, names: list[str], outcome: Any) -> Values:
    known, decisions = _checked(names, outcome), values.copy()
    if rules:
        decisions[list(rules)] += [
            sum(value * known[at] for at, value in rule.items()) for rule in rules.values()
        ]
    return decisions


def best_response(values: Values, stage: SecondStage, names: list[str], outcome: Any) -> Values:
    known, decisions = np.array(list(_checked(names, outcome).values())), values.copy()

    def respond() -> None:
        responder = Responder(stage)
        if responder.to(known).cost == math.inf:
            raise InfeasibleError(
                "This outcome lies outside the set, and the first stage leaves no response to it.",
                "Solve again with a larger set.",
            )
        decisions[list(stage.model.column_names)] = responder.decisions

    until_cancelled(RunControl(), respond)
    return decisions


def _checked(names: list[str], outcome: Any) -> dict[str, float]:
    if not isinstance(outcome, Mapping | pd.Series):
        problem = f"The outcome is a {type(outcome).__name__}."
        raise InputError(problem, "Give the parameters' values by name, as a dict.", kind="bad_value")
    known = dict.fromkeys(names, 0.0)
    for given, value in outcome.items():
        if (name := str(given)) not in known:
            hint = suggest(name, names) or (f"; there are {quote_some(names, 5)}." if names else ".")
            raise InputError(f"There is no parameter {name!r}{hint}", kind="unknown_name", value=name)
        try:
            known[name] = float(value)
        except (TypeError, ValueError, OverflowError):
            known[name] = math.nan
        if not math.isfinite(known[name]):
            problem = f"The parameter {name!r} is {value!r}."
            raise InputError(problem, "Give a finite number.", kind="not_a_number", value=str(value))
    return known


def stage_record(stage: SecondStage) -> dict[str, Any]:
    """For JSON, in which a missing limit becomes null."""
    model = stage.model
    record: dict[str, Any] = {
        "columns": model.column_names,
        "offset": model.offset,
        "cost_unit": stage.cost_unit,
    }
    record |= {name: getattr(model, name) for name in ("cost", "lower", "upper", "row_lower", "row_upper")}
    for name, entries in (("matrix", model.matrix.tocoo()), ("shifts", sparse.coo_array(stage.shifts))):
        record[name] = {
            "shape": entries.shape,
            "row": entries.row,
            "column": entries.col,
            "value": entries.data,
        }
    return record | {"sizes": stage.sizes, "units": stage.units}


def stage_of(record: dict[str, Any]) -> SecondStage:
    def numbers(name: str, count: int, missing: float = 0.0) -> Any:
        return np.array([missing if each is None else each for each in record[name]], float).reshape(count)

    matrix, shifts = (
        sparse.csr_array(
            (np.array(part["value"], float), (part["row"], part["column"])), tuple(part["shape"])
        )
        for part in (record["matrix"], record["shifts"])
    )
    height, width = matrix.shape
    model = Model(
        numbers("cost", width),
        matrix,
        numbers("row_lower", height, -np.inf),
        numbers("row_upper", height, np.inf),
        numbers("lower", width, -np.inf),
        numbers("upper", width, np.inf),
        np.zeros(width, bool),
        float(record["offset"]),
        column_names=tuple(record["columns"]),
    )
    sizes, units = numbers("sizes", height), numbers("units", width)
    return SecondStage(model, shifts.toarray(), sizes, units, float(record["cost_unit"]))
