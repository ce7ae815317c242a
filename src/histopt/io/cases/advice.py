"""The flags with which a refusal ends. They are tried out, and those of the next refusal are added."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from histopt.errors import InputError
from histopt.io.findings import FaultsError
from histopt.io.tables.options import TableOptions, by_table
from histopt.messages import Fault, Flags, Message, flag_words
from histopt.network.case import Case
from histopt.words import command_line

_ROUNDS = 4


def advised(error: InputError, keywords: Mapping[str, Any], read: Callable[..., Case] | None) -> InputError:
    """`read` takes keywords. It is None where the case is too large to be read again on a guess."""
    flags, works = _more((), error.faults), False
    if not flags:
        return error
    for attempt in range(_ROUNDS if read else 0):
        assert read is not None
        try:
            case = read(**_with(keywords, flags))
        except InputError as again:
            if (more := _more(flags, again.faults)) == flags or attempt == _ROUNDS - 1:
                break
            flags = more
        else:
            flags, works = _by_name(flags, error.faults, case, keywords, read), True
            flags = _more(flags, case.notes)
            break
    lead = "If this is what you mean, it reads with" if works else "If this is what you mean, start with"
    faults = [_narrowed(fault, flags) for fault in error.faults]
    refusal = FaultsError(faults, error.notes, f"{lead}: {command_line(flag_words(flags))}")
    refusal.flags = flags
    return refusal


def _by_name(
    flags: Flags, faults: Sequence[Fault], case: Case, keywords: Mapping[str, Any], read: Callable[..., Case]
) -> Flags:
    """A plan is easier to read with names than with numbers, but other tables may go by the numbers."""
    for named in (fault.flags[0] for fault in faults if _has_choice(fault)):
        trial = tuple(named if _subject(*flag) == _subject(*named) else flag for flag in flags)
        with suppress(InputError):
            if _outline(read(**_with(keywords, trial))) == _outline(case):
                flags = trial
    return flags


def _outline(case: Case) -> tuple[int, int, list[str]]:
    """What changes where names recur, or do not match those of another table."""
    return len(case.network.sites), len(case.network.customers), [note.kind for note in case.notes]


def _has_choice(fault: Fault) -> bool:
    return fault.kind == "ambiguous_column" and len(fault.flags) > 1


def _narrowed(fault: Fault, flags: Flags) -> Fault:
    chosen = tuple(flag for flag in fault.flags if flag in flags)
    return fault._proposing(chosen or fault.flags[-1:]) if _has_choice(fault) else fault


def _more(flags: Flags, messages: Sequence[Message]) -> Flags:
    """Of two flags for one column or table, the later counts. Rows are left out only as a last resort."""
    new = [flag for message in messages for flag in message.flags]
    new = [flag for flag in new if flag[0] != "where"] or new
    return tuple({_subject(*flag): flag for flag in (*flags, *new)}.values())


def _subject(keyword: str, value: str) -> tuple[str, str]:
    return keyword, value if keyword == "where" else value.partition("=")[0]


def _with(keywords: Mapping[str, Any], flags: Flags) -> dict[str, Any]:
    typed = TableOptions(keywords["columns"], keywords["where"])
    merged = {**keywords, "columns": typed.renamings, "where": typed.filters}
    for keyword, value in flags:
        name, _, text = value.partition("=")
        if keyword in ("columns", "where"):
            merged[keyword] = [*merged[keyword], value]
        elif keyword == "sheet":
            merged[keyword] = by_table(merged[keyword], keyword) | {name: text}
        elif keyword == "tables":
            merged[keyword] = {**merged[keyword], name: text}
        else:
            merged[keyword] = value or True
    return merged
