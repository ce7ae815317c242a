"""How a study's files are to be read: the keys at the top of its study file, as the page changes them."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from starlette.datastructures import ImmutableMultiDict

from histopt.app.controls import control, label_of, values_of
from histopt.app.studies import Keys, Study, table_named
from histopt.io.cases.layouts import LAYOUTS
from histopt.io.options import HistoryOptions, NetworkOptions
from histopt.io.tables.options import TableOptions, by_table
from histopt.option import declared

GROUPS = {
    "Units and costs": tuple(declared(NetworkOptions)),
    "The history": tuple(declared(HistoryOptions)),
    "Numbers, dates and text": ("decimal", "date_order", "encoding", "delimiter"),
}
PLAIN = tuple(name for names in GROUPS.values() for name in names)
_PAIRS = ("tables", "sheet", "cells", "columns", "corrections", "where")


class Settings:
    """Each of the keys that hold pairs is a dictionary here, whichever form the file gave it."""

    def __init__(self, study: Study, options: Mapping[str, Any]) -> None:
        self._study = study
        self.plain = {name: value for name, value in options.items() if name not in (*_PAIRS, *LAYOUTS)}
        given = TableOptions(**{name: options[name] for name in _PAIRS[3:] if name in options})
        self.pairs: dict[str, Keys] = {
            "tables": {name: options[name] for name in LAYOUTS if name in options}
            | options.get("tables", {}),
            "sheet": by_table(options.get("sheet"), "sheet"),
            "cells": by_table(options.get("cells"), "cells"),
            "columns": {clause.left: clause.right for clause in given.renamings},
            "corrections": {clause.left: clause.right for clause in given.edits},
            "where": dict.fromkeys(map(str, given.filters), ""),
        }

    def options(self) -> Keys:
        pairs = {name: list(own) if name == "where" else own for name, own in self.pairs.items() if own}
        return {name: value for name, value in (self.plain | pairs).items() if value is not None}

    def change(self, form: ImmutableMultiDict[str, str]) -> None:
        """Only what the form names, so that another tab's changes stay."""
        self.plain |= values_of(form, [name for name in PLAIN if name in form])
        for name, value in form.items():
            match name.split(":", 1):
                case ["columns", field]:
                    self._put(
                        "columns",
                        field,
                        "+".join(filter(None, form.getlist(name))) if form.getlist(name)[0] else "",
                    )
                case ["correct", cell]:
                    self.pairs["corrections"][cell] = value
                case ["cells", table]:
                    self._put("cells", table, value.strip())
                case ["source", table] if value != self.source_of(table):
                    self._take(table, *(json.loads(value) if value else ("", None)))
                case ["flag", keyword]:
                    for each in form.getlist(name):
                        self._adopt(keyword, each)
                case ["undo", keyword]:
                    self.pairs.get(keyword, self.plain).pop(value, None)
        if "cell" in form:
            self.pairs["corrections"][f"{form.get('sheet')}!{form['cell'].strip().upper()}"] = form.get(
                "text", ""
            )
        if "test" in form:
            self.pairs["where"][f"{form.get('header')}{form['test']}{form.get('text')}"] = ""

    def _put(self, keyword: str, key: str, value: object) -> None:
        self.pairs[keyword].pop(key, None)  # of two clauses for one column, the later counts
        if value:
            self.pairs[keyword][key] = value

    def _take(self, table: str, file: str, sheet: str | None) -> None:
        path = file if file in ("", "none") else self._study.path(file)
        self._put("tables", table, "" if sheet and path == self.plain.get("case") else path)
        self._put("sheet", table, sheet)

    def _adopt(self, keyword: str, text: str) -> None:
        """A flag that the reader proposed."""
        key, _, value = text.partition("=")
        if keyword in ("tables", "history"):
            table, file = (key, value) if keyword == "tables" else (keyword, text)
            self._put("tables", table, file if file == "none" else self._study.path(file))
        elif keyword == "where":
            self.pairs[keyword][text] = ""
        elif keyword in _PAIRS:
            self._put(keyword, key, value)
        elif keyword in PLAIN:
            self.plain |= values_of({keyword: text or "yes"}, [keyword])

    def source_of(self, table: str) -> str:
        """As its menu has it; blank where the reader chooses."""
        path, sheet = self.pairs["tables"].get(table), self.pairs["sheet"].get(table)
        path = path or (sheet and self.plain.get("case"))
        return json.dumps([self._text(path), sheet]) if path else ""

    def forget(self, path: Path, is_gone: bool) -> None:
        """Corrections go by position, so they do not outlast their file."""
        own = (f"{path.name}!", f"[{path.name}]")
        self.pairs["corrections"] = {
            k: v for k, v in self.pairs["corrections"].items() if not k.startswith(own)
        }
        for table in LAYOUTS:
            if is_gone and self.pairs["tables"].get(table, self.plain.get("case")) == path:
                for keyword in ("tables", "sheet", "cells"):
                    self._put(keyword, table, "")

    def follow_uploads(self, was_read: bool) -> None:
        """A workbook that has been read stays the case. A file that is named after a table adds that."""
        study, case = self._study, self.plain.get("case")
        if case is None or study.path("files") not in (case, case.parent):
            return
        if not (was_read and case.is_file()):
            self.plain["case"] = case = study.own_case()
        for path in study.uploads() if case.is_file() else ():
            if path != case and (table := table_named(path)):
                self.pairs["tables"].setdefault(table, path)

    def chosen(self) -> Iterator[tuple[str, str, str]]:
        """Each choice: its keyword, its key, and in words."""
        for keyword, own in self.pairs.items():
            for key, value in own.items():
                text = key if keyword == "where" else f"{key}={self._text(value)}"
                yield keyword, key, in_words(keyword, text)
        for name in PLAIN:
            if name in self.plain:
                yield "plain", name, in_words(name, control(name, self.plain[name]).value)

    def _text(self, value: object) -> str:
        return self._study.relative(value) if isinstance(value, Path) else str(value)


def in_words(keyword: str, text: str) -> str:
    """What a flag does."""
    key, _, value = text.partition("=")
    match keyword:
        case "columns":
            table, _, field = key.rpartition(".")
            headers = " and ".join(f"‘{header}’" for header in value.split("+"))
            return f"Read {headers} as the {field.replace('_', ' ')}" + f", in the {table} table" * bool(
                table
            )
        case "tables" if value == "none":
            return f"Leave out the {key} table"
        case "tables" | "history":
            table, file = (key, value) if keyword == "tables" else (keyword, text)
            return f"Take the {table} from " + (
                "all the files" if file == "files" else f"‘{Path(file).name}’"
            )
        case "sheet" | "cells":
            return f"Take the {key or 'table'} from the {keyword} ‘{value}’"
        case "corrections":
            sheet, _, cell = key.rpartition("!")
            if ":" in cell:
                return f"Leave out row {cell.partition(':')[0]} of {sheet}"
            return f"Read cell {cell} of {sheet} as {f'‘{value}’' if value else 'blank'}"
        case "where":
            return f"Keep only the rows where {text.replace('!=', ' is not ', 1)}"
    own = control(keyword, text)
    return own.label if own.is_switch else f"{label_of(keyword)}: {own.choices.get(text, text)}"
