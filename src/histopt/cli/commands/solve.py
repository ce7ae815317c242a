"""histopt solve"""

from pathlib import Path
from typing import Annotated, Any

import typer

from histopt.cli.case_options import CasePath, Reading, with_case_options
from histopt.cli.flags import takes
from histopt.cli.options import EFFORT, PROTECTION, RULES, SETS, Out
from histopt.cli.printing import say, say_where, warn
from histopt.cli.progress import progress_line

Start = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Carry on from a checkpoint, a plan.json or a table.")
]
Write = Annotated[Path | None, typer.Option(metavar="FILE", help="Also save the model, as .mps or .lp.")]


@with_case_options
@takes(PROTECTION, SETS, RULES, EFFORT)
def command(
    case: CasePath,
    reading: Reading,
    out: Out = None,
    start: Start = None,
    write: Write = None,
    **options: Any,
) -> None:
    """Choose the sites to open and who serves whom, and write an audited plan."""
    try:
        from histopt.api.solve import solve

        with progress_line() as progress:
            result = solve(case, out=out, start=start, write=write, progress=progress, **reading, **options)
    except KeyboardInterrupt:
        warn("Interrupted before there was a plan. Earlier results are as they were.")
        raise
    say(str(result))
    say_where(out)
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
