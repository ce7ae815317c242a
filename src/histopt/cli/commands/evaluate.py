"""histopt evaluate"""

from pathlib import Path
from typing import Annotated, Any

import typer

from histopt.api.keywords import JobOptions
from histopt.cli.options import (
    EFFORT,
    PROTECTION,
    READING,
    RULES,
    SETS,
    UNLIMITED,
    CasePath,
    group,
    only,
    takes,
)
from histopt.cli.printing import show

PlanPath = Annotated[
    Path | None,
    typer.Argument(metavar="PLAN", help="A plan.json, or a table of customer, site and perhaps period."),
]


@takes(
    group(JobOptions),
    only(PROTECTION, "scope", "histogram", "periods", "horizon"),
    SETS,
    RULES,
    UNLIMITED,
    only(EFFORT, "seed"),
    READING,
)
def command(case: CasePath = None, plan: PlanPath = None, **options: Any) -> None:
    """Audit any plan, and stress it with the history."""
    from histopt.api.evaluate import evaluate

    if plan is None and case is not None and options.get("tables"):
        case, plan = None, case
    if plan is None:
        raise typer.BadParameter("give the case, and then the plan", param_hint="PLAN")
    show(evaluate(case, plan, **options), options.get("out"))
