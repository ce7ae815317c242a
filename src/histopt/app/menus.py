"""The menus of the data page: for each table, and for each doubt the ones that settle it."""

import json
import re
from dataclasses import dataclass, replace
from pathlib import Path

from histopt.app.controls import Control, clauses, control, flags_in, label_of, unflagged
from histopt.app.settings import PLAIN, Settings, in_words
from histopt.app.studies import Keys
from histopt.io.cases.layouts import LAYOUTS
from histopt.io.tables.structure.header import column_clause

_JOINABLE = ("site", "customer", "date")
_PLACING = ("tables", "sheet", "cells", "history")
_BY_MENU = {"columns", "where", *_PLACING}  # their flags do not turn into words


@dataclass(frozen=True)
class Doubt:
    """A fault or a note."""

    message: Keys
    place: str
    words: str
    cells: Keys | None  # to show with it
    controls: list[Control]
    correction: str | None  # what its cell might hold, if that can be corrected
    buttons: dict[str, Keys]  # what each sends, by its words


def sheet_title(sheet: Keys) -> str:
    return Path(sheet["file"]).name + (f", sheet ‘{sheet['sheet']}’" if sheet["sheet"] else "")


class Menus:
    def __init__(self, reading: Keys, settings: Settings) -> None:
        self._settings = settings
        self._tables = {table["name"]: table for table in reading["tables"]}
        self._sheets = [
            *(each for table in reading["tables"] for each in table["sheets"]),
            *reading["unread"],
        ]

    def source(self, name: str) -> list[Control]:
        """Where a table lies."""
        own, value = self._tables.get(name), self._settings.source_of(name)
        found = f": {sheet_title(own['sheets'][0])}" if own and not value else ""
        choices = {"": f"Automatic{found}"}
        choices |= {
            json.dumps([Path(each["file"]).as_posix(), each["sheet"]]): sheet_title(each)
            for each in self._sheets
        }
        if len({each["file"] for each in self._sheets}) > 1:
            choices[json.dumps(["files", None])] = "All the files, as one table"
        choices[json.dumps(["none", None])] = "Leave it out"
        if value not in choices:
            choices[value] = ", ".join(filter(None, json.loads(value)))
        block = self._settings.pairs["cells"].get(name, "")
        return [
            Control(f"source:{name}", f"The {name} table is in", value, choices),
            Control(
                f"cells:{name}",
                label_of("cells"),
                block,
                hint="Only if it is one block among others: B5:N10.",
            ),
        ]

    def columns(
        self, name: str, fields: list[str] | None = None, proposed: Keys | None = None
    ) -> list[Control]:
        """Which column is which: for these fields, or else for all. A name may be made of two columns."""
        layout, table, controls = LAYOUTS[name], self._tables[name], []
        for field in dict.fromkeys((*layout.fields, *layout.places, *table["columns"])):
            if (fields is not None and field not in fields) or not table["headers"]:
                continue
            key = column_clause(layout, field, "").removesuffix("=")
            value = (proposed or {}).get(field) or self._settings.pairs["columns"].get(key, "")
            found = "" if value else " + ".join(table["columns"].get(field, ()))
            headers = {header: header for header in table["headers"]}
            first, _, second = (value, "", "") if value in headers else value.partition("+")
            automatic = f"{found} (automatic)" if found else "Automatic" if value else "None"
            label = f"Column for {field.replace('_', ' ')}"
            controls.append(Control(f"columns:{key}", label, first, {"": automatic, **headers} | _own(first)))
            if field in _JOINABLE and (fields is None or second or field == "customer"):
                choices = {"": "Nothing", **headers} | _own(second)
                controls.append(Control(f"columns:{key}", f"Join the {field} with", second, choices))
        return controls

    def doubt(self, message: Keys) -> Doubt:
        text, source, spot = message["text"], message["source"], message["spot"]
        place = ""
        if source and text.startswith(source) and (end := text.find(": ", len(source))) > 0:
            place, text = text[:end].removeprefix("files").lstrip("/\\"), text[end + 2 :]
        named = flags_in(text) | {keyword: "" for keyword, _ in message["flags"] if keyword in _BY_MENU}
        is_fault = "warning" not in message
        if is_fault and message["option"] in PLAIN:
            named.setdefault(message["option"], "")
        # Only a fault's menu opens on the proposal. In a note's it would pass for what was assumed.
        controls = [self._plain(name, value * is_fault) for name, value in named.items() if name in PLAIN]
        if is_fault or message["warning"]:
            controls = [*self._placing(message, text, named), *self._naming(message, text), *controls]
        first, *rest = clauses(text)
        words = " ".join([first, *(each for each in rest if not _is_left_to_menus(each))])
        words = re.sub(r";$", ".", unflagged(words))
        correction = None
        is_columns_fault = message["flags"] or message["kind"].startswith("ambiguous")
        if spot and spot["letter"] and message["value"] is not None and not is_columns_fault:
            guess = re.search(r"did you mean '([^']*)'\?", text)
            correction = guess[1] if guess else message["value"]
        cells = spot and spot["around"]
        if spot and any(
            each.name == f"cells:{message['table']}" for each in controls
        ):  # to choose a block from
            cells = self._tables[message["table"]]["sheets"][0]["top"]
        buttons = self._filters(message) if is_fault else {}
        return Doubt(message, place, words[:1].upper() + words[1:], cells, controls, correction, buttons)

    def _filters(self, message: Keys) -> dict[str, Keys]:
        """Add a filter on rows that would settle the fault, or take back one that caused it."""
        proposed = [test for keyword, test in message["flags"] if keyword == "where"]
        blamed = [test for test in self._settings.pairs["where"] if test in message["text"]]
        buttons: dict[str, Keys] = {in_words("where", test): {"flag:where": test} for test in proposed}
        return buttons | {f"Undo: {in_words('where', test)}": {"undo:where": test} for test in blamed}

    def _plain(self, name: str, proposed: str) -> Control:
        own = control(name, self._settings.plain.get(name))
        return replace(own, value=proposed) if proposed and proposed in own.choices else own

    def _placing(self, message: Keys, text: str, named: Keys) -> list[Control]:
        if message["kind"] not in ("missing_table", "missing_column") and not named.keys() & {*_PLACING}:
            return []
        proposed = [value.partition("=")[0] for keyword, value in message["flags"] if keyword in _PLACING]
        names = [message["table"], *proposed, *re.findall(r"--(?:table|sheet|cells) (\w+)=", text)]
        names += ["history"] * ("history" in named)
        if message["kind"] == "missing_column" and message["flags"]:
            return []
        return [each for name in dict.fromkeys(names) if name in LAYOUTS for each in self.source(name)]

    def _naming(self, message: Keys, text: str) -> list[Control]:
        pairs = [value.partition("=") for keyword, value in message["flags"] if keyword == "columns"]
        keys = [key for key, _, _ in pairs] + re.findall(r"--column '?([\w.]+)=", text)
        name = next((key.partition(".")[0] for key in keys if "." in key), message["table"])
        if name not in self._tables:
            return []
        proposed = {key.rpartition(".")[2]: header for key, _, header in pairs}
        return self.columns(name, [key.rpartition(".")[2] for key in keys], proposed)


def _is_left_to_menus(clause: str) -> bool:
    named = flags_in(clause).keys()
    return bool(named & _BY_MENU or (named & {*PLAIN} and clause.startswith(("give --", "say which"))))


def _own(value: str) -> dict[str, str]:
    """A menu must hold the present choice, or sending it would change that."""
    return {value: value} if value else {}
