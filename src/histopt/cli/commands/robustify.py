"""histopt robustify"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from histopt.cli.case_options import Reading, with_table_options
from histopt.cli.flags import group, only, takes
from histopt.cli.options import EFFORT, SETS, Out
from histopt.cli.printing import say, say_where, table, warn
from histopt.words import aligned_percent, amount

if TYPE_CHECKING:
    from histopt.api.robustify import Solution

_MODEL = group(
    "The model",
    sense=(str, "NAME", "minimise or maximise the objective as the file holds it, whatever the file says."),
)
_SET = group(
    "A set of your own",
    set=(
        str,
        "NAME",
        "box (the default), ellipsoid, polyhedral, a mix such as box-ellipsoid, multirange or multiband.",
    ),
    ranges=(str, "LIST", "Multiples of each deviation, signed for multiband: 1,0.8. Default 1."),
    budgets=(str, "LIST", "For each range, the most coefficients of a row that use it."),
    min_counts=(str, "LIST", "multiband: the fewest coefficients in each band."),
    row_set=(
        list[str],
        "ROW:SET",
        "Another set for a row or pattern: 'labour:ellipsoid omega=2'. Repeatable.",
    ),
) | only(SETS, "psi", "omega", "gamma")
_PROTECTION = group(
    "A set chosen for you",
    protection=(str, "P", "The share of cases in which the uncertain rows must hold, such as 0.95."),
    rule=(str, "NAME", "measured (the default, with observed values) or formula, the paper's rule."),
    bands=(int, "K", "The number of bands in each row's histogram."),
)
_EFFORT = only(EFFORT, "time_limit", "gap", "seed") | group(
    "Effort", threads=(int, "N", "For the solver. Default 1.")
)
_ROWS_SHOWN = 5


@with_table_options
@takes(_MODEL, _SET, _PROTECTION, _EFFORT)
def command(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="An .mps or .lp file, perhaps gzipped.")],
    uncertainty: Annotated[
        Path, typer.Option(metavar="TABLE", help="Row, column, and a deviation or the observed values.")
    ],
    reading: Reading,
    out: Out = None,
    write: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save the counterpart as .mps or .lp, perhaps with .gz."),
    ] = None,
    **options: Any,
) -> None:
    """Make any linear or integer model robust, and solve it."""
    from histopt.api.robustify import robustify

    solution = robustify(model, uncertainty, out=out, write=write, **reading, **options)
    for note in solution.notes:
        warn(f"Note: {note}")
    _summarise(solution)
    say_where(out)
    if solution.stopped_by == "interrupt":
        raise KeyboardInterrupt


def _summarise(solution: "Solution") -> None:
    say(str(solution))
    if solution.rows.empty:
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
