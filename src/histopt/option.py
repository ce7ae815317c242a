"""How an option is declared, once for the API, the command line and the manual; and the usual checks.

Options stand in typed dictionaries, which editors understand:

    class SiteCountOptions(TypedDict, total=False):
        max_sites: Annotated[int | None, Option(whole(0, MANY), "N", "Open at most N sites.")]

`--help` imports every module that declares options, so none of them may import a heavy library.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, get_args, get_type_hints

Check = Callable[[Any], Any]  # takes a value or its text, and raises ValueError with what it should have been
MANY = 10**6


@dataclass(frozen=True)
class Option:
    check: Check | None  # None leaves the value to whoever uses it
    placeholder: str  # what stands for the value in the help; empty for a switch
    help: str
    default: Any = None
    flag_type: Any = None  # what the command line parses, where the annotation does not tell
    flag: str | None = None  # where it is not the keyword with dashes
    name: str = ""  # filled in by `declared`


@cache
def declared(group: type) -> dict[str, Option]:
    """The options of a typed dictionary, those that it inherits first."""
    options = {}
    for name, hint in get_type_hints(group, include_extras=True).items():
        annotation, option = get_args(hint)
        kinds = set(get_args(annotation) or [annotation]) - {type(None)}
        plain = kinds.pop() if kinds in ({bool}, {int}, {float}) else str
        options[name] = replace(option, name=name, flag_type=option.flag_type or plain)
    return options


def number(wanted: str, holds: Callable[[float], bool]) -> Check:
    def check(value: Any) -> float:
        try:
            percent = isinstance(value, str) and value.strip().endswith("%")
            parsed = float(value.strip()[:-1]) / 100 if percent else float(value)
        except (TypeError, ValueError, OverflowError):
            raise ValueError(wanted) from None
        if isinstance(value, bool) or not math.isfinite(parsed) or not holds(parsed):
            raise ValueError(wanted)
        return parsed

    return check


def whole(least: int, most: int) -> Check:
    wanted = f"a whole number from {least} to {most:,}"
    check = number(wanted, lambda value: value.is_integer() and least <= value <= most)
    return lambda value: int(check(value))


def numbers(wanted: str, holds: Callable[[float], bool]) -> Check:
    each = number(wanted, holds)

    def check(value: Any) -> tuple[float, ...]:
        items = value.split(",") if isinstance(value, str) else value
        parsed = tuple(map(each, items if isinstance(items, Iterable) else [items]))
        if not parsed:
            raise ValueError(wanted)
        return parsed

    return check


def one_of(*choices: str) -> Check:
    def check(value: Any) -> str:
        if str(value).lower() not in choices:
            raise ValueError(f"one of {', '.join(choices)}")
        return str(value).lower()

    return check


def switch(value: Any) -> bool:
    if value not in (True, False):
        raise ValueError("True or False")
    return bool(value)


LEVEL = number("a fraction between 0 and 1, such as 0.95", lambda value: 0 < value < 1)
NOT_NEGATIVE = number("a number that is 0 or more", lambda value: value >= 0)
SECONDS = number("a number of seconds above 0", lambda value: value > 0)
GAP = number("a fraction from 0 to below 1, such as 0.01 for 1%", lambda value: 0 <= value < 1)
RULE = one_of("measured", "formula")
BANDS = whole(1, 100)
SEED = whole(0, 2**31 - 1)
THREADS = whole(1, 1024)
RANGES = numbers("numbers parted by commas, such as 0.10,0.08", lambda value: True)
EDGES = numbers("numbers above 0 parted by commas, such as 0.08,0.10", lambda value: value > 0)
COUNTS = numbers("numbers that are 0 or more, parted by commas, such as 12.5,12.5", lambda value: value >= 0)
