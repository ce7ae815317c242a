"""plan.json, written and read. A file of format 1 must open in every later release."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from histopt.errors import InputError
from histopt.io.content import read_bytes
from histopt.io.results.folder import Place
from histopt.io.results.record import Costs, NominalPlan, SavedPlan
from histopt.io.results.writing import json_text
from histopt.io.tables.names import quote
from histopt.network.protection.promise import Protection
from histopt.network.reach import Service, Within
from histopt.network.service_rule import ServiceReached
from histopt.noted import stored_notes
from histopt.version import VERSION

FORMAT = 1
PLAN, CHECKPOINT = "plan.json", "checkpoint.json"

_NUMBER = (int, float)
_NULL = type(None)
_ASSIGNMENT = {"period": (str,), "customer": (str,), "site": (str,), "share": _NUMBER}
_UNSERVED = {"period": (str,), "customer": (str,), "share": _NUMBER, "demand": _NUMBER, "cost": _NUMBER}
_INBOUND = {
    "period": (str,),
    "plant": (str,),
    "site": (str,),
    "product": (str,),
    "quantity": _NUMBER,
    "cost": _NUMBER,
}
_SERVICE_RULES = dict.fromkeys(("distance", "share", "reached"), _NUMBER)
_FIGURES = ("objective", "bound", "gap", "nominal_cost", "seconds", "startup_seconds")
_OWN_FILE = "Give a plan.json that histopt wrote."
_KINDS = {str: "text", int: "a number", list: "a list", dict: "an object"}


def plan_json(plan: SavedPlan) -> str:
    record = {each.name: getattr(plan, each.name) for each in fields(SavedPlan)}
    return json_text(
        {
            "format": FORMAT,
            "warnings": plan.warnings,
            **record,
            "assignment": plan.assignment[list(_ASSIGNMENT)],
        }
    )


def read_plan(path: Place) -> SavedPlan:
    """Open a plan.json or a checkpoint.json.

    Args:
        path: The file, or the results folder that holds it.
    """
    path = Path(path)
    if path.is_dir():
        path /= CHECKPOINT if (path / CHECKPOINT).exists() and not (path / PLAN).exists() else PLAN

    def refusal(problem: str, remedy: str, kind: str = "damaged_file") -> InputError:
        return InputError(f"{path} {problem}.", remedy, kind=kind, source=str(path), place="")

    try:
        record = json.loads(read_bytes(path))
    except (ValueError, RecursionError) as error:
        raise refusal(f"is not JSON ({error})", _OWN_FILE) from None
    try:
        found = _take(record, "format", (int,))
        if found > FORMAT:
            problem = f"is in format {found}, and histopt {VERSION} reads plans up to format {FORMAT}"
            raise refusal(problem, "Upgrade histopt to open it.", "newer_format")
        if found < 1:
            raise ValueError(f"'format' is {found}")
        return _saved_plan(record)
    except (ValueError, OverflowError) as error:
        raise refusal(f"is not a plan: {error}", _OWN_FILE) from None


def _saved_plan(record: Mapping[str, Any]) -> SavedPlan:
    """Unknown fields are skipped, since a later release may add some without a new format."""
    figures: dict[str, Any] = {name: _take(record, name, (*_NUMBER, _NULL)) for name in _FIGURES}
    figures = {name: math.nan if value is None else float(value) for name, value in figures.items()}
    return SavedPlan(
        assignment=_table(_take(record, "assignment", (list,)), "assignment", _ASSIGNMENT),
        unserved=_table(_take(record, "unserved", (list, _NULL)) or [], "unserved", _UNSERVED),
        open_sites=_texts(_take(record, "open_sites", (list,)), "open_sites"),
        notes=stored_notes(
            *(_texts(_take(record, name, (list, _NULL)) or [], name) for name in ("notes", "warnings"))
        ),
        date_span=_take(record, "date_span", (str, _NULL)),
        status=_take(record, "status", (str, _NULL)),
        stopped_by=_take(record, "stopped_by", (str, _NULL)),
        protection=_part(record, "protection", Protection),
        held_in_history=_take(record, "held_in_history", (*_NUMBER, _NULL)),
        nominal_plan=_part(record, "nominal_plan", NominalPlan),
        costs=_part(record, "costs", Costs),
        service=_service(record),
        needed_capacity=_needed(record),
        sizes=_sizes(record),
        service_rules=_service_rules(record),
        inbound=_table(_take(record, "inbound", (list, _NULL)) or [], "inbound", _INBOUND),
        version=_take(record, "version", (str, _NULL)),
        command=_take(record, "command", (str, _NULL)),
        seed=_take(record, "seed", (int, _NULL)),
        options=_take(record, "options", (dict, _NULL)) or {},
        set=_take(record, "set", (dict, _NULL)),
        **figures,
    )


def _take(record: Any, name: str, kinds: tuple[type, ...], place: str = "") -> Any:
    value = record.get(name) if isinstance(record, dict) else None
    if type(value) not in kinds:
        found = "missing" if value is None else quote(value)
        raise ValueError(f"{name!r}{place} is {found}, and must be {_KINDS[kinds[0]]}")
    return value


def _texts(values: list[Any], name: str) -> tuple[str, ...]:
    if not all(isinstance(value, str) for value in values):
        raise ValueError(f"{name!r} must hold only text")
    "".join(values).encode()  # JSON can spell half a character, which no table can hold
    return tuple(values)


def _table(rows: list[Any], name: str, columns: Mapping[str, tuple[type, ...]]) -> pd.DataFrame:
    table = {}
    for column, kinds in columns.items():
        cells = [_take(row, column, kinds, f" in entry {at} of {name!r}") for at, row in enumerate(rows, 1)]
        limit = 1.001 if column == "share" else math.inf
        if kinds == _NUMBER and (wrong := [cell for cell in cells if not 0 <= cell < limit]):
            raise ValueError(f"{name!r} holds the impossible {column} {quote(wrong[0])}")
        table[column] = pd.Series(cells, dtype=float if kinds == _NUMBER else str)
    return pd.DataFrame(table)


def _service(record: Mapping[str, Any]) -> Service | None:
    if (part := _take(record, "service", (dict, _NULL))) is None:
        return None
    rows = _table(_take(part, "within", (list,)), "within", {"distance": _NUMBER, "share": _NUMBER})
    distances = _table([part], "service", {"mean_distance": _NUMBER, "max_distance": _NUMBER})
    mean, most = distances.iloc[0].tolist()
    within = tuple(map(Within, rows["distance"], rows["share"]))
    return Service(mean, most, within, _take(part, "unit", (str, _NULL)))


def _needed(record: Mapping[str, Any]) -> dict[str, float] | None:
    if (part := _take(record, "needed_capacity", (dict, _NULL))) is None:
        return None
    sizes = _table([{"size": size} for size in part.values()], "needed_capacity", {"size": _NUMBER})
    return dict(zip(_texts(list(part), "needed_capacity"), sizes["size"], strict=True))


def _sizes(record: Mapping[str, Any]) -> dict[str, str]:
    part = _take(record, "sizes", (dict, _NULL)) or {}
    return dict(zip(_texts(list(part), "sizes"), _texts(list(part.values()), "sizes"), strict=True))


def _service_rules(record: Mapping[str, Any]) -> tuple[ServiceReached, ...]:
    rows = _table(_take(record, "service_rules", (list, _NULL)) or [], "service_rules", _SERVICE_RULES)
    return tuple(ServiceReached(*row) for row in rows.to_numpy().tolist())


def _part(record: Mapping[str, Any], name: str, kind: Any) -> Any:
    part = _take(record, name, (dict, _NULL))
    if part is None:
        return None
    known = {each.name: part[each.name] for each in fields(kind) if each.name in part}
    try:
        return kind(**{key: tuple(value) if type(value) is list else value for key, value in known.items()})
    except TypeError:
        raise ValueError(f"{name!r} lacks some of its fields") from None
