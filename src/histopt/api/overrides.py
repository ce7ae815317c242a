"""How a scenario's keys, or a command's flags, are laid over the keys at the top of a study."""

from collections.abc import Mapping
from typing import Any

from histopt.api.options import CLASHES, OPTIONS
from histopt.io.tables.options import TableOptions, by_table
from histopt.option import checked


def overridden(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """The later wins, also over what it clashes with, and None takes a key back. Lists by name add up."""
    given = {name for name, value in over.items() if value is not None and value is not False}
    kept = dict(under)
    for these, those, _ in CLASHES:
        for name in (*those * bool(given & {*these}), *these * bool(given & {*those})):
            kept.pop(name, None)
    if "tables" in given:
        kept = {name: value for name, value in kept.items() if name not in _by_name(over["tables"], "tables")}
    if "tables" in kept:
        kept["tables"] = {k: v for k, v in _by_name(kept["tables"], "tables").items() if k not in given}
    for name, opposite in (("open", "close"), ("close", "open")):
        if name in kept and opposite in given:
            kept[name] = [site for site in _sites(kept, name) if site not in _sites(over, opposite)]
    merged = {**kept, **over} | {name: _joined(name, kept, over) for name in given & kept.keys()}
    return {name: value for name, value in merged.items() if value is not None and value is not False}


def _joined(name: str, under: Mapping[str, Any], over: Mapping[str, Any]) -> Any:
    if name in ("tables", "sheet", "cells"):
        return _by_name(under[name], name) | _by_name(over[name], name)
    if name in ("open", "close", "site_capacity", "site_fixed_cost"):
        return [*_sites(under, name), *_sites(over, name)]
    if name == "corrections":
        return [clause for keys in (under, over) for clause in TableOptions(corrections=keys[name]).edits]
    if name in ("columns", "where"):
        both = (TableOptions(**{name: keys[name]}) for keys in (under, over))
        old, new = (each.renamings + each.filters for each in both)
        replaced = {(clause.left, clause.operator) for clause in new}
        return [clause for clause in old if (clause.left, clause.operator) not in replaced] + new
    return over[name]


def _by_name(value: Any, name: str) -> dict[str, Any]:
    return dict(value) if isinstance(value, Mapping) else by_table(value, name)


def _sites(keys: Mapping[str, Any], name: str) -> tuple[str, ...]:
    return tuple(checked({name: keys[name]}, OPTIONS)[name])
