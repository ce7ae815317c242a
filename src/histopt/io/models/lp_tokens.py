"""Cuts the text of an LP file into tokens."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_KEYWORDS = {
    "objective": r"(?:maxi|mini)(?:mi[sz]e|mum)|max|min",
    "constraints": r"subject\s+to|such\s+that|s\.t\.?|st\.?|lazy\s+constraints",
    "bounds": r"bounds?",
    "unsupported": r"semi-continuous|semis?|sos[12]?|user\s+cuts|general\s+constraints|gencons|pwlobj",
    "integers": r"generals?|gen|integers?",
    "binaries": r"binary|binaries|bin",
    "end": r"end",
}
KEYWORD = re.compile(
    r"\s*(?:" + "|".join(f"(?P<{kind}>{words})" for kind, words in _KEYWORDS.items()) + r")(?=\s|$)",
    re.IGNORECASE,
)
_USED_AS_A_NAME = re.compile(r"\s*(?:[:<>=]|free\b)", re.IGNORECASE)
_PLAIN = r"[^\s+\-*^<>=:]"
_TOKEN = re.compile(
    r"(?P<label>(?<!\S)[^\s+<>=:\-][^\s+<>=:]{0,254}+(?=\s*+:))\s*:"
    r"|(?P<number>(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<other>->)"
    r"|(?P<sign>[+-])"
    r"|(?P<relation>[<>=]=|=[<>]|[<>=])"
    # Indices in brackets belong to the name, whatever they hold: flow[a-b].
    rf"|(?P<name>(?![\[\]().,;/])(?:\[[^\s\[\]]*+\]|\([^\s()]*+\)|{_PLAIN})++)"
    r"|(?P<stray>\S)"
)


class Token(NamedTuple):
    kind: str  # a group of _TOKEN, a key of _KEYWORDS, "infinity", or "stop" after the last
    text: str
    line: int


def tokens(text: str) -> Iterator[Token]:
    """A keyword counts only at the start of a line, and only where its section can begin."""
    section, previous, number = "", "", 1
    for number, whole_line in enumerate(text.split("\n"), 1):
        line, start = whole_line.partition("\\")[0], 0
        keyword = KEYWORD.match(line)
        if keyword and previous != "sign" and _opens_section(keyword, line, section):
            section, start = str(keyword.lastgroup), keyword.end()
            yield Token(section, keyword[section], number)
        for match in _TOKEN.finditer(line, start):
            previous = str(match.lastgroup)
            word = match[previous]
            is_infinity = previous == "name" and word.lower() in ("inf", "infinity")
            yield Token("infinity" if is_infinity else previous, word, number)
    while True:
        yield Token("stop", "the end of the file", number)


def _opens_section(keyword: re.Match[str], line: str, section: str) -> bool:
    if _USED_AS_A_NAME.match(line, keyword.end()):
        return False
    if keyword.lastgroup == "objective":
        return not section
    rest = line[keyword.end() :].lstrip()
    if keyword.lastgroup == "constraints":
        return section == "objective" or not rest
    return not rest.startswith(("+", "-"))
