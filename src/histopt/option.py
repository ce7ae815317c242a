"""How an option is declared, once for the API, the command line and the manual; and the usual checks.

Options stand in typed dictionaries, which editors understand:

    class SiteCountOptions(TypedDict, total=False):
        max_sites: Annotated[int | None, Option(whole(0, MANY), "N", "Open at most N sites.")]

`--help` imports every module that declares options, so none of them may import a heavy library.
"""

import inspect
import math
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, TypeVar, get_args, get_type_hints

from histopt.errors import InputError
from histopt.messages import Fault
from histopt.words import flag

Check = Callable[[Any], Any]  # takes a value or its text, and raises ValueError with what it should have been
Function = TypeVar("Function", bound=Callable[..., Any])
MANY = 10**6


@dataclass(frozen=True)
class Option:
    check: Check | None  # None leaves the value to whoever uses it
    placeholder: str  # what stands for the value in the help; empty for a switch
    help: str
    default: Any = None
    flag_type: Any = None  # what the command line parses, where the annotation does not tell
    flag: str | None = None  # where it is not the keyword with dashes; empty for none
    annotation: Any = None  # filled in by `declared`


@cache
def declared(*groups: type) -> dict[str, Option]:
    """The options of typed dictionaries, in order. Of two with one name, the later counts."""
    options = {}
    hints = [each for group in groups for each in get_type_hints(group, include_extras=True).items()]
    for name, hint in hints:
        annotation, option = get_args(hint)
        kinds = set(get_args(annotation) or [annotation]) - {type(None)}
        plain = kinds.pop() if kinds in ({bool}, {int}, {float}) else str
        options[name] = replace(option, annotation=annotation, flag_type=option.flag_type or plain)
    return options


def checked(given: Mapping[str, Any], options: Mapping[str, Option]) -> dict[str, Any]:
    """The values of these options, typed. One that is None counts as not given, and is left out."""
    values, faults = {}, []
    for name, option in options.items():
        try:
            if (value := given.get(name)) is not None:
                values[name] = option.check(value) if option.check else value
        except ValueError as wanted:
            problem = f"{flag(name)} is {value!r}"
            faults.append(Fault(problem, f"give {wanted}", kind="bad_option", option=name, value=str(value)))
    refuse(faults)
    return values


def refuse(faults: list[Fault]) -> None:
    if faults:
        error = InputError("\n".join(faults))
        error.faults = tuple(faults)
        raise error


def documented(*groups: type) -> Callable[[Function], Function]:
    """Spell out a function's `**Unpack[...]` in its signature, and add each option's help to its docstring.

    The groups declare the options that it names itself. Its docstring ends with the Args of the others.
    """

    def decorate(function: Function) -> Function:
        signature, options = inspect.signature(function), declared(*groups)
        parameters = list(signature.parameters.values())
        if parameters[-1].kind == inspect.Parameter.VAR_KEYWORD:
            tail = declared(*get_args(parameters.pop().annotation))
            options = tail | options
            parameters += [
                inspect.Parameter(
                    name, inspect.Parameter.KEYWORD_ONLY, default=each.default, annotation=each.annotation
                )
                for name, each in tail.items()
            ]
        entries = [f"{each.name}: {options[each.name].help}" for each in parameters if each.name in options]
        lines = [
            textwrap.fill(each, 104, initial_indent=" " * 4, subsequent_indent=" " * 8) for each in entries
        ]
        function.__doc__ = "\n".join([inspect.cleandoc(function.__doc__ or ""), *lines])
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return function

    return decorate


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
RULE = one_of("measured", "formula")
BANDS = whole(1, 100)
THREADS = whole(1, 1024)
RANGES = numbers("numbers parted by commas, such as 0.10,0.08", lambda value: True)
COUNTS = numbers("numbers that are 0 or more, parted by commas, such as 12.5,12.5", lambda value: value >= 0)
