"""Faults and notes: records of what is the matter and where, which read as the sentence a user is shown."""

import re
from collections.abc import Iterable
from typing import Self, TypedDict, Unpack

_FLAG = re.compile(r"""(?<!\w)'[^']*'|"[^"]*"|(?<![^\s(])--([a-z][a-z-]*)""")  # quotes hold the user's text
# Where a keyword is not named as its flag is.
_KEYWORDS = {"column": "columns", "table": "tables", "correct": "corrections"}


Flags = tuple[tuple[str, str], ...]  # each a keyword and its value, which is empty for a switch


class Details(TypedDict, total=False):
    """The fields of a `Message`, and hints for its wording."""

    kind: str
    table: str | None
    source: str | None
    row: int | None
    column: str | None
    value: str | None
    option: str | None
    place: str  # the words before the colon, where those are not the source and the row
    sequel: str  # a sentence after the remedy
    flags: Flags  # options that may settle it


class Message(str):
    """A sentence for people, with fields for programs. A field that does not apply is None.

    Attributes:
        kind: What is the matter, such as "not_a_number". It outlasts changes to the wording.
        table: The table concerned, such as "sites".
        source: The file, sheet or DataFrame that holds it.
        row: As the user counts: a line of a file, or a row of a sheet or a DataFrame, from 1.
        column: The header, as the user spelled it.
        value: The text of the cell, or the name or option's value that is at fault.
        remedy: What to do about it.
        option: The keyword of the option that is at fault, or else of the one that would help.
    """

    kind: str = "other"
    table: str | None = None
    source: str | None = None
    row: int | None = None
    column: str | None = None
    value: str | None = None
    remedy: str | None = None
    option: str | None = None
    flags: Flags = ()

    def __new__(cls, problem: str = "", remedy: str = "", **details: Unpack[Details]) -> Self:
        """Reads "source, row 3: problem; remedy.", or as two sentences if the problem ends with a stop.

        Unless it is given, the option is the first whose flag is named.
        """
        source, row = details.get("source"), details.get("row")
        place = details.pop("place", source if row is None or not source else f"{source}, row {row}")
        text = f"{place}: {problem}" if place else str(problem)
        if remedy:
            stop = "" if remedy.endswith((".", "?")) else "."
            text += f"{'' if problem.endswith('.') else ';'} {remedy}{stop}"
        self = super().__new__(cls, f"{text} {sequel}" if (sequel := details.pop("sequel", "")) else text)
        vars(self).update({"option": _first_option(f"{problem} {remedy}"), **details})
        vars(self)["remedy"] = remedy.removesuffix(".") or None
        return self

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed")

    def _completed(self, **details: Unpack[Details]) -> Self:
        """The same words, with these fields where it had none."""
        copy = str.__new__(type(self), self)
        vars(copy).update(details, **{name: own for name, own in vars(self).items() if own is not None})
        return copy

    def _proposing(self, flags: Flags) -> Self:
        copy = self._completed()
        vars(copy)["flags"] = flags
        return copy

    def within(self, place: str) -> Self:
        """The same message, led by a wider place."""
        copy = str.__new__(type(self), f"{place}: {self}")
        vars(copy).update(vars(self))
        return copy

    def as_dict(self) -> dict[str, str | int | bool | None]:
        """The text and every field, ready for JSON."""
        names = [
            *(name for name in Message.__annotations__ if name != "flags"),
            *["warning"] * isinstance(self, Note),
        ]
        return {"text": str(self), **{name: getattr(self, name) for name in names}}


class Fault(Message):
    """Something that stops a job. It is a string, and has the fields of a `Message`."""


class Note(Message):
    """Something that was summed, dropped or assumed. It is a string, and has the fields of a `Message`.

    Attributes:
        warning: Whether it gives reason to doubt the result.
    """

    warning: bool = False

    def __new__(
        cls, problem: str = "", remedy: str = "", *, warning: bool = False, **details: Unpack[Details]
    ) -> Self:
        self = super().__new__(cls, problem, remedy, **details)
        vars(self)["warning"] = warning
        return self

    def calmed(self) -> Self:
        """The same note, as no warning."""
        copy = self._completed()
        vars(copy)["warning"] = False
        return copy


def as_notes(texts: Iterable[str]) -> tuple[Note, ...]:
    """Each once. Plain text, as a stored file holds it, becomes a note of the kind "other"."""
    return tuple(text if isinstance(text, Note) else Note(text) for text in dict.fromkeys(texts))


def flag_words(flags: Flags) -> list[str]:
    """As they are typed."""
    names = {keyword: flag for flag, keyword in _KEYWORDS.items()}
    pairs = ((f"--{names.get(keyword, keyword).replace('_', '-')}", value) for keyword, value in flags)
    return [word for pair in pairs for word in pair if word]


def _first_option(text: str) -> str | None:
    name = next(filter(None, _FLAG.findall(text)), None)
    return name and _KEYWORDS.get(name, name.replace("-", "_"))
