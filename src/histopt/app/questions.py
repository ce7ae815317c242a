"""A scenario as the form that asks it, and back."""

import json
from collections.abc import Collection, Mapping
from typing import Any

from histopt.api.keywords import EffortOptions, ProtectionOptions, SetOptions, WhatIfOptions
from histopt.api.options import DEFAULT_PROTECTION, EXPLICIT_SET, OPTIONS, Options
from histopt.api.overrides import overridden
from histopt.app.controls import label_of, text_of, values_of
from histopt.app.studies import Keys
from histopt.option import checked, declared
from histopt.words import amount, counted, exact_percent, listing

LEVELS = (0.8, 0.9, 0.95, 0.99)
NO_PROTECTION, STATED = "none", "stated"
_BY_SITE = tuple(name for name in declared(WhatIfOptions) if name != "demand_factor")
_APART = ("max_sites", "protection", "nominal", "histogram", "scheduler", *_BY_SITE)

COMMON = ("max_distance", "service", "demand_factor", "split")
MEASURING = "How protection is measured"
_RARE = {
    MEASURING: declared(ProtectionOptions),
    "State the deviations yourself": declared(SetOptions),
    "Time and effort": declared(EffortOptions),
}
# A new option of the API appears among "More rules".
FOLDED = {
    title: [name for name in names if name not in (*_APART, *COMMON)]
    for title, names in {
        "More rules": [name for name in OPTIONS if not any(name in names for names in _RARE.values())],
        **_RARE,
    }.items()
}
_TYPED = ("max_sites", *COMMON, *(name for names in FOLDED.values() for name in names))


def form_of(keys: Mapping[str, Any], has_history: bool) -> dict[str, str]:
    form = {name: text_of(keys.get(name)) for name in _TYPED}
    if form["max_sites"] and form["max_sites"] == form["min_sites"]:
        form |= {"exactly": "yes", "min_sites": ""}
    values = checked(keys, OPTIONS)
    level = values.get(
        "protection", DEFAULT_PROTECTION if has_history or "histogram" in keys else NO_PROTECTION
    )
    is_stated = any(name in keys for name in EXPLICIT_SET)
    form["protection"] = NO_PROTECTION if keys.get("nominal") else STATED if is_stated else str(level)
    sites = [(site, "status", status) for status in ("open", "close") for site in values.get(status, ())]
    for figure in ("capacity", "fixed_cost"):
        pairs = (clause.rpartition("=") for clause in values.get(f"site_{figure}", ()))
        sites += [(site, figure, text.replace("inf", "unlimited")) for site, _, text in pairs]
    return form | {"sites": json.dumps(sites)}


def keys_from(form: Mapping[str, str], top: Mapping[str, Any], earlier: Mapping[str, Any]) -> Keys:
    """A scenario's own keys: where the form differs from the top, and what `earlier` has beyond the form."""
    level = form.get("protection", "")
    values = values_of(
        {**form, "protection": "" if level in (NO_PROTECTION, STATED) else level}, (*_TYPED, "protection")
    )
    is_stated = any(values[name] is not None for name in EXPLICIT_SET)
    values["nominal"] = (level == NO_PROTECTION and not is_stated) or None
    if form.get("exactly") and values["max_sites"] is not None:
        values["min_sites"] = values["max_sites"]
    sites = json.loads(form.get("sites") or "[]")
    for status in ("open", "close"):
        values[status] = [site for site, key, text in sites if (key, text) == ("status", status)] or None
    for figure in ("capacity", "fixed_cost"):
        values[f"site_{figure}"] = {site: text for site, key, text in sites if key == figure} or None
    Options(**values)  # which refuses clashes
    own = {name: value for name, value in values.items() if value != top.get(name)}
    return {name: value for name, value in earlier.items() if name not in values} | own


def name_for(top: Mapping[str, Any], own: Mapping[str, Any]) -> str:
    keys = checked(overridden(top, own), OPTIONS)
    most = keys.get("max_sites")
    parts = [
        "Cost decides" if most is None else "Up to " * (keys.get("min_sites") != most) + counted(most, "site")
    ]
    parts += [exact_percent(keys["protection"])] if "protection" in keys else []
    parts += [f"demand × {amount(keys['demand_factor'])}"] if "demand_factor" in keys else []
    for key, word in (("open", "with"), ("close", "without")):
        parts += [f"{word} {listing(keys[key], most=1)}"] if key in keys else []
    parts += ["other figures"] * ("site_capacity" in keys or "site_fixed_cost" in keys)
    rules = [name for name in ("max_distance", "service", "shortage_cost") if own.get(name)]
    parts += [f"{label_of(name).lower()} {text_of(own[name])}" for name in rules]
    return ", ".join(parts + ["shared customers"] * bool(keys.get("split")))


def unique(name: str, taken: Collection[str]) -> str:
    names = (name if count == 1 else f"{name} ({count})" for count in range(1, len(taken) + 2))
    return next(each for each in names if each not in taken)
