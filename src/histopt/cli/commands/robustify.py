"""histopt robustify"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from histopt.api.models.keywords import (
    AdaptiveOptions,
    ModelEffortOptions,
    ModelJobOptions,
    ModelOptions,
    ModelProtectionOptions,
    ModelSetOptions,
)
from histopt.cli.options import group, takes
from histopt.cli.printing import conclude, say, table, warn
from histopt.cli.progress import progress_line
from histopt.io.options import ReadingOptions
from histopt.words import aligned_percent, amount

if TYPE_CHECKING:
    from histopt.api.models.robustify import Solution

_ROWS_SHOWN = 5


@takes(
    group(ModelJobOptions),
    group(ModelOptions, "The model"),
    group(AdaptiveOptions, "Decisions that adapt"),
    group(ModelSetOptions, "A set of your own"),
    group(ModelProtectionOptions, "A set chosen for you"),
    group(ModelEffortOptions, "Effort"),
    group(ReadingOptions, "Reading"),
)
def command(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="An .mps or .lp file, perhaps gzipped.")],
    uncertainty: Annotated[
        Path, typer.Option(metavar="TABLE", help="Row, column, and a deviation or the observed values.")
    ],
    **options: Any,
) -> None:
    """Make any linear or integer model robust, and solve it."""
    from histopt.api.models.robustify import robustify

    with progress_line(least=-math.inf) as progress:
        solution = robustify(model, uncertainty, progress=progress, **options)
    for note in solution.notes:
        if note not in solution.warnings:  # those head the summary
            warn(f"Note: {note}")
    _summarise(solution)
    conclude(solution, options.get("out"))


def _summarise(solution: "Solution") -> None:
    say(str(solution))
    if solution.rows.empty or solution.recourse:
        return
    shown = solution.rows.sort_values(["protection", "nominal_protection", "slack"]).head(_ROWS_SHOWN)
    table(
        shown[["row"]].assign(
            reserve=shown["reserve"].map(amount),
            slack=shown["slack"].map(amount),
            protection=shown["protection"].map(aligned_percent),
            nominal_violation=shown["nominal_violation"].map(amount).replace("nan", ""),
        )
    )
