"""Numbers and names as messages show them."""

import math
import re
import shlex
import sys
from collections.abc import Iterable


def amount(value: float) -> str:
    """Six significant digits or the whole number, with thousands marks: 12,912 or 0.000125."""
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e18 else f"{value + 0.0:,.6g}"


def at_least(value: float) -> str:
    """A positive amount rounded up, so that a remedy which quotes it is enough."""
    step = min(1.0, 10.0 ** (math.floor(math.log10(value)) - 5))
    return amount(math.ceil(value / step - 1e-6) * step)


def rounded_down(share: float) -> float:
    """To a tenth of a percent, so that a promise is never overstated and only certainty reads 100%."""
    return math.floor(share * 1000 + 1e-6) / 1000


def percent(share: float) -> str:
    return f"{100 * rounded_down(share):g}%"


def aligned_percent(share: float) -> str:
    """As `percent`, but always with its decimal, for a column or an interval."""
    return f"{rounded_down(share):.1%}"


def exact_percent(share: float) -> str:
    """A level that the user asked for, with all its digits."""
    return f"{100 * share:.10g}%"


def at_most(share: float) -> str:
    """Rounded up, so that a proven limit stays true."""
    return f"{math.ceil(share * 1e4 - 1e-9) / 100:g}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def listing(items: Iterable[str], most: int = 8, conjunction: str = "and") -> str:
    """As in "A, B and C", or the first few and a count of the rest."""
    shown = list(items)
    if len(shown) > most + 1:
        shown[most:] = [f"{len(shown) - most:,} more"]
    comma = "; " if all(", " in item for item in shown[: min(most, len(shown))]) else ", "  # as in "Troy, NY"
    return f" {conjunction} ".join(filter(None, [comma.join(shown[:-1]), *shown[-1:]]))


def flag(option: str) -> str:
    """An option's name on the command line."""
    return "--" + option.replace("_", "-")


def command_line(words: Iterable[str]) -> str:
    """A command as it is typed on this system."""
    return " ".join(map(_for_windows, words)) if sys.platform == "win32" else shlex.join(words)


def _for_windows(word: str) -> str:
    """For cmd and PowerShell. `subprocess.list2cmdline` would leave the > of date>=2020 to the shell."""
    if re.fullmatch(r"[\w.:/\\=+-]+", word):
        return word
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""') + '"'
