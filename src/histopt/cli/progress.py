"""One line of progress, on a terminal only."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from histopt.cli.printing import is_terminal
from histopt.words import amount


@contextmanager
def progress_line(activity: str = "Solving") -> Iterator[Callable[[float, float], None] | None]:
    """Shows the time, and the best cost and the bound that are passed to the function it yields."""
    if not is_terminal(sys.stderr):
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    from histopt.network.plan import relative_gap

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as line:
        task = line.add_task(activity, total=None)

        def show(best: float, bound: float) -> None:
            bound = max(bound, 0.0)
            text = f"no plan yet  bound {amount(bound)}"
            if math.isfinite(best):
                text = f"best {amount(best)}  bound {amount(bound)}  gap {relative_gap(best, bound):.2%}"
            line.update(task, description=text)

        yield show
