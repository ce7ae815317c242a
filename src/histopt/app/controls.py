"""The API's options as the controls of a form, and its messages without their flags."""

import html
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from markupsafe import Markup

from histopt.api.study_file import KEYS
from histopt.messages import Fault
from histopt.option import refuse

_SPANS = {span: f"a {span}" for span in ("day", "week", "month", "quarter", "year")}
# A label, and a menu or else a hint. An option that is not here gets its name and its help.
_WORDS: dict[str, tuple[str, str | dict[str, str]]] = {
    "every": ("Sum the history by", {span: span for span in list(_SPANS)[:4]}),
    "missing": ("A missing row means", {"zero": "no demand", "unknown": "not recorded"}),
    "returns": ("Returns", {"net": "set against their date", "ignore": "left out"}),
    "duplicates": ("Repeated rows", {"keep": "are orders: keep them", "drop": "are copies: leave them out"}),
    "last_date": ("The last date", {"keep": "is whole: keep it", "drop": "is unfinished: leave it out"}),
    "fixed_cost_per": ("Fixed costs are for", _SPANS),
    "capacity_per": ("Capacities are for", _SPANS),
    "capacity": ("Capacity of every site", "In units of demand."),
    "fixed_cost": ("Fixed cost of every site", "What it costs to have one open."),
    "rate": ("Transport rate", "The cost of one unit over one km or mile. Default 1."),
    "inbound_rate": ("Inbound rate", "The same from plants to sites."),
    "min_charge": ("Least charge", "For one unit, however short the trip."),
    "distance_unit": ("Distances in", {"km": "km", "mi": "miles"}),
    "circuity": ("Road factor", "Roads are longer than straight lines: 1.2 is 20% longer."),
    "symmetric": ("Mirror the missing half", "Of a table of distances or costs."),
    "country": ("Country", "Of the places that name none, such as US or Iran."),
    "encoding": ("Text encoding", "Such as cp1250, if letters look wrong."),
    "delimiter": ("Cells are parted by", "One character, or tab or space."),
    "decimal": ("Decimal mark", {"point": "a point: 1,234.5", "comma": "a comma: 1.234,5"}),
    "date_order": (
        "Order of dates",
        {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"},
    ),
    "max_sites": ("Number of sites", "Leave it blank to let cost decide."),
    "min_sites": ("Fewest sites", "Open at least so many."),
    "protection": ("Protection", ""),
    "nominal": ("No protection", ""),
    "max_distance": ("Longest trip", "No customer is served from farther away."),
    "service": ("Service level", "80%:400 serves 80% of demand from within 400. Put commas between several."),
    "demand_factor": ("Demand factor", "1.2 is 20% more demand."),
    "split": ("Let sites share a customer", "Otherwise each customer has one site."),
    "shortage_cost": ("Shortage cost", "Demand may go unserved at this price for each unit."),
    "fixed_per_period": ("Fixed costs in every period", "Otherwise they are paid once."),
    "within": ("Distances to report", "The share of demand within each, such as 400,800."),
    "time_limit": ("Time limit", "In seconds. Without one, a minute at most."),
    "gap": ("Good enough gap", "Stop once no plan can save more than this, such as 1%."),
    "horizon": ("Dates ahead", "Make one standing plan for so many coming dates."),
    "periods": ("Dates planned one by one", "Make a plan for each of so many coming dates."),
    "scope": ("Protect", {"period": "each date", "horizon": "all dates at once"}),
    "rule": ("Protection is", {"measured": "measured on the history", "formula": "by the paper's formula"}),
    "engine": ("Engine", {"search": "search", "milp": "general solver"}),
    "set": ("Kind of set", KEYS["set"].help),
    "site_counts": ("Numbers of sites", "Such as 1..8 or 2,4,6."),
    "levels": ("Levels", "Default 80%,90%,95%,99%."),
    "origins": ("Number of past plans", "Each is made at another date. Default up to 6."),
    "open": ("Must open", ""),
    "close": ("Must stay closed", ""),
    "columns": ("Columns", ""),
    "where": ("Keep only some rows", ""),
    "cells": ("Block of cells", ""),
    "corrections": ("Correction", ""),
}
_KEYWORDS = {"column": "columns", "table": "tables", "correct": "corrections"}
_QUOTED = r"""(?<!\w)'[^']*'|"[^"]*\""""  # the user's own text
_FLAG = re.compile(
    _QUOTED + r"|\b(?P<field>(fixed|unit|handling)_cost|min_load)\b|(?P<verb>[Gg]ive )?(?<![^\s(])"
    r"--(?P<flag>[a-z][a-z-]*)(?: [\w.]+=[A-Z]{4,}\b| (?P<value>\w+))?"
)


@dataclass(frozen=True)
class Control:
    name: str
    label: str
    value: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)  # a menu's words, by value
    hint: str = ""
    is_switch: bool = False


def label_of(name: str) -> str:
    return _WORDS[name][0] if name in _WORDS else name.replace("_", " ").capitalize()


def control(name: str, value: Any = None) -> Control:
    words = _WORDS[name][1] if name in _WORDS else unflagged(KEYS[name].help)
    text = text_of(value)
    if isinstance(words, dict):
        return Control(
            name,
            label_of(name),
            text,
            {"": "Automatic", **words} | ({} if text in ("", *words) else {text: text}),
        )
    return Control(name, label_of(name), text, hint=words, is_switch=KEYS[name].flag_type is bool)


def text_of(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ",".join(
            ":".join(map(text_of, each)) if isinstance(each, list) else text_of(each) for each in value
        )
    return (
        "" if value is None or value is False else "yes" if value is True else str(value).removesuffix(".0")
    )


def values_of(form: Mapping[str, str], names: Sequence[str]) -> dict[str, Any]:
    """As a study file holds them, and None for a blank."""
    values, faults = {}, []
    for name in names:
        try:
            values[name] = _value(name, text) if (text := form.get(name, "").strip()) else None
        except ValueError as wanted:
            problem = f"“{label_of(name)}” is {text!r}"
            faults.append(Fault(problem, f"give {wanted}", kind="bad_option", option=name))
    refuse(faults)
    return values


def _value(name: str, text: str) -> Any:
    option = KEYS[name]
    if option.flag_type is bool:
        return True
    given = [part.strip() for part in text.split(",")] if option.flag_type == list[str] else text
    checked = option.check(given) if option.check else given
    if isinstance(checked, float) and checked.is_integer() and abs(checked) < 2**53:
        return int(checked)
    return checked if isinstance(checked, int | float) else given


def flags_in(text: str) -> dict[str, str]:
    """The keywords of the flags that a message names, each with the first word after it."""
    matches = [match for match in _FLAG.finditer(text) if match["flag"]]
    return {_keyword(match): match["value"] or "" for match in reversed(matches)}


def unflagged(text: str) -> str:
    """With the labels of the controls in place of the flags."""

    def words(match: re.Match[str]) -> str:
        if not match["flag"]:
            return match[0].replace("_", " ") if match["field"] else match[0]
        name, value = _keyword(match), match["value"]
        menu = control(name).choices if name in _WORDS and name in KEYS else {}
        verb = {"give ": "set ", "Give ": "Set "}.get(match["verb"], "")
        is_value = value in menu or (value or "").isdigit()
        rest = f" to {menu.get(value, value)}" if is_value and verb else f" {menu.get(value, value)}"
        return f"{verb}“{label_of(name)}”{rest if value and not value.isupper() else ''}"

    return _FLAG.sub(words, text)


def unflagged_report(page: str) -> str:
    """A report whose warnings and notes name the app's controls. Its own markup is the only markup in it."""

    def item(match: re.Match[str]) -> str:
        return f"<li>{html.escape(unflagged(html.unescape(match[1])))}</li>"

    def items(match: re.Match[str]) -> str:
        return re.sub("<li>([^<]*)</li>", item, match[0])

    return re.sub('<ul class="(?:warnings|notes)">(?:<li>[^<]*</li>)*', items, page)


def clauses(text: str) -> list[str]:
    """Each with the mark that ends it."""
    ends = [match.end() for match in re.finditer(_QUOTED + "|[;.?] ", text) if match[0].endswith(" ")]
    return [text[start:end].strip() for start, end in pairwise([0, *ends, len(text)])]


def isolated(text: str) -> Markup:
    """As HTML in which a quoted name keeps its own direction, and does not turn the words around it."""
    parts = re.split(f"({_QUOTED}|‘[^’]*’)", text)
    return Markup().join(
        Markup("<bdi>{}</bdi>").format(part) if odd % 2 else part for odd, part in enumerate(parts)
    )


def _keyword(match: re.Match[str]) -> str:
    return _KEYWORDS.get(match["flag"], match["flag"].replace("-", "_"))
