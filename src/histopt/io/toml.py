"""TOML as people save it, and as histopt writes it."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

from histopt.errors import InputError
from histopt.io import limits
from histopt.io.findings import Findings
from histopt.io.tables.formats.encoding import as_utf8
from histopt.io.tables.names import quote

BACKSLASH = "write a path with / between its folders, or in 'single quotes'"
_POSITION = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")
_BARE = re.compile(r"[A-Za-z0-9_-]+")
_MOST_DOTS = 200  # on one line; the parser's memory grows with the square of a dotted key's length


def toml_text(content: bytes, source: str) -> str:
    limits.STUDY_BYTES.enforce(len(content), source)
    text = bytes(as_utf8(content, source, None, Findings())).decode("utf-8-sig", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(text: str, source: str) -> dict[str, Any]:
    lines = text.split("\n")
    try:
        if any(line.partition("=")[0].count(".") > _MOST_DOTS and "," not in line for line in lines):
            raise RecursionError
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("is nested too deeply", "flatten it", kind="damaged_file", source=source) from None
    except ValueError as error:
        position = _POSITION.search(str(error))
        row = int(position[1]) if position and position[1] else len(text.rstrip().split("\n"))
        line, reason = lines[row - 1].strip(), _POSITION.sub("", str(error))[:100]
        raise InputError(
            f"{quote(line)} is not TOML ({reason})",
            _remedy(line, reason),
            kind="damaged_file",
            source=source,
            row=row,
            value=line,
        ) from None


def _remedy(line: str, reason: str) -> str:
    if "overwrite" in reason or "twice" in reason:
        return "give each key, and each scenario's name, only once"
    if "\\" in line:
        return BACKSLASH
    if re.search("[“”‘’«»„]", line):
        return 'use straight quotes, "like these"'
    if line.startswith("["):
        return 'begin a scenario as in [scenarios."four sites"]'
    return 'write key = 0.95, key = "text", key = true or key = ["a", "b"]'


def toml_lines(table: Mapping[str, Any]) -> Iterator[str]:
    """Of JSON's types, without null."""
    return (f"{toml_key(key)} = {_value(value)}" for key, value in table.items())


def toml_key(key: str) -> str:
    return key if _BARE.fullmatch(key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(toml_lines(value)) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
