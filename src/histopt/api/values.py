"""The check of options' names."""

from collections.abc import Collection, Iterable

from histopt.errors import InputError
from histopt.io.tables.names import suggest


def require_known(names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"There is no option {name!r} here{suggest(str(name), known) or '.'}")
