"""How evaluate, histogram, frontier and backtest show their progress and their result."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from histopt.cli.printing import is_terminal, say, say_where


@contextmanager
def plan_counter() -> Iterator[Callable[[int, int], None] | None]:
    """On a terminal, a line that counts the plans made."""
    if not is_terminal(sys.stderr):
        yield None
        return
    from rich.console import Console

    with Console(stderr=True).status("Planning") as line:
        yield lambda done, planned: line.update(f"{done} of {planned} plans made")


def show(found: object, out: Path | None, interrupted: bool = False) -> None:
    say(str(found))
    say_where(out)
    if interrupted:
        say("Interrupted: this is only what was done by then.")
        raise KeyboardInterrupt
