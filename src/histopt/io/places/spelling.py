"""When two spellings name one place. The gazetteer holds these keys, so rebuild it after a change here."""

import re
import unicodedata

from histopt.io.tables.names import fold

_LETTERS = str.maketrans(
    {
        "ø": "o",
        "ł": "l",
        "đ": "d",
        "ð": "d",
        "þ": "th",
        "ı": "i",
        "æ": "ae",
        "œ": "oe",
        "ħ": "h",
        "&": " and ",
    }
    | {"ة": "ه", "ە": "ه", "ہ": "ه", "ھ": "ه", "ي": "ی", "ء": ""}
    | dict.fromkeys("'’‘ʻʼʿʾ`", "")
)
_WORDS = dict.fromkeys(("saint", "sainte", "sankt", "sint", "ste"), "st") | {"ft": "fort", "mt": "mount"}
_COMPASS = {"n": "north", "s": "south", "e": "east", "w": "west"}
_TITLES = re.compile(
    r"^(?:(?:city|town|village|state|province|county|republic) of|greater|county|co\.?|the"
    r"|شهرستان|شهر|استان) "
    r"| (?:city|town|township|twp\.?|village|borough|state|province|county|region|prefecture)$",
    re.IGNORECASE,
)
_SEPARATORS = re.compile(r"[,،;/()\[\]]| - ")
_POSTAL = re.compile(r"\b(?:[0-9][0-9-]*|cedex)\b", re.IGNORECASE)
LONGEST = 200  # characters; no place has a longer name


def place_key(name: str) -> str:
    """What is left without case, accents, spacing, punctuation and the usual abbreviations."""
    text = name[:LONGEST].casefold()
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", fold(text)) if not unicodedata.combining(c))
    words = re.findall(r"[^\W_]+", text.casefold().translate(_LETTERS))
    if len(words) > 1 and len(words[1]) > 2:
        words[0] = _COMPASS.get(words[0], words[0])
    return "".join(_WORDS.get(word, word) for word in words) if len(words) > 1 else "".join(words)


def keys_of(name: str) -> list[str]:
    """The name's key, and then its key without a title such as 'City of'."""
    return list(filter(None, dict.fromkeys([place_key(name), place_key(_TITLES.sub("", fold(name)))])))


def parts_of(text: str) -> list[str]:
    """'Springfield, IL (north)' is a name and two qualifiers. Postcodes and other numbers are dropped."""
    parts = (_POSTAL.sub("", part).strip() for part in _SEPARATORS.split(text[:LONGEST]))
    return list(filter(None, parts))
