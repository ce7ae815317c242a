"""One line of progress, on a terminal only."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from histopt.cli.printing import is_terminal
from histopt.words import amount


@contextmanager
def progress_line(least: float = 0.0) -> Iterator[Callable[[float, float], None] | None]:
    """Shows the time, and the best cost and the bound that are passed to the function it yields.

    `least` is a bound that always holds.
    """
    if not is_terminal(sys.stderr):
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as line:
        task = line.add_task("Solving", total=None)

        def show(best: float, bound: float) -> None:
            bound = max(bound, least)
            text = f"no plan yet  bound {amount(bound)}"
            if math.isfinite(best):
                gap = f"  gap {abs(best - bound) / abs(best):.2%}" if best else ""
                text = f"best {amount(best)}  bound {amount(bound)}{gap}"
            line.update(task, description=text)

        yield show


@contextmanager
def plan_counter() -> Iterator[Callable[[int, int], None] | None]:
    """On a terminal, a line that counts the plans made."""
    if not is_terminal(sys.stderr):
        yield None
        return
    from rich.console import Console

    with Console(stderr=True).status("Planning") as line:
        yield lambda done, planned: line.update(f"{done} of {planned} plans made")
