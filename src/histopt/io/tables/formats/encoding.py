"""Which encoding a text file has."""

import codecs
import io
import itertools
import re
from collections.abc import Iterator

from histopt.errors import InputError
from histopt.io.findings import Findings
from histopt.messages import Details

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAMPLE_LINES, _SAMPLE_BYTES = 10_000, 2**20
_PIECE_BYTES = 2**20
_HIGH_RUN = re.compile(rb"[\x80-\x9f\xa1-\xff]+")
# Two such bytes that stand alone, three in a row, or the pairs of Shift JIS: no Western word has these.
_FOREIGN_RUN = re.compile(
    rb"[\x80-\x9f\xa1-\xff]{3,}|(?<![A-Za-z])[\x81-\x9f\xa1-\xff]{2}(?![A-Za-z])|(?:[\x81-\x83][@-~]){2,}"
)
_ARABIC_RUN = re.compile(r"[\u0600-\u06ff\u200c-\u200f«»€–]+")
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5\xd8-\xdb][\x80-\x9f\xa1-\xbf]")


def as_utf8(content: bytes, source: str, encoding: str | None, findings: Findings) -> bytes:
    """Unicode shows itself, so `encoding` only speaks for a file that is not Unicode."""
    if content.isascii() and b"\0" not in content:
        return content
    chosen = _unicode_form(content) or encoding or _code_page(content, source, findings)
    try:
        converted = _recoded(content, chosen)
    except UnicodeError as error:
        raise InputError(
            f"the text is not valid {chosen}",
            "give its encoding with --encoding, or save it as CSV UTF-8",
            **_at("wrong_encoding", content, getattr(error, "start", 0), source),
        ) from None
    converted = converted.rstrip(b"\0")
    if b"\0" in converted:
        raise InputError(
            "this is not text (it has NUL bytes)",
            "save the table as CSV or xlsx",
            **_at("not_text", converted, converted.index(0), source),
        )
    return converted


def _recoded(content: bytes, encoding: str) -> bytes:
    """As UTF-8, without byte order marks."""
    recoded = io.BytesIO()
    try:
        recoded.writelines(piece.replace("\ufeff", "").encode() for piece in _pieces(content, encoding))
    except UnicodeError:
        # Only the whole file gives an error its true place.
        return content.decode(encoding).replace("\ufeff", "").encode()
    return recoded.getvalue()


def _pieces(content: bytes, encoding: str) -> Iterator[str]:
    """Text may take four bytes a character, so it is never held whole."""
    pieces = (content[start : start + _PIECE_BYTES] for start in range(0, len(content), _PIECE_BYTES))
    return codecs.iterdecode(pieces, encoding)


def _at(kind: str, content: bytes, offset: int, source: str) -> Details:
    line = content.count(b"\n", 0, offset) + 1
    return Details(kind=kind, source=source, row=line, place=f"{source}, line {line}")


def _unicode_form(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    start = content[:4096].rstrip(b"\0")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        for _ in _pieces(content, "utf-8"):
            pass
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _code_page(content: bytes, source: str, findings: Findings) -> str:
    """Western words have an accent here and there; Persian and Arabic ones have no ASCII letter at all."""
    lines = (line for line in io.BytesIO(content) if not line.isascii())
    sample = b"".join(itertools.islice(lines, _SAMPLE_LINES))[:_SAMPLE_BYTES]
    runs, foreign = _HIGH_RUN.findall(sample), _FOREIGN_RUN.findall(sample)
    size = sum(map(len, runs))
    if sum(map(len, foreign)) <= size / 2:
        chosen = "utf-8" if _UTF8_LETTER.search(sample) else "cp1252"
    elif sum(len(run) for run in runs if _ARABIC_RUN.fullmatch(run.decode("cp1256"))) > 0.9 * size:
        chosen = "cp1256"
    elif sample.decode(errors="replace").count("\ufffd") < size / 10:
        chosen = "utf-8"
    else:
        raise InputError(
            "the text is neither Unicode, Windows-1252 nor Windows-1256",
            f"save it as CSV UTF-8, or give --encoding NAME (perhaps {_guess(sample)})",
            **_at("unknown_encoding", content, content.find(foreign[0]), source),
        )
    if chosen == "utf-8":
        return chosen  # with a damaged or pasted line, which decoding will point out
    findings.note(
        f"read as Windows-{chosen[2:]}",
        "if names look wrong, give --encoding",
        kind="encoding_guessed",
        source=source,
    )
    return chosen


def _guess(sample: bytes) -> str:
    from charset_normalizer import from_bytes  # slow to import, and rarely needed

    best = from_bytes(sample, cp_exclusion=["utf_16_be", "utf_16_le"]).best()
    return best.encoding if best else "cp1251"
