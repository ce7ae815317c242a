"""histopt evaluate"""

from pathlib import Path
from typing import Annotated, Any

import typer

from histopt.cli.case_options import CasePath, Reading, with_case_options
from histopt.cli.findings import show
from histopt.cli.flags import only, takes
from histopt.cli.options import EFFORT, PROTECTION, RULES, SETS, Out

PlanPath = Annotated[
    Path, typer.Argument(metavar="PLAN", help="A plan.json, or a table of customer, site and perhaps period.")
]


@with_case_options
@takes(
    only(PROTECTION, "scope", "histogram", "periods", "horizon"),
    SETS,
    RULES,
    only(EFFORT, "time_limit", "seed"),
)
def command(case: CasePath, plan: PlanPath, reading: Reading, out: Out = None, **options: Any) -> None:
    """Audit any plan, and stress it with the history."""
    from histopt.api.evaluate import evaluate

    show(evaluate(case, plan, out=out, **reading, **options), out)
