"""Names: when two spellings are one name, which name was meant, and how a name stays text in a CSV file."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time

_DIGITS = {start + digit: str(digit) for start in (0x0660, 0x06F0, 0xFF10) for digit in range(10)}
_UNSEEN = "\u200b\u200e\u200f\u061c\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\ufeff"
_LETTERS = str.maketrans({"ي": "ی", "ى": "ی", "ك": "ک", "ـ": None, "\u200c": " "})
_FOLDING = _DIGITS | dict.fromkeys(map(ord, _UNSEEN)) | _LETTERS
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_MOST_CANDIDATES = 20_000


def cell_text(cell: object) -> str:
    """A cell as its spreadsheet shows it: the number 7 is '7', and a date has no midnight."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e18:
        return str(int(cell))
    if isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()
    return cell.isoformat() if isinstance(cell, date) else str(cell)


def trim(text: str) -> str:
    """The text without the spaces and direction marks around it."""
    return text.strip() if text.isascii() else text.strip().strip(_UNSEEN + " ").strip()


def fold(text: str) -> str:
    """The text without the differences that a reader cannot see, or that only a keyboard makes."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_FOLDING)
    return " ".join(text.split())


def header_key(cell: object) -> str:
    """What is left of a header or a sheet's name without case, accents, spacing and punctuation."""
    letters = unicodedata.normalize("NFKD", fold(cell_text(cell))).casefold()
    return "".join(filter(str.isalnum, letters))


def nearest(name: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    candidates, wanted = {_loosely(other): other for other in known}, _loosely(name)
    if wanted in candidates:
        return candidates[wanted]
    close = difflib.get_close_matches(wanted[:100], list(candidates)[:_MOST_CANDIDATES], 1, likeness)
    return candidates[close[0]] if close else None


def _loosely(name: str) -> str:
    """A spreadsheet turns 007 into 7, and an East Asian keyboard types wide letters."""
    return unicodedata.normalize("NFKC", fold(name)).casefold().lstrip("0")


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name, or nothing if no name is close."""
    match = nearest(name, known)
    return "" if match is None else f"did you mean {quote(match)}?"


def one_of(headers: tuple[str, ...]) -> str:
    return "one of " * (len(headers) > 1) + quote_some(headers, 8)


def suggest(name: str, known: Iterable[str]) -> str:
    """`did_you_mean` as the end of a sentence."""
    return (question := did_you_mean(name, known)) and f"; {question}"


def quote(cell: object) -> str:
    """A cell for a message: short, and with no control character that a terminal would obey."""
    text = cell_text(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def quote_some(cells: Sequence[object], most: int = 5) -> str:
    more = f" and {len(cells) - most:,} more" if len(cells) > most else ""
    return ", ".join(map(quote, cells[:most])) + more


def escape_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unescape_cell(text: str) -> str:
    """The inverse of `escape_cell`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def natural_key(text: str) -> list[tuple[int, str]]:
    """Sorts 'week 2' before 'week 10'."""
    parts = re.split(r"([0-9]+)", fold(text).casefold())
    return [
        (len(part.lstrip("0")), part.lstrip("0")) if odd % 2 else (0, part) for odd, part in enumerate(parts)
    ]
