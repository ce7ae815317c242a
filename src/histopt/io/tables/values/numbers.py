"""Numbers as people write them, with the decimal mark decided for a whole column."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from histopt.arrays import Floats, Ints
from histopt.io.tables.cells import Cells, Objects, as_objects
from histopt.io.tables.names import fold
from histopt.io.tables.values.numerals import Kinds

_CURRENCY = re.compile(
    r"[A-Z]{0,2}\$|[¢-¥\u20a0-\u20bf﷼]|ریال|تومان|درهم|دینار|دلار|یورو|zł|Kč|(?<![A-Za-z])(?:USD|EUR|GBP|CHF|JPY"
    r"|CNY|INR|IRR|IRT|AED|SAR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|TRY|BRL|MXN|ZAR|kr\.?|Rs\.?|Fr\.)(?![A-Za-z])"
)
_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "٬": " ", "'": " ", "’": " ", "،": ",", "٪": "%", "－": "-", "．": ".", "，": ","}
)
_PLAIN = b"0123456789.,eE+-\n"
_OTHER = {".": ",", ",": "."}


def _proof(mark: str, other: str) -> re.Pattern[str]:
    """Spellings that make sense only if `mark` is the decimal mark."""
    return re.compile(
        rf"^[+-]?(?:\d*[{mark}](?:\d{{1,2}}|\d{{4,}})|(?:0*|\d{{4,}})[{mark}]\d+|\d+[{mark}]\d+[eE][+-]?\d+"
        rf"|\d+(?:[ {other}]\d{{2,3}})+[{mark}]\d+|\d{{1,3}}(?:[{other}]\d{{2,3}})+[{other}]\d{{3}})%?$",
        re.MULTILINE,
    )


def _spelling(mark: str, other: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9]\d{{0,2}}(?:[ {other}]\d{{3}})+|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"  # or in lakhs
    )
    return re.compile(rf"[+-]?(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_PROOFS = {mark: _proof(mark, other) for mark, other in _OTHER.items()}
_SPELLINGS = {mark: _spelling(mark, other) for mark, other in _OTHER.items()}
_TWO_WAYS = re.compile(r"^[+-]?[1-9]\d{0,2}[.,]\d{3}%?$", re.MULTILINE)


@dataclass(frozen=True, eq=False)
class NumberColumn:
    values: Floats  # NaN for a blank, and for what is no number
    mark: str
    doubtful: int | None = None  # a cell such as 1.234, if nothing in the column says which it is
    currencies: tuple[str, ...] = ()


def read_numbers(cells: Cells, settle: Callable[[], str], percent: bool = False) -> NumberColumn:
    """`settle` is asked for the decimal mark only if the column leaves it open."""
    kinds = Kinds(cells, _bare)
    samples = kinds.samples
    values = np.full(len(samples), np.nan)
    is_text = np.fromiter(map(isinstance, samples, repeat(str)), dtype=bool, count=len(samples))
    values[~is_text] = [cell if isinstance(cell, (int, float)) else math.nan for cell in samples[~is_text]]
    written = np.flatnonzero(is_text & (samples != ""))
    texts, currencies = samples[written], set[str]()
    joined = "\n".join(texts)
    # Only digits, marks and signs, and no line break inside a cell.
    is_plain = not joined.encode(errors="replace").translate(None, _PLAIN) and joined.count("\n") < max(
        1, len(texts)
    )
    is_plain &= "-\n" not in joined and not joined.endswith("-")
    if not is_plain:
        currencies = set(_CURRENCY.findall(joined))
        texts = as_objects(map(_bare, texts))
        joined = "\n".join(texts)
    mark, doubtful = _proven_mark(joined, lambda: kinds.counts()[written]), None
    if mark is None and (match := _TWO_WAYS.search(joined)):
        mark, doubtful = settle(), kinds.first(written[joined.count("\n", 0, match.start())])
    mark = mark or ("," if "," in joined and "." not in joined else ".")
    values[written] = _values(texts, mark, percent, quick=is_plain and _OTHER[mark] not in joined)
    spelled = np.empty(len(samples), dtype=object)
    spelled[written] = texts
    values = kinds.values(values, lambda kind: _ungrouped(spelled[kind], mark))
    return NumberColumn(values, mark, doubtful, tuple(sorted(currencies)))


def proven_mark(cells: Iterable[object]) -> str | None:
    """The decimal mark that these cells prove, if they do."""
    texts = [_bare(cell) for cell in cells if isinstance(cell, str)]
    return _proven_mark("\n".join(texts), lambda: np.ones(len(texts), dtype=np.int64))


def is_number(cell: object) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, int | float)
    return any(spelling.fullmatch(_bare(cell)) for spelling in _SPELLINGS.values())


def has_percent_sign(cell: object) -> bool:
    return isinstance(cell, str) and _bare(cell).endswith("%")


def _proven_mark(joined: str, counts: Callable[[], Ints]) -> str | None:
    """Each line stands for as many cells as `counts` says."""
    if "." not in joined and "," not in joined:
        return None
    for mark, other in _OTHER.items():
        if other not in joined and _PROOFS[mark].search(joined) and not _PROOFS[other].search(joined):
            return mark
    # Where both marks are in use the odd ones out will be refused, so let them be the fewer.
    lines = list(zip(joined.split("\n"), counts().tolist(), strict=True))
    votes = {
        mark: sum(count for line, count in lines if proof.match(line)) for mark, proof in _PROOFS.items()
    }
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def _bare(text: str) -> str:
    """The sign, digits and marks of a number, in ASCII and without its currency."""
    if not text.isascii():
        if re.search("[۰-۹]/[۰-۹]", text):  # Persian typists often put a slash for the decimal mark
            text = text.replace("/", "٫")
        # The Persian decimal mark has one meaning, so add zeros that keep it from looking like a group.
        text = re.sub(r"٫(\d*)", r".\g<1>0000", text)
    text = _CURRENCY.sub("", fold(text), count=1).translate(_SIGNS).strip()
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    elif text.endswith("-") and text[-2:-1].isdigit():  # as SAP writes a return
        text = "-" + text[:-1]
    if text.startswith("%"):
        text = text[1:].strip() + "%"
    return text.replace("- ", "-").replace(" %", "%").removesuffix(".-").removesuffix(",-")


def _values(texts: Objects, mark: str, percent: bool, quick: bool) -> Floats:
    if quick:
        try:
            plain = texts if mark == "." else (text.replace(",", ".") for text in texts)
            return np.fromiter(map(float, plain), dtype=float, count=len(texts))
        except ValueError:
            pass  # find out below which cells are at fault
    return np.fromiter((_value(text, mark, percent) for text in texts), dtype=float, count=len(texts))


def _value(text: str, mark: str, percent: bool) -> float:
    if percent and text.endswith("%"):
        return _value(text[:-1], mark, percent=False) / 100
    if not _SPELLINGS[mark].fullmatch(text):
        return math.nan
    return float(_ungrouped(text, mark))


def _ungrouped(text: str, mark: str) -> str:
    return text.replace(" ", "").replace(_OTHER[mark], "").replace(",", ".")
